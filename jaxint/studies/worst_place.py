"""The place on Earth, and the wanted satellite, at which a scenario's margin is least."""

import functools
import itertools
import math
from collections.abc import Callable
from dataclasses import dataclass

import jax
import numpy as np
from jax import Array
from jaxtyping import Float

from jaxint.backend.engine import GridProgram, map_grid
from jaxint.backend.precision import in_common_float
from jaxint.backend.programs import core_count
from jaxint.models.protocols import PlaceKeys
from jaxint.models.scenario import Scenario
from jaxint.parameters.errors import Fault, InputError
from jaxint.parameters.paths import replace, value_at
from jaxint.parameters.rebuilding import without_names
from jaxint.parameters.rules import Number
from jaxint.radio.horizon import gso_elevation_deg
from jaxint.studies.curves import margins
from jaxint.studies.evaluating import evaluate
from jaxint.studies.judging import as_infinite
from jaxint.studies.results import Result, worst_result

_PLACES_A_CALL = 8
_STARTS, _MOST_ROUNDS, _FINEST_DEG = 4, 20, 0.04
# Enough to keep the satellite in view on a spherical Earth too.
_LOWEST_DEG = 0.1
_COMPASS = np.array([(north, east) for north in (-1, 0, 1) for east in (-1, 0, 1) if north or east])
# Along each shell's highest latitude: how many elevations are tried, and how far inside it.
_EDGE_ELEVATIONS, _EDGE_DEPTHS_DEG = 5, (0.01, 0.04, 0.16)
_BISECTIONS = 24

# Rows of a latitude and a relative longitude, in degrees.
_Places = Float[np.ndarray, "places 2"]
_Margins = Callable[[_Places], np.ndarray]


@dataclass(frozen=True)
class WorstPlace:
    """What `worst_place` found.

    A relative longitude is the wanted satellite's less the station's, so east is positive.

    Attributes:
        lat_deg: The latitude of the worst station, in degrees.
        relative_longitude_deg: The relative longitude of its satellite, in degrees.
        elevation_deg: The elevation of that satellite, in degrees.
        margin_db: The least margin there over all limits, in dB. It is infinite if every limit is
            met at any level.
        result: The full result there. Its `scenario` is the given one, moved to that place.
        map_lat_deg: The latitudes of the map, in degrees, shaped (rows,).
        map_relative_longitude_deg: Its relative longitudes, in degrees, shaped (columns,).
        map_margin_db: The least margin at each, in dB, shaped (rows, columns). It is NaN where the
            satellite is too low, and infinite where every limit is met at any level.
    """

    lat_deg: float
    relative_longitude_deg: float
    elevation_deg: float
    margin_db: float
    result: Result
    map_lat_deg: np.ndarray
    map_relative_longitude_deg: np.ndarray
    map_margin_db: np.ndarray

    def place_name(self) -> str:
        """Return the worst place in words."""
        lat_deg, east_deg = self.lat_deg, self.relative_longitude_deg
        return (
            f"{abs(lat_deg):.2f}° {'S' if lat_deg < 0 else 'N'}, with the wanted satellite "
            f"{abs(east_deg):.2f}° {'west' if east_deg < 0 else 'east'} of the station, "
            f"at {self.elevation_deg:.1f}° of elevation"
        )

    def missed_count(self) -> tuple[int, int]:
        """Return at how many of the map's places a limit is missed, and how many there are."""
        return int((self.map_margin_db < 0).sum()), int((~np.isnan(self.map_margin_db)).sum())


