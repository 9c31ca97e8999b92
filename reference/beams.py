"""`vsat-uplink` with beams, rain and hidden sites: by an FFT in float64, and by simulation."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats

from reference import Floats, Keys
from reference.geometry import angle_deg, ground_km, gso_km, unit, up_at
from reference.link_degradation import fade_db
from reference.patterns import gain_dbi
from reference.uplink import Budget, budget_of, column

_CELLS, _ANGLES = 2**19, 3000


class Beam(NamedTuple):
    """`chance` is shaped (classes, sites), and adds up to the part of the time that it is on."""

    chance: Floats
    backoff_db: float
    transmitters: int
    colour: object


def beam_names(keys: Keys) -> np.ndarray:
    """Each site's: as its region names it, or else that of the nearest centre."""
    centres = [beam for beam in keys.get("beams", []) if "lat_deg" in beam]
    names: list[str] = []
    for region in keys["regions"]:
        given = region.get("beam", "")
        if "beam" not in region and centres:
            site_km = ground_km(region["lat_deg"], region["lon_deg"])
            gaps_km = [site_km - ground_km(one["lat_deg"], one["lon_deg"]) for one in centres]
            given = [centres[at]["name"] for at in np.linalg.norm(gaps_km, axis=2).argmin(axis=0)]
        names += map(str, np.broadcast_to(given, len(region["lat_deg"])))
    return np.array(names)


def beams_of(keys: Keys, budget: Budget) -> Iterator[Beam]:
    names, listed = beam_names(keys), {str(one["name"]): one for one in keys.get("beams", [])}
    for name in np.unique(names):
        own, chance = listed.get(name, {}), budget.chance * (names == name)
        activity = own.get("activity_percent", keys.get("activity_percent", 100)) / 100
        rest = own.get("backoff_db", 0), own.get("transmitters", 1), own.get("colour")
        yield Beam(activity * chance / chance.sum(), *rest)


def sees_victim(keys: Keys, budget: Budget) -> np.ndarray:
    """Whether no point of the path lies inside the ellipsoid."""
    path = unit(gso_km(keys["victim"]["longitude_deg"]) - budget.site_km)
    along_km = budget.site_km + np.geomspace(0.01, 3000, 400)[:, None, None] * path
    return (np.linalg.norm(along_km / [6378.137, 6378.137, 6356.752314245], axis=2) > 1).all(axis=0)


def _power(
    keys: Keys, budget: Budget, index: int, site: np.ndarray, off_axis_deg: Floats, seen: Floats
) -> Floats:
    gain_db = gain_dbi(keys["terminals"][index]["antenna"], keys["frequency_ghz"], off_axis_deg)
    uplink = seen[site] * 10 ** ((budget.isotropic_db[index, site] + gain_db) / 10)
    return uplink + 10 ** (budget.downlink_db[index, site] / 10)


def level_exceeded_db(keys: Keys, percent: ArrayLike, most_db: float) -> Floats:
    """In clear sky, on even cells of power. Each transmitter's is held at `most_db`."""
    budget, step = budget_of(keys), 10 ** (most_db / 10) / (_CELLS - 2)
    seen, by_colour = sees_victim(keys, budget), dict[object, Floats]()
    atoms = []
    for index, terminal in enumerate(keys["terminals"]):
        sigma_deg, at_deg = terminal.get("pointing_sigma_deg", 0), budget.separation_deg[:, None]
        angles_deg, chance = at_deg, np.ones_like(at_deg)
        if sigma_deg:
            edges_deg = np.maximum(at_deg + sigma_deg * np.linspace(-7, 7, _ANGLES), 0)
            angles_deg = (edges_deg[:, 1:] + edges_deg[:, :-1]) / 2
            chance = stats.rice.pdf(angles_deg, at_deg / sigma_deg, scale=sigma_deg)
            chance *= np.diff(edges_deg)
        power = _power(keys, budget, index, np.arange(len(seen))[:, None], angles_deg, seen)
        atoms.append((power, chance / chance.sum(axis=1, keepdims=True)))
    for beam in beams_of(keys, budget):
        cells = np.zeros(_CELLS)
        for share, (power, chance) in zip(beam.chance, atoms, strict=True):
            place = np.minimum(power[share > 0] * 10 ** (-beam.backoff_db / 10) / step, _CELLS - 2)
            weight, low = (share[:, None] * chance)[share > 0].ravel(), place.astype(int).ravel()
            cells += np.bincount(low, weight * (1 - place.ravel() + low), _CELLS)
            cells += np.bincount(low + 1, weight * (place.ravel() - low), _CELLS)
        cells[0] += 1 - cells.sum()
        spectrum = np.fft.rfft(cells, 2 * _CELLS)
        for _ in range(beam.transmitters):
            so_far = np.fft.rfft(by_colour.get(beam.colour, np.ones(1)), 2 * _CELLS)
            by_colour[beam.colour] = np.fft.irfft(so_far * spectrum)[:_CELLS]
    above = 1 - np.cumsum([*by_colour.values()], axis=1).min(axis=0)
    first = [np.argmax(above <= one / 100) for one in np.ravel(percent)]
    return 10 * np.log10(step * np.array(first))


