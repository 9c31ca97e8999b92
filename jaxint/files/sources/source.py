"""What one table of keys describes, once the files that it names are read."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from jaxint.files.inputs import Inputs
from jaxint.files.tables.reading import read_table
from jaxint.files.tables.table import FILE_KEYS, Column, Table
from jaxint.files.typed import with_numbers
from jaxint.parameters.errors import Fault, InputError, join_keys, warn
from jaxint.parameters.records import Record
from jaxint.parameters.rules import Number, Rule, Whole


@dataclass(frozen=True)
class Source:
    """`own_keys` are no fields of `kind`; they give the fields in `filled` their `values`.

    `inner` holds tables of keys that take the place of those given. `limits` holds columns for the
    scenario's limits, by dotted key.
    """

    kind: type[Record]
    own_keys: tuple[str, ...] = ()
    filled: tuple[str, ...] = ()
    values: dict[str, Any] = field(default_factory=dict)
    table: Table | None = None
    faults: tuple[Fault, ...] = ()
    inner: dict[str, Any] = field(default_factory=dict)
    limits: dict[str, Any] = field(default_factory=dict)


class Asked(NamedTuple):
    """A table of `keys`, at the dotted `place` in a scenario."""

    kind: type[Record]
    keys: Mapping[str, Any]
    inputs: Inputs
    place: str

    def path(self, key: str = "file") -> Path:
        return self.inputs.find(self.keys[key], join_keys(self.place, key))

    def value(self, key: str, rule: Rule, default: Any) -> Any:
        """Of a key that is no field, checked."""
        if key not in self.keys:
            return default
        value = self.keys[key]
        if isinstance(rule, Number | Whole):
            value = with_numbers(join_keys(self.place, key), value)
        value = rule.convert(value)
        if faults := [fault.under(join_keys(self.place, key)) for fault in rule.faults(value)]:
            raise InputError(*faults)
        return value

    def read(self, columns: Mapping[str, Column]) -> Table:
        return read_table(self.path(), columns, self.keys)

    def read_whole(self, columns: Mapping[str, Column]) -> Table:
        """For a table whose every column may matter."""
        table = self.read(columns)
        name_unread(table, table.unused)
        return table

    def beside(self, place: str) -> "Asked":
        """Another table of the scenario's keys; for "", the scenario's own."""
        keys = self.inputs.keys.get(place) if place else self.inputs.keys
        return self._replace(keys=keys if isinstance(keys, Mapping) else {}, place=place)

    def filled_by(
        self, read: Callable[[], Table | dict[str, Any]], own_keys: tuple[str, ...], *usual: str
    ) -> Source:
        """Faults are kept, not raised. The `usual` fields are then not also reported missing."""
        try:
            found = read()
        except InputError as error:
            unseen = tuple(key for key in usual if key not in self.keys)
            return Source(self.kind, own_keys, unseen, faults=error.faults)
        table, values = (found, found.values) if isinstance(found, Table) else (None, found)
        return Source(self.kind, own_keys, tuple(values), values, table)

    def from_table(
        self,
        columns: Mapping[str, Column],
        read: Callable[[], Table | dict[str, Any]] | None = None,
        *more_keys: str,
    ) -> Source:
        own_keys = (
            *FILE_KEYS,
            *(key for column in columns.values() for key in column.own_keys()),
            *more_keys,
        )
        required = (name for name, column in columns.items() if column.is_required)
        return self.filled_by(read or (lambda: self.read(columns)), own_keys, *required)


def name_unread(table: Table, headings: Iterable[str], advice: str = "") -> None:
    if quoted := [f'"{heading:.60}"' for heading in dict.fromkeys(headings)]:
        which = "this column is" if len(quoted) == 1 else "these columns are"
        warn(str(table.path), f"{which} not read: {', '.join(quoted)}. {advice}".strip())


def integrate_density(table: Table, name: str, bandwidth_hz: Any, bandwidth_key: str) -> None:
    """Turns a column that is a density into the power in a bandwidth, for a flat spectrum."""
    if name not in table.bandwidths_hz:
        return
    if bandwidth_hz is None or np.any(bandwidth_hz <= 0):
        cause = f'"{table.headings[name]}" is a density, so it needs a positive {bandwidth_key}.'
        raise InputError(Fault(str(table.path), cause))
    table.values[name] += 10 * np.log10(bandwidth_hz / table.bandwidths_hz.pop(name))
