"""Eq. 19 as it stands: a term for every site and class."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from jaxint.models.uplink.paths import Paths
from jaxint.models.vsat_uplink.pointing import Pointing
from jaxint.numerics.loops import map_rows, sum_rows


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
            return mix * pointing.chance_above(paths, levels_dbw_hz)

        by_family = map(jax.vmap(of_class), self.pointings, mixes)
        return jnp.concatenate(list(by_family)).sum(axis=0)

    def chance_by_point(self, levels_dbw_hz: Array) -> Array:
        """Shaped (levels, padded points): the chance of exceeding while each point transmits."""
        chunks = map_rows(lambda row: self._in_chunk(levels_dbw_hz, *row), (self.paths, self.mixes))
        return chunks.swapaxes(0, 1).reshape(len(levels_dbw_hz), -1)

    def chance(self, levels_dbw_hz: Array) -> Array:
        def of_chunk(chunk: tuple[Paths, Array, list[Array]]) -> Array:
            paths, share, mixes = chunk
            return jnp.sum(share * self._in_chunk(levels_dbw_hz, paths, mixes), axis=1)

        return sum_rows(of_chunk, (self.paths, self.share, self.mixes))
