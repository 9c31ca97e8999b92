"""A sweep's dataset as netCDF, or as tidy CSV."""

import csv
import io
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any, Literal

import numpy as np
import xarray as xr

from jaxint.files.sweeps.datasets import (
    BY_LIMIT,
    ENTRY,
    LEVEL,
    LIMIT,
    MARGIN_ENDS,
    OF_UNCERTAINTY,
    entry_figures,
    given_limit_names,
    has_entries,
    is_uncertain,
    margin_ends_db,
    scenario_columns,
    shown_margin_db,
    varied_dimensions,
)
from jaxint.files.text import written_whole
from jaxint.models.bounds import NO_LEVEL_DB
from jaxint.parameters.errors import Fault, InputError
from jaxint.studies.sweeps.task import ENTRY_PREFIX
from jaxint.studies.verdicts import word_for

_SCENARIOS_PER_CHUNK = 2048
_OF_A_LIMIT = (LEVEL, "percent", "exceedance_percent", "margin_db", "met", "verdict", *MARGIN_ENDS)
_HEADINGS = {
    "both": (LIMIT, *_OF_A_LIMIT),
    "curves": (LEVEL, "exceedance_percent"),
    "margins": (LIMIT, "limit_name", *_OF_A_LIMIT),
    "entries": (LIMIT, "limit_name", *_OF_A_LIMIT[3:]),
}
# What a spreadsheet would run as a formula, or turn into a number, a date or a truth value.
_NOT_TEXT = re.compile(r"\s*[=+\-@\t\r'].*|[\s$(]*\.?\d[\d\s.,/:%eE+)-]*|true|false", re.I | re.S)


def save_sweep(dataset: xr.Dataset, path: Path) -> None:
    with written_whole(path) as temporary:
        if path.suffix.lower() == ".csv":
            _write_csv(dataset, temporary)
        else:
            with _PatientFile(temporary, "w+") as file:
                _with_netcdf_coordinates(dataset).to_netcdf(file, engine="h5netcdf")
            if file.error is not None:
                raise file.error


def save_table(
    dataset: xr.Dataset, part: Literal["curves", "margins", "entries"], path: Path
) -> None:
    """As CSV, with a row for each scenario and level, or else for each scenario and limit.

    "entries" has a row for each limit of each entry of a list.
    """
    if part == "entries" and not has_entries(dataset):
        raise InputError(Fault("--entries", "this sweep holds no entries of a list."))
    with written_whole(path) as temporary:
        _write_csv(dataset, temporary, part)


def _with_netcdf_coordinates(dataset: xr.Dataset) -> xr.Dataset:
    """netCDF lists coordinates with spaces between, so `Site name` becomes `Site_name`.

    The labels also stay under their heading, as a plain variable.
    """
    for heading in map(str, list(dataset.coords)):
        if (name := re.sub(r"\s+", "_", heading)) != heading:
            while name in dataset.variables:
                name += "_label"
            labels = (dataset[heading].dims, dataset[heading].values, {"long_name": heading})
            dataset = dataset.reset_coords(heading).assign_coords({name: labels})
    return dataset


class _PatientFile(io.FileIO):
    """Keeps a failed write to itself: HDF5 cannot close such a file, and crashes at exit."""

    error: OSError | None = None

    def write(self, data: Any, /) -> int:
        rest = whole = memoryview(data).cast("B")
        try:
            while rest and self.error is None:
                rest = rest[super().write(rest) :]
        except OSError as error:
            self.error = error
        return len(whole)

    def truncate(self, size: int | None = None, /) -> int:
        try:
            return super().truncate(size)
        except OSError as error:
            self.error = error
            return size or 0


def _write_csv(dataset: xr.Dataset, path: Path, part: str = "both") -> None:
    """For "both", each scenario has its rows of levels, then its rows of limits."""
    dimensions = varied_dimensions(dataset)
    figures = [
        str(name)
        for name, variable in dataset.data_vars.items()
        if list(variable.dims) == dimensions and variable.dtype.kind == "f"
    ]
    flags = [name for name in ("finished", "computed_by") if name in dataset.data_vars]
    names = [*scenario_columns(dataset), "possible", *flags, *(figures if part != "curves" else [])]
    more = [*OF_UNCERTAINTY] if is_uncertain(dataset) and part in ("both", "margins") else []
    headings = [*names, *_HEADINGS[part], *more]
    if part == "entries":
        names = [name for name in names if name not in figures]
        figures = entry_figures(dataset)
        headings = [*names, ENTRY, *(name.removeprefix(ENTRY_PREFIX) for name in figures)]
        headings += _HEADINGS[part]
    texts = [*names, *(t for n in names if dataset[n].dtype.kind == "U" for t in dataset[n].values)]
    if part in ("margins", "entries"):
        texts += given_limit_names(dataset)
    if part == "entries":
        texts += dataset[ENTRY].values.tolist()
    # Without the mark a spreadsheet reads a legacy code page; with it, some scripts stumble.
    encoding = "utf-8" if all(text.isascii() for text in texts) else "utf-8-sig"
    with path.open("w", newline="", encoding=encoding) as file:
        writer = csv.writer(file, lineterminator="\r\n")
        writer.writerow(map(_as_text, headings))
        for start in range(0, dataset["possible"].size, _SCENARIOS_PER_CHUNK):
            index = np.arange(start, min(start + _SCENARIOS_PER_CHUNK, dataset["possible"].size))
            entries = np.unravel_index(index, dataset["possible"].shape)
            picks = {
                name: xr.Variable("at", at) for name, at in zip(dimensions, entries, strict=True)
            }
            block = _without_stand_ins(dataset.isel(picks), figures)
            rows = (
                _entry_rows(block, names) if part == "entries" else _rows(block, names, part, more)
            )
            writer.writerows(rows)


