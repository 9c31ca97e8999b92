"""jaxint's uplink algorithm in Numba: bins, their moments, one Rice tail each.

It is fixed to the benchmark's patterns, F.1245 and S.672, which spares it jaxint's generality.
Its loops vectorise along the sites, and along the bins.
"""

import math
from collections.abc import Callable

import numba
import numpy as np

from benchmarks.peers.kernels import (
    FLOAT,
    LOG_PER_DB,
    PI,
    angle_deg,
    by_precision,
    clip,
    compiled,
    exp,
    in_precision,
    inlined,
    log,
    parallel,
    polynomial,
    root,
)
from reference import Floats, Keys
from reference.geometry import ground_km, gso_km
from reference.patterns import wavelengths

_BINS, _NODES = 64, 6
_GAUSSIAN_STEP, _WIDEST_STEP = math.sqrt(2 * math.pi / _NODES), math.pi / _NODES
_SINE = tuple((-1) ** k / math.factorial(2 * k + 1) for k in range(by_precision(3, 6)))
# 20 λ/D; the peak, the first side lobe and the slope's gain at 1° in dBi; the feed; the share.
Dish = tuple[float, ...]


def prepared(keys: Keys, levels_db: Floats) -> Callable[[Floats, Floats], Floats]:
    """A function from victim longitudes and pointing errors to curves, in percent."""
    victim, region = keys["victim"], keys["regions"][0]
    # The beam centre comes first.
    points_km = ground_km(
        np.append(victim["beam_lat_deg"], region["lat_deg"]),
        np.append(victim["beam_lon_deg"], region["lon_deg"]),
    ).T
    ratio = np.array(
        [wavelengths(terminal["antenna"], keys["frequency_ghz"]) for terminal in keys["terminals"]]
    )
    eirp_db, share = np.array(
        [[terminal["eirp_dbw_hz"], terminal["share"]] for terminal in keys["terminals"]]
    ).T
    peak_dbi = 20 * np.log10(ratio) + 7.7
    gains_dbi = (peak_dbi, 2 + 15 * np.log10(ratio), 39 - 5 * np.log10(ratio))
    dishes = np.column_stack([20 / ratio, *gains_dbi, eirp_db - peak_dbi, share / share.sum()])
    beam = (victim["antenna"]["half_beamwidth_deg"], victim["antenna"]["near_sidelobe_db"])
    fixed = (gso_km(keys["satellite"]["longitude_deg"]), points_km, beam, dishes, levels_db)

    def curves(longitudes_deg: Floats, sigmas_deg: Floats) -> Floats:
        victims_km = 42_164.17 * np.exp(1j * np.radians(longitudes_deg))
        return _curves(*in_precision((victims_km.real, victims_km.imag, sigmas_deg, *fixed)))

    return curves


@compiled
def _paths(
    vx: float, vy: float, own_km: Floats, points_km: Floats, beam: tuple[float, float]
) -> tuple[Floats, Floats]:
    x, y, z, ox, oy = points_km[0], points_km[1], points_km[2], own_km[0], own_km[1]
    ax, ay, az = x[0] - vx, y[0] - vy, z[0]
    gain_db, separation_deg = np.empty(len(x), FLOAT), np.empty(len(x), FLOAT)
    for i in range(len(x)):
        px, py, pz = x[i] - vx, y[i] - vy, z[i]
        widths = angle_deg(ax, ay, az, px, py, pz) / beam[0]
        far_db = 20.0 - 2.5 / LOG_PER_DB * log(max(widths, 1.0))
        side_db = beam[1] + (far_db if widths > 6.32 else 0.0)
        spreading = (px * px + py * py + pz * pz) / (ax * ax + ay * ay + az * az)
        gain_db[i] = (-3.0 * widths**2 if widths <= 3.16 else side_db) - log(spreading) / LOG_PER_DB
        separation_deg[i] = angle_deg(px, py, pz, x[i] - ox, y[i] - oy, pz)
    return gain_db, separation_deg


@inlined
def _crossing_deg(dish: Dish, gain_dbi: float) -> float:
    in_lobe_deg = dish[0] * root(dish[1] - max(gain_dbi, dish[2]))
    on_slope_deg = exp((dish[3] - gain_dbi) * (0.4 * LOG_PER_DB))
    return max(in_lobe_deg, on_slope_deg if gain_dbi < dish[2] else 0.0)


@inlined
def _rice_term(sine: float, gap: float, a: float, b: float) -> float:
    distance = gap * gap + 4.0 * a * b * sine * sine
    return (gap + 2.0 * a * sine * sine) / distance * exp(-0.5 * distance)


