"""The worst place on Earth: its map of margins."""

import itertools
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import Normalize, TwoSlopeNorm
from matplotlib.figure import Figure

from jaxint.studies.conclusions import outcome_text
from jaxint.studies.results import Result
from jaxint.studies.verdicts import severity
from jaxint.studies.worst_place import WorstPlace
from jaxint.views.labels import add_legend
from jaxint.views.plots import draw_curve
from jaxint.views.sheets import search_caveats

_EDGE_COLOURS = (
    "#00a651",
    "#ff8c00",
    "#9400d3",
    "#00b7c7",
    "#ff1493",
    "#8b5a2b",
    "#808000",
    "0.35",
)


def worst_place_figure(found: WorstPlace, drawn: Result) -> Figure:
    """The map, beside the curve at the worst place. `drawn` is its result with a drawing."""
    figure = Figure(figsize=(13, 6.4), layout="constrained")
    left, right = figure.subplots(1, 2)
    draw_search(left, found)
    draw_curve(right, drawn)
    figure.suptitle(f"The worst place: {found.place_name()}", fontsize=12)
    return figure


def draw_search(axes: Axes, found: WorstPlace) -> None:
    (_draw_by_latitude if found.relative_longitude_deg is None else draw_margins)(axes, found)
    add_legend(axes, search_caveats(found))


def _draw_by_latitude(axes: Axes, found: WorstPlace) -> None:
    margins_db = np.ma.masked_invalid(found.map_margin_db[:, 0])
    axes.plot(found.map_lat_deg, margins_db, ".-", label="Least margin")
    axes.axhline(0, color="black", linewidth=0.8)
    for (name, lines), colour in zip(found.edges.items(), itertools.cycle(_EDGE_COLOURS)):
        latitudes_deg, upright = [line[0, 0] for line in lines], axes.get_xaxis_transform()
        axes.vlines(latitudes_deg, 0, 1, colour, ":", label=name, transform=upright)
    _mark_worst(axes, found, (found.lat_deg, found.margin_db))
    axes.set(xlabel="Station's latitude (° north)", ylabel="Least margin (dB)")
    axes.set_title("Margin at every latitude", fontsize=11)
    axes.grid(alpha=0.3)


def _mark_worst(axes: Axes, found: WorstPlace, at: tuple[Any, Any]) -> None:
    worst = f"Worst: {outcome_text(min(found.result.verdicts, key=severity))}"
    axes.plot(*at, "*", color="gold", markeredgecolor="black", markersize=16, label=worst)


def draw_margins(axes: Axes, found: WorstPlace) -> None:
    across_deg, up_deg = found.map_relative_longitude_deg, found.map_lat_deg
    margins_db = np.ma.masked_invalid(found.map_margin_db)
    known_db = np.append(margins_db.compressed(), found.margin_db)
    known_db = known_db[np.isfinite(known_db)] if np.isfinite(known_db).any() else np.ones(1)
    # Red is missed and blue is met. The colours are spent on the margins near the worst.
    least_db = known_db.min()
    most_db = max(np.percentile(known_db, 80), least_db + 0.5)
    norm: Normalize
    if least_db < 0 < known_db.max():
        most_db = max(most_db, 0.5)
        colours, norm = colormaps["RdBu"], TwoSlopeNorm(0, least_db, most_db)
    else:
        colours = colormaps["Reds_r" if least_db < 0 else "Blues"]
        norm = Normalize(least_db, most_db)
    shown_db = np.ma.masked_invalid(np.minimum(found.map_margin_db, most_db))
    mesh = axes.pcolormesh(across_deg, up_deg, shown_db, cmap=colours, norm=norm)
    axes.figure.colorbar(mesh, ax=axes, shrink=0.85, extend="max", label="Least margin (dB)")
    if margins_db.count() and margins_db.min() < 0 < margins_db.max():
        axes.contour(across_deg, up_deg, shown_db, [0], colors="black", linewidths=0.8)
        axes.plot([], [], color="black", linewidth=0.8, label="A margin of 0 dB")
    for (name, lines), colour in zip(found.edges.items(), itertools.cycle(_EDGE_COLOURS)):
        style: dict[str, Any] = {"color": colour, "linewidth": 1.1 if len(lines) < 30 else 0.3}
        axes.add_collection(LineCollection([x[:, ::-1] for x in lines], label=name, **style))
    _mark_worst(axes, found, (found.relative_longitude_deg, found.lat_deg))
    axes.set(
        xlabel="Wanted satellite's longitude less the station's (° east)",
        ylabel="Station's latitude (° north)",
        aspect=1,
        facecolor="0.85",
    )
    axes.set_title("Margin wherever the wanted satellite is in view", fontsize=11)
