"""Epfd by § D5.1.4.1 of ITU-R S.1503-4, read literally: by searching, and one instant at a time."""

from pathlib import Path
from xml.etree import ElementTree

import numpy as np

from reference import Floats, Keys
from reference.geometry import angle_deg, unit, up_at
from reference.patterns import gain_dbi

EARTH_KM, GSO_KM = 6378.145, 42_164.2


def alpha_and_delta_longitude_deg(
    lat_deg: float, lon_deg: float, satellites_km: Floats
) -> tuple[Floats, Floats]:
    """§ D6.4.4: a search along the visible arc, and the sign by where the ray meets the equator."""
    place = EARTH_KM * up_at(lat_deg, lon_deg)
    rays = unit(satellites_km - place)
    end_deg = np.degrees(np.arccos(EARTH_KM / GSO_KM / np.cos(np.radians(lat_deg))))
    best_deg, span_deg = np.zeros(len(rays)), end_deg
    for _ in range(5):
        tried_deg = np.clip(
            best_deg[:, None] + np.linspace(-1, 1, 101) * span_deg, -end_deg, end_deg
        )
        angles_deg = angle_deg(
            rays[:, None], GSO_KM * up_at(0 * tried_deg, lon_deg + tried_deg) - place
        )
        best_deg, span_deg = (
            tried_deg[np.arange(len(rays)), angles_deg.argmin(axis=1)],
            span_deg / 40,
        )
    if lat_deg == 0:
        is_positive = rays[:, 2] < 0
    else:
        to_plane_km = -place[2] / rays[:, 2]
        met_km = np.linalg.norm(place + to_plane_km[:, None] * rays, axis=-1)
        met_km = np.where(to_plane_km > 0, met_km, np.inf)
        is_positive = met_km < GSO_KM if lat_deg > 0 else met_km > GSO_KM
    below_deg = np.degrees(np.arctan2(satellites_km[:, 1], satellites_km[:, 0]))
    delta_deg = (lon_deg + best_deg - below_deg + 180) % 360 - 180
    return np.where(is_positive, 1, -1) * angles_deg.min(axis=1), delta_deg


def azimuth_and_elevation_deg(place: Floats, satellites_km: Floats) -> tuple[Floats, Floats]:
    """Of the station, in a frame with x east, y to the Earth's centre and z north."""
    lat_deg, lon_deg = _below_deg(satellites_km)
    axes = (
        up_at(0 * lat_deg, lon_deg + 90),
        -up_at(lat_deg, lon_deg),
        up_at(lat_deg + 90, lon_deg),
    )
    x, y, z = ((unit(place - satellites_km) * axis).sum(axis=-1) for axis in axes)
    return np.degrees(np.arctan2(x, y)), np.degrees(np.arcsin(z))


def _below_deg(satellites_km: Floats) -> tuple[Floats, Floats]:
    x, y, z = unit(satellites_km).T
    return np.degrees(np.arcsin(z)), np.degrees(np.arctan2(y, x))


def _listed(parent: ElementTree.Element, tag: str, key: str) -> tuple[Floats, Floats]:
    pairs = sorted((float(item.attrib[key]), float(item.text or "")) for item in parent.iter(tag))
    knots, values = np.transpose(pairs)
    return knots, values


def _nearest(parent: ElementTree.Element, tag: str, lat_deg: float) -> ElementTree.Element:
    return min(parent.iter(tag), key=lambda item: abs(float(item.attrib["a"]) - lat_deg))


def mask_dbw_m2(path: Path, lat_deg: float, lon_deg: float, satellites_km: Floats) -> Floats:
    """Each satellite's pfd in 40 kHz."""
    mask = next(ElementTree.parse(path).iter("pfd_mask"))
    if mask.attrib["type"] == "azimuth_elevation":
        angles_deg = azimuth_and_elevation_deg(EARTH_KM * up_at(lat_deg, lon_deg), satellites_km)
    else:
        angles_deg = alpha_and_delta_longitude_deg(lat_deg, lon_deg, satellites_km)
    tables = list(mask.iter("by_a"))
    gaps_deg = _below_deg(satellites_km)[0][:, None] - [float(t.attrib["a"]) for t in tables]
    found_db = np.zeros(len(satellites_km))
    for index, table in enumerate(tables):
        members = np.flatnonzero(np.abs(gaps_deg).argmin(axis=1) == index)
        rows = sorted(table, key=lambda row: float(row.attrib["b"]))
        rows_deg = [float(row.attrib["b"]) for row in rows]
        along_db = [np.interp(angles_deg[1][members], *_listed(row, "pfd", "c")) for row in rows]
        for member, column_db in zip(members, np.transpose(along_db), strict=True):
            found_db[member] = np.interp(angles_deg[0][member], rows_deg, column_db)
    return found_db + 10 * np.log10(40 / float(mask.get("refbw_khz", 40)))


