"""The chance that a bin of sites exceeds a level, with an estimate of its error.

A site exceeds when pointing error brings the victim inside some angle θ, which depends on its path
gain. Within a bin, the separation A less θ has a narrow spread. Its variance is added to the
pointing error's, and its skew and kurtosis shift the result (Cornish and Fisher). That leaves one
Rice tail for each bin, level and class. Angles here are in standard deviations of the error.
"""

import functools
import math
from collections.abc import Sequence
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxint.backend.fusion import fusion_barrier
from jaxint.backend.loops import map_in_chunks
from jaxint.models.vsat_uplink.bins import Bins, Extent
from jaxint.models.vsat_uplink.pointing import Bound, Pointing, downlink_rise_db
from jaxint.numerics.decibels import from_db
from jaxint.numerics.elementary import clip, exp, polynomial
from jaxint.numerics.moments import DEGREE, powers_of
from jaxint.numerics.rice import rice_cdf_parts

_LEVELS_PER_STEP = 8
# A site exceeds for certain where θ is this far beyond its separation.
_CERTAIN_SIGMAS = 12


class BinnedChance(NamedTuple):
    """For each level. All but `chance` are estimates of size, and carry no gradient."""

    chance: Array
    error: Array
    slope_per_db: Array
    slope_error_per_db: Array


class _Spread(NamedTuple):
    """Central moments of A - θ over a bin's sites."""

    second: Array
    third: Array
    fourth: Array


class _Shape(NamedTuple):
    """θ across a bin: at its edges, and how far it sags under the line between them."""

    lower: Array
    upper: Array
    bend: Array
    dispersion: Array
    radius: Array
    width_db: Array


def binned_chance_above(
    bins: Bins, extent: Extent, pointing: Pointing, levels_dbw_hz: Array
) -> BinnedChance:
    """The chance of exceeding each level, and how far it and its slope may be off."""
    allowed_dbi = levels_dbw_hz - pointing.feed_dbw_hz
    at_bound = functools.partial(_at_bound, bins, extent, pointing, allowed_dbi)
    # Rounding in the moments swamps a pointing error far smaller than the range of separations.
    range_deg = extent.most.separation_deg - extent.least.separation_deg
    applies = pointing.sigma_deg > jnp.maximum(range_deg / 20, 1e-3)
    if (fall := pointing.stretches.usual_fall()) is not None:
        found = at_bound(Bound(fall, pointing.first_bound >> 1, is_top=False), is_lobed=False)
        applies &= pointing.bounds == 1
    else:
        found = pointing.sum_over_bounds(at_bound)
    return found._replace(error=jnp.where(applies, found.error, 1))


