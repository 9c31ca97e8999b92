"""The azimuthal-equidistant plane about a place on the ground.

Each ray from the centre follows the ellipsoid's circle of curvature in its direction, which needs
no iteration. That is within 1 m of the geodesic at 300 km, and 1 km at 3 000 km.
"""

import math
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from jaxint.numerics.elementary import arctan2, polynomial
from jaxint.numerics.vectors import Vector3
from jaxint.radio.geometry import (
    ECCENTRICITY_SQUARED,
    EQUATORIAL_RADIUS_KM,
    Ground,
    east_of,
)

_TERMS = 10


class Plane(NamedTuple):
    centre: Ground

    def _axes(self) -> tuple[Vector3, Vector3]:
        east = east_of(self.centre.up)
        return east, self.centre.up.cross(east)

    def _curvature_per_km(self, east_km: Array, north_km: Array) -> Array:
        squeeze = 1 - ECCENTRICITY_SQUARED * self.centre.up.z**2
        northness = north_km**2 / (east_km**2 + north_km**2 + 1e-6)
        along_meridian = 1 + northness * (squeeze / (1 - ECCENTRICITY_SQUARED) - 1)
        return along_meridian * jnp.sqrt(squeeze) / EQUATORIAL_RADIUS_KM

    def east_and_north_km(self, ground: Ground) -> tuple[Array, Array]:
        chord_km = ground.position_km.minus(self.centre.position_km)
        east_km, north_km = (chord_km.dot(axis) for axis in self._axes())
        curvature = self._curvature_per_km(east_km, north_km)
        sine = curvature * jnp.sqrt(east_km**2 + north_km**2 + 1e-6)
        stretch = arctan2(sine, 1 + curvature * chord_km.dot(self.centre.up)) / sine
        return east_km * stretch, north_km * stretch

    def ground_at(self, east_km: Array, north_km: Array) -> Ground:
        curvature = self._curvature_per_km(east_km, north_km)
        distance_km2 = east_km**2 + north_km**2
        outward, downward = (
            polynomial(
                [(-1) ** k / math.factorial(2 * k + first) for k in range(_TERMS)],
                distance_km2 * curvature**2,
            )
            for first in (1, 2)
        )
        east, north = self._axes()
        chord_km = east.times(east_km).plus(north.times(north_km)).times(outward)
        chord_km = chord_km.minus(self.centre.up.times(downward * distance_km2 * curvature))
        near_km = self.centre.position_km.plus(chord_km)
        normal = near_km._replace(z=near_km.z / (1 - ECCENTRICITY_SQUARED))
        onto_ellipsoid = EQUATORIAL_RADIUS_KM * jax.lax.rsqrt(near_km.dot(normal))
        return Ground(Vector3(*near_km.times(onto_ellipsoid)), normal.unit())
