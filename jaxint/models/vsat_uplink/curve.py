"""The analytic curve: from bins of sites at levels where they are accurate, else site by site."""

import functools
from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
from jax import Array

from jaxint.backend.loops import in_chunks, map_rows, sum_to
from jaxint.models.terminal_network.cells import paths_in_cells
from jaxint.models.terminal_network.network import Network
from jaxint.models.terminal_network.paths import (
    Paths,
    Population,
    population_of,
    site_backoffs_db,
    stage_of,
)
from jaxint.models.terminal_network.terminals import Emitter, families_of
from jaxint.models.vsat_uplink.bin_tails import BinnedChance, binned_chance_above
from jaxint.models.vsat_uplink.bins import Bins, Extent, bin_sites, bins_by_axis
from jaxint.models.vsat_uplink.pointing import Pointing, pointing_of
from jaxint.models.vsat_uplink.site_sums import Terms, with_site_slopes
from jaxint.numerics.decibels import sum_db
from jaxint.numerics.elementary import clip, gradient_only, highest
from jaxint.parameters.rebuilding import with_fields
from jaxint.radio.geometry import Ground, ground_at

# Bins serve a level while their estimated error is within this part of its chance, or of the
# least chance that matters.
_TOLERANCE = 0.003
_LEAST_CHANCE = 1e-7
# Likewise for the slope, which on a flat curve is measured against this part of the chance a dB.
_SLOPE_TOLERANCE = 0.014
_LEAST_SLOPE_PER_DB = 1e-3
_POINTS_PER_STEP = 512
_FEW_LEVELS = 8

_chunked = functools.partial(in_chunks, most=_POINTS_PER_STEP)


