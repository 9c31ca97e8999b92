"""The circular aperture whose field tapers as (1 - t²)ⁿ."""

import equinox as eqx
import jax.numpy as jnp
from jax import Array

from jaxint.numerics.bessel import TABULATED_LOBES, bessel_lambda, half_lobes, invert_half_lobe
from jaxint.numerics.decibels import from_db, to_db
from jaxint.numerics.elementary import angle_from, clip, safe_sqrt
from jaxint.radio.antennas.pattern import LAST_ANGLE_DEG, Pattern, Stretch

# There is one lobe for each wavelength of diameter.
LARGEST_RATIO = 2000
_NULL_DEPTH_DB = 200.0


def taper_efficiency(illumination: int) -> float:
    return (2 * illumination + 1) / (illumination + 1) ** 2


def aperture_peak_dbi(ratio: Array, efficiency: Array | float) -> Array:
    return to_db(efficiency * (jnp.pi * ratio) ** 2)


class Aperture(Pattern):
    """Behind the dish the gain stays at its value for 90°; sin φ would mirror the main beam."""

    ratio: Array
    peak_dbi: Array
    illumination: int = eqx.field(static=True)

    def _u(self, angle_deg: Array) -> Array:
        return jnp.pi * self.ratio * jnp.sin(jnp.radians(jnp.minimum(angle_deg, 90)))

    def _angle_deg(self, u: Array) -> Array:
        sine = jnp.maximum(u, 0) / (jnp.pi * self.ratio)
        angle_deg = jnp.degrees(angle_from(sine, safe_sqrt(1 - sine**2)))
        return jnp.where(sine >= 1, LAST_ANGLE_DEG, angle_deg)

    def _ends_u(self) -> Array:
        return jnp.asarray(half_lobes(self.illumination + 1).ends_u, self.ratio.dtype)

    def gain_dbi(self, angle_deg: Array) -> Array:
        field = jnp.abs(bessel_lambda(self.illumination + 1, self._u(angle_deg)))
        return self.peak_dbi + 2 * to_db(jnp.maximum(field, 10 ** (-_NULL_DEPTH_DB / 20)))

    def gain_range_dbi(self) -> tuple[Array, Array]:
        return self.peak_dbi - _NULL_DEPTH_DB, self.peak_dbi

    def corners_deg(self) -> Array:
        return jnp.full(1, 90, self.ratio.dtype)

    def stretch_index(self, angle_deg: Array) -> Array:
        ends_passed = jnp.sum(self._ends_u()[1:-1] <= self._u(jnp.maximum(angle_deg, 0)))
        return ends_passed.astype(jnp.int32)

    def stretch(self, index: Array) -> Stretch:
        top_deg = self._angle_deg(self._ends_u()[index + (index & 1)])
        return _HalfLobe(top_deg, self, index)

    def most_stretches(self) -> int:
        return 2 * TABULATED_LOBES


class _HalfLobe(Stretch):
    aperture: Aperture
    index: Array

    def crossing_deg(self, threshold_dbi: Array) -> Array:
        relative_db = clip(threshold_dbi - self.aperture.peak_dbi, -2 * _NULL_DEPTH_DB, 1)
        order = self.aperture.illumination + 1
        u, is_reached = invert_half_lobe(order, self.index, from_db(relative_db / 2))
        return jnp.where(is_reached, self.aperture._angle_deg(u), self.top_deg)
