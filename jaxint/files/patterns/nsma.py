"""NSMA WG16.99.050 (.adf): records of `KEY:,value`, and cuts of rows of angle and gain."""

import re
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from jaxint.files.patterns.cuts import (
    DIPOLE_DBI,
    Cut,
    envelope_of_planes,
    field_gains_db,
    numbered_lines,
    numbers_in,
)
from jaxint.parameters.errors import Fault, InputError, listed, warn

_MARK = re.compile(r'^[ \t"]*+(PATCUT|GUNITS)[ \t]*+:', re.IGNORECASE | re.MULTILINE)
_RECORD = re.compile(r"([A-Z]\w{2,9})\s*+:[\s,;]*+(.*)", re.IGNORECASE)
_PLANES = {"AZ": "horizontal", "H": "horizontal", "EL": "vertical", "V": "vertical"}
_OFFSETS_DB = {"DBI": 0, "DBD": DIPOLE_DBI}


@dataclass
class _Block:
    """The file's header, or one cut."""

    place: str
    records: dict[str, str] = field(default_factory=dict)
    rows: list[list[float]] = field(default_factory=list)

    def is_copolar(self) -> bool:
        return len({part.strip() for part in self.records.get("POLARI", "").split("/")}) == 1


def is_adf(text: str) -> bool:
    return _MARK.search(text) is not None


def adf_pattern(text: str, path: Path, cut: str, *, has_peak: bool) -> Cut:
    """The highest of the co-polar cuts. With `has_peak`, the file's own gain is not needed."""
    header, blocks = _parsed(text, path)
    peak_unit, _, row_unit = header.records.get("GUNITS", "").replace(" ", "").partition("/")
    if peak_unit not in _OFFSETS_DB or row_unit not in (*_OFFSETS_DB, "DBR", "LIN"):
        raise InputError(Fault(str(path), "it needs a GUNITS like DBI/DBR, DBD/DBR or DBI/DBI."))
    if row_unit in _OFFSETS_DB:
        offset_db = _OFFSETS_DB[row_unit]
    elif len(peaks := numbers_in(header.records.get("MDGAIN", ""), is_single=True)) == 1:
        offset_db = peaks[0] + _OFFSETS_DB[peak_unit]
    elif has_peak:
        offset_db = 0
    else:
        raise InputError(Fault(str(path), "its MDGAIN is not one number. Give peak_gain_dbi."))
    planes = []
    for block in filter(_Block.is_copolar, blocks):
        angles_deg, gains_db = np.transpose(block.rows)
        if row_unit == "LIN":
            gains_db = field_gains_db(gains_db, block.place)
        elif row_unit == "DBR" and gains_db.min() >= 0 and gains_db.max() > 0:
            warn(block.place, "the relative gains are positive, and are taken as losses.")
            gains_db = -gains_db
        name = block.records["PATCUT"]
        planes.append((_PLANES.get(name, name[:20]), (angles_deg, gains_db + offset_db)))
    if not planes:
        raise InputError(Fault(str(path), "it has no co-polar cut, such as H/H or V/V."))
    if len({name for name, _ in planes}) > 1000:
        raise InputError(Fault(str(path), "it is over the limit of 1,000 planes."))
    if len(frequencies := [*dict.fromkeys(block.records["PATFRE"] for block in blocks)]) > 1:
        warn(str(path), f"the highest gain among its frequencies is taken: {listed(frequencies)}.")
    return envelope_of_planes(planes, cut, path)


def _parsed(text: str, path: Path) -> tuple[_Block, list[_Block]]:
    header, frequency, stated_cuts = _Block(str(path)), "", 0.0
    blocks: list[_Block] = []
    for number, line in numbered_lines(text):
        place = f"{path}, line {number}"
        if record := _RECORD.fullmatch(line):
            key, value = record[1].upper(), record[2].upper()
            if key == "PATFRE":
                frequency = value[:20]
            elif key == "NUMCUT":
                stated_cuts += sum(numbers_in(value))
            elif key == "PATCUT":
                blocks.append(_Block(place, {key: value, "PATFRE": frequency}))
            elif key in ("GUNITS", "MDGAIN"):
                if header.records.setdefault(key, value) != value:
                    raise InputError(Fault(place, f"a second {key}. Keep one antenna in a file."))
            elif blocks:
                blocks[-1].records[key] = value
        elif blocks:
            if len(row := numbers_in(line)) not in (2, 3) or abs(row[0]) > 360:
                raise InputError(Fault(place, f'"{line[:40]}" is no angle and gain.'))
            # A third number is the phase.
            blocks[-1].rows.append(row[:2])
    for block in blocks:
        count, stated = len(block.rows), block.records.get("NUPOIN", "")
        if count < 2 or (stated and numbers_in(stated) != [count]):
            cause = f"the cut has {count} rows, and needs {stated[:20] or 'two or more'}."
            raise InputError(Fault(block.place, cause))
    if len(blocks) < stated_cuts:
        cause = f"it has {len(blocks)} cuts, and NUMCUT announces {stated_cuts:g}."
        raise InputError(Fault(str(path), cause))
    return header, blocks