def _at_bound(
    bins: Bins,
    extent: Extent,
    pointing: Pointing,
    allowed_dbi: Array,
    bound: Bound,
    *,
    is_lobed: bool = True,
) -> BinnedChance:
    per_sigma, (gain_axis, *downlink_axis) = 1 / pointing.sigma_deg, bins.axes
    gains_db = gain_axis.centres + gain_axis.width * _edges_and_mean(bins.moment(0, 1))
    offset = (bins.middle_deg + bins.moment(1)) * per_sigma
    terms = _multinomial_terms(bins, per_sigma)

    def at_levels(allowed_dbi: Array) -> BinnedChance:
        thresholds_dbi, width_db = allowed_dbi[:, None] - gains_db[:, None], gain_axis.width
        place, square = bins.moment(0, 1), bins.moment(0, 2)
        for axis in downlink_axis:
            # At one level the downlink term is a further path gain, which widens the bin.
            assert extent.most.downlink_db is not None
            strongest = from_db(extent.most.downlink_db + pointing.peak_dbi - allowed_dbi)
            powers = axis.centres + axis.width * _edges_and_mean(bins.moment(0, 0, 1))
            rises_db = fusion_barrier(downlink_rise_db(powers[:, None] * strongest[:, None]))
            thresholds_dbi -= rises_db
            width_db += rises_db[2] - rises_db[0]
            part, rest = gain_axis.width / width_db, 1 - gain_axis.width / width_db
            place = part * place + rest * bins.moment(0, 0, 1)
            square = part * (part * square + 2 * rest * bins.moment(0, 1, 1))
            square += rest**2 * bins.moment(0, 0, 2)

        angles_deg, signs = bound.at(thresholds_dbi)
        angles = angles_deg * per_sigma
        if downlink_axis:
            angles = jnp.minimum(angles, offset + _CERTAIN_SIGMAS)
        lower, at_mean, upper = fusion_barrier(angles)
        rise = upper - lower
        bend = (lower + upper) / 2 + rise * place - at_mean
        # 0 where a bin's sites are all at their mean, and 1 where they are all at its edges.
        dispersion = (square - place**2) / jnp.maximum(0.25 - place**2, 1e-3)
        shape = _Shape(lower, upper, bend, dispersion, at_mean + bend * dispersion, width_db)
        spread = _spread_of(terms, [rise * part, rise * rest] if downlink_axis else [rise])
        whole, tail = rice_cdf_parts(*_equivalent_site(shape.radius, offset, spread))

        fixed = jax.lax.stop_gradient((shape, offset, spread))
        # Three angles can lie in line by chance where a lobe's top falls inside the bin.
        at_top = signs[0] != signs[2] if is_lobed else None
        if downlink_axis:
            corners = None if is_lobed else pointing.pattern.corners_deg() * per_sigma
            scatter = jnp.sqrt(jnp.abs(bins.moment(2) - bins.moment(1) ** 2)) * per_sigma
            more = jax.lax.stop_gradient((corners, scatter, tail))
            sizes = _wide_bin_errors(*fixed, at_top, *more)
        else:
            sizes = _errors(*fixed, at_top)
        # The upper edge decides: the strongest sites may pass a threshold that the mean does not.
        sign = fusion_barrier(signs[2])
        share = jnp.where(sign == 0, 0, jax.lax.stop_gradient(bins.share))
        return BinnedChance(
            jnp.where(sign == 0, 0, sign * bins.share * (whole + tail)).sum(axis=-1),
            *((share * size).sum(axis=-1) for size in sizes),
        )

    return map_in_chunks(at_levels, allowed_dbi, _LEVELS_PER_STEP)


def _edges_and_mean(place: Array) -> Array:
    """Rows for each bin's lower edge, its mean place and its upper edge."""
    edges, is_mean = np.array([[[-0.5], [0], [0.5]], [[0], [1], [0]]], place.dtype)
    return edges + is_mean * place


def _multinomial_terms(bins: Bins, per_sigma: Array) -> Array:
    """The moments, each with its factor in a power of A - θ."""
    powers = np.array(powers_of(1 + len(bins.axes)))
    ways = [math.factorial(sum(row)) / math.prod(map(math.factorial, row)) for row in powers]
    scales = jnp.asarray(ways * (-1) ** powers[:, 1:].sum(axis=1), per_sigma.dtype)
    for power in range(DEGREE):
        scales *= jnp.where(powers[:, 0] > power, per_sigma, 1)
    return bins.moments * scales[:, None]


def _spread_of(terms: Array, rises: Sequence[Array]) -> _Spread:
    """Takes θ as straight across the bin, with one of `rises` along each axis."""
    rows = powers_of(1 + len(rises))

    def moment(degree: int, *chosen: int) -> Array:
        if len(chosen) == len(rises):
            return terms[rows.index((degree, *chosen))]
        inner = [moment(degree - power, *chosen, power) for power in range(degree + 1)]
        return polynomial(inner, rises[len(chosen)])

    mean, square, cube, fourth = (fusion_barrier(moment(n)) for n in range(1, DEGREE + 1))
    return _Spread(
        clip(square - mean**2, 0, np.inf),
        cube - mean * (3 * square - 2 * mean**2),
        fourth - mean * (4 * cube - mean * (6 * square - 3 * mean**2)),
    )


