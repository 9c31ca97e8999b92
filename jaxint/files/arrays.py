"""A list of numbers in a NumPy file of its own: `key = { npy = "values.npy" }`."""

from pathlib import Path

import numpy as np

from jaxint.files.text import written_whole
from jaxint.parameters.errors import Fault, InputError


def read_array(path: Path) -> np.ndarray:
    try:
        # Mapping refuses pickles, and a header that claims more than the file holds.
        mapped = np.lib.format.open_memmap(path, mode="r")
    except Exception as error:  # A damaged header raises errors of many kinds.
        raise InputError(Fault(str(path), f"it is no readable .npy file ({error}).")) from None
    if mapped.dtype.kind not in "iuf":
        raise InputError(Fault(str(path), f"it holds {mapped.dtype}, not numbers."))
    return np.array(mapped)


def write_array(values: np.ndarray, path: Path) -> None:
    with written_whole(path) as temporary, temporary.open("wb") as file:
        np.save(file, values, allow_pickle=False)
