"""The gain between contours, in the plane of view angles. Of overlapping spots, the best counts."""

from pathlib import Path
from typing import NamedTuple

import numpy as np
import shapely
from scipy.interpolate import RegularGridInterpolator
from scipy.spatial import KDTree
from shapely.ops import substring

from jaxint.parameters.errors import Fault, InputError, warn

_LEAST_CELLS, _MOST_CELLS, _CELLS_ACROSS_SPOT = 256, 768, 20
# Contours that overlap by less than this share of the smaller were only drawn roughly.
_GRAZING = 0.02
_MOST_OVERLAPS = 150_000
# The share of an open contour at each end, where coarse points may run into another's.
_RAGGED_END = 0.05
_MOST_ERROR_DB = 1.0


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


class GainGrid(NamedTuple):
    """The gains are relative to the peak, and have a row for each northward angle."""

    east_deg: np.ndarray
    north_deg: np.ndarray
    gains_db: np.ndarray


def _cells_across(levels: list[Level]) -> int:
    """How many cells across the grid needs: more for many small spots."""
    spots = sum(level.is_point() for level in levels)
    widths_deg = sorted(np.ptp(lv.points_deg, axis=0).max() for lv in levels if not lv.is_point())
    if spots < 2 or not widths_deg:
        return _LEAST_CELLS
    span_deg = np.ptp(np.concatenate([level.points_deg for level in levels]), axis=0).max()
    cells = _CELLS_ACROSS_SPOT * span_deg / np.median(widths_deg[:spots])
    return int(np.clip(cells, _LEAST_CELLS, _MOST_CELLS))


def gains_between(levels: list[Level], path: Path) -> GainGrid:
    """The grid is checked against the contours, as a guard for shapes that are not foreseen."""
    points_deg = np.concatenate([level.points_deg for level in levels])
    box = shapely.box(*points_deg.min(axis=0), *points_deg.max(axis=0)).buffer(1e-3)
    inner, outer, is_nested = _overlaps(shapely.intersection([lv.area for lv in levels], box), path)
    is_crossing = ~is_nested
    is_crossing[is_crossing] = _are_drawn_across(levels, inner[is_crossing], outer[is_crossing])
    nested = inner[is_nested], outer[is_nested]
    is_overlapping = is_crossing.any() or _has_boresight_in_hollow(levels, *nested)
    chains = _chains(levels, *nested) if is_overlapping else []
    spots = [[levels[at] for at in chain] for chain in chains]
    for spot in (spot for spot in spots if spot[-1].is_point()):
        warn(str(path), f"a boresight of {spot[0].gain_db:.3g} dB lies inside no contour.")
    # Where spots overlap, another may well be better on a contour than the contour's own.
    chain_of = {at: number for number, chain in enumerate(chains) for at in chain}
    covered = {
        at for at, holder in zip(*nested, strict=True) if chain_of.get(at) != chain_of.get(holder)
    }
    covered |= {*inner[is_crossing], *outer[is_crossing]}
    # Contours may crowd too closely for the usual grid.
    for cells in sorted({_cells_across(levels), _MOST_CELLS}):
        grid = _grid(levels, spots, cells)
        error_db, gain_db = _worst_error_db(grid, levels, covered)
        if abs(error_db) <= _MOST_ERROR_DB:
            return grid
    side = "high" if error_db > 0 else "low"
    cause = f"the beam is read up to {abs(error_db):.1f} dB too {side} on its own {gain_db:.3g} dB"
    warn(str(path), f"{cause} contour or boresight. Do contours cross, touch or stop short there?")
    return grid


def _worst_error_db(grid: GainGrid, levels: list[Level], covered: set[int]) -> tuple[float, float]:
    """With the level at which it is. On the `covered` levels, the gain may be higher."""
    lookup = RegularGridInterpolator((grid.north_deg, grid.east_deg), grid.gains_db)
    errors = []
    for at, level in enumerate(levels):
        errors_db = lookup(level.points_deg[:, ::-1]) - level.gain_db
        highest_db = 0 if at in covered else errors_db.max()
        errors.append((max(min(errors_db.min(), 0), max(highest_db, 0), key=abs), level.gain_db))
    return max(errors, key=lambda error: abs(error[0]))


def _grid(levels: list[Level], spots: list[list[Level]], cells: int) -> GainGrid:
    """Without `spots`, the levels are those of one surface."""
    points_deg = np.concatenate([level.points_deg for level in levels])
    lowest_db, span_deg = min(level.gain_db for level in levels), np.ptp(points_deg, axis=0).max()
    margins_deg = [min(_skirt_width_deg(spot, lowest_db), span_deg / 2) for spot in spots]
    skirts_deg = [
        spot[-1].points_deg + side * margin_deg
        for spot, margin_deg in zip(spots, margins_deg, strict=True)
        for side in (1, -1)
    ]
    reach_deg = np.concatenate([points_deg, *skirts_deg])
    east_deg, north_deg = (_axis(angles_deg, cells) for angles_deg in reach_deg.T)
    nodes = np.stack(np.meshgrid(east_deg, north_deg), axis=-1)
    step_deg = min(east_deg[1] - east_deg[0], north_deg[1] - north_deg[0])
    spacing_deg = max(step_deg / 2, sum(level.line.length for level in levels) / 1e6)
    gains_db = np.full(nodes.shape[:2], lowest_db, float)
    if not spots:
        frame = shapely.box(*nodes[0, 0], *nodes[-1, -1]).buffer(step_deg)
        _fill(gains_db, nodes, levels, frame, spacing_deg)
    for spot, margin_deg in zip(spots, margins_deg, strict=True):
        if not (spot[-1].is_point() or spot[-1].area.is_empty):
            _fill(gains_db, nodes, spot, spot[-1].area, spacing_deg)
            if margin_deg > 0:
                _fill_skirt(gains_db, nodes, spot, margin_deg, spacing_deg)
    return GainGrid(east_deg, north_deg, gains_db)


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


def _are_drawn_across(levels: list[Level], inner: np.ndarray, outer: np.ndarray) -> np.ndarray:
    """One surface's contours never cross, though the lines that are added to close them may."""

    def drawn(level: Level) -> shapely.Geometry:
        if level.is_point() or (level.points_deg[0] == level.points_deg[-1]).all():
            return level.line
        return substring(
            shapely.LineString(level.points_deg), _RAGGED_END, 1 - _RAGGED_END, normalized=True
        )

    used, at = np.unique([inner, outer], return_inverse=True)
    lines = np.array([drawn(levels[index]) for index in used], object)
    shapely.prepare(lines)
    return shapely.intersects(*lines[at.reshape(2, -1)])


def _has_boresight_in_hollow(levels: list[Level], inner: np.ndarray, outer: np.ndarray) -> bool:
    """One surface has none there. The pairs are those in which one level holds the other."""
    gains_db = np.array([level.gain_db for level in levels])
    is_point = np.array([level.is_point() for level in levels])
    holds_boresight = np.isin(inner, outer[is_point[inner]])
    return bool((holds_boresight & (gains_db[inner] <= gains_db[outer])).any())


def _chains(levels: list[Level], inner: np.ndarray, outer: np.ndarray) -> list[list[int]]:
    """Each spot's levels from the inside out. A contour joins the chain nearest to its middle."""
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
    return [*chains.values()]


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
