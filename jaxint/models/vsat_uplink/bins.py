"""Thousands of sites reduced to a few dozen bins of path gain."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from jaxint.models.uplink.paths import Paths
from jaxint.numerics.moments import POWERS, add_powers

_LEAST_WIDTH_DB = 0.01
_LEAST_SHARE = 1e-14


class Extent(NamedTuple):
    """The range of the sites' path gains and separations. It carries no gradient."""

    least_db: Array
    most_db: Array
    least_deg: Array
    most_deg: Array


class Bins(NamedTuple):
    """`moments` has a row for each of `POWERS` and a column for each bin.

    They are the moments of a site's place in its bin, from -1/2 to 1/2, and of its separation
    less `middle_deg`.
    """

    share: Array
    centres_db: Array
    width_db: Array
    middle_deg: Array
    moments: Array

    def moment(self, place_power: int, separation_power: int) -> Array:
        return self.moments[POWERS.index((place_power, separation_power))]


def bin_sites(paths: Paths, share: Array, extent: Extent, count: int) -> Bins:
    """Sites come in chunks, one a row."""
    width_db = jnp.maximum((extent.most_db - extent.least_db) / (count - 0.5), _LEAST_WIDTH_DB)
    first_db, middle_deg = extent.least_db + width_db / 4, (extent.least_deg + extent.most_deg) / 2
    per_db = 1 / width_db

    def add_chunk(sums: Array, chunk: tuple[Array, Array, Array]) -> tuple[Array, None]:
        gain_db, separation_deg, share = chunk
        position = (gain_db - first_db) * per_db
        index = jnp.clip((position + 0.5).astype(jnp.int32), 0, count - 1)
        return add_powers(sums, index, position - index, separation_deg - middle_deg, share), None

    sums = jax.lax.scan(
        jax.checkpoint(add_chunk, prevent_cse=False),
        jnp.zeros((count, len(POWERS)), share.dtype),
        (paths.uplink_db, paths.separation_deg, share),
    )[0].T
    moments = sums / jnp.maximum(sums[0], _LEAST_SHARE)
    return Bins(sums[0], first_db + width_db * jnp.arange(count), width_db, middle_deg, moments)
