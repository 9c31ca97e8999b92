"""Two- and three-line element sets, as catalogues, bulletins and web pages give them."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

from sgp4 import alpha5
from sgp4.api import Satrec
from sgp4.io import compute_checksum

from jaxint.parameters.errors import Fault, listed, warn

XP_TYPE = 4
_LINE_LENGTH = 69
_NUMBER, _ANGLE, _POWER = r"[ \dA-HJ-NP-Z][ \d]{3}\d", r" *\d+\.\d+", r"[ +-][ \d]{4}\d[ +-]\d"
# For each line: a field's name, its columns counting from 0, and its form.
_FIELDS = {
    "1": (
        ("catalogue number", 2, 7, _NUMBER),
        ("epoch", 18, 32, r"\d\d[ 0-3][ \d]\d\.\d{8}"),
        ("rate of the mean motion", 33, 43, r"[ +0-]\.\d{8}"),
        ("second rate of the mean motion", 44, 52, _POWER),
        ("drag term", 53, 61, _POWER),
    ),
    "2": (
        ("catalogue number", 2, 7, _NUMBER),
        ("inclination", 8, 16, _ANGLE),
        ("node", 17, 25, _ANGLE),
        ("eccentricity", 26, 33, r"[ \d]{6}\d"),
        ("perigee", 34, 42, _ANGLE),
        ("mean anomaly", 43, 51, _ANGLE),
        ("mean motion", 52, 63, _ANGLE),
    ),
}
# For each line: its fields when single spaces part them, and the columns that they belong in.
_DEGREES, _TERM = r"(\d{1,3}\.\d{4}) ", r"([+-]?\d{1,5}[ +-]\d) "
_RESPACING = {
    "1": (
        re.compile(
            r"1 ([A-Z]?\d{1,5})([A-Z]?) (\S{0,8}) ?(?<= )(\d{5}\.\d{8}) ([+0-]?\.\d{8}) "
            rf"{_TERM}{_TERM}(\d) (\d{{1,5}})"
        ),
        "1 {:>5}{:1} {:8} {} {:>10} {:>8} {:>8} {} {:>5}",
    ),
    "2": (
        re.compile(
            rf"2 ([A-Z]?\d{{1,5}}) {_DEGREES}{_DEGREES}(\d{{7}}) {_DEGREES}{_DEGREES}"
            r"(\d{1,2}\.\d{8}) ?(\d{1,6})"
        ),
        "2 {:>5} {:>8} {:>8} {} {:>8} {:>8} {:>11}{:>6}",
    ),
}
_START = re.compile(r"[12] {1,5}[A-Z]?\d")
# Simulators put the numbers of planes and of satellites above the sets.
_COUNTS = re.compile(r"\d( +\d{1,4})+")
_WORD, _EIGHT_DECIMALS = re.compile(r"\b[^\W\d]{2,}\b"), re.compile(r"\d\.\d{8}")
_NAME = re.compile(r"0 .*|(?!END|EOF|NNNN)[A-Z\d][^a-z]{0,23}")
_LONGEST_NAME = 60
_TYPOGRAPHY = str.maketrans(
    dict.fromkeys("\t\xa0\u2002\u2007\u2009\u202f", " ")
    | dict.fromkeys("\u2010\u2011\u2013\u2212", "-")
    | dict.fromkeys("\u200b\u200e\u200f", "")
)


class Elements(NamedTuple):
    """`number` is the catalogue's, or empty. SGP4 cannot run a set that `is_xp`: SGP4-XP."""

    name: str
    number: str
    orbit: Any
    is_xp: bool = False

    def label(self) -> str:
        return (
            f"{self.name} ({self.number})"
            if self.name and self.number
            else self.name or self.number
        )


class _Line(NamedTuple):
    """`kind` is "1" or "2" for a line of elements, and empty for any other."""

    number: int
    text: str
    kind: str


def has_sets(text: str) -> bool:
    return any(line.kind and _EIGHT_DECIMALS.search(line.text) for line in _lines(text))


