"""A sweep against a bare `batch`, its memory for a million scenarios, and Dask's workers."""

import os
import tempfile
import time
import warnings
from pathlib import Path
from typing import Any

import jax
import numpy as np
import psutil

import jaxint
from benchmarks.batches import example_keys
from benchmarks.findings import Findings, Run, Target
from benchmarks.measure import median_seconds, timed, use_precision
from jaxint.backend.memory import peak_memory_mb
from jaxint.bench.measuring import in_fresh_process
from jaxint.files.sweeps.saving import save_sweep

SIGMA = "terminals.*.pointing_sigma_deg"
LEVELS_DB = np.linspace(-6, 9, 16)
GRID = {"victim.longitude_deg": np.linspace(-62.5, -60, 128), SIGMA: np.linspace(0.3, 0.6, 64)}
COUNT = 128 * 64


def example() -> Any:
    # The paper's levels are relative to its first terminal, which the grid moves.
    warnings.simplefilter("ignore", jaxint.InputWarning)
    return jaxint.load(example_keys("vsat-uplink-paper") | {"report": {"levels_db": LEVELS_DB}})


def throughput() -> tuple[float, float]:
    """Scenarios a second: a whole call of `sweep`, and `batch` of the same curves and margins."""
    scenario = example()

    def curve_and_margins(one: Any) -> Any:
        levels_db = np.append(LEVELS_DB, [limit.level_db for limit in scenario.limits])
        return jaxint.exceedance(one, levels_db), jaxint.margins(one)

    def batched() -> Any:
        return jaxint.batch(curve_and_margins, scenario, GRID, grid=True)

    def swept() -> None:
        with tempfile.TemporaryDirectory() as folder:
            jaxint.sweep(scenario, GRID, folder=folder)

    # The median of three passes over the first, which compiles.
    sweep_s, batch_s = median_seconds(swept, batched, repeats=3)
    return COUNT / sweep_s, COUNT / batch_s


def memory(thousands: int) -> tuple[float, float, float, float]:
    """Seconds; and in MB the result, the working memory beside it, and the process's peak.

    The model is rain-cir, which is the quickest to get through a million.
    """
    use_precision(64)
    keys = example_keys("rain-cir-italy") | {"report": {"levels_db": np.linspace(1, 16, 16)}}
    vary = {
        "separation_km": np.linspace(1, 400, thousands),
        "outage_percent": np.geomspace(1e-3, 0.03, 1000),
    }
    held, start = [], time.perf_counter()
    with tempfile.TemporaryDirectory() as folder:
        found = jaxint.sweep(
            jaxint.load(keys),
            vary,
            folder=folder,
            progress=lambda *_: held.append(psutil.Process().memory_info().rss),
        )
        save_sweep(found, Path(folder, "sweep.nc"))
    seconds, result_mb = time.perf_counter() - start, found.nbytes / 1e6
    # Over the last tenth, when nearly all the result has been filled in.
    working_mb = float(np.median(held[-len(held) // 10 :])) / 1e6 - result_mb
    return seconds, result_mb, working_mb, peak_memory_mb()


def _keep_to_core(core: int) -> None:
    """For every thread of this process, and so for those that they start later."""
    for thread in psutil.Process().threads():
        os.sched_setaffinity(thread.id, {core})


def dask_seconds() -> list[float]:
    """For a scenario, once compiled, on one worker and on two. Each worker has one core."""
    from distributed import Client, LocalCluster

    # The workers need the accelerator to themselves.
    jax.config.update("jax_platforms", "cpu")
    # Even with no dashboard the scheduler serves a few pages, by default on every interface.
    no_dashboard = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    settings = {"threads_per_worker": 1, "memory_limit": 0, "scheduler_kwargs": no_dashboard}
    cores, scenario, seconds = sorted(os.sched_getaffinity(0)), example(), []
    with (
        LocalCluster(n_workers=2, host="127.0.0.1", dashboard_address=None, **settings) as cluster,
        Client(cluster) as client,
    ):
        workers = sorted(client.nthreads())
        for worker, core in zip(workers, cores, strict=False):
            client.run(_keep_to_core, core, workers=[worker])

        def swept() -> None:
            with tempfile.TemporaryDirectory() as folder:
                jaxint.sweep(scenario, GRID, folder=folder, client=client, chunk_size=512)

        swept()
        seconds.append(timed(swept)[0] / COUNT)
        client.retire_workers(workers[1:])
        assert len(client.nthreads()) == 1
        seconds.insert(0, timed(swept)[0] / COUNT)
    return seconds


def measure() -> Findings:
    swept, bare = in_fresh_process(throughput)
    (*_, few_mb, _), (seconds, result_mb, working_mb, peak_mb) = (
        in_fresh_process(memory, thousands) for thousands in (100, 1000)
    )
    runs = {
        "jaxint, bare batch, float32": Run(1 / bare),
        "jaxint sweep, float32": Run(1 / swept),
        "jaxint sweep of 10⁶ of rain-cir, float64": Run(seconds / 1e6, memory_mb=peak_mb),
    }
    targets = [
        Target("sweep: percent of bare throughput", 100 * swept / bare, at_least=85),
        Target("sweep: peak MB for a million", peak_mb, at_most=2000),
        Target("sweep: working memory, 10⁶ over 10⁵", working_mb / few_mb, at_most=1),
    ]
    found = Findings({"sweep: a scenario of the uplink example, unless named": runs}, targets)
    found.notes.append(f"The result of a million scenarios takes {result_mb:.0f} MB.")
    if not hasattr(os, "sched_setaffinity") or len(os.sched_getaffinity(0)) < 2:
        found.notes.append("Skipped: Dask, since two workers cannot be given a core each here.")
    elif found.has("distributed"):
        one_s, two_s = in_fresh_process(dask_seconds)
        found.works["sweep on a local Dask cluster: a scenario, float32"] = {
            "jaxint, one worker on one core": Run(one_s),
            "jaxint, two workers on a core each": Run(two_s),
        }
    return found
