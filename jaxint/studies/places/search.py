"""A quick pass over a map and along every edge, then a compass search from each low point."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from jaxint.models.scenario import Scenario
from jaxint.studies.judging import as_infinite
from jaxint.studies.places.margins import Margins, by_form, measures_on, stripped
from jaxint.studies.places.region import RIM, Path, Places, Region, grid_of, one_in_each_cell

# No place of a dense search has been worse than the one named by more than this.
TOLERANCE_DB = 0.15
# Beside an edge, a place lies `_NARROWEST_DEG` times the sinh of its second coordinate from it.
_NARROWEST_DEG, _ALONG_DEG = 0.015, 12.0
_DEPTHS = {1: (0.9, 2.1, 3.5), 0: (-3.0, 3.0)}
# A filed mask can have so many steps that their edges tile the map.
_MOST_ON_STEPS, _CROWDED_CELL_DEG = 1500, (0.5, 12.0)
_MOST_STARTS, _MOST_ROUNDS, _USUAL_TRIALS = 6, 16, 60
# A search is given up once it trails the best by this much, times the share left of its step.
_HOPELESS_DB, _TIE_DB, _FLAT_DB = 1.5, 0.1, 0.02
_COMPASS = np.array([(1, 0), (-1, 0), (0, 1), (0, -1)])
ESTIMATE, LOW_END = 0, 1


class Found(NamedTuple):
    """What a search found for one scenario.

    `places_deg` are the lowest points of its valleys, the worst first. `finalists_deg` are those
    that may be the worst of all once every sample is used.
    """

    places_deg: Places
    margins_db: np.ndarray
    finalists_deg: Places
    map_db: np.ndarray
    paths: list[Path]


class _Start(NamedTuple):
    """`point` is a place, or coordinates along and beside `path`."""

    path: Path | None
    point: np.ndarray
    step: np.ndarray
    halvings: int

    def places_deg(self, points: np.ndarray) -> Places:
        if self.path is None:
            return points
        return self.path.at(points[:, 0], _NARROWEST_DEG * np.sinh(points[:, 1]))


@dataclass
class _Descent:
    start: _Start
    member: int
    column: int
    point: np.ndarray
    margin_db: float = math.inf
    scale: float = 1.0
    is_running: bool = True

    def trials(self) -> np.ndarray:
        moves = _COMPASS if self.margin_db < math.inf else np.vstack([(0, 0), _COMPASS])
        points = self.point + self.scale * self.start.step * moves
        if (path := self.start.path) is not None:
            points[:, 0] = np.clip(points[:, 0], 0, path.length_deg())
        return points

    def advance(self, margins_db: np.ndarray) -> None:
        """It moves to the lowest neighbour, and halves its step unless that gained something."""
        points = self.trials()
        before_db = margins_db[0] if self.margin_db == math.inf else self.margin_db
        if margins_db.min() < self.margin_db:
            self.point, self.margin_db = points[margins_db.argmin()], margins_db.min()
        if before_db - self.margin_db < _FLAT_DB:
            self.scale /= 2
            is_flat = self.scale < 0.5 and margins_db.max() < self.margin_db + _FLAT_DB
            self.is_running = self.scale >= 0.5**self.start.halvings and not is_flat


def search(
    scenarios: Sequence[Scenario],
    region: Region,
    step_deg: float,
    progress: Callable[[int, int], object] | None,
) -> list[Found]:
    """For each of some scenarios that differ only in their dish and their limits."""
    keys, counts = scenarios[0].place_keys(), [0, 0]

    def on_done(count: int) -> None:
        counts[0] += count
        if progress is not None:
            progress(counts[0], max(counts))

    fine = [stripped(one, keys.while_searching) for one in scenarios]
    rough = [stripped(one, keys.while_searching | (keys.while_mapping or {})) for one in scenarios]
    groups = by_form(fine)
    # Each program compiles while the next is traced.
    mapped = [Margins([rough[at] for at in group], len(group), on_done) for group in groups]
    refined = [Margins([fine[at] for at in group], 1, on_done) for group in groups]
    edges = [*dict.fromkeys(edge for one in scenarios for edge in one.place_edges())]
    measures = measures_on(fine[0], region.fine_grid_deg()) if edges else {}
    paths = region.paths(edges, measures)
    peaks = [
        region.peaks_deg(measures[edge.measure], step_deg) for edge in edges if edge.at is None
    ]
    lattices = [*_lattices(region, step_deg, paths, np.concatenate([np.zeros((0, 2)), *peaks]))]
    first_deg = np.concatenate([lattice.places_deg for lattice in lattices])
    places_deg, inverse = np.unique(first_deg, axis=0, return_inverse=True)
    counts[1] = len(places_deg) * len(groups) + _USUAL_TRIALS * len(scenarios)

    found: dict[int, Found] = {}
    for group, map_at, refine_at in zip(groups, mapped, refined, strict=True):
        first_db = map_at(places_deg, np.tile(np.arange(len(group)), (len(places_deg), 1)))[inverse]
        descents = [
            _Descent(start, member, column, start.point)
            for member in range(len(group))
            for column in _columns(first_db[:, member])
            for start in _starts(lattices, first_db[:, member, column])
        ]
        _descend(descents, region, refine_at)
        for member, at in enumerate(group):
            own = [descent for descent in descents if descent.member == member]
            found[at] = _found(own, region, lattices, first_db[:, member, ESTIMATE], paths)
    return [found[at] for at in range(len(scenarios))]


class _Lattice(NamedTuple):
    """Points on a grid, of which those `is_used` are at `places_deg`."""

    like: _Start
    points: np.ndarray
    is_used: np.ndarray
    places_deg: Places

    def filled(self, margins_db: np.ndarray) -> np.ndarray:
        grid_db = np.full(self.is_used.shape, np.nan)
        grid_db[self.is_used] = margins_db
        return grid_db

    def valleys(self, margins_db: np.ndarray) -> Iterator[tuple[float, _Start, np.ndarray]]:
        """Each local minimum's margin, start and place."""
        padded_db = np.pad(np.nan_to_num(self.filled(margins_db), nan=np.inf), 1, "edge")
        windows_db = np.lib.stride_tricks.sliding_window_view(padded_db, (3, 3))
        points = self.points[self.is_used]
        for at in np.flatnonzero(margins_db <= windows_db.min(axis=(2, 3))[self.is_used]):
            yield margins_db[at], self.like._replace(point=points[at]), self.places_deg[at]


