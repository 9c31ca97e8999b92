"""A back-off for every site, by SQP, by optax, and by SciPy with exact derivatives."""

import multiprocessing
from typing import Any, NamedTuple

import numpy as np

import jaxint
from benchmarks import vsat_work as work
from benchmarks.findings import Comparison, Findings, Target, Timing, figure, table
from benchmarks.measure import median_seconds, timed, use_precision
from benchmarks.peers.backoffs_scipy import solve
from benchmarks.peers.vsat_scipy import formula_percent
from jaxint.backend.memory import peak_memory_mb
from jaxint.bench.measuring import in_fresh_process
from reference import Floats, Keys

FEW, CAP_S = 200, 20
# A solver is stopped as soon as it is this near jaxint's mean back-off, and to meeting the limits.
TOLERANCE_DB, TOLERANCE_PERCENT = 0.002, 0.05


class Solved(NamedTuple):
    """A solver that reached the cap has only a timing."""

    timing: Timing
    mean_db: float = np.nan
    evaluations: int | None = None

    def cells(self) -> list[str]:
        if self.timing.is_unfinished:
            return [self.timing.method, "", "", "", ""]
        times = map(figure, (self.timing.first_seconds(), self.timing.seconds))
        return [self.timing.method, f"{self.mean_db:.4f}", str(self.evaluations), *times]


def keys_with(count: int) -> dict[str, Any]:
    keys = work.network_keys()
    chosen = np.linspace(0, work.SITES - 1, count).astype(int)
    return keys | {"regions": [{key: column[chosen] for key, column in keys["regions"][0].items()}]}


def allowed_used(keys: Keys, backoffs_db: Floats) -> Floats:
    """For each limit, the time exceeded over the time allowed, by the SciPy model."""
    levels_db, percent = np.array(
        [[limit["level_db"], limit["percent"]] for limit in keys["limits"]]
    ).T
    return formula_percent({**keys, "sites": {"backoff_db": backoffs_db}}, levels_db) / percent


def _error(backoffs_db: Floats) -> float:
    """How far the binding limit is from used up."""
    return 100 * abs(allowed_used(keys_with(len(backoffs_db)), backoffs_db).max() - 1)


def run_jaxint(count: int, optimiser: str) -> Solved:
    use_precision(64)
    load_s, scenario = timed(lambda: jaxint.load(keys_with(count)))

    def optimum() -> Any:
        return jaxint.optimise(scenario, minimise="sites.backoff_db", optimiser=optimiser)

    first_s, found = timed(optimum)
    assert found.converged
    (seconds,) = median_seconds(optimum, repeats=15 if optimiser == "sqp" else 3)
    backoffs_db, setup_s = np.asarray(found.values["sites.backoff_db"]), load_s + first_s - seconds
    method = "jaxint, float64" if optimiser == "sqp" else f"jaxint with optax's {optimiser}"
    timing = Timing(method, seconds, setup_s, _error(backoffs_db), peak_memory_mb())
    return Solved(timing, backoffs_db.mean(), int(found.steps))


def _solve_and_send(method: str, count: int, best_db: float, pipe: Any) -> None:
    keys = keys_with(count)

    def is_good_enough(backoffs_db: Floats, slack: Floats) -> bool:
        is_allowed = slack.min() > -TOLERANCE_PERCENT / 100 and backoffs_db.min() > -TOLERANCE_DB
        return is_allowed and backoffs_db.mean() < best_db + TOLERANCE_DB

    pipe.send("started")
    while True:
        pipe.send(timed(lambda: solve(keys, method, is_good_enough)))


def run_scipy(method: str, count: int, best_db: float) -> Solved:
    """In a process of its own, since one step of SLSQP can outlast the cap."""
    context = multiprocessing.get_context("spawn")
    receiver, sender = context.Pipe(duplex=False)
    solver = context.Process(target=_solve_and_send, args=(method, count, best_db, sender))
    solver.start()
    sender.close()
    runs: list[tuple[float, tuple[Floats, int]]] = []
    try:
        receiver.recv()
        while len(runs) < 5 and sum(s for s, _ in runs) < 3 and receiver.poll(CAP_S):
            runs.append(receiver.recv())
    finally:
        solver.kill()
        solver.join()
    if not runs:
        return Solved(Timing(f"{method}, unfinished after {CAP_S} s", CAP_S, is_unfinished=True))
    seconds, (backoffs_db, evaluations) = float(np.median([s for s, _ in runs])), runs[0][1]
    return Solved(
        Timing(method, seconds, error=_error(backoffs_db)), backoffs_db.mean(), evaluations
    )


def measure() -> Findings:
    found, rows = Findings(), []
    for count, optimisers in ((FEW, ()), (work.SITES, ("adam",))):
        name, sqp = f"optimise, {count} sites", in_fresh_process(run_jaxint, count, "sqp")
        by_optax = [in_fresh_process(run_jaxint, count, optimiser) for optimiser in optimisers]
        by_scipy = [run_scipy(method, count, sqp.mean_db) for method in ("SLSQP", "trust-constr")]
        comparison = Comparison(name, 64, sqp.timing, [solved.timing for solved in by_scipy])
        found.comparisons.append(comparison)
        every = [*by_scipy, sqp, *by_optax]
        found.works[name] = {solved.timing.method: solved.timing.run() for solved in every}
        rows += [[str(count), *solved.cells()] for solved in every]
        found.targets += [
            Target(f"{name}: times the fastest fair peer", comparison.ratio(), at_least=2),
            Target(f"{name}: jaxint's error", sqp.timing.error, at_most=TOLERANCE_PERCENT),
            Target(f"{name}: peak MB", sqp.timing.memory_mb, at_most=2000),
            *(
                Target(
                    f"{name}: dB from the mean of {solved.timing.method}",
                    abs(sqp.mean_db - solved.mean_db),
                    at_most=0.02,
                )
                for solved in (*by_scipy, *by_optax)
                if not solved.timing.is_unfinished
            ),
        ]
    headings = ["Sites", "Solver", "Mean back-off, dB", "Evaluations", "First answer, s", "Next, s"]
    found.notes.append(table(headings, rows))
    found.notes.append(
        "SciPy's solvers work in float64 only. They have the exact Jacobian, and trust-constr the "
        f"exact Hessian too. Each is stopped once it is within {TOLERANCE_DB} dB of jaxint's mean "
        f"back-off and {TOLERANCE_PERCENT} % of the limits, or after {CAP_S} s. The error is "
        "how far the binding limit is from used up."
    )
    return found
