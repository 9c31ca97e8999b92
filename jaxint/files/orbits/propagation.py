"""From mean elements to an ephemeris, leaving out and naming what SGP4 cannot place."""

import datetime
import math
import warnings
from pathlib import Path
from typing import NamedTuple

import numpy as np
from sgp4.api import SatrecArray
from sgp4.propagation import gstime

from jaxint.files.limits import MOST_EPHEMERIS_BYTES
from jaxint.files.orbits.elements import read_elements
from jaxint.files.orbits.two_lines import Elements
from jaxint.parameters.errors import Fault, InputError, InputWarning, warn
from jaxint.radio.geometry import EQUATORIAL_RADIUS_KM
from jaxint.radio.orbits.ephemeris import DAY_S, KNOT_S, Ephemeris
from jaxint.radio.orbits.shells import EARTH_RAD_S

_UNIX_JULIAN_DAY = 2_440_587.5
_LOWEST_KM = EQUATORIAL_RADIUS_KM + 80
_SATELLITES_PER_CHUNK = 64
_PLACEHOLDER = "99999"
# Two sets of one satellite and epoch agree this well, in radians and in radians a minute.
_SAME_ANGLE, _SAME_MOTION = 0.003, 1e-5


class OrbitRun(NamedTuple):
    """Without a `start`, it starts at the newest epoch."""

    start: datetime.datetime | None
    duration_s: int
    most_age_days: float
    ut1_minus_utc_s: float


def ephemeris_of(path: Path, run: OrbitRun) -> Ephemeris:
    everyone, unusable = _without_xp(read_elements(path), path)
    newest_s = max(map(_epoch_unix_s, everyone))
    start_s = math.floor(newest_s if run.start is None else run.start.timestamp())
    times_s = start_s + KNOT_S * np.arange(math.ceil(run.duration_s / KNOT_S) + 1.0)
    satellites = _one_set_each(everyone, start_s, path)
    if (size := 48 * len(times_s) * len(satellites)) > MOST_EPHEMERIS_BYTES:
        cause = (
            f"their positions would take {size / 1e9:.1f} GB, over {MOST_EPHEMERIS_BYTES / 1e9:g}"
        )
        raise InputError(Fault(str(path), f"{cause}. Shorten orbits.duration_s."))
    states, is_up = _propagated(satellites, times_s, run.ut1_minus_utc_s)
    ages_s = np.abs(times_s[[0, -1], None] - [*map(_epoch_unix_s, satellites)]).max(axis=0)
    is_up &= [_lasts_until(satellite, start_s) for satellite in satellites]
    is_used = is_up & (ages_s <= run.most_age_days * DAY_S)
    labels = np.array([satellite.label() for satellite in satellites])
    stale = f"stale, with elements over most_age_days = {run.most_age_days:g} from the run"
    faults = [
        Fault(
            str(path),
            f"{gone.size} of {labels.size} satellites left out as {why}: {', '.join(gone)}.",
        )
        for why, gone in (("decayed", labels[~is_up]), (stale, labels[is_up & ~is_used]))
        if gone.size
    ]
    if not is_used.any():
        raise InputError(*faults, Fault(str(path), "no satellite is left."))
    for fault in faults:
        warnings.warn(InputWarning(fault), stacklevel=2)
    return Ephemeris(
        states=states if is_used.all() else states[..., is_used],
        start_unix_s=start_s,
        names=labels[is_used].tolist(),
        left_out=(*labels[~is_used].tolist(), *unusable),
    )


def _without_xp(everyone: list[Elements], path: Path) -> tuple[list[Elements], list[str]]:
    """The sets that SGP4 can run, and the labels of the satellites that have none."""
    usable = [satellite for satellite in everyone if not satellite.is_xp]
    known = {satellite.number for satellite in usable if _has_number(satellite)}
    lost = [*dict.fromkeys(s.label() for s in everyone if s.is_xp and s.number not in known)]
    cause = f"left out as SGP4-XP (ephemeris type 4), which SGP4 cannot run: {', '.join(lost)}."
    cause += " Their interference is not counted; get SGP4 elements for them."
    if not usable:
        raise InputError(Fault(str(path), cause), Fault(str(path), "no satellite is left."))
    if lost:
        warn(str(path), cause)
    return usable, lost


def _has_number(satellite: Elements) -> bool:
    return satellite.number.lstrip("0") not in ("", _PLACEHOLDER)


def _elements(satellite: Elements) -> tuple[float, ...]:
    orbit = satellite.orbit
    return orbit.no_kozai, orbit.ecco, orbit.inclo, orbit.nodeo, orbit.argpo + orbit.mo


