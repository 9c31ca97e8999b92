"""One scenario's curve and margins on concrete values, from a few small programs.

The search for a level runs on the host and asks a compiled curve for a few levels at a time. So no
program depends on the number of limits or of levels, and a curve's costly form is compiled only
if some level needs it.
"""

from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxint.models.lists import ListScenario, WorstCurve, entry_count
from jaxint.models.scenario import NO_LEVEL_DB, Curve, LimitPoint, Scenario
from jaxint.numerics.programs import Program, program_for
from jaxint.numerics.roots import search_on_host
from jaxint.studies.curves import criteria_table

_LEVELS_A_CALL = 4
_USUAL_CALLS = 20


class ConcreteCurve:
    """Every array has a first axis of entries, of length 1 unless the scenario is a list.

    Building one starts the compilers; nothing runs until a result is asked for.
    """

    def __init__(self, scenario: Scenario, runs: int = 1) -> None:
        """`runs` is about how many scenarios of this form will be evaluated."""
        self.given, self.scenario = scenario, scenario.bare()
        self._set_up = program_for(_curve_and_outline, self.scenario, calls=runs)
        curve, outline = self._set_up.shapes
        self.is_list, self.dtype = isinstance(curve, WorstCurve), outline["span_db"].dtype
        self.count = entry_count(scenario)
        self._rows = outline["span_db"].shape[:-1]
        levels_db = jax.ShapeDtypeStruct((*self._rows, _LEVELS_A_CALL), self.dtype)
        self._estimate = program_for(_estimate, curve, levels_db, calls=_USUAL_CALLS)
        self.operations_a_level = self._estimate.operations / _LEVELS_A_CALL
        self._refine: Program | None = None
        self._found: tuple[Curve, dict[str, Any]] | None = None

    def program_for(self, function: Callable[[Any, Any, Array], Any], length: int) -> Program:
        """Of `scenario`, `curve` and so many `padded` levels."""
        levels_db = jax.ShapeDtypeStruct((*self._rows, length), self.dtype)
        return program_for(function, self.scenario, self._set_up.shapes[0], levels_db)

    def _run(self) -> tuple[Curve, dict[str, Any]]:
        if self._found is None:
            curve, outline = self._set_up(self.scenario)
            self._found = curve, jax.tree.map(self.by_entry, outline)
        return self._found

    @property
    def curve(self) -> Curve:
        """On the device, and of `scenario`, whose lists are padded."""
        return self._run()[0]

    @property
    def outline(self) -> dict[str, Any]:
        """`span_db`, `ceiling_percent`, the model's `summary`, `limit_points` and `criteria`."""
        return self._run()[1]

    def by_entry(self, values: Array) -> np.ndarray:
        return np.asarray(values)[: self.count] if self.is_list else np.asarray(values)[None]

    def padded(self, levels_db: np.ndarray, length: int) -> np.ndarray:
        """As the programs take them: with a row for each padded entry, and `length` levels."""
        rows, columns = (
            np.minimum(np.arange(wanted), had - 1)
            for wanted, had in zip(
                (max(self._rows, default=1), length), levels_db.shape, strict=True
            )
        )
        return levels_db[np.ix_(rows, columns)].astype(self.dtype).reshape(*self._rows, length)

    def exceedance(self, levels_db: np.ndarray) -> np.ndarray:
        """The percent of time above each level. One row of levels may serve all entries."""
        parts = [np.zeros((max(self.count, 1), 0), self.dtype)]
        for start in range(0, levels_db.shape[1], _LEVELS_A_CALL):
            some_db = levels_db[:, start : start + _LEVELS_A_CALL]
            parts.append(self._exceedance(some_db)[:, : some_db.shape[1]])
        return np.concatenate(parts, axis=1)

    def _exceedance(self, levels_db: np.ndarray) -> np.ndarray:
        padded_db = self.padded(levels_db, _LEVELS_A_CALL)
        percent, is_rough = map(self.by_entry, self._estimate(self.curve, padded_db))
        percent = percent.copy()
        for entry, column in np.argwhere(is_rough[:, : levels_db.shape[1]]).astype(np.int32):
            arguments = (self.curve, entry, np.atleast_2d(padded_db)[entry, column, None])
            self._refine = self._refine or program_for(_refined, *arguments, calls=_USUAL_CALLS)
            percent[entry, column] = np.asarray(self._refine(*arguments))[0]
        return percent

    def level_exceeded(self, percent: np.ndarray) -> np.ndarray:
        """As `level_on`."""
        lowest_db, highest_db = self.outline["span_db"].T[:, :, None]
        is_reached = percent < self.outline["ceiling_percent"][:, None]
        is_sought = is_reached & (percent > 0)
        # A search that is not needed starts closed.
        top_db = highest_db + np.where(is_sought, 1e-3, 0).astype(self.dtype)
        found_db = search_on_host(
            self.exceedance,
            np.where(is_sought, percent, 1).astype(self.dtype),
            np.where(is_sought, lowest_db, top_db),
            top_db,
        )
        return np.where(is_reached | np.isnan(highest_db), found_db, NO_LEVEL_DB)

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

        Also the levels exceeded for `more_percent`, which the same search finds.
        """
        limit_points: list[Any] = self.limit_points()
        nothing = np.zeros((len(self.outline["span_db"]), 0), self.dtype)
        percents = [point.percent for point in limit_points]
        more_percent = nothing if more_percent is None else more_percent
        ends = np.cumsum([percent.shape[1] for percent in percents], dtype=int)
        *exceeded_db, more_db = np.hsplit(
            self.level_exceeded(np.hstack([*percents, more_percent])), ends
        )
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
