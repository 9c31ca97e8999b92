"""The values of options, checked before JAX is imported."""

import math
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

from cyclopts import Parameter

from jaxint.files.typed import with_numbers
from jaxint.parameters.errors import Fault, InputError

_MOST_STEPS = 1e15

Settings = Annotated[list[str] | None, Parameter(name="--set")]


def bounds_in(text: str) -> tuple[str, tuple[float | None, float | None]]:
    fault = Fault(f"--bounds {text}", "expected KEY=LEAST:MOST; either number may be left out.")
    key, _, pair = text.partition("=")
    if pair.count(":") != 1:
        raise InputError(fault)
    least, most = (_number(key, end, fault) if end.strip() else None for end in pair.split(":"))
    return key.strip(), (least, most)


@dataclass(frozen=True)
class EvenValues:
    """Evenly spaced values that take no memory until their number has been checked."""

    start: float
    stop: float
    count: int
    is_logarithmic: bool = False

    def __len__(self) -> int:
        return self.count

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Any:
        import numpy as np

        if self.is_logarithmic:
            # Rounding makes 1:1000:4:log hold 10 and 100 themselves.
            return np.char.mod("%.14g", np.geomspace(self.start, self.stop, self.count)).astype(
                float
            )
        # Rounding makes 0:1:11 hold 0.3 itself, which a user can then select.
        size = max(abs(self.start), abs(self.stop), 1e-200)
        digits = 14 - math.floor(math.log10(size))
        return np.linspace(self.start, self.stop, self.count).round(digits)


def values_in(text: str) -> tuple[str, EvenValues | list[float | str]]:
    """A listed value that is no number stays text, for the key's own rule to judge."""
    fault = Fault(
        f"--vary {text}",
        "expected KEY=START:STOP:COUNT or KEY=A,B,C. Add :log to COUNT for even ratios.",
    )
    key, _, values = text.partition("=")
    if ":" not in values and key.strip() and all(text.strip() for text in values.split(",")):
        return key.strip(), [_number_or_text(key, text) for text in values.split(",")]
    head, _, last = values.rpartition(":")
    if is_logarithmic := last.strip().lower() == "log":
        values = head
    if values.count(":") != 2:
        raise InputError(fault)
    start, stop, count = (_number(key, text, fault) for text in values.split(":"))
    if not math.isfinite(stop - start):
        raise InputError(Fault(fault.place, "START and STOP must be finite."))
    if not (count.is_integer() and 2 <= count <= _MOST_STEPS):
        raise InputError(Fault(fault.place, f"COUNT must be a whole number in 2..{_MOST_STEPS:g}."))
    if is_logarithmic and not (min(start, stop) > 0 or max(start, stop) < 0):
        raise InputError(Fault(fault.place, "with :log, START and STOP must be on one side of 0."))
    return key.strip(), EvenValues(start, stop, int(count), is_logarithmic)


def _number_or_text(key: str, text: str) -> float | str:
    """An angle may have a hemisphere, as in 67W."""
    text = text.strip()
    value: float | str = with_numbers(key.strip(), text)
    if isinstance(value, str) and key.strip().rstrip(".*0123456789").endswith("_deg"):
        value = with_numbers(key.strip(), text.strip("\"'"))
    return value.strip("\"'") if isinstance(value, str) else value


def _number(key: str, text: str, fault: Fault) -> float:
    number = _number_or_text(key, text)
    if isinstance(number, str) or math.isnan(number):
        raise InputError(fault)
    return number


def check_hiding(hide_sites: bool, *outputs: Path | None) -> None:
    if hide_sites and not any(outputs):
        raise InputError(Fault("--hide-sites", "it applies only to --report and --plot."))
