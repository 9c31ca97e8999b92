"""Levels that each stand for a share of the time, and their curve."""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Float

from jaxint.models.bounds import NO_LEVEL_DB, UNBOUNDED_DB, is_stand_in
from jaxint.models.sky.power_sums import Service
from jaxint.models.sky.torus import REPLICATES
from jaxint.models.sky.view import of_all_shells_db
from jaxint.numerics.derivatives import instantiate_zeros, is_moving
from jaxint.numerics.elementary import gradient_only, highest, log

# Student's t at 97.5 %, for the seven degrees of freedom of the replicates.
STUDENT_95 = 2.364624
# Bins are 0.017 dB wide at the highest level, and twice that `_GRADING_DB` below it.
_BINS, _GRADING_DB, _DEPTH_DB = 2048, 10.0, 300.0
_BINS_A_NEPER = _BINS / float(np.log1p(_DEPTH_DB / _GRADING_DB))
BIN_DEPTHS_DB = _GRADING_DB * np.expm1((np.arange(_BINS) + 0.5) / _BINS_A_NEPER)
_EDGE_DEPTHS_DB = _GRADING_DB * np.expm1((np.arange(_BINS) + 1) / _BINS_A_NEPER)
# How far easing the rules is taken to raise the highest level at most.
_HEADROOM_DB = 4.0
# A gradient is smoothed over the levels that hold this much more or less time.
_KERNEL_SHARE = 0.3
# Where the samples allow, it is smoothed less: over so many halves of the curve's interval.
_KERNEL_HALVES = 12.0

_States = Float[Array, "groups blocks replicates states"]


class Top(NamedTuple):
    """The highest level that the satellites are known to reach, and how much higher it may be.

    `gap_db` is from how shells share the places of a sum, and `error_db` from sampling.
    """

    level_db: Array
    gap_db: Array
    error_db: Array

    def bound_db(self, spread: Array) -> Array:
        more_db = jnp.where(spread > 0, self.gap_db + spread * self.error_db, 0)
        return jnp.where(is_stand_in(more_db), UNBOUNDED_DB, self.level_db + more_db)

    def plus(self, other: "Top") -> "Top":
        """Of two independent systems."""
        levels_db = of_all_shells_db(jnp.stack([self.level_db, other.level_db]))
        return Top(levels_db, *map(jnp.maximum, self[1:], other[1:]))


class WeightedLevels(NamedTuple):
    """Sampled states: each one's level, and its share of the time. The shares add up to 1.

    A level is `NO_LEVEL_DB` where no satellite counts. Three fields serve gradients alone:
    as a key carries satellites across the edge of a rule, time flows from a state's `narrower_db`
    to its `wider_db`. `crossing` is 0, with the gradient of that flow over the state's weight.
    `mean` and `binned` take it into account. `service` holds means, under an avoidance angle.
    """

    levels_db: _States
    weights: _States
    wider_db: _States
    narrower_db: _States
    crossing: _States
    top: Top
    service: Service | None = None

    def _total(self, function: Callable[[_States, _States], Array]) -> Array:
        """`function(levels_db, weights)`, which must be linear in the weights."""
        flow = jax.lax.stop_gradient(self.weights) * self.crossing
        gained = function(self.wider_db, flow) - function(self.narrower_db, flow)
        return function(self.levels_db, self.weights) + gradient_only(gained)

    def mean(self, function: Callable[[_States], Array]) -> Float[Array, "*more replicates"]:
        """Return the mean over time of `function(levels_db)`, split among the replicates.

        The function may add leading axes. Sum the last axis of the result for the mean, and give
        it to `half_interval` for the error.
        """
        return self._total(
            lambda levels_db, weights: (weights * function(levels_db)).sum(axis=(-4, -3, -1))
        )

    def binned(
        self, bin_of: Callable[[_States], Array], bins: int, function: Callable[[_States], Any]
    ) -> Float[Array, "replicates bins"]:
        """Return the parts of `mean(function)` that fall in each of so many bins of level.

        `bin_of` is rounded down. Below 0 it counts as 0, and from `bins` up the state is dropped.
        """
        return self._total(
            lambda levels_db, weights: _sums(bin_of(levels_db), bins, weights * function(levels_db))
        )


