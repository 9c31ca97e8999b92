"""The world's coasts and borders, from Natural Earth (public domain).

`tools/coastlines.py` makes their files.
"""

import functools
from importlib import resources

import numpy as np
from matplotlib.axes import Axes

CREDIT = (
    "Coasts and borders are from Natural Earth, and imply no view on the status of any territory."
)
_STYLES = {"coastlines": ("#4a7fa5", 0.6), "borders": ("#666666", 0.6)}


@functools.cache
def lines_deg(name: str) -> np.ndarray:
    """Of "coastlines" or "borders": rows of longitude and latitude, with NaN between two lines."""
    with resources.files("jaxint.views").joinpath(f"{name}.npz").open("rb") as file:
        stored = np.load(file)
        points_deg, ends = np.cumsum(stored["steps"].T, axis=0) / 100, np.cumsum(stored["counts"])
    return np.insert(points_deg, ends, np.nan, axis=0)


def draw_coasts_and_borders(axes: Axes) -> None:
    """Within the limits that are set, which may run past 180°."""
    (west, east), (south, north) = axes.get_xlim(), axes.get_ylim()
    for name, (colour, width) in _STYLES.items():
        for turn_deg in (-360, 0, 360):
            lon_deg, lat_deg = (lines_deg(name) + np.array([turn_deg, 0])).T
            # A straight border can run for 30° between two points.
            is_near = (np.abs(lon_deg - (west + east) / 2) < (east - west) / 2 + 30) & (
                np.abs(lat_deg - (south + north) / 2) < (north - south) / 2 + 30
            )
            if is_near.any():
                shown_deg = np.where(is_near, lon_deg, np.nan)
                style = {"color": colour, "linewidth": width, "gid": name}
                axes.plot(shown_deg, lat_deg, scalex=False, scaley=False, **style)  # type: ignore[arg-type]
