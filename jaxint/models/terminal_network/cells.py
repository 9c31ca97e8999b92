"""The paths from the worst place in each disclosed cell, or from the best."""

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxint.backend.loops import map_in_chunks
from jaxint.models.terminal_network.network import Network
from jaxint.models.terminal_network.paths import Paths, stage_of
from jaxint.models.terminal_network.terminals import Emitter, families_of
from jaxint.radio.cells import Cell
from jaxint.radio.geometry import Ground, ground_at
from jaxint.radio.planes import Plane

# Each round tries so many places along a side, about the best of the round before.
_SIDE, _ROUNDS = 7, 3
_CELLS_PER_STEP = 64
_UNSEEN_DB = 1000.0


def has_cells(network: Network) -> bool:
    return any(getattr(region, "cell", None) is not None for region in network.regions)


def paths_in_cells(network: Network, toward: Array) -> tuple[Paths, Array]:
    """For every point, its paths and 1 if the victim hears it. `toward` is 1 for the worst.

    Each quantity is taken where it is at its own extreme, so together they bound every place.
    """
    stage, parts = stage_of(network), []
    for region in network.regions:
        points = region.weighted_points()
        if (cell := getattr(region, "cell", None)) is None:
            ground = ground_at(*points[:3])
            is_heard = stage.is_heard_from(ground).astype(toward.dtype)
            parts.append((stage.paths_from(ground), is_heard))
        else:
            search = jax.vmap(lambda place, cell=cell: _extremes(network, cell, place, toward))
            parts.append(map_in_chunks(search, points[:2], _CELLS_PER_STEP))
    return jax.tree.map(lambda *arrays: jnp.concatenate(arrays), *parts)


def _extremes(
    network: Network, cell: Cell, place_deg: tuple[Array, Array], toward: Array
) -> tuple[Paths, Array]:
    stage, plane = stage_of(network), Plane(ground_at(cell.origin_lat_deg, cell.origin_lon_deg))
    families = families_of(network.terminals, network.frequency_ghz)
    middle_km = jnp.stack(plane.east_and_north_km(ground_at(*place_deg)))
    side = np.linspace(-0.5, 0.5, _SIDE)
    *offsets, heights = np.reshape(np.meshgrid(side, side, [0, 1]), (3, -1)).astype(toward.dtype)

    def ground_of(places: Array) -> Ground:
        """From rows of east and north, as parts of the side."""
        below = plane.ground_at(*(middle_km[:, None] + cell.spacing_km * places))
        lift_km = below.up.times(heights * cell.most_height_m / 1000)
        return below._replace(position_km=below.position_km.plus(lift_km))

    whole = ground_of(jnp.asarray(np.array(offsets)))
    angles_deg, is_heard = stage.separation_deg(whole), stage.is_heard_from(whole)
    separation_deg = toward * jnp.min(toward * angles_deg)

    def scores_db(places: Array, term: Array) -> Array:
        """Of the uplink for a `term` of 0, and of the downlink for 1."""
        ground = ground_of(places)
        paths = stage.paths_from(ground)

        def rise_db(emitter: Emitter) -> Array:
            """A dish whose side lobes rise again may send more at a wider angle."""
            gains_dbi = emitter.typical_gain_dbi(jnp.append(paths.separation_deg, separation_deg))
            return jnp.maximum(toward * (gains_dbi[:-1] - gains_dbi[-1]), 0)

        rises_db = jnp.concatenate([jax.vmap(rise_db)(family.emitters) for family in families])
        uplink_db = toward * paths.uplink_db + rises_db.max(axis=0)
        is_passed_over = (toward > 0) & is_heard.any() & ~stage.is_heard_from(ground)
        uplink_db = jnp.where(is_passed_over, -_UNSEEN_DB, uplink_db)
        if paths.downlink_db is None:
            return uplink_db
        return jnp.where(term == 0, uplink_db, toward * paths.downlink_db)

    def extreme_db(term: Array) -> Array:
        def narrow(best: Array, width: Array) -> tuple[Array, Array]:
            places = jnp.clip(best[:, None] + width * np.array(offsets), -0.5, 0.5)
            at = jnp.argmax(found_db := scores_db(places, term))
            return places[:, at], found_db[at]

        widths = ((2 / (_SIDE - 1)) ** np.arange(_ROUNDS)).astype(toward.dtype)
        return toward * jax.lax.scan(narrow, jnp.zeros_like(middle_km), jnp.asarray(widths))[1][-1]

    uplink_db, *more_db = jax.vmap(extreme_db)(jnp.arange(1 + (stage.own_beam is not None)))
    heard = jnp.where(toward > 0, is_heard.any(), is_heard.all()).astype(toward.dtype)
    return Paths(uplink_db, separation_deg, next(iter(more_db), None)), heard
