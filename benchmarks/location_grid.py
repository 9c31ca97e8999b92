"""256 location grids in one call, against Numba and the Report's Monte Carlo at the same error."""

import functools
from typing import Any

import numpy as np

from benchmarks.batches import GRID
from benchmarks.contest import Contest, Start, findings_of
from benchmarks.findings import Findings, Timing
from benchmarks.measure import timed, use_precision
from benchmarks.peers.grid_annex import annex_percent, draw
from jaxint.bench.measuring import in_fresh_process
from reference import Floats

CHECKED = np.arange(0, GRID.size(), 7)
LEVELS_DB = np.asarray(GRID.levels_db)
SEEDS, TRUE_SAMPLES, TRIAL_PLACES = 8, 2**22, 10_000
# About twice the usual error of 131 072 draws, which scatters from seed to seed.
TOLERANCE = 0.06


def _rms(differences: Any) -> float:
    return float(np.sqrt(np.mean(np.square(differences))))


def error_against(truth: Floats, percent: Floats) -> float:
    """The root mean square, in percent of time."""
    return _rms(percent[CHECKED] - truth)


def peers() -> dict[str, Start]:
    from benchmarks.peers.grid_numba import prepared

    return {"Numba": lambda: GRID.given_to(prepared(GRID.keys, LEVELS_DB))}


def truth_and_usual_error() -> tuple[Floats, float]:
    """From many more draws; and the error of the usual number, over several seeds."""
    use_precision(64)
    from benchmarks.peers.grid_numba import prepared

    varied = [values[CHECKED] for values in GRID.varied.values()]
    truth = prepared(GRID.keys, LEVELS_DB, TRUE_SAMPLES, SEEDS)(*varied)
    trials = [prepared(GRID.keys, LEVELS_DB, seed=seed)(*varied) for seed in range(SEEDS)]
    return truth, _rms(trials - truth)


def annex(places: int, seeds: int, truth: Floats, stride: int) -> Timing:
    """On every `stride`-th checked scenario. The draws serve them all, as its setting up."""
    errors, seconds = [], []
    for seed in range(seeds):
        draw_s, drawn = timed(
            functools.partial(draw, GRID.keys, places, np.random.default_rng(seed))
        )
        for row in range(seed % stride, len(CHECKED), stride):
            spacing_km, backoff_db, longitude_deg = GRID.changes(CHECKED[row]).values()
            keys = {**GRID.keys, "grid": {"spacing_km": spacing_km}, "backoff_db": backoff_db}
            keys["victim"] = keys["victim"] | {"longitude_deg": longitude_deg}
            took, percent = timed(functools.partial(annex_percent, keys, drawn, LEVELS_DB))
            seconds.append(took)
            errors.append(percent - truth[row])
    name = f"The Report's Annex in NumPy, {places} places"
    return Timing(name, float(np.median(seconds)), draw_s, _rms(errors))


def measure() -> Findings:
    truth, usual_error = in_fresh_process(truth_and_usual_error)
    trial_error = annex(TRIAL_PLACES, 40, truth, stride=8).error
    assert trial_error
    places = round(TRIAL_PLACES * (trial_error / usual_error) ** 2)
    name, error = "location-grid: error in % of time", functools.partial(error_against, truth)
    contest = Contest(name, GRID.size(), GRID.call, peers, error, (TOLERANCE, TOLERANCE))
    return findings_of(contest, annex(places, 1, truth, stride=8))
