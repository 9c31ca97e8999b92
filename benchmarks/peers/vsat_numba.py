"""jaxint's own algorithm in parallel Numba: bins, their moments, one Rice tail each.

It is fixed to the benchmark's patterns, F.1245 and S.672, which spares it jaxint's generality.
"""

import math
from collections.abc import Callable
from typing import Any, TypeVar

import numba
import numpy as np

from reference import Floats, Keys
from reference.geometry import ground_km
from reference.patterns import wavelengths

Function = TypeVar("Function", bound=Callable[..., Any])
_BINS, _NODES = 64, 6
_GAUSSIAN_STEP = math.sqrt(2 * math.pi / _NODES)
_LOG_10 = math.log(10)


def _compiled(function: Function) -> Function:
    return numba.njit(fastmath=True, error_model="numpy")(function)


def _parallel(function: Function) -> Function:
    return numba.njit(fastmath=True, error_model="numpy", parallel=True)(function)


def batch_of(keys: Keys, levels_db: Floats) -> Callable[[Floats, Floats], Floats]:
    """A function from victim longitudes and pointing errors to curves, in percent."""
    victim, region = keys["victim"], keys["regions"][0]
    # The beam centre comes first.
    points_km = ground_km(
        np.append(victim["beam_lat_deg"], region["lat_deg"]),
        np.append(victim["beam_lon_deg"], region["lon_deg"]),
    ).T.copy()
    ratio = np.array(
        [wavelengths(each["antenna"], keys["frequency_ghz"]) for each in keys["terminals"]]
    )
    eirp_db, share = np.array(
        [[each["eirp_dbw_hz"], each["share"]] for each in keys["terminals"]]
    ).T
    peak_dbi, first_dbi = 20 * np.log10(ratio) + 7.7, 2 + 15 * np.log10(ratio)
    dishes = np.column_stack(
        [
            20 / ratio,
            peak_dbi,
            first_dbi,
            39 - 5 * np.log10(ratio),
            eirp_db - peak_dbi,
            share / share.sum(),
        ]
    )
    beam = (victim["antenna"]["half_beamwidth_deg"], victim["antenna"]["near_sidelobe_db"])
    own_deg = keys["satellite"]["longitude_deg"]
    fixed = (own_deg, points_km, beam, dishes, levels_db)
    return lambda longitudes_deg, sigmas_deg: _curves(longitudes_deg, sigmas_deg, *fixed)


@_compiled
def _angle_deg(ax: float, ay: float, az: float, bx: float, by: float, bz: float) -> float:
    cross = math.sqrt(
        (ay * bz - az * by) ** 2 + (az * bx - ax * bz) ** 2 + (ax * by - ay * bx) ** 2
    )
    return math.degrees(math.atan(cross / (ax * bx + ay * by + az * bz)))


@_compiled
def _paths(
    victim_deg: float, own_deg: float, points_km: Floats, beam: tuple[float, float]
) -> tuple[Floats, Floats]:
    vx, vy = (
        42_164.17 * math.cos(math.radians(victim_deg)),
        42_164.17 * math.sin(math.radians(victim_deg)),
    )
    ox, oy = (
        42_164.17 * math.cos(math.radians(own_deg)),
        42_164.17 * math.sin(math.radians(own_deg)),
    )
    x, y, z = points_km[0], points_km[1], points_km[2]
    ax, ay, az = x[0] - vx, y[0] - vy, z[0]
    gain_db, separation_deg = np.empty(len(x)), np.empty(len(x))
    for i in range(len(x)):
        px, py, pz = x[i] - vx, y[i] - vy, z[i]
        widths = _angle_deg(ax, ay, az, px, py, pz) / beam[0]
        relative_db = -3 * widths**2 if widths <= 3.16 else beam[1]
        if widths > 6.32:
            relative_db += 20 - 25 * math.log10(widths)
        spreading = (px * px + py * py + pz * pz) / (ax * ax + ay * ay + az * az)
        gain_db[i] = relative_db - 10 / _LOG_10 * math.log(spreading)
        separation_deg[i] = _angle_deg(px, py, pz, x[i] - ox, y[i] - oy, pz)
    return gain_db, separation_deg


@_compiled
def _crossing_deg(dish: Floats, gain_dbi: float) -> float:
    in_lobe_deg = dish[0] * math.sqrt(max(dish[1] - max(gain_dbi, dish[2]), 0))
    if gain_dbi >= dish[2]:
        return in_lobe_deg
    return max(in_lobe_deg, math.exp((dish[3] - gain_dbi) * (_LOG_10 / 25)))


@_compiled
def _rice_cdf(radius: float, offset: float) -> float:
    b, a = max(radius, 1e-12), max(offset, 1e-12)
    gap, step = b - a, min(math.pi / _NODES, _GAUSSIAN_STEP / math.sqrt(a * b))
    sine = math.sin(step / 4)
    previous, twice_cosine, total = -sine, 2 - 4 * sine * sine, 0.0
    for _ in range(_NODES):
        distance = gap * gap + 4 * a * b * sine * sine
        total += (gap + 2 * a * sine * sine) / distance * math.exp(-distance / 2)
        previous, sine = sine, twice_cosine * sine - previous
    residue = 0.0
    if abs(gap) < 2 * math.pi / _GAUSSIAN_STEP:
        residue = 1 / (1 + math.exp(2 * math.pi * abs(math.log(b / a)) / step))
    return (residue if gap < 0 else 1 - residue) - total * b * step / math.pi


