"""The analytic curve (eq. 19): from bins of sites where that is accurate, else site by site."""

import functools
from collections.abc import Callable
from typing import Any, NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
from jax import Array

from jaxint.models.uplink.network import Network
from jaxint.models.uplink.paths import Paths, population_of, stage_of
from jaxint.models.uplink.terminals import Emitter, families_of
from jaxint.models.vsat_uplink.bins import Bins, Extent, bin_sites, binned_chance_above
from jaxint.models.vsat_uplink.pointing import Reach, chance_above, reach_of
from jaxint.numerics.batching import bounded_sum, in_chunks, map_in_chunks
from jaxint.numerics.decibels import sum_db
from jaxint.numerics.elementary import clip
from jaxint.radio.geometry import Ground

# Bins serve a level while their estimated error is within this part of its chance, or of the
# least chance that matters.
_TOLERANCE = 0.003
_LEAST_CHANCE = 1e-7
_TERMS_PER_STEP = 4096
_POINTS_PER_STEP = 512


class _Group(NamedTuple):
    """A family of classes, each with its reach and its row of the mix."""

    emitter: Emitter
    reach: Reach
    mix: Array


class _Terms(NamedTuple):
    """Every term of eq. 19. Points come in chunks, one a row, padded with points of no share."""

    paths: Paths
    share: Array
    groups: list[_Group]

    def by_class(self, function: Callable[[_Group], Array]) -> Array:
        return jnp.concatenate([jax.vmap(function)(group) for group in self.groups])

    def chance_by_point(self, levels_dbw_hz: Array) -> Array:
        def of_class(group: _Group) -> Array:
            return group.mix * chance_above(group.emitter, group.reach, self.paths, levels_dbw_hz)

        return self.by_class(of_class).sum(axis=0)

    def chance(self, levels_dbw_hz: Array) -> Array:
        return jnp.sum(self.share * self.chance_by_point(levels_dbw_hz), axis=(1, 2))


