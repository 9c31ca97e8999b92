"""A table of sites, written for a spreadsheet or a map. Labels stay text in every format."""

import csv
import json
import re
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from jaxint.files.text import written_whole
from jaxint.parameters.errors import Fault, InputError
from jaxint.studies.results import Result, site_table_of

Columns = Mapping[str, np.ndarray]
_MOST_SHEET_ROWS = 1_048_575
_DIGITS = 10
# A spreadsheet would take a cell of CSV that starts so for a formula.
_FORMULA = re.compile(r"\s*[=+\-@\uff1d\uff0b\uff0d\uff20]|[\t\r\n]")
_NOT_IN_XML = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def _joined(tables: Sequence[Columns], names: Sequence[str]) -> Columns:
    """The tables of several scenarios, one below another. What one lacks is blank in its rows."""
    if len(tables) == 1:
        return tables[0]
    counts = [len(next(iter(table.values()))) for table in tables]
    kinds = {key: column.dtype.kind for table in tables for key, column in table.items()}
    heading = "scenario" + (" (file)" if "scenario" in kinds else "")
    columns = {heading: np.repeat(np.array(names, object), counts)}
    for key in sorted(kinds, key=lambda key: (key != "victim", "iOf".find(kinds[key]))):
        blank = np.array(np.nan if kinds[key] == "f" else None)
        parts = (table.get(key, blank) for table in tables)
        columns[key] = np.concatenate([*map(np.broadcast_to, parts, counts)])
    return columns


def write_site_tables(results: Sequence[Result], names: Sequence[str], path: Path) -> None:
    """As one table, in the format that the suffix names: .csv, .xlsx or .geojson."""
    columns = _joined([site_table_of(result) for result in results], names)
    if path.suffix.lower() == ".geojson" and not np.isfinite(columns.get("lon_deg", np.nan)).all():
        raise InputError(Fault(str(path), "these entries have no places. Use .csv or .xlsx."))
    writer = {".csv": _write_csv, ".xlsx": _write_workbook, ".geojson": _write_geojson}
    if (
        path.suffix.lower() == ".xlsx"
        and (count := len(next(iter(columns.values())))) > _MOST_SHEET_ROWS
    ):
        raise InputError(Fault(str(path), f"{count:,} rows do not fit on a sheet. Use .csv."))
    with written_whole(path) as temporary:
        writer[path.suffix.lower()](columns, temporary)


def _rows(columns: Columns) -> Iterator[tuple[Any, ...]]:
    return zip(*map(_cells, columns.values()), strict=True)


def _cells(column: np.ndarray) -> list[Any]:
    """A blank is None. Numbers lose the digits that hold only rounding."""
    if column.dtype.kind != "f":
        return column.tolist()
    digits = min(_DIGITS, np.finfo(column.dtype).precision + 1)
    return [None if value != value else float(f"{value:.{digits}g}") for value in column.tolist()]


def _write_csv(columns: Columns, path: Path) -> None:
    def inert(cell: Any) -> Any:
        return f"'{cell}" if isinstance(cell, str) and _FORMULA.match(cell) else cell

    texts = [columns, *(column for column in columns.values() if column.dtype == object)]
    is_ascii = all("".join(map(str, cells)).isascii() for cells in texts)
    # Excel reads UTF-8 only after a byte-order mark.
    encoding = "utf-8" if is_ascii else "utf-8-sig"
    with path.open("w", newline="", encoding=encoding, errors="replace") as file:
        writer = csv.writer(file)
        writer.writerow(map(inert, columns))
        writer.writerows(map(inert, row) for row in _rows(columns))


def _write_workbook(columns: Columns, path: Path) -> None:
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.utils import get_column_letter

    workbook = Workbook(write_only=True)
    sheet = workbook.create_sheet("Sites")
    sheet.freeze_panes = "A2"
    for number, heading in enumerate(columns, 1):
        sheet.column_dimensions[get_column_letter(number)].width = (
            min(max(len(heading), 12), 40) + 2
        )

    def inert(value: Any) -> Any:
        if not isinstance(value, str):
            return value
        cell = WriteOnlyCell(sheet, _NOT_IN_XML.sub(" ", value))
        cell.data_type, cell.number_format = "s", "@"
        return cell

    sheet.append([*map(inert, columns)])
    for row in _rows(columns):
        sheet.append([*map(inert, row)])
    workbook.save(path)


def _write_geojson(columns: Columns, path: Path) -> None:
    with path.open("w", encoding="utf-8") as file:
        file.write('{"type": "FeatureCollection", "features": [')
        for number, row in enumerate(_rows(columns)):
            cells = dict(zip(columns, row, strict=True))
            lon_deg = cells["lon_deg"] - 360 * round(cells["lon_deg"] / 360)
            point = {"type": "Point", "coordinates": [round(lon_deg, _DIGITS), cells["lat_deg"]]}
            feature = {"type": "Feature", "geometry": point, "properties": cells}
            file.write(("," if number else "") + "\n" + json.dumps(feature, allow_nan=False))
        file.write("\n]}\n")
