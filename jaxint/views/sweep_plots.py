"""The picture that suits a sweep. For one key, it is a family of curves beside the margins."""

import itertools
import textwrap
from typing import Any

import numpy as np
import xarray as xr
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from jaxint.files.sweeps.datasets import (
    ENTRY,
    LEVEL,
    LIMIT,
    has_entries,
    is_uncertain,
    margin_ends_db,
    shown_margin_db,
    varied_dimensions,
    verdict_notes,
    verdict_words,
)
from jaxint.models.description import FigureSpec
from jaxint.models.folders import model_names
from jaxint.models.registry import description_named
from jaxint.studies.sweeps.plan import ROW
from jaxint.views.labels import add_footnote, plain
from jaxint.views.plots import falling_part_db, label_curve_axes, set_level_range, with_title
from jaxint.views.sweep_axes import (
    MOST_TICKS,
    axis_label,
    floor_percent,
    in_words,
    is_numeric,
    level_label,
    limits_on_curve,
    names_along,
    places_along,
    shade_misses,
    spread,
)
from jaxint.views.sweep_maps import maps_figure
from jaxint.views.sweep_overviews import band_figure, keys_figure, rows_figure
from jaxint.views.sweep_tables import (
    entry_noun,
    limit_names,
    mask_margin_db,
    scope_lines,
    unmet_entries,
    verdict_counts,
)

_MOST_CURVES = 10
_MOST_KEYS_IN_MAPS = 4


def sweep_figure(dataset: xr.Dataset) -> Figure:
    dimensions, has_limits = varied_dimensions(dataset), dataset.sizes[LIMIT] > 0
    dataset = dataset.sortby([name for name in dimensions if is_numeric(dataset, name)] or LIMIT)
    notes, title = [*scope_lines(dataset), *verdict_notes(dataset)], dataset.attrs.get("title")
    is_long_table = dimensions == [ROW] and dataset.sizes[ROW] > MOST_TICKS
    if len(dimensions) == 1 and not is_long_table:
        figure = _one_key_figure(dataset, dimensions[0])
        add_footnote(figure.axes[0], notes)
        return with_title(figure, title)
    if not has_limits:
        figure, more = band_figure(dataset)
    elif is_long_table:
        figure, more = rows_figure(dataset)
    else:
        is_mapped = len(dimensions) <= _MOST_KEYS_IN_MAPS
        figure, more = maps_figure(dataset) if is_mapped else keys_figure(dataset)
    if has_limits and has_entries(dataset):
        more.append("{}: {}.".format(*unmet_entries(dataset)))
    _add_notes(figure, [*more, *notes])
    if title and (heading := figure.get_suptitle()):
        figure.suptitle(f"{textwrap.fill(plain(title), 80)}\n{heading}", fontsize=11)
        return figure
    return with_title(figure, title)


def _add_notes(figure: Figure, lines: list[str]) -> None:
    """Under all the plots. The layout has room for one thing there, so any legend takes them."""
    width_inch, height_inch = figure.get_size_inches()
    text = plain("\n".join(textwrap.fill(line, int(15 * width_inch)) for line in lines))
    figure.set_figheight(height_inch + 0.14 * len(text.splitlines()))
    if figure.legends:
        figure.legends[0].set_title(text)
        figure.legends[0].get_title().set_fontsize(8)
    elif text:
        figure.supxlabel(text, fontsize=8)


def _one_key_figure(dataset: xr.Dataset, dimension: str) -> Figure:
    is_polar, has_limits = dimension.endswith("azimuth_deg"), dataset.sizes[LIMIT] > 0
    panels = 1 + (has_limits or (is_polar and _main_figure(dataset) is not None))
    panels += has_limits and has_entries(dataset)
    figure = Figure(figsize=(6 * panels, 5.2), layout="constrained")
    _draw_family(figure.add_subplot(1, panels, 1), dataset, dimension)
    if panels > 1 and is_polar:
        compass = {"polar": True, "theta_direction": -1, "theta_offset": np.pi / 2}
        _draw_polar(figure.add_subplot(1, panels, 2, **compass), dataset, dimension)
    elif panels > 1:
        _draw_margins(figure.add_subplot(1, panels, 2), dataset, dimension)
    if panels > 2:
        _draw_entries(figure.add_subplot(1, panels, 3), dataset, dimension)
    return figure


def _main_figure(dataset: xr.Dataset) -> FigureSpec | None:
    """A stored sweep may be of a model that is not installed."""
    if dataset.attrs["model"] not in model_names():
        return None
    description = description_named(dataset.attrs["model"])
    name = description.main_figure
    return description.figure(name) if name is not None and name in dataset else None


