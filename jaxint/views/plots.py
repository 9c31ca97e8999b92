"""The picture of a result: its curve against the limits, beside the model's own panel."""

import itertools
import textwrap
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backend_bases import FigureCanvasBase
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter

from jaxint.files.text import written_whole
from jaxint.models.curves import LimitPoint
from jaxint.models.panels import Panel
from jaxint.parameters.errors import Fault, InputError
from jaxint.studies.conclusions import conditions, headline, outcome_text
from jaxint.studies.results import Result, at_worst_entry
from jaxint.studies.verdicts import severity
from jaxint.views.entry_plots import draw_entries, entry_axis_of
from jaxint.views.labels import MARKS, add_footnote, plain
from jaxint.views.panels import draw_panel

_CURVE = "#1f5fa8"
_WIDTHS_INCH = {1: 7, 2: 12, 3: 15.5}
_OTHER_CURVES = ("#6a3d9a", "#00838f", "#8d6e63", "#ad1457")
_BANDS = (_CURVE, "#e08a00")


def picture_format(path: Path) -> str:
    kind = path.suffix.lower().removeprefix(".")
    if kind == "pgf" or kind not in FigureCanvasBase.get_supported_filetypes():
        raise InputError(Fault(str(path), "not the name of a picture. Use .png, .svg or .pdf."))
    return kind


def save_figure(figure: Figure, path: Path) -> None:
    with written_whole(path) as temporary:
        figure.savefig(temporary, format=picture_format(path), dpi=130, bbox_inches="tight")


def with_title(figure: Figure, title: str | None) -> Figure:
    if title:
        figure.suptitle(textwrap.fill(plain(title), 80), fontsize=13, fontweight="bold")
    return figure


def result_figure(result: Result, *, is_hidden: bool = False) -> Figure:
    return curves_figure([(result, None)], is_hidden=is_hidden)


def curves_figure(
    rows: list[tuple[Result, Result | None]], *, is_optimum: bool = False, is_hidden: bool = False
) -> Figure:
    """Each row has a result, and any result before it."""
    painters = [
        painters_of(result, before, None if is_hidden else panel_of(result, is_optimum), is_hidden)
        for result, before in rows
    ]
    columns = max(map(len, painters))
    figure = Figure(figsize=(_WIDTHS_INCH[columns], 5.2 * len(rows)), layout="constrained")
    grid = figure.add_gridspec(len(rows), columns)
    for row, in_row in enumerate(painters):
        for column, paint in enumerate(in_row):
            paint(figure.add_subplot(grid[row, column]))
    titles = dict.fromkeys(result.scenario.title for result, *_ in rows if result.scenario.title)
    return with_title(figure, "; ".join(titles))


def panel_of(result: Result, is_optimum: bool) -> Panel | None:
    description = result.description
    return description.optimum_panel(result) if is_optimum else description.panel(result)


def painters_of(
    result: Result, before: Result | None, panel: Panel | None, is_hidden: bool
) -> list[Callable[[Axes], None]]:
    """What draws each plot of a result: its curve, any margins by entry, and any panel."""
    painters: list[Callable[[Axes], None]] = [lambda axes: draw_curve(axes, result, before)]
    if (along := entry_axis_of(result, is_hidden)) is not None:
        painters.append(lambda axes: draw_entries(axes, along, result, before))
    if panel is not None:
        painters.append(lambda axes: draw_panel(axes, panel))
    return painters


