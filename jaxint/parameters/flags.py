"""A key that is true or false, held as 1 or 0 so that it can differ within a list or a batch."""

from collections.abc import Iterator
from dataclasses import MISSING, dataclass
from typing import Any

import numpy as np

from jaxint.backend.tracing import is_traced
from jaxint.parameters.errors import Fault
from jaxint.parameters.records import _field
from jaxint.parameters.rules import Number, Plausible

FLAG_WORDS = {"yes": 1, "no": 0, "true": 1, "false": 0, "y": 1, "n": 0, "1": 1, "0": 0}


@dataclass(frozen=True)
class Flag(Number):
    def convert(self, value: Any) -> Any:
        if isinstance(value, list | tuple):
            value = [float(entry) if isinstance(entry, bool) else entry for entry in value]
        elif isinstance(value, bool) or getattr(value, "dtype", None) == np.bool_:
            value = value * 1.0
        return super().convert(value)

    def faults(self, value: Any) -> Iterator[Fault]:
        if any(super().faults(value)) or not (is_traced(value) or np.isin(value, (0, 1)).all()):
            yield Fault("", f"expected true or false, not {value!s:.60}.")


def flag(default: Any = MISSING, *, meaning: str = "") -> Any:
    """Declare a key that is true or false, or a list of such values, and is held as 1.0 or 0.0.

    Args:
        default: Its value where it is left out. Without one the key is required.
        meaning: What it means when true, in one sentence.
    """
    rule = Flag(at_least=0, at_most=1, is_list=True, may_be_single=True, plausible=Plausible())
    return _field(rule, default=default, meaning=meaning)
