"""Planet's .msi: a horizontal and a vertical cut, as losses below the peak."""

import re
from pathlib import Path

import numpy as np

from jaxint.files.patterns.cuts import DIPOLE_DBI, Cut, envelope_of_planes
from jaxint.parameters.errors import Fault, InputError, warn

_NUMBER = r"[+-]?(?:\d{1,9}(?:[.,]\d*)?|[.,]\d+)(?:e[+-]?\d\d?)?"
_SECTION = re.compile(r"^[ \t]*(horizontal|vertical)[ \t]+(\d{1,9})[ \t]*$", re.I | re.M | re.A)
_GAIN = re.compile(rf"gain\s+({_NUMBER})\s*(db[di])?", re.I | re.A)
_ROW = re.compile(rf"({_NUMBER})(?:[\s;]+|,\s*)({_NUMBER})", re.I | re.A)


def is_msi(text: str) -> bool:
    return _SECTION.search(text) is not None


def msi_pattern(text: str, path: Path, cut: str, *, has_peak: bool) -> Cut:
    """With `has_peak`, the file's own gain is not needed."""
    peak_dbi, rows = _parsed(text, path)
    if peak_dbi is None and not has_peak:
        raise InputError(Fault(str(path), "it has no GAIN line. Give peak_gain_dbi."))
    planes = []
    for name in (name for name in rows if cut in ("both", name)):
        angles_deg, losses_db = np.transpose(rows[name])
        if losses_db.max() <= 0 and losses_db.min() < 0:
            warn(str(path), f"the {name} losses are negative, and are taken as gains.")
            losses_db = -losses_db
        planes.append((name, (angles_deg, (peak_dbi or 0) - losses_db)))
    return envelope_of_planes(planes, cut, path)


def _parsed(text: str, path: Path) -> tuple[float | None, dict[str, list[list[float]]]]:
    peak_dbi, name, counts = None, "", {}
    rows: dict[str, list[list[float]]] = {}
    for number, line in enumerate(map(str.strip, text.split("\n")), 1):
        place = f"{path}, line {number}"
        if section := _SECTION.fullmatch(line):
            if (name := section[1].lower()) in rows:
                raise InputError(Fault(place, f"a second {name} cut. Keep one pattern in a file."))
            rows[name], counts[name] = [], (int(section[2]), place)
        elif name and (row := _ROW.fullmatch(line)):
            rows[name].append([float(number.replace(",", ".")) for number in row.groups()])
        elif re.match(r"gain\s", line, re.IGNORECASE):
            if not (gain := _GAIN.fullmatch(line)):
                raise InputError(Fault(place, f'"{line[:40]}" is not like GAIN 15 dBi.'))
            if gain[2] is None:
                warn(place, "the gain has no unit, and is taken as dBd. Else give peak_gain_dbi.")
            is_dbi = (gain[2] or "").lower() == "dbi"
            peak_dbi = float(gain[1].replace(",", ".")) + DIPOLE_DBI * (not is_dbi)
        elif name and line and not (line[0].isalpha() or line[0] in "#!"):
            raise InputError(Fault(place, f'"{line[:40]}" is no angle and loss.'))
    for name, (count, place) in counts.items():
        if len(rows[name]) not in (count, count + 1) or count < 2:
            raise InputError(Fault(place, f"it has {len(rows[name])} rows, and announces {count}."))
    return peak_dbi, rows
