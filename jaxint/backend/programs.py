"""Calculations on concrete values, compiled with as much effort as their work repays.

One scenario takes far longer to compile than to run, so XLA's optimisations are mostly a loss
there. Programs compile in the background, while the caller traces the next.
"""

import os
from collections.abc import Callable, Hashable, Iterable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any, NamedTuple, Protocol

import jax
import jax.numpy as jnp
import numpy as np
from jax.stages import Compiled

from jaxint.backend.compiler import compiled_with, options_for
from jaxint.backend.jaxprs import work_of
from jaxint.backend.precision import common_float
from jaxint.backend.tracing import untraced
from jaxint.backend.tuning import is_tuned

_MOST_IN_MEMORY = 256

_compilers = ThreadPoolExecutor(2, "jaxint-compiler")
_workers = ThreadPoolExecutor(os.cpu_count(), "jaxint-worker")
_programs: dict[Hashable, "Program"] = {}


def core_count() -> int:
    """The cores that programs share out: those this process may use, or 1 on an accelerator."""
    if jax.default_backend() != "cpu":
        return 1
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class Program(NamedTuple):
    """A function for arguments of fixed shapes. `shapes` describes its result.

    It is compiled from leaves to leaves, since Equinox's tree structures do not survive pickling.
    `layout` is for the batch engine.
    """

    executable: Future[Compiled]
    shapes: Any
    operations: float
    layout: Any = None

    def __call__(self, *arguments: Any) -> Any:
        """The result stays on the device."""
        structure = jax.tree.structure(self.shapes)
        if not jax.tree.leaves(self.shapes):
            return self.shapes
        with untraced():
            return jax.tree.unflatten(structure, self.executable.result()(*leaves_of(arguments)))

    def for_each(self, all_arguments: Iterable[tuple[Any, ...]]) -> list[Any]:
        """A call for each tuple of arguments, as many at a time as there are cores."""
        if len(calls := list(all_arguments)) == 1 or core_count() == 1:
            return [self(*arguments) for arguments in calls]
        is_64 = jax.config.values["jax_enable_x64"]

        def finished(arguments: tuple[Any, ...]) -> Any:
            # A precision that the caller set in a `with` block holds only in its own thread.
            with jax.enable_x64(is_64):
                return jax.block_until_ready(self(*arguments))

        return list(_workers.map(finished, calls))


class Store(Protocol):
    def __call__(self, key: Hashable, start_compiling: Callable[[], Program]) -> Program:
        """The program that is kept under `key`, or else a new one."""


# A command puts one here, to keep programs between its runs.
store: Store | None = None


def program_for(function: Callable[..., Any], *arguments: Any, calls: int = 1) -> Program:
    """Starts to compile `function`, which is no closure, for about so many `calls`.

    Arguments may be shapes alone. The function gets every float in their common precision.
    """

    def in_one_precision(*given: Any) -> Any:
        return function(*_in_one_precision(given))

    in_one_precision.__name__ = function.__name__
    return kept(function, arguments, lambda: start_compiling(in_one_precision, arguments, calls))


def call_compiled(function: Callable[..., Any], *arguments: Any) -> Any:
    """One call of `program_for`'s program, as NumPy arrays, even where the caller is tracing."""
    return jax.device_get(program_for(function, *arguments)(*arguments))


def kept(function: Any, arguments: Any, start: Callable[[], Program], *more: Hashable) -> Program:
    """The program for this function and these shapes, which is started only if it is new.

    Only a function of jaxint's own is kept on disk, since the store knows no other source; and
    only for one device, onto which the store loads it.
    """
    name = f"{getattr(function, '__module__', '')}.{getattr(function, '__qualname__', '<')}"
    is_own = name.startswith("jaxint.") and "<" not in name and jax.device_count() == 1
    forms = (jax.tree.structure(arguments), tuple(shapes_of(leaves_of(arguments))))
    settings = (jax.config.values["jax_enable_x64"], is_tuned(), *more)
    key = (name if is_own else function, *forms, *settings)
    if key not in _programs:
        if len(_programs) >= _MOST_IN_MEMORY:
            del _programs[next(iter(_programs))]
        _programs[key] = store(key, start) if store is not None and is_own else start()
    return _programs[key]


def start_compiling(function: Callable[..., Any], arguments: Any, calls: float) -> Program:
    structure, results = jax.tree.structure(arguments), []

    def to_leaves(*leaves: Any) -> list[Any]:
        found = jax.tree.map(jnp.asarray, function(*jax.tree.unflatten(structure, leaves)))
        results.append(shapes_of(found))
        return jax.tree.leaves(found)

    to_leaves.__name__ = function.__name__
    with untraced():
        traced = jax.jit(to_leaves).trace(*shapes_of(leaves_of(arguments)))
        work = work_of(traced.jaxpr.jaxpr)
        options = options_for(calls * work.operations, work.equations)
        executable = _compilers.submit(compiled_with, traced.lower(), options)
    return Program(executable, results[0], work.operations)


def shapes_of(tree: Any) -> Any:
    return jax.tree.map(lambda leaf: jax.ShapeDtypeStruct(leaf.shape, leaf.dtype), tree)


def leaves_of(arguments: Any) -> list[Any]:
    """Plain numbers become arrays of a type that JAX allows."""

    def typed(leaf: Any) -> Any:
        if isinstance(leaf, jax.Array | jax.ShapeDtypeStruct):
            return leaf
        array = np.asarray(leaf)
        return array.astype(jax.dtypes.canonicalize_dtype(array.dtype), copy=False)

    return [typed(leaf) for leaf in jax.tree.leaves(arguments)]


def _in_one_precision(tree: Any) -> Any:
    def is_float(leaf: Any) -> bool:
        return jnp.issubdtype(leaf.dtype, jnp.floating)

    dtype = common_float(list(filter(is_float, jax.tree.leaves(tree))))
    return jax.tree.map(lambda leaf: leaf.astype(dtype) if is_float(leaf) else leaf, tree)
