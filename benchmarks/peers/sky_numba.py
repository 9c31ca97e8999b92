"""jaxint's `"exact"` integral in Numba: the same rings, spokes, Gauss points and law in a cell.

It is fixed to one shell, a constant e.i.r.p. and an F.699 dish that points at a geostationary
satellite. Its loops vectorise along the spokes. It skips rings below the horizon, and gives the
orbits' edge its costly treatment only in the rings that come near it.
"""

import math
from collections.abc import Callable

import numba
import numpy as np

from benchmarks.peers.kernels import (
    FLOAT,
    LOG_PER_DB,
    PI,
    arctan2,
    by_precision,
    clip,
    compiled,
    cos_and_sin,
    in_precision,
    inlined,
    log,
    parallel,
    polynomial,
    root,
)
from benchmarks.peers.orbits_numba import Dish, budget_db, f699_dish, gain_dbi
from reference import Floats, Keys
from reference.geometry import angle_deg, ground_km, gso_km, unit, up_at
from reference.ngso_downlink import EARTH_KM

_RINGS, _SPOKES, _NEAR = 160, 128, 12.0
_CROWD = np.array([-0.01, -1e-3, 0, 2e-4, 1e-3, 3e-3, 7e-3, 0.014, 0.025])
_DENSE_CROWD = np.append(_CROWD[:3], 0.4 * np.linspace(0, 1, 21)[1:] ** 3)
_GAUSS = (0.5 - 0.5 / 3**0.5, 0.5 + 0.5 / 3**0.5)
_INSIDE = 10.0 ** -by_precision(3, 8)
_TWICE_INTEGRATED = tuple(
    (-1) ** k * (2 * k + 2) / math.factorial(2 * k + 3) for k in range(by_precision(8, 13))
)


def prepared(keys: Keys, levels_db: Floats) -> Callable[[Floats, Floats], Floats]:
    """A function from stations' latitudes and shells' altitudes to curves, in percent."""
    station, shell, dish = keys["station"], keys["constellation"], f699_dish(keys)
    highest, fine_deg = np.sin(np.radians(shell["inclination_deg"])), 20 * 10 ** (-dish[0] / 20)
    graded_deg = fine_deg * np.sinh(np.arange(_RINGS) / _RINGS * np.arcsinh(180 / fine_deg))
    fixed_deg = np.append(graded_deg, [dish[2], dish[4], 48, 180])

    def curves(lats_deg: Floats, altitudes_km: Floats) -> Floats:
        lons_deg, radius_km = station["lon_deg"] + 0 * lats_deg, EARTH_KM + altitudes_km
        place_km, up = ground_km(lats_deg, lons_deg), up_at(lats_deg, lons_deg)
        axis = unit(gso_km(station["gso_longitude_deg"]) - place_km)
        zenith_deg = angle_deg(axis, up)[:, None]
        aim = np.where(zenith_deg < 0.01, np.cross([0, 0, 1], up), up)
        upward = unit(np.cross(np.cross(axis, aim), axis))
        frame = np.stack([axis, upward, np.cross(axis, upward)], axis=1)
        near_deg, far_deg = np.sort(_to_edges_deg(place_km, axis, radius_km, highest), axis=0)
        cuts_deg = [
            np.tile(fixed_deg, (len(up), 1)),
            near_deg * (1 + _DENSE_CROWD),
            far_deg * (1 + _CROWD),
            np.abs(90 - zenith_deg) * (1 + _CROWD[2:]),
            (90 + zenith_deg) * (1 - _CROWD[2:]),
        ]
        edges_deg = np.sort(np.clip(np.hstack(cuts_deg), 0, 180))
        gap = 1 - (place_km**2).sum(axis=1) / radius_km**2
        place = place_km / radius_km[:, None]
        along_frame = np.einsum("nij,nj->ni", frame, place)
        sky = np.column_stack(
            [along_frame, frame[..., 2], place[:, 2], gap, np.radians(zenith_deg)]
        )
        relative_db = levels_db - budget_db(keys) + 20 * np.log10(radius_km[:, None])
        return shell["count"] * _curves(*in_precision((sky, edges_deg, dish, highest, relative_db)))

    return curves


