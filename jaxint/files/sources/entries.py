"""A list of stations or links from a table, whose headings are their keys."""

import re
from dataclasses import replace

from jaxint.files.sites import PLACE_COLUMNS
from jaxint.files.sources.source import Asked, Source
from jaxint.files.tables.headings import strength
from jaxint.files.tables.reading import read_table
from jaxint.files.tables.table import Column, Table
from jaxint.parameters.errors import Fault, InputError, warn
from jaxint.parameters.records import is_required, keys_of
from jaxint.parameters.rules import Number

_NAMES = Column(
    "name",
    "(station|link|site|hop)?name|nom|nombre|nome|station|link|site|hop",
    "name_column",
    is_required=False,
    is_text=True,
    is_label=True,
)
_LOOKS_LIKE_A_KEY = re.compile(
    r".*(diam|freq|gain|antenna|fading|_(deg|km|m|k|db\w*|[gm]hz|percent)$)", re.I
)


def entries_source(asked: Asked) -> Source:
    """A key that is given in the scenario serves every row, and must have no column."""
    columns = {"names": _NAMES}
    for key, field in keys_of(asked.kind).items():
        if isinstance(field.metadata["rule"], Number):
            stem = re.sub("_(deg|km|m|k|db|dbw|ghz|mhz|percent|c)$", "", key)
            unit = "lon" if stem.endswith("longitude") else key.removeprefix(stem).lstrip("_")
            column = Column(key, stem.replace("_", ""), f"{stem}_column", unit)
            column = PLACE_COLUMNS.get(key, column)
            columns[key] = replace(column, is_required=is_required(field) and key not in asked.keys)
    if "elevation_deg" in columns:
        # In a register of sites, "elevation" is the height of the ground.
        columns["elevation_deg"] = replace(
            columns["elevation_deg"], headings="elevation(angle)?", companion="azimuth_deg"
        )

    def read() -> Table:
        table = read_table(asked.path(), columns, asked.keys)
        _name_unread_elevation(table, columns, asked)
        unused = dict.fromkeys(filter(_LOOKS_LIKE_A_KEY.match, table.unused))
        if unused:
            cause = (
                f"no key of [{asked.place}] is called {', '.join(unused)}, so that is not read. "
                "To vary any other key by row, use jaxint sweep --rows."
            )
            warn(str(table.path), cause)
        if not table.values.keys() - {"names"}:
            raise InputError(Fault(str(table.path), f"no column is a key of [{asked.place}]."))
        table.values.setdefault("names", table.row_names())
        return table

    return asked.from_table(columns, read)


def _name_unread_elevation(table: Table, columns: dict[str, Column], asked: Asked) -> None:
    if "elevation_deg" not in columns or "elevation_deg" in table.values:
        return
    given = {*asked.keys, *table.values}
    for heading in (text for text in table.unused if strength(text, columns["elevation_deg"])):
        cause = f'"{heading}" may be a height or an angle, so it is not read.'
        if "height_m" in columns:
            cause += f' For a height in metres, set height_column = "{heading}".'
        cause += f' For an angle, set elevation_column = "{heading}"; or else give elevation_deg.'
        if "gso_longitude_deg" in columns and not given & {"gso_longitude_deg", "elevation_deg"}:
            raise InputError(Fault(str(table.path), cause))
        warn(str(table.path), cause)
