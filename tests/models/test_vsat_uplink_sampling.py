"""Monte Carlo and Poisson realisations."""

import jax
import numpy as np
import pytest
from scipy import stats

import jaxint
from jaxint.models.samples import Samples
from reference import vsat_uplink as reference
from tests.networks import APERTURES, DOWNLINK, network, sites

DRAWS = 400_000
CASES = {
    "usual": network(backoff_db=1.0),
    "downlink": network(DOWNLINK | {"terminals.0.antenna.pattern": "F.699"}),
    "apertures": network(
        terminals=APERTURES,
        regions=[
            sites(40) | {"class_shares": [1, 0], "backoff_db": 3},
            sites(30, 2) | {"share": 2},
        ],
    ),
}


@pytest.mark.thorough
@pytest.mark.parametrize("case", CASES)
def test_monte_carlo_agrees_with_another_simulation_and_with_the_analytic_curve(case):
    scenario = jaxint.load(CASES[case] | {"monte_carlo": {"samples": DRAWS}})
    samples = scenario.simulate()
    other_db = reference.simulated_levels_db(CASES[case], DRAWS, np.random.default_rng(1))
    assert stats.ks_2samp(samples.levels_db, other_db).pvalue > 1e-3
    levels_db = np.percentile(other_db, [1, 30, 70, 95, 99.5, 99.95])
    low, high = samples.interval(levels_db, 99.99)
    analytic = reference.exceedance_percent(CASES[case], levels_db)
    assert ((low < analytic) & (analytic < high)).all()


def test_a_seed_repeats_its_draws_and_a_key_changes_them():
    scenario = jaxint.load(network({"monte_carlo.samples": 1000, "monte_carlo.seed": 7}))
    first = scenario.simulate().levels_db
    np.testing.assert_array_equal(scenario.simulate(jax.random.key(7)).levels_db, first)
    assert (scenario.simulate(jax.random.key(8)).levels_db != first).all()


def test_intervals_are_wilsons():
    samples = Samples(jax.numpy.arange(1000.0), jax.numpy.ones(1000))
    for level_db, above in [(-1, 1000), (499, 500), (996, 3), (999, 0)]:
        exact = stats.binomtest(above, 1000).proportion_ci(0.9, method="wilson")
        assert samples.exceedance(level_db) == above / 10
        np.testing.assert_allclose(
            samples.interval(level_db, 90), 100 * np.array(exact), atol=1e-12
        )


@pytest.mark.thorough
@pytest.mark.parametrize("expected_terminals", [0.5, 12.0])
def test_realisations_spread_as_a_brute_force_poisson_process(expected_terminals):
    cells, area_km2 = sites(60), np.linspace(1, 3, 60)
    place = {"lat_deg": cells["lat_deg"], "lon_deg": cells["lon_deg"]}
    region = place | {"area_km2": area_km2, "density_per_km2": expected_terminals / area_km2.sum()}
    scenario = jaxint.load(network({"poisson.realisations": 4000}, regions=[region]))
    each_alone = (
        {"lat_deg": [lat], "lon_deg": [lon]} for lat, lon in zip(*place.values(), strict=True)
    )
    by_cell = np.ravel(
        [reference.exceedance_percent(network(regions=[one]), 0) for one in each_alone]
    )
    np.testing.assert_allclose(scenario.exceedance_by_point(0.0), by_cell, rtol=1e-3)

    counts = np.random.default_rng(0).poisson(region["density_per_km2"] * area_km2, (20_000, 60))
    counts = counts[counts.any(axis=1)]
    brute_force = counts @ by_cell / counts.sum(axis=1)
    assert stats.ks_2samp(scenario.realisations(0.0), brute_force).statistic < 0.04
