"""Victims, stations or links from a table whose headings are their keys; and other lists."""

import itertools
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from difflib import get_close_matches
from typing import Any

import numpy as np

from jaxint.files.sites import PLACE_COLUMNS
from jaxint.files.sources.by_row import ANTENNA_COLUMNS, limit_column, take_antenna, take_limits
from jaxint.files.sources.constellations import PROBABILITY
from jaxint.files.sources.distributions import checked_distribution
from jaxint.files.sources.source import Asked, Source, integrate_density, name_unread
from jaxint.files.tables.headings import cell_conversion, plain, strength, unit_of_key
from jaxint.files.tables.reading import read_table
from jaxint.files.tables.table import FILE_KEYS, Column, Table
from jaxint.models.file_kinds import ColumnTable, EntryTable
from jaxint.parameters.errors import Fault, InputError, join_keys, suggest, warn
from jaxint.parameters.flags import FLAG_WORDS, Flag
from jaxint.parameters.records import is_required, keys_of
from jaxint.parameters.rules import Number, Whole

_NAMES = Column(
    "name",
    "(station|link|site|hop)?name|nom|nombre|nome|station|link|site|hop",
    "name_column",
    is_required=False,
    is_text=True,
    is_label=True,
)
_UNIT_ENDING = "_(deg|km|m|k|db|dbi|dbw|ghz|mhz|khz|percent|c)$"
_ROW_HEADINGS = {"name": ("beam", "beam name", "beam id", "id"), "colour": ("color",)}
_HERTZ = Column("bandwidth", "", "", "hz")


def columns_source(asked: Asked, declared: ColumnTable) -> Source:
    columns = {
        key: PROBABILITY if key == "probability" else _column_of(key) for key in declared.headings
    }
    columns = {key: _also_headed(columns[key], declared.headings[key]) for key in columns}

    def read() -> Table:
        table = asked.read_whole(columns)
        return checked_distribution(table) if "probability" in columns else table

    return asked.from_table(columns, read)


def rows_as_keys(asked: Asked) -> tuple[list[dict[str, Any]], Table]:
    """A table of keys for each row of a file. Any other key that is given serves every row."""
    columns = {}
    for key, field in keys_of(asked.kind).items():
        is_text = not isinstance(field.metadata["rule"], Number | Whole)
        column = _also_headed(_column_of(key), _ROW_HEADINGS.get(key, ()))
        column = replace(column, is_required=is_required(field), is_text=is_text)
        columns[key] = replace(column, may_be_blank=not is_text)
    table = asked.read_whole(columns)
    own = {*FILE_KEYS, *(key for column in columns.values() for key in column.own_keys())}
    shared = {key: value for key, value in asked.keys.items() if key not in own}
    cells = zip(*(column.tolist() for column in table.values.values()), strict=True)
    rows = [zip(table.values, row, strict=True) for row in cells]
    return [shared | {key: cell for key, cell in row if cell == cell} for row in rows], table


def _column_of(key: str) -> Column:
    stem = re.sub(_UNIT_ENDING, "", key)
    unit = "lon" if stem.endswith("longitude") else unit_of_key(key)
    # A unit of two words, as in g_over_t_db_k, leaves one or both in the stem.
    headings = "|".join(map(plain, (stem, re.sub("_db[a-z]*(_hz|_m2)?$", "", stem))))
    return PLACE_COLUMNS.get(key, Column(key, headings, f"{stem}_column", unit))


def _also_headed(column: Column, headings: Sequence[str]) -> Column:
    patterns = [column.headings, *(re.escape(plain(heading)) for heading in headings)]
    return replace(column, headings="|".join(patterns))


