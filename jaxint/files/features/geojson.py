"""GeoJSON (RFC 7946)."""

from pathlib import Path
from typing import Any

from jaxint.files.features.feature import Feature
from jaxint.files.limits import MOST_DEPTH
from jaxint.files.markup import parsed_json
from jaxint.parameters.errors import Fault, InputError

# WGS-84, and datums within a few metres of it: SIRGAS 2000, NAD83, ETRS89.
_SYSTEMS = ("CRS84", "4326", "4979", "4674", "4269", "4258")


def geojson_features(text: str, path: Path) -> list[Feature]:
    root = parsed_json(text, path, _compacted)
    if isinstance(root, dict) and (system := root.get("crs")) is not None:
        name = str(system.get("properties", system) if isinstance(system, dict) else system)
        if not any(known in name for known in _SYSTEMS):
            cause = f"its crs is {name:.80}. Export it as WGS-84 (EPSG:4326)."
            raise InputError(Fault(str(path), cause))
    match root:
        case {"type": "FeatureCollection", "features": list(members)} | list(members):
            return [_feature(member, f"{path}, feature {n}") for n, member in enumerate(members, 1)]
    return [_feature(root, str(path))]


def _compacted(node: dict[str, Any]) -> Any:
    """A plain point is made small as it is parsed, since a file may have millions."""
    match node:
        case {"type": "Feature", "geometry": {"type": "Point", "coordinates": list(point)}}:
            if isinstance(properties := node.get("properties") or {}, dict) and "crs" not in node:
                return Feature((tuple(point),)).having(properties)
    return node


def _feature(node: Any, place: str, depth: int = 0) -> Feature:
    if depth > MOST_DEPTH:
        raise InputError(Fault(place, f"over {MOST_DEPTH} levels of nesting."))
    match node:
        case Feature():
            return node
        case {"type": "Feature"}:
            geometry, properties = node.get("geometry"), node.get("properties")
            found = Feature() if geometry is None else _feature(geometry, place, depth + 1)
            properties = properties if isinstance(properties, dict) else {}
            return _with_times(found, properties).having(properties)
        case {"type": "GeometryCollection", "geometries": list(members)}:
            parts = [_feature(member, place, depth + 1) for member in members]
            points = tuple(point for part in parts for point in part.points)
            polygons = tuple(polygon for part in parts for polygon in part.polygons)
            other = max((part.other for part in parts), default="")
            return Feature(points, polygons, other, tracks=sum((part.tracks for part in parts), ()))
        case {"type": "Point", "coordinates": point}:
            return Feature(points=(point,))
        case {"type": "MultiPoint", "coordinates": list(members)}:
            return Feature(points=tuple(members))
        case {"type": "Polygon", "coordinates": rings}:
            return Feature(polygons=(rings,))
        case {"type": "MultiPolygon", "coordinates": list(members)}:
            return Feature(polygons=tuple(members))
        case {"type": "LineString" | "MultiLineString" as kind}:
            corners = node.get("coordinates")
            lines = corners if kind != "LineString" and isinstance(corners, list) else [corners]
            return Feature(other=kind, tracks=tuple((line, None) for line in lines))
    raise InputError(Fault(place, "not a GeoJSON point or polygon, nor a feature that holds one."))


def _with_times(feature: Feature, properties: dict[str, Any]) -> Feature:
    """Converters from GPX and KML put the time of each corner in one of these properties."""
    match properties:
        case {"coordTimes": times} | {"coordinateProperties": {"times": times}} | {"times": times}:
            lines = [line for line, _ in feature.tracks]
            is_nested = isinstance(times, list) and [*map(type, times)] == [list] * len(lines)
            by_line = times if is_nested else [times] * len(lines)
            return feature._replace(tracks=tuple(zip(lines, by_line, strict=True)))
    return feature
