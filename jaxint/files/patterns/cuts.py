"""Cuts through a pattern, and the one gain against the angle from the axis that they give."""

import math
import re
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from jaxint.parameters.errors import Fault, InputError, warn

Cut = tuple[np.ndarray, np.ndarray]
CUTS = ("both", "horizontal", "vertical")
DIPOLE_DBI = 2.15
_MOST_OFF_PEAK_DB = 3
_MOST_CUTS_TIMES_ANGLES = 200_000_000
# Fortran may write D for E, and leaves the letter out before three digits.
_EXPONENT = re.compile(r"(?<=[\d.])(?:[dD]|(?=[+-]\d{3}$))")


def envelope(cuts: Sequence[Cut], path: Path) -> Cut:
    """At each angle from the axis, the highest gain among the cuts and sides that reach it.

    A cut's angles, in degrees, may be in any order and on either side, and may repeat.
    """
    cuts = [_ordered(*cut) for cut in cuts]
    knots_deg = np.unique(np.abs(np.concatenate([[0], *(angles_deg for angles_deg, _ in cuts)])))
    if len(cuts) * len(knots_deg) > _MOST_CUTS_TIMES_ANGLES:
        cause = f"{len(cuts):,} cuts at {len(knots_deg):,} angles are too many. Keep fewer cuts."
        raise InputError(Fault(str(path), cause))
    if any(_is_whole_turn(angles_deg) for angles_deg, _ in cuts):
        knots_deg = np.union1d(knots_deg, [180])
    highest_dbi = np.full(len(knots_deg), -np.inf)
    for angles_deg, gains_dbi in cuts:
        period = 360 if _is_whole_turn(angles_deg) else None
        for side in (knots_deg, -knots_deg):
            side_dbi = np.interp(side, angles_deg, gains_dbi, -np.inf, -np.inf, period)
            highest_dbi = np.maximum(highest_dbi, side_dbi)
    if highest_dbi[0] == -np.inf:
        warn(str(path), f"no cut reaches 0°, so the gain at {knots_deg[1]:g}° is held up to there.")
        highest_dbi[0] = highest_dbi[1]
    return knots_deg, highest_dbi


def envelope_of_planes(planes: Sequence[tuple[str, Cut]], chosen: str, path: Path) -> Cut:
    """Of the cuts whose plane is the `chosen` one of `CUTS`."""
    if not (cuts := [cut for plane, cut in planes if chosen in ("both", plane)]):
        raise InputError(Fault(str(path), f"it has no {chosen} cut."))
    for plane in dict.fromkeys(plane for plane, _ in planes if chosen in ("both", plane)):
        same = [cut for name, cut in planes if name == plane]
        angles_deg, gains_dbi = (np.concatenate(axis) for axis in zip(*same, strict=True))
        off_axis_deg = np.abs((angles_deg + 180) % 360 - 180)
        if (
            gains_dbi.max()
            > gains_dbi[off_axis_deg == off_axis_deg.min()].max() + _MOST_OFF_PEAK_DB
        ):
            peak_deg = angles_deg[gains_dbi.argmax()]
            warn(str(path), f"the {plane} cut peaks at {peak_deg:g}°, not at 0°.")
    return envelope(cuts, path)


def _ordered(angles_deg: np.ndarray, gains_dbi: np.ndarray) -> Cut:
    """Rising within ±180°, with the highest gain at an angle that repeats."""
    signed_deg = np.where(np.abs(angles_deg) > 180, 180 - (180 - angles_deg) % 360, angles_deg)
    knots_deg, positions = np.unique(signed_deg.round(9), return_inverse=True)
    highest_dbi = np.full(len(knots_deg), -np.inf)
    np.maximum.at(highest_dbi, positions, gains_dbi)
    return knots_deg, highest_dbi


def _is_whole_turn(angles_deg: np.ndarray) -> bool:
    """Whether no more than a step or two is missing behind the antenna."""
    return 0 < 360 - np.ptp(angles_deg) <= min(2 * np.diff(angles_deg).max(initial=0), 90)


def field_gains_db(fields: np.ndarray, place: str) -> np.ndarray:
    """20 log of field strengths. A perfect null takes the lowest gain among the rest."""
    if not (fields > 0).any():
        raise InputError(Fault(place, "its field is zero at every angle."))
    return 20 * np.log10(np.maximum(fields, fields[fields > 0].min()))


def numbered_lines(text: str) -> Iterator[tuple[int, str]]:
    """Those that hold anything but a comment, without the padding that a spreadsheet adds."""
    for number, line in enumerate(text.split("\n"), 1):
        line = line.partition("!")[0].replace('"', "").strip().strip(",; \t")
        if line and not line.startswith("#"):
            yield number, line.replace("\N{MINUS SIGN}", "-")


def numbers_in(line: str, *, is_single: bool = False) -> list[float]:
    """Empty unless the line is all finite numbers. A comma parts them only if nothing else does."""
    words = [word.strip(",") for word in line.replace(";", " ").split()]
    if len(words) == 1 and not is_single:
        words = words[0].split(",")
    try:
        numbers = [float(_EXPONENT.sub("e", word).replace(",", ".")) for word in words if word]
    except ValueError:
        return []
    return numbers if all(math.isfinite(n) and abs(n) < 1e100 for n in numbers) else []
