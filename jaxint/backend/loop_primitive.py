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
from jax.sharding import PartitionSpec

from jaxint.backend.precision import Tree
from jaxint.backend.sharding import varying_like
from jaxint.backend.tuning import is_tuned


@dataclass(frozen=True, eq=False)
class Body:
    """`step(index, *operands)` takes one row of the operands that are `is_row`.

    Transformations wrap `step`, and it is traced again only when the loop is lowered.
    `results` describes what one step gives; `length` is None where the count is traced.
    `jaxpr` is the step as first traced, and `copies` how often transformations have multiplied its
    work. They only size up a program. JAX would try to transform a jaxpr that was a parameter.
    """

    step: Callable[..., Sequence[Any]]
    is_row: list[bool]
    results: list[Any]
    is_stacked: list[bool]
    length: int | None
    is_rare: bool
    jaxpr: Jaxpr
    copies: int = 1


def independent_steps(
    step: Callable[[Array, Any], Tree],
    count: Array | None,
    rows: Any,
    *,
    is_stacked: bool,
    is_rare: bool = False,
) -> Tree:
    columns = jax.tree.leaves(rows)
    length = len(columns[0]) if count is None else None
    row = jax.tree.map(lambda column: _shaped(jax.typeof(column), column.shape[1:]), rows)
    closed, shapes = jax.make_jaxpr(step, return_shape=True)(np.int32(0), row)
    # What the step closes over becomes an operand, so that transformations reach it.
    jaxpr, closure_size = closed.jaxpr, len(closed.consts)

    def flat_step(index: Array, *operands: Any) -> Sequence[Any]:
        return jax.core.eval_jaxpr(jaxpr, operands[:closure_size], index, *operands[closure_size:])

    results, structure = closed.out_avals, jax.tree.structure(shapes)
    is_row = [False] * closure_size + [True] * len(columns)
    body = Body(flat_step, is_row, results, [is_stacked] * len(results), length, is_rare, jaxpr)
    steps = np.int32(len(columns[0])) if count is None else count.astype(jnp.int32)
    found = loop_p.bind(steps, *closed.consts, *columns, body=body)
    return jax.tree.unflatten(structure, found)


loop_p = Primitive("independent_steps")
loop_p.multiple_results = True


def _shaped(array_type: Any, shape: tuple[int, ...]) -> Any:
    """It keeps the mark of an array that varies between devices."""
    marks = array_type.manual_axis_type
    return jax.core.ShapedArray(shape, array_type.dtype).update(
        sharding=array_type.sharding.update(spec=PartitionSpec()), manual_axis_type=marks
    )


def _chosen(values: Sequence[Any], is_chosen: Sequence[bool]) -> list[Any]:
    return [value for value, keep in zip(values, is_chosen, strict=True) if keep]


def _merged(is_chosen: Sequence[bool], chosen: Sequence[Any], others: Sequence[Any]) -> list[Any]:
    """The inverse of `_chosen`, with `others` in the remaining places."""
    sources = (iter(others), iter(chosen))
    return [next(sources[keep]) for keep in is_chosen]


def _negated(flags: Sequence[bool]) -> list[bool]:
    return [not flag for flag in flags]


def _shapes(*_: Any, body: Body) -> list[Any]:
    return [
        _shaped(result, ((body.length,) if is_stacked else ()) + result.shape)
        for result, is_stacked in zip(body.results, body.is_stacked, strict=True)
    ]


