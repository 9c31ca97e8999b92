"""What a heading says: which column it is, in what unit, and which part of a coordinate."""

import functools
import math
import re
import unicodedata

from jaxint.files.tables.levels import is_level, level_offset_db, level_unit
from jaxint.files.tables.table import Column

_LENGTHS = {"m": 1, "km": 1e3, "cm": 0.01, "ft": 0.3048, "mi": 1609.344}
_FREQUENCIES = {"hz": 1, "khz": 1e3, "mhz": 1e6, "ghz": 1e9}
_ANGLES = {"deg": 1, "rad": 180 / math.pi}
_RATIOS = {"fraction": 1, "percent": 0.01}
_FACTORS = (_LENGTHS, _FREQUENCIES, _ANGLES, _RATIOS)
_GAINS_DB = {"dbi": 0, "db": 0, "dbd": 2.15}
_SPELLINGS = {
    "deg": "d|dd|dg|deg|degs|degrees?|degres?|grad|grados?|graus?|gradi|град|градусы",
    "rad": "rad|radians?",
    "m": "m|meters?|metres?|metros?|masl|msnm|м",
    "ft": "ft|feet|foot",
    "mi": "mi|miles?",
    "percent": "percent|pct|percentage",
    "km": "km|kilomet(?:er|re)s?",
    "k": "k|kelvin",
    "c": "c|degc|celsius",
    "dbi": "dbi[cl]?",
    "db": "dbr?",
    "hz": "hz|hertz",
    "khz": "khz|kilohertz",
    "mhz": "mhz|megahertz",
    "ghz": "ghz|gigahertz",
}
_PARTS = (
    _SPELLINGS["deg"],
    "m|mm|mn|min|mins|minutes?|minutos?|minuten",
    "s|ss|sc|sec|secs|seconds?|secondes?|seg|segundos?|sek|sekunden",
    "h|hem|hemi|hemisphere|hemisferio|dir|direction|ref|ns|ew|sn|we|eo|sign",
)
# O is west in the Romance languages and east in German.
_SENSES = {
    "lat": {"s|south|sur|sul|sud": -1, "n|north|norte|nord": 1},
    "lon": {"w|west|oeste|ouest|ovest": -1, "e|east|este|leste|est|ost": 1, "o": 0},
}
_SEA_LEVEL = re.compile("a?msl|asl|aod|hae|(?:above)?(?:mean)?sealevel|u(?:ber)?nh?n")
_COMPASS = "(?:north|south|east|west|[nsew])"
_OTHER_UNITS = r"db\w*|[kmg]?hz|fraction|dms|[kmg]?w|ms|hours?|utc"
# Words that can only be a unit, even outside brackets. A frequency after a number is a carrier's.
_SURE_UNIT = re.compile(
    r"\b(db\w+|(?<!\d )[kmgt]?hz|[km]w|watts?|lin(ear)?$|[mcnk]m|nmi|mi(les?)?|yd|yards?|ft|feet"
    r"|inch(es)?|in$|m?rad|arc(min|sec)|gon|deg(rees|[cf])?|celsius|fahrenheit|kelvin"
    r"|(?<=temperature )[cf]$|percent|ppm|[km]?(baud|sps|bps))\b"
)
_DB_WITH_REFERENCE = re.compile(r"\bdb (per )?(m?w|k|[kmg]?hz|m2)\b")
_AXIS_LETTERS = {"lat": "y", "lon": "x"}
# A word of a heading that makes it some other quantity.
_OTHER_QUANTITY = re.compile(
    "err|error|sigma|std|delta|accuracy|max|min|sec|minutes|seconds|dir|direction"
)
_BRACKETS = re.compile(r"\([^()]*\)|\[[^\[\]]*\]")
_MARKS = str.maketrans({"%": " percent ", "°": " deg ", "º": " deg ", "đ": "d", "Đ": "d"})
_HEADINGS_KEPT = 16_384
EXACT, BRACKETED, PREFIXED, LETTER = 4, 3, 2, 1


@functools.lru_cache(_HEADINGS_KEPT)
def words_of(heading: str) -> tuple[str, ...]:
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", heading[:200].translate(_MARKS))
    letters = unicodedata.normalize("NFKD", spaced.casefold())
    if not letters.isascii():
        letters = "".join(c for c in letters if not unicodedata.combining(c))
    return tuple(re.findall(r"[^\W_]+", letters))


