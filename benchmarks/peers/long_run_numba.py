"""jaxint's long-run sampling in Numba: the same blocks, foci, weights and satellites in view.

It is fixed to epfd from one delta shell of constant e.i.r.p. whose orbits pass the boresight, an
S.1428 dish of over 100 wavelengths, and the four strongest satellites. Its loops vectorise along a
block's states.
"""

import math

import numba
import numpy as np

from benchmarks.peers.kernels import (
    FLOAT,
    LOG_PER_DB,
    angle_deg,
    compiled,
    cos_and_sin,
    exp,
    in_precision,
    inlined,
    log,
    parallel,
)
from reference import Floats, Keys
from reference.ngso_downlink import EARTH_KM, station_of
from reference.patterns import wavelengths

BLOCKS, HALF, QUARTER, BINS = 64, 32, 16, 2048
TURN, SILVER = 2 * math.pi, int((math.sqrt(2) - 1) * 2**32)
BINS_A_NEPER = BINS / math.log1p(30)
# The radius, the cosine and sine of the inclination, planes, slots, phasing and tiles in node.
Shell = tuple[float, ...]


def foci_of(shell: Shell, station: Floats) -> Floats:
    """A row for each crossing: node, argument of latitude, stretch, shear, ρ₀² and ρ²'s range."""
    radius_km, cos_i, sin_i, planes, slots = shell[:5]
    place, _, axis = station
    outward_km = place @ axis
    range_km = math.sqrt(outward_km**2 + radius_km**2 - place @ place) - outward_km
    x, y, z = (place + range_km * axis) / radius_km
    reach, rows = 0.25**2 / (planes * slots), []
    core = min((0.04 / 360 * range_km / radius_km) ** 2, reach / 30)
    for argument in (math.asin(z / sin_i), math.pi - math.asin(z / sin_i)):
        cosine, sine = math.cos(argument), math.sin(argument)
        node = math.atan2(y, x) - math.atan2(cos_i * sine, cosine)
        flat = complex(-sine, cos_i * cosine) * complex(math.cos(node), math.sin(node))
        motions = np.array([[-y, x, 0], [flat.real, flat.imag, sin_i * cosine]])
        seen = motions @ axis
        (first, mixed), (_, last) = (motions @ motions.T - np.outer(seen, seen)).tolist()
        scale = math.sqrt(first * last - mixed**2)
        stretch = math.sqrt(scale / last)
        shape = (stretch, mixed / scale * stretch, core, math.log1p(reach / core))
        rows.append((node / TURN, argument / TURN, *shape))
    return np.array(rows)


