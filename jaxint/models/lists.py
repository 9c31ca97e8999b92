"""Scenarios whose receiver may be a list of receivers, each with a verdict of its own."""

import abc
import operator
from collections.abc import Callable, Iterator
from typing import Any, ClassVar, NamedTuple, Self

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxint.backend.engine import map_in_blocks
from jaxint.backend.loops import padded_length
from jaxint.models.curves import Curve, LimitPoint
from jaxint.models.file_kinds import EntryTable, FileKinds
from jaxint.models.scenario import Scenario
from jaxint.numerics.elementary import highest
from jaxint.parameters import reading
from jaxint.parameters.errors import Fault, InputError
from jaxint.parameters.rebuilding import with_fields
from jaxint.parameters.records import Record, keys_of, labels
from jaxint.parameters.rules import Number, SiteNames

# As many as a table may have rows.
_MOST_ENTRIES = 5_000_000


class Entries(Record):
    """Each of its numbers, and of its antenna's, may be a list, with a value for each entry."""

    file_kinds: ClassVar[FileKinds] = (EntryTable(),)

    names: tuple[str, ...] | None = labels(
        meaning="The name of each entry of a list.", rule=SiteNames
    )

    @classmethod
    def from_frame(cls, frame: Any, **keys: Any) -> Self:
        """Take the list from a data frame, whose columns are recognised as those of a file are.

        Args:
            frame: A pandas DataFrame with a row for each entry.
            **keys: Further keys, such as `lat_column` to name the column of latitudes.

        Returns:
            The checked record.
        """
        return reading.reader().record_from_frame(cls, frame, keys)

    def columns(self) -> dict[str, Any]:
        """The keys that have a value for each entry, with those of its antenna as dotted keys."""
        columns: dict[str, Any] = {}
        for key, field in keys_of(type(self)).items():
            value = getattr(self, key)
            if isinstance(value, Record):
                columns |= {f"{key}.{name}": row for name, row in value._by_entry().items()}
            elif isinstance(field.metadata["rule"], Number) and np.ndim(value):
                columns[key] = value
        return columns

    def count(self) -> int:
        """0 unless it is a list."""
        return next(map(len, self.columns().values()), 0)

    def _stray_lists(self) -> Iterator[Fault]:
        yield from ()

    def _structure_faults(self) -> Iterator[Fault]:
        if columns := self.columns():
            yield from _length_faults(columns | ({"names": self.names} if self.names else {}))
        if (count := self.count()) > _MOST_ENTRIES:
            yield Fault("", f"its {count:,} entries are over the limit of {_MOST_ENTRIES:,}.")


class WorstCurve(NamedTuple):
    """At each level, the highest of several curves. `stacked` holds them along its first axis."""

    stacked: Any

    def exceedance(self, levels_db: Array) -> Array:
        return highest(jax.vmap(lambda curve: curve.exceedance(levels_db))(self.stacked))

    def span_db(self) -> tuple[Array, Array]:
        lowest_db, highest_db = jax.vmap(lambda curve: curve.span_db())(self.stacked)
        return lowest_db.min(), highest(highest_db)

    def ceiling_percent(self) -> Array:
        return highest(jax.vmap(lambda curve: curve.ceiling_percent())(self.stacked))


