"""jaxint's fixed-link algorithm in Numba: secants on merged bins, and then on all of them.

It is fixed to P.530-7. Its loops vectorise along the bins, and each search stops on its own.
"""

import math
from collections.abc import Callable

import numba
import numpy as np

from benchmarks.peers.kernels import (
    FLOAT,
    LOG_PER_DB,
    by_precision,
    clip,
    compiled,
    exp,
    in_precision,
    inlined,
    log,
    parallel,
    polynomial,
)
from reference import Floats, Keys
from reference.fixed_link import level_hop_percent

_MERGED = 8
_EXPM1 = tuple((-1) ** k / math.factorial(k + 1) for k in range(by_precision(10, 14)))
# p₀, the depth from which fades are deep, q_t, q_s, and the level of the far enhancements.
Law = tuple[float, float, float, float, float]


def prepared(keys: Keys) -> Callable[[Floats, Floats, Floats], dict[str, Floats]]:
    """A function from lengths, fade margins and noise to the four criteria."""
    bins, allowed = keys["interference"], 100 - keys["link"]["reliability_percent"]
    fixed = (allowed, 10 ** (bins["levels_dbw"] / 10), bins["probability"])

    def criteria(lengths_km: Floats, margins_db: Floats, noise_dbw: Floats) -> dict[str, Floats]:
        links = (level_hop_percent(keys, lengths_km), margins_db, 10 ** (-noise_dbw / 10))
        found = _criteria(*in_precision((*links, *fixed)))
        return {
            "outage_percent": found[:, 0],
            "outage_increase_percent": found[:, 1],
            "margin_loss_at_reliability_db": found[:, 2],
            "margin_loss_at_existing_margin_db": found[:, 3],
        }

    return criteria


@inlined
def _from_db(value_db: float) -> float:
    return exp(LOG_PER_DB * value_db)


@compiled
def _shape(p0: float, join_db: float) -> float:
    at_join = -2.0 / LOG_PER_DB * log(-math.log1p(-0.01 * p0 * _from_db(-join_db))) / join_db
    field = _from_db(-0.5 * join_db)
    scale = (1.0 + 0.3 * field) * _from_db(-0.16 * join_db)
    return (at_join - 2.0) / scale - 4.3 * (field + join_db / 800.0)


@inlined
def _fade_percent(depth_db: float, law: Law) -> float:
    is_fade, is_far, size_db = depth_db >= 0.0, depth_db < -10.0, abs(depth_db)
    field = _from_db(-0.5 * size_db)
    scale = (1.0 + 0.3 * field) * _from_db((-0.16 if is_fade else -0.35) * size_db)
    shape = (law[2] if is_fade else law[3]) + (4.3 if is_fade else 12.0) * (field + size_db / 800.0)
    power_db = -0.5 * ((2.0 if is_fade else 8.0) + scale * shape) * size_db
    power = _from_db(clip(law[4] - size_db / 0.35 if is_far else power_db, -300.0, 1.0))
    chance = power * polynomial(_EXPM1, power)
    shallow = 100.0 * chance if is_fade else 100.0 - (power if is_far else 58.21 * chance)
    return law[0] * field * field if depth_db >= law[1] else shallow


@compiled
def _outage(level_db: float, law: Law, rises_db: Floats, chances: Floats) -> float:
    total = 0.0
    for i in range(len(chances)):
        total += chances[i] * _fade_percent(level_db - rises_db[i], law)
    return total


@compiled
def _secants(
    x: float,
    run: float,
    low: float,
    high: float,
    percent: float,
    law: Law,
    bins: tuple[Floats, Floats],
) -> tuple[float, float]:
    """From a level and its run, the dB for one neper of fall, to those at `percent`."""
    before = excess_before = 0.0
    for step in range(200):
        excess = log(max(_outage(x, law, bins[0], bins[1]) / percent, 1e-30))
        low, high = (x, high) if excess > 0.0 else (low, x)
        if step > 0 and abs(excess_before - excess) > 1e-4:
            run = (x - before) / (excess_before - excess)
        before, excess_before, x = x, excess, x + excess * run
        x = x if low <= x <= high else 0.5 * (low + high)
        if abs(x - before) <= 1e-3:
            break
    return x, run


@compiled
def _of_link(
    p0: float, margin_db: float, per_noise: float, allowed: float, powers: Floats, chances: Floats
) -> tuple[float, float, float, float]:
    join_db = 25.0 if _shape(p0, 35.0) > 0.0 else 35.0
    far_db = (-1.7 + 0.2 * (log(p0) / LOG_PER_DB + 20.0)) / 0.35
    beyond = _from_db(far_db - 10.0 / 0.35) / 58.21
    rise_shape = -0.41 / LOG_PER_DB * log(-math.log1p(-beyond)) - 20.3
    law = (p0, join_db, _shape(p0, join_db), rise_shape, far_db)

    rises_db, groups = np.empty(len(powers), FLOAT), len(powers) // _MERGED
    for i in range(len(powers)):
        rises_db[i] = log(1.0 + powers[i] * per_noise) / LOG_PER_DB
    rough = np.empty(groups, FLOAT), np.empty(groups, FLOAT)
    for group in range(groups):
        chance = power = 0.0
        for i in range(group * _MERGED, (group + 1) * _MERGED):
            chance, power = chance + chances[i], power + chances[i] * powers[i]
        rough[0][group], rough[1][group] = (
            log(1.0 + power * per_noise / chance) / LOG_PER_DB,
            chance,
        )

    alone, usual_run = (np.zeros(1, FLOAT), np.ones(1, FLOAT)), 1.0 / LOG_PER_DB
    deep_db = log(p0 / allowed) / LOG_PER_DB
    quiet_db = _secants(deep_db, usual_run, -60.0, 150.0, allowed, law, alone)[0]
    existing, outage = _fade_percent(margin_db, law), _outage(margin_db, law, rises_db, chances)
    losses_db = np.empty(2, FLOAT)
    for n, (percent, level_db) in enumerate(((allowed, quiet_db), (existing, margin_db))):
        low, high = level_db + rises_db[0] - 1e-3, level_db + rises_db[-1] + 1e-3
        x, run = _secants(low, usual_run, low, high, percent, law, rough)
        losses_db[n] = _secants(x, run, low, high, percent, law, (rises_db, chances))[0] - level_db
    return outage, 100.0 * (outage / existing - 1.0), losses_db[0], losses_db[1]


@parallel
def _criteria(
    p0: Floats,
    margins_db: Floats,
    per_noise: Floats,
    allowed: float,
    powers: Floats,
    chances: Floats,
) -> Floats:
    found = np.empty((len(p0), 4), FLOAT)
    for n in numba.prange(len(p0)):
        link = _of_link(p0[n], margins_db[n], per_noise[n], allowed, powers, chances)
        found[n, 0], found[n, 1], found[n, 2], found[n, 3] = link
    return found
