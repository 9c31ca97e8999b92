"""A pattern cut into rings about its axis, across each of which the gain is nearly straight."""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxint.backend.precision import by_precision
from jaxint.numerics.decibels import from_db
from jaxint.numerics.elementary import clip, safe_sqrt
from jaxint.radio.antennas.pattern import Pattern


class Rings(NamedTuple):
    """A place in a ring runs from 0 to 1 with the square of the angle, as area and gain do.

    `bulge_db` is how far the gain at the middle lies above the straight line.
    """

    inner_deg: Array
    outer_deg: Array
    inner_dbi: Array
    outer_dbi: Array
    bulge_db: Array

    def angle_deg(self, place: Array | float) -> Array:
        return safe_sqrt(self.inner_deg**2 + place * (self.outer_deg**2 - self.inner_deg**2))

    def reach_deg(self, threshold_dbi: Array) -> Array:
        """The largest angle at which the gain is above each of a flat array of thresholds."""
        fall_db = clip(self.inner_dbi - self.outer_dbi, 1e-9, np.inf)
        over_db = self.inner_dbi - threshold_dbi[:, None]
        place = clip(over_db / fall_db, 0, 1)
        place += clip(4 * self.bulge_db / fall_db, -1, 1) * place * (1 - place)
        crossing_deg = jnp.where(over_db > 0, self.angle_deg(place), 0)
        is_past = self.outer_dbi > threshold_dbi[:, None]
        return jnp.where(is_past, self.outer_deg, crossing_deg).max(axis=1)


def rings_of(pattern: Pattern, count: int, *cuts_deg: Array) -> Rings:
    """`count` rings that widen outward, cut again at the pattern's corners and `cuts_deg`."""
    peak_dbi = pattern.gain_range_dbi()[1]
    # About an eighth of the beam's width.
    fine_deg = 20 * from_db(-clip(peak_dbi, 10, 100) / 2)
    steps = jnp.asarray(np.arange(count) / count, peak_dbi.dtype)
    graded_deg = fine_deg * jnp.sinh(steps * jnp.arcsinh(180 / fine_deg))
    all_deg = jnp.hstack([graded_deg, pattern.corners_deg(), *map(jnp.ravel, cuts_deg), 180])
    edges_deg = jnp.sort(clip(all_deg.astype(peak_dbi.dtype), 0, 180))
    rings = Rings(edges_deg[:-1], edges_deg[1:], *[edges_deg[1:]] * 3)
    # Just inside the ring, since the gain may step at its edge.
    inside = by_precision(peak_dbi, 1e-3, 1e-8)
    places = jnp.array([[inside], [0.5], [1 - inside]], peak_dbi.dtype)
    inner_dbi, middle_dbi, outer_dbi = pattern.gain_dbi(rings.angle_deg(places))
    bulge_db = middle_dbi - (inner_dbi + outer_dbi) / 2
    return rings._replace(inner_dbi=inner_dbi, outer_dbi=outer_dbi, bulge_db=bulge_db)


def beamwidth_deg(pattern: Pattern) -> Array:
    """The full width of all that lies within 3 dB of the peak."""
    return 2 * rings_of(pattern, 64).reach_deg(pattern.gain_range_dbi()[1][None] - 3)[0]
