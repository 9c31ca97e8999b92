"""One work, timed in each precision for jaxint and its twin, and by the usual method."""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax

from benchmarks.findings import Comparison, Findings, Target, Timing
from benchmarks.measure import PRECISIONS, median_seconds, timed, use_precision
from jaxint.backend.memory import peak_memory_mb
from jaxint.bench.measuring import in_fresh_process

# It does the setting up, and returns the call that works out the whole batch.
Start = Callable[[], Callable[[], Any]]


class Contest(NamedTuple):
    """Its functions go to another process, so they stand at the top level of a module.

    `peers` gives each one's start by name, Numba's first. `error` scores anyone's result, and every
    score must be within `tolerances`, which are for float32 and then float64.
    """

    work: str
    size: int
    jaxint: Start
    peers: Callable[[], dict[str, Start]]
    error: Callable[[Any], float]
    tolerances: tuple[float, float] = (1.0, 0.5)


def _timings(contest: Contest, bits: int) -> list[Timing]:
    """jaxint's and then the peers', timed in turn."""
    use_precision(bits)
    calls, firsts = {}, []

    def begin(method: str, start: Start) -> None:
        setup_s, calls[method] = timed(start)
        first_s, result = timed(calls[method])
        firsts.append((setup_s + first_s, contest.error(jax.device_get(result))))

    begin("jaxint", contest.jaxint)
    memory_mb = peak_memory_mb()
    for method, start in contest.peers().items():
        begin(method, start)
    seconds = median_seconds(*calls.values(), repeats=5)
    in_jaxint, *peers = (
        Timing(method, batch_s / contest.size, max(first_s - batch_s, 0), error)
        for method, batch_s, (first_s, error) in zip(calls, seconds, firsts, strict=True)
    )
    return [in_jaxint._replace(memory_mb=memory_mb), *peers]


def findings_of(contest: Contest, usual: Timing, *others: Timing) -> Findings:
    """`usual` and `others` use other algorithms, in float64."""
    runs = {timing.method: timing.run() for timing in (usual, *others)}
    found = Findings({contest.work: runs})
    measured = {bits: in_fresh_process(_timings, contest, bits) for bits in PRECISIONS}
    name = contest.work.split(":")[0]
    for bits, tolerance in zip(PRECISIONS, contest.tolerances, strict=True):
        (in_jaxint, *peers), label = measured[bits], f"{name}, float{bits}"
        comparison = Comparison(name, bits, in_jaxint, peers, usual)
        found.comparisons.append(comparison)
        runs |= {f"{timing.method}, float{bits}": timing.run() for timing in (*peers, in_jaxint)}
        worst = max(peer.error or 0 for peer in peers)
        found.targets += [
            Target(f"{label}: jaxint's error", in_jaxint.error, at_most=tolerance),
            Target(f"{label}: the peers' error", worst, at_most=tolerance),
            Target(f"{label}: peak MB", in_jaxint.memory_mb, at_most=2000),
        ]
    return found
