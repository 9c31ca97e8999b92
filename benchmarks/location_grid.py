"""256 location grids in one `jit(vmap(...))` call, against the Report's Monte Carlo.

Run with `python -m benchmarks.location_grid`, on a machine that is otherwise idle.
"""

import functools
import itertools
import tomllib
from typing import Any, NamedTuple

import jax
import numpy as np
from jax import Array

import jaxint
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
from benchmarks.peers.grid_annex import annex_percent, draw
from jaxint.files.examples import example_text
from reference import Floats

KEYS = tomllib.loads(example_text("location-grid"))
VARIED = {
    "grid.spacing_km": np.linspace(5, 50, 8),
    "backoff_db": np.linspace(0, 0.3, 8),
    "victim.longitude_deg": np.linspace(-103.4, -102.4, 4),
}
SCENARIOS = np.array(list(itertools.product(*VARIED.values())))
CHECKED = slice(None, None, 33)
LEVELS_DB = np.linspace(-0.4, 0.4, 9)
SEEDS = 6
TRUE_SAMPLES = 2**23
TRIAL_PLACES = 50_000


class Run(NamedTuple):
    """`seconds` is for one scenario, and `error` is the root mean square, in percent of time."""

    seconds: float
    error: float
    compile_seconds: float | None = None
    memory_mb: float | None = None


def _varied(scenario: Any, values: Array) -> Any:
    return jaxint.replace(scenario, dict(zip(VARIED, values, strict=True)))


def _curve(scenario: Any, values: Array) -> Array:
    return jaxint.exceedance(_varied(scenario, values), LEVELS_DB)


def _error(percent: Any, truth: Floats) -> float:
    return float(np.sqrt(np.mean((np.array(percent) - truth) ** 2)))


def true_percent() -> Floats:
    jax.config.update("jax_enable_x64", True)
    scenario = jaxint.load(KEYS | {"monte_carlo": {"samples": TRUE_SAMPLES, "seed": SEEDS}})
    return np.array([_curve(scenario, values) for values in SCENARIOS[CHECKED]])


def run_jaxint(bits: int, truth: Floats) -> Run:
    jax.config.update("jax_enable_x64", bits == 64)
    arguments = scenario, _ = jax.device_put((jaxint.load(KEYS), SCENARIOS))
    batched = jax.jit(jax.vmap(_curve, in_axes=(None, 0)))
    compile_seconds, compiled = timed(lambda: batched.lower(*arguments).compile())
    (seconds,) = median_seconds(lambda: compiled(*arguments).block_until_ready(), repeats=3)
    memory_mb = peak_memory_mb()

    @jax.jit
    def with_key(key: Array, values: Array) -> Array:
        return _varied(scenario, values).simulate(key).exceedance(LEVELS_DB)

    percent = [
        [with_key(jax.random.key(seed), values) for values in SCENARIOS[CHECKED]]
        for seed in range(1, SEEDS)
    ]
    error = _error([compiled(*arguments)[CHECKED], *percent], truth)
    return Run(seconds / len(SCENARIOS), error, compile_seconds, memory_mb)


def run_annex(places: int, seeds: int, truth: Floats) -> Run:
    """The draws serve every scenario, so their time is not counted."""
    percent, seconds = [], []
    for seed in range(seeds):
        drawn = draw(KEYS, places, np.random.default_rng(seed))
        for spacing_km, backoff_db, longitude_deg in SCENARIOS[CHECKED]:
            keys = KEYS | {"grid": {"spacing_km": spacing_km}, "backoff_db": backoff_db}
            keys["victim"] = keys["victim"] | {"longitude_deg": longitude_deg}
            took, curve = timed(functools.partial(annex_percent, keys, drawn, LEVELS_DB))
            seconds.append(took)
            percent.append(curve)
    return Run(float(np.median(seconds)), _error(np.reshape(percent, (-1, *truth.shape)), truth))


def main() -> None:
    print_machine()
    truth = in_fresh_process(true_percent)
    runs = {f"jaxint, float{bits}": in_fresh_process(run_jaxint, bits, truth) for bits in (32, 64)}
    trial = run_annex(TRIAL_PLACES, 5 * SEEDS, truth)
    places = round(TRIAL_PLACES * (trial.error / max(run.error for run in runs.values())) ** 2)
    annex = run_annex(places, SEEDS, truth)
    print_table(
        ["Method", "ms a scenario", "Error, % of time", "Compile, s", "Peak MB"],
        [
            [
                name,
                f"{1000 * run.seconds:.1f}",
                f"{run.error:.3f}",
                f"{run.compile_seconds:.1f}" if run.compile_seconds else "",
                f"{run.memory_mb:.0f}" if run.memory_mb else "",
            ]
            for name, run in (
                {f"Annex, {TRIAL_PLACES} places": trial, f"Annex, {places} places": annex} | runs
            ).items()
        ],
    )
    targets = []
    for name, run in runs.items():
        assert run.memory_mb
        targets += [
            Target(f"{name}: times the Annex's speed", annex.seconds / run.seconds, at_least=50),
            Target(f"{name}: peak memory, MB", run.memory_mb, at_most=2000),
        ]
    print_targets(targets)


if __name__ == "__main__":
    main()
