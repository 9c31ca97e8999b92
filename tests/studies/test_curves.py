import jax
import numpy as np
import pytest
from hypothesis import given, strategies as st
from scipy import optimize

import jaxint
from reference import vsat_uplink as reference
from tests.networks import network, sites

KEYS = network(regions=[sites(150)])


@pytest.fixture(scope="module")
def scenario():
    return jaxint.load(KEYS)


def test_margins_match_a_root_of_the_reference(scenario):
    def margin_db(level_db, percent):
        return level_db - optimize.brentq(
            lambda x: reference.exceedance_percent(KEYS, x)[0] - percent, -20, 20
        )

    expected = [margin_db(**limit) for limit in KEYS["limits"]]
    np.testing.assert_allclose(jaxint.margins(scenario), expected, atol=2e-3)


@pytest.mark.thorough
@given(st.floats(-6, 1.99), st.floats(0.05, 1))
def test_level_exceeded_inverts_exceedance(scenario, log_percent, sigma_deg):
    changed = jaxint.replace(scenario, {"terminals.*.pointing_sigma_deg": sigma_deg})
    level_db = jaxint.level_exceeded(changed, 10**log_percent)
    just_below, at = (jaxint.exceedance(changed, level_db - step_db) for step_db in (1e-6, 0))
    assert at <= 10**log_percent * (1 + 1e-9) <= just_below


@pytest.mark.thorough
def test_without_pointing_error_the_inverse_is_a_quantile_of_the_sites(scenario):
    still = {"terminals.*.pointing_sigma_deg": 0.0}
    keys = network(still, regions=KEYS["regions"])
    drawn_db = reference.simulated_levels_db(keys, 400_000, np.random.default_rng(0))
    changed = jaxint.replace(scenario, still)
    assert jaxint.level_exceeded(changed, 0) == pytest.approx(drawn_db.max(), abs=1e-6)
    assert jaxint.level_exceeded(changed, 1e-5) == pytest.approx(drawn_db.max(), abs=1e-6)
    assert jaxint.level_exceeded(changed, 50) == pytest.approx(np.median(drawn_db), abs=0.02)


@pytest.mark.parametrize("shape", [(), (0,), (2, 3)])
def test_results_are_shaped_like_their_argument(scenario, shape):
    for function in (jaxint.exceedance, jaxint.level_exceeded):
        assert jax.eval_shape(function, scenario, np.ones(shape)).shape == shape


def test_no_limits_give_no_margins(scenario):
    assert jaxint.margins(jaxint.replace(scenario, {"limits": []})).shape == (0,)


def test_an_impossible_scenario_in_a_batch_is_nan_alone(scenario):
    def at(longitude_deg):
        return jaxint.margins(jaxint.replace(scenario, {"victim.longitude_deg": longitude_deg}))

    possible, impossible = jax.jit(jax.vmap(at))(np.array([-62.0, 100.0]))
    assert np.isnan(impossible).all()
    np.testing.assert_allclose(possible, jaxint.margins(scenario), rtol=1e-9)


@pytest.mark.parametrize(
    ("function", "value", "words"),
    [
        (jaxint.level_exceeded, 100, "percent.*below 100"),
        (jaxint.level_exceeded, [1, -1], "percent, entry 1"),
        (jaxint.exceedance, np.nan, "levels_db.*not a finite number"),
    ],
)
def test_bad_arguments_are_refused(scenario, function, value, words):
    with pytest.raises(jaxint.InputError, match=words):
        function(scenario, value)
