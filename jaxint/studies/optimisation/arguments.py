"""Checks of what `optimise` and its companions are given."""

from collections.abc import Callable
from typing import Any

from jax import Array

from jaxint.models.scenario import Scenario
from jaxint.parameters.errors import Fault, InputError

OPTIMISERS = ("sqp", "adam", "lbfgs", "rmsprop", "sgd")


def scenarios_with_limits(given: Any) -> tuple[Scenario, ...]:
    scenarios = tuple(given) if isinstance(given, list | tuple) else (given,)
    if not (scenarios and all(isinstance(scenario, Scenario) for scenario in scenarios)):
        raise InputError(Fault("scenario", "expected one from jaxint.load, or a list of them."))
    if not any(scenario.limit_keys() for scenario in scenarios):
        raise InputError(Fault("limits", "there is none, so nothing to optimise against."))
    return scenarios


def key_list(given: Any) -> list[str]:
    keys = [given] if isinstance(given, str) else given
    if not (isinstance(keys, list | tuple) and keys and all(isinstance(k, str) for k in keys)):
        raise InputError(Fault("", f"expected a dotted key or a list of them, not {keys!r:.60}."))
    return list(keys)


def function_and_keys(
    minimise: Any, maximise: Any, over: Any
) -> tuple[Callable[[Any], Array] | None, list[str]]:
    if (minimise is None) == (maximise is None):
        raise InputError(Fault("", "give either minimise or maximise."))
    objective = maximise if minimise is None else minimise
    if callable(objective) != (over is not None):
        raise InputError(
            Fault("over", "it names the keys when, and only when, a function is given.")
        )
    return (objective, key_list(over)) if callable(objective) else (None, key_list(objective))


def checked_optimiser(given: Any) -> Any:
    """None stands for SQP."""
    if given is None or (isinstance(given, str) and given in OPTIMISERS):
        return None if given == "sqp" else given
    if all(callable(getattr(given, method, None)) for method in ("init", "update")):
        return given
    cause = (
        "expected an optax gradient transformation, such as optax.adam(0.05), "
        f"or one of {', '.join(OPTIMISERS)}; not {given!r:.60}."
    )
    raise InputError(Fault("optimiser", cause))
