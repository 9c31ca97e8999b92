"""From the margins of many draws to the one that holds with some confidence.

Arrays are JAX's or NumPy's, with a first axis of draws. A position counts the sorted draws from 0.
"""

from typing import Any, NamedTuple

import numpy as np

from jaxint.models.bounds import DEVIATE_95, UNBOUNDED_DB
from jaxint.studies.judging import Judgement

# An optimum keeps so many half-intervals in hand. It needs fewer than `OPTIMUM_SPREAD`, since the
# interval is that of independent draws, and the optimum must pass on two samples.
_IN_HAND = 1.5
# An estimate is a mean of the draws within so many places of its position.
_MOST_REACH = 8


class Window(NamedTuple):
    """The positions that an estimate averages, and their weights."""

    positions: Any
    weights: Any


class Quantile(NamedTuple):
    """Of so many `draws`, the share `risk` may lie below the margin."""

    draws: int
    risk: Any

    def _beyond(self, deviates: float) -> Any:
        """The number of draws below the true margin is binomial."""
        mean = self.draws * self.risk
        return mean + deviates * (mean * (1 - self.risk)) ** 0.5

    def position(self, is_in_hand: bool = False) -> Any:
        beyond = self._beyond(-_IN_HAND * DEVIATE_95 * is_in_hand)
        return (beyond - 0.5).clip(0, self.draws - 1)

    def low_position(self) -> Any:
        """Of the low end of a 95 % interval, whatever the distribution; below 0 if it has none."""
        return (self._beyond(-DEVIATE_95) - 0.5) // 1

    def high_position(self) -> Any:
        return self._beyond(DEVIATE_95) // 1 + 1

    def window(self, is_in_hand: bool = False) -> Window:
        """A triangle, so that the estimate and its gradient do not hang on one draw."""
        position = self.position(is_in_hand)
        xp = position.__array_namespace__()
        reach = (position // 4).clip(1, _MOST_REACH)
        near = position // 1 + xp.arange(1 - _MOST_REACH, 1 + _MOST_REACH, dtype=position.dtype)
        weights = xp.maximum(reach - abs(near - position), 0) / reach**2
        return Window(near.clip(0, self.draws - 1).astype(np.int32), weights)


def quantile_for(count: int, confidence_percent: Any) -> Quantile:
    return Quantile(count, (100 - confidence_percent) / 100)


def is_unbounded(margins_db: Any) -> Any:
    return abs(margins_db) > UNBOUNDED_DB / 2


def at_position(ordered: Any, position: Any) -> Any:
    """Beyond either end, the stand-in for a margin that has no bound."""
    xp, last = ordered.__array_namespace__(), len(ordered) - 1
    found = ordered[position.clip(0, last).astype(np.int32)]
    return xp.where(position < 0, -UNBOUNDED_DB, xp.where(position > last, UNBOUNDED_DB, found))


def estimate_db(ordered_db: Any, quantile: Quantile, is_in_hand: bool = False) -> Any:
    """Where a stand-in would enter the mean, the draw at the position stands alone."""
    xp, (positions, weights) = ordered_db.__array_namespace__(), quantile.window(is_in_hand)
    near_db, weights = ordered_db[positions], weights.reshape(-1, *[1] * (ordered_db.ndim - 1))
    alone_db = at_position(ordered_db, quantile.position(is_in_hand))
    is_mixed = (is_unbounded(near_db) & (weights > 0)).any(axis=0)
    return xp.where(is_mixed, alone_db, alone_db + (weights * (near_db - alone_db)).sum(axis=0))


def in_hand_db(ordered_db: Any, quantile: Quantile) -> Any:
    """What an optimum keeps at or above 0. It is never above the interval's low end."""
    low_db = at_position(ordered_db, quantile.low_position())
    return low_db.__array_namespace__().minimum(estimate_db(ordered_db, quantile, True), low_db)


def as_misses(margins_db: Any, is_possible: Any) -> Any:
    """An impossible draw misses every limit at any level."""
    is_possible = is_possible.reshape(-1, *[1] * (margins_db.ndim - 1))
    return margins_db.__array_namespace__().where(is_possible, margins_db, -UNBOUNDED_DB)


def judged_with_confidence(by_draw: Judgement, is_possible: Any, quantile: Quantile) -> Judgement:
    """Each end of the interval is taken from the same end of the draws' own intervals."""
    xp = by_draw.margin_db.__array_namespace__()
    margins_db, low_db, high_db = (as_misses(rows, is_possible) for rows in by_draw[3:])
    margin_db = estimate_db(xp.sort(margins_db, axis=0), quantile)
    low_db = at_position(xp.sort(low_db, axis=0), quantile.low_position())
    high_db = at_position(xp.sort(high_db, axis=0), quantile.high_position())

    # The tightest point is that of the draw at the margin, or of the worst that is possible.
    position = xp.maximum(quantile.position(), (~is_possible).sum()).clip(0, quantile.draws - 1)
    place = position.astype(np.int32)
    is_possible = is_possible.reshape(-1, *[1] * (margins_db.ndim - 1))
    chosen = xp.argsort(xp.where(is_possible, margins_db, -np.inf), axis=0)[place][None]
    level_db, percent, exceeded = (xp.take_along_axis(x, chosen, axis=0)[0] for x in by_draw[:3])
    # A limit that is one point has a percentage of its own that holds with the confidence.
    is_same = (by_draw.level_db == level_db) & (by_draw.percent == percent)
    falling = xp.sort(xp.where(is_possible, -by_draw.exceedance_percent, -np.inf), axis=0)
    exceeded = xp.where((is_same | ~is_possible).all(axis=0), -falling[place], exceeded)
    ends_db = xp.minimum(low_db, margin_db), xp.maximum(high_db, margin_db)
    return Judgement(level_db, percent, exceeded, margin_db, *ends_db)


def headroom_with_confidence_db(by_draw_db: Any, quantile: Quantile) -> Any:
    """A mask has no interval, so this is the low end. The limits answer for impossible draws."""
    xp = by_draw_db.__array_namespace__()
    ordered_db = xp.sort(xp.where(xp.isnan(by_draw_db), UNBOUNDED_DB, by_draw_db), axis=0)
    return at_position(ordered_db, xp.maximum(quantile.low_position(), 0))
