"""ITU-R BO.1443-3, the reference pattern of a broadcasting-satellite earth station.

It is unconfirmed, above all that θ = 90° is up.
"""

import math

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxint.numerics.elementary import clip, log
from jaxint.numerics.vectors import Vector3
from jaxint.radio.antennas.pattern import LAST_ANGLE_DEG, Pattern, Stretches
from jaxint.radio.antennas.piecewise import Piecewise, Row
from jaxint.radio.antennas.tabulated import Tabulated

_MOST_SMALL_RATIO = 25.5
BACK_FROM_DEG = 50.0
# Within this sine of the plane angle, the spillover peaks at 90° off the axis instead of 120°.
_TOP_SINE = math.sin(math.radians(56.25))


class Bo1443(Pattern):
    """`ratio` is the diameter in wavelengths.

    Up to 25.5 wavelengths, the gain beyond 50° depends on the plane angle θ about the axis, with
    90° upward. `gain_dbi` is then the highest at any θ, and `gain_toward_dbi` the true one.
    """

    ratio: Array

    def _front(self) -> Piecewise:
        ratio, log_ratio = self.ratio, jnp.log10(self.ratio)
        is_small, is_large = ratio <= _MOST_SMALL_RATIO, ratio > 100
        peak_dbi = 20 * log_ratio + 8.1
        sidelobe_dbi = jnp.where(is_large, -1 + 15 * log_ratio, 29 - 25 * jnp.log10(95 / ratio))
        lobe_deg = 20 / ratio * jnp.sqrt(clip(peak_dbi - sidelobe_dbi, 1e-6, np.inf))
        far_dbi = jnp.where(is_small, -10.0, jnp.where(is_large, -12.0, -9.0))
        spillover_dbi = jnp.where(is_small, far_dbi, far_dbi + 5)
        slope_deg = jnp.where(is_small, 36.3, jnp.where(is_large, 10.0, 33.1))
        return Piecewise(
            (
                Row(lobe_deg, peak_dbi, curvature=2.5e-3 * ratio**2),
                Row(jnp.where(is_large, 15.85 * ratio**-0.6, 95 / ratio), sidelobe_dbi),
                Row(slope_deg, 29.0, slope_db=25.0),
                Row(jnp.where(is_large, 34.1, 0.0), 34.0, slope_db=30.0),
                Row(80.0, far_dbi, includes_end=~is_large),
                Row(120.0, spillover_dbi, includes_end=~is_large),
                Row(LAST_ANGLE_DEG, far_dbi),
            )
        )

    def _with_back(self, angle_deg: Array, back_dbi: Array) -> Array:
        is_back = (self.ratio <= _MOST_SMALL_RATIO) & (angle_deg >= BACK_FROM_DEG)
        return jnp.where(is_back, back_dbi, self._front().gain_dbi(angle_deg))

    def gain_dbi(self, angle_deg: Array) -> Array:
        highest_dbi = jnp.maximum(_back_dbi(angle_deg, 1, 90), _back_dbi(angle_deg, _TOP_SINE, 120))
        return self._with_back(angle_deg, highest_dbi)

    def gain_toward_dbi(self, angle_deg: Array, axis: Vector3, up: Vector3, path: Vector3) -> Array:
        """The gain at an off-axis angle, on a path's side. `axis` and `up` are unit vectors."""
        across, sideways = axis.cross(path), axis.cross(up)
        # A dish that points at the zenith has no top, and takes the gain of its sides.
        sine = across.dot(sideways) / jnp.sqrt(across.dot(across) * sideways.dot(sideways) + 1e-12)
        back_dbi = jnp.where(
            sine >= _TOP_SINE,
            _back_dbi(angle_deg, sine, 90),
            _back_dbi(angle_deg, jnp.maximum(sine, 0), 120),
        )
        return self._with_back(angle_deg, back_dbi)

    def gain_range_dbi(self) -> tuple[Array, Array]:
        lowest_dbi, peak_dbi = self._front().gain_range_dbi()
        return jnp.where(self.ratio <= _MOST_SMALL_RATIO, -17, lowest_dbi), peak_dbi

    def corners_deg(self) -> Array:
        front_deg = self._front().corners_deg()
        return jnp.append(front_deg, jnp.array([BACK_FROM_DEG, 90], front_deg.dtype))

    def stretches(self) -> Stretches:
        corners_deg = self.corners_deg()
        graded_deg = np.append(0, np.geomspace(0.01, 180, 600)).astype(corners_deg.dtype)
        sides_deg = [corners_deg * (1 - 1e-5), corners_deg * (1 + 1e-5)]
        angles_deg = jnp.sort(jnp.concatenate([graded_deg, *sides_deg]))
        return Tabulated(angles_deg, self.gain_dbi(angles_deg)).stretches()


def _back_dbi(angle_deg: Array, sine: Array | float, peak_deg: float) -> Array:
    """Straight against log φ, from −10 dBi at 50° to the spillover's peak, to −17 dBi at 180°."""
    from_peak, peak_dbi = log(clip(angle_deg, 1, 180) / peak_deg), 8 * sine - 8
    rise_db = (peak_dbi + 10) / math.log(peak_deg / BACK_FROM_DEG)
    fall_db = (peak_dbi + 17) / math.log(180 / peak_deg)
    return peak_dbi + from_peak * jnp.where(from_peak < 0, rise_db, -fall_db)
