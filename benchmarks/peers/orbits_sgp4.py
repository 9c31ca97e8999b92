"""Real orbits by SGP4: at knots, or at every step with the levels in NumPy."""

from collections.abc import Callable
from pathlib import Path

import numpy as np
from sgp4.api import Satrec, SatrecArray
from sgp4.propagation import gstime

from reference import Floats, Keys
from reference.ngso_downlink import level_db, station_of

KNOT_S = 120.0
_STEPS_PER_CHUNK, _EARTH_RAD_S = 300, 7.292115147e-5
_UNIX_JULIAN_DAY, _UNIX_MJD, _DAY_S = 2_440_587.5, 40_587, 86_400
# From seconds since 1970 to places in km, along satellites, times and the axes of TEME.
Propagate = Callable[[Floats], Floats]


def _sets_in(path: Path) -> list[list[str]]:
    lines = path.read_text().splitlines()
    return [lines[start : start + 3] for start in range(0, len(lines), 3)]


def by_sgp4(path: Path) -> Propagate:
    satellites = SatrecArray([Satrec.twoline2rv(*lines[1:]) for lines in _sets_in(path)])
    return lambda s: satellites.sgp4(s // _DAY_S + _UNIX_JULIAN_DAY, s % _DAY_S / _DAY_S)[1]


def states_at_knots(path: Path, start_s: float, duration_s: float) -> Floats:
    """Earth-fixed: along knots, then x, y, z and their rates, then satellites."""
    satellites = SatrecArray([Satrec.twoline2rv(*lines[1:]) for lines in _sets_in(path)])
    after_s = np.arange(0, duration_s + 1, KNOT_S)
    days, seconds = np.divmod(start_s + after_s, _DAY_S)
    _, place_km, speed_km_s = satellites.sgp4(days + _UNIX_JULIAN_DAY, seconds / _DAY_S)
    turn = np.exp(-1j * (gstime(_UNIX_JULIAN_DAY + start_s / _DAY_S) + _EARTH_RAD_S * after_s))
    place = (place_km[..., 0] + 1j * place_km[..., 1]) * turn
    speed = (speed_km_s[..., 0] + 1j * speed_km_s[..., 1]) * turn - 1j * _EARTH_RAD_S * place
    rows = [place.real, place.imag, place_km[..., 2], speed.real, speed.imag, speed_km_s[..., 2]]
    return np.transpose(rows, (2, 0, 1))


def by_cysgp4(path: Path) -> Propagate:
    import cysgp4

    sets = np.array([cysgp4.PyTle(*lines) for lines in _sets_in(path)])[:, None]
    unwanted = dict.fromkeys(("do_eci_vel", "do_geo", "do_topo"), False)
    return lambda s: cysgp4.propagate_many(s / _DAY_S + _UNIX_MJD, sets, **unwanted)["eci_pos"]


def series_db(keys: Keys, propagate: Propagate, times_s: Floats) -> Floats:
    """Only the satellites above the horizon are turned with the Earth."""
    (place, up, _), power = station_of(keys), []
    for own_s in np.array_split(times_s, len(times_s) // _STEPS_PER_CHUNK):
        first = gstime(_UNIX_JULIAN_DAY + own_s[0] / _DAY_S)
        turn = np.exp(1j * (first + _EARTH_RAD_S * (own_s - own_s[0])))
        x, y, z = np.moveaxis(propagate(own_s), -1, 0)
        level_up = (up[0] + 1j * up[1]) * turn
        seen = np.nonzero(x * level_up.real + y * level_up.imag + z * up[2] > place @ up)
        flat = (x[seen] + 1j * y[seen]) / turn[seen[1]]
        found_db, _ = level_db(keys, np.column_stack([flat.real, flat.imag, z[seen]]))
        power.append(np.bincount(seen[1], 10 ** (found_db / 10), len(own_s)))
    return 10 * np.log10(np.concatenate(power))
