"""A table of scenarios, one a row, whose headings are dotted keys."""

import os
import re
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from jaxint.files.tables.reading import read_table
from jaxint.files.tables.table import FILE_KEYS, Column, Table
from jaxint.models.scenario import Scenario
from jaxint.parameters.errors import Fault, InputError, suggest, warn
from jaxint.parameters.paths import field_name
from jaxint.parameters.rules import Choice
from jaxint.studies.sweeps.checks import axis_of, rule_to_vary
from jaxint.studies.sweeps.plan import ROW, Axis

_DOTTED = re.compile(r"\w+(\.[\w*]+)+")
_SENSE_KEYS = ("lat_positive", "lon_positive")
_UNITS = {"lat": ("lat_deg",), "lon": ("lon_deg", "longitude_deg"), "percent": ("percent",)}
_USUAL_LABELS = re.compile("name|label|id|notes?|comments?|site|link|station")


def rows_axis(scenario: Scenario, rows: Any) -> Axis:
    """From a file, its name and table keys, or anything whose `items()` are columns.

    Columns that are no keys of the scenario are labels.
    """
    if isinstance(rows, str | os.PathLike):
        rows = {"file": rows}
    if isinstance(rows, Mapping) and isinstance(rows.get("file"), str | os.PathLike):
        table = _read(scenario, rows)
        source, columns, place_of = str(rows["file"]), table.values, table.place_of
    elif hasattr(rows, "items"):
        columns = {str(heading): values for heading, values in rows.items()}
        source, place_of = "rows", lambda entry: f"row {entry}"
    else:
        raise InputError(Fault("rows", "expected a file name, or a mapping of keys to columns."))
    labels = {}
    for heading in list(columns):
        if (error := _why_no_key(scenario, heading)) is None:
            continue
        if _DOTTED.fullmatch(heading) or ("_" in heading and "Did you mean" in str(error)):
            raise InputError(Fault(source, f"column {error}"))
        if not _USUAL_LABELS.fullmatch(heading.lower()):
            cause = f'column "{heading}" is no key of the scenario, so it is kept as a label.'
            warn(source, cause)
        labels[heading] = np.asarray(columns.pop(heading), str)
    if not columns:
        cause = "no column is headed by a key of the scenario, such as frequency_ghz."
        raise InputError(Fault(source, cause))
    axis = axis_of(scenario, ROW, columns, place_of)
    if any(column.shape != (len(axis),) for column in labels.values()):
        raise InputError(Fault(source, "its columns differ in length."))
    return replace(axis, labels=labels)


def _read(scenario: Scenario, keys: Mapping[str, Any]) -> Table:
    """`KEY_column` picks the column of a scenario's key; `KEY_positive` gives its sense."""
    picked, faults = {}, []
    for name in keys:
        key, _, ending = name.rpartition("_")
        if name in (*FILE_KEYS, *_SENSE_KEYS):
            continue
        if ending not in ("column", "positive"):
            known = [*FILE_KEYS[1:], *_SENSE_KEYS, "KEY_column"]
            faults.append(Fault(f"rows.{name}", f"unknown key. {suggest(name, known)}"))
        elif error := _why_no_key(scenario, key):
            faults.append(Fault(f"rows.{name}", str(error)))
        elif ending == "column":
            picked[key] = _key_column(scenario, key)
        elif not _key_column(scenario, key).is_coordinate():
            faults.append(Fault(f"rows.{name}", f"{key} is no latitude or longitude."))
    if faults:
        raise InputError(*faults)

    def column_of(heading: str) -> Column | None:
        column = _column(scenario, heading)
        if column is not None and column.meaning in picked:
            return _label_column(f"{heading} (not used)")
        return column

    def with_sense(column: Column | None) -> Column | None:
        """A coordinate without a sense of its own takes the table's."""
        if column is None or not column.is_coordinate():
            return column
        if (sense := keys.get(f"{column.unit}_positive")) is not None:
            table_keys.setdefault(column.sign_key(), sense)
        return column

    table_keys = dict(keys)
    for column in picked.values():
        with_sense(column)
    return read_table(Path(keys["file"]), picked, table_keys, lambda h: with_sense(column_of(h)))


def _why_no_key(scenario: Scenario, heading: str) -> InputError | None:
    try:
        rule_to_vary(scenario, heading)
    except InputError as error:
        return error
    return None


def _column(scenario: Scenario, heading: str) -> Column | None:
    # "Separation (km)" and "separation_km [km]" are both separation_km.
    key = re.sub(r"[^\w.*]+", "_", heading.lower().replace("%", "percent").replace("°", "deg"))
    key = re.sub(r"(_[a-z]+)\1$", r"\1", key.strip("_"))
    if _why_no_key(scenario, key) is None:
        return _key_column(scenario, key)
    return _label_column(heading) if heading else None


def _key_column(scenario: Scenario, key: str) -> Column:
    name = field_name(key)
    unit = next((unit for unit, endings in _UNITS.items() if name.endswith(endings)), "")
    is_text = isinstance(rule_to_vary(scenario, key), Choice)
    return Column(key, "", f"{key}_column", unit, is_text=is_text)


def _label_column(heading: str) -> Column:
    return Column(heading, "", "", is_text=True, is_label=True)
