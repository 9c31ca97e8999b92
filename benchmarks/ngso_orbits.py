"""Runs through time, of a Walker shell and of real satellites, against the same cubics in Numba."""

import functools
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any, cast

import numpy as np
from sgp4.api import WGS72, Satrec
from sgp4.exporter import export_tle

import jaxint
from benchmarks.batches import DAY_S, ORBITS, stepped_keys
from benchmarks.contest import Contest, Start, findings_of
from benchmarks.findings import Findings, Timing
from benchmarks.measure import SHARED_DATA, timed
from benchmarks.ngso_exact import LEVELS_DB, simulated_percent
from benchmarks.peers import orbits_sgp4
from jaxint.bench.measuring import in_fresh_process
from reference import Floats, Keys
from reference.ngso_downlink import walker_km

CHECKED = [2, 13]
# SGP4 at every step is timed on the start of the day.
SGP4_STEPS = 7200
_ONEWEB = SHARED_DATA / "orbits/oneweb.tle"


def _at_latitude(lat_deg: float) -> Keys:
    return ORBITS.keys | {"station": ORBITS.keys["station"] | {"lat_deg": lat_deg}}


def walker_peers() -> dict[str, Start]:
    from benchmarks.peers import kernels, orbits_numba

    def curves(lats_deg: Floats) -> Floats:
        knots_s, shell = np.arange(0, DAY_S + 1, orbits_sgp4.KNOT_S), ORBITS.keys["constellation"]
        before_km, after_km = (walker_km(shell, knots_s + shift_s) for shift_s in (-0.05, 0.05))
        states = np.dstack([(before_km + after_km) / 2, (after_km - before_km) / 0.1])
        states = kernels.in_precision(states.swapaxes(1, 2))
        series = (orbits_numba.series_db(_at_latitude(lat_deg), states) for lat_deg in lats_deg)
        return np.array([orbits_numba.exceedance_percent(run_db, LEVELS_DB) for run_db in series])

    return {"Numba": lambda: ORBITS.given_to(curves)}


def count_error(exact: Floats, percent: Floats) -> float:
    """Where at least 500 steps count, so that one step that rounds across a level is no error."""
    matters = exact / 100 * DAY_S / ORBITS.keys["orbits"]["step_s"] >= 500
    return 100 * np.abs(percent[CHECKED][matters] / exact[matters] - 1).max()


def _walker() -> Findings:
    times_s = np.arange(0, DAY_S, ORBITS.keys["orbits"]["step_s"])
    checked = [_at_latitude(*ORBITS.changes(index).values()) for index in CHECKED]
    seconds, exact = timed(lambda: np.array([simulated_percent(keys, times_s) for keys in checked]))
    name, error = (
        'ngso-downlink, "orbits": 48 satellites, a day at 0.4 s',
        functools.partial(count_error, exact),
    )
    return findings_of(
        Contest(name, ORBITS.size(), ORBITS.call, walker_peers, error),
        Timing("Every satellite at every step, in NumPy", seconds / len(CHECKED)),
    )


def _generated(folder: str) -> Path:
    """As many satellites as OneWeb's, in like orbits."""
    lines = []
    for number in range(651):
        orbit, (slot, plane) = Satrec(), divmod(number, 12)
        angles = np.radians([0, 87.9, 6.5 * slot])
        orbit.sgp4init(WGS72, "i", number + 1, 27_000, 0, 0, 0, 1e-4, *angles, 0.0574, plane / 4)
        lines += [f"SATELLITE {number}", *export_tle(orbit)]
    (path := Path(folder, "generated.tle")).write_text("\n".join(lines))
    return path


def start_unix_s(keys: Keys) -> float:
    return cast(Any, jaxint.load(keys)).constellation.ephemeris.start_unix_s


def from_file(keys: Keys) -> Callable[[], Any]:
    return lambda: cast(Any, jaxint.load(keys)).time_series()[1]


def real_peers(keys: Keys, start_s: float) -> dict[str, Start]:
    from benchmarks.peers.orbits_numba import series_db

    def series() -> Floats:
        return series_db(
            keys, orbits_sgp4.states_at_knots(keys["constellation"]["file"], start_s, DAY_S)
        )

    return {"SGP4 at knots, and Numba": lambda: series}


def power_error(exact_db: Floats, series_db: Floats) -> float:
    """The 99.9th percentile, since a satellite on the horizon may round to either side."""
    ratios = 10 ** ((series_db[: len(exact_db)] - exact_db) / 10)
    return 100 * np.percentile(np.abs(ratios - 1), 99.9)


def _real(path: Path) -> Findings:
    keys, found, scale = stepped_keys(1, file=path), Findings(), DAY_S // SGP4_STEPS
    start_s = in_fresh_process(start_unix_s, keys)

    def at_every_step(propagator: Callable[[Path], orbits_sgp4.Propagate]) -> tuple[float, Floats]:
        propagate, times_s = propagator(path), start_s + np.arange(float(SGP4_STEPS))
        seconds, series_db = timed(lambda: orbits_sgp4.series_db(keys, propagate, times_s))
        return seconds * scale, series_db

    seconds, exact_db = at_every_step(orbits_sgp4.by_sgp4)
    usual, error = (
        [Timing("SGP4 at every step, and NumPy", seconds)],
        functools.partial(power_error, exact_db),
    )
    if found.has("cysgp4"):
        seconds, series_db = at_every_step(orbits_sgp4.by_cysgp4)
        usual.append(Timing("cysgp4 at every step, and NumPy", seconds, error=error(series_db)))
    kind = "OneWeb" if path == _ONEWEB else "generated"
    name = f"ngso-downlink, from a file to a series: 651 {kind} satellites, a day at 1 s"
    starts = functools.partial(from_file, keys), functools.partial(real_peers, keys, start_s)
    found.add(findings_of(Contest(name, 1, *starts, error), *usual))
    found.notes.append(
        f"The times of SGP4 at every step are {scale} times those of {SGP4_STEPS:,} steps."
    )
    return found


def measure() -> Findings:
    found = _walker()
    with tempfile.TemporaryDirectory() as folder:
        found.add(_real(_ONEWEB if _ONEWEB.exists() else _generated(folder)))
    return found
