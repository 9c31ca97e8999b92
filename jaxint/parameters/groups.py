"""A key that names a group, such as a beam. Unlike a label, it shapes the program."""

from collections.abc import Iterator
from dataclasses import MISSING, dataclass
from typing import Any

import numpy as np

from jaxint.parameters.errors import Fault
from jaxint.parameters.records import _field
from jaxint.parameters.rules import Text


@dataclass(frozen=True)
class GroupName:
    """Text or a whole number; with `may_be_list`, also a list of them."""

    may_be_list: bool = False

    def convert(self, value: Any) -> Any:
        value = value.tolist() if isinstance(value, np.ndarray | np.generic) else value
        if isinstance(value, list | tuple):
            return tuple(map(GroupName().convert, value)) if self.may_be_list else value
        return str(value) if type(value) is int else value.strip() if type(value) is str else value

    def faults(self, value: Any) -> Iterator[Fault]:
        is_list = self.may_be_list and isinstance(value, tuple)
        names = value if is_list else (value,)
        is_text = all(isinstance(name, str) for name in names)
        for name in dict.fromkeys(names) if is_text else names:
            causes = [fault.cause for fault in Text().faults(name)]
            if causes := causes or ["the name is blank."] * (not name):
                yield Fault("", causes[0], names.index(name) if is_list else None)
                return


def group_name(default: Any = MISSING, *, meaning: str, may_be_list: bool = False) -> Any:
    return _field(GroupName(may_be_list), static=True, default=default, meaning=meaning)
