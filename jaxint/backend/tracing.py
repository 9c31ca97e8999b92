"""Telling traced values from concrete ones."""

import sys
from typing import Any

import jax
from jax.extend.core import get_opaque_trace_state

# In `with untraced():`, concrete values stay concrete, even if the caller is tracing.
untraced = jax.core.eval_context


def is_tracer(value: Any) -> bool:
    return isinstance(value, jax.core.Tracer)


def is_traced(tree: Any) -> bool:
    return any(map(is_tracer, jax.tree.leaves(tree)))


def is_compared_by_tree_map() -> bool:
    """For an `__eq__`: whether `jax.tree.map` is checking that its trees have one structure.

    It compares static values just as `jit` does to find a program, so only the caller tells which.
    """
    frame = sys._getframe(1).f_back
    is_jax = frame is not None and frame.f_globals.get("__name__") == "jax._src.tree_util"
    return is_jax and frame is not None and frame.f_code.co_qualname.startswith("tree_map")


def is_inside_trace() -> bool:
    """Whether the caller runs under `jit`, `vmap`, `grad` or the like."""
    current = get_opaque_trace_state()
    with untraced():
        return current != get_opaque_trace_state()
