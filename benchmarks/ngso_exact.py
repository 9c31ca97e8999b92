"""256 skies by `"exact"`, against the same quadrature in Numba, and against a simulation."""

import functools

import numpy as np

from benchmarks.batches import EXACT
from benchmarks.contest import Contest, Start, findings_of
from benchmarks.findings import Findings, Timing
from benchmarks.measure import timed, worst_error_percent
from reference import Floats, Keys
from reference.ngso_downlink import aggregate_db, counted_percent, walker_km

CHECKED = range(0, EXACT.size(), 51)
LEVELS_DB = np.asarray(EXACT.levels_db)
# Steps far enough apart to be independent reach an error soonest: 5 % at 0.01 % takes 400 hits.
NEEDED_STEPS, TIMED_STEPS, STEP_S = 4_000_000, 200_000, 97.0


def peers() -> dict[str, Start]:
    from benchmarks.peers.sky_numba import prepared

    return {"Numba": lambda: EXACT.given_to(prepared(EXACT.keys, LEVELS_DB))}


def scenario_keys(index: int) -> Keys:
    (lat_deg, altitude_km), keys = EXACT.changes(index).values(), EXACT.keys
    return keys | {
        "station": keys["station"] | {"lat_deg": lat_deg},
        "constellation": keys["constellation"] | {"altitude_km": altitude_km},
    }


def error_against(exact: Floats, percent: Floats) -> float:
    return worst_error_percent(percent[CHECKED], exact)


def simulated_percent(keys: Keys, times_s: Floats) -> Floats:
    hits = np.zeros(len(LEVELS_DB))
    for part_s in np.array_split(times_s, len(times_s) // 2000):
        levels_db = aggregate_db(keys, walker_km(keys["constellation"], part_s))
        hits += np.sum(levels_db[:, None] > LEVELS_DB, axis=0)
    return 100 * hits / len(times_s)


def measure() -> Findings:
    exact = np.array([counted_percent(scenario_keys(index), LEVELS_DB, 1000) for index in CHECKED])
    seconds, _ = timed(lambda: simulated_percent(EXACT.keys, STEP_S * np.arange(TIMED_STEPS)))
    error, scale = functools.partial(error_against, exact), NEEDED_STEPS // TIMED_STEPS
    found = findings_of(
        Contest('ngso-downlink, "exact": 16 levels', EXACT.size(), EXACT.call, peers, error),
        Timing("A simulation in NumPy, for 5 % at 0.01 % of the time", seconds * scale),
    )
    found.notes.append(
        f"The simulation's time is {scale} times that of {TIMED_STEPS:,} of its steps."
    )
    return found
