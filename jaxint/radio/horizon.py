"""Geostationary look angles in NumPy, so that checking a scenario compiles nothing."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from jaxint.radio.geometry import ECCENTRICITY_SQUARED, EQUATORIAL_RADIUS_KM, GSO_RADIUS_KM


def gso_elevation_deg(
    gso_longitude_deg: ArrayLike, lat_deg: ArrayLike, lon_deg: ArrayLike, height_m: ArrayLike = 0.0
) -> np.ndarray:
    """The satellite's elevation from each place."""
    up, toward = _up_and_toward(gso_longitude_deg, lat_deg, lon_deg, height_m)
    return np.asarray(90 - _angle_deg(up, toward))


def off_beam_deg(
    gso_longitude_deg: ArrayLike,
    centre_deg: tuple[ArrayLike, ArrayLike],
    lat_deg: ArrayLike,
    lon_deg: ArrayLike,
) -> np.ndarray:
    """The angle at the satellite between each place and a beam centre's latitude and longitude."""
    _, axis = _up_and_toward(gso_longitude_deg, *centre_deg, 0.0)
    return _angle_deg(axis, _up_and_toward(gso_longitude_deg, lat_deg, lon_deg, 0.0)[1])


def visible_arc_deg(lat_deg: np.ndarray, least_elevation_deg: float) -> np.ndarray:
    """How far east or west of a place on a sphere the arc is this high. -1 if it is nowhere."""
    elevation = np.radians(least_elevation_deg)
    central = np.arccos(EQUATORIAL_RADIUS_KM / GSO_RADIUS_KM * np.cos(elevation)) - elevation
    cosines = np.cos(central) / np.cos(np.radians(lat_deg))
    return np.where(cosines > 1, -1, np.degrees(np.arccos(np.minimum(cosines, 1))))


def off_beam_cosines(
    gso_longitudes_deg: np.ndarray,
    centres_deg: tuple[np.ndarray, np.ndarray],
    lat_deg: np.ndarray,
    lon_deg: np.ndarray,
) -> np.ndarray:
    """The cosine of `off_beam_deg`, shaped (satellites, places), from matrix products alone."""
    _, toward = _up_and_toward(0.0, lat_deg, lon_deg, 0.0, is_unit=False)
    place_km = np.array([GSO_RADIUS_KM, 0, 0]) - toward
    lon = np.radians(gso_longitudes_deg)
    satellite_km = GSO_RADIUS_KM * np.stack([np.cos(lon), np.sin(lon), 0 * lon], axis=-1)
    axis = satellite_km + _up_and_toward(0.0, *centres_deg, 0.0, is_unit=False)[1]
    axis[:, 0] -= GSO_RADIUS_KM
    axis /= np.linalg.norm(axis, axis=-1, keepdims=True)
    range_km = np.sqrt(GSO_RADIUS_KM**2 + (place_km**2).sum(-1) - 2 * satellite_km @ place_km.T)
    along_km = (axis * satellite_km).sum(-1, keepdims=True) - axis @ place_km.T
    return along_km / range_km


def _up_and_toward(*arguments: ArrayLike, is_unit: bool = True) -> tuple[np.ndarray, np.ndarray]:
    """Unit vectors along the last axis, with x through the satellite."""
    gso_deg, lat_deg, lon_deg, height_m = np.broadcast_arrays(
        *(np.asarray(values, float) for values in arguments)
    )
    lat, lon = np.radians(lat_deg), np.radians(lon_deg - gso_deg)
    up = np.stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)], axis=-1)
    normal_km = EQUATORIAL_RADIUS_KM / np.sqrt(1 - ECCENTRICITY_SQUARED * up[..., 2] ** 2)
    path_km = -up * (normal_km + height_m / 1000)[..., None]
    path_km[..., 0] += GSO_RADIUS_KM
    path_km[..., 2] += ECCENTRICITY_SQUARED * normal_km * up[..., 2]
    return up, path_km / (np.linalg.norm(path_km, axis=-1, keepdims=True) if is_unit else 1)


def _angle_deg(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    return np.degrees(np.arccos(np.clip(np.einsum("...i,...i", first, second), -1, 1)))


def place_text(lat_deg: Any, lon_deg: Any, digits: int = 4) -> str:
    lon_deg = (lon_deg + 180) % 360 - 180
    north, east = "N" if lat_deg >= 0 else "S", "E" if lon_deg >= 0 else "W"
    return f"{abs(lat_deg):.{digits}f}° {north}, {abs(lon_deg):.{digits}f}° {east}"