class AnalyticCurve(eqx.Module):
    """`bins` is one set for all classes, or a stack of sets for each family of classes.

    With bins, only `site_backoff_db` carries the gradient in each site's back-off. `heard` is 1
    for a point that sees the victim. `toward` puts the points at the worst place of their cells if
    it is 1, and at the best if it is -1.
    """

    terms: Terms
    emitters: list[Emitter]
    extent: Extent
    bins: Bins | list[Bins] | None
    site_backoff_db: Array | None
    zero_dbw_hz: Array
    is_possible: Array
    heard: Array
    silent_share: Array

    def __init__(
        self, network: Network, reference_dbw_hz: Array, bin_count: int, toward: Array | None = None
    ) -> None:
        shape = bins_by_axis(network, bin_count)
        self.site_backoff_db = None
        if shape and network.site_count():
            self.site_backoff_db = _chunked(jnp.concatenate([*site_backoffs_db(network)]))
            network = with_fields(network, sites=jax.lax.stop_gradient(network.sites))
        population = population_of(network)
        paths, self.heard = _chunked_paths(network, population, toward)
        sent = _chunked(population.share, fill=0)
        # The network's own satellite relays a point that the victim cannot see.
        share = sent * self.heard if paths.downlink_db is None else sent
        self.silent_share = jnp.sum(sent - share)
        fixed = jax.lax.stop_gradient(paths)
        extent = Extent(jax.tree.map(jnp.min, fixed), jax.tree.map(jnp.max, fixed))
        range_deg = (extent.least.separation_deg, extent.most.separation_deg)
        families = families_of(network.terminals, network.frequency_ghz)
        has_one_mix = population.mix.shape[1] == 1
        if has_one_mix:
            mix = jnp.broadcast_to(population.mix, (len(share), *population.mix.shape))
        else:
            mix = jax.vmap(_chunked, out_axes=1)(population.mix)

        self.emitters, self.extent = [family.emitters for family in families], extent
        point = jax.vmap(lambda emitter: pointing_of(emitter, *range_deg))
        mixes = [mix[:, family.classes] for family in families]
        self.terms = Terms(paths, share, mixes, list(map(point, self.emitters)))
        self.zero_dbw_hz = reference_dbw_hz + network.backoff_db
        is_heard = (sent * self.heard).max() > 0 if toward is None else True
        self.is_possible = (range_deg[0] >= 0) & jnp.isfinite(self.zero_dbw_hz) & is_heard

        binned = functools.partial(bin_sites, paths, extent=extent, shape=shape)
        if not shape:
            self.bins = None
        elif has_one_mix:
            self.bins = binned(share)
        else:
            self.bins = [jax.vmap(binned, in_axes=1)(share[:, None] * mix) for mix in mixes]

    def exceedance(self, levels_db: Array) -> Array:
        levels_dbw_hz = levels_db + self.zero_dbw_hz
        if self.bins is None:
            return self.refined(levels_db)
        chance, is_rough = self.binned_chance(levels_db)

        def at_rank(rank: Array) -> Array:
            """The sum over every site at the `rank`-th rough level, in its place among zeros."""
            is_chosen = is_rough & (jnp.cumsum(is_rough, dtype=rank.dtype) == rank + 1)
            level_dbw_hz = jnp.where(is_chosen, levels_dbw_hz, 0).sum(keepdims=True)
            return jnp.where(is_chosen, self.terms.chance(level_dbw_hz), 0)

        def at_all(_: Array) -> Array:
            return self.terms.chance_within_reach(levels_dbw_hz, is_rough)

        count = is_rough.sum(dtype=jnp.int32)
        if len(levels_db) <= _FEW_LEVELS:
            exact = sum_to(at_rank, count, is_rare=True)
        elif self.terms.paths.downlink_db is None:
            exact = sum_to(at_all, count > 0, is_rare=True)
        else:
            # The downlink term makes a few levels rough that most sites can reach.
            is_few = count <= len(levels_db) // 2
            exact = sum_to(at_rank, jnp.where(is_few, count, 0), is_rare=True)
            exact += sum_to(at_all, ~is_few, is_rare=True)
        return self._percent(jnp.where(is_rough, exact, chance), levels_db)

    def estimate(self, levels_db: Array) -> tuple[Array, Array]:
        """The percent of time by the bins, if there are any, and whether it is too rough."""
        if self.bins is None:
            return self.refined(levels_db), jnp.zeros(levels_db.shape, bool)
        chance, is_rough = self.binned_chance(levels_db)
        return self._percent(chance, levels_db), is_rough

    def refined(self, levels_db: Array) -> Array:
        """The percent of time by the sum over every site."""
        return self._percent(self.terms.chance(levels_db + self.zero_dbw_hz), levels_db)

    def exceedance_by_point(self, levels_db: Array) -> Array:
        """Shaped (levels, padded points): the percent of its own time for which each exceeds."""
        terms = self.terms._replace(paths=self._paths())
        chance = terms.chance_by_point(levels_db + self.zero_dbw_hz)
        is_relayed = terms.paths.downlink_db is not None
        return self._percent(chance if is_relayed else chance * self.heard.ravel())

    def binned_chance(self, levels_db: Array) -> tuple[Array, Array]:
        """The chance of exceeding each level by the bins alone, and whether it is too rough."""
        chance, error, slope, slope_error = self._binned(levels_db)
        scale = jnp.maximum(chance, _LEAST_CHANCE)
        slope = jnp.maximum(slope, _LEAST_SLOPE_PER_DB * scale)
        is_rough = error > _TOLERANCE * scale
        is_rough |= (slope_error > _SLOPE_TOLERANCE * slope) & (chance > _LEAST_CHANCE)
        return chance, is_rough & self.is_possible

    def _binned(self, levels_db: Array) -> BinnedChance:
        def of_class(pointing: Pointing, mix: Array, class_bins: Bins | None) -> BinnedChance:
            bins, weight = (self.bins, mix[0]) if class_bins is None else (class_bins, 1)
            assert isinstance(bins, Bins)
            found = binned_chance_above(bins, self.extent, pointing, levels_db + self.zero_dbw_hz)
            return BinnedChance._make(weight * part for part in found)

        pointings, mixes = self.terms.pointings, [mix[0] for mix in self.terms.mixes]
        bins: list[Any] = self.bins if isinstance(self.bins, list) else [None] * len(mixes)
        by_family = map(jax.vmap(of_class), pointings, mixes, bins)
        return BinnedChance._make(
            functools.reduce(jnp.add, (row for family in part for row in family))
            for part in zip(*by_family, strict=True)
        )

    def ceiling_percent(self) -> Array:
        return 100 * (1 - self.silent_share)

    def highest_by_point_db(self) -> Array:
        """Shaped (classes, padded points), family after family; -inf where none transmits."""

        def of_class(emitter: Emitter, mix: Array) -> Array:
            return emitter.feed_dbw_hz() + self._most_gain_db(emitter, mix).ravel()

        by_family = map(jax.vmap(of_class, in_axes=(0, 1)), self.emitters, self.terms.mixes)
        return jnp.concatenate(list(by_family)) - self.zero_dbw_hz

    def well_pointed_dbw_hz(self) -> Array:
        """As `highest_by_point_db`, with no pointing error and by the uplink alone.

        It is a density sent from the beam centre, before the scenario's own `backoff_db`.
        """
        uplink_db, separation_deg, _ = self._paths()

        def of_class(emitter: Emitter, mix: Array) -> Array:
            gain_db = uplink_db + emitter.pattern.gain_dbi(separation_deg)
            sent_db = jnp.where(self.terms.share * self.heard * mix > 0, gain_db, -jnp.inf)
            return emitter.feed_dbw_hz() + sent_db.ravel()

        by_family = map(jax.vmap(of_class, in_axes=(0, 1)), self.emitters, self.terms.mixes)
        return jnp.where(self.is_possible, jnp.concatenate([*by_family]), jnp.nan)

    def _most_gain_db(self, emitter: Emitter, mix: Array) -> Array:
        uplink_db, separation_deg, downlink_db = self._paths()
        most_dbi = emitter.pattern.gain_range_dbi()[1]
        at_rest_dbi = emitter.pattern.gain_dbi(separation_deg)
        most_db = uplink_db + jnp.where(emitter.pointing_sigma_deg > 0, most_dbi, at_rest_dbi)
        if downlink_db is not None:
            most_db = sum_db(most_db, downlink_db + emitter.peak_dbi())
        return jnp.where(self.terms.share * mix > 0, most_db, -jnp.inf)

    def span_db(self) -> tuple[Array, Array]:
        def of_class(emitter: Emitter, mix: Array) -> Array:
            least_dbi = emitter.pattern.gain_range_dbi()[0]
            most_db = highest(self._most_gain_db(emitter, mix).ravel())
            return emitter.feed_dbw_hz() + jnp.stack(
                [self.extent.least.uplink_db + least_dbi, most_db]
            )

        by_family = map(jax.vmap(of_class, in_axes=(0, 1)), self.emitters, self.terms.mixes)
        lowest_db, highest_db = jnp.concatenate(list(by_family)).T - self.zero_dbw_hz
        # At the best places of their cells, the victim may hear none of the points.
        top_db = jnp.maximum(highest_db.max(), lowest_db.min())
        return lowest_db.min() - 1, jnp.where(self.is_possible, top_db, jnp.nan)

    def _paths(self) -> Paths:
        """With every gradient."""
        if self.site_backoff_db is None:
            return self.terms.paths
        return self.terms.paths.lowered_by(gradient_only(self.site_backoff_db))

    def _percent(self, chance: Array, levels_db: Array | None = None) -> Array:
        """Given the levels, it gains the gradient in each site's back-off."""
        percent = 100 * clip(chance, 0, 1)
        if levels_db is not None and self.site_backoff_db is not None:
            fixed = jax.lax.stop_gradient((self.terms, levels_db + self.zero_dbw_hz))
            percent = with_site_slopes(percent, self.site_backoff_db, *fixed)
        return jnp.where(self.is_possible, percent, jnp.nan)


def _chunked_paths(
    network: Network, population: Population, toward: Array | None
) -> tuple[Paths, Array]:
    """With the back-offs by place, and 1 where the victim hears a point.

    A point that misses its own satellite has separation -1.
    """
    stage = stage_of(network)

    def trace(chunk: tuple[Ground, Array]) -> tuple[Paths, Array]:
        ground, backoff_db = chunk
        paths = stage.paths_from(ground).lowered_by(backoff_db)
        marked_deg = jnp.where(stage.is_served_from(ground), paths.separation_deg, -1)
        heard = stage.is_heard_from(ground).astype(marked_deg.dtype)
        return paths._replace(separation_deg=marked_deg), heard

    if toward is not None:
        paths, heard = paths_in_cells(network, toward)
        return jax.tree.map(_chunked, (paths.lowered_by(population.backoff_db), heard))
    places = (population.points.lat_deg, population.points.lon_deg, population.points.height_m)
    chunks = (ground_at(*map(_chunked, places)), _chunked(population.backoff_db))
    return map_rows(trace, chunks)
