"""Runs of the benchmark as tables and as a picture."""

import itertools
import math
from collections.abc import Mapping
from typing import Any

from matplotlib.figure import Figure

from jaxint.bench.measuring import Measurement
from jaxint.bench.runs import Run
from jaxint.views.labels import plain
from jaxint.views.terminal import print_table

_COLUMNS = 4


def print_run(run: Run) -> None:
    print(", ".join(run.setting.get(key, "") for key in ("device", "drivers")))
    print("Rates are medians. The spread runs from the slowest call to the fastest.")
    for work, measurements in itertools.groupby(run.measurements, lambda one: one.work):
        print(f"\n{work}")
        headings = ["\nBits", "\nResult", "Batch\nsize", "Scenarios\na second", "\nSpread (%)"]
        headings += ["Compile\n(s)", "Peak\n(MB)", "Error\n(%)"]
        print_table(headings, map(_cells, measurements))
    print()
    _print_faults("This run", run)
    if run.is_right():
        print("Every batch agrees with the reference values.")


def _cells(one: Measurement) -> list[str]:
    slow, fast = (100 * (rate / one.rate - 1) for rate in (one.least_rate, one.most_rate))
    error = "not finite" if one.error is None else f"{100 * one.error:.2g}"
    return [
        *(str(one.precision), _kind(one.with_gradient), f"{one.size:,}", _rate(one.rate)),
        *(f"{slow:+.0f} to {fast:+.0f}", f"{one.compile_s:.1f}", f"{one.peak_mb:.0f}"),
        error if one.is_right else f"{error} WRONG",
    ]


def _kind(with_gradient: bool) -> str:
    return "gradient" if with_gradient else "value"


def _rate(rate: float) -> str:
    return f"{float(f'{rate:.3g}'):,.{0 if rate >= 100 else 1}f}"


def _print_faults(name: str, run: Run) -> None:
    for failure in run.failures:
        print(f"{name} FAILED: {failure}")
    wrong = (f"{one.work} in float{one.precision}" for one in run.measurements if not one.is_right)
    if named := "; ".join(dict.fromkeys(wrong)):
        print(f"{name} gave WRONG numbers for: {named}.")


def print_comparison(runs: Mapping[str, Run]) -> None:
    """Each run's best rate over the first run's, and what else differs between the runs."""
    (first, base), *others = ((name, run.best()) for name, run in runs.items())
    rows = []
    for case in dict.fromkeys(case for run in runs.values() for case in run.best()):
        cells = [_rate(base[case].rate) if case in base else "not run"]
        cells += [_ratio(best.get(case), base.get(case)) for _, best in others]
        rows.append([case[0], str(case[1]), _kind(case[2]), *cells])
    ratios = [f"{name}\nover {first}" for name, _ in others]
    print_table(["\nWork", "\nBits", "\nResult", f"{first}\na second", *ratios], rows)
    print("\nA ratio is of each run's best batch size. With ~, the two runs' spreads overlap.")
    settings = {
        key: [run.setting.get(key, "") for run in runs.values()]
        for key in dict.fromkeys(key for run in runs.values() for key in run.setting)
    }
    settings["largest batch"] = [
        f"{max((one.size for one in run.measurements), default=0):,}" for run in runs.values()
    ]
    if differing := [[key, *values] for key, values in settings.items() if len(set(values)) > 1]:
        print_table(["What differs", *runs], differing, is_text=True)
    else:
        print("The runs have the same device, drivers and versions.")
    for name, run in runs.items():
        _print_faults(name, run)


def _ratio(one: Measurement | None, base: Measurement | None) -> str:
    if one is None or base is None:
        return "not run" if one is None else f"({_rate(one.rate)} a second)"
    if not (one.is_right and base.is_right):
        return "WRONG"
    overlaps = one.least_rate <= base.most_rate and base.least_rate <= one.most_rate
    return f"{'~' if overlaps else ''}{one.rate / base.rate:.2f}"


def runs_figure(runs: Mapping[str, Run]) -> Figure:
    """A panel for each work, with a colour for each run and precision."""
    works = [*dict.fromkeys(one.work for run in runs.values() for one in run.measurements)]
    columns = max(min(len(works), _COLUMNS), 1)
    rows = max(math.ceil(len(works) / columns), 1)
    figure = Figure(figsize=(max(3.4 * columns, 6), 3 * rows + 0.8), layout="constrained")
    lines: dict[str, Any] = {}
    for at, work in enumerate(works, 1):
        axes = figure.add_subplot(rows, columns, at, xscale="log", yscale="log")
        axes.tick_params(axis="x", which="minor", labelbottom=False)
        axes.set(title=plain(work), xlabel="Scenarios in a batch", ylabel="Scenarios a second")
        sizes = [one.size for run in runs.values() for one in run.measurements if one.work == work]
        axes.set_xlim(min(sizes) / 4, max(sizes) * 4)
        axes.grid(alpha=0.3)
        for colour, (name, bits) in enumerate(itertools.product(runs, (32, 64))):
            for with_gradient, style in ((False, "o-"), (True, "s--")):
                case = (work, bits, with_gradient)
                if shown := [x for x in runs[name].measurements if x[:3] == case and x.is_right]:
                    spread = [[x.rate - x.least_rate, x.most_rate - x.rate] for x in shown]
                    label = f"{plain(name)}, float{bits}, {_kind(with_gradient)}"
                    lines[label] = axes.errorbar(
                        [one.size for one in shown],
                        [one.rate for one in shown],
                        yerr=[*zip(*spread, strict=True)],
                        fmt=f"C{colour % 10}{style}",
                        markersize=4,
                    )
    figure.legend([*lines.values()], [*lines], loc="outside lower center", ncols=2, frameon=False)
    return figure
