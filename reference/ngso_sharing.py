"""One constellation into another, by moving every satellite through time, at sea level."""

from typing import NamedTuple

import numpy as np

from reference import Floats, Keys
from reference.geometry import angle_deg, ground_km, unit, up_at
from reference.ngso_downlink import walker_km
from reference.patterns import gain_dbi


class Steps(NamedTuple):
    """At the times at which the wanted system has a satellite.

    `needed` and `sent` count the interferer's transmitters without avoidance and with it.
    """

    level_db: Floats
    elevation_deg: Floats
    range_km: Floats
    needed: Floats
    sent: Floats


def eligible(rules: Keys, station: Keys, times_s: Floats) -> tuple[Floats, Floats]:
    """Paths to the satellites along times and satellites, and sines of elevation; -1 if barred."""
    place, up = (f(station["lat_deg"], station["lon_deg"]) for f in (ground_km, up_at))
    shells = [rules, *rules.get("shells", [])]
    paths_km = np.concatenate([walker_km(shell, times_s) for shell in shells], axis=1) - place
    sines = paths_km @ up / np.linalg.norm(paths_km, axis=-1)
    is_on = sines >= np.sin(np.radians(rules.get("least_elevation_deg", 0)))
    if "exclusion_angle_deg" in rules:
        lon_deg = station["lon_deg"] + np.linspace(-110, 110, 2201)
        to_arc = unit(42_164.17 * up_at(0 * lon_deg, lon_deg) - place)
        nearest = (unit(paths_km[is_on]) @ to_arc.T).max(axis=1)
        is_on[is_on] = np.degrees(np.arccos(nearest)) >= rules["exclusion_angle_deg"]
    return paths_km, np.where(is_on, sines, -1)


def held(is_on: Floats) -> Floats:
    """At each of some consecutive times, the satellite that one station holds longest, or -1."""
    left = np.zeros((len(is_on) + 1, is_on.shape[1]), int)
    for at in reversed(range(len(is_on))):
        left[at] = (left[at + 1] + 1) * is_on[at]
    kept = [-1]
    for row in left[:-1]:
        is_kept = kept[-1] >= 0 and row[kept[-1]]
        kept.append(kept[-1] if is_kept else int(row.argmax()) if row.any() else -1)
    return np.array(kept[1:])


def _scores(selection: str, sines: Floats, random: np.random.Generator) -> Floats:
    if selection == "longest-hold":
        return (np.arange(sines.shape[1]) == held(sines >= 0)[:, None]) * 1.0
    return sines if selection == "highest" else random.random(sines.shape)


def steps_of(keys: Keys, times_s: Floats, random: np.random.Generator) -> Steps:
    """The longest hold needs consecutive times."""
    station, rules, ghz = keys["station"], keys["constellation"], keys["frequency_ghz"]
    paths_km, sines = eligible(keys["wanted"], station, times_s)
    scores = _scores(keys["wanted"].get("selection", "random"), sines, random)
    at = np.flatnonzero(sines.max(axis=1) >= 0)
    picked = np.where(sines >= 0, scores, -1).argmax(axis=1)[at]
    wanted_km, wanted_sines = paths_km[at, picked], sines[at, picked]

    paths_km, sines = eligible(rules, station, times_s[at])
    is_on, power = sines >= 0, np.zeros(sines.shape)
    own_km = wanted_km[np.nonzero(is_on)[0]]
    apart_deg, is_up = angle_deg(own_km, paths_km[is_on]), keys.get("direction") == "up"
    wavelengths = (
        np.linalg.norm(own_km if is_up else paths_km[is_on], axis=-1) * ghz / 0.299792458e-3
    )
    if is_up:
        source_db = station["power_dbw_hz"] + keys["wanted"]["g_over_t_db_k"]
    else:
        source_db = rules["eirp_dbw_hz"] - 10 * np.log10(station["noise_temperature_k"])
    level_db = source_db + rules.get("offset_db", 0) + gain_dbi(station["antenna"], ghz, apart_deg)
    power[is_on] = 10 ** (level_db / 10) / (4 * np.pi * wavelengths) ** 2 / 1.380649e-23

    is_clear, most = is_on.copy(), min(rules.get("most_transmitting", 10**9), is_on.shape[1])
    is_clear[is_on] = apart_deg >= rules.get("avoidance_angle_deg", 0)
    selection = rules.get("selection", "strongest")
    scores = power if selection == "strongest" else _scores(selection, sines, random)
    competes = is_on if rules.get("avoidance") == "silent" else is_clear
    chosen = np.argpartition(np.where(competes, -scores, 1), most - 1, axis=1)[:, :most]
    is_sent = np.take_along_axis(is_clear, chosen, axis=1)
    with np.errstate(divide="ignore"):
        total_db = 10 * np.log10((np.take_along_axis(power, chosen, axis=1) * is_sent).sum(axis=1))
    geometry = np.degrees(np.arcsin(wanted_sines)), np.linalg.norm(wanted_km, axis=-1)
    return Steps(total_db, *geometry, np.minimum(is_on.sum(axis=1), most), is_sent.sum(axis=1))


def sampled(keys: Keys, count: int, seed: int = 0) -> Steps:
    """At so many random times within ten years."""
    random = np.random.default_rng(seed)
    parts = np.array_split(random.uniform(0, 3e8, count), -(-count // 250))
    return Steps(
        *map(np.hstack, zip(*(steps_of(keys, part, random) for part in parts), strict=True))
    )


def exceedance_percent(keys: Keys, levels_db: Floats, count: int = 40_000) -> Floats:
    return 100 * (sampled(keys, count).level_db[:, None] > levels_db).mean(axis=0)
