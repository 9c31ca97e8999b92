"""What a benchmark found, and the tables of it."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from scipy.stats import gmean

from benchmarks.measure import is_installed

# The target for the geometric mean of jaxint's speed as a share of its twins', in float32.
SHARE_OF_CEILING = 0.45
_LEGEND = """\
Times in ms are for one scenario of a batch, once compiled. The usual method is what a user would
run instead: the first of each work below. The peer is a twin in Numba, with jaxint's algorithm,
precision and cores and no gradients, which is the ceiling; for the optimiser it is SciPy. The first
answer is from a fresh process with no cache: it counts loading, tracing and compiling, but not
imports. Batch sizes count those too, and take the time after them as proportional to the size."""


class Run(NamedTuple):
    """`error` is in percent of the exact value, unless the work says otherwise."""

    seconds: float
    error: float | None = None
    compile_seconds: float | None = None
    memory_mb: float | None = None


class Target(NamedTuple):
    name: str
    measured: float | None
    at_least: float = -np.inf
    at_most: float = np.inf

    def cells(self) -> list[str]:
        bound = f"≥ {self.at_least:g}" if self.at_least > -np.inf else f"≤ {self.at_most:g}"
        if (self.at_least, self.at_most) == (-np.inf, np.inf):
            return [self.name, figure(self.measured), "", ""]
        is_met = self.measured is not None and self.at_least <= self.measured <= self.at_most
        return [self.name, figure(self.measured), bound, "met" if is_met else "**missed**"]


class Timing(NamedTuple):
    """In a fresh process, n scenarios take `setup_seconds` and n times `seconds`."""

    method: str
    seconds: float
    setup_seconds: float = 0.0
    error: float | None = None
    memory_mb: float | None = None
    is_unfinished: bool = False

    def first_seconds(self) -> float:
        return self.setup_seconds + self.seconds

    def run(self) -> Run:
        return Run(self.seconds, self.error, self.setup_seconds or None, self.memory_mb)


def winning_sizes(timing: Timing, others: Iterable[Timing]) -> str:
    """The numbers of scenarios at which `timing` ends before all others, setting up included."""
    least, most = 1.0, np.inf
    for other in others:
        lag_s, gain_s = timing.setup_seconds - other.setup_seconds, other.seconds - timing.seconds
        if gain_s > 0:
            least = max(least, np.floor(lag_s / gain_s) + 1)
        elif gain_s < 0:
            most = min(most, np.ceil(lag_s / gain_s) - 1)
        elif lag_s >= 0:
            return "none"
    if least > most:
        return "none"
    first, last = (f"{float(f'{size:.2g}'):,.0f}".replace(",", " ") for size in (least, most))
    return f"from {first}" if most == np.inf else f"{first} to {last}"


class Comparison(NamedTuple):
    """jaxint in one precision, beside its fair peers and the method that is usual in the field."""

    work: str
    bits: int
    jaxint: Timing
    peers: list[Timing]
    usual: Timing | None = None

    def fastest(self) -> Timing:
        return min(self.peers, key=lambda peer: peer.seconds)

    def ratio(self) -> float:
        return self.fastest().seconds / self.jaxint.seconds

    def cells(self) -> dict[str, str]:
        peer, usual = self.fastest(), self.usual
        starts = [timing for timing in (self.jaxint, peer, usual) if timing is not None]
        over = "over " if peer.is_unfinished else ""
        return {
            "Work": self.work,
            "Precision": f"float{self.bits}",
            "jaxint, ms": figure(1e3 * self.jaxint.seconds),
            "Times as fast as the usual method": ""
            if usual is None
            else ("over " if usual.is_unfinished else "")
            + figure(usual.seconds / self.jaxint.seconds, digits=2),
            "Peer": peer.method,
            "Peer, ms": over + figure(1e3 * peer.seconds),
            "Speed over the peer's": over + figure(self.ratio(), digits=2),
            "First answer, s: jaxint / peer / usual method": " / ".join(
                ("over " if start.is_unfinished else "") + figure(start.first_seconds(), digits=2)
                for start in starts
            ),
            "Batch sizes that beat every peer": winning_sizes(self.jaxint, self.peers),
            "Batch sizes that beat the usual method": winning_sizes(self.jaxint, [usual])
            if usual
            else "",
        }


@dataclass
class Findings:
    """For each work, its runs by method. Ratios are to the first; jaxint's start with its name."""

    works: dict[str, dict[str, Run]] = field(default_factory=dict)
    targets: list[Target] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    comparisons: list[Comparison] = field(default_factory=list)

    def has(self, module: str) -> bool:
        if not is_installed(module):
            self.notes.append(f"Skipped: {module} is not installed.")
        return is_installed(module)

    def add(self, other: "Findings") -> None:
        self.works |= other.works
        self.targets += other.targets
        self.notes += other.notes
        self.comparisons += other.comparisons

    def _share_of_ceiling(self) -> list[Target]:
        shares = [one.ratio() for one in self.comparisons if one.bits == 32]
        name = f"Speed as a share of the twins', geometric mean of {len(shares)} works in float32"
        return [Target(name, gmean(shares), at_least=SHARE_OF_CEILING)] if shares else []

    def markdown(self, device: str) -> str:
        rows = [
            [
                work if position == 0 else "",
                method,
                *map(figure, (1e3 * run.seconds, next(iter(runs.values())).seconds / run.seconds)),
                figure(run.error, digits=2),
                figure(run.compile_seconds, digits=2),
                figure(run.memory_mb),
                device if method.startswith("jaxint") else "cpu",
            ]
            for work, runs in self.works.items()
            for position, (method, run) in enumerate(runs.items())
        ]
        headings = ["Work", "Method", "ms", "Ratio", "Error, %", "Compile, s", "Peak MB", "Device"]
        targets = [*self._share_of_ceiling(), *self.targets]
        verdicts = table(["Target", "Measured", "Bound", ""], map(Target.cells, targets))
        parts = ["## Every method", table(headings, rows), *self.notes, "## Targets", verdicts]
        if compared := [comparison.cells() for comparison in self.comparisons]:
            summary = table([*compared[0]], ([*cells.values()] for cells in compared))
            parts = ["## Against the usual method, and the ceiling", summary, _LEGEND, *parts]
        return "\n\n".join(parts) + "\n"


def figure(value: float | None, digits: int = 3) -> str:
    if value is None:
        return ""
    return f"{value:.0f}" if abs(value) >= 10 ** (digits - 1) else f"{value:.{digits}g}"


def table(headings: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    return "\n".join(f"| {' | '.join(row)} |" for row in (headings, ["---"] * len(headings), *rows))