def levels_exceeded_db(
    keys: Keys, lats_deg: Floats, percents: Floats, samples: int, seed: int = 0
) -> Floats:
    """A row for each of the station's latitudes."""
    walker, ratio = keys["constellation"], wavelengths(keys["station"]["antenna"], 11.7)
    planes, tilt = walker["planes"], math.radians(walker["inclination_deg"])
    slots, peak, first = walker["count"] // planes, 20 * math.log10(ratio) + 8.4, math.log10(ratio)
    assert ratio > 100
    assert (walker["most_transmitting"], keys["frequency_ghz"]) == (4, 11.7)
    tiles = 2 ** round(math.log2(HALF * slots / planes) / 2)
    numbers = (math.cos(tilt), math.sin(tilt), planes, slots, walker["phasing"], tiles)
    shell = tuple(map(float, (EARTH_KM + walker["altitude_km"], *numbers)))
    lobe = (peak, (ratio / 20) ** 2, 20 / ratio * math.sqrt(peak - 15 * first + 1))
    dish = (*lobe, 15 * first - 1, 15.85 * ratio**-0.6)
    usual_db = walker["eirp_dbw_hz"] + 10 * math.log10(40e3 / (4e6 * math.pi)) - peak
    stations = np.array(
        [station_of({"station": keys["station"] | {"lat_deg": lat}}) for lat in lats_deg]
    )
    foci = np.array([foci_of(shell, station) for station in stations])
    shifts = np.random.default_rng(seed).integers(2**32, size=(BLOCKS, 2), dtype=np.uint32)
    least = math.radians(walker["least_elevation_deg"])
    arguments = (shell, dish, least, stations, foci, shifts, samples // BLOCKS, percents / 100)
    return usual_db + _levels_exceeded_db(*in_precision(arguments))


@inlined
def _gain_dbi(dish: tuple[float, ...], off_axis_deg: float) -> float:
    decades_db = log(max(off_axis_deg, 1e-6)) / LOG_PER_DB
    slope = 29.0 - 2.5 * decades_db if off_axis_deg < 10.0 else 34.0 - 3.0 * decades_db
    floor = -7.0 if abs(off_axis_deg - 100.0) < 20.0 else -12.0
    side = dish[3] if off_axis_deg < dish[4] else (slope if off_axis_deg < 34.1 else floor)
    return dish[0] - dish[1] * off_axis_deg**2 if off_axis_deg < dish[2] else side


@inlined
def _fraction(index: int, shift: int) -> float:
    bits = numba.uint32(numba.uint32(index) * numba.uint32(SILVER) + shift)
    return FLOAT(numba.int32(bits >> numba.uint32(8))) * 5.9604644775390625e-08


@compiled
def draw_block(
    shell: Shell, foci: Floats, shifts: Floats, block: int, dn: Floats, da: Floats, weights: Floats
) -> tuple[float, float]:
    """Fills in the block's shifts and weights, and gives its centre."""
    planes, slots, phasing, tiles = shell[3:]
    length, reach_squared = len(dn), 0.0625 / (planes * slots)
    if block < HALF:
        width, height = 1.0 / (planes * tiles), tiles / (FLOAT(HALF) * slots)
        node, argument = FLOAT(block % int(tiles)) * width, FLOAT(block // int(tiles)) * height
        start, turn = _fraction(0, shifts[block, 0]), shifts[block, 1]
        for i in range(length):
            dn[i] = ((FLOAT(i) + start) / FLOAT(length) - 0.5) * width
            da[i] = (_fraction(i, turn) - 0.5) * height
            weights[i] = 1.0
    else:
        which, rank = divmod(block - HALF, QUARTER)
        node, argument, stretch, shear, core, span = foci[which]
        start, turn = _fraction(0, shifts[HALF + which, 0]), shifts[HALF + which, 1]
        for i in range(length):
            index = numba.int32(rank * length + i)
            squared = core * (exp(span * (FLOAT(index) + start) / FLOAT(QUARTER * length)) - 1.0)
            cosine, sine = cos_and_sin(TURN * _fraction(index, turn))
            distance = math.sqrt(max(squared, 0.0))
            dn[i] = distance * cosine / stretch
            da[i] = stretch * (distance * sine - shear * dn[i])
            weights[i] = max(1.0 - squared / reach_squared, 0.0)
    density, reach = np.full(length, FLOAT(HALF * length), FLOAT), math.sqrt(reach_squared)
    for which in range(2):
        focus_node, focus_argument, stretch, shear, core, span = foci[which]
        peak = FLOAT(QUARTER * length) / (planes * slots * 0.5 * TURN * span)
        for row in range(int(2.0 * reach / stretch * planes) + 1):
            for column in range(int(2.0 * reach * stretch * slots) + 1):
                for i in range(length):
                    x = node - focus_node + dn[i]
                    plane = np.ceil((-reach / stretch - x) * planes) + FLOAT(row)
                    x += plane / planes
                    y = argument - focus_argument + plane * phasing / (planes * slots)
                    y += da[i] + stretch * shear * x
                    y += (np.ceil((-reach * stretch - y) * slots) + FLOAT(column)) / slots
                    squared = (stretch * x) ** 2 + (y / stretch) ** 2
                    density[i] += peak * max(1.0 - squared / reach_squared, 0.0) / (squared + core)
    for i in range(length):
        weights[i] /= density[i]
    return node, argument


@compiled
def _block_db(
    shell: Shell,
    dish: tuple[float, ...],
    least: float,
    station: Floats,
    centre: tuple[float, float],
    dn: Floats,
    da: Floats,
    out: Floats,
) -> None:
    radius_km, cos_i, sin_i, planes, slots, phasing, _ = shell
    (px, py, pz), (ux, uy, uz), (ax, ay, az) = station[0], station[1], station[2]
    work, farthest = np.zeros((8, len(dn)), FLOAT), 0.0
    cn, sn, ca, sa = work[0], work[1], work[2], work[3]
    first, second, third, fourth = work[4], work[5], work[6], work[7]
    for i in range(len(dn)):
        cn[i], sn[i] = cos_and_sin(TURN * dn[i])
        ca[i], sa[i] = cos_and_sin(TURN * da[i])
    for i in range(len(dn)):
        farthest = max(farthest, dn[i] ** 2 + da[i] ** 2 + 2.0 * cos_i * dn[i] * da[i])
    ground_km, low, least_sine = math.sqrt(px**2 + py**2 + pz**2), least - 0.0044, math.sin(least)
    cap = math.acos(ground_km / radius_km * math.cos(low)) - low + TURN * math.sqrt(farthest)
    least_km = ground_km * math.cos(cap)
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
                range_km2 = x * x + y * y + z * z
                gain = exp(LOG_PER_DB * _gain_dbi(dish, angle_deg(ax, ay, az, x, y, z)))
                is_on = ux * x + uy * y + uz * z > least_sine * math.sqrt(range_km2)
                power = gain / range_km2 if is_on else 0.0
                fourth[i] = max(fourth[i], min(third[i], power))
                third[i] = max(third[i], min(second[i], power))
                second[i] = max(second[i], min(first[i], power))
                first[i] = max(first[i], power)
    for i in range(len(dn)):
        out[i] = log(max(first[i] + second[i] + third[i] + fourth[i], 1e-30)) / LOG_PER_DB


@compiled
def _quantiles_db(levels_db: Floats, weights: Floats, shares: Floats, out: Floats) -> None:
    top_db, bins = levels_db.max(), np.empty(len(levels_db), np.int32)
    for i in range(len(bins)):
        bins[i] = min(BINS_A_NEPER * log(1.0 + 0.1 * (top_db - levels_db[i])), FLOAT(BINS - 1))
    above = np.zeros(BINS + 1, FLOAT)
    for i in range(len(bins)):
        above[bins[i] + 1] += weights[i]
    above = np.cumsum(above)
    for i in range(len(shares)):
        share = shares[i] * above[-1]
        edge = np.searchsorted(above, share) - 1
        place = FLOAT(edge) + (share - above[edge]) / (above[edge + 1] - above[edge])
        out[i] = top_db - 10.0 * math.expm1(place / BINS_A_NEPER)


@parallel
def _levels_exceeded_db(
    shell: Shell,
    dish: tuple[float, ...],
    least: float,
    stations: Floats,
    foci: Floats,
    shifts: Floats,
    length: int,
    shares: Floats,
) -> Floats:
    found_db = np.empty((len(stations), len(shares)), FLOAT)
    for at in numba.prange(len(stations)):
        levels_db, weights = np.empty((BLOCKS, length), FLOAT), np.empty((BLOCKS, length), FLOAT)
        dn, da = np.empty(length, FLOAT), np.empty(length, FLOAT)
        for block in range(BLOCKS):
            centre = draw_block(shell, foci[at], shifts, block, dn, da, weights[block])
            _block_db(shell, dish, least, stations[at], centre, dn, da, levels_db[block])
        _quantiles_db(levels_db.ravel(), weights.ravel(), shares, found_db[at])
    return found_db
