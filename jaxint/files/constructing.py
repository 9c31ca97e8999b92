"""The reader behind constructors and `replace`, so that Python takes all that a file takes."""

import re
import tempfile
import warnings
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from jaxint.files.building import Builder
from jaxint.files.inputs import Inputs
from jaxint.files.typed import with_numbers
from jaxint.models.origins import origin_of, update_origin
from jaxint.models.scenario import Scenario
from jaxint.parameters.errors import Fault, InputError, gathering_warnings, warn
from jaxint.parameters.records import Record, keys_of
from jaxint.radio.regions import Region

__all__ = ["record_from", "record_from_frame", "with_numbers"]


def record_from(kind: type[Record], keys: Mapping[str, Any]) -> Record:
    """Paths are relative to the working folder."""
    # Readers look at the scenario's other keys, such as the length of a run.
    context = {key: _as_keys(value) for key, value in keys.items()}
    inputs = Inputs(context, Path())
    builder = Builder(inputs)
    names_a_source = issubclass(kind, Region) and keys.keys() - keys_of(kind).keys()
    with gathering_warnings() as warned:
        record = builder.build(Region if names_a_source else kind, keys)
    if record is None:
        raise InputError(*builder.faults)
    if not isinstance(record, kind):
        found = type(record).__name__
        raise InputError(Fault("", f"these keys describe no {kind.__name__}. Use {found}."))
    if isinstance(record, Scenario) and inputs.paths:
        _remember_files(record, inputs.as_read(), tuple(warned))
    return record


def _remember_files(scenario: Scenario, inputs: Inputs, warned: tuple[Fault, ...]) -> None:
    """A report lists them, with those of the scenario that this one was changed from."""
    origin = origin_of(scenario)
    if (old := origin.inputs) is not None:
        inputs = replace(old, paths=old.paths | inputs.paths, stamps=old.stamps | inputs.stamps)
    warned = (*origin.reading_warnings, *warned)
    update_origin(scenario, reading_warnings=warned, inputs=inputs)


def record_from_frame(kind: type[Record], frame: Any, keys: Mapping[str, Any]) -> Record:
    """By way of a CSV file, so that headings and units are read as in any other table."""
    if not hasattr(frame, "to_csv"):
        raise InputError(Fault("frame", f"expected a pandas DataFrame, not {frame!r:.60}."))
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "frame.csv")
        frame.to_csv(path, index=any(frame.index.names), encoding="utf-8")

        def relabelled(text: str) -> str:
            text = re.sub(
                re.escape(f"{path}, row ") + r"(\d+)",
                lambda found: f"frame.iloc[{int(found[1]) - 2}]" if found[1] != "1" else "frame",
                text,
            )
            return text.replace(str(path), "frame")

        def in_frame(fault: Fault) -> Fault:
            return replace(fault, place=relabelled(fault.place), cause=relabelled(fault.cause))

        try:
            with warnings.catch_warnings(record=True) as warned:
                warnings.simplefilter("always")
                record = record_from(kind, {"decimal_mark": ".", **keys, "file": path})
        except InputError as error:
            raise InputError(*map(in_frame, error.faults)) from None
    for caught in warned:
        if isinstance(fault := caught.message.args[0], Fault):  # type: ignore[union-attr]
            warn(in_frame(fault).place, in_frame(fault).cause)
        else:
            warnings.warn(caught.message, stacklevel=3)
    return record


def _as_keys(value: Any) -> Any:
    if not isinstance(value, Record):
        return value
    values = {key: getattr(value, key) for key in keys_of(type(value))}
    return {key: found for key, found in values.items() if found is not None}
