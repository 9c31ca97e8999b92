"""jaxint's stepping in Numba: cubics between knots, for the satellites that can be in view.

It is fixed to a constant e.i.r.p. and an F.699 dish. Its loops vectorise along the steps.
"""

import numba
import numpy as np

from benchmarks.peers.kernels import (
    FLOAT,
    LOG_PER_DB,
    angle_deg,
    compiled,
    exp,
    in_precision,
    inlined,
    log,
    parallel,
)
from benchmarks.peers.orbits_sgp4 import KNOT_S
from reference import Floats, Keys
from reference.ngso_downlink import station_of
from reference.patterns import wavelengths

# The peak, the curvature, the main lobe's end, the plateau, its end, the gain at 1° and the floor.
Dish = tuple[float, ...]


def f699_dish(keys: Keys) -> Dish:
    ratio = wavelengths(keys["station"]["antenna"], keys["frequency_ghz"])
    ratio_db = 10 * np.log10(ratio)
    peak, first = 2 * ratio_db + 7.7, 2 + 1.5 * ratio_db
    lobe = (peak, 2.5e-3 * ratio**2, 20 / ratio * np.sqrt(peak - first))
    assert ratio <= 100
    return (*lobe, first, 100 / ratio, 52 - ratio_db, 10 - ratio_db)


def budget_db(keys: Keys) -> float:
    """I/N from 1 km, into 0 dBi."""
    noise_w_hz = 1.380649e-23 * keys["station"]["noise_temperature_k"]
    loss_db = 92.44778322 + 20 * np.log10(keys["frequency_ghz"])
    return keys["constellation"]["eirp_dbw_hz"] - loss_db - 10 * np.log10(noise_w_hz)


def series_db(keys: Keys, states: Floats) -> Floats:
    """`states` runs along knots, then x, y, z and their rates, then satellites."""
    fractions = np.arange(0, KNOT_S - 1e-6, keys["orbits"]["step_s"]) / KNOT_S
    station = np.array(station_of(keys))
    fixed = (station, f699_dish(keys), budget_db(keys), fractions)
    return _series_db(*in_precision((states, *fixed))).ravel()


def exceedance_percent(levels_by_step_db: Floats, levels_db: Floats) -> Floats:
    return _exceedance_percent(levels_by_step_db, in_precision(levels_db))


@inlined
def gain_dbi(dish: Dish, off_axis_deg: float) -> float:
    on_slope = dish[5] - 2.5 / LOG_PER_DB * log(max(off_axis_deg, 1e-6))
    side = dish[3] if off_axis_deg < dish[4] else (on_slope if off_axis_deg < 48.0 else dish[6])
    return dish[0] - dish[1] * off_axis_deg**2 if off_axis_deg < dish[2] else side


@inlined
def _cubic(states: Floats, knot: int, axis: int, n: int, origin_km: float) -> tuple[float, ...]:
    start, gap = states[knot, axis, n], states[knot + 1, axis, n] - states[knot, axis, n]
    early, late = KNOT_S * states[knot, axis + 3, n], KNOT_S * states[knot + 1, axis + 3, n]
    return start - origin_km, early, 3.0 * gap - 2.0 * early - late, early + late - 2.0 * gap


@compiled
def _after_knot(
    states: Floats,
    knot: int,
    station: Floats,
    dish: Dish,
    usual_db: float,
    fractions: Floats,
    out: Floats,
) -> None:
    place, (ux, uy, uz), (ax, ay, az) = station[0], station[1], station[2]
    highest_km, ground_km = (
        np.empty(states.shape[2], FLOAT),
        ux * place[0] + uy * place[1] + uz * place[2],
    )
    a, b = states[knot], states[knot + 1]
    for n in range(len(highest_km)):
        first, last = (
            ux * a[0, n] + uy * a[1, n] + uz * a[2, n],
            ux * b[0, n] + uy * b[1, n] + uz * b[2, n],
        )
        early, late = (
            ux * a[3, n] + uy * a[4, n] + uz * a[5, n],
            ux * b[3, n] + uy * b[4, n] + uz * b[5, n],
        )
        highest_km[n] = max(first, first + KNOT_S / 3.0 * early, last - KNOT_S / 3.0 * late, last)
    out.fill(0.0)
    for n in range(len(highest_km)):
        if highest_km[n] <= ground_km:
            continue
        cx, cy = _cubic(states, knot, 0, n, place[0]), _cubic(states, knot, 1, n, place[1])
        cz = _cubic(states, knot, 2, n, place[2])
        for i in range(len(fractions)):
            t = fractions[i]
            x = cx[0] + t * (cx[1] + t * (cx[2] + t * cx[3]))
            y = cy[0] + t * (cy[1] + t * (cy[2] + t * cy[3]))
            z = cz[0] + t * (cz[1] + t * (cz[2] + t * cz[3]))
            gain = exp(LOG_PER_DB * gain_dbi(dish, angle_deg(ax, ay, az, x, y, z)))
            out[i] += gain / (x * x + y * y + z * z) if ux * x + uy * y + uz * z > 0.0 else 0.0
    for i in range(len(fractions)):
        out[i] = usual_db + log(max(out[i], 1e-30)) / LOG_PER_DB


@parallel
def _series_db(
    states: Floats, station: Floats, dish: Dish, usual_db: float, fractions: Floats
) -> Floats:
    levels_db = np.empty((len(states) - 1, len(fractions)), FLOAT)
    for knot in numba.prange(len(levels_db)):
        _after_knot(states, numba.int64(knot), station, dish, usual_db, fractions, levels_db[knot])
    return levels_db


@parallel
def _exceedance_percent(levels_by_step_db: Floats, levels_db: Floats) -> Floats:
    percent = np.empty(len(levels_db), FLOAT)
    for level in numba.prange(len(levels_db)):
        above = 0.0
        for i in range(len(levels_by_step_db)):
            above += 1.0 if levels_by_step_db[i] > levels_db[level] else 0.0
        percent[level] = 100.0 * above / FLOAT(len(levels_by_step_db))
    return percent
