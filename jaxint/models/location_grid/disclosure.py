"""What an operator may hand over: grid points, with shares of time and mixes (eq. 4 to 6)."""

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxint.backend.precision import in_common_float
from jaxint.models.location_grid.grids import Grid
from jaxint.models.terminal_network.network import Network
from jaxint.models.terminal_network.paths import population_of
from jaxint.numerics.uniforms import sobol_uniforms
from jaxint.radio.geometry import ground_at
from jaxint.radio.regions import SiteList

_DECIMALS = 7


def disclosure_of(network: Network, grid: Grid, count: int, key: Array) -> SiteList:
    """Listed sites count exactly, and each surface by `count` draws. Rows run south to north."""
    places_deg, chances = jax.device_get(_rounded_places(network, grid, count, key))
    is_used = chances.any(axis=1)
    points_deg, cell = np.unique(
        places_deg[is_used].astype(float).round(_DECIMALS), axis=0, return_inverse=True
    )
    by_class = np.column_stack([np.bincount(cell, weights) for weights in chances[is_used].T])
    weight = by_class.sum(axis=1)
    return SiteList(
        lat_deg=points_deg[:, 0],
        lon_deg=points_deg[:, 1],
        weight=weight / weight.sum(),
        class_shares=by_class / weight[:, None],
    )


@jax.jit(static_argnames="count")
def _rounded_places(network: Network, grid: Grid, count: int, key: Array) -> tuple[Array, Array]:
    """A row for each place: its grid point's latitude and longitude; its chance for each class."""
    network, grid = in_common_float((network, grid))
    population, parts, start = population_of(network), [], 0
    chances = (population.share * population.mix).T
    uniforms = sobol_uniforms(key, 3, count).astype(chances.dtype)
    for region in network.regions:
        in_region, start = (
            chances[start : start + region.point_count()],
            start + region.point_count(),
        )
        if isinstance(region, SiteList):
            parts.append((region.weighted_points(), in_region))
        else:
            parts.append(
                (region.draw(*uniforms)[0], jnp.tile(in_region.sum(axis=0) / count, (count, 1)))
            )
    places, chances = jax.tree.map(lambda *arrays: jnp.concatenate(arrays), *parts)
    ground = ground_at(places.lat_deg, places.lon_deg, places.height_m)
    rounded = grid.nearest(grid.plane(network.regions[0]), ground)
    return jnp.stack(rounded.lat_and_lon_deg(), axis=1), chances
