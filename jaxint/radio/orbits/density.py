"""Where on its sphere a satellite in a circular orbit spends its time.

In s, the sine of the latitude, the density per steradian is 1 / (2π² √(sin² i − s²)). It is
infinite at the orbit's highest latitude, and an equatorial orbit is all edge.
"""

import math

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxint.backend.precision import by_precision
from jaxint.numerics.elementary import arctan2, clip, cos_and_sin, polynomial, safe_sqrt
from jaxint.numerics.quadrature import unit_rule

# Farther from the edge than this many half-widths, a cell's mean is its centre's value.
_NEAR = 12


def highest_sine(inclination_deg: Array) -> Array:
    return clip(jnp.sin(jnp.radians(inclination_deg)), 1e-7, 1)


def density_per_sr(sine: Array, highest: Array) -> Array:
    room = (highest - sine) * (highest + sine)
    return jnp.where(room > 0, 1 / (2 * np.pi**2 * jnp.sqrt(jnp.where(room > 0, room, 1))), 0)


def mean_density_per_sr(sine: Array, outward: Array, sideways: Array, highest: Array) -> Array:
    """Over a parallelogram in which s runs `outward` and `sideways` either way from `sine`."""
    outward, sideways = jnp.abs(outward), jnp.abs(sideways)
    wide = jnp.maximum(jnp.maximum(outward, sideways), 1e-9)
    # Cells overlap sideways, or an edge could fall in the seam between two. Outward they must not,
    # or a ring would take time from past an edge; but a sliver loses its digits in the difference.
    narrow = jnp.maximum(jnp.minimum(outward, sideways), jnp.maximum(sideways / 3, wide / 50))
    depth = highest - jnp.abs(sine)
    corners = [
        a * b * _integrated_twice(depth + a * wide + b * narrow, highest)
        for a in (1, -1)
        for b in (1, -1)
    ]
    near = clip(sum(corners[1:], corners[0]) / (8 * np.pi**2 * wide) / narrow, 0, np.inf)
    return jnp.where(depth < _NEAR * (wide + narrow), near, density_per_sr(sine, highest))


def centre_and_spread(sine: Array, half_width: Array, highest: Array) -> tuple[Array, Array]:
    """Of the time within a range of s: its mean from the middle, in half-widths, and its variance
    over that of an even spread. Two Gauss points along the orbit give both.
    """
    depth = highest - jnp.abs(sine)
    is_near = depth < _NEAR * half_width
    first, last = (_from_edge(depth + side * half_width, highest) for side in (-1, 1))
    shallow, deep = (
        2 * highest * cos_and_sin((first + node * (last - first)) / 2)[1] ** 2
        for node in unit_rule(2)[0].tolist()
    )
    near = jnp.where(sine < 0, -1, 1) * (depth - (shallow + deep) / 2) / half_width
    far = half_width * sine / (3 * jnp.where(is_near, 1, depth * (2 * highest - depth)))
    spread = jnp.where(is_near, 0.75 * ((deep - shallow) / half_width) ** 2, 1)
    return clip(jnp.where(is_near, near, far), -1.5, 1.5), spread


def _from_edge(depth: Array, highest: Array) -> Array:
    """The angle along the orbit from its top to where s is `depth` under its highest."""
    return 2 * arctan2(safe_sqrt(depth), safe_sqrt(2 * highest - depth))


def _integrated_twice(depth: Array, highest: Array) -> Array:
    """1 / √(sin² i − s²), from the edge to `depth` inside it: sin i (sin θ − θ cos θ)."""
    theta = _from_edge(depth, highest)
    terms = range(int(by_precision(depth, 8, 13)))
    series = [(-1) ** k * (2 * k + 2) / math.factorial(2 * k + 3) for k in terms]
    within = highest * theta**3 * polynomial(series, theta**2)
    return jnp.where(depth < 2 * highest, within, np.pi * (depth - highest))
