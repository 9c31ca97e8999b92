"""Thousands of sites reduced to a few dozen bins of path gain, with an estimate of the error.

A site exceeds a level when its pointing error brings the victim inside some angle θ, which
depends on its path gain. Within a bin, the separation A less θ has a narrow spread. Its variance
is added to the pointing error's, and its skew and kurtosis shift the result (Cornish and Fisher).
That leaves one Rice tail for each bin, level and class.
"""

import math
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxint.models.uplink.paths import Paths
from jaxint.models.uplink.terminals import Emitter
from jaxint.models.vsat_uplink.pointing import Bound, Reach, sigma_deg_of, sum_over_bounds
from jaxint.numerics.batching import map_in_chunks
from jaxint.numerics.elementary import clip, polynomial
from jaxint.numerics.fusion import stored
from jaxint.numerics.moments import POWERS, add_powers
from jaxint.numerics.rice import rice_cdf_parts

_LEAST_WIDTH_DB = 0.01
_LEAST_SHARE = 1e-14
_LEVELS_PER_STEP = 8


class Extent(NamedTuple):
    """The range of the sites' path gains and separations. It carries no gradient."""

    least_db: Array
    most_db: Array
    least_deg: Array
    most_deg: Array


class Bins(NamedTuple):
    """`gains_db` has rows for each bin's lower edge, mean and upper edge.

    `moments` has a row for each of `POWERS`: of place, -1/2 to 1/2, and of A less `middle_deg`.
    """

    share: Array
    centres_db: Array
    width_db: Array
    moments: Array
    middle_deg: Array

    def moment(self, place_power: int, separation_power: int) -> Array:
        return self.moments[POWERS.index((place_power, separation_power))]


def bin_sites(paths: Paths, share: Array, extent: Extent, count: int) -> Bins:
    """Sites come in chunks, one a row."""
    width_db = jnp.maximum((extent.most_db - extent.least_db) / (count - 0.5), _LEAST_WIDTH_DB)
    first_db, middle_deg = extent.least_db + width_db / 4, (extent.least_deg + extent.most_deg) / 2
    per_db = 1 / width_db

    def add_chunk(sums: Array, chunk: tuple[Array, Array, Array]) -> tuple[Array, None]:
        gain_db, separation_deg, share = chunk
        position = (gain_db - first_db) * per_db
        index = jnp.clip((position + 0.5).astype(jnp.int32), 0, count - 1)
        return add_powers(sums, index, position - index, separation_deg - middle_deg, share), None

    sums = jax.lax.scan(
        jax.checkpoint(add_chunk, prevent_cse=False),
        jnp.zeros((count, len(POWERS)), share.dtype),
        (paths.uplink_db, paths.separation_deg, share),
    )[0].T
    moments = sums / jnp.maximum(sums[0], _LEAST_SHARE)
    return Bins(sums[0], first_db + width_db * jnp.arange(count), width_db, moments, middle_deg)


def binned_chance_above(
    bins: Bins, extent: Extent, emitter: Emitter, reach: Reach, levels_dbw_hz: Array
) -> tuple[Array, Array]:
    """The chance of exceeding each level, and an estimate of its absolute error."""
    allowed_dbi, sigma_deg = levels_dbw_hz - emitter.feed_dbw_hz(), sigma_deg_of(emitter)
    operands = (bins, sigma_deg, allowed_dbi)
    # Rounding in the moments swamps a pointing error far smaller than the spread of separations.
    applies = sigma_deg > jnp.maximum((extent.most_deg - extent.least_deg) / 20, 1e-3)
    if emitter.pattern.mostly_falls():
        stretch = emitter.pattern.stretch(reach.first_bound >> 1, False)
        chance, error = _at_bound(operands, Bound(stretch, False))
        applies &= reach.bounds == 1
    else:
        chance, error = sum_over_bounds(_at_bound, operands, emitter, reach, allowed_dbi)
    return chance, jnp.where(applies, error, 1)


