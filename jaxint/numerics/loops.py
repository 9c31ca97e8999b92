"""A loop whose steps are independent, as a JAX primitive.

Each step's result is added to a sum or stacked. The derivative, the transpose and the batch of
such a loop are again such a loop, so it may have a traced number of steps and still a reverse
derivative, and that derivative recomputes each step instead of storing it. `scan` with `checkpoint`
does the same for a fixed number of steps, but traces and compiles nested loops several times over.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.extend.core import Jaxpr, Primitive
from jax.interpreters import ad, batching, mlir

from jaxint.numerics.precision import Tree

_LEAST_BLOCK, _MOST_BLOCKS = 16, 32


def sum_to(term: Callable[[Array], Tree], count: Array, *, is_rare: bool = False) -> Tree:
    """The sum of `term(i)`, a tree of floats, for each i below a traced `count`.

    The cost follows the largest count in a batch. `is_rare` says that the count is usually 0: a
    large batch then works only on the blocks of scenarios that need it.
    """
    return _traced_loop(lambda index, _: term(index), count, (), is_stacked=False, is_rare=is_rare)


def sum_rows(term: Callable[[Any], Tree], rows: Any) -> Tree:
    """The sum of `term(row)`, a tree of floats, along the first axis of a tree of arrays."""
    return _traced_loop(lambda _, row: term(row), None, rows, is_stacked=False)


def map_rows(function: Callable[[Any], Tree], rows: Any) -> Tree:
    """As `jax.lax.map`, for a function that gives a tree of floats."""
    return _traced_loop(lambda _, row: function(row), None, rows, is_stacked=True)


@dataclass(frozen=True, eq=False)
class Body:
    """`step(index, *operands)` takes one row of the operands that are `is_row`.

    Transformations wrap `step`, and it is traced again only when the loop is lowered.
    `results` describes what one step gives; `length` is None where the count is traced.
    """

    step: Callable[..., Sequence[Any]]
    is_row: list[bool]
    results: list[Any]
    is_stacked: list[bool]
    length: int | None
    is_rare: bool


def _traced_loop(
    step: Callable[[Array, Any], Tree],
    count: Array | None,
    rows: Any,
    *,
    is_stacked: bool,
    is_rare: bool = False,
) -> Tree:
    columns = jax.tree.leaves(rows)
    length = len(columns[0]) if count is None else None
    row = jax.tree.map(lambda column: jax.ShapeDtypeStruct(column.shape[1:], column.dtype), rows)
    closed, shapes = jax.make_jaxpr(step, return_shape=True)(np.int32(0), row)
    # What the step closes over becomes an operand, so that transformations reach it.
    jaxpr, closure_size = closed.jaxpr, len(closed.consts)

    def flat_step(index: Array, *operands: Any) -> Sequence[Any]:
        return jax.core.eval_jaxpr(jaxpr, operands[:closure_size], index, *operands[closure_size:])

    results, structure = jax.tree.flatten(shapes)
    is_row = [False] * closure_size + [True] * len(columns)
    body = Body(flat_step, is_row, results, [is_stacked] * len(results), length, is_rare)
    steps = np.int32(len(columns[0])) if count is None else count.astype(jnp.int32)
    found = loop_p.bind(steps, *closed.consts, *columns, body=body, jaxpr=jaxpr, copies=1)
    return jax.tree.unflatten(structure, found)


# `jaxpr` is the step as first traced, and `copies` how often transformations have multiplied its
# work. They serve only those who size up a program.
loop_p = Primitive("independent_steps")
loop_p.multiple_results = True


def _chosen(values: Sequence[Any], is_chosen: Sequence[bool]) -> list[Any]:
    return [value for value, keep in zip(values, is_chosen, strict=True) if keep]


def _merged(is_chosen: Sequence[bool], chosen: Sequence[Any], others: Sequence[Any]) -> list[Any]:
    """The inverse of `_chosen`, with `others` in the remaining places."""
    sources = (iter(others), iter(chosen))
    return [next(sources[keep]) for keep in is_chosen]


def _negated(flags: Sequence[bool]) -> list[bool]:
    return [not flag for flag in flags]


def _shapes(*_: Any, body: Body, **__: Any) -> list[Any]:
    return [
        jax.core.ShapedArray((body.length,) * is_stacked + result.shape, result.dtype)
        for result, is_stacked in zip(body.results, body.is_stacked, strict=True)
    ]


def _run(count: Array, *operands: Any, body: Body, **_: Any) -> list[Any]:
    whole, is_summed = _chosen(operands, _negated(body.is_row)), _negated(body.is_stacked)
    zeros = [np.zeros((), result.dtype) for result in _chosen(body.results, is_summed)]
    shapes = [result.shape for result in _chosen(body.results, is_summed)]

    def start() -> list[Array]:
        return list(map(jax.lax.broadcast, zeros, shapes))

    def advance(sums: list[Array], at: tuple[Array, list[Array]]) -> tuple[list[Array], list[Any]]:
        # Outside `jit`, `fori_loop` counts in the default integer type.
        results = body.step(at[0].astype(np.int32), *_merged(body.is_row, at[1], whole))
        sums = list(map(jax.lax.add, sums, _chosen(results, is_summed)))
        return sums, _chosen(results, body.is_stacked)

    def counted() -> list[Array]:
        return jax.lax.fori_loop(
            np.int32(0), count, lambda i, sums: advance(sums, (i, []))[0], start()
        )

    if body.length is None:
        # Without the branch, XLA hoists work out of a loop that never runs.
        return jax.lax.cond(count > 0, counted, start) if body.is_rare else counted()
    steps = (jax.lax.iota(np.int32, body.length), _chosen(operands, body.is_row))
    sums, stacks = jax.lax.scan(advance, start(), steps)
    return _merged(body.is_stacked, stacks, sums)


def _jvp(
    primals: Sequence[Any], tangents: Sequence[Any], *, body: Body, jaxpr: Jaxpr, copies: int
) -> tuple[list[Any], list[Any]]:
    count, *operands = primals
    moves = [type(dot) is not ad.Zero and dot.dtype != jax.dtypes.float0 for dot in tangents[1:]]

    def step(index: Array, *values: Any) -> Sequence[Any]:
        at, dots = values[: len(moves)], list(values[len(moves) :])
        fixed = _chosen(at, _negated(moves))

        def of_moving(*moving: Any) -> Sequence[Any]:
            return body.step(index, *_merged(moves, moving, fixed))

        return jax.jvp(of_moving, _chosen(at, moves), dots)[1]

    linear = replace(body, step=step, is_row=body.is_row + _chosen(body.is_row, moves))
    dots = _chosen(tangents[1:], moves)
    return (
        loop_p.bind(*primals, body=body, jaxpr=jaxpr, copies=copies),
        loop_p.bind(count, *operands, *dots, body=linear, jaxpr=jaxpr, copies=2 * copies),
    )


def _transpose(
    cotangents: Sequence[Any], count: Array, *operands: Any, body: Body, **sizes: Any
) -> list[Any]:
    """A whole operand's cotangent is a sum over the steps, and a row's is a stack."""
    is_linear = [ad.is_undefined_primal(operand) for operand in operands]
    is_known, is_used = _negated(is_linear), [type(dot) is not ad.Zero for dot in cotangents]
    if not any(is_used):
        return [None] * (1 + len(operands))
    known_count, is_stacked = sum(is_known), _chosen(body.is_row, is_linear)
    results = [
        jax.ShapeDtypeStruct(operand.aval.shape[is_row:], operand.aval.dtype)
        for operand, is_row in zip(_chosen(operands, is_linear), is_stacked, strict=True)
    ]

    def step(index: Array, *values: Any) -> Sequence[Any]:
        def of_linear(*linear: Any) -> list[Any]:
            merged = _merged(is_linear, linear, values[:known_count])
            return _chosen(body.step(index, *merged), is_used)

        return jax.linear_transpose(of_linear, *results)(list(values[known_count:]))

    is_row = _chosen(body.is_row, is_known) + _chosen(body.is_stacked, is_used)
    transposed = replace(body, step=step, is_row=is_row, results=results, is_stacked=is_stacked)
    given = (*_chosen(operands, is_known), *_chosen(cotangents, is_used))
    found = loop_p.bind(count, *given, body=transposed, **sizes)
    return [None, *_merged(is_linear, found, [None] * known_count)]


def _batch(
    values: Sequence[Any], axes: Sequence[int | None], *, body: Body, jaxpr: Jaxpr, copies: int
) -> tuple[list[Any], list[int]]:
    """The batch's axis follows that of the rows. A scenario's steps past its count add nothing."""
    size = next(v.shape[axis] for v, axis in zip(values, axes, strict=True) if axis is not None)
    is_row = [False, *body.is_row]
    operands = [
        value if axis is None else jnp.moveaxis(value, axis, int(row))
        for value, axis, row in zip(values, axes, is_row, strict=True)
    ]
    in_axes, has_one_count = [None if axis is None else 0 for axis in axes], axes[0] is None

    def of_one(index: Array, count: Array, *values: Any) -> Sequence[Any]:
        results = body.step(index, *values)
        return results if has_one_count else [jnp.where(index < count, x, 0) for x in results]

    batched = replace(
        body,
        step=jax.vmap(of_one, (None, *in_axes)),
        is_row=is_row,
        results=[jax.ShapeDtypeStruct((size, *x.shape), x.dtype) for x in body.results],
    )
    most = values[0] if has_one_count else jnp.max(values[0], initial=0)
    sizes = {"jaxpr": jaxpr, "copies": size * copies}
    if body.is_rare and not has_one_count and size > 2 * _LEAST_BLOCK:
        found = _in_blocks(batched, operands, [axis is not None for axis in axes], sizes)
    else:
        found = loop_p.bind(most, *operands, body=batched, **sizes)
    return found, [int(is_stacked) for is_stacked in body.is_stacked]


def _in_blocks(
    batched: Body, operands: Sequence[Any], is_batched: Sequence[bool], sizes: dict[str, Any]
) -> list[Any]:
    """A batch's loop, over blocks of the scenarios whose counts are highest."""
    counts, size = operands[0], len(operands[0])
    block = max(_LEAST_BLOCK, -(-size // _MOST_BLOCKS))
    results = [jax.ShapeDtypeStruct((block, *x.shape[1:]), x.dtype) for x in batched.results]
    of_block = replace(batched, results=results, is_rare=False)
    order = jnp.argsort(-counts).astype(jnp.int32)
    ranks = jnp.argsort(order).astype(jnp.int32)
    order = jnp.pad(order, (0, -size % block), mode="edge").reshape(-1, block)

    def step(index: Array, order: Array, ranks: Array, *values: Any) -> Sequence[Any]:
        chosen, places = order[index], ranks - index * block
        parts = [
            jnp.take(value, chosen, axis=0, mode="clip") if has_batch else value
            for value, has_batch in zip(values, is_batched, strict=True)
        ]
        found = loop_p.bind(parts[0].max(), *parts, body=of_block, **sizes)
        # A scenario of another block looks past the end, and gets 0.
        places = jnp.where(places < 0, block, places)
        return [jnp.take(part, places, axis=0, mode="fill", fill_value=0) for part in found]

    blocks = (jnp.sum(counts > 0, dtype=jnp.int32) + block - 1) // block
    body = replace(batched, step=step, is_row=[False, False, *batched.is_row])
    return loop_p.bind(blocks, order, ranks, *operands, body=body, **sizes)


loop_p.def_abstract_eval(_shapes)
loop_p.def_impl(_run)
mlir.register_lowering(loop_p, mlir.lower_fun(_run))
ad.primitive_jvps[loop_p] = _jvp
ad.primitive_transposes[loop_p] = _transpose
batching.primitive_batchers[loop_p] = _batch
