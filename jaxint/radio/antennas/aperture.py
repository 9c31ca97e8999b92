"""The circular aperture whose field tapers as (1 - t²)ⁿ."""

import equinox as eqx
import jax.numpy as jnp
from jax import Array

from jaxint.numerics.bessel import TABULATED_LOBES, bessel_lambda, half_lobes, invert_half_lobe
from jaxint.numerics.decibels import from_db, to_db
from jaxint.numerics.elementary import arctan2, clip, cos_and_sin, safe_sqrt
from jaxint.radio.antennas.pattern import LAST_ANGLE_DEG, Pattern, Stretches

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

    def u_at(self, angle_deg: Array) -> Array:
        _, sine = cos_and_sin(jnp.radians(jnp.minimum(angle_deg, 90)))
        return jnp.pi * self.ratio * sine

    def gain_dbi(self, angle_deg: Array) -> Array:
        field = jnp.abs(bessel_lambda(self.illumination + 1, self.u_at(angle_deg)))
        return self.peak_dbi + 2 * to_db(jnp.maximum(field, 10 ** (-_NULL_DEPTH_DB / 20)))

    def gain_range_dbi(self) -> tuple[Array, Array]:
        return self.peak_dbi - _NULL_DEPTH_DB, self.peak_dbi

    def corners_deg(self) -> Array:
        return jnp.full(1, 90, self.ratio.dtype)

    def stretches(self) -> Stretches:
        return _HalfLobes(self)


class _HalfLobes(Stretches):
    aperture: Aperture

    def _ends_u(self) -> Array:
        ends_u = half_lobes(self.aperture.illumination + 1).ends_u
        return jnp.asarray(ends_u, self.aperture.ratio.dtype)

    def _angle_deg(self, u: Array) -> Array:
        sine = jnp.maximum(u, 0) / (jnp.pi * self.aperture.ratio)
        angle_deg = jnp.degrees(arctan2(sine, safe_sqrt(1 - sine**2)))
        return jnp.where(sine >= 1, LAST_ANGLE_DEG, angle_deg)

    def most(self) -> int:
        return 2 * TABULATED_LOBES

    def index_at(self, angle_deg: Array) -> Array:
        u = self.aperture.u_at(jnp.maximum(angle_deg, 0))
        return jnp.sum(self._ends_u()[1:-1] <= u, dtype=jnp.int32)

    def top_deg(self, index: Array) -> Array:
        return self._angle_deg(self._ends_u()[index + (index & 1)])

    def crossing_deg(self, index: Array, threshold_dbi: Array) -> Array:
        relative_db = clip(threshold_dbi - self.aperture.peak_dbi, -2 * _NULL_DEPTH_DB, 1)
        order = self.aperture.illumination + 1
        u, is_reached = invert_half_lobe(order, index, from_db(relative_db / 2))
        return jnp.where(is_reached, self._angle_deg(u), self.top_deg(index))
