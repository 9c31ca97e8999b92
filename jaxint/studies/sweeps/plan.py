"""Which scenarios a sweep holds, and in what order they are worked."""

import itertools
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple, TypeAlias

import numpy as np

Shaping: TypeAlias = tuple[tuple[str, Any], ...]
ROW = "row"
_MOST_CORNERS = 16


@dataclass(frozen=True)
class Axis:
    """A dimension of the result: one key's values, or a table's rows.

    `numbers` are batched. `shaping` holds names and counts, each of which is a program of its own.
    """

    name: str
    numbers: dict[str, np.ndarray]
    shaping: dict[str, np.ndarray]
    labels: dict[str, np.ndarray] = field(default_factory=dict)
    place_of: Callable[[int], str] | None = None

    def columns(self) -> dict[str, np.ndarray]:
        return self.numbers | self.shaping

    def __len__(self) -> int:
        return len(next(iter(self.columns().values())))

    def setting(self, entry: int) -> str:
        """An entry, in the user's terms."""
        if self.place_of:
            return self.place_of(entry)
        return ", ".join(f"{key} = {values[entry]}" for key, values in self.columns().items())

    def extremes(self, entries: np.ndarray) -> np.ndarray:
        """Those of `entries` at which a column is least or most."""
        columns = [column[entries] for column in self.numbers.values()]
        picked = [pick(column) for column in columns for pick in (np.argmin, np.argmax)]
        return entries[np.unique(picked) if picked else [0]]

    def groups(self) -> list[tuple[Shaping, np.ndarray]]:
        """The entries that share one program."""
        if not self.shaping:
            return [((), np.arange(len(self)))]
        entries: dict[Shaping, list[int]] = {}
        rows = zip(*(column.tolist() for column in self.shaping.values()), strict=True)
        for entry, row in enumerate(rows):
            entries.setdefault(tuple(zip(self.shaping, row, strict=True)), []).append(entry)
        return [(shaping, np.array(members)) for shaping, members in entries.items()]


class Batch(NamedTuple):
    """`places` are the scenarios' indices in the flattened result."""

    places: Any
    numbers: dict[str, np.ndarray]


class Variant(NamedTuple):
    """The scenarios that share one program: for each axis, the entries that they take."""

    shaping: Shaping
    entries: tuple[np.ndarray, ...]

    def size(self) -> int:
        return math.prod(map(len, self.entries))

    def setting(self) -> str:
        return ", ".join(f"{key} = {value}" for key, value in self.shaping)


@dataclass(frozen=True)
class Plan:
    """`keys` keeps the order in which the user gave them, since a later key wins an overlap."""

    axes: tuple[Axis, ...]
    keys: tuple[str, ...]

    def shape(self) -> tuple[int, ...]:
        return tuple(map(len, self.axes))

    def size(self) -> int:
        return math.prod(self.shape())

    def variants(self) -> list[Variant]:
        return [
            Variant(sum((shaping for shaping, _ in groups), ()), tuple(e for _, e in groups))
            for groups in itertools.product(*(axis.groups() for axis in self.axes))
        ]

    def batch(self, index: Any) -> Batch:
        """Or one scenario alone, for a single index."""
        entries = zip(self.axes, np.unravel_index(index, self.shape()), strict=True)
        numbers = {key: column[at] for axis, at in entries for key, column in axis.numbers.items()}
        return Batch(index, numbers)

    def batches(
        self, variant: Variant, size: int, is_done: np.ndarray | None = None
    ) -> Iterator[Batch]:
        """Of `size` scenarios each, but for the last. Those that are done are left out."""
        waiting = np.zeros(0, np.int64)
        for start in range(0, variant.size(), size):
            flat = np.arange(start, min(start + size, variant.size()))
            places = np.unravel_index(flat, tuple(map(len, variant.entries)))
            entries = [indices[at] for indices, at in zip(variant.entries, places, strict=True)]
            index = np.ravel_multi_index(entries, self.shape())
            waiting = np.append(waiting, index if is_done is None else index[~is_done[index]])
            if len(waiting) >= size:
                yield self.batch(waiting[:size])
                waiting = waiting[size:]
        if len(waiting):
            yield self.batch(waiting)

    def extremes(self, variant: Variant) -> list[Batch]:
        """The middle scenario, and a few in which each number is at its least or its most."""
        pairs = zip(self.axes, variant.entries, strict=True)
        ends = [axis.extremes(entries) for axis, entries in pairs]
        if math.prod(map(len, ends)) <= _MOST_CORNERS:
            corners = list(itertools.product(*ends))
        else:
            corners = list(zip(*(np.resize(e, max(map(len, ends))) for e in ends), strict=True))
        corners.append(tuple(entries[len(entries) // 2] for entries in variant.entries))
        return [self.batch(np.ravel_multi_index(corner, self.shape())) for corner in corners]

    def place_of(self, index: int) -> str:
        """A scenario, in the user's terms."""
        entries = zip(self.axes, np.unravel_index(index, self.shape()), strict=True)
        return ", ".join(axis.setting(int(at)) for axis, at in entries)
