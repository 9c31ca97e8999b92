"""The edges that a constellation's geometry draws over the Earth, for the worst place's search.

The highest levels come from three directions: the boresight, and the nearest point on each edge of
the exclusion zone. A margin changes quickly wherever one of them crosses something that steps.
"""

import functools
from collections.abc import Iterator, Sequence
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxint.models.protocols import Edge
from jaxint.models.sky.long_run import LongRun, targets_of, zone_edges
from jaxint.models.sky.rules import exclusion_angle_deg, lowest_operating_deg
from jaxint.models.sky.view import View
from jaxint.numerics.vectors import angle_between_deg
from jaxint.radio.orbits.constellation import Constellation
from jaxint.radio.orbits.pfd_masks import PfdMask

_LEAST_MAPPING_SAMPLES = 2048
# A smaller step between two tables of a mask is well inside the search's tolerance.
_LEAST_STEP_DB = 0.05


def fewer_samples(sampling: LongRun, sampled: Constellation | None) -> list[dict[str, Any]]:
    """`while_searching` and `while_mapping` of `PlaceKeys`."""
    searching = sampling.searching_samples()
    counts = searching, max(searching // 4, min(searching, _LEAST_MAPPING_SAMPLES))
    return [{} if sampled is None else {"long_run.samples": count} for count in counts]


def measures_of(views: Sequence[View], lat_deg: Array) -> dict[str, Array]:
    """Their names count the systems, then the three directions, then the shells."""
    measures = {"latitude": lat_deg}
    for system, view in enumerate(views):
        rules, exclusion_deg = view.constellation, exclusion_angle_deg(view)
        rays = [view.axis, *([] if exclusion_deg is None else zone_edges(view, exclusion_deg))]
        states = jnp.arange(len(rules.state_chances()))
        for at, (ray, (nearest, _)) in enumerate(zip(rays, targets_of(view), strict=False)):
            elevation_deg = 90 - angle_between_deg(view.ground.up, ray)
            measures[f"elevation {system} {at}"] = elevation_deg - lowest_operating_deg(view)
            for index, shell in enumerate(rules.all_shells().values()):
                place = f"{system} {at} {index}"
                measures[f"latitude {place}"] = view.latitude_met_deg(nearest, shell)
                range_km, _ = view.ground.range_to_sphere_km(nearest, shell.radius_km())
                in_state = functools.partial(view.path_db, nearest.times(range_km), shell=index)
                measures[f"level {place}"] = jax.vmap(in_state)(states).max()
    return measures


def edges_of(systems: Sequence[Constellation], limit_corners_deg: Sequence[float]) -> list[Edge]:
    """For concrete constellations, and the latitudes at which a limit turns."""
    edges = [
        Edge("A corner of the limit", "latitude", sign * corner_deg)
        for corner_deg in limit_corners_deg
        for sign in (1, -1)
    ]
    for system, rules in enumerate(systems):
        edges += [Edge("A step in the rules", "latitude", at) for at in _rule_steps_deg(rules)]
        has_zone = rules.exclusion_angle_deg is not None or rules.is_filed("exclusion_angles_deg")
        for at in range(3 if has_zone else 1):
            edges += _edges_along(rules, f"{system} {at}", "Exclusion zone" if at else "Boresight")
    return edges


def _edges_along(rules: Constellation, place: str, ray: str) -> Iterator[Edge]:
    yield Edge(f"{ray} at the least elevation", f"elevation {place}", 0.0)
    for index, shell in enumerate(rules.all_shells().values()):
        latitude, top_deg = f"latitude {place} {index}", float(shell.highest_latitude_deg())
        for sign in (1, -1):
            yield Edge(f"{ray} at a shell's highest latitude", latitude, sign * top_deg, -sign)
        for step_deg in _mask_steps_deg(shell.pfd_mask or rules.pfd_mask):
            if abs(step_deg) < top_deg:
                yield Edge(f"{ray} at a step in the mask", latitude, step_deg)
        if rules.eirp_dbw_hz is None:
            yield Edge("A narrow peak of power", f"level {place} {index}", None)


def _mask_steps_deg(mask: PfdMask | None) -> list[float]:
    """Halfway between the latitudes of each two tables that differ."""
    if mask is None:
        return []
    differs = np.abs(np.diff(mask.pfd_dbw_m2, axis=0)).max(axis=(1, 2), initial=0) > _LEAST_STEP_DB
    if mask.offsets_db is not None:
        steps_db = np.abs(np.diff(mask.table_offsets_db(), axis=0))
        differs |= steps_db.max(axis=1, initial=0) > _LEAST_STEP_DB
    for axis_deg in mask.axes_deg():
        differs |= np.diff(axis_deg, axis=0).any(axis=1) if axis_deg.ndim == 2 else False
    return _midpoints(mask.latitudes_deg)[differs].tolist()


def _rule_steps_deg(rules: Constellation) -> Iterator[float]:
    if (filed := rules.operating_parameters) is None:
        return
    for latitudes_deg, table in (
        (filed.co_frequency_latitudes_deg, filed.co_frequency_counts),
        (filed.elevation_latitudes_deg, filed.least_elevations_deg),
    ):
        if table is not None:
            differs = np.diff(np.reshape(table, (len(table), -1)), axis=0).any(axis=1)
            yield from _midpoints(latitudes_deg)[differs].tolist()
    if filed.exclusion_angles_deg is not None and np.ptp(filed.exclusion_angles_deg):
        yield from np.asarray(filed.exclusion_latitudes_deg).tolist()


def _midpoints(knots: Any) -> np.ndarray:
    return np.add(knots[1:], knots[:-1]) / 2
