"""The picture of a result: its curve against the limits, beside the model's own panel."""

import itertools
import textwrap
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backend_bases import FigureCanvasBase
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter

from jaxint.files.text import written_whole
from jaxint.models.curves import LimitPoint
from jaxint.models.panels import Panel
from jaxint.parameters.errors import Fault, InputError
from jaxint.studies.conclusions import broken_masks, conditions, outcome_text
from jaxint.studies.results import UNCERTAINTY_BAND, Result, at_worst_entry
from jaxint.studies.verdicts import worst_index
from jaxint.views.entry_plots import draw_entries, entry_axis_of
from jaxint.views.labels import MARKS, MISSED_COLOUR, add_legend, plain
from jaxint.views.panels import draw_panel
from jaxint.views.variance_shares import draw_variance_shares

_CURVE = "#1f5fa8"
_WIDTHS_INCH = {1: 7, 2: 12, 3: 15.5, 4: 21}
_OTHER_CURVES = ("#6a3d9a", "#00838f", "#8d6e63", "#ad1457")
_UNCERTAIN = "#5e81ac"
_BANDS = (_CURVE, "0.3")
# On a logarithmic axis, a curve looks flat above this part of its height.
_FLAT_SHARE = 0.9
_FAR_DB = 500
_ALWAYS_NOTE = "A limit of 0 %, on the lower edge, is for the highest level that can occur."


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
    figure = Figure(figsize=(_WIDTHS_INCH[columns], 6.2 * len(rows)), layout="constrained")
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
    """What draws each plot of a result: its curve, and any shares, entries' margins and panel."""
    painters: list[Callable[[Axes], None]] = [lambda axes: draw_curve(axes, result, before)]
    if result.uncertainty is not None and any(result.uncertainty.variance_shares):
        painters.append(lambda axes: draw_variance_shares(axes, result))
    if (along := entry_axis_of(result, is_hidden)) is not None:
        painters.append(lambda axes: draw_entries(axes, along, result, before))
    if panel is not None:
        painters.append(lambda axes: draw_panel(axes, panel))
    return painters


def draw_curve(axes: Axes, result: Result, before: Result | None = None) -> None:
    """For a list, it is the worst entry's own curve, and that of any other with a marked limit."""
    levels_db, percent, figures, limit_lines = result.drawing
    description, floor = result.description, floor_percent([result])
    label = "Exceedance" if before is None else "At the optimum"
    if result.entries:
        label += f"{at_worst_entry(result)}, {plain(result.worst().name[:30])}"
    if result.uncertainty is not None:
        label += ", at the nominal values"
    if not percent.any():
        label += ": none at any level"
    owners = [_owner(result, at) for at in range(len(result.verdicts))]
    marked = [
        owner
        for owner, verdict in zip(owners, result.verdicts, strict=True)
        if description.is_on_curve(verdict.key)
    ]
    others = [at for at in result.other_curves if at in marked]
    colours = dict(zip(others, itertools.cycle(_OTHER_CURVES)))
    axes.plot(levels_db, np.maximum(percent, floor / 10), color=_CURVE, linewidth=2, label=label)
    for at, colour in colours.items():
        label = f"At the {description.entry_noun()} {plain(result.entries[at].name[:30])}"
        heights = np.maximum(result.other_curves[at], floor / 10)
        axes.plot(levels_db, heights, color=colour, label=label)
    if before is not None:
        old_db, old_percent, *_ = before.drawing
        axes.plot(old_db, np.maximum(old_percent, floor / 10), "--", color="0.5", label="Before")
    ends_db: list[Any] = [falling_part_db(line, floor) for line in axes.lines]
    drawn = [spec for spec in description.figures if spec.is_drawn and spec.name in figures]
    for spec, style in zip(drawn, itertools.cycle(("-", "-.", ":"))):
        axes.plot(levels_db, figures[spec.name], style, color="0.2", linewidth=1, label=spec.label)
    for key, line in limit_lines.items():
        line_db = draw_limit_line(axes, line, floor, description.limit_name(key), color="0.2")
        points = [
            one for one in result.table_verdicts.get(key, ()) if one.level_db <= line_db.max()
        ]
        heights = np.array([max(point.percent, floor) for point in points])
        axes.plot([point.level_db for point in points], heights, ".", color="0.2")
        ends_db.append(line_db)
    bands = [band for band in description.bands if band.low in figures]
    for (*edges, label), colour in zip(bands, itertools.cycle(_BANDS)):
        low, high = (np.maximum(figures[name], floor / 10) for name in edges)
        axes.fill_between(levels_db, low, high, color=colour, alpha=0.2, linewidth=0, label=label)
    if result.uncertainty is not None:
        ends_db.append(_draw_uncertainty(axes, result, floor))
    for at, owner in enumerate(owners):
        rim = colours.get(owner, _CURVE) if colours else None
        ends_db.append(_mark_limit(axes, result, at, floor, rim))
    for clause in broken_masks(result):
        axes.plot([], [], "X", color=MISSED_COLOUR, markersize=9, label=plain(clause))
    set_level_range(axes, ends_db)
    if result.uncertainty is not None and before is None:
        # The band may go on beyond the levels that it is known at.
        axes.set_xlim(right=min(axes.get_xlim()[1], levels_db[-1]))
    label_curve_axes(axes, result.scenario.level_name(), floor, description.level_label())
    add_legend(axes, caption(result))


