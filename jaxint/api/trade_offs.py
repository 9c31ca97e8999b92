"""`trade_off`: an optimum for each value of another key."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from jaxint.backend.tracing import is_traced
from jaxint.models.scenario import Scenario
from jaxint.parameters.errors import Fault, InputError
from jaxint.parameters.rules import Number
from jaxint.studies.optimisation import trade_off as study


def trade_off(
    scenario: Scenario | Sequence[Scenario],
    vary: Mapping[str, Any],
    *,
    minimise: str | Sequence[str] | None = None,
    maximise: str | Sequence[str] | None = None,
    **options: Any,
) -> study.TradeOff:
    """Optimise at each value of another key, as one batch, as `jaxint optimise --vary` does.

    Args:
        scenario: Any model's scenario, or several that the same values must satisfy.
        vary: One dotted key, with a flat list of its values in that key's unit.
        minimise: The dotted key or keys to make small.
        maximise: The dotted key or keys to make large.
        **options: Further arguments of `optimise`, such as `bounds` and `optimiser`.

    Returns:
        A record with the varied `key`, its `values`, and `optima`: an optimum whose arrays have a
        first axis along the values. Where `optima.feasible` is false, the limits cannot be met.
        `plot` and `report` take it.

    Raises:
        InputError: If a key or a value is not valid.
    """
    scenarios: list[Any] = list(scenario) if isinstance(scenario, list | tuple) else [scenario]
    if not scenarios or is_traced(scenarios) or not all(isinstance(s, Scenario) for s in scenarios):
        raise InputError(Fault("scenario", "expected one from jaxint.load, outside any trace."))
    aim = minimise or maximise
    if not aim or callable(aim) or (minimise and maximise):
        raise InputError(Fault("", "give either minimise or maximise, as dotted keys."))
    if not isinstance(vary, Mapping) or len(vary) != 1:
        raise InputError(Fault("vary", "expected one key with its values, as {key: values}."))
    ((key, values),), rule = vary.items(), Number(is_list=True)
    values = rule.convert(values)
    if faults := [fault.under(key) for fault in rule.faults(values)]:
        raise InputError(*faults)
    ask = {"minimise" if minimise else "maximise": [aim] if isinstance(aim, str) else list(aim)}
    return study.trade_off(scenarios, key, np.asarray(values), ask | options)
