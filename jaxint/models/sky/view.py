"""One satellite's level at a receiver."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from jaxint.models.bounds import is_stand_in
from jaxint.numerics.decibels import from_db, to_db
from jaxint.numerics.vectors import Vector3, angle_between_deg
from jaxint.parameters.rebuilding import with_fields
from jaxint.radio.antennas.bo1443 import Bo1443
from jaxint.radio.antennas.pattern import Pattern
from jaxint.radio.geometry import Ground
from jaxint.radio.orbits.constellation import Constellation
from jaxint.radio.orbits.mask_angles import latitude_deg
from jaxint.radio.orbits.shells import Shell


class View(NamedTuple):
    """A constellation as one receiver sees it.

    `budget_db` is the level from 0 dB(W/Hz) at 1 km, into 0 dBi. With `is_range_fixed` set to 1
    instead of None, it is the level from any range. Paths run from the receiver to a satellite.
    `is_tracking` and `is_split` are such flags too: the boresight follows a moving satellite, and
    a random choice is split into `PowerSum.outcomes`.
    """

    constellation: Constellation
    frequency_ghz: Array
    ground: Ground
    axis: Vector3
    pattern: Pattern
    budget_db: Array
    is_range_fixed: Array | None = None
    is_tracking: Array | None = None
    is_split: Array | None = None

    def usual_db(self) -> Array:
        """The part of the level that is the same for every satellite."""
        return self.budget_db + self.constellation.usual_dbw_hz()

    def relative(self) -> "View":
        """With the same `power`, and none of the keys that only `usual_db` needs."""
        zero, rules = jnp.zeros((), self.budget_db.dtype), self.constellation
        powers = ("offset_db", "eirp_dbw_hz", "power_dbw_hz")
        zeros = {key: zero for key in powers if getattr(rules, key) is not None}
        return self._replace(constellation=with_fields(rules, **zeros), budget_db=zero)

    def in_line_db(self) -> Array:
        """The level with a satellite of each shell on the boresight, each at its most e.i.r.p.

        Real satellites count as two more shells.
        """
        rules = self.constellation
        radii_km = [shell.radius_km() for shell in rules.all_shells().values()]
        radii_km += [] if rules.ephemeris is None else [rules.lowest_radius_km()] * 2
        range_km, _ = self.ground.range_to_sphere_km(self.axis, jnp.stack(radii_km))
        spread_db = to_db(jnp.sum(1 / self._spread_km2(self.axis.times(range_km))))
        peak_db = self.pattern.gain_range_dbi()[1] + rules.most_shape_db(self.frequency_ghz)
        return self.usual_db() + peak_db + spread_db

    def latitude_met_deg(self, direction: Vector3, shell: Shell) -> Array:
        """Of the point at which a direction from the receiver meets a shell's sphere."""
        range_km, _ = self.ground.range_to_sphere_km(direction, shell.radius_km())
        return latitude_deg(self.ground.position_km.plus(direction.times(range_km)))

    def _shape_db(self, path_km: Vector3, state: Array, shell: Array | int) -> Array:
        if self.constellation.masks():
            return self.constellation.mask_shape_db(self.ground, path_km, shell)
        satellite_km = self.ground.position_km.plus(path_km)
        return self.constellation.shape_db(self.frequency_ghz, satellite_km, path_km, state)

    def _spread_km2(self, path_km: Vector3) -> Array:
        range_km2 = path_km.dot(path_km)
        # A mask gives the flux at the ground, which has spread already.
        is_spread = self.is_range_fixed is None and not self.constellation.masks()
        return range_km2 if is_spread else 0 * range_km2 + 1

    def gain_dbi(self, path_km: Vector3, off_axis_deg: Array | None = None) -> Array:
        """The receiver's gain along a path, or at another off-axis angle on that path's side."""
        if off_axis_deg is None:
            off_axis_deg = angle_between_deg(self.axis, path_km)
        if isinstance(self.pattern, Bo1443):
            return self.pattern.gain_toward_dbi(off_axis_deg, self.axis, self.ground.up, path_km)
        return self.pattern.gain_dbi(off_axis_deg)

    def path_db(self, path_km: Vector3, state: Array, shell: Array | int = 0) -> Array:
        """The level less `usual_db` and the receiver's gain."""
        return self._shape_db(path_km, state, shell) - to_db(self._spread_km2(path_km))

    def power(self, path_km: Vector3, state: Array, shell: Array | int = 0) -> Array:
        """The level less `usual_db`, as a ratio."""
        level_db = self.gain_dbi(path_km) + self._shape_db(path_km, state, shell)
        return from_db(level_db) / self._spread_km2(path_km)


def of_all_shells_db(highest_db: Array) -> Array:
    """The sum of each shell's highest level. Shells move apart, so in time all peak together."""
    top_db = jax.lax.stop_gradient(highest_db.max())
    if len(highest_db) == 1:
        return highest_db[0]
    return jnp.where(
        is_stand_in(top_db), top_db, top_db + to_db(from_db(highest_db - top_db).sum())
    )
