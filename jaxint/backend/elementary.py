"""Elementary functions that vectorise on a CPU. Elsewhere they are JAX's own.

XLA's sine, arctangent and float64 exponential are scalar library calls there, which turn the whole
kernel that holds them into scalar code.
"""

import functools
import math
from collections.abc import Sequence

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Float
from numpy.polynomial import Chebyshev, Polynomial

from jaxint.backend.fusion import fusion_barrier
from jaxint.backend.precision import by_precision
from jaxint.backend.tuning import is_tuned

_LEAST_EXPONENT, _MOST_EXPONENT = -708.0, 709.0
_BISECTIONS, _NEWTON_STEPS = 5, 3


def polynomial(coefficients: Sequence[float | Array] | Array, x: Array) -> Array:
    """Horner's rule, unrolled so that it fuses. The constant term comes first."""
    total = jnp.zeros_like(x) + coefficients[-1]
    for index in range(len(coefficients) - 2, -1, -1):
        total = total * x + coefficients[index]
    return total


@jax.custom_jvp
@jax.jit
def exp(x: Float[Array, "*shape"]) -> Float[Array, "*shape"]:
    if x.dtype != jnp.float64 or not is_tuned():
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
    if x.dtype != jnp.float64 or not is_tuned():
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
    if not is_tuned():
        return jnp.log1p(x)
    # Without the maximum, XLA would cancel the two ones.
    total = jnp.maximum(1 + x, 0)
    return log(total) + (x - (total - 1)) / total


def cos_and_sin(angle: Array) -> tuple[Array, Array]:
    if not is_tuned():
        return jnp.cos(angle), jnp.sin(angle)
    half_turns = jnp.floor(angle * (1 / np.pi) + 0.5)
    rest, sign = angle - half_turns * np.pi, 1 - 2 * half_turns + 4 * jnp.floor(half_turns / 2)
    terms = range(int(by_precision(angle, 7, 11)))
    cosine, sine_over_rest = (
        polynomial([(-1) ** k / math.factorial(2 * k + first) for k in terms], rest * rest)
        for first in (0, 1)
    )
    return fusion_barrier(sign * cosine), fusion_barrier(sign * rest * sine_over_rest)


@functools.cache
def _arctan_coefficients(degree: int) -> list[float]:
    """arctan(t) / t as a polynomial in t², for |t| up to tan(π/8)."""
    series = Chebyshev.interpolate(
        lambda square: np.arctan(np.sqrt(square)) / np.sqrt(square),
        degree,
        domain=[0, np.tan(np.pi / 8) ** 2],
    )
    return [float(coefficient) for coefficient in series.convert(kind=Polynomial).coef]


@jax.custom_jvp
def arctan2(opposite: Array, adjacent: Array) -> Array:
    """For `opposite` >= 0, in radians. Its gradient is finite at the origin."""
    if not is_tuned():
        # A negative zero would turn the angle by half a circle.
        return jnp.arctan2(jnp.abs(opposite), jnp.where(adjacent == 0, 0, adjacent))
    run = jnp.abs(adjacent)
    small, large = jnp.minimum(opposite, run), jnp.maximum(opposite, run)
    past_eighth = small > float(np.tan(np.pi / 8)) * large
    numerator = jnp.where(past_eighth, small - large, small)
    tangent = jnp.where(large == 0, 0, numerator / jnp.where(past_eighth, small + large, large))
    coefficients = _arctan_coefficients(int(by_precision(tangent, 4, 10)))
    angle = tangent * polynomial(coefficients, tangent * tangent)
    angle = jnp.where(past_eighth, angle + np.pi / 4, angle)
    angle = jnp.where(opposite > run, np.pi / 2 - angle, angle)
    return fusion_barrier(jnp.where(adjacent < 0, np.pi - angle, angle))


@arctan2.defjvp
def _arctan2_jvp(
    primals: tuple[Array, Array], tangents: tuple[Array, Array]
) -> tuple[Array, Array]:
    opposite, adjacent = primals
    square = opposite**2 + adjacent**2
    scale = 1 / jnp.where(square == 0, 1, square)
    return arctan2(*primals), adjacent * scale * tangents[0] - opposite * scale * tangents[1]


def quartic_root(constant: Array, linear: Array, cubic: Array, quartic: Array, end: Array) -> Array:
    """Where a quartic with no square term falls through 0, between 0 and `end`; else `end`.

    It has no loop, so that it vectorises.
    """

    def value(t: Array) -> Array:
        return constant + t * (linear + t * t * (cubic + t * quartic))

    low, width = jnp.zeros_like(constant), 1.0
    for _ in range(_BISECTIONS):
        width /= 2
        low = jnp.where(value(end * (low + width)) > 0, low + width, low)
    low = fusion_barrier(low)
    root, least, most = end * (low + width / 2), end * low, end * (low + width)
    for _ in range(_NEWTON_STEPS):
        # At a root, one step carries the whole derivative.
        root = jax.lax.stop_gradient(root)
        slope = linear + root * root * (3 * cubic + 4 * root * quartic)
        root -= value(root) / jnp.minimum(slope, -1e-9)
        root = jnp.where(root > most, most, jnp.where(root < least, least, root))
    return fusion_barrier(root)
