"""Long-run statistics: against stepping through time, the same sampling in Numba, and at scale."""

import functools
import warnings
from collections.abc import Callable
from typing import Any

import jax
import numpy as np

import jaxint
from benchmarks.contest import Contest, Start, findings_of
from benchmarks.findings import Findings, Run, Target, Timing
from benchmarks.measure import median_seconds, timed, use_precision
from jaxint.backend.memory import peak_memory_mb
from jaxint.bench.measuring import in_fresh_process
from reference import Floats, Keys

TOLERANCE_DB, SAMPLES, CONVERGED_SAMPLES = 0.2, 32_768, 2**20
PERCENTS = np.geomspace(50, 0.001, 15)
# The first is the station that "orbits" is timed at.
LATS_DEG = np.linspace(35, -35, 8)
KEYS: dict[str, Any] = {
    "model": "ngso-downlink",
    "method": "long-run",
    "frequency_ghz": 11.7,
    "quantity": "epfd",
    "constellation": {
        "altitude_km": 550.0,
        "inclination_deg": 53.0,
        "count": 1584,
        "planes": 72,
        "phasing": 1,
        "eirp_dbw_hz": -75.0,
        "least_elevation_deg": 25.0,
        "most_transmitting": 4,
    },
    "station": {
        "lat_deg": 35.0,
        "lon_deg": 10.0,
        "gso_longitude_deg": 25.0,
        "antenna": {"pattern": "S.1428", "diameter_m": 3.0},
    },
    "long_run": {"samples": SAMPLES},
}
# Each step, or None for the default, with the most days that are tried at it.
_STEPS_S = {None: 1.5, 4: 24, 10: 40}
_SHELLS = ((1875, 75), (30_000, 300))


def converged_db() -> Floats:
    from benchmarks.peers.long_run_numba import levels_exceeded_db

    return levels_exceeded_db(KEYS, LATS_DEG, PERCENTS, CONVERGED_SAMPLES, seed=1)


def error_db(exact_db: Floats, found_db: Floats) -> float:
    return float(np.abs(found_db - exact_db).max())


def batch() -> Callable[[], Any]:
    def curve(scenario: Any) -> Any:
        return jaxint.level_exceeded(scenario, PERCENTS)

    return functools.partial(jaxint.batch, curve, jaxint.load(KEYS), {"station.lat_deg": LATS_DEG})


def peers() -> dict[str, Start]:
    from benchmarks.peers.long_run_numba import levels_exceeded_db

    return {"Numba": lambda: lambda: levels_exceeded_db(KEYS, LATS_DEG, PERCENTS, SAMPLES)}


def sampled(changes: Keys, exact_db: Floats | None = None) -> Timing:
    use_precision(64)
    load_s, scenario = timed(lambda: jaxint.load({**KEYS, **changes}))
    first_s, found_db = timed(lambda: jaxint.level_exceeded(scenario, PERCENTS))
    (seconds,) = median_seconds(lambda: jaxint.level_exceeded(scenario, PERCENTS), repeats=3)
    error = None if exact_db is None else error_db(exact_db, np.asarray(found_db))
    setup_s = max(load_s + first_s - seconds, 0)
    return Timing('jaxint, "long-run"', seconds, setup_s, error, peak_memory_mb())


def stepped(step_s: int | None, exact_db: Floats) -> Timing:
    """The shortest start of a run that happens to be within the tolerance; else the whole run.

    That favours "orbits": a longer part may be outside it again, and only the series is timed.
    """
    use_precision(64)
    warnings.simplefilter("ignore", jaxint.InputWarning)
    days = _STEPS_S[step_s]
    orbits = {"duration_s": round(86_400 * days)} | ({"step_s": step_s} if step_s else {})
    load_s, scenario = timed(lambda: jaxint.load(KEYS | {"method": "orbits", "orbits": orbits}))
    series = jax.jit(lambda run: run.time_series()[1])
    compile_s, program = timed(lambda: series.lower(scenario).compile())
    seconds, series_db = timed(lambda: np.asarray(program(scenario)))
    for part in np.geomspace(1 / 32, 1, 16):
        found_db = np.percentile(series_db[: round(part * len(series_db))], 100 - PERCENTS)
        if (error := error_db(exact_db, found_db)) <= TOLERANCE_DB:
            break
    step = f"{step_s} s" if step_s else "its default step"
    name, is_cut_short = f'"orbits" at {step}, for {part * days:.3g} d', error > TOLERANCE_DB
    return Timing(name, part * seconds, load_s + compile_s, error, is_unfinished=is_cut_short)


def _scaling() -> Findings:
    runs: dict[str, Run] = {}
    for count, planes in _SHELLS:
        shell = KEYS["constellation"] | {"count": count, "planes": planes}
        timing = in_fresh_process(sampled, {"constellation": shell, "long_run": {}})
        runs[f"jaxint, {count:,} satellites"] = timing.run()
    least, *_, most = runs.values()
    growth = most.seconds / least.seconds / (_SHELLS[-1][0] / _SHELLS[0][0])
    targets = [
        Target('"long-run": peak MB for 30 000 satellites', most.memory_mb, at_most=2000),
        Target('"long-run": growth of the time over that of the satellites', growth, at_most=1),
    ]
    return Findings({'ngso-downlink, "long-run" at default settings': runs}, targets)


def measure() -> Findings:
    exact_db = in_fresh_process(converged_db)
    single = in_fresh_process(sampled, {}, exact_db[0])
    usual, *coarser = (in_fresh_process(stepped, step_s, exact_db[0]) for step_s in _STEPS_S)
    work = 'ngso-downlink, "long-run": 1 584 satellites, the curve to 0.2 dB (errors in dB)'
    error = functools.partial(error_db, exact_db)
    contest = Contest(work, len(LATS_DEG), batch, peers, error, (TOLERANCE_DB, TOLERANCE_DB))
    found = findings_of(contest, usual, *coarser, single)
    best = min(coarser, key=lambda timing: timing.seconds)
    for timing, which, aim in ((usual, "default", 100), (best, "best", 10)):
        name = f'"long-run": times sooner than "orbits" at its {which} step, once compiled'
        bound = ", at least" if timing.is_unfinished else ""
        found.targets.append(Target(name + bound, timing.seconds / single.seconds, at_least=aim))
    found.targets.append(Target('"long-run": error in dB', single.error, at_most=TOLERANCE_DB))
    found.notes.append(
        f'The errors of "long-run" and "orbits" are the largest at {len(PERCENTS)} percents '
        f"from 50 to 0.001, against {CONVERGED_SAMPLES:,} states in Numba. A run that is outside "
        f"{TOLERANCE_DB} dB was cut short, so its time is a bound from below."
    )
    found.add(_scaling())
    return found