def entries_source(asked: Asked, declared: EntryTable) -> Source:
    """A key that is given in the scenario serves every row, and must have no column."""
    columns, words = {"names": _NAMES}, dict(declared.words)
    antenna = asked.keys.get("antenna")
    has_file = isinstance(antenna, Mapping) and "file" in antenna
    from_contours = ("longitude_deg", "beam_lat_deg", "beam_lon_deg") if has_file else ()
    for key, field in keys_of(asked.kind).items():
        if isinstance(field.metadata["rule"], Number):
            is_needed = is_required(field) and key not in asked.keys and key not in from_contours
            if isinstance(field.metadata["rule"], Flag):
                words.setdefault(key, FLAG_WORDS)
            columns[key] = replace(_column_of(key), is_required=is_needed, is_text=key in words)
    if "elevation_deg" in columns:
        # In a register of sites, "elevation" is the height of the ground.
        columns["elevation_deg"] = replace(
            columns["elevation_deg"], headings="elevation(angle)?", companion="azimuth_deg"
        )
    if "longitude_deg" in columns:
        columns["longitude_deg"] = replace(
            columns["longitude_deg"], headings="(orbital|satellite)?(longitude|lon|position)|slot"
        )
    for key in columns.keys() & {"beam_lat_deg", "beam_lon_deg"}:
        axis = key[5:8]
        headings = f"(beam|boresight)(centre|center)?{axis}(g?itude)?"
        columns[key] = replace(columns[key], headings=headings, unit=axis)
    columns |= {key: _also_headed(columns[key], more) for key, more in declared.headings.items()}
    columns |= {key: replace(columns[key], may_be_density=True) for key in declared.bandwidths}
    columns |= ANTENNA_COLUMNS if "antenna" in keys_of(asked.kind) else {}
    inner: dict[str, Any] = {}
    limits: dict[str, Any] = {}

    def read() -> Table:
        table = read_table(asked.path(), columns, asked.keys, limit_column)
        named = _name_unread_elevation(table, columns, asked)
        for key in words.keys() & table.values.keys():
            table.values[key] = _numbers_for(table, key, words[key])
        for key, bandwidth_key in declared.bandwidths.items():
            if key in table.bandwidths_hz:
                place = join_keys(asked.place, bandwidth_key)
                integrate_density(table, key, _bandwidth_hz(table, asked, bandwidth_key), place)
        has_keys = table.values.keys() - {"names"}
        inner.update(take_antenna(table, asked))
        limits.update(take_limits(table))
        unread = [heading for heading in table.unused if heading not in (*declared.unused, *named)]
        name_unread(table, unread, _advice(unread, columns))
        if not has_keys:
            raise InputError(Fault(str(table.path), f"no column is a key of [{asked.place}]."))
        table.values.setdefault("names", table.row_names())
        if not (table.values.keys() - {"names"} or inner):
            cause = f"no column is a key of [{asked.place}], so its rows differ only in limits."
            raise InputError(Fault(str(table.path), cause))
        return table

    source = asked.from_table(columns, read)
    if source.faults:
        unseen = [*(key for key in from_contours if key not in asked.keys), "antenna"]
        return replace(source, filled=(*source.filled, *unseen))
    return replace(source, inner=inner, limits=limits)


def _bandwidth_hz(table: Table, asked: Asked, key: str) -> Any:
    """From the table or else from the scenario. None if neither has one for each row."""
    given = table.values.get(key)
    if given is None:
        given = asked.value(key, Number(above=0, is_list=True, may_be_single=True), None)
    if given is None or np.shape(given) not in ((), table.rows.shape):
        return None
    to_hz = cell_conversion(unit_of_key(key), _HERTZ)
    assert to_hz is not None
    return to_hz[0] * given


def _advice(unread: Sequence[str], columns: Mapping[str, Column]) -> str:
    """It offers the picking key that is nearest to any of the headings."""
    pickers = {
        plain(c.key.removesuffix("_column")): c.key for c in columns.values() if not c.is_label
    }
    near = (get_close_matches(plain(heading), pickers, 1) for heading in unread[:20])
    picker = pickers[next(itertools.chain(*near), next(iter(pickers)))]
    return (
        f"Head a column with its key, or pick it with a key such as {picker}. "
        "An entry's own limit is headed limits.0.level_db. To vary any other key by row, use "
        "jaxint sweep --rows."
    )


def _numbers_for(table: Table, key: str, words: Mapping[str, float]) -> np.ndarray:
    known = {word.casefold(): number for word, number in words.items()}
    cells = [str(cell).strip() for cell in table.values[key]]
    faults = [
        Fault(table.place_of(entry), f'{key} is "{cell:.40}". {suggest(cell, words)}')
        for entry, cell in enumerate(cells)
        if cell.casefold() not in known
    ]
    if faults:
        raise InputError(*faults)
    return np.array([known[cell.casefold()] for cell in cells], float)


def _name_unread_elevation(table: Table, columns: dict[str, Column], asked: Asked) -> list[str]:
    """Returns the headings that it has named."""
    if "elevation_deg" not in columns or "elevation_deg" in table.values:
        return []
    given = {*asked.keys, *table.values}
    named = [text for text in table.unused if strength(text, columns["elevation_deg"])]
    for heading in named:
        cause = f'"{heading}" may be a height or an angle, so it is not read.'
        if "height_m" in columns:
            cause += f' For a height in metres, set height_column = "{heading}".'
        cause += f' For an angle, set elevation_column = "{heading}"; or else give elevation_deg.'
        if "gso_longitude_deg" in columns and not given & {"gso_longitude_deg", "elevation_deg"}:
            raise InputError(Fault(str(table.path), cause))
        warn(str(table.path), cause)
    return named
