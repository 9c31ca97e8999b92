"""A pattern given as a table of angle and gain."""

import jax.numpy as jnp
from jax import Array

from jaxint.numerics.elementary import clip
from jaxint.radio.antennas.pattern import LAST_ANGLE_DEG, Pattern, Stretch, plateau_tilt_db


class Tabulated(Pattern):
    """Straight lines in dB between rows; past the last row its gain holds."""

    angles_deg: Array
    gains_dbi: Array

    def gain_dbi(self, angle_deg: Array) -> Array:
        return jnp.interp(angle_deg, self.angles_deg, self.gains_dbi)

    def gain_range_dbi(self) -> tuple[Array, Array]:
        return self.gains_dbi.min(), self.gains_dbi.max()

    def corners_deg(self) -> Array:
        return self.angles_deg

    def _knots(self) -> tuple[Array, Array]:
        return (
            jnp.append(self.angles_deg, LAST_ANGLE_DEG),
            jnp.append(self.gains_dbi, self.gains_dbi[-1]),
        )

    def _segments(self) -> tuple[Array, Array]:
        """For each segment, whether it rises and which stretch it is on."""
        rises = jnp.diff(self._knots()[1]) > 0
        return rises, jnp.cumsum(jnp.diff(rises, prepend=rises[0]), dtype=jnp.int32)

    def stretch_index(self, angle_deg: Array) -> Array:
        return self._segments()[1][jnp.sum(self.angles_deg[1:] <= angle_deg)]

    def stretch(self, index: Array) -> Stretch:
        angles_deg, gains_dbi = self._knots()
        rises, stretches = self._segments()
        first, last = jnp.sum(stretches < index), jnp.sum(stretches <= index)
        steps = jnp.minimum(jnp.arange(len(angles_deg)), last - first)
        knots = jnp.where(rises[first], last - steps, first + steps)
        return _Descent(angles_deg[knots[0]], angles_deg[knots], gains_dbi[knots])

    def most_stretches(self) -> int:
        return len(self.angles_deg)


class _Descent(Stretch):
    """The knots of one stretch from its top down, with the last repeated to fill the arrays."""

    angles_deg: Array
    gains_dbi: Array

    def crossing_deg(self, threshold_dbi: Array) -> Array:
        angles_deg, gains_dbi, tilt_db = self.angles_deg, self.gains_dbi, plateau_tilt_db(threshold_dbi)
        above, clear = jnp.searchsorted(-gains_dbi, -jnp.stack([threshold_dbi, threshold_dbi + tilt_db]))
        # Several knots within the tilt of the threshold are a plateau, to be taken as one segment.
        is_plateau = above - clear > 1
        lower = jnp.minimum(above - is_plateau, len(angles_deg) - 1)
        upper = jnp.where(is_plateau, clear, jnp.maximum(lower - 1, 0))
        fall_db = jnp.maximum(gains_dbi[upper] - gains_dbi[lower], tilt_db)
        along = clip((gains_dbi[upper] - threshold_dbi) / fall_db, 0, 1)
        return angles_deg[upper] + along * (angles_deg[lower] - angles_deg[upper])
