"""The units of power and of flux density, such as dBm or dB(W/(m²·40 kHz)), in any spelling."""

import functools
import math
import re
import unicodedata
from typing import NamedTuple

# Stands in the text where a part of the unit was taken out.
_TAKEN = "§"
_GAP = rf"(?:[^\w/{_TAKEN}]|_){{0,4}}"
_CAMEL_CASE = re.compile("(?<=[a-z]{2})(?=[A-Z])(?!(?<=d)B)")
_POWER = re.compile(
    rf"db(?:{_GAP}(mw|kw|w(?:atts?)?)|(m))(?=[\W_]|$|per|in|m|sq|[kg]?hz|\d)(?<!dbm(?=\^?2))"
)
_AREA = re.compile(
    rf"(?:per|/)?{_GAP}(?:(?<![a-z])|(?<=per))"
    rf"(?:m[\^*_ (-]{{0,3}}2|m/m|sq(?:uare)?{_GAP}m(?:et(?:er|re)s?)?)"
)
_BANDWIDTH = re.compile(
    rf"(per|/|(?<![a-z])in)?{_GAP}(?:(\d{{1,10}}(?:[.,]\d{{1,2}}|p\d{{1,9}})?|0[.,]\d{{3,9}}){_GAP}"
    r"|(?<![a-z])|(?<=per))(k|m|g|kilo|mega|giga)?(?:hz|hertz)(?:\^?\(?-1)?(?![a-z])"
)
_PREFIXES = {"": 1, "k": 1e3, "m": 1e6, "g": 1e9}
_OFFSETS_DB = {"w": 0.0, "m": -30.0, "k": 30.0}
# Where nothing says "per", less than the first is a bandwidth, and the second a carrier frequency.
_WIDEST_HZ, _LEAST_CARRIER_HZ = 1e8, 1e9
# Another reference, linear power, a further divisor, or a bandwidth that is not all there.
_NOT_CONVERTED = re.compile(
    r"(?<![a-z])(db[^\W_]|[kmunμp]?w(atts?)?(?![a-z])|lin(ear)?(?![a-z ])|[ck]m\^?2|[mμu]?v/m)"
    rf"|({_TAKEN}|db){_GAP}((/|per)(?!{_GAP}(carrier|satellite|{_TAKEN}))|(k|m|sr)(?![a-z]))"
    r"|\d[ _]?[km](?![a-z])|db[wm]|hz|hertz"
)
_SPLIT_NUMBER = re.compile(r"(\d[\W_e]?|(?<![a-z])\.)$")
_SPECTRAL = re.compile("spectral|(?<![a-z])[ep]sd(?![a-z])")


class LevelUnit(NamedTuple):
    """What a heading or a cell says of its unit. `name` is the rest of its text.

    `offset_db` leads to dBW. It and `bandwidth_hz` are None where the text does not give them.
    Where it gives two, the last holds, and it `is_twofold`.
    """

    offset_db: float | None
    is_flux: bool
    bandwidth_hz: float | None
    name: str
    is_twofold: bool

    def is_stated(self) -> bool:
        return self.offset_db is not None or self.bandwidth_hz is not None or self.is_flux


def is_level(unit: str) -> bool:
    return unit.startswith(("dbw", "dbm"))


@functools.lru_cache(4096)
def level_unit(text: str) -> LevelUnit:
    spaced = _CAMEL_CASE.sub(" ", text[:200])
    rest = unicodedata.normalize("NFKD", spaced.casefold()).replace("\N{MINUS SIGN}", "-")
    offsets_db = [_OFFSETS_DB[(found[1] or found[2])[0]] for found in _POWER.finditer(rest)]
    rest, areas = _AREA.subn(_TAKEN, _POWER.sub(_TAKEN, rest))
    bandwidths_hz = []

    def take_bandwidth(found: re.Match[str]) -> str:
        number = float(re.sub("[,p]", ".", found[2] or "1"))
        hz = number * _PREFIXES[(found[3] or "")[:1]]
        is_told = bool(found[1]) or not found[2]
        if not is_told and hz >= _LEAST_CARRIER_HZ:
            return " "
        is_split = found[2] and _SPLIT_NUMBER.search(found.string, 0, found.start(2))
        bandwidths_hz.append(
            hz if hz and not is_split and (is_told or hz <= _WIDEST_HZ) else math.nan
        )
        return _TAKEN

    rest = _BANDWIDTH.sub(take_bandwidth, rest)
    offset_db, bandwidth_hz = (
        found[-1] if found else None for found in (offsets_db, bandwidths_hz)
    )
    is_twofold = len(set(offsets_db)) > 1 or len(set(bandwidths_hz)) > 1
    return LevelUnit(offset_db, bool(areas), bandwidth_hz, rest, is_twofold)


def level_offset_db(text: str, unit: str) -> float | None:
    """What to add to numbers in the unit that `text` states. None if that cannot become `unit`.

    The spectrum is taken as flat. A power and a density never become each other.
    """
    stated, wanted = level_unit(text), level_unit(unit)
    if _NOT_CONVERTED.search(stated.name) or (stated.is_flux and not wanted.is_flux):
        return None
    # A quotient in which no part is known is some other quantity, or in another script.
    if "/" in stated.name and not stated.is_stated():
        return None
    offset_db = (stated.offset_db or 0) - (wanted.offset_db or 0)
    if stated.bandwidth_hz is not None:
        if wanted.bandwidth_hz is None or math.isnan(stated.bandwidth_hz):
            return None
        return offset_db + 10 * math.log10(wanted.bandwidth_hz / stated.bandwidth_hz)
    if wanted.bandwidth_hz is not None:
        return None if stated.is_stated() else 0.0
    is_density = _SPECTRAL.search(stated.name) or ("densit" in stated.name and not wanted.is_flux)
    return None if is_density else offset_db


def usual_spellings(unit: str) -> str:
    """For a message that says what a column of this unit takes."""
    wanted = level_unit(unit)
    if wanted.is_flux:
        return "dBW/m² or dBm/m², with any bandwidth written as in dBW/m²/4kHz"
    if wanted.bandwidth_hz is not None:
        return "dBW or dBm with its bandwidth, as in dBW/Hz or dBW/4kHz"
    return "dBW or dBm"
