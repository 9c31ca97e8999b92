"""The angles by which a pfd mask is looked up (ITU-R S.1503-4, § D6.4.4 and D6.4.5)."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array
from jaxtyping import Float

from jaxint.numerics.elementary import arctan2, quartic_root, safe_sqrt
from jaxint.numerics.vectors import Vector3, angle_between_deg
from jaxint.radio.geometry import GSO_RADIUS_KM, Ground


class ArcAngles(NamedTuple):
    """A satellite against the point of the visible geostationary arc that is seen nearest to it.

    `alpha_deg` is the angle between the two at the station, positive when the satellite is seen
    south of the arc. `delta_longitude_deg` is that point's longitude less the satellite's.

    ΔLong's sign is confirmed against the text. The sign of α at a southern station, for a ray that
    never meets the equator's plane, is unconfirmed: it is positive, which keeps α continuous.
    """

    alpha_deg: Float[Array, "*shape"]
    delta_longitude_deg: Float[Array, "*shape"]


def arc_angles(ground: Ground, path_km: Vector3) -> ArcAngles:
    """α and ΔLong of satellites above the horizon, from the paths to them.

    Beyond latitude 81.3°, where none of the arc is visible, its point on the meridian serves.
    """
    station, path = (
        km.times(jnp.asarray(1 / GSO_RADIUS_KM, km.x.dtype)) for km in (ground.position_km, path_km)
    )
    # Turned so that the station is at longitude 0, with the arc's radius as the unit of length.
    outward = jnp.sqrt(station.x**2 + station.y**2 + 1e-30)
    cos_lon, sin_lon = (station.x / outward), (station.y / outward)
    x, y = path.x * cos_lon + path.y * sin_lon, path.y * cos_lon - path.x * sin_lon
    tangent = _nearest_half_tangent(outward, station.z, Vector3(x, jnp.abs(y), path.z))
    tangent = jnp.where(y < 0, -tangent, tangent)
    cosine, sine = (1 - tangent**2) / (1 + tangent**2), 2 * tangent / (1 + tangent**2)
    to_arc = Vector3(cosine - outward, sine, jnp.zeros_like(sine) - station.z)
    alpha_deg = angle_between_deg(Vector3(x, y, path.z), to_arc)
    # The ray is south of the arc if it is below the equator where it is as far from the axis.
    room = 1 - outward**2
    reach = outward * x + safe_sqrt((outward * x) ** 2 + (x**2 + y**2) * room)
    is_south = station.z * reach + path.z * room < 0
    ahead, along = sine * (outward + x) - cosine * y, cosine * (outward + x) + sine * y
    return ArcAngles(jnp.where(is_south, alpha_deg, -alpha_deg), _signed_deg(ahead, along))


def _nearest_half_tangent(outward: Array, northward: Array, path: Vector3) -> Array:
    """tan(θ/2) for the longitude θ of the nearest visible point of the arc, where `path.y` ≥ 0.

    The angle is least at a root of a quartic. Above the horizon, Descartes' rule of signs leaves it
    one positive root, so the answer is that root or else the end of the visible arc.
    """
    radius2 = outward**2 + northward**2
    end = safe_sqrt((outward - radius2) / (outward + radius2))
    ratio = 2 * outward / (1 + radius2)
    upward = ratio * (path.x * outward + path.z * northward)
    constant, quartic = path.y * (1 - ratio), -path.y * (1 + ratio)
    linear, cubic = upward - path.x * (2 - ratio), upward - path.x * (2 + ratio)
    return quartic_root(constant, linear, cubic, quartic, end)


def satellite_frame_deg(ground: Ground, path_km: Vector3) -> tuple[Array, Array]:
    """The station's azimuth (east of the nadir) and elevation (north of it) from the satellite.

    Their signs are unconfirmed.
    """
    satellite_km = ground.position_km.plus(path_km)
    x, y, _ = satellite_km
    east = Vector3(-y, x, 0 * x).times(1 / jnp.sqrt(x**2 + y**2 + 1e-12))
    up = satellite_km.unit()
    eastward, downward, northward = (
        -path_km.dot(east),
        path_km.dot(up),
        -path_km.dot(up.cross(east)),
    )
    level = safe_sqrt(eastward**2 + downward**2)
    return _signed_deg(eastward, downward), _signed_deg(northward, level)


def latitude_deg(position: Vector3) -> Array:
    """The angle of a vector north of the equator's plane."""
    return _signed_deg(position.z, safe_sqrt(position.x**2 + position.y**2))


def _signed_deg(opposite: Array, adjacent: Array) -> Array:
    side = jnp.where(opposite < 0, -1, 1).astype(opposite.dtype)
    return side * jnp.degrees(arctan2(side * opposite, adjacent))
