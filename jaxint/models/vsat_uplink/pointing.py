"""The chance that pointing error lifts one terminal above a level (eq. 25 to 29), for any pattern."""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax.numpy as jnp
from jax import Array

from jaxint.models.uplink.paths import Paths
from jaxint.models.uplink.terminals import Emitter
from jaxint.numerics.batching import bounded_sum
from jaxint.numerics.decibels import from_db, to_db
from jaxint.numerics.precision import by_precision
from jaxint.numerics.rice import rice_cdf_parts
from jaxint.radio.antennas.pattern import Pattern, Stretch

# Pointing errors beyond this many standard deviations have a chance of 1e-14.
_REACH_SIGMAS = 8


class Reach(NamedTuple):
    """The bounds of the angles above a threshold, as far as pointing error can reach them.

    Stretch k of the pattern has two bounds: number 2k is its top, and 2k + 1 is where it crosses
    the threshold. The chance of lying above is a signed sum of the Rice distribution at each.
    """

    first_bound: Array
    bounds: Array


def sigma_deg_of(emitter: Emitter) -> Array:
    """At least a width just above rounding, so that perfect pointing needs no formula of its own."""
    sigma_deg = emitter.pointing_sigma_deg
    return jnp.maximum(sigma_deg, by_precision(sigma_deg, 1e-5, 1e-9))


def reach_of(emitter: Emitter, least_deg: Array, most_deg: Array) -> Reach:
    """For sites that see the satellites between `least_deg` and `most_deg` apart."""
    margin_deg = _REACH_SIGMAS * sigma_deg_of(emitter)
    nearest_deg = jnp.maximum(least_deg - margin_deg, 0)
    first = emitter.pattern.stretch_index(nearest_deg)
    last = emitter.pattern.stretch_index(most_deg + margin_deg)
    first_bound = 2 * first + (emitter.pattern.stretch(first).top_deg <= nearest_deg)
    return Reach(first_bound, 2 * last + 2 - first_bound)


class Bound(NamedTuple):
    stretch: Stretch
    is_top: Array | bool

    def at(self, threshold_dbi: Array) -> tuple[Array, Array]:
        """The angle in degrees, and its sign in the sum: 0 if the stretch stays too low."""
        top_deg, crossing_deg = self.stretch.top_deg, self.stretch.crossing_deg(threshold_dbi)
        sign = jnp.sign(crossing_deg - top_deg)
        return jnp.where(self.is_top, top_deg, crossing_deg), jnp.where(self.is_top, -sign, sign)


def sum_over_bounds(
    term: Callable[[Any, Bound], tuple[Array, Array]],
    operands: Any,
    emitter: Emitter,
    reach: Reach,
    like: Array,
) -> tuple[Array, Array]:
    """`term(operands, bound)` gives two arrays shaped like `like`; each is summed."""

    def at_index(values: tuple[Any, Pattern, Array], index: Array) -> tuple[Array, Array]:
        operands, pattern, first_bound = values
        number = first_bound + index
        return term(operands, Bound(pattern.stretch(number >> 1), (number & 1) == 0))

    most, zeros = 2 * emitter.pattern.most_stretches(), jnp.zeros_like(like)
    values = (operands, emitter.pattern, reach.first_bound)
    return bounded_sum(at_index, most, values, (zeros, zeros), reach.bounds)


def chance_above(emitter: Emitter, reach: Reach, paths: Paths, levels_dbw_hz: Array) -> Array:
    """Shaped (levels, points). A level is an e.i.r.p. density sent from the beam centre."""
    allowed_db = levels_dbw_hz[:, None, None] - emitter.feed_dbw_hz()
    threshold_dbi = allowed_db - paths.uplink_db
    is_certain = jnp.asarray(False)
    if paths.downlink_db is not None:
        used_db = paths.downlink_db + emitter.peak_dbi() - allowed_db
        is_certain = used_db >= 0
        threshold_dbi += to_db(jnp.maximum(1 - from_db(jnp.minimum(used_db, 0)), 1e-15))
    operands = (threshold_dbi, paths.separation_deg, 1 / sigma_deg_of(emitter))
    whole, tail = sum_over_bounds(_at_bound, operands, emitter, reach, threshold_dbi)
    return jnp.where(is_certain, 1, whole + tail)


def _at_bound(operands: tuple[Array, Array, Array], bound: Bound) -> tuple[Array, Array]:
    threshold_dbi, separation_deg, per_sigma = operands
    angle_deg, sign = bound.at(threshold_dbi)
    whole, tail = rice_cdf_parts(angle_deg * per_sigma, separation_deg * per_sigma)
    return sign * whole, sign * tail
