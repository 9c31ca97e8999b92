"""Searching a table without a loop, so that it vectorises."""

import jax.numpy as jnp
from jax import Array

from jaxint.backend.fusion import fusion_barrier

# Up to this length it is quicker to compare with every knot, which vectorises, than to bisect.
_MOST_COMPARED = 24


def count_below(knots: Array, value: Array, row: Array | int = 0) -> Array:
    """How many of the rising knots are less than a value."""
    value = fusion_barrier(value)
    count, found = knots.shape[-1], jnp.zeros(value.shape, jnp.int32)
    if knots.ndim == 1 and count <= _MOST_COMPARED:
        return sum(((knots[index] < value).astype(jnp.int32) for index in range(count)), found)
    before = (row * count if knots.ndim == 2 else 0) - 1
    for power in reversed(range(count.bit_length())):
        trial = jnp.minimum(found + 2**power, count)
        knot = jnp.ravel(knots).at[before + trial].get(mode="clip", wrap_negative_indices=False)
        found = jnp.where(knot < value, trial, found)
    return found
