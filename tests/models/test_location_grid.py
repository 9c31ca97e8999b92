import json

import jax
import numpy as np
import pytest

import jaxint
from jaxint.studies.evaluating import evaluate
from reference import location_grid as reference
from tests.networks import DOWNLINK, RISING_TABLE, distribution_a, gridded, sites

DRAWS = 400_000
DISC = {"lat_deg": -5.0, "lon_deg": -45.0, "radius_km": 300.0}
BOX = {"outline_lon_deg": [-50, -44, -44, -50], "outline_lat_deg": [-3, -3, 3, 3], "points": 64}
ORIGIN = {"origin_lat_deg": -5.0, "origin_lon_deg": -45.0}
LISTED = {key: sites(40, 3)[key] for key in ("lat_deg", "lon_deg")}
CASES = {
    "back-offs and mixes": gridded(
        {"terminals.0.backoff_db": 0.05, "sites.backoff_db": np.linspace(0, 0.1, 900)},
        backoff_db=0.02,
        regions=[
            sites(600) | {"class_shares": [1, 0], "backoff_db": 0.03},
            sites(300, 2) | {"share": 2},
        ],
    ),
    "a table and the downlink": gridded(DOWNLINK | {"terminals.*.antenna": RISING_TABLE}),
    "listed points": gridded({"terminals.0.antenna.pattern": "F.699"}, grid=LISTED),
}


def assert_same_distribution(found, expected):
    """Two samples of these sizes differ by 0.6 % less than once in a thousand."""
    at = np.percentile(expected, [1, 10, 30, 50, 70, 90, 99])
    below = np.searchsorted(np.sort(found), at) / len(found)
    np.testing.assert_allclose(
        below, np.searchsorted(np.sort(expected), at) / len(expected), atol=0.006
    )


def assert_matches_reference(scenario, keys):
    found, expected = scenario.compare(), reference.simulated(keys, DRAWS, np.random.default_rng(0))
    assert_same_distribution(found.actual.levels_db, expected.actual_db)
    assert_same_distribution(found.gridded.levels_db, expected.gridded_db)
    assert_same_distribution(found.ratio.levels_db, expected.actual_db - expected.gridded_db)
    error = 10 ** (expected.actual_db / 10) - 10 ** (expected.gridded_db / 10)
    assert_same_distribution(found.normalised_error(), error)


@pytest.mark.accuracy
@pytest.mark.parametrize("case", CASES)
def test_draws_match_another_simulation(case):
    assert_matches_reference(jaxint.load(CASES[case]), CASES[case])


@pytest.mark.thorough
def test_surfaces_are_drawn_between_their_points_and_the_grid_starts_at_the_first_centre():
    random = np.random.default_rng(1)
    in_box = {
        "lat_deg": random.uniform(-3, 3, 200_000),
        "lon_deg": random.uniform(-50, -44, 200_000),
    }
    scenario = jaxint.load(gridded(regions=[DISC | {"points": 16}, BOX], grid={"spacing_km": 150}))
    regions = [reference.scattered(DISC, 200_000, random), in_box]
    assert_matches_reference(scenario, gridded(regions=regions, grid=ORIGIN | {"spacing_km": 150}))


def test_the_shared_scenario_gives_its_expected_results(shared):
    result = evaluate(jaxint.load(shared("scenarios/location-grid.toml")))
    expected = json.loads(shared("scenarios/expected.json").read_text())["location-grid.toml"]
    figures = result.figures
    np.testing.assert_allclose(result.exceedance_percent, expected["exceedance_percent"], rtol=0.02)
    errors = expected["figures"]["normalised_error"]
    np.testing.assert_allclose(figures["normalised_error"], errors, rtol=0.02)
    assert (figures["confidence_low_percent"] < expected["exceedance_percent"]).all()
    assert (figures["confidence_high_percent"] > expected["exceedance_percent"]).all()
    overestimated = 100 - np.array(expected["exceedance_percent"][2:])
    np.testing.assert_allclose(figures["overestimate_percent"][:3], overestimated, rtol=0.02)


