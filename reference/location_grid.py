"""The `location-grid` model by plain Monte Carlo, on PROJ's azimuthal-equidistant plane."""

from typing import NamedTuple

import numpy as np
import pyproj
from scipy import spatial

from reference import Floats, Keys
from reference.geometry import ground_km
from reference.patterns import gain_dbi
from reference.uplink import budget_of


class Drawn(NamedTuple):
    """Levels over the reference."""

    actual_db: Floats
    gridded_db: Floats


def plane_at(lat_deg: float, lon_deg: float) -> pyproj.Proj:
    return pyproj.Proj(proj="aeqd", lat_0=lat_deg, lon_0=lon_deg, ellps="WGS84", units="km")


def scattered(disc: Keys, count: int, random: np.random.Generator) -> dict[str, Floats]:
    """Sites spread evenly over a disc of up to a few hundred km."""
    place_km = (
        disc["radius_km"]
        * np.sqrt(random.random(count))
        * np.exp(2j * np.pi * random.random(count))
    )
    plane = plane_at(disc["lat_deg"], disc["lon_deg"])
    lon_deg, lat_deg = plane(place_km.real, place_km.imag, inverse=True)
    return {"lat_deg": lat_deg, "lon_deg": lon_deg}


def rounded(grid: Keys, region: Keys) -> dict[str, Floats]:
    """The grid point of each of a region's sites. A square grid must give its origin."""
    if "spacing_km" not in grid:
        points = spatial.KDTree(ground_km(grid["lat_deg"], grid["lon_deg"]))
        nearest = points.query(ground_km(region["lat_deg"], region["lon_deg"]))[1]
        return {key: np.asarray(grid[key])[nearest] for key in ("lat_deg", "lon_deg")}
    plane = plane_at(grid["origin_lat_deg"], grid["origin_lon_deg"])
    cells = np.round(np.array(plane(region["lon_deg"], region["lat_deg"])) / grid["spacing_km"])
    east_km, north_km = cells * grid["spacing_km"]
    lon_deg, lat_deg = plane(east_km, north_km, inverse=True)
    return {"lat_deg": lat_deg, "lon_deg": lon_deg}


def simulated(keys: Keys, count: int, random: np.random.Generator) -> Drawn:
    """For regions that are all inline lists of sites."""
    keys = {"relative_to": "mask", **keys}
    as_disclosed = {
        "backoff_db": 0,
        "sites": {},
        "terminals": [terminal | {"backoff_db": 0} for terminal in keys["terminals"]],
        "regions": [
            region | rounded(keys["grid"], region) | {"backoff_db": 0, "height_m": 0}
            for region in keys["regions"]
        ],
    }
    budgets = [budget_of(keys), budget_of(keys | as_disclosed)]
    chance = budgets[0].chance
    per_pair = random.multinomial(count, chance.ravel()).reshape(len(chance), -1)
    levels_db: list[list[Floats]] = [[], []]
    for index, terminal in enumerate(keys["terminals"]):
        site = np.repeat(np.arange(len(per_pair[index])), per_pair[index])
        sigma_deg = terminal.get("pointing_sigma_deg", 0)
        toward, across = (random.normal(0, sigma_deg, len(site)) for _ in range(2))
        for budget, own_db in zip(budgets, levels_db, strict=True):
            angles_deg = np.hypot(
                [budget.separation_deg[site] - toward, toward, 0 * toward],
                np.outer([1, 1, 0], across),
            )
            to_victim, to_own, peak = gain_dbi(
                terminal["antenna"], keys["frequency_ghz"], angles_deg
            )
            uplink_db = budget.isotropic_db[index, site] + to_victim
            downlink_db = budget.downlink_db[index, site] + to_own - peak
            own_db.append(10 * np.log10(10 ** (uplink_db / 10) + 10 ** (downlink_db / 10)))
    return Drawn(*map(np.concatenate, levels_db))
