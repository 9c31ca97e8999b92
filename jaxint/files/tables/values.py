"""Cells of text as numbers."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

import numpy as np

from jaxint.files.tables import headings
from jaxint.files.tables.angles import angle_in
from jaxint.files.tables.marks import GROUPED, is_surely_grouped
from jaxint.files.tables.table import UNCALCULATED, Column, StoredNumber
from jaxint.parameters.errors import Fault, listed, warn

_NUMBER = re.compile(r"[+-]?(\d++(?:[.,]\d*+)?|[.,]\d++)(e[+-]?\d++)?", re.IGNORECASE | re.ASCII)
_PLAIN = re.compile(r"[\d.,+\-eE\n]*+", re.ASCII)
_ACCOUNTING = re.compile(r"\(([\d.,][\d.,'’ ]*+%?)\)|([\d.,][\d.,'’ ]*+)-", re.ASCII)
_WITH_UNIT = re.compile(r"([+-]?(?:[\d.,]|[ '’](?=\d))++(?:[eE][+-]?\d++)?) *+(\D.{0,39})?")
_NO_VALUE = re.compile(r"[-—?.]{0,3}|#?n[/.]?[ad]\.?|nan|null|none|unknown", re.IGNORECASE)
_TYPOGRAPHY = str.maketrans(
    dict.fromkeys("\N{MINUS SIGN}\N{EN DASH}\N{HYPHEN}\N{NON-BREAKING HYPHEN}\uff0d", "-")
    | dict.fromkeys("\N{NO-BREAK SPACE}\N{NARROW NO-BREAK SPACE}\N{THIN SPACE}", " ")
    | dict.fromkeys("\N{ZERO WIDTH SPACE}\u200e\u200f", "")
    | {chr(0xFEE0 + ord(character)): character for character in "0123456789.,+"}
)
_SENSES = {"lat": {"north": 1, "south": -1}, "lon": {"east": 1, "west": -1}}
_MOST_FAULTS = 1000


def cleaned(cell: str) -> str:
    """Without the quotes that keep a cell text in a spreadsheet, and with (5) or 5- as -5."""
    cell = (cell if cell.isascii() else cell.translate(_TYPOGRAPHY)).strip()
    cell = cell[2:-1] if cell.startswith('="') and cell.endswith('"') else cell.removeprefix("'")
    if cell.endswith((")", "-")) and (negative := _ACCOUNTING.fullmatch(cell)):
        digits = (negative[1] or negative[2]).strip()
        return f"-{digits}" if _is_number(digits.rstrip("% ")) else cell
    return cell


def _is_number(text: str) -> bool:
    return bool(_NUMBER.fullmatch(text) or GROUPED.fullmatch(text))


def _number_and_unit(cell: str) -> tuple[str, str]:
    """Of a cleaned cell. The number is "" if there is none."""
    found = _WITH_UNIT.fullmatch(cell)
    return (found[1], found[2] or "") if found and _is_number(found[1]) else ("", "")


def is_value(cell: str, column: Column) -> bool:
    if column.is_text or cell == UNCALCULATED:
        return bool(cell)
    cell = cleaned(cell)
    if column.is_coordinate() and angle_in(cell, column.unit):
        return True
    number, unit = _number_and_unit(cell)
    return bool(number) and (not unit.strip("%° ") or bool(headings.cell_conversion(unit, column)))


def number_in(cell: str, thousands_mark: str = "") -> float | None:
    """Whatever its unit. `thousands_mark` settles 1,250 and 1.250."""
    number = _number_and_unit(cleaned(cell))[0]
    return _as_float(number, "" if type(cell) is StoredNumber else thousands_mark)


def _as_float(number: str, thousands_mark: str) -> float | None:
    grouped = GROUPED.fullmatch(number)
    if grouped and (grouped[3] == thousands_mark or is_surely_grouped(grouped)):
        number = number.replace(grouped[3], "")
    return float(number.replace(",", ".")) if _NUMBER.fullmatch(number) else None


@dataclass
class Values:
    """Reads the columns of one table, and gathers their faults."""

    place_of: Callable[[int | None], str]
    keys: Mapping[str, object]
    faults: list[Fault] = field(default_factory=list)

    def numbers(
        self, cells: list[str], column: Column, conversion: tuple[float, float], thousands_mark: str
    ) -> np.ndarray:
        """`conversion` is the heading's factor and offset. A unit in a cell outranks it."""
        if (found := _plain_numbers(cells, thousands_mark)) is not None:
            return found * conversion[0] + conversion[1]
        found, parts = np.zeros(len(cells)), [_number_and_unit(cleaned(cell)) for cell in cells]
        units = {unit for number, unit in parts if number}
        conversions = {unit: headings.cell_conversion(unit, column) for unit in units}
        conversions |= {"": conversion, "°": conversions.get("°") or conversion}
        if column.is_relative and len(units) == 1 and "".join(units).isalpha():
            conversions = {unit: conversions[unit] or (1, 0) for unit in units}
        blanks = []
        for entry, (cell, (number, unit)) in enumerate(zip(cells, parts, strict=True)):
            value = _as_float(number, "" if type(cell) is StoredNumber else thousands_mark)
            if value is not None and (scale := conversions[unit]):
                found[entry] = value * scale[0] + scale[1]
            elif value is not None:
                self._refuse(entry, cell, column, "is not a decimal number in a unit that suits it")
            elif column.if_blank is not None and _NO_VALUE.fullmatch(cleaned(cell)):
                found[entry] = column.if_blank
                blanks.append(entry)
            else:
                self._refuse(entry, cleaned(cell), column, "is not a decimal number")
        if blanks:
            others = f", nor have {len(blanks) - 1:,} more" if len(blanks) > 1 else ""
            taken = f"{column.if_blank:g} {column.unit} is taken."
            warn(self.place_of(blanks[0]), f"it has no {column.meaning}{others}. {taken}")
        converted = sorted(unit for unit in units if conversions[unit] not in (None, conversion))
        if converted and (unitless := [n for n, (_, u) in enumerate(parts) if not u and found[n]]):
            cause = f"this {column.meaning} has no unit, so it is not read in {listed(converted)}"
            warn(self.place_of(unitless[0]), f"{cause} as others are.")
        self._doubt_footnotes(cells, column)
        return found

    def coordinates(self, cells: list[str], column: Column, said: int) -> np.ndarray:
        """`said` is the sense that the heading gives to positive numbers, or 0 if it is unclear."""
        senses, key = _SENSES[column.unit], column.sign_key()
        fix = f'Set {key} = "' + '" or "'.join(senses) + '".'
        given = senses.get(str(self.keys.get(key)).lower())
        if key in self.keys and given is None:
            self.faults.append(
                Fault(self.place_of(None), f"{self.keys[key]!r} is not known. {fix}")
            )
        found, letters = _plain_numbers(cells, ""), np.full(len(cells), "")
        if found is None:
            found = np.zeros(len(cells))
            for entry, cell in enumerate(map(cleaned, cells)):
                if angle := angle_in(cell, column.unit):
                    found[entry], letters[entry] = angle
                elif _NUMBER.fullmatch(cell):
                    found[entry] = float(cell.replace(",", "."))
                elif angle := angle_in(cell, "lon" if column.unit == "lat" else "lat"):
                    cause = f"is not {' or '.join(senses)}. Are the columns swapped?"
                    self._refuse(entry, cell, column, cause)
                else:
                    self._refuse(
                        entry, cell, column, "is not a decimal number, nor like 34°14'20\"N"
                    )
            self._doubt_footnotes(cells, column)
            # Beside an E, an O can only be west; beside a W, only east.
            if len(beside := {"E", "W"}.intersection(letters)) == 1:
                found[letters == "O"] *= -1 if beside == {"E"} else 1
                letters[letters == "O"] = "E"
        has_no_letter = letters == ""
        is_unclear = (said == 0 and has_no_letter.any()) or (
            said < 0 and (found[has_no_letter] < 0).any()
        )
        if given is None and (is_unclear or "O" in letters):
            cause = f"it is unclear which way a positive {column.meaning}, or one marked O, lies."
            self.faults.append(Fault(self.place_of(None), f"{cause} {fix}"))
        if given is None and (found[~has_no_letter] < 0).any():
            for entry in np.flatnonzero(has_no_letter & (found > 0))[:1]:
                cause = f"unlike others, this {column.meaning} has no hemisphere. It is taken as"
                warn(self.place_of(int(entry)), f"{cause} {next(iter(senses))}.")
        return np.where(has_no_letter | (letters == "O"), found * (given or said), found)

    def _doubt_footnotes(self, cells: list[str], column: Column) -> None:
        for entry, cell in enumerate(map(str.strip, cells)):
            if len(cell) == 3 and cell[0] == "(" and cleaned(cell) != cell:
                cause = f'{column.meaning} "{cell}" is read as {cleaned(cell)}. Is it a footnote?'
                warn(self.place_of(entry), cause)
                return

    def _refuse(self, entry: int, cell: str, column: Column, cause: str) -> None:
        if len(self.faults) < _MOST_FAULTS:
            cause = f'"{cell[:40]}" {cause}' if cell else "is missing"
            if not cause.endswith("?"):
                cause += "."
            self.faults.append(Fault(self.place_of(entry), f"{column.meaning} {cause}"))


def _plain_numbers(cells: list[str], thousands_mark: str) -> np.ndarray | None:
    """The usual case, without a loop in Python."""
    text = "\n".join(cells)
    marks = [mark for mark in ".," if mark in text]
    if len(marks) > 1 or thousands_mark in marks or not _PLAIN.fullmatch(text):
        return None
    try:
        found = np.array(text.replace(",", ".").split("\n") if marks == [","] else cells, float)
    except ValueError:
        return None
    return found if len(found) == len(cells) else None