def highest_db(
    levels_db: _States, wider_db: _States, narrower_db: _States, crossing: _States
) -> Array:
    """The highest level of any state, which moves with the edge of a rule if it lies on one."""
    rise_db = wider_db.max() - narrower_db.max()
    rise_db = jnp.where(rise_db < _HEADROOM_DB * 2, rise_db, 0)
    return highest(levels_db.ravel()) + gradient_only(
        rise_db * crossing.ravel()[jnp.argmax(levels_db)]
    )


def _sums(place: _States, bins: int, values: _States) -> Float[Array, "replicates bins"]:
    index = jnp.clip(jax.lax.stop_gradient(place).astype(jnp.int32), 0, bins)
    index += (bins + 1) * jnp.arange(REPLICATES, dtype=jnp.int32)[:, None]
    flat = jnp.zeros(REPLICATES * (bins + 1), values.dtype)
    flat = flat.at[index.ravel()].add(values.ravel(), mode="promise_in_bounds")
    return flat.reshape(REPLICATES, -1)[:, :bins]


def half_interval(parts: Float[Array, "*more replicates"]) -> Float[Array, "*more"]:
    """Half the width of a 95 % interval for the sum of the replicates' parts, by Student's law."""
    return STUDENT_95 * jnp.sqrt(REPLICATES * parts.var(axis=-1, ddof=1))


class Histogram(NamedTuple):
    """A curve through fine bins below the highest level, across each of which it is straight.

    `above` is each replicate's share of the time above each edge, and `half` is half of the 95 %
    interval of their sum. `shares` and `rises_db` carry the gradient: of the time in a bin, and of
    its levels, times that time. The second is 0.
    """

    top: Top
    origin_db: Float[Array, ""]
    above: Float[Array, "replicates edges"]
    shares: Float[Array, " bins"]
    rises_db: Float[Array, " bins"]
    half: Float[Array, " edges"]

    def exceedance(self, levels_db: Array) -> Array:
        return _exceedance(self, levels_db)

    def _parts(self, levels_db: Array) -> Float[Array, "replicates levels"]:
        place = jnp.minimum(_place(self.origin_db - levels_db), _BINS)
        edge = jnp.clip(place.astype(jnp.int32), 0, _BINS - 1)
        before = self.above[:, edge]
        parts = before + (place - edge) * (self.above[:, edge + 1] - before)
        return jnp.where(levels_db >= self.top.level_db, 0, parts)

    def without_replicates(self) -> "Histogram":
        """It is smaller, and keeps its interval."""
        return self._replace(above=self.above.sum(axis=0, keepdims=True))

    def span_db(self) -> tuple[Array, Array]:
        depth_db = jnp.where(self.shares > 0, BIN_DEPTHS_DB.astype(self.shares.dtype), 0).max()
        return self.origin_db - depth_db - 1, self.top.level_db

    def ceiling_percent(self) -> Array:
        return jnp.minimum(100 * self.shares.sum(), 100)

    def interval(self, levels_db: Array) -> tuple[Array, Array]:
        """At 95 %, in percent of time."""
        low, high = (self.bound(jnp.full_like(self.origin_db, spread)) for spread in (-1, 1))
        return low.exceedance(levels_db), high.exceedance(levels_db)

    def bound(self, spread: Array) -> "Histogram":
        """The histogram at one end of the interval, with the gradient of this one."""
        fixed = jax.lax.stop_gradient(self)
        above = fixed.above.sum(axis=0)
        # Where nearly every state is above, the few that are not bound the error.
        half = jnp.minimum(fixed.half, jnp.maximum(1 - above, 0))
        above = jnp.clip(above + spread * half, 0, 1)
        # A curve cannot rise with the level, so a bound at one level holds beyond it too.
        above = jnp.where(spread > 0, jax.lax.cummax(above), jax.lax.cummin(above, reverse=True))
        is_heard = fixed.top.level_db > NO_LEVEL_DB
        above = jnp.where(is_heard, above, 0)
        return self._replace(
            top=self.top._replace(
                level_db=jnp.where(is_heard, self.top.bound_db(spread), NO_LEVEL_DB)
            ),
            above=jnp.broadcast_to(above / len(self.above), self.above.shape),
            shares=jnp.diff(above[1:], prepend=0) + gradient_only(self.shares),
        )


