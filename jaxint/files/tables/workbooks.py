"""The sheets of an xlsx workbook, read as a spreadsheet shows them."""

import contextlib
import datetime
import functools
import io
import itertools
import operator
import re
import warnings
import zipfile
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import openpyxl
from openpyxl.cell.read_only import ReadOnlyCell
from openpyxl.utils import get_column_letter

# openpyxl's public readers give a formula or its value, never both, and no hidden rows.
from openpyxl.worksheet._reader import FORMULA_TAG, VALUE_TAG, WorkSheetParser

from jaxint.files.limits import MOST_COLUMNS, MOST_ROWS, MOST_SHEETS
from jaxint.files.tables.table import UNCALCULATED, Column, Row, StoredNumber, text_of
from jaxint.parameters.errors import Fault, InputError, listed, suggest, warn

_STRICT = b"http://purl.oclc.org/ooxml/"
_TRANSITIONAL = {
    _STRICT + part + b"/" + name: b"http://schemas.openxmlformats.org/" + part + b"/2006/" + name
    for part, name in (
        (b"spreadsheetml", b"main"),
        (b"officeDocument", b"relationships"),
        (b"drawingml", b"main"),
        (b"drawingml", b"chart"),
        (b"drawingml", b"spreadsheetDrawing"),
    )
}
_AWAITS_CALCULATION = re.compile(rb"""fullCalcOnLoad=["'][1t]|calcCompleted=["'][0f]""")
_SHEET_TAG = re.compile(rb"[<:]sheet\s")
# Quoted text, an escape, padding, a colour or condition, or one character.
_FORMAT_TOKEN = re.compile(r'"[^"]*"|[\\_*].|\[[^\[\]]*\]|.', re.DOTALL)
_CONDITION = re.compile(r"\[(<=|>=|<>|<|>|=)(-?\d*\.?\d+)\]")
_COMPARISONS = {
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "=": operator.eq,
    "<>": operator.ne,
}
_RECALCULATE = "Open the workbook in a spreadsheet program, recalculate it and save it."


class _Parser(WorkSheetParser):  # type: ignore[misc]
    def parse_cell(self, element: Any) -> tuple[dict[str, Any], bool]:
        """With whether it holds a formula."""
        cell, is_formula = super().parse_cell(element), element.find(FORMULA_TAG) is not None
        is_empty_text = element.get("t") == "str" and element.find(VALUE_TAG) is not None
        if is_formula and cell["value"] is None and not is_empty_text:
            cell["value"] = UNCALCULATED
        return cell, is_formula


