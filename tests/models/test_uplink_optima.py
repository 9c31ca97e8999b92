"""What the uplink models tell the optimiser: weights, usual bounds and masks."""

import runpy
from pathlib import Path

import jax
import numpy as np
import pytest
from scipy import optimize

import jaxint
from reference.patterns import gain_dbi
from reference.uplink import budget_of, eirp_dbw_hz
from reference.vsat_uplink import exceedance_percent
from tests.networks import distribution_a, network, sites

FEW = {"regions": [sites(12)], "resolution": {"bins": 0}, "relative_to": "noise"}
LIMIT = [{"level_db": 0.0, "percent": 0.1}]


@pytest.mark.thorough
def test_the_least_separation_stays_on_its_own_side():
    keys = network({"victim.longitude_deg": -45.0}, **FEW, limits=LIMIT)
    found = jaxint.optimise(jaxint.load(keys), minimise="victim.longitude_deg")
    keys["victim"]["longitude_deg"] = float(found.objective)
    assert -65 < found.objective < -45
    assert exceedance_percent(keys, 0) == pytest.approx(0.1, rel=0.005)


@pytest.mark.thorough
def test_a_named_mask_caps_the_eirp():
    keys = network({"terminals.1.mask": "S.524-9", "limits.*.level_db": 60}, **FEW, backoff_db=1)
    found = jaxint.optimise(jaxint.load(keys), maximise="terminals.1.eirp_dbw_hz")
    del keys["terminals"][1]["eirp_dbw_hz"]
    assert found.objective == pytest.approx(eirp_dbw_hz(keys["terminals"][1], 14.25) + 1, abs=0.001)
    assert not found.binds.any()


@pytest.mark.thorough
def test_weights_are_shares_of_time_and_a_mask_is_each_sites_floor():
    regions = [
        sites(2) | {"weight": [1, 3], "backoff_db": 0.5},
        sites(1) | {"class_shares": [0, 1], "share": 3},
    ]
    with pytest.warns(jaxint.InputWarning, match="above the 3.16"):
        scenario = jaxint.load(
            network(
                {"terminals.0.mask": "S.524-9", "terminals.0.eirp_dbw_hz": 5.16}, regions=regions
            )
        )
    np.testing.assert_allclose(scenario.time_share("sites.backoff_db"), [1 / 16, 3 / 16, 3 / 4])
    assert scenario.time_share("terminals.0.backoff_db") == pytest.approx(0.1 / 4)
    assert scenario.time_share("regions.1.backoff_db") == 0.75
    floor_db = scenario.firm_bounds("sites.backoff_db")[0]
    np.testing.assert_allclose(np.maximum(floor_db, 0), [1.5, 1.5, 0], atol=0.005)


@pytest.mark.thorough
def test_a_backoff_for_each_class_with_a_victim_on_each_side():
    both = [
        network({"victim.longitude_deg": -62.0}, **FEW, limits=LIMIT),
        network(
            {"victim.longitude_deg": -67.2}, **FEW, limits=[{"level_db": -3.0, "percent": 20.0}]
        ),
    ]
    found = jaxint.optimise(list(map(jaxint.load, both)), minimise="terminals.*.backoff_db")

    def room(backoffs_db):
        for keys in both:
            for terminal, backoff_db in zip(keys["terminals"], backoffs_db, strict=True):
                terminal["backoff_db"] = backoff_db
        limits = [keys["limits"][0] for keys in both]
        return np.ravel(
            [
                np.log(limit["percent"] / exceedance_percent(keys, limit["level_db"]))
                for keys, limit in zip(both, limits, strict=True)
            ]
        )

    best = optimize.minimize(
        lambda x: x @ [0.1, 0.9],
        [9, 9],
        bounds=2 * [(0, None)],
        constraints={"type": "ineq", "fun": room},
        options={"eps": 1e-3},
    )
    assert found.converged
    assert found.objective == pytest.approx(best.fun, abs=0.005)


@pytest.mark.thorough
def test_the_least_e_red_is_a_quantile_of_the_level():
    scenario = jaxint.load(distribution_a())
    found = jaxint.optimise(scenario, minimise="backoff_db")
    # It keeps three quarters of the draws' 95 % interval in hand.
    levels_db = scenario.simulate().levels_db
    in_hand_percent = 1.5 * 1.96 * np.sqrt(10 * 90 / len(levels_db))
    assert found.objective == pytest.approx(
        np.percentile(levels_db, 90 + in_hand_percent), abs=1e-4
    )
    assert found.objective == pytest.approx(0.158, abs=0.002)


def excess_by_class_db(keys, level_db):
    """By the reference: a dish that can be mispointed at all can point at the victim."""
    budget = budget_of(keys)
    gains_dbi = [
        gain_dbi(one["antenna"], 14.25, budget.separation_deg * (one["pointing_sigma_deg"] == 0))
        for one in keys["terminals"]
    ]
    return np.where(budget.chance > 0, budget.isotropic_db + gains_dbi - level_db, -np.inf)


def test_each_back_off_knows_the_highest_level_that_it_governs():
    regions = [sites(3), sites(2, seed=2) | {"class_shares": [1, 0]}]
    keys = network({"terminals.0.pointing_sigma_deg": 0.0}, regions=regions)
    paths = ["sites.backoff_db", "regions.1.backoff_db", "terminals.0.backoff_db"]
    found = jax.jit(lambda one: [*map(one.highest_levels_db, paths)])(jaxint.load(keys))
    levels_db = excess_by_class_db(keys, 0)
    expected = [levels_db.max(axis=0), levels_db[:, 3:].max(), levels_db[0].max()]
    np.testing.assert_allclose(np.hstack(found), np.hstack(expected), atol=1e-6)


@pytest.mark.thorough
@pytest.mark.parametrize(("sigma_deg", "level_db"), [(0.447, 24.0), (0.0, -12.0)])
def test_at_0_percent_each_site_backs_off_by_its_own_excess(sigma_deg, level_db):
    limits = [{"level_db": level_db, "percent": 0.0}, {"level_db": 9.0, "percent": 20.0}]
    keys = network({"terminals.*.pointing_sigma_deg": sigma_deg}, **FEW, limits=limits)
    found = jaxint.optimise(jaxint.load(keys), minimise="sites.backoff_db")
    expected_db = np.maximum(excess_by_class_db(keys, level_db).max(axis=0), 0)
    assert (found.converged, *found.binds) == (True, True, False)
    np.testing.assert_allclose(found.values["sites.backoff_db"], expected_db, atol=0.005)


@pytest.mark.thorough
def test_the_least_back_off_has_a_slope_in_the_separation():
    scenario = jaxint.load(network(**FEW, limits=LIMIT))

    @jax.jit
    @jax.value_and_grad
    def least_db(longitude_deg):
        moved = jaxint.replace(scenario, {"victim.longitude_deg": longitude_deg})
        return jaxint.optimise(moved, minimise="sites.backoff_db").objective

    expected = (least_db(-61.95)[0] - least_db(-62.05)[0]) / 0.1
    assert expected < -1
    assert float(least_db(-62.0)[1]) == pytest.approx(float(expected), rel=0.01)


@pytest.mark.thorough
def test_the_learnt_power_rule_serves_sites_that_it_has_not_seen():
    script = Path(__file__).parents[2] / "examples/power_rule.py"
    common_db, rule_db, best_db = runpy.run_path(str(script))["main"]().values()
    # It wins most of what a back-off for each site could, though it is never told these sites.
    assert best_db - 0.02 < rule_db < best_db + (common_db - best_db) / 3
