"""Clocks and memory."""

import importlib.util
import os
import time
from collections.abc import Callable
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


def use_precision(bits: int) -> None:
    """For JAX, and for the Numba peers that this process goes on to import."""
    jax.config.update("jax_enable_x64", bits == 64)
    os.environ["BENCHMARK_BITS"] = str(bits)


def is_installed(module: str) -> bool:
    return importlib.util.find_spec(module) is not None


def worst_error_percent(percent: Floats, exact: Floats) -> float:
    """The largest relative error where the exact exceedance is at least 1e-4 %."""
    matters = exact >= LEAST_PERCENT
    return 100 * np.abs(percent[matters] / exact[matters] - 1).max()


def error_against(exact: Floats, percent: Floats) -> float:
    """`worst_error_percent` of a batch's first scenarios."""
    return worst_error_percent(percent[: len(exact)], exact)
