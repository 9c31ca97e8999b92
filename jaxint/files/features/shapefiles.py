"""ESRI shapefiles: a .shp with its .dbf, .prj and .cpg, side by side or in one zip archive."""

import codecs
import io
import re
import warnings
from pathlib import Path, PurePosixPath
from typing import Any

from jaxint.files.archives import is_archive, opened_archive
from jaxint.files.features.feature import Feature, Features
from jaxint.files.limits import MOST_ROWS
from jaxint.files.text import decoded, read_bytes
from jaxint.parameters.errors import Fault, InputError, listed, warn

_MARK = (9994).to_bytes(4, "big")
_HEADER_BYTES = 100
_SUFFIXES = (".shp", ".dbf", ".prj", ".cpg")
# WGS-84, and datums within a few metres of it.
_NEAR_WGS84 = re.compile(
    "WGS(19)?84|WORLDGEODETICSYSTEM1984|SIRGAS|NAD(19)?83|NORTHAMERICAN(DATUM)?1983|ETRS|ITRF"
    "|EUROPEANTERRESTRIAL|GDA(19|20|94)|[NZJ]GD20|RGF"
)
_MERIDIAN = re.compile(r'PRIMEM\s*+[\[(]\s*+"[^"]{0,80}"\s*+,\s*+([-+\d.]{1,30})')
_EXPORT = "Export it as WGS-84 (EPSG:4326)."


def shapefile_features(path: Path, encoding: object = None) -> Features | None:
    """The shapes with their attributes, or None if `path` is no shapefile, plain or zipped.

    `encoding` is that of the attributes, where the .cpg file is wrong or absent.
    """
    if not (parts := _parts(path)):
        return None
    _check_system(parts.get(".prj"), path)
    _check_lengths(parts[".shp"], path)
    page, guess = _code_page(parts, encoding, path)
    import shapefile

    try:
        with warnings.catch_warnings(action="ignore"):
            streams: dict[str, Any] = {
                suffix[1:]: io.BytesIO(parts[suffix]) for suffix in _SUFFIXES[:2] if suffix in parts
            }
            with shapefile.Reader(**streams, encoding=page, encodingErrors="replace") as reader:
                features = [_feature(shape) for shape in reader.iterShapes()]
                if ".dbf" in parts:
                    features = _with_attributes(features, reader, path)
    except InputError:
        raise
    except Exception as error:  # PyShp lets many kinds of error out of a damaged file.
        raise InputError(Fault(str(path), f"not a whole shapefile: {error!s:.100}")) from None
    return Features(path, "shape", features, guess)


def _parts(path: Path) -> dict[str, bytes]:
    """By suffix. A pipe is left unread, for the reader that can use it."""
    try:
        if not path.is_file():
            return {}
        with path.open("rb") as file:
            start = file.read(4)
        if start == _MARK or path.suffix.lower() == ".dbf":
            beside = (p for p in path.parent.iterdir() if p.stem.lower() == path.stem.lower())
            found = {p.suffix.lower(): p for p in beside if p.suffix.lower() in _SUFFIXES}
            if start == _MARK and path.suffix.lower() != ".shx":
                found[".shp"] = path
            return {suffix: read_bytes(p) for suffix, p in found.items() if ".shp" in found}
    except OSError:
        return {}
    if not is_archive(start):
        return {}
    with opened_archive(read_bytes(path), path) as archive:
        members = {
            m.filename.lower(): m for m in archive.infolist() if "__MACOSX" not in m.filename
        }
        layers = [name for name in members if name.endswith(".shp")]
        if any(name.endswith(".kml") or name.startswith("xl/") for name in members):
            return {}
        if len(layers) > 1:
            names = listed([PurePosixPath(members[name].filename).name for name in layers])
            raise InputError(Fault(str(path), f"it holds {names}. Unpack it, and name one."))
        parts = {}
        for suffix in _SUFFIXES * len(layers):
            if member := members.get(layers[0].removesuffix(".shp") + suffix):
                with archive.open(member) as stream:
                    parts[suffix] = stream.read(member.file_size)
        return parts


