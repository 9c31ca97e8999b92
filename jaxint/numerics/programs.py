"""Calculations on concrete values, compiled with as much effort as their work repays.

One scenario takes far longer to compile than to run, so XLA's optimisations are mostly a loss
there. Programs compile in the background, while the caller traces the next.
"""

import contextlib
import math
from collections.abc import Callable, Hashable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any, NamedTuple, Protocol

import jax
import jax.numpy as jnp
import numpy as np
from jax.extend.core import Jaxpr, jaxprs_in_params
from jax.stages import Compiled, Lowered

from jaxint.numerics.loops import loop_p
from jaxint.numerics.precision import common_float

_OLDER_EMITTER = {"xla_cpu_use_fusion_emitters": False, "xla_cpu_parallel_codegen_split_count": 2}
_UNOPTIMISED = {"xla_backend_optimization_level": 0, "xla_llvm_disable_expensive_passes": True}
# XLA's options for a CPU, by the arithmetic for each line of a program up to which they answer
# soonest. Each compiles about twice as fast as the next, and runs about a third as fast.
_OPTIONS_BY_WORK = ((1.2e6, _OLDER_EMITTER | _UNOPTIMISED), (1.5e7, _OLDER_EMITTER))
_USUAL_WHILE_STEPS = 12
_MOST_IN_MEMORY = 256

_compilers = ThreadPoolExecutor(2, "jaxint-compiler")
_programs: dict[Hashable, "Program"] = {}


class Program(NamedTuple):
    """A function for arguments of fixed shapes. `shapes` describes its result.

    It is compiled from leaves to leaves, since Equinox's tree structures do not survive pickling.
    """

    executable: Future[Compiled]
    shapes: Any
    operations: float

    def __call__(self, *arguments: Any) -> Any:
        """The result stays on the device."""
        structure = jax.tree.structure(self.shapes)
        if not jax.tree.leaves(self.shapes):
            return self.shapes
        with jax.core.eval_context():
            return jax.tree.unflatten(structure, self.executable.result()(*_leaves(arguments)))


class Store(Protocol):
    def __call__(self, key: Hashable, start_compiling: Callable[[], Program]) -> Program:
        """The program that is kept under `key`, or else a new one."""


# A command puts one here, to keep programs between its runs.
store: Store | None = None


def program_for(function: Callable[..., Any], *arguments: Any, calls: int = 1) -> Program:
    """Starts to compile `function`, which is no closure, for about so many `calls`.

    Arguments may be shapes alone. The function gets every float in their common precision.
    """
    shapes = tuple(jax.ShapeDtypeStruct(leaf.shape, leaf.dtype) for leaf in _leaves(arguments))
    structure = jax.tree.structure(arguments)
    name = f"{function.__module__}.{function.__qualname__}"
    key = (name, structure, shapes, jax.config.values["jax_enable_x64"])

    def start_compiling() -> Program:
        results: list[Any] = []

        def to_leaves(*leaves: Any) -> list[Any]:
            found = function(*jax.tree.unflatten(structure, _in_one_precision(leaves)))
            found = jax.tree.map(jnp.asarray, found)
            results.append(jax.tree.map(lambda x: jax.ShapeDtypeStruct(x.shape, x.dtype), found))
            return jax.tree.leaves(found)

        to_leaves.__name__ = function.__name__
        with jax.core.eval_context():
            traced = jax.jit(to_leaves).trace(*shapes)
            equations, operations = size_of(traced.jaxpr.jaxpr)
            options = options_for(calls * operations / max(equations, 1))
            executable = _compilers.submit(compiled_with, traced.lower(), options)
        return Program(executable, results[0], operations)

    if key not in _programs:
        if len(_programs) >= _MOST_IN_MEMORY:
            del _programs[next(iter(_programs))]
        _programs[key] = start_compiling() if store is None else store(key, start_compiling)
    return _programs[key]


def call_compiled(function: Callable[..., Any], *arguments: Any) -> Any:
    """One call of `program_for`'s program, as NumPy arrays, even where the caller is tracing."""
    return jax.device_get(program_for(function, *arguments)(*arguments))


def options_for(work: float) -> dict[str, Any]:
    if jax.default_backend() != "cpu":
        return {}
    return next((options for most, options in _OPTIONS_BY_WORK if work <= most), {})


def compiled_with(lowered: Lowered, options: dict[str, Any]) -> Compiled:
    """XLA's options come and go, so any that it refuses are left out."""
    attempts: list[Any] = [options, *[_UNOPTIMISED] * (_UNOPTIMISED.items() < options.items())]
    for attempt in attempts:
        with contextlib.suppress(jax.errors.JaxRuntimeError, ValueError):
            return lowered.compile(attempt or None)
    return lowered.compile()


def size_of(jaxpr: Jaxpr) -> tuple[int, float]:
    """The number of equations, and a rough count of the arithmetic in one run."""
    equations, operations = len(jaxpr.eqns), 0.0
    for equation in jaxpr.eqns:
        params, name = equation.params, equation.primitive.name
        if equation.primitive is loop_p:
            steps = (params["body"].length or not params["body"].is_rare) * params["copies"]
        else:
            steps = _USUAL_WHILE_STEPS if name == "while" else params.get("length", 1)
        if inner := list(map(size_of, jaxprs_in_params(params))):
            equations += sum(count for count, _ in inner)
            operations += steps * sum(work for _, work in inner)
        else:
            size = max((getattr(result.aval, "size", 1) for result in equation.outvars), default=0)
            operations += size * (10 * math.log2(size + 1) if name == "sort" else 1)
    return equations, operations


def _leaves(arguments: Any) -> list[Any]:
    """Plain numbers become arrays of a type that JAX allows."""

    def typed(leaf: Any) -> Any:
        if isinstance(leaf, jax.Array | jax.ShapeDtypeStruct):
            return leaf
        array = np.asarray(leaf)
        return array.astype(jax.dtypes.canonicalize_dtype(array.dtype), copy=False)

    return [typed(leaf) for leaf in jax.tree.leaves(arguments)]


def _in_one_precision(leaves: tuple[Any, ...]) -> list[Any]:
    is_float = [jnp.issubdtype(leaf.dtype, jnp.floating) for leaf in leaves]
    dtype = common_float([leaf for leaf, keep in zip(leaves, is_float, strict=True) if keep])
    return [x.astype(dtype) if keep else x for x, keep in zip(leaves, is_float, strict=True)]
