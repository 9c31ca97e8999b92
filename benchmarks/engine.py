"""`jaxint.batch` against `jit(vmap(...))` as it was before there was a batch engine."""

import functools
import io
import os
import pickle
import subprocess
import sys
import tarfile
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from scipy.stats import gmean

import jaxint
from benchmarks.batches import EXACT, GRID, VSAT, Batch, grid_rows
from benchmarks.findings import Findings, Target, figure, table
from benchmarks.measure import median_seconds, timed
from jaxint.bench.measuring import in_fresh_process
from reference import Floats

RELEASE = "2fd028e"
# Each grid has a power or a back-off as one of its three keys.
_WORKS: dict[str, tuple[Batch, dict[str, Floats]]] = {
    "vsat-uplink": (
        VSAT,
        {
            "victim.longitude_deg": np.linspace(-63, -60, 16),
            "terminals.*.pointing_sigma_deg": np.linspace(0.2, 0.6, 8),
            "backoff_db": np.linspace(0, 3, 8),
        },
    ),
    "location-grid": (GRID, {key: np.unique(values) for key, values in GRID.varied.items()}),
    'ngso-downlink, "exact"': (
        EXACT,
        {
            "station.lat_deg": np.linspace(0, 60, 8),
            "constellation.altitude_km": np.linspace(600, 1500, 4),
            "constellation.offset_db": np.linspace(-4, 3, 8),
        },
    ),
}
_KINDS = ("curves, flat", "curves on a grid", "margins on a grid")


def _gain(source: str, name: str, kind: str) -> tuple[float, float, float, float]:
    """Ms a scenario, the gain in speed and in the first answer, and the largest difference."""
    work, axes = _WORKS[name]
    is_grid, levels_db = kind != _KINDS[0], None if kind == _KINDS[2] else work.levels_db
    rows = grid_rows(axes) if is_grid else work.varied
    function: Callable[[Any], Any] = (
        jaxint.margins if levels_db is None else lambda s: work.result(s)
    )
    scenario = jaxint.load(work.keys)

    def now() -> Any:
        return jaxint.batch(function, scenario, axes if is_grid else rows, grid=is_grid)

    script = Path(__file__).parent / "peers/release_vmap.py"
    pipes: dict[str, Any] = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    environment = os.environ | {"PYTHONPATH": source}
    with subprocess.Popen([sys.executable, script], env=environment, **pipes) as release:

        def answer(request: bytes) -> Any:
            assert release.stdin and release.stdout  # noqa: PT018
            release.stdin.write(request)
            release.stdin.flush()
            return pickle.load(release.stdout)

        answer(pickle.dumps((source, work.keys, rows, levels_db)))
        before = functools.partial(answer, b"?")
        (first_s, found), (old_first_s, old) = timed(now), timed(before)
        seconds, old_s = median_seconds(now, before, repeats=5)
    difference = np.abs(np.reshape(found, old.shape) - old)
    difference /= 1 if levels_db is None else np.maximum(old, 1e-4) / 100
    return 1e3 * seconds / len(old), old_s / seconds, old_first_s / first_s, difference.max()


def measure() -> Findings:
    command = ["git", "-C", str(Path(__file__).parents[1]), "archive", RELEASE, "jaxint"]
    if (archive := subprocess.run(command, capture_output=True, check=False)).returncode:
        return Findings(notes=[f"Skipped: engine, since this clone lacks the commit {RELEASE}."])
    with tempfile.TemporaryDirectory() as source:
        with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
            files.extractall(source, filter="data")
        found = {(n, k): in_fresh_process(_gain, source, n, k) for k in _KINDS for n in _WORKS}

    def mean_gain(*kinds: str) -> float:
        return float(gmean([row[1] for (_, kind), row in found.items() if kind in kinds]))

    label = f"batch over jit(vmap) at {RELEASE}"
    targets = [
        Target(f"{label}: flat", mean_gain(_KINDS[0]), at_least=2.5),
        Target(f"{label}: on grids", mean_gain(*_KINDS[1:]), at_least=9),
        Target(f"{label}: least gain in the first answer", min(r[2] for r in found.values()), 0.91),
    ]
    headings = ["Work", "Result", "ms", "Times as fast", "First answer, times as soon"]
    rows = ([*case, *map(figure, row)] for case, row in found.items())
    return Findings(targets=targets, notes=[table([*headings, "Difference, % or dB"], rows)])
