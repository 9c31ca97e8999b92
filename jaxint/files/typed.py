"""TOML and single values, as people type and paste them."""

import re
import tomllib
from typing import Any

from jaxint.files.limits import MOST_DEPTH
from jaxint.files.tables.angles import angle_in
from jaxint.parameters.errors import Fault, InputError

_WINDOWS_PATH = re.compile(r'\b(?:file|log) *+= *+"[^"\n]{1,4096}+"')
# tomllib's time grows as the square of a key's parts, and Python cannot print a huge integer.
_EXCESS = re.compile(
    rf"""(?:\.[ \t]*+(?:[\w-]++|"[^"\n]*+"|'[^'\n]*+')[ \t]*+){{{MOST_DEPTH}}}"""
    r"|\b0[xob][\da-fA-F_]{1000}"
)
_PASTED = re.compile(
    r"""(?P<kept>"(?:[^"\\\n]|\\.)*+"?|'[^'\n]*+'?|#[^\n]*+)"""
    r"|[“”„](?P<double>[^“”„\n]*+)[“”]|[‘’](?P<single>[^‘’\n]*+)[‘’]"
    r"|(?<![\w.])(?P<angle>\d[\d.]{0,20}+ ?°? ?[NSEW])(?![\w+-])"
    r"|[^\x00-\x7f]"
)
_TYPOGRAPHY = str.maketrans(
    dict.fromkeys("\xa0\u2007\u2009\u202f\u3000", " ")
    | dict.fromkeys("\N{MINUS SIGN}\N{EN DASH}", "-")
    | dict.fromkeys("\N{ZERO WIDTH SPACE}\u200e\u200f", "")
)
_AXES = {"lat": "lat|latitudes?", "lon": "lon|longitudes?"}
_HEMISPHERES = {"lat": "a latitude is N or S", "lon": "a longitude is E or W"}


def parsed_toml(text: str, place: str) -> dict[str, Any]:
    """Also with Windows paths, a word processor's spaces and quotes, and a bare 67W."""
    excess = Fault(place, "not valid TOML: it is nested too deeply, or a number is too long.")
    if _EXCESS.search(text):
        raise InputError(excess)
    text = _WINDOWS_PATH.sub(_with_slashes, text)
    try:
        try:
            return tomllib.loads(text)
        except tomllib.TOMLDecodeError:
            text = _WINDOWS_PATH.sub(_with_slashes, _PASTED.sub(_retyped, text))
            return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        cause = f"not valid TOML: {error}.{_hint(text, str(error))}"
        raise InputError(Fault(place, cause)) from None
    except (RecursionError, ValueError):
        raise InputError(excess) from None


def _with_slashes(found: re.Match[str]) -> str:
    """TOML would take the backslashes of a pasted path for escapes."""
    is_escaped = re.fullmatch(r"([^\\]|\\\\|\\u[0-9a-fA-F]{4})*", found[0])
    return found[0] if is_escaped else found[0].replace("\\", "/")


def _retyped(found: re.Match[str]) -> str:
    if found.lastgroup is None:
        return found[0].translate(_TYPOGRAPHY)
    return found[0] if found.lastgroup == "kept" else f'"{found[found.lastgroup]}"'


def _hint(text: str, error: str) -> str:
    if not (at := re.search(r"\(at line (\d+), column \d+\)$", error)):
        return ""
    line = text.split("\n")[int(at[1]) - 1].strip()[:100]
    hint = ""
    if re.search(r"= *[+-]?\d+,\d", line):
        hint = " Write decimals with a point."
    elif re.search(r"= *(?!true|false|inf|nan)[^\W\d]", line):
        hint = " Put text in quotation marks."
    return f" The line is `{line}`.{hint}"


def value_in(text: str, place: str) -> Any:
    """A TOML value; or a number as people type it, such as .5; or else the text itself."""
    if _EXCESS.search(text) or "[" * MOST_DEPTH in text:
        raise InputError(Fault(place, "it is nested too deeply, or a number is too long."))
    try:
        return parsed_toml(f"value = {text}", place)["value"]
    except InputError:
        return _float_or_text(text)


def with_numbers(key: str, value: Any) -> Any:
    """A number in quotation marks, or an angle such as "67W", as a float; in a list too.

    `key` may be dotted. Any other value is left for the key's own rule to judge. Raises
    `InputError` for a hemisphere that does not suit the key.
    """
    if isinstance(value, list | tuple) and any(isinstance(entry, str) for entry in value):
        return [_number(key, entry) if isinstance(entry, str) else entry for entry in value]
    return _number(key, value) if isinstance(value, str) else value


def _number(key: str, text: str) -> float | str:
    name = key.rstrip(".*0123456789").rpartition(".")[2]
    if isinstance(number := _float_or_text(text), float) or not name.endswith("_deg"):
        return number
    axis = next((a for a, words in _AXES.items() if re.search(f"(^|_)({words})_deg$", name)), "")
    plain = text.translate(_TYPOGRAPHY).strip()
    angle = angle_in(plain, axis or "lat") or angle_in(plain, "lat") or angle_in(plain, "lon")
    # Without a letter or a degree sign, 10-20 or 1,5 may be meant as two numbers.
    if angle is None or not (angle.letter or "°" in plain):
        return text
    if angle.letter and (angle.letter == "O" or not (axis and angle_in(plain, axis))):
        cause = _HEMISPHERES.get(axis, "only a latitude or a longitude has a hemisphere")
        raise InputError(Fault(key, f'"{text}" is marked {angle.letter}, but {cause}.'))
    return angle.degrees


def _float_or_text(text: str) -> float | str:
    try:
        return float(text.translate(_TYPOGRAPHY))
    except ValueError:
        return text
