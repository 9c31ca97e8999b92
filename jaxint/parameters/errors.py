"""What is wrong with an input, and where."""

import contextlib
import difflib
import re
import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextvars import ContextVar
from dataclasses import dataclass, replace

_MOST_FAULTS_SHOWN = 20
_MOST_CHOICES_SHOWN = 30


@dataclass(frozen=True)
class Fault:
    """A cause and its place: a dotted key, or a file and row. `entry` indexes a list value."""

    place: str
    cause: str
    entry: int | None = None

    def under(self, prefix: str) -> "Fault":
        return replace(self, place=join_keys(prefix, self.place))

    def __str__(self) -> str:
        place = self.place if self.entry is None else f"{self.place}, entry {self.entry}"
        return f"{place}: {self.cause}" if place else self.cause


def for_each_cause(by_entry: Iterable[Sequence[Fault]]) -> Iterator[Fault]:
    """From the faults of each entry of a list, one for each key and cause, at its first entry.

    Causes that differ only in their figures count as one.
    """
    groups: dict[tuple[str, str], dict[int, Fault]] = {}
    count = 0
    for count, faults in enumerate(by_entry, 1):
        for fault in faults:
            words = re.sub(r"-?\d[\d.,e+-]*", "", fault.cause)
            groups.setdefault((fault.place, words), {}).setdefault(count - 1, fault)
    for group in groups.values():
        (entry, first), *others = group.items()
        if len(group) == count and len(set(group.values())) == 1:
            yield first
        else:
            more = (
                f" The same goes for {len(others):,} more of {count:,} entries." if others else ""
            )
            yield Fault(first.place, first.cause + more, entry)


class InputError(ValueError):
    """Bad input. The message has a line for each fault, naming its place and its cause.

    Attributes:
        faults: Each fault's `place` (a dotted key, or a file and row) and `cause`.
    """

    def __init__(self, *faults: Fault) -> None:
        super().__init__(*faults)
        self.faults = faults

    def __str__(self) -> str:
        lines = [str(fault) for fault in self.faults[:_MOST_FAULTS_SHOWN]]
        if len(self.faults) > len(lines):
            lines.append(f"... and {len(self.faults) - len(lines)} more faults.")
        return "\n".join(lines)


class InputWarning(UserWarning):
    """Input that can be evaluated, but may not be what was meant."""


_gathered: ContextVar[list[Fault] | None] = ContextVar("gathered", default=None)


@contextlib.contextmanager
def gathering_warnings() -> Iterator[list[Fault]]:
    """A list of all that `warn` is given meanwhile, whatever the warning filters do with it."""
    faults: list[Fault] = []
    token = _gathered.set(faults)
    try:
        yield faults
    finally:
        _gathered.reset(token)


def warn(place: str, cause: str) -> None:
    if (gathered := _gathered.get()) is not None:
        gathered.append(Fault(place, cause))
    warnings.warn(InputWarning(Fault(place, cause)), stacklevel=3)


def listed(items: Sequence[object], most: int = 10) -> str:
    more = f" and {len(items) - most:,} more" if len(items) > most else ""
    return ", ".join(map(str, items[:most])) + more


def join_keys(*keys: str | int) -> str:
    return ".".join(str(key) for key in keys if key != "")


def suggest(word: str, known: Iterable[str]) -> str:
    """A sentence that offers the nearest known word, or else lists them all."""
    known = list(known)
    by_lower_case = {name.lower(): name for name in known}
    if nearest := difflib.get_close_matches(word.lower(), by_lower_case, n=1):
        return f'Did you mean "{by_lower_case[nearest[0]]}"?'
    more = ", ..." if len(known) > _MOST_CHOICES_SHOWN else ""
    return f"Choose from: {', '.join(known[:_MOST_CHOICES_SHOWN])}{more}."
