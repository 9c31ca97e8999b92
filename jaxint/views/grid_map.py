"""A map of a location grid: its points, and where the estimate is too low or too high."""

import jax
import numpy as np
from matplotlib.axes import Axes

from jaxint.models.location_grid.scenario import LocationGrid
from jaxint.views.maps import dot_size, finish_map, near_victim

_MOST_DOTS = 32_768


def draw_grid_map(axes: Axes, scenario: LocationGrid) -> None:
    drawn = jax.tree.map(lambda each: np.asarray(each)[:_MOST_DOTS], scenario.compare())
    lat_deg, levels_db = drawn.lat_deg, drawn.ratio.levels_db
    lon_deg, most_db = (
        near_victim(scenario, drawn.lon_deg),
        np.percentile(np.abs(levels_db), 98) + 1e-6,
    )
    dots = axes.scatter(
        lon_deg,
        lat_deg,
        c=levels_db,
        s=dot_size(len(np.unique(lat_deg))),
        cmap="coolwarm",
        vmin=-most_db,
        vmax=most_db,
        linewidths=0,
        rasterized=True,
    )
    axes.figure.colorbar(dots, ax=axes, shrink=0.85, label="Actual over estimate (dB)")
    points = scenario.disclosure()
    points_lon_deg = near_victim(scenario, points.lon_deg)
    size = min(3, 40 / points.point_count() ** 0.5)
    axes.plot(points_lon_deg, points.lat_deg, "ko", markersize=size, label="Grid points in use")
    axes.set_title("Where the estimate is too low (red) or too high (blue)", fontsize=11)
    finish_map(
        axes, scenario, np.append(lat_deg, points.lat_deg), np.append(lon_deg, points_lon_deg)
    )
