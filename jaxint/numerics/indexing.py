"""Gathers and scatters on short tables, which become matrix products on an accelerator.

There, many additions to few rows would wait for one another; and a gather's gradient is a scatter.
"""

import functools

import jax
import jax.numpy as jnp
from jax import Array

_MOST_DENSE_ROWS = 512


def add_to_rows(rows: int, index: Array, terms: Array) -> Array:
    """The sum of the `terms` that a flat `index` sends to each row."""
    scattered, dense = (functools.partial(add, rows) for add in (scatter_rows, add_densely))
    if rows > _MOST_DENSE_ROWS:
        return scattered(index, terms)
    return jax.lax.platform_dependent(index, terms, cpu=scattered, default=dense)


def take_rows(table: Array, index: Array) -> Array:
    """`table[index]`, for an index that is within the table and not negative."""
    if len(table) > _MOST_DENSE_ROWS:
        return _gather_rows(table, index)
    return jax.lax.platform_dependent(table, index, cpu=_gather_rows, default=take_densely)


def scatter_rows(rows: int, index: Array, terms: Array) -> Array:
    zeros = jnp.zeros((rows, *terms.shape[1:]), terms.dtype)
    return zeros.at[index].add(terms, mode="promise_in_bounds", wrap_negative_indices=False)


def _gather_rows(table: Array, index: Array) -> Array:
    return table.at[index].get(mode="promise_in_bounds", wrap_negative_indices=False)


def add_densely(rows: int, index: Array, terms: Array) -> Array:
    return jnp.dot(_one_hot(rows, index, terms).T, terms, precision="highest")


def take_densely(table: Array, index: Array) -> Array:
    return jnp.dot(_one_hot(len(table), index, table), table, precision="highest")


def _one_hot(rows: int, index: Array, like: Array) -> Array:
    return (index[..., None] == jnp.arange(rows, dtype=index.dtype)).astype(like.dtype)
