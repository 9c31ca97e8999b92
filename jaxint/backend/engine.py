"""The batch engine: a function for every combination of the rows along some axes.

The function is traced once, for one scenario. Each of its equations then runs in the outermost loop
that has its inputs, so what an axis does not change is computed once. On a CPU, a thread for each
core works through blocks that fit its cache. On other devices the blocks fill the memory instead.
"""

import functools
import math
from collections.abc import Callable, Sequence
from typing import Any

import jax
import numpy as np
from jax.sharding import Mesh, PartitionSpec

from jaxint.backend.jaxprs import PartialRun, work_by_inputs, work_of
from jaxint.backend.layout import BatchLayout, Loop, loop_order, loops_of, on_cores, on_devices
from jaxint.backend.memory import device_budget_bytes
from jaxint.backend.programs import (
    Program,
    core_count,
    kept,
    leaves_of,
    shapes_of,
    start_compiling,
)
from jaxint.backend.tracing import is_traced, untraced
from jaxint.backend.tuning import is_tuned

# A block's largest array. With the few dozen beside it, that fills a core's second-level cache.
_BLOCK_BYTES = 32_768
# Inside a trace there is one thread, and XLA shares out only the work on large arrays.
_TRACED_BLOCK_BYTES = 4_000_000
# Of one core, as `work_of` counts them; and the cores that an accelerator is taken to be worth.
_OPERATIONS_A_SECOND, _CORES_A_DEVICE = 2e10, 50


class _ClosesOverTracerError(Exception):
    pass


def map_grid(function: Callable[..., Any], shared: Any, *axes: Any, calls: float = math.inf) -> Any:
    """`function(shared, *rows)`, with a leading axis in the result for each of `axes`.

    An axis is a tree of arrays of one length. Concrete arguments give NumPy arrays, from a program
    that is compiled for about so many `calls`.
    """
    if not is_traced((shared, axes)):
        try:
            return GridProgram(function, shared, *axes, calls=calls)(shared, *axes)
        except _ClosesOverTracerError:
            pass
    return _map_in_trace(function, shared, *axes)


def map_in_blocks(function: Callable[[Any], Any], rows: Any) -> Any:
    """As `jax.vmap(function)(rows)`, inside a trace, with a bound on the memory."""
    return _Traced(lambda _, row: function(row), None, [rows]).on_whole_grid(None, [rows])


def rows_a_second(function: Callable[..., Any], *arguments: Any) -> float:
    """A rough guess at how many calls like this one the engine does in a second."""
    work = work_of(jax.make_jaxpr(function)(*shapes_of(_typed(arguments))).jaxpr)
    workers = core_count() if jax.default_backend() == "cpu" else _CORES_A_DEVICE
    return workers * jax.local_device_count() * _OPERATIONS_A_SECOND / max(work.operations, 1)


@jax.jit(static_argnums=0)
def _map_in_trace(function: Callable[..., Any], shared: Any, *axes: Any) -> Any:
    return _Traced(function, shared, axes).on_whole_grid(shared, axes)


class GridProgram:
    """`map_grid` for concrete arguments of fixed shapes. Building one starts the compiler."""

    def __init__(
        self,
        function: Callable[..., Any],
        shared: Any,
        *axes: Any,
        calls: float = math.inf,
        may_be_middle: bool = False,
    ) -> None:
        self._sizes, devices = [_length(axis) for axis in axes], jax.local_devices()

        def start() -> Program:
            with untraced():
                traced = _Traced(function, _typed(shared), _typed(axes))
            if is_traced(traced.consts):
                raise _ClosesOverTracerError
            if is_tuned() and len(devices) == 1:
                layout = on_cores(traced.work, self._sizes, core_count(), _BLOCK_BYTES)
            else:
                layout = on_devices(traced.work, self._sizes, len(devices), device_budget_bytes())
            run = functools.partial(traced.in_loops, layout.loops)
            if len(devices) > 1:
                run = _on_every_device(run, devices)
            first, *others = self._arguments(layout, shared, axes)
            named = functools.wraps(function, ["__name__"], [])(lambda *given: run(*given))
            program = start_compiling(named, first, calls * (1 + len(others)), may_be_middle)
            return program._replace(layout=layout)

        self._program = kept(function, (shared, axes), start, core_count(), len(devices))

    def __call__(self, shared: Any, *axes: Any) -> Any:
        layout: BatchLayout = self._program.layout
        found = self._program.for_each(self._arguments(layout, shared, axes))
        steps = math.prod(self._sizes[axis] for axis in layout.loops[0].axes)

        def joined(*parts: Any) -> np.ndarray:
            rows = np.stack(parts, axis=1).reshape(len(parts) * layout.rows, *parts[0].shape[1:])
            return _on_grid(rows[:steps], layout.loops, self._sizes)

        return jax.tree.map(joined, *jax.device_get(found))

    def _arguments(
        self, layout: BatchLayout, shared: Any, axes: Sequence[Any]
    ) -> list[tuple[Any, ...]]:
        """For each call. Calls take the rows in turn, so each has a like share of hard ones."""
        outer, *inner = _rows_by_loop(jax.device_get(_typed(axes)), layout.loops)
        with untraced():
            shared = jax.device_put(_typed(shared)) if jax.device_count() == 1 else _typed(shared)
        calls = math.ceil((steps := _length(outer)) / layout.rows)
        picks = np.minimum(np.arange(calls * layout.rows), steps - 1).reshape(-1, calls).T
        return [(shared, _picked(outer, rows), *inner) for rows in picks]