def worst_place(
    scenario: Scenario,
    *,
    step_deg: float = 5.0,
    least_elevation_deg: float = 0.0,
    progress: Callable[[int, int], object] | None = None,
) -> WorstPlace:
    """Find where on Earth a station that points at a geostationary satellite fares worst.

    The least margin is mapped over the station's latitude and the satellite's relative longitude.
    A compass search then refines the map's four lowest valleys to about 0.05°. Another follows
    the thin valley in which the boresight meets a shell just inside its highest latitude. The
    worst place of each is evaluated in full. Any other valley that is much narrower than
    `step_deg` can be missed.

    Args:
        scenario: A scenario with one station, which points at a geostationary satellite, and with
            at least one limit. The station keeps its longitude, height and antenna.
        step_deg: The map's spacing in both directions, in degrees.
        least_elevation_deg: Wanted satellites lower than this, in degrees, are left out.
        progress: Is called with the places that are done, and a guess at their total.

    Returns:
        The worst place with its full result, and the map. `plot` draws it.

    Raises:
        InputError: If the scenario has no such station, or no limit.
    """
    for name, value, rule in (
        ("step_deg", step_deg, Number(at_least=0.25, at_most=45)),
        ("least_elevation_deg", least_elevation_deg, Number(at_least=0, below=90)),
    ):
        if faults := [fault.under(name) for fault in rule.faults(rule.convert(value))]:
            raise InputError(*faults)
    keys, least_deg = scenario.place_keys(), max(least_elevation_deg, _LOWEST_DEG)
    if not scenario.limit_keys():
        raise InputError(Fault("limits", "missing: the worst place is that of the least margin."))
    quick = jax.device_put(in_common_float(without_names(replace(scenario, keys.while_searching))))
    most = math.floor(81.3 / step_deg)
    axis_deg = step_deg * np.arange(-most, most + 1.0)
    grid_deg = np.stack(np.meshgrid(axis_deg, axis_deg, indexing="ij"), axis=-1)
    is_in_view = _elevation_deg(grid_deg) >= least_deg
    edge_starts = _edge_starts(len(jax.eval_shape(type(quick).inside_shells_deg, quick)), least_deg)
    searches = _STARTS + len(edge_starts)
    total = (
        int(is_in_view.sum())
        + edge_starts[..., 0].size
        + searches * len(_COMPASS) * _MOST_ROUNDS // 2
    )
    margins_at = _margins_of(quick, lambda done: progress and progress(done, total))
    map_db = np.full(is_in_view.shape, np.nan)
    map_db[is_in_view] = margins_at(grid_deg[is_in_view])

    starts, in_view = _valleys(map_db), functools.partial(_brought_into_view, least_deg=least_deg)
    ends = [
        _refined(margins_at, in_view, place_deg, margin_db, step_deg / 2)
        for place_deg, margin_db in zip(grid_deg[starts], map_db[starts], strict=True)
    ]
    ends += [_along_edge(margins_at, quick, rows, least_deg) for rows in edge_starts]
    ends_deg = np.array(ends)
    results = [evaluate(replace(scenario, _changes(scenario, keys, *end))) for end in ends_deg]
    least_db = [min(verdict.margin_db for verdict in result.verdicts) for result in results]
    at = worst_result(results)
    return WorstPlace(
        float(ends_deg[at, 0]),
        float(ends_deg[at, 1]),
        float(_elevation_deg(ends_deg[at])),
        least_db[at],
        results[at],
        axis_deg,
        axis_deg,
        as_infinite(map_db),
    )


def _elevation_deg(places_deg: np.ndarray) -> np.ndarray:
    return gso_elevation_deg(places_deg[..., 1], places_deg[..., 0], 0.0)


def _changes(
    scenario: Scenario, keys: PlaceKeys, lat_deg: Array, relative_deg: Array
) -> dict[str, Array]:
    longitude_deg = value_at(scenario, keys.longitude) + relative_deg
    return {keys.latitude: lat_deg, keys.gso_longitude: (longitude_deg + 180) % 360 - 180}


def _least_margin_db(scenario: Scenario, place_deg: Array) -> Array:
    changes = _changes(scenario, scenario.place_keys(), place_deg[0], place_deg[1])
    return margins(replace(scenario, changes)).min()


def _margins_of(scenario: Scenario, on_done: Callable[[int], object]) -> _Margins:
    count, calls = max(_PLACES_A_CALL, core_count()), itertools.count(1)
    program = GridProgram(_least_margin_db, scenario, np.zeros((count, 2)), calls=1000)

    def margins_at(places_deg: _Places) -> np.ndarray:
        padded = np.pad(places_deg, ((0, -len(places_deg) % count), (0, 0)), mode="edge")
        parts = []
        for part in padded.reshape(-1, count, 2):
            parts.append(program(scenario, part))
            on_done(count * next(calls))
        found_db = np.concatenate(parts)[: len(places_deg)].astype(float)
        if (is_lost := ~np.isfinite(found_db)).any():
            lat_deg, relative_deg = places_deg[is_lost][0]
            where = f"at latitude {lat_deg:g}° and relative longitude {relative_deg:g}°"
            raise InputError(Fault("", f"the scenario gives no finite margin {where}."))
        return found_db

    return margins_at


def _valleys(map_db: np.ndarray) -> tuple[np.ndarray, ...]:
    """The rows and columns of the lowest local minima."""
    filled_db = np.pad(np.where(np.isnan(map_db), np.inf, map_db), 1, constant_values=np.inf)
    windows_db = np.lib.stride_tricks.sliding_window_view(filled_db, (3, 3))
    rows, columns = np.nonzero(map_db <= windows_db.min(axis=(2, 3)))
    lowest = np.argsort(map_db[rows, columns], kind="stable")[:_STARTS]
    return rows[lowest], columns[lowest]


