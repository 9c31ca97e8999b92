"""The paper's four steps: from a level to a gain, to a cone, to its time with a satellite in it."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxint.models.sky.view import View, of_all_shells_db
from jaxint.numerics.elementary import arctan2, clip, cos_and_sin, safe_sqrt
from jaxint.numerics.vectors import angle_between_deg
from jaxint.radio.antennas.rings import Rings, rings_of
from jaxint.radio.geometry import EQUATORIAL_RADIUS_KM, east_of
from jaxint.radio.orbits.density import density_per_sr, highest_sine

_WIDEST_CONE_DEG = 89.0
# Eq. 8 is 0/0 at the zenith. This far from it, in radians, it is within 0.01 % of its limit.
_LEAST_ZENITH = 0.01


class Patches(NamedTuple):
    """The arrays run along the shells and the e.i.r.p.'s states, with a last axis for cones."""

    path_db: Array
    satellites: Array
    radius_ratio: Array
    highest: Array
    zenith: Array
    northward: Array
    sin_lat: Array
    fill: Array

    def geometry(self, cone_deg: Array) -> tuple[Array, Array, Array]:
        """Eq. 4 to 9 and 13: the patch's solid angle, its length, the sine of its latitude."""
        cone = jnp.radians(clip(cone_deg, 0, _WIDEST_CONE_DEG))
        zenith = clip(self.zenith, _LEAST_ZENITH, np.pi)
        (cos_cone, sin_cone), (cos_zenith, sin_zenith) = map(cos_and_sin, (cone, zenith))
        sines = [self.radius_ratio * cos_and_sin(zenith + side * cone)[1] for side in (1, -1)]
        cosines = safe_sqrt(1 - sines[0] ** 2) + safe_sqrt(1 - sines[1] ** 2)
        # Half the sum and half the difference of the two nadir angles, without a subtraction.
        mean_nadir = arctan2(2 * self.radius_ratio * sin_zenith * cos_cone, cosines)
        length = 2 * (
            cone - arctan2(2 * self.radius_ratio * jnp.abs(cos_zenith) * sin_cone, cosines)
        )
        cos_centre, sin_centre = cos_and_sin(zenith - mean_nadir)
        width = 2 * arctan2(sin_cone * sin_centre, cos_cone * sin_zenith)
        northward = safe_sqrt(1 - self.sin_lat**2) * self.northward * sin_centre / sin_zenith
        return self.fill * length * width, length, cos_centre * self.sin_lat + northward

    def percent(self, cone_deg: Array) -> Array:
        area_sr, _, sine = self.geometry(cone_deg)
        return 100 * self.satellites * area_sr * density_per_sr(sine, self.highest)


class ClosedForm(NamedTuple):
    """`ring_percent` is the time in the cone out to each ring's outer edge.

    `all_shells_db` is the path of a satellite of each shell together.
    """

    rings: Rings
    patches: Patches
    ring_percent: Array
    all_shells_db: Array

    def gains_dbi(self, levels_db: Array) -> Array:
        return levels_db - self.patches.path_db

    def cones_deg(self, levels_db: Array) -> Array:
        return jax.vmap(self.rings.reach_deg)(self.gains_dbi(levels_db))

    def exceedance(self, levels_db: Array) -> Array:
        return clip(100 * self.mean_count(levels_db), 0, 100)

    def mean_count(self, levels_db: Array) -> Array:
        """The mean number of satellites above each level."""
        cones_deg = self.cones_deg(levels_db)
        # The formula's patch can drift off the orbit as it widens, but a wider cone holds no less.
        is_inside = self.rings.outer_deg < cones_deg[..., None]
        narrower = jnp.where(is_inside, self.ring_percent[:, None], 0).max(axis=-1)
        inside = self.patches.percent(cones_deg)
        return jnp.where(inside < narrower, narrower, inside).sum(axis=0) / 100

    def span_db(self) -> tuple[Array, Array]:
        gains_dbi = jnp.append(self.rings.inner_dbi, self.rings.outer_dbi)
        path_db = self.patches.path_db
        return gains_dbi.min() + path_db.min() - 1, gains_dbi.max() + self.all_shells_db

    def ceiling_percent(self) -> Array:
        return jnp.minimum(self.ring_percent.max(axis=1).sum(), 100)


def closed_form(view: View, rings: int, *, is_rectangular: bool) -> ClosedForm:
    chances, up, rows = view.constellation.state_chances(), view.ground.up, []
    states = jnp.arange(len(chances), dtype=jnp.int32)
    for shell in view.constellation.all_shells().values():
        range_km, _ = view.ground.range_to_sphere_km(view.axis, shell.radius_km())
        path_db = view.usual_db() + view.path_db(view.axis.times(range_km), states)
        ratio, highest = (
            EQUATORIAL_RADIUS_KM / shell.radius_km(),
            highest_sine(jnp.asarray(shell.inclination_deg)),
        )
        rows.append(jnp.stack(jnp.broadcast_arrays(path_db, shell.count * chances, ratio, highest)))
    patches = Patches._make(
        [
            *jnp.concatenate(rows, axis=1)[..., None],
            jnp.radians(angle_between_deg(up, view.axis)),
            view.axis.dot(up.cross(east_of(up))),
            up.z,
            jnp.asarray(1 if is_rectangular else np.pi / 4, up.z.dtype),
        ]
    )
    cut = rings_of(view.pattern, rings)
    all_shells_db = of_all_shells_db(jnp.stack([row[0].max() for row in rows]))
    return ClosedForm(cut, patches, patches.percent(cut.outer_deg), all_shells_db)
