"""Several scenarios side by side, in one table and one plot."""

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING

import numpy as np

from jaxint.studies.conclusions import broken_masks, headline, outcome_text, terms
from jaxint.studies.results import Result, at_worst_entry, worst_result
from jaxint.studies.verdicts import severity
from jaxint.views.sheets import (
    Sheet,
    broken_mask_rows,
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
    has_names = any(broken_masks(one) or any(map(one.limit_name, one.verdicts)) for one in results)
    has_intervals = any(verdict.has_interval() for one in results for verdict in one.verdicts)
    rows = []
    for name, result in zip(names, results, strict=True):
        first = [name, *(figure_text(spec, float(result.figures[spec.name])) for spec in specs)]
        masks = broken_mask_rows(result, has_intervals)
        if not (result.verdicts or masks):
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
        for row in masks:
            rows.append([*first, *row])
            first = [""] * len(first)
    leading = ["Scenario", *(spec.heading for spec in specs), *(["Criterion"] if has_names else [])]
    judged = ["Limit\n(dB)", "Allowed\n(%)", "Exceeded\n(%)", *judged_headings(has_intervals)]
    return Sheet([*leading, *judged], rows)


def comparison_lines(names: Sequence[str], results: Sequence[Result]) -> list[str]:
    """What each scenario's levels measure, its notes, and the conclusion."""
    levels = (level_lines(result.scenario, at_worst_entry(result)) for result in results)
    return [*said_once(names, levels), *comparison_conclusion(names, results)]


def said_once(names: Sequence[str], lines_of_each: Iterable[Iterable[str]]) -> list[str]:
    """A line that is not said of every scenario follows the names of those that it is said of."""
    said: dict[str, list[str]] = {}
    for name, lines in zip(names, lines_of_each, strict=True):
        for line in lines:
            said.setdefault(line, []).append(name)
    return [
        (f"{', '.join(of)}: " if len(of) < len(names) else "") + line for line, of in said.items()
    ]


def comparison_conclusion(names: Sequence[str], results: Sequence[Result]) -> list[str]:
    """The worst scenario's verdict, and then the terms of every scenario's."""
    pairs = zip(names, results, strict=True)
    if not (judged := [(name, one) for name, one in pairs if one.verdicts or one.masks]):
        return ["No scenario sets limits."]
    name, worst = judged[worst_result([result for _, result in judged])]
    words = [result.verdict for _, result in judged]
    more = f", and {count} more may" if (count := words.count("unresolved")) else ""
    met = f"Scenarios that meet every limit: {words.count('met')} of {len(words)}{more}."
    return [f"{met} The worst is {name}. {headline(worst)}", *said_once(names, map(terms, results))]


def comparison_figure(names: Sequence[str], results: Sequence[Result]) -> "Figure":
    """Scenarios whose levels measure the same quantity share their axes."""
    from matplotlib.figure import Figure

    groups: dict[str, list[int]] = {}
    for index, result in enumerate(results):
        groups.setdefault(result.scenario.level_name(), []).append(index)
    figure = Figure(figsize=(7, 5.4 * len(groups) + 0.7 * len(results)), layout="constrained")
    for row, members in enumerate(groups.values(), 1):
        axes = figure.add_subplot(len(groups), 1, row)
        _draw_curves(axes, {index: (names[index], results[index]) for index in members})
    return figure


def _draw_limits(axes: "Axes", results: dict[int, Result], floor_percent: float) -> list[float]:
    """A limit that several scenarios share is a ring of each one's colour. Returns the levels."""
    owners: dict[tuple[float, float], list[int]] = {}
    for index, result in results.items():
        for verdict in result.worst().verdicts:
            if result.description.is_on_curve(verdict.key):
                point = (verdict.level_db, max(verdict.percent, floor_percent))
                owners.setdefault(point, []).append(index)
    for point, indices in owners.items():
        colours = ["0.1"] if len(indices) == len(results) else [f"C{i % 10}" for i in indices]
        for ring, colour in reversed([*enumerate(colours)]):
            axes.plot(*point, "o", color=colour, markersize=7 + 4 * ring, clip_on=False)
    are_shared = {len(indices) == len(results) for indices in owners.values()}
    if True in are_shared:
        axes.plot([], [], "o", color="0.1", label="Limits of all these scenarios")
    if False in are_shared:
        label = "Limits, each in its scenario's colour"
        axes.plot([], [], "o", color="0.1", mfc="white", label=label)
    return [level_db for level_db, _ in owners]


def _draw_curves(axes: "Axes", named: dict[int, tuple[str, Result]]) -> None:
    from jaxint.views import plots
    from jaxint.views.labels import add_legend, plain

    names, results = zip(*named.values(), strict=True)
    floor, ends_db = plots.floor_percent(results), []
    for turn, (index, (name, result)) in enumerate(named.items()):
        colour, (levels_db, percent, _, limit_lines) = f"C{index % 10}", result.drawing
        worst = min(result.verdicts, key=severity, default=None)
        label = plain(name) + at_worst_entry(result)
        if broken_masks(result):
            label += ": a mask is broken"
        elif worst is not None:
            label += f": {outcome_text(worst)}"
        style = _LINE_STYLES[index // 10 % len(_LINE_STYLES)]
        heights = np.maximum(percent, floor / 10)
        (curve,) = axes.plot(levels_db, heights, style, color=colour, label=label)
        ends_db.append(plots.falling_part_db(curve, floor))
        # Limits that coincide take turns along their line, so that none hides another.
        dashes = (3 * (turn % 3), (3, 3 if len(named) < 3 else 6))
        for key, line in limit_lines.items():
            name = f"Its limit, {result.description.limit_name(key)}"
            ends_db.append(
                plots.draw_limit_line(axes, line, floor, name, color=colour, ls=dashes, lw=1.3)
            )
    by_index = dict(zip(named, results, strict=True))
    plots.set_level_range(axes, [*ends_db, _draw_limits(axes, by_index, floor)])
    first = results[0]
    plots.label_curve_axes(
        axes, first.scenario.level_name(), floor, first.description.level_label()
    )
    add_legend(axes, said_once(names, map(plots.caption, results)))
