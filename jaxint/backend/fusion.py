"""Telling XLA's CPU compiler where to store a result instead of recomputing it."""

import jax
import jax.numpy as jnp
from jax import Array

from jaxint.backend.tuning import is_tuned


def fusion_barrier(values: Array) -> Array:
    """The same values, computed once however many kernels read them; likewise their gradient.

    XLA's CPU compiler copies a chain of cheap operations into every kernel that needs its result,
    and drops `optimization_barrier` before it does so. It never copies a division.
    """
    return _divided_by_one(values) if is_tuned() else values


def tangent_barrier(tangent: Array, primal: Array) -> Array:
    """`fusion_barrier` for a derivative rule, where it must be linear in the tangent."""
    return tangent / _opaque_ones(primal) if is_tuned() else tangent


@jax.custom_jvp
def _divided_by_one(values: Array) -> Array:
    return values / _opaque_ones(values)


_divided_by_one.defjvps(lambda tangent, result, _: tangent_barrier(tangent, result))


def _opaque_ones(like: Array) -> Array:
    return jax.lax.stop_gradient(jnp.where(jnp.isnan(like), like, 1))
