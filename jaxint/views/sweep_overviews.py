"""Pictures of sweeps with too many keys, or too many rows, to show each scenario."""

import itertools
import math
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from jaxint.files.sweeps.datasets import (
    LEVEL,
    LIMIT,
    is_uncertain,
    scenario_columns,
    varied_dimensions,
    verdict_words,
)
from jaxint.views.labels import MARKS, plain
from jaxint.views.plots import falling_part_db, label_curve_axes, set_level_range
from jaxint.views.sweep_axes import (
    MOST_TICKS,
    floor_percent,
    level_label,
    limits_on_curve,
    places_along,
    shade_misses,
    use_logarithm,
)
from jaxint.views.sweep_tables import (
    column_label,
    limit_names,
    verdict_counts,
    worst_and_best,
    worst_margin_db,
)

_BLUE = "#1f5fa8"
_PANELS_A_ROW, _MOST_COLUMNS = 4, 12
_BARS, _GROUPS = 40, 12
_MOST_DOTS = 20_000
# Its multiples spread the dots of one name evenly, side by side.
_GOLDEN_RATIO = 1.618034
_EDGE_NOTE = "A margin that has no bound is drawn at the end of the axis."


def band_figure(dataset: xr.Dataset) -> tuple[Figure, list[str]]:
    """For a sweep that has no margins to draw."""
    figure = Figure(figsize=(7, 5.2), layout="constrained")
    _draw_band(figure.subplots(), dataset)
    return figure, []


def keys_figure(dataset: xr.Dataset) -> tuple[Figure, list[str]]:
    """The worst margin against each key, over all values of the others."""
    dimensions, (worst_db, notes) = varied_dimensions(dataset), _bounded_margins_db(dataset)
    words = verdict_words(dataset).values
    figure, _, panels = _overview(len(dimensions), has_top_row=False)
    for at, (axes, name) in enumerate(zip(panels, dimensions, strict=True)):
        rows_db, rows = (np.moveaxis(x, at, 0).reshape(x.shape[at], -1) for x in (worst_db, words))
        has_result = ~np.isnan(rows_db).all(axis=1)
        places = places_along(axes.xaxis, dataset, name)[has_result]
        rows_db, rows = rows_db[has_result], rows[has_result]
        least_db, middle_db, most_db = np.nanpercentile(rows_db, [0, 50, 100], axis=1).reshape(
            3, -1
        )
        axes.fill_between(
            places, least_db, most_db, color=_BLUE, alpha=0.15, lw=0, label="All scenarios"
        )
        axes.plot(places, middle_db, "--", color=_BLUE, linewidth=1, label="Their median")
        axes.plot(places, least_db, color=_BLUE, linewidth=2, label="The worst")
        is_left = np.ones(len(places), bool)
        for word in ("missed", "unresolved", "met"):
            is_so = is_left & ((rows == word) & ~np.isnan(rows_db)).any(axis=1)
            is_left &= ~is_so
            if is_so.any():
                marker, colour = MARKS[word]
                label = "All are met" if word == "met" else f"Some are {word}"
                axes.plot(places[is_so], least_db[is_so], marker, color=colour, ms=6, label=label)
    _finish(figure, panels)
    title = "The worst margin against each key, over all values of the others"
    figure.suptitle(f"{title}\n{verdict_counts(dataset)}", fontsize=11)
    return figure, notes


