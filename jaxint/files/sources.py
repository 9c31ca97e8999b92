"""Keys that stand for other keys: a file of sites, an outline, a pattern table."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from jaxint.files.sites import SITE_COLUMNS, read_sites
from jaxint.files.tables import Column, Table, read_table
from jaxint.parameters.errors import Fault, InputError
from jaxint.parameters.records import Record
from jaxint.parameters.rules import Number, Whole
from jaxint.radio.antennas.antenna import Antenna
from jaxint.radio.regions import DEFAULT_POINTS, POINTS, Area, Disc, Region, SiteList

_PATTERN_COLUMNS = {
    "angles_deg": Column("angle", "(offaxis)?(angles?|phi|theta)(deg|degrees)?", "angle_column"),
    "gains_dbi": Column("gain", "gains?(dbi|db)?", "gain_column"),
}
_OUTLINE_KEYS = ("outline_lon_deg", "outline_lat_deg")


@dataclass(frozen=True)
class Source:
    """What a table of keys describes. `read` fills fields from the keys in `own_keys`."""

    kind: type[Record]
    own_keys: tuple[str, ...] = ()
    filled: tuple[str, ...] = ()
    values: dict[str, Any] = field(default_factory=dict)
    table: Table | None = None
    faults: tuple[Fault, ...] = ()


def source_of(kind: type[Record], keys: Mapping[str, Any], folder: Path, place: str) -> Source:
    """Settles the kind of record, and reads what `keys` refer to. Faults are kept, not raised."""
    if kind is Antenna and "file" in keys:
        return _from_table(Antenna, _PATTERN_COLUMNS, keys, folder, place)
    if kind is not Region:
        return Source(kind, ("file",) if kind is Antenna else ())
    is_geojson = str(keys.get("file")).lower().endswith((".geojson", ".json"))
    if is_geojson or any(key in keys for key in _OUTLINE_KEYS):
        return _from_outline(keys, folder, place)
    if "file" in keys:
        return _from_table(SiteList, SITE_COLUMNS, keys, folder, place)
    if "area_km2" in keys:
        return Source(Area)
    is_list = "radius_km" not in keys and hasattr(keys.get("lat_deg"), "__len__")
    return Source(SiteList if is_list else Disc, ("file", *_OUTLINE_KEYS))


def _file_named(keys: Mapping[str, Any], folder: Path, place: str) -> Path:
    name = keys["file"]
    if not isinstance(name, str | Path):
        raise InputError(Fault(f"{place}.file", f"expected a file name, not {name!r}."))
    path = folder / str(name).replace("\\", "/")
    try:
        if not path.exists():
            raise InputError(Fault(f"{place}.file", f"no such file: {path}"))
    except OSError as error:
        raise InputError(Fault(f"{place}.file", f"{path}: {error.strerror}.")) from None
    return path


def _from_table(
    kind: type[Record],
    columns: Mapping[str, Column],
    keys: Mapping[str, Any],
    folder: Path,
    place: str,
) -> Source:
    own_keys = ("file", *(column.key for column in columns.values()))
    try:
        path = _file_named(keys, folder, place)
        table = read_sites(path, keys) if kind is SiteList else read_table(path, columns, keys)
    except InputError as error:
        required = tuple(name for name, column in columns.items() if column.is_required)
        return Source(kind, own_keys, required, faults=error.faults)
    return Source(kind, own_keys, tuple(table.values), table.values, table)


def _from_outline(keys: Mapping[str, Any], folder: Path, place: str) -> Source:
    # Shapely is imported only for scenarios that need it.
    from jaxint.files.cells import cut_into_cells
    from jaxint.files.outlines import polygon_of, read_outline

    own_keys = ("points", *(("file",) if "file" in keys else _OUTLINE_KEYS))
    filled, rule = ("lat_deg", "lon_deg", "area_km2"), Whole(**POINTS)
    count = rule.convert(keys.get("points", DEFAULT_POINTS))
    try:
        if faults := [fault.under(f"{place}.points") for fault in rule.faults(count)]:
            raise InputError(*faults)
        if "file" in keys:
            outline = read_outline(_file_named(keys, folder, place))
        else:
            outline = polygon_of([_corners(keys, place)], f"{place}.outline_lat_deg")
    except InputError as error:
        return Source(Area, own_keys, filled, faults=error.faults)
    return Source(Area, own_keys, filled, cut_into_cells(outline, count))


def _corners(keys: Mapping[str, Any], place: str) -> list[list[float]]:
    rule = Number(is_list=True)
    axes = {key: rule.convert(keys.get(key)) for key in _OUTLINE_KEYS}
    faults = [f.under(f"{place}.{key}") for key, axis in axes.items() for f in rule.faults(axis)]
    lon_deg, lat_deg = axes.values()
    if not faults and len(lon_deg) != len(lat_deg):
        cause = f"{len(lon_deg)} entries, but outline_lat_deg has {len(lat_deg)}."
        faults.append(Fault(f"{place}.outline_lon_deg", cause))
    if faults:
        raise InputError(*faults)
    return [list(corner) for corner in zip(lon_deg, lat_deg, strict=True)]
