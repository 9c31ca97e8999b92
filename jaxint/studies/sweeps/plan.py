"""Which scenarios a sweep holds, and in what order they are worked."""

import functools
import itertools
import math
from collections.abc import Callable, Iterator, Sequence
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


class Chunk(NamedTuple):
    """A box of the grid. `axes` has its rows along each axis, and their parts of an index.

    `places` is shaped as the box, and is -1 where a scenario is padding or is done already.
    """

    places: np.ndarray
    axes: tuple[Batch, ...]

    def wanted(self, outcome: dict[str, np.ndarray]) -> tuple[np.ndarray, dict[str, np.ndarray]]:
        """The places that count, and their rows of an outcome that is shaped as the box."""
        is_wanted = self.places >= 0
        return self.places[is_wanted], {name: rows[is_wanted] for name, rows in outcome.items()}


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

    def batches(self, variant: Variant, size: int) -> Iterator[Batch]:
        """Of `size` scenarios each, but for the last."""
        for start in range(0, variant.size(), size):
            flat = np.arange(start, min(start + size, variant.size()))
            places = np.unravel_index(flat, tuple(map(len, variant.entries)))
            entries = [indices[at] for indices, at in zip(variant.entries, places, strict=True)]
            yield self.batch(np.ravel_multi_index(entries, self.shape()))

    def chunks(
        self, variant: Variant, most: int, is_shift: Sequence[bool], is_done: np.ndarray
    ) -> Iterator[Chunk]:
        """Boxes of one shape, of at most `most` scenarios, without those that are done.

        Axes that only shift the curve are the last to be cut, since their scenarios share the most.
        """
        cuts = {}
        for at in sorted(range(len(self.axes)), key=lambda at: (is_shift[at], at), reverse=True):
            entries = variant.entries[at]
            parts = math.ceil(len(entries) / max(most, 1))
            length = math.ceil(len(entries) / parts)
            cuts[at] = np.pad(entries, (0, -len(entries) % length), constant_values=-1)
            cuts[at], most = cuts[at].reshape(-1, length), most // length
        for box in itertools.product(*(cuts[at] for at in sorted(cuts))):
            filled = [np.where(entries < 0, entries[0], entries) for entries in box]
            places: Any = np.ravel_multi_index(np.ix_(*filled), self.shape())
            is_padding = functools.reduce(np.minimum, np.ix_(*box)) < 0
            if (places := np.where(is_padding | is_done[places], -1, places)).max() >= 0:
                yield Chunk(places, tuple(map(self.rows_along, range(len(box)), filled)))

    def rows_along(self, at: int, entries: Any) -> Batch:
        numbers = {key: column[entries] for key, column in self.axes[at].numbers.items()}
        return Batch(np.uint32(entries * math.prod(self.shape()[at + 1 :])), numbers)

    def rows_at(self, index: Any) -> tuple[Batch, ...]:
        """One scenario's row along each axis."""
        entries = np.unravel_index(index, self.shape())
        return tuple(map(self.rows_along, range(len(entries)), entries))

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
