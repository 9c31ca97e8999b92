"""Calculations on concrete values, compiled with as much effort as their work repays.

One scenario takes far longer to compile than to run, so XLA's optimisations are mostly a loss
there. Programs compile in the background, while the caller traces the next.
"""

import contextlib
import os
import time
from collections.abc import Callable, Hashable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextvars import ContextVar
from typing import Any, NamedTuple, Protocol

import jax
import jax.numpy as jnp
import numpy as np
from jax.stages import Compiled, Lowered

from jaxint.backend.compiler import LOW_EFFORT, compiled_with, options_for
from jaxint.backend.counting import operations_in
from jaxint.backend.jaxprs import work_of
from jaxint.backend.precision import common_float
from jaxint.backend.progress import Calls, current_meter
from jaxint.backend.tracing import untraced
from jaxint.backend.tuning import is_tuned

_MOST_IN_MEMORY = 256
# For estimates of time: the operations a second in one call, on a CPU by the compiler's effort.
_LOW_EFFORT_RATE, _FULL_EFFORT_RATE, _ACCELERATOR_RATE = 1.5e9, 7e9, 2e11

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
    `layout` is for the batch engine. With `source`, the function itself, a call's time can be
    estimated from its values too.
    """

    executable: Future[Compiled]
    shapes: Any
    operations: float
    operations_a_second: float
    layout: Any = None
    source: Callable[..., Any] | None = None

    def __call__(self, *arguments: Any) -> Any:
        """The result stays on the device."""
        return self.for_each([arguments])[0]

    def for_each(self, all_arguments: Iterable[tuple[Any, ...]]) -> list[Any]:
        """A call for each tuple of arguments, as many at a time as there are cores."""
        calls, cores = list(all_arguments), core_count()
        if not jax.tree.leaves(self.shapes):
            return [self.shapes] * len(calls)
        is_64, meter = jax.enable_x64.value, current_meter()
        timed = Calls(len(calls), cores)

        def finished(arguments: tuple[Any, ...]) -> Any:
            # A precision that the caller set in a `with` block holds only in its own thread.
            with jax.enable_x64(is_64):
                found = jax.block_until_ready(self._started(arguments))
            timed.finished_s.append(time.monotonic())
            return found

        def guess_s() -> float:
            with jax.enable_x64(is_64):
                count = operations_in(self.source, calls[0]) if self.source else self.operations
            return count / self.operations_a_second

        with meter.timing(timed, self.executable, guess_s) if meter else contextlib.nullcontext():
            if len(calls) > 1 and cores > 1:
                return list(_workers.map(finished, calls))
            return list(map(finished if meter else self._started, calls))

    def _started(self, arguments: tuple[Any, ...]) -> Any:
        structure = jax.tree.structure(self.shapes)
        with untraced():
            return jax.tree.unflatten(structure, self.executable.result()(*leaves_of(arguments)))


class Store(Protocol):
    """Keeps programs from one process to the next."""

    def program(self, key: Hashable, start_compiling: Callable[[], Program]) -> Program:
        """The program that is kept under `key`, or else a new one."""

    def compiled(self, lowered: Lowered, options: dict[str, Any]) -> Compiled:
        """As `compiled_with`, in a form that can be kept."""


_store: ContextVar[Store | None] = ContextVar("store", default=None)


@contextlib.contextmanager
def stored_in(store: Store | None) -> Iterator[None]:
    token = _store.set(store)
    try:
        yield
    finally:
        _store.reset(token)


def program_for(function: Callable[..., Any], *arguments: Any, calls: int = 1) -> Program:
    """Starts to compile `function`, which is no closure, for about so many `calls`.

    Arguments may be shapes alone. The function gets every float in their common precision.
    """

    def in_one_precision(*given: Any) -> Any:
        return function(*_in_one_precision(given))

    in_one_precision.__name__ = function.__name__
    program = kept(function, arguments, lambda: start_compiling(in_one_precision, arguments, calls))
    return program._replace(source=in_one_precision)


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
        store = _store.get() if is_own else None
        with stored_in(store):
            _programs[key] = start() if store is None else store.program(key, start)
    return _programs[key]


def start_compiling(
    function: Callable[..., Any], arguments: Any, calls: float, may_be_middle: bool = False
) -> Program:
    structure, results = jax.tree.structure(arguments), []

    def to_leaves(*leaves: Any) -> list[Any]:
        found = jax.tree.map(jnp.asarray, function(*jax.tree.unflatten(structure, leaves)))
        results.append(shapes_of(found))
        return jax.tree.leaves(found)

    to_leaves.__name__ = function.__name__
    with untraced():
        traced = jax.jit(to_leaves).trace(*shapes_of(leaves_of(arguments)))
        work = work_of(traced.jaxpr.jaxpr)
        options = options_for(calls * work.operations, work.equations, may_be_middle)
        compiler = compiled_with if (store := _store.get()) is None else store.compiled
        executable = _compilers.submit(compiler, traced.lower(), options)
    if (meter := current_meter()) is not None:
        meter.follow_compiling(executable)
    rate = _LOW_EFFORT_RATE if options is LOW_EFFORT else _FULL_EFFORT_RATE
    is_cpu = jax.default_backend() == "cpu"
    return Program(executable, results[0], work.operations, rate if is_cpu else _ACCELERATOR_RATE)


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