def _draw_family(axes: Axes, dataset: xr.Dataset, dimension: str) -> None:
    possible = np.flatnonzero(dataset["possible"].values)
    shown = possible[spread(len(possible), _MOST_CURVES)]
    by_level = dataset.isel({dimension: shown}).sortby(LEVEL)
    percent, colours = by_level["exceedance_percent"].values, np.linspace(0, 0.9, len(shown))
    floor, on_curve = floor_percent(by_level), limits_on_curve(dataset)
    # A straight line between two levels could pass under a limit that the curve misses. But an
    # uncertain scenario's points at its limits are not on its nominal curve.
    at_limits = by_level.isel({LIMIT: on_curve})
    joined = at_limits.isel({LIMIT: slice(0 if is_uncertain(dataset) else None)})
    levels_db = np.broadcast_to(by_level[LEVEL].values, percent.shape)
    levels_db = np.hstack([levels_db, joined["limit_level_db"].values])
    heights = np.hstack([percent, joined["limit_exceedance_percent"].values]).clip(floor / 10)
    names = names_along(dataset, dimension, shown)
    if dataset.sizes[LIMIT]:
        names = list(map("{}: {}".format, names, verdict_words(by_level).values))
    for at, name in enumerate(names):
        order, colour = np.argsort(levels_db[at]), colormaps["viridis"](colours[at])
        axes.plot(levels_db[at, order], heights[at, order], ".-", color=colour, label=name)
    curves, marks = list(axes.lines), []
    for (index, name), marker in zip(enumerate(limit_names(dataset)), itertools.cycle("vsD^p")):
        limit = by_level.isel({LIMIT: index})
        if index not in on_curve:
            continue
        heights = np.maximum(limit["limit_percent"].values, floor)
        marks += axes.plot(
            limit["limit_level_db"], heights, f"k{marker}", clip_on=False, label=plain(name)
        )
    label_curve_axes(axes, dataset.attrs["level"], floor, level_label(dataset))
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
        axes.legend(handles=curves, title=axis_label(dataset, dimension) + some, **sizes)


def _draw_margins(axes: Axes, dataset: xr.Dataset, dimension: str) -> None:
    places = places_along(axes.xaxis, dataset, dimension)
    style = _line_style(dataset, dimension)
    margins_db, intervals = (
        [x.values for x in (shown_margin_db(dataset), *margin_ends_db(dataset))],
        [],
    )
    for name, *columns in zip(limit_names(dataset), *(x.T for x in margins_db), strict=True):
        colour = _draw_margin(axes, places, columns[0], columns[1], style, plain(name))
        if (columns[1] < columns[2]).any():
            intervals.append((colour, np.array(columns[1:])))
    if (masks_db := mask_margin_db(dataset)) is not None:
        axes.plot(places, masks_db, style, color="purple", markersize=4, label="The mask")
    known_db = np.hstack([0, *(np.extract(np.isfinite(x), x) for x in margins_db)])
    rim_db = np.ptp(known_db) / 20
    for colour, ends_db in intervals:
        # An end that has no bound runs to the edge of the plot.
        ends_db = np.clip(ends_db, known_db.min() - rim_db, known_db.max() + rim_db)
        axes.vlines(places, *ends_db, color=colour, alpha=0.35, linewidth=3)
    if intervals:
        axes.plot([], [], color="0.3", alpha=0.35, linewidth=3, label="Intervals")
    shade_misses(axes)
    axes.set_ylabel("Margin (dB)")
    axes.set_title(
        f"Each limit's margin against {in_words(dimension)}\n{verdict_counts(dataset)}", fontsize=11
    )
    axes.legend(fontsize=8)


def _line_style(dataset: xr.Dataset, dimension: str) -> str:
    line = "-" if is_numeric(dataset, dimension) else ""
    return line + ("o" if dataset.sizes[dimension] <= 50 or not line else "")


def _draw_entries(axes: Axes, dataset: xr.Dataset, dimension: str) -> None:
    """The worst margin of each entry of a list; of many, those whose margins go lowest."""
    places, style = places_along(axes.xaxis, dataset, dimension), _line_style(dataset, dimension)
    margins_db, low_db = (
        dataset[name].min(LIMIT, skipna=False).values.T
        for name in ("entry_margin_db", "entry_margin_low_db")
    )
    order = np.argsort(np.fmin.reduce(low_db, axis=1), kind="stable")
    for at in order[:_MOST_CURVES]:
        name = plain(dataset[ENTRY].values[at][:30])
        _draw_margin(axes, places, margins_db[at], low_db[at], style, name)
    shade_misses(axes)
    some = f"\nThe worst {_MOST_CURVES} of {len(order):,}" if len(order) > _MOST_CURVES else ""
    axes.set_title(f"Each {entry_noun(dataset)}'s worst margin{some}", fontsize=11)
    axes.set_ylabel("Worst margin (dB)")
    axes.legend(fontsize=8)


def _draw_margin(
    axes: Axes, places: np.ndarray, margin_db: np.ndarray, low_db: np.ndarray, style: str, key: str
) -> Any:
    """A margin that has no end is marked on the upper or the lower edge."""
    is_unbounded, is_sure = np.isposinf(margin_db), np.isposinf(low_db)
    bounded_db = np.where(np.isinf(margin_db), np.nan, margin_db)
    (line,) = axes.plot(places, bounded_db, style, markersize=4, label=key)
    for is_marked, edge, fill, words in (
        (is_sure, 1, "full", "met at any level"),
        (is_unbounded & ~is_sure, 1, "none", "no level seen"),
        (np.isneginf(margin_db), 0, "full", "no margin at any level"),
    ):
        if is_marked.any():
            axes.plot(
                places[is_marked],
                np.full(is_marked.sum(), edge),
                "^" if edge else "v",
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
