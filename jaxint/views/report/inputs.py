"""A scenario's keys with their units, defaults included, and the files that it was read from."""

import datetime
import hashlib
from collections.abc import Iterator
from typing import Any

import numpy as np

from jaxint.files.inputs import Inputs
from jaxint.parameters.errors import join_keys, listed
from jaxint.parameters.records import Record, keys_of
from jaxint.views.sheets import Sheet

_MOST_VALUES = 12


def key_sheet(scenario: Record) -> Sheet:
    return Sheet(["Key", "Value", "Unit"], list(_rows(scenario, "")), is_text=True)


def file_sheet(inputs: Inputs) -> Sheet:
    """By name alone: a folder would tell the reader of the sender's computer."""
    rows = []
    for key, path in inputs.paths.items():
        digest = "not known: the file has changed or gone since it was read"
        if unchanged := inputs.unchanged_path(key):
            with unchanged.open("rb") as file:
                digest = hashlib.file_digest(file, "sha256").hexdigest()[:16]
        rows.append([key or "scenario", path.name, digest])
    return Sheet(["Read as", "File", "SHA-256 starts"], rows, is_text=True)


def _rows(value: Any, key: str, unit: str = "") -> Iterator[list[str]]:
    if isinstance(value, Record):
        fields = keys_of(type(value))
        for name in sorted(fields, key=("limits", "report").__contains__):
            yield from _rows(
                getattr(value, name), join_keys(key, name), fields[name].metadata["unit"]
            )
    elif isinstance(value, tuple) and all(isinstance(item, Record) for item in value):
        for index, item in enumerate(value):
            yield from _rows(item, join_keys(key, index))
    elif key.endswith("start_unix_s"):
        start = datetime.datetime.fromtimestamp(value, datetime.UTC)
        yield [key.removesuffix("_unix_s"), f"{start:%Y-%m-%d %H:%M:%S}", "UTC"]
    elif value is not None and not key.endswith("ephemeris.states"):
        yield [key, _text(value), unit]


def _text(value: Any) -> str:
    if isinstance(value, str | tuple):
        return value if isinstance(value, str) else listed(value, _MOST_VALUES)
    values = np.ravel(value)
    if values.size <= _MOST_VALUES:
        return ", ".join(f"{number:.10g}" for number in values)
    if values.min() == values.max():
        return f"{values.size} values, all {values[0]:.10g}"
    return f"{values.size} values, from {values.min():.6g} to {values.max():.6g}"
