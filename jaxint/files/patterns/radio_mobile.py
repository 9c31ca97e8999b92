"""Radio Mobile's .ant: a relative gain on each line, at steps of one degree."""

import itertools
from pathlib import Path

import numpy as np

from jaxint.files.patterns.cuts import Cut, envelope_of_planes, numbered_lines, numbers_in
from jaxint.parameters.errors import Fault, InputError, warn

# The vertical cut is absent, or runs from the zenith to the nadir, or all the way round.
_COUNTS = (360, 540, 541, 720)


def is_ant(text: str, path: Path) -> bool:
    """A table of two whole numbers, "0,40", looks like one number with a decimal comma."""
    lines = [line for _, line in itertools.islice(numbered_lines(text[:20_000]), 360)]
    if not lines or any(len(numbers_in(line, is_single=True)) != 1 for line in lines[:20]):
        return False
    if path.suffix.lower() == ".ant":
        return True
    is_relative = all(line.startswith("-") or not line.strip("0,") for line in lines)
    return len(lines) == 360 and (is_relative or not any("," in line for line in lines))


def ant_pattern(text: str, path: Path, cut: str, *, has_peak: bool) -> Cut:
    """The higher of its cuts, relative to a peak that the scenario must give."""
    rows = []
    for number, line in numbered_lines(text):
        rows.append(numbers_in(line, is_single=True))
        if len(rows[-1]) != 1:
            raise InputError(Fault(f"{path}, line {number}", f'"{line[:40]}" is not one gain.'))
    if len(rows) not in _COUNTS:
        cause = f"it has {len(rows)} gains; a Radio Mobile pattern has 360, 540, 541 or 720."
        raise InputError(Fault(str(path), cause))
    if not has_peak:
        raise InputError(Fault(str(path), "its gains are relative. Give peak_gain_dbi."))
    gains_db = np.ravel(rows)
    if gains_db.min() >= 0 and gains_db[0] < gains_db[180]:
        warn(str(path), "the gains are positive, and are taken as losses.")
        gains_db = -gains_db
    planes: list[tuple[str, Cut]] = [("horizontal", (np.arange(360.0), gains_db[:360]))]
    if len(rows) > 360:
        planes.append(("vertical", (90 - np.arange(len(rows) - 360.0), gains_db[360:])))
    return envelope_of_planes(planes, cut, path)
