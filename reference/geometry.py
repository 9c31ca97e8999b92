"""Earth-fixed kilometres, on the last axis."""

import numpy as np
from numpy.typing import ArrayLike

from reference import Floats

_MAJOR_KM, _MINOR_KM = 6378.137, 6356.752314245


def up_at(lat_deg: ArrayLike, lon_deg: ArrayLike) -> Floats:
    lat, lon = np.radians(lat_deg), np.radians(lon_deg)
    return np.stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)], axis=-1)


def ground_km(lat_deg: ArrayLike, lon_deg: ArrayLike, height_m: ArrayLike = 0.0) -> Floats:
    up, axes_km = up_at(lat_deg, lon_deg), np.array([_MAJOR_KM, _MAJOR_KM, _MINOR_KM])
    on_ellipsoid_km = axes_km**2 * up / np.linalg.norm(axes_km * up, axis=-1, keepdims=True)
    return on_ellipsoid_km + np.asarray(height_m)[..., None] / 1000 * up


def gso_km(longitude_deg: float) -> Floats:
    return 42_164.17 * up_at(0.0, longitude_deg)


def unit(vector: Floats) -> Floats:
    return vector / np.linalg.norm(vector, axis=-1, keepdims=True)


def angle_deg(first: Floats, second: Floats) -> Floats:
    chord = np.linalg.norm(unit(first) - unit(second), axis=-1)
    return np.degrees(2 * np.arcsin(chord / 2))
