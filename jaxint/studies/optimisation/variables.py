"""The keys that an optimiser may move, as one vector."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxint.backend.tracing import is_traced
from jaxint.models.lists import for_each_entry
from jaxint.models.scenario import Scenario
from jaxint.parameters.errors import Fault, InputError, suggest
from jaxint.parameters.paths import expand, field_name, rule_of, value_at
from jaxint.parameters.rules import Number

_DECIBELS = ("_db", "_dbi", "_dbw", "_dbw_hz", "_dbw_m2")
# How far a key may go where nothing bounds it, in dB or as a factor.
_REACH_DB, _REACH_FACTOR = 200.0, 1000.0
# Keeps a bound that a limit sets clear of rounding.
_INSIDE_LIMIT_DB = 3e-4


class Variable(NamedTuple):
    """`key` is as the user wrote it. Its `paths` have a value each, unless `is_shared`."""

    key: str
    paths: tuple[str, ...]
    shapes: tuple[tuple[int, ...], ...]
    is_shared: bool

    def size(self) -> int:
        return 1 if self.is_shared else sum(int(np.prod(shape)) for shape in self.shapes)

    def is_single(self) -> bool:
        return self.is_shared or (self.shapes == ((),) and "*" not in self.key)


class Space(NamedTuple):
    """For each entry of the vector. `scale` is a usual step, and `weight` its share of the time.

    `least` and `most` are the true bounds, which may be infinite; `lower` and `upper` are finite.
    `start` is the scenario's `given` value, brought within them. `lower_limit` is the index of the
    limit that sets `lower`, or -1.
    """

    given: Array
    start: Array
    least: Array
    most: Array
    lower: Array
    upper: Array
    scale: Array
    weight: Array
    lower_limit: Array


def variables_of(scenarios: Sequence[Scenario], keys: Sequence[str]) -> tuple[Variable, ...]:
    variables = tuple(_variable(scenarios[0], key) for key in keys)
    for number, other in enumerate(scenarios[1:], 2):
        for variable in variables:
            if _variable(other, variable.key) != variable:
                cause = f"scenario {number} has another number of these values than the first."
                raise InputError(Fault(variable.key, cause))
    owners: dict[str, str] = {}
    for variable in variables:
        for path in variable.paths:
            for other_path, owner in owners.items():
                if f"{path}.".startswith(f"{other_path}.") or other_path.startswith(f"{path}."):
                    raise InputError(Fault(variable.key, f"{owner} already covers it."))
        owners |= dict.fromkeys(variable.paths, variable.key)
    return variables


def _variable(scenario: Scenario, key: str) -> Variable:
    paths = tuple(expand(scenario, key))
    for path in paths:
        if not isinstance(rule_of(scenario, path), Number):
            raise InputError(Fault(path, "not a continuous number, so it cannot be optimised."))
        if value_at(scenario, path) is None:
            raise InputError(Fault(path, "not set. Give it a value to start from."))
    shapes = tuple(np.shape(value_at(scenario, path)) for path in paths)
    is_shared = "*" in key and not any(shapes) and not field_name(key).endswith(_DECIBELS)
    return Variable(key, paths, shapes, is_shared)


def checked_bounds(
    scenario: Scenario, variables: Sequence[Variable], bounds: Mapping[str, Any]
) -> dict[str, tuple[Any, Any]]:
    """Pairs of numbers, or of arrays like the key's values. None leaves an end as it is."""
    by_key, checked = {variable.key: variable for variable in variables}, {}
    for key, pair in bounds.items():
        if key not in by_key:
            cause = f"it has bounds, but is not being optimised. {suggest(key, by_key)}"
            raise InputError(Fault(key, cause))
        if not (isinstance(pair, tuple | list) and len(pair) == 2):
            raise InputError(Fault(key, f"expected bounds as (least, most), not {pair!r:.60}."))
        low, high = checked[key] = Number().convert(pair[0]), Number().convert(pair[1])
        for end in (low, high):
            is_number = getattr(end, "dtype", np.dtype(str)).kind == "f"
            if end is not None and not (is_number and end.size in (1, by_key[key].size())):
                raise InputError(Fault(key, "a bound is one number, or one for each value."))
        if not is_traced(checked[key]):
            least, most = _allowed(scenario, by_key[key].paths[0])
            low, high = (least if low is None else low), (most if high is None else high)
            if not np.all(np.maximum(low, least) <= np.minimum(high, most)):
                raise InputError(Fault(key, "its bounds leave no value that it may take."))
    return checked


def _allowed(scenario: Scenario, path: str) -> tuple[float, float]:
    rule = rule_of(scenario, path)
    assert isinstance(rule, Number)
    least, most = rule.ends()
    return -np.inf if least is None else least, np.inf if most is None else most


def space_of(
    scenarios: Sequence[Scenario],
    variables: Sequence[Variable],
    bounds: Mapping[str, Any],
    may_have_zero_percent: bool,
) -> Space:
    is_alone = len(variables) == 1
    has_floors = may_have_zero_percent and is_alone and variables[0].size() > 1
    parts = [
        _space(scenarios, variable, bounds.get(variable.key, (None, None)), is_alone, has_floors)
        for variable in variables
    ]
    return jax.tree.map(lambda *arrays: jnp.concatenate(arrays), *parts)


