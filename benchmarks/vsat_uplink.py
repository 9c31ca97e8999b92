"""1 024 uplink scenarios in one call, against Numba, the paper's formula and Monte Carlo."""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np

from benchmarks import vsat_work as work
from benchmarks.batches import VSAT
from benchmarks.contest import Contest, Start, findings_of
from benchmarks.findings import Findings, Timing
from benchmarks.measure import error_against, timed, worst_error_percent
from benchmarks.peers.vsat_scipy import formula_percent, monte_carlo_percent
from reference import Floats

CHECKED = 12
DRAWS = 1_000_000


def peers() -> dict[str, Start]:
    from benchmarks.peers.vsat_numba import prepared

    return {"Numba": lambda: VSAT.given_to(prepared(VSAT.keys, work.LEVELS_DB))}


def one_by_one(peer: Callable[..., Floats], *more: Any) -> tuple[float, Floats]:
    scenarios = [work.scenario_keys(VSAT.keys, index) for index in range(CHECKED)]
    seconds, percent = timed(lambda: [peer(keys, work.LEVELS_DB, *more) for keys in scenarios])
    return seconds / CHECKED, np.array(percent)


def measure() -> Findings:
    scipy_s, exact = one_by_one(formula_percent)
    drawn_s, drawn = one_by_one(monte_carlo_percent, DRAWS)
    kind = "real" if work.has_real_sites() else "generated"
    name, error = f"vsat-uplink: {work.SITES} {kind} sites", functools.partial(error_against, exact)
    return findings_of(
        Contest(name, VSAT.size(), VSAT.call, peers, error),
        Timing("The paper's formula in SciPy", scipy_s),
        Timing("Monte Carlo in NumPy, 10⁶ draws", drawn_s, error=worst_error_percent(drawn, exact)),
    )
