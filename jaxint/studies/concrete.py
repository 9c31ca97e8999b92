"""One scenario's curves on concrete values, from a few small programs.

The search for a level runs on the host and asks a compiled curve for a few levels at a time. So no
program depends on the number of limits or of levels, and a curve's costly form is compiled only
if some level needs it.
"""

import copy
import functools
from collections.abc import Callable, Sequence
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxint.backend.programs import Program, core_count, program_for
from jaxint.models.curves import Curve, LimitPoint, level_by
from jaxint.models.lists import ListScenario, WorstCurve, entry_count
from jaxint.models.scenario import Scenario
from jaxint.numerics.roots import search_on_host
from jaxint.studies.traced import bound_of, criteria_table, for_entries, misapplied_flags

# A limit that is a whole curve is searched at hundreds of points, and so takes more at a time.
_LEVELS_A_CALL, _LEVELS_A_CALL_FOR_LINES = 4, 64
_USUAL_CALLS = 20
_FEW_ENTRIES = 8
# A curve's shortcut seldom puts a level further than this from its place.
_NEAR_DB = 0.02


class ConcreteCurve:
    """Every array has a first axis of entries, of length 1 unless the scenario is a list.

    It is of the scenario's own values, whatever their uncertainty. Building one starts the
    compilers; nothing runs until a result is asked for.
    """

    def __init__(self, scenario: Scenario, runs: int = 1, has_bounds: bool = True) -> None:
        """`runs` is about how many scenarios of this form will be evaluated."""
        self.given, self.count = scenario, entry_count(scenario)
        stripped = scenario.for_compiling()
        # Each core takes a part of a list.
        self._parts = (
            stripped.parts(core_count()) if isinstance(stripped, ListScenario) else [stripped]
        )
        # A long list is worth more of the compiler's effort, which later runs then enjoy.
        self._effort = max(self.count // _FEW_ENTRIES, 1) ** 2
        calls = runs * self._effort * len(self._parts)
        set_up = program_for(_curve_and_outline, self._parts[0], calls=calls)
        span_db = set_up.shapes[1]["span_db"]
        self.is_list, self.dtype = isinstance(set_up.shapes[0], WorstCurve), span_db.dtype
        self._rows = span_db.shape[:-1]
        has_line = any(x.percent.shape != self._rows for x in set_up.shapes[1]["points"])
        self._width = _LEVELS_A_CALL_FOR_LINES if has_line else _LEVELS_A_CALL
        self._start(set_up, lambda: zip(self._parts))
        self.operations_a_level = len(self._parts) * self._estimate.operations / self._width
        # A bound keeps this, and so shares the limits of the curve that it bounds.
        self._of_model: Callable[[], dict[str, Any]] = lambda: self.outline
        self._bounds: dict[float, ConcreteCurve | None] = {}
        if has_bounds and scenario.limit_keys():
            self.bound(1.0)

    def _start(self, set_up: Program, arguments: Callable[[], Any]) -> None:
        self._set_up, self._arguments, curve = set_up, arguments, set_up.shapes[0]
        levels_db = jax.ShapeDtypeStruct((*self._rows, self._width), self.dtype)
        self._estimate = program_for(_estimate, curve, levels_db, calls=_USUAL_CALLS * self._effort)
        self._criteria = self.program_for(_criteria, 0)
        self._known: dict[Any, Any] = {}

    def bound(self, spread: float) -> "ConcreteCurve | None":
        if spread not in self._bounds:
            value = np.asarray(spread, self.dtype)
            set_up = program_for(_bound_and_outline, self._parts[0], self._set_up.shapes[0], value)
            self._bounds[spread] = None
            if set_up.shapes is not None:
                self._bounds[spread] = bound = copy.copy(self)
                bound._start(set_up, lambda: ((*pair, value) for pair in self._pairs()))
        return self._bounds[spread]

    def program_for(
        self, function: Callable[[Any, Any, Array], Any], length: int
    ) -> Callable[[np.ndarray], Any]:
        """Starts to compile `function(scenario, curve, levels_db)` for at most so many levels."""
        levels_db = jax.ShapeDtypeStruct((*self._rows, length), self.dtype)
        shapes = (self._parts[0], self._set_up.shapes[0], levels_db)
        program = program_for(function, *shapes, calls=self._effort)

        def run(levels_db: np.ndarray) -> Any:
            by_part = zip(self._pairs(), self._by_part(levels_db, length), strict=True)
            return self._by_entry(program.for_each((*pair, own_db) for pair, own_db in by_part))

        return run

    def _found(self) -> tuple[tuple[Curve, ...], dict[str, Any]]:
        """The curve of each part, which stays on the device, and the outline."""
        if "curves" not in self._known:
            curves, outlines = zip(*self._set_up.for_each(self._arguments()), strict=True)
            self._known["curves"] = curves, self._by_entry(outlines)
        return self._known["curves"]

    def _pairs(self) -> list[tuple[Scenario, Curve]]:
        return list(zip(self._parts, self._found()[0], strict=True))

    @property
    def outline(self) -> dict[str, Any]:
        """`span_db` and `ceiling_percent`; unless it is a bound, also what the model adds."""
        return self._found()[1]

    def _by_entry(self, by_part: Sequence[Any]) -> Any:
        def joined(*values: Array) -> np.ndarray:
            return np.concatenate(values)[: self.count] if self.is_list else np.array(values)

        return jax.tree.map(joined, *by_part)

    def _by_part(self, levels_db: np.ndarray, length: int) -> np.ndarray:
        """As the programs take them: with a row for each padded entry, and `length` levels."""
        wanted = (len(self._parts) * max(self._rows, default=1), length)
        rows, columns = map(np.minimum, map(np.arange, wanted), np.subtract(levels_db.shape, 1))
        shape = (len(self._parts), *self._rows, length)
        return levels_db[np.ix_(rows, columns)].astype(self.dtype).reshape(shape)

    def exceedance(self, levels_db: np.ndarray, is_exact: Any = True) -> np.ndarray:
        """The percent of time above each level. One row of levels may serve all entries.

        Where `is_exact` is false, the curve's shortcut stands even if it is rough.
        """
        percent, is_rough = self._estimates(levels_db)
        levels_db = np.broadcast_to(levels_db, percent.shape).astype(self.dtype)
        for entry, column in np.argwhere(is_rough & is_exact):
            percent[entry, column] = self._refined_at(entry, levels_db[entry, column])
        return percent

    def _estimates(self, levels_db: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        shape = (max(self.count, 1), levels_db.shape[1])
        percent, is_rough = np.zeros(shape, self.dtype), np.zeros(shape, bool)
        for start in range(0, shape[1], self._width):
            some = np.s_[:, start : start + self._width]
            by_part = zip(
                self._found()[0], self._by_part(levels_db[some], self._width), strict=True
            )
            found = self._by_entry(self._estimate.for_each(by_part))
            percent[some], is_rough[some] = (values[:, : shape[1] - start] for values in found)
        return percent, is_rough

    def _refined_at(self, entry: int, level_db: np.floating) -> np.floating:
        if (entry, level_db) not in self._known:
            part, row = divmod(entry, max(self._rows, default=1))
            arguments = (self._found()[0][part], np.int32(row), np.array([level_db]))
            if "refine" not in self._known:
                calls = _USUAL_CALLS * max(self.count, 1)
                self._known["refine"] = program_for(_refined, *arguments, calls=calls)
            self._known[entry, level_db] = np.asarray(self._known["refine"](*arguments))[0]
        return self._known[entry, level_db]

    def level_exceeded(self, percent: np.ndarray, is_exact: bool = True) -> np.ndarray:
        """As `level_on`. Unless it `is_exact`, the curve's shortcut stands even if it is rough."""
        lowest_db, highest_db = self.outline["span_db"].T[:, :, None]
        search = functools.partial(self._search, is_exact=is_exact)
        ceiling_percent = self.outline["ceiling_percent"][:, None]
        return level_by(search, percent.astype(self.dtype), lowest_db, highest_db, ceiling_percent)

    def _search(
        self, targets: np.ndarray, lowest_db: np.ndarray, top_db: np.ndarray, is_exact: bool
    ) -> np.ndarray:
        """Sums over every site would take most of the time, so they only finish the search."""

        def searched(low_db: np.ndarray, high_db: np.ndarray, is_exact: Any) -> np.ndarray:
            function = functools.partial(self.exceedance, is_exact=is_exact)
            return search_on_host(function, targets, low_db, high_db)

        found_db = searched(lowest_db, top_db, False)
        # A root at the foot of a step has a true estimate, but the step's place is uncertain.
        is_open = is_exact & (lowest_db < top_db)
        is_open &= self._estimates(found_db)[1] | self._estimates(found_db - _NEAR_DB)[1]
        for reach_db in (_NEAR_DB, np.inf):
            if is_open.any():
                low_db, high_db = (
                    np.where(is_open, np.clip(found_db + shift_db, lowest_db, top_db), top_db)
                    for shift_db in (-reach_db, reach_db)
                )
                found_db = np.where(is_open, searched(low_db, high_db, is_open), found_db)
                is_open &= np.minimum(found_db - low_db, high_db - found_db) < _NEAR_DB / 50
        return found_db

    def limit_points(self) -> list[LimitPoint]:
        rows, given = max(self.count, 1), self.given.limits
        pairs = [
            [np.full(rows, x, self.dtype) for x in (one.level_db, one.percent)] for one in given
        ]
        return [
            LimitPoint._make(values.reshape(rows, -1) for values in pair)
            for pair in (*pairs, *self._of_model()["points"])
        ]

    def criteria(self) -> np.ndarray:
        if "criteria" not in self._known:
            found = self._criteria(np.zeros((1, 0)))
            nothing = np.zeros((max(self.count, 1), 4, 0), self.dtype)
            self._known["criteria"] = nothing if found is None else found
        return self._known["criteria"]

    def is_misapplied(self) -> np.ndarray | None:
        if (flags := self._of_model()["misapplied"]) is None:
            return None
        return np.pad(flags > 0, ((0, 0), (len(self.given.limits), 0)))


def _outline(curve: Curve) -> dict[str, Any]:
    span_db = jnp.stack(curve.span_db())
    return {
        "span_db": span_db,
        "ceiling_percent": jnp.asarray(curve.ceiling_percent(), span_db.dtype),
    }


def _curve_and_outline(scenario: Scenario) -> tuple[Curve, dict[str, Any]]:
    def outline(entry: Scenario, curve: Curve) -> dict[str, Any]:
        return _outline(curve) | {
            "summary": entry.summary(curve),
            "points": entry.model_limit_points(),
            "misapplied": misapplied_flags(entry),
            "headroom_db": entry.headroom_db(),
        }

    curve = scenario.curve_without_gradient()
    return curve, for_entries(outline, scenario, curve)


def _bound_and_outline(scenario: Scenario, curve: Curve, spread: Array) -> Any:
    if (bound := bound_of(scenario, curve, spread)) is None:
        return None
    return bound, for_entries(lambda _, own: _outline(own), scenario, bound)


def _criteria(scenario: Scenario, curve: Curve, _: Array) -> Array | None:
    return for_entries(criteria_table, scenario, curve) if scenario.criterion_keys() else None


def _estimate(curve: Any, levels_db: Array) -> tuple[Array, Array]:
    """The percent of time, and whether it needs `_refined`."""
    if isinstance(curve, WorstCurve):
        return jax.vmap(_estimate)(curve.stacked, levels_db)
    if hasattr(curve, "estimate"):
        return curve.estimate(levels_db)
    return curve.exceedance(levels_db), jnp.zeros(levels_db.shape, bool)


def _refined(curve: Any, entry: Array, levels_db: Array) -> Array:
    """Of one entry alone, since few entries of a list need it at the same level."""
    if isinstance(curve, WorstCurve):
        curve = jax.tree.map(lambda leaf: leaf[entry], curve.stacked)
    return curve.refined(levels_db)
