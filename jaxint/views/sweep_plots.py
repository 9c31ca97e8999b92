"""Pictures of a sweep: a family of curves for one key, a map of the margin for two."""

import itertools
import textwrap
from typing import Any

import numpy as np
import xarray as xr
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.axis import Axis, XAxis
from matplotlib.colors import CenteredNorm, ListedColormap
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from jaxint.files.sweeps.datasets import (
    LEVEL,
    LIMIT,
    margin_ends_db,
    scenario_columns,
    unfinished_count,
    varied_dimensions,
    verdict_notes,
    verdict_words,
)
from jaxint.models.description import FigureSpec
from jaxint.models.folders import model_names
from jaxint.models.registry import description_named
from jaxint.parameters.errors import Fault, InputError
from jaxint.views.labels import MISSED_COLOUR, UNRESOLVED_COLOUR, add_footnote, plain
from jaxint.views.optimum_words import quantity_of
from jaxint.views.plots import falling_part_db, label_curve_axes, set_level_range, with_title
from jaxint.views.sweep_tables import (
    column_label,
    limit_names,
    mask_margin_db,
    scope_lines,
    shown_margin_db,
    verdict_counts,
    worst_and_best,
    worst_margin_db,
)

_MOST_CURVES = 10
_MOST_TICKS = 30
_MOST_CELLS_A_SIDE = 1000
_LEAST_PERCENT = 1e-7


def is_drawable(dimensions: int, limits: int) -> bool:
    return dimensions == 1 or (dimensions == 2 and limits > 0)


def check_drawable(dimensions: int, limits: int, place: str = "--plot") -> None:
    if dimensions not in (1, 2):
        raise InputError(Fault(place, f"it draws one or two varied keys, not {dimensions}."))
    if dimensions == 2 and not limits:
        raise InputError(Fault(place, "two keys are drawn as a margin, which needs a limit."))


def sweep_figure(dataset: xr.Dataset) -> Figure:
    dimensions = varied_dimensions(dataset)
    check_drawable(len(dimensions), dataset.sizes[LIMIT], "plot")
    dataset = dataset.sortby([name for name in dimensions if _is_numeric(dataset, name)] or LIMIT)
    notes = [*scope_lines(dataset), *verdict_notes(dataset)]
    if len(dimensions) == 2:
        figure = Figure(figsize=(8, 6), layout="constrained")
        _draw_margin_map(figure.subplots(), dataset, *dimensions)
        add_footnote(figure.axes[0], notes)
        return with_title(figure, dataset.attrs.get("title"))
    is_polar = dimensions[0].endswith("azimuth_deg")
    panels = 1 + (dataset.sizes[LIMIT] > 0 or (is_polar and _main_figure(dataset) is not None))
    figure = Figure(figsize=(6 * panels, 5.2), layout="constrained")
    _draw_family(figure.add_subplot(1, panels, 1), dataset, dimensions[0])
    add_footnote(figure.axes[0], notes)
    if panels == 2 and is_polar:
        _draw_polar(
            figure.add_subplot(1, 2, 2, polar=True, theta_direction=-1, theta_offset=np.pi / 2),
            dataset,
            dimensions[0],
        )
    elif panels == 2:
        _draw_margins(figure.add_subplot(1, 2, 2), dataset, dimensions[0])
    return with_title(figure, dataset.attrs.get("title"))


def _main_figure(dataset: xr.Dataset) -> FigureSpec | None:
    """A stored sweep may be of a model that is not installed."""
    if dataset.attrs["model"] not in model_names():
        return None
    description = description_named(dataset.attrs["model"])
    name = description.main_figure
    return description.figure(name) if name is not None and name in dataset else None


def _is_numeric(dataset: xr.Dataset, dimension: str) -> bool:
    return dimension in dataset.coords and dataset[dimension].dtype.kind in "fi"


