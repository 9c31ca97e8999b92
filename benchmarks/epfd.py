"""The epfd of 1 584 satellites to 0.2 dB: `"long-run"` against pycraf with cysgp4."""

import tempfile
from pathlib import Path
from typing import Any

import numpy as np
import tomli_w

import jaxint
from benchmarks.commands import Commands
from benchmarks.findings import Findings, Run, Target
from benchmarks.long_run import CONVERGED_SAMPLES, KEYS, PERCENTS, TOLERANCE_DB, sampled
from benchmarks.measure import timed, use_precision
from jaxint.bench.measuring import in_fresh_process
from reference import Floats

# So far apart, steps are nearly independent, which is stepping's quickest way to an accuracy.
TIMED_STEPS, STEP_S = 20_000, 97.0
_LEAST_COUNTED = 200


def _keys(diameter_m: float) -> dict[str, Any]:
    """pycraf has no S.1428."""
    antenna = {"pattern": "F.699", "diameter_m": diameter_m}
    return KEYS | {"station": KEYS["station"] | {"antenna": antenna}}


def _converged(keys: dict[str, Any]) -> tuple[Floats, float]:
    """The levels, and the steps after which each is within the tolerance two times in three."""
    use_precision(64)
    scenario = jaxint.load(keys | {"long_run": {"samples": CONVERGED_SAMPLES, "seed": 1}})
    levels_db = np.asarray(jaxint.level_exceeded(scenario, PERCENTS))
    below, above = jaxint.exceedance(scenario, levels_db + np.array([[-1], [1]]) * TOLERANCE_DB)
    variances = PERCENTS * (100 - PERCENTS)
    return levels_db, float((variances / ((below - above) / 2) ** 2).max())


def measure() -> Findings:
    found = Findings()
    if not (found.has("pycraf") and found.has("cysgp4")):
        return found
    from benchmarks.peers.epfd_pycraf import epfd_db

    for diameter_m in (0.6, 3.0):
        keys, label = _keys(diameter_m), f"epfd of 1 584 satellites into {diameter_m:g} m"
        exact_db, steps = in_fresh_process(_converged, keys)
        own = in_fresh_process(sampled, keys, exact_db)
        seconds, series_db = timed(lambda k=keys: epfd_db(k, STEP_S * np.arange(TIMED_STEPS)))  # type: ignore[misc]
        is_counted = PERCENTS / 100 * TIMED_STEPS >= _LEAST_COUNTED
        gap_db = np.abs(np.percentile(series_db, 100 - PERCENTS) - exact_db)[is_counted].max()
        peer_s = seconds * steps / TIMED_STEPS
        with tempfile.TemporaryDirectory() as folder:
            Path(folder, "epfd.toml").write_text(tomli_w.dumps(keys), encoding="utf-8")
            cold_s = Commands(Path(folder)).seconds("run", "epfd")
        found.works[f"{label} (errors in dB)"] = {
            f"pycraf with cysgp4, {steps:,.0f} steps, scaled from {TIMED_STEPS:,}": Run(peer_s),
            "jaxint run, a cold command": Run(cold_s),
            own.method: own.run(),
        }
        found.targets += [
            Target(f"{label}: a cold command, times as soon as pycraf", peer_s / cold_s, 1),
            Target(f"{label}: jaxint's error in dB", own.error, at_most=TOLERANCE_DB),
            Target(f"{label}: dB between the two, where pycraf has counted enough", gap_db),
        ]
    return found
