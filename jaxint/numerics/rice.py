"""The Rice distribution: the length of a unit-variance plane Gaussian whose mean is offset."""

import functools
import math

import jax
import jax.numpy as jnp
from jax import Array
from jax.scipy.special import i0e, i1e
from jaxtyping import Float

from jaxint.backend.precision import by_precision
from jaxint.numerics.elementary import exp, log1p, polynomial

# The tail changes sides at this much above offset², near the median.
_MEDIAN_EXCESS = 1.0
_TINY = 1e-12


def rice_cdf_parts(
    radius: Float[Array, "*#shape"], offset: Float[Array, "*#shape"], nodes: int = 6
) -> tuple[Float[Array, "*shape"], Float[Array, "*shape"]]:
    """P(R < radius) as a whole part, 0 or 1, plus a small signed tail.

    Summing the two parts apart keeps the digits of a difference in either tail.
    """
    tail = _signed_tail(radius, offset, nodes)
    return _is_past_median(radius, offset).astype(tail.dtype), tail


def _is_past_median(radius: Array, offset: Array) -> Array:
    return (radius - offset) * (radius + offset) > _MEDIAN_EXCESS


@functools.partial(jax.custom_jvp, nondiff_argnums=(2,))
def _signed_tail(radius: Array, offset: Array, nodes: int) -> Array:
    """1 - Q₁(offset, radius) below the median and -Q₁ above it, each computed directly.

    With a = offset, b = radius and D = (b - a)² + 4ab sin²(t/2), Marcum's function is

        Q₁ = [b < a] + 1/2π ∫₀^π (1 + (b² - a²)/D) exp(-D/2) dt.

    The midpoint rule converges geometrically on this once the residue of the pole at D = 0 is
    added. Its step shrinks as 1/√(ab), so the same few nodes serve every a and b. Down to tails
    of 1e-10, 6 give a relative error of 1e-3, 8 of 2e-5 and 12 of 1e-7.
    """
    b, a = jnp.maximum(radius, _TINY), jnp.maximum(offset, _TINY)
    gap = b - a
    product = a * b
    gaussian_step = math.sqrt(2 * math.pi / nodes)
    step = jnp.minimum(math.pi / nodes, gaussian_step * jax.lax.rsqrt(product))

    total = jnp.zeros_like(gap)
    for sine in _sines_of_odd_multiples(step / 4, nodes):
        spread = sine * sine
        distance = gap * gap + 4 * product * spread
        total += (gap + 2 * a * spread) / distance * exp(-distance / 2)
    integral = total * b * step / math.pi

    # log1p of the gap: b / a has no digits left when both are huge.
    pole = log1p(jnp.abs(gap) / jnp.minimum(a, b))
    pole_is_near = jnp.abs(gap) < 2 * math.pi / gaussian_step
    residue = jnp.where(pole_is_near, 1 / (1 + exp(2 * math.pi * pole / step)), 0)
    tail = -integral + jnp.where(gap < 0, residue, -residue)
    tail += jnp.where((gap >= 0) & ~_is_past_median(radius, offset), 1, 0)

    is_small = (b < by_precision(b, 0.2, 0.02)) & (product < 1)
    return jnp.where(is_small, _small_radius_tail(radius, offset), tail)


def _sines_of_odd_multiples(angle: Array, count: int) -> list[Array]:
    """sin(angle), sin(3 angle), ... for angle <= π/16, by recurrence: XLA's sine is scalar."""
    terms = int(by_precision(angle, 3, 6))
    taylor = [(-1) ** k / math.factorial(2 * k + 1) for k in range(terms)]
    sine = angle * polynomial(taylor, angle * angle)
    twice_cosine = 2 - 4 * sine * sine
    sines = [-sine, sine]
    for _ in range(count - 1):
        sines.append(twice_cosine * sines[-1] - sines[-2])
    return sines[1:]


def _small_radius_tail(radius: Array, offset: Array) -> Array:
    """The Poisson-mixture series, where the integral would cancel."""
    x, y = radius**2 / 2, (radius * offset) ** 2 / 4
    by_y = [
        polynomial([1 / (math.factorial(j) * math.factorial(i + j + 1)) for i in range(3)], x)
        for j in range(5)
    ]
    return x * polynomial(by_y, y) * exp(-x - offset**2 / 2)


@_signed_tail.defjvp
def _signed_tail_jvp(
    nodes: int, primals: tuple[Array, Array], tangents: tuple[Array, Array]
) -> tuple[Array, Array]:
    radius, offset = primals
    scale = radius * exp(-((radius - offset) ** 2) / 2)
    by_radius, by_offset = (
        (scale * i0e(radius * offset)),
        (-scale * i1e(radius * offset)),
    )
    return _signed_tail(radius, offset, nodes), by_radius * tangents[0] + by_offset * tangents[1]
