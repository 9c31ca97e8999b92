"""Loops that keep a batch's working set small, and skip work that no scenario in it needs."""

from collections.abc import Callable, Sequence
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array

from jaxint.backend.fusion import fusion_barrier
from jaxint.backend.loop_primitive import independent_steps
from jaxint.backend.precision import Tree

_LONGEST_POWER_OF_TWO = 8192


def padded_length(count: int, least: int = 512) -> int:
    """One of a few lengths, so that a slightly longer or shorter list needs no new program.

    Short lists go to a power of two. Long ones, where padding costs time, gain under a quarter.

    >>> [padded_length(count) for count in (3, 5571, 8192, 8193, 1_000_000)]
    [512, 8192, 8192, 10240, 1048576]
    """
    power = max(1 << (count - 1).bit_length(), least)
    step = power if power <= _LONGEST_POWER_OF_TWO else power // 8
    return -(-count // step) * step


def in_chunks(values: Array, most: int, fill: float | None = None) -> Array:
    """A flat array as equal rows of at most `most`, padded with `fill` or else its last value."""
    rows = -(-len(values) // most)
    size = -(-len(values) // rows)
    filler = jax.lax.stop_gradient(values)[-1] if fill is None else fill
    padding = jnp.full(rows * size - len(values), filler, values.dtype)
    return jnp.concatenate([values, padding]).reshape(rows, size)


def as_count(values: Array) -> Array:
    """Rounded down, as integers. NaN and infinity count as 0: a cast could make a loop endless."""
    return jnp.where(jnp.isfinite(values), values, 0).astype(jnp.int32)


def sum_to(term: Callable[[Array], Tree], count: Array, *, is_rare: bool = False) -> Tree:
    """The sum of `term(i)`, a tree of floats, for each i below a traced `count`.

    The cost follows the largest count in a batch. `is_rare` says that the count is usually 0: a
    CPU then works only on the scenarios that need it.
    """
    return independent_steps(
        lambda index, _: term(index), count, (), is_stacked=False, is_rare=is_rare
    )


def sum_rows(term: Callable[[Any], Tree], rows: Any) -> Tree:
    """The sum of `term(row)`, a tree of floats, along the first axis of a tree of arrays."""
    return independent_steps(lambda _, row: term(row), None, rows, is_stacked=False)


def map_rows(function: Callable[[Any], Tree], rows: Any) -> Tree:
    """As `jax.lax.map`, for a function that gives a tree of floats."""
    return independent_steps(lambda _, row: function(row), None, rows, is_stacked=True)


def map_in_chunks(function: Callable[[Any], Tree], values: Any, most: int) -> Tree:
    """`function(values)`, a few at a time, for a tree of flat float arrays of one length.

    The reverse derivative recomputes each chunk.
    """
    count = len(jax.tree.leaves(values)[0])
    if count <= most:
        return function(values)
    chunks = jax.tree.map(lambda leaf: in_chunks(leaf, most), values)

    def of_chunk(chunk: Any) -> Tree:
        # A kernel that slices its own chunk out of the whole does not vectorise.
        return function(jax.tree.map(fusion_barrier, chunk))

    results = map_rows(of_chunk, chunks)
    return jax.tree.map(lambda leaf: leaf.reshape(-1, *leaf.shape[2:])[:count], results)


@jax.custom_batching.custom_vmap
def batch_max(count: Array) -> Array:
    """The identity, except that under `vmap` it is the largest value in the whole batch.

    A branch on this stays a branch. On a batched value `vmap` would run both sides.
    """
    return count


@batch_max.def_vmap
def _batch_max_rule(size: int, batched: Sequence[bool], count: Array) -> tuple[Array, bool]:
    return batch_max(jnp.max(count, axis=0, initial=0) if batched[0] else count), False


def fold_to(
    step: Callable[[Tree, Array], Tree], start: Tree, count: Array, most: int | None = None
) -> Tree:
    """`step(state, i)` for each i up to the batch's largest `count`.

    A step at or past the scenario's own `count` must change nothing. There is a reverse derivative
    only if `most` bounds the count.
    """
    needed = batch_max(count)
    if most is None:
        return jax.lax.fori_loop(jnp.int32(0), needed, lambda i, state: step(state, i), start)

    def if_needed(state: Tree, index: Array) -> Tree:
        return jax.lax.cond(index < needed, step, lambda same, _: same, state, index)

    once = jax.checkpoint(if_needed, prevent_cse=False)
    return jax.lax.scan(lambda *both: (once(*both), None), start, jnp.arange(most, dtype="i4"))[0]