@inlined
def _rice_cdf(radius: float, offset: float) -> float:
    """The six nodes are written out, since only an innermost loop vectorises."""
    b, a = max(radius, 1e-12), max(offset, 1e-12)
    gap, step = b - a, min(_WIDEST_STEP, _GAUSSIAN_STEP / math.sqrt(a * b))
    s1 = 0.25 * step * polynomial(_SINE, 0.0625 * step * step)
    twice_cosine = 2.0 - 4.0 * s1 * s1
    s2 = twice_cosine * s1 + s1
    s3 = twice_cosine * s2 - s1
    s4 = twice_cosine * s3 - s2
    s5 = twice_cosine * s4 - s3
    s6 = twice_cosine * s5 - s4
    total = _rice_term(s1, gap, a, b) + _rice_term(s2, gap, a, b) + _rice_term(s3, gap, a, b)
    total += _rice_term(s4, gap, a, b) + _rice_term(s5, gap, a, b) + _rice_term(s6, gap, a, b)
    residue = 1.0 / (1.0 + exp(min(2.0 * PI * abs(log(b / a)) / step, 40.0)))
    residue = residue if abs(gap) < 2.0 * PI / _GAUSSIAN_STEP else 0.0
    return (residue if gap < 0.0 else 1.0 - residue) - total * b * step / PI


@compiled
def _moments(position: Floats, spread: Floats) -> Floats:
    """`[p, q, bin]` is the mean of placeᵖ spread^q, and `[0, 0]` the bin's share.

    The sites are sorted into their bins first, so that the sums vectorise.
    """
    ends, index = np.zeros(_BINS + 1, np.int64), np.empty(len(position), np.uint8)
    for i in range(len(position)):
        index[i] = min(int(position[i] + 0.5), _BINS - 1)
    for i in range(len(position)):
        ends[index[i] + 1] += 1
    for b in range(_BINS):
        ends[b + 1] += ends[b]
    free, places, spreads = ends.copy(), np.empty_like(position), np.empty_like(position)
    for i in range(len(position)):
        slot = free[index[i]]
        places[slot], spreads[slot] = position[i] - FLOAT(index[i]), spread[i]
        free[index[i]] = slot + 1
    m = np.zeros((5, 5, _BINS), FLOAT)
    for b in range(_BINS):
        xs, ys = places[ends[b] : ends[b + 1]], spreads[ends[b] : ends[b + 1]]
        m01 = m02 = m03 = m04 = m10 = m11 = m12 = m13 = m20 = m21 = m22 = m30 = m31 = m40 = 0.0
        for i in range(len(xs)):
            x, y = xs[i], ys[i]
            m01, m02, m03, m04 = m01 + y, m02 + y**2, m03 + y**3, m04 + y**4
            m10, m11, m12, m13 = m10 + x, m11 + x * y, m12 + x * y**2, m13 + x * y**3
            m20, m21, m22 = m20 + x**2, m21 + x**2 * y, m22 + x**2 * y**2
            m30, m31, m40 = m30 + x**3, m31 + x**3 * y, m40 + x**4
        n = 1.0 / FLOAT(max(len(xs), 1))
        m[0, 0, b] = FLOAT(len(xs)) / FLOAT(len(position))
        m[0, 1, b], m[0, 2, b], m[0, 3, b], m[0, 4, b] = n * m01, n * m02, n * m03, n * m04
        m[1, 0, b], m[1, 1, b], m[1, 2, b], m[1, 3, b] = n * m10, n * m11, n * m12, n * m13
        m[2, 0, b], m[2, 1, b], m[2, 2, b] = n * m20, n * m21, n * m22
        m[3, 0, b], m[3, 1, b], m[4, 0, b] = n * m30, n * m31, n * m40
    return m


