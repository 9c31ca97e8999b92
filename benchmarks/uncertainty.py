"""Margins under uncertain inputs: their error, the time to the first answer, and the memory."""

import tempfile
from pathlib import Path
from typing import Any

import numpy as np
import tomli_w

import jaxint
from benchmarks import vsat_work
from benchmarks.commands import Commands
from benchmarks.findings import Findings, Target, figure
from benchmarks.measure import timed, use_precision
from jaxint.backend.memory import peak_memory_mb
from jaxint.bench.measuring import in_fresh_process

PLAIN_DRAWS = 65_536
_SEEDS = 8
_POINTING, _DIAMETER = "terminals.0.pointing_sigma_deg", "terminals.0.antenna.diameter_m"
_INPUTS = [
    {"key": _POINTING, "distribution": "uniform", "low": 0.25, "high": 0.55},
    {"key": _DIAMETER, "distribution": "normal", "sigma": 0.03},
    {"key": "victim.longitude_deg", "distribution": "uniform", "low": -62.1, "high": -61.9},
]


def _nominal_keys() -> dict[str, Any]:
    keys = vsat_work.network_keys()
    keys.pop("report", None)
    dish = {"pattern": "F.1245", "diameter_m": 1.2}
    return keys | {
        "relative_to": "noise",
        "victim": keys["victim"] | {"noise_temperature_k": 600.0},
        "terminals": [{"antenna": dish, "eirp_dbw_hz": -7.0, "pointing_sigma_deg": 0.4}],
        "regions": [{key: values.tolist() for key, values in keys["regions"][0].items()}],
        "limits": [{"level_db": -12.2, "percent": 20.0}, {"level_db": -6.0, "percent": 0.1}],
    }


def _plain_margins_db() -> np.ndarray:
    """From NumPy's own draws and quantile, which share no code with the table's."""
    use_precision(64)
    random = np.random.default_rng(0)
    values = {
        _POINTING: random.uniform(0.25, 0.55, PLAIN_DRAWS),
        _DIAMETER: random.normal(1.2, 0.03, PLAIN_DRAWS),
        "victim.longitude_deg": random.uniform(-62.1, -61.9, PLAIN_DRAWS),
    }
    margins_db = jaxint.batch(jaxint.margins, jaxint.load(_nominal_keys()), values)
    return np.percentile(margins_db, 5, axis=0)


def _margins_and_memory() -> tuple[np.ndarray, float, float, float]:
    """The margins by seed, the seconds of a run, and the peak MB before and after a long one."""
    use_precision(64)
    scenario = jaxint.load(_nominal_keys() | {"uncertainty": {"inputs": _INPUTS}})

    def margins_db(**changes: int) -> list[float]:
        keys = {f"uncertainty.{key}": value for key, value in changes.items()}
        verdicts = jaxint.evaluate(jaxint.replace(scenario, keys)).verdicts
        return [verdict.margin_db for verdict in verdicts]

    by_seed_db = np.array([margins_db(seed=seed, variance_draws=0) for seed in range(_SEEDS)])
    seconds, before_mb = timed(margins_db)[0], peak_memory_mb()
    margins_db(draws=16_384, variance_draws=0)
    return by_seed_db, seconds, before_mb, peak_memory_mb()


def measure() -> Findings:
    plain_db = in_fresh_process(_plain_margins_db)
    by_seed_db, seconds, before_mb, after_mb = in_fresh_process(_margins_and_memory)
    with tempfile.TemporaryDirectory() as name:
        commands, keys = Commands(Path(name)), _nominal_keys()
        sites = np.column_stack([*keys["regions"][0].values()])
        np.savetxt(Path(name, "sites.csv"), sites, "%.5f", ",", header="lat,lon", comments="")
        keys |= {"regions": [{"file": "sites.csv"}], "uncertainty": {"inputs": _INPUTS}}
        Path(name, "uncertain.toml").write_text(tomli_w.dumps(keys), encoding="utf-8")
        cold, again = (commands.run("run", "uncertain", is_cold=cold) for cold in (True, False))
        optimum = commands.run("optimise", "uncertain", "--minimise", "backoff_db", is_cold=True)
    error = f"Uncertain inputs: dB from {PLAIN_DRAWS} plain draws, the worst of {_SEEDS} seeds"
    targets = [
        Target(error, np.abs(by_seed_db - plain_db).max(), at_most=0.1),
        Target("In imports of JAX: cold run with uncertain inputs", cold, at_most=6),
        Target("In imports of JAX: that run again", again),
        Target("In imports of JAX: its least back-off, cold", optimum, at_most=15),
        Target(
            "Peak memory with 16 times the draws, as a ratio", after_mb / before_mb, at_most=1.1
        ),
    ]
    notes = [
        f"The plain draws give margins of {plain_db.round(3).tolist()} dB with 95 % confidence. "
        f"Once compiled, a run with its shares of the variance takes {figure(seconds, 2)} s."
    ]
    return Findings(targets=targets, notes=notes)