class ListScenario(Scenario):
    """As a list, its curve and each of its margins are the worst among its entries."""

    listed_key: ClassVar[str]

    @abc.abstractmethod
    def entry_curve(self, index: Array | int) -> Curve:
        """`curve_in_sweep`, for a scenario that is no list."""

    def entries(self) -> Entries:
        return getattr(self, self.listed_key)

    def entry_names(self) -> list[str]:
        """As given, or else each entry's position."""
        entries = self.entries()
        given = entries.names or ("",) * entries.count()
        return [name or str(index) for index, name in enumerate(given[: entries.count()])]

    def _stray_lists(self) -> Iterator[Fault]:
        if not self.entries().count():
            for fault in super()._stray_lists():
                cause = f"expected one number, since [{self.listed_key}] is no list."
                yield Fault(fault.place, cause) if fault.place.startswith("limits.") else fault
            return
        yield from (f for f in super()._stray_lists() if not f.place.startswith("limits."))
        yield from _length_faults({self.listed_key: range(self.entries().count())} | self._limits())

    def _limits(self) -> dict[str, Any]:
        return {
            f"limits.{index}.{key}": values
            for index, limit in enumerate(self.limits)
            for key, values in limit._by_entry().items()
        }

    def _columns(self) -> dict[str, Any]:
        return self.entries().columns() | self._limits()

    def with_entry(self, values: dict[str, Any]) -> Self:
        """With new values, unchecked, for the entries' `columns` and for keys of `limits`."""
        entries, limits = self.entries(), list(self.limits)
        for key, value in values.items():
            match key.split("."):
                case ["limits", index, name]:
                    limits[int(index)] = with_fields(limits[int(index)], **{name: value})
                case [child, _] if isinstance(value, Record):
                    entries = with_fields(entries, **{child: value})
                case [child, name]:
                    changed = with_fields(getattr(entries, child), **{name: value})
                    entries = with_fields(entries, **{child: changed})
                case _:
                    entries = with_fields(entries, **{key: value})
        return with_fields(self, limits=tuple(limits), **{self.listed_key: entries})

    def entry(self, index: int) -> Self:
        """One entry as a scenario that is no list. It keeps its name if the record has that key."""
        names, values = self.entries().names, self._columns()
        values = {key: column[index] for key, column in values.items()} | {"names": None}
        if names and "name" in keys_of(type(self.entries())):
            values["name"] = names[index] or None
        return self.with_entry(values)

    def entry_at(self, index: Array) -> Self:
        """`entry` for a traced index, which can pick numbers but no pattern."""
        columns = self._columns()
        if any(isinstance(values, tuple) for values in columns.values()):
            cause = "this search needs one pattern for all entries; only its numbers may differ."
            raise InputError(Fault(f"{self.listed_key}.antenna", cause))
        picked = {key: jnp.asarray(values)[index] for key, values in columns.items()}
        return self.with_entry(picked | {"names": None})

    def split_entries(self) -> list[Self]:
        """Every `entry`; or the scenario itself, if it is no list."""
        return [self.entry(index) for index in range(self.entries().count())] or [self]

    def map_entries(
        self, function: Callable[..., Any], *more: Any, batch_size: int | None = 4096
    ) -> Any:
        """`function(scenario, *more)`; for a list, of each entry, along a new first axis.

        With `batch_size=None`, the batch engine takes as many at a time as the memory suits.
        """
        if not self.entries().count():
            return function(self, *more)

        def of_one(row: tuple[Any, ...]) -> Any:
            return function(self.with_entry(row[0] | {"names": None}), *row[1:])

        def of_batch(rows: Any) -> Any:
            if batch_size is None:
                return map_in_blocks(of_one, rows)
            if len(jax.tree.leaves(rows)[0]) <= batch_size:
                return jax.vmap(of_one)(rows)
            return jax.lax.map(of_one, rows, batch_size=batch_size)

        columns = self._columns()
        records = {key: columns.pop(key) for key in [*columns] if isinstance(columns[key], tuple)}
        rows = jax.tree.map(jnp.asarray, (columns, *more))
        return _by_form(of_batch, records, rows, self.listed_key) if records else of_batch(rows)

    def padded(self) -> Self:
        """With copies of the last entry. They cost as much as any, so long lists gain few."""
        if not (count := self.entries().count()):
            return self
        step = max(self._least_padding(), padded_length(count, least=1) // 8)
        return self.with_rows(np.minimum(np.arange(-(-count // step) * step), count - 1))

    def parts(self, most: int) -> list[Self]:
        """The list, cut into equal ones that share a program. Copies of its end fill the last."""
        count, columns = self.entries().count(), self._columns().values()
        if not count or any(isinstance(values, tuple) for values in columns):
            return [self]
        length = -(-count // most)
        starts = range(0, count, length)
        return [self.with_rows(np.minimum(at + np.arange(length), count - 1)) for at in starts]

    def with_rows(self, rows: np.ndarray) -> Self:
        """The list of these entries, without their names. The values must be concrete."""
        columns = {
            key: tuple(values[row] for row in rows)
            if isinstance(values, tuple)
            else np.asarray(values)[rows]
            for key, values in self._columns().items()
        }
        return self.with_entry(columns | {"names": None})

    def _least_padding(self) -> int:
        return 4

    def curve(self) -> Curve:
        return self.curve_in_sweep(0)

    def curve_in_sweep(self, index: Array | int) -> Curve:
        found = self.map_entries(lambda entry: entry.entry_curve(index), batch_size=None)
        return WorstCurve(found) if self.entries().count() else found

    def limit_points(self) -> list[LimitPoint]:
        return self.map_entries(Scenario.limit_points)


def entry_count(scenario: Scenario) -> int:
    """0 for a scenario, of any model, that is no list."""
    return scenario.entries().count() if isinstance(scenario, ListScenario) else 0


def for_each_entry(scenario: Scenario, function: Callable[..., Any], *more: Any) -> Any:
    """`map_entries`, for a scenario of any model."""
    if isinstance(scenario, ListScenario):
        return scenario.map_entries(function, *more)
    return function(scenario, *more)


def _length_faults(columns: dict[str, Any]) -> Iterator[Fault]:
    (first, count), *others = ((key, len(values)) for key, values in columns.items())
    for key, length in others:
        if length != count:
            yield Fault(key, f"{length} entries, but {first} has {count}.")


def _by_form(
    of_batch: Callable[[Any], Any], records: dict[str, tuple[Record, ...]], rows: Any, place: str
) -> Any:
    """Entries whose `records` have one form, such as one pattern, make one batch."""
    by_entry = [dict(zip(records, row, strict=True)) for row in zip(*records.values(), strict=True)]
    groups: dict[Any, list[int]] = {}
    for index, entry in enumerate(by_entry):
        leaves, structure = jax.tree.flatten(entry)
        groups.setdefault((structure, *map(jnp.shape, leaves)), []).append(index)
    found = []
    for members in groups.values():
        stacked = jax.tree.map(lambda *leaves: jnp.stack(leaves), *(by_entry[i] for i in members))
        columns, *more = jax.tree.map(operator.itemgetter(np.array(members)), rows)
        found.append(of_batch((columns | stacked, *more)))
    forms = {
        (jax.tree.structure(part), *(leaf.shape[1:] for leaf in jax.tree.leaves(part)))
        for part in found
    }
    if len(forms) > 1:
        cause = "this method cannot take these patterns in one list. Make a list for each pattern."
        raise InputError(Fault(f"{place}.antenna", cause))
    order = np.argsort(np.concatenate([*groups.values()]))
    return jax.tree.map(lambda *parts: jnp.concatenate(parts)[order], *found)