def _to_edges_deg(place_km: Floats, axis: Floats, radius_km: Floats, highest: float) -> Floats:
    """Shaped (2 edges, scenarios, 1)."""
    (x, y, z), (ax, ay, az) = (place_km / radius_km[:, None]).T[..., None], axis.T[..., None]
    across, rise = np.sqrt(1 - highest**2), np.array([[[highest]], [[-highest]]]) - z
    lon = np.zeros((2, len(axis), 1))
    for span in np.pi / 32.0 ** np.arange(3):
        step = span * np.linspace(-1, 1, 65)
        edge = across * np.exp(1j * lon) * np.exp(1j * step)
        dx, dy = edge.real - x, edge.imag - y
        cosine = (dx * ax + dy * ay + rise * az) / np.sqrt(dx**2 + dy**2 + rise**2)
        lon = lon + step[cosine.argmax(axis=2, keepdims=True)]
    return np.degrees(np.arccos(np.minimum(cosine.max(axis=2, keepdims=True), 1)))


@inlined
def _from_edge(depth: float, highest: float) -> float:
    return 2.0 * arctan2(root(depth), root(2.0 * highest - depth))


@inlined
def _integrated_twice(depth: float, highest: float) -> float:
    theta = _from_edge(depth, highest)
    within = highest * theta**3 * polynomial(_TWICE_INTEGRATED, theta**2)
    return within if depth < 2.0 * highest else PI * (depth - highest)


@inlined
def _mean_and_rises(points: Floats, row: int, i: int) -> tuple[float, float, float]:
    a, b, c, d = points[0, row, i], points[1, row, i], points[2, row, i], points[3, row, i]
    return 0.25 * (a + b + c + d), 0.75**0.5 * (c - a + d - b), 0.75**0.5 * (b - a + d - c)


