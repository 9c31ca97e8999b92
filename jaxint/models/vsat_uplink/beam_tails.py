"""The distribution of one transmitter's level in each beam, on an even grid in dB.

Arrays run down the grid from its top, and hold the chance of being at or above each node.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxint.backend.loops import as_count, in_chunks, sum_rows, sum_to
from jaxint.models.terminal_network.fades import CONTROL_SIGMAS, Rains
from jaxint.models.terminal_network.paths import Paths
from jaxint.models.terminal_network.terminals import MOST_CONTROL_SIGMA_DB, Emitter
from jaxint.models.vsat_uplink.pointing import Pointing
from jaxint.numerics.decibels import sum_db
from jaxint.numerics.elementary import clip
from jaxint.numerics.normal import normal_tail
from jaxint.numerics.power_sums import BLOCK, OCTAVE_DB, convolved, shifted_copies, spline_weights
from jaxint.radio.rain.uplinks import LEAST_PERCENT, MOST_PERCENT

# The separations at which a dish's distribution is found, and the least step between them.
_SEPARATIONS, _LEAST_STEP_DEG = 8, 0.002
# An envelope's gain this far under the highest within reach, or a fade this deep, is held there.
_GAIN_OCTAVES, _FADE_OCTAVES = 18, 12
_FADES = 1024
_SITES_PER_STEP, _NODES_PER_STEP = 32, 4096


class LevelGrid(NamedTuple):
    """`top_dbw_hz` is the level of the highest of the `nodes`. It carries no gradient."""

    top_dbw_hz: Array
    per_octave: int
    nodes: int

    def step_db(self) -> float:
        return OCTAVE_DB / self.per_octave


class Senders(NamedTuple):
    """Points of one class: their paths, their chances, and which of the `rows` each adds to."""

    paths: Paths
    chance: Array
    row: Array
    rows: int


def site_by_site(senders: Senders, emitter: Emitter, pointing: Pointing, grid: LevelGrid) -> Array:
    """Shaped (rows, nodes). Each site is evaluated on a grid that moves with its own level."""
    dtype, step_db = senders.chance.dtype, grid.step_db()
    edges = np.arange(-1.5, grid.nodes).astype(dtype)

    def of_chunk(chunk: tuple[Paths, Array, Array]) -> Array:
        paths, chance, row = chunk
        gain_db = paths.uplink_db + emitter.typical_gain_dbi(paths.separation_deg)
        if paths.downlink_db is not None:
            gain_db = sum_db(gain_db, paths.downlink_db + pointing.peak_dbi)
        own_db = _steadiness(pointing, _LEAST_STEP_DEG) * (gain_db - paths.uplink_db)
        depth = (grid.top_dbw_hz - pointing.feed_dbw_hz - paths.uplink_db - own_db) / step_db
        first, shares = spline_weights(depth)
        levels_dbw_hz = grid.top_dbw_hz - step_db * ((depth - first - 1)[:, None] + 1 + edges)
        above = pointing.chance_above(jax.tree.map(lambda x: x[:, None], paths), levels_dbw_hz)
        tails = sum(
            (chance * share)[:, None] * above[:, 2 - at : 2 - at + grid.nodes]
            for at, share in enumerate(shares)
        )
        return jax.ops.segment_sum(tails, row, senders.rows)

    paths, row = jax.tree.map(lambda x: in_chunks(x, _SITES_PER_STEP), (senders.paths, senders.row))
    return sum_rows(of_chunk, (paths, in_chunks(senders.chance, _SITES_PER_STEP, fill=0), row))


def by_convolution(
    senders: Senders, emitter: Emitter, pointing: Pointing, grid: LevelGrid
) -> Array:
    """As `site_by_site`, without the downlink term, at a cost that hardly grows with the sites.

    A level is the sum of a path gain and a dish's gain. The distribution of the second is found at
    a few separations, and convolved with that of the first among the sites near each.
    """
    uplink_db, separation_deg, _ = senders.paths
    step_db, rows = grid.step_db(), senders.rows
    nodes_deg, node, past = _separation_nodes(separation_deg)
    steadiness = _steadiness(pointing, nodes_deg[1] - nodes_deg[0])
    own_db = steadiness * emitter.typical_gain_dbi(jnp.append(nodes_deg, separation_deg))
    copies, lead = _gain_chances(pointing, nodes_deg, own_db[:_SEPARATIONS], grid)

    levels_dbw_hz = pointing.feed_dbw_hz + uplink_db + own_db[_SEPARATIONS:]
    first, shares = spline_weights((grid.top_dbw_hz - levels_dbw_hz) / step_db - lead)
    # Each row's sites take up only a few stretches of the grid, from its strongest down.
    depth = jnp.where(senders.chance > 0, jnp.minimum(first, grid.nodes), grid.nodes)
    starts = jnp.full(rows, grid.nodes, jnp.int32).at[senders.row].min(depth)
    below = depth - starts[senders.row]
    width = int(np.clip(_NODES_PER_STEP // rows // BLOCK, 1, 8)) * BLOCK
    weights = senders.chance * shares[:, None] * jnp.stack([1 - past, past])
    cells = below + np.arange(3, dtype=np.int32)[:, None, None]
    lines = (senders.row * _SEPARATIONS + node + np.arange(2, dtype=np.int32)[:, None]) * width

    def of_stretch(index: Array) -> Array:
        inside = cells - index * width
        kept = jnp.where((inside >= 0) & (inside < width), weights, 0)
        places = lines + jnp.clip(inside, 0, width - 1)
        counts = jax.ops.segment_sum(kept.ravel(), places.ravel(), rows * _SEPARATIONS * width)
        chances = convolved(counts.reshape(rows, _SEPARATIONS, width), copies)
        return jax.vmap(_placed, (0, 0, None))(chances, starts + index * width, grid.nodes)

    deepest = jnp.where(depth < grid.nodes, below + 2, 0).max()
    return jnp.cumsum(sum_to(of_stretch, deepest // width + 1), axis=1)


def _placed(chances: Array, start: Array, count: int) -> Array:
    """On a grid of `count` nodes from `start` down. What is above its top is held there."""
    index = jnp.arange(count, dtype=jnp.int32) - start
    inside = chances.at[index].get(mode="fill", fill_value=0, wrap_negative_indices=False)
    above = jnp.where(jnp.arange(len(chances), dtype=jnp.int32) < -start, chances, 0).sum()
    return inside + jnp.where(np.arange(count) == 0, above, 0)


def _separation_nodes(separation_deg: Array) -> tuple[Array, Array, Array]:
    """Even steps that span the sites', and for each site the one before it and the part past it.

    They move with the sites' mean, so that most of a gradient needs no difference between them.
    """
    mean_deg = separation_deg.mean()
    fixed_deg = jax.lax.stop_gradient(separation_deg - mean_deg)
    step_deg = jnp.maximum(jnp.ptp(fixed_deg) / (_SEPARATIONS - 1), _LEAST_STEP_DEG)
    place = (separation_deg - mean_deg - fixed_deg.min()) / step_deg
    node = jnp.clip(as_count(place), 0, _SEPARATIONS - 2)
    steps = np.arange(_SEPARATIONS, dtype=step_deg.dtype)
    return mean_deg + fixed_deg.min() + step_deg * steps, node, place - node


def _steadiness(pointing: Pointing, step_deg: Any) -> Array:
    """1 where a dish's gain hardly varies, so that each site's own can be taken out; 0 if it does.

    A narrow distribution would be blurred by a grid, and a wide one's top by taking that gain out.
    """
    sigmas = pointing.sigma_deg / jnp.maximum(3 * step_deg, 0.06)
    return jax.lax.stop_gradient(1 / (1 + sigmas**2))


def _gain_chances(
    pointing: Pointing, nodes_deg: Array, own_db: Array, grid: LevelGrid
) -> tuple[Array, Array]:
    """The chance of each step of gain less `own_db`, and the steps from 0 to the first."""
    has_nulls = pointing.stretches.usual_fall() is None
    step_db, count = grid.step_db(), grid.nodes if has_nulls else _GAIN_OCTAVES * grid.per_octave
    tops_db = jax.vmap(pointing.highest_gain_dbi)(nodes_deg, nodes_deg) - own_db
    lead = jnp.ceil(jax.lax.stop_gradient(tops_db.max()) / step_db)
    gains_dbi = own_db[:, None] + step_db * (lead - np.arange(0.5, count - 1).astype(lead.dtype))
    paths = Paths(jnp.zeros_like(lead), nodes_deg[:, None], None)
    above = pointing.chance_above(paths, pointing.feed_dbw_hz + gains_dbi)
    return shifted_copies(jnp.diff(above, prepend=0, append=1)), lead


def with_control_error(tails: Array, sigma_db: Array, grid: LevelGrid) -> Array:
    """After a normal error in dB."""
    reach = int(np.ceil(CONTROL_SIGMAS * MOST_CONTROL_SIGMA_DB / grid.step_db()))
    edges_db = grid.step_db() * np.arange(reach + 0.5, 0, -1).astype(tails.dtype)
    sigmas = edges_db / clip(sigma_db, 1e-6, np.inf)
    upper = jnp.diff(jnp.where(sigmas < CONTROL_SIGMAS, normal_tail(sigmas), 0))
    chances = jnp.concatenate([upper, 1 - 2 * upper.sum(keepdims=True), upper[::-1]])
    return _after(lambda steps: convolved(steps, shifted_copies(chances[None])), tails, reach)


def with_rain(tails: Array, rains: Rains, rain_row: np.ndarray, grid: LevelGrid) -> Array:
    """After the fade that power control leaves, for rows that each have one region's rain."""
    count = _FADE_OCTAVES * grid.per_octave
    ends = np.append(0, np.geomspace(LEAST_PERCENT, MOST_PERCENT, _FADES))
    percent = np.append((ends[:-1] + ends[1:]) / 2, 100).astype(tails.dtype)
    weight = np.diff(ends, append=100).astype(tails.dtype) / 100

    def of_row(steps: Array, row: Array) -> Array:
        depth = clip(rains.fade_db(row, jnp.asarray(percent)) / grid.step_db(), 0, count - 2)
        past = depth - (node := as_count(depth))
        chances = jnp.zeros(count, tails.dtype).at[node].add(weight * (1 - past))
        chances = chances.at[node + 1].add(weight * past)
        return convolved(steps[None], shifted_copies(chances[None]))[0]

    return _after(lambda steps: jax.vmap(of_row)(steps, jnp.asarray(rain_row)), tails, 0)


def _after(convolve: Callable[[Array], Array], tails: Array, rise: int) -> Array:
    """The tails after an independent term in dB, whose first chance is that of `rise` steps up."""
    chances = convolve(jnp.diff(tails, prepend=0)[:, None])
    return jnp.cumsum(chances, axis=1)[:, rise : rise + tails.shape[1]]