def _lattices(
    region: Region, step_deg: float, paths: list[Path], peaks_deg: Places
) -> Iterator[_Lattice]:
    """The map comes first."""

    def lattice(like: _Start, points: np.ndarray, is_used: np.ndarray | None = None) -> _Lattice:
        is_used = np.ones(points.shape[:2], bool) if is_used is None else is_used
        return _Lattice(like, points, is_used, region.nearest(like.places_deg(points[is_used])))

    grid_deg, nowhere = grid_of(*region.map_axes_deg(step_deg)), np.zeros(2)
    halvings = max(round(math.log2(step_deg / 0.4)), 1)
    on_map = _Start(None, nowhere, np.full(2, step_deg / 2), halvings)
    yield lattice(on_map, grid_deg, region.room_deg(grid_deg) >= 0)
    for peak_deg in peaks_deg:
        yield lattice(_Start(None, nowhere, np.full(2, 0.5), 3), peak_deg[None, None])
    beside = []
    for path in paths:
        along_deg = np.linspace(0, path.length_deg(), math.ceil(path.length_deg() / _ALONG_DEG) + 1)
        depths = np.array([0.0] if path.name == RIM else _DEPTHS[abs(path.side)])
        like = _Start(path, nowhere, np.array([_ALONG_DEG / 2, 0.8]), 3)
        if path.side:
            yield lattice(like, grid_of(along_deg, depths))
        else:
            beside += [lattice(like, grid_of(along_deg, depth)) for depth in depths[:, None]]
    all_deg = np.concatenate([np.zeros((0, 2)), *(one.places_deg for one in beside)])
    is_kept = np.full(len(all_deg), len(all_deg) <= _MOST_ON_STEPS)
    is_kept[one_in_each_cell(all_deg, _CROWDED_CELL_DEG)] = True
    for one, is_used in zip(beside, _split(beside, is_kept), strict=True):
        yield lattice(one.like, one.points, is_used[:, None])


