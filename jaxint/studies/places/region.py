"""The places that a search covers, and the edges that cross them.

A place is a latitude and a relative longitude: the wanted satellite's less the station's.
"""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from jaxtyping import Float

from jaxint.models.protocols import Edge
from jaxint.radio.horizon import gso_elevation_deg

Places: TypeAlias = Float[np.ndarray, "places 2"]

RIM = "The least elevation of the wanted satellite"
FINE_STEP_DEG, PATH_STEP_DEG = 0.5, 0.1
# A place further than this from the point beneath the satellite, either way, does not see it.
_REACH_DEG = 81.3
_PEAK_DB, _PEAKS_APART_DEG = 0.1, 8.0


class Path(NamedTuple):
    """An edge's places, `PATH_STEP_DEG` apart, with the unit normal toward its `side`."""

    name: str
    places_deg: Places
    normals: Places
    side: int

    def length_deg(self) -> float:
        return PATH_STEP_DEG * (len(self.places_deg) - 1)

    def at(self, along_deg: np.ndarray, aside_deg: np.ndarray) -> Places:
        rows = np.clip(np.round(along_deg / PATH_STEP_DEG), 0, len(self.places_deg) - 1).astype(int)
        return self.places_deg[rows] + aside_deg[:, None] * self.normals[rows]


class Region(NamedTuple):
    """Where the wanted satellite is `least_deg` high or more; with None, every latitude.

    `symmetry` is as `Scenario.mirror_symmetry`. Of each mirror image, the north or east is kept.
    """

    least_deg: float | None
    symmetry: tuple[bool, bool]

    def map_axes_deg(self, step_deg: float) -> tuple[np.ndarray, np.ndarray]:
        most = (90 if self.least_deg is None else _REACH_DEG) // step_deg
        axis_deg = step_deg * np.arange(-most, most + 1)
        return axis_deg, np.zeros(1) if self.least_deg is None else axis_deg

    def fine_grid_deg(self) -> Float[np.ndarray, "rows columns 2"]:
        axis_deg = np.arange(-90, 90.1, FINE_STEP_DEG)
        axes_deg = [axis_deg[axis_deg >= 0] if is_even else axis_deg for is_even in self.symmetry]
        if self.least_deg is None:
            return grid_of(axes_deg[0], np.array([0, FINE_STEP_DEG]))
        return grid_of(*(one[np.abs(one) < _REACH_DEG + 1] for one in axes_deg))

    def room_deg(self, places_deg: np.ndarray) -> np.ndarray:
        """It is negative outside."""
        if self.least_deg is None:
            return 90 - np.abs(places_deg[..., 0])
        return elevation_deg(places_deg) - self.least_deg

    def nearest(self, places_deg: Places) -> Places:
        """The kept image of each, brought in toward the point beneath the satellite."""
        places_deg = np.clip(np.where(self.symmetry, np.abs(places_deg), places_deg), -90, 90)
        if self.least_deg is None:
            return places_deg * [1, 0]
        low, high = np.zeros((len(places_deg), 1)), np.ones((len(places_deg), 1))
        middle = high
        for _ in range(22):
            is_inside = self.room_deg(middle * places_deg)[:, None] >= 0
            low, high = np.where(is_inside, middle, low), np.where(is_inside, high, middle)
            middle = (low + high) / 2
        return low * places_deg

    def images(self, places_deg: Places) -> list[Places]:
        north, east = ((1, -1) if is_even else (1,) for is_even in self.symmetry)
        return [places_deg * [up, across] for up in north for across in east]

    def paths(self, edges: Sequence[Edge], measures: Mapping[str, np.ndarray]) -> list[Path]:
        """Of the region's own rim, and of the model's edges. `measures` are on the fine grid."""
        rim = Edge(RIM, "", 0.0, 1)
        fields = {**measures, "": self.room_deg(self.fine_grid_deg())}
        lines = (edge for edge in (rim, *edges) if edge.at is not None)
        return [path for edge in lines for path in self._paths_of(edge, fields[edge.measure])]

    def _paths_of(self, edge: Edge, field: np.ndarray) -> Iterator[Path]:
        from contourpy import contour_generator

        grid_deg = self.fine_grid_deg()
        slopes = np.stack(np.gradient(np.nan_to_num(field)), axis=-1) * (edge.side or 1)
        near = np.ma.masked_where(self.room_deg(grid_deg) < -2, field)
        lines: Any = contour_generator(grid_deg[..., 0], grid_deg[..., 1], near).lines(edge.at or 0)
        for line in lines:
            run_deg = np.append(0, np.cumsum(np.hypot(*np.diff(line, axis=0).T)))
            even_deg = np.linspace(0, run_deg[-1], round(run_deg[-1] / PATH_STEP_DEG) + 1)
            places_deg = np.column_stack([np.interp(even_deg, run_deg, x) for x in line.T])
            normals = slopes[*np.round((places_deg - grid_deg[0, 0]) / FINE_STEP_DEG).astype(int).T]
            normals /= np.hypot(*normals.T)[:, None] + 1e-30
            inside = np.flatnonzero(self.room_deg(places_deg) > -PATH_STEP_DEG)
            for rows in np.split(inside, np.flatnonzero(np.diff(inside) > 1) + 1):
                if len(rows):
                    yield Path(edge.name, places_deg[rows], normals[rows], edge.side)

    def peaks_deg(self, level_db: np.ndarray, step_deg: float) -> Places:
        """Where a level on the fine grid has a peak or a ridge that a map could step over."""
        from scipy.ndimage import white_tophat

        grid_deg, width = self.fine_grid_deg(), int(2 * step_deg / FINE_STEP_DEG) | 1
        rise_db = white_tophat(np.nan_to_num(level_db), width, mode="mirror")
        is_peak = (rise_db > _PEAK_DB) & (self.room_deg(grid_deg) >= 0)
        places_deg = grid_deg[is_peak][np.argsort(-rise_db[is_peak], kind="stable")]
        return places_deg[one_in_each_cell(places_deg, (_PEAKS_APART_DEG,) * 2)]


def grid_of(lat_deg: np.ndarray, relative_deg: np.ndarray) -> Float[np.ndarray, "rows columns 2"]:
    return np.stack(np.meshgrid(lat_deg, relative_deg, indexing="ij"), axis=-1)


def elevation_deg(places_deg: np.ndarray) -> np.ndarray:
    """Of the wanted satellite."""
    return gso_elevation_deg(places_deg[..., 1], places_deg[..., 0], 0.0)


def one_in_each_cell(places_deg: Places, cell_deg: Sequence[float]) -> np.ndarray:
    """The positions of the first places in the cells of a grid, in their order."""
    return np.sort(np.unique(places_deg // cell_deg, axis=0, return_index=True)[1])
