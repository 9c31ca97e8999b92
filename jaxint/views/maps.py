"""Draws a `Map`: coloured places, a frame, coasts, borders and any contours."""

import numpy as np
from jax.typing import ArrayLike
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import Colormap, ListedColormap, LogNorm, Normalize
from matplotlib.patheffects import withStroke
from matplotlib.ticker import FuncFormatter

from jaxint.models.panels import Contours, Map
from jaxint.views.coastlines import draw_coasts_and_borders
from jaxint.views.labels import plain

HEAT = ListedColormap(colormaps["YlOrRd"](np.linspace(0.2, 1, 256)))
_COLOUR_DECADES = 3
_SURFACE_DOT = 14
# Sizes of names are parts of the map's side.
_MOST_LETTERS, _NAME_STEP, _LETTER = 24, 0.06, 0.016


def draw_map(axes: Axes, panel: Map) -> None:
    centre = panel.lon_deg if panel.centre_lon_deg is None else panel.centre_lon_deg
    centre_deg = np.ravel(centre)[0]
    lat_deg, lon_deg = np.ravel(panel.lat_deg), _near(centre_deg, panel.lon_deg)
    _draw_dots(axes, panel, lat_deg, lon_deg)
    for places in panel.marks:
        x, y = _near(centre_deg, places.lon_deg), np.ravel(places.lat_deg)
        if places.style == "cross":
            (marks,) = axes.plot(x, y, "+", color="deepskyblue", markersize=12, markeredgewidth=2)
        else:
            (marks,) = axes.plot(x, y, "ko", markersize=min(3, 40 / len(x) ** 0.5))
        marks.set_label(plain(places.label))
        lon_deg, lat_deg = np.append(lon_deg, x), np.append(lat_deg, y)
    _frame(axes, lon_deg, lat_deg)
    draw_coasts_and_borders(axes)
    if panel.named:
        _draw_names(axes, panel, centre_deg)
    if panel.contours is not None:
        _draw_contours(axes, panel.contours)
    if axes.get_legend_handles_labels()[0]:
        axes.legend(
            loc="upper center", bbox_to_anchor=(0.5, -0.12), ncols=2, fontsize=9, frameon=False
        )


def _draw_dots(axes: Axes, panel: Map, lat_deg: np.ndarray, lon_deg: np.ndarray) -> None:
    values = np.ravel(panel.values)
    is_surface = np.broadcast_to(panel.is_surface, values.shape)
    colours, norm = _colouring(panel.scale, values)
    # The worst lie on top. Draws of either sign keep their order, and may repeat a place.
    order, count = np.argsort(-values if panel.scale == "margin" else values), (~is_surface).sum()
    if panel.scale == "diverging":
        order, count = np.arange(len(values)), len(np.unique(lat_deg))
    dots = axes.scatter(
        lon_deg[order],
        lat_deg[order],
        c=values[order].clip(norm.vmin or 0) if panel.scale == "log" else values[order],
        s=np.where(is_surface[order], _SURFACE_DOT, np.clip(30_000 / max(count, 1), 4, 45)),
        cmap=colours,
        norm=norm,
        linewidths=0,
        rasterized=True,
    )
    bar = axes.figure.colorbar(dots, ax=axes, shrink=0.85, label=plain(panel.label))
    if panel.scale == "log":
        ticks = np.outer(10.0 ** np.arange(-30, 30), [1, 2, 5]).ravel()
        bar.set_ticks([tick for tick in ticks if norm.vmin <= tick <= norm.vmax])
        bar.ax.yaxis.set_major_formatter("{x:g}")
        bar.minorticks_off()