def draw_curve(axes: Axes, result: Result, before: Result | None = None) -> None:
    """For a list, it is the curve of each entry that is the worst for some limit."""
    levels_db, percent, figures, limit_lines = result.drawing
    allowed = [verdict.percent for verdict in result.verdicts if verdict.percent > 0]
    floor = min([result.scenario.shown_percent[1], *np.divide(allowed, 3)])
    label, ends_db = "Exceedance" if before is None else "At the optimum", levels_db
    if result.entries:
        label += f"{at_worst_entry(result)}, {plain(result.worst().name[:30])}"
    axes.plot(levels_db, np.maximum(percent, floor / 10), color=_CURVE, linewidth=2, label=label)
    for (at, other), colour in zip(result.other_curves.items(), itertools.cycle(_OTHER_CURVES)):
        label = f"At {plain(result.entries[at].name[:30])}"
        axes.plot(levels_db, np.maximum(other, floor / 10), color=colour, label=label)
    if before is not None:
        old_db, old_percent, *_ = before.drawing
        axes.plot(old_db, np.maximum(old_percent, floor / 10), "--", color="0.5", label="Before")
        ends_db = np.append(ends_db, old_db)
    description = result.description
    drawn = [spec for spec in description.figures if spec.is_drawn and spec.name in figures]
    for spec, style in zip(drawn, itertools.cycle(("-", "-.", ":"))):
        axes.plot(levels_db, figures[spec.name], style, color="0.2", linewidth=1, label=spec.label)
    for key, line in limit_lines.items():
        name = plain(description.limit_name(key))
        line_db = draw_limit_line(axes, line, floor, color="0.2", label=name)
        points = [
            one for one in result.table_verdicts.get(key, ()) if one.level_db <= line_db.max()
        ]
        heights = [max(point.percent, floor) for point in points]
        axes.plot([point.level_db for point in points], heights, ".", color="0.2")
        ends_db = np.append(ends_db, [np.min(line_db) - 1, np.max(line_db) + 1])
    bands = [band for band in description.bands if band.low in figures]
    for (*edges, label), colour in zip(bands, itertools.cycle(_BANDS)):
        low, high = (np.maximum(figures[name], floor / 10) for name in edges)
        axes.fill_between(levels_db, low, high, color=colour, alpha=0.2, linewidth=0, label=label)
    for at, verdict in enumerate(result.verdicts):
        owner = min(result.entries, key=lambda entry: severity(entry.verdicts[at]), default=None)
        verdict = verdict if owner is None else owner.verdicts[at]
        (marker, colour), height = MARKS[verdict.verdict], max(verdict.percent, floor)
        reached_db = np.clip(verdict.level_db - verdict.margin_db, ends_db.min(), ends_db.max())
        is_on_curve = description.is_on_curve(verdict.key)
        if is_on_curve and verdict.key not in result.scenario.criterion_keys():
            axes.plot([verdict.level_db, reached_db], [height, height], ":", color=colour)
        point = f"Limit {verdict.level_db:g} dB, {verdict.percent:g} %"
        label = f"{plain(result.limit_name(verdict)) or point}: {outcome_text(verdict)}"
        if owner is not None and result.other_curves:
            label += f" at {plain(owner.name[:20])}"
        place = ([verdict.level_db], [height]) if is_on_curve else ([], [])
        axes.plot(*place, marker, color=colour, markersize=9, label=label, clip_on=not is_on_curve)
    axes.set_xlim(ends_db.min(), ends_db.max())
    label_curve_axes(axes, result.scenario.level_name(), floor, description.level_label())
    add_footnote(axes, _caption(result))
    axes.legend(loc="best", fontsize=8)


def _caption(result: Result) -> list[str]:
    """A picture is often sent alone, so it says what its verdict covers."""
    is_broken = not all(mask.met for mask in result.masks)
    notes = [] if result.alternatives else result.scenario.verdict_notes()
    return [*([headline(result)] if is_broken else []), *conditions(result), *notes]


def draw_limit_line(axes: Axes, line: LimitPoint, floor_percent: float, **style: Any) -> np.ndarray:
    """Returns its levels. Where the limit for all of the time is the lower, that one holds."""
    levels_db = np.minimum.accumulate(np.asarray(line.level_db)[::-1])[::-1]
    axes.plot(levels_db, np.maximum(line.percent, floor_percent / 10), **style)
    return levels_db


def label_curve_axes(axes: Axes, title: str, least_percent: float, level_label: str) -> None:
    axes.set(
        yscale="log", ylim=(least_percent, 150), xlabel=level_label, ylabel="Time exceeded (%)"
    )
    axes.set_title(title, fontsize=11)
    axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    axes.grid(alpha=0.3)
