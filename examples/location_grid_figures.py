"""Draws jaxint's equivalents of figures 3 to 10 of Report ITU-R S.2362.

python examples/location_grid_figures.py [FOLDER]
"""

import sys
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

import jaxint
from jaxint.models import LocationGrid
from jaxint.models.location_grid.description import LocationGridDescription
from jaxint.views.panels import draw_panel

# The embedded example, its first figure's number, and the spacings to compare.
DISTRIBUTIONS = {
    "A": ("location-grid", 3, (1, 20, 50)),
    "B": ("location-grid-wide", 7, (50, 100, 150)),
}
BACKOFFS_DB = (0, 0.2)


def compared(scenario: Any, spacing_km: float, backoff_db: float) -> Any:
    changes = {"grid.spacing_km": spacing_km, "backoff_db": backoff_db}
    return jaxint.replace(scenario, changes).compare()


def draw_interference(panels: list[Axes], scenario: Any, spacings_km: tuple[int, ...]) -> None:
    levels_db = np.linspace(-20, 6, 200)
    for axes, backoff_db in zip(panels, BACKOFFS_DB, strict=True):
        for spacing_km in spacings_km[1:]:
            drawn = compared(scenario, spacing_km, backoff_db)
            axes.plot(levels_db, drawn.gridded.exceedance(levels_db), label=f"{spacing_km} km grid")
        axes.plot(levels_db, drawn.actual.exceedance(levels_db), "k:", label="Actual locations")
        axes.set(title=f"E_red = {backoff_db} dB", ylabel="Time exceeded (%)")
    panels[-1].set_xlabel("Interference over I_center (dB)")


def draw_errors(axes: Axes, scenario: Any, spacings_km: tuple[int, ...]) -> None:
    percent = np.linspace(0.5, 99.5, 400)
    for colour, spacing_km in enumerate(spacings_km):
        for backoff_db, style in zip(BACKOFFS_DB, ("-", "--"), strict=True):
            errors = compared(scenario, spacing_km, backoff_db).normalised_error()
            label = f"{spacing_km} km, E_red = {backoff_db} dB"
            axes.plot(np.percentile(errors, percent), percent, f"C{colour}{style}", label=label)
    axes.set(xlim=(-0.08, 0.08), xlabel="(I − I_q) / I_center", ylabel="Time below (%)")


def draw_overestimation(axes: Axes, scenario: Any, spacings_km: tuple[int, ...]) -> None:
    backoffs_db = np.linspace(0, 1, 200)
    for spacing_km in spacings_km:
        too_low = compared(scenario, spacing_km, 0).ratio.exceedance(backoffs_db)
        axes.plot(backoffs_db, 100 - too_low, label=f"{spacing_km} km grid")
    axes.set(xlabel="E_red (dB)", ylabel="Time overestimated (%)")


def main(folder: str = "location-grid-figures") -> None:
    Path(folder).mkdir(parents=True, exist_ok=True)
    for name, (example, first_number, spacings_km) in DISTRIBUTIONS.items():
        scenario = jaxint.example(example)
        assert isinstance(scenario, LocationGrid)
        figures = [Figure(figsize=(7, 6), layout="constrained") for _ in range(4)]
        draw_panel(figures[0].subplots(), LocationGridDescription(scenario).error_map())
        draw_interference(list(figures[1].subplots(2, sharex=True)), scenario, spacings_km)
        draw_errors(figures[2].subplots(), scenario, spacings_km)
        draw_overestimation(figures[3].subplots(), scenario, spacings_km)
        for axes in (axes for figure in figures[1:] for axes in figure.axes):
            axes.grid(alpha=0.3)
            axes.legend(fontsize=9)
        for number, figure in enumerate(figures, first_number):
            figure.suptitle(f"Distribution-{name}, after figure {number}")
            figure.savefig(path := Path(folder, f"figure-{number}.png"), dpi=120)
            print(path)


if __name__ == "__main__":
    main(*sys.argv[1:])
