"""The analytic curve: from bins of sites at levels where they are accurate, else site by site."""

import functools
from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
from jax import Array

from jaxint.models.uplink.network import Network
from jaxint.models.uplink.paths import Paths, Population, population_of, stage_of
from jaxint.models.uplink.terminals import Emitter, families_of
from jaxint.models.vsat_uplink.bin_tails import binned_chance_above
from jaxint.models.vsat_uplink.bins import Bins, Extent, bin_sites
from jaxint.models.vsat_uplink.pointing import Pointing, pointing_of
from jaxint.models.vsat_uplink.site_sums import Terms
from jaxint.numerics.batching import in_chunks, map_in_chunks
from jaxint.numerics.decibels import sum_db
from jaxint.numerics.elementary import clip
from jaxint.numerics.fusion import fusion_barrier
from jaxint.numerics.loops import map_rows, sum_to
from jaxint.radio.geometry import Ground, ground_at

# Bins serve a level while their estimated error is within this part of its chance, or of the
# least chance that matters.
_TOLERANCE = 0.003
_LEAST_CHANCE = 1e-7
_POINTS_PER_STEP = 512
_TERMS_PER_STEP = 1024

_chunked = functools.partial(in_chunks, most=_POINTS_PER_STEP)


class AnalyticCurve(eqx.Module):
    """`bins` is one set for all classes, or a stack of sets for each family of classes."""

    terms: Terms
    emitters: list[Emitter]
    extent: Extent
    bins: Bins | list[Bins] | None
    zero_dbw_hz: Array
    is_possible: Array

    def __init__(self, network: Network, reference_dbw_hz: Array, bin_count: int) -> None:
        population = population_of(network)
        paths = _chunked_paths(network, population)
        share = _chunked(population.share, fill=0)
        gain_db, separation_deg = jax.lax.stop_gradient(paths[:2])
        extent = Extent(gain_db.min(), gain_db.max(), separation_deg.min(), separation_deg.max())
        families = families_of(network.terminals, network.frequency_ghz)
        has_one_mix = population.mix.shape[1] == 1
        if has_one_mix:
            mix = jnp.broadcast_to(population.mix, (len(share), *population.mix.shape))
        else:
            mix = jax.vmap(_chunked, out_axes=1)(population.mix)

        self.emitters, self.extent = [family.emitters for family in families], extent
        point = jax.vmap(lambda each: pointing_of(each, extent.least_deg, extent.most_deg))
        mixes = [mix[:, family.classes] for family in families]
        self.terms = Terms(paths, share, mixes, list(map(point, self.emitters)))
        self.zero_dbw_hz = fusion_barrier(reference_dbw_hz + network.backoff_db)
        self.is_possible = (extent.least_deg >= 0) & jnp.isfinite(self.zero_dbw_hz)

        binned = functools.partial(bin_sites, paths, extent=extent, count=bin_count)
        # The downlink term is a third number for each site, which the bins do not hold.
        if paths.downlink_db is not None or not 0 < 2 * bin_count < share.size:
            self.bins = None
        elif has_one_mix:
            self.bins = binned(share)
        else:
            self.bins = [jax.vmap(binned, in_axes=1)(share[:, None] * each) for each in mixes]

    def exceedance(self, levels_db: Array) -> Array:
        percent, is_rough = self.estimate(levels_db)
        if self.bins is None:
            return percent

        def at_rank(rank: Array) -> Array:
            """The sum over every site at the `rank`-th rough level, in its place among zeros."""
            is_chosen = is_rough & (jnp.cumsum(is_rough, dtype=rank.dtype) == rank + 1)
            level_db = jnp.where(is_chosen, levels_db, 0).sum(keepdims=True)
            return jnp.where(is_chosen, self.refined(level_db), 0)

        exact = sum_to(at_rank, is_rough.sum(dtype=jnp.int32), is_rare=True)
        return jnp.where(is_rough, exact, percent)

    def estimate(self, levels_db: Array) -> tuple[Array, Array]:
        """The percent of time by the bins, if there are any, and whether it is too rough."""
        if self.bins is None:
            return self.refined(levels_db), jnp.zeros(levels_db.shape, bool)
        chance, is_rough = self.binned_chance(levels_db)
        return self._percent(chance), is_rough

    def refined(self, levels_db: Array) -> Array:
        """The percent of time by the sum over every site."""
        levels_dbw_hz = levels_db + self.zero_dbw_hz
        return self._percent(map_in_chunks(self.terms.chance, levels_dbw_hz, self._step()))

    def exceedance_by_point(self, levels_db: Array) -> Array:
        """Shaped (levels, padded points): the percent of its own time for which each exceeds."""
        levels_dbw_hz = levels_db + self.zero_dbw_hz
        return self._percent(map_in_chunks(self.terms.chance_by_point, levels_dbw_hz, self._step()))

    def binned_chance(self, levels_db: Array) -> tuple[Array, Array]:
        """The chance of exceeding each level by the bins alone, and whether it is too rough."""

        def of_class(pointing: Pointing, mix: Array, own_bins: Bins | None) -> tuple[Array, Array]:
            bins, weight = (self.bins, mix[0]) if own_bins is None else (own_bins, 1)
            assert isinstance(bins, Bins)
            chance, error = binned_chance_above(
                bins, self.extent, pointing, levels_db + self.zero_dbw_hz
            )
            return weight * chance, weight * error

        pointings, mixes = self.terms.pointings, [mix[0] for mix in self.terms.mixes]
        own: list[Any] = self.bins if isinstance(self.bins, list) else [None] * len(mixes)
        by_family = map(jax.vmap(of_class), pointings, mixes, own)
        chance, error = (
            functools.reduce(jnp.add, (row for each in part for row in each))
            for part in zip(*by_family, strict=True)
        )
        is_rough = error > _TOLERANCE * jnp.maximum(chance, _LEAST_CHANCE)
        return chance, is_rough & self.is_possible

    def ceiling_percent(self) -> float:
        return 100.0

    def highest_by_point_db(self) -> Array:
        """Shaped (classes, padded points), family after family; -inf where none transmits."""

        def of_class(emitter: Emitter, mix: Array) -> Array:
            return emitter.feed_dbw_hz() + self._most_gain_db(emitter, mix).ravel()

        by_family = map(jax.vmap(of_class, in_axes=(0, 1)), self.emitters, self.terms.mixes)
        return jnp.concatenate(list(by_family)) - self.zero_dbw_hz

    def _most_gain_db(self, emitter: Emitter, mix: Array) -> Array:
        uplink_db, separation_deg, downlink_db = self.terms.paths
        most_dbi = emitter.pattern.gain_range_dbi()[1]
        at_rest_dbi = emitter.pattern.gain_dbi(separation_deg)
        most_db = uplink_db + jnp.where(emitter.pointing_sigma_deg > 0, most_dbi, at_rest_dbi)
        if downlink_db is not None:
            most_db = sum_db(most_db, downlink_db + emitter.peak_dbi())
        return jnp.where(self.terms.share * mix > 0, most_db, -jnp.inf)

    def span_db(self) -> tuple[Array, Array]:
        def of_class(emitter: Emitter, mix: Array) -> Array:
            least_dbi = emitter.pattern.gain_range_dbi()[0]
            most_db = self._most_gain_db(emitter, mix).max()
            return emitter.feed_dbw_hz() + jnp.stack([self.extent.least_db + least_dbi, most_db])

        by_family = map(jax.vmap(of_class, in_axes=(0, 1)), self.emitters, self.terms.mixes)
        lowest_db, highest_db = jnp.concatenate(list(by_family)).T - self.zero_dbw_hz
        return lowest_db.min() - 1, jnp.where(self.is_possible, highest_db.max(), jnp.nan)

    def _step(self) -> int:
        return max(1, _TERMS_PER_STEP // self.terms.share.shape[1])

    def _percent(self, chance: Array) -> Array:
        return jnp.where(self.is_possible, 100 * clip(chance, 0, 1), jnp.nan)


def _chunked_paths(network: Network, population: Population) -> Paths:
    """With regions' and sites' back-offs. A point that misses a satellite has separation -1."""
    stage = stage_of(network)

    def trace(chunk: tuple[Ground, Array]) -> Paths:
        ground, backoff_db = chunk
        paths = stage.paths_from(ground).lowered_by(backoff_db)
        marked_deg = jnp.where(stage.is_seen_from(ground), paths.separation_deg, -1)
        return paths._replace(separation_deg=marked_deg)

    places = (population.points.lat_deg, population.points.lon_deg, population.points.height_m)
    chunks = (ground_at(*map(_chunked, places)), _chunked(population.backoff_db))
    return map_rows(trace, chunks)