def plain(heading: str) -> str:
    return "".join(words_of(heading))


@functools.lru_cache(4096)
def unit_named(text: str) -> str:
    """The usual short name of a unit, such as "m" for "metres AMSL"; "" if it is none."""
    spelling = re.sub("^decimal|wgs84$", "", plain(text))
    spelling = spelling if re.fullmatch(_SPELLINGS["m"], spelling) else _SEA_LEVEL.sub("", spelling)
    if re.fullmatch(f"(?:degs?|degrees?){_COMPASS}{{1,2}}", spelling):
        return "deg"
    unit = next((unit for unit, names in _SPELLINGS.items() if re.fullmatch(names, spelling)), "")
    return unit or (spelling if re.fullmatch(_OTHER_UNITS, spelling) else "")


def with_unit(heading: str, unit: str) -> str:
    """One heading from a header's two rows. A unit that both give stands once."""
    words, named = words_of(heading), unit_named(unit)
    endings = ("".join(words[start:]) for start in range(max(1, len(words) - 4), len(words)))
    has_sense = named == "deg" and not re.fullmatch(_SPELLINGS["deg"], plain(unit))
    if not plain(unit) or (named and not has_sense and named in map(unit_named, endings)):
        return heading
    return f"{heading} [{unit.strip('()[] ')}]"


def without_unit(heading: str) -> str:
    """As it was before `with_unit`."""
    return heading.rpartition(" [")[0] if heading.endswith("]") and " [" in heading else heading


def unit_of_key(key: str) -> str:
    """The unit that a scenario key ends in, such as "dbwhz" for eirp_dbw_hz; "" if it has none."""
    ending = re.search("_(db[a-z]*_(?:hz|m2|k)|[a-z]+)$", key)
    return unit_named(ending[1]) if ending else ""


def _units(column: Column) -> dict[str, str]:
    """Those that the column may be in, each with a pattern for it."""
    wanted = "deg" if column.is_coordinate() else column.unit
    family = next(
        (kin for kin in (*_FACTORS, _GAINS_DB) if wanted in kin), [wanted] if wanted else []
    )
    return {unit: _SPELLINGS.get(unit, unit) for unit in family}


@functools.cache
def _pattern(column: Column) -> re.Pattern[str]:
    units = "|".join(f"(?P<{unit}>{spelling})" for unit, spelling in _units(column).items())
    more = "(?:dd|decimal|dms|wgs84)*" if column.is_coordinate() else ""
    return re.compile(f"(?:{column.headings}){more}(?:{units})?")


@functools.lru_cache(_HEADINGS_KEPT)
def strength(heading: str, column: Column) -> int:
    """How surely it heads the column; 0 if it does not."""
    pattern, words = _pattern(column), words_of(heading)
    if not words or len(words) > 12:
        return 0
    if pattern.fullmatch("".join(words)):
        return EXACT
    shorter = [plain(_BRACKETS.sub("", heading[:200])), plain(without_unit(heading))]
    if column.unit == "m":
        shorter.append(_SEA_LEVEL.sub("", "".join(words)))
    elif is_level(column.unit):
        shorter.append(plain(level_unit(heading).name))
    if any(map(pattern.fullmatch, shorter)):
        return BRACKETED
    if (column.is_required or column.may_have_prefix) and not any(
        map(_OTHER_QUANTITY.fullmatch, words)
    ):
        runs = {
            "".join(words[a:b]) for a in range(len(words)) for b in range(a + 1, len(words) + 1)
        }
        if any(pattern.fullmatch(run) for run in runs if len(run) > 2 or not run.isascii()):
            return PREFIXED
    return LETTER if _AXIS_LETTERS.get(column.unit) in words[-1:] else 0


def units_stated(heading: str, column: Column) -> list[str]:
    """Those of the column's possible units that the heading names; the first of them holds."""
    units, words = _units(column), words_of(heading)
    whole = _pattern(column).fullmatch("".join(words))
    if whole and whole.lastgroup:
        return [whole.lastgroup]
    texts = [*map(plain, _BRACKETS.findall(heading[:200])[::-1]), *words[-1:], *words[1:]]
    found = (unit for text in texts for unit in units if unit in (text, unit_named(text)))
    return list(dict.fromkeys(found))


