"""Where `"exact"` is less accurate: at the top of the curve, for a beam that misses the orbits.

The highest levels then come from a sliver of the orbits' edge, thinner than the cells. This finds
the time in that sliver. It is in NumPy, so that loading a scenario compiles nothing for it.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from jaxint.models.ngso_downlink.stations import EarthStation
from jaxint.parameters.errors import Fault
from jaxint.radio.geometry import ECCENTRICITY_SQUARED, EQUATORIAL_RADIUS_KM, GSO_RADIUS_KM
from jaxint.radio.orbits.constellation import Constellation

# No accuracy is promised for less of the time.
_LEAST_PERCENT = 1e-4
# The cells are too coarse out to this many times the angle from the boresight to the nearer edge.
_REACH = 1.15
# Where the farther edge is within that reach too, as for an equatorial shell, it is longer.
_THIN_REACH, _THIN_EXTRA_DEG = 5.0, 0.5
_STATIONS_PER_CHUNK = 256


class _Beams(NamedTuple):
    """Earth-fixed, along stations, two axes to broadcast over, and x, y, z."""

    position_km: np.ndarray
    up: np.ndarray
    axis: np.ndarray

    def off_axis_deg(self, satellite_km: np.ndarray, least_elevation_deg: float) -> np.ndarray:
        """Infinite for a satellite that is too low to count."""
        path = _unit(satellite_km - self.position_km)
        is_seen = (path * self.up).sum(axis=-1) >= np.sin(np.radians(least_elevation_deg))
        chord = np.linalg.norm(path - self.axis, axis=-1)
        return np.where(is_seen, np.degrees(2 * np.arcsin(np.minimum(chord / 2, 1))), np.inf)


def edge_warnings(constellation: Constellation, station: EarthStation) -> Iterator[Fault]:
    """Names the percent of time under which `"exact"` can be more than 0.5 % off, if any."""
    beams, least_deg = _beams_of(station), float(constellation.least_elevation_deg)
    for key, shell in constellation.all_shells().items():
        orbit = (EQUATORIAL_RADIUS_KM + float(shell.altitude_km), float(shell.inclination_deg))
        shares = [
            _unresolved_share(
                _Beams(*(b[n : n + _STATIONS_PER_CHUNK] for b in beams)), *orbit, least_deg
            )
            for n in range(0, len(beams.up), _STATIONS_PER_CHUNK)
        ]
        percent = np.minimum(100 * shell.count * np.concatenate(shares), 100)
        if count := np.count_nonzero(percent > _LEAST_PERCENT):
            where = f"at {count} of {len(percent)} stations, " if len(percent) > 1 else ""
            most_percent = float(f"{percent.max():.2g}")
            cause = (
                f'{where}the highest levels come from the very edge of these orbits, so "exact" '
                f"can be more than 0.5 % off in percents of time under {most_percent:g} %. "
                "Levels and margins stay within about 0.1 dB."
            )
            yield Fault("inclination_deg", cause).under(key).under("constellation")


def _unresolved_share(
    beams: _Beams, radius_km: float, inclination_deg: float, least_elevation_deg: float
) -> np.ndarray:
    """Of one satellite's time, for each station."""
    highest = np.sin(np.radians(inclination_deg))
    outward_km = (beams.position_km * beams.axis).sum(axis=-1)
    gap_km2 = radius_km**2 - (beams.position_km**2).sum(axis=-1)
    range_km = np.sqrt(outward_km**2 + gap_km2) - outward_km
    aimed_sine = (beams.position_km[..., 2] + range_km * beams.axis[..., 2]) / radius_km

    def off_axis_deg(along: np.ndarray, lon: np.ndarray) -> np.ndarray:
        """`along` is the angle along the orbit from the nearer edge."""
        lat = np.arcsin(np.copysign(highest, aimed_sine) * np.cos(along))
        return beams.off_axis_deg(radius_km * _up_at(lat, lon), least_elevation_deg)

    lon, edges = np.zeros((len(beams.up), 2, 1)), np.array([[0], [np.pi]])
    lon += np.arctan2(beams.up[..., 1], beams.up[..., 0])
    for span in np.pi / 32.0 ** np.arange(3):
        trials = lon + span * np.linspace(-1, 1, 65)
        lon = np.take_along_axis(trials, off_axis_deg(edges, trials).argmin(2, keepdims=True), 2)
    near_deg, far_deg = np.split(off_axis_deg(edges, lon), 2, axis=1)
    is_thin = far_deg < _REACH * near_deg + 0.02
    reach_deg = np.where(is_thin, _THIN_REACH * near_deg + _THIN_EXTRA_DEG, _REACH * near_deg)
    applies = (is_thin | (np.abs(aimed_sine) > highest)) & np.isfinite(near_deg)
    if not applies.any():
        return np.zeros(len(lon))
    # A satellite is evenly spread along its orbit and in longitude. Each cell counts by its corner
    # nearest the boresight, which errs toward a larger share.
    steps = np.append(0, np.geomspace(1e-5, 1, 56))
    corners, widths = np.pi * steps[:-1], np.diff(steps)
    lons, lon_widths = lon[:, :1] + np.append(corners, -corners), np.tile(widths / 2, 2)
    is_within = applies & (off_axis_deg(corners[:, None], lons) < reach_deg)
    return widths @ is_within @ lon_widths


def _beams_of(station: EarthStation) -> _Beams:
    def in_radians(angle_deg: object) -> np.ndarray:
        return np.radians(np.asarray(angle_deg, float))

    lat, lon = in_radians(station.lat_deg), in_radians(station.lon_deg)
    up, height_km = _up_at(lat, lon), np.asarray(station.height_m, float)[..., None] / 1000
    normal_km = EQUATORIAL_RADIUS_KM / np.sqrt(1 - ECCENTRICITY_SQUARED * up[..., 2:] ** 2)
    position_km = up * (normal_km * [1, 1, 1 - ECCENTRICITY_SQUARED] + height_km)
    if station.gso_longitude_deg is None:
        azimuth = in_radians(station.azimuth_deg)[..., None]
        elevation = in_radians(station.elevation_deg)[..., None]
        east = _up_at(0 * lon, lon + np.pi / 2)
        level = np.sin(azimuth) * east + np.cos(azimuth) * np.cross(up, east)
        axis = np.cos(elevation) * level + np.sin(elevation) * up
    else:
        satellite_lon = in_radians(station.gso_longitude_deg)
        axis = _unit(GSO_RADIUS_KM * _up_at(0 * satellite_lon, satellite_lon) - position_km)
    vectors = np.broadcast_arrays(position_km, up, axis)
    return _Beams(*(vector.reshape(-1, 1, 1, 3) for vector in vectors))


def _up_at(lat: np.ndarray, lon: np.ndarray) -> np.ndarray:
    x, y = np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon)
    return np.stack(np.broadcast_arrays(x, y, np.sin(lat)), axis=-1)


def _unit(vector: np.ndarray) -> np.ndarray:
    return vector / np.linalg.norm(vector, axis=-1, keepdims=True)
