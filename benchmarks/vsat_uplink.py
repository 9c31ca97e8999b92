"""1 024 uplink scenarios in one `jit(vmap(...))` call, against SciPy, Numba and Monte Carlo.

Run with `python -m benchmarks.vsat_uplink`, on a machine that is otherwise idle.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import numpy as np
from jax import Array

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
    worst_error_percent,
)
from benchmarks.peers.vsat_scipy import formula_percent, monte_carlo_percent
from reference import Floats

CHECKED = 24
DRAWS = 1_000_000


class Run(NamedTuple):
    """`seconds` is for one scenario. `percent` holds the first few curves."""

    seconds: float
    percent: Floats
    compile_seconds: float | None = None
    memory_mb: float | None = None


def _curve(scenario: Any) -> Array:
    return jaxint.exceedance(scenario, work.LEVELS_DB)


def _gradient(scenario: Any) -> Any:
    return jax.grad(lambda each: _curve(each).sum())(scenario)


def _batch(
    function: Callable[[Any], Any], scenario: Any, count: int
) -> tuple[float, Callable[[], Any]]:
    """The seconds to trace and compile, and the call. The scenario is not baked in."""

    def varied(scenario: Any, longitude_deg: Array, sigma_deg: Array) -> Any:
        changes = {
            "victim.longitude_deg": longitude_deg,
            "terminals.*.pointing_sigma_deg": sigma_deg,
        }
        return function(jaxint.replace(scenario, changes))

    arguments = jax.device_put((scenario, work.LONGITUDES_DEG[:count], work.SIGMAS_DEG[:count]))
    batched = jax.jit(jax.vmap(varied, in_axes=(None, 0, 0)))
    seconds, compiled = timed(lambda: batched.lower(*arguments).compile())
    return seconds, lambda: jax.block_until_ready(compiled(*arguments))


def _loaded(bits: int, sites: int = work.SITES, bins: int = 64) -> Any:
    jax.config.update("jax_enable_x64", bits == 64)
    return jaxint.load(work.network_keys(sites) | {"resolution": {"bins": bins}})


def run_jaxint(bits: int, sites: int = work.SITES, bins: int = 64) -> Run:
    count = work.SCENARIOS if bins else 2 * CHECKED
    compile_seconds, call = _batch(_curve, _loaded(bits, sites, bins), count)
    percent = np.asarray(call())[:CHECKED]
    return Run(median_seconds(call)[0] / count, percent, compile_seconds, peak_memory_mb())


def run_gradient(bits: int) -> tuple[Run, float]:
    """Also the cost in forward passes, timed in turn with them."""
    scenario = _loaded(bits)
    compile_seconds, backward = _batch(_gradient, scenario, work.SCENARIOS)
    assert all(np.isfinite(leaf).all() for leaf in jax.tree.leaves(backward()))
    memory_mb, (_, forward) = peak_memory_mb(), _batch(_curve, scenario, work.SCENARIOS)
    percent, (seconds, forward_seconds) = (
        np.asarray(forward())[:CHECKED],
        median_seconds(backward, forward),
    )
    return Run(
        seconds / work.SCENARIOS, percent, compile_seconds, memory_mb
    ), seconds / forward_seconds


def run_numba() -> Run:
    from benchmarks.peers.vsat_numba import batch_of

    curves = batch_of(work.network_keys(), work.LEVELS_DB)
    compile_seconds, percent = timed(
        lambda: curves(work.LONGITUDES_DEG[:CHECKED], work.SIGMAS_DEG[:CHECKED])
    )
    (seconds,) = median_seconds(lambda: curves(work.LONGITUDES_DEG, work.SIGMAS_DEG))
    return Run(seconds / work.SCENARIOS, percent, compile_seconds)


def run_one_by_one(peer: Callable[..., Floats], *more: Any) -> Run:
    keys = work.network_keys()
    scenarios = [work.scenario_keys(keys, index) for index in range(CHECKED)]
    seconds, percent = timed(lambda: [peer(each, work.LEVELS_DB, *more) for each in scenarios])
    return Run(seconds / CHECKED, np.array(percent))


def main() -> None:
    print_machine("numba")
    kind = "real" if work.has_real_sites() else "generated"
    print(f"{work.SCENARIOS} scenarios, {work.SITES} {kind} sites, 2 classes, 64 levels\n")
    scipy, numba = run_one_by_one(formula_percent), in_fresh_process(run_numba)
    runs = {
        "SciPy, the paper's formula": scipy,
        "NumPy Monte Carlo, 10⁶ draws": run_one_by_one(monte_carlo_percent, DRAWS),
        "Numba, jaxint's algorithm, float64": numba,
        "jaxint, every site, float32": in_fresh_process(run_jaxint, 32, work.SITES, 0),
    }
    targets = []
    for bits, tolerance_percent in ((32, 1.0), (64, 0.5)):
        run, large = (in_fresh_process(run_jaxint, bits, n * work.SITES) for n in (1, 10))
        gradient, passes = in_fresh_process(run_gradient, bits)
        runs |= {f"jaxint, float{bits}": run, f"jaxint with gradient, float{bits}": gradient}
        assert run.compile_seconds and run.memory_mb and large.memory_mb  # noqa: PT018
        targets += [
            each._replace(name=f"float{bits}: {each.name}")
            for each in (
                Target("times SciPy's speed", scipy.seconds / run.seconds, at_least=500),
                Target("times Numba's speed", numba.seconds / run.seconds, at_least=1),
                Target(
                    "worst error, %",
                    worst_error_percent(run.percent, scipy.percent),
                    at_most=tolerance_percent,
                ),
                Target("gradient, in forward passes", passes, at_most=4),
                Target("first compile, s", run.compile_seconds, at_most=5),
                Target("peak memory, MB", run.memory_mb, at_most=1000),
                Target("time for 10 times the sites", large.seconds / run.seconds, at_most=11),
                Target(
                    "memory for 10 times the sites", large.memory_mb / run.memory_mb, at_most=11
                ),
            )
        ]
    print_table(
        ["Method", "ms a scenario", "Times SciPy", "Worst error, %", "Compile, s", "Peak MB"],
        [
            [
                name,
                f"{1000 * run.seconds:.3g}",
                f"{scipy.seconds / run.seconds:.0f}",
                f"{worst_error_percent(run.percent, scipy.percent):.2g}",
                f"{run.compile_seconds:.1f}" if run.compile_seconds else "",
                f"{run.memory_mb:.0f}" if run.memory_mb else "",
            ]
            for name, run in runs.items()
        ],
    )
    print_targets(targets)


if __name__ == "__main__":
    main()
