"""A run's time series as CSV."""

import csv
from pathlib import Path

import numpy as np

from jaxint.files.text import written_whole

_ROWS_PER_CHUNK = 100_000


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
            writer.writerows(np.where(np.isneginf(block), "", block.astype(object)).tolist())
