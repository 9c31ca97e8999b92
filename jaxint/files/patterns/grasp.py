"""GRASP's .cut: cuts of a complex far field, scaled so that its square is the gain."""

import itertools
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from jaxint.files.patterns.cuts import Cut, envelope, field_gains_db, numbered_lines, numbers_in
from jaxint.parameters.errors import Fault, InputError, warn

# The codes of ICOMP and of ICUT.
_THETA_PHI, _CIRCULAR, _CO_CROSS, _MAJOR_MINOR = 1, 2, 3, 4
_POLAR, _CONICAL = 1, 2


class _FieldCut(NamedTuple):
    """A row of `fields` holds the magnitudes of two components."""

    angles_deg: np.ndarray
    fields: np.ndarray
    components: int


def is_grasp(text: str) -> bool:
    rows = [numbers_in(line) for _, line in itertools.islice(numbered_lines(text[:10_000]), 20)]
    return any(
        _is_heading(above) and len(below) in (4, 6) for above, below in itertools.pairwise(rows)
    )


def grasp_pattern(text: str, path: Path) -> Cut:
    """The highest co-polar gain among the cuts, or the total gain where none is co-polar."""
    cuts = list(_cuts(text, path))
    if len(codes := {cut.components for cut in cuts}) != 1:
        raise InputError(Fault(str(path), "its cuts must all have the same field components."))
    fields = np.concatenate([cut.fields for cut in cuts])
    if codes <= {_THETA_PHI, _MAJOR_MINOR}:
        strengths = np.hypot(*fields.T)
    else:
        stronger = fields.max(axis=0).argmax()
        if stronger and codes == {_CO_CROSS}:
            warn(str(path), "its second field is the stronger, and is taken as the co-polar one.")
        strengths = fields[:, stronger]
    ends = np.cumsum([len(cut.fields) for cut in cuts])
    gains_dbi = np.split(field_gains_db(strengths, str(path)), ends[:-1])
    return envelope([*zip((cut.angles_deg for cut in cuts), gains_dbi, strict=True)], path)


def _is_heading(row: list[float]) -> bool:
    """The first angle, the step, the count, the fixed angle, ICOMP, ICUT and NCOMP."""
    is_whole = len(row) == 7 and all(number.is_integer() for number in (row[2], *row[4:]))
    return is_whole and row[2] > 0 and row[5] in (_POLAR, _CONICAL) and row[6] in (2, 3)


def _cuts(text: str, path: Path) -> Iterator[_FieldCut]:
    lines = numbered_lines(text)
    for number, line in lines:
        place, heading = f"{path}, line {number}", numbers_in(line)
        if not _is_heading(heading):
            if len(heading) >= 4:
                raise InputError(Fault(place, "these numbers belong to no cut."))
            continue
        first_deg, step_deg, count, fixed_deg, code, kind, width = heading
        if abs(code) not in (_THETA_PHI, _CIRCULAR, _CO_CROSS, _MAJOR_MINOR):
            cause = f"field components of code {code:g} give no gain. Export co and cross (3)."
            raise InputError(Fault(place, cause))
        rows = []
        for row_number, row in itertools.islice(lines, int(min(count, len(text)))):
            rows.append(numbers_in(row))
            if len(rows[-1]) != 2 * width:
                cause = f'"{row[:40]}" is not the {2 * width:g} numbers of a field.'
                raise InputError(Fault(f"{path}, line {row_number}", cause))
        if len(rows) < count:
            raise InputError(Fault(place, f"the cut has {len(rows)} rows, not {count:g}."))
        swept_deg = first_deg + step_deg * np.arange(count)
        angles_deg = swept_deg if kind == _POLAR else np.full(len(rows), fixed_deg)
        if np.abs(angles_deg).max() > 360.001:
            raise InputError(Fault(place, "the cut's angles run past 360°."))
        parts = np.array(rows)
        yield _FieldCut(angles_deg, np.hypot(parts[:, [0, 2]], parts[:, [1, 3]]), int(abs(code)))