def rows_figure(dataset: xr.Dataset) -> tuple[Figure, list[str]]:
    """The margin's distribution, a band of the curves, and the margin against each column."""
    worst_db, notes = _bounded_margins_db(dataset)
    known = np.flatnonzero(~np.isnan(worst_db))
    worst_db, words = worst_db[known], verdict_words(dataset).values[known]
    columns = {name: dataset[name].values[known] for name in scenario_columns(dataset)}
    columns = {name: values for name, values in columns.items() if _can_be_drawn(values)}
    trends = {name: _trend(values, worst_db) for name, values in columns.items()}
    names = sorted(columns, key=lambda name: -np.ptp(trends[name][1]))[:_MOST_COLUMNS]
    if len(names) < len(columns):
        notes.append(f"Of {len(columns)} columns, the {len(names)} that matter most are shown.")
    figure, (left, right), panels = _overview(len(names), has_top_row=True)
    _draw_histogram(left, worst_db, words)
    left.set_title(f"How the worst margin is distributed\n{verdict_counts(dataset)}", fontsize=11)
    _draw_band(right, dataset)
    for axes, name in zip(panels, names, strict=True):
        _draw_dependence(axes, columns[name], worst_db, words)
        style = "_" if columns[name].dtype.kind in "UO" else "-"
        axes.plot(*trends[name], style, color="k", ms=16, mew=2, lw=1.5, label="Median")
        axes.set_xlabel(plain(column_label(dataset, name)))
    _finish(figure, panels)
    return figure, notes


def _overview(count: int, has_top_row: bool) -> tuple[Figure, list[Axes], list[Axes]]:
    """Perhaps two large plots; and under them, small ones that share their axis of margins."""
    rows = math.ceil(count / _PANELS_A_ROW)
    columns, heights = math.ceil(count / max(rows, 1)), [1.6] * has_top_row + [1.0] * rows
    figure = Figure(figsize=(12, 2.9 * sum(heights) + 1), layout="constrained")
    grid = figure.add_gridspec(len(heights), 1, height_ratios=heights)
    top = [figure.add_subplot(cell) for cell in _cells(grid[0], 2)] if has_top_row else []
    panels: list[Axes] = []
    for row in range(has_top_row, len(heights)):
        for column, cell in enumerate(_cells(grid[row], columns)[: count - len(panels)]):
            panels.append(figure.add_subplot(cell, sharey=panels[0] if panels else None))
            panels[-1].set_ylabel("" if column else "Worst margin (dB)")
    return figure, top, panels


def _cells(row: Any, count: int) -> list[Any]:
    grid = row.subgridspec(1, count)
    return [grid[at] for at in range(count)]


def _finish(figure: Figure, panels: list[Axes]) -> None:
    keys: dict[str, Any] = {}
    for axes in panels:
        handles, labels = axes.get_legend_handles_labels()
        keys |= zip(labels, handles, strict=True)
        shade_misses(axes)
    if keys:
        figure.legend(
            keys.values(), keys, loc="outside lower center", ncols=6, fontsize=8, frameon=False
        )


def _bounded_margins_db(dataset: xr.Dataset) -> tuple[np.ndarray, list[str]]:
    """Each scenario's worst, with an infinite one just beyond the others; and a note if so."""
    worst_db = worst_margin_db(dataset).values
    known_db = np.append(worst_db[np.isfinite(worst_db)], 0)
    rim_db = max(np.ptp(known_db), 1) / 10
    bounded_db = worst_db.clip(known_db.min() - rim_db, known_db.max() + rim_db)
    return bounded_db, [_EDGE_NOTE] if np.isinf(worst_db).any() else []


def _can_be_drawn(values: np.ndarray) -> bool:
    """Text that differs in every row names the rows, and explains nothing."""
    count = len(np.unique(values))
    return count > 1 and (values.dtype.kind not in "UO" or count <= MOST_TICKS)