def _draw_names(axes: Axes, panel: Map, centre_deg: float) -> None:
    """Names stand over their places; or in a column at the far edge, if those lie together."""
    x = _near(centre_deg, np.array([place.lon_deg for place in panel.named]))
    y = np.ravel([np.asarray(place.lat_deg) for place in panel.named])
    (rings,) = axes.plot(x, y, "ko", mfc="none", ms=9, label=plain(panel.named_label), zorder=4)
    rings.set_path_effects([withStroke(linewidth=2.5, foreground="white")])
    (west, east), (south, north) = axes.get_xlim(), axes.get_ylim()
    is_left, span = x.mean() > (west + east) / 2, _NAME_STEP * (len(y) - 1)
    lowest = np.clip((y.mean() - south) / (north - south) - span / 2, 0.04, 0.96 - span)
    names = [
        name if len(name) <= _MOST_LETTERS else f"{name[: _MOST_LETTERS - 8]}…{name[-7:]}"
        for name in (place.label for place in panel.named)
    ]
    across, up, halves = (
        (x - west) / (east - west),
        (y - south) / (north - south),
        _LETTER / 2 * np.char.str_len(names),
    )
    middles = np.clip(across, halves + 0.01, 0.99 - halves)
    overlaps = np.abs(middles[:, None] - middles) < halves[:, None] + halves
    is_crowded = (overlaps & (np.abs(up[:, None] - up) < 0.8 * _NAME_STEP)).sum() > len(names)
    for rank, at in enumerate(np.argsort(y)):
        in_column = (0.02 if is_left else 0.98, lowest + _NAME_STEP * rank)
        line = {"arrowstyle": "-", "linewidth": 0.6, "shrinkB": 5, "relpos": (float(is_left), 0.5)}
        axes.annotate(
            plain(names[at]),
            (x[at], y[at]),
            in_column if is_crowded else (middles[at], up[at] + 0.04),
            textcoords="axes fraction",
            ha=("left" if is_left else "right") if is_crowded else "center",
            va="center",
            fontsize=8,
            bbox={
                "facecolor": "white",
                "edgecolor": "0.6",
                "linewidth": 0.5,
                "pad": 1.5,
                "alpha": 0.85,
            },
            arrowprops=line if is_crowded else None,
            zorder=5,
        )


def _colouring(scale: str, values: np.ndarray) -> tuple[Colormap, Normalize]:
    if scale == "linear":
        return HEAT, Normalize()
    if scale == "log":
        top = max(np.nanmax(values), 1.5 * np.nanmean(values)) or 1.5
        return HEAT, LogNorm(np.clip(np.nanmin(values), top / 10**_COLOUR_DECADES, top / 3), top)
    most = np.nanpercentile(np.abs(values), 98) + 1e-6
    return colormaps["coolwarm_r" if scale == "margin" else "coolwarm"], Normalize(-most, most)


def _near(centre_deg: float, lon_deg: ArrayLike) -> np.ndarray:
    """Longitudes without a jump across the map, wherever 180° lies."""
    centre_deg = (centre_deg + 180) % 360 - 180
    return centre_deg + (np.ravel(lon_deg) - centre_deg + 180) % 360 - 180


def _frame(axes: Axes, lon_deg: np.ndarray, lat_deg: np.ndarray) -> None:
    """A square view, true to scale at its middle."""
    middle_lon, middle_lat = ((axis.min() + axis.max()) / 2 for axis in (lon_deg, lat_deg))
    squeeze = np.cos(np.radians(middle_lat))
    half_deg = 0.6 * max(np.ptp(lon_deg) * squeeze, np.ptp(lat_deg), 1.0)
    axes.set(
        xlim=(middle_lon - half_deg / squeeze, middle_lon + half_deg / squeeze),
        ylim=(max(middle_lat - half_deg, -90), min(middle_lat + half_deg, 90)),
        xlabel="Longitude (° east)",
        ylabel="Latitude (° north)",
        aspect=1 / squeeze,
    )
    axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{180 - (180 - value) % 360:g}"))
    axes.yaxis.set_major_formatter("{x:g}")


def _draw_contours(axes: Axes, contours: Contours) -> None:
    lon_deg, lat_deg = np.meshgrid(
        np.linspace(*axes.get_xlim(), 300), np.linspace(*axes.get_ylim(), 300)
    )
    level_db = np.ma.masked_invalid(np.asarray(contours.level_db(lat_deg, lon_deg)))
    least_db, most_db = level_db.min(), level_db.max()
    drawn_db = [drawn for drawn in contours.drawn_db if drawn > least_db + 1e-3]
    lines = axes.contour(
        lon_deg,
        lat_deg,
        level_db,
        drawn_db or [(least_db + most_db) / 2],
        colors="0.3",
        linewidths=0.8,
        linestyles="solid",
    )
    for label in axes.clabel(lines, fmt=lambda level: f"{level:.3g} dB", fontsize=8):
        label.set_bbox({"facecolor": "white", "edgecolor": "none", "alpha": 0.8, "pad": 1})
    axes.plot([], [], color="0.3", linewidth=0.8, label=plain(contours.label))
