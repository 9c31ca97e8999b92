"""The link budget of an uplink network whose regions are all inline lists of sites."""

from typing import NamedTuple

import numpy as np

from reference import Floats, Keys
from reference.geometry import angle_deg, ground_km, gso_km, unit, up_at
from reference.patterns import gain_dbi, s524_dbw_hz


class Budget(NamedTuple):
    """Arrays are shaped (classes, sites) or (sites, ...). Levels are over the reference.

    A site's level is `isotropic_db` plus its gain toward the victim, added in power to
    `downlink_db`.
    """

    chance: Floats
    isotropic_db: Floats
    downlink_db: Floats
    separation_deg: Floats
    site_km: Floats
    up: Floats


def column(keys: Keys, name: str, default: float = 0.0) -> Floats:
    """One key of every region, with a value for each site."""
    return np.concatenate(
        [
            np.broadcast_to(region.get(name, default), len(region["lat_deg"]))
            for region in keys["regions"]
        ]
    )


def budget_of(keys: Keys) -> Budget:
    lat_deg, lon_deg, frequency_ghz = (
        column(keys, "lat_deg"),
        column(keys, "lon_deg"),
        keys["frequency_ghz"],
    )
    site_km = ground_km(lat_deg, lon_deg, column(keys, "height_m"))
    backoff_db = keys.get("backoff_db", 0) + column(keys, "backoff_db")
    backoff_db = backoff_db + keys.get("sites", {}).get("backoff_db", 0)
    eirp_db = np.array(
        [
            eirp_dbw_hz(terminal, frequency_ghz) - terminal.get("backoff_db", 0)
            for terminal in keys["terminals"]
        ]
    )
    peak_dbi = np.array(
        [gain_dbi(terminal["antenna"], frequency_ghz, 0) for terminal in keys["terminals"]]
    )
    sent_db = eirp_db[:, None] - backoff_db - _reference_dbw_hz(keys)
    satellite = keys["satellite"]
    through_own_db = np.full(len(site_km), -np.inf)
    if "antenna" in satellite:
        through_own_db = (
            path_gain_db(satellite, frequency_ghz, site_km) + satellite["gain_ratio_db"]
        )
    return Budget(
        _chances(keys),
        sent_db - peak_dbi[:, None] + path_gain_db(keys["victim"], frequency_ghz, site_km),
        sent_db + through_own_db,
        _separation_deg(keys, site_km),
        site_km,
        up_at(lat_deg, lon_deg),
    )


def eirp_dbw_hz(terminal: Keys, frequency_ghz: float) -> float:
    if "eirp_dbw_hz" in terminal:
        return terminal["eirp_dbw_hz"]
    phi = np.concatenate([np.linspace(2, 10, 80_001), np.linspace(10, 180, 34_001)])
    relative_db = gain_dbi(terminal["antenna"], frequency_ghz, np.append(0, phi))
    return np.min(s524_dbw_hz(frequency_ghz, phi) - relative_db[1:] + relative_db[0])


def path_gain_db(satellite: Keys, frequency_ghz: float, site_km: Floats) -> Floats:
    """The satellite's gain less the free-space loss."""
    satellite_km, antenna = gso_km(satellite["longitude_deg"]), satellite["antenna"]
    axis, path_km = unit(_centre_km(satellite) - satellite_km), site_km - satellite_km
    off_axis_deg = angle_deg(axis, path_km)
    if "minor_half_beamwidth_deg" in antenna:
        north = unit(np.array([0, 0, 1]) - axis[2] * axis)
        azimuth = np.arctan2(path_km @ north, path_km @ np.cross(axis, north))
        azimuth -= np.radians(antenna.get("orientation_deg", 0))
        squeeze = antenna["half_beamwidth_deg"] / antenna["minor_half_beamwidth_deg"]
        off_axis_deg *= np.hypot(np.cos(azimuth), squeeze * np.sin(azimuth))
    loss_db = 92.44778322 + 20 * np.log10(np.linalg.norm(path_km, axis=-1) * frequency_ghz)
    return gain_dbi(antenna, frequency_ghz, off_axis_deg) - loss_db


def _centre_km(satellite: Keys) -> Floats:
    return ground_km(satellite["beam_lat_deg"], satellite["beam_lon_deg"])


def _separation_deg(keys: Keys, site_km: Floats) -> Floats:
    return angle_deg(
        *(gso_km(keys[name]["longitude_deg"]) - site_km for name in ("satellite", "victim"))
    )


def _reference_dbw_hz(keys: Keys) -> Floats:
    """The density that 0 dB stands for, at the victim's input."""
    victim, first, frequency_ghz = keys["victim"], keys["terminals"][0], keys["frequency_ghz"]
    if keys.get("relative_to") == "noise":
        return 10 * np.log10(1.380649e-23 * victim["noise_temperature_k"])
    separation_deg = _separation_deg(keys, _centre_km(victim))
    way_db = path_gain_db(victim, frequency_ghz, _centre_km(victim))
    if keys.get("relative_to") == "mask":
        return s524_dbw_hz(frequency_ghz, separation_deg) + way_db
    peak_dbi, off_dbi = gain_dbi(first["antenna"], frequency_ghz, np.append(0, separation_deg))
    return eirp_dbw_hz(first, frequency_ghz) - peak_dbi + off_dbi + way_db


def _chances(keys: Keys) -> Floats:
    parts = []
    for region in keys["regions"]:
        mix = region.get(
            "class_shares", [terminal.get("share", 1) for terminal in keys["terminals"]]
        )
        mix = np.atleast_2d(mix / np.sum(mix, axis=-1, keepdims=True)).T
        part = mix * np.broadcast_to(region.get("weight", 1), len(region["lat_deg"]))
        parts.append(region.get("share", 1) * part / part.sum())
    chances = np.concatenate(parts, axis=1)
    return chances / chances.sum()
