"""Latitudes and longitudes as people write them."""

import re
from typing import NamedTuple

_TYPOGRAPHY = str.maketrans(dict.fromkeys("°º˚ø¡'′’‘´`\"″”“:", " ") | {",": "."})
_WORDS = {
    "NORTH": "N",
    "SOUTH": "S",
    "EAST": "E",
    "WEST": "W",
    "NORTE": "N",
    "SUR": "S",
    "SUL": "S",
}
_WORDS |= {"OESTE": "W", "OUEST": "W", "ESTE": "E", "LESTE": "E", "OST": "E", "L": "E"}
_LETTERED = re.compile(r"(\d) ?d(?:eg)? ?(?:([\d.]+) ?m(?:in)? ?(?:([\d.]+) ?s(?:ec)?)?)?(?![a-z])")
_FORM = re.compile(
    r"([A-Z]*) ?([+-]?) ?([\d.]+)(?:[ -]?([NSEW])(?= ?\d))?((?:[ -]?[\d.]+){0,2}+) ?([A-Z]*)\.?",
    re.ASCII,
)
_LETTERS = {"lat": "NS", "lon": "EWO"}
_PAIR = re.compile(r"(?:POINT ?Z? ?)?[(\[]?([^()\[\]]*)[)\]]?", re.IGNORECASE)
_CUTS = (r"[;/|]", r", ", r",", r"(?<=[NSEWO]) ?(?=[+-]?\d)", r" (?=[NSEWO] ?\d)", r" ")
_LONGEST = 80


class Angle(NamedTuple):
    """`degrees` is negative for S and W. O is left positive, for the reader to settle."""

    degrees: float
    letter: str


def angle_in(cell: str, axis: str) -> Angle | None:
    """Decimal, or degrees, minutes and seconds: apart, packed as 341420N, or as 118W3411."""
    text = _LETTERED.sub(r"\1 \2 \3 ", cell[:_LONGEST].translate(_TYPOGRAPHY))
    if len(cell) > _LONGEST or not (form := _FORM.fullmatch(" ".join(text.upper().split()))):
        return None
    before, sign, first, inside, rest, after = form.groups("")
    letter = _WORDS.get(word := before + inside + after, word)
    if letter not in (*_LETTERS[axis], "") or (
        sign and letter and (sign == "-") != (letter in "SWO")
    ):
        return None
    parts = [first, *re.findall(r"[\d.]+", rest)]
    if rest[:1] not in ("", " ", "-") and not inside:
        return None
    if inside and len(parts) == 2 and (packed := re.fullmatch(r"(\d\d)(\d\d\.?\d*)", parts[1])):
        parts[1:] = packed.groups()
    elif letter and not rest and len(first.partition(".")[0]) > 3:
        packed = re.fullmatch(r"(\d{2,3})(\d\d)(\d\d(?:\.\d*)?)|(\d{2,3})(\d\d(?:\.\d*)?)", first)
        parts = [part for part in packed.groups() if part] if packed else parts
    try:
        numbers = [float(part) for part in parts]
    except ValueError:
        return None
    if any(number % 1 for number in numbers[:-1]) or any(number > 60 for number in numbers[1:]):
        return None
    degrees = sum(number / 60**power for power, number in enumerate(numbers))
    is_negative = letter in ("S", "W") or (sign == "-" and letter != "O")
    return Angle(-degrees if is_negative else degrees, letter)


def pair_in(cell: str, *, is_lon_first: bool) -> tuple[str, str] | None:
    """The latitude and the longitude of a cell with both. Letters and WKT settle the order."""
    if len(cell) > 2 * _LONGEST or not (inner := _PAIR.fullmatch(cell)):
        return None
    is_point = cell[:1] in "Pp"
    for cut in _CUTS:
        halves = [half.strip() for half in re.split(cut, inner[1].strip())][: 2 if is_point else 3]
        if len(halves) == 2:
            first, second = halves[::-1] if is_lon_first or is_point else halves
            for lat, lon in ((first, second), (second, first)):
                if angle_in(lat, "lat") and angle_in(lon, "lon"):
                    return lat, lon
    return None