@pytest.mark.thorough
@pytest.mark.parametrize(
    ("lat_deg", "percent_within", "error_at_90", "backoff_db"),
    [(40.27, 94.9, -0.0001, 0.158), (41.27, 94.7, 0.0014, 0.292)],
)
def test_the_reports_numbers_match_their_independent_evaluation(
    lat_deg, percent_within, error_at_90, backoff_db
):
    scenario = jaxint.replace(jaxint.load(distribution_a()), {"victim.beam_lat_deg": lat_deg})
    drawn, lowered = scenario.compare(), jaxint.replace(scenario, {"backoff_db": 0.2}).compare()
    assert 100 * np.mean(drawn.normalised_error() < 0.02) == pytest.approx(percent_within, abs=0.15)
    assert np.percentile(lowered.normalised_error(), 90) == pytest.approx(error_at_90, abs=1e-4)
    assert np.percentile(drawn.ratio.levels_db, 90) == pytest.approx(backoff_db, abs=0.002)


@pytest.mark.thorough
@pytest.mark.parametrize("spacing_km", [60.0, 400.0])
def test_the_spacings_gradient_is_that_of_real_grids_averaged_over_their_origin(spacing_km):
    """At 400 km the disc holds a few cells, and one real grid's slope is far from the average."""
    keys = gridded(
        {"monte_carlo.samples": 32_768}, regions=[DISC], grid=ORIGIN | {"spacing_km": spacing_km}
    )
    scenario, levels_db = jaxint.load(keys), np.array([-1, 0.5, 1]) * spacing_km / 4000

    @jax.jit
    def curve(spacing_km, origin_deg):
        changes = dict(zip(("grid.origin_lat_deg", "grid.origin_lon_deg"), origin_deg, strict=True))
        changed = jaxint.replace(scenario, changes | {"grid.spacing_km": spacing_km})
        return jaxint.exceedance(changed, levels_db)

    def averaged(spacing_km):
        cell = np.stack(np.meshgrid(*2 * [np.arange(-3.5, 4) / 8]), axis=-1).reshape(-1, 2)
        return np.mean(
            [curve(spacing_km, [-5, -45] + offset * spacing_km / 110.7) for offset in cell], axis=0
        )

    differenced = (averaged(1.05 * spacing_km) - averaged(0.95 * spacing_km)) / (0.1 * spacing_km)
    np.testing.assert_allclose(
        jax.jacfwd(curve)(spacing_km, np.array([-5.0, -45])), differenced, rtol=0.08
    )


def test_terminals_on_their_grid_points_are_never_underestimated():
    scenario = jaxint.load(gridded({"monte_carlo.samples": 1000}, regions=[LISTED], grid=LISTED))
    np.testing.assert_array_equal(scenario.simulate().levels_db, 0)


@pytest.mark.parametrize(
    ("grid", "words"),
    [
        ({"spacing_km": 0}, "grid.spacing_km: 0 is not allowed: it must be above 0"),
        ({"spacing_km": -5}, "grid.spacing_km: -5 is not allowed"),
        ({}, "grid: the grid is empty"),
        ({"lat_deg": [], "lon_deg": []}, "grid.lat_deg: the list is empty"),
        ({"lat_deg": [1]}, "grid.lon_deg: missing"),
        ({"lat_deg": [1], "lon_deg": [1, 2]}, "grid.lon_deg: 2 entries"),
        (LISTED | {"spacing_km": 5}, "grid.spacing_km: a grid of listed points has none"),
        ({"spacing_km": 5, "origin_lat_deg": 1}, "grid.origin_lon_deg: missing"),
        ({"lat_deg": [10], "lon_deg": [100]}, "grid: the grid point at 10, 100 is in use, but"),
    ],
)
def test_a_bad_grid_is_refused(grid, words):
    with pytest.raises(jaxint.InputError, match=words):
        jaxint.load(gridded(grid=grid))
