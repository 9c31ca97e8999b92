"""A run of the benchmark, and its JSON file."""

import json
from pathlib import Path
from typing import Any, NamedTuple

from jaxint.bench.measuring import Measurement
from jaxint.files.text import read_text, write_text
from jaxint.parameters.errors import Fault, InputError

FORMAT = 1


class Run(NamedTuple):
    """`setting` holds the device, the drivers and the versions. `failures` are what did not run."""

    setting: dict[str, str]
    measurements: list[Measurement]
    failures: list[str]

    def best(self) -> dict[tuple[str, int, bool], Measurement]:
        """For each work, precision and kind, the batch with the highest rate."""
        rising = sorted(self.measurements, key=lambda one: one.rate)
        best = {one[:3]: one for one in rising}
        return {one[:3]: best[one[:3]] for one in self.measurements}

    def is_right(self) -> bool:
        return not self.failures and all(one.is_right for one in self.measurements)


def save_run(run: Run, path: Path) -> None:
    rows = [one._asdict() for one in run.measurements]
    keys = {"format": FORMAT, **run._asdict(), "measurements": rows}
    write_text(path, json.dumps(keys, indent=1, allow_nan=False, ensure_ascii=False) + "\n")


def read_run(path: Path) -> Run:
    def refused(cause: str) -> InputError:
        return InputError(Fault(str(path), f"{cause} Expected a file from jaxint bench --out."))

    try:
        keys = json.loads(read_text(path))
    except json.JSONDecodeError as error:
        raise refused(f"line {error.lineno} is no JSON.") from None
    kinds = {"format": int, "setting": dict, "measurements": list, "failures": list}
    for key, kind in kinds.items():
        if not (isinstance(keys, dict) and isinstance(keys.get(key), kind)):
            raise refused(f'it has no "{key}".')
    if keys["format"] != FORMAT:
        raise refused(f"its format is {keys['format']}, but this version reads {FORMAT}.")
    for index, row in enumerate(keys["measurements"]):
        if wrong := [key for key in Measurement._fields if not _is_valid(row, key)]:
            raise refused(f'measurement {index} has no valid "{wrong[0]}".')
    rows = [Measurement(*map(row.get, Measurement._fields)) for row in keys["measurements"]]
    setting = {key: str(value) for key, value in keys["setting"].items()}
    return Run(setting, rows, list(map(str, keys["failures"])))


def _is_valid(row: Any, key: str) -> bool:
    kind = Measurement.__annotations__[key]
    if not (isinstance(row, dict) and key in row):
        return False
    if not isinstance(row[key], kind | int if kind not in (str, bool) else kind):
        return False
    return 0 < row[key] < float("inf") if key.endswith(("rate", "size")) else True
