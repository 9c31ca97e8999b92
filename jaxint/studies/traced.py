"""A scenario's curves inside a trace, as `judging` takes them."""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from jaxint.backend.precision import common_float
from jaxint.models.curves import Criterion, Curve, LimitPoint, ShiftedCurve, level_on
from jaxint.models.lists import ListScenario, WorstCurve, entry_count, for_each_entry
from jaxint.models.scenario import Scenario
from jaxint.parameters.paths import value_at
from jaxint.parameters.rebuilding import with_value_at


class TracedCurves(NamedTuple):
    """`curve` is of `base`: the scenario with its `shift_keys` at 0, which add up to `shift_db`.

    With those held apart, a batch along them shares all else. `widening` multiplies the spread of
    every bound.
    """

    scenario: Scenario
    base: Scenario
    curve: Curve
    shift_db: Array | None
    widening: Any = 1.0

    def whole(self) -> Curve:
        """The scenario's own curve; for a list, the highest of its entries' at each level."""
        if self.shift_db is None:
            return self.curve
        if isinstance(self.curve, WorstCurve):
            shifts_db = jnp.broadcast_to(self.shift_db, entry_count(self.scenario))
            return WorstCurve(ShiftedCurve(self.curve.stacked, shifts_db))
        return ShiftedCurve(self.curve, self.shift_db)

    def _of_each(self, function: Callable[..., Any], *rows: Array) -> Any:
        if isinstance(curve := self.whole(), WorstCurve):
            return jax.vmap(function)(curve.stacked, *rows)
        return function(curve, *(row[0] for row in rows))[None]

    def _by_entry(self, tree: Any) -> Any:
        is_list, dtype = entry_count(self.scenario), common_float(self.scenario)
        return jax.tree.map(
            lambda x: jnp.asarray(x if is_list else jnp.asarray(x)[None], dtype), tree
        )

    def limit_points(self) -> list[LimitPoint]:
        points = self._by_entry(self.scenario.limit_points())
        return jax.tree.map(lambda values: values.reshape(len(values), -1), points)

    def exceedance(self, levels_db: Array) -> Array:
        return self._of_each(lambda curve, row: curve.exceedance(row), levels_db)

    def level_exceeded(self, percent: Array) -> Array:
        return self._of_each(level_on, percent)

    def ceiling_percent(self) -> Array:
        dtype = common_float(self.scenario)
        return self._of_each(lambda curve: jnp.asarray(curve.ceiling_percent(), dtype))

    def criteria(self) -> Array:
        return self._by_entry(for_entries(criteria_table, self.scenario, self.whole()))

    def is_misapplied(self) -> Array | None:
        flags = for_each_entry(self.scenario, misapplied_flags)
        return None if flags is None else self._by_entry(flags) > 0

    def bound(self, spread: float) -> "TracedCurves | None":
        widened = jnp.asarray(spread * self.widening, common_float(self.scenario))
        found = bound_of(self.base, self.curve, widened)
        return None if found is None else self._replace(curve=found)

    def summary(self) -> dict[str, Array]:
        """With a first axis only for a list."""
        return for_entries(type(self.scenario).summary, self.scenario, self.whole())


def traced_curves(scenario: Scenario, index: Array | None = None) -> TracedCurves:
    """`index` is the scenario's place in a sweep."""
    base, zero, shifts_db = scenario, jnp.zeros((), common_float(scenario)), []
    for key, slope in scenario.shift_keys().items():
        shifts_db.append(slope * value_at(scenario, key))
        base = with_value_at(base, key, zero)
    curve = base.curve() if index is None else base.curve_in_sweep(index)
    return TracedCurves(scenario, base, curve, sum(shifts_db, zero) if shifts_db else None)


def for_entries(function: Any, scenario: Scenario, curve: Curve, *more: Any) -> Any:
    """`function(scenario, curve, *more)`; for a list, of each entry, along a new first axis."""
    if isinstance(curve, WorstCurve):
        assert isinstance(scenario, ListScenario)
        return scenario.map_entries(function, curve.stacked, *more)
    return function(scenario, curve, *more)


def bound_of(scenario: Scenario, curve: Curve, spread: Array) -> Curve | None:
    found = for_entries(lambda entry, own: entry.bound_of(own, spread), scenario, curve)
    return WorstCurve(found) if found is not None and isinstance(curve, WorstCurve) else found


def criteria_table(scenario: Scenario, curve: Curve) -> Array:
    """Of a scenario that is no list: a row for each field of `Criterion`, and a column for each."""
    dtype = common_float(scenario)
    return jnp.array(scenario.criteria_on(curve), dtype).reshape(-1, len(Criterion._fields)).T


def misapplied_flags(scenario: Scenario) -> Array | None:
    if not (by_key := scenario.misapplied_limits()):
        return None
    return jnp.array(
        [by_key.get(key, False) for key in scenario.limit_keys()], common_float(scenario)
    )
