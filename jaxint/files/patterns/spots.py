"""The gain between contours, in the plane of view angles. Of overlapping spots, the best counts."""

from pathlib import Path
from typing import NamedTuple

import numpy as np
import shapely
from scipy.spatial import KDTree

from jaxint.parameters.errors import Fault, InputError, warn

_LEAST_CELLS, _MOST_CELLS, _CELLS_ACROSS_SPOT = 256, 768, 20
# Contours that overlap by less than this share of the smaller were only drawn roughly.
_GRAZING = 0.02
_MOST_OVERLAPS = 150_000


class Level(NamedTuple):
    """A contour as a `line` round an `area`, or a boresight, for which both are a point.

    `points_deg` are the file's own points, and `gain_db` is relative to the peak.
    """

    gain_db: float
    line: shapely.Geometry
    area: shapely.Geometry
    points_deg: np.ndarray

    def is_point(self) -> bool:
        return self.line.length == 0

    def centre_deg(self) -> np.ndarray:
        return shapely.get_coordinates(self.line.centroid)[0]


def _cells_across(levels: list[Level]) -> int:
    """How many cells across the grid needs: more for many small spots."""
    spots = sum(level.is_point() for level in levels)
    widths_deg = sorted(np.ptp(lv.points_deg, axis=0).max() for lv in levels if not lv.is_point())
    if spots < 2 or not widths_deg:
        return _LEAST_CELLS
    span_deg = np.ptp(np.concatenate([level.points_deg for level in levels]), axis=0).max()
    cells = _CELLS_ACROSS_SPOT * span_deg / np.median(widths_deg[:spots])
    return int(np.clip(cells, _LEAST_CELLS, _MOST_CELLS))


def gains_between(levels: list[Level], path: Path) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """A grid's eastward and northward angles in degrees, and its gains in dB, by northward rows."""
    points_deg = np.concatenate([level.points_deg for level in levels])
    box = shapely.box(*points_deg.min(axis=0), *points_deg.max(axis=0)).buffer(1e-3)
    inner, outer, is_nested = _overlaps(shapely.intersection([lv.area for lv in levels], box), path)
    is_overlapping = _has_overlapping_spots(levels, inner, outer, is_nested)
    spots = _spots(levels, inner[is_nested], outer[is_nested]) if is_overlapping else []
    lowest_db, span_deg = min(level.gain_db for level in levels), np.ptp(points_deg, axis=0).max()
    margins_deg = [min(_skirt_width_deg(spot, lowest_db), span_deg / 2) for spot in spots]
    skirts_deg = [
        spot[-1].points_deg + side * margin_deg
        for spot, margin_deg in zip(spots, margins_deg, strict=True)
        for side in (1, -1)
    ]
    cells, reach_deg = _cells_across(levels), np.concatenate([points_deg, *skirts_deg])
    east_deg, north_deg = (_axis(angles_deg, cells) for angles_deg in reach_deg.T)
    nodes = np.stack(np.meshgrid(east_deg, north_deg), axis=-1)
    step_deg = min(east_deg[1] - east_deg[0], north_deg[1] - north_deg[0])
    spacing_deg = max(step_deg / 2, sum(level.line.length for level in levels) / 1e6)
    gains_db = np.full(nodes.shape[:2], lowest_db, float)
    if not is_overlapping:
        frame = shapely.box(*nodes[0, 0], *nodes[-1, -1]).buffer(step_deg)
        _fill(gains_db, nodes, levels, frame, spacing_deg)
    for spot, margin_deg in zip(spots, margins_deg, strict=True):
        if spot[-1].is_point():
            warn(str(path), f"a boresight of {spot[0].gain_db:.3g} dB lies inside no contour.")
        elif not spot[-1].area.is_empty:
            _fill(gains_db, nodes, spot, spot[-1].area, spacing_deg)
            if margin_deg > 0:
                _fill_skirt(gains_db, nodes, spot, margin_deg, spacing_deg)
    return east_deg, north_deg, gains_db


