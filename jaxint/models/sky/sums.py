"""The distribution of the sum of independent powers, from the histogram of each."""

import jax
import jax.numpy as jnp
from jax import Array

from jaxint.models.bounds import NO_LEVEL_DB
from jaxint.models.sky.torus import REPLICATES
from jaxint.models.sky.weighted import BIN_DEPTHS_DB, Histogram, WeightedLevels, histogram_of
from jaxint.numerics.decibels import DB_PER_LOG, sum_db, to_db
from jaxint.numerics.elementary import gradient_only

_BINS_FOR_SUMS = 256


def coarse_bins(histogram: Histogram, bins: int) -> tuple[Array, Array]:
    """Levels and chances. Each bin keeps its mean power."""
    shares, rises_db = (x.reshape(bins, -1) for x in (histogram.shares, histogram.rises_db))
    depths_db = BIN_DEPTHS_DB.reshape(bins, -1)
    middles_db = depths_db.mean(axis=1, keepdims=True)
    ratios = (10 ** ((middles_db - depths_db) / 10)).astype(shares.dtype)
    chances, powers = shares.sum(axis=1), ((shares + rises_db / DB_PER_LOG) * ratios).sum(axis=1)
    # An empty bin may still gain time as a key changes, and then at its middle.
    is_filled = chances > 1e-15
    means = jnp.where(is_filled, powers, 1) / jnp.where(is_filled, chances, 1)
    levels_db = histogram.origin_db - middles_db[:, 0].astype(shares.dtype) + to_db(means)
    return levels_db, chances


def sum_of(first: Histogram, second: Histogram) -> Histogram:
    """The distribution of the sum of two independent powers, replicate by replicate."""
    (first_db, first_chances), (second_db, second_chances) = map(_by_replicate, (first, second))
    first_db, first_chances = first_db.T[None, :, :, None], first_chances.T[None, :, :, None]
    weights = first_chances * second_chances * (1 / REPLICATES)
    is_heard = (weights > 0) & (jnp.maximum(first_db, second_db) > NO_LEVEL_DB)
    levels_db = jnp.where(is_heard, sum_db(first_db, second_db), NO_LEVEL_DB)
    fixed_db = jax.lax.stop_gradient(levels_db)
    top = first.top.plus(second.top)
    return histogram_of(WeightedLevels(levels_db, weights, fixed_db, fixed_db, 0 * fixed_db, top))


def _by_replicate(histogram: Histogram) -> tuple[Array, Array]:
    """Coarse levels and chances, shaped (replicates, bins). The last bin is the silent time.

    Each replicate takes another place within a bin, so together they leave no coarse steps.
    """
    levels_db, chances = coarse_bins(histogram, _BINS_FOR_SUMS)
    depths_db = BIN_DEPTHS_DB.reshape(_BINS_FOR_SUMS, REPLICATES)
    offsets_db = (depths_db.mean(axis=1) - depths_db.T).astype(levels_db.dtype)
    levels_db = jnp.minimum(levels_db + offsets_db, histogram.origin_db)
    chances = REPLICATES * jnp.diff(histogram.above[:, ::REPLICATES]) + gradient_only(chances)
    # The replicates' weights add up to 1 only together.
    silent = jnp.full_like(chances[:, :1], jnp.maximum(1 - histogram.shares.sum(), 0))
    return jnp.hstack([levels_db, 0 * silent + NO_LEVEL_DB]), jnp.hstack([chances, silent])
