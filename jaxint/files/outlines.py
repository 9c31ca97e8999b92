"""Polygons in the plane of longitude and latitude."""

from typing import Any

import numpy as np
import shapely

from jaxint.files.features.feature import Features
from jaxint.parameters.errors import Fault, InputError, warn
from jaxint.parameters.rules import Number
from jaxint.radio.geometry import LATITUDE, LONGITUDE

_MOST_AREA_MENDED = 1e-4
# No border is this many times as long as it is wide, unless its corners are out of order.
_MOST_WINDING = 200
# An edge that is this short across the antimeridian was surely meant to cross it.
_LONGEST_CROSSING_DEG = 120


def outline_of(features: Features, *, is_chosen: bool) -> shapely.Geometry:
    """The union of every polygon in a file, or of its closed lines if it has none."""
    if not features.has("polygons"):
        features = features._replace(all=[feature.with_closed_lines() for feature in features.all])
    features.check_for("polygons", is_chosen=is_chosen)
    polygons = [
        polygon_of(
            rings,
            f"{features.path}, {features.noun} {number}, part {part}",
            is_cartesian=features.has_cartesian_edges(),
        )
        for number, feature in features.holding("polygons")
        for part, rings in enumerate(feature.polygons, 1)
    ]
    widest = max(polygons, key=lambda polygon: polygon.bounds[2] - polygon.bounds[0]).envelope
    return shapely.union_all([_beside(widest, polygon) for polygon in polygons])


def polygon_of(rings: Any, place: str, *, is_cartesian: bool = False) -> shapely.Geometry:
    """From an outer ring and any holes, each a list of longitude and latitude pairs, in degrees.

    An edge takes the short way round the globe, unless the format `is_cartesian`.
    """
    if not (isinstance(rings, list) and rings):
        raise InputError(Fault(place, "a polygon needs a list of rings."))
    shell, *holes = (_ring_of(ring, place, is_cartesian) for ring in rings)
    box = shell.envelope
    polygon = shapely.Polygon(shell, [_beside(box, hole) for hole in holes])
    # Mending a tangle would take time as the square of its corners.
    if shell.length > _MOST_WINDING * box.length / 4 and not shell.is_simple:
        raise InputError(Fault(place, "the outline is a tangle. Are its corners out of order?"))
    # Real borders touch or graze themselves. Mending that is safe while the area stays put.
    mended = shapely.make_valid(polygon, method="structure", keep_collapsed=False)
    if not abs(mended.area - polygon.area) < _MOST_AREA_MENDED * polygon.area:
        reason = shapely.is_valid_reason(polygon).replace("[", " at [").lower()
        raise InputError(Fault(place, f"the outline encloses no plain area: {reason}."))
    return mended


def checked_corners(ring: Any, place: str, noun: str, least: int) -> list[np.ndarray]:
    """The longitudes and the latitudes of a ring or a line."""
    if not (isinstance(ring, list) and all(isinstance(c, list) and len(c) >= 2 for c in ring)):
        raise InputError(Fault(place, f"a {noun} must be a list of [longitude, latitude] pairs."))
    if len(ring) < least:
        raise InputError(Fault(place, f"a {noun} needs at least {least} corners, not {len(ring)}."))
    axes, faults = [], []
    for axis, (name, bounds) in enumerate((("longitude", LONGITUDE), ("latitude", LATITUDE))):
        rule = Number(**bounds, is_list=True)
        axes.append(rule.convert([corner[axis] for corner in ring]))
        for fault in rule.faults(axes[-1]):
            corner = place if fault.entry is None else f"{place}, corner {fault.entry + 1}"
            faults.append(Fault(corner, f"{name} {fault.cause}"))
    if faults:
        raise InputError(*faults)
    return axes


def _ring_of(ring: Any, place: str, is_cartesian: bool) -> shapely.LinearRing:
    axes = checked_corners(ring, place, "ring", 3)
    lon_deg, lat_deg = (np.append(axis, axis[0]) for axis in axes)
    lon_deg = _continuous_deg(lon_deg, lat_deg, place, is_cartesian)
    return shapely.LinearRing(np.column_stack([lon_deg, lat_deg])[:-1])


def _continuous_deg(
    lon_deg: np.ndarray, lat_deg: np.ndarray, place: str, is_cartesian: bool
) -> np.ndarray:
    """A closed ring's longitudes, shifted by whole turns where an edge crosses the antimeridian."""
    steps_deg = np.abs(np.diff(lon_deg))
    if not (is_long := steps_deg > 180).any():
        return lon_deg
    short_deg = np.unwrap(lon_deg, period=360)
    circles_pole = abs(short_deg[-1] - short_deg[0]) > 180
    has_area = shapely.Polygon(np.column_stack([short_deg, lat_deg])).area > 1e-9
    is_band = (steps_deg[is_long] == 360).all() and (circles_pole or not has_area)
    if is_band and shapely.Polygon(np.column_stack([lon_deg, lat_deg])).area > 0:
        return lon_deg
    if not is_cartesian:
        if circles_pole:
            raise InputError(
                Fault(place, "the ring circles a pole; no satellite can see all of it.")
            )
        return short_deg
    at = int(np.where(is_long, steps_deg, np.inf).argmin())
    edge, long_deg = f"the edge from {lon_deg[at]:g}° to {lon_deg[at + 1]:g}°", steps_deg[at]
    if has_area and not circles_pole and 360 - long_deg <= _LONGEST_CROSSING_DEG:
        cause = (
            f"{edge} is taken the short way, {abs(360 - long_deg):g}°, although the format makes it"
        )
        warn(place, f"{cause} {long_deg:g}°. For the long way, add corners along it.")
        return short_deg
    fix = "For the short way, cut the polygon in two at 180°."
    warn(place, f"{edge} is taken the long way, {long_deg:g}°, as the format says. {fix}")
    return lon_deg


def _beside(anchor: shapely.Geometry, shape: shapely.Geometry) -> shapely.Geometry:
    """`shape`, moved by whole turns of longitude to lie nearest to `anchor`."""
    turns = round((anchor.envelope.centroid.x - shape.envelope.centroid.x) / 360)
    return shapely.transform(shape, lambda corners: corners + np.array([360 * turns, 0]))