def _check_system(prj: bytes | None, path: Path) -> None:
    if not (text := decoded(prj or b"", path).text.strip()[:10_000]):
        warn(str(path), "it has no .prj file, and is taken as longitudes and latitudes on WGS-84.")
        return
    name, upper = [*text.split('"'), text][1][:80], text.upper()
    if "PROJCS" in upper or "PROJCRS" in upper:
        raise InputError(Fault(str(path), f'its .prj is the projection "{name}". {_EXPORT}'))
    is_greenwich = not any(found.strip("+-0.") for found in _MERIDIAN.findall(upper))
    if not ("GEOG" in upper and "DEGREE" in upper and is_greenwich):
        cause = f'its .prj, "{name}", is not in degrees from Greenwich.'
        raise InputError(Fault(str(path), f"{cause} {_EXPORT}"))
    if not _NEAR_WGS84.search(re.sub(r"[\W_]", "", upper.partition("SPHEROID")[0])):
        warn(str(path), f'its datum, "{name}", is taken as WGS-84, which may be 1 km out.')


def _check_lengths(shp: bytes, path: Path) -> None:
    """PyShp follows each record's stated length, and would read a cut-off file in part."""
    offset, count = _HEADER_BYTES, 0
    while offset < len(shp) and count <= MOST_ROWS:
        offset += 8 + 2 * int.from_bytes(shp[offset + 4 : offset + 8], "big")
        count += 1
    if count > MOST_ROWS:
        raise InputError(Fault(str(path), f"it is over the limit of {MOST_ROWS:,} rows."))
    if offset != len(shp) or 2 * int.from_bytes(shp[24:28], "big") > len(shp):
        raise InputError(Fault(str(path), "not a whole shapefile: it is cut off or damaged."))


def _code_page(parts: dict[str, bytes], chosen: object, path: Path) -> tuple[str, str]:
    """Of the attributes, and the same again if it is a guess."""
    stated = parts.get(".cpg", b"").decode("ascii", "ignore").strip()[:40]
    stated = re.sub(r"^(ANSI ?)?(?=\d)", "cp", re.sub("^8859-?", "iso8859-", stated))
    for name in filter(None, [str(chosen or stated)]):
        try:
            b"a".decode(name, "ignore")
            return codecs.lookup(name).name, ""
        except (LookupError, ValueError):
            if chosen:
                raise InputError(Fault(str(path), f"{name:.40} is no encoding.")) from None
    dbf = parts.get(".dbf", b"")
    try:
        dbf[int.from_bytes(dbf[8:10], "little") :].decode()
    except UnicodeDecodeError:
        return "cp1252", "cp1252"
    return "utf-8", ""


def _with_attributes(features: list[Feature], reader: Any, path: Path) -> list[Feature]:
    """Without the shapes whose records are marked as deleted."""
    if reader.numRecords != len(features):
        cause = f"it has {len(features)} shapes, but its .dbf has {reader.numRecords} records."
        raise InputError(Fault(str(path), cause))
    pairs = zip(features, reader.iterRecords(deleted_as_None=True), strict=True)
    return [
        Feature(other="mark of deletion") if record is None else feature.having(record.as_dict())
        for feature, record in pairs
    ]


def _feature(shape: Any) -> Feature:
    kind, points = shape.shapeTypeName, [list(point[:2]) for point in shape.points]
    if "POINT" in kind:
        heights_m = shape.z if kind.endswith("Z") else [0] * len(points)
        return Feature(tuple((*p, z) for p, z in zip(points, heights_m, strict=True)))
    if not kind.startswith("POLY"):
        return Feature(other="" if kind == "NULL" else "MultiPatch")
    starts = list(shape.parts)
    if starts != sorted(starts) or min(starts, default=0) < 0:
        raise ValueError("a shape's parts are out of order.")
    paths = [points[a:b] for a, b in zip(starts, [*starts[1:], len(points)], strict=False)]
    if kind.startswith("POLYLINE"):
        for point, height_m in zip(points, shape.z if kind.endswith("Z") else (), strict=False):
            point.append(height_m)
        return Feature(other="PolyLine", lines=tuple(paths))
    return Feature(polygons=_polygons(paths))


def _polygons(rings: list[list[list[float]]]) -> tuple[Any, ...]:
    """Outer rings run clockwise. Any other is a hole in the smallest of them that is round it."""
    if len(rings) < 2:
        return (rings,) if rings else ()
    import shapely

    areas = [shapely.Polygon(ring) for ring in rings]
    polygons = {at: [rings[at]] for at, area in enumerate(areas) if not area.exterior.is_ccw}
    tree = shapely.STRtree([area if at in polygons else None for at, area in enumerate(areas)])
    for at in [at for at in range(len(rings)) if at not in polygons]:
        around = tree.query(areas[at].point_on_surface(), "intersects").tolist()
        if larger := [n for n in around if areas[n].area > areas[at].area]:
            polygons[min(larger, key=lambda n: areas[n].area)].append(rings[at])
        else:
            polygons[at] = [rings[at]]
    return tuple(polygons.values())
