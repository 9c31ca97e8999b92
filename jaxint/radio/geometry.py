"""Places on the WGS-84 ellipsoid and on the geostationary arc, in Earth-fixed kilometres."""

from typing import Any, NamedTuple

import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike
from jaxtyping import Float

from jaxint.backend.precision import Floats, as_floats
from jaxint.numerics.elementary import arctan2
from jaxint.numerics.vectors import Vector3, angle_between_deg

EQUATORIAL_RADIUS_KM = 6378.137
FLATTENING = 1 / 298.257223563
POLAR_RADIUS_KM = EQUATORIAL_RADIUS_KM * (1 - FLATTENING)
ECCENTRICITY_SQUARED = FLATTENING * (2 - FLATTENING)
GSO_RADIUS_KM = 42_164.17
# The spherical Earth of ITU-R S.1503.
SPHERE_RADIUS_KM = 6378.145

LATITUDE: dict[str, Any] = {"at_least": -90, "at_most": 90}
LONGITUDE: dict[str, Any] = {"at_least": -180, "at_most": 360}
AZIMUTH: dict[str, Any] = {"at_least": -360, "at_most": 360}


class Ground(NamedTuple):
    position_km: Vector3
    up: Vector3

    def elevation_deg(self, target_km: Vector3) -> Array:
        return 90 - angle_between_deg(self.up, target_km.minus(self.position_km))

    def direction(self, azimuth_deg: Array, elevation_deg: Array) -> Vector3:
        azimuth, elevation = jnp.radians(azimuth_deg), jnp.radians(elevation_deg)
        east, cos_up, sin_up = east_of(self.up), jnp.cos(elevation), jnp.sin(elevation)
        northward, eastward = jnp.cos(azimuth), jnp.sin(azimuth)
        level = east.times(eastward).plus(self.up.cross(east).times(northward))
        return level.times(cos_up).plus(self.up.times(sin_up))

    def look_along(self, path_km: Vector3) -> "LookAngles":
        east = east_of(self.up)
        eastward_km, northward_km = path_km.dot(east), path_km.dot(self.up.cross(east))
        side = jnp.where(eastward_km < 0, -1, 1)
        azimuth_deg = jnp.degrees(side * arctan2(side * eastward_km, northward_km)) % 360
        return LookAngles(azimuth_deg, 90 - angle_between_deg(self.up, path_km), path_km.length())

    def range_to_sphere_km(self, direction: Vector3, radius_km: Array) -> tuple[Array, Array]:
        """With the cosine of the angle there between the ray and the vertical."""
        own_km, outward_km = self.position_km.length(), self.position_km.dot(direction)
        gap_km2 = (radius_km - own_km) * (radius_km + own_km)
        chord_km = jnp.sqrt(outward_km**2 + gap_km2)
        return gap_km2 / (chord_km + outward_km), chord_km / radius_km

    def sees(self, target_km: Vector3) -> Array:
        return self.up.dot(target_km.minus(self.position_km)) >= 0

    def has_line_of_sight(self, target_km: Vector3) -> Array:
        """As `sees`, with the dip of the horizon that a height gives."""
        place_km, far_km = (
            km._replace(z=km.z / (1 - FLATTENING)) for km in (self.position_km, target_km)
        )
        path_km = far_km.minus(place_km)
        outward_km2, clear_km2 = place_km.dot(path_km), place_km.dot(place_km)
        clear_km2 -= EQUATORIAL_RADIUS_KM**2
        return (outward_km2 >= 0) | (outward_km2**2 < clear_km2 * path_km.dot(path_km))

    def lat_and_lon_deg(self) -> tuple[Array, Array]:
        x, y, z = self.up
        return jnp.degrees(jnp.arctan2(z, jnp.hypot(x, y))), jnp.degrees(jnp.arctan2(y, x))


class LookAngles(NamedTuple):
    azimuth_deg: Array
    elevation_deg: Array
    range_km: Array


def ground_at(lat_deg: Floats, lon_deg: Floats, height_m: Floats = 0.0) -> Ground:
    lat_deg, lon_deg, height_m = as_floats(lat_deg, lon_deg, height_m)
    lat, lon, height_km = jnp.radians(lat_deg), jnp.radians(lon_deg), height_m / 1000
    cos_lat, sin_lat, cos_lon, sin_lon = jnp.cos(lat), jnp.sin(lat), jnp.cos(lon), jnp.sin(lon)
    up = Vector3(cos_lat * cos_lon, cos_lat * sin_lon, sin_lat)
    normal_km = EQUATORIAL_RADIUS_KM / jnp.sqrt(1 - ECCENTRICITY_SQUARED * up.z**2)
    position_km = up.times(normal_km + height_km)
    return Ground(
        position_km._replace(z=position_km.z - ECCENTRICITY_SQUARED * normal_km * up.z), up
    )


