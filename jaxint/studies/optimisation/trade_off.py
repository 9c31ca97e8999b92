"""How an optimum moves with another key: one batch of solves."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxint.models.scenario import Scenario
from jaxint.parameters.errors import Fault, InputError
from jaxint.parameters.paths import expand, replace, rule_of
from jaxint.parameters.rules import Number
from jaxint.studies.optimisation.optimum import Optimum
from jaxint.studies.optimisation.solve import optimise
from jaxint.studies.optimisation.variables import variables_of
from jaxint.studies.uncertainty.draws import refuse_if_redrawn


class TradeOff(NamedTuple):
    """`optima` has a first axis along `values`, and holds no scenarios or multipliers."""

    key: str
    values: np.ndarray
    optima: Optimum
    limit_keys: list[str]


def trade_off(
    scenarios: Sequence[Scenario], key: str, values: np.ndarray, ask: Mapping[str, Any]
) -> TradeOff:
    """`ask` holds the arguments of `optimise`, whose aim must be a list of keys."""
    aims = variables_of(scenarios, ask.get("minimise") or ask["maximise"])
    if {path for aim in aims for path in aim.paths} & set(expand(scenarios[0], key)):
        raise InputError(Fault(key, "it cannot be both varied and optimised."))
    if not isinstance(rule_of(scenarios[0], expand(scenarios[0], key)[0]), Number):
        raise InputError(Fault(key, "not a continuous number, so a trade-off cannot vary it."))
    for scenario in scenarios:
        refuse_if_redrawn(scenario, [key])
    # Values are checked here, while they are still concrete.
    for value in values.tolist():
        for scenario in scenarios:
            replace(scenario, {key: value})

    def solve(scenarios: Sequence[Scenario], value: Array) -> Optimum:
        changed = [replace(scenario, {key: value}) for scenario in scenarios]
        # A trade-off shows no multipliers, so their slopes need not be compiled.
        return optimise(changed, **ask)._replace(scenarios=(), multipliers=jnp.zeros(0))

    optima = jax.jit(jax.vmap(solve, in_axes=(None, 0)))(scenarios, values)
    limit_keys = [name for scenario in scenarios for name in scenario.limit_keys()]
    return TradeOff(key, values, jax.device_get(optima), limit_keys)
