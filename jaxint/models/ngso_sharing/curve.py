"""I/N over the time in which the wanted system has a satellite, by either method."""

from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import jax
import jax.numpy as jnp
from jax import Array

from jaxint.models.bounds import NO_LEVEL_DB
from jaxint.models.sky.aggregate import picked_through_time, power_through_time
from jaxint.models.sky.long_run import LongRun
from jaxint.models.sky.power_sums import Service
from jaxint.models.sky.rules import aggregate_level_db
from jaxint.models.sky.series import Series
from jaxint.models.sky.stepping import Orbits
from jaxint.models.sky.tracking import picked_in_long_run, pointings_of, tracking_levels
from jaxint.models.sky.view import View
from jaxint.models.sky.weighted import Histogram, histogram_of
from jaxint.numerics.vectors import Vector3

# The interferer, as the dish sees it while it points along a path to the wanted satellite.
ViewAlong: TypeAlias = Callable[[Vector3], View]
_SAMPLES_A_DIRECTION = 128


class Sharing(NamedTuple):
    """`served` is the share of all time in which the wanted system has a satellite.

    `service` holds means over that time.
    """

    levels: Histogram | Series
    served: Array
    service: Service | None

    def exceedance(self, levels_db: Array) -> Array:
        return self.levels.exceedance(levels_db)

    def span_db(self) -> tuple[Array, Array]:
        return self.levels.span_db()

    def ceiling_percent(self) -> Array:
        return self.levels.ceiling_percent()

    def interval(self, levels_db: Array) -> tuple[Array, Array]:
        return self.levels.interval(levels_db)


def in_long_run(wanted: View, view_along: ViewAlong, sampling: LongRun, index: Array) -> Sharing:
    picked = picked_in_long_run(wanted, sampling, index)
    key = jax.random.fold_in(jax.random.key(sampling.seed), index)
    about = sampling.used_samples() // _SAMPLES_A_DIRECTION
    pointings = pointings_of(wanted, [view_along(wanted.axis)], picked, about, key)
    states = tracking_levels(view_along, pointings, sampling, index)
    served = jnp.mean(picked.priority > 0, dtype=picked.priority.dtype)
    return Sharing(histogram_of(states), served, states.service)


def through_time(
    wanted: View, view_along: ViewAlong, orbits: Orbits, index: Array | int
) -> tuple[Array, Array, Service | None]:
    """The level at each step, the number of steps that count, and the service over those."""
    picked = picked_through_time(wanted, orbits, 2 * index)
    view, is_served = view_along(picked.path_km), picked.priority > 0
    any_step = view._replace(axis=view.ground.up, budget_db=wanted.budget_db)
    power, service = power_through_time(any_step, orbits, 2 * index + 1, view.axis)
    counted = is_served.sum(dtype=jnp.int32).astype(power.dtype)
    service = jax.tree.map(lambda x: jnp.where(is_served, x, 0).sum() / counted, service)
    return jnp.where(is_served, aggregate_level_db(view, power), NO_LEVEL_DB), counted, service
