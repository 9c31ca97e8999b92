"""jaxint's link degradation in Numba: the same closed forms, bins, nodes, root finder and sharing.

It is fixed to links with ACM and S.2131's curve, interference that fades, and the criteria on
throughput and on added unavailability. Its shell is that of `long_run_numba`, with any S.1428 dish.
"""

import math

import numba
import numpy as np

from benchmarks.peers.kernels import (
    FLOAT,
    LOG_PER_DB,
    angle_deg,
    clip,
    compiled,
    cos_and_sin,
    exp,
    in_precision,
    inlined,
    log,
    parallel,
    root,
)
from benchmarks.peers.long_run_numba import (
    BINS,
    BINS_A_NEPER,
    BLOCKS,
    HALF,
    TURN,
    Shell,
    draw_block,
    foci_of,
)
from reference import Floats, Keys
from reference.geometry import ground_km, gso_km, up_at
from reference.ngso_downlink import EARTH_KM
from reference.rain_cir import power_law

COARSE, LOG_001, LOG_5, TOLERANCE_DB = 128, math.log(0.01), math.log(5), 1e-4
_DEPTHS_DB = 10 * np.expm1((np.arange(BINS) + 0.5) / BINS_A_NEPER)


def _nodes() -> Floats:
    """Rows of percents and of shares of the year."""
    columns = [np.array([[0.001], [1e-5]])]
    for low, high, count in ((0.001, 1, 20), (1, 5, 10)):
        nodes, weights = np.polynomial.legendre.leggauss(count)
        percent = low * (high / low) ** ((nodes + 1) / 2)
        columns.append(np.stack([percent, weights * percent * math.log(high / low) / 200]))
    return np.hstack(columns)


def _terms(link: Keys) -> tuple[Floats, Floats]:
    """For each link: C/N, r, c, the threshold, ln A at 0.01 % and β sin θ; and its station."""
    up = up_at(link["lat_deg"], link["lon_deg"])
    place = ground_km(link["lat_deg"], link["lon_deg"], link["height_m"])
    path_km, ghz = gso_km(link["gso_longitude_deg"]) - place, link["frequency_ghz"]
    range_km = np.linalg.norm(path_km, axis=1)
    sine = (path_km * up).sum(axis=1) / range_km
    elevation_deg, kelvin = np.degrees(np.arcsin(sine)), link["noise_temperature_k"]
    loss = (4e3 * np.pi * range_km * ghz / 0.299792458) ** 2
    noise_w = 1.380649e-20 * kelvin * link["bandwidth_khz"]
    cn_db = link["eirp_dbw"] + link["peak_gain_dbi"] - 10 * np.log10(loss * noise_w)
    k, alpha = power_law(ghz, elevation_deg, np.array(45))
    specific, chi = k * link["rain_rate_mm_h"] ** alpha, np.maximum(36 - link["lat_deg"], 0)
    slant_km = (link["rain_height_km"] - link["height_m"] / 1000) / sine
    flat_km = slant_km * np.sqrt(1 - sine**2)
    spread = 0.62 + 0.78 * np.sqrt(flat_km * specific / ghz) + 0.38 * np.exp(-2 * flat_km)
    fade_db = specific * slant_km / np.maximum(spread, 1)
    term = 31 * (1 - np.exp(-elevation_deg / (1 + chi))) * np.sqrt(fade_db) / ghz**2
    beta = 0.005 * chi + (1.8 - 4.25 * sine) * ((elevation_deg < 25) & (chi > 0))
    columns = (
        cn_db,
        275 / kelvin,
        10 ** ((cn_db - link["internal_ci_db"]) / 10),
        link["threshold_db"],
        np.log(fade_db / (1 + np.sqrt(sine) * (term - 0.45))),
        beta * sine,
    )
    stations = np.stack([place, up, path_km / range_km[:, None]], axis=1)
    return np.column_stack(np.broadcast_arrays(*columns)), stations


def _allowed(keys: Keys) -> tuple[float, float]:
    most = keys["criteria"]
    return most["throughput_loss_percent"], most["added_unavailability_percent"]


