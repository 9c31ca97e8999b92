"""The distribution of a sum of independent powers, on an even grid in dB.

A power is held as its `tails`: for each node of the grid, the chance that it is at least that
node's. What the first tail leaves is the chance of no power. A sum that falls between two nodes is
shared between them so that its mean is kept, which lets many weak terms count beside a strong one.
A tail is then the mean of the true CCDF over the cell below its node. No small tail is found as
the difference of large terms, so it holds in float32, where an FFT's rounding would swamp it.
"""

import functools
import heapq
import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Float

from jaxint.backend.loops import sum_rows
from jaxint.backend.precision import by_precision
from jaxint.numerics.elementary import clip, exp, log

OCTAVE_DB = 10 * math.log10(2)
# A grid's cells to the octave are a multiple of this.
_SHIFTS_PER_STEP = 8
BLOCK = 32
_LEAST_CHANCE = 1e-14


class Plan(NamedTuple):
    """Each of `pairs` adds two rows into a further one. `totals` are the rows of the results."""

    pairs: np.ndarray
    totals: np.ndarray


def plan_of(counts: Sequence[int], groups: Sequence[int]) -> Plan:
    """To add so many independent copies of each row into its group's total.

    Copies double. Each addition widens a sum a little, so the least summed rows go first.

    >>> plan_of([1, 3, 1], [0, 0, 1]).pairs.tolist()
    [[1, 1], [0, 1], [3, 4]]
    """
    pairs: list[tuple[int, int]] = []
    terms: dict[int, list[tuple[int, int]]] = {}

    def added(first: int, second: int) -> int:
        pairs.append((first, second))
        return len(counts) + len(pairs) - 1

    for row, (count, group) in enumerate(zip(counts, groups, strict=True)):
        for bit in range(count.bit_length()):
            row = added(row, row) if bit else row
            if count >> bit & 1:
                heapq.heappush(terms.setdefault(group, []), (1 << bit, row))
    for heap in terms.values():
        while len(heap) > 1:
            (size, first), (more, second) = heapq.heappop(heap), heapq.heappop(heap)
            heapq.heappush(heap, (size + more, added(first, second)))
    totals = [terms[group][0][1] for group in sorted(terms)]
    return Plan(np.array(pairs, np.int32).reshape(-1, 2), np.array(totals))


def summed(
    tails: Float[Array, "rows nodes"], plan: Plan, per_octave: int
) -> Float[Array, "groups nodes"]:
    """The tails of each group's total. The program is the same size for any plan."""
    add = jax.checkpoint(lambda pair: _added(pair, per_octave), prevent_cse=False)

    def step(rows: Array, at: Any) -> tuple[Array, None]:
        pair = jnp.stack([jax.lax.dynamic_index_in_dim(rows, i, keepdims=False) for i in at[0]])
        return jax.lax.dynamic_update_index_in_dim(rows, add(pair), at[1], 0), None

    if count := len(plan.pairs):
        places = np.arange(len(tails), len(tails) + count, dtype=np.int32)
        tails, _ = jax.lax.scan(step, jnp.pad(tails, ((0, count), (0, 0))), (plan.pairs, places))
    return tails[plan.totals]


def _added(pair: Float[Array, "2 nodes"], per_octave: int) -> Float[Array, " nodes"]:
    """The greater power of a sum lies within an octave under it, so this is a banded product.

    For each node of that octave, the other power must make up the rest. The mean chance of that
    over a cell is a difference of its CCDF's integral, which is straight between nodes.
    """
    count, dtype = pair.shape[1], pair.dtype
    margin = _band_of(per_octave).margin
    widths = np.diff(2 ** (np.arange(1 - count - margin, 1) / per_octave), prepend=0).astype(dtype)

    def lower(values: Array, cells: int) -> Array:
        return values[..., margin - cells : margin - cells + count]

    tails = jnp.pad(pair, ((0, 0), (margin, 0)), "edge")
    chances = -jnp.diff(tails, append=0)[::-1]
    above = jax.lax.cumsum(tails * widths, 1, reverse=True)
    means = above[:, :1]
    # Either integral is exact, but float32 needs the smaller one at each node.
    integrals = [-jnp.pad(above[:, 1:], ((0, 0), (0, 1)))]
    integrals += [jnp.cumsum(tails * widths, 1)] * int(by_precision(pair, 1, 0))
    integral = jnp.stack(integrals)
    products = _band_product(per_octave, chances, integral)
    areas = jnp.diff(products) + lower(chances * integral, per_octave + 1)
    area = areas[0] + lower(chances, 1) * means
    if len(integrals) > 1:
        area = jnp.where(np.cumsum(widths)[margin:] < means, areas[1], area)
    both = lower(tails[0] * tails[1], per_octave)
    return pair[0] + pair[1] - both + (area[0] + area[1]) / widths[margin:]


class _Band(NamedTuple):
    """For each node of an octave, where its chances start, and its integrals with their part.

    Both have `margin` nodes under the grid, and start one node under its first.
    """

    own: np.ndarray
    rest: np.ndarray
    part: np.ndarray
    margin: int

    def added(self, term: Callable[[Array, Array, Array], Array], like: Array) -> Array:
        rows = (
            self.own.astype(np.uint32),
            self.rest.astype(np.uint32),
            self.part.astype(like.dtype),
        )
        steps = tuple(column.reshape(-1, _SHIFTS_PER_STEP) for column in rows)
        return sum_rows(lambda some: functools.reduce(jnp.add, map(term, *some)), steps)