def _refined(
    margins_at: _Margins,
    allowed: Callable[[np.ndarray], np.ndarray],
    best: np.ndarray,
    best_db: float,
    step: float,
) -> np.ndarray:
    """A compass search: it moves to the lowest neighbour, or else halves its step."""
    for _ in range(_MOST_ROUNDS):
        trials = allowed(best + step * _COMPASS)
        trials_db = margins_at(trials)
        if (gain_db := best_db - trials_db.min()) > 0:
            best, best_db = trials[trials_db.argmin()], trials_db.min()
        if gain_db < 0.005 and (step := step / 2) < _FINEST_DEG:
            break
    return best


def _edge_starts(shells: int, least_deg: float) -> np.ndarray:
    """For each shell, rows as `_on_edge` takes them. They crowd toward the least elevation."""
    elevations_deg = (
        least_deg + (90 - least_deg) * (np.arange(_EDGE_ELEVATIONS) / _EDGE_ELEVATIONS) ** 2
    )
    rows = [*itertools.product((1, -1), (1, -1), elevations_deg, _EDGE_DEPTHS_DEG)]
    by_shell = [[(shell, *row) for row in rows] for shell in range(shells)]
    return np.reshape(by_shell, (shells, len(rows), 5))


def _along_edge(
    margins_at: _Margins, scenario: Scenario, starts: np.ndarray, least_deg: float
) -> np.ndarray:
    """The worst place near one shell's highest latitude. The search's axes follow that valley."""
    starts_db = margins_at(_on_edge(scenario, starts))
    *side, elevation_deg, depth_deg = starts[starts_db.argmin()]

    def places_deg(points: np.ndarray) -> _Places:
        """A unit is 16° of elevation, or about a factor of e in the depth."""
        columns = (*side, 16 * points[:, 0], _EDGE_DEPTHS_DEG[0] * np.sinh(points[:, 1]))
        return _on_edge(scenario, np.column_stack(np.broadcast_arrays(*columns)))

    best = _refined(
        lambda points: margins_at(places_deg(points)),
        lambda points: np.clip(points, [least_deg / 16, -np.inf], [90 / 16, np.inf]),
        np.array([elevation_deg / 16, np.arcsinh(depth_deg / _EDGE_DEPTHS_DEG[0])]),
        starts_db.min(),
        0.5,
    )
    return places_deg(best[None])[0]


def _on_edge(scenario: Scenario, rows: np.ndarray) -> _Places:
    """Where the boresight meets a shell so far inside its highest latitude, or comes nearest.

    A row holds the shell, the signs of north and of east, the elevation and that depth.
    """
    shells, signs, elevations_deg, depths_deg = rows[:, 0], rows[:, 1:3], rows[:, 3], rows[:, 4]
    low, high = np.zeros(len(rows)), np.full(len(rows), np.pi / 2)
    for _ in range(_BISECTIONS):
        bearing = (low + high) / 2
        outward = signs * np.column_stack([np.sin(bearing), np.cos(bearing)])
        places_deg = _brought_into_view(90 * outward, elevations_deg[:, None])
        inside_deg = map_grid(_inside_shells_deg, scenario, places_deg, calls=_BISECTIONS)
        is_inside = inside_deg[np.arange(len(rows)), shells.astype(int)] > depths_deg
        low, high = np.where(is_inside, bearing, low), np.where(is_inside, high, bearing)
    return places_deg


def _inside_shells_deg(scenario: Scenario, place_deg: Array) -> Array:
    changes = _changes(scenario, scenario.place_keys(), place_deg[0], place_deg[1])
    return replace(scenario, changes).inside_shells_deg()


def _brought_into_view(places_deg: _Places, least_deg: float | np.ndarray) -> _Places:
    """Toward the point beneath the satellite, so that a search can follow the edge of the map."""
    low, high = np.zeros((len(places_deg), 1)), np.minimum(1, 90 / (np.abs(places_deg) + 1e-9))
    high = high.min(axis=1, keepdims=True)
    middle = high
    for _ in range(20):
        is_in_view = _elevation_deg(middle * places_deg)[:, None] >= least_deg
        low, high = np.where(is_in_view, middle, low), np.where(is_in_view, high, middle)
        middle = (low + high) / 2
    return low * places_deg
