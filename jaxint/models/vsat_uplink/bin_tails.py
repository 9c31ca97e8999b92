"""The chance that a bin of sites exceeds a level, with an estimate of its error.

A site exceeds when pointing error brings the victim inside some angle θ, which depends on its path
gain. Within a bin, the separation A less θ has a narrow spread. Its variance is added to the
pointing error's, and its skew and kurtosis shift the result (Cornish and Fisher). That leaves one
Rice tail for each bin, level and class. Angles here are in standard deviations of the error.
"""

import functools
import math
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxint.models.vsat_uplink.bins import Bins, Extent
from jaxint.models.vsat_uplink.pointing import Bound, Pointing
from jaxint.numerics.batching import map_in_chunks
from jaxint.numerics.elementary import clip, polynomial
from jaxint.numerics.exponentials import exp
from jaxint.numerics.fusion import fusion_barrier
from jaxint.numerics.moments import POWERS
from jaxint.numerics.rice import rice_cdf_parts

_LEVELS_PER_STEP = 8


class _Spread(NamedTuple):
    """Central moments of A - θ over a bin's sites."""

    second: Array
    third: Array
    fourth: Array


def binned_chance_above(
    bins: Bins, extent: Extent, pointing: Pointing, levels_dbw_hz: Array
) -> tuple[Array, Array]:
    """The chance of exceeding each level, and an estimate of its absolute error."""
    allowed_dbi = levels_dbw_hz - pointing.feed_dbw_hz
    operands = (bins, 1 / pointing.sigma_deg, allowed_dbi)
    # Rounding in the moments swamps a pointing error far smaller than the range of separations.
    applies = pointing.sigma_deg > jnp.maximum((extent.most_deg - extent.least_deg) / 20, 1e-3)
    if (fall := pointing.stretches.usual_fall()) is not None:
        chance, error = _at_bound(
            operands, Bound(fall, pointing.first_bound >> 1, is_top=False), is_lobed=False
        )
        applies &= pointing.bounds == 1
    else:
        chance, error = pointing.sum_over_bounds(functools.partial(_at_bound, operands))
    return chance, jnp.where(applies, error, 1)


def _at_bound(
    operands: tuple[Bins, Array, Array], bound: Bound, *, is_lobed: bool = True
) -> tuple[Array, Array]:
    bins, per_sigma, allowed_dbi = operands
    place = bins.moment(1, 0)
    # Rows for each bin's lower edge, its mean and its upper edge.
    places = (
        np.array([[-0.5], [0], [0.5]], place.dtype) + np.array([[0], [1], [0]], place.dtype) * place
    )
    gains_db = bins.centres_db + bins.width_db * places
    # 0 where a bin's sites are all at their mean, and 1 where they are all at its edges.
    dispersion = (bins.moment(2, 0) - place**2) / jnp.maximum(0.25 - place**2, 1e-3)
    offset = (bins.middle_deg + bins.moment(0, 1)) * per_sigma
    scales = jnp.array([(-1) ** p * math.comb(p + q, p) for p, q in POWERS], per_sigma.dtype)
    for power in range(4):
        scales *= jnp.where(np.array(POWERS)[:, 1] > power, per_sigma, 1)
    binomial_terms = bins.moments * scales[:, None]

    def at_levels(allowed_dbi: Array) -> tuple[Array, Array]:
        angles_deg, signs = bound.at(allowed_dbi[:, None] - gains_db[:, None])
        lower, at_mean, upper = fusion_barrier(angles_deg * per_sigma)
        slope = upper - lower
        bend = (lower + upper) / 2 + slope * place - at_mean
        radius, spread = at_mean + bend * dispersion, _spread_of(binomial_terms, slope)
        whole, tail = rice_cdf_parts(*_equivalent_site(radius, offset, spread))
        unsure = jnp.abs(bend) * jnp.sqrt(jnp.abs(dispersion))
        if is_lobed:
            # Three angles can lie in line by chance where a lobe's top falls inside the bin.
            unsure += jnp.where(signs[0] == signs[2], 0, jnp.abs(slope) / 20)
        error = _error_of(*jax.lax.stop_gradient((radius, offset, spread, slope, unsure)))
        # The upper edge decides: the strongest sites may pass a threshold that the mean does not.
        sign = fusion_barrier(signs[2])
        return (
            jnp.where(sign == 0, 0, sign * bins.share * (whole + tail)).sum(axis=-1),
            jnp.where(sign == 0, 0, jax.lax.stop_gradient(bins.share) * error).sum(axis=-1),
        )

    return map_in_chunks(at_levels, allowed_dbi, _LEVELS_PER_STEP)


def _spread_of(binomial_terms: Array, slope: Array) -> _Spread:
    """Takes θ as straight across the bin, rising by `slope`."""
    mean, square, cube, fourth = (
        fusion_barrier(
            polynomial([binomial_terms[POWERS.index((p, n - p))] for p in range(n + 1)], slope)
        )
        for n in range(1, 5)
    )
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


def _error_of(radius: Array, offset: Array, spread: _Spread, slope: Array, unsure: Array) -> Array:
    """The highest density near the radius, times how far that radius may be off.

    It is an estimate, not a bound. Its factors keep the true error of every accepted level under
    0.5 % in the random trials of `benchmarks/bin_accuracy.py`; run those after changing one.
    """
    slope, distance, fourth = jnp.abs(slope), jnp.abs(radius - offset), jnp.abs(spread.fourth)
    # The caps are never reached; they let XLA fuse the roots into one kernel.
    extent = jnp.minimum(jnp.sqrt(fourth / (spread.second + 1e-6)), 1e9)
    outer = radius + slope / 2
    flatness = jnp.minimum(jax.lax.rsqrt(1 + 2 * np.pi * outer * offset), 2)
    nearest = jnp.maximum(distance - (slope + extent) / 2, 0)
    density = outer * flatness * exp(-(nearest**2) / (2 + 2 * spread.second))

    from_corners = 2.5 * unsure
    from_fifth_moment = fourth * extent * (3 + jnp.minimum(distance, 6) ** 4) / 200
    # Close to the axis, a spread of θ no longer acts like a spread of A.
    from_axis = 2 * (slope**2 / 12 + spread.second) * flatness**3
    return density * (from_corners + from_fifth_moment + from_axis)