def _names(dataset: xr.Dataset, dimension: str, entries: np.ndarray) -> list[str]:
    """A key's own values; for rows, their first label, or else their numbers from 1."""
    column = next(n for n in scenario_columns(dataset) if dataset[n].dims == (dimension,))
    values = dataset[column].values[entries]
    if values.dtype.kind in "UO":
        return [plain(str(value)[:30]) for value in values]
    return [f"{value:.6g}" for value in (values if column == dimension else entries + 1)]


def _axis_label(dataset: xr.Dataset, dimension: str) -> str:
    column = next(n for n in scenario_columns(dataset) if dataset[n].dims == (dimension,))
    is_named = column == dimension or dataset[column].dtype.kind in "UO"
    return plain(column_label(dataset, column)) if is_named else "Row of the table"


def _words(dimension: str) -> str:
    return f"the {quantity_of((), dimension).name}"


def _spread(count: int, most: int) -> np.ndarray:
    return np.linspace(0, count - 1, min(count, most)).round().astype(int)


def _places(axis: Axis, dataset: xr.Dataset, dimension: str) -> np.ndarray:
    """Where the entries stand along a plot's axis, which is labelled to suit."""
    axis.set_label_text(_axis_label(dataset, dimension))
    if _is_numeric(dataset, dimension):
        return dataset[dimension].values
    ticks = _spread(dataset.sizes[dimension], _MOST_TICKS)
    turn = 90 if isinstance(axis, XAxis) and len(ticks) > 5 else 0
    axis.set_ticks(ticks, _names(dataset, dimension, ticks), rotation=turn, fontsize=8)
    return np.arange(dataset.sizes[dimension])


def _draw_family(axes: Axes, dataset: xr.Dataset, dimension: str) -> None:
    possible = np.flatnonzero(dataset["possible"].values)
    shown = possible[_spread(len(possible), _MOST_CURVES)]
    by_level = dataset.isel({dimension: shown}).sortby(LEVEL)
    percent, colours = by_level["exceedance_percent"].values, np.linspace(0, 0.9, len(shown))
    seen = np.append(percent, by_level["limit_percent"])
    floor = max(seen[seen > 0].min(initial=1) / 2, _LEAST_PERCENT)
    off_curve = dataset.attrs.get("limits_off_curve", "").splitlines()
    is_on_curve = ~np.isin(dataset["limit_key"].values, off_curve)
    # A straight line between two levels could pass under a limit that the curve misses.
    at_limits = by_level.isel({LIMIT: is_on_curve})
    levels_db = np.broadcast_to(by_level[LEVEL].values, percent.shape)
    levels_db = np.hstack([levels_db, at_limits["limit_level_db"].values])
    heights = np.hstack([percent, at_limits["limit_exceedance_percent"].values]).clip(floor / 10)
    names = _names(dataset, dimension, shown)
    if dataset.sizes[LIMIT]:
        names = list(map("{}: {}".format, names, verdict_words(by_level).values))
    for at, name in enumerate(names):
        order, colour = np.argsort(levels_db[at]), colormaps["viridis"](colours[at])
        axes.plot(levels_db[at, order], heights[at, order], ".-", color=colour, label=name)
    curves, marks = list(axes.lines), []
    for (index, name), marker in zip(enumerate(limit_names(dataset)), itertools.cycle("vsD^p")):
        limit = by_level.isel({LIMIT: index})
        if not is_on_curve[index]:
            continue
        heights = np.maximum(limit["limit_percent"].values, floor)
        marks += axes.plot(
            limit["limit_level_db"], heights, f"k{marker}", clip_on=False, label=plain(name)
        )
    # A result of the first release names its level only in a sentence.
    level_label = dataset.attrs.get("level_label") or f"{dataset.attrs['level']} (dB)"
    label_curve_axes(axes, dataset.attrs["level"], floor, level_label)
    ends_db = [falling_part_db(curve, floor) for curve in curves]
    set_level_range(axes, [*ends_db, at_limits["limit_level_db"].values.ravel()])
    sizes: dict[str, Any] = {"fontsize": 8, "title_fontsize": 8}
    if marks:
        title = "Limits, each at its tightest point"
        if (at_limits["limit_percent"] < floor).any():
            title += ". One of less time than is shown lies on the lower edge"
        axes.figure.legend(
            handles=marks, title=title, loc="outside lower left", ncols=2, frameon=False, **sizes
        )
    if curves:
        some = f",\n{len(shown)} of {len(possible):,} shown" if len(shown) < len(possible) else ""
        axes.legend(handles=curves, title=_axis_label(dataset, dimension) + some, **sizes)