def _without_stand_ins(block: xr.Dataset, figures: list[str]) -> xr.Dataset:
    """Where there is no level, it is minus infinity and the margin is infinite."""
    levels_db = {
        name: block[name].where(~(block[name] < NO_LEVEL_DB + 0.5), -np.inf)
        for name in figures
        if name.endswith("_db")
    }
    return block.assign(levels_db | {"margin_db": shown_margin_db(block)})


def _rows(block: xr.Dataset, names: list[str], part: str, more: list[str]) -> Iterator[list[Any]]:
    """`more` are further variables along the limits."""
    levels_db, limit_keys = block[LEVEL].values.tolist(), block["limit_key"].values.tolist()
    limit_names = list(map(_as_text, given_limit_names(block)))
    by_limit = np.stack([block[name].values for name in BY_LIMIT], axis=-1)
    low_db, high_db = (end_db.values for end_db in margin_ends_db(block))
    judged = _judged_cells(low_db, high_db, *(block[name].values for name in more))
    blanks = [""] * judged.shape[-1]
    for scenario_cells, percents, limits, verdicts in zip(
        zip(*(_cells(block[name].values) for name in names), strict=True),
        _cells(block["exceedance_percent"].values),
        _cells(by_limit),
        judged.tolist(),
        strict=True,
    ):
        for level_db, percent in zip(levels_db, percents, strict=True):
            if part == "both":
                yield [*scenario_cells, "", level_db, "", percent, "", *blanks]
            elif part == "curves":
                yield [*scenario_cells, level_db, percent]
        for key, name, limit, verdict in zip(
            limit_keys, limit_names, limits, verdicts, strict=True
        ):
            if part != "curves":
                named = [key, name] if part == "margins" else [key]
                yield [*scenario_cells, *named, *limit, *(verdict if limit[-1] else blanks)]


def _entry_rows(block: xr.Dataset, names: list[str]) -> Iterator[list[Any]]:
    """Without limits, an entry has one row for its figures."""
    limits = [*zip(block["limit_key"].values, map(_as_text, given_limit_names(block)), strict=True)]
    margins_db, *ends_db = (
        block[ENTRY_PREFIX + name].values for name in ("margin_db", *MARGIN_ENDS)
    )
    judged = np.concatenate([margins_db.astype(str)[..., None], _judged_cells(*ends_db)], axis=-1)
    judged[np.isnan(margins_db)] = ""
    columns, entries = [_cells(block[name].values) for name in names], _cells(block[ENTRY].values)
    figures = [_cells(block[name].values) for name in entry_figures(block)]
    for at, entry in np.ndindex(margins_db.shape[:2]):
        first = [*(cells[at] for cells in columns), entries[entry]]
        first += [cells[at][entry] for cells in figures]
        for limit, cells in zip(limits, judged[at, entry].tolist(), strict=True):
            yield [*first, *limit, *cells]
        if not limits:
            yield [*first, *[""] * len(_HEADINGS["entries"])]


def _judged_cells(low_db: np.ndarray, high_db: np.ndarray, *more: np.ndarray) -> np.ndarray:
    """Along a new last axis: `met`, `verdict`, the interval's ends, and any more numbers."""
    words = [np.where(low_db >= 0, "true", "false"), word_for(low_db, high_db)]
    return np.stack([*words, *(x.astype(str) for x in (low_db, high_db, *more))], axis=-1)


def _cells(values: np.ndarray) -> list[Any]:
    """A number that an impossible scenario lacks is an empty cell."""
    if values.dtype.kind == "f":
        return np.where(np.isnan(values), "", values.astype(str)).tolist()
    if values.dtype.kind == "b":
        return np.where(values, "true", "false").tolist()
    return [_as_text(value) if isinstance(value, str) else value for value in values.tolist()]


def _as_text(text: str) -> str:
    return f"'{text}" if _NOT_TEXT.fullmatch(text) else text