def _run(count: Array, *operands: Any, body: Body) -> list[Any]:
    whole, is_summed = _chosen(operands, _negated(body.is_row)), _negated(body.is_stacked)

    def start() -> list[Array]:
        results = _chosen(body.results, is_summed)
        return [varying_like(jax.lax.full(x.shape, 0, x.dtype), x) for x in results]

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
    primals: Sequence[Any], tangents: Sequence[Any], *, body: Body
) -> tuple[list[Any], list[Any]]:
    count, *operands = primals
    moves = [type(dot) is not ad.Zero and dot.dtype != jax.dtypes.float0 for dot in tangents[1:]]

    def step(index: Array, *values: Any) -> Sequence[Any]:
        at, dots = values[: len(moves)], list(values[len(moves) :])
        fixed = _chosen(at, _negated(moves))

        def of_moving(*moving: Any) -> Sequence[Any]:
            return body.step(index, *_merged(moves, moving, fixed))

        return jax.jvp(of_moving, _chosen(at, moves), dots)[1]

    is_row = body.is_row + _chosen(body.is_row, moves)
    linear = replace(body, step=step, is_row=is_row, copies=2 * body.copies)
    dots = _chosen(tangents[1:], moves)
    return (
        loop_p.bind(*primals, body=body),
        loop_p.bind(count, *operands, *dots, body=linear),
    )


def _transpose(cotangents: Sequence[Any], count: Array, *operands: Any, body: Body) -> list[Any]:
    """A whole operand's cotangent is a sum over the steps, and a row's is a stack."""
    is_linear = [ad.is_undefined_primal(operand) for operand in operands]
    is_known, is_used = _negated(is_linear), [type(dot) is not ad.Zero for dot in cotangents]
    if not any(is_used):
        return [None] * (1 + len(operands))
    known_count, is_stacked = sum(is_known), _chosen(body.is_row, is_linear)
    results = [
        _shaped(operand.aval, operand.aval.shape[is_row:])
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
    found = loop_p.bind(count, *given, body=transposed)
    return [None, *_merged(is_linear, found, [None] * known_count)]


def _batch(
    values: Sequence[Any], axes: Sequence[int | None], *, body: Body
) -> tuple[list[Any], list[int]]:
    """The batch's axis follows that of the rows. A scenario's steps past its count add nothing."""
    size = next(v.shape[axis] for v, axis in zip(values, axes, strict=True) if axis is not None)
    is_row = [False, *body.is_row]
    operands = [
        value if axis is None else jnp.moveaxis(value, axis, int(row))
        for value, axis, row in zip(values, axes, is_row, strict=True)
    ]
    in_axes, has_one_count = [None if axis is None else 0 for axis in axes], axes[0] is None
    if body.is_rare and not has_one_count and is_tuned():
        return _one_by_one(body, operands, in_axes), [0] * len(body.results)

    def of_one(index: Array, count: Array, *values: Any) -> Sequence[Any]:
        results = body.step(index, *values)
        return results if has_one_count else [jnp.where(index < count, x, 0) for x in results]

    batched = replace(
        body,
        step=jax.vmap(of_one, (None, *in_axes)),
        is_row=is_row,
        results=[_shaped(x, (size, *x.shape)) for x in body.results],
        copies=size * body.copies,
    )
    most = values[0] if has_one_count else jnp.max(values[0], initial=0)
    found = loop_p.bind(most, *operands, body=batched)
    return found, [int(is_stacked) for is_stacked in body.is_stacked]


def _one_by_one(rare: Body, operands: Sequence[Any], axes: Sequence[int | None]) -> list[Any]:
    """A batch of a rare loop: a scenario at a time, and nothing at all if none needs it."""
    counts, size = operands[0], len(operands[0])
    each = replace(
        rare,
        step=lambda _, *values: loop_p.bind(*values, body=rare),
        is_row=[axis is not None for axis in axes],
        is_stacked=[True] * len(rare.results),
        length=size,
        is_rare=False,
    )
    whole = replace(
        rare,
        step=lambda _, *values: loop_p.bind(np.int32(size), *values, body=each),
        is_row=[False] * len(operands),
        results=[_shaped(x, (size, *x.shape)) for x in rare.results],
    )
    return loop_p.bind((counts > 0).any().astype(np.int32), *operands, body=whole)


loop_p.def_abstract_eval(_shapes)
loop_p.def_impl(_run)
mlir.register_lowering(loop_p, mlir.lower_fun(_run))
ad.primitive_jvps[loop_p] = _jvp
ad.primitive_transposes[loop_p] = _transpose
batching.primitive_batchers[loop_p] = _batch
