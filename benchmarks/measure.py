"""Clocks and memory."""

import importlib.util
import multiprocessing
import os
import resource
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any, TypeVar

import jax
import numpy as np

from reference import Floats

Value = TypeVar("Value")
LEAST_PERCENT = 1e-4
PRECISIONS = (32, 64)
SHARED_DATA = Path(__file__).resolve().parents[2] / "shared/data"


def timed(work: Callable[[], Value]) -> tuple[float, Value]:
    """The clock stops once the device has finished."""
    start = time.perf_counter()
    value = jax.block_until_ready(work())
    return time.perf_counter() - start, value


def median_seconds(*works: Callable[[], Any], repeats: int = 7) -> list[float]:
    """The works take turns, so that a slow spell of the machine hits all alike."""
    return np.median([[timed(work)[0] for work in works] for _ in range(repeats)], axis=0).tolist()


def in_fresh_process(function: Callable[..., Value], *arguments: Any) -> Value:
    """Nothing is compiled or allocated there yet.

    All JAX work goes through this: a process that has touched an accelerator keeps hold of it.
    """
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def use_precision(bits: int) -> None:
    """For JAX, and for the Numba peers that this process goes on to import."""
    jax.config.update("jax_enable_x64", bits == 64)
    os.environ["BENCHMARK_BITS"] = str(bits)


def device_name() -> str:
    return jax.devices()[0].device_kind


def is_installed(module: str) -> bool:
    return importlib.util.find_spec(module) is not None


def peak_memory_mb() -> float:
    """An accelerator's own; on a CPU, this whole process's."""
    if peak_bytes := (jax.devices()[0].memory_stats() or {}).get("peak_bytes_in_use"):
        return peak_bytes / 1e6
    # Linux's `ru_maxrss` would count the parent's peak too.
    if (status := Path("/proc/self/status")).exists():
        return int(status.read_text().split("VmHWM:")[1].split()[0]) * 1024 / 1e6
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6


def worst_error_percent(percent: Floats, exact: Floats) -> float:
    """The largest relative error where the exact exceedance is at least 1e-4 %."""
    matters = exact >= LEAST_PERCENT
    return 100 * np.abs(percent[matters] / exact[matters] - 1).max()


def error_against(exact: Floats, percent: Floats) -> float:
    """`worst_error_percent` of a batch's first scenarios."""
    return worst_error_percent(percent[: len(exact)], exact)