def conversion(heading: str, column: Column) -> tuple[float, float] | None:
    """The factor and the offset to the column's unit. None if the heading's cannot become that."""
    wanted = "deg" if column.is_coordinate() else column.unit
    if is_level(wanted):
        offset_db, level = level_offset_db(heading, wanted), level_unit(heading)
        # Where no dBW or dBm is named, whatever else stands in brackets is the unit.
        left = plain(" ".join(_BRACKETS.findall(level.name)))
        is_unknown = level.offset_db is None and left and not (left == "db" and level.is_stated())
        return None if offset_db is None or is_unknown else (1, offset_db)
    stated, words = units_stated(heading, column), " ".join(words_of(heading))
    if wanted and not (column.is_coordinate() or _pattern(column).fullmatch(plain(heading))):
        compound, other = _DB_WITH_REFERENCE.search(words), _SURE_UNIT.search(words)
        # Relative values may be in any decibels.
        if column.is_relative and (other and other[0].startswith("db")) and not stated:
            return 1, 0
        if compound:
            return (1, 0) if plain(compound[0].replace("per", "")) == wanted else None
        if not stated and (other or plain(" ".join(_BRACKETS.findall(heading[:200])))):
            return None
    return _between(stated[0], wanted) if stated else (1, 0)


def cell_conversion(text: str, column: Column) -> tuple[float, float] | None:
    """As `conversion`, for the unit beside a number. None if it does not suit the column."""
    wanted, unit = column.unit or unit_of_key(column.meaning), unit_named(text)
    if is_level(wanted):
        stated, offset_db = level_unit(text), level_offset_db(text, wanted)
        is_unit = stated.is_stated() and not plain(stated.name)
        return (1, offset_db) if is_unit and offset_db is not None else None
    if unit == "percent" and not wanted:
        return 0.01, 0
    is_kin = unit == wanted or any(unit in kin and wanted in kin for kin in (*_FACTORS, _GAINS_DB))
    # 5 °W is not 5 °.
    is_plain = unit != "deg" or re.fullmatch(_SPELLINGS["deg"], plain(text))
    return _between(unit, wanted) if unit and is_kin and is_plain else None


def _between(unit: str, wanted: str) -> tuple[float, float]:
    factors = (kin[unit] / kin[wanted] for kin in _FACTORS if wanted in kin)
    return next(factors, 1), _GAINS_DB[unit] - _GAINS_DB[wanted] if wanted in _GAINS_DB else 0


def positive_sense(heading: str, column: Column) -> int:
    """-1 where it says south or west alone; 0 where it may."""
    words = words_of(heading)[1:]
    senses = {
        s for names, s in _SENSES[column.unit].items() for w in words if re.fullmatch(names, w)
    }
    return senses.pop() if len(senses) == 1 else 1


def part_of(heading: str, column: Column, *, is_adjacent: bool) -> int | None:
    """0 to 3 for degrees, minutes, seconds and hemisphere. Next to its kin it needs no stem."""
    text = plain(heading.replace("''", " sec").replace('"', " sec").replace("'", " min"))
    stem = f"(?:{column.headings})" + ("?" if is_adjacent else "")
    for part, names in enumerate(_PARTS):
        if re.fullmatch(rf"(?:\w*{stem}|{stem})(?:{names})|(?:{names}){stem}", text) and (
            re.search(column.headings, text) or re.fullmatch(names, text)
        ):
            return part
    # In a register's COR_NB_MN_LAT, or TX_LAT_MIN_1, the part is the word beside the stem.
    words = words_of(heading)
    for at in (at for at, word in enumerate(words) if re.fullmatch(column.headings, word)):
        for word in ("".join(words[at + 1 : at + 3]), *words[at + 1 : at + 2], *words[:at][-1:]):
            if (named := _part_named(word)) is not None and len(word) > 1:
                return named
    return None


def _part_named(word: str) -> int | None:
    return next((part for part, names in enumerate(_PARTS) if re.fullmatch(names, word)), None)


def kinship(heading: str, other: str) -> int:
    """How many words two headings share, besides those that name a part of a coordinate."""
    return sum(_part_named(word) is None for word in {*words_of(heading)} & {*words_of(other)})


def is_subheading(cell: str) -> bool:
    """Whether it can stand in a second row of the header: a unit, or a part of a coordinate."""
    text = plain(cell)
    is_known = unit_named(cell) or _part_named(text) is not None or re.fullmatch(_COMPASS, text)
    return not text or bool(is_known) or text.startswith("decimaldeg")