def _axis(angles_deg: np.ndarray, cells: int) -> np.ndarray:
    """A little wider than the contours, with a node on the boresight."""
    step_deg = max(np.ptp(angles_deg), 1e-3) / cells
    return step_deg * np.arange(angles_deg.min() // step_deg - 2, angles_deg.max() // step_deg + 4)


def _overlaps(areas: np.ndarray, path: Path) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The smaller and the larger of each pair that overlaps, and whether one holds the other."""
    sizes = shapely.area(areas)
    inner, outer = shapely.STRtree(areas).query(areas)
    ranks = np.argsort(np.argsort(sizes, kind="stable"))
    is_pair = (ranks[inner] < ranks[outer]) & (sizes[outer] > 0)
    inner, outer = inner[is_pair], outer[is_pair]
    if len(inner) > _MOST_OVERLAPS:
        cause = f"over {_MOST_OVERLAPS:,} pairs of its contours overlap. Keep fewer spots."
        raise InputError(Fault(str(path), cause))
    shapely.prepare(areas)
    shares = shapely.covers(areas[outer], areas[inner]).astype(float)
    is_cut = (shares == 0) & (sizes[inner] > 0) & shapely.intersects(areas[outer], areas[inner])
    common = shapely.intersection(areas[outer[is_cut]], areas[inner[is_cut]])
    shares[is_cut] = shapely.area(common) / sizes[inner[is_cut]]
    overlaps = shares > _GRAZING
    return inner[overlaps], outer[overlaps], shares[overlaps] > 1 - _GRAZING


def _has_overlapping_spots(
    levels: list[Level], inner: np.ndarray, outer: np.ndarray, is_nested: np.ndarray
) -> bool:
    """One surface's contours never cross, nor does a boresight lie in one of its hollows."""
    gains_db = np.array([level.gain_db for level in levels])
    is_point = np.array([level.is_point() for level in levels])
    holds_boresight = np.isin(inner, outer[is_point[inner]])
    return not is_nested.all() or bool(
        (holds_boresight & (gains_db[inner] <= gains_db[outer])).any()
    )


def _spots(levels: list[Level], inner: np.ndarray, outer: np.ndarray) -> list[list[Level]]:
    """Chains of levels from the inside out. A contour joins the chain nearest to its middle."""
    held: dict[int, list[int]] = {}
    holders: dict[int, list[int]] = {}
    for small, large in zip(inner.tolist(), outer.tolist(), strict=True):
        if levels[small].gain_db > levels[large].gain_db:
            held.setdefault(large, []).append(small)
            holders.setdefault(small, []).append(large)
    centres_deg = [level.centre_deg() for level in levels]
    # By its outermost level so far.
    chains: dict[int, list[int]] = {}
    for at in sorted(range(len(levels)), key=lambda n: (-levels[n].gain_db, levels[n].area.area)):
        offsets = {
            end: _off_centre_deg(levels[at], centres_deg[at], centres_deg[chains[end][0]])
            for end in held.get(at, [])
            if end in chains
        }
        chains[at] = [*(chains.pop(min(offsets, key=offsets.__getitem__)) if offsets else []), at]
    for end, chain in chains.items():
        # A boresight with no contour to itself shares the nearest one.
        if levels[end].is_point() and end in holders:
            chain.append(min(holders[end], key=lambda n: levels[n].area.area))
    return [[levels[at] for at in chain] for chain in chains.values()]


def _off_centre_deg(contour: Level, middle_deg: np.ndarray, point_deg: np.ndarray) -> float:
    """An arc that the limb cuts has its centre where its points are equally far away."""
    if contour.line.is_closed:
        return float(np.hypot(*(middle_deg - point_deg)))
    return float(np.hypot(*(contour.points_deg - point_deg).T).std())


def _window(nodes: np.ndarray, area: shapely.Geometry, margin_deg: float) -> tuple[slice, slice]:
    west, south, east, north = area.bounds
    rows = np.searchsorted(nodes[:, 0, 1], [south - margin_deg, north + margin_deg])
    columns = np.searchsorted(nodes[0, :, 0], [west - margin_deg, east + margin_deg])
    return slice(*rows), slice(*columns)


def _marks(level: Level, spacing_deg: float) -> np.ndarray:
    return shapely.get_coordinates(shapely.segmentize(level.line, spacing_deg))


def _tree(marks: np.ndarray) -> KDTree:
    # Large leaves suit points along a curve, many of which are nearly as near.
    return KDTree(marks, leafsize=64, compact_nodes=False, balanced_tree=False)


def _fill(
    gains_db: np.ndarray,
    nodes: np.ndarray,
    levels: list[Level],
    area: shapely.Geometry,
    spacing_deg: float,
) -> None:
    """Raises the gains in `area`. Between contours √(peak − gain) is straight, as in a parabola."""
    lines = [level.line for level in levels if not level.is_point()]
    edges = shapely.get_parts(shapely.union_all([*lines, area.boundary]))
    tree = shapely.STRtree([level.line for level in levels])
    boresights = [level for level in levels if level.is_point()]
    points = shapely.STRtree([level.line for level in boresights])
    for face in shapely.get_parts(shapely.polygonize(edges)):
        window = _window(nodes, face, 1e-9)
        shapely.prepare(face)
        inside = shapely.intersects_xy(face, nodes[window][..., 0], nodes[window][..., 1])
        if not inside.any():
            continue
        bordering: dict[float, list[np.ndarray]] = {}
        for at in tree.query(face, "dwithin", 1e-9):
            bordering.setdefault(levels[at].gain_db, []).append(_marks(levels[at], spacing_deg))
        if not bordering:
            continue
        enclosed = points.query(shapely.Polygon(face.exterior), "intersects")
        peak_db = max([*bordering, max((boresights[at].gain_db for at in enclosed), default=0)])
        depths = np.sqrt(peak_db - np.array([*bordering]))
        if len(depths) > 1:
            trees = (_tree(np.concatenate(marks)) for marks in bordering.values())
            weights = 1 / (np.array([t.query(nodes[window][inside])[0] for t in trees]) + 1e-12)
            depths = depths @ weights / weights.sum(axis=0)
        gains_db[window][inside] = np.maximum(gains_db[window][inside], peak_db - depths**2)


def _peak_db(spot: list[Level]) -> float:
    return spot[0].gain_db if spot[0].is_point() else 0


def _skirt_width_deg(spot: list[Level], lowest_db: float) -> float:
    """How far past its last contour a spot takes to fall to the diagram's lowest level."""
    last, peak_db = spot[-1], _peak_db(spot)
    if last.gain_db >= peak_db:
        return 0
    growth = np.sqrt((peak_db - lowest_db) / (peak_db - last.gain_db)) - 1
    return growth * np.hypot(*(last.points_deg - spot[0].centre_deg()).T).max()


def _fill_skirt(
    gains_db: np.ndarray,
    nodes: np.ndarray,
    spot: list[Level],
    margin_deg: float,
    spacing_deg: float,
) -> None:
    """Raises the gains past a spot's last contour, where it falls on as a parabola."""
    last, centre_deg, peak_db = spot[-1], spot[0].centre_deg(), _peak_db(spot)
    window, marks = _window(nodes, last.area, margin_deg), _marks(last, spacing_deg)
    outside = ~shapely.intersects_xy(last.area, nodes[window][..., 0], nodes[window][..., 1])
    outside &= gains_db[window] < last.gain_db
    distances_deg, nearest = _tree(marks).query(nodes[window][outside])
    radii_deg = np.hypot(*(marks[nearest] - centre_deg).T) + 1e-12
    skirt_db = peak_db - (peak_db - last.gain_db) * (1 + distances_deg / radii_deg) ** 2
    gains_db[window][outside] = np.maximum(gains_db[window][outside], skirt_db)
