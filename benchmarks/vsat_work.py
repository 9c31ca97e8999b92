"""The uplink benchmark's work: a network, its levels, and the values that its scenarios vary."""

import tomllib
from typing import Any

import numpy as np

from benchmarks.measure import SHARED_DATA
from jaxint.files.examples import example_text
from reference import Keys

SITES = 5571
SCENARIOS = 1024
LEVELS_DB = np.linspace(-10, 10, 64)
_RANDOM = np.random.default_rng(0)
LONGITUDES_DEG = _RANDOM.uniform(-63, -60, SCENARIOS)
SIGMAS_DEG = _RANDOM.uniform(0.2, 0.6, SCENARIOS)

_REAL_SITES = SHARED_DATA / "sites/brazil-municipalities.csv"


def has_real_sites() -> bool:
    return _REAL_SITES.exists()


def network_keys(count: int = SITES) -> dict[str, Any]:
    """The embedded example on Brazil's municipalities, or on as many generated sites.

    Beyond those, sites are repeated with a small scatter.
    """
    random = np.random.default_rng(1)
    if has_real_sites():
        sites = np.loadtxt(_REAL_SITES, delimiter=",", skiprows=1, usecols=(2, 3), encoding="utf-8")
    else:
        sites = random.normal([-16, -46], [8, 6], (SITES, 2))
    sites = np.resize(sites, (count, 2))
    sites[SITES:] += random.normal(0, 0.1, sites[SITES:].shape)
    keys = tomllib.loads(example_text("vsat-uplink-paper"))
    return keys | {
        "regions": [{"lat_deg": sites[:, 0], "lon_deg": sites[:, 1]}],
        "limits": [{"level_db": -2.0, "percent": 20.0}, {"level_db": 2.0, "percent": 0.1}],
    }


def with_downlink(keys: Keys, gain_ratio_db: float) -> dict[str, Any]:
    """At -38 dB the downlink term is about as strong as the uplink."""
    antenna = {"pattern": "S.672", "half_beamwidth_deg": 2.0, "near_sidelobe_db": -30.0}
    beam = {"beam_lat_deg": -15.0, "beam_lon_deg": -48.0, "gain_ratio_db": gain_ratio_db}
    satellite = keys["satellite"] | beam | {"antenna": antenna | {"peak_gain_dbi": 33.0}}
    return {**keys, "satellite": satellite}


def scenario_keys(keys: Keys, index: int) -> dict[str, Any]:
    return {
        **keys,
        "victim": keys["victim"] | {"longitude_deg": LONGITUDES_DEG[index]},
        "terminals": [
            terminal | {"pointing_sigma_deg": SIGMAS_DEG[index]} for terminal in keys["terminals"]
        ],
    }