class AnalyticCurve(eqx.Module):
    """`bins` is one set for all classes, or a list with a stacked set for each group."""

    terms: _Terms
    extent: Extent
    bins: Bins | list[Bins] | None
    zero_dbw_hz: Array
    is_possible: Array

    def __init__(self, network: Network, reference_dbw_hz: Array, bin_count: int) -> None:
        population, stage = population_of(network), stage_of(network)
        chunked = functools.partial(in_chunks, most=_POINTS_PER_STEP)

        def trace_paths(chunk: tuple[Ground, Array]) -> Paths:
            ground, backoff_db = chunk
            paths = stage.paths_from(ground).lowered_by(backoff_db)
            # Marking a hidden point in its separation saves a pass over the points.
            return paths._replace(separation_deg=jnp.where(stage.is_seen_from(ground), paths.separation_deg, -1))

        paths = jax.lax.map(
            jax.checkpoint(trace_paths, prevent_cse=False),
            jax.tree.map(chunked, (population.ground(), population.backoff_db)),
        )
        share = chunked(population.share, padding="constant")
        gain_db, separation_deg = jax.lax.stop_gradient(paths[:2])
        extent = Extent(gain_db.min(), gain_db.max(), separation_deg.min(), separation_deg.max())
        groups = [
            _Group(
                emitters,
                jax.vmap(lambda each: reach_of(each, extent.least_deg, extent.most_deg))(emitters),
                jax.vmap(chunked)(population.mix[classes]),
            )
            for classes, emitters in families_of(network.terminals, network.frequency_ghz)
        ]
        self.terms, self.extent = _Terms(paths, share, groups), extent
        self.zero_dbw_hz = reference_dbw_hz + network.backoff_db
        self.is_possible = (extent.least_deg >= 0) & jnp.isfinite(self.zero_dbw_hz)

        binned = functools.partial(bin_sites, paths, extent=extent, count=bin_count)
        # The downlink term is a third number for each site, which the bins do not hold.
        if paths.downlink_db is not None or not 0 < 2 * bin_count < share.size:
            self.bins = None
        elif population.mix.shape[1] == 1:
            self.bins = binned(share)
        else:
            self.bins = [jax.vmap(binned)(share * group.mix) for group in groups]

    def exceedance(self, levels_db: Array) -> Array:
        levels_dbw_hz = levels_db + self.zero_dbw_hz
        if self.bins is None:
            step = max(1, _TERMS_PER_STEP // self.terms.share.size)
            chance = map_in_chunks(self.terms.chance, levels_dbw_hz, step)
        else:
            chance, error = self.binned_chance(levels_dbw_hz)
            is_rough = (error > _TOLERANCE * jnp.maximum(chance, _LEAST_CHANCE)) & self.is_possible
            operands = (self.terms, levels_dbw_hz, is_rough)
            count = jnp.sum(is_rough, dtype=jnp.int32)
            exact = bounded_sum(_refine, len(levels_db), operands, jnp.zeros_like(chance), count)
            chance = jnp.where(is_rough, exact, chance)
        return jnp.where(self.is_possible, 100 * clip(chance, 0, 1), jnp.nan)

    def binned_chance(self, levels_dbw_hz: Array) -> tuple[Array, Array]:
        """The chance of exceeding each level, and an estimate of its absolute error."""

        def of_class(group: _Group, own_bins: Bins | None) -> tuple[Array, Array]:
            bins = self.bins if own_bins is None else own_bins
            assert isinstance(bins, Bins)
            chance, error = binned_chance_above(bins, self.extent, *group[:2], levels_dbw_hz)
            weight = group.mix[0, 0] if own_bins is None else 1
            return weight * chance, weight * error

        groups = self.terms.groups
        own: list[Any] = self.bins if isinstance(self.bins, list) else [None] * len(groups)
        by_group = [jax.vmap(of_class)(*pair) for pair in zip(groups, own, strict=True)]
        return jax.tree.map(lambda *parts: sum(row for part in parts for row in part), *by_group)

    def exceedance_by_point(self, levels_db: Array) -> Array:
        """Shaped (levels, padded points): the percent of its own time for which each exceeds."""
        chance = map_in_chunks(self.terms.chance_by_point, levels_db + self.zero_dbw_hz, 1)
        percent = jnp.where(self.is_possible, 100 * clip(chance, 0, 1), jnp.nan)
        return percent.reshape(len(levels_db), -1)

    def span_db(self) -> tuple[Array, Array]:
        uplink_db, separation_deg, downlink_db = self.terms.paths

        def of_class(group: _Group) -> Array:
            emitter = group.emitter
            least_dbi, most_dbi = emitter.pattern.gain_range_dbi()
            at_rest_dbi = emitter.pattern.gain_dbi(separation_deg)
            most_db = uplink_db + jnp.where(emitter.pointing_sigma_deg > 0, most_dbi, at_rest_dbi)
            if downlink_db is not None:
                most_db = sum_db(most_db, downlink_db + emitter.peak_dbi())
            most_db = jnp.where(self.terms.share * group.mix > 0, most_db, -jnp.inf).max()
            return emitter.feed_dbw_hz() + jnp.stack([self.extent.least_db + least_dbi, most_db])

        ends_db = self.terms.by_class(of_class) - self.zero_dbw_hz
        return ends_db[:, 0].min() - 1, jnp.where(self.is_possible, ends_db[:, 1].max(), jnp.nan)


def _refine(operands: tuple[_Terms, Array, Array], rank: Array) -> Array:
    """The sum over every site at the `rank`-th rough level, in that level's place among zeros."""
    terms, levels_dbw_hz, is_rough = operands
    is_chosen = is_rough & (jnp.cumsum(is_rough) == rank + 1)
    level_dbw_hz = jnp.where(is_chosen, levels_dbw_hz, 0).sum(keepdims=True)
    return jnp.where(is_chosen, terms.chance(level_dbw_hz), 0)
