"""Whether the points and commas in a table's numbers mark decimals or group thousands."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from jaxint.files.tables.table import Column, StoredNumber
from jaxint.parameters.errors import Fault, InputError, warn

GROUPED = re.compile(
    r"([+-]?[1-9]\d{0,2})((?:([ '’.,])\d{3})(?:\3\d{3})*+)((?!\3)[.,]\d*+)?", re.ASCII
)
_DIGITS = re.compile(r"[.,]?\d(?:[\d.,]|[ '’](?=\d))*+(?:[eE][+-]?\d)?", re.ASCII)
_PLAIN = re.compile(r"[\d.,+\-eE\0]*+", re.ASCII)
_SHAPES = str.maketrans("12345678\xa0\u202f\u2009\uff0c\uff0e", "99999999   ,.")
_OTHER = {".": ",", ",": "."}
_USUAL_DECIMAL_MARKS = {",": ".", ";": ","}


class _Cell(NamedTuple):
    entry: int
    text: str


@dataclass
class _Evidence:
    """For each mark, the first cell where it marks decimals, groups thousands, or may do either."""

    decimals: dict[str, _Cell] = field(default_factory=dict)
    groups: dict[str, _Cell] = field(default_factory=dict)
    unclear: dict[str, _Cell] = field(default_factory=dict)
    has_ungrouped_thousands: bool = False


def thousands_marks(
    cells: Mapping[str, list[str]],
    columns: Mapping[str, Column],
    given: object,
    delimiter: str,
    place_of: Callable[[int | None], str],
) -> dict[str, str]:
    """For each column, the mark that makes 1,250 or 1.250 over a thousand, or "" if none does.

    `given` is the key `decimal_mark`. Raises `InputError` where the cells leave that open.
    """
    if given not in (None, ".", ","):
        raise InputError(Fault(place_of(None), 'decimal_mark must be "." or ",".'))
    found = {
        name: _evidence(cells[name], columns[name])
        for name in cells
        if not (columns[name].is_text or (given and columns[name].is_coordinate()))
    }
    table = _Evidence()
    for evidence in reversed(found.values()):
        table.decimals |= evidence.decimals
        table.groups |= evidence.groups
    if isinstance(given, str):
        if cell := table.decimals.get(_OTHER[given]):
            cause = f'"{cell.text}" does not fit decimal_mark = "{given}".'
            raise InputError(Fault(place_of(cell.entry), cause))
        return dict.fromkeys(found, _OTHER[given])

    marks, decimals, faults = {}, dict(table.decimals), []
    for name, evidence in found.items():
        for mark, cell in evidence.unclear.items():
            does_group, is_sure = _reading(mark, evidence, table, delimiter)
            word = "comma" if mark == "," else "point"
            cause = f'the {word} in "{cell.text}" may mark decimals or thousands.'
            if does_group:
                marks[name] = mark
            else:
                decimals.setdefault(mark, cell)
            if does_group is None:
                faults.append(Fault(place_of(cell.entry), f"{cause} Set decimal_mark."))
            elif not is_sure:
                taken = "thousands" if does_group else "decimals"
                warn(place_of(cell.entry), f"{cause} It is taken for {taken}; see decimal_mark.")
    if len(decimals) == 2:
        point, comma = decimals["."], decimals[","]
        where = place_of(point.entry).rpartition(", ")[2]
        cause = f'"{comma.text}" has a comma, but "{point.text}" in {where} has a point.'
        fix = "Use one decimal mark; or set decimal_mark, if the other one groups thousands."
        faults = [Fault(place_of(comma.entry), f"{cause} {fix}")]
    if faults:
        raise InputError(*faults)
    return marks


def _reading(
    mark: str, column: _Evidence, table: _Evidence, delimiter: str
) -> tuple[bool | None, bool]:
    """Whether the mark groups thousands, or None if that is open; and whether cells prove it."""
    other, usual = _OTHER[mark], _USUAL_DECIMAL_MARKS.get(delimiter)
    if mark in column.groups:
        return (None, False) if mark in column.decimals else (True, True)
    if mark in table.decimals:
        return False, mark in column.decimals or mark not in table.groups
    if mark in table.groups or other in table.groups:
        return mark in table.groups, True
    if other in table.decimals:
        return (other in column.decimals or other == usual) or None, False
    if mark == ".":
        return False, usual != ","
    return False if column.has_ungrouped_thousands else None, False


def _evidence(cells: list[str], column: Column) -> _Evidence:
    found = _Evidence()
    text = "\0".join(["" if type(cell) is StoredNumber else cell for cell in cells])
    marks = [mark for mark in ".," if mark in text]
    if column.is_coordinate():
        # Degrees with minutes or a hemisphere are read with either mark.
        if len(marks) == 1 and _PLAIN.fullmatch(text):
            entry = text.count("\0", 0, text.index(marks[0]))
            found.decimals[marks[0]] = _Cell(entry, cells[entry][:40])
        return found
    is_small = column.unit in ("deg", "fraction", "percent") or column.unit.startswith("db")
    # A million numbers have few shapes, once their digits are made alike.
    shapes = text.translate(_SHAPES).split("\0") if marks else []
    firsts = dict(zip(reversed(shapes), range(len(shapes) - 1, -1, -1), strict=True))
    for shape, entry in sorted(firsts.items(), key=lambda pair: pair[1]):
        if not (digits := _DIGITS.search(shape)):
            continue
        number, cell = digits[0], _Cell(entry, cells[entry].strip()[:40])
        if grouped := GROUPED.fullmatch(number):
            separator = grouped[3]
            if is_surely_grouped(grouped):
                found.groups.setdefault(separator, cell)
                number = number.replace(separator, "")
            elif not (is_small or "%" in shape):
                found.unclear.setdefault(separator, cell)
                continue
        else:
            found.has_ungrouped_thousands |= len(number) > 3 and number.isdecimal()
        if number.count(".") + number.count(",") == 1:
            found.decimals.setdefault("." if "." in number else ",", cell)
    return found


def is_surely_grouped(grouped: re.Match[str]) -> bool:
    """Of a match of `GROUPED`: 1 250, 1,250.5 and 1.250.000 can be read in one way only."""
    return grouped[3] not in ".," or bool(grouped[4]) or len(grouped[2]) > 4
