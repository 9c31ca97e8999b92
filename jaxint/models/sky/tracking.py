"""A dish that tracks one constellation, under the satellites of another.

The two are independent in the long run. So the wanted satellite's directions are drawn first, and
the interferer is then sampled about each of them, as about the boresight of a fixed dish.
"""

from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxint.models.bounds import NO_LEVEL_DB
from jaxint.models.sky.highest import LEADS
from jaxint.models.sky.in_view import picked_of_shell
from jaxint.models.sky.long_run import LongRun, long_run_levels
from jaxint.models.sky.rules import Picked, operating_margin
from jaxint.models.sky.stepping import crossing_time_s
from jaxint.models.sky.torus import BLOCKS, REPLICATES, even_states, walkers_of
from jaxint.models.sky.view import View
from jaxint.models.sky.weighted import Top, WeightedLevels
from jaxint.numerics.elementary import highest
from jaxint.numerics.vectors import Vector3
from jaxint.parameters.errors import Fault
from jaxint.parameters.rebuilding import with_fields
from jaxint.radio.geometry import EQUATORIAL_RADIUS_KM
from jaxint.radio.orbits.wanted import Wanted

# Each replicate's directions are spread evenly through so many bands of elevation.
BANDS = 8
# Empty sky counts as this share of the mean crowding; and the blur of a shell's highest latitude.
_LEAST_CROWDING, _SOFT_EDGE = 0.3, 0.002
# An optimiser stops here: an interferer would keep hardly any of its sky.
MOST_AVOIDANCE_DEG = 60.0
_STATES_A_DIRECTION, _DIRECTIONS_AT_ONCE = 512, 16
_WANTED_STREAM = 2**30
# The ellipsoid can add this much to the reach that a sphere gives.
_OFF_SPHERE_DEG = 0.4


def wanted_view(view: View, wanted: Wanted) -> View:
    return view._replace(constellation=wanted.as_constellation())


def tracking_crossing_s(view: View, wanted: Wanted) -> Array:
    """About the least time in which two satellites cross, if they fly opposite ways."""
    return 1 / (1 / crossing_time_s(view) + 1 / crossing_time_s(wanted_view(view, wanted)))


def reach_deg(wanted: Wanted) -> float:
    """The highest latitude from which a concrete system's satellites can be high enough."""
    elevation, reaches_deg = np.radians(float(wanted.least_elevation_deg)), []
    for shell in wanted.all_shells().values():
        ratio = EQUATORIAL_RADIUS_KM / (EQUATORIAL_RADIUS_KM + float(shell.altitude_km))
        arc = np.arccos(ratio * np.cos(elevation)) - elevation
        reaches_deg.append(float(shell.highest_latitude_deg()) + np.degrees(arc))
    return 90.0 if wanted.ephemeris is not None else min(max(reaches_deg), 90.0)


def reach_faults(wanted: Wanted, lat_deg: Any) -> Iterator[Fault]:
    """Of concrete stations that the wanted system never serves."""
    most_deg = reach_deg(wanted)
    for at in np.argwhere(np.abs(lat_deg) > most_deg + _OFF_SPHERE_DEG).tolist():
        cause = f"beyond {most_deg:.1f}°, no wanted satellite rises to wanted.least_elevation_deg."
        yield Fault("lat_deg", cause, *at)


def unserved_percent(served: Array) -> Array:
    """From the share of the time with a wanted satellite, whose rounding must not show."""
    return jnp.where(served > 1 - 2e-7, 0, 100 * (1 - served))