def _split(lattices: Sequence[_Lattice], values: np.ndarray) -> list[np.ndarray]:
    return np.split(values, np.cumsum([len(one.places_deg) for one in lattices], dtype=int))[:-1]


def _columns(margins_db: np.ndarray) -> list[int]:
    """The low end needs its own search only where it differs, and could turn the verdict."""
    estimate_db, low_db = as_infinite(margins_db.min(axis=0))
    is_apart = np.isfinite(low_db) and (margins_db @ [1, -1]).max() > _TIE_DB / 2
    return [ESTIMATE, LOW_END] if is_apart and estimate_db > -_HOPELESS_DB else [ESTIMATE]


def _valleys(
    lattices: Sequence[_Lattice], margins_db: np.ndarray
) -> list[tuple[float, _Start, np.ndarray]]:
    """The lowest first, without the mirror images and the other ties of one place."""
    pairs = zip(lattices, _split(lattices, margins_db), strict=True)
    found = sorted((x for one, rows in pairs for x in one.valleys(rows)), key=lambda x: x[0])
    places_deg = np.array([place_deg for *_, place_deg in found])
    return [found[at] for at in one_in_each_cell(places_deg, (1e-3, 1e-3))]


def _starts(lattices: Sequence[_Lattice], margins_db: np.ndarray) -> list[_Start]:
    """Each edge and the map have their turn before any has a second, so ties crowd none out."""
    valleys, ranked = _valleys(lattices, margins_db), []
    seen: list[int] = []
    for margin_db, start, _ in valleys:
        if margin_db <= valleys[0][0] + _HOPELESS_DB:
            ranked.append((margin_db + _HOPELESS_DB / 3 * seen.count(id(start.path)), start))
            seen.append(id(start.path))
    return [start for _, start in sorted(ranked, key=lambda pair: pair[0])[:_MOST_STARTS]]


def _descend(descents: list[_Descent], region: Region, margins_at: Margins) -> None:
    """All take their steps together, to fill the cores."""
    known: dict[tuple[float, ...], np.ndarray] = {}
    for _ in range(_MOST_ROUNDS):
        if not (running := [descent for descent in descents if descent.is_running]):
            return
        asked = [
            [(one.member, *place) for place in region.nearest(one.start.places_deg(one.trials()))]
            for one in running
        ]
        if new := [*dict.fromkeys(row for rows in asked for row in rows if row not in known)]:
            table = np.array(new)
            known |= zip(new, margins_at(table[:, 1:], table[:, :1].astype(int))[:, 0], strict=True)
        for one, rows in zip(running, asked, strict=True):
            one.advance(np.array([known[row][one.column] for row in rows]))
        for one in running:
            rivals = (x for x in descents if (x.member, x.column) == (one.member, one.column))
            best_db = min(rival.margin_db for rival in rivals)
            one.is_running &= one.margin_db <= best_db + _TIE_DB + _HOPELESS_DB * one.scale / 2


def _found(
    descents: list[_Descent],
    region: Region,
    lattices: list[_Lattice],
    first_db: np.ndarray,
    paths: list[Path],
) -> Found:
    descents = sorted(descents, key=lambda one: one.margin_db)
    ends_deg = region.nearest(np.vstack([x.start.places_deg(x.point[None]) for x in descents]))
    ends_db, columns = np.array([(one.margin_db, one.column) for one in descents]).T
    finalists = []
    for column in np.unique(columns):
        own = np.flatnonzero(columns == column)
        own = own[ends_db[own] <= ends_db[own[0]] + _TIE_DB]
        finalists += own[one_in_each_cell(ends_deg[own], (0.5, 2.0))][:2].tolist()
    rest_db, _, rest_deg = zip(*_valleys(lattices, first_db), strict=True)
    return Found(
        np.vstack([ends_deg, *rest_deg]),
        np.append(ends_db, np.maximum(rest_db, ends_db[0])),
        ends_deg[finalists],
        as_infinite(lattices[0].filled(_split(lattices, first_db)[0])),
        paths,
    )