def under_distribution(keys: Keys) -> Floats:
    """For each link: the throughput loss, the unavailability added, and the margin of each."""
    given = keys["interference"]
    arguments = (_terms(keys["link"])[0], given["i_over_n_db"], given["probability"])
    return _under_distribution(*in_precision((*arguments, _nodes(), _allowed(keys))))


def under_shell(keys: Keys, samples: int, seed: int = 0) -> Floats:
    """As `under_distribution`. The links at one place must be neighbours in the list."""
    link, walker = keys["link"], keys["constellation"]
    planes, tilt = walker["planes"], math.radians(walker["inclination_deg"])
    slots, (terms, stations) = walker["count"] // planes, _terms(link)
    assert walker["most_transmitting"] == 4
    tiles = 2 ** round(math.log2(HALF * slots / planes) / 2)
    numbers = (math.cos(tilt), math.sin(tilt), planes, slots, walker["phasing"], tiles)
    shell = tuple(map(float, (EARTH_KM + walker["altitude_km"], *numbers)))
    ratio = link["diameter_m"] * link["frequency_ghz"] / 0.299792458
    is_large, decades = ratio > 100, np.log10(ratio)
    peak = 20 * decades + np.where(is_large, 8.4, 7.7)
    first = np.where(is_large, 15 * decades - 1, 29 - 25 * np.log10(95 / ratio))
    plateau_deg = np.where(is_large, 15.85 * ratio**-0.6, 95 / ratio)
    tails = np.where(is_large[:, None], [10, 34.1, -12, -7, -12], [33.1, 0, -9, -4, -9])
    tails[ratio <= 25, 3:] = -5
    lobe = (peak, (ratio / 20) ** 2, 20 / ratio * np.sqrt(peak - first), first, plateau_deg)
    noise = (
        1.380649e-23 * link["noise_temperature_k"] * (4e3 * np.pi * ratio / link["diameter_m"]) ** 2
    )
    usual_db = walker["eirp_dbw_hz"] + link["peak_gain_dbi"] - peak - 10 * np.log10(noise)
    starts = np.flatnonzero(np.diff(stations.reshape(-1, 9), axis=0, prepend=0).any(axis=1))
    foci = np.array([foci_of(shell, stations[start]) for start in starts])
    shifts = np.random.default_rng(seed).integers(2**32, size=(BLOCKS, 2), dtype=np.uint32)
    sky = (shell, math.radians(walker["least_elevation_deg"]), stations, foci, shifts)
    links = (np.append(starts, len(terms)), np.column_stack([*lobe, tails]), usual_db, terms)
    more = (samples // BLOCKS, 10 ** (-_DEPTHS_DB / 10), _nodes(), _allowed(keys))
    return _under_shell(*in_precision((*sky, *links, *more)))


@inlined
def _efficiency(cni_db: float) -> float:
    x = min(cni_db, 25.02)
    parabola = 0.5933 + x * (0.1415 + 0.0096 * x if x < 0.0 else 0.1388 + 0.003 * x)
    return 0.376643 + 0.030337 * x if x < -2.5 else parabola


@inlined
def _fade_db(log_001: float, bend: float, percent: float) -> float:
    run = log(percent) - LOG_001
    power = 0.655 + 0.033 * (run + LOG_001) - 0.045 * log_001 - bend * max(1.0 - percent, 0.0)
    return exp(log_001 - power * run)


@inlined
def _newton(run: float, power: float, bend: float, drop: float) -> float:
    percent = exp(run + LOG_001)
    power += 0.033 * run - bend * (1.0 - percent)
    return run + (drop - power * run) / max(power + (0.033 + bend * percent) * run, 1e-3)


@inlined
def _wet_percent(law: tuple[float, ...], room: float, ratio: float) -> float:
    log_001, full_bend, at_1_db, deepest_db, least_run, noise = law
    fade_db = log(1.0 + max(room - ratio, 0.0) / noise) / LOG_PER_DB
    drop, bend = log_001 - log(clip(fade_db, 1e-9, deepest_db)), full_bend * (fade_db > at_1_db)
    power, most = 0.655 + 0.033 * LOG_001 - 0.045 * log_001, -LOG_001 + 3.0 * (fade_db <= at_1_db)
    run = (root((power - bend) ** 2 + 0.132 * drop) - power + bend) / 0.066
    run = _newton(clip(run, least_run, most), power, bend, drop)
    run = _newton(clip(run, least_run, most), power, bend, drop)
    run = _newton(clip(run, least_run, most), power, bend, drop)
    run = _newton(clip(run, least_run, most), power, bend, drop)
    return exp(min(max(run, least_run) + LOG_001, LOG_5)) if fade_db <= deepest_db else 0.0


@compiled
def _share_above(heard: tuple[Floats, ...], top_db: float, ratio: float) -> float:
    ratios, chances, above = heard
    if len(above):
        place = min(
            BINS_A_NEPER * log(1.0 + 0.1 * max(top_db - log(ratio) / LOG_PER_DB, 0.0)),
            FLOAT(BINS - 1),
        )
        edge = int(place)
        return above[edge] + (place - FLOAT(edge)) * (above[edge + 1] - above[edge])
    share = 0.0
    for i in range(len(ratios)):
        share += chances[i] if ratios[i] > ratio else 0.0
    return share


@compiled
def _added_percent(
    law: tuple[float, ...], room: float, heard: tuple[Floats, ...], top_db: float, rise: float
) -> float:
    ratios, chances, _ = heard
    before, added = _wet_percent(law, room, 0.0), 0.0
    for i in range(len(ratios)):
        added += chances[i] * (_wet_percent(law, room, rise * ratios[i]) - before)
    return added + 95.0 * _share_above(heard, top_db, room / rise)


@compiled
def _lost(terms: Floats, falls: Floats, heard: tuple[Floats, ...], rise: float) -> float:
    """`falls` has rows for the fall, the efficiency above the step, and the share of the year."""
    (ratios, chances, _), cn_db, least_db, lost = heard, terms[0], terms[3], 0.0
    for node in range(falls.shape[1]):
        fall, alone, part = falls[0, node], falls[1, node], 0.0
        for i in range(len(ratios)):
            cni_db = cn_db - log(fall + rise * ratios[i]) / LOG_PER_DB
            part += chances[i] * (alone - _efficiency(max(cni_db, least_db)))
        lost += falls[2, node] * part
    return lost


@compiled
def _judge(
    terms: Floats,
    heard: tuple[Floats, ...],
    top_db: float,
    nodes: Floats,
    allowed: tuple[float, float],
    out: Floats,
) -> None:
    cn_db, noise, internal, least_db, log_001, bend = terms
    top = (0.045 * log_001 + bend + 0.033 * LOG_001 - 0.655) / 0.066
    tail = max(exp(top), 0.001)
    deepest_db, at_1_db = _fade_db(log_001, bend, tail), _fade_db(log_001, bend, 1.0)
    law = (log_001, bend, at_1_db, deepest_db, log(tail) - LOG_001, 1.0 + noise)
    room, step = exp(LOG_PER_DB * (cn_db - least_db)) - 1.0 - internal, _efficiency(least_db)
    falls, mean = np.empty((3, nodes.shape[1] + 1), FLOAT), 0.0
    for node in range(falls.shape[1]):
        fade_db = _fade_db(log_001, bend, max(nodes[0, node - 1], tail)) if node else 0.0
        fall = (1.0 + noise) * exp(LOG_PER_DB * min(fade_db, 70.0)) - noise + internal
        falls[0, node], falls[2, node] = fall, nodes[1, node - 1] if node else 0.95
        falls[1, node] = _efficiency(max(cn_db - log(fall) / LOG_PER_DB, least_db))
        mean += falls[1, node] * falls[2, node]
    mean -= 0.01 * step * _wet_percent(law, room, 0.0)

    for which in range(2):
        # Chandrupatla's method on the logarithm; the first trial is the interference as it is.
        x1, x2, x3, f1, f2, f3 = -100.0 - top_db, 100.0 - top_db, 0.0, -70.0, 70.0, 0.0
        trial = 0.0
        for count in range(100):
            rise = exp(LOG_PER_DB * trial)
            found = _added_percent(law, room, heard, top_db, rise)
            if which == 0:
                found = (100.0 * _lost(terms, falls, heard, rise) + step * found) / mean
            if count == 0:
                out[which] = found
            excess = log(max(found / allowed[which], 1e-30))
            if (excess > 0.0) == (f1 > 0.0):
                x3, f3 = x1, f1
            else:
                x3, f3, x2, f2 = x2, f2, x1, f1
            x1, f1 = trial, excess
            least = TOLERANCE_DB / abs(x2 - x1)
            if least >= 0.5:
                break
            place, height, fraction = (x1 - x2) / (x3 - x2), (f1 - f2) / (f3 - f2), 0.5
            if height**2 < place and (1.0 - height) ** 2 < 1.0 - place:
                fraction = f1 / (f2 - f1) * f3 / (f2 - f3)
                fraction += (x3 - x1) / (x2 - x1) * f1 / (f3 - f1) * f2 / (f3 - f2)
            trial = x1 + clip(fraction, least, 1.0 - least) * (x2 - x1)
        out[2 + which] = min(x1, x2)


@parallel
def _under_distribution(
    terms: Floats, levels_db: Floats, chances: Floats, nodes: Floats, allowed: tuple[float, float]
) -> Floats:
    found, ratios = np.empty((len(terms), 4), FLOAT), np.exp(LOG_PER_DB * levels_db)
    top_db, no_histogram = levels_db.max(), np.empty(0, FLOAT)
    for at in numba.prange(len(terms)):
        _judge(terms[at], (ratios, chances, no_histogram), top_db, nodes, allowed, found[at])
    return found


@compiled
def _add_satellite(dish: Floats, seen: Floats, strongest: Floats) -> None:
    """`seen` has rows for the off-axis angle, its decades in dB, and the path's gain."""
    peak, curvature, lobe_deg, plateau, plateau_deg, near_deg, far_deg, far, spill, back = dish
    first, second, third, fourth = strongest[0], strongest[1], strongest[2], strongest[3]
    angles_deg, decades_db, paths = seen[0], seen[1], seen[2]
    for i in range(len(paths)):
        angle = angles_deg[i]
        gain = far if angle < 80.0 else (spill if angle < 120.0 else back)
        gain = 34.0 - 3.0 * decades_db[i] if angle < far_deg else gain
        gain = 29.0 - 2.5 * decades_db[i] if angle < near_deg else gain
        gain = plateau if angle < plateau_deg else gain
        gain = peak - curvature * angle**2 if angle < lobe_deg else gain
        power = exp(LOG_PER_DB * gain) * paths[i]
        fourth[i] = max(fourth[i], min(third[i], power))
        third[i] = max(third[i], min(second[i], power))
        second[i] = max(second[i], min(first[i], power))
        first[i] = max(first[i], power)


@compiled
def _block_db(
    shell: Shell,
    dishes: Floats,
    least: float,
    station: Floats,
    centre: tuple[float, float],
    dn: Floats,
    da: Floats,
    out: Floats,
) -> None:
    radius_km, cos_i, sin_i, planes, slots, phasing, _ = shell
    (px, py, pz), (ux, uy, uz), (ax, ay, az) = station[0], station[1], station[2]
    work, seen, farthest = np.empty((4, len(dn)), FLOAT), np.empty((3, len(dn)), FLOAT), 0.0
    cn, sn, ca, sa = work[0], work[1], work[2], work[3]
    angles_deg, decades_db, paths = seen[0], seen[1], seen[2]
    strongest = np.zeros((len(dishes), 4, len(dn)), FLOAT)
    for i in range(len(dn)):
        cn[i], sn[i] = cos_and_sin(TURN * dn[i])
        ca[i], sa[i] = cos_and_sin(TURN * da[i])
    for i in range(len(dn)):
        farthest = max(farthest, dn[i] ** 2 + da[i] ** 2 + 2.0 * cos_i * dn[i] * da[i])
    ground, low, least_sine = math.sqrt(px**2 + py**2 + pz**2), least - 0.0044, math.sin(least)
    cap = math.acos(ground / radius_km * math.cos(low)) - low + TURN * math.sqrt(farthest)
    least_km = ground * math.cos(cap)
    for plane in range(int(planes)):
        cos_node, sin_node = cos_and_sin(TURN * (centre[0] + FLOAT(plane) / planes))
        toward = px * cos_node + py * sin_node
        aside = (py * cos_node - px * sin_node) * cos_i + pz * sin_i
        if toward**2 + aside**2 <= least_km**2:
            continue
        half = math.acos(least_km / math.hypot(toward, aside)) / TURN
        start = centre[1] + FLOAT(plane) * phasing / (planes * slots)
        middle = math.atan2(aside, toward) / TURN - start
        for slot in range(math.ceil((middle - half) * slots), math.ceil((middle + half) * slots)):
            cosine, sine = cos_and_sin(TURN * (start + FLOAT(slot) / slots))
            for i in range(len(dn)):
                c, s = cos_node * cn[i] - sin_node * sn[i], sin_node * cn[i] + cos_node * sn[i]
                along = radius_km * (cosine * ca[i] - sine * sa[i])
                up = radius_km * (sine * ca[i] + cosine * sa[i])
                x, y = along * c - up * cos_i * s - px, along * s + up * cos_i * c - py
                z = up * sin_i - pz
                range_km2, angle = x * x + y * y + z * z, angle_deg(ax, ay, az, x, y, z)
                is_on = ux * x + uy * y + uz * z > least_sine * math.sqrt(range_km2)
                angles_deg[i], decades_db[i] = angle, log(max(angle, 1e-6)) / LOG_PER_DB
                paths[i] = 1.0 / range_km2 if is_on else 0.0
            for at in range(len(dishes)):
                _add_satellite(dishes[at], seen, strongest[at])
    for at in range(len(dishes)):
        one, two, three, four = (
            strongest[at, 0],
            strongest[at, 1],
            strongest[at, 2],
            strongest[at, 3],
        )
        row = out[at]
        for i in range(len(dn)):
            row[i] = log(max(one[i] + two[i] + three[i] + four[i], 1e-30)) / LOG_PER_DB


@compiled
def _binned(
    levels_db: Floats, weights: Floats, usual_db: float, below_top: Floats
) -> tuple[tuple[Floats, ...], float]:
    top_db, bins = levels_db.max(), np.empty(len(levels_db), np.int32)
    for i in range(len(bins)):
        bins[i] = min(BINS_A_NEPER * log(1.0 + 0.1 * (top_db - levels_db[i])), FLOAT(BINS - 1))
    shares = np.zeros(BINS + 1, FLOAT)
    for i in range(len(bins)):
        shares[bins[i] + 1] += weights[i]
    shares /= shares.sum()
    ratios, chances = np.zeros(COARSE, FLOAT), np.zeros(COARSE, FLOAT)
    for i in range(BINS):
        chances[i * COARSE // BINS] += shares[i + 1]
        ratios[i * COARSE // BINS] += shares[i + 1] * below_top[i]
    for i in range(COARSE):
        ratios[i] *= exp(LOG_PER_DB * (top_db + usual_db)) / max(chances[i], 1e-20)
    return (ratios, chances, np.cumsum(shares)), top_db + usual_db


@parallel
def _under_shell(
    shell: Shell,
    least: float,
    stations: Floats,
    foci: Floats,
    shifts: Floats,
    starts: Floats,
    dishes: Floats,
    usual_db: Floats,
    terms: Floats,
    length: int,
    below_top: Floats,
    nodes: Floats,
    allowed: tuple[float, float],
) -> Floats:
    found = np.empty((len(terms), 4), FLOAT)
    for place in numba.prange(len(foci)):
        first, end = starts[place], starts[place + 1]
        levels_db = np.empty((BLOCKS, end - first, length), FLOAT)
        weights = np.empty((BLOCKS, length), FLOAT)
        dn, da, some = np.empty(length, FLOAT), np.empty(length, FLOAT), dishes[first:end]
        for block in range(BLOCKS):
            centre = draw_block(shell, foci[place], shifts, block, dn, da, weights[block])
            _block_db(shell, some, least, stations[first], centre, dn, da, levels_db[block])
        for at in range(first, end):
            of_link_db = levels_db[:, at - first].copy().ravel()
            heard, top_db = _binned(of_link_db, weights.ravel(), usual_db[at], below_top)
            _judge(terms[at], heard, top_db, nodes, allowed, found[at])
    return found
