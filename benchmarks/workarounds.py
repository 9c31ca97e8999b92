"""What each file's workarounds for XLA's CPU compiler are worth, under the batch engine."""

import importlib
from collections.abc import Callable
from typing import Any
from unittest import mock

import jax
import numpy as np

from benchmarks import long_run
from benchmarks.batches import EXACT, GRID, HOPS, VSAT, Batch, example_keys
from benchmarks.findings import Findings, Target
from benchmarks.measure import median_seconds
from jaxint.bench.measuring import in_fresh_process

_LEAST_WORTH = 1.1
# These files' barriers serve the gradient.
_WITH_GRADIENT = ("backend.loops", "models.ngso_downlink.exact")
_LEVELS_DB = np.linspace(-190, -160, 8)
_LONG_RUN = Batch(long_run.KEYS, {"station.lat_deg": long_run.LATS_DEG}, _LEVELS_DB)
_MASK = _LONG_RUN._replace(
    keys=long_run.KEYS | {"constellation": example_keys("ngso-downlink-mask")["constellation"]}
)
_WELL_POINTED = VSAT._replace(
    varied=VSAT.varied | {"terminals.*.pointing_sigma_deg": np.full(VSAT.size(), 0.01)}
)
_NO_BARRIER, _JAXS_OWN = ("fusion_barrier", lambda values: values), ("is_tuned", lambda: False)
# By module: the name that is replaced there, and a batch that uses it, with its size.
_CASES: dict[str, tuple[tuple[str, Any], Batch, int]] = {
    "backend.elementary": (_JAXS_OWN, EXACT, 64),
    "backend.loops": (_NO_BARRIER, GRID, 32),
    "backend.searching": (_NO_BARRIER, _MASK, 8),
    "models.fixed_link.curve": (_NO_BARRIER, HOPS, 10_000),
    "models.ngso_downlink.exact": (_NO_BARRIER, EXACT, 64),
    "models.sky.power_sums": (_NO_BARRIER, _LONG_RUN, 8),
    "models.sky.rules": (_NO_BARRIER, _LONG_RUN, 8),
    "models.vsat_uplink.bin_tails": (_NO_BARRIER, VSAT, 256),
    "models.vsat_uplink.site_sums": (_NO_BARRIER, _WELL_POINTED, 128),
}


def _worth(module: str) -> float:
    (name, plain), batch, size = _CASES[module]

    def compiled() -> Callable[[], Any]:
        jax.clear_caches()
        (call := batch.call(size, batch.with_gradient() if module in _WITH_GRADIENT else None))()
        return call

    tuned = compiled()
    with mock.patch.object(importlib.import_module(f"jaxint.{module}"), name, plain):
        without = compiled()
    tuned_s, without_s = median_seconds(tuned, without, repeats=9)
    return without_s / tuned_s


def measure() -> Findings:
    return Findings(
        targets=[
            Target(f"Time without those of {name}", in_fresh_process(_worth, name), _LEAST_WORTH)
            for name in _CASES
        ]
    )
