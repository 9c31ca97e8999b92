"""The curve of a network whose level is a sum: over beams, or of terms in dB such as rain."""

import functools
import math
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxint.models.terminal_network.fades import (
    CONTROL_SIGMAS,
    control_sigmas_db,
    rain_rows,
    rain_rows_by_point,
    rains_of,
)
from jaxint.models.terminal_network.network import Network
from jaxint.models.terminal_network.paths import Paths, Population, population_of
from jaxint.models.terminal_network.spot_beams import (
    colour_numbers,
    highest_by_beam_db,
    possible_beams,
    sums_by_colour_db,
    transmitter_counts,
)
from jaxint.models.terminal_network.terminals import Emitter, class_order, classes_by_form
from jaxint.models.vsat_uplink import beam_tails
from jaxint.models.vsat_uplink.beam_tails import LevelGrid, Senders
from jaxint.models.vsat_uplink.curve import AnalyticCurve
from jaxint.models.vsat_uplink.pointing import Pointing
from jaxint.numerics.decibels import sum_db
from jaxint.numerics.elementary import highest
from jaxint.numerics.power_sums import OCTAVE_DB, chance_above, plan_of, summed

# A sum of many beams is smooth and narrow, so it needs fewer octaves, and fewer nodes to each.
_MOST_OCTAVES, _LEAST_OCTAVES = 32, 26
_MOST_PER_OCTAVE, _LEAST_PER_OCTAVE, _FEW_BEAMS = 160, 64, 16
# Each sharing between nodes may lift a level by one.
_SPARE_NODES = 16


class SummedCurve(NamedTuple):
    """The worst of the colours. Each has a row of `tails`, from `lowest_db` up, and a `top_db`."""

    tails: Array
    lowest_db: Array
    step_db: Array
    top_db: Array

    def exceedance(self, levels_db: Array) -> Array:
        chance = chance_above(self.tails, (levels_db - self.lowest_db) / self.step_db)
        percent = highest(jnp.where(levels_db >= self.top_db[:, None], 0, 100 * chance))
        return jnp.where(jnp.isnan(self.top_db).any(), jnp.nan, percent)

    def span_db(self) -> tuple[Array, Array]:
        return self.lowest_db - 1, highest(self.top_db)

    def ceiling_percent(self) -> Array:
        return 100 * jnp.minimum(self.tails[:, 0].max(), 1)

    def parts(self) -> "SummedCurve":
        """The curve of each colour alone, along a new first axis."""
        shared = (jnp.broadcast_to(x, self.top_db.shape) for x in (self.lowest_db, self.step_db))
        return SummedCurve._make([self.tails[:, None], *shared, self.top_db[:, None]])


def tops_by_colour_db(network: Network, single: AnalyticCurve) -> Array:
    """The highest level that each colour can reach. `single` is the curve of one terminal."""
    tops_db = _by_colour_db(network, single.highest_by_point_db())
    return jnp.where(single.is_possible, tops_db, jnp.nan)


def _by_colour_db(network: Network, by_family_db: Array) -> Array:
    """From the highest level of each class and point, before any error of power control."""
    levels_db, beam = by_family_db[class_order(network.terminals)], population_of(network).beam
    if (sigmas_db := control_sigmas_db(network)) is not None:
        levels_db += CONTROL_SIGMAS * sigmas_db[:, None]
    by_point_db = highest(jnp.maximum(levels_db[:, : len(beam)], -1e4))
    return sums_by_colour_db(network.beams, highest_by_beam_db(network.beams, beam, by_point_db))