@compiled
def _gauss_points(sky: Floats, inner_deg: float, outer_deg: float, points: Floats) -> bool:
    """Fills in each point's area on the shell, sine of latitude and loss. Lengths are in radii."""
    by_axis, by_upward, by_aside, axis_z, upward_z, aside_z, place_z, gap, zenith = sky
    is_up = False
    for point in range(4):
        area_deg2 = outer_deg**2 - inner_deg**2
        angle = PI / 180.0 * root(inner_deg**2 + _GAUSS[point // 2] * area_deg2)
        cosine, sine = cos_and_sin(angle)
        top, bottom = cos_and_sin(angle - zenith)[0], cos_and_sin(angle + zenith)[0]
        half_arc, shift = 2.0 * arctan2(root(top), root(-bottom)), _GAUSS[point % 2]
        cell_sr = (
            (PI / 180.0) ** 2 * area_deg2 * half_arc * sine / max(angle, 1e-20) / FLOAT(_SPOKES)
        )
        is_up |= cell_sr > 0.0
        for i in range(_SPOKES):
            toward, aside = cos_and_sin(
                half_arc * (2.0 * (FLOAT(np.int32(i)) + shift) / FLOAT(_SPOKES) - 1.0)
            )
            outward = by_axis * cosine + sine * (by_upward * toward + by_aside * aside)
            facing = math.sqrt(outward**2 + gap)
            length = gap / (facing + outward)
            northward = axis_z * cosine + sine * (upward_z * toward + aside_z * aside)
            points[point, 0, i] = cell_sr * length**2 / facing
            points[point, 1, i] = place_z + length * northward
            points[point, 2, i] = -2.0 / LOG_PER_DB * log(length)
    return is_up


@compiled
def _densities(points: Floats, highest: float, found: Floats) -> None:
    """Fills in each cell's mean density, and the centre and the spread of its time along north."""
    near_count = 0.0
    for i in range(_SPOKES):
        sine, outward, across = _mean_and_rises(points, 1, i)
        depth, half_width = highest - abs(sine), 0.5 * math.sqrt(outward**2 + across**2 + 1e-17)
        room = max(depth * (2.0 * highest - depth), 1e-20)
        found[0, i] = 0.5 / PI**2 / math.sqrt(room) if depth > 0.0 else 0.0
        found[1, i], found[2, i] = clip(half_width * sine / (3.0 * room), -1.5, 1.5), 1.0
        near_count += 1.0 if -2.0 * half_width < depth < 1.5 * _NEAR * half_width else 0.0
    if near_count == 0.0:
        return
    for i in range(_SPOKES):
        sine, outward, across = _mean_and_rises(points, 1, i)
        depth, half_width = highest - abs(sine), 0.5 * math.sqrt(outward**2 + across**2 + 1e-17)
        wide = 0.5 * max(abs(outward), abs(across), 2e-9)
        narrow = max(0.5 * min(abs(outward), abs(across)), abs(across) / 6.0, wide / 50.0)
        near = _integrated_twice(depth + wide + narrow, highest) - _integrated_twice(
            depth + wide - narrow, highest
        )
        near -= _integrated_twice(depth - wide + narrow, highest) - _integrated_twice(
            depth - wide - narrow, highest
        )
        near = max(near / (8.0 * PI**2 * wide * narrow), 0.0)
        first, last = (
            _from_edge(depth - half_width, highest),
            _from_edge(depth + half_width, highest),
        )
        shallow = 2.0 * highest * cos_and_sin(0.5 * (first + _GAUSS[0] * (last - first)))[1] ** 2
        deep = 2.0 * highest * cos_and_sin(0.5 * (first + _GAUSS[1] * (last - first)))[1] ** 2
        centre = (-1.0 if sine < 0.0 else 1.0) * (depth - 0.5 * (shallow + deep)) / half_width
        density, far_centre, is_near = found[0, i], found[1, i], depth < _NEAR * half_width
        found[0, i] = near if depth < _NEAR * (wide + narrow) else density
        found[1, i] = clip(centre, -1.5, 1.5) if is_near else far_centre
        found[2, i] = 0.75 * ((deep - shallow) / half_width) ** 2 if is_near else 1.0


@compiled
def _cells(
    points: Floats, densities: Floats, gains_dbi: tuple[float, float, float], cells: Floats
) -> None:
    """Fills in each cell's top level, the inverse of its fall, its curvature and its percent."""
    inner_dbi, middle_dbi, outer_dbi = gains_dbi
    ends_dbi = 0.5 * (inner_dbi + outer_dbi)
    for i in range(_SPOKES):
        area_sr, area_rise, _ = _mean_and_rises(points, 0, i)
        _, outward, across = _mean_and_rises(points, 1, i)
        mean_db, outward_db, sideways_db = _mean_and_rises(points, 2, i)
        outward_db += outer_dbi - inner_dbi
        per_rise = 1.0 / math.sqrt(outward**2 + across**2 + 1e-17)
        north_db = (outward_db * outward + sideways_db * across) * per_rise
        fall_db = (
            root(outward_db**2 + sideways_db**2 + (densities[2, i] - 1.0) * north_db**2) + 1e-5
        )
        bulge_db = (
            4.0 * (middle_dbi - ends_dbi) + 0.5 * area_rise / max(area_sr, 1e-15) * outward_db
        )
        cells[0, i] = mean_db + ends_dbi + 0.5 * (densities[1, i] * north_db + fall_db)
        cells[1, i], cells[2, i] = 1.0 / fall_db, clip(bulge_db / fall_db, -1.0, 1.0)
        cells[3, i] = 100.0 * area_sr * densities[0, i]


@compiled
def _curve(
    sky: Floats, edges_deg: Floats, dish: Dish, highest: float, levels_db: Floats, out: Floats
) -> None:
    points, densities = np.empty((4, 3, _SPOKES), FLOAT), np.empty((3, _SPOKES), FLOAT)
    cells = np.empty((4, _SPOKES), FLOAT)
    out.fill(0.0)
    for ring in range(len(edges_deg) - 1):
        inner_deg, outer_deg = edges_deg[ring], edges_deg[ring + 1]
        if not _gauss_points(sky, inner_deg, outer_deg, points):
            continue
        _densities(points, highest, densities)
        area_deg2 = outer_deg**2 - inner_deg**2
        gains_dbi = (
            gain_dbi(dish, root(inner_deg**2 + _INSIDE * area_deg2)),
            gain_dbi(dish, root(inner_deg**2 + 0.5 * area_deg2)),
            gain_dbi(dish, root(outer_deg**2 - _INSIDE * area_deg2)),
        )
        _cells(points, densities, gains_dbi, cells)
        for level in range(len(levels_db)):
            total = 0.0
            for i in range(_SPOKES):
                part = clip((cells[0, i] - levels_db[level]) * cells[1, i], 0.0, 1.0)
                total += cells[3, i] * part * (1.0 + cells[2, i] * (1.0 - part))
            out[level] += total


@parallel
def _curves(
    sky: Floats, edges_deg: Floats, dish: Dish, highest: float, levels_db: Floats
) -> Floats:
    percent = np.empty(levels_db.shape, FLOAT)
    for n in numba.prange(len(sky)):
        _curve(sky[n], edges_deg[n], dish, highest, levels_db[n], percent[n])
    return percent
