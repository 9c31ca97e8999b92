"""A list of numbers in a NumPy file of its own: `key = { npy = "values.npy" }`."""

import json
from pathlib import Path
from typing import Any

import numpy as np

from jaxint.files.limits import MOST_BYTES
from jaxint.files.text import read_bytes, write_text, written_whole
from jaxint.parameters.errors import Fault, InputError


def read_array(path: Path) -> np.ndarray:
    try:
        # Mapping refuses pickles, and a header that claims more than the file holds.
        mapped = np.lib.format.open_memmap(path, mode="r")
    except Exception as error:  # A damaged header raises errors of many kinds.
        raise InputError(Fault(str(path), f"it is no readable .npy file ({error}).")) from None
    if mapped.dtype.kind not in "iuf":
        raise InputError(Fault(str(path), f"it holds {mapped.dtype}, not numbers."))
    if mapped.nbytes > MOST_BYTES:
        raise InputError(Fault(str(path), f"it is over the limit of {MOST_BYTES / 1e6:g} MB."))
    return np.array(mapped)


def write_array(values: np.ndarray, path: Path) -> None:
    with written_whole(path) as temporary, temporary.open("wb") as file:
        np.save(file, values, allow_pickle=False)


def read_labels(path: Path) -> Any:
    """Text for each site, as `write_labels` left it. The key's own rule checks its form."""
    try:
        return json.loads(read_bytes(path))
    except (ValueError, RecursionError):
        raise InputError(Fault(str(path), "it is not a JSON file of names or labels.")) from None


def write_labels(labels: Any, path: Path) -> None:
    """As JSON, which keeps every character. A spreadsheet would take some labels for formulas."""
    write_text(path, json.dumps(labels))
