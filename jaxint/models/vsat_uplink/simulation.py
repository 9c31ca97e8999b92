"""The Monte Carlo method, with the boresight turned in three dimensions."""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxint.models.bounds import NO_LEVEL_DB
from jaxint.models.lists import WorstCurve
from jaxint.models.samples import DrawnCurve, Samples
from jaxint.models.terminal_network.draws import DIMENSIONS, Draws, draw, draw_among, links_of
from jaxint.models.terminal_network.fades import control_sigmas_db, rain_rows_by_point, rains_of
from jaxint.models.terminal_network.network import Network
from jaxint.models.terminal_network.paths import population_of
from jaxint.models.terminal_network.references import reference_dbw_hz
from jaxint.models.terminal_network.spot_beams import colour_numbers, transmitter_counts
from jaxint.numerics.decibels import from_db, to_db
from jaxint.numerics.elementary import gradient_only, highest
from jaxint.numerics.normal import normal_deviate
from jaxint.numerics.uniforms import random_uniforms

_LEAST_POWER = 1e-30


class DrawnColours(NamedTuple):
    """The worst of the colours' curves, which `stacked` holds along its first axis."""

    stacked: DrawnCurve

    def exceedance(self, levels_db: Array) -> Array:
        return WorstCurve(self.stacked).exceedance(levels_db)

    def interval(self, levels_db: Array) -> tuple[Array, Array]:
        low, high = jax.vmap(lambda curve: curve.interval(levels_db))(self.stacked)
        return highest(low), highest(high)

    def span_db(self) -> tuple[Array, Array]:
        return WorstCurve(self.stacked).span_db()

    def ceiling_percent(self) -> Array:
        return WorstCurve(self.stacked).ceiling_percent()


def simulated(network: Network, key: Array, count: int) -> Samples:
    """Several colours add a first axis. A draw in which the victim hears nothing has no level."""
    links, zero_dbw_hz = links_of(network), reference_dbw_hz(network)

    def heard_db(draws: Draws) -> Array:
        received_dbw_hz = links.received_dbw_hz(draws.ground, draws, turns_downlink=False)
        levels_db = received_dbw_hz - draws.backoff_db - zero_dbw_hz
        is_heard = links.stage.is_heard_from(draws.ground) | (links.stage.own_beam is not None)
        return jnp.where(is_heard, levels_db, NO_LEVEL_DB)

    population = population_of(network)
    ground, sigmas_db, rains = population.ground(), control_sigmas_db(network), rains_of(network)

    def of_transmitter(key: Array, beam: Array) -> tuple[Array, Array]:
        """Each draw's power, and the gradient of the log of its chance."""
        uniforms = random_uniforms(key, DIMENSIONS + 3, count)
        shares = jnp.where(population.beam == beam, population.time_share, 0)
        draws, point = draw_among(network, shares, uniforms[:DIMENSIONS])
        for_activity, for_rain, for_control = uniforms[DIMENSIONS:].astype(shares.dtype)
        levels_db, is_on = heard_db(draws), for_activity < shares.sum()
        if rains is not None:
            row = jnp.asarray(rain_rows_by_point(network))[point]
            levels_db -= rains.fade_db(row, 100 * for_rain)
        if sigmas_db is not None:
            sigma_db = sigmas_db[draws.terminal_class.astype(jnp.int32)]
            levels_db += sigma_db * normal_deviate(for_control)
        log_chance = jnp.log(jnp.where(is_on, shares.sum(), 1 - shares.sum()))
        score = gradient_only(log_chance + jnp.where(is_on, draws.weight, 0))
        return jnp.where(is_on & (levels_db > NO_LEVEL_DB / 2), from_db(levels_db), 0), score

    def add(sums: tuple[Array, Array], at: Any) -> tuple[tuple[Array, Array], None]:
        power, score = jax.checkpoint(of_transmitter, prevent_cse=False)(*at[:2])
        return (sums[0].at[at[2]].add(power), sums[1].at[at[2]].add(score)), None

    if network.is_summed():
        counts, colours = transmitter_counts(network.beams), colour_numbers(network.beams)
        beams = np.repeat(np.arange(len(counts)), counts)
        zeros = jnp.zeros_like(zero_dbw_hz, shape=(max(colours) + 1, count))
        each = (jax.random.split(key, len(beams)), beams, np.repeat(colours, counts))
        (power, score), _ = jax.lax.scan(add, (zeros, zeros), each)
        levels_db = jnp.where(power > 0, to_db(power + _LEAST_POWER), NO_LEVEL_DB)
        samples = Samples(levels_db, 1 + score)
        samples = samples if max(colours) else Samples(samples.levels_db[0], samples.weight[0])
    else:
        draws = draw(network, random_uniforms(key, DIMENSIONS, count))
        samples = Samples(heard_db(draws), draws.weight)
    is_possible = links.stage.is_served_from(ground).all() & links.stage.is_heard_from(ground).any()
    is_possible &= jnp.isfinite(zero_dbw_hz)
    return samples._replace(levels_db=jnp.where(is_possible, samples.levels_db, jnp.nan))
