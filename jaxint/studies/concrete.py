"""One scenario's curve and margins on concrete values, from a few small programs.

The search for a level runs on the host and asks a compiled curve for a few levels at a time. So no
program depends on the number of limits or of levels, and a curve's costly form is compiled only
if some level needs it.
"""

import functools
from collections.abc import Callable, Sequence
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxint.backend.programs import Program, core_count, program_for
from jaxint.models.lists import ListScenario, WorstCurve, entry_count
from jaxint.models.scenario import NO_LEVEL_DB, Curve, LimitPoint, Scenario
from jaxint.numerics.roots import search_on_host
from jaxint.studies.curves import criteria_table

_LEVELS_A_CALL = 4
_USUAL_CALLS = 20
_FEW_ENTRIES = 8
_SLOPE_STEP_DB, _LONGEST_STEP_DB = 0.01, 1.0
_MOST_SECANT_STEPS = 7


class ConcreteCurve:
    """Every array has a first axis of entries, of length 1 unless the scenario is a list.

    Building one starts the compilers; nothing runs until a result is asked for.
    """

    def __init__(self, scenario: Scenario, runs: int = 1) -> None:
        """`runs` is about how many scenarios of this form will be evaluated."""
        self.given, self.count = scenario, entry_count(scenario)
        bare = scenario.bare()
        # Each core takes a part of a list.
        self._parts = bare.parts(core_count()) if isinstance(bare, ListScenario) else [bare]
        # A long list is worth more of the compiler's effort, which later runs then enjoy.
        effort = max(self.count // _FEW_ENTRIES, 1) ** 2
        self._set_up = program_for(_curve_and_outline, self._parts[0], calls=runs * effort)
        curve, outline = self._set_up.shapes
        self.is_list, self.dtype = isinstance(curve, WorstCurve), outline["span_db"].dtype
        self._rows = outline["span_db"].shape[:-1]
        levels_db = jax.ShapeDtypeStruct((*self._rows, _LEVELS_A_CALL), self.dtype)
        self._estimate = program_for(_estimate, curve, levels_db, calls=_USUAL_CALLS * effort)
        self.operations_a_level = len(self._parts) * self._estimate.operations / _LEVELS_A_CALL
        self._refine: Program | None = None
        self._known: dict[tuple[Any, Any], np.floating] = {}

    def program_for(
        self, function: Callable[[Any, Any, Array], Any], length: int
    ) -> Callable[[np.ndarray], Any]:
        """Starts to compile `function(scenario, curve, levels_db)` for at most so many levels."""
        levels_db = jax.ShapeDtypeStruct((*self._rows, length), self.dtype)
        program = program_for(function, self._parts[0], self._set_up.shapes[0], levels_db)
        return lambda levels_db: self._by_entry(
            program.for_each(
                zip(self._parts, self._found[0], self._by_part(levels_db, length), strict=True)
            )
        )

    @functools.cached_property
    def _found(self) -> tuple[tuple[Curve, ...], dict[str, Any]]:
        """The curve of each part, which stays on the device, and the outline."""
        curves, outlines = zip(*self._set_up.for_each(zip(self._parts)), strict=True)
        return curves, self._by_entry(outlines)

    @property
    def outline(self) -> dict[str, Any]:
        """`span_db`, `ceiling_percent`, the model's `summary`, `limit_points` and `criteria`."""
        return self._found[1]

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
        for entry, column in np.argwhere(is_rough & is_exact).astype(np.int32):
            percent[entry, column] = self._refined_at(entry, levels_db[entry, column])
        return percent

    def _estimates(self, levels_db: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        shape = (max(self.count, 1), levels_db.shape[1])
        percent, is_rough = np.zeros(shape, self.dtype), np.zeros(shape, bool)
        for start in range(0, shape[1], _LEVELS_A_CALL):
            some = np.s_[:, start : start + _LEVELS_A_CALL]
            by_part = zip(
                self._found[0], self._by_part(levels_db[some], _LEVELS_A_CALL), strict=True
            )
            found = self._by_entry(self._estimate.for_each(by_part))
            percent[some], is_rough[some] = (values[:, : shape[1] - start] for values in found)
        return percent, is_rough

    def _refined_at(self, entry: np.int32, level_db: np.floating) -> np.floating:
        if (entry, level_db) not in self._known:
            part, row = divmod(entry, max(self._rows, default=1))
            arguments = (self._found[0][part], np.int32(row), np.array([level_db]))
            calls = _USUAL_CALLS * max(self.count, 1)
            self._refine = self._refine or program_for(_refined, *arguments, calls=calls)
            self._known[entry, level_db] = np.asarray(self._refine(*arguments))[0]
        return self._known[entry, level_db]

    def level_exceeded(self, percent: np.ndarray, is_exact: Any = True) -> np.ndarray:
        """As `level_on`. For a list, `is_exact` is as in `exceedance`."""
        lowest_db, highest_db = self.outline["span_db"].T[:, :, None]
        is_reached = percent < self.outline["ceiling_percent"][:, None]
        is_sought = is_reached & (percent > 0)
        targets = np.where(is_sought, percent, 1).astype(self.dtype)

        def searched(is_open: np.ndarray, is_exact: Any) -> np.ndarray:
            # A search that is not needed starts closed.
            top_db = highest_db + np.where(is_open, 1e-3, 0).astype(self.dtype)
            function = functools.partial(self.exceedance, is_exact=is_exact)
            return search_on_host(function, targets, np.where(is_open, lowest_db, top_db), top_db)

        if not (self.is_list and hasattr(self._set_up.shapes[0].stacked, "estimate")):
            found_db = searched(is_sought, True)
        else:
            # Sums over every site would take most of a list's time, so they only finish the search.
            found_db, is_lost = self._polished(
                searched(is_sought, False), targets, is_sought & is_exact
            )
            if is_lost.any():
                found_db = np.where(is_lost, searched(is_lost, is_lost), found_db)
        return np.where(is_reached | np.isnan(highest_db), found_db, NO_LEVEL_DB)

    def _polished(
        self, levels_db: np.ndarray, targets: np.ndarray, is_wanted: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """The secant method from roots that rest on rough estimates, and where it has failed."""
        below, is_rough_below = self._estimates(levels_db - _SLOPE_STEP_DB)
        estimate, is_rough = self._estimates(levels_db)
        # A root at the foot of a step has a true estimate, but the step's place is uncertain.
        is_open = is_wanted & (is_rough | is_rough_below)
        is_lost = np.zeros_like(is_open)
        last_step_db = 1e-6 if self.dtype == np.float64 else 1e-4
        with np.errstate(all="ignore"):
            db_per_neper = _SLOPE_STEP_DB / np.log(below / estimate)
            step_db, excess = np.zeros_like(levels_db), None
            for _ in range(_MOST_SECANT_STEPS):
                if not is_open.any():
                    break
                before, excess = excess, np.log(self.exceedance(levels_db, is_open) / targets)
                if before is not None:
                    db_per_neper = step_db / (before - excess)
                step_db = excess * db_per_neper
                is_lost |= is_open & ~((db_per_neper > 0) & (np.abs(step_db) < _LONGEST_STEP_DB))
                is_open &= ~is_lost
                levels_db = np.where(is_open, levels_db + step_db, levels_db)
                is_open &= (np.abs(step_db) > last_step_db) | (np.abs(excess) > 1e-3)
        return levels_db, is_lost | is_open

    def limit_points(self) -> list[LimitPoint]:
        """Shaped (entries, points)."""
        given = [(limit.level_db, limit.percent) for limit in self.given.limits]
        rows = len(self.outline["span_db"])
        return [
            *(
                LimitPoint._make(np.full(rows, x, self.dtype)[:, None] for x in pair)
                for pair in given
            ),
            *(
                LimitPoint._make(x.reshape(rows, -1) for x in pair)
                for pair in self.outline["limit_points"]
            ),
        ]

    def limit_margins(
        self, more_percent: np.ndarray | None = None
    ) -> tuple[np.ndarray, np.ndarray]:
        """The level, percent and margin at each limit's tightest point: (3, entries, limits).

        Also the levels exceeded for `more_percent`, from the same search; in a list, roughly.
        """
        limit_points: list[Any] = self.limit_points()
        nothing = np.zeros((len(self.outline["span_db"]), 0), self.dtype)
        percents = [point.percent for point in limit_points]
        more_percent = nothing if more_percent is None else more_percent
        ends = np.cumsum([percent.shape[1] for percent in percents], dtype=int)
        all_percent = np.hstack([*percents, more_percent])
        is_limit = np.arange(all_percent.shape[1]) < all_percent.shape[1] - more_percent.shape[1]
        *exceeded_db, more_db = np.hsplit(self.level_exceeded(all_percent, is_limit), ends)
        tightest = [np.stack([nothing] * 3)]
        for (level_db, percent), reached_db in zip(limit_points, exceeded_db, strict=True):
            points = np.stack([level_db, percent, level_db - reached_db]).astype(self.dtype)
            worst = points[2:].argmin(axis=2, keepdims=True)
            tightest.append(np.take_along_axis(points, worst, axis=2))
        return np.concatenate(tightest, axis=2), more_db

    def margins(self) -> np.ndarray:
        """As `jaxint.margins`."""
        return self.entry_margins().min(axis=0)

    def entry_margins(self) -> np.ndarray:
        """Shaped (entries, limits)."""
        return np.hstack([self.limit_margins()[0][2], self.outline["criteria"][:, -1]])


def for_entries(function: Any, scenario: Scenario, curve: Curve, *more: Any) -> Any:
    """`function(scenario, curve, *more)`; for a list, of each entry, along a new first axis."""
    if isinstance(curve, WorstCurve):
        assert isinstance(scenario, ListScenario)
        return scenario.map_entries(function, curve.stacked, *more)
    return function(scenario, curve, *more)


def _curve_and_outline(scenario: Scenario) -> tuple[Curve, dict[str, Any]]:
    def outline(entry: Scenario, curve: Curve) -> dict[str, Any]:
        span_db = jnp.stack(curve.span_db())
        return {
            "span_db": span_db,
            "ceiling_percent": jnp.asarray(curve.ceiling_percent(), span_db.dtype),
            "summary": entry.summary(curve),
            "limit_points": entry.model_limit_points(),
            "criteria": criteria_table(entry, curve),
        }

    curve = scenario.settled_curve()
    return curve, for_entries(outline, scenario, curve)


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
