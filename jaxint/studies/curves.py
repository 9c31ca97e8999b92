"""The curve, its inverse and the margins to the limits.

A scenario that only turns out impossible inside a trace (a satellite below some site's horizon)
gives NaN, and leaves the rest of its batch alone.
"""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike
from jaxtyping import Float

from jaxint.backend.precision import common_float, in_common_float
from jaxint.models.lists import ListScenario, WorstCurve, entry_count
from jaxint.models.scenario import (
    NO_LEVEL_DB,
    Criterion,
    Curve,
    LimitPoint,
    Scenario,
    ShiftedCurve,
    level_on,
)
from jaxint.parameters.errors import InputError
from jaxint.parameters.paths import value_at
from jaxint.parameters.rebuilding import with_value_at, without_names
from jaxint.parameters.rules import Number, is_traced


class LimitMargins(NamedTuple):
    """For each limit, its tightest point and the margin there."""

    level_db: Array
    percent: Array
    margin_db: Array


def exceedance(scenario: Scenario, levels_db: Float[ArrayLike, "*shape"]) -> Float[Array, "*shape"]:
    """Return the CCDF: the percentage of time for which each level is exceeded.

    It works under `jit`, `vmap` and `grad`.

    Args:
        scenario: Any model's scenario, from `load`, `example` or a constructor.
        levels_db: The levels in dB, of any shape. The model decides what a level is, such as I/N.

    Returns:
        The percentage of time from 0 to 100, shaped like `levels_db`. It is NaN for a traced
        scenario that is impossible, such as one whose satellite is below the horizon.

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
    from the implicit function theorem.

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

    It works under `jit`, `vmap` and `grad`.

    Args:
        scenario: Any model's scenario, from `load`, `example` or a constructor.

    Returns:
        The margins in dB, shape (limits,). A positive margin means that the limit is met. A model's
        own criteria follow the entries of `limits`. For a list of stations or links, each margin is
        the worst among them.

    Examples:
        ```python
        slopes = jax.grad(lambda scenario: jaxint.margins(scenario).min())(scenario)
        ```
    """
    return _margins(without_names(scenario))


@jax.jit
def _margins(scenario: Scenario) -> Array:
    scenario, nothing = in_common_float(scenario), jnp.zeros(0, common_float(scenario))
    if not scenario.limit_keys():
        return nothing
    curve = curve_of(scenario)
    limits, _ = limit_margins_on(curve, scenario.limit_points(), nothing)
    return jnp.append(limits.margin_db, worst_criteria(scenario, curve).margin_db)


def curve_of(scenario: Scenario, index: Array | None = None) -> Curve:
    """With the `shift_keys` held apart, so that a batch along them shares all else.

    `index` is the scenario's place in a sweep.
    """
    base, shift_db = scenario, jnp.zeros((), common_float(scenario))
    for key, slope in (slopes := scenario.shift_keys()).items():
        shift_db += slope * value_at(scenario, key)
        base = with_value_at(base, key, jnp.zeros((), shift_db.dtype))
    curve = base.curve() if index is None else base.nth_curve(index)
    if not slopes:
        return curve
    if isinstance(curve, WorstCurve):
        shifts_db = jnp.broadcast_to(shift_db, entry_count(scenario))
        return WorstCurve(ShiftedCurve(curve.stacked, shifts_db))
    return ShiftedCurve(curve, shift_db)


def criteria_table(scenario: Scenario, curve: Curve) -> Array:
    """Of a scenario that is no list: a row for each field of `Criterion`, and a column for each."""
    dtype = common_float(scenario)
    return jnp.array(scenario.criteria_on(curve), dtype).reshape(-1, len(Criterion._fields)).T


def worst_criteria(scenario: Scenario, curve: Curve) -> Criterion:
    """As arrays along the criteria; for a list, each at the entry with the least margin."""
    if not isinstance(curve, WorstCurve) or not scenario.criterion_keys():
        return Criterion(*criteria_table(scenario, curve))
    assert isinstance(scenario, ListScenario)
    tables = scenario.map_entries(criteria_table, curve.stacked)
    worst = jnp.argmin(tables[:, -1:], axis=0, keepdims=True)
    return Criterion(*jnp.take_along_axis(tables, worst, axis=0)[0])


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
    if isinstance(curve := curve_of(scenario), WorstCurve):
        assert isinstance(scenario, ListScenario)
        return scenario.map_entries(type(scenario).summary, curve.stacked)
    return scenario.summary(curve)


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
    return curve_of(scenario).exceedance(levels_db.ravel()).reshape(levels_db.shape)


@jax.jit
def _level_exceeded(scenario: Scenario, percent: Array) -> Array:
    scenario, percent = in_common_float((scenario, percent))
    if percent.size == 0:
        return percent
    return level_on(curve_of(scenario), percent.ravel()).reshape(percent.shape)


def limit_margins_on(
    curve: Curve, limit_points: list[LimitPoint], shown_percent: Array
) -> tuple[LimitMargins, Array]:
    """With the span of levels for a model's `shown_percent`, if given: one search serves both."""
    if isinstance(curve, WorstCurve):
        return worst_of(
            *jax.vmap(limit_margins_on, (0, 0, None))(curve.stacked, limit_points, shown_percent)
        )
    dtype, more_percent = shown_percent.dtype, shown_percent
    if shown_percent.size:
        top = shown_percent[0] / 100 * curve.ceiling_percent()
        more_percent = jnp.stack([top, jnp.minimum(shown_percent[1], top / 50)])
    levels_db = [jnp.atleast_1d(point.level_db).astype(dtype) for point in limit_points]
    percents = [jnp.atleast_1d(point.percent).astype(dtype) for point in limit_points]
    all_percent = jnp.concatenate([*percents, more_percent])
    found_db = level_on(curve, all_percent) if all_percent.size else all_percent
    *exceeded_db, more_db = jnp.split(found_db, np.cumsum([len(p) for p in percents]).tolist())
    rows = [jnp.zeros((3, 0), dtype)]
    for level_db, percent, reached_db in zip(levels_db, percents, exceeded_db, strict=True):
        points = jnp.stack([level_db, percent, level_db - reached_db])
        rows.append(points if len(percent) == 1 else points[:, jnp.argmin(points[2]), None])
    # A curve that is 0 everywhere is shown from 0 to 1 dB.
    span_db = jnp.where(more_db == NO_LEVEL_DB, jnp.arange(len(more_db), dtype=dtype), more_db)
    return LimitMargins(*jnp.concatenate(rows, axis=1)), span_db


def worst_of(by_entry: LimitMargins, spans_db: Array) -> tuple[LimitMargins, Array]:
    """From the results of `limit_margins_on` for a list's entries."""
    worst = jnp.argmin(by_entry.margin_db, axis=0, keepdims=True)
    ends_db = jnp.hstack([spans_db[:, :1].min(axis=0), spans_db[:, 1:].max(axis=0)])
    return LimitMargins(
        *(jnp.take_along_axis(field, worst, axis=0)[0] for field in by_entry)
    ), ends_db


def is_met_at_any_level(level_db: Any, margin_db: Any) -> Any:
    return level_db - margin_db < NO_LEVEL_DB + 0.5
