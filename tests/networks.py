"""Uplink networks as dictionaries of keys, which both jaxint and the reference read."""

import copy
import tomllib

import numpy as np

from jaxint.files.examples import example_text


def sites(count=600, seed=1, lat_deg=(-25, 0), lon_deg=(-60, -36)):
    random = np.random.default_rng(seed)
    return {
        "lat_deg": random.uniform(*lat_deg, count),
        "lon_deg": random.uniform(*lon_deg, count),
        "weight": random.exponential(1, count),
    }


def s672(half_beamwidth_deg=3.0, peak_gain_dbi=29.0, **more):
    beam = {"half_beamwidth_deg": half_beamwidth_deg, "peak_gain_dbi": peak_gain_dbi}
    return {"pattern": "S.672", "near_sidelobe_db": -30.0, **beam, **more}


def terminal(diameter_m, eirp_dbw_hz, share=1.0, pattern="F.1245", **antenna):
    return {
        "antenna": {"pattern": pattern, "diameter_m": diameter_m, **antenna},
        "eirp_dbw_hz": eirp_dbw_hz,
        "pointing_sigma_deg": 0.447,
        "share": share,
    }


RISING_TABLE = {
    "pattern": "table",
    "angles_deg": [0, 0.5, 1, 1.6, 2.2, 2.9, 3.3, 3.8, 4.4, 6, 20, 180],
    "gains_dbi": [42, 40, 33, 12, 24, 24, 9, 21, 15, 10, -5, -10],
}
APERTURES = [
    terminal(0.6, -3.0, pattern="aperture", illumination=1),
    terminal(1.2, 3.0, pattern="aperture", illumination=1),
]
DOWNLINK = {
    "satellite.beam_lat_deg": -15.0,
    "satellite.beam_lon_deg": -48.0,
    "satellite.antenna": s672(2.0, 33.0),
    "satellite.gain_ratio_db": -38.0,
}


def network(changes=None, **top):
    """Two classes over Brazil. `changes` are by dotted key, and None takes a key out."""
    keys = {
        "model": "vsat-uplink",
        "frequency_ghz": 14.25,
        "satellite": {"longitude_deg": -65.0},
        "victim": {
            "longitude_deg": -62.0,
            "beam_lat_deg": -11.7,
            "beam_lon_deg": -54.9,
            "noise_temperature_k": 600.0,
            "antenna": s672(),
        },
        "terminals": [terminal(0.96, -3.42, 0.1), terminal(1.8, 3.29, 0.9)],
        "regions": [sites()],
        "limits": [{"level_db": -2.0, "percent": 20.0}, {"level_db": 2.0, "percent": 0.1}],
    }
    return changed(keys | top, changes)


def changed(keys, changes):
    keys = copy.deepcopy(keys)
    for key, value in (changes or {}).items():
        _write(keys, key.split("."), value)
    return keys


def gridded(changes=None, **top):
    """The same network on a 200 km grid. No site is near enough to a cell's edge to be in doubt."""
    grid = {"spacing_km": 200.0, "origin_lat_deg": -12.0, "origin_lon_deg": -47.0}
    limits = [{"level_db": 0.0, "percent": 10.0}]
    keys = {
        "model": "location-grid",
        "relative_to": "first-terminal",
        "grid": grid,
        "limits": limits,
    }
    return network(changes, **keys | top)


def distribution_a():
    return tomllib.loads(example_text("location-grid"))


def _write(node, steps, value):
    step, *rest = steps
    is_list = isinstance(node, list)
    for name in range(len(node)) if step == "*" else [int(step) if is_list else step]:
        if rest:
            _write(node[name] if is_list else node.setdefault(name, {}), rest, value)
        elif value is None:
            del node[name]
        else:
            node[name] = copy.deepcopy(value)
