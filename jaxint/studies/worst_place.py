"""The place on Earth, and the wanted satellite, at which a scenario's margin is least."""

import dataclasses
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np

from jaxint.backend.tracing import is_traced
from jaxint.models.scenario import Scenario
from jaxint.parameters.errors import Fault, InputError
from jaxint.parameters.paths import replace
from jaxint.parameters.rules import Number
from jaxint.studies.concrete import ConcreteCurve
from jaxint.studies.evaluating import evaluate
from jaxint.studies.judging import Judgement
from jaxint.studies.places.margins import place_changes
from jaxint.studies.places.region import RIM, Region, elevation_deg
from jaxint.studies.places.search import TOLERANCE_DB, Found, search
from jaxint.studies.results import Result, worst_result
from jaxint.studies.verdicts import verdicts_of

# Enough to keep the satellite in view on a spherical Earth too.
_LOWEST_DEG = 0.1


@dataclass(frozen=True)
class WorstPlace:
    """What `worst_place` found.

    A relative longitude is the wanted satellite's less the station's, so east is positive. Where
    the wanted satellites are not geostationary, it and the elevation are None, and the map has one
    column.

    Attributes:
        lat_deg: The latitude of the worst station, in degrees.
        relative_longitude_deg: The relative longitude of its satellite, in degrees.
        elevation_deg: The elevation of that satellite, in degrees.
        margin_db: The least margin there over all limits, in dB. It is infinite if every limit is
            met at any level.
        result: The full result there. Its `scenario` is the given one, moved to that place.
            The low end of each margin's interval also allows 0.15 dB for the search.
        map_lat_deg: The latitudes of the map, in degrees, shaped (rows,).
        map_relative_longitude_deg: Its relative longitudes, in degrees, shaped (columns,).
        map_margin_db: The least margin at each, in dB, shaped (rows, columns). It is NaN where the
            satellite is too low, and infinite where every limit is met at any level.
        edges: By name, the curves that were searched between the map's places. Each has rows of a
            latitude and a relative longitude, in degrees.
    """

    lat_deg: float
    relative_longitude_deg: float | None
    elevation_deg: float | None
    margin_db: float
    result: Result
    map_lat_deg: np.ndarray
    map_relative_longitude_deg: np.ndarray
    map_margin_db: np.ndarray
    edges: dict[str, list[np.ndarray]] = field(default_factory=dict)

    def place_name(self) -> str:
        """Return the worst place in words."""
        lat_deg, east_deg = self.lat_deg, self.relative_longitude_deg
        latitude = f"{abs(lat_deg):.2f}° {'S' if lat_deg < 0 else 'N'}"
        if east_deg is None:
            return latitude
        return (
            f"{latitude}, with the wanted satellite "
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
    """Find where on Earth a station under a constellation fares worst.

    The least margin is mapped over the station's latitude and the wanted satellite's relative
    longitude. It is also sampled along each edge of the geometry, such as where the boresight meets
    a shell at its highest latitude, since a valley there can be far narrower than the map's step.
    The lowest points are refined, and the worst is evaluated in full.

    Args:
        scenario: A scenario with one station and at least one limit. The station points at a
            geostationary satellite, or tracks a constellation. It keeps its longitude, height and
            antenna.
        step_deg: The map's spacing in both directions, in degrees.
        least_elevation_deg: Wanted satellites lower than this, in degrees, are left out.
        progress: Is called with the places that are done, and a guess at their total.

    Returns:
        The worst place with its full result, and the map. `plot` and `report` take it.

    Raises:
        InputError: If the scenario has no such station, or no limit.
    """
    check_searchable(scenario)
    region = region_of([scenario], step_deg, least_elevation_deg)
    if not scenario.limit_keys():
        raise InputError(Fault("limits", "missing: the worst place is that of the least margin."))
    return worst_places([scenario], region, step_deg, progress)[0]


def check_searchable(scenario: Scenario) -> None:
    if not isinstance(scenario, Scenario) or is_traced(scenario):
        raise InputError(Fault("scenario", "expected one from jaxint.load, outside any trace."))
    if scenario.uncertainty is not None:
        cause = "a search over the Earth takes no uncertain inputs. Give each its worst value."
        raise InputError(Fault("uncertainty", cause))


def region_of(scenarios: Sequence[Scenario], step_deg: float, least_elevation_deg: float) -> Region:
    """It checks a search's arguments."""
    for name, value, rule in (
        ("step_deg", step_deg, Number(at_least=0.25, at_most=45)),
        ("least_elevation_deg", least_elevation_deg, Number(at_least=0, below=90)),
    ):
        if faults := [fault.under(name) for fault in rule.faults(rule.convert(value))]:
            raise InputError(*faults)
    if scenarios[0].place_keys().gso_longitude is not None:
        return Region(max(least_elevation_deg, _LOWEST_DEG), scenarios[0].mirror_symmetry())
    if least_elevation_deg:
        cause = "it is for a geostationary satellite. Here the wanted system has its own key."
        raise InputError(Fault("least_elevation_deg", cause))
    return Region(None, scenarios[0].mirror_symmetry())


def worst_places(
    scenarios: Sequence[Scenario],
    region: Region,
    step_deg: float,
    progress: Callable[[int, int], object] | None,
) -> list[WorstPlace]:
    """For each of some scenarios that differ only in their dish and their limits."""
    pairs = zip(scenarios, search(scenarios, region, step_deg, progress), strict=True)
    return [evaluated(one, found, region, step_deg, 2 * len(scenarios)) for one, found in pairs]


def evaluated(
    scenario: Scenario, found: Found, region: Region, step_deg: float, runs: int
) -> WorstPlace:
    """`runs` is about how many scenarios of this form will be evaluated."""
    finalists = [replace(scenario, place_changes(scenario, one)) for one in found.finalists_deg]
    ConcreteCurve(finalists[0], runs)
    results = [*map(evaluate, finalists)]
    at = worst_result(results)
    place_deg, is_on_arc = found.finalists_deg[at], region.least_deg is not None
    edges: dict[str, list[np.ndarray]] = {}
    for path in found.paths:
        if path.name != RIM:
            edges.setdefault(path.name, []).extend(region.images(path.places_deg))
    return WorstPlace(
        float(place_deg[0]),
        float(place_deg[1]) if is_on_arc else None,
        float(elevation_deg(place_deg)) if is_on_arc else None,
        min(verdict.margin_db for verdict in results[at].verdicts),
        _for_every_place(results[at], results),
        *region.map_axes_deg(step_deg),
        found.map_db,
        edges,
    )


def _for_every_place(worst: Result, results: Sequence[Result]) -> Result:
    """Each low end becomes the least of any finalist's, less what the search may have missed."""
    low_db = np.min([[one.margin_low_db for one in result.verdicts] for result in results], axis=0)
    rows = [(*one[:4], 0, one.margin_high_db) for one in worst.verdicts]
    judged = Judgement(*np.transpose(rows))._replace(margin_low_db=low_db - TOLERANCE_DB)
    verdicts = verdicts_of([one.key for one in worst.verdicts], judged)
    return dataclasses.replace(worst, verdicts=verdicts)
