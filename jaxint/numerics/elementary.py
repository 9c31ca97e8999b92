"""Elementary functions, with gradients that stay finite at their edges."""

from typing import Any

import jax
import jax.numpy as jnp
from jax import Array

from jaxint.backend.elementary import (
    arctan2,
    cos_and_sin,
    exp,
    log,
    log1p,
    polynomial,
    quartic_root,
)
from jaxint.backend.precision import Tree

__all__ = [
    "arctan2",
    "batched_zeros_like",
    "clip",
    "cos_and_sin",
    "either",
    "exp",
    "gradient_only",
    "highest",
    "log",
    "log1p",
    "polynomial",
    "quartic_root",
    "safe_sqrt",
]


@jax.custom_jvp
def safe_sqrt(x: Array) -> Array:
    """The square root, with value and gradient 0 at and below 0."""
    return jnp.maximum(jnp.sqrt(jnp.maximum(x, 0)), 0)


safe_sqrt.defjvps(
    lambda tangent, root, x: tangent * jnp.where(x > 0, 0.5 / jnp.where(x > 0, root, 1), 0)
)


def clip(x: Array, lowest: Array | float, highest: Array | float) -> Array:
    """Like `jnp.clip`, but at a tie `x` gets the whole gradient, not half."""
    return _clip(x, jnp.asarray(lowest, x.dtype), jnp.asarray(highest, x.dtype))


@jax.custom_jvp
def _clip(x: Array, lowest: Array, highest: Array) -> Array:
    return jnp.minimum(jnp.maximum(x, lowest), highest)


@_clip.defjvp
def _clip_jvp(primals: tuple[Array, ...], tangents: tuple[Array, ...]) -> tuple[Array, Array]:
    x, lowest, highest = primals
    tangent = jnp.where(x > highest, tangents[2], jnp.where(x < lowest, tangents[1], tangents[0]))
    return _clip(*primals), tangent


@jax.custom_jvp
def highest(values: Array) -> Array:
    """The maximum along the first axis.

    JAX's own has a gradient of 0/0 where XLA computes its terms a second time with other rounding.
    """
    return values.max(axis=0)


@highest.defjvp
def _highest_jvp(primals: tuple[Array], tangents: tuple[Array]) -> tuple[Array, Array]:
    (values,), top = primals, highest(*primals)
    rows = jax.lax.broadcasted_iota(jnp.int32, values.shape, 0)
    is_top = ((values == top) | (rows == values.argmax(axis=0))).astype(values.dtype)
    return top, jnp.sum(tangents[0] * (is_top / is_top.sum(axis=0)), axis=0)


@jax.custom_jvp
def gradient_only(values: Array) -> Array:
    """Zeros with the gradient of `values`, which is not even computed unless one is taken."""
    return batched_zeros_like(values)


gradient_only.defjvps(lambda tangent, _, __: tangent)


def batched_zeros_like(values: Array, *others: Any) -> Array:
    """Zeros that `vmap` batches if it batches any of the arguments, none of which XLA computes.

    JAX fails where a derivative's rule gives a batched result, and its function does not.
    """
    for other in jax.tree.leaves(others):
        values += jnp.sum(other).astype(values.dtype)
    return jax.lax.select(False, values, jnp.zeros_like(values))


def either(condition: Array, if_true: Tree, if_false: Tree) -> Tree:
    """`jnp.where` for trees."""
    return jax.tree.map(lambda *both: jnp.where(condition, *both), if_true, if_false)
