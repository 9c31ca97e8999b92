"""Links under rain and interference: batches against Numba, and a long list as a cold command."""

import functools
import os
import subprocess
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import jax.numpy as jnp
import numpy as np
import tomli_w

import jaxint
from benchmarks.commands import Commands
from benchmarks.contest import Contest, Start, findings_of
from benchmarks.findings import Findings, Target, Timing
from benchmarks.measure import SHARED_DATA, is_installed, timed
from jaxint.bench.measuring import in_fresh_process
from jaxint.studies.traced import criteria_table, for_entries
from reference import Floats, link_degradation as reference

LINKS, CHECKED, PLACES, DISHES, SAMPLES = 1000, 3, 16, 4, 16_384
CRITERIA = {"throughput_loss_percent": 3.0, "added_unavailability_percent": 0.1}
SHELL = {
    "altitude_km": 550.0,
    "inclination_deg": 53.0,
    "count": 1584,
    "planes": 72,
    "phasing": 1,
    "eirp_dbw_hz": -52.0,
    "least_elevation_deg": 25.0,
    "most_transmitting": 4,
}
_FCC_LINKS = SHARED_DATA / "links/fcc-26-26-reference-links.csv"
_MEMORY = """
import resource, subprocess, sys
subprocess.run(sys.argv[1:], check=True, capture_output=True)
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""


def links(places: int, dishes: int) -> dict[str, Any]:
    """Invented Ku-band links; `dishes` neighbours in the list share a place."""
    random, count = np.random.default_rng(0), places * dishes
    diameter_m = random.uniform(0.65, 3.5, count)
    peak_dbi = 20 * np.log10(diameter_m * 12 / 0.2998) + 8
    by_place = {"lat_deg": (25, 45), "lon_deg": (-115, -85), "rain_rate_mm_h": (40, 90)}
    return {key: random.uniform(*ends, places).repeat(dishes) for key, ends in by_place.items()} | {
        "height_m": 0.0,
        "gso_longitude_deg": -100.0,
        "frequency_ghz": 12.0,
        "eirp_dbw": random.uniform(85, 88, count) - peak_dbi,
        "bandwidth_khz": 36_000.0,
        "diameter_m": diameter_m,
        "peak_gain_dbi": peak_dbi,
        "noise_temperature_k": 160.0,
        "internal_ci_db": 24.0,
        "threshold_db": 0.0,
        "acm": True,
        "rain_height_km": 4.0,
    }


def keys_of(has_shell: bool) -> dict[str, Any]:
    keys = {"model": "link-degradation", "criteria": CRITERIA}
    if has_shell:
        return keys | {"link": links(PLACES, DISHES), "constellation": SHELL}
    levels_db = np.linspace(-30, 10, 128)
    chances = np.exp(-0.5 * ((levels_db + 16) / 6) ** 2)
    interference = {"i_over_n_db": levels_db, "probability": chances / chances.sum()}
    return keys | {"link": links(LINKS, 1), "interference": interference}


def batch(has_shell: bool) -> Callable[[], Any]:
    """Under a shell, each scenario is the list of the dishes at one place."""

    def judged(scenario: Any) -> Any:
        def of_link(entry: Any, curve: Any) -> Any:
            figures = entry.summary(curve)
            return jnp.hstack(
                [*(figures[key] for key in CRITERIA), criteria_table(entry, curve)[3]]
            )

        return for_entries(of_link, scenario, scenario.curve())

    keys, shape = keys_of(has_shell), (PLACES, DISHES) if has_shell else (LINKS,)
    columns = {key: x.reshape(shape) for key, x in keys["link"].items() if np.ndim(x)}
    first = jaxint.load(keys | {"link": keys["link"] | {key: x[0] for key, x in columns.items()}})
    values = {f"link.{key}": column for key, column in columns.items()}
    return lambda: jaxint.batch(judged, first, values).reshape(-1, 2 * len(CRITERIA))


def peers(has_shell: bool) -> dict[str, Start]:
    from benchmarks.peers.link_numba import under_distribution, under_shell

    peer = functools.partial(under_shell, samples=SAMPLES) if has_shell else under_distribution
    return {"Numba": lambda: functools.partial(peer, keys_of(has_shell))}


def converged() -> Floats:
    from benchmarks.peers.link_numba import under_shell

    return under_shell(keys_of(has_shell=True), 32 * SAMPLES, seed=1)


def _by_reference(has_shell: bool, index: int) -> list[float]:
    keys = keys_of(has_shell)
    link = {key: value[index] if np.ndim(value) else value for key, value in keys["link"].items()}
    if has_shell:
        times_s = np.random.default_rng(0).uniform(0, 3e7, SAMPLES)
        levels_db = reference.drawn_i_over_n_db(link, SHELL, times_s)
        keys["interference"] = reference.as_distribution(levels_db)
    figures = reference.figures(keys | {"link": link})
    return [figures[key] for key in CRITERIA]


def error_percent(exact: Floats, found: Floats) -> float:
    """The largest relative error in the figures, and in the margins as ratios of power."""
    found = found[: len(exact), : exact.shape[1]]
    errors = [found[:, :2] / exact[:, :2] - 1, 10 ** ((found[:, 2:] - exact[:, 2:]) / 10) - 1]
    return 100 * float(np.abs(np.hstack(errors)).max())


def _cold_command() -> Findings:
    found = Findings()
    link, what = {key: np.asarray(x).tolist() for key, x in links(82, 4).items()}, "invented links"
    if _FCC_LINKS.exists() and is_installed("itur"):
        link, what = {"file": str(_FCC_LINKS)}, "links of the FCC"
    shell = SHELL | {"eirp_dbw_hz": -42.0, "exclusion_angle_deg": 3.0}
    keys = keys_of(has_shell=True) | {"link": link, "constellation": shell}
    with tempfile.TemporaryDirectory() as folder:
        commands, path = Commands(Path(folder)), Path(folder) / "links.toml"
        path.write_text(tomli_w.dumps(keys), encoding="utf-8")
        cold = commands.run("run", "links", is_cold=True)
        command = [sys.executable, "-c", _MEMORY, sys.executable, "-m", "jaxint", "run", str(path)]
        settings = os.environ | {"JAX_ENABLE_COMPILATION_CACHE": "false"}
        peak = int(subprocess.run(command, check=True, capture_output=True, env=settings).stdout)
    work = f"cold run of 328 {what} under 1 584 satellites"
    found.targets += [
        Target(f"In imports of JAX: {work}", cold, at_most=20),
        Target(f"Peak MB: {work}", peak / (1e6 if sys.platform == "darwin" else 1e3), at_most=2000),
    ]
    return found


def _contest(work: str, has_shell: bool, exact: Floats, tolerances: tuple[float, float]) -> Contest:
    start, others = functools.partial(batch, has_shell), functools.partial(peers, has_shell)
    size, error = PLACES * DISHES if has_shell else LINKS, functools.partial(error_percent, exact)
    return Contest(f"{work}, two figures and their margins", size, start, others, error, tolerances)


def measure() -> Findings:
    seconds, exact = timed(lambda: np.array([_by_reference(False, at) for at in range(CHECKED)]))
    contest = _contest("link-degradation: 128 values of I/N", False, exact, (1, 0.5))
    found = findings_of(contest, Timing("NumPy, figures alone", seconds / CHECKED, 0, None))
    work = "link-degradation under 1 584 satellites: four links a place"
    contest = _contest(work, True, in_fresh_process(converged), (2, 2))
    seconds, _ = timed(lambda: _by_reference(True, 0))
    usual = Timing("NumPy at as many random instants, figures alone", seconds, 0, None)
    found.add(findings_of(contest, usual))
    found.add(_cold_command())
    return found
