"""The places of an uplink network: its regions, its grid, its sites' own values."""

from dataclasses import replace
from typing import Any

from jaxint.files.features.feature import Features
from jaxint.files.logs import LOG_KEYS, read_log
from jaxint.files.opening import Opened, opened
from jaxint.files.sites import POINT_COLUMNS, SITE_COLUMNS, check_sites, read_sites, site_labels
from jaxint.files.sources.source import Asked, Source
from jaxint.files.tables.table import Column, Table
from jaxint.parameters.errors import Fault, InputError
from jaxint.parameters.rules import Choice, Number, Whole
from jaxint.radio.regions import DEFAULT_POINTS, POINTS, Area, Disc, SiteList

_BACKOFF_COLUMNS = {
    "backoff_db": Column("back-off", "backoffs?", "backoff_column", "db"),
    **{name: column.optional() for name, column in POINT_COLUMNS.items()},
}
_OUTLINE_KEYS = ("outline_lon_deg", "outline_lat_deg")


def grid_source(asked: Asked) -> Source:
    return asked.from_table(POINT_COLUMNS, lambda: check_sites(asked.read(POINT_COLUMNS)))


def site_values_source(asked: Asked) -> Source:
    source = asked.from_table(_BACKOFF_COLUMNS)
    return replace(source, values={k: v for k, v in source.values.items() if k == "backoff_db"})


def region_source(asked: Asked) -> Source:
    keys = asked.keys
    if "log" in keys:

        def read() -> Table:
            site_list = asked.path() if "file" in keys else None
            return read_log(asked.path("log"), site_list, keys, asked.inputs.class_count)

        return asked._replace(kind=SiteList).from_table(POINT_COLUMNS, read, "log", *LOG_KEYS)
    if "file" in keys:
        return _from_file(asked)
    if any(key in keys for key in _OUTLINE_KEYS):
        return _area(asked, None, _OUTLINE_KEYS)
    if "area_km2" in keys:
        return Source(Area)
    is_list = "radius_km" not in keys and hasattr(keys.get("lat_deg"), "__len__")
    return Source(SiteList if is_list else Disc, ("file", "log", *_OUTLINE_KEYS))


def _from_file(asked: Asked) -> Source:
    try:
        path, keys = asked.path(), asked.keys
        source = opened(path, keys)
        if _is_outline(asked, source):
            assert isinstance(source, Features)
            return _area(asked, source, ("file", "encoding", "geometry"))
    except InputError as error:
        # Its kind is unknown, so no key of the region can be judged.
        return Source(SiteList, tuple(asked.keys), ("lat_deg", "lon_deg"), faults=error.faults)

    def read() -> Table:
        table = read_sites(asked.path(), asked.keys, source)
        return replace(table, values=table.values | site_labels(table, asked.keys))

    return asked._replace(kind=SiteList).from_table(SITE_COLUMNS, read, "geometry", "name_column")


def _is_outline(asked: Asked, source: Opened) -> bool:
    if not isinstance(source, Features):
        return False
    chosen = asked.value("geometry", Choice(("points", "polygons")), None)
    if chosen is None and source.has("points") and source.has("polygons"):
        cause = 'it holds both points and polygons. Set geometry = "points" or "polygons".'
        raise InputError(Fault(str(source.path), cause))
    return chosen == "polygons" if chosen else not source.has("points")


def _area(asked: Asked, features: Features | None, own_keys: tuple[str, ...]) -> Source:
    # Shapely is imported only for scenarios that need it.
    from jaxint.files.cells import cut_into_cells
    from jaxint.files.outlines import outline_of, polygon_of

    def cells() -> dict[str, Any]:
        count = asked.value("points", Whole(**POINTS), DEFAULT_POINTS)
        if features is not None:
            return cut_into_cells(outline_of(features, is_chosen="geometry" in asked.keys), count)
        return cut_into_cells(
            polygon_of([_corners(asked)], f"{asked.place}.outline_lat_deg"), count
        )

    filled = ("lat_deg", "lon_deg", "area_km2")
    return asked._replace(kind=Area).filled_by(cells, ("points", *own_keys), *filled)


def _corners(asked: Asked) -> list[list[float]]:
    rule, keys, place = Number(is_list=True), asked.keys, asked.place
    axes = {key: rule.convert(keys.get(key)) for key in _OUTLINE_KEYS}
    faults = [f.under(f"{place}.{key}") for key, axis in axes.items() for f in rule.faults(axis)]
    lon_deg, lat_deg = axes.values()
    if not faults and len(lon_deg) != len(lat_deg):
        cause = f"{len(lon_deg)} entries, but outline_lat_deg has {len(lat_deg)}."
        faults.append(Fault(f"{place}.outline_lon_deg", cause))
    if faults:
        raise InputError(*faults)
    return [list(corner) for corner in zip(lon_deg, lat_deg, strict=True)]
