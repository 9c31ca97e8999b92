"""The chance that pointing error lifts one terminal above a level (eq. 25 to 29), for any pattern.

The angles at which a pattern is above a threshold have two bounds on each of its stretches:
number 2k is the top of stretch k, and 2k + 1 is where it crosses the threshold. The chance is a
signed sum of the Rice distribution at those bounds that pointing error can reach.
"""

import functools
from collections.abc import Callable
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxint.backend.loops import sum_to
from jaxint.backend.precision import Tree, by_precision
from jaxint.models.terminal_network.paths import Paths
from jaxint.models.terminal_network.terminals import Emitter
from jaxint.numerics.decibels import from_db, sum_db, to_db
from jaxint.numerics.elementary import clip
from jaxint.numerics.rice import rice_cdf_parts
from jaxint.radio.antennas.pattern import Pattern, Stretches

# Pointing errors beyond this many standard deviations have a chance of 1e-14.
_REACH_SIGMAS = 8
_UNDER_ANY_GAIN_DBI = -1e3
_ROUNDING_DB = 1e-3
# The angles tried for the highest gain, and what may lie between them.
_ANGLES_TRIED, _BETWEEN_DB = 256, 0.5


class Bound(NamedTuple):
    stretches: Stretches
    stretch: Array
    is_top: Array | bool

    def at(self, threshold_dbi: Array) -> tuple[Array, Array]:
        """The angle in degrees, and its sign in the sum: 0 if the stretch stays too low."""
        top_deg = self.stretches.top_deg(self.stretch)
        crossing_deg = self.stretches.crossing_deg(self.stretch, threshold_dbi)
        sign = jnp.sign(crossing_deg - top_deg)
        return jnp.where(self.is_top, top_deg, crossing_deg), jnp.where(self.is_top, -sign, sign)


class Pointing(NamedTuple):
    """A terminal class with its pointing error, and the bounds within its reach."""

    feed_dbw_hz: Array
    peak_dbi: Array
    sigma_deg: Array
    pattern: Pattern
    stretches: Stretches
    first_bound: Array
    bounds: Array

    def sum_over_bounds(self, term: Callable[[Bound], Tree]) -> Tree:
        """`term(bound)` gives a tree of arrays; each is summed."""

        def at_index(index: Array) -> Tree:
            number = self.first_bound + index
            return term(Bound(self.stretches, number >> 1, (number & 1) == 0))

        return sum_to(at_index, self.bounds)

    def chance_above(self, paths: Paths, levels_dbw_hz: Array) -> Array:
        """A level is an e.i.r.p. density sent from the beam centre. It broadcasts against paths."""
        allowed_db = levels_dbw_hz - self.feed_dbw_hz
        threshold_dbi = allowed_db - paths.uplink_db
        is_certain: Array | bool = False
        if paths.downlink_db is not None:
            used_db = paths.downlink_db + self.peak_dbi - allowed_db
            is_certain = used_db >= 0
            threshold_dbi -= downlink_rise_db(from_db(jnp.minimum(used_db, 0)))
        operands = (threshold_dbi, paths.separation_deg, 1 / self.sigma_deg)
        whole, tail = self.sum_over_bounds(functools.partial(_at_bound, operands))
        return jnp.where(is_certain, 1, whole + tail)

    def highest_gain_dbi(self, least_deg: Array, most_deg: Array) -> Array:
        """At least the highest gain that pointing error can reach from these separations."""
        near_deg = jnp.maximum(least_deg - _REACH_SIGMAS * self.sigma_deg, 0)
        far_deg = most_deg + _REACH_SIGMAS * self.sigma_deg
        along = np.linspace(0, 1, _ANGLES_TRIED, dtype=near_deg.dtype)
        corners_deg = jnp.clip(self.pattern.corners_deg(), near_deg, far_deg)
        angles_deg = jnp.append(near_deg + (far_deg - near_deg) * along, corners_deg)
        return self.pattern.gain_dbi(angles_deg).max() + _BETWEEN_DB

    def level_range_dbw_hz(self, paths: Paths) -> Array:
        """Two rows: the level that each point always exceeds, and the one that it never does."""
        reach = np.array([[_REACH_SIGMAS], [-_REACH_SIGMAS]], paths.separation_deg.dtype)
        far_deg, near_deg = ends_deg = jnp.maximum(paths.separation_deg + reach * self.sigma_deg, 0)

        def is_within(bound: Bound) -> Array:
            angle_deg, _ = bound.at(jnp.asarray(_UNDER_ANY_GAIN_DBI, near_deg.dtype))
            return ((near_deg <= angle_deg) & (angle_deg <= far_deg)).astype(near_deg.dtype)

        ends_db = paths.uplink_db + self.pattern.gain_dbi(ends_deg)
        if paths.downlink_db is not None:
            ends_db = sum_db(ends_db, paths.downlink_db + self.peak_dbi)
        # The ends hold the extremes only where no top or null lies between them.
        spare_db = jnp.where(self.sum_over_bounds(is_within) > 0, np.inf, _ROUNDING_DB)
        return self.feed_dbw_hz + jnp.stack(
            [ends_db.min(axis=0) - spare_db, ends_db.max(axis=0) + spare_db]
        )


def downlink_rise_db(used: Array) -> Array:
    """The gain that the uplink's path has in effect, where the downlink uses a part of the level.

    Pointing error leaves the downlink term alone.
    """
    return -to_db(clip(1 - used, 1e-15, 1))


def pointing_of(emitter: Emitter, least_deg: Array, most_deg: Array) -> Pointing:
    """For sites that see the satellites between `least_deg` and `most_deg` apart."""
    # A width just above rounding spares perfect pointing a formula of its own.
    sigma_deg = clip(emitter.pointing_sigma_deg, by_precision(least_deg, 1e-5, 1e-9), jnp.inf)
    stretches, nearest_deg = emitter.pattern.stretches(), least_deg - _REACH_SIGMAS * sigma_deg
    first = stretches.index_at(nearest_deg)
    last = stretches.index_at(most_deg + _REACH_SIGMAS * sigma_deg)
    first_bound = 2 * first + (stretches.top_deg(first) <= jnp.maximum(nearest_deg, 0))
    bounds = 2 * last + 2 - first_bound
    return Pointing(
        emitter.feed_dbw_hz(),
        emitter.peak_dbi(),
        sigma_deg,
        emitter.pattern,
        stretches,
        first_bound,
        bounds,
    )


def _at_bound(operands: tuple[Array, Array, Array], bound: Bound) -> tuple[Array, Array]:
    threshold_dbi, separation_deg, per_sigma = operands
    angle_deg, sign = bound.at(threshold_dbi)
    whole, tail = rice_cdf_parts(angle_deg * per_sigma, separation_deg * per_sigma)
    return sign * whole, sign * tail
