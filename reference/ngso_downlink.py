"""A constellation into an earth station: by counting on a grid, and by stepping through time."""

import numpy as np

from reference import Floats, Keys
from reference.geometry import angle_deg, ground_km, gso_km, unit, up_at
from reference.patterns import gain_dbi

EARTH_KM, _GRAVITY, _J2, _SPIN = 6378.137, 398_600.4418, 1.08262668e-3, 7.292115147e-5


def station_of(keys: Keys) -> tuple[Floats, Floats, Floats]:
    """Its place, its vertical and its boresight."""
    station = keys["station"]
    place, up = (
        ground_km(station["lat_deg"], station["lon_deg"]),
        up_at(station["lat_deg"], station["lon_deg"]),
    )
    if "gso_longitude_deg" in station:
        return place, up, unit(gso_km(station["gso_longitude_deg"]) - place)
    azimuth, elevation = np.radians([station["azimuth_deg"], station["elevation_deg"]])
    east = up_at(0.0, station["lon_deg"] + 90)
    level = np.sin(azimuth) * east + np.cos(azimuth) * np.cross(up, east)
    return place, up, np.cos(elevation) * level + np.sin(elevation) * up


def level_db(keys: Keys, satellites_km: Floats) -> tuple[Floats, Floats]:
    """Each satellite's I/N or epfd, were it visible, and its elevation."""
    (place, up, axis), shell, ghz = station_of(keys), keys["constellation"], keys["frequency_ghz"]
    path_km, antenna = satellites_km - place, keys["station"]["antenna"]
    range_m, eirp_dbw_hz = 1e3 * np.linalg.norm(path_km, axis=-1), shell.get("eirp_dbw_hz")
    if eirp_dbw_hz is None:
        nadir_deg, table = angle_deg(satellites_km, path_km), shell.get("eirp_table")
        if table is None:
            eirp_dbw_hz = shell["power_dbw_hz"] + gain_dbi(shell["antenna"], ghz, nadir_deg)
        else:
            eirp_dbw_hz = np.interp(nadir_deg, table["nadir_angles_deg"], table["eirps_dbw_hz"])
    flux_db = eirp_dbw_hz - 10 * np.log10(4 * np.pi * range_m**2)
    flux_db = flux_db + gain_dbi(antenna, ghz, angle_deg(axis, path_km))
    if keys.get("quantity") == "epfd":
        scale = 40e3 / 10 ** (gain_dbi(antenna, ghz, 0.0) / 10)
    else:
        noise_w_hz = 1.380649e-23 * keys["station"]["noise_temperature_k"]
        scale = (0.299792458 / ghz) ** 2 / (4 * np.pi) / noise_w_hz
    return flux_db + 10 * np.log10(scale), 90 - angle_deg(up, path_km)