def _draw_margins(axes: Axes, dataset: xr.Dataset, dimension: str) -> None:
    places = _places(axes.xaxis, dataset, dimension)
    style = ("-" if _is_numeric(dataset, dimension) else "") + ("o" if len(places) <= 50 else "")
    margins_db, intervals = (
        [x.values for x in (shown_margin_db(dataset), *margin_ends_db(dataset))],
        [],
    )
    for name, *columns in zip(limit_names(dataset), *(x.T for x in margins_db), strict=True):
        colour = _draw_margin(axes, places, columns[0], columns[1], style or ",", plain(name))
        if (columns[1] < columns[2]).any():
            intervals.append((colour, np.array(columns[1:])))
    if (masks_db := mask_margin_db(dataset)) is not None:
        axes.plot(places, masks_db, style or ",", color="purple", markersize=4, label="The mask")
    known_db = np.hstack([0, *(np.extract(np.isfinite(x), x) for x in margins_db)])
    rim_db = np.ptp(known_db) / 20
    for colour, ends_db in intervals:
        # An end that has no bound runs to the edge of the plot.
        ends_db = np.clip(ends_db, known_db.min() - rim_db, known_db.max() + rim_db)
        axes.vlines(places, *ends_db, color=colour, alpha=0.35, linewidth=3)
    if intervals:
        axes.plot([], [], color="0.3", alpha=0.35, linewidth=3, label="Intervals")
    axes.axhline(0, color="k", linewidth=1)
    low_db, high_db = axes.get_ylim()
    axes.axhspan(low_db, 0, color=MISSED_COLOUR, alpha=0.08, linewidth=0, label="Limit missed")
    axes.set(ylabel="Margin (dB)", ylim=(low_db, high_db))
    axes.set_title(
        f"Each limit's margin against {_words(dimension)}\n{verdict_counts(dataset)}", fontsize=11
    )
    axes.grid(alpha=0.3)
    axes.legend(fontsize=8)


def _draw_margin(
    axes: Axes, places: np.ndarray, margin_db: np.ndarray, low_db: np.ndarray, style: str, key: str
) -> Any:
    """A margin that has no end is marked on the upper edge."""
    is_unbounded, is_sure = np.isposinf(margin_db), np.isposinf(low_db)
    bounded_db = np.where(is_unbounded, np.nan, margin_db)
    (line,) = axes.plot(places, bounded_db, style, markersize=4, label=key)
    for is_marked, fill, words in (
        (is_sure, "full", "met at any level"),
        (is_unbounded & ~is_sure, "none", "no level seen"),
    ):
        if is_marked.any():
            axes.plot(
                places[is_marked],
                np.ones(is_marked.sum()),
                "^",
                color=line.get_color(),
                fillstyle=fill,
                transform=axes.get_xaxis_transform(),
                clip_on=False,
                scaley=False,
                label=f"{key}: {words}",
            )
    return line.get_color()