def _draw_uncertainty(axes: Axes, result: Result, floor: float) -> np.ndarray:
    """The band about the curve. Returns the levels that must be in view."""
    assert result.uncertainty is not None
    levels_db, _, figures, _ = result.drawing
    low, high = (np.maximum(figures[name], floor / 10) for name in UNCERTAINTY_BAND)
    confidence = result.uncertainty.confidence_percent
    label = f"The middle {2 * confidence - 100:g} % of the draws"
    axes.fill_between(levels_db, low, high, color=_UNCERTAIN, alpha=0.2, linewidth=0, label=label)
    label = f"Not exceeded with {confidence:g} % confidence"
    (edge,) = axes.plot(levels_db, high, color=_UNCERTAIN, linewidth=1.2, label=label)
    return falling_part_db(edge, floor)


def _owner(result: Result, at: int) -> int:
    """Which entry is the worst for a limit."""
    return worst_index([[entry.verdicts[at]] for entry in result.entries]) if result.entries else 0


def _mark_limit(axes: Axes, result: Result, at: int, floor: float, rim: str | None) -> list[float]:
    """`rim` is the colour of the curve that it is for. Returns the levels that must be in view."""
    owner = result.entries[_owner(result, at)] if result.entries else None
    verdict = (result if owner is None else owner).verdicts[at]
    (marker, colour), height = MARKS[verdict.verdict], max(verdict.percent, floor)
    name = plain(result.limit_name(verdict))
    label = f"{name or f'Limit {verdict.level_db:g} dB, {verdict.percent:g} %'}: "
    label += outcome_text(verdict)
    if owner is not None and result.other_curves:
        label += f" at {plain(owner.name[:20])}"
    if not result.description.is_on_curve(verdict.key):
        axes.plot([], [], marker, color=colour, ms=9, label=f"{label} (not on these axes)")
        return []
    if verdict.key not in result.scenario.criterion_keys():
        margins_db = np.array([verdict.margin_db, verdict.margin_low_db, verdict.margin_high_db])
        reached_db, *ends_db = verdict.level_db - margins_db.clip(-_FAR_DB, _FAR_DB)
        if np.isfinite(verdict.margin_db):
            axes.plot([verdict.level_db, reached_db], [height, height], ":", color=colour)
        if verdict.verdict == "unresolved":
            axes.plot(ends_db, [height, height], color=colour, alpha=0.35, linewidth=5)
            label += " (the bar)"
    style = {"mec": rim, "mew": 2.5, "ms": 11} if rim else {"ms": 9}
    axes.plot(verdict.level_db, height, marker, color=colour, label=label, clip_on=False, **style)
    return [verdict.level_db]


def floor_percent(results: Sequence[Result]) -> float:
    """The lower edge of a plot."""
    allowed = [v.percent / 3 for result in results for v in result.verdicts if v.percent > 0]
    return float(min([*allowed, *(result.scenario.shown_percent[1] for result in results)]))


def falling_part_db(curve: Line2D, floor: float) -> np.ndarray:
    """The levels from where a drawn curve stops being flat to where it leaves the plot."""
    levels_db, percent = np.asarray(curve.get_xydata()).T
    if not (seen := np.count_nonzero(percent > floor)):
        return levels_db[:0]
    start = np.count_nonzero(percent >= _FLAT_SHARE * percent.max()) - 1
    return levels_db[min(start, seen - 1) : seen + 1]


def set_level_range(axes: Axes, parts_db: Sequence[Any]) -> None:
    if (levels_db := np.hstack([[], *parts_db])).size:
        rim_db = max(np.ptp(levels_db), 1) / 15
        axes.set_xlim(levels_db.min() - rim_db, levels_db.max() + rim_db)


def caption(result: Result) -> list[str]:
    """A picture is often sent alone, so it says what its verdict covers."""
    notes = result.scenario.verdict_notes()
    if any(v.percent == 0 and result.description.is_on_curve(v.key) for v in result.verdicts):
        notes = [*notes, _ALWAYS_NOTE]
    return [*conditions(result), *notes]


def draw_limit_line(
    axes: Axes, line: LimitPoint, floor: float, name: str, **style: Any
) -> np.ndarray:
    """Returns its levels. Where the limit for all of the time is the lower, that one holds."""
    levels_db = np.minimum.accumulate(np.asarray(line.level_db)[::-1])[::-1]
    if np.min(line.percent) == 0 and np.max(line.level_db) > levels_db[-1]:
        name += f", cut off here by its limit of {levels_db[-1]:.5g} for all of the time"
    axes.plot(levels_db, np.maximum(line.percent, floor / 10), label=plain(name), **style)
    return levels_db


def label_curve_axes(axes: Axes, title: str, least_percent: float, level_label: str) -> None:
    axes.set(
        yscale="log", ylim=(least_percent, 150), xlabel=level_label, ylabel="Time exceeded (%)"
    )
    axes.set_title(plain(title), fontsize=11)
    axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    axes.locator_params("x", nbins=7)
    axes.grid(alpha=0.3)