def _fades_db(keys: Keys, site: np.ndarray, random: np.random.Generator) -> Floats:
    """What power control leaves of the fade on the path from the middle of each draw's region."""
    fades_db, start = np.zeros(len(site)), 0
    for region in keys["regions"]:
        is_inside = (start <= site) & (site < (start := start + len(region["lat_deg"])))
        if rain := region.get("rain"):
            weight = np.broadcast_to(region.get("weight", 1.0), len(region["lat_deg"]))
            x, y, z = weight @ up_at(region["lat_deg"], region["lon_deg"])
            link = {
                "lat_deg": np.degrees(np.arctan2(z, np.hypot(x, y))),
                "lon_deg": np.degrees(np.arctan2(y, x)),
                "height_m": np.max(region.get("height_m", 0.0)),
                "gso_longitude_deg": keys["satellite"]["longitude_deg"],
                "frequency_ghz": keys["frequency_ghz"],
                "rain_rate_mm_h": rain["rate_001_mm_h"],
                "rain_height_km": rain["altitude_km"],
                "tilt_deg": rain.get("tilt_deg", 45),
            } | dict.fromkeys(
                ("noise_temperature_k", "bandwidth_khz", "eirp_dbw", "peak_gain_dbi"), 1
            )
            table_percent = np.geomspace(5, 0.001, 2000)
            rarity = -np.log(100 * random.random(is_inside.sum()))
            drawn_db = np.interp(
                rarity, -np.log(table_percent), fade_db(link, table_percent), left=0
            )
            fades_db[is_inside] = np.maximum(drawn_db - rain.get("power_control_db", 0), 0)
    return fades_db


def simulated_powers(keys: Keys, count: int, random: np.random.Generator) -> Floats:
    """Shaped (colours, draws): the summed power over the reference."""
    budget, by_colour = budget_of(keys), dict[object, Floats]()
    seen = sees_victim(keys, budget)
    for beam in beams_of(keys, budget):
        total = by_colour.setdefault(beam.colour, np.zeros(count))
        for _ in range(beam.transmitters):
            chosen = np.searchsorted(np.cumsum(beam.chance), random.random(count))
            classes, sites = np.divmod(chosen, len(seen))
            for index, terminal in enumerate(keys["terminals"]):
                site = sites[classes == index]
                errors = np.radians(terminal.get("pointing_sigma_deg", 0)) * random.normal(
                    size=(2, len(site))
                )
                apart = np.radians(budget.separation_deg[site])
                victim = np.column_stack([np.cos(apart), np.sin(apart), 0 * apart])
                off_axis_deg = angle_deg(np.column_stack([1 + 0 * apart, *np.tan(errors)]), victim)
                change_db = random.normal(0, terminal.get("power_control_sigma_db", 0), len(site))
                change_db -= beam.backoff_db + _fades_db(keys, site, random)
                power = _power(keys, budget, index, site, off_axis_deg, seen)
                total[classes == index] += power * 10 ** (change_db / 10)
    return np.array([*by_colour.values()])


def well_pointed_powers(keys: Keys) -> Floats:
    """Shaped (classes, sites), by the uplink alone and without the beams' back-offs."""
    budget = budget_of(keys)
    budget = budget._replace(downlink_db=budget.downlink_db - np.inf)
    sites, seen = np.arange(len(column(keys, "lat_deg"))), sees_victim(keys, budget)
    classes = range(len(keys["terminals"]))
    return np.array(
        [_power(keys, budget, at, sites, budget.separation_deg, seen) for at in classes]
    )
