"""The picture of a result: its curve against the limits, beside the model's own panel."""

import textwrap
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backend_bases import FigureCanvasBase
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter

from jaxint.files.text import written_whole
from jaxint.models.fixed_link.scenario import FixedLink
from jaxint.models.lists import ListScenario
from jaxint.models.location_grid.scenario import LocationGrid
from jaxint.models.ngso_downlink.scenario import NgsoDownlink
from jaxint.models.rain_cir.scenario import RainCir
from jaxint.models.vsat_uplink.scenario import VsatUplink
from jaxint.parameters.errors import Fault, InputError
from jaxint.studies.results import Result
from jaxint.views.grid_map import draw_grid_map
from jaxint.views.link_plots import draw_interference
from jaxint.views.rain_plots import draw_against_separation
from jaxint.views.sheets import own_limit_name
from jaxint.views.site_map import draw_site_map
from jaxint.views.sky_map import draw_sky_map

_LEAST_PERCENT_DRAWN = 1e-4
_BANDS = {
    "poisson": "Poisson realisations, 5th to 95th percentile",
    "confidence": "95 % confidence interval",
}
_CURVE, _MET, _MISSED = "#1f5fa8", "#1a7f37", "#c62828"


def picture_format(path: Path) -> str:
    kind = path.suffix.lower().removeprefix(".")
    if kind == "pgf" or kind not in FigureCanvasBase.get_supported_filetypes():
        raise InputError(Fault(str(path), "not the name of a picture. Use .png, .svg or .pdf."))
    return kind


def save_figure(figure: Figure, path: Path) -> None:
    with written_whole(path) as temporary:
        figure.savefig(temporary, format=picture_format(path), dpi=130)


def result_figure(result: Result) -> Figure:
    figure = Figure(figsize=(12, 5.2), layout="constrained")
    curve_axes, model_axes = figure.subplots(1, 2)
    draw_curve(curve_axes, result)
    draw_model_panel(model_axes, result)
    return figure


def draw_model_panel(axes: Axes, result: Result) -> None:
    if isinstance(result.scenario, VsatUplink):
        draw_site_map(axes, result.scenario, _telling_level_db(result))
    elif isinstance(result.scenario, LocationGrid):
        draw_grid_map(axes, result.scenario)
    elif isinstance(result.scenario, RainCir):
        draw_against_separation(axes, result.scenario)
    elif isinstance(result.scenario, NgsoDownlink):
        draw_sky_map(axes, *_worst_entry(result))
    elif isinstance(result.scenario, FixedLink):
        draw_interference(axes, *_worst_entry(result))


def _worst_entry(result: Result) -> tuple[Any, str]:
    assert isinstance(result.scenario, ListScenario)
    if not result.entries:
        return result.scenario, ""
    worst = int(np.argmin([entry.worst_margin_db() for entry in result.entries]))
    name = plain(result.entries[worst].name[:30])
    return result.scenario.entry(worst), f"the worst entry, {name}"


def _telling_level_db(result: Result) -> float:
    """The tightest limit's level, unless next to nothing exceeds it."""
    tightest = min(result.verdicts, key=lambda verdict: verdict.margin_db, default=None)
    if tightest is not None and tightest.exceedance_percent >= _LEAST_PERCENT_DRAWN:
        return tightest.level_db
    levels_db, percent, *_ = result.drawing
    return float(np.floor(10 * levels_db[percent >= 1].max()) / 10)


def draw_curve(axes: Axes, result: Result, before: Result | None = None) -> None:
    levels_db, percent, figures, limit_lines = result.drawing
    allowed = [verdict.percent for verdict in result.verdicts if verdict.percent > 0]
    floor = min([result.scenario.shown_percent[1], *np.divide(allowed, 3)])
    label, ends_db = "Exceedance" if before is None else "At the optimum", levels_db
    label += ", at the worst entry" * bool(result.entries)
    axes.plot(levels_db, np.maximum(percent, floor / 10), color=_CURVE, linewidth=2, label=label)
    if before is not None:
        old_db, old_percent, *_ = before.drawing
        axes.plot(old_db, np.maximum(old_percent, floor / 10), "--", color="0.5", label="Before")
        ends_db = np.append(ends_db, old_db)
    if (quiet := figures.get("noise_only_exceedance_percent")) is not None:
        axes.plot(levels_db, quiet, color="0.2", linewidth=1, label="Without interference")
    for line_db, line_percent in limit_lines.values():
        axes.plot(line_db, np.maximum(line_percent, floor / 10), color="0.2", label="The limit")
        ends_db = np.append(ends_db, [np.min(line_db) - 1, np.max(line_db) + 1])
    for (name, label), colour in zip(_BANDS.items(), (_CURVE, "#e08a00"), strict=True):
        if f"{name}_low_percent" in figures:
            low, high = (
                np.maximum(figures[f"{name}_{end}_percent"], floor / 10) for end in ("low", "high")
            )
            axes.fill_between(
                levels_db, low, high, color=colour, alpha=0.2, linewidth=0, label=label
            )
    for verdict in result.verdicts:
        colour, height = _MET if verdict.met else _MISSED, max(verdict.percent, floor)
        reached_db = np.clip(verdict.level_db - verdict.margin_db, ends_db.min(), ends_db.max())
        axes.plot([verdict.level_db, reached_db], [height, height], ":", color=colour)
        point = f"Limit {verdict.level_db:g} dB, {verdict.percent:g} %"
        label = f"{own_limit_name(result, verdict) or point}: "
        by = "at any level" if verdict.met_at_any_level else f"by {abs(verdict.margin_db):.2f} dB"
        label += f"{'met' if verdict.met else 'missed'} {by}"
        marker = "o" if verdict.met else "X"
        axes.plot(
            verdict.level_db, height, marker, color=colour, markersize=9, label=label, clip_on=False
        )
    axes.set_xlim(ends_db.min(), ends_db.max())
    label_curve_axes(axes, result.scenario.level_name(), floor)
    add_footnote(axes, result.scenario.verdict_notes())
    axes.legend(loc="best", fontsize=8)


def add_footnote(axes: Axes, lines: Sequence[str]) -> None:
    if lines:
        text = "\n".join(textwrap.fill(line, 90) for line in lines)
        axes.annotate(
            text,
            (0.5, 0),
            (0, -6),
            xycoords=axes.xaxis.label,
            textcoords="offset points",
            ha="center",
            va="top",
            fontsize=8,
        )


def label_curve_axes(axes: Axes, title: str, least_percent: float) -> None:
    axes.set(
        yscale="log", ylim=(least_percent, 150), xlabel="Level (dB)", ylabel="Time exceeded (%)"
    )
    axes.set_title(title, fontsize=11)
    axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    axes.grid(alpha=0.3)


def plain(text: str) -> str:
    """Users' text as a label: Matplotlib would read $ as mathematics, and hide a leading _."""
    return text.replace("$", r"\$").replace("_", "\N{ZERO WIDTH SPACE}_", text.startswith("_"))
