"""Clocks, memory and the table of targets."""

import multiprocessing
import os
import platform
import resource
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor
from importlib.metadata import version
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

import numpy as np

from reference import Floats

Value = TypeVar("Value")
LEAST_PERCENT = 1e-4


def timed(work: Callable[[], Value]) -> tuple[float, Value]:
    start = time.perf_counter()
    value = work()
    return time.perf_counter() - start, value


def median_seconds(*works: Callable[[], Any], repeats: int = 7) -> list[float]:
    """The works take turns, so that a slow spell of the machine hits all alike."""
    return np.median([[timed(work)[0] for work in works] for _ in range(repeats)], axis=0).tolist()


def in_fresh_process(function: Callable[..., Value], *arguments: Any) -> Value:
    """Nothing is compiled or allocated there yet."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def peak_memory_mb() -> float:
    """Of this whole process. Linux's `ru_maxrss` would count the parent's peak too."""
    if (status := Path("/proc/self/status")).exists():
        return int(status.read_text().split("VmHWM:")[1].split()[0]) * 1024 / 1e6
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6


def worst_error_percent(percent: Floats, exact: Floats) -> float:
    """The largest relative error where the exact exceedance is at least 1e-4 %."""
    matters = exact >= LEAST_PERCENT
    return 100 * np.abs(percent[matters] / exact[matters] - 1).max()


class Target(NamedTuple):
    name: str
    measured: float
    at_least: float = -np.inf
    at_most: float = np.inf

    def row(self) -> list[str]:
        bound = f"≥ {self.at_least:g}" if self.at_least > -np.inf else f"≤ {self.at_most:g}"
        is_met = self.at_least <= self.measured <= self.at_most
        return [self.name, f"{self.measured:.4g}", bound, "met" if is_met else "MISSED"]


def print_table(headings: Sequence[str], rows: Sequence[Sequence[str]]) -> None:
    for row in (headings, ["---"] * len(headings), *rows):
        print(f"| {' | '.join(row)} |")
    print(flush=True)


def print_targets(targets: Sequence[Target]) -> None:
    print_table(["Target", "Measured", "Bound", "Verdict"], [each.row() for each in targets])


def print_machine(*packages: str) -> None:
    versions = ", ".join(f"{name} {version(name)}" for name in ("jax", "numpy", "scipy", *packages))
    python = platform.python_version()
    print(f"{os.cpu_count()} cores, {platform.machine()}, Python {python}, {versions}\n")
