"""Draws the panel that a model describes."""

import numpy as np
from matplotlib.axes import Axes

from jaxint.models.panels import Chart, Map, Panel
from jaxint.views.labels import add_legend, plain
from jaxint.views.maps import draw_map
from jaxint.views.sky_map import draw_sky_plot

# Green and red are kept for verdicts.
_COLOURS = ("tab:blue", "tab:orange", "tab:purple", "tab:brown", "tab:cyan", "tab:pink", "tab:gray")


def draw_panel(axes: Axes, panel: Panel) -> None:
    if isinstance(panel, Chart):
        _draw_chart(axes, panel)
    elif isinstance(panel, Map):
        draw_map(axes, panel)
    else:
        draw_sky_plot(axes, panel)
    axes.set_title(plain(panel.title), fontsize=11)


def _draw_chart(axes: Axes, chart: Chart) -> None:
    axes.set_prop_cycle(color=_COLOURS)
    for line in chart.lines:
        axes.plot(
            np.asarray(line.x),
            np.asarray(line.y),
            "." if line.style == "points" else "-",
            drawstyle="steps-pre" if line.style == "steps" else "default",
            label=plain(line.label),
        )
    for draw, marks in ((axes.axvline, chart.x_marks), (axes.axhline, chart.y_marks)):
        for value, label in marks:
            draw(value, color="0.5", linestyle=":", label=plain(label))
    axes.set(xscale=chart.x_scale, yscale=chart.y_scale)
    axes.set(xlabel=plain(chart.x_label), ylabel=plain(chart.y_label), xlim=chart.x_range)
    for axis in (axes.xaxis, axes.yaxis):
        if axis.get_scale() == "log":
            axis.set_major_formatter("{x:g}")
    axes.grid(alpha=0.3)
    if axes.get_legend_handles_labels()[0]:
        add_legend(axes)
