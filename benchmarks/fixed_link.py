"""10 000 links by 256 bins of interference, with all four criteria, against Numba and SciPy."""

import functools

import numpy as np

from benchmarks.batches import HOPS
from benchmarks.contest import Contest, Start, findings_of
from benchmarks.findings import Findings, Timing
from benchmarks.measure import timed
from reference import Floats
from reference.fixed_link import criteria_of, level_hop_percent

# Links at a time: few enough for NumPy's arrays to stay in the cache.
_BLOCK = 250


def peers() -> dict[str, Start]:
    from benchmarks.peers.hop_numba import prepared

    return {"Numba": lambda: HOPS.given_to(prepared(HOPS.keys))}


def scipy_criteria() -> dict[str, Floats]:
    bins, blocks = HOPS.keys["interference"], []
    for start in range(0, HOPS.size(), _BLOCK):
        length_km, margin_db, noise_dbw = (v[start : start + _BLOCK] for v in HOPS.varied.values())
        blocks.append(
            criteria_of(
                level_hop_percent(HOPS.keys, length_km),
                margin_db,
                np.full(_BLOCK, 100 - HOPS.keys["link"]["reliability_percent"]),
                bins["levels_dbw"] - noise_dbw[:, None],
                bins["probability"],
            )
        )
    return {name: np.concatenate([block[name] for block in blocks]) for name in blocks[0]}


def error_against(exact: dict[str, Floats], figures: dict[str, Floats]) -> float:
    return 100 * np.max([np.abs(figures[name] / values - 1) for name, values in exact.items()])


def measure() -> Findings:
    seconds, exact = timed(scipy_criteria)
    error = functools.partial(error_against, exact)
    return findings_of(
        Contest("fixed-link: 256 bins", HOPS.size(), HOPS.call, peers, error),
        Timing("NumPy, with SciPy's find_root", seconds / HOPS.size()),
    )