def _draw_polar(axes: Axes, dataset: xr.Dataset, dimension: str) -> None:
    """The margins round the horizon; without limits, the model's main figure."""
    turn, what = np.radians(dataset[dimension].values), "Each limit's margin (dB)"
    if dataset.sizes[LIMIT]:
        by_limit = (x.values.T for x in (shown_margin_db(dataset), margin_ends_db(dataset)[0]))
        for name, margin_db, low_db in zip(limit_names(dataset), *by_limit, strict=True):
            colour = _draw_margin(axes, turn, margin_db, low_db, "-", plain(name))
            if (low_db < margin_db).any():
                label = f"{plain(name)}: its interval's low end"
                axes.plot(turn, np.ma.masked_invalid(low_db), ":", color=colour, label=label)
        ring = "0 dB: a limit is missed inside this ring"
        axes.plot(np.linspace(0, 2 * np.pi, 181), np.zeros(181), "k", linewidth=1.5, label=ring)
        axes.margins(y=0.3)
        axes.legend(
            fontsize=8, loc="upper center", bbox_to_anchor=(0.5, -0.07), ncols=2, frameon=False
        )
    elif figure := _main_figure(dataset):
        axes.plot(turn, dataset[figure.name])
        what = " ".join(figure.column_heading().split())
    axes.set_title(f"{what} against azimuth", fontsize=11)


def _draw_margin_map(axes: Axes, dataset: xr.Dataset, across: str, up: str) -> None:
    counts = {"impossible": dataset.attrs["impossible"], "not finished": unfinished_count(dataset)}
    gaps = [word for word, count in counts.items() if count]
    title = f"The worst margin against {_words(across)} and {_words(up)}"
    axes.set_title(f"{textwrap.fill(title, 70)}\n{verdict_counts(dataset)}", fontsize=11)
    for place, word, marker in zip(worst_and_best(dataset), ("Worst", "Best"), "X*", strict=False):
        at = [
            dataset[name].values[place[name]] if _is_numeric(dataset, name) else place[name]
            for name in (across, up)
        ]
        axes.plot(*at, marker, color="gold", mec="k", ms=12, label=f"{word} scenario", zorder=3)
    dataset = dataset.isel({n: _spread(dataset.sizes[n], _MOST_CELLS_A_SIDE) for n in (across, up)})
    x, y = _places(axes.xaxis, dataset, across), _places(axes.yaxis, dataset, up)
    worst_db = worst_margin_db(dataset).values.T
    is_unbounded, margin_db = np.isposinf(worst_db), np.ma.masked_invalid(worst_db)
    colours = colormaps["RdBu"].with_extremes(bad="0.6")
    cells = axes.pcolormesh(
        x, y, margin_db, cmap=colours, norm=CenteredNorm(), shading="nearest", rasterized=True
    )
    axes.figure.colorbar(cells, ax=axes, label="Worst margin (dB)")
    keys = [
        Patch(color=colours(0.2), label="A limit is missed"),
        Patch(color=colours(0.8), label="Every limit is met"),
    ]
    words = verdict_words(dataset).values.T
    is_unbounded &= words == "met"
    for is_marked, colour, label in (
        ((words == "unresolved") & ~np.isnan(worst_db), UNRESOLVED_COLOUR, "Unresolved"),
        ((words == "missed") & (worst_db >= 0), "purple", "A mask is broken"),
        (is_unbounded, "mediumseagreen", "Met at any level"),
    ):
        if is_marked.any():
            marked, flat = np.ma.masked_equal(is_marked, False), ListedColormap([colour])
            axes.pcolormesh(x, y, marked, cmap=flat, shading="nearest", rasterized=True)
            keys.append(Patch(color=colour, label=label))
    if min(margin_db.shape) > 1 and margin_db.count() and margin_db.min() < 0 < margin_db.max():
        contour = axes.contour(x, y, margin_db, [0], colors="k")
        axes.clabel(contour, fmt="0 dB", fontsize=9)
        if len(contour.get_paths()[0]):
            axes.plot([], [], "k", label="A margin of 0 dB")
    if gaps:
        keys.append(Patch(color="0.6", label=" or ".join(gaps).capitalize()))
    keys += axes.get_legend_handles_labels()[0]  # type: ignore[arg-type]
    axes.figure.legend(handles=keys, loc="outside lower center", ncols=4, fontsize=8, frameon=False)
