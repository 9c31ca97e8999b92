"""Timing one workload, and checking its numbers. Each runs in a process of its own."""

import multiprocessing
import platform
import time
import tomllib
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from importlib import metadata
from typing import Any, NamedTuple, TypeVar

import jax
import numpy as np
from jax import Array

from jaxint.backend.machine import device_name, driver_name
from jaxint.backend.memory import peak_memory_mb
from jaxint.files.examples import example_text
from jaxint.files.scenarios import load
from jaxint.models.scenario import Scenario
from jaxint.models.workloads import Workload
from jaxint.parameters.paths import replace, value_at
from jaxint.studies.batches import batch
from jaxint.studies.curves import exceedance
from jaxint.studies.sweeps.versions import code_versions

Value = TypeVar("Value")

_GROWTH = 16
# Batches go on growing while a call is as brief as this, as on an accelerator.
_BRIEF_S, _MOST_SIZE = 0.05, 2**22
_LEAST_REPEATS, _MOST_REPEATS, _REPEATS_S = 3, 15, 0.5


class Measurement(NamedTuple):
    """One batch. Rates are in scenarios a second: the median, the slowest and the fastest call.

    `error` is the largest relative difference from the reference, or None if a number is not
    finite. `peak_mb` is the process's peak so far, or the accelerator's.
    """

    work: str
    precision: int
    with_gradient: bool
    size: int
    rate: float
    least_rate: float
    most_rate: float
    compile_s: float
    peak_mb: float
    error: float | None
    is_right: bool


def in_fresh_process(function: Callable[..., Value], *arguments: Any) -> Value:
    """Nothing is compiled or allocated there yet, and an accelerator is free again afterwards."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def setting() -> dict[str, str]:
    """All that may differ between two runs."""
    return {
        "device": device_name(),
        "backend": jax.default_backend(),
        "drivers": driver_name(),
        "system": platform.platform(),
        "python": platform.python_version(),
        **code_versions(),
        "numpy": metadata.version("numpy"),
    }


def keys_of_workload(work: Workload) -> dict[str, Any]:
    keys = tomllib.loads(example_text(work.example)) | dict(work.tables)
    return {key: value for key, value in keys.items() if value is not None}


def measure(work: Workload, precision: int, is_quick: bool) -> list[Measurement]:
    """At growing sizes, without and then with each scenario's gradient in the varied key."""

    def curve(scenario: Scenario) -> Array:
        return exceedance(scenario, np.array(work.levels_db, float))

    def with_slope(scenario: Scenario) -> tuple[Array, Array]:
        def summed(value: Array) -> tuple[Array, Array]:
            percent = curve(replace(scenario, {work.key: value}))
            return percent.sum(), percent

        return jax.grad(summed, has_aux=True)(value_at(scenario, work.key))[::-1]

    found = []
    with jax.enable_x64(precision == 64):
        scenario = load(keys_of_workload(work))
        for function in (curve, with_slope):
            size = work.usual_size if is_quick else max(work.usual_size // _GROWTH**2, 2)
            while size <= _MOST_SIZE:
                one = _timed(work, scenario, function, size)
                found.append(Measurement(work.name, precision, function is with_slope, size, *one))
                if is_quick or (size >= work.usual_size and size / found[-1].rate > _BRIEF_S):
                    break
                size *= _GROWTH
    return found


def _timed(
    work: Workload, scenario: Scenario, function: Callable[[Scenario], Any], size: int
) -> tuple[float, float, float, float, float, float | None, bool]:
    def call() -> tuple[float, Any]:
        started_s = time.perf_counter()
        found = batch(function, scenario, {work.key: np.linspace(*work.ends, size)})
        jax.block_until_ready(found)
        return time.perf_counter() - started_s, found

    first_s, found = call()
    seconds: list[float] = []
    while len(seconds) < (_MOST_REPEATS if sum(seconds) < _REPEATS_S else _LEAST_REPEATS):
        seconds.append(call()[0])
    percent, *slopes = map(np.asarray, jax.tree.leaves(found))
    error = float(np.abs(percent[[0, -1]] / work.reference_percent - 1).max())
    is_finite = all(np.isfinite(values).all() for values in (percent, *slopes))
    usual_s = float(np.median(seconds))
    rates = (size / usual_s, size / max(seconds), size / min(seconds))
    costs = (max(first_s - usual_s, 0), peak_memory_mb())
    return *rates, *costs, error if is_finite else None, is_finite and error <= work.tolerance
