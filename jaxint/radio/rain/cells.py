"""Path attenuation from a lognormal rain rate and Lin's correlation of convective cells.

The step from rain rate to attenuation matches the first two moments. That Kanellopoulos,
Panagopoulos and Livieratos (2000) use this very formula is unconfirmed.
"""

import itertools
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from jaxint.numerics.elementary import clip, cos_and_sin, log, safe_sqrt
from jaxint.numerics.lognormal_pairs import Lognormal, LognormalPair
from jaxint.numerics.quadrature import mean_over_unit
from jaxint.radio.rain.p618 import DRY_DB
from jaxint.radio.rain.specific import power_law
from jaxint.radio.rain.two_sites import fade_correlation

FAR_KM = 50.0
_SHORTEST_KM = 1e-3


class Cells(NamedTuple):
    """Rain s km apart has correlation G / √(G² + min(s, `size_km`)²), where G is `scale_km`."""

    scale_km: Array
    size_km: Array

    def mean_correlation(
        self, first_km: Array, second_km: Array, across_km: Array, along_km: Array
    ) -> Array:
        """Over all pairs of points on two parallel tracks: the paper's H over both lengths.

        The pairs are counted by their offset along the tracks, in panels cut at every kink.
        The arguments are flat arrays.
        """
        reach_km = safe_sqrt(self.size_km**2 - across_km**2)
        bend_km = second_km - first_km
        cuts_km = [-first_km, jnp.minimum(bend_km, 0), jnp.maximum(bend_km, 0), second_km]
        for kink_km in (-along_km - reach_km, -along_km, reach_km - along_km):
            # This puts the kink in its place among the cuts; a sort costs far more.
            between_km = [clip(kink_km, *pair) for pair in itertools.pairwise(cuts_km)]
            cuts_km = [cuts_km[0], *between_km, cuts_km[-1]]
        starts_km = jnp.concatenate(cuts_km[:-1])
        widths_km = jnp.concatenate(cuts_km[1:]) - starts_km
        first_km, second_km, across_km, along_km = (
            jnp.tile(lengths_km, len(cuts_km) - 1)
            for lengths_km in (first_km, second_km, across_km, along_km)
        )

        def integrand(along: Array) -> Array:
            offset_km = starts_km + along * widths_km
            pairs_km = jnp.minimum(first_km, second_km - offset_km) - jnp.maximum(0, -offset_km)
            apart_km2 = jnp.minimum(across_km**2 + (offset_km + along_km) ** 2, self.size_km**2)
            return pairs_km * jax.lax.rsqrt(1 + apart_km2 / self.scale_km**2)

        parts = widths_km * mean_over_unit(integrand, 20, widths_km) / (first_km * second_km)
        return parts.reshape(len(cuts_km) - 1, -1).sum(axis=0)


class CellPaths(NamedTuple):
    """Each field holds the first path's value, then the second's."""

    rain_median_mm_h: Array
    rain_log_sigma: Array
    rain_height_km: Array
    elevation_deg: Array

    def is_wet(self) -> Array:
        return (self.rain_median_mm_h > 0) & (self.rain_height_km > 0)


def fades_under(
    cells: Cells, paths: CellPaths, carrier: tuple[Array, Array], offset: tuple[Array, Array]
) -> LognormalPair:
    """The two slant attenuations, in dB.

    `carrier` is the frequency in GHz and the tilt in degrees. `offset` is the separation in km,
    and its angle in degrees from the paths' direction.
    """
    (frequency_ghz, tilt_deg), (separation_km, orientation_deg) = carrier, offset
    is_wet = paths.is_wet()
    cosine, sine = cos_and_sin(jnp.radians(paths.elevation_deg))
    slant_km = jnp.where(is_wet, paths.rain_height_km, 1) / sine
    track_km = clip(slant_km * cosine, _SHORTEST_KM, jnp.inf)
    along_km, across_km = (
        jnp.array([0, 0, 1]) * separation_km * component
        for component in cos_and_sin(jnp.radians(orientation_deg))
    )
    tracks_km = (jnp.append(track_km, track_km[0]), jnp.append(track_km, track_km[1]))
    within, between = jnp.split(cells.mean_correlation(*tracks_km, across_km, along_km), [2])

    k, alpha = power_law(frequency_ghz, paths.elevation_deg, tilt_deg)
    point_variance = (alpha * paths.rain_log_sigma) ** 2
    point_spread = jnp.expm1(point_variance)
    variance = jnp.log1p(within * point_spread)
    log_median = log(k * slant_km) + (point_variance - variance) / 2
    log_median += alpha * log(jnp.where(is_wet, paths.rain_median_mm_h, 1))
    log_median, log_sigma = jnp.where(is_wet, log_median, jnp.log(DRY_DB)), jnp.sqrt(variance)

    near = jnp.log1p(between[0] * jnp.sqrt(point_spread).prod()) / log_sigma.prod()
    correlation = jnp.where(separation_km < FAR_KM, near, fade_correlation(separation_km))
    first, second = map(Lognormal, log_median, log_sigma)
    return LognormalPair(first, second, clip(correlation, 0, 1))