def summed_curve(
    network: Network,
    single: AnalyticCurve,
    step_db: float | None,
    *,
    is_by_site: bool,
    kept: Array | float = 1.0,
) -> SummedCurve:
    """`single` is the curve of one terminal at a time, without bins.

    Each point is silent but for a part `kept` of its time.
    """
    population, top_db = population_of(network), tops_by_colour_db(network, single)
    grid = _grid_for(network, single, highest(top_db), step_db)
    count, beams = len(population.share), len(network.beams) or 1
    paths = jax.tree.map(lambda chunks: chunks.ravel()[:count], single.terms.paths)
    is_sent = single.terms.share.ravel()[:count] > 0
    chance = jnp.where(is_sent, kept * population.time_share, 0)
    row, rain_row, beam_of_row = _rows_of(network, population)
    is_by_site |= paths.downlink_db is not None
    method = beam_tails.site_by_site if is_by_site else beam_tails.by_convolution

    def of_class(emitter: Emitter, pointing: Pointing, mix: Array, sigma_db: Array | None) -> Array:
        senders = Senders(paths, chance * mix, row, len(beam_of_row))
        tails = method(senders, emitter, pointing, grid)
        return tails if sigma_db is None else beam_tails.with_control_error(tails, sigma_db, grid)

    sigmas_db, by_family = control_sigmas_db(network), []
    for classes, emitters, pointings in zip(
        classes_by_form(network.terminals), single.emitters, single.terms.pointings, strict=True
    ):
        own_db = None if sigmas_db is None else sigmas_db[np.array(classes)]
        by_family += [jax.vmap(of_class)(emitters, pointings, population.mix[classes, :], own_db)]
    tails = jnp.concatenate(by_family).sum(axis=0)
    if (rains := rains_of(network)) is not None:
        tails = beam_tails.with_rain(tails, rains, rain_row, grid)
        tails = jax.ops.segment_sum(tails, beam_of_row, beams)
    # Whatever lies under the grid is raised to its foot, which can only overstate the sum.
    is_on = jax.ops.segment_sum(chance, population.beam, beams)
    rising = jnp.concatenate([is_on[:, None], tails[:, -2::-1]], axis=1)
    plan = plan_of(transmitter_counts(network.beams), colour_numbers(network.beams))
    lowest_db = grid.top_dbw_hz - grid.step_db() * (grid.nodes - 1) - single.zero_dbw_hz
    step = jnp.full_like(lowest_db, grid.step_db())
    return SummedCurve(summed(rising, plan, grid.per_octave), lowest_db, step, top_db)


def _rows_of(network: Network, population: Population) -> tuple[Array, np.ndarray, np.ndarray]:
    """A row for each beam and each rain within it: each point's, and each row's rain and beam."""
    beams = len(network.beams) or 1
    is_used = np.zeros((rain_rows(network).max() + 1, beams), bool)
    is_used[0] = len(is_used) == 1
    for rain, region in zip(rain_rows(network), network.regions, strict=True):
        is_used[rain, possible_beams(network.beams, region)] = True
    numbers = jnp.asarray(np.cumsum(is_used).reshape(is_used.shape) - 1, jnp.int32)
    rain_row, beam = np.nonzero(is_used)
    return numbers[rain_rows_by_point(network), population.beam], rain_row, beam


def _grid_for(
    network: Network, single: AnalyticCurve, top_db: Array, step_db: float | None
) -> LevelGrid:
    """From the highest level that pointing error can bring within reach.

    Its nodes are whole steps from 0 dB(W/Hz), so that they stay put as the network changes.
    """
    counts = transmitter_counts(network.beams)
    wanted = _MOST_PER_OCTAVE * math.sqrt(_FEW_BEAMS / max(len(counts), _FEW_BEAMS))
    wanted = max(wanted, _LEAST_PER_OCTAVE) if step_db is None else OCTAVE_DB / step_db
    per_octave = 16 * math.ceil(wanted / 16)
    octaves = _MOST_OCTAVES if len(counts) <= 2 * _FEW_BEAMS else _LEAST_OCTAVES
    # The top of the grid rises with the number of transmitters.
    octaves += 2 * math.ceil(max(math.log(sum(counts) / 128, 4), 0))

    def of_class(paths: Paths, pointing: Pointing, mix: Array) -> Array:
        ends_deg = (end.separation_deg for end in single.extent)
        gain_db = paths.uplink_db + pointing.highest_gain_dbi(*ends_deg)
        if paths.downlink_db is not None:
            gain_db = sum_db(gain_db, paths.downlink_db + pointing.peak_dbi)
        is_sent = single.terms.share * mix > 0
        return jnp.where(is_sent, pointing.feed_dbw_hz + gain_db, -jnp.inf).ravel()

    terms, network = jax.lax.stop_gradient((single.terms, network))
    of_family = jax.vmap(functools.partial(of_class, terms.paths), (0, 1))
    reach_dbw_hz = jnp.concatenate([*map(of_family, terms.pointings, terms.mixes)])
    top_dbw_hz = jnp.minimum(
        _by_colour_db(network, reach_dbw_hz).max(), top_db + single.zero_dbw_hz
    )
    nodes = jnp.ceil(jax.lax.stop_gradient(top_dbw_hz) * (per_octave / OCTAVE_DB)) + _SPARE_NODES
    return LevelGrid(nodes * (OCTAVE_DB / per_octave), per_octave, octaves * per_octave)
