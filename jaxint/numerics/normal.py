"""Upper tails of the normal distribution, in one dimension and in two."""

import functools
import math

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.scipy.special import ndtri
from jaxtyping import Float
from numpy.polynomial import chebyshev

from jaxint.backend.precision import by_precision
from jaxint.numerics.elementary import clip, exp, log, polynomial
from jaxint.numerics.quadrature import mean_over_unit

_FARTHEST = 37.0
_SCALE = 4.0
_LEAST_FOLD = _SCALE / (_SCALE + _FARTHEST)


def normal_density(x: Float[Array, "*shape"]) -> Float[Array, "*shape"]:
    return exp(-0.5 * x * x) * (1 / math.sqrt(2 * math.pi))


@functools.cache
def _mills_coefficients(degree: int) -> list[float]:
    """The tail over the density is nearly proportional to the fold, 4 / (4 + x)."""

    def ratio(place: float) -> float:
        fold = _LEAST_FOLD + (1 - _LEAST_FOLD) * (place + 1) / 2
        x = _SCALE / fold - _SCALE
        return math.erfc(x / math.sqrt(2)) * math.exp(x * x / 2) * math.sqrt(math.pi / 2) / fold

    return chebyshev.cheb2poly(chebyshev.chebinterpolate(np.vectorize(ratio), degree)).tolist()


@jax.custom_jvp
@jax.jit
def normal_tail(x: Float[Array, "*shape"]) -> Float[Array, "*shape"]:
    """Q(x), to the same relative accuracy however small. XLA's erfc does not vectorise."""
    fold = _SCALE / (_SCALE + jnp.minimum(jnp.abs(x), _FARTHEST))
    place = (fold - _LEAST_FOLD) * (2 / (1 - _LEAST_FOLD)) - 1
    ratio = fold * polynomial(_mills_coefficients(int(by_precision(x, 9, 15))), place)
    small = normal_density(x) * ratio
    return jnp.where(x < 0, 1 - small, small)


normal_tail.defjvps(lambda tangent, _, x: -tangent * normal_density(x))


def normal_deviate(chance: Float[Array, "*shape"]) -> Float[Array, "*shape"]:
    """The inverse of `normal_tail`."""
    return -ndtri(chance)


@jax.jit
def joint_normal_tail(
    first: Float[Array, "*#shape"],
    second: Float[Array, "*#shape"],
    correlation: Float[Array, "*#shape"],
) -> Float[Array, "*shape"]:
    """P(X > first, Y > second), for a correlation in 0..1.

    This is Sheppard's integral over an angle t, taken in the logarithm of s = tan(π/4 - t/2),
    in which the integrand stays smooth as the correlation nears 1. Both terms are positive.
    """
    first, second, correlation = jnp.broadcast_arrays(first, second, correlation)
    gap_squared, product = (first - second) ** 2, first * second
    # Below this, the integrand or the range is lost in rounding.
    least_squared = jax.lax.stop_gradient(clip(gap_squared / 400, 1e-16, 0.01))
    start = log(clip((1 - correlation) / (1 + correlation), least_squared, 1)) / 2

    def integrand(along: Array) -> Array:
        s = exp(start * along)
        wide = 1 + s * s
        return exp(-wide * (gap_squared * wide / (8 * s * s) + product / 2)) * (s / wide)

    integral = -start * mean_over_unit(integrand, 40, start)
    return normal_tail(first) * normal_tail(second) + integral / math.pi