def _at_bound(operands: tuple[Bins, Array, Array], bound: Bound) -> tuple[Array, Array]:
    bins, sigma_deg, allowed_dbi = operands
    place, per_sigma = bins.moment(1, 0), 1 / sigma_deg
    # 0 where a bin's sites are all at their mean, and 1 where they are all at its edges.
    dispersion = (bins.moment(2, 0) - place**2) / jnp.maximum(0.25 - place**2, 1e-3)
    gains_db = bins.centres_db + bins.width_db * jnp.stack([-0.5 + 0 * place, place, 0.5 + 0 * place])
    offset = (bins.middle_deg + bins.moment(0, 1)) * per_sigma
    binomials = np.array([(-1) ** p * math.comb(p + q, p) for p, q in POWERS], place.dtype)
    separation_powers = np.array([q for _, q in POWERS])
    scales = binomials * jnp.stack([per_sigma**q for q in range(5)])[separation_powers]
    coefficients = bins.moments * scales[:, None]

    def at_levels(allowed_dbi: Array) -> tuple[Array, Array]:
        angles_deg, signs = bound.at(allowed_dbi[:, None] - gains_db[:, None])
        lower, at_mean, upper = stored(angles_deg * per_sigma)
        slope = upper - lower
        bend = (lower + upper) / 2 + slope * place - at_mean
        spread = _spread_of(coefficients, slope)
        radius = at_mean + bend * dispersion
        whole, tail = rice_cdf_parts(*map(stored, _equivalent_site(radius, offset, spread)))
        error = _error_of(*jax.lax.stop_gradient((radius, offset, spread, slope, jnp.abs(bend) * jnp.sqrt(jnp.abs(dispersion)))))
        # The bin's strongest sites may pass the threshold although its mean does not.
        sign = signs[2]
        return (
            jnp.where(sign == 0, 0, sign * bins.share * (whole + tail)).sum(axis=-1),
            jnp.where(sign == 0, 0, jax.lax.stop_gradient(bins.share) * error).sum(axis=-1),
        )

    return map_in_chunks(at_levels, allowed_dbi, _LEVELS_PER_STEP)


class _Spread(NamedTuple):
    """Central moments of A - θ over a bin's sites, in standard deviations of the pointing error."""

    second: Array
    third: Array
    fourth: Array


def _spread_of(coefficients: Array, slope: Array) -> _Spread:
    mean, square, cube, fourth = (
        stored(polynomial([coefficients[POWERS.index((p, n - p))] for p in range(n + 1)], slope))
        for n in range(1, 5)
    )
    return _Spread(
        clip(square - mean**2, 0, jnp.inf),
        cube - mean * (3 * square - 2 * mean**2),
        fourth - mean * (4 * cube - mean * (6 * square - 3 * mean**2)),
    )


def _equivalent_site(radius: Array, offset: Array, spread: _Spread) -> tuple[Array, Array]:
    """The radius and offset of one site that exceeds as often as a whole bin."""
    scale = clip(jax.lax.rsqrt(1 + spread.second), 0, 1)
    skew = spread.third * scale**3
    kurtosis = (spread.fourth - 3 * spread.second**2) * scale**4
    radius, offset = radius * scale, offset * scale
    z = clip(radius - offset, -6, 6)
    shift = skew * (z * z - 1) / 6 + z * (kurtosis * (z * z - 3) / 24 - skew**2 * (4 * z * z - 7) / 36)
    # The series runs wild far from a wide bin, where the true effect is nil.
    shift = clip(shift, -0.5, 0.5)
    # The wider error also spreads across the line between the satellites; take that back.
    shift -= spread.second * scale**2 * offset / (2 * offset**2 + 0.01)
    return radius, clip(offset + shift, 0, jnp.inf)


def _error_of(radius: Array, offset: Array, spread: _Spread, slope: Array, bend: Array) -> Array:
    """The density near the radius, times how far that radius may be off."""
    slope, distance, fourth = jnp.abs(slope), jnp.abs(radius - offset), jnp.abs(spread.fourth)
    extent = jnp.minimum(jnp.sqrt(fourth / (spread.second + 1e-6)), 1e3)
    fifth_order = fourth * extent * (3 + jnp.minimum(distance, 6) ** 4) * C[0]
    outer = radius + slope / 2
    flatness = jnp.minimum(jax.lax.rsqrt(1 + 2 * np.pi * outer * offset), 1)
    # Close to the axis, a spread of θ no longer acts like a spread of A.
    near_axis = (slope**2 / 12 + spread.second) * flatness**3 * C[1]
    nearest = jnp.maximum(distance - C[3] * slope - extent * C[4], 0)
    density = outer * flatness * jnp.exp(-(nearest**2) / (2 + 2 * spread.second))
    return density * (bend * C[2] + fifth_order + near_axis)
C = [1/200, 2, 2.5, .5, .5]