def two_line_sets(text: str, path: Path) -> Iterator[Elements | Fault]:
    """Each set or its fault. Other text is passed over, with a warning."""
    passed: list[_Line] = []
    unchecked: list[int] = []
    name, first, before = "", None, _Line(0, "", "")
    for line in _lines(text):
        if not line.kind:
            passed.append(line)
        elif line.kind == "1":
            if first:
                yield _cut_off(first, "second", path)
            is_named = bool(passed) and passed[-1] is before and _may_be_name(before.text)
            name, first = passed.pop().text.removeprefix("0 ") if is_named else "", line
        elif first is None:
            yield Fault(
                f"{path}, line {line.number}", "a second line of elements follows no first."
            )
        else:
            pair = [part._replace(text=_respaced(part.text)) for part in (first, line)]
            unchecked += [part.number for part in pair if len(part.text) == _LINE_LENGTH - 1]
            yield _from_pair(name, pair[0], pair[1], path)
            first = None
        before = line
    if first:
        yield _cut_off(first, "second", path)
    elif passed == [before] and before.number > 1 and _NAME.fullmatch(before.text):
        # In a file with no prose, a last line like a name is what is left of a set.
        yield _cut_off(passed.pop(), "first", path)
    if passed and len(passed) < before.number:
        place = f"{path}, line {listed([line.number for line in passed])}"
        warn(place, f'no elements, and passed over. The first reads "{passed[0].text[:40]}".')
    if unchecked:
        warn(f"{path}, line {listed(unchecked)}", "no checksum, so a wrong digit would not show.")


def _lines(text: str) -> Iterator[_Line]:
    lines = text.rstrip().split("\n")
    for number, line in enumerate(lines, 1):
        line = line.translate(_TYPOGRAPHY).strip()
        if line[:1] not in ("", "#"):
            start = line[: 2 * _LINE_LENGTH]
            is_set = _START.match(start) and (
                _EIGHT_DECIMALS.search(start) or not _WORD.search(start)
            )
            # At the end of a file, such a line is what is left of a set.
            is_counts = _COUNTS.fullmatch(start) and number < len(lines)
            yield _Line(number, line, line[0] if is_set and not is_counts else "")


def _may_be_name(text: str) -> bool:
    is_sentence = text.endswith((".", "!", "?")) and text.count(" ") > 2
    return len(text) <= _LONGEST_NAME and not (is_sentence or text.endswith((":", ">", "--", "==")))


def _cut_off(line: _Line, wanted: str, path: Path) -> Fault:
    cause = f'the record is cut off: no {wanted} line of elements follows "{line.text[:24]}".'
    return Fault(f"{path}, line {line.number}", cause)


def _respaced(line: str) -> str:
    """With its fields back in their columns, if spaces were lost and the checksum then agrees."""
    if len(line) >= _LINE_LENGTH and not _line_fault(line):
        return line
    fields, columns = _RESPACING[line[0]]
    found = fields.fullmatch(" ".join(line[: 2 * _LINE_LENGTH].split()))
    # Where a run of spaces survives, they were not lost, and a short line is short for real.
    if found and not (len(line) < _LINE_LENGTH and "  " in line):
        mended = columns.format(*found.groups())
        if len(mended) == _LINE_LENGTH and not _line_fault(mended):
            return mended
    return line


def _from_pair(name: str, first: _Line, second: _Line, path: Path) -> Elements | Fault:
    for line in (first, second):
        if cause := _line_fault(line.text):
            return Fault(f"{path}, line {line.number}", cause)
    number, other = (line.text[2:7].strip() for line in (first, second))
    if number != other:
        cause = f"it is of satellite {other}, but follows {number}."
        return Fault(f"{path}, line {second.number}", cause)
    try:
        texts = (line.text[: _LINE_LENGTH - 1] for line in (first, second))
        orbit = Satrec.twoline2rv(*(f"{text}{compute_checksum(text)}" for text in texts))
        is_xp = first.text[62] == str(XP_TYPE)
        return Elements(name, str(alpha5.from_alpha5(number)), orbit, is_xp)
    except ValueError:
        return Fault(f"{path}, line {first.number}", "its fields are not in their columns.")


def _line_fault(line: str) -> str:
    if len(line) < _LINE_LENGTH - 1:
        lost = ", or has lost spaces" if "  " not in line else ""
        return f"the line is cut off{lost}: {len(line)} characters, not {_LINE_LENGTH}."
    if not line[:_LINE_LENGTH].isascii():
        return "a line of elements holds only plain letters and digits."
    stated, total = line[_LINE_LENGTH - 1 : _LINE_LENGTH], compute_checksum(line)
    if stated not in ("", str(total)):
        return f"its checksum is {stated}, but its digits give {total}."
    for meaning, start, end, form in _FIELDS[line[0]]:
        if not re.fullmatch(form, line[start:end]):
            return f'"{line[start:end]}" is no {meaning}.'
    return ""
