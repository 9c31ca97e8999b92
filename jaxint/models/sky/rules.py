"""Which satellites count at a receiver, and the sum of their power.

Every method that adds satellites goes through here, a group of satellites at a time:

    tally = empty_tally(view, shape)
    tally = add_satellites(view, tally, path_km, shell, state, is_present)  # for each group
    level_db = aggregate_level_db(view, tally.power())
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array
from jaxtyping import Bool, Float, Int

from jaxint.models.scenario import NO_LEVEL_DB
from jaxint.models.sky.view import View
from jaxint.numerics.decibels import to_db
from jaxint.numerics.fusion import fusion_barrier
from jaxint.numerics.vectors import Vector3
from jaxint.radio.geometry import sine_from_arc


class Tally(NamedTuple):
    """The power of the satellites added so far, relative to `View.usual_db`.

    `strongest` holds those that compete for the places of `most_transmitting`, and `summed` the
    rest. It is a pytree of fixed shape, so it can be the carry of a loop.
    """

    strongest: Float[Array, "places *instants"]
    summed: Float[Array, "*instants"]

    def power(self) -> Float[Array, "*instants"]:
        """The power that counts."""
        return self.summed + self.strongest.sum(axis=0)


def empty_tally(view: View, shape: tuple[int, ...]) -> Tally:
    """The tally of no satellite, for an array of instants of this shape."""
    places, dtype = view.constellation.most_transmitting or 0, view.axis.x.dtype
    return Tally(jnp.zeros((places, *shape), dtype), jnp.zeros(shape, dtype))


def add_satellites(
    view: View,
    tally: Tally,
    path_km: Vector3,
    shell: Int[Array, "#group *#instants"] | int,
    state: Int[Array, "#group *#instants"],
    is_present: Bool[Array, "#group *#instants"] | bool = True,
) -> Tally:
    """Add a group of satellites under the constellation's rules, in any order.

    Every satellite above the horizon must be added, once: one that is lower than
    `least_elevation_deg` can still count near the main beam. Those below the horizon add nothing.

    Args:
        view: The constellation and the receiver.
        tally: What has been added so far.
        path_km: From the receiver to each satellite, Earth-fixed; of shape (group, *instants).
        shell: Each satellite's place in `Constellation.all_shells`. Real satellites come last.
        state: Each satellite's state of a random e.i.r.p., or 0.
        is_present: False for padding, whose path must still be finite and not zero.
    """
    del shell
    is_on = is_present & may_transmit(view, path_km)
    power = fusion_barrier(jnp.where(is_on, view.power(path_km, state), 0))
    if not (places := len(tally.strongest)):
        return tally._replace(summed=tally.summed + sum(power))
    rivals = jnp.moveaxis(jnp.concatenate([tally.strongest, power]), 0, -1)
    return tally._replace(strongest=jnp.moveaxis(jax.lax.top_k(rivals, places)[0], -1, 0))


def aggregate_level_db(view: View, power: Float[Array, "*instants"]) -> Float[Array, "*instants"]:
    """The level of `Tally.power`; `NO_LEVEL_DB` where no satellite counts."""
    level_db = view.usual_db() + to_db(jnp.where(power > 0, power, 1))
    return jnp.where(power > 0, level_db, NO_LEVEL_DB)


def may_transmit(view: View, path_km: Vector3) -> Array:
    """Whether a satellite is high enough, and far enough from the geostationary arc."""
    rules, range_km = view.constellation, jnp.sqrt(path_km.dot(path_km))
    least_sine = fusion_barrier(jnp.sin(jnp.radians(rules.least_elevation_deg)))
    is_allowed = view.ground.up.dot(path_km) > least_sine * range_km
    if rules.exclusion_angle_deg is None:
        return is_allowed
    from_arc = sine_from_arc(view.ground, path_km.times(1 / range_km))
    return is_allowed & (
        from_arc >= fusion_barrier(jnp.sin(jnp.radians(rules.exclusion_angle_deg)))
    )
