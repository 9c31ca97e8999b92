"""`ngso-sharing` to 0.2 dB, from 50 % to 0.001 % of the time, against stepping in NumPy."""

import functools
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
import tomli_w

import jaxint
from benchmarks.commands import Commands
from benchmarks.findings import Findings, Run, Target
from benchmarks.long_run import PERCENTS, TOLERANCE_DB
from benchmarks.measure import median_seconds, timed, use_precision
from jaxint.bench.measuring import in_fresh_process
from reference.ngso_sharing import sampled

_TIMED_STEPS, _CONVERGED_SAMPLES = 20_000, 2**20
_ANY = {"least_elevation_deg": 25.0, "selection": "random"}
_WANTED = {"altitude_km": 1200.0, "inclination_deg": 87.9, "count": 648, "planes": 18}
_INTERFERER = {"altitude_km": 550.0, "inclination_deg": 53.0, "count": 1584, "planes": 72}


def _keys(diameter_m: float) -> dict[str, Any]:
    antenna = {"pattern": "S.1428", "diameter_m": diameter_m}
    return {
        "model": "ngso-sharing",
        "frequency_ghz": 20.0 if diameter_m < 0.6 else 11.7,
        "wanted": _WANTED | _ANY | {"walker": "star"},
        "constellation": _INTERFERER | _ANY | {"eirp_dbw_hz": -50.0, "most_transmitting": 1},
        "station": {
            "lat_deg": 40.0,
            "lon_deg": 0.0,
            "noise_temperature_k": 200.0,
            "antenna": antenna,
        },
        "limits": [{"level_db": -12.2, "percent": 1.0}],
    }


def _own(diameters_m: list[float]) -> list[tuple[Run, float]]:
    """Each run, and the steps that bring every level within the tolerance two times in three."""
    use_precision(64)
    found, first_s = [], 0.0
    for keys in map(_keys, diameters_m):
        curve = functools.partial(jaxint.level_exceeded, jaxint.load(keys), PERCENTS)
        seconds, levels_db = timed(lambda curve=curve: np.asarray(curve()))  # type: ignore[misc]
        first_s = first_s or seconds
        fine = jaxint.load(keys | {"long_run": {"samples": _CONVERGED_SAMPLES, "seed": 1}})
        exact_db = np.asarray(jaxint.level_exceeded(fine, PERCENTS))
        below, above = jaxint.exceedance(fine, exact_db + np.array([[-1], [1]]) * TOLERANCE_DB)
        steps = (PERCENTS * (100 - PERCENTS) / ((below - above) / 2) ** 2).max()
        run = Run(median_seconds(curve)[0], np.abs(levels_db - exact_db).max(), first_s)
        found.append((run, float(steps)))
    return found


def measure() -> Findings:
    found, diameters_m = Findings(), [0.3, 0.6, 3.0]
    step_s = timed(lambda: sampled(_keys(0.6), _TIMED_STEPS))[0] / _TIMED_STEPS
    for diameter_m, (run, steps) in zip(
        diameters_m, in_fresh_process(_own, diameters_m), strict=True
    ):
        label = f"648 and 1 584 satellites into {diameter_m:g} m"
        found.works[f"{label} (errors in dB)"] = {
            f"NumPy, {steps:,.0f} steps, scaled from {_TIMED_STEPS:,}": Run(steps * step_s),
            'jaxint, "long-run"': run,
        }
        found.targets += [
            Target(f"{label}: times as soon as NumPy", steps * step_s / run.seconds, 100),
            Target(f"{label}: jaxint's error in dB", run.error, at_most=TOLERANCE_DB),
        ]
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "sharing.toml").write_text(tomli_w.dumps(_keys(0.6)), encoding="utf-8")
        cold = Commands(Path(folder)).run("run", "sharing", is_cold=True)
    found.targets.append(Target("A cold run of ngso-sharing, in imports", cold, at_most=6))
    return found