@_compiled
def _bin_chance(
    m: Floats, lower: float, at_mean: float, upper: float, offset: float
) -> tuple[float, float]:
    """The chance and its estimated error. `m[p, q]` are the bin's moments, in sigmas."""
    s = upper - lower
    bend = (lower + upper) / 2 + s * m[1, 0] - at_mean
    dispersion = (m[2, 0] - m[1, 0] ** 2) / max(0.25 - m[1, 0] ** 2, 1e-3)
    radius = at_mean + bend * dispersion
    mean = m[0, 1] - s * m[1, 0]
    square = m[0, 2] - s * (2 * m[1, 1] - s * m[2, 0])
    cube = m[0, 3] - s * (3 * m[1, 2] - s * (3 * m[2, 1] - s * m[3, 0]))
    fourth = m[0, 4] - s * (4 * m[1, 3] - s * (6 * m[2, 2] - s * (4 * m[3, 1] - s * m[4, 0])))
    second, third = max(square - mean**2, 0), cube - mean * (3 * square - 2 * mean**2)
    fourth -= mean * (4 * cube - mean * (6 * square - 3 * mean**2))

    scale = 1 / math.sqrt(1 + second)
    skew, kurtosis = third * scale**3, (fourth - 3 * second**2) * scale**4
    z, scaled = min(max((radius - offset) * scale, -6), 6), offset * scale
    shift = skew * (z * z - 1) / 6 + z * (
        kurtosis * (z * z - 3) / 24 - skew**2 * (4 * z * z - 7) / 36
    )
    shift = min(max(shift, -0.5), 0.5) - second * scale**2 * scaled / (2 * scaled**2 + 0.01)

    distance, extent = abs(radius - offset), math.sqrt(abs(fourth) / (second + 1e-6))
    outer = radius + abs(s) / 2
    flatness = 1 / math.sqrt(1 + 2 * math.pi * outer * offset)
    nearest = max(distance - (abs(s) + extent) / 2, 0)
    off_by = 2.5 * abs(bend) * math.sqrt(abs(dispersion)) + 2 * (s * s / 12 + second) * flatness**3
    off_by += abs(fourth) * extent * (3 + min(distance, 6) ** 4) / 200
    error = outer * flatness * math.exp(-(nearest**2) / (2 + 2 * second)) * off_by
    return _rice_cdf(radius * scale, scaled + shift), error


@_compiled
def _moments(position: Floats, spread: Floats) -> tuple[Floats, Floats]:
    sums = np.zeros((_BINS, 5, 5))
    for i in range(len(position)):
        index = min(max(int(position[i] + 0.5), 0), _BINS - 1)
        of_place = 1.0
        for p in range(5):
            term = of_place
            for q in range(5 - p):
                sums[index, p, q] += term
                term *= spread[i]
            of_place *= position[i] - index
    counts = sums[:, 0, 0].copy()
    for index in range(_BINS):
        sums[index] /= max(counts[index], 1)
    return counts / len(position), sums


@_compiled
def _curve(
    gain_db: Floats, offsets: Floats, per_sigma: float, dishes: Floats, levels_dbw_hz: Floats
) -> Floats:
    least_db, middle = gain_db.min(), (offsets.min() + offsets.max()) / 2
    width_db = max((gain_db.max() - least_db) / (_BINS - 0.5), 0.01)
    first_db = least_db + width_db / 4
    share, moments = _moments((gain_db - first_db) / width_db, offsets - middle)
    chances = np.zeros(len(levels_dbw_hz))
    for place, level_dbw_hz in enumerate(levels_dbw_hz):
        chance = error = 0.0
        for dish in dishes:
            for index in range(_BINS):
                m, centre_dbi = moments[index], level_dbw_hz - dish[4] - first_db - index * width_db
                lower = _crossing_deg(dish, centre_dbi + width_db / 2) * per_sigma
                at_mean = _crossing_deg(dish, centre_dbi - width_db * m[1, 0]) * per_sigma
                upper = _crossing_deg(dish, centre_dbi - width_db / 2) * per_sigma
                own_chance, own_error = _bin_chance(m, lower, at_mean, upper, middle + m[0, 1])
                chance += dish[5] * share[index] * own_chance
                error += dish[5] * share[index] * own_error
        if error > 0.003 * max(chance, 1e-7):
            chance = 0.0
            for dish in dishes:
                for i in range(len(gain_db)):
                    radius = _crossing_deg(dish, level_dbw_hz - dish[4] - gain_db[i]) * per_sigma
                    chance += dish[5] / len(gain_db) * _rice_cdf(radius, offsets[i])
        chances[place] = chance
    return chances


@_parallel
def _curves(
    longitudes_deg: Floats,
    sigmas_deg: Floats,
    own_deg: float,
    points_km: Floats,
    beam: tuple[float, float],
    dishes: Floats,
    levels_db: Floats,
) -> Floats:
    percent = np.empty((len(longitudes_deg), len(levels_db)))
    for each in numba.prange(len(longitudes_deg)):
        gain_db, separation_deg = _paths(longitudes_deg[each], own_deg, points_km, beam)
        zero_dbw_hz = dishes[0, 4] + dishes[0, 3] - 25 * math.log10(separation_deg[0])
        per_sigma = 1 / sigmas_deg[each]
        offsets = separation_deg[1:] * per_sigma
        percent[each] = 100 * _curve(
            gain_db[1:], offsets, per_sigma, dishes, levels_db + zero_dbw_hz
        )
    return percent
