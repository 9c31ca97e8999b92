"""Draws a `SkyPlot`, seen from above like a map: north is up and east is right."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import Collection

from jaxint.models.panels import Directions, SkyPlot
from jaxint.views.labels import plain
from jaxint.views.maps import HEAT


def draw_sky_plot(axes: Axes, panel: SkyPlot) -> None:
    heat: Collection
    if isinstance(panel.shading, Directions):
        values = np.asarray(panel.shading.values).ravel()
        order = np.argsort(values)[: np.isfinite(values).sum()]
        x, y = (axis[order] for axis in _on_disc(panel.shading))
        heat = axes.scatter(x, y, c=values[order], s=2, cmap=HEAT, linewidths=0, rasterized=True)
    else:
        x, y = np.meshgrid(*[np.linspace(-90, 90, 541)] * 2)
        elevation_deg = 90 - np.hypot(x, y)
        values = np.asarray(panel.shading(np.degrees(np.arctan2(x, y)), elevation_deg))
        values = np.where(elevation_deg >= 0, values, np.nan)
        heat = axes.pcolormesh(x, y, np.ma.masked_invalid(values), cmap=HEAT, rasterized=True)
    if np.isfinite(values).any():
        heat.set_clim(np.nanpercentile(values, 1), np.nanmax(values))
    axes.figure.colorbar(heat, ax=axes, shrink=0.85, label=plain(panel.label))
    for track in panel.tracks:
        x, y = np.where(np.ravel(track.elevation_deg) >= 0, _on_disc(track), np.nan)
        axes.plot(x, y, "--", color="#1f5fa8", linewidth=1, label=plain(track.label))
    for mark in panel.marks:
        axes.plot(*_on_disc(mark), "ko", fillstyle="none", markersize=14, label=plain(mark.label))
    _draw_frame(axes)
    if axes.get_legend_handles_labels()[0]:
        axes.legend(
            loc="upper center", bbox_to_anchor=(0.5, 0.02), ncols=2, fontsize=9, frameon=False
        )


def _on_disc(looks: Directions) -> tuple[np.ndarray, np.ndarray]:
    radius = 90 - np.asarray(looks.elevation_deg).ravel()
    azimuth = np.radians(np.asarray(looks.azimuth_deg)).ravel()
    return radius * np.sin(azimuth), radius * np.cos(azimuth)


def _draw_frame(axes: Axes) -> None:
    turn = np.linspace(0, 2 * np.pi, 181)
    for elevation_deg in (0, 30, 60):
        radius = 90 - elevation_deg
        axes.plot(radius * np.sin(turn), radius * np.cos(turn), color="0.35", linewidth=0.6)
        axes.text(0.71 * radius + 1, 0.71 * radius + 1, f"{elevation_deg}°", fontsize=8)
    for letter, x, y in (("N", 0, 96), ("E", 96, 0), ("S", 0, -96), ("W", -96, 0)):
        axes.text(x, y, letter, ha="center", va="center")
    axes.set(xlim=(-102, 102), ylim=(-102, 102), aspect=1)
    axes.set_axis_off()
