"""Eq. 19 as it stands: a term for every site and class."""

import functools
from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxint.backend.fusion import fusion_barrier
from jaxint.backend.loops import map_in_chunks, map_rows, sum_rows, sum_to
from jaxint.models.terminal_network.paths import Paths
from jaxint.models.vsat_uplink.pointing import Pointing
from jaxint.numerics.derivatives import instantiate_zeros, jvp_where_moving
from jaxint.numerics.indexing import add_to_rows, take_rows

_TERMS_PER_STEP = 1024
_LEVELS_PER_SEARCH = 64


class Terms(NamedTuple):
    """Points come in chunks, one a row, padded with points of no share.

    `pointings` and `mixes` have an entry for each family of classes. A mix is shaped
    (chunks, classes, points in a chunk), with a last axis of 1 where all points have the same.
    """

    paths: Paths
    share: Array
    mixes: list[Array]
    pointings: list[Pointing]

    def _in_chunk(self, levels_dbw_hz: Array, paths: Paths, mixes: list[Array]) -> Array:
        def of_class(pointing: Pointing, mix: Array) -> Array:
            return mix * pointing.chance_above(paths, levels_dbw_hz[:, None])

        by_family = map(jax.vmap(of_class), self.pointings, mixes)
        return jnp.concatenate(list(by_family)).sum(axis=0)

    def _by_steps(self, function: Callable[[Array], Array], levels_dbw_hz: Array) -> Array:
        step = max(1, _TERMS_PER_STEP // self.share.shape[1])
        return map_in_chunks(function, levels_dbw_hz, step)

    def chance_by_point(self, levels_dbw_hz: Array) -> Array:
        """Shaped (levels, padded points): the chance of exceeding while each point transmits."""

        def at_levels(some_dbw_hz: Array) -> Array:
            found = map_rows(
                lambda row: self._in_chunk(some_dbw_hz, *row), (self.paths, self.mixes)
            )
            return found.swapaxes(0, 1).reshape(len(some_dbw_hz), -1)

        return self._by_steps(at_levels, levels_dbw_hz)

    def chance(self, levels_dbw_hz: Array) -> Array:
        """The chance of exceeding each level."""
        return self._by_steps(self._chance, levels_dbw_hz)

    def _chance(self, levels_dbw_hz: Array) -> Array:
        def of_chunk(chunk: tuple[Paths, Array, list[Array]]) -> Array:
            paths, share, mixes = chunk
            return jnp.sum(share * self._in_chunk(levels_dbw_hz, paths, mixes), axis=1)

        return sum_rows(of_chunk, (self.paths, self.share, self.mixes))

    def chance_within_reach(self, levels_dbw_hz: Array, is_wanted: Array) -> Array:
        """`chance` at the wanted levels, from the terms that are neither 0 nor 1.

        With a small pointing error, each point can reach only one or two of many levels.
        """
        levels = (levels_dbw_hz, is_wanted.astype(levels_dbw_hz.dtype))
        return map_in_chunks(lambda some: self._within_reach(*some), levels, _LEVELS_PER_SEARCH)

    def _within_reach(self, levels_dbw_hz: Array, is_wanted: Array) -> Array:
        count = len(levels_dbw_hz)
        keys = jnp.where(is_wanted > 0, jax.lax.stop_gradient(levels_dbw_hz), jnp.inf)
        is_earlier = jnp.tri(count, k=-1, dtype=bool)
        ranks = jnp.where(is_earlier, keys <= keys[:, None], keys < keys[:, None])
        ranks = ranks.sum(axis=1, dtype=jnp.int32)[:, None]
        numbers = np.arange(count + 1, dtype=np.int32)
        sorted_dbw_hz = jnp.where(ranks == numbers, levels_dbw_hz[:, None], 0).sum(axis=0)

        def of_class(paths: Paths, share: Array, pointing: Pointing, mix: Array) -> Array:
            """By rank: the weight that is certain below it, and the sum at it."""
            fixed, fixed_paths = jax.lax.stop_gradient((pointing, paths))
            ends = fusion_barrier(fixed.level_range_dbw_hz(fixed_paths))
            first, last = _count_below(keys, ends)
            weight = share * mix

            def at_step(step: Array) -> Array:
                rank = jnp.where(first + step < last, first + step, count)
                level_dbw_hz = fusion_barrier(take_rows(sorted_dbw_hz, rank))
                chance = fusion_barrier(weight * pointing.chance_above(paths, level_dbw_hz))
                return add_to_rows(count + 1, rank, chance)

            return jnp.stack(
                [add_to_rows(count + 1, first, weight), sum_to(at_step, (last - first).max())]
            )

        def of_chunk(chunk: tuple[Paths, Array, list[Array]]) -> Array:
            paths, share, mixes = chunk
            of_family = jax.vmap(functools.partial(of_class, paths, share))
            return jnp.concatenate(list(map(of_family, self.pointings, mixes))).sum(axis=0)

        certain, partial = sum_rows(of_chunk, (self.paths, self.share, self.mixes))
        return jnp.where(ranks == numbers, partial, jnp.where(ranks < numbers, certain, 0)).sum(
            axis=1
        )


def _count_below(keys: Array, values: Array) -> Array:
    # Unrolled, this is one vectorised kernel, several times as fast as a search.
    zeros = jnp.zeros_like(values)
    count = functools.reduce(
        jnp.add, (jnp.where(key < values, 1, zeros) for key in jnp.unstack(keys))
    )
    return fusion_barrier(count).astype(jnp.int32)


@jax.custom_jvp
def with_site_slopes(
    percent: Array, backoff_db: Array, terms: Terms, levels_dbw_hz: Array
) -> Array:
    """`percent`, with the exact slope in each point's `backoff_db`, which `terms` must lack.

    Bins hold the slope of a sum of many sites, but can be far off for one of them.
    """
    return percent


def _site_slopes_jvp(primals: tuple[Any, ...], tangents: tuple[Any, ...]) -> tuple[Array, Array]:
    _, backoff_db, terms, levels_dbw_hz = primals

    def exact_percent(moved_db: Array) -> Array:
        return 100 * terms._replace(paths=terms.paths.lowered_by(moved_db)).chance(levels_dbw_hz)

    slope = jvp_where_moving(exact_percent, jnp.zeros_like(backoff_db), tangents[1])
    return with_site_slopes(*primals), instantiate_zeros(tangents[0]) + slope


with_site_slopes.defjvp(_site_slopes_jvp, symbolic_zeros=True)