class Worksheet:
    """`rows` notes what is hidden or was never calculated, and `review` reports it."""

    def __init__(self, sheet: Any, path: Path, hidden_rows: object, *, is_stale: bool) -> None:
        self.title: str = sheet.title
        self.is_hidden: bool = sheet.sheet_state != "visible"
        self._sheet, self._path, self._choice, self._is_stale = sheet, path, hidden_rows, is_stale
        self._hidden_rows: set[int] = set()
        self._hidden_columns: list[range] = []
        self._formulas: dict[int, dict[int, Any]] = defaultdict(dict)

    def rows(self, first: int) -> Iterator[Row]:
        rows = self._all_rows()
        while True:
            with _guarded(self._path):
                block = list(itertools.islice(rows, 100))
            if not block:
                return
            yield from (row for row in block if row[0] >= first)

    def _all_rows(self) -> Iterator[Row]:
        book = self._sheet.parent
        with self._sheet._get_source() as source:
            parser = _Parser(
                source,
                self._sheet._shared_strings,
                data_only=True,
                epoch=book.epoch,
                date_formats=book._date_formats,
                timedelta_formats=book._timedelta_formats,
            )
            previous = 0
            for row, cells in parser.parse():
                if row <= previous:
                    raise ValueError(f"row {row} follows row {previous}")
                previous, texts = row, self._texts(row, cells)
                if _is_hidden(parser.row_dimensions.pop(str(row), {})) and texts:
                    self._hidden_rows.add(row)
                    if self._choice == "skip":
                        continue
                if texts:
                    yield row, [texts.get(at, "") for at in range(max(texts) + 1)]
            self._hidden_columns = [
                range(int(span["min"]) - 1, int(span.get("max", span["min"])))
                for span in filter(_is_hidden, parser.column_dimensions.values())
            ]

    def _texts(self, row: int, cells: list[tuple[dict[str, Any], bool]]) -> dict[int, str]:
        """Of the cells that hold anything, by position from 0."""
        texts: dict[int, str] = {}
        for cell, is_formula in cells:
            at, value = cell["column"] - 1, cell["value"]
            if is_formula and (self._is_stale or value == UNCALCULATED):
                self._formulas[at][row] = value
            if type(value) in (int, float) and cell["style_id"]:
                texts[at] = _as_shown(value, ReadOnlyCell(self._sheet, **cell).number_format)
            elif isinstance(value, datetime.timedelta):
                texts[at] = _sexagesimal(value)
            elif (text := text_of(value)).strip():
                texts[at] = text
        if texts and (row > MOST_ROWS or max(texts) >= MOST_COLUMNS):
            cause = f"it is over the limit of {MOST_ROWS:,} rows or {MOST_COLUMNS} columns."
            raise InputError(Fault(str(self._path), cause))
        return texts

    def review(self, rows: Sequence[int], columns: Mapping[int, Column]) -> None:
        """Of the `rows` that hold data, in the `columns` that are read, by position from 0."""
        place, used = str(self._path), set(rows)
        if faults := [
            fault
            for at, column in columns.items()
            for fault in self._formula_faults(at, column, used)
        ]:
            raise InputError(*faults)
        if self._choice is None and (hidden := sorted(self._hidden_rows & used)):
            cause = f"hidden or filtered rows are read like the others: {listed(hidden)}."
            warn(place, f'{cause} Set hidden_rows = "read" or "skip".')
        for at, column in columns.items():
            if not column.is_label and any(at in span for span in self._hidden_columns):
                letter = get_column_letter(at + 1)
                warn(place, f"the {column.meaning} is read from the hidden column {letter}.")

    def _formula_faults(self, at: int, column: Column, used: set[int]) -> Iterator[Fault]:
        """Some programs store 0 for every formula, and ask for a calculation on opening."""
        stored = {row: value for row, value in self._formulas[at].items() if row in used}
        empty = [row for row, value in stored.items() if value == UNCALCULATED]
        zeros = [row for row, value in stored.items() if value in (0, "0")]
        for rows, state, is_sure in (
            (empty, "has no stored value", True),
            (zeros, "holds 0, but the workbook was never calculated", len(zeros) == len(stored)),
        ):
            if rows:
                others = f", as in {len(rows) - 1:,} more rows" if len(rows) > 1 else ""
                cause = f"the formula for the {column.meaning} {state}{others}. {_RECALCULATE}"
                place = f"{self._path}, row {rows[0]}"
                if is_sure and not column.is_label:
                    yield Fault(place, cause)
                else:
                    warn(place, cause)


def sheets_of(data: bytes, path: Path, keys: Mapping[str, object]) -> list[Worksheet]:
    """The one that the key `sheet` picks, or else all that hold cells."""
    if (hidden_rows := keys.get("hidden_rows")) not in (None, "read", "skip"):
        raise InputError(Fault(str(path), 'hidden_rows must be "read" or "skip".'))
    with _guarded(path), zipfile.ZipFile(io.BytesIO(data)) as archive:
        names = [name for name in archive.namelist() if re.fullmatch(r"xl/workbook\d*\.xml", name)]
        index = b"".join(map(archive.read, names))
        if len(_SHEET_TAG.findall(index)) > MOST_SHEETS:
            raise InputError(Fault(str(path), f"it is over the limit of {MOST_SHEETS} sheets."))
        file = _as_transitional(archive) if _STRICT in index else io.BytesIO(data)
        book = openpyxl.load_workbook(file, read_only=True, data_only=True, keep_links=False)
    is_stale = bool(_AWAITS_CALCULATION.search(index))
    sheets = _picked(book, keys["sheet"], path) if "sheet" in keys else book.worksheets
    return [Worksheet(sheet, path, hidden_rows, is_stale=is_stale) for sheet in sheets]


