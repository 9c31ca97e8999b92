"""The rain curve against Numba and NumPy, and the two-site probability against itur and itu-rs."""

import functools
import os
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

import jaxint
from benchmarks.batches import RAIN
from benchmarks.contest import Contest, Start, findings_of
from benchmarks.findings import Findings, Run, Timing
from benchmarks.measure import error_against, median_seconds, timed, use_precision
from benchmarks.peers.rain_numpy import parameters_of, rain_percent
from jaxint.bench.measuring import in_fresh_process
from reference import Floats
from reference.rain_cir import fades_of, integral_percent

COUNT, CHECKED = RAIN.size(), 12
LEVELS_DB = np.asarray(RAIN.levels_db)
# Pairs of places in Italy; for each, a latitude, a longitude, an elevation and a fade in dB.
PAIRS = np.random.default_rng(0).uniform([41, 12, 25, 2], [43, 14, 50, 12], (2, COUNT, 4))
PAIRS = PAIRS.transpose(0, 2, 1)


def peers() -> dict[str, Start]:
    from benchmarks.peers.kernels import in_precision
    from benchmarks.peers.rain_numba import prepared

    def in_numpy(*varied: Floats) -> Floats:
        return rain_percent(*in_precision((parameters_of(RAIN.keys, *varied), LEVELS_DB)))

    return {
        "Numba": lambda: RAIN.given_to(prepared(RAIN.keys, LEVELS_DB)),
        "NumPy, one core": lambda: RAIN.given_to(in_numpy),
    }


def run_pairs(with_rust: bool) -> dict[str, Run]:
    """For a pair, with the maps' look-ups. The error is the worst difference from itur."""
    use_precision(64)
    warnings.simplefilter("ignore")
    import itur
    from itur.models import itu618, itu837, itu839

    def in_jaxint() -> Floats:
        paths = [
            jaxint.radio.RainPath(
                *(20.0, elevation_deg, 45.0, lat_deg),
                itu839.rain_height(lat_deg, lon_deg).value - 0.1,
                itu837.rainfall_rate(lat_deg, lon_deg, 0.01).value,
                itu837.rainfall_probability(lat_deg, lon_deg).value,
            )
            for lat_deg, lon_deg, elevation_deg, _ in PAIRS
        ]
        apart_km = itur.utils.compute_distance_earth_to_earth(*PAIRS[0, :2], *PAIRS[1, :2])
        return np.asarray(jaxint.radio.p618_joint_percent(*paths, apart_km, *PAIRS[:, 3]))

    def looped(function: Any, count: int) -> Floats:
        rows = PAIRS[:, [0, 1, 3, 2], :count].reshape(8, count).T.tolist()
        found = [function(*row, 20.0, 45.0, 0.1, 0.1) for row in rows]
        return np.array([float(getattr(quantity, "value", quantity)) for quantity in found])

    works: dict[str, tuple[Callable[[], Floats], int]] = {
        "itur": (lambda: looped(itu618.site_diversity_rain_outage_probability, CHECKED), CHECKED),
    }
    if with_rust:
        # Without a folder of maps, importing itu-rs would download its own.
        os.environ["ITU_RS_DATA_DIR"] = str(Path(itur.__file__).parent / "data")
        from itu_rs import site_diversity_rain_outage_probability_percent as in_rust

        works["itu-rs"] = (lambda: looped(in_rust, 300), 300)
    works["jaxint, float64"] = (in_jaxint, COUNT)
    exact = works["itur"][0]()
    errors = [100 * np.abs(work()[:CHECKED] / exact - 1).max() for work, _ in works.values()]
    seconds = median_seconds(*(work for work, _ in works.values()), repeats=3)
    rows = zip(works.items(), seconds, errors, strict=True)
    return {name: Run(total_s / count, error) for (name, (_, count)), total_s, error in rows}


def measure() -> Findings:
    all_fades = [fades_of(RAIN.keys | RAIN.changes(index)) for index in range(CHECKED)]
    seconds, exact = timed(
        lambda: np.array([[integral_percent(fades, db) for db in LEVELS_DB] for fades in all_fades])
    )
    error = functools.partial(error_against, exact)
    found = findings_of(
        Contest("rain-cir: 64 levels", COUNT, RAIN.call, peers, error),
        Timing("The paper's integral by SciPy's quad", seconds / CHECKED),
    )
    if found.has("itur"):
        found.works["Rain at two sites: a pair"] = in_fresh_process(run_pairs, found.has("itu_rs"))
    return found
