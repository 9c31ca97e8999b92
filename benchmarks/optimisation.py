"""A back-off for every site, against SciPy's SLSQP and trust-constr with exact derivatives."""

import multiprocessing
from typing import Any

import numpy as np

import jaxint
from benchmarks import vsat_work as work
from benchmarks.findings import AIM, Comparison, Findings, Target, Timing
from benchmarks.measure import (
    in_fresh_process,
    median_seconds,
    peak_memory_mb,
    timed,
    use_precision,
)
from benchmarks.peers.backoffs_scipy import solve
from benchmarks.peers.vsat_scipy import formula_percent
from reference import Floats, Keys

FEW, CAP_S = 200, 20
# A solver is stopped as soon as it is this near jaxint's mean back-off, and to meeting the limits.
TOLERANCE_DB, TOLERANCE_PERCENT = 0.002, 0.05


def keys_with(count: int) -> dict[str, Any]:
    keys = work.network_keys()
    chosen = np.linspace(0, work.SITES - 1, count).astype(int)
    return keys | {"regions": [{key: each[chosen] for key, each in keys["regions"][0].items()}]}


def allowed_used(keys: Keys, backoffs_db: Floats) -> Floats:
    """For each limit, the time exceeded over the time allowed, by the SciPy model."""
    levels_db, percent = np.array(
        [[each["level_db"], each["percent"]] for each in keys["limits"]]
    ).T
    return formula_percent({**keys, "sites": {"backoff_db": backoffs_db}}, levels_db) / percent


def _error(backoffs_db: Floats) -> float:
    """How far the binding limit is from used up."""
    return 100 * abs(allowed_used(keys_with(len(backoffs_db)), backoffs_db).max() - 1)


def run_jaxint(count: int) -> tuple[Timing, float]:
    """Also the mean back-off."""
    use_precision(64)
    load_s, scenario = timed(lambda: jaxint.load(keys_with(count)))

    def optimum() -> Any:
        return jaxint.optimise(scenario, minimise="sites.backoff_db")

    first_s, found = timed(optimum)
    assert found.converged
    (seconds,) = median_seconds(optimum, repeats=15)
    backoffs_db, setup_s = np.asarray(found.values["sites.backoff_db"]), load_s + first_s - seconds
    timing = Timing("jaxint, float64", seconds, setup_s, _error(backoffs_db), peak_memory_mb())
    return timing, backoffs_db.mean()


def _solve_and_send(method: str, count: int, best_db: float, pipe: Any) -> None:
    keys = keys_with(count)

    def is_good_enough(backoffs_db: Floats, slack: Floats) -> bool:
        is_allowed = slack.min() > -TOLERANCE_PERCENT / 100 and backoffs_db.min() > -TOLERANCE_DB
        return is_allowed and backoffs_db.mean() < best_db + TOLERANCE_DB

    pipe.send("started")
    while True:
        pipe.send(timed(lambda: solve(keys, method, is_good_enough)))


def run_scipy(method: str, count: int, best_db: float) -> tuple[Timing, float | None]:
    """Also the mean back-off, unless it reached the cap. One step of SLSQP can outlast that."""
    context = multiprocessing.get_context("spawn")
    receiver, sender = context.Pipe(duplex=False)
    solver = context.Process(target=_solve_and_send, args=(method, count, best_db, sender))
    solver.start()
    sender.close()
    runs: list[tuple[float, Floats]] = []
    try:
        receiver.recv()
        while len(runs) < 5 and sum(s for s, _ in runs) < 3 and receiver.poll(CAP_S):
            runs.append(receiver.recv())
    finally:
        solver.kill()
        solver.join()
    if not runs:
        return Timing(f"{method}, unfinished after {CAP_S} s", CAP_S, is_unfinished=True), None
    seconds, backoffs_db = float(np.median([s for s, _ in runs])), runs[0][1]
    return Timing(method, seconds, error=_error(backoffs_db)), backoffs_db.mean()


def measure() -> Findings:
    found = Findings()
    for count in (FEW, work.SITES):
        name, (own, best_db) = f"optimise, {count} sites", in_fresh_process(run_jaxint, count)
        solved = [run_scipy(method, count, best_db) for method in ("SLSQP", "trust-constr")]
        comparison = Comparison(name, 64, own, [timing for timing, _ in solved])
        found.comparisons.append(comparison)
        found.works[name] = {timing.method: timing.run() for timing in (*comparison.peers, own)}
        found.targets += [
            Target(f"{name}: times the fastest fair peer", comparison.ratio(), at_least=AIM),
            Target(f"{name}: jaxint's error", own.error, at_most=TOLERANCE_PERCENT),
            Target(f"{name}: peak MB", own.memory_mb, at_most=2000),
            *(
                Target(
                    f"{name}: dB from {timing.method}'s mean", abs(best_db - mean_db), at_most=0.02
                )
                for timing, mean_db in solved
                if mean_db is not None
            ),
        ]
    found.notes.append(
        "SciPy's solvers work in float64 only. They have the exact Jacobian, and trust-constr the "
        f"exact Hessian too. Each is stopped once it is within {TOLERANCE_DB} dB of jaxint's mean "
        f"back-off and {TOLERANCE_PERCENT} % of the limits, or after {CAP_S} s. The error is "
        "how far the binding limit is from used up."
    )
    return found
