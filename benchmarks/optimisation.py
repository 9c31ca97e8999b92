"""A back-off for every site, against SciPy's SLSQP with finite differences.

Run with `python -m benchmarks.optimisation`, on a machine that is otherwise idle.
"""

from typing import Any, NamedTuple

import jax
import numpy as np
from scipy import optimize

import jaxint
from benchmarks import vsat_work as work
from benchmarks.measure import (
    Target,
    in_fresh_process,
    median_seconds,
    peak_memory_mb,
    print_machine,
    print_table,
    print_targets,
    timed,
)
from benchmarks.peers.vsat_scipy import formula_percent
from reference import Floats, Keys

FEW = 200
# SLSQP stops once the mean back-off is as settled as jaxint's.
TOLERANCE_DB = 1e-5


class Run(NamedTuple):
    seconds: float
    backoffs_db: Floats
    steps: int
    compile_seconds: float | None = None
    memory_mb: float | None = None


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


def run_slsqp(count: int) -> Run:
    """The sum suits its first Hessian far better than the mean does, and so is minimised."""
    keys = keys_with(count)

    def solve() -> Any:
        return optimize.minimize(
            np.sum,
            np.zeros(count),
            jac=np.ones_like,
            method="SLSQP",
            bounds=count * [(0, None)],
            constraints={"type": "ineq", "fun": lambda each: -np.log(allowed_used(keys, each))},
            options={"ftol": count * TOLERANCE_DB, "maxiter": 500},
        )

    found = solve()
    assert found.success
    return Run(median_seconds(solve, repeats=3)[0], found.x, found.nit)


def run_jaxint(count: int) -> Run:
    jax.config.update("jax_enable_x64", True)
    scenario = jaxint.load(keys_with(count))

    def solve() -> Any:
        return jax.block_until_ready(jaxint.optimise(scenario, minimise="sites.backoff_db"))

    first_seconds, found = timed(solve)
    assert found.converged
    (seconds,) = median_seconds(solve, repeats=15)
    backoffs_db = np.asarray(found.values["sites.backoff_db"])
    return Run(seconds, backoffs_db, int(found.steps), first_seconds - seconds, peak_memory_mb())


def main() -> None:
    print_machine()
    slsqp, keys = run_slsqp(FEW), keys_with(work.SITES)
    few, every = (in_fresh_process(run_jaxint, count) for count in (FEW, work.SITES))
    (evaluation_seconds,) = median_seconds(lambda: formula_percent(keys, work.LEVELS_DB))
    print_table(
        ["Method", "Sites", "ms", "Steps", "Mean, dB", "Limit used, %", "Compile, s", "Peak MB"],
        [
            [
                name,
                f"{len(run.backoffs_db)}",
                f"{1000 * run.seconds:.0f}",
                f"{run.steps}",
                f"{run.backoffs_db.mean():.4f}",
                f"{100 * allowed_used(keys_with(len(run.backoffs_db)), run.backoffs_db).max():.2f}",
                f"{run.compile_seconds:.0f}" if run.compile_seconds else "",
                f"{run.memory_mb:.0f}" if run.memory_mb else "",
            ]
            for name, run in (("SLSQP", slsqp), ("jaxint", few), ("jaxint", every))
        ],
    )
    assert every.memory_mb
    apart_db = abs(few.backoffs_db.mean() - slsqp.backoffs_db.mean())
    print_targets(
        [
            Target("200 sites: times SLSQP's speed", slsqp.seconds / few.seconds, at_least=100),
            Target("200 sites: dB between the optima", apart_db, at_most=0.02),
            Target(
                "every site: cost in SciPy curves", every.seconds / evaluation_seconds, at_most=20
            ),
            Target("every site: peak memory, MB", every.memory_mb, at_most=2000),
        ]
    )


if __name__ == "__main__":
    main()