def _band_of(per_octave: int) -> _Band:
    shifts = np.arange(1, per_octave + 1)
    rests = 1 - 2 ** (-shifts / per_octave)
    below = np.floor(per_octave * np.log2(rests) + 1e-9).astype(int)
    parts = (rests / 2 ** (below / per_octave) - 1) / (2 ** (1 / per_octave) - 1)
    return _Band(-below[0] - shifts, below - below[0], parts, 1 - int(below[0]))


def _between(values: Array, start: Array, part: Array, count: int) -> Array:
    low, high = (_from(values[..., at:], start, count) for at in (0, 1))
    return (1 - part) * low + part * high


def _from(values: Array, start: Array, count: int) -> Array:
    return jax.lax.dynamic_slice_in_dim(values, start, count, -1)


@functools.partial(jax.custom_jvp, nondiff_argnums=(0,))
def _band_product(per_octave: int, chances: Array, integral: Array) -> Array:
    band = _band_of(per_octave)
    count = chances.shape[-1] - band.margin + 1

    def term(own: Array, rest: Array, part: Array) -> Array:
        return _from(chances, own, count) * _between(integral, rest, part, count)

    return band.added(term, chances)


@_band_product.defjvp
def _band_product_jvp(
    per_octave: int, primals: tuple[Array, Array], tangents: tuple[Array, Array]
) -> tuple[Array, Array]:
    """Written as its own adjoint, whose slices XLA runs many times as fast as their transposes."""
    band, count = _band_of(per_octave), primals[0].shape[-1]
    result, margin = _band_product(per_octave, *primals), band.margin

    def padded(values: Array) -> Array:
        return jnp.pad(values, [*[(0, 0)] * (values.ndim - 1), (margin, margin)])

    chances, integral = map(padded, primals)

    def adjoint(weights: Array) -> tuple[Array, Array]:
        weights = padded(weights)

        def of_chances(own: Array, rest: Array, part: Array) -> Array:
            found = _between(integral, margin + rest - own, part, count)
            return _from(weights, margin - own, count) * found

        def of_integral(own: Array, rest: Array, part: Array) -> Array:
            low, high = (
                _from(weights, at - rest, count) * _from(chances, at + own - rest, count)
                for at in (margin, margin - 1)
            )
            return (1 - part) * low + part * high

        return band.added(of_chances, result).sum(axis=0), band.added(of_integral, result)

    return result, jax.linear_transpose(adjoint, result)(tangents)[0]


def spline_weights(place: Array) -> tuple[Array, Array]:
    """The first of three nodes about each place, and along a new first axis their shares of it.

    They keep its mean, and add the same variance wherever it lies, so that slopes are smooth.
    """
    nearest = jnp.round(jax.lax.stop_gradient(place))
    off = place - nearest
    shares = jnp.stack([(0.5 - off) ** 2 / 2, 0.75 - off**2, (0.5 + off) ** 2 / 2])
    return nearest.astype(jnp.int32) - 1, shares


def shifted_copies(values: Float[Array, "*rows n"]) -> Float[Array, "*rows block longer"]:
    """`BLOCK` rows, each shifted one further: the matrix that `convolved` multiplies by."""
    return _skewed(jnp.repeat(values[..., None, :], BLOCK, axis=-2), 1)


def convolved(
    weights: Float[Array, "rows kinds length"], copies: Float[Array, "kinds block n"]
) -> Float[Array, "rows longer"]:
    """Each row's sum over the kinds of a full convolution. `length` is a multiple of `BLOCK`."""
    blocks = weights.reshape(*weights.shape[:2], -1, BLOCK)
    parts = jnp.einsum("rkbi,kin->rbn", blocks, copies, precision="highest")
    return _skewed(parts, BLOCK).sum(axis=1)


def _skewed(rows: Array, shift: int) -> Array:
    """Each row moved `shift` further to the right than the one before, among zeros."""
    *first, count, length = rows.shape
    padded = jnp.pad(rows, [*[(0, 0)] * (rows.ndim - 1), (0, count * shift)])
    longer = length + (count - 1) * shift
    return padded.reshape(*first, -1)[..., : count * longer].reshape(*first, count, longer)


def chance_above(
    tails: Float[Array, "rows nodes"], places: Float[Array, " levels"]
) -> Float[Array, "rows levels"]:
    """The CCDF at places that count nodes from the first. It holds its value beyond the ends."""
    places = clip(places + 0.5, 0, tails.shape[1] - 1)
    first = jnp.clip(places.astype(jnp.int32), 0, tails.shape[1] - 2)
    # A tail is nearly straight in its logarithm.
    low, high = (log(clip(tails[:, at], 0, 1) + _LEAST_CHANCE) for at in (first, first + 1))
    return clip(exp(low + (places - first) * (high - low)) - 1.001 * _LEAST_CHANCE, 0, 1)
