"""The places of an uplink network: its regions, its grid, its sites' own values."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from jaxint.files.features.feature import Features
from jaxint.files.logs import LOG_KEYS, read_log
from jaxint.files.opening import Opened, opened
from jaxint.files.sites import (
    POINT_COLUMNS,
    SITE_COLUMNS,
    check_sites,
    read_sites,
    site_beams,
    site_labels,
)
from jaxint.files.sources.source import Asked, Source
from jaxint.files.tables.table import FILE_KEYS, Column, Table
from jaxint.parameters.errors import Fault, InputError
from jaxint.parameters.rules import Choice, Labels, Number, Whole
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
    if "route" in keys:
        return _route(asked)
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
    source = Source(SiteList if is_list else Disc, ("file", "log", "route", *_OUTLINE_KEYS))
    if "class_names" not in keys or "class_shares" not in keys:
        return source
    return asked._replace(kind=source.kind).filled_by(
        lambda: {"class_shares": _in_order_of_classes(asked)},
        (*source.own_keys, "class_names", "class_shares"),
    )


def _in_order_of_classes(asked: Asked) -> np.ndarray:
    """`class_shares`, whose columns are those of `class_names`, in the order of `terminals`."""
    shares = asked.value("class_shares", Number(is_list=True, most_axes=2), None)
    names, terminals = asked.value("class_names", Labels(), ()), asked.inputs.keys.get("terminals")
    place = f"{asked.place}.class_names".lstrip(".")
    known = [
        one.get("name") if isinstance(one, Mapping) else getattr(one, "name", None)
        for one in (terminals if isinstance(terminals, list | tuple) else ())
    ]
    if len(set(names)) != shares.shape[-1] or len(names) != shares.shape[-1]:
        cause = f"expected {shares.shape[-1]} different names, one for each of class_shares."
        raise InputError(Fault(place, cause))
    for name in names:
        if known.count(name) != 1:
            cause = (
                f'"{name}" must be the name of one of [[terminals]], not of {known.count(name)}.'
            )
            raise InputError(Fault(place, cause))
    return shares @ np.array([[name == other for other in known] for name in names])


def _route(asked: Asked) -> Source:
    # Shapely is imported only for scenarios that need it.
    from jaxint.files.routes import DEFAULT_STEP_KM, LOG_COLUMNS, read_route

    def read() -> dict[str, Any]:
        step_km = asked.value("step_km", Number(at_least=0.01), DEFAULT_STEP_KM)
        longest_gap_s = asked.value("longest_gap_s", Number(above=0), None)
        return read_route(asked.path("route"), asked.keys, step_km, longest_gap_s)

    of_columns = (key for column in LOG_COLUMNS.values() for key in column.own_keys())
    own_keys = ("route", "step_km", "longest_gap_s", *FILE_KEYS[1:], *of_columns)
    return asked._replace(kind=SiteList).filled_by(read, own_keys, *POINT_COLUMNS)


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
        texts = site_labels(table, asked.keys) | site_beams(table, asked.keys)
        return replace(table, values=table.values | texts)

    own_keys = ("geometry", "name_column", "beam_column")
    return asked._replace(kind=SiteList).from_table(SITE_COLUMNS, read, *own_keys)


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
