"""python -m benchmarks [NAME...] [--out FOLDER], on a machine that is otherwise idle."""

import argparse
import importlib
import os
import platform
import sys
import time
import traceback
from importlib.metadata import version
from pathlib import Path

from benchmarks.findings import Findings
from jaxint.backend.machine import device_name
from jaxint.bench.measuring import in_fresh_process

_AGAINST_NUMBA = (
    "vsat_uplink",
    "location_grid",
    "rain_cir",
    "ngso_exact",
    "ngso_orbits",
    "long_run",
    "fixed_link",
    "link_degradation",
)
_USUAL = (
    *_AGAINST_NUMBA,
    "beams",
    "epfd",
    "engine",
    "optimisation",
    "scaling",
    "sweeps",
    "commands",
    "uncertainty",
)
_BY_NAME = ("gradients", "workarounds", "reading", "bin_accuracy", "examination", "sharing")
_NAMES = (*_USUAL, *_BY_NAME)


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks")
    parser.add_argument(
        "names", nargs="*", help=f"by default {', '.join(_USUAL)}; also {', '.join(_BY_NAME)}"
    )
    parser.add_argument("--out", type=Path, default=Path("bench-results"))
    options = parser.parse_args()
    if unknown := set(options.names) - set(_NAMES):
        parser.error(f"no such benchmark: {', '.join(unknown)}")
    options.out.mkdir(parents=True, exist_ok=True)
    start, device = time.perf_counter(), in_fresh_process(device_name)
    versions = ", ".join(f"{name} {version(name)}" for name in ("jax", "numpy", "scipy"))
    machine = f"{os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}"
    findings, status, saved = Findings(), 0, options.out / "results.md"
    for name in options.names or _USUAL:
        print(f"{time.perf_counter() - start:4.0f} s: running {name}", file=sys.stderr, flush=True)
        try:
            module = importlib.import_module(f"benchmarks.{name}")
            if name not in _AGAINST_NUMBA or findings.has("numba"):
                findings.add(module.measure())
        except Exception as error:
            # A device may lack the memory, or float64, for one benchmark and manage the rest.
            traceback.print_exc()
            findings.notes.append(f"FAILED: {name}, with {error!r:.200}")
            status = 1
        saved.write_text(f"{machine}, {versions}\n\n{findings.markdown(device)}", encoding="utf-8")
    print(f"{saved.read_text(encoding='utf-8')}\nSaved in {options.out}")
    print(f"It took {time.perf_counter() - start:.0f} s.", file=sys.stderr)
    return status


if __name__ == "__main__":
    sys.exit(main())
