"""The curve, its inverse and the margins to the limits.

A traced scenario gives NaN if a value is NaN or outside its key's range, or if it is impossible, as
with a satellite below the horizon. The rest of its batch is left alone.

Only the margins follow a scenario's uncertainty. The curve and the figures are at its own values.
"""

import functools

import jax
import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike
from jaxtyping import Float

from jaxint.backend.precision import common_float, in_common_float
from jaxint.backend.tracing import is_traced
from jaxint.models.curves import level_on
from jaxint.models.scenario import Scenario
from jaxint.numerics.elementary import highest
from jaxint.parameters.errors import InputError
from jaxint.parameters.rebuilding import without_names
from jaxint.parameters.rules import Number
from jaxint.parameters.validity import is_valid, nan_unless
from jaxint.studies.judging import margins_at_spread, tightest
from jaxint.studies.traced import traced_curves
from jaxint.studies.uncertainty.traced import confident_margins_db


def exceedance(scenario: Scenario, levels_db: Float[ArrayLike, "*shape"]) -> Float[Array, "*shape"]:
    """Return the CCDF: the percentage of time for which each level is exceeded.

    It is at the scenario's own values, whatever their `uncertainty`. It works under `jit`, `vmap`
    and `grad`.

    Args:
        scenario: Any model's scenario, from `load`, `example` or a constructor.
        levels_db: The levels in dB, of any shape. The model decides what a level is, such as I/N.

    Returns:
        The percentage of time from 0 to 100, shaped like `levels_db`. It is NaN for a traced
        scenario that has a value outside its key's range, or that is impossible, such as one whose
        satellite is below the horizon.

    Raises:
        InputError: If a plain number in `levels_db` is not finite.

    Examples:
        ```python
        percent = jaxint.exceedance(jaxint.example("vsat-uplink"), [-12.2, -10.0])
        ```
    """
    return _exceedance(
        without_names(scenario), _checked("levels_db", levels_db, Number(is_list=True))
    )


def level_exceeded(
    scenario: Scenario, percent: Float[ArrayLike, "*shape"]
) -> Float[Array, "*shape"]:
    """Return the least level that is exceeded for at most a given percentage of the time.

    This is the inverse of `exceedance`. It works under `jit`, `vmap` and `grad`. The gradient comes
    from the implicit function theorem. Like `exceedance`, it is at the scenario's own values.

    Args:
        scenario: Any model's scenario, from `load`, `example` or a constructor.
        percent: The percentage of time, from 0 up to but not including 100, of any shape.

    Returns:
        The level in dB, shaped like `percent`. At 0 % it is the highest level that can occur. Where
        `percent` is above the CCDF's largest value there is no such level, and −999 stands for
        that.

    Raises:
        InputError: If a plain number in `percent` is out of range.
    """
    rule = Number(at_least=0, below=100, is_list=True)
    return _level_exceeded(without_names(scenario), _checked("percent", percent, rule))


def margins(scenario: Scenario) -> Float[Array, " limits"]:
    """Return each limit's level, less the level that is exceeded for the limit's percentage.

    If the scenario has an `uncertainty`, each margin is the one that holds with its confidence.
    It works under `jit`, `vmap` and `grad`.

    Args:
        scenario: Any model's scenario, from `load`, `example` or a constructor.

    Returns:
        The margins in dB, shape (limits,). A model's own criteria follow the entries of `limits`.
        For a list of stations or links, each margin is the worst among them. These are the
        method's best estimates; `evaluate` adds each one's interval and verdict.

    Examples:
        ```python
        slopes = jax.grad(lambda scenario: jaxint.margins(scenario).min())(scenario)
        ```
    """
    return _margins(without_names(scenario))


@jax.jit
def _margins(scenario: Scenario) -> Array:
    scenario = in_common_float(scenario)
    return nan_unless(is_valid(scenario), unchecked_margins(scenario))


def unchecked_margins(scenario: Scenario, spread: float | None = None) -> Array:
    """`margins`, for values that may lie a little outside their ranges.

    With a `spread`, they are the low ends of their intervals, widened so many times.
    """
    if not scenario.limit_keys():
        return jnp.zeros(0, common_float(scenario))
    margins_of = functools.partial(margins_by_entry, spread=spread)
    if scenario.uncertainty is not None:
        return confident_margins_db(margins_of, scenario, is_in_hand=spread is not None)
    by_entry = margins_of(scenario)
    return by_entry[0] if len(by_entry) == 1 else -highest(-by_entry)


def margins_by_entry(scenario: Scenario, spread: float | None) -> Array:
    """At the scenario's own values, shaped (entries, limits)."""
    curves = traced_curves(scenario)
    return tightest(curves)[2] if spread is None else margins_at_spread(curves, spread)


def figures(scenario: Scenario) -> dict[str, Array]:
    """Return those of a model's own results that are one number each.

    It works under `jit`, `vmap` and `grad`.

    Args:
        scenario: Any model's scenario, from `load`, `example` or a constructor.

    Returns:
        A scalar for each name, in the unit that the name ends with. For a list of stations or
        links, each has shape (entries,). The model's page in the manual explains them.
    """
    return _figures(without_names(scenario))


@jax.jit
def _figures(scenario: Scenario) -> dict[str, Array]:
    scenario = in_common_float(scenario)
    return nan_unless(is_valid(scenario), traced_curves(scenario).summary())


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
    percent = traced_curves(scenario).whole().exceedance(levels_db.ravel()).reshape(levels_db.shape)
    return nan_unless(is_valid(scenario) & ~jnp.isnan(levels_db), percent)


@jax.jit
def _level_exceeded(scenario: Scenario, percent: Array) -> Array:
    scenario, percent = in_common_float((scenario, percent))
    if percent.size == 0:
        return percent
    levels_db = level_on(traced_curves(scenario).whole(), percent.ravel()).reshape(percent.shape)
    return nan_unless(is_valid(scenario) & (percent >= 0) & (percent < 100), levels_db)