def counted_percent(keys: Keys, levels_db: Floats, points: int = 1500) -> Floats:
    """A satellite is evenly spread along its orbit and in longitude: count a grid in those two.

    The grid is finest where the orbits come nearest to the boresight.
    """
    shell, (place, _, axis) = keys["constellation"], station_of(keys)
    radius_km, tilt = EARTH_KM + shell["altitude_km"], np.radians(shell["inclination_deg"])
    outward_km = place @ axis
    x, y, z = place + axis * (np.sqrt(outward_km**2 + radius_km**2 - place @ place) - outward_km)
    nearest = np.arcsin(np.clip(z / radius_km / max(np.sin(tilt), 1e-9), -1, 1))
    if abs(nearest) == np.pi / 2:
        lon_deg = np.linspace(-180, 180, 36_000)
        edge_km = radius_km * up_at(
            np.degrees(np.arcsin(np.sin(tilt) * np.sin(nearest))) + 0 * lon_deg, lon_deg
        )
        x, y, _ = edge_km[np.argmin(angle_deg(axis, edge_km - place))]

    def graded(low: float, high: float, fine: float) -> tuple[Floats, Floats]:
        ends = fine * np.sinh(
            np.linspace(np.arcsinh(low / fine), np.arcsinh(high / fine), points + 1)
        )
        return (ends[1:] + ends[:-1]) / 2, np.diff(ends) / (high - low)

    along, along_share = graded(-np.pi / 2 - nearest, np.pi / 2 - nearest, 3e-4)
    lon, lon_share = graded(-np.pi, np.pi, 3e-4)
    lat_deg, total = np.degrees(np.arcsin(np.sin(tilt) * np.sin(nearest + along))), 0 * levels_db
    for rows in np.array_split(np.arange(points), points // 50):
        # Staggered rows keep an edge that runs north from falling between two columns in all.
        shift = (rows[:, None] * 0.618034 % 1 - 0.5) * 2 * np.pi * lon_share
        grid = np.broadcast_arrays(lat_deg[rows, None], np.degrees(lon + shift + np.arctan2(y, x)))
        found_db, elevation_deg = level_db(keys, radius_km * up_at(*grid))
        share = np.outer(along_share[rows], lon_share)
        share *= elevation_deg > shell.get("least_elevation_deg", 0)
        total += [share[found_db > level].sum() for level in levels_db]
    return np.minimum(100 * shell["count"] * total, 100)


def walker_km(shell: Keys, times_s: Floats) -> Floats:
    """Earth-fixed, along times and then satellites."""
    radius_km, tilt = EARTH_KM + shell["altitude_km"], np.radians(shell["inclination_deg"])
    motion, k = np.sqrt(_GRAVITY / radius_km**3), 0.75 * _J2 * (EARTH_KM / radius_km) ** 2
    perigee, anomaly = k * (4 - 5 * np.sin(tilt) ** 2), 1 + k * (2 - 3 * np.sin(tilt) ** 2)
    slots = shell["count"] // shell["planes"]
    plane, slot = (
        np.repeat(np.arange(shell["planes"]), slots),
        np.tile(np.arange(slots), shell["planes"]),
    )
    node = (np.pi if shell.get("walker") == "star" else 2 * np.pi) * plane / shell["planes"]
    node = node - (2 * k * motion * np.cos(tilt) + _SPIN) * times_s[:, None]
    along = 2 * np.pi * (slot / slots + shell.get("phasing", 1) * plane / shell["count"])
    along = along + motion * (perigee + anomaly) * times_s[:, None]
    sine = np.sin(along)
    flat = (np.cos(along) + 1j * np.cos(tilt) * sine) * np.exp(1j * node)
    return radius_km * np.stack([flat.real, flat.imag, np.sin(tilt) * sine], axis=-1)


def aggregate_db(keys: Keys, satellites_km: Floats) -> Floats:
    """At each time, under the operating rules; minus infinity where none transmits."""
    shell, (place, up, _) = keys["constellation"], station_of(keys)
    is_up = satellites_km @ up > place @ up
    found_db, elevation_deg = level_db(keys, satellites_km[is_up])
    is_on = elevation_deg > shell.get("least_elevation_deg", 0)
    if "exclusion_angle_deg" in shell:
        lon_deg = keys["station"]["lon_deg"] + np.linspace(-110, 110, 4401)
        to_arc = unit(42_164.17 * up_at(0 * lon_deg, lon_deg) - place)
        nearest = (unit(satellites_km[is_up] - place) @ to_arc.T).max(axis=1)
        is_on &= np.degrees(np.arccos(nearest)) >= shell["exclusion_angle_deg"]
    power = np.zeros(is_up.shape)
    power[is_up] = is_on * 10 ** (found_db / 10)
    if "most_transmitting" in shell:
        power = np.sort(power, axis=1)[:, -shell["most_transmitting"] :]
    with np.errstate(divide="ignore"):
        return 10 * np.log10(power.sum(axis=1))
