"""Each draw's interference from where it is, and from its grid point (eq. 1 to 3 and 7 to 9)."""

import functools
from collections.abc import Callable
from typing import Any, NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
from jax import Array

from jaxint.backend.loops import map_in_chunks
from jaxint.models.location_grid.grids import Grid
from jaxint.models.samples import Samples
from jaxint.models.terminal_network.draws import DIMENSIONS, Draws, draw, links_of
from jaxint.models.terminal_network.network import Network
from jaxint.models.terminal_network.paths import population_of
from jaxint.models.terminal_network.references import reference_dbw_hz
from jaxint.numerics.decibels import from_db
from jaxint.numerics.derivatives import jvp_where_moving
from jaxint.numerics.elementary import batched_zeros_like
from jaxint.numerics.uniforms import sobol_uniforms
from jaxint.parameters.rebuilding import with_fields

_DRAWS_PER_STEP = 2048
_SAME_PLACE_KM = 0.002


class Comparison(NamedTuple):
    """`actual` and `gridded` are over the reference, and `ratio` is one over the other.

    Back-offs lower `actual` alone. `lat_deg` and `lon_deg` are the true places.
    """

    ratio: Samples
    actual: Samples
    gridded: Samples
    lat_deg: Array
    lon_deg: Array

    def exceedance(self, levels_db: Array) -> Array:
        return self.ratio.exceedance(levels_db)

    def interval(self, levels_db: Array) -> tuple[Array, Array]:
        return self.ratio.interval(levels_db)

    def ceiling_percent(self) -> float:
        return 100.0

    def span_db(self) -> tuple[Array, Array]:
        return self.ratio.span_db()

    def normalised_error(self) -> Array:
        """Each draw's actual less its gridded interference, over the reference (eq. 7).

        As for any raw draws, part of the gradient is in their `weight`.
        """
        return from_db(self.gridded.levels_db) * (from_db(self.ratio.levels_db) - 1)


@jax.jit(static_argnames=("count", "on_average"))
def compare(
    network: Network, grid: Grid, count: int, key: Array, *, on_average: bool = False
) -> Comparison:
    """`on_average` gives every draw a grid of its own origin."""
    uniforms = sobol_uniforms(key, DIMENSIONS + 2, count)
    draws, links = draw(network, uniforms[:DIMENSIONS], holds_victim=True), links_of(network)
    plane = grid.plane(network.regions[0])

    def in_chunk(chunk: tuple[Draws, list[Array]]) -> tuple[Array, Array]:
        draws, for_origin = chunk
        if on_average:
            rounded = grid.nearest_on_average(plane, draws.ground, for_origin)
        else:
            rounded = grid.nearest(plane, draws.ground)
        actual_dbw_hz, gridded_dbw_hz = (
            links.received_dbw_hz(ground, draws, turns_downlink=True)
            for ground in (draws.ground, rounded)
        )
        # Rounding noise must not put a terminal that is on its grid point above 0 dB.
        gap_km = rounded.position_km.minus(draws.ground.position_km)
        is_moved = gap_km.dot(gap_km) > _SAME_PLACE_KM**2
        ratio_db = jnp.where(is_moved, actual_dbw_hz - gridded_dbw_hz, 0)
        ratio_db = jnp.where(links.stage.is_seen_from(rounded) | on_average, ratio_db, jnp.nan)
        return ratio_db - draws.backoff_db, gridded_dbw_hz

    for_origin = list(uniforms[DIMENSIONS:].astype(draws.weight.dtype))
    ratio_db, gridded_dbw_hz = map_in_chunks(in_chunk, (draws, for_origin), _DRAWS_PER_STEP)
    is_possible = links.stage.is_seen_from(population_of(network).ground()).all()
    ratio_db = jnp.where(is_possible, ratio_db, jnp.nan)
    gridded_db = jnp.where(is_possible, gridded_dbw_hz - reference_dbw_hz(network), jnp.nan)
    levels_db = (ratio_db, gridded_db + ratio_db, gridded_db)
    ratio, actual, gridded = (Samples(drawn_db, draws.weight) for drawn_db in levels_db)
    return Comparison(ratio, actual, gridded, *draws.ground.lat_and_lon_deg())


class AverageGrid(eqx.Module):
    """What it takes to draw the level with a grid of random origin for each draw."""

    network: Network
    grid: Grid
    key_data: Array
    count: int = eqx.field(static=True)

    def ratio(self, spacing_km: Array) -> Samples:
        grid = with_fields(self.grid, spacing_km=spacing_km)
        key = jax.random.wrap_key_data(self.key_data)
        return compare(self.network, grid, self.count, key, on_average=True).ratio


class SquareGridCurve(NamedTuple):
    """Values come from the real grid, and the gradient in the spacing from the average one.

    The average is not even traced unless that gradient is taken.
    """

    real: Samples
    average: AverageGrid
    spacing_km: Array

    def exceedance(self, levels_db: Array) -> Array:
        real = self.real.exceedance(levels_db)
        at_db = levels_db + batched_zeros_like(real)
        return real + _spacing_gradient(Samples.exceedance, self.average, self.spacing_km, at_db)

    def interval(self, levels_db: Array) -> tuple[Array, Array]:
        return self.real.interval(levels_db)

    def ceiling_percent(self) -> float:
        return 100.0

    def span_db(self) -> tuple[Array, Array]:
        lowest_db, highest_db = self.real.span_db()
        zero = _spacing_gradient(_highest_db, self.average, self.spacing_km, highest_db)
        return lowest_db, highest_db + zero


def _highest_db(samples: Samples, _: Array) -> Array:
    return samples.span_db()[1]


@functools.partial(jax.custom_jvp, nondiff_argnums=(0,))
def _spacing_gradient(
    result: Callable[[Samples, Array], Array], average: AverageGrid, spacing_km: Array, at: Array
) -> Array:
    """Zeros like `at`, with the gradient in the spacing of `result(the average's draws, at)`."""
    return batched_zeros_like(at)


@functools.partial(_spacing_gradient.defjvp, symbolic_zeros=True)
def _spacing_gradient_jvp(
    result: Callable[[Samples, Array], Array], primals: tuple[Any, ...], tangents: tuple[Any, ...]
) -> tuple[Array, Array]:
    average, spacing_km, at = primals
    moved = jvp_where_moving(lambda km: result(average.ratio(km), at), spacing_km, tangents[1])
    return _spacing_gradient(result, *primals), jnp.zeros_like(at) + moved
