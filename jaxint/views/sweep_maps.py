"""Maps of the worst margin over two keys: one, or small multiples along one or two more."""

import itertools
import math
import textwrap
from typing import Any

import numpy as np
import xarray as xr
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import CenteredNorm, ListedColormap
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from jaxint.files.sweeps.datasets import unfinished_count, varied_dimensions, verdict_words
from jaxint.views.labels import UNRESOLVED_COLOUR
from jaxint.views.sweep_axes import (
    axis_label,
    in_words,
    is_logarithmic,
    is_numeric,
    names_along,
    places_along,
    spread,
)
from jaxint.views.sweep_tables import verdict_counts, worst_and_best, worst_margin_db

_MOST_CELLS_A_SIDE = 1000
# For one further key, and for each of two.
_MOST_PANELS = {1: 12, 2: 5}
_PANELS_A_ROW = 4
_COLOURS = colormaps["RdBu"].with_extremes(bad="0.6")


def maps_figure(dataset: xr.Dataset) -> tuple[Figure, list[str]]:
    """With sentences on what it leaves out. The two keys that have the most values make a map."""
    dimensions, extremes = varied_dimensions(dataset), worst_and_best(dataset)
    longest = sorted(dimensions, key=lambda name: -dataset.sizes[name])[:2]
    across, up = (name for name in dimensions if name in longest)
    shown = {
        name: _panel_entries(dataset.sizes[name], len(dimensions) - 2, extremes, name)
        for name in dimensions
        if name not in longest
    }
    panels = [dict(zip(shown, at, strict=True)) for at in itertools.product(*shown.values())]
    columns = len([*shown.values()][-1]) if len(shown) == 2 else min(len(panels), _PANELS_A_ROW)
    rows = math.ceil(len(panels) / columns)
    size = (max(3 * columns + 1.5, 8), 2.6 * rows + 1.8) if shown else (8, 6)
    figure, worst_db = Figure(figsize=size, layout="constrained"), worst_margin_db(dataset).values
    norm = CenteredNorm(halfrange=np.abs(worst_db[np.isfinite(worst_db)]).max(initial=0) or 1)
    keys: dict[str, Any] = {}
    for number, panel in enumerate(panels):
        axes = figure.add_subplot(rows, columns, number + 1)
        cells = _draw_map(axes, dataset.isel(panel), across, up, norm, keys)
        for place, word, marker in zip(extremes, ("Worst", "Best"), "X*", strict=False):
            if panel.items() <= place.items():
                at = (_place(dataset, name, place[name]) for name in (across, up))
                style: dict[str, Any] = {"mec": "k", "ms": 12, "zorder": 3}
                (keys[f"{word} scenario"],) = axes.plot(*at, marker, color="gold", **style)
        axes.set_title(_setting(dataset, panel), fontsize=9)
        axes.xaxis.label.set_visible(number + columns >= len(panels))
        axes.yaxis.label.set_visible(number % columns == 0)
    title = textwrap.fill(
        f"The worst margin against {in_words(across)} and {in_words(up)}", int(9 * size[0])
    )
    (figure.suptitle if shown else axes.set_title)(
        f"{title}\n{verdict_counts(dataset)}", fontsize=11
    )
    figure.colorbar(cells, ax=figure.axes, label="Worst margin (dB)", aspect=20 + 10 * (rows - 1))
    _add_key(figure, dataset, keys)
    return figure, [
        f"{len(entries)} of the {dataset.sizes[name]:,} values of {in_words(name)} are shown, "
        "with that of the worst scenario."
        for name, entries in shown.items()
        if len(entries) < dataset.sizes[name]
    ]


def _panel_entries(count: int, keys: int, extremes: list[dict[str, int]], name: str) -> list[int]:
    entries = spread(count, _MOST_PANELS[keys])
    for worst in extremes[:1]:
        entries[np.abs(entries - worst[name]).argmin()] = worst[name]
    return entries.tolist()


def _setting(dataset: xr.Dataset, panel: dict[str, int]) -> str:
    return "\n".join(
        f"{axis_label(dataset, name)}: {names_along(dataset, name, np.array([at]))[0]}"
        for name, at in panel.items()
    )


def _place(dataset: xr.Dataset, dimension: str, entry: int) -> float:
    return dataset[dimension].values[entry] if is_numeric(dataset, dimension) else entry


def _edges(places: np.ndarray) -> np.ndarray:
    """Of the cells about them, on the scale that their axis has."""
    if is_logarithmic(places):
        return np.exp(_between(np.log(places)))
    return _between(places)


def _between(places: np.ndarray) -> np.ndarray:
    halves = np.diff(places) / 2 if len(places) > 1 else np.array([0.5])
    return np.hstack(
        [places[0] - halves[0], (places[:-1] + places[1:]) / 2, places[-1] + halves[-1]]
    )


def _draw_map(
    axes: Axes, dataset: xr.Dataset, across: str, up: str, norm: CenteredNorm, keys: dict[str, Any]
) -> Any:
    """Returns its cells, and adds to the `keys` of the legend."""
    dataset = dataset.isel({n: spread(dataset.sizes[n], _MOST_CELLS_A_SIDE) for n in (across, up)})
    x, y = places_along(axes.xaxis, dataset, across), places_along(axes.yaxis, dataset, up)
    worst_db, words = worst_margin_db(dataset).values.T, verdict_words(dataset).values.T
    margin_db, edges = np.ma.masked_invalid(worst_db), (_edges(x), _edges(y))
    cells = axes.pcolormesh(*edges, margin_db, cmap=_COLOURS, norm=norm, rasterized=True)
    for is_marked, colour, label in (
        ((words == "unresolved") & ~np.isnan(worst_db), UNRESOLVED_COLOUR, "Unresolved"),
        ((words == "missed") & (worst_db >= 0), "purple", "A mask is broken"),
        ((words == "missed") & np.isneginf(worst_db), "0.1", "Missed at any level"),
        ((words == "met") & np.isposinf(worst_db), "mediumseagreen", "Met at any level"),
    ):
        if is_marked.any():
            marked = np.ma.masked_equal(is_marked, False)
            axes.pcolormesh(*edges, marked, cmap=ListedColormap([colour]), rasterized=True)
            keys[label] = Patch(color=colour)
    if min(margin_db.shape) > 1 and margin_db.count() and margin_db.min() < 0 < margin_db.max():
        contour = axes.contour(x, y, margin_db, [0], colors="k")
        axes.clabel(contour, fmt="0 dB", fontsize=9)
        if len(contour.get_paths()[0]):
            keys["A margin of 0 dB"] = Line2D([], [], color="k")
    return cells


def _add_key(figure: Figure, dataset: xr.Dataset, drawn: dict[str, Any]) -> None:
    keys = {
        "A limit is missed": Patch(color=_COLOURS(0.2)),
        "Every limit is met": Patch(color=_COLOURS(0.8)),
    } | drawn
    counts = {"impossible": dataset.attrs["impossible"], "not finished": unfinished_count(dataset)}
    if gaps := [word for word, count in counts.items() if count]:
        keys[" or ".join(gaps).capitalize()] = Patch(color="0.6")
    figure.legend(
        keys.values(), keys, loc="outside lower center", ncols=4, fontsize=8, frameon=False
    )