class _Traced:
    """A function's program for one scenario, with its work by the axes that each part needs."""

    def __init__(self, function: Callable[..., Any], shared: Any, axes: Sequence[Any]) -> None:
        rows = jax.tree.map(lambda leaf: jax.ShapeDtypeStruct(leaf.shape[1:], leaf.dtype), axes)
        closed, shapes = jax.make_jaxpr(function, return_shape=True)(shapes_of(shared), *rows)
        self.jaxpr, self.consts = closed.jaxpr, closed.consts
        self._structure = jax.tree.structure(shapes)
        self._axis_of = [-1] * len(jax.tree.leaves(shared))
        self._axis_of += [at for at, axis in enumerate(axes) for _ in jax.tree.leaves(axis)]
        self.work = work_by_inputs(self.jaxpr, [frozenset({at} - {-1}) for at in self._axis_of])

    def in_loops(self, loops: Sequence[Loop], shared: Any, *rows_by_loop: dict[int, Any]) -> Any:
        """The result has a leading axis for each loop."""

        def nested(run: PartialRun, depth: int, by_axis: dict[int, Any]) -> list[Any]:
            for axis, row in by_axis.items():
                first = self._axis_of.index(axis) if axis in self._axis_of else 0
                run = run.given(dict(enumerate(jax.tree.leaves(row), first)))
            if depth == len(loops):
                return run.results()
            step = functools.partial(nested, run, depth + 1)
            return _map(step, rows_by_loop[depth], loops[depth].block)

        found = nested(PartialRun(self.jaxpr, self.consts), 0, {-1: shared})
        return jax.tree.unflatten(self._structure, found)

    def on_whole_grid(self, shared: Any, axes: Sequence[Any]) -> Any:
        sizes = [_length(axis) for axis in axes]
        block_bytes = _TRACED_BLOCK_BYTES if is_tuned() else device_budget_bytes()
        loops = loops_of(loop_order(self.work, sizes), self.work, sizes, block_bytes)
        found = self.in_loops(loops, shared, *_rows_by_loop(axes, loops))
        return jax.tree.map(lambda leaf: _on_grid(leaf, loops, sizes), found)


def _map(function: Callable[[Any], Any], rows: Any, block: int) -> Any:
    """The last block is padded: `jax.lax.map` would compile the function again for it."""
    if block == (count := _length(rows)) > 1:
        return jax.vmap(function)(rows)
    if block == 1:
        return jax.lax.map(function, rows)
    steps = math.ceil(count / block)
    if count % block:
        rows = _picked(rows, np.minimum(np.arange(steps * block), count - 1))
    blocks = jax.tree.map(lambda leaf: leaf.reshape(steps, block, *leaf.shape[1:]), rows)
    found = jax.lax.map(jax.vmap(function), blocks)
    return jax.tree.map(lambda leaf: leaf.reshape(steps * block, *leaf.shape[2:])[:count], found)


def _on_every_device(run: Callable[..., Any], devices: Sequence[Any]) -> Any:
    """Each device runs its own loops to their own end, and none waits for another."""
    mesh, split = Mesh(np.array(devices), ("scenarios",)), PartitionSpec("scenarios")

    def sharded(shared: Any, outer: Any, *inner: Any) -> Any:
        specs = (PartitionSpec(), split, *[PartitionSpec()] * len(inner))
        spread = jax.shard_map(run, mesh=mesh, in_specs=specs, out_specs=split, check_vma=False)
        return spread(shared, outer, *inner)

    return sharded


def _rows_by_loop(axes: Sequence[Any], loops: Sequence[Loop]) -> list[dict[int, Any]]:
    """For each loop, and each of its axes, that axis's row at every step."""

    def of_loop(own: tuple[int, ...]) -> dict[int, Any]:
        if len(own) == 1:
            return {own[0]: axes[own[0]]}
        entries = np.indices([_length(axes[axis]) for axis in own]).reshape(len(own), -1)
        return {axis: _picked(axes[axis], at) for axis, at in zip(own, entries, strict=True)}

    return [of_loop(loop.axes) for loop in loops]


def _on_grid(values: Any, loops: Sequence[Loop], sizes: Sequence[int]) -> Any:
    """From a leading axis for each loop, to one for each of the grid's axes."""
    order = [axis for loop in loops for axis in loop.axes]
    values = values.reshape(*(sizes[axis] for axis in order), *values.shape[len(loops) :])
    return values.transpose(*np.argsort(order).tolist(), *range(len(order), values.ndim))


def _picked(rows: Any, index: np.ndarray) -> Any:
    return jax.tree.map(lambda leaf: leaf[index], rows)


def _length(rows: Any) -> int:
    return len(jax.tree.leaves(rows)[0])


def _typed(tree: Any) -> Any:
    return jax.tree.unflatten(jax.tree.structure(tree), leaves_of(tree))
