"""Differential rain fading: the paper's integral by adaptive quadrature, and by drawing fades."""

import itertools
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import integrate, special

from reference import Floats, Keys

# P.838-3's own values of k and α, horizontal and then vertical.
_POWER_LAWS = {
    12.0: (0.02386, 1.1825, 0.02455, 1.1216),
    14.0: (0.037375, 1.13956, 0.0412583, 1.06463),
    20.0: (0.09164, 1.0568, 0.09611, 0.9847),
    30.0: (0.240308, 0.94846, 0.22909, 0.91292),
}
_STATIONS = ("wanted", "interferer")


class Fades(NamedTuple):
    log_medians: Floats
    log_sigmas: Floats
    correlation: float
    margin_db: float
    control_db: Floats


def _overlap(keys: Keys, first_km: float, second_km: float, across: float, along: float) -> float:
    """Eq. 11, by the midpoint rule."""
    scale, size = keys.get("cell_scale_km", 1.5), keys.get("cell_size_km", 30.0)
    steps = (np.arange(1000) + 0.5) / 1000
    apart = np.hypot(across, along + second_km * steps - first_km * steps[:, None])
    return first_km * second_km * np.mean(scale / np.hypot(scale, np.minimum(apart, size)))


def power_law(
    frequency_ghz: float, elevation_deg: Floats, tilt_deg: Floats
) -> tuple[Floats, Floats]:
    k_h, alpha_h, k_v, alpha_v = _POWER_LAWS[frequency_ghz]
    lean = np.cos(np.radians(elevation_deg)) ** 2 * np.cos(2 * np.radians(tilt_deg))
    k = (k_h + k_v + (k_h - k_v) * lean) / 2
    return k, (k_h * alpha_h + k_v * alpha_v + (k_h * alpha_h - k_v * alpha_v) * lean) / (2 * k)


def fades_of(keys: Keys) -> Fades:
    def both(key: str) -> Floats:
        return np.array([keys[name].get(key, 0.0) for name in _STATIONS])

    elevation, tilt_deg = np.radians(both("elevation_deg")), keys.get("polarisation_tilt_deg", 45)
    k, alpha = power_law(keys["frequency_ghz"], both("elevation_deg"), tilt_deg)
    lengths = both("rain_height_km") / np.tan(elevation)
    self_overlap = np.array([_overlap(keys, length_km, length_km, 0, 0) for length_km in lengths])
    point = (alpha * both("rain_log_sigma")) ** 2
    variances = np.log(1 + self_overlap / lengths**2 * (np.exp(point) - 1))
    medians = k * both("rain_median_mm_h") ** alpha * lengths * np.exp((point - variances) / 2)
    logs, sigmas = np.log(medians / np.cos(elevation)), np.sqrt(variances)

    apart, turn = keys["separation_km"], np.radians(keys.get("orientation_deg", 90))
    if apart < 50:
        shared = _overlap(keys, lengths[0], lengths[1], apart * np.sin(turn), apart * np.cos(turn))
        linear = shared / np.sqrt(self_overlap.prod()) * np.sqrt((np.exp(variances) - 1).prod())
        correlation = min(np.log(1 + linear) / sigmas.prod(), 1 - 1e-15)
    else:
        correlation = 0.94 * np.exp(-apart / 30) + 0.06 * np.exp(-((apart / 500) ** 2))
    margin_db = np.exp(logs[0] - sigmas[0] * special.ndtri(keys["outage_percent"] / 100))
    return Fades(logs, sigmas, correlation, margin_db, both("power_control_db"))


def integral_percent(fades: Fades, level_db: float) -> float:
    (first, second), (sigma_1, sigma_2), rho, margin_db, (control_1, control_2) = fades

    def integrand(u: float) -> float:
        room_db = max(np.exp(first + sigma_1 * u) - control_1, 0) - level_db
        if room_db <= 0:
            return 0.0
        deviate = (np.log(room_db + control_2) - second) / sigma_2
        return np.exp(-u * u / 2) * special.ndtr((deviate - rho * u) / np.sqrt(1 - rho**2))

    ends_db = np.clip([0.5, control_1, control_1 + level_db, margin_db], 0.5, max(margin_db, 0.5))
    ends = (np.log(ends_db) - first) / sigma_1
    cuts = np.unique(np.append(ends, np.linspace(ends[0], ends[-1], 12)))
    pieces = [integrate.quad(integrand, a, b, epsabs=1e-12)[0] for a, b in itertools.pairwise(cuts)]
    return 100 * sum(pieces) / np.sqrt(2 * np.pi)


def simulated_percent(fades: Fades, levels_db: ArrayLike, draws: int, seed: int = 0) -> Floats:
    covariance = [[1, fades.correlation], [fades.correlation, 1]]
    normals = np.random.default_rng(seed).multivariate_normal([0, 0], covariance, draws)
    fades_db = np.exp(fades.log_medians + fades.log_sigmas * normals)
    counted_db = fades_db[(fades_db[:, 0] >= 0.5) & (fades_db[:, 0] <= fades.margin_db)]
    left_db = np.maximum(counted_db - fades.control_db, 0)
    return 100 * (left_db[:, :1] - left_db[:, 1:] > np.asarray(levels_db)).sum(axis=0) / draws
