"""A run's time series as CSV."""

import csv
from pathlib import Path

import numpy as np

from jaxint.files.text import written_whole
from jaxint.models.bounds import NO_LEVEL_DB
from jaxint.models.registry import describe
from jaxint.models.scenario import Scenario
from jaxint.parameters.errors import Fault, InputError

_ROWS_PER_CHUNK = 100_000


def series_of(scenario: Scenario) -> tuple[np.ndarray, np.ndarray]:
    """The times in seconds, and the levels in dB."""
    if (series := describe(scenario).time_series()) is None:
        raise InputError(Fault("--series", "only a run through the orbits has a time series."))
    return series[0], np.asarray(series[1])


def write_series(times_s: np.ndarray, levels_db: np.ndarray, path: Path) -> None:
    """A list gets a column for each entry. A step with no satellite has an empty cell."""
    columns = np.atleast_2d(levels_db).astype(float).T
    names = [f"level_db_{n}" for n in range(len(levels_db))] if levels_db.ndim > 1 else ["level_db"]
    with written_whole(path) as temporary, temporary.open("w", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(["time_s", *names])
        for start in range(0, len(times_s), _ROWS_PER_CHUNK):
            rows = slice(start, start + _ROWS_PER_CHUNK)
            block = np.column_stack([times_s[rows].round(6), columns[rows].round(4)])
            writer.writerows(np.where(block == NO_LEVEL_DB, "", block.astype(object)).tolist())
