"""Telling XLA where to store a result instead of recomputing it."""

import jax
import jax.numpy as jnp
from jax import Array


@jax.custom_jvp
def fusion_barrier(values: Array) -> Array:
    """The same values, computed once however many kernels read them; likewise their gradient.

    XLA's CPU compiler copies a chain of cheap operations into every kernel that needs its result,
    and drops `optimization_barrier` before it does so. It never copies a division.
    """
    return values / opaque_ones(values)


fusion_barrier.defjvps(lambda tangent, result, _: tangent / opaque_ones(result))


def opaque_ones(like: Array) -> Array:
    return jax.lax.stop_gradient(jnp.where(jnp.isnan(like), like, 1))
