"""The columns that a reader asks for, and the table that it gets."""

import csv
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from jaxint.files.text import written_whole

# The keys that every table takes, beside those of its columns.
FILE_KEYS = ("file", "sheet", "encoding", "decimal_mark", "hidden_rows")
# Stands for a formula whose value the workbook does not hold.
UNCALCULATED = "=(never calculated)"

Row = tuple[int, list[str]]


class StoredNumber(str):
    """The text of a cell that the file holds as a number: its point never groups thousands."""

    __slots__ = ()


def text_of(value: Any) -> str:
    """A typed value, from a workbook or a map file, as a cell."""
    text = "" if value is None else f"{value!s:.1000}".replace("\0", "")
    return StoredNumber(text) if type(value) in (int, float) else text


@dataclass(frozen=True)
class Column:
    """`headings` is a pattern for the heading, in lower case, without accents or punctuation.

    `key` is the scenario key that picks the column instead, by heading or by number from 1.
    `unit` is the one wanted; "lat" and "lon" are degrees that may have a hemisphere.
    A label is text that may be blank. `may_have_prefix` holds for every required column.
    `if_blank` is taken, with a warning, for a cell with no value. Relative values may have any
    one unit. In a column that `may_be_blank`, such a cell is NaN. A heading that states no unit
    counts only in a table with the column `companion`. A required column may be missing from a
    table that has its `alternative`. A power that `may_be_density` is read in any bandwidth that
    its heading states.
    """

    meaning: str
    headings: str
    key: str
    unit: str = ""
    is_required: bool = True
    is_text: bool = False
    is_label: bool = False
    may_have_prefix: bool = False
    if_blank: float | None = None
    is_relative: bool = False
    companion: str = ""
    may_be_blank: bool = False
    alternative: str = ""
    may_be_density: bool = False

    def optional(self) -> "Column":
        return replace(self, is_required=False)

    def is_coordinate(self) -> bool:
        return self.unit in ("lat", "lon")

    def sign_key(self) -> str:
        return self.key.removesuffix("column") + "positive"

    def own_keys(self) -> list[str]:
        return [self.key, *([self.sign_key()] if self.is_coordinate() else [])]


@dataclass(frozen=True)
class Table:
    """`rows` holds each entry's row as a spreadsheet counts them, or its number as a `noun`.

    `labels` holds the text of the `unused` columns by their headings, if that was asked for, and
    `label_numbers` the number of each, from 1. `bandwidths_hz` holds the reference bandwidth of
    each column that `may_be_density`, and is one.
    """

    path: Path
    values: dict[str, np.ndarray]
    headings: dict[str, str]
    rows: np.ndarray
    unused: tuple[str, ...] = ()
    noun: str = "row"
    labels: dict[str, tuple[str, ...]] = field(default_factory=dict)
    label_numbers: dict[str, int] = field(default_factory=dict)
    bandwidths_hz: dict[str, float] = field(default_factory=dict)

    def row_names(self) -> np.ndarray:
        return np.array([f"{self.noun} {row}" for row in self.rows])

    def place_of(self, entry: int | None) -> str:
        return str(self.path) if entry is None else f"{self.path}, {self.noun} {self.rows[entry]}"


def write_table(columns: Mapping[str, Any], path: Path) -> None:
    """Numbers as CSV, with every digit. A single number fills its column."""
    rows = np.column_stack(np.broadcast_arrays(*columns.values())).tolist()
    with written_whole(path) as temporary, temporary.open("w", newline="") as file:
        csv.writer(file, lineterminator="\n").writerows([list(columns), *rows])
