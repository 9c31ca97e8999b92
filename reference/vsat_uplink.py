"""The `vsat-uplink` curve for any pattern: by the Rice distribution, and by simulation."""

import functools
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats

from reference import Floats, Keys
from reference.geometry import angle_deg, gso_km, unit
from reference.patterns import gain_dbi
from reference.uplink import budget_of


def exceedance_percent(keys: Keys, levels_db: ArrayLike) -> Floats:
    budget, percent = budget_of(keys), np.zeros(np.size(levels_db))
    for index, terminal in enumerate(keys["terminals"]):
        pattern = functools.partial(gain_dbi, terminal["antenna"], keys["frequency_ghz"])
        for place, level_db in enumerate(np.ravel(levels_db)):
            room = np.maximum(10 ** (level_db / 10) - 10 ** (budget.downlink_db[index] / 10), 1e-99)
            threshold_dbi = 10 * np.log10(room) - budget.isotropic_db[index]
            sigma_deg = terminal.get("pointing_sigma_deg", 0)
            above = _chance_above(pattern, threshold_dbi, budget.separation_deg, sigma_deg)
            percent[place] += 100 * budget.chance[index] @ above
    return percent


def _chance_above(
    pattern: Callable[[Floats], Floats],
    threshold_dbi: Floats,
    separation_deg: Floats,
    sigma_deg: float,
) -> Floats:
    """Finds every crossing of the threshold by a scan and bisection, and adds up what is above."""
    if sigma_deg == 0:
        return pattern(separation_deg) > threshold_dbi
    nearest_deg = max(separation_deg.min() - 9 * sigma_deg, 0)
    scan_deg = np.linspace(nearest_deg, separation_deg.max() + 9 * sigma_deg, 6000)
    is_above = pattern(scan_deg) > threshold_dbi[:, None]
    site, step = np.nonzero(is_above[:, :-1] != is_above[:, 1:])
    falls, low_deg, high_deg = is_above[site, step], scan_deg[step], scan_deg[step + 1]
    for _ in range(30):
        middle_deg = (low_deg + high_deg) / 2
        is_before = (pattern(middle_deg) > threshold_dbi[site]) == falls
        low_deg = np.where(is_before, middle_deg, low_deg)
        high_deg = np.where(is_before, high_deg, middle_deg)
    within = stats.ncx2.cdf((low_deg / sigma_deg) ** 2, 2, (separation_deg[site] / sigma_deg) ** 2)
    signed = np.where(falls, within, -within)
    return is_above[:, -1] + np.bincount(site, signed, minlength=len(threshold_dbi))


def simulated_levels_db(keys: Keys, count: int, random: np.random.Generator) -> Floats:
    """Draws of the level, each with its boresight turned in three dimensions."""
    budget, terminals = budget_of(keys), keys["terminals"]
    per_pair = random.multinomial(count, budget.chance.ravel()).reshape(budget.chance.shape)
    aim = unit(gso_km(keys["satellite"]["longitude_deg"]) - budget.site_km)
    across = unit(np.cross(aim, budget.up))
    to_victim = unit(gso_km(keys["victim"]["longitude_deg"]) - budget.site_km)
    frame = np.stack([aim, across, np.cross(across, aim)], axis=1)
    victim_in_frame = np.einsum("sij,sj->si", frame, to_victim)
    levels_db = []
    for index, terminal in enumerate(terminals):
        site = np.repeat(np.arange(len(aim)), per_pair[index])
        sigma = np.radians(terminal.get("pointing_sigma_deg", 0))
        boresight = np.ones((len(site), 3))
        boresight[:, 1:] = np.tan(random.normal(0, sigma, (len(site), 2)))
        off_axis_deg = angle_deg(boresight, victim_in_frame[site])
        level_db = budget.isotropic_db[index, site]
        level_db += gain_dbi(terminal["antenna"], keys["frequency_ghz"], off_axis_deg)
        if "antenna" in keys["satellite"]:
            level_db = 10 * np.log10(
                10 ** (level_db / 10) + 10 ** (budget.downlink_db[index, site] / 10)
            )
        levels_db.append(level_db)
    return np.concatenate(levels_db)