def _space(
    scenarios: Sequence[Scenario],
    variable: Variable,
    ends: tuple[Any, Any],
    is_alone: bool,
    has_floors: bool,
) -> Space:
    first, name = scenarios[0], field_name(variable.key)

    def joined(of_path: Any) -> Array:
        pairs = zip(variable.paths, variable.shapes, strict=True)
        return jnp.concatenate([jnp.ravel(jnp.broadcast_to(of_path(p), s)) for p, s in pairs])

    def bound(end: int, given: Any, tighter: Any) -> Array:
        """The user's bound replaces the model's usual one, but not its firm one."""
        found = joined(lambda path: _allowed(first, path)[end])
        for scenario in scenarios:
            usual = joined(lambda path, one=scenario: one.usual_bounds(path)[end])
            found = tighter(found, usual if given is None else jnp.ravel(given))
            if is_alone:
                found = tighter(
                    found, joined(lambda path, one=scenario: one.firm_bounds(path)[end])
                )
        return found.astype(start.dtype)

    start, weight = joined(lambda path: value_at(first, path)), joined(first.time_share)
    least, most = bound(0, ends[0], jnp.maximum), bound(1, ends[1], jnp.minimum)
    if variable.is_shared:
        start, least, most = start.mean()[None], least.max()[None], most.min()[None]
        weight = jnp.ones(1)
    given, lower_limit = start, jnp.full(start.shape, -1, jnp.int32)
    for index, floor in _zero_percent_floors(scenarios, variable) if has_floors else ():
        # A floor above the user's bound leaves no answer, and verification will say so.
        floor = jnp.minimum(floor.astype(start.dtype), most)
        lower_limit = jnp.where(floor > least, index, lower_limit)
        least = jnp.where(floor > least, floor, least)
    start = jnp.clip(start, least, most)
    if name.endswith(_DECIBELS):
        scale, reach = jnp.ones_like(start), jnp.full_like(start, _REACH_DB)
    else:
        size = jnp.where(start == 0, 1, jnp.abs(start))
        scale = jnp.full_like(start, 0.25) if name.endswith("_deg") else 0.1 * size
        reach = _REACH_FACTOR * size
    lower = jnp.where(jnp.isfinite(least), least, start - reach)
    upper = jnp.where(jnp.isfinite(most), most, start + reach)
    # A key may come near an open end of its range, such as 0 km, but not reach it.
    rule = rule_of(first, variable.paths[0])
    assert isinstance(rule, Number)
    if rule.above is not None:
        lower = jnp.where(lower > rule.above, lower, lower + _gap(start - lower, upper - lower))
    if rule.below is not None:
        upper = jnp.where(upper < rule.below, upper, upper - _gap(upper - start, upper - lower))
    start = jnp.clip(start, lower, upper)
    return Space(
        given, start, least, most, lower, upper, scale, weight.astype(start.dtype), lower_limit
    )


def _zero_percent_floors(
    scenarios: Sequence[Scenario], variable: Variable
) -> Iterator[tuple[int, Array]]:
    """For each limit, its index and, if it allows 0 %, the least back-offs that meet it.

    Such a margin hangs on one site at a time, so its gradient would move only that one. But it is
    met just when each site backs off by its own excess, and that is a bound.
    """

    def floors_db(scenario: Scenario) -> list[Array]:
        highest_db: list[Any] = [scenario.highest_levels_db(path) for path in variable.paths]
        if any(levels_db is None for levels_db in highest_db):
            return []
        values_db = [value_at(scenario, path) for path in variable.paths]
        excess_db = jnp.hstack(values_db) + jnp.hstack(highest_db) + _INSIDE_LIMIT_DB
        return [
            jnp.where(limit.percent == 0, excess_db - limit.level_db, -jnp.inf)
            for limit in scenario.limits
        ]

    first_index = 0
    for scenario in scenarios:
        for index, floor_db in enumerate(for_each_entry(scenario, floors_db), first_index):
            yield index, jnp.atleast_2d(floor_db).max(axis=0)
        first_index += len(scenario.limit_keys())


def _gap(to_start: Array, width: Array) -> Array:
    return jnp.where(to_start > 0, to_start, width) / _REACH_FACTOR


def values_by_key(variables: Sequence[Variable], vector: Array) -> dict[str, Array]:
    parts = jnp.split(vector, np.cumsum([one.size() for one in variables])[:-1].tolist())
    return {
        variable.key: part[0] if variable.is_single() else part
        for variable, part in zip(variables, parts, strict=True)
    }


def values_by_path(variables: Sequence[Variable], values: Mapping[str, Any]) -> dict[str, Any]:
    changes = {}
    for variable in variables:
        value, start = values[variable.key], 0
        for path, shape in zip(variable.paths, variable.shapes, strict=True):
            end = start + int(np.prod(shape))
            changes[path] = value if variable.is_single() else value[start:end].reshape(shape)
            start = end
    return changes
