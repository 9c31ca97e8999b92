"""The columns of a list's table that belong to other records: its antenna, and the limits.

A blank cell in such a column takes the value that the scenario gives.
"""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from jaxint.files.sources.source import Asked
from jaxint.files.tables.headings import plain
from jaxint.files.tables.table import Column, Table
from jaxint.files.typed import with_numbers
from jaxint.parameters.errors import Fault, InputError, join_keys, listed, warn
from jaxint.parameters.records import Record, keys_of
from jaxint.radio.antennas.antenna import SINGLE_KEYS

_LIMIT_HEADING = re.compile(r"limits?(\d{1,3})?(level(?:db)?|db|percent)")
_FORM_KEYS = ("pattern", "file")


def _antenna_column(key: str) -> Column:
    stem, _, unit = key.rpartition("_") if "_" in key else (key, "", "fraction")
    # Without the prefix, these words may well head something else in a register.
    is_vague = key in ("efficiency", "orientation_deg")
    headings = "(antenna|dish)" + ("?" if not is_vague else "") + stem.replace("_", "")
    picker = f"antenna_{stem}_column"
    return Column(f"antenna.{key}", headings, picker, unit, is_required=False, may_be_blank=True)


ANTENNA_COLUMNS = {f"antenna.{key}": _antenna_column(key) for key in SINGLE_KEYS} | {
    f"antenna.{key}": Column(
        f"antenna.{key}",
        headings,
        f"antenna_{key}_column",
        is_required=False,
        is_text=True,
        is_label=True,
    )
    for key, headings in zip(_FORM_KEYS, ("antennapattern", "antennafile"), strict=True)
}


def limit_column(heading: str) -> Column | None:
    """`limits.1.level_db` or `limits.1.percent`. Without a number, it is of the first limit."""
    if not (found := _LIMIT_HEADING.fullmatch(plain(heading))):
        return None
    key, unit = ("percent", "percent") if found[0].endswith("percent") else ("level_db", "db")
    return Column(f"limits.{int(found[1] or 0)}.{key}", "", "", unit, may_be_blank=True)


def take_limits(table: Table) -> dict[str, np.ndarray]:
    return {key: table.values.pop(key) for key in [*table.values] if key.startswith("limits.")}


def limits_with(given: Any, columns: Mapping[str, np.ndarray], table: Table) -> Any:
    """A scenario's `limits`, with the columns that `take_limits` found."""
    if not isinstance(given, list | tuple) or not all(map(_is_table, given)):
        return given
    limits = [_keys_of(limit) for limit in given]
    for place in sorted(columns, key=lambda place: int(place.split(".")[1])):
        _, number, key = place.split(".")
        if (index := int(number)) > len(limits):
            cause = f"it has {place}, but there is no limits.{len(limits)}. Limits count from 0."
            raise InputError(Fault(str(table.path), cause))
        if index == len(limits):
            limits += [{}]
        is_written = index < len(given) and isinstance(given[index], Mapping)
        usual = limits[index].get(key)
        limits[index][key] = _filled(
            table, place, columns[place], usual, place if is_written else ""
        )
    return limits


def take_antenna(table: Table, asked: Asked) -> dict[str, Any]:
    """The key `antenna`, if the table has columns of it, which it gives up."""
    places = [place for place in table.values if place.startswith("antenna.")]
    columns = {place.removeprefix("antenna."): table.values.pop(place) for place in places}
    columns = {key: column for key, column in columns.items() if _is_given(column).any()}
    given = asked.keys.get("antenna")
    has_forms = any(key in columns for key in _FORM_KEYS)
    if columns and given is None and not has_forms:
        unread = listed([table.headings[f"antenna.{key}"] for key in columns])
        warn(str(table.path), f"[{asked.place}] has no antenna, so {unread} is not read.")
        return {}
    if not columns or not (given is None or _is_table(given)):
        return {}
    shared = _keys_of(given or {})
    if "entries" in shared:
        cause = f"it has columns of the antenna, so {asked.place}.antenna must not be a list."
        raise InputError(Fault(str(table.path), cause))
    if not has_forms and all(key in shared or _is_given(columns[key]).all() for key in columns):
        for key, column in columns.items():
            written_at = (
                join_keys(asked.place, "antenna", key) if isinstance(given, Mapping) else ""
            )
            shared[key] = _filled(table, f"antenna.{key}", column, shared.get(key), written_at)
        return {"antenna": shared}
    rows = range(len(table.rows))
    return {"antenna": {"entries": [_antenna_in(table, row, columns, shared) for row in rows]}}


def _antenna_in(
    table: Table, row: int, columns: Mapping[str, np.ndarray], shared: Mapping[str, Any]
) -> dict[str, Any]:
    """A row that names another pattern, or a file, takes no key from the scenario's antenna."""
    cells = {key: column[row].item() for key, column in columns.items() if _is_given(column[row])}
    if "file" in cells:
        return cells | {"file": table.path.absolute().parent / cells["file"].replace("\\", "/")}
    pattern = shared.get("pattern")
    is_alike = pattern is None or plain(cells.get("pattern", str(pattern))) == plain(str(pattern))
    return {**shared, **cells} if is_alike else cells


def _filled(table: Table, key: str, column: np.ndarray, usual: Any, written_at: str) -> np.ndarray:
    """With the `usual` value in blank cells. If a user wrote it in vain, that draws a warning."""
    if not (blanks := np.flatnonzero(np.isnan(column))).size:
        if usual is not None and written_at:
            warn(written_at, f"it is not used: {table.path.name} gives it for every row.")
        return column
    if type(usual := with_numbers(key, usual)) is bool or not isinstance(usual, int | float):
        cause = f"{key} is blank, and the scenario gives no number for it."
        raise InputError(*(Fault(table.place_of(int(row)), cause) for row in blanks))
    return np.where(np.isnan(column), usual, column)


def _is_given(cells: Any) -> Any:
    return cells != "" if cells.dtype.kind == "U" else ~np.isnan(cells)


def _is_table(value: Any) -> bool:
    return isinstance(value, Mapping | Record)


def _keys_of(table: Any) -> dict[str, Any]:
    if isinstance(table, Mapping):
        return dict(table)
    values = {key: getattr(table, key) for key in keys_of(type(table))}
    return {key: value for key, value in values.items() if value is not None}
