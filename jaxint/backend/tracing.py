"""Telling traced values from concrete ones."""

from typing import Any

import jax
from jax.extend.core import get_opaque_trace_state

# In `with untraced():`, concrete values stay concrete, even if the caller is tracing.
untraced = jax.core.eval_context


def is_tracer(value: Any) -> bool:
    return isinstance(value, jax.core.Tracer)


def is_traced(tree: Any) -> bool:
    return any(map(is_tracer, jax.tree.leaves(tree)))


def is_inside_trace() -> bool:
    """Whether the caller runs under `jit`, `vmap`, `grad` or the like."""
    current = get_opaque_trace_state()
    with untraced():
        return current != get_opaque_trace_state()
