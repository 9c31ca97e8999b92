"""Points in the unit cube, one coordinate a row.

They are float32 at either precision, so that both see the same draws, and never 0 or 1.
"""

import functools
import operator
from typing import Any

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
    (41, 1, 1, 5, 5, 5),
    (47, 1, 1, 7, 11, 19),
    (55, 1, 1, 5, 1, 1),
    (59, 1, 1, 1, 3, 11),
    (61, 1, 3, 5, 5, 31),
    (67, 1, 3, 3, 9, 7, 49),
    (91, 1, 1, 1, 15, 21, 21),
    (97, 1, 3, 1, 13, 27, 49),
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


def sobol_point(index: Array, seed: Array | int, dimensions: int) -> Array:
    """One point of a Sobol sequence under Owen's scrambling, by hashing (Burley, 2020).

    Each further set of 16 coordinates takes the sequence in another order, so it is even in itself
    and unrelated to the others.
    """
    axes = min(dimensions, len(_JOE_KUO))
    sets = -(-dimensions // axes)
    numbers = jnp.arange(sets * (axes + 1), dtype=jnp.uint32).reshape(sets, axes + 1)
    keys = _hashed(_hashed(jnp.asarray(seed).astype(jnp.uint32)) + numbers)
    # With its bits reversed, a number is scrambled by arithmetic whose carries only go up.
    place = _scrambled(_reversed(index.astype(jnp.uint32)), keys[:, :1])
    directions = np.array([_direction_numbers(axis) for axis in range(axes)], np.uint32)
    terms = jnp.where(place[..., None] & _BIT_VALUES > 0, _reversed(directions), np.uint32(0))
    bits = jax.lax.reduce(terms, np.uint32(0), jax.lax.bitwise_xor, [2])
    return _inside_unit(_reversed(_scrambled(bits, keys[:, 1:]))).ravel()[:dimensions]


def hashed_uniforms(first: Array, second: Array) -> Array:
    """A number for each pair of integers, which is the same whenever that pair is."""
    return _inside_unit(_hashed(_hashed(first.astype(jnp.uint32)) + second.astype(jnp.uint32)))


def _hashed(bits: Array) -> Array:
    """The last step of MurmurHash3."""
    bits = (bits ^ bits >> 16) * np.uint32(0x85EBCA6B)
    bits = (bits ^ bits >> 13) * np.uint32(0xC2B2AE35)
    return bits ^ bits >> 16


def _scrambled(bits: Array, key: Array) -> Array:
    """Each bit is flipped by a hash of the key and of the bits below it (Laine and Karras)."""
    bits += key
    for factor in (0x6C50B47C, 0xB82F1E52, 0xC7AFE638, 0x8D22F6E6):
        bits ^= bits * np.uint32(factor)
    return bits


def _reversed(bits: Any) -> Any:
    for shift in (1, 2, 4, 8, 16):
        mask = np.uint32(0xFFFFFFFF // (2**shift + 1))
        bits = (bits & mask) << shift | bits >> shift & mask
    return bits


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
