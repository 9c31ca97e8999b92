"""From nested tables of keys to records, gathering every fault on the way."""

import re
from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from jaxint.files.arrays import read_array, read_labels
from jaxint.files.inputs import Inputs
from jaxint.files.limits import MOST_RECORDS
from jaxint.files.sources.by_row import limits_with
from jaxint.files.sources.entries import rows_as_keys
from jaxint.files.sources.kinds import source_of
from jaxint.files.sources.source import Asked
from jaxint.files.tables.table import Table
from jaxint.files.typed import with_numbers
from jaxint.models.file_kinds import HasSites, RecordRows
from jaxint.models.lists import Entries, ListScenario
from jaxint.parameters.errors import Fault, InputError, join_keys, suggest
from jaxint.parameters.records import Record, field_faults, is_required, keys_of
from jaxint.parameters.rules import Child, Labels, Number, Whole
from jaxint.radio.antennas.antenna import Antenna

_SAME_PLACE_DEG = 1e-4


class Builder:
    """The schema is the records' own fields, so a file and Python obey the same rules."""

    def __init__(self, inputs: Inputs) -> None:
        self.faults: list[Fault] = []
        self._inputs = inputs
        self._tables: dict[str, Table] = {}
        self._misread: set[str] = set()
        self._unread: set[str] = set()
        self._limits: dict[str, Any] = {}

    def build(self, kind: type[Record], keys: Any, place: str = "") -> Record | None:
        """The record, or None after adding to `faults`."""
        if isinstance(keys, kind):
            return keys
        if kind is Antenna and isinstance(keys, list | tuple):
            keys = {"entries": keys}
        if not isinstance(keys, Mapping):
            cause = f"expected a table of keys, not {keys!r:.60}."
            if issubclass(kind, Entries) and isinstance(keys, list):
                cause += f" For a list, write [{place}] once and give its keys lists, or give file."
            self.faults.append(Fault(place, cause))
            return None
        known_faults, inherited = len(self.faults), getattr(keys, "inherited", ())
        keys = self._with_numbers(kind, keys, place)
        source = source_of(Asked(kind, keys, self._inputs, place))
        keys |= source.inner
        if source.faults and issubclass(kind, Entries) and "antenna" in source.filled:
            # The table that could not be read may have had some of the antenna's keys.
            keys.pop("antenna", None)
        if source.limits and not place:
            cause = "its columns of limits can be read only as part of a whole scenario."
            self.faults.append(Fault("file", cause))
        self._limits |= source.limits
        if issubclass(kind, ListScenario):
            # The list's table may have columns of the limits, so they are built last.
            keys["limits"] = keys.pop("limits", ())
        self.faults += (fault for fault in source.faults if fault.place not in self._misread)
        if source.faults:
            self._unread.add(place)
        if source.kind is not kind:
            keys = self._with_numbers(source.kind, keys, place)
        if source.table is not None:
            self._tables[place] = source.table
        fields = {
            key: field for key, field in keys_of(source.kind).items() if key not in source.filled
        }

        values, plain = dict(source.values), {}
        for key, value in keys.items():
            if key in inherited and key not in fields:
                continue
            if key == "limits" and issubclass(kind, ListScenario):
                value = self._limits_by_row(value, kind.listed_key)
            if key in source.filled and key not in source.own_keys:
                self._add(place, Fault(key, "the file or outline already gives this."))
            elif key in fields and value is None and fields[key].default is None:
                continue
            elif key in fields and isinstance(rule := fields[key].metadata["rule"], Child):
                values[key] = self._children(rule, value, join_keys(place, key))
            elif key in fields:
                plain[key] = fields[key].metadata["rule"].convert(value)
            elif key not in source.own_keys:
                advice = suggest(str(key), [*fields, *source.own_keys])
                self._add(place, Fault(str(key), f"unknown key. {advice}"))
        missing = [key for key, field in fields.items() if is_required(field) and key not in keys]
        self._add(place, *(Fault(key, "missing.") for key in missing))
        self._add(place, *field_faults(source.kind, plain))

        if len(self.faults) == known_faults:
            try:
                return self._with_matching_sites(_made(source.kind, values | plain))
            except InputError as error:
                self._add(place, *error.faults)
        return None

    def _limits_by_row(self, given: Any, listed_key: str) -> Any:
        """Empty if the list's table is at fault, since it may have had some of their keys."""
        try:
            if self._limits:
                return limits_with(given, self._limits, self._tables[listed_key])
        except InputError as error:
            self.faults += error.faults
            return ()
        return () if listed_key in self._unread else given

    def _with_numbers(
        self, kind: type[Record], keys: Mapping[str, Any], place: str
    ) -> dict[str, Any]:
        """Numbers and angles may be given as text, such as "67W"."""
        rules = {key: field.metadata["rule"] for key, field in keys_of(kind).items()}
        found = dict(keys)
        for key, value in keys.items():
            if isinstance(rules.get(key), Labels) and _names_a_file(value, "json"):
                found[key] = self._stored(read_labels, value["json"], place, key, "json")
            elif isinstance(rules.get(key), Number | Whole) or str(key).endswith("_deg"):
                try:
                    found[key] = (
                        self._stored(read_array, value["npy"], place, key, "npy")
                        if _names_a_file(value, "npy")
                        else with_numbers(key, value)
                    )
                except InputError as error:
                    self._add(place, *error.faults)
                    self._misread.add(join_keys(place, key))
        return found

    def _stored(
        self, read: Callable[[Path], Any], name: Any, place: str, key: str, kind: str
    ) -> Any:
        """A long list that `save` put in a file of its own."""
        try:
            return read(self._inputs.find(name, join_keys(place, key, kind)))
        except InputError as error:
            self.faults += error.faults
            self._misread.add(join_keys(place, key))
            return np.zeros(0)

    def _with_matching_sites(self, record: Record) -> Record:
        """Where a file of per-site values gives places too, they must be those of the sites."""
        if (table := self._tables.get("sites")) and isinstance(record, HasSites):
            for name, places_deg in zip(
                ("lat_deg", "lon_deg"), record.site_places_deg(), strict=True
            ):
                gap_deg = (table.values.get(name, places_deg) - places_deg + 180) % 360 - 180
                for site in np.flatnonzero(np.abs(gap_deg) > _SAME_PLACE_DEG)[:1]:
                    found = f"{name} {places_deg[site]:g}"
                    cause = f"the site in this position has {found}. Has the list changed?"
                    raise InputError(Fault(table.place_of(int(site)), cause))
        return record

    def _children(self, rule: Child, value: Any, place: str) -> Any:
        if not rule.is_list:
            return self.build(rule.kind, value, place)
        keys = value[0] if isinstance(value, list | tuple) and len(value) == 1 else value
        has_rows = RecordRows() in getattr(rule.kind, "file_kinds", ())
        if has_rows and isinstance(keys, Mapping) and "file" in keys:
            return self._rows(Asked(rule.kind, keys, self._inputs, place))
        if not isinstance(value, list | tuple):
            self.faults.append(Fault(place, f"expected a list. Head each entry [[{place}]]."))
            return None
        if len(value) > MOST_RECORDS:
            cause = f"its {len(value):,} entries are over the limit of {MOST_RECORDS:,}."
            self.faults.append(Fault(place, cause))
            return None
        return [self.build(rule.kind, entry, join_keys(place, i)) for i, entry in enumerate(value)]

    def _rows(self, asked: Asked) -> list[Record | None] | None:
        """A record for each row of a table, by which its faults are named."""
        try:
            rows, table = rows_as_keys(asked)
        except InputError as error:
            self.faults += error.faults
            return None
        records = []
        for at, keys in enumerate(rows):
            known = len(self.faults)
            records.append(self.build(asked.kind, keys, asked.place))
            self.faults[known:] = [
                replace(fault, place=f"{table.place_of(at)}: {fault.place}")
                for fault in self.faults[known:]
            ]
        return records

    def _add(self, place: str, *faults: Fault) -> None:
        placed = (fault.under(place) for fault in faults)
        self.faults += (self._located(f) for f in placed if f.place not in self._misread)

    def _located(self, fault: Fault) -> Fault:
        """An entry that was read from a table is named by its file and row."""
        for key, table in self._tables.items():
            inner = fault.place.removeprefix(f"{key}.")
            if fault.entry is not None and inner in table.headings and "." in inner:
                return replace(fault, place=f"{table.place_of(fault.entry)}: {inner}", entry=None)
            row = re.fullmatch(r"antenna\.entries\.(\d+)(.*)", inner)
            if row and any(heading.startswith("antenna.") for heading in table.headings):
                return replace(fault, place=f"{table.place_of(int(row[1]))}: antenna{row[2]}")
            parent, _, column = fault.place.rpartition(".")
            is_list = "names" in table.values and not key.startswith("regions")
            is_own = parent == key and (column in table.values or is_list)
            if fault.entry is not None and (is_own or fault.place == key):
                # A list of stations or links has too many columns to leave this one unnamed.
                named = f": {column}" if is_own and is_list else ""
                return replace(fault, place=table.place_of(fault.entry) + named, entry=None)
        return fault


def _names_a_file(value: Any, kind: str) -> bool:
    return (
        isinstance(value, Mapping) and list(value) == [kind] and isinstance(value[kind], str | Path)
    )


def _made(kind: type[Record], values: dict[str, Any]) -> Record:
    """Where no `method` is given and the default cannot serve, the orbits are stepped through."""
    try:
        return kind(**values)
    except InputError as error:
        is_open = "method" not in values and any(f.place == "method" for f in error.faults)
        if not (is_open and "orbits" in keys_of(kind)["method"].metadata["rule"].options):
            raise
    return _made(kind, values | {"method": "orbits"})
