"""`sweep`: from a scenario and the values to vary, to a labelled dataset."""

import json
import math
import os
import shutil
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import xarray as xr

from jaxint.backend.machine import device_name
from jaxint.backend.memory import free_host_bytes, size_text
from jaxint.backend.precision import common_float
from jaxint.backend.programs import program_for
from jaxint.backend.tracing import is_traced
from jaxint.files.keys import ephemerides_in
from jaxint.files.sweeps.datasets import Results, attributes_of, versions_in
from jaxint.files.sweeps.folders import ChunkFolder, SweepDefinition
from jaxint.files.sweeps.rows import rows_axis
from jaxint.models.scenario import Scenario
from jaxint.parameters.errors import Fault, InputError, warn
from jaxint.parameters.rules import Whole
from jaxint.studies.evaluating import MOST_CHOSEN_LEVELS, round_levels
from jaxint.studies.sweeps.checks import axis_of, check_plan, with_tied_columns
from jaxint.studies.sweeps.cluster import Remote, check_cluster
from jaxint.studies.sweeps.plan import Plan, Variant
from jaxint.studies.sweeps.task import (
    Outcome,
    chunk_size_for,
    outcome_of,
    program_of,
    span_db,
)

Progress: TypeAlias = Callable[[int, int], object]
# Room for a model's summary, and for the flags.
_OTHER_NUMBERS = 8
_MOST_ENTRY_BYTES = 2 * 10**9


def sweep(
    scenario: Scenario,
    vary: Mapping[str, Any] | None = None,
    *,
    rows: Any = None,
    folder: str | os.PathLike[str] | None = None,
    client: Any = None,
    chunk_size: int | None = None,
    progress: Progress | None = None,
) -> xr.Dataset:
    """Evaluate the curve and the margins for every combination of some keys' values.

    Args:
        scenario: Any model's scenario. It gives every key that is not varied.
        vary: A flat list of values for each dotted key, in that key's unit.
        rows: A table with a scenario in each row: a file, a data frame, a mapping of keys to
            columns, or a mapping of `file` and other table keys, such as `sheet`.
        folder: Where finished chunks are kept. The same call resumes from it.
        client: A Dask client, whose workers then do the work.
        chunk_size: The most scenarios in a chunk. By default it is about a second's work.
        progress: Is called with the number of scenarios done and their total.

    Returns:
        A dataset with a dimension for each varied key, and `row` for a table. For a list of
        receivers, the variables that start with `entry_` hold each one's margins and figures.

    Raises:
        InputError: If a key or a value is not valid, before any work starts.
    """
    root = None if folder is None else Path(folder)
    work = Sweep(scenario, plan_of(scenario, vary or {}, rows, root), root, chunk_size)
    return work.run(client, progress)


def plan_of(scenario: Scenario, vary: Mapping[str, Any], rows: Any, root: Path | None) -> Plan:
    """Each value is checked against its key's rule."""
    if not isinstance(scenario, Scenario) or is_traced(scenario):
        raise InputError(Fault("scenario", "expected one from jaxint.load, outside any trace."))
    if not vary and rows is None:
        raise InputError(Fault("", "a sweep needs a key to vary, or a table of rows."))
    axes = [] if rows is None else [rows_axis(scenario, rows)]
    count = math.prod([*map(len, axes), *(_length(key, values) for key, values in vary.items())])
    given_db = scenario.report.levels_db
    levels = MOST_CHOSEN_LEVELS if given_db is None else len(given_db)
    refuse_if_too_large(count, levels, len(scenario.limit_keys()), common_float(scenario), root)
    axes += [axis_of(scenario, key, {key: values}) for key, values in vary.items()]
    axes = [with_tied_columns(scenario, axis, axes) for axis in axes]
    keys = tuple(key for axis in axes for key in axis.columns())
    if twice := [key for key in keys if keys.count(key) > 1]:
        raise InputError(Fault(twice[0], "it is both varied and a column of the rows."))
    return Plan(tuple(axes), keys)


