"""What a gradient costs in forward passes, and what the uplink's hard cases cost in usual ones."""

from collections.abc import Callable
from typing import Any

import jax
import numpy as np
from scipy.stats import gmean

import jaxint
from benchmarks import vsat_work
from benchmarks.batches import BATCHES, VSAT, Batch
from benchmarks.findings import Findings, Target
from benchmarks.measure import median_seconds
from jaxint.bench.measuring import in_fresh_process

_SCENARIOS = 256


def _seconds(batch: Batch, function: Callable[[Any], Any] | None = None) -> float:
    return median_seconds(batch.call(_SCENARIOS, function), repeats=5)[0]


def _passes(name: str) -> float:
    """The gradient is that of a standard batch's results, in the keys that it varies."""
    batch = BATCHES[name]

    # The median passes over the first call, which compiles.
    plain_s, both_s = median_seconds(
        batch.call(), batch.call(function=batch.with_gradient()), repeats=5
    )
    return both_s / plain_s


def _passes_by_site() -> float:
    def worst_margin_db(backoff_db: Any, scenario: Any) -> Any:
        return jaxint.margins(jaxint.replace(scenario, {"sites.backoff_db": backoff_db})).min()

    def seconds(function: Callable[..., Any]) -> float:
        return _seconds(VSAT, lambda scenario: function(scenario.sites.backoff_db, scenario))

    return seconds(jax.value_and_grad(worst_margin_db)) / seconds(worst_margin_db)


def _hard_cases() -> dict[str, float]:
    def with_error(sigma_deg: float) -> Batch:
        changed = {"terminals.*.pointing_sigma_deg": np.full(VSAT.size(), sigma_deg)}
        return VSAT._replace(varied=VSAT.varied | changed)

    cases = {f"a pointing error of {sigma:g}°": with_error(sigma) for sigma in (0.001, 0.01, 0.03)}
    for name, gain_ratio_db in (("a weak downlink term", -50), ("a strong downlink term", -38)):
        cases[name] = VSAT._replace(keys=vsat_work.with_downlink(VSAT.keys, gain_ratio_db))
    usual_s = _seconds(VSAT)
    return {name: _seconds(batch) / usual_s for name, batch in cases.items()}


def measure() -> Findings:
    passes = {name: in_fresh_process(_passes, name) for name in BATCHES}
    mean = Target("The same, geometric mean of the six", gmean([*passes.values()]), at_most=4)
    passes["the uplink's margins, by site"] = in_fresh_process(_passes_by_site)
    targets = [
        Target(f"Value and gradient, in forward passes: {name}", ratio)
        for name, ratio in passes.items()
    ]
    targets.insert(len(BATCHES), mean)
    targets += [
        Target(f"The uplink's time, in usual ones, with {name}", ratio, at_most=5)
        for name, ratio in in_fresh_process(_hard_cases).items()
    ]
    return Findings(targets=targets)
