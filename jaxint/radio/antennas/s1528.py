"""ITU-R S.1528-0: the circular beams of non-geostationary satellites."""

import abc

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxint.backend.precision import by_precision
from jaxint.numerics.bessel import bessel_lambda
from jaxint.numerics.decibels import from_db, to_db
from jaxint.numerics.elementary import clip, cos_and_sin, safe_sqrt
from jaxint.radio.antennas.pattern import LAST_ANGLE_DEG, Pattern, Stretches
from jaxint.radio.antennas.piecewise import Piecewise, Row
from jaxint.radio.antennas.tabulated import Tabulated

_J1_ZEROS = (3.8317059702075125, 7.015586669815619, 10.173468135062722, 13.323691936314223)
_LOBE_WIDTHS, _PLATEAU_WIDTHS = 2.58, 6.32


class _SatelliteBeam(Pattern):
    peak_dbi: Array
    near_sidelobe_db: Array
    far_dbi: Array

    @abc.abstractmethod
    def gain_dbi(self, angle_deg: Array) -> Array: ...

    def gain_range_dbi(self) -> tuple[Array, Array]:
        return jnp.minimum(self.far_dbi, 0), self.peak_dbi

    def stretches(self) -> Stretches:
        """Through a table: only a terminal needs them, and these are no terminal's patterns."""
        angles_deg = jnp.asarray(180 * np.linspace(0, 1, 500) ** 3, self.peak_dbi.dtype)
        return Tabulated(angles_deg, self.gain_dbi(angles_deg)).stretches()


class Envelope(_SatelliteBeam):
    """Recommends 1.2."""

    half_beamwidth_deg: Array

    def gain_dbi(self, angle_deg: Array) -> Array:
        widths, plateau_dbi = angle_deg / self.half_beamwidth_deg, self._plateau_dbi()
        slope_dbi = plateau_dbi - 2.5 * to_db(clip(widths / _PLATEAU_WIDTHS, 1, np.inf))
        back_dbi = jnp.maximum(15 + self.near_sidelobe_db + self.peak_dbi / 4, 0)
        # The plateau holds to its end, even where the far side lobes lie above it.
        side_dbi = jnp.where(
            widths <= _PLATEAU_WIDTHS, plateau_dbi, jnp.maximum(slope_dbi, self.far_dbi)
        )
        outer_dbi = jnp.where(angle_deg > 90, back_dbi, side_dbi)
        lobe_dbi = self.peak_dbi - 3 * widths * safe_sqrt(widths)
        return jnp.where(widths <= _LOBE_WIDTHS, lobe_dbi, outer_dbi)

    def gain_range_dbi(self) -> tuple[Array, Array]:
        lowest_dbi, peak_dbi = super().gain_range_dbi()
        return jnp.minimum(lowest_dbi, self._plateau_dbi()), peak_dbi

    def _plateau_dbi(self) -> Array:
        return self.peak_dbi + self.near_sidelobe_db

    def corners_deg(self) -> Array:
        floor_widths = _PLATEAU_WIDTHS * from_db((self._plateau_dbi() - self.far_dbi) / 2.5)
        widths = jnp.stack([_LOBE_WIDTHS, _PLATEAU_WIDTHS, floor_widths])
        return jnp.append(widths * self.half_beamwidth_deg, 90)


def small_envelope(
    peak_dbi: Array, near_sidelobe_db: Array, far_dbi: Array, half_beamwidth_deg: Array
) -> Piecewise:
    """Recommends 1.3, with the parabola from 0°."""
    lobe_deg = half_beamwidth_deg * jnp.sqrt(-near_sidelobe_db / 3)
    at_one_deg_dbi = peak_dbi + near_sidelobe_db + 25 * jnp.log10(lobe_deg)
    return Piecewise(
        (
            Row(lobe_deg, peak_dbi, curvature=3 / half_beamwidth_deg**2),
            Row(10 ** ((at_one_deg_dbi - far_dbi) / 25), at_one_deg_dbi, slope_db=25.0),
            Row(LAST_ANGLE_DEG, far_dbi),
        )
    )


class Taylor(_SatelliteBeam):
    """Recommends 1.4 with four lobes, its sign and its σ corrected, and `far_dbi` as a floor."""

    ratio: Array

    def gain_dbi(self, angle_deg: Array) -> Array:
        u = jnp.pi * self.ratio * cos_and_sin(jnp.radians(jnp.minimum(angle_deg, 90)))[1]
        a_squared = (jnp.arccosh(from_db(-self.near_sidelobe_db / 2)) / jnp.pi) ** 2
        stretch_squared = _J1_ZEROS[3] ** 2 / (a_squared + 3.5**2)
        # Each factor's pole cancels a zero of the Bessel function; there, its slope stands in.
        factors, nearest = jnp.ones_like(u), jnp.zeros_like(u)
        for index, zero in enumerate(_J1_ZEROS[:3]):
            is_near = jnp.abs(u - zero) < by_precision(u, 0.02, 1e-4)
            factors *= 1 - u**2 / (stretch_squared * (a_squared + (index + 0.5) ** 2))
            factors *= zero**2 / ((zero + u) * jnp.where(is_near, 1, zero - u))
            nearest = jnp.where(is_near, zero, nearest)
        middle = (u + nearest) / 2
        field = jnp.where(nearest > 0, middle * bessel_lambda(2, middle) / 4, bessel_lambda(1, u))
        gain_dbi = self.peak_dbi + 2 * to_db(jnp.maximum(jnp.abs(field * factors), 1e-10))
        return jnp.where(angle_deg > 90, self.far_dbi, jnp.maximum(gain_dbi, self.far_dbi))

    def corners_deg(self) -> Array:
        return jnp.full(1, 90, self.ratio.dtype)
