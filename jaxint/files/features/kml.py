"""KML, and KMZ, which is KML in an archive."""

import re
import zipfile
from pathlib import Path
from xml.etree.ElementTree import Element

from jaxint.files.features.feature import Feature
from jaxint.files.markup import xml_elements
from jaxint.parameters.errors import Fault, InputError, listed, warn

_OTHER_GEOMETRY = ("Track", "Model")


def main_document(archive: zipfile.ZipFile, path: Path) -> bytes:
    """As in Google Earth: doc.kml, or else the first."""
    names = [n for n in archive.namelist() if n.lower().endswith(".kml") and "__MACOSX" not in n]
    if not names:
        raise InputError(Fault(str(path), "the archive is neither xlsx nor KMZ. Unpack it."))
    name, *others = sorted(names, key=lambda name: name.lower() != "doc.kml")
    if others:
        warn(str(path), f"only {name} is read, not {listed(others)}.")
    with archive.open(name) as member:
        return member.read(archive.getinfo(name).file_size)


def kml_features(utf8: bytes, path: Path) -> list[Feature]:
    features: list[Feature] = []
    for element in xml_elements(utf8, path, ("Placemark", "NetworkLink")):
        if element.tag == "NetworkLink":
            warn(str(path), "it links to another file, which is not read.")
        else:
            features.append(_placemark(element, f"{path}, placemark {len(features) + 1}"))
    return features


def _placemark(element: Element, place: str) -> Feature:
    properties, points, polygons, other = {"name": element.findtext("name", "")}, [], [], ""
    lines, tracks, borders = [], [], set[Element]()
    for part in element.iter():
        if part.tag in ("Data", "SimpleData"):
            properties[part.get("name", "")] = part.findtext("value", part.text or "")
        elif part.tag == "Point":
            # Any other altitude is not above the sea.
            axes = 3 if part.findtext("altitudeMode", "").strip() == "absolute" else 2
            points += [
                tuple(position[:axes]) for position in _positions(part.find("coordinates"), place)
            ]
        elif part.tag == "Polygon":
            rings = [f"{side}BoundaryIs/LinearRing/coordinates" for side in ("outer", "inner")]
            outer, holes = part.find(rings[0]), part.findall(rings[1])
            polygons.append([_positions(ring, place) for ring in (outer, *holes)])
            borders.update(part.iterfind("*/LinearRing"))
        elif part.tag in ("LineString", "LinearRing") and part not in borders:
            line, other = _flown(_line(part, place), part), part.tag
            lines.append(
                line + line[:1] if other == "LinearRing" and line[:1] != line[-1:] else line
            )
        elif part.tag in _OTHER_GEOMETRY:
            other = part.tag
            if other == "Track":
                times = [when.text for when in part.iterfind("when")]
                tracks.append((_flown(_track(part), element), times))
    found = Feature(tuple(points), tuple(polygons), other, lines=tuple(lines), tracks=tuple(tracks))
    return found.having(properties)


def _flown(line: list[list[float]], within: Element) -> list[list[float]]:
    """Without its altitudes, if it is clamped to the ground."""
    is_aloft = within.findtext(".//altitudeMode", "").strip() in ("absolute", "relativeToGround")
    return line if is_aloft else [corner[:2] for corner in line]


def _track(element: Element) -> list[list[float]]:
    try:
        return [[*map(float, (one.text or "").split())] for one in element.iterfind("coord")]
    except ValueError:
        return []


def _line(element: Element, place: str) -> list[list[float]]:
    """A line that cannot be read is no area, and is left out with the other open ones."""
    try:
        return _positions(element.find("coordinates"), place)
    except InputError:
        return []


def _positions(coordinates: Element | None, place: str) -> list[list[float]]:
    words = ("" if coordinates is None else coordinates.text or "").split()
    positions = []
    for tuple_text in re.sub(" ?, ?", ",", " ".join(words)).split(" "):
        try:
            positions.append([float(number) for number in tuple_text.split(",")])
        except ValueError:
            positions.append([])
        if not 2 <= len(positions[-1]) <= 3:
            raise InputError(
                Fault(place, f'"{tuple_text[:40]}" is no longitude,latitude[,altitude].')
            )
    return positions
