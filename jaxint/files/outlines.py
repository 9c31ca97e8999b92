"""Polygons from GeoJSON or from two lists of corners, in the plane of longitude and latitude."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from jaxint.files.text import read_text
from jaxint.parameters.errors import Fault, InputError
from jaxint.parameters.rules import Number
from jaxint.radio.geometry import LATITUDE, LONGITUDE

_MOST_AREA_MENDED = 1e-4


def read_outline(path: Path) -> shapely.Geometry:
    """The union of every polygon in a GeoJSON file."""
    try:
        polygons = list(_polygons_in(json.loads(read_text(path)), str(path)))
    except json.JSONDecodeError as error:
        place = f"{path}, line {error.lineno}, column {error.colno}"
        raise InputError(Fault(place, f"not valid JSON: {error.msg}.")) from None
    except RecursionError:
        raise InputError(Fault(str(path), "nested too deeply to be GeoJSON.")) from None
    if not polygons:
        raise InputError(Fault(str(path), "the file holds no polygon."))
    return shapely.union_all([_beside(polygons[0], polygon) for polygon in polygons])


def _polygons_in(node: Any, place: str) -> Iterator[shapely.Geometry]:
    match node:
        case {"type": "FeatureCollection", "features": list(members)}:
            _refuse_other_datums(node, place)
            for number, feature in enumerate(members, 1):
                yield from _polygons_in(feature, f"{place}, feature {number}")
        case {"type": "GeometryCollection", "geometries": list(members)}:
            for number, geometry in enumerate(members, 1):
                yield from _polygons_in(geometry, f"{place}, geometry {number}")
        case {"type": "Feature", "geometry": dict(geometry)}:
            yield from _polygons_in(geometry, place)
        case {"type": "MultiPolygon", "coordinates": list(members)}:
            for number, rings in enumerate(members, 1):
                yield polygon_of(rings, f"{place}, part {number}")
        case {"type": "Polygon", "coordinates": rings}:
            yield polygon_of(rings, place)
        case {"type": "Point" | "MultiPoint" | "LineString" | "MultiLineString" as kind}:
            cause = f"a {kind} has no area. A region takes polygons; list sites in a CSV file."
            raise InputError(Fault(place, cause))
        case _:
            raise InputError(Fault(place, "not a GeoJSON polygon, nor a feature that holds one."))


def _refuse_other_datums(collection: dict[str, Any], place: str) -> None:
    system = collection.get("crs")
    if system is not None and not any(name in str(system) for name in ("CRS84", "4326", "4674")):
        raise InputError(Fault(place, f"its crs is {system}. Export it as WGS-84 (EPSG:4326)."))


def polygon_of(rings: Any, place: str) -> shapely.Geometry:
    """From an outer ring and any holes, each a list of longitude and latitude pairs."""
    if not (isinstance(rings, list) and rings):
        raise InputError(Fault(place, "a polygon needs a list of rings."))
    shell, *holes = (_ring_of(ring, place) for ring in rings)
    polygon = shapely.Polygon(shell, [_beside(shell, hole) for hole in holes])
    # Real borders touch or graze themselves. Mending that is safe while the area stays put.
    mended = shapely.make_valid(polygon, method="structure", keep_collapsed=False)
    if not abs(mended.area - polygon.area) < _MOST_AREA_MENDED * polygon.area:
        reason = shapely.is_valid_reason(polygon).replace("[", " at [").lower()
        raise InputError(Fault(place, f"the outline encloses no plain area: {reason}."))
    return mended


def _ring_of(ring: Any, place: str) -> shapely.LinearRing:
    if not (isinstance(ring, list) and all(isinstance(c, list) and len(c) >= 2 for c in ring)):
        raise InputError(Fault(place, "a ring must be a list of [longitude, latitude] pairs."))
    if len(ring) < 3:
        raise InputError(Fault(place, f"a ring needs at least 3 corners, not {len(ring)}."))
    axes, faults = [], []
    for axis, (name, bounds) in enumerate((("longitude", LONGITUDE), ("latitude", LATITUDE))):
        rule = Number(**bounds, is_list=True)
        axes.append(rule.convert([corner[axis] for corner in ring]))
        for fault in rule.faults(axes[-1]):
            corner = place if fault.entry is None else f"{place}, corner {fault.entry + 1}"
            faults.append(Fault(corner, f"{name} {fault.cause}"))
    if faults:
        raise InputError(*faults)
    # Every edge takes the short way round, so a ring may cross 180°.
    lon_deg = np.unwrap(axes[0], period=360)
    if abs(lon_deg[-1] - lon_deg[0]) > 180:
        raise InputError(Fault(place, "the ring circles a pole; no satellite can see all of it."))
    return shapely.LinearRing(np.column_stack([lon_deg, axes[1]]))


def _beside(anchor: shapely.Geometry, shape: shapely.Geometry) -> shapely.Geometry:
    """`shape`, moved by whole turns of longitude to lie nearest to `anchor`."""
    turns = round((anchor.envelope.centroid.x - shape.envelope.centroid.x) / 360)
    return shapely.transform(shape, lambda corners: corners + np.array([360 * turns, 0]))