def _rules(keys: Keys, azimuths_deg: Floats) -> tuple[float, Floats | float, int | None]:
    """The exclusion angle, the least elevations and the most co-frequency satellites."""
    rules, lat_deg = keys["constellation"], keys["station"]["lat_deg"]
    if "operating_parameters" not in rules:
        angles_deg = (rules.get(key, 0) for key in ("exclusion_angle_deg", "least_elevation_deg"))
        return next(angles_deg), next(angles_deg), rules.get("most_transmitting")
    filed = ElementTree.parse(rules["operating_parameters"]["file"]).getroot()
    return (
        float(np.interp(lat_deg, *_listed(filed, "exclusion_zone_angle", "a"))),
        np.interp(azimuths_deg, *_listed(_nearest(filed, "min_elev", lat_deg), "elev_angle", "b")),
        int(_nearest(filed, "max_co_freq", lat_deg).text or ""),
    )


def epfd_db(keys: Keys, shells_km: list[Floats]) -> Floats:
    """In 40 kHz at each time, from each shell's places along times and then satellites."""
    station, constellation = keys["station"], keys["constellation"]
    lat_deg, lon_deg = station["lat_deg"], station["lon_deg"]
    up, east = up_at(lat_deg, lon_deg), up_at(0.0, lon_deg + 90)
    place, visible = EARTH_KM * up, []
    for shell, all_km in zip(
        [constellation, *constellation.get("shells", [])], shells_km, strict=True
    ):
        times, numbers = np.nonzero(all_km @ up > EARTH_KM)
        seen_km = all_km[times, numbers]
        if (mask := shell.get("pfd_mask", constellation.get("pfd_mask"))) is None:
            area_m2 = 4e6 * np.pi * ((seen_km - place) ** 2).sum(axis=-1)
            pfd_db = constellation["eirp_dbw_hz"] + 10 * np.log10(40e3 / area_m2)
        else:
            pfd_db = mask_dbw_m2(mask["file"], lat_deg, lon_deg, seen_km)
        visible.append((times, seen_km, pfd_db + constellation.get("offset_db", 0)))
    times, seen_km, pfd_db = map(np.concatenate, zip(*visible, strict=True))

    def relative_db(off_axis_deg: Floats | float) -> Floats:
        dish = (station["antenna"], keys["frequency_ghz"])
        return gain_dbi(*dish, off_axis_deg) - gain_dbi(*dish, 0.0)

    paths_km, wanted_km = seen_km - place, GSO_KM * up_at(0.0, station["gso_longitude_deg"]) - place
    gains_db = relative_db(angle_deg(wanted_km, paths_km))
    azimuths_deg = np.degrees(np.arctan2(paths_km @ east, paths_km @ np.cross(up, east))) % 360
    exclusion_deg, least_deg, most = _rules(keys, azimuths_deg)
    alphas_deg, _ = alpha_and_delta_longitude_deg(lat_deg, lon_deg, seen_km)
    operates = (np.abs(alphas_deg) >= exclusion_deg) & (90 - angle_deg(up, paths_km) >= least_deg)
    is_near = gains_db > min(-30, float(relative_db(exclusion_deg)))
    powers, totals = 10 ** ((pfd_db + gains_db) / 10), []
    for time in range(len(shells_km[0])):
        now = np.flatnonzero(times == time)
        strongest = sorted(now[operates[now]], key=lambda member: -powers[member])[:most]
        totals.append(sum(powers[member] for member in {*strongest, *now[is_near[now]]}))
    with np.errstate(divide="ignore"):
        return 10 * np.log10(totals)
