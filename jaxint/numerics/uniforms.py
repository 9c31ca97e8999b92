"""Points in the unit cube, one coordinate a row.

They are float32 at either precision, so that both see the same draws, and never 0 or 1.
"""

import functools
import operator

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.scipy.special import erfinv

from jaxint.numerics.elementary import exp

_BLOCK = 512
_BIT_VALUES = np.uint32(1) << np.arange(31, -1, -1, dtype=np.uint32)
# For each axis, a primitive polynomial and its first direction numbers (Joe and Kuo, 2008).
_JOE_KUO = (
    (1, 1),
    (3, 1),
    (7, 1, 3),
    (11, 1, 3, 1),
    (13, 1, 1, 1),
    (19, 1, 1, 3, 3),
    (25, 1, 3, 5, 13),
    (37, 1, 1, 5, 5, 17),
)
_NEARLY_NORMAL_MEAN = 30.0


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
    """The points of SciPy's `Sobol(dimensions, bits=32, rng=0)`, which takes a second to import."""
    random = np.random.default_rng(0).spawn(1)[0]
    shift = random.integers(2, size=(dimensions, 32), dtype=np.uint32) @ _BIT_VALUES[::-1]
    lower = np.tril(random.integers(2, size=(dimensions, 32, 32), dtype=np.uint32))
    digits = np.array([_direction_numbers(axis) for axis in range(dimensions)])[..., None]
    scrambled = (digits & _BIT_VALUES > 0) @ (lower | np.eye(32, dtype=np.uint32)).mT
    directions = scrambled % 2 @ _BIT_VALUES

    def points(index: np.ndarray) -> np.ndarray:
        is_used = (index ^ index >> 1)[:, None] & _BIT_VALUES[::-1] > 0
        return np.bitwise_xor.reduce(is_used * directions[:, None], axis=2) ^ shift[:, None]

    return points(np.arange(_BLOCK)), points(_BLOCK * np.arange(blocks))


def _direction_numbers(axis: int) -> list[int]:
    polynomial, *numbers = _JOE_KUO[axis]
    degree = len(numbers)
    while len(numbers) < 32:
        terms = [numbers[-k] << k for k in range(1, degree + 1) if polynomial >> (degree - k) & 1]
        numbers.append(functools.reduce(operator.xor, terms, numbers[-degree]) if axis else 1)
    return [number << (31 - place) for place, number in enumerate(numbers)]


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


def poisson_counts(mean: Array, uniform: Array) -> Array:
    """The Poisson quantile of each uniform number, as a float. `jax.random.poisson` takes many.

    Small means are inverted exactly, and large ones by Cornish and Fisher's series, whose
    distribution is within 1e-4 of Poisson's.
    """
    is_large = mean > _NEARLY_NORMAL_MEAN
    small = jnp.where(is_large, 0, mean)

    def add_one(state: tuple[Array, ...]) -> tuple[Array, ...]:
        step, counts, chance, below = state
        chance *= small / (step + 1)
        return step + 1, counts + (below < uniform), chance, below + chance

    def is_open(state: tuple[Array, ...]) -> Array:
        # Rounding can leave the sum of all chances short of the largest uniform number.
        return ((state[3] < uniform) & (state[2] > 1e-9 * state[3])).any()

    none = exp(-small)
    start: tuple[Array, ...] = (jnp.zeros((), mean.dtype), jnp.zeros_like(mean), none, none)
    counts = jax.lax.while_loop(is_open, add_one, start)[1]
    z = (2**0.5 * erfinv(2 * uniform.astype(jnp.float32) - 1)).astype(mean.dtype)
    spread = jnp.sqrt(jnp.maximum(mean, _NEARLY_NORMAL_MEAN))
    quantile = mean + spread * z + (2 + z * z) / 6 - z * (2 + z * z) / (72 * spread)
    return jnp.where(is_large, jnp.floor(quantile), counts)
