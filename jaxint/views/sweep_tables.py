"""A sweep's outcome, for a terminal."""

import numpy as np
import xarray as xr

from jaxint.files.sweeps.datasets import LIMIT, scenario_columns, unfinished_count, verdict_notes
from jaxint.studies.curves import is_met_at_any_level
from jaxint.views.sheets import verdict_word
from jaxint.views.terminal import print_table

MOST_PRINTED = 100


def print_sweep(dataset: xr.Dataset) -> None:
    count, has_limits = dataset["possible"].size, dataset.sizes[LIMIT] > 0
    print(f"{dataset.attrs['model']}: {dataset.attrs['level']}\n")
    if has_limits and count <= MOST_PRINTED:
        _print_each(dataset)
    print(f"Scenarios: {count:,}")
    if unfinished := unfinished_count(dataset):
        print(f"Not finished: {unfinished:,}")
    if impossible := dataset.attrs["impossible"]:
        print(f"Impossible, such as with a satellite below the horizon: {impossible:,}")
    if has_limits and impossible + unfinished < count:
        worst_db = worst_margin_db(dataset)
        print(f"Meeting every limit: {int(dataset['met'].sum()):,}")
        least, most = (
            _margin_text(float(margin_db)) for margin_db in (worst_db.min(), worst_db.max())
        )
        print(f"Worst margin, dB: from {least} to {most}")
    for note in verdict_notes(dataset):
        print(f"Note: {note}")


def worst_margin_db(dataset: xr.Dataset) -> xr.DataArray:
    return shown_margin_db(dataset).min(LIMIT, skipna=False)


def shown_margin_db(dataset: xr.Dataset) -> xr.DataArray:
    """Infinite where a limit is met at any level."""
    margin_db = dataset["margin_db"]
    return margin_db.where(~is_met_at_any_level(dataset["limit_level_db"], margin_db), np.inf)


def _margin_text(margin_db: float) -> str:
    return (
        "any level" if margin_db == np.inf else "" if np.isnan(margin_db) else f"{margin_db:+.2f}"
    )


def _print_each(dataset: xr.Dataset) -> None:
    names, worst_db = scenario_columns(dataset), worst_margin_db(dataset)
    columns = [
        dataset[name].broadcast_like(worst_db).transpose(*worst_db.dims).values.ravel().tolist()
        for name in names
    ]
    is_finished = dataset.data_vars.get("finished", xr.ones_like(dataset["possible"]))
    gaps = np.where(is_finished.values.ravel(), "impossible", "not finished").tolist()
    rows = [
        [
            *(cell if isinstance(cell, str) else f"{cell:.6g}" for cell in cells),
            _margin_text(margin_db),
            gap if np.isnan(margin_db) else verdict_word(margin_db >= 0),
        ]
        for *cells, margin_db, gap in zip(*columns, worst_db.values.ravel(), gaps, strict=True)
    ]
    print_table([*(n.replace(".", ".\n") for n in names), "Worst margin\n(dB)", "Verdict"], rows)
    print()
