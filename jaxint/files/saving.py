"""A scenario, written as a file that `load` reads back."""

import os
from pathlib import Path
from typing import Any

import numpy as np
import tomli_w

from jaxint.backend.tracing import is_traced
from jaxint.files.arrays import write_array, write_labels
from jaxint.files.scenarios import FORMAT
from jaxint.files.tables.table import write_table
from jaxint.files.text import check_writable, write_text
from jaxint.models.scenario import Scenario
from jaxint.parameters.errors import Fault, InputError, join_keys
from jaxint.parameters.records import Record, field_faults, keys_of
from jaxint.radio.regions import SiteList

_MOST_INLINE = 200
_WRITERS: dict[str, Any] = {".csv": write_table, ".npy": write_array, ".json": write_labels}


def save(scenario: Scenario, path: str | os.PathLike[str]) -> list[Path]:
    """Write a scenario as a TOML file from which `load` gives the same scenario.

    The file states every value, and refers to none of the files that the scenario was read from.
    A list of more than 200 numbers goes into a file beside it, named after the scenario file and
    the key: CSV for a list of sites, JSON for their names and labels, and NumPy's `.npy` for any
    other.

    Args:
        scenario: Any model's scenario, with concrete values.
        path: The name of a `.toml` file. Files that exist are replaced, unless they are read-only.

    Returns:
        The files written, with the scenario file first.

    Raises:
        InputError: If the scenario is traced or a batch, or if a file cannot be written.

    Examples:
        ```python
        jaxint.save(jaxint.replace(scenario, {"backoff_db": 2.0}), "study.toml")
        ```
    """
    path = Path(path)
    if not isinstance(scenario, Scenario):
        raise InputError(Fault("scenario", f"expected a scenario, not {type(scenario).__name__}."))
    if path.suffix.lower() != ".toml":
        raise InputError(Fault(str(path), "expected the name of a .toml file."))
    if is_traced(scenario):
        raise InputError(Fault("scenario", "its values are traced. Save it outside jit and vmap."))
    beside: dict[Path, Any] = {}
    keys = {"format": FORMAT, "model": scenario.model, **_keys(scenario, "", path, beside)}
    # A refusal must not leave an old scenario beside new lists.
    for name in (path, *beside):
        check_writable(name)
    for name, values in beside.items():
        _WRITERS[name.suffix](values, name)
    write_text(path, tomli_w.dumps(keys))
    return [path, *beside]


def _keys(record: Record, place: str, path: Path, beside: dict[Path, Any]) -> dict[str, Any]:
    values = {key: getattr(record, key) for key in keys_of(type(record))}
    # JAX rebuilds a record unchecked, for example as a batch or a gradient.
    if faults := [fault.under(place) for fault in field_faults(type(record), values)]:
        raise InputError(*faults)
    keys: dict[str, Any] = {}
    if isinstance(record, SiteList) and record.point_count() > _MOST_INLINE:
        name = path.with_name(f"{path.stem}.{place}.csv")
        keys["file"], beside[name] = name.name, _take_site_columns(values)
        for key in ("names", "labels"):
            if texts := values.pop(key):
                name = path.with_name(f"{path.stem}.{place}.{key}.json")
                keys[key], beside[name] = (
                    {"json": name.name},
                    dict(texts) if key == "labels" else texts,
                )
    elif isinstance(record, SiteList) and (labels := values.pop("labels")):
        keys["labels"] = dict(labels)
    for key, value in values.items():
        is_unset = isinstance(value, tuple) and value == keys_of(type(record))[key].default
        if value is not None and not is_unset:
            keys[key] = _value(value, join_keys(place, key), path, beside)
    return keys


def _take_site_columns(values: dict[str, Any]) -> dict[str, Any]:
    listed = [key for key in ("lat_deg", "lon_deg", "height_m", "weight") if np.ndim(values[key])]
    columns = {key: values.pop(key) for key in listed}
    if np.ndim(values["class_shares"]) == 2:
        by_class = np.transpose(values.pop("class_shares"))
        columns |= {f"class_{index}_share": shares for index, shares in enumerate(by_class)}
    return columns


def _value(value: Any, place: str, path: Path, beside: dict[Path, Any]) -> Any:
    if isinstance(value, Record):
        return _keys(value, place, path, beside)
    if isinstance(value, str):
        return value
    if isinstance(value, tuple):
        return [_value(v, join_keys(place, i), path, beside) for i, v in enumerate(value)]
    if np.size(value) <= _MOST_INLINE:
        return np.asarray(value).tolist()
    name = path.with_name(f"{path.stem}.{place}.npy")
    beside[name] = np.asarray(value)
    return {"npy": name.name}
