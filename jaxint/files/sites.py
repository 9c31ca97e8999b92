"""Lists of sites."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from jaxint.files.opening import Opened
from jaxint.files.tables.headings import plain
from jaxint.files.tables.reading import read_table
from jaxint.files.tables.table import Column, Table, write_table
from jaxint.parameters.errors import Fault, InputError, suggest, warn
from jaxint.parameters.records import field_faults
from jaxint.radio.plausible import LATITUDE
from jaxint.radio.regions import SiteList

_LATITUDE = (
    "lat|latitud[eo]?|latitudine|breite(ngrad)?|breedte(graad)?|szerokosc|широта|vido|纬度|緯度"
)
_LONGITUDE = "lon|lng|long|longitud[eo]?|longitudine|lae?nge(ngrad)?|lengte(graad)?"
_LONGITUDE += "|dlugosc|долгота|kinhdo|经度|経度"
# A bare "height" or "elevation" may be an antenna's, or an angle.
_HEIGHT = "(height|alt|altitud[eo]?|elev|elevation|altura|hoe?he|высота)(?=m|f|м)"
_WEIGHT = "weight(s|ing)?|peso|poids|gewicht(ung)?|вес"
POINT_COLUMNS = {
    "lat_deg": Column("latitude", _LATITUDE, "lat_column", "lat", may_have_prefix=True),
    "lon_deg": Column("longitude", _LONGITUDE, "lon_column", "lon", may_have_prefix=True),
}
PLACE_COLUMNS = POINT_COLUMNS | {
    "height_m": Column("height", _HEIGHT, "height_column", "m", is_required=False, if_blank=0)
}
SITE_COLUMNS = PLACE_COLUMNS | {
    "weight": Column(
        "weight",
        _WEIGHT,
        "weight_column",
        is_required=False,
        may_have_prefix=True,
        is_relative=True,
    ),
}
MEANINGS = {name: column.meaning for name, column in SITE_COLUMNS.items()} | {
    "class_shares": "class share"
}
_CLASS_HEADING = re.compile(r"class[\W_]*(\d{1,3})[\W_]*share(?: *[(\[].*[)\]])?", re.IGNORECASE)
_BEAM_HEADING = "(spot|user|uplink)?beam(name|id|no|number)?|faisceau|feixe|haz"
# The headings of a site's name, the surest first.
_NAME_HEADINGS = (
    "name",
    "(site|station|terminal|vsat|place)name|nom|nombre|nome|naam|имя|название|名称",
    "site|station|terminal|vsat|label",
    "(site|station|terminal|vsat)?(id|code)",
    "city|town|place|location|municipio|municipality|ville|ciudad|cidade|ort",
)


def read_sites(path: Path, keys: Mapping[str, object], source: Opened | None = None) -> Table:
    """A checked table whose columns are named as the fields of `SiteList`."""
    table = read_table(path, SITE_COLUMNS, keys, _class_column, source, keeps_labels=True)
    found = sorted(table.values.keys() - SITE_COLUMNS.keys(), key=lambda name: (len(name), name))
    if found:
        if found != [f"class_{n}_share" for n in range(len(found))]:
            cause = f"it has {', '.join(found)}; classes must count from 0, with no gap."
            raise InputError(Fault(str(path), cause))
        table.values["class_shares"] = np.column_stack([table.values.pop(name) for name in found])
        table.headings["class_shares"] = ", ".join(table.headings.pop(name) for name in found)
    return check_sites(table)


def site_labels(table: Table, keys: Mapping[str, object]) -> dict[str, Any]:
    """The keys `names` and `labels` of a `SiteList`, from the columns that hold no number of it.

    The column of names stays a label too, under its own heading, unless that is "name".
    """
    labels = dict(table.labels)
    found = _label_headings(table, keys, "name_column", _NAME_HEADINGS)
    values: dict[str, Any] = {"names": labels[found[0]]} if found else {}
    if found and plain(found[0]) == "name":
        del labels[found[0]]
    values |= {"labels": tuple(labels.items())} if labels else {}
    return {key: value for key, value in values.items() if key not in keys}


def site_beams(table: Table, keys: Mapping[str, object]) -> dict[str, Any]:
    """The key `beam` of a `SiteList`, from the column that names each site's, if there is one."""
    chosen = keys.get("beam_column")
    if chosen is False or (chosen is None and "beam" in keys):
        return {}
    if not (found := _label_headings(table, keys, "beam_column", (_BEAM_HEADING,))):
        return {}
    # A spreadsheet may give a whole number a point, and a typist may vary the case.
    names = [re.sub(r"^(\d+)[.,]0+$", r"\1", name) for name in table.labels[found[0]]]
    spellings = {name.casefold(): name for name in reversed(names)}
    if "" in spellings:
        place, cause = table.place_of(names.index("")), f'"{found[0]}" names no beam.'
        if chosen is not None:
            raise InputError(Fault(place, cause))
        warn(place, f"{cause} So the column is only a label, and no beams add up.")
        return {}
    return {"beam": tuple(spellings[name.casefold()] for name in names)}


def beam_headings(headings: Iterable[str]) -> list[str]:
    return [heading for heading in headings if re.fullmatch(_BEAM_HEADING, plain(heading))]


def _label_headings(
    table: Table, keys: Mapping[str, object], key: str, usual: tuple[str, ...]
) -> list[str]:
    """That of the column of text which `key` picks; without it, those that are `usual`."""
    if (chosen := keys.get(key)) is None:
        return [h for names in usual for h in table.labels if re.fullmatch(names, plain(h))]
    if type(chosen) is int:
        found = [heading for heading, number in table.label_numbers.items() if number == chosen]
    else:
        found = [heading for heading in table.labels if plain(heading) == plain(str(chosen))]
    if not found:
        cause = (
            f'no column of text is "{chosen}". Check {key}. {suggest(str(chosen), table.labels)}'
        )
        raise InputError(Fault(str(table.path), cause))
    return found


def _class_column(heading: str) -> Column | None:
    found = _CLASS_HEADING.fullmatch(heading)
    return Column(f"class_{int(found[1])}_share", "", "") if found else None


def check_sites(table: Table) -> Table:
    faults = [
        Fault(table.place_of(fault.entry), f"{MEANINGS[fault.place]} {fault.cause}")
        for fault in field_faults(SiteList, table.values)
    ]
    if (
        faults
        and np.abs(table.values["lon_deg"]).max() <= 90 < np.abs(table.values["lat_deg"]).max()
    ):
        pair = f'"{table.headings["lat_deg"]}" and "{table.headings["lon_deg"]}"'
        hint = f"Are the columns {pair} swapped? Name them with lat_column and lon_column."
        cause = faults[0].cause.removesuffix(f" {LATITUDE.too_high}")
        faults[0] = replace(faults[0], cause=f"{cause} {hint}")
    if not faults and not np.any(table.values.get("weight", 1)):
        faults.append(Fault(str(table.path), "every weight is 0."))
    if faults:
        raise InputError(*faults)
    return table


def write_sites(sites: SiteList, path: Path) -> None:
    """As CSV, with every digit, so that `read_sites` gives the same list."""
    columns = {"lat_deg": sites.lat_deg, "lon_deg": sites.lon_deg, "weight": sites.weight}
    if sites.class_shares is not None:
        columns |= {f"class_{n}_share": shares for n, shares in enumerate(sites.class_shares.T)}
    write_table(columns, path)
