"""Bounds on the curve of all satellites together, for a method that takes them one at a time.

Such a method gives the mean number of satellites above each level. The strongest alone gives the
lower bound. For the upper, the others are taken as a Poisson crowd, none stronger than the level,
whose power is two standard deviations above its mean.
"""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxint.models.bounds import NO_LEVEL_DB, is_stand_in
from jaxint.numerics.decibels import from_db, to_db

_DEVIATIONS = 2
# Weaker satellites count as this far below the highest level.
_DEPTHS_DB = np.linspace(94.0, 0.0, 48)


class AddedPowerBound(NamedTuple):
    """With the others' power, one satellite at each of `single_db` gives that of `summed_db`.

    `has_no_floor` is 1 where rules that the method ignores may silence any satellite.
    """

    curve: Any
    spread: Array
    single_db: Array
    summed_db: Array
    top_db: Array
    has_no_floor: Array

    def exceedance(self, levels_db: Array) -> Array:
        rises_db = self.summed_db - self.single_db
        rise_db = jax.lax.stop_gradient(jnp.interp(levels_db, self.summed_db, rises_db))
        is_upper = self.spread > 0
        count = self.curve.mean_count(levels_db - jnp.where(is_upper, rise_db, 0))
        return self._percent(count)

    def _percent(self, count: Array) -> Array:
        at_least_one = -jnp.expm1(-count) * (1 - self.has_no_floor)
        return 100 * jnp.where(self.spread > 0, jnp.minimum(count, 1), at_least_one)

    def span_db(self) -> tuple[Array, Array]:
        lowest_db, highest_db = self.curve.span_db()
        return lowest_db, jnp.where(self.spread > 0, self.top_db, highest_db)

    def ceiling_percent(self) -> Array:
        return self._percent(self.curve.mean_count(self.curve.span_db()[0][None])[0])


def added_power_bound(
    curve: Any, spread: Array, satellites: int, has_no_floor: Array | bool
) -> AddedPowerBound:
    """`curve` has `mean_count(levels_db)`, and its highest level is that of one of each shell."""
    highest_db = curve.span_db()[1]
    fixed, fixed_db = jax.lax.stop_gradient((curve, highest_db))
    depths_db = _DEPTHS_DB.astype(highest_db.dtype)
    powers, floors_db = from_db(jnp.asarray(-depths_db)), np.append(-600, -depths_db[:-1])
    # Each step of power counts every satellite that reaches its foot, which errs upward.
    counts = fixed.mean_count(fixed_db + floors_db.astype(highest_db.dtype))
    mean, square = (jnp.cumsum(counts * jnp.diff(powers**n, prepend=0)) for n in (1, 2))
    others = jnp.minimum(mean + _DEVIATIONS * jnp.sqrt(square), (satellites - 1) * powers)
    # Where two planes cross, two satellites of a shell can be in the beam together.
    top_db = highest_db + to_db(min(satellites, 2) + others[-1])
    top_db = jnp.where(is_stand_in(highest_db), NO_LEVEL_DB, top_db)
    single_db, summed_db = fixed_db - depths_db, fixed_db + to_db(powers + others)
    no_floor = jnp.asarray(has_no_floor, highest_db.dtype)
    return AddedPowerBound(curve, spread, single_db, summed_db, top_db, no_floor)
