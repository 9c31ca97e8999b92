"""Random networks, to check the estimate that decides whether bins may serve a level.

The exact value is jaxint's own sum over every site, which the tests hold to the SciPy reference.
"""

import warnings
from typing import Any

import jax
import numpy as np

import jaxint
from benchmarks.findings import Findings, Target
from benchmarks.measure import LEAST_PERCENT, use_precision, worst_error_percent
from benchmarks.vsat_work import network_keys, with_downlink
from jaxint.bench.measuring import in_fresh_process

# By pattern, and whether there is a downlink term. Apertures' lobes make their exact sums slow.
TRIALS = {
    ("F.1245", False): 300,
    ("S.580", False): 300,
    ("aperture", False): 100,
    ("F.1245", True): 300,
}
SITES = 2000
LEVELS = 48


def random_scenario(base: Any, random: np.random.Generator) -> Any:
    def spread(low: float, high: float) -> float:
        return np.exp(random.uniform(np.log(low), np.log(high)))

    changes = {
        "victim.longitude_deg": -65 + random.choice([-1, 1]) * spread(0.1, 15),
        "victim.beam_lat_deg": random.uniform(-30, 5),
        "victim.antenna.half_beamwidth_deg": spread(0.2, 6),
        "victim.antenna.peak_gain_dbi": random.uniform(30, 55),
        "terminals.*.pointing_sigma_deg": spread(0.02, 2),
        "terminals.0.antenna.diameter_m": spread(0.4, 2),
        "terminals.1.antenna.diameter_m": spread(1, 5),
        "regions.0.weight": random.exponential(1, SITES) ** random.uniform(0, 4),
        "sites.backoff_db": random.uniform(0, random.choice([0, 3, 30]), SITES),
    }
    if base.satellite.gain_ratio_db is not None:
        changes |= {
            "satellite.gain_ratio_db": random.uniform(-65, -25),
            "satellite.antenna.half_beamwidth_deg": random.uniform(1, 5),
            "satellite.antenna.peak_gain_dbi": changes["victim.antenna.peak_gain_dbi"],
        }
    return jaxint.replace(base, changes)


@jax.jit
def _with_slopes(scenario: Any, levels_db: jax.Array) -> tuple[jax.Array, jax.Array]:
    return jax.jvp(lambda x: jaxint.exceedance(scenario, x), (levels_db,), (0 * levels_db + 1,))


@jax.jit
def _is_rough(scenario: Any, levels_db: jax.Array) -> jax.Array:
    return scenario.curve().binned_chance(levels_db)[1]


def _trials() -> Findings:
    use_precision(64)
    random, targets = np.random.default_rng(0), []
    warnings.simplefilter("ignore", jaxint.InputWarning)
    for (pattern, has_downlink), count in TRIALS.items():
        changes = {"terminals.*.antenna.pattern": pattern, "relative_to": "noise"}
        keys = with_downlink(network_keys(SITES), -50) if has_downlink else network_keys(SITES)
        base, trials = jaxint.replace(jaxint.load(keys), changes), []
        for _ in range(count):
            scenario = random_scenario(base, random)
            unbinned = jaxint.replace(scenario, {"resolution.bins": 0})
            low_db, high_db = jaxint.level_exceeded(unbinned, np.array([99, LEAST_PERCENT]))
            levels_db = np.sort(random.uniform(low_db, high_db, LEVELS))
            single = jaxint.exceedance(*jax.tree.map(np.float32, (scenario, levels_db)))
            both = (*_with_slopes(unbinned, levels_db), *_with_slopes(scenario, levels_db))
            trials.append((*both, single, _is_rough(scenario, levels_db)))
        exact, exact_slope, double, slope, single, is_rough = np.array(trials).swapaxes(0, 1)
        name = f"{count} {pattern} networks{' with a downlink' if has_downlink else ''}"
        name += f", {100 * (1 - is_rough.mean()):.0f} % of levels binned"
        slope_error = np.abs(slope - exact_slope) / np.maximum(-exact_slope, 1e-3 * exact + 1e-99)
        targets += [
            Target(f"{name}, float64: error, %", worst_error_percent(double, exact), at_most=0.5),
            Target(f"{name}, float32: error, %", worst_error_percent(single, exact), at_most=1),
            Target(
                f"{name}: error of the slope, %",
                100 * slope_error[exact >= LEAST_PERCENT].max(),
                at_most=3,
            ),
        ]
    return Findings(targets=targets)


def measure() -> Findings:
    return in_fresh_process(_trials)
