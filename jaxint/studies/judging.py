"""How curves stand against limits. Every function, command and sweep judges by this one code.

It takes JAX's arrays inside a trace, and NumPy's from a `ConcreteCurve`. Every array has a first
axis of entries, of length 1 unless the scenario is a list.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple, Protocol

import jax
import numpy as np

from jaxint.backend.precision import by_precision
from jaxint.models.bounds import NO_LEVEL_DB, UNBOUNDED_DB
from jaxint.models.curves import LimitPoint

# An optimum keeps so many half-intervals in hand: one for its own error, one for that of a later
# run with another seed, and one for that run's interval.
OPTIMUM_SPREAD = 3.0


class Curves(Protocol):
    """A scenario's curve, or each of a list's."""

    def limit_points(self) -> list[LimitPoint]:
        """For each limit that is a point or a line, arrays shaped (entries, points)."""

    def exceedance(self, levels_db: Any) -> Any: ...

    def level_exceeded(self, percent: Any) -> Any: ...

    def criteria(self) -> Any:
        """Shaped (entries, fields of `Criterion`, criteria)."""

    def is_misapplied(self) -> Any:
        """Shaped (entries, limits); or None, if no limit of the model can be."""

    def bound(self, spread: float) -> "Curves | None":
        """As `Scenario.bound_of`."""


class Judgement(NamedTuple):
    """For each limit, its tightest point, the margin there, and the ends of that margin's interval.

    A margin of about ±999 dB from the level stands for an infinite one.
    """

    level_db: Any
    percent: Any
    exceedance_percent: Any
    margin_db: Any
    margin_low_db: Any
    margin_high_db: Any


def tightest(curves: Curves, points: Sequence[LimitPoint] | None = None) -> Any:
    """The level, the percent and the margin of each limit: shaped (3, entries, limits).

    Given `points`, it is of those alone, and not of the model's criteria.
    """
    criteria = curves.criteria()
    xp = criteria.__array_namespace__()
    found = [xp.stack([criteria[:, at, : None if points is None else 0] for at in (0, 1, 3)])]
    if points := curves.limit_points() if points is None else points:
        levels_db, percent = (xp.concatenate(part, axis=1) for part in zip(*points, strict=True))
        margins_db = _without_rounding(levels_db - curves.level_exceeded(percent), levels_db)
        ends = np.cumsum([np.shape(point.percent)[1] for point in points])[:-1].tolist()
        for at, line in enumerate(
            xp.split(xp.stack([levels_db, percent, margins_db]), ends, axis=2)
        ):
            worst = line[2:].argmin(axis=2, keepdims=True) if line.shape[2] > 1 else None
            found.insert(at, line if worst is None else xp.take_along_axis(line, worst, axis=2))
    return xp.concatenate(found, axis=2)


def _without_rounding(margins_db: Any, levels_db: Any) -> Any:
    """A search ends a hair above a step, which would miss a limit that lies on that step."""
    xp = margins_db.__array_namespace__()
    hair_db = by_precision(margins_db, 2e-6, 4e-12) * xp.maximum(1, abs(levels_db) / 4)
    rounding_db = xp.where((margins_db < 0) & (margins_db > -hair_db), margins_db, 0)
    return margins_db - (rounding_db if xp is np else jax.lax.stop_gradient(rounding_db))


def margins_at_spread(curves: Curves, spread: float, points: Any = None) -> Any:
    """An end of each margin's interval, shaped (entries, limits): the low one for a spread of 1."""
    level_db, _, margins_db = tightest(curves.bound(spread) or curves, points)
    return _unless_misapplied(curves, level_db, margins_db, spread, points)


def _unless_misapplied(
    curves: Curves, level_db: Any, margins_db: Any, spread: float, points: Any
) -> Any:
    if points is not None or (is_misapplied := curves.is_misapplied()) is None:
        return margins_db
    unknown_db = level_db - (UNBOUNDED_DB if spread > 0 else NO_LEVEL_DB) + 0 * margins_db
    return margins_db.__array_namespace__().where(is_misapplied, unknown_db, margins_db)


def judged(curves: Curves, points: Sequence[LimitPoint] | None = None) -> Judgement:
    """Arrays shaped (entries, limits). `points` are as for `tightest`."""
    level_db, percent, margins_db = tightest(curves, points)
    xp, found = (
        level_db.__array_namespace__(),
        curves.criteria()[:, 2, : None if points is None else 0],
    )
    on_curve_db = level_db[:, : level_db.shape[1] - found.shape[1]]
    exceeded = curves.exceedance(on_curve_db) if on_curve_db.size else on_curve_db
    low_db, high_db = (
        _unless_misapplied(curves, level_db, margins_db, spread, points)
        if curves.bound(spread) is None
        else margins_at_spread(curves, spread, points)
        for spread in (1.0, -1.0)
    )
    ends_db = xp.minimum(low_db, margins_db), xp.maximum(high_db, margins_db)
    return Judgement(
        level_db, percent, xp.concatenate([exceeded, found], axis=1), margins_db, *ends_db
    )


def worst_of(by_entry: Judgement) -> Judgement:
    """Each limit at the entry with the least margin, and the interval of that least margin."""
    xp = by_entry.margin_db.__array_namespace__()
    if len(by_entry.margin_db) == 1:
        return Judgement._make(rows[0] for rows in by_entry)
    worst = by_entry.margin_db.argmin(axis=0, keepdims=True)
    at_worst = (xp.take_along_axis(rows, worst, axis=0)[0] for rows in by_entry[:4])
    return Judgement(*at_worst, *(rows.min(axis=0) for rows in by_entry[4:]))


def as_infinite(margins_db: Any) -> np.ndarray:
    """Concrete margins, without their stand-ins. No true margin comes near 500 dB."""
    margins_db = np.asarray(margins_db)
    return np.where(
        np.abs(margins_db) > UNBOUNDED_DB / 2, np.copysign(np.inf, margins_db), margins_db
    )


def shown_span_db(scenario: Any, ceiling_percent: Any, level_exceeded: Any) -> Any:
    """The levels that tables and plots span by default, shaped (entries, 2)."""
    xp, (most, least) = ceiling_percent.__array_namespace__(), scenario.shown_percent
    top = most / 100 * ceiling_percent
    ends_db = level_exceeded(xp.stack([top, xp.minimum(least, top / 50)], axis=1))
    # A curve that is 0 everywhere is shown from 0 to 1 dB.
    return xp.where(ends_db == NO_LEVEL_DB, xp.arange(2, dtype=ends_db.dtype), ends_db)