def _trend(values: np.ndarray, margins_db: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The median margin at each of a few values, or in groups of equally many rows."""
    kinds, numbers = np.unique(values, return_inverse=True)
    is_text = values.dtype.kind in "UO"
    if is_text or len(kinds) <= _GROUPS:
        groups = [np.flatnonzero(numbers == at) for at in range(len(kinds))]
    else:
        groups = np.array_split(np.argsort(values), np.clip(len(values) // 20, 3, _GROUPS))
    places = numbers if is_text else values
    return tuple(np.array([np.median(x[rows]) for rows in groups]) for x in (places, margins_db))  # type: ignore[return-value]


def _draw_dependence(
    axes: Axes, values: np.ndarray, margins_db: np.ndarray, words: np.ndarray
) -> None:
    if values.dtype.kind in "UO":
        kinds, numbers = np.unique(values, return_inverse=True)
        names, turn = [plain(str(kind)[:20]) for kind in kinds], 90 * (len(kinds) > 4)
        axes.set_xticks(range(len(kinds)), names, rotation=turn, fontsize=8)
        values = numbers + (np.arange(len(values)) * _GOLDEN_RATIO % 1 - 0.5) / 2
    elif values.min() > 0 and np.median(values) < values.max() / 5 > 4 * values.min():
        use_logarithm(axes.xaxis, values)
    size = np.clip(100 / len(values) ** 0.5, 1.5, 5)
    for word, (_, colour) in MARKS.items():
        if len(rows := np.flatnonzero(words == word)):
            # Of very many, the worst are kept and the rest thinned.
            rows = rows[np.argsort(margins_db[rows])][:: -(-len(rows) // _MOST_DOTS)]
            style: dict[str, Any] = {"ms": size, "mew": 0, "alpha": 0.7, "rasterized": True}
            axes.plot(
                values[rows], margins_db[rows], "o", color=colour, label=word.capitalize(), **style
            )


def _draw_histogram(axes: Axes, margins_db: np.ndarray, words: np.ndarray) -> None:
    axes.set(xlabel="Worst margin (dB)", ylabel="Scenarios")
    if not len(margins_db):
        return
    # No bar lies across 0 dB.
    step_db = max(np.ptp(margins_db), 0.1) / min(_BARS, len(margins_db) ** 0.5 + 5)
    edges_db = step_db * np.arange(margins_db.min() // step_db, margins_db.max() // step_db + 2)
    present = [word for word in MARKS if (words == word).any()]
    axes.hist(
        [margins_db[words == word].clip(edges_db[0], edges_db[-1]) for word in present],
        edges_db.tolist(),
        stacked=True,
        color=[MARKS[word][1] for word in present],
        label=[f"{word.capitalize()}: {(words == word).sum():,}" for word in present],
        rwidth=0.92,
    )
    axes.axvline(0, color="k", linewidth=1)
    axes.grid(axis="y", alpha=0.3)
    axes.legend(fontsize=8)


def _draw_band(axes: Axes, dataset: xr.Dataset) -> None:
    """At each level, how the scenarios' curves are spread."""
    dataset, floor = dataset.sortby(LEVEL), floor_percent(dataset)
    levels_db, is_possible = dataset[LEVEL].values, dataset["possible"].values
    label_curve_axes(axes, dataset.attrs["level"], floor, level_label(dataset))
    if not is_possible.any():
        return
    percent = dataset["exceedance_percent"].values[is_possible].clip(floor / 10)
    least, low, middle, high, most = np.percentile(percent, [0, 5, 50, 95, 100], axis=0)
    curves = "nominal curves" if is_uncertain(dataset) else "curves"
    shading: dict[str, Any] = {"color": _BLUE, "linewidth": 0}
    axes.fill_between(
        levels_db, least, most, alpha=0.12, label=f"All {len(percent):,} {curves}", **shading
    )
    axes.fill_between(levels_db, low, high, alpha=0.25, label="The middle 90 %", **shading)
    axes.plot(levels_db, middle, ".-", color=_BLUE, label="Their median")
    for worst in worst_and_best(dataset)[:1]:
        heights = dataset["exceedance_percent"].isel(worst).clip(floor / 10)
        axes.plot(
            levels_db, heights, ".-", color=MARKS["missed"][1], lw=1, label="The worst scenario"
        )
    ends_db = [falling_part_db(line, floor) for line in axes.lines]
    names = limit_names(dataset)
    for index, marker in zip(limits_on_curve(dataset), itertools.cycle("vsD^p")):
        limit = dataset.isel({LIMIT: index})
        points = [limit[name].values[is_possible] for name in ("limit_level_db", "limit_percent")]
        limits_db, allowed = np.unique(points, axis=1)
        size = 6 if len(allowed) < MOST_TICKS else 2
        axes.plot(
            limits_db,
            allowed.clip(floor),
            f"k{marker}",
            ms=size,
            clip_on=False,
            label=plain(names[index]),
        )
        ends_db.append(limits_db)
    set_level_range(axes, ends_db)
    axes.legend(fontsize=8)