def on_sphere(ground: Ground, height_m: ArrayLike) -> Ground:
    """The place of the same latitude and longitude on the spherical Earth of ITU-R S.1503."""
    return Ground(ground.up.times(SPHERE_RADIUS_KM + jnp.asarray(height_m) / 1000), ground.up)


def gso_position_km(longitude_deg: Floats) -> Vector3:
    lon = jnp.radians(*as_floats(longitude_deg))
    return Vector3(GSO_RADIUS_KM * jnp.cos(lon), GSO_RADIUS_KM * jnp.sin(lon), jnp.zeros_like(lon))


def east_of(direction: Vector3) -> Vector3:
    """A unit vector square to `direction` and to the Earth's axis."""
    return Vector3(-direction.y, direction.x, jnp.zeros_like(direction.x)).unit()


def gso_look_angles(
    lat_deg: Floats, lon_deg: Floats, gso_longitude_deg: Floats, height_m: Floats = 0.0
) -> LookAngles:
    """Return the look angles from a place on the WGS-84 ellipsoid to a geostationary satellite.

    Args:
        lat_deg: The station's WGS-84 latitude in degrees north.
        lon_deg: The station's longitude in degrees east.
        gso_longitude_deg: The satellite's longitude in degrees east.
        height_m: The station's height above the ellipsoid, in metres.

    Returns:
        A named tuple of `azimuth_deg` (clockwise from north), `elevation_deg` and `range_km`. Each
        has the shape of the arguments, broadcast together.

    Examples:
        >>> round(float(gso_look_angles(45.0, 10.0, 10.0).elevation_deg), 2)
        38.2
    """
    ground, satellite_km = ground_at(lat_deg, lon_deg, height_m), gso_position_km(gso_longitude_deg)
    return ground.look_along(satellite_km.minus(ground.position_km))


def sine_from_arc(ground: Ground, direction: Vector3) -> Array:
    """Of the angle between a unit vector and the geostationary arc, both seen from the ground.

    The arc is taken as straight where the ray passes it: within 0.02° up to 20° away.
    """
    range_km, _ = ground.range_to_sphere_km(direction, jnp.asarray(GSO_RADIUS_KM))
    x, y, _ = ground.position_km.plus(direction.times(range_km))
    scale = GSO_RADIUS_KM / jnp.sqrt(x**2 + y**2 + 1e-6)
    to_arc_km = Vector3(x * scale, y * scale, 0 * x).minus(ground.position_km)
    normal = to_arc_km.cross(Vector3(-y, x, 0 * x))
    return jnp.abs(direction.dot(normal)) / jnp.sqrt(normal.dot(normal) + 1e-6)


def gaussian_radius_km(lat_deg: Float[Array, "*shape"]) -> Float[Array, "*shape"]:
    """The radius of the sphere whose areas match the ellipsoid's at this latitude."""
    return POLAR_RADIUS_KM / (1 - ECCENTRICITY_SQUARED * jnp.sin(jnp.radians(lat_deg)) ** 2)


def destination_deg(
    lat_deg: Float[Array, "*#shape"],
    lon_deg: Float[Array, "*#shape"],
    azimuth_deg: Float[Array, "*#shape"],
    distance_km: Float[Array, "*#shape"],
) -> tuple[Float[Array, "*shape"], Float[Array, "*shape"]]:
    """Latitude and longitude at the end of a geodesic.

    Vincenty's direct method (1975), to first order in the flattening: within 50 m at 5 000 km.
    """
    lat, azimuth = jnp.radians(lat_deg), jnp.radians(azimuth_deg)
    reduced = jnp.arctan2((1 - FLATTENING) * jnp.sin(lat), jnp.cos(lat))
    sin_u, cos_u, cos_azimuth = jnp.sin(reduced), jnp.cos(reduced), jnp.cos(azimuth)
    sin_node = cos_u * jnp.sin(azimuth)
    northward = cos_u * cos_azimuth
    # (1 - sin_node²) times the cosine and sine of twice the arc from the equator.
    cos_twice, sin_twice = northward**2 - sin_u**2, 2 * northward * sin_u

    quarter = ECCENTRICITY_SQUARED / (1 - ECCENTRICITY_SQUARED) / 4
    mean_arc = distance_km / (POLAR_RADIUS_KM * (1 + quarter * (1 - sin_node**2)))
    sin_mean, cos_mean = jnp.sin(mean_arc), jnp.cos(mean_arc)
    arc = mean_arc + quarter * sin_mean * (cos_twice * cos_mean - sin_twice * sin_mean)

    sin_arc, cos_arc = jnp.sin(arc), jnp.cos(arc)
    end_lat = jnp.arctan2(
        sin_u * cos_arc + northward * sin_arc,
        (1 - FLATTENING) * jnp.hypot(sin_node, sin_u * sin_arc - northward * cos_arc),
    )
    turn = jnp.arctan2(sin_arc * jnp.sin(azimuth), cos_u * cos_arc - sin_u * sin_arc * cos_azimuth)
    return jnp.degrees(end_lat), lon_deg + jnp.degrees(turn - FLATTENING * sin_node * arc)
