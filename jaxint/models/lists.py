"""Scenarios whose receiver may be a list of receivers, each with a verdict of its own."""

import abc
from collections.abc import Callable, Iterator
from typing import Any, ClassVar, NamedTuple, Self

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxint.models.file_kinds import EntryTable, FileKinds
from jaxint.models.scenario import Curve, LimitPoint, Scenario
from jaxint.numerics.batching import padded_length
from jaxint.parameters import reading
from jaxint.parameters.errors import Fault
from jaxint.parameters.rebuilding import with_fields
from jaxint.parameters.records import Record, keys_of, labels, length_faults
from jaxint.parameters.rules import Number


class Entries(Record):
    """Each of its own numbers may be a list, with a value for each entry."""

    file_kinds: ClassVar[FileKinds] = (EntryTable(),)

    names: tuple[str, ...] | None = labels(meaning="The name of each entry of a list.")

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
        rules = {key: field.metadata["rule"] for key, field in keys_of(type(self)).items()}
        own = {key: getattr(self, key) for key, rule in rules.items() if isinstance(rule, Number)}
        return {key: values for key, values in own.items() if np.ndim(values)}

    def count(self) -> int:
        """0 unless it is a list."""
        return next(map(len, self.columns().values()), 0)

    def _structure_faults(self) -> Iterator[Fault]:
        if columns := self.columns():
            yield from length_faults(self, *columns, "names")


class WorstCurve(NamedTuple):
    """At each level, the highest of several curves. `each` holds them along its first axis."""

    each: Any

    def exceedance(self, levels_db: Array) -> Array:
        return jax.vmap(lambda own: own.exceedance(levels_db))(self.each).max(axis=0)

    def span_db(self) -> tuple[Array, Array]:
        lowest_db, highest_db = jax.vmap(lambda own: own.span_db())(self.each)
        return lowest_db.min(), highest_db.max()

    def ceiling_percent(self) -> Array:
        return jax.vmap(lambda own: own.ceiling_percent())(self.each).max()


class ListScenario(Scenario):
    """As a list, its curve and each of its margins are the worst among its entries."""

    listed_key: ClassVar[str]

    @abc.abstractmethod
    def entry_curve(self, index: Array | int) -> Curve:
        """`nth_curve`, for a scenario that is no list."""

    def entries(self) -> Entries:
        return getattr(self, self.listed_key)

    def with_entry(self, values: dict[str, Any]) -> Self:
        return eqx.tree_at(
            lambda own: [getattr(own.entries(), key) for key in values], self, [*values.values()]
        )

    def entry(self, index: int) -> Self:
        return self.with_entry({key: each[index] for key, each in self.entries().columns().items()})

    def map_entries(self, function: Callable[..., Any], *more: Any, batch_size: int = 4096) -> Any:
        """`function(scenario, *more)`; for a list, of each entry, along a new first axis."""
        if not (count := self.entries().count()):
            return function(self, *more)

        def of_one(row: tuple[Any, ...]) -> Any:
            return function(self.with_entry(row[0]), *row[1:])

        rows = jax.tree.map(jnp.asarray, (self.entries().columns(), *more))
        if count <= batch_size:
            return jax.vmap(of_one)(rows)
        return jax.lax.map(of_one, rows, batch_size=batch_size)

    def padded(self) -> Self:
        """With copies of the last entry. They cost as much as any, so long lists gain few."""
        if not (count := self.entries().count()):
            return self
        step = max(self._least_padding(), padded_length(count, least=1) // 8)
        rows = np.minimum(np.arange(-(-count // step) * step), count - 1)
        columns = {
            key: np.asarray(values)[rows] for key, values in self.entries().columns().items()
        }
        entries = with_fields(self.entries(), names=None, **columns)
        return with_fields(self, **{self.listed_key: entries})

    def _least_padding(self) -> int:
        return 4

    def curve(self) -> Curve:
        return self.nth_curve(0)

    def nth_curve(self, index: Array | int) -> Curve:
        found = self.map_entries(
            lambda own: own.entry_curve(index), batch_size=self._curve_batch_size()
        )
        return WorstCurve(found) if self.entries().count() else found

    def _curve_batch_size(self) -> int:
        return 32

    def limit_points(self) -> list[LimitPoint]:
        return self.map_entries(Scenario.limit_points)
