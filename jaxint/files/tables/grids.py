"""Every kind of file as rows of cells of text."""

import csv
import functools
import itertools
import re
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from jaxint.files.features.feature import Features
from jaxint.files.limits import MOST_COLUMNS
from jaxint.files.opening import Opened, Workbook
from jaxint.files.tables.table import Row, text_of
from jaxint.parameters.errors import Fault, InputError

if TYPE_CHECKING:
    from jaxint.files.tables.workbooks import Worksheet

_DELIMITERS = ",;\t| "
_TOP_ROWS = 200
_LINE = re.compile(r"[^\n]*\n|[^\n]+")


class CellGrid(NamedTuple):
    """One way to see a file. `rows` gives those that hold anything, from a row number on.

    `top` holds the first of them, split as well as they can be. `keys` are settled by the format.
    """

    top: list[Row]
    rows: Callable[[int], Iterator[Row]]
    sheet: "Worksheet | None" = None
    delimiter: str = ""
    guess: str = ""
    noun: str = "row"
    keys: Mapping[str, Any] = {}


def grids_of(source: Opened, path: Path, keys: Mapping[str, object]) -> list[CellGrid]:
    """One for each delimiter or sheet that may be meant."""
    if isinstance(source, Features):
        return [_points(source, is_chosen="geometry" in keys)]
    if isinstance(source, Workbook):
        # openpyxl is imported only for workbooks.
        from jaxint.files.tables.workbooks import sheets_of

        sheets = sheets_of(source.data, path, keys)
        return [CellGrid(_stripped(sheet.rows(1)), sheet.rows, sheet) for sheet in sheets]
    numbered = enumerate(_lines(source.text), 1)
    top = list(
        itertools.islice((line for line in numbered if line[1].strip(',;| \t\n"')), _TOP_ROWS)
    )
    grids = []
    for delimiter in _DELIMITERS:
        rows = functools.partial(_delimited, source.text, delimiter, path)
        if any(line.count(delimiter) > 20 * MOST_COLUMNS for _, line in top):
            raise InputError(Fault(str(path), f"it is over the limit of {MOST_COLUMNS} columns."))
        grids.append(CellGrid(_top_rows(top, rows, delimiter), rows, None, delimiter, source.guess))
    return grids


def _lines(text: str) -> Iterator[str]:
    return (line[0] for line in _LINE.finditer(text))


def _top_rows(
    top: list[tuple[int, str]], rows: Callable[[int], Iterator[Row]], delimiter: str
) -> list[Row]:
    try:
        return _stripped(rows(1))
    except InputError:
        # A stray quotation mark in a title must not hide the header.
        lines = ((number, line.replace('"', "")) for number, line in top)
        return _stripped((number, line.split(delimiter)) for number, line in lines)


def _stripped(rows: Iterator[Row]) -> list[Row]:
    return [(n, [cell.strip() for cell in cells]) for n, cells in itertools.islice(rows, _TOP_ROWS)]


def _delimited(text: str, delimiter: str, path: Path, first: int) -> Iterator[Row]:
    lines: Iterator[str] = itertools.islice(_lines(text), first - 1, None)
    if delimiter == " ":
        lines = (line.replace("\t", " ").lstrip(" ") for line in lines)
    elif '" ' in text:
        padding = re.compile(rf'" +(?={re.escape(delimiter)}|$)')
        lines = (padding.sub('"', line) for line in lines)
    reader, row = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True), first
    try:
        for cells in reader:
            if "".join(cells).strip():
                yield row, cells
            row = first + reader.line_num
    except csv.Error as error:
        cause = f"{error}. Is a quotation mark missing or out of place?"
        raise InputError(Fault(f"{path}, row {row}", cause)) from None


def _points(features: Features, *, is_chosen: bool) -> CellGrid:
    features.check_for("points", is_chosen=is_chosen)
    held = functools.partial(features.holding, "points")
    names = list({name: None for _, feature in held() for name in feature.names})
    if len(names) > MOST_COLUMNS:
        cause = f"it is over the limit of {MOST_COLUMNS} properties."
        raise InputError(Fault(str(features.path), cause))
    for number, feature in held():
        if not all(isinstance(point, list | tuple) and len(point) > 1 for point in feature.points):
            place = f"{features.path}, {features.noun} {number}"
            raise InputError(Fault(place, "a point must be [longitude, latitude]."))
    axes = 3 if any(any(point[2:3]) for _, feature in held() for point in feature.points) else 2
    header = [*["its longitude", "its latitude", "its height (m)"][:axes], *names]

    def rows(first: int) -> Iterator[Row]:
        for number, feature in held():
            properties = dict(zip(feature.names, feature.values, strict=True))
            property_cells = [text_of(properties.get(name)) for name in names]
            for point in feature.points:
                yield number, [*map(text_of, (*point, 0)[:axes]), *property_cells]

    keys = {"lon_column": 1, "lat_column": 2} | ({"height_column": 3} if axes == 3 else {})
    top = [(0, header), *_stripped(rows(1))]
    return CellGrid(top, rows, guess=features.guess, noun=features.noun, keys=keys)
