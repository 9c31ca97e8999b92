"""Points in the unit cube, one coordinate a row.

They are float32 at either precision, so that both see the same draws, and never 0 or 1.
"""

import functools

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

_BLOCK = 512


def random_uniforms(key: Array, dimensions: int, count: int) -> Array:
    return _inside_unit(jax.random.bits(key, (dimensions, count), jnp.uint32))


def sobol_uniforms(key: Array, dimensions: int, count: int) -> Array:
    """Scrambled Sobol points, which the key shifts. Powers of two are the most even."""
    within_block, block_starts = _sobol_tables(dimensions, -(-count // _BLOCK))
    shifted = within_block ^ jax.random.bits(key, (dimensions, 1), jnp.uint32)
    # The sequence is linear in the bits of its index, so two small tables give every point.
    bits = jnp.asarray(block_starts)[:, :, None] ^ shifted[:, None, :]
    return _inside_unit(bits.reshape(dimensions, -1)[:, :count])


@functools.cache
def _sobol_tables(dimensions: int, blocks: int) -> tuple[np.ndarray, np.ndarray]:
    from scipy.stats import qmc

    sequence = qmc.Sobol(dimensions, bits=32, rng=0)
    first = sequence.random(_BLOCK)
    starts = [first[0], *(sequence.random(_BLOCK)[0] for _ in range(1, blocks))]
    return (first.T * 2**32).astype(np.uint32), (np.array(starts).T * 2**32).astype(np.uint32)


def _inside_unit(bits: Array) -> Array:
    return ((bits >> 9).astype(jnp.float32) + 0.5) * 2.0**-23


def pick(weights: Array, uniform: Array) -> tuple[Array, Array]:
    """An index drawn in proportion to `weights`, and what is left of `uniform`: again uniform."""
    if len(weights) == 1:
        return jnp.zeros(uniform.shape, jnp.int32), uniform
    ends = jnp.cumsum(jax.lax.stop_gradient(weights))
    place = uniform * ends[-1]
    index = jnp.minimum(jnp.searchsorted(ends, place), len(weights) - 1)
    start = jnp.where(index > 0, ends[index - 1], 0)
    return index, jnp.clip((place - start) / jnp.maximum(ends[index] - start, 1e-30), 1e-9, 1)
