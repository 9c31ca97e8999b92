"""Reading and finishing a sweep from its folder alone, whichever version began it."""

import os
import tomllib
import warnings
from contextlib import AbstractContextManager
from dataclasses import replace
from pathlib import Path
from typing import Any

import jax
import xarray as xr

from jaxint.api.sweeps import Progress, Sweep, refuse_if_too_large
from jaxint.files.keys import ephemerides_in, states_digest, with_ephemerides
from jaxint.files.scenarios import load
from jaxint.files.sweeps.datasets import Results
from jaxint.files.sweeps.folders import ChunkFolder
from jaxint.models.scenario import Scenario
from jaxint.parameters.errors import Fault, InputError, InputWarning, warn
from jaxint.parameters.paths import replace as with_values
from jaxint.radio.orbits.ephemeris import Ephemeris
from jaxint.studies.sweeps.checks import axis_of, is_key
from jaxint.studies.sweeps.plan import ROW, Plan
from jaxint.views.sweep_tables import values_at, worst_and_best


def open_sweep(folder: str | os.PathLike[str]) -> xr.Dataset:
    """Read what is finished of a stored sweep. Nothing is computed or written.

    Args:
        folder: The `folder` that `sweep` was given, or a command's `OUT.chunks`, from any
            version. If it holds several sweeps, the subfolder of one.

    Returns:
        The dataset of `sweep`, and the variable `finished`. Where that is false the numbers are
        NaN, and `possible` and `met` are false.

    Raises:
        InputError: If the folder holds no sweep, or its description is damaged.
    """
    return finished_part(ChunkFolder.found_in(Path(folder)))


def resume_sweep(
    folder: str | os.PathLike[str],
    *,
    scenario: Scenario | None = None,
    client: Any = None,
    chunk_size: int | None = None,
    progress: Progress | None = None,
) -> xr.Dataset:
    """Finish a stored sweep from its own description, at its own precision.

    Args:
        folder: As for `open_sweep`. The new chunks are kept there too.
        scenario: Gives the orbits of real satellites, which version 0.1.0 did not store.
            Nothing else is taken from it.
        client: A Dask client, whose workers then do the work.
        chunk_size: The most scenarios in a chunk. By default it is about a second's work.
        progress: Is called with the number of scenarios done and their total.

    Returns:
        The dataset of `sweep`. If another version computed some scenarios, the attribute
        `versions` lists each version as JSON, and the variable `computed_by` indexes that list.

    Raises:
        InputError: If the folder holds no sweep, or its description is damaged.
    """
    stored = ChunkFolder.found_in(Path(folder))
    with precision_of(stored):
        return sweep_of(stored, scenario, chunk_size).run(client, progress)


def finished_part(folder: ChunkFolder) -> xr.Dataset:
    _check_size(folder)
    plan, attributes, levels_db, limit_keys = folder.description
    results = Results(plan, levels_db, limit_keys, attributes)
    folder.read_into(results)
    return results.dataset(folder.warnings(), with_finished=True)


def scenario_in(dataset: xr.Dataset, source: Scenario | None = None) -> Scenario:
    """The scenario that was swept. `source` gives the orbits of real satellites."""

    def ephemeris(summary: dict[str, Any]) -> Ephemeris:
        for found in [] if source is None else ephemerides_in(source):
            if states_digest(found) == summary["sha256"]:
                return found
        cause = "a sweep's result holds no orbits of real satellites. Give the scenario that"
        raise InputError(Fault("scenario", f"{cause} was swept."))

    with warnings.catch_warnings():
        warnings.simplefilter("ignore", InputWarning)
        return load(with_ephemerides(tomllib.loads(dataset.attrs["scenario"]), ephemeris))


def worst_scenario(dataset: xr.Dataset, scenario: Scenario) -> Scenario | None:
    if not (extremes := worst_and_best(dataset)):
        return None
    values = values_at(dataset, extremes[0])
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", InputWarning)
        return with_values(scenario, {key: values[key] for key in values if is_key(scenario, key)})


def stored_scenario(folder: ChunkFolder, source: Scenario | None) -> Scenario:
    keys = tomllib.loads(folder.description.attributes["scenario"])
    return load(with_ephemerides(keys, lambda summary: _ephemeris(folder, summary, source)))


def precision_of(folder: ChunkFolder) -> AbstractContextManager[Any]:
    return jax.enable_x64(folder.description.attributes["precision"] == "float64")


def sweep_of(folder: ChunkFolder, source: Scenario | None, chunk_size: int | None) -> Sweep:
    """To be built and run within `precision_of`. `source` may give an ephemeris."""
    _check_size(folder)
    stored = folder.description
    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", InputWarning)
            scenario = stored_scenario(folder, source)
        axes = [
            replace(
                axis_of(scenario, axis.name, axis.columns(), _row if axis.name == ROW else None),
                labels=axis.labels,
            )
            for axis in stored.plan.axes
        ]
    except InputError as error:
        raise InputError(*(Fault(str(folder.path), str(f)) for f in error.faults)) from None
    for warning in caught:
        warnings.warn(warning.message, stacklevel=3)
    texts = [*folder.warnings(), *(str(warning.message) for warning in caught)]
    work = Sweep(scenario, Plan(tuple(axes), stored.plan.keys), folder, chunk_size, texts)
    if work.limit_keys != list(stored.limit_keys):
        cause = f"its limits were {stored.limit_keys}, but this version has {work.limit_keys}."
        raise InputError(Fault(str(folder.path), f"{cause} Its finished part can still be read."))
    return work


def _row(entry: int) -> str:
    return f"row {entry}"


def _check_size(folder: ChunkFolder) -> None:
    plan, attributes, levels_db, limit_keys = folder.description
    refuse_if_too_large(plan.size(), len(levels_db), len(limit_keys), attributes["precision"])


def _ephemeris(folder: ChunkFolder, summary: dict[str, Any], source: Scenario | None) -> Ephemeris:
    names, start_unix_s = tuple(summary["names"]), summary["start_unix_s"]
    if (states := folder.states(summary["sha256"])) is not None:
        return Ephemeris(states=states, start_unix_s=start_unix_s, names=names or None)
    if source is None:
        cause = "the orbits of its real satellites are not stored. Give the scenario that it began"
        raise InputError(Fault("", f"{cause} with: --scenario FILE, or scenario= in Python."))
    for ephemeris in ephemerides_in(source):
        if (ephemeris.names or (), ephemeris.start_unix_s) == (names, start_unix_s):
            if states_digest(ephemeris) != summary["sha256"]:
                cause = "the satellites and the start are the same, but not every position."
                warn(str(folder.path), f"{cause} Have the elements or sgp4 changed?")
            return ephemeris
    raise InputError(Fault("", "it began with other satellites, or at another time, than these."))
