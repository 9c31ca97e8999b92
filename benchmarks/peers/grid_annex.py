"""The Annex of Report ITU-R S.2362 in NumPy and SciPy, with the pointing errors of eq. 8.

It is fixed to one disc and to apertures of parabolic illumination. Every place counts once for each
class, and what depends on a grid point alone is worked out once for that point.
"""

from typing import NamedTuple

import numpy as np
from scipy import special

from reference import Floats, Keys
from reference.geometry import ground_km, gso_km, unit, up_at
from reference.patterns import wavelengths


class Drawn(NamedTuple):
    """What no scenario changes. `errors_rad` is shaped (2, classes, places)."""

    plane_km: Floats
    place_km: Floats
    errors_rad: Floats


def draw(keys: Keys, count: int, random: np.random.Generator) -> Drawn:
    radius_km = keys["regions"][0]["radius_km"] * np.sqrt(random.random(count))
    azimuth = random.uniform(0, 2 * np.pi, count)
    plane_km = np.column_stack([radius_km * np.sin(azimuth), radius_km * np.cos(azimuth)])
    sigmas_rad = np.radians([[terminal["pointing_sigma_deg"]] for terminal in keys["terminals"]])
    errors_rad = random.normal(0, sigmas_rad, (2, len(sigmas_rad), count))
    return Drawn(plane_km, _on_ground_km(keys, plane_km), errors_rad)


def annex_percent(keys: Keys, drawn: Drawn, levels_db: Floats) -> Floats:
    spacing_km = keys["grid"]["spacing_km"]
    reach = int(keys["regions"][0]["radius_km"] / spacing_km) + 1
    side = 2 * reach + 1
    points_km = _on_ground_km(
        keys, spacing_km * (np.indices((side, side)).reshape(2, -1).T - reach)
    )
    cell = (np.round(drawn.plane_km / spacing_km).astype(int) + reach) @ [side, 1]
    gain, separation_rad = _path(keys, drawn.place_km)
    point_gain, point_separation_rad = (by_cell[cell] for by_cell in _path(keys, points_km))
    above = np.zeros(len(levels_db))
    for terminal, toward, across in zip(keys["terminals"], *drawn.errors_rad, strict=True):
        actual, gridded = (
            _pattern(keys, terminal["antenna"], np.sqrt((angle_rad - toward) ** 2 + across**2))
            for angle_rad in (separation_rad, point_separation_rad)
        )
        ratios = np.sort(actual * gain / (gridded * point_gain))
        above += len(cell) - np.searchsorted(ratios, 10 ** ((levels_db + keys["backoff_db"]) / 10))
    return 100 * above / drawn.errors_rad[0].size


def _on_ground_km(keys: Keys, plane_km: Floats) -> Floats:
    """Good to a few metres over 100 km."""
    centre_deg = keys["regions"][0]["lat_deg"], keys["regions"][0]["lon_deg"]
    up = up_at(*centre_deg)
    east = unit(np.cross([0, 0, 1], up))
    drop_km = (plane_km**2).sum(axis=1, keepdims=True) / (2 * 6371)
    return ground_km(*centre_deg) + plane_km @ [east, np.cross(up, east)] - drop_km * up


def _path(keys: Keys, place_km: Floats) -> tuple[Floats, Floats]:
    """The victim's gain over the path loss, and the separation of the satellites."""
    victim = keys["victim"]
    victim_km = gso_km(victim["longitude_deg"])
    axis = unit(victim_km - ground_km(victim["beam_lat_deg"], victim["beam_lon_deg"]))
    to_victim, to_own = victim_km - place_km, gso_km(keys["satellite"]["longitude_deg"]) - place_km
    victim_km2, own_km2, product_km2 = (
        np.einsum("ij,ij->i", *pair)
        for pair in ((to_victim, to_victim), (to_own, to_own), (to_victim, to_own))
    )
    gain = _pattern(keys, victim["antenna"], np.arccos(to_victim @ axis / np.sqrt(victim_km2)))
    return gain / victim_km2, np.arccos(product_km2 / np.sqrt(victim_km2 * own_km2))


def _pattern(keys: Keys, antenna: Keys, angle_rad: Floats) -> Floats:
    """J₂ by recurrence, which is several times as fast as `special.jv`."""
    u = np.pi * wavelengths(antenna, keys["frequency_ghz"]) * np.sin(angle_rad)
    return ((2 * special.j1(u) / u - special.j0(u)) / u**2) ** 2
