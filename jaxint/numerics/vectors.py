"""Vectors in space, held as three arrays: a last axis of length 3 does not vectorise."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from jaxint.backend.precision import as_floats
from jaxint.numerics.elementary import arctan2, safe_sqrt


class Vector3(NamedTuple):
    x: Array
    y: Array
    z: Array

    def plus(self, other: "Vector3") -> "Vector3":
        return Vector3(self.x + other.x, self.y + other.y, self.z + other.z)

    def minus(self, other: "Vector3") -> "Vector3":
        return Vector3(self.x - other.x, self.y - other.y, self.z - other.z)

    def times(self, factor: Array) -> "Vector3":
        return Vector3(self.x * factor, self.y * factor, self.z * factor)

    def dot(self, other: "Vector3") -> Array:
        return self.x * other.x + self.y * other.y + self.z * other.z

    def cross(self, other: "Vector3") -> "Vector3":
        return Vector3(
            self.y * other.z - self.z * other.y,
            self.z * other.x - self.x * other.z,
            self.x * other.y - self.y * other.x,
        )

    def length(self) -> Array:
        return safe_sqrt(self.dot(self))

    def unit(self) -> "Vector3":
        return self.times(1 / self.length())


@jax.custom_jvp
def angle_between_deg(first: Vector3, second: Vector3) -> Array:
    # arccos of the dot product loses half its digits near the boresight.
    return jnp.degrees(arctan2(*as_floats(first.cross(second).length(), first.dot(second))))


@angle_between_deg.defjvp
def _angle_between_jvp(
    primals: tuple[Vector3, Vector3], tangents: tuple[Vector3, Vector3]
) -> tuple[Array, Array]:
    """Each vector turns the angle by its motion about the common normal: half autodiff's work."""
    first, second = primals
    normal = first.cross(second)
    size = normal.length()
    per_size = jnp.where(size > 0, jnp.degrees(1.0) / jnp.where(size > 0, size, 1), 0)
    normal = Vector3(*normal.times(per_size))
    by_first = first.cross(normal).times(1 / first.dot(first))
    by_second = normal.cross(second).times(1 / second.dot(second))
    return angle_between_deg(first, second), by_first.dot(tangents[0]) + by_second.dot(tangents[1])