class Sweep:
    """Building one checks it whole, and evaluates nothing.

    `store` is a folder to keep chunks in, or the chunks of a sweep that is to be finished.
    `warnings` are the warnings that the result is to hold, besides the sweep's own.
    """

    def __init__(
        self,
        scenario: Scenario,
        plan: Plan,
        store: Path | ChunkFolder | None,
        chunk_size: int | None,
        warnings: Sequence[str] = (),
    ) -> None:
        if chunk_size is not None and (faults := list(Whole(1, 10**7).faults(chunk_size))):
            raise InputError(faults[0].under("chunk_size"))
        self.scenario, self.plan, self._chunk_size = scenario, plan, chunk_size
        self._root = store if isinstance(store, Path) else None
        self._folder = store if isinstance(store, ChunkFolder) else None
        self._checked = check_plan(scenario, plan)
        self._devices: list[str] = []
        self.limit_keys = self._checked.limit_keys
        self._warnings = [*warnings, *self._checked.warnings]
        self._leave_out_entries_if_too_large()
        self.entry_names = self._checked.entry_names

    def _leave_out_entries_if_too_large(self) -> None:
        """The limit is fixed, so that a sweep that resumes decides as it did before."""
        count = self.plan.size() * len(self._checked.entry_names)
        size_bytes = count * (3 * len(self.limit_keys) + _OTHER_NUMBERS)
        size_bytes *= np.dtype(common_float(self.scenario)).itemsize
        if size_bytes > _MOST_ENTRY_BYTES:
            cause = (
                f"each entry's own margins and figures would take about {size_text(size_bytes)}, "
                "so the result holds only the worst of the list. Sweep fewer values at a time."
            )
            warn("", cause)
            self._warnings.append(cause)
            self._checked = self._checked._replace(entry_names=[])

    def run(self, client: Any, progress: Progress | None) -> xr.Dataset:
        plan, report = self.plan, progress or (lambda done, total: None)
        self._devices, started_s = [], time.perf_counter()
        if client is not None:
            check_cluster(client)
        attributes = attributes_of(self.scenario, plan, self._checked)
        levels_db = self._folder.description.levels_db if self._folder else self._levels_db()
        results, versions = (
            Results(plan, levels_db, self.limit_keys, attributes),
            versions_in(attributes),
        )
        if self._root is not None:
            description = SweepDefinition(plan, attributes, levels_db, self.limit_keys)
            self._folder = ChunkFolder.within(self._root, description)
        if self._folder is not None:
            self._folder.read_into(results)
            self._warn_of_other_versions(results, self._folder.path)
            if results.count < plan.size():
                self._folder.begin(ephemerides_in(self.scenario), self._warnings)
        report(results.count, plan.size())
        for variant in plan.variants():
            for places, outcome in self._outcomes(variant, levels_db, results.is_done, client):
                if self._folder is not None:
                    self._folder.store(places, outcome, versions)
                results.add(places, outcome, versions)
                report(results.count, plan.size())
        device, seconds = ", ".join(dict.fromkeys(self._devices)), time.perf_counter() - started_s
        return results.dataset(self._warnings).assign_attrs(device=device, seconds=seconds)

    def _warn_of_other_versions(self, results: Results, path: Path) -> None:
        for text, count in results.of_other_versions().items():
            versions = json.loads(text)
            named = f"jaxint {versions.get('jaxint')} (source {versions.get('jaxint_source')})"
            cause = (
                f"{count:,} scenarios were computed by another version, {named} with JAX "
                f"{versions.get('jax')}, and are kept as they are. computed_by marks them."
            )
            warn(str(path), cause)
            self._warnings.append(f"{path}: {cause}")

    def remove_chunks(self) -> None:
        if self._folder is not None:
            self._folder.remove()

    def _outcomes(
        self, variant: Variant, levels_db: np.ndarray, is_done: np.ndarray, client: Any
    ) -> Iterator[tuple[np.ndarray, Outcome]]:
        if is_done.reshape(self.plan.shape())[np.ix_(*variant.entries)].all():
            return iter(())
        program = program_of(
            self.scenario, levels_db, self.plan, variant.shaping, bool(self.entry_names)
        )
        total, first = variant.size(), self.plan.rows_at(0)
        if client is None:
            self._devices.append(device_name())
            size = self._chunk_size or chunk_size_for(program, first)
            chunks = self.plan.chunks(variant, size, program.is_shift, is_done)
            return (outcome_of(program, chunk, total) for chunk in chunks)
        remote = Remote(client, program, first, total)
        self._devices.append(remote.devices)
        size = self._chunk_size or remote.chunk_size
        return remote.run(self.plan.chunks(variant, size, program.is_shift, is_done))

    def _levels_db(self) -> np.ndarray:
        """The scenario's own, or else round ones that span every variant's extreme curves."""
        if (given_db := self.scenario.report.levels_db) is not None:
            return np.asarray(given_db, float)
        # Kinds of level, such as I/N and epfd, lie far apart, so each has its own steps.
        ends_db: dict[str, list[float]] = {}
        for variant, name in zip(self.plan.variants(), self._checked.level_names, strict=True):
            program = program_of(self.scenario, [], self.plan, variant.shaping)
            rows = [self.plan.rows_at(index) for index, _ in self.plan.extremes(variant)]
            of_one = program_for(span_db, program, *rows[0], calls=len(rows))
            spans_db = np.ravel(of_one.for_each((program, *row) for row in rows))
            ends_db.setdefault(name, []).extend(spans_db[np.isfinite(spans_db)].tolist())
        if not (levels_db := [round_levels(min(e), max(e)) for e in ends_db.values() if e]):
            cause = "the sweep's middle and extremes are impossible, so give the levels to report."
            raise InputError(Fault("report.levels_db", cause))
        return np.unique(np.concatenate(levels_db))


def refuse_if_too_large(
    count: int, levels: int, limits: int, dtype: Any, root: Path | None = None
) -> None:
    size_bytes = count * (levels + 4 * limits + _OTHER_NUMBERS) * np.dtype(dtype).itemsize
    rooms = {"memory": free_host_bytes()}
    if root is not None:
        existing = next(p for p in (root, *root.absolute().parents) if p.exists())
        stored_bytes = sum(path.stat().st_size for path in root.glob("*/chunk-*.npz"))
        # The chunks and the result stand side by side at the end.
        rooms["disk"] = (shutil.disk_usage(existing).free + stored_bytes) // 2
    for name, room_bytes in rooms.items():
        if size_bytes > room_bytes:
            cause = f"the result of {count:,} scenarios would take {size_text(size_bytes)}"
            room = f"the {name} has room for {size_text(room_bytes)}"
            raise InputError(Fault("", f"{cause}, but {room}. Use fewer values or levels."))


def _length(key: str, values: Any) -> int:
    if isinstance(values, str) or not hasattr(values, "__len__") or getattr(values, "ndim", 1) != 1:
        raise InputError(Fault(key, f"expected a flat list of values, not {values!r:.60}."))
    return len(values)
