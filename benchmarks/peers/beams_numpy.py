"""Beams by Monte Carlo in vectorised NumPy, for F.1245 dishes of up to 100 wavelengths.

It is as a careful user would write it: in float32, on a plane, with powers and not dB, and in
blocks that fit the cache.
"""

import numpy as np

from reference import Floats, Keys
from reference.beams import beams_of
from reference.patterns import wavelengths
from reference.uplink import budget_of

_BLOCK = 32_768
# A table of equally likely pairs of a site and a class is quicker to draw from than a search.
_TABLE = 16_384


def level_exceeded_db(keys: Keys, percent: float, draws: int, seed: int = 0) -> float:
    budget, random, total = budget_of(keys), np.random.default_rng(seed), np.zeros(draws, "f4")
    ratio = np.array(
        [wavelengths(one["antenna"], keys["frequency_ghz"]) for one in keys["terminals"]]
    )
    sigma_deg = np.array([one["pointing_sigma_deg"] for one in keys["terminals"]])
    peak_dbi, first_dbi = 20 * np.log10(ratio) + 7.7, 2 + 15 * np.log10(ratio)
    for beam in beams_of(keys, budget):
        activity, used = beam.chance.sum(), np.flatnonzero(beam.chance)
        ends = np.cumsum(beam.chance.ravel()[used]) / activity
        counts = np.diff(np.round(ends * _TABLE).astype(int), prepend=0)
        kind, site = np.divmod(used, beam.chance.shape[1])
        path = 10 ** (budget.isotropic_db[kind, site] / 10)
        table = np.array(
            [
                budget.separation_deg[site],
                sigma_deg[kind],
                path * 10**3.9 / np.sqrt(ratio[kind]),
                (20 / ratio[kind]) ** 2 * (peak_dbi - first_dbi)[kind],
                path * 10 ** (peak_dbi[kind] / 10),
                2.5e-4 * np.log(10) * ratio[kind] ** 2,
            ],
            "f4",
        ).repeat(counts, axis=1)
        for start in range(0, draws, _BLOCK):
            block = total[start : start + _BLOCK]
            block += _powers(table, len(block), random) * (
                random.random(len(block), "f4") < activity
            )
    return float(10 * np.log10(np.quantile(total, 1 - percent / 100)))


def _powers(table: Floats, count: int, random: np.random.Generator) -> Floats:
    row = random.integers(_TABLE, size=count)
    apart_deg, sigma_deg, at_one_deg, lobe_deg2 = (column.take(row) for column in table[:4])
    # Box and Muller's form needs fewer random numbers than two normal ones.
    size, turn = random.random((2, count), "f4")
    error_deg = sigma_deg * np.sqrt(-2 * np.log(1 - size))
    angle_deg2 = apart_deg**2 + error_deg * (error_deg - 2 * apart_deg * np.cos(np.pi * turn))
    power = at_one_deg / (angle_deg2 * np.sqrt(np.sqrt(angle_deg2)))
    near = np.flatnonzero(angle_deg2 < lobe_deg2)
    power[near] = table[4, row[near]] * np.exp(-table[5, row[near]] * angle_deg2[near])
    return power
