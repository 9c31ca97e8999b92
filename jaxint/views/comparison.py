"""Several scenarios side by side, in one table and one plot."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from jaxint.studies.conclusions import outcome_text
from jaxint.studies.results import Result, at_worst_entry, worst_result
from jaxint.studies.verdicts import severity
from jaxint.views.sheets import (
    Sheet,
    figure_text,
    judged_cells,
    judged_headings,
    level_lines,
    number_text,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MOST_FIGURES = 2
_LINE_STYLES = ("-", "--", "-.", ":")


def comparison_sheet(names: Sequence[str], results: Sequence[Result]) -> Sheet:
    """A row for each limit of each scenario, with the first figures that all of them have."""
    specs = [
        spec
        for spec in results[0].description.figures
        if spec.heading and spec.axis is None and all(spec.name in one.figures for one in results)
    ][:_MOST_FIGURES]
    has_names = any(one.limit_name(verdict) for one in results for verdict in one.verdicts)
    has_intervals = any(verdict.has_interval() for one in results for verdict in one.verdicts)
    rows = []
    for name, result in zip(names, results, strict=True):
        first = [name, *(figure_text(spec, float(result.figures[spec.name])) for spec in specs)]
        if not result.verdicts:
            rows.append([*first, *[""] * (4 + has_names + has_intervals), "no limits"])
        for verdict in result.verdicts:
            rows.append(
                [
                    *first,
                    *([result.limit_name(verdict)] if has_names else []),
                    f"{verdict.level_db:.5g}"
                    if result.description.is_on_curve(verdict.key)
                    else "",
                    f"{verdict.percent:.4g}",
                    number_text(verdict.exceedance_percent),
                    *judged_cells(verdict, has_intervals),
                ]
            )
            first = [""] * len(first)
    leading = ["Scenario", *(spec.heading for spec in specs), *(["Criterion"] if has_names else [])]
    judged = ["Limit\n(dB)", "Allowed\n(%)", "Exceeded\n(%)", *judged_headings(has_intervals)]
    return Sheet([*leading, *judged], rows)


def comparison_lines(names: Sequence[str], results: Sequence[Result]) -> list[str]:
    """What each scenario's levels measure, its notes, and the conclusion."""
    said: dict[str, list[str]] = {}
    for name, result in zip(names, results, strict=True):
        for line in level_lines(result.scenario, at_worst_entry(result)):
            said.setdefault(line, []).append(name)
    lines = [
        (f"{', '.join(of)}: " if len(of) < len(names) else "") + line for line, of in said.items()
    ]
    return [*lines, comparison_conclusion(names, results)]


def comparison_conclusion(names: Sequence[str], results: Sequence[Result]) -> str:
    judged = [(name, one) for name, one in zip(names, results, strict=True) if one.verdicts]
    if not judged:
        return "No scenario sets limits."
    name, worst = judged[worst_result([result for _, result in judged])]
    good = sum(result.met for _, result in judged)
    count = f"Scenarios that meet every limit: {good} of {len(judged)}."
    return f"{count} The worst is {name}. {worst.conclusion()}"


def comparison_figure(names: Sequence[str], results: Sequence[Result]) -> "Figure":
    """Scenarios whose levels measure the same quantity share their axes."""
    from matplotlib.figure import Figure

    groups: dict[str, list[int]] = {}
    for index, result in enumerate(results):
        groups.setdefault(result.scenario.level_name(), []).append(index)
    figure = Figure(figsize=(7, 5.4 * len(groups)), layout="constrained")
    for row, members in enumerate(groups.values(), 1):
        axes = figure.add_subplot(len(groups), 1, row)
        _draw_curves(axes, {index: (names[index], results[index]) for index in members})
    return figure


def _draw_limits(axes: "Axes", results: dict[int, Result], floor_percent: float) -> None:
    """A limit that several scenarios share is a ring of each one's colour."""
    owners: dict[tuple[float, float], list[int]] = {}
    for index, result in results.items():
        for verdict in result.verdicts:
            if result.description.is_on_curve(verdict.key):
                point = (verdict.level_db, max(verdict.percent, floor_percent))
                owners.setdefault(point, []).append(index)
    for point, indices in owners.items():
        colours = ["0.1"] if len(indices) == len(results) else [f"C{i % 10}" for i in indices]
        for ring, colour in reversed([*enumerate(colours)]):
            axes.plot(*point, "o", color=colour, markersize=7 + 4 * ring, clip_on=False)
    if owners:
        is_shared = all(len(indices) == len(results) for indices in owners.values())
        label = "Limits" + (
            ", in their scenarios' colours; black is for all" if not is_shared else ""
        )
        axes.plot([], [], "o", color="0.1", label=label)


def _draw_curves(axes: "Axes", named: dict[int, tuple[str, Result]]) -> None:
    from jaxint.views.labels import add_footnote, plain
    from jaxint.views.plots import draw_limit_line, label_curve_axes

    results = [result for _, result in named.values()]
    allowed = [v.percent / 3 for result in results for v in result.verdicts if v.percent > 0]
    floor = min([*allowed, *(result.scenario.shown_percent[1] for result in results)])
    for index, (name, result) in named.items():
        colour, (levels_db, percent, _, limit_lines) = f"C{index % 10}", result.drawing
        worst = min(result.verdicts, key=severity, default=None)
        label = plain(name) + at_worst_entry(result)
        if worst is not None:
            label += f": {outcome_text(worst)}"
        if not all(mask.met for mask in result.masks):
            label += "; a mask is broken"
        style = _LINE_STYLES[index // 10 % len(_LINE_STYLES)]
        axes.plot(levels_db, np.maximum(percent, floor / 10), style, color=colour, label=label)
        for key, line in limit_lines.items():
            name = plain(result.description.limit_name(key))
            draw_limit_line(
                axes, line, floor, color=colour, ls="--", lw=1, label=f"Its limit, {name}"
            )
    _draw_limits(axes, {index: result for index, (_, result) in named.items()}, floor)
    first = results[0]
    label_curve_axes(axes, first.scenario.level_name(), floor, first.description.level_label())
    add_footnote(axes, [*dict.fromkeys(n for one in results for n in one.scenario.verdict_notes())])
    # Long names would cover the limits, so the legend stands over the title.
    axes.legend(loc="lower center", bbox_to_anchor=(0.5, 1.07), fontsize=8, frameon=False)
