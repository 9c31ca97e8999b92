"""Contours that part the plane of view angles, even where the limb or a map's edge cuts them."""

from pathlib import Path
from typing import NamedTuple

import numpy as np
import shapely
from scipy.spatial import KDTree

from jaxint.files.patterns.spots import Level
from jaxint.parameters.errors import Fault, InputError, listed, warn

# A contour that ends under this elevation was cut by the Earth's limb.
_LIMB_DEG = 15
# No contour is this many times as long as it is wide, unless its points are out of order.
_MOST_WINDING = 100
# As shares of a contour's length: a gap that is only rounding, and one that a chord may bridge.
_NO_GAP, _SMALL_GAP = 0.02, 0.1
_TURNS = np.exp(1j * np.radians([0, 20, -20, 40, -40, 60, -60, 80, -80]))


class Drawn(NamedTuple):
    """A row of `points_deg` is an eastward angle, a northward angle and an elevation."""

    gain_db: float
    points_deg: np.ndarray

    def length_deg(self) -> float:
        return float(np.hypot(*np.diff(self.points_deg[:, :2], axis=0).T).sum())

    def gap_deg(self) -> float:
        return float(np.hypot(*(self.points_deg[0, :2] - self.points_deg[-1, :2])))

    def is_open(self) -> bool:
        return self.gap_deg() > _NO_GAP * self.length_deg()


def levels_of(contours: list[Drawn], nadir_deg: np.ndarray, path: Path) -> list[Level]:
    """An end at the limb runs on into space. Any other runs outward, if that crosses no contour."""
    for contour in contours:
        if contour.length_deg() > _MOST_WINDING * np.ptp(contour.points_deg[:, :2], axis=0).max():
            cause = (
                f"a contour of {contour.gain_db:.3g} dB is a tangle. Are its points out of order?"
            )
            raise InputError(Fault(str(path), cause))
    contours = _joined(contours)
    lines = [shapely.LineString(c.points_deg[:, :2]) for c in contours if len(c.points_deg) > 1]
    hull = shapely.convex_hull(shapely.GeometryCollection(lines))
    diagram = _Diagram(shapely.STRtree(lines), hull, nadir_deg)
    levels = [diagram.level(contour) for contour in contours]
    if stopped := {
        contour.gain_db
        for contour in contours
        if contour.gap_deg() > _SMALL_GAP * contour.length_deg()
        and contour.points_deg[[0, -1], 2].max() >= _LIMB_DEG
    }:
        levels_db = listed([f"{gain_db:.3g}" for gain_db in sorted(stopped, reverse=True)])
        cause = f"its contours of {levels_db} dB stop short of the limb."
        warn(str(path), f"{cause} Past their ends, the gain is a guess.")
    return levels


def _joined(contours: list[Drawn]) -> list[Drawn]:
    """Pieces of one level that meet away from the limb become one contour."""
    whole = [contour for contour in contours if not contour.is_open()]
    for gain_db in {contour.gain_db for contour in contours}:
        pieces = [piece for piece in contours if piece.gain_db == gain_db and piece.is_open()]
        if not pieces:
            continue
        ends = np.concatenate([piece.points_deg[[0, -1]] for piece in pieces])
        lengths_deg = np.repeat([piece.length_deg() for piece in pieces], 2)
        gaps_deg, nearest = KDTree(ends[:, :2]).query(ends[:, :2], 2)
        own = np.arange(len(ends))
        other = np.where(nearest[:, 0] == own, nearest[:, 1], nearest[:, 0])
        meets = (other[other] == own) & (np.minimum(ends[:, 2], ends[other, 2]) >= _LIMB_DEG)
        meets &= gaps_deg[:, 1] <= _NO_GAP * (lengths_deg + lengths_deg[other])
        unused = set(range(len(pieces)))
        # A chain starts at a free end. What is left after those goes round in rings.
        for end in np.argsort(meets, kind="stable").tolist():
            parts = []
            while end // 2 in unused:
                unused.remove(end // 2)
                parts.append(pieces[end // 2].points_deg[:: -1 if end % 2 else 1])
                end = int(other[end ^ 1]) if meets[end ^ 1] else end
            if parts:
                whole.append(Drawn(gain_db, np.concatenate(parts)))
    return whole


class _Diagram(NamedTuple):
    lines: shapely.STRtree
    hull: shapely.Geometry
    nadir_deg: np.ndarray

    def level(self, contour: Drawn) -> Level:
        angles_deg, nadir_deg = contour.points_deg[:, :2], self.nadir_deg
        if contour.length_deg() == 0:
            return Level(contour.gain_db, point := shapely.Point(angles_deg[0]), point, angles_deg)
        ends_deg, at_limb = angles_deg[[0, -1]], contour.points_deg[[0, -1], 2] < _LIMB_DEG
        is_bridged = (
            not at_limb.all()
            and contour.gap_deg() <= _SMALL_GAP * contour.length_deg()
            and self._is_clear(*ends_deg)
        )
        if is_bridged or not contour.is_open():
            line = ring = np.vstack([angles_deg, angles_deg[0]])
        else:
            first, last = (
                nadir_deg + 3 * (end_deg - nadir_deg) if is_limb else self._outward(end_deg)
                for end_deg, is_limb in zip(ends_deg, at_limb, strict=True)
            )
            line = ring = np.vstack([first, angles_deg, last])
            if at_limb.all():
                middle = (first + last) / 2 - nadir_deg
                scale = np.hypot(*(first - nadir_deg)) / max(np.hypot(*middle), 1e-9)
                ring = np.vstack([line, nadir_deg + middle * scale])
        outline = shapely.Polygon(np.vstack([ring, ring[0]]))
        area = shapely.make_valid(outline, method="structure", keep_collapsed=False)
        return Level(contour.gain_db, shapely.LineString(line), area, angles_deg)

    def _outward(self, end_deg: np.ndarray) -> np.ndarray:
        """A point far outside the diagram; or the end itself, if other contours shut it in."""
        # A map's edge is a side of the hull, and the way out is square to it.
        size_deg = self.hull.length
        edge = self.hull.buffer(1e-3 * size_deg).boundary
        way = shapely.get_coordinates(shapely.shortest_line(shapely.Point(end_deg), edge))[1]
        step = complex(*(way - end_deg))
        steps = size_deg * _TURNS * step / abs(step)
        far_deg = end_deg + np.column_stack([steps.real, steps.imag])
        return next((point for point in far_deg if self._is_clear(end_deg, point)), end_deg)

    def _is_clear(self, start_deg: np.ndarray, end_deg: np.ndarray) -> bool:
        """Whether no contour lies between two points."""
        between = shapely.LineString(start_deg + np.outer([1e-6, 1 - 1e-6], end_deg - start_deg))
        return not self.lines.query(between, "intersects").size
