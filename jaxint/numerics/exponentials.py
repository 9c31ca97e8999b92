"""exp and log that vectorise in float64.

On a CPU, XLA's own turn the whole kernel that holds them into scalar code, several times as slow.
"""

import math

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Float

from jaxint.numerics.elementary import polynomial

_LEAST_EXPONENT, _MOST_EXPONENT = -708.0, 709.0


@jax.custom_jvp
@jax.jit
def exp(x: Float[Array, "*shape"]) -> Float[Array, "*shape"]:
    if x.dtype != jnp.float64:
        return jnp.exp(x)
    doublings = jnp.floor(x * (1 / math.log(2)) + 0.5)
    rest = x - doublings * math.log(2)
    # Adding 2⁵² leaves a whole number in the low bits, from where it moves into the exponent.
    bits = jax.lax.bitcast_convert_type(doublings + (2.0**52 + 1023), jnp.int64) << 52
    series = polynomial([1 / math.factorial(k) for k in range(12)], rest)
    usual = series * jax.lax.bitcast_convert_type(bits, x.dtype)
    return jnp.where(x < _LEAST_EXPONENT, 0, jnp.where(x > _MOST_EXPONENT, np.inf, usual))


exp.defjvps(lambda tangent, result, _: tangent * result)


@jax.custom_jvp
@jax.jit
def log(x: Float[Array, "*shape"]) -> Float[Array, "*shape"]:
    if x.dtype != jnp.float64:
        return jnp.log(x)
    bits = jax.lax.bitcast_convert_type(x, jnp.int64)
    exponent = (bits - np.sqrt(0.5).view(np.int64)) >> 52
    near_one = jax.lax.bitcast_convert_type(bits - (exponent << 52), x.dtype)
    ratio = (near_one - 1) / (near_one + 1)
    series = ratio * polynomial([2 / (2 * k + 1) for k in range(10)], ratio * ratio)
    usual = exponent.astype(jnp.int32).astype(x.dtype) * np.log(2) + series
    return jnp.where(x > 0, jnp.where(x < np.inf, usual, x), jnp.where(x == 0, -np.inf, np.nan))


log.defjvps(lambda tangent, _, x: tangent / x)


def log1p(x: Float[Array, "*shape"]) -> Float[Array, "*shape"]:
    """For finite x > -1. The second term restores what rounding took from the sum."""
    # Without the maximum, XLA would cancel the two ones.
    total = jnp.maximum(1 + x, 0)
    return log(total) + (x - (total - 1)) / total