def picked_in_long_run(view: View, sampling: LongRun, index: Array | int) -> Picked:
    """At evenly spread states of the view's constellation, shaped (replicates, states)."""
    view = jax.lax.stop_gradient(view)
    shells = [*view.constellation.all_shells().values()]
    length, most_planes = 2 * sampling.used_samples() // BLOCKS, max(s.planes or 0 for s in shells)
    key = jax.random.fold_in(
        jax.random.fold_in(jax.random.key(sampling.seed), index), _WANTED_STREAM
    )
    shape = (REPLICATES, sampling.used_samples() // REPLICATES)

    def by_replicate(values: Array) -> Array:
        return values.reshape(BLOCKS // 2, REPLICATES, -1).swapaxes(0, 1).reshape(shape)

    def add_shell(best: Picked, row: Any) -> tuple[Picked, None]:
        walker, own_key = row
        states = even_states(walker, jax.random.bits(own_key, (3, BLOCKS, 1), jnp.uint32), length)
        own_key = jax.random.fold_in(own_key, 1)
        own = jax.tree.map(
            by_replicate, picked_of_shell(view, walker, states, own_key, most_planes)
        )
        if len(shells) > 1:
            # One shell's state says nothing of another's.
            ranks = jnp.broadcast_to(jnp.arange(shape[1], dtype=jnp.int32), shape)
            order = jax.random.permutation(own_key, ranks, axis=1, independent=True)
            own = jax.tree.map(lambda x: jnp.take_along_axis(x, order, axis=1), own)
        return best.or_better(own), None

    rows = (walkers_of(shells), jax.random.split(key, len(shells)))
    return jax.lax.scan(add_shell, Picked.none(view, shape), rows)[0]


class Pointings(NamedTuple):
    """Paths to the wanted satellite, shaped (directions, replicates), from the lowest band up.

    Their `weights` add up to 1, unless the station never has a satellite.
    """

    path_km: Vector3
    weights: Array


def band_order(view: View, picked: Picked) -> Array:
    """It rises with the elevation, one shell after another. Where none is picked it is infinite."""
    elevation_deg = view.ground.look_along(picked.path_km).elevation_deg
    radius_km = view.ground.position_km.plus(picked.path_km).length()
    shell = sum(radius_km > one.radius_km() + 1 for one in view.constellation.all_shells().values())
    return jnp.where(picked.priority > 0, elevation_deg + 100 * shell, jnp.inf)


def pointings_of(
    wanted: View, others: Sequence[View], picked: Picked, about: int, key: Array
) -> Pointings:
    """About so many, each of which stands for one stratum of the `picked` satellites.

    A band's strata run from where the `others` are sparse to where they crowd, and shrink as they
    do so: it is there that satellites line up.
    """
    wanted, others = jax.lax.stop_gradient((wanted, others))
    strata, dtype = max(round(about / (BANDS * REPLICATES)), 1), picked.priority.dtype
    is_found, direction = picked.priority > 0, picked.path_km.unit()
    crowding = sum((_crowding(view, direction) for view in others), jnp.zeros((), dtype)) * is_found
    found = is_found.sum(axis=1, keepdims=True, dtype=jnp.int32)
    crowding = _LEAST_CROWDING + crowding * found.sum() / (crowding.sum() + 1e-30)

    rising = jnp.argsort(band_order(wanted, picked), axis=1, stable=False)
    crowding = jnp.take_along_axis(crowding, rising, axis=1)
    band_ends = found * jnp.arange(BANDS + 1, dtype=jnp.int32) // BANDS
    band = (jnp.arange(rising.shape[1], dtype=jnp.int32)[:, None] >= band_ends[:, None, 1:]).sum(-1)
    ranks = band.astype(dtype) + crowding / (1 + crowding)
    _, crowding, order = jax.lax.sort((ranks, crowding, rising), num_keys=1, is_stable=False)

    so_far = jnp.cumsum(jnp.pad(crowding, ((0, 0), (1, 0))), axis=1)
    at_ends = jnp.take_along_axis(so_far, band_ends, axis=1)[..., None]
    parts = jnp.arange(strata, dtype=dtype) / strata
    cuts = (at_ends[:, :-1] + parts * jnp.diff(at_ends, axis=1)).reshape(REPLICATES, -1)
    starts = jax.vmap(jnp.searchsorted)(so_far, cuts)
    sizes = jnp.diff(starts, append=found, axis=1)
    # Together the replicates cover each stratum evenly, in an order of its own.
    shifts = jax.random.uniform(key, (BANDS * strata,), jnp.float32).astype(dtype)
    within = (shifts + jnp.arange(REPLICATES, dtype=dtype)[:, None] / REPLICATES) % 1
    chosen = jnp.take_along_axis(order, starts + (within * sizes).astype(jnp.int32), 1, mode="clip")
    path_km = Vector3(*(jnp.take_along_axis(x, chosen, axis=1).T for x in picked.path_km))
    return Pointings(path_km, sizes.T.astype(dtype) / jnp.maximum(found.sum(), 1))


def _crowding(view: View, direction: Vector3) -> Array:
    """About in proportion to the operating satellites in a steradian of sky, with soft edges."""
    ground, total = view.ground, jnp.zeros_like(direction.x)
    for shell in view.constellation.all_shells().values():
        range_km, cosine = ground.range_to_sphere_km(direction, shell.radius_km())
        sine = (ground.position_km.z + direction.z * range_km) / shell.radius_km()
        room = (jnp.sin(jnp.radians(shell.inclination_deg)) ** 2 - sine**2) / _SOFT_EDGE
        density = (1 + jnp.abs(room)) ** -0.5 / (1 + jnp.maximum(-room, 0))
        total += shell.count * density * (range_km / shell.radius_km()) ** 2 / cosine
    return total / (1 + jnp.maximum(-operating_margin(view, direction), 0)) ** 2


def tracking_levels(
    view_along: Callable[[Vector3], View],
    pointings: Pointings,
    sampling: LongRun,
    index: Array | int,
) -> WeightedLevels:
    """Its groups run through the directions. All of a direction's states are in one replicate."""
    few, (count, _) = with_fields(sampling, samples=_STATES_A_DIRECTION), pointings.weights.shape

    def of_one(row: tuple[Vector3, Array]) -> WeightedLevels:
        view = view_along(row[0])
        flag = jnp.ones_like(view.budget_db)
        return long_run_levels(view._replace(is_tracking=flag, is_split=flag), few, row[1])

    numbers = index * pointings.weights.size + jnp.arange(pointings.weights.size, dtype=jnp.int32)
    rows = (jax.tree.map(jnp.ravel, pointings.path_km), numbers)
    found = jax.lax.map(of_one, rows, batch_size=_DIRECTIONS_AT_ONCE)
    shares = pointings.weights.ravel()

    def by_replicate(values: Array) -> Array:
        return values.reshape(count, REPLICATES, -1, _STATES_A_DIRECTION // 2).swapaxes(1, 2)

    weights = pointings.weights[:, None, :, None] * by_replicate(found.weights)
    is_used = pointings.weights[:, None, :, None] > 0
    levels_db, wider_db, narrower_db = (
        jnp.where(is_used, by_replicate(x), NO_LEVEL_DB)
        for x in (found.levels_db, found.wider_db, found.narrower_db)
    )
    tops_db = jnp.where(shares > 0, found.top.level_db, NO_LEVEL_DB)
    fixed_db = jax.lax.stop_gradient(tops_db)
    by_replicate_db = fixed_db.reshape(count, REPLICATES).max(axis=0)
    top = Top(
        highest(tops_db),
        (fixed_db + found.top.gap_db).max() - fixed_db.max(),
        LEADS * (by_replicate_db.max() - jnp.median(by_replicate_db)),
    )
    service = jax.tree.map(lambda x: (shares * x).sum(), found.service)
    crossing = by_replicate(found.crossing)
    return WeightedLevels(levels_db, weights, wider_db, narrower_db, crossing, top, service)
