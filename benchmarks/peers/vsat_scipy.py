"""The paper's formula in vectorised SciPy, and Monte Carlo in NumPy, for F.1245 dishes."""

import numpy as np
from scipy import special

from reference import Floats, Keys
from reference.patterns import wavelengths
from reference.uplink import budget_of
from reference.vsat_uplink import simulated_levels_db


def formula_percent(keys: Keys, levels_db: Floats) -> Floats:
    """Eq. 19 with eq. 29: one noncentral chi-squared term for every site, class and level."""
    budget, percent = budget_of(keys), np.zeros(len(levels_db))
    for index, terminal in enumerate(keys["terminals"]):
        ratio = wavelengths(terminal["antenna"], keys["frequency_ghz"])
        angle_deg = f1245_angle_deg(ratio, levels_db[:, None] - budget.isotropic_db[index])
        sigma_deg = terminal["pointing_sigma_deg"]
        within = special.chndtr(
            (angle_deg / sigma_deg) ** 2, 2, (budget.separation_deg / sigma_deg) ** 2
        )
        percent += 100 * within @ budget.chance[index]
    return percent


def f1245_angle_deg(ratio: float | Floats, gain_dbi: Floats) -> Floats:
    """The angle inside which a dish of up to 100 wavelengths has more than this gain."""
    peak_dbi, first_dbi = 20 * np.log10(ratio) + 7.7, 2 + 15 * np.log10(ratio)
    in_lobe_deg = 20 / ratio * np.sqrt(peak_dbi - np.clip(gain_dbi, first_dbi, peak_dbi))
    on_slope_deg = 10 ** ((39 - 5 * np.log10(ratio) - gain_dbi) / 25)
    return np.where(gain_dbi < first_dbi, np.maximum(in_lobe_deg, on_slope_deg), in_lobe_deg)


def monte_carlo_percent(keys: Keys, levels_db: Floats, draws: int) -> Floats:
    drawn_db = np.sort(simulated_levels_db(keys, draws, np.random.default_rng(0)))
    return 100 * (1 - np.searchsorted(drawn_db, levels_db, side="right") / draws)
