"""What more work costs: the uplink's gradient and ten times its sites, and a huge shell."""

import warnings

import jax
import numpy as np

import jaxint
from benchmarks import vsat_work as work
from benchmarks.batches import EXACT, VSAT, stepped_keys
from benchmarks.findings import Findings, Run, Target
from benchmarks.measure import median_seconds, timed, use_precision
from jaxint.backend.memory import peak_memory_mb
from jaxint.bench.measuring import in_fresh_process


def run_uplink() -> tuple[Run, Run, Run]:
    """A scenario in float32, timed in turn: as it is, with more sites, and with its gradient."""
    use_precision(32)
    larger = VSAT._replace(keys=work.network_keys(10 * work.SITES))
    calls, firsts = [], []
    for batch, function in (
        (VSAT, None),
        (larger, None),
        (VSAT, jax.grad(lambda scenario: VSAT.result(scenario).sum())),
    ):
        calls.append(batch.call(function=function))
        first_s, found = timed(calls[-1])
        assert all(np.isfinite(leaf).all() for leaf in jax.tree.leaves(found))
        firsts.append((first_s, peak_memory_mb()))
    rows = zip(median_seconds(*calls, repeats=3), firsts, strict=True)
    plain, large, gradient = (Run(s / VSAT.size(), None, first - s, mb) for s, (first, mb) in rows)
    return plain, large, gradient


def run_shell(days: int) -> Run:
    use_precision(64)
    warnings.simplefilter("ignore", jaxint.InputWarning)
    shell = {"altitude_km": 550, "inclination_deg": 53, "count": 10_000, "planes": 100}
    call = EXACT._replace(keys=stepped_keys(days, **shell)).call(1)
    first_s, seconds = timed(call)[0], timed(call)[0]
    return Run(seconds, None, max(first_s - seconds, 0), peak_memory_mb())


def measure() -> Findings:
    plain, large, gradient = in_fresh_process(run_uplink)
    day, longer = (in_fresh_process(run_shell, days) for days in (1, 4))
    assert day.memory_mb and longer.memory_mb  # noqa: PT018
    works = {
        "vsat-uplink, float32: a scenario": {
            "jaxint": plain,
            "jaxint, ten times the sites": large,
            "jaxint, with every gradient": gradient,
        },
        "orbits, float64: a shell of 10 000 at 1 s": {
            "jaxint, a day": day,
            "jaxint, four days": longer,
        },
    }
    targets = [
        Target(
            "vsat-uplink: time for 10 times the sites", large.seconds / plain.seconds, at_most=11
        ),
        Target(
            "vsat-uplink: gradient, in forward passes", gradient.seconds / plain.seconds, at_most=3
        ),
        Target("orbits: peak MB for 10 000", day.memory_mb, at_most=2000),
        Target("orbits: memory, four days over one", longer.memory_mb / day.memory_mb, at_most=1),
    ]
    return Findings(works, targets)