def histogram_of(states: WeightedLevels) -> Histogram:
    origin_db = jax.lax.stop_gradient(states.levels_db.max())
    place = _bin_below(origin_db, states.levels_db)
    parts = _sums(place, _BINS, jax.lax.stop_gradient(states.weights))
    above = jnp.cumsum(jnp.pad(parts, ((0, 0), (1, 0))), axis=1)
    shares, rises_db = _with_gradients(parts.sum(axis=0), origin_db, states)
    top_share = states.weights.ravel()[jnp.argmax(states.levels_db)]
    top = states.top._replace(level_db=states.top.level_db + 0 * origin_db)
    # Above every state, the interval allows for three that were missed.
    half = jnp.maximum(half_interval(above.T), 3 * jax.lax.stop_gradient(top_share))
    return Histogram(top, origin_db, above, shares, rises_db, half)


def _bin_below(origin_db: Array, levels_db: Array) -> Array:
    place = jnp.minimum(_place(origin_db - levels_db), _BINS - 1)
    return jnp.where(levels_db > NO_LEVEL_DB, place, _BINS)


@jax.custom_jvp
def _with_gradients(shares: Array, origin_db: Array, states: WeightedLevels) -> tuple[Array, Array]:
    return shares, 0 * shares


def _with_gradients_jvp(
    primals: tuple[Array, Array, WeightedLevels], tangents: tuple[Array, Array, WeightedLevels]
) -> tuple[tuple[Array, Array], tuple[Array, Array]]:
    (shares, origin_db, states), moves = primals, tangents[2]
    place = _bin_below(origin_db, states.levels_db)
    by_shares, by_rises = (
        _sums(place, _BINS, values).sum(axis=0)
        for values in (
            instantiate_zeros(moves.weights),
            states.weights * instantiate_zeros(moves.levels_db),
        )
    )
    if is_moving(moves.crossing):
        gained, shift_db = _across_edges(shares, origin_db, states, states.weights * moves.crossing)
        by_shares, by_rises = by_shares + gained, by_rises + shares * shift_db
    return _with_gradients(*primals), (by_shares, by_rises)


_with_gradients.defjvp(_with_gradients_jvp, symbolic_zeros=True)


def _across_edges(
    shares: Array, origin_db: Array, states: WeightedLevels, flow: _States
) -> tuple[Array, Array]:
    """The time that each bin gains, and the rise of its level, as satellites cross edges.

    Near the highest levels, the band about an edge holds as much time as lies above the level. A
    difference in time across it is then far from a slope, so the difference in level is taken.
    """
    above, ends_db = jnp.cumsum(shares), _EDGE_DEPTHS_DB - _HEADROOM_DB
    at = np.minimum(np.searchsorted(ends_db, BIN_DEPTHS_DB), _BINS - 1)

    def on_side(levels_db: Array) -> tuple[Array, Array, Array]:
        place = _bin_below(origin_db + _HEADROOM_DB, levels_db)
        time, flowed = (jnp.cumsum(_sums(place, _BINS, x).sum(0)) for x in (states.weights, flow))
        index = jnp.minimum(jnp.searchsorted(time, above - shares / 2), _BINS - 1)
        return time[at], flowed[at], jnp.asarray(ends_db, shares.dtype)[index]

    wider, narrower = on_side(states.wider_db), on_side(states.narrower_db)
    time, flowed, depth_db = (first - second for first, second in zip(wider, narrower, strict=True))
    gained, shift_db = _blended(above, time, -depth_db)
    return jnp.diff(flowed * gained, prepend=0), flowed * shift_db