@compiled
def _binned(
    m: Floats, dish: Dish, first_dbi: float, width_db: float, middle: float, per_sigma: float
) -> tuple[float, float]:
    """One class's chance at one level, and its estimated error. Angles are in sigmas."""
    chance = error = 0.0
    for b in range(_BINS):
        centre_dbi, place = first_dbi - FLOAT(np.int32(b)) * width_db, m[1, 0, b]
        lower = _crossing_deg(dish, centre_dbi + 0.5 * width_db) * per_sigma
        at_mean = _crossing_deg(dish, centre_dbi - place * width_db) * per_sigma
        upper = _crossing_deg(dish, centre_dbi - 0.5 * width_db) * per_sigma
        s, offset = upper - lower, middle + m[0, 1, b]
        bend = 0.5 * (lower + upper) + s * place - at_mean
        dispersion = (m[2, 0, b] - place**2) / max(0.25 - place**2, 1e-3)
        radius, mean = at_mean + bend * dispersion, m[0, 1, b] - s * place
        square = m[0, 2, b] - s * (2.0 * m[1, 1, b] - s * m[2, 0, b])
        cube = m[0, 3, b] - s * (3.0 * m[1, 2, b] - s * (3.0 * m[2, 1, b] - s * m[3, 0, b]))
        fourth = 6.0 * m[2, 2, b] - s * (4.0 * m[3, 1, b] - s * m[4, 0, b])
        fourth = m[0, 4, b] - s * (4.0 * m[1, 3, b] - s * fourth)
        second, third = max(square - mean**2, 0.0), cube - mean * (3.0 * square - 2.0 * mean**2)
        fourth -= mean * (4.0 * cube - mean * (6.0 * square - 3.0 * mean**2))

        scale = 1.0 / math.sqrt(1.0 + second)
        skew, kurtosis = third * scale**3, (fourth - 3.0 * second**2) * scale**4
        z, scaled = clip((radius - offset) * scale, -6.0, 6.0), offset * scale
        shift = skew * (z * z - 1.0) / 6.0
        shift += z * (kurtosis * (z * z - 3.0) / 24.0 - skew**2 * (4.0 * z * z - 7.0) / 36.0)
        shift = clip(shift, -0.5, 0.5) - second * scale**2 * scaled / (2.0 * scaled**2 + 0.01)
        chance += m[0, 0, b] * _rice_cdf(radius * scale, scaled + shift)

        distance, extent = abs(radius - offset), math.sqrt(abs(fourth) / (second + 1e-6))
        outer = radius + 0.5 * abs(s)
        flatness = 1.0 / math.sqrt(1.0 + 2.0 * PI * outer * offset)
        nearest = max(distance - 0.5 * (abs(s) + extent), 0.0)
        off_by = 2.5 * abs(bend) * math.sqrt(abs(dispersion))
        off_by += 2.0 * (s * s / 12.0 + second) * flatness**3
        off_by += abs(fourth) * extent * (3.0 + min(distance, 6.0) ** 4) / 200.0
        error += m[0, 0, b] * outer * flatness * exp(-0.5 * (nearest * scale) ** 2) * off_by
    return chance, error


@compiled
def _site_by_site(
    gain_db: Floats, offsets: Floats, dish: Dish, allowed_dbi: float, per_sigma: float
) -> float:
    total = 0.0
    for i in range(len(gain_db)):
        total += _rice_cdf(_crossing_deg(dish, allowed_dbi - gain_db[i]) * per_sigma, offsets[i])
    return total / FLOAT(len(gain_db))


@inlined
def _dish(dishes: Floats, row: int) -> Dish:
    return dishes[row, 0], dishes[row, 1], dishes[row, 2], dishes[row, 3]


@compiled
def _curve(
    paths: tuple[Floats, Floats], sigma_deg: float, dishes: Floats, levels_db: Floats, out: Floats
) -> None:
    gain_db, offsets, per_sigma = paths[0][1:], paths[1][1:], 1.0 / sigma_deg
    zero_dbw_hz = dishes[0, 4] + dishes[0, 3] - 2.5 / LOG_PER_DB * log(paths[1][0])
    least_db, most_db, least, most = 1e9, -1e9, 1e9, -1e9
    for i in range(len(gain_db)):
        offsets[i] *= per_sigma
        least_db, most_db = min(least_db, gain_db[i]), max(most_db, gain_db[i])
        least, most = min(least, offsets[i]), max(most, offsets[i])
    width_db, middle = max((most_db - least_db) / (FLOAT(_BINS) - 0.5), 0.01), 0.5 * (least + most)
    first_db = least_db + 0.25 * width_db
    m = _moments((gain_db - first_db) / width_db, offsets - middle)
    for level in range(len(levels_db)):
        chance = error = 0.0
        for row in range(len(dishes)):
            first_dbi = levels_db[level] + zero_dbw_hz - dishes[row, 4] - first_db
            found = _binned(m, _dish(dishes, row), first_dbi, width_db, middle, per_sigma)
            chance, error = chance + dishes[row, 5] * found[0], error + dishes[row, 5] * found[1]
        if error > 0.003 * max(chance, 1e-7):
            chance = 0.0
            for row in range(len(dishes)):
                allowed_dbi, dish = (
                    levels_db[level] + zero_dbw_hz - dishes[row, 4],
                    _dish(dishes, row),
                )
                chance += dishes[row, 5] * _site_by_site(
                    gain_db, offsets, dish, allowed_dbi, per_sigma
                )
        out[level] = 100.0 * chance


@parallel
def _curves(
    victims_x_km: Floats,
    victims_y_km: Floats,
    sigmas_deg: Floats,
    own_km: Floats,
    points_km: Floats,
    beam: tuple[float, float],
    dishes: Floats,
    levels_db: Floats,
) -> Floats:
    percent = np.empty((len(sigmas_deg), len(levels_db)), FLOAT)
    for n in numba.prange(len(sigmas_deg)):
        paths = _paths(victims_x_km[n], victims_y_km[n], own_km, points_km, beam)
        _curve(paths, sigmas_deg[n], dishes, levels_db, percent[n])
    return percent
