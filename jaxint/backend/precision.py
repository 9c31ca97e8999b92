"""One floating-point type for a whole calculation: the caller's."""

from typing import Any, TypeAlias, TypeVar

import jax
import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike, DTypeLike
from jaxtyping import Float

from jaxint.backend.sharding import varying_like

Tree = TypeVar("Tree")

# A number or an array that broadcasts against a function's other arguments.
Floats: TypeAlias = Float[ArrayLike, "*#shape"]


def common_float(tree: Any) -> DTypeLike:
    """The widest float among the leaves that JAX allows, and at least float32."""
    widest = jnp.result_type(float, *jax.tree.leaves(tree))
    return jnp.float64 if widest == jnp.float64 else jnp.float32


def as_floats(*values: ArrayLike) -> tuple[Array, ...]:
    arrays = [jnp.asarray(value) for value in values]
    dtype = common_float(arrays)
    return tuple(array.astype(dtype) for array in arrays)


def in_common_float(tree: Tree) -> Tree:
    """Inside `shard_map`, all leaves then vary between devices if any does."""
    dtype = common_float(tree)
    return varying_like(jax.tree.map(lambda leaf: jnp.asarray(leaf, dtype), tree), tree)


def by_precision(like: Array, single: float, double: float) -> float:
    return double if like.dtype == jnp.float64 else single