def _are_alike(one: Elements, other: Elements) -> bool:
    motion, *angles = np.subtract(_elements(one), _elements(other))
    return (
        abs(motion) < _SAME_MOTION and np.abs(2 * np.sin(np.divide(angles, 2))).max() < _SAME_ANGLE
    )


def _identities(everyone: list[Elements]) -> list[object]:
    """What tells the satellites apart: their numbers, unless planned ones share a number."""
    at_epoch: dict[tuple[str, int], Elements] = {}
    shared_numbers, shared_labels = {_PLACEHOLDER}, {_PLACEHOLDER}
    for satellite in everyone:
        epoch_s = round(_epoch_unix_s(satellite))
        for name, shared in (
            (satellite.number, shared_numbers),
            (satellite.label(), shared_labels),
        ):
            earlier = at_epoch.setdefault((name, epoch_s), satellite)
            if earlier is not satellite and not _are_alike(earlier, satellite):
                shared.add(name)

    def identity(position: int, satellite: Elements) -> object:
        if not satellite.number.strip("0"):
            return position
        if satellite.number not in shared_numbers:
            return satellite.number
        is_shared = satellite.label() in shared_labels
        return satellite.label(), is_shared and _elements(satellite)

    return [identity(position, satellite) for position, satellite in enumerate(everyone)]


def _epoch_unix_s(satellite: Elements) -> float:
    return (satellite.orbit.jdsatepoch - _UNIX_JULIAN_DAY + satellite.orbit.jdsatepochF) * DAY_S


def _one_set_each(everyone: list[Elements], start_s: float, path: Path) -> list[Elements]:
    """A satellite that is listed twice would otherwise interfere twice."""
    kept: dict[object, Elements] = {}
    repeated: dict[str, None] = {}
    for key, satellite in zip(_identities(everyone), everyone, strict=True):
        if (earlier := kept.setdefault(key, satellite)) is not satellite:
            kept[key] = min(
                earlier, satellite, key=lambda candidate: abs(_epoch_unix_s(candidate) - start_s)
            )
            repeated[satellite.label()] = None
    if repeated:
        cause = f"listed more than once, and used once, nearest the start: {', '.join(repeated)}."
        warn(str(path), cause)
    return list(kept.values())


def _julian(times_s: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    days, seconds = np.divmod(times_s, DAY_S)
    return days + _UNIX_JULIAN_DAY, seconds / DAY_S


def _lasts_until(satellite: Elements, start_s: float) -> bool:
    """Long after a decay SGP4 reports no error again, so the time between is searched too."""
    between_s = np.linspace(_epoch_unix_s(satellite), start_s, 16)
    return not satellite.orbit.sgp4_array(*_julian(between_s))[0].any()


def _propagated(
    satellites: list[Elements], times_s: np.ndarray, ut1_minus_utc_s: float
) -> tuple[np.ndarray, np.ndarray]:
    """The Earth-fixed states, and whether each satellite's make sense. Polar motion is ignored."""
    first_angle = gstime(_UNIX_JULIAN_DAY + (times_s[0] + ut1_minus_utc_s) / DAY_S)
    turn = np.exp(-1j * (first_angle + EARTH_RAD_S * (times_s - times_s[0])))
    states, is_up = np.empty((len(times_s), 6, len(satellites))), np.empty(len(satellites), bool)
    for start in range(0, len(satellites), _SATELLITES_PER_CHUNK):
        chunk = slice(start, start + _SATELLITES_PER_CHUNK)
        orbits = [satellite.orbit for satellite in satellites[chunk]]
        errors, place_km, speed_km_s = SatrecArray(orbits).sgp4(*_julian(times_s))
        radius_km = np.sqrt(np.einsum("sti,sti->st", place_km, place_km))
        highest_km = [[1.2 * (1 + orbit.alta) * EQUATORIAL_RADIUS_KM] for orbit in orbits]
        is_up[chunk] = ((errors == 0) & (radius_km > _LOWEST_KM) & (radius_km < highest_km)).all(
            axis=1
        )
        # As complex numbers, x and y turn with the Earth in one product.
        place = (place_km[..., 0] + 1j * place_km[..., 1]) * turn
        speed = (speed_km_s[..., 0] + 1j * speed_km_s[..., 1]) * turn - 1j * EARTH_RAD_S * place
        parts = [
            place.real,
            place.imag,
            place_km[..., 2],
            speed.real,
            speed.imag,
            speed_km_s[..., 2],
        ]
        states[..., chunk] = np.transpose(parts, (2, 0, 1))
    return states, is_up
