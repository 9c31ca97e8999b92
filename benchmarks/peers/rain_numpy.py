"""jaxint's rain quadrature, node for node, in vectorised NumPy and SciPy.

It is fixed to positive levels, no power control, and paths that lie side by side.
"""

import itertools

import numpy as np
from scipy.special import ndtr, ndtri

from reference import Floats, Keys
from reference.rain_cir import power_law


def _unit_rule(count: int) -> tuple[Floats, Floats]:
    nodes, weights = np.polynomial.legendre.leggauss(count)
    return (nodes + 1) / 2, weights / 2


NODES, WEIGHTS = _unit_rule(14)
WINDOW, NEWTON_STEPS = 6.0, 5
# Scenarios at a time: few enough for the arrays to stay in the cache.
_BLOCK = 250


def _mean_correlation(first_km: float, second_km: float, across_km: Floats) -> Floats:
    """For the default cells, and tracks too short for their size to need a cut of its own."""
    cuts_km, total = np.unique([-first_km, 0, second_km - first_km, second_km]), 0 * across_km
    nodes, weights = _unit_rule(20)
    for start_km, end_km in itertools.pairwise(cuts_km):
        offset_km = start_km + nodes * (end_km - start_km)
        pairs_km = np.minimum(first_km, second_km - offset_km) - np.maximum(0, -offset_km)
        apart_km2 = np.minimum(across_km[:, None] ** 2 + offset_km**2, 30**2)
        total += 1 / np.sqrt(1 + apart_km2 / 1.5**2) @ (weights * pairs_km * (end_km - start_km))
    return total / (first_km * second_km)


def parameters_of(keys: Keys, apart_km: Floats, outage_percent: Floats, tilt_deg: Floats) -> Floats:
    """A row for each scenario: two log medians, two log deviations, ρ and the fade margin."""
    elevation_deg, height_km, median_mm_h, log_sigma = (
        np.array([[keys["wanted"][key]], [keys["interferer"][key]]])
        for key in ("elevation_deg", "rain_height_km", "rain_median_mm_h", "rain_log_sigma")
    )
    k, alpha = power_law(keys["frequency_ghz"], elevation_deg, tilt_deg)
    slant_km = height_km / np.sin(np.radians(elevation_deg))
    first_km, second_km = (slant_km * np.cos(np.radians(elevation_deg))).ravel()
    within = np.array([_mean_correlation(km, km, np.zeros(1)) for km in (first_km, second_km)])
    point = (alpha * log_sigma) ** 2
    spread = np.expm1(point)
    variances = np.log1p(within * spread)
    medians = np.log(k * slant_km) + alpha * np.log(median_mm_h) + (point - variances) / 2
    sigmas, between = np.sqrt(variances), _mean_correlation(first_km, second_km, apart_km)
    near = np.log1p(between * np.sqrt(spread.prod(axis=0))) / sigmas.prod(axis=0)
    far = 0.94 * np.exp(-apart_km / 30) + 0.06 * np.exp(-((apart_km / 500) ** 2))
    margin_db = np.exp(medians[0] - sigmas[0] * ndtri(outage_percent / 100))
    return np.column_stack([*medians, *sigmas, np.where(apart_km < 50, near, far), margin_db])


def rain_percent(parameters: Floats, levels_db: Floats) -> Floats:
    blocks = np.array_split(parameters, -(-len(parameters) // _BLOCK))
    return np.concatenate([_percent(block, levels_db) for block in blocks])


def _percent(parameters: Floats, gap: Floats) -> Floats:
    median_1, median_2, sigma_1, sigma_2, rho, margin = parameters.T[..., None]
    rise = 1 / (sigma_2 * np.sqrt(np.maximum(1 - rho**2, 1e-14)))
    slope = rho * sigma_2 / sigma_1
    fall, offset = rise * slope, rise * (slope * median_1 - median_2)
    most = np.maximum(np.maximum(margin, 0.5) - gap, 1e-12)
    start = np.log(np.clip(0.5 - gap, 1e-6 * np.minimum(gap, most) + 1e-12, most))
    end = np.log(most)
    at_peak = np.log(gap / np.maximum(slope - 1, 1e-12))
    peak = np.where(slope > 1, np.clip(at_peak, start, end), end)

    def cut(side: int, target: float) -> Floats:
        x, low, high = (start, start, peak) if side > 0 else (end, peak, end)
        for _ in range(NEWTON_STEPS):
            lesser = np.exp(x)
            greater = lesser + gap
            miss = target - (rise * x - fall * np.log(greater) + offset)
            steepness = np.maximum(side * (rise - fall * lesser / greater), 1e-6)
            x = np.clip(x + side * miss / steepness, low, high)
        return x

    outer_left, inner_left = cut(1, -WINDOW), cut(1, WINDOW)
    inner_right, outer_right = cut(-1, WINDOW), cut(-1, -WINDOW)
    left, right = (
        ndtr((median_1 - np.log(np.exp(x) + gap)) / sigma_1) for x in (inner_left, inner_right)
    )
    has_left, has_right = inner_left > outer_left, outer_right > inner_right
    first = np.where(has_left, outer_left, inner_right)
    last = np.where(has_right, outer_right, np.where(has_left, inner_left, first))
    total = left - right
    for origin, inner in ((first, inner_left), (last, inner_right)):
        width = np.where(has_left & has_right, inner, (first + last) / 2) - origin
        panel = np.zeros_like(total)
        for node, weight in zip(NODES.tolist(), WEIGHTS.tolist(), strict=True):
            x = origin + node * width
            lesser = np.exp(x)
            greater = lesser + gap
            log_greater = np.log(greater)
            density = np.exp(-0.5 * ((log_greater - median_1) / sigma_1) ** 2)
            panel += (
                weight * ndtr(rise * x - fall * log_greater + offset) * density * lesser / greater
            )
        total += panel * np.abs(width) / (sigma_1 * (2 * np.pi) ** 0.5)
    return 100 * total
