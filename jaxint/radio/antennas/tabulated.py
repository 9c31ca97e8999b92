"""A pattern given as a table of angle and gain."""

import jax.numpy as jnp
from jax import Array

from jaxint.numerics.elementary import clip
from jaxint.radio.antennas.pattern import LAST_ANGLE_DEG, Pattern, Stretches, plateau_tilt_db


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

    def stretches(self) -> Stretches:
        gains_dbi = jnp.append(self.gains_dbi, self.gains_dbi[-1])
        rises = jnp.diff(gains_dbi) > 0
        indices = jnp.cumsum(jnp.diff(rises, prepend=rises[0]), dtype=jnp.int32)
        return _Runs(jnp.append(self.angles_deg, LAST_ANGLE_DEG), gains_dbi, rises, indices)


class _Runs(Stretches):
    """`rises` and `indices` are for the segments between the knots."""

    angles_deg: Array
    gains_dbi: Array
    rises: Array
    indices: Array

    def _knots_down(self, index: Array) -> Array:
        """The knots of one stretch from its top down, with the last repeated to fill the array."""
        first, last = jnp.sum(self.indices < index), jnp.sum(self.indices <= index)
        steps = jnp.minimum(jnp.arange(len(self.angles_deg)), last - first)
        return jnp.where(self.rises[first], last - steps, first + steps)

    def most(self) -> int:
        return len(self.indices)

    def index_at(self, angle_deg: Array) -> Array:
        return jnp.where(self.angles_deg[:-1] <= angle_deg, self.indices, 0).max()

    def top_deg(self, index: Array) -> Array:
        return self.angles_deg[self._knots_down(index)[0]]

    def crossing_deg(self, index: Array, threshold_dbi: Array) -> Array:
        knots, tilt_db = self._knots_down(index), plateau_tilt_db(threshold_dbi)
        angles_deg, gains_dbi = self.angles_deg[knots], self.gains_dbi[knots]
        above, clear = jnp.searchsorted(
            -gains_dbi, -jnp.stack([threshold_dbi, threshold_dbi + tilt_db])
        )
        # Several knots within the tilt of the threshold are a plateau, to be taken as one segment.
        is_plateau = above - clear > 1
        lower = jnp.minimum(above - is_plateau, len(angles_deg) - 1)
        upper = jnp.where(is_plateau, clear, jnp.maximum(lower - 1, 0))
        fall_db = jnp.maximum(gains_dbi[upper] - gains_dbi[lower], tilt_db)
        along = clip((gains_dbi[upper] - threshold_dbi) / fall_db, 0, 1)
        return angles_deg[upper] + along * (angles_deg[lower] - angles_deg[upper])
