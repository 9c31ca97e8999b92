"""The Bessel ratio Λ_n(u) = n! (2/u)ⁿ J_n(u), and its inverse between turning points."""

import functools
import math
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Float
from numpy.polynomial import chebyshev

from jaxint.backend.precision import by_precision
from jaxint.numerics.elementary import cos_and_sin, polynomial, safe_sqrt

TABULATED_LOBES = 2048
_SERIES_BELOW = 4.0
_INVERSE_DEGREE = 12


def bessel_lambda(order: int, u: Float[Array, "*shape"]) -> Float[Array, "*shape"]:
    """Λ_order(u) for order 1 to 3 and u >= 0. It is 1 at 0.

    Polynomials alone, so that it vectorises: JAX libraries' J₀ and J₁ are several times as slow.
    """
    is_small = u < _SERIES_BELOW
    small, large = jnp.where(is_small, u, 0), jnp.where(is_small, _SERIES_BELOW, u)
    series = [
        (-1) ** k * math.factorial(order) / (math.factorial(k) * math.factorial(k + order))
        for k in range(int(by_precision(u, 10, 16)))
    ]
    nearness = _SERIES_BELOW / large
    in_phase, in_quadrature = (
        polynomial(part, 2 * nearness - 1) for part in _envelope(order, int(by_precision(u, 6, 16)))
    )
    cosine, sine = cos_and_sin(large)
    wave = nearness**order * jnp.sqrt(nearness) * (in_phase * cosine - in_quadrature * sine)
    return jnp.where(is_small, polynomial(series, small * small / 4), wave)


@functools.cache
def _envelope(order: int, degree: int) -> tuple[list[float], list[float]]:
    """Far from 0, Λ is a slowly changing complex amplitude times exp(iu): Hankel's form."""
    from scipy import special

    def amplitude(x: np.ndarray) -> np.ndarray:
        u = _SERIES_BELOW / ((x + 1) / 2)
        scale = math.factorial(order) * (2 / _SERIES_BELOW) ** order
        return scale * np.sqrt(u / _SERIES_BELOW) * special.hankel1e(order, u)

    nodes = chebyshev.chebpts1(degree + 1)
    powers = chebyshev.cheb2poly(chebyshev.chebfit(nodes, amplitude(nodes), degree))
    return powers.real.tolist(), powers.imag.tolist()


class HalfLobes(NamedTuple):
    """The stretches on which |Λ| is monotonic: even ones fall to a null, odd ones rise from it."""

    ends_u: np.ndarray
    peak: np.ndarray
    neighbour_ratio: np.ndarray
    inverse: np.ndarray


def _lobe_coordinate(height: Array, neighbour_ratio: Array) -> Array:
    """1 at the peak and -1 at the null, and u is smooth in it: the roots undo both lobes' tops."""
    at_peak, at_null = -jnp.sqrt(1 + neighbour_ratio), 1 - jnp.sqrt(neighbour_ratio)
    roots = safe_sqrt(1 - height) - jnp.sqrt(height + neighbour_ratio)
    return (2 * roots - at_peak - at_null) / (at_peak - at_null)


@functools.cache
def half_lobes(order: int) -> HalfLobes:
    """Constants for `invert_half_lobe`, worked out once with SciPy."""
    from scipy import special

    def magnitude(u: np.ndarray) -> np.ndarray:
        u = np.maximum(u, 1e-30)
        return np.abs(math.factorial(order) * (2 / u) ** order * special.jv(order, u))

    nulls = special.jn_zeros(order, TABULATED_LOBES)
    tops = np.append(0.0, special.jn_zeros(order + 1, TABULATED_LOBES))
    stretch = np.arange(2 * TABULATED_LOBES)
    null_u, top_u = nulls[stretch // 2, None], tops[(stretch + 1) // 2, None]
    peak = magnitude(top_u)
    ratio = magnitude(tops[stretch // 2 + 1 - stretch % 2, None]) / peak

    along = (1 - np.cos(np.linspace(0, np.pi, _INVERSE_DEGREE + 1))) / 2
    u = top_u + along * (null_u - top_u)
    height = magnitude(u) / peak
    roots = np.sqrt(np.maximum(1 - height, 0)) - np.sqrt(height + ratio)
    coordinate = 1 - 2 * (roots - roots[:, :1]) / (roots[:, -1:] - roots[:, :1])
    powers = coordinate[..., None] ** np.arange(_INVERSE_DEGREE + 1)
    inverse = np.linalg.solve(powers, u[..., None])[..., 0]
    return HalfLobes(np.sort(np.append(nulls, tops)), peak[:, 0], ratio[:, 0], inverse)


def invert_half_lobe(order: int, stretch: Array, magnitude: Array) -> tuple[Array, Array]:
    """The u on one stretch at which |Λ| is `magnitude`, and whether the stretch gets that high."""
    table = half_lobes(order)
    peak, ratio, inverse = (
        jnp.asarray(column, magnitude.dtype)[stretch]
        for column in (table.peak, table.neighbour_ratio, table.inverse)
    )
    height = jnp.minimum(magnitude / peak, 1)
    return polynomial(inverse, _lobe_coordinate(height, ratio)), height < 1
