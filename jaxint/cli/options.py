"""The values of options that name a key."""

import math

from jaxint.parameters.errors import Fault, InputError

_MOST_VALUES = 10_000


def bounds_in(text: str) -> tuple[str, tuple[float | None, float | None]]:
    fault = Fault(f"--bounds {text}", "expected KEY=LEAST:MOST; either number may be left out.")
    key, _, pair = text.partition("=")
    if pair.count(":") != 1:
        raise InputError(fault)
    least, most = (_number(end, fault) if end.strip() else None for end in pair.split(":"))
    return key.strip(), (least, most)


def values_in(text: str) -> tuple[str, list[float]]:
    fault = Fault(f"--vary {text}", "expected KEY=START:STOP:COUNT or KEY=A,B,C.")
    key, _, values = text.partition("=")
    if values.count(":") != 2:
        return key.strip(), [_number(each, fault) for each in values.split(",")]
    start, stop, count = (_number(each, fault) for each in values.split(":"))
    if not (count.is_integer() and 2 <= count <= _MOST_VALUES):
        raise InputError(Fault(fault.place, f"COUNT must be a whole number in 2..{_MOST_VALUES}."))
    return key.strip(), [start + (stop - start) * step / (count - 1) for step in range(int(count))]


def _number(text: str, fault: Fault) -> float:
    try:
        number = float(text)
    except ValueError:
        raise InputError(fault) from None
    if math.isnan(number):
        raise InputError(fault)
    return number
