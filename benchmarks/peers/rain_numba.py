"""jaxint's rain quadrature, node for node, in Numba. Its loops vectorise along the levels.

It is fixed to positive levels, no power control, and paths that lie side by side.
"""

import math
from collections.abc import Callable

import numba
import numpy as np
from scipy import special

from benchmarks.peers.kernels import (
    FLOAT,
    by_precision,
    clip,
    compiled,
    exp,
    fitted,
    in_precision,
    inlined,
    log,
    parallel,
    polynomial,
)
from benchmarks.peers.rain_numpy import NEWTON_STEPS, NODES, WEIGHTS, WINDOW, parameters_of
from reference import Floats, Keys

_PER_ROOT_TAU = 1 / math.sqrt(2 * math.pi)
_LEAST_UNEXPLAINED = 10.0 ** -by_precision(7, 14)


def _mills(place: Floats) -> Floats:
    """The normal tail at x, over exp(-x²/2) and over the fold, 4 / (4 + x)."""
    fold = (place + 1) / 2
    return special.erfcx((4 / fold - 4) / math.sqrt(2)) / (2 * fold)


_MILLS = fitted(_mills, by_precision(9, 15), 8 / 41 - 1, 1)


def prepared(keys: Keys, levels_db: Floats) -> Callable[..., Floats]:
    """A function from separations, outages and tilts to curves, in percent."""
    return lambda *varied: _curves(*in_precision((parameters_of(keys, *varied), levels_db)))


@inlined
def _normal_cdf(x: float) -> float:
    fold = 4.0 / (4.0 + min(abs(x), 37.0))
    small = exp(-0.5 * x * x) * fold * polynomial(_MILLS, 2.0 * fold - 1.0)
    return small if x < 0.0 else 1.0 - small


@compiled
def _curve(parameters: Floats, gaps: Floats, out: Floats) -> None:
    median_1, median_2, sigma_1, sigma_2, rho, margin = parameters
    rise = 1.0 / (sigma_2 * math.sqrt(max(1.0 - rho * rho, _LEAST_UNEXPLAINED)))
    slope, per_sigma, count = rho * sigma_2 / sigma_1, 1.0 / sigma_1, len(gaps)
    fall, offset = rise * slope, rise * (slope * median_1 - median_2)
    ends, cuts = np.empty((3, count), FLOAT), np.empty((4, count), FLOAT)
    for i in range(count):
        most = max(max(margin, 0.5) - gaps[i], 1e-12)
        start, end = log(clip(0.5 - gaps[i], 1e-6 * min(gaps[i], most) + 1e-12, most)), log(most)
        peak = clip(log(gaps[i] / max(slope - 1.0, 1e-12)), start, end)
        ends[0, i], ends[1, i], ends[2, i] = start, peak if slope > 1.0 else end, end
    for cut in range(4):
        side, target = 1.0 if cut < 2 else -1.0, WINDOW if 0 < cut < 3 else -WINDOW
        x, low, high, outer = cuts[cut], ends[cut // 2], ends[cut // 2 + 1], ends[cut // 2 * 2]
        for i in range(count):
            x[i] = outer[i]
        for _ in range(NEWTON_STEPS):
            for i in range(count):
                lesser = exp(x[i])
                greater = lesser + gaps[i]
                miss = target - (rise * x[i] - fall * log(greater) + offset)
                steepness = max(side * (rise * greater - fall * lesser), 1e-6 * greater)
                x[i] = clip(x[i] + side * miss * greater / steepness, low[i], high[i])
    origins, widths = np.empty((2, count), FLOAT), np.empty((2, count), FLOAT)
    for i in range(count):
        left = _normal_cdf((median_1 - log(exp(cuts[1, i]) + gaps[i])) * per_sigma)
        right = _normal_cdf((median_1 - log(exp(cuts[2, i]) + gaps[i])) * per_sigma)
        out[i] = 100.0 * (left - right)
    for i in range(count):
        outer_left, inner_left, inner_right, outer_right = (
            cuts[0, i],
            cuts[1, i],
            cuts[2, i],
            cuts[3, i],
        )
        has_left, has_right = inner_left > outer_left, outer_right > inner_right
        first = outer_left if has_left else inner_right
        last = outer_right if has_right else (inner_left if has_left else first)
        middle, has_both = 0.5 * (first + last), has_left & has_right
        origins[0, i], widths[0, i] = first, (inner_left if has_both else middle) - first
        origins[1, i], widths[1, i] = last, (inner_right if has_both else middle) - last
    for panel in range(2):
        origin, width = origins[panel], widths[panel]
        for node in range(len(NODES)):
            along, weight = NODES[node], 100.0 * _PER_ROOT_TAU * per_sigma * WEIGHTS[node]
            for i in range(count):
                place = origin[i] + along * width[i]
                log_greater = log(exp(place) + gaps[i])
                density = exp(
                    place - log_greater - 0.5 * ((log_greater - median_1) * per_sigma) ** 2
                )
                chance = _normal_cdf(rise * place - fall * log_greater + offset)
                out[i] += weight * abs(width[i]) * chance * density


@parallel
def _curves(parameters: Floats, levels_db: Floats) -> Floats:
    percent = np.empty((len(parameters), len(levels_db)), FLOAT)
    for n in numba.prange(len(parameters)):
        _curve(parameters[n], levels_db, percent[n])
    return percent
