"""What the uplink models tell the optimiser: weights, usual bounds and masks."""

import numpy as np
import pytest
from scipy import optimize

import jaxint
from reference.uplink import eirp_dbw_hz
from reference.vsat_uplink import exceedance_percent
from tests.networks import distribution_a, network, sites

FEW = {"regions": [sites(12)], "resolution": {"bins": 0}, "relative_to": "noise"}
LIMIT = [{"level_db": 0.0, "percent": 0.1}]


def test_the_least_separation_stays_on_its_own_side():
    keys = network({"victim.longitude_deg": -45.0}, **FEW, limits=LIMIT)
    found = jaxint.optimise(jaxint.load(keys), minimise="victim.longitude_deg")
    keys["victim"]["longitude_deg"] = float(found.objective)
    assert -65 < found.objective < -45
    assert exceedance_percent(keys, 0) == pytest.approx(0.1, rel=0.005)


def test_a_named_mask_caps_the_eirp():
    keys = network({"terminals.1.mask": "S.524-9", "limits.*.level_db": 60}, **FEW, backoff_db=1)
    found = jaxint.optimise(jaxint.load(keys), maximise="terminals.1.eirp_dbw_hz")
    del keys["terminals"][1]["eirp_dbw_hz"]
    assert found.objective == pytest.approx(eirp_dbw_hz(keys["terminals"][1], 14.25) + 1, abs=0.001)
    assert not found.binds.any()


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


def test_the_least_e_red_is_a_quantile_of_the_level():
    scenario = jaxint.load(distribution_a())
    found = jaxint.optimise(scenario, minimise="backoff_db")
    assert found.objective == pytest.approx(
        np.percentile(scenario.simulate().levels_db, 90), abs=1e-4
    )
    assert found.objective == pytest.approx(0.158, abs=0.002)
