"""The curve, its inverse and the margins to the limits.

A scenario that only turns out impossible inside a trace (a satellite below some site's horizon)
gives NaN, and leaves the rest of its batch alone.
"""

import jax
import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from jaxint.models.scenario import Curve, Scenario
from jaxint.numerics.precision import common_float, in_common_float
from jaxint.numerics.roots import invert_falling
from jaxint.parameters.errors import InputError
from jaxint.parameters.rules import Number, is_traced


def exceedance(scenario: Scenario, levels_db: ArrayLike) -> Array:
    """The percent of time for which each level is exceeded, shaped like `levels_db`."""
    return _exceedance(scenario, _checked("levels_db", levels_db, Number(is_list=True)))


def level_exceeded(scenario: Scenario, percent: ArrayLike) -> Array:
    """The least level, in dB, that is exceeded for at most `percent` of the time.

    At 0 % it is the highest level that can occur. The gradient is implicit.
    """
    rule = Number(at_least=0, below=100, is_list=True)
    return _level_exceeded(scenario, _checked("percent", percent, rule))


@jax.jit
def margins(scenario: Scenario) -> Array:
    """For each limit, its level less the level exceeded for its percent, in dB. Positive is met."""
    limits, dtype = scenario.limits, common_float(scenario)
    levels_db = jnp.array([limit.level_db for limit in limits], dtype)
    percent = jnp.array([limit.percent for limit in limits], dtype)
    return levels_db - _level_exceeded(scenario, percent)


def _checked(name: str, values: ArrayLike, rule: Number) -> ArrayLike:
    """Plain numbers are checked; JAX arrays are not, since that would wait for the device."""
    if not isinstance(values, jax.Array) and not is_traced(values):
        converted = rule.convert(values)
        flat = converted.ravel() if hasattr(converted, "ravel") else converted
        if getattr(flat, "size", 1) and (faults := [f.under(name) for f in rule.faults(flat)]):
            raise InputError(*faults)
    return jnp.asarray(values)


@jax.jit
def _exceedance(scenario: Scenario, levels_db: Array) -> Array:
    scenario, levels_db = in_common_float((scenario, levels_db))
    if levels_db.size == 0:
        return levels_db
    return scenario.curve().exceedance(levels_db.ravel()).reshape(levels_db.shape)


@jax.jit
def _level_exceeded(scenario: Scenario, percent: Array) -> Array:
    scenario, percent = in_common_float((scenario, percent))
    if percent.size == 0:
        return percent
    return level_on(scenario.curve(), percent.ravel()).reshape(percent.shape)


def level_on(curve: Curve, percent: Array) -> Array:
    """`level_exceeded` for a curve that is already built, and a flat array."""
    lowest_db, highest_db = curve.span_db()
    # The search must start above any step at the very top.
    levels_db = invert_falling(
        type(curve).exceedance,
        curve,
        jnp.where(percent > 0, percent, 50),
        lowest_db,
        highest_db + 1e-3,
    )
    return jnp.where(percent > 0, levels_db, highest_db)
