"""jaxint's location grid in Numba: Sobol draws, each sent from its place and from its grid point.

It is fixed to one disc and to apertures of parabolic illumination, so it needs no angle and no
logarithm. One set of draws serves a whole batch, as in jaxint. Its loops vectorise along the draws.
"""

import math
from collections.abc import Callable

import numba
import numpy as np
from scipy import special
from scipy.stats import qmc

from benchmarks.peers.kernels import (
    FLOAT,
    by_precision,
    compiled,
    cos_and_sin,
    cross_squared,
    fitted,
    in_precision,
    inlined,
    parallel,
    polynomial,
)
from reference import Floats, Keys
from reference.geometry import ground_km, gso_km, unit, up_at
from reference.patterns import wavelengths

_BLOCK = 1024
_SERIES = tuple(
    (-1) ** k * 2 / (math.factorial(k) * math.factorial(k + 2)) for k in range(by_precision(10, 16))
)
Triple = tuple[float, float, float]


def _amplitude(x: Floats) -> Floats:
    """Hankel's form of 8 J₂(u) / u², for u = 8 / (x + 1) from 4 on."""
    return np.sqrt(2 / (x + 1)) / 2 * special.hankel1e(2, 8 / (x + 1))


_IN_PHASE = fitted(lambda x: _amplitude(x).real, by_precision(6, 16), -1, 1)
_IN_QUADRATURE = fitted(lambda x: _amplitude(x).imag, by_precision(6, 16), -1, 1)


def prepared(
    keys: Keys, levels_db: Floats, count: int = 131_072, seed: int = 0
) -> Callable[[Floats, Floats, Floats], Floats]:
    """A function from spacings, back-offs and victim longitudes to curves, in percent."""
    disc, victim, ghz = keys["regions"][0], keys["victim"], keys["frequency_ghz"]
    centre_deg = disc["lat_deg"], disc["lon_deg"]
    up = up_at(*centre_deg)
    east = unit(np.cross([0, 0, 1], up))

    def local_km(place_km: Floats) -> Floats:
        return (place_km - ground_km(*centre_deg)) @ np.transpose([east, np.cross(up, east), up])

    own_km = local_km(gso_km(keys["satellite"]["longitude_deg"]))
    beam_km = local_km(ground_km(victim["beam_lat_deg"], victim["beam_lon_deg"]))
    sizes = np.pi * np.array(
        [wavelengths(terminal["antenna"], ghz) for terminal in keys["terminals"]]
    )
    sigmas = np.radians([terminal["pointing_sigma_deg"] for terminal in keys["terminals"]])

    def curves(spacings_km: Floats, backoffs_db: Floats, longitudes_deg: Floats) -> Floats:
        uniforms = qmc.Sobol(5, rng=seed).random(count).T + 2.0**-31
        place_km = disc["radius_km"] * np.sqrt(uniforms[0]) * np.exp(2j * np.pi * uniforms[1])
        chosen = (uniforms[2] * len(sizes)).astype(int)
        toward, across = special.ndtri(uniforms[3:]) * sigmas[chosen]
        ahead = np.sqrt(1 - toward**2 - across**2)
        draws = np.array([place_km.real, place_km.imag, sizes[chosen], ahead, toward, across])
        victims_km = local_km(42_164.17 * up_at(0 * longitudes_deg, longitudes_deg))
        satellites = (own_km, victims_km, unit(victims_km - beam_km))
        thresholds = 10 ** ((levels_db + backoffs_db[:, None]) / 10)
        beam_size = np.pi * wavelengths(victim["antenna"], ghz)
        return _curves(*in_precision((draws, *satellites, beam_size, spacings_km, thresholds)))

    return curves


@inlined
def _field(u: float) -> float:
    large = max(u, 4.0)
    nearness, (cosine, sine) = 4.0 / large, cos_and_sin(large)
    x = 2.0 * nearness - 1.0
    wave = polynomial(_IN_PHASE, x) * cosine - polynomial(_IN_QUADRATURE, x) * sine
    near = polynomial(_SERIES, 0.25 * min(u, 4.0) ** 2)
    return near if u < 4.0 else nearness**2 * math.sqrt(nearness) * wave


@inlined
def _power(
    x: float,
    y: float,
    dish: tuple[float, ...],
    wanted: Triple,
    victim: Triple,
    beam: tuple[float, ...],
) -> float:
    """From x km east and y km north of the disc's centre, less what every place has in common."""
    z = (x * x + y * y) * (-0.5 / 6371)
    vx, vy, vz = (victim[0] - x) * 1e-4, (victim[1] - y) * 1e-4, (victim[2] - z) * 1e-4
    ox, oy, oz = (wanted[0] - x) * 1e-4, (wanted[1] - y) * 1e-4, (wanted[2] - z) * 1e-4
    spreading = 1.0 / (vx * vx + vy * vy + vz * vz)
    off_beam = math.sqrt(cross_squared(vx, vy, vz, beam[0], beam[1], beam[2]) * spreading)
    apart = cross_squared(vx, vy, vz, ox, oy, oz) * spreading / (ox * ox + oy * oy + oz * oz)
    in_plane = dish[1] * math.sqrt(apart) - dish[2] * math.sqrt(1.0 - apart)
    off_dish = math.sqrt(in_plane**2 + dish[3] ** 2)
    return (_field(beam[3] * off_beam) * _field(dish[0] * off_dish)) ** 2 * spreading


@compiled
def _curve(
    draws: Floats,
    own_km: Floats,
    victim_km: Floats,
    axis: Floats,
    beam_size: float,
    spacing_km: float,
    thresholds: Floats,
    out: Floats,
) -> None:
    wanted, victim = (own_km[0], own_km[1], own_km[2]), (victim_km[0], victim_km[1], victim_km[2])
    beam, ratios = (axis[0], axis[1], axis[2], beam_size), np.empty(_BLOCK, FLOAT)
    for block in range(draws.shape[1] // _BLOCK):
        for i in range(_BLOCK):
            n = np.uint64(block * _BLOCK + i)
            x, y, dish = (
                draws[0, n],
                draws[1, n],
                (draws[2, n], draws[3, n], draws[4, n], draws[5, n]),
            )
            grid_x, grid_y = (
                spacing_km * np.rint(x / spacing_km),
                spacing_km * np.rint(y / spacing_km),
            )
            gridded = _power(grid_x, grid_y, dish, wanted, victim, beam)
            ratios[i] = _power(x, y, dish, wanted, victim, beam) / max(gridded, 1e-30)
        for level in range(len(thresholds)):
            above = 0.0
            for i in range(_BLOCK):
                above += 1.0 if ratios[i] > thresholds[level] else 0.0
            out[level] += above * (100.0 / FLOAT(draws.shape[1]))


@parallel
def _curves(
    draws: Floats,
    own_km: Floats,
    victims_km: Floats,
    axes: Floats,
    beam_size: float,
    spacings_km: Floats,
    thresholds: Floats,
) -> Floats:
    percent = np.empty(thresholds.shape, FLOAT)
    for n in numba.prange(len(spacings_km)):
        out = percent[n]
        out.fill(0.0)
        _curve(draws, own_km, victims_km[n], axes[n], beam_size, spacings_km[n], thresholds[n], out)
    return percent
