"""Loading a scenario of a million sites, against one of a tenth as many."""

import tempfile
from pathlib import Path
from typing import Any, cast

import numpy as np

import jaxint
from benchmarks.batches import VSAT
from benchmarks.findings import Findings, Run, Target
from benchmarks.measure import timed
from jaxint.backend.memory import peak_memory_mb
from jaxint.bench.measuring import in_fresh_process


def _loaded(count: int) -> Run:
    places = np.random.default_rng(0).uniform([-25, -60], [0, -40], (count, 2))
    with tempfile.TemporaryDirectory() as folder:
        with (path := Path(folder, "sites.csv")).open("w", encoding="utf-8") as file:
            file.write("name;lat;lon;weight\n")
            for number, (lat, lon) in enumerate(places):
                file.write(f"Estação {number};{lat:.5f};{lon:.5f};1\n".replace(".", ","))
        keys = VSAT.keys | {"regions": [{"file": path}]}
        # The first load also compiles the scenario's checks.
        seconds = min(timed(lambda: cast(Any, jaxint.load(keys)).site_count())[0] for _ in range(3))
    return Run(seconds, memory_mb=peak_memory_mb())


def measure() -> Findings:
    few, many = (in_fresh_process(_loaded, count) for count in (100_000, 1_000_000))
    works = {"A site list as CSV": {"jaxint, 10⁵ rows": few, "jaxint, 10⁶ rows": many}}
    targets = [
        Target("A site list: time for 10 times the rows", many.seconds / few.seconds, at_most=11),
        Target("A site list: peak MB for a million", many.memory_mb, at_most=1000),
    ]
    return Findings(works, targets)
