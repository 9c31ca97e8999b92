"""Elementary functions that keep a finite gradient at their edges, and that vectorise."""

import functools
import math
from collections.abc import Sequence

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from numpy.polynomial import Chebyshev, Polynomial

from jaxint.backend.fusion import fusion_barrier
from jaxint.backend.precision import by_precision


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


def polynomial(coefficients: Sequence[float | Array] | Array, x: Array) -> Array:
    """Horner's rule, unrolled so that it fuses. The constant term comes first."""
    total = jnp.zeros_like(x) + coefficients[-1]
    for index in range(len(coefficients) - 2, -1, -1):
        total = total * x + coefficients[index]
    return total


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
def angle_from(opposite: Array, adjacent: Array) -> Array:
    """arctan2 for `opposite` >= 0, in radians. XLA's own is a scalar library call on a CPU."""
    run = jnp.abs(adjacent)
    small, large = jnp.minimum(opposite, run), jnp.maximum(opposite, run)
    past_eighth = small > float(np.tan(np.pi / 8)) * large
    numerator = jnp.where(past_eighth, small - large, small)
    tangent = jnp.where(large == 0, 0, numerator / jnp.where(past_eighth, small + large, large))
    coefficients = _arctan_coefficients(int(by_precision(tangent, 4, 10)))
    angle = tangent * polynomial(coefficients, tangent * tangent)
    angle = jnp.where(past_eighth, angle + np.pi / 4, angle)
    angle = jnp.where(opposite > run, np.pi / 2 - angle, angle)
    return jnp.where(adjacent < 0, np.pi - angle, angle)


@angle_from.defjvp
def _angle_from_jvp(
    primals: tuple[Array, Array], tangents: tuple[Array, Array]
) -> tuple[Array, Array]:
    opposite, adjacent = primals
    square = opposite**2 + adjacent**2
    scale = 1 / jnp.where(square == 0, 1, square)
    return angle_from(*primals), adjacent * scale * tangents[0] - opposite * scale * tangents[1]


@jax.custom_jvp
def cos_and_sin(angle: Array) -> tuple[Array, Array]:
    """XLA would otherwise work these out again, by scalar calls, for each scenario of a batch."""
    return fusion_barrier(jnp.cos(angle)), fusion_barrier(jnp.sin(angle))


@cos_and_sin.defjvp
def _cos_and_sin_jvp(
    primals: tuple[Array], tangents: tuple[Array]
) -> tuple[tuple[Array, Array], tuple[Array, Array]]:
    cosine, sine = cos_and_sin(*primals)
    return (cosine, sine), (-sine * tangents[0], cosine * tangents[0])


def vector_cos_and_sin(angle: Array) -> tuple[Array, Array]:
    """For angles that differ in every scenario. XLA's own are scalar library calls on a CPU."""
    half_turns = jnp.floor(angle * (1 / np.pi) + 0.5)
    rest, sign = angle - half_turns * np.pi, 1 - 2 * half_turns + 4 * jnp.floor(half_turns / 2)
    terms = range(int(by_precision(angle, 7, 11)))
    cosine, sine_over_rest = (
        polynomial([(-1) ** k / math.factorial(2 * k + first) for k in terms], rest * rest)
        for first in (0, 1)
    )
    return sign * cosine, sign * rest * sine_over_rest


@jax.custom_jvp
def gradient_only(values: Array) -> Array:
    """Zeros with the gradient of `values`, which is not even computed unless one is taken."""
    return jnp.zeros_like(values)


gradient_only.defjvps(lambda tangent, _, __: tangent)