def _blended(above: Array, time: Array, rise_db: Array) -> tuple[Array, Array]:
    """Two curves differ by `time` at each level, or else by `rise_db` at each share `above`.

    For each unit of that time, this gives how much counts as time, and how much as a rise in dB.
    """
    small = (_KERNEL_SHARE * above) ** 2
    scale = 1 / (time**2 + small + 1e-30)
    return small * scale, rise_db * time * scale


def difference_of(curve: Histogram, after: Histogram, before: Histogram) -> tuple[Array, ...]:
    """`after` less `before`, as a change in the `shares`, `rises_db` and top level of `curve`."""
    above, depths_db = jnp.cumsum(curve.shares), jnp.asarray(_EDGE_DEPTHS_DB, curve.shares.dtype)

    def on_side(side: Histogram) -> tuple[Array, Array]:
        depth_db = jnp.interp(above - curve.shares / 2, jnp.cumsum(side.shares), depths_db)
        levels_db = side.origin_db - depth_db
        # A curve has no level for more time than it has in all.
        levels_db = jnp.maximum(levels_db, side.span_db()[0])
        return side._parts(curve.origin_db - depths_db).sum(axis=0), levels_db

    time, rise_db = map(jnp.subtract, on_side(after), on_side(before))
    is_heard = jnp.minimum(after.top.level_db, before.top.level_db) > NO_LEVEL_DB
    gained, shift_db = _blended(above, time, jnp.where(is_heard, rise_db, 0))
    # Below the lowest level, no time can rise.
    gained = jnp.where(above < above[-1], gained, 1)
    top_db = jnp.where(is_heard, after.top.level_db - before.top.level_db, 0)
    return jnp.diff(time * gained, prepend=0), curve.shares * time * shift_db, top_db


def _place(depth_db: Array) -> Array:
    return _BINS_A_NEPER * log(1 + jnp.maximum(depth_db, 0) * (1 / _GRADING_DB))


@jax.custom_jvp
def _exceedance(curve: Histogram, levels_db: Array) -> Array:
    return jnp.minimum(100 * curve._parts(levels_db).sum(axis=0), 100)


def _exceedance_jvp(
    primals: tuple[Histogram, Array], tangents: tuple[Histogram, Array]
) -> tuple[Array, Array]:
    """The gradient is that of a kernel-smoothed curve, whose width follows the curve's slope."""
    (curve, levels_db), (by_curve, by_levels) = primals, tangents
    percent, above = _exceedance(*primals), curve.above.sum(axis=0)
    share, depths_db = percent / 100, BIN_DEPTHS_DB.astype(levels_db.dtype)
    edge = jnp.minimum(_place(curve.origin_db - levels_db), _BINS).astype(jnp.int32)
    reach = _KERNEL_SHARE * jnp.minimum(share, above[-1] - share)
    reach = jnp.clip(_KERNEL_HALVES * curve.half[edge], reach / 6, reach)
    ends = jnp.searchsorted(above[1:], jnp.stack([share - reach, share + reach]))
    upper_db, lower_db = jnp.asarray(depths_db)[jnp.minimum(ends, _BINS - 1)]
    depth_db = curve.origin_db - levels_db
    # The nearer end decides: the other may lie beyond a gap in the levels.
    width_db = jnp.minimum(jnp.abs(depth_db - upper_db), jnp.abs(lower_db - depth_db))
    width_db = jnp.maximum(width_db, 2 * (jnp.abs(depth_db) + _GRADING_DB) / _BINS_A_NEPER)[:, None]
    x = jnp.clip((depth_db[:, None] - depths_db) / width_db, -1, 1)
    step, kernel = 0.5 + x * (0.75 - 0.25 * x**2), 0.75 * (1 - x**2) / width_db
    tangent = -jnp.dot(kernel, curve.shares, precision="highest") * instantiate_zeros(by_levels)
    for weights, by_bins in ((step, by_curve.shares), (kernel, by_curve.rises_db)):
        if is_moving(by_bins):
            tangent += jnp.dot(weights, by_bins, precision="highest")
    return percent, 100 * tangent


_exceedance.defjvp(_exceedance_jvp, symbolic_zeros=True)
