"""What an operator may hand over: grid points, with shares of time and mixes (eq. 4 to 6)."""

import functools
import math
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxint.backend.precision import in_common_float
from jaxint.models.location_grid.grids import Grid
from jaxint.models.terminal_network.network import Network
from jaxint.models.terminal_network.paths import population_of, site_backoffs_db
from jaxint.numerics.uniforms import sobol_uniforms
from jaxint.parameters.errors import warn
from jaxint.parameters.rebuilding import with_fields
from jaxint.radio.cells import Cell
from jaxint.radio.geometry import ground_at
from jaxint.radio.regions import SiteList

_DECIMALS = 7


def disclosure_of(network: Network, grid: Grid, count: int, key: Array) -> SiteList:
    """Listed sites count exactly, and each surface by `count` draws. Rows run south to north.

    A grid point has a row for each beam that serves it.
    """
    places, chances = jax.device_get(_rounded_places(network, grid, count, key))
    is_used = chances.any(axis=1)
    rows, cell = np.unique(
        places[is_used].astype(float).round(_DECIMALS), axis=0, return_inverse=True
    )
    by_class = np.column_stack([np.bincount(cell, weights) for weights in chances[is_used].T])
    weight = by_class.sum(axis=1)
    return SiteList(
        lat_deg=rows[:, 0],
        lon_deg=rows[:, 1],
        weight=weight / weight.sum(),
        class_shares=by_class / weight[:, None],
        beam=[network.beams[int(at)].name for at in rows[:, 2]] if network.beams else None,
    )


@jax.jit(static_argnames="count")
def _rounded_places(network: Network, grid: Grid, count: int, key: Array) -> tuple[Array, Array]:
    """A row for each place: its grid point's two angles and its beam; each class's chance."""
    network, grid = in_common_float((network, grid))
    population, parts = population_of(network), []
    chances = (population.share * population.mix).T
    uniforms = sobol_uniforms(key, 3, count).astype(chances.dtype)
    for index, region in enumerate(network.regions):
        in_region, beam = (x[network.points_of(index)] for x in (chances, population.beam))
        if isinstance(region, SiteList) or network.beams:
            parts.append((region.weighted_points(), in_region, beam))
        else:
            even = jnp.tile(in_region.sum(axis=0) / count, (count, 1))
            parts.append((region.draw(*uniforms)[0], even, jnp.zeros(count, beam.dtype)))
    places, chances, beam = jax.tree.map(lambda *arrays: jnp.concatenate(arrays), *parts)
    ground = ground_at(places.lat_deg, places.lon_deg, places.height_m)
    rounded = grid.nearest(grid.plane(network.regions[0]), ground)
    return jnp.stack([*rounded.lat_and_lon_deg(), beam.astype(chances.dtype)], axis=1), chances


def disclosed_keys(network: Network, grid: Grid, points: SiteList) -> dict[str, Any]:
    """Of a `vsat-uplink` scenario without a victim. What is left out only lowers the level."""
    found = {key: float(value) for key, value in _extremes(network, grid).items()}
    if found["most_backoff_db"] > found["least_backoff_db"] + 1e-6:
        cause = (
            "the back-offs of regions and sites are private, so all are disclosed as the least of "
            f"them, {found['least_backoff_db']:.3g} dB. The receiver will find more interference."
        )
        warn("backoff_db", cause)
    given = [terminal.name for terminal in network.terminals]
    names = [
        name if name and given.count(name) == 1 else f"{name or 'class'} {at}"
        for at, name in enumerate(given)
    ]
    # Listed points have no spacing. A round one that holds every site gives none away.
    reach_km = _rounded_up(2 * found["most_offset_km"])
    cell = Cell(
        spacing_km=reach_km if grid.spacing_km is None else grid.spacing_km,
        origin_lat_deg=round(found["origin_lat_deg"], _DECIMALS),
        origin_lon_deg=round(found["origin_lon_deg"], _DECIMALS),
        most_height_m=1000 * math.ceil(max(found["most_height_m"], 0) / 1000),
    )
    region = {
        key: getattr(points, key)
        for key in ("lat_deg", "lon_deg", "weight", "beam", "class_shares")
    }
    return {
        "model": "vsat-uplink",
        "frequency_ghz": network.frequency_ghz,
        "relative_to": "noise",
        "backoff_db": network.backoff_db + found["least_backoff_db"],
        "activity_percent": network.activity_percent,
        "satellite": network.satellite,
        "terminals": [
            with_fields(terminal, name=name, share=None)
            for terminal, name in zip(network.terminals, names, strict=True)
        ],
        "beams": [
            with_fields(beam, lat_deg=None, lon_deg=None)
            for beam in network.beams
            if beam.name in points.beam
        ]
        or None,
        "regions": [{"class_names": names, "cell": cell} | region],
    }


def _rounded_up(length_km: float) -> float:
    """To 1, 2 or 5 times a power of ten, and to at least 1 km."""
    decade = 10 ** math.floor(math.log10(max(length_km, 1)))
    return next(step * decade for step in (1, 2, 5, 10) if step * decade >= length_km)


@jax.jit
def _extremes(network: Network, grid: Grid) -> dict[str, Array]:
    """Over the points that transmit."""
    network, grid = in_common_float((network, grid))
    population, plane = population_of(network), grid.plane(network.regions[0])
    ground, is_sent = population.ground(), population.share > 0
    places_km = (
        jnp.stack(plane.east_and_north_km(at)) for at in (ground, grid.nearest(plane, ground))
    )
    pairs = zip(network.regions, site_backoffs_db(network), strict=True)
    backoff_db = jnp.concatenate([region.backoff_db + own_db for region, own_db in pairs])
    most = functools.partial(jnp.max, where=is_sent, initial=-jnp.inf)
    return dict(
        zip(("origin_lat_deg", "origin_lon_deg"), plane.centre.lat_and_lon_deg(), strict=True)
    ) | {
        "least_backoff_db": -most(-backoff_db),
        "most_backoff_db": most(backoff_db),
        "most_height_m": most(population.points.height_m),
        "most_offset_km": most(jnp.abs(jnp.subtract(*places_km)).max(axis=0)),
    }