def _picked(book: Any, chosen: object, path: Path) -> list[Any]:
    """A number counts every tab, charts and hidden sheets among them."""
    tabs = [book[title] for title in book.sheetnames]
    picked = [tab for tab in tabs if tab.title.casefold() == str(chosen).casefold()]
    if isinstance(chosen, int | float) and chosen in range(1, len(tabs) + 1):
        number = int(chosen)
        tab = tabs[number - 1]
        if tab not in book.worksheets and number <= len(book.worksheets):
            tab = book.worksheets[number - 1]
            cause = f'sheet {number} is a chart, so "{tab.title}" is read. Pick it by name.'
            warn(str(path), cause)
        elif any(earlier.sheet_state != "visible" for earlier in tabs[: number - 1]):
            warn(str(path), f'counting hidden sheets, sheet {number} is "{tab.title}".')
        if tab not in picked:
            picked += [tab]
    if sheets := [tab for tab in picked if tab in book.worksheets]:
        return sheets
    cause = f'sheet "{picked[0].title}" is a chart.' if picked else f'no sheet "{chosen}".'
    advice = suggest(str(chosen), [sheet.title for sheet in book.worksheets])
    raise InputError(Fault(str(path), f"{cause} {advice}"))


def _as_transitional(archive: zipfile.ZipFile) -> io.BytesIO:
    """openpyxl knows only the usual names of Strict OOXML's namespaces."""
    with zipfile.ZipFile(file := io.BytesIO(), "w") as copy:
        for name in set(archive.namelist()):
            content = archive.read(name)
            for strict, usual in _TRANSITIONAL.items():
                content = content.replace(strict, usual)
            copy.writestr(name, content)
    return file


@contextlib.contextmanager
def _guarded(path: Path) -> Iterator[None]:
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except InputError:
        raise
    except Exception as error:  # openpyxl has no error of its own for a damaged file.
        raise InputError(Fault(str(path), f"not a whole xlsx file: {error!r:.100}.")) from None


def _is_hidden(attributes: Mapping[str, str]) -> bool:
    return attributes.get("hidden") in ("1", "true")


def _as_shown(value: float, number_format: str) -> StoredNumber:
    """With every digit, and with the percent sign or the hemisphere that its format adds."""
    tokens = _section_for(value, _sections(number_format[:255]))
    if "%" in tokens:
        return StoredNumber(f"{100 * value:.15g}%")
    literal = "".join(token.strip('"\\ °º') for token in tokens if token[0] in '"\\')
    suffix = "%" if "%" in literal else (literal if literal in ("S", "W") and value > 0 else "")
    return StoredNumber(f"{value}{suffix}")


@functools.lru_cache(256)
def _sections(number_format: str) -> list[list[str]]:
    sections: list[list[str]] = [[]]
    for token in _FORMAT_TOKEN.findall(number_format):
        if token == ";":
            sections.append([])
        else:
            sections[-1].append(token)
    return sections


def _section_for(value: float, sections: list[list[str]]) -> list[str]:
    """Sections serve positive and negative numbers, unless they state their own conditions."""
    if len(sections) == 1:
        return sections[0]
    conditions = [next(filter(None, map(_CONDITION.fullmatch, s)), None) for s in sections]
    if not any(conditions):
        return sections[value < 0]
    for section, condition in zip(sections, conditions, strict=True):
        if condition is None or _COMPARISONS[condition[1]](value, float(condition[2])):
            return section
    return []


def _sexagesimal(time: datetime.timedelta) -> str:
    """Spreadsheets take a typed 34:14:20 for hours."""
    minutes, seconds = divmod(abs(time.total_seconds()), 60)
    return f"{'-' if time.days < 0 else ''}{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:06.3f}"