def _equivalent_site(radius: Array, offset: Array, spread: _Spread) -> tuple[Array, Array]:
    """The radius and offset of one site that exceeds as often as a whole bin."""
    scale = jax.lax.rsqrt(1 + spread.second)
    skew = spread.third * scale**3
    kurtosis = (spread.fourth - 3 * spread.second**2) * scale**4
    radius, offset = radius * scale, offset * scale
    z = clip(radius - offset, -6, 6)
    shift = skew * (z * z - 1) / 6 + z * (
        kurtosis * (z * z - 3) / 24 - skew**2 * (4 * z * z - 7) / 36
    )
    # The series runs wild far from a wide bin, where the true effect is nil.
    shift = clip(shift, -0.5, 0.5)
    # The wider error also spreads across the line between the satellites; take that back.
    shift -= spread.second * scale**2 * offset / (2 * offset**2 + 0.01)
    return fusion_barrier(radius), fusion_barrier(clip(offset + shift, 0, np.inf))


def _errors(
    shape: _Shape,
    offset: Array,
    spread: _Spread,
    at_top: Array | None,
    most_distance: Array | None = None,
) -> list[Array]:
    """The error of a bin's chance, the size of its slope, and the error of that slope.

    Each is the highest density near the radius, times how far that radius may be off or moves.
    They are estimates, not bounds. Their factors keep the true errors of every accepted level
    within the promise in the random trials of `benchmarks/bin_accuracy.py`; run those after
    changing one.
    """
    rise, bend = jnp.abs(shape.upper - shape.lower), jnp.abs(shape.bend)
    distance, fourth = jnp.abs(shape.radius - offset), jnp.abs(spread.fourth)
    # The caps are never reached; they let XLA fuse the roots into one kernel.
    extent = jnp.minimum(jnp.sqrt(fourth / (spread.second + 1e-6)), 1e9)
    outer = shape.radius + rise / 2
    flatness = jnp.minimum(jax.lax.rsqrt(1 + 2 * np.pi * outer * offset), 2)
    nearest = jnp.maximum(distance - (rise + extent) / 2, 0)
    if most_distance is not None:
        nearest = jnp.minimum(nearest, most_distance)
    density = fusion_barrier(outer * flatness * exp(-(nearest**2) / (2 + 2 * spread.second)))

    from_corners, slope_from_corners = 2.5 * bend * jnp.sqrt(jnp.abs(shape.dispersion)), 2 * bend
    if at_top is not None:
        from_corners += jnp.where(at_top, rise / 8, 0)
        slope_from_corners += jnp.where(at_top, rise / 2, 0)
    from_fifth_moment = fourth * extent * (3 + jnp.minimum(distance, 6) ** 4) / 200
    # Close to the axis, a spread of θ no longer acts like a spread of A.
    from_axis = 2 * (rise**2 / 12 + spread.second) * flatness**3
    from_spread = fusion_barrier(from_fifth_moment + from_axis)
    slope_error = slope_from_corners + from_spread * rise * (1 + jnp.minimum(distance, 6))
    per_db = density / shape.width_db
    return [density * (from_corners + from_spread), per_db * rise, per_db * slope_error]


def _wide_bin_errors(
    shape: _Shape,
    offset: Array,
    spread: _Spread,
    at_top: Array | None,
    corners: Array | None,
    scatter: Array,
    tail: Array,
) -> list[Array]:
    """`_errors` where the downlink term can make a bin of any width.

    `scatter` is the standard deviation of its sites' separations.
    """
    lower, upper = jnp.minimum(shape.lower, shape.upper), jnp.maximum(shape.lower, shape.upper)
    bend = jnp.abs(shape.bend)
    is_smooth = bend < 0.2 * (upper - lower)
    if corners is not None:
        for corner in (0, *corners):
            is_smooth &= (corner < lower - 1e-3) | (corner > upper + 1e-3)
        # The bend of a smooth θ is allowed for, which leaves only a higher order.
        left = jnp.minimum(4 * bend / (upper - lower + 1e-9) + 0.15 * (upper - lower), 1)
        shape = shape._replace(bend=jnp.where(is_smooth, left * bend, bend))
    gap = jnp.maximum(jnp.maximum(lower - offset - 1, offset - upper) - 2 * scatter, 0)
    error, *slopes = _errors(shape, offset, spread, at_top, jnp.where(is_smooth, np.inf, gap))
    # However wild θ is across a bin, it matters only if it comes near the separation.
    most = exp(-(gap**2) / 2)
    return [
        jnp.minimum(error, most) + jnp.maximum(jnp.abs(tail) - most, 0),
        *(jnp.minimum(size, 10 * most) for size in slopes),
    ]
