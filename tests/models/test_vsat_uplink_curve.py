"""The analytic curve against the SciPy reference, at the accuracy that the manual states."""

import json

import jax
import numpy as np
import pytest
from hypothesis import given, strategies as st

import jaxint
from reference import vsat_uplink as reference
from tests.networks import APERTURES, DOWNLINK, RISING_TABLE, network, s672, sites

LEAST_PERCENT = 1e-4
TWO_REGIONS = [
    sites(400, 2) | {"share": 3.0, "backoff_db": 1.0, "class_shares": [1.0, 0.0]},
    sites(200, 3, (-10, 5)) | {"height_m": np.linspace(0, 4000, 200)},
]
CASES = {
    "usual": network(),
    "small pointing error": network({"terminals.*.pointing_sigma_deg": 0.02}),
    "no pointing error": network({"terminals.*.pointing_sigma_deg": 0.0}),
    "one class without error": network({"terminals.1.pointing_sigma_deg": 0.0}),
    "wide pointing error": network({"terminals.*.pointing_sigma_deg": 3.0}),
    "close satellites": network({"victim.longitude_deg": -64.9}),
    "satellites in line": network({"victim.longitude_deg": -65.0}),
    "far satellites": network({"victim.longitude_deg": -20.0}),
    "plateau": network({"victim.longitude_deg": -64.4, "terminals.1.antenna.diameter_m": 4.5}),
    "gains span 60 dB": network({"victim.antenna": s672(0.1, 60.0)}),
    "back-offs add": network(
        {
            "terminals.0.backoff_db": 2.0,
            "regions.0.backoff_db": 0.7,
            "sites.backoff_db": np.linspace(0, 60, 600),
        },
        backoff_db=1.5,
    ),
    "every site": network({"resolution.bins": 0}),
    "one site": network(regions=[sites(1)]),
    "noise": network(relative_to="noise"),
    "mask": network(
        {"terminals.*.mask": "S.524-9", "terminals.*.eirp_dbw_hz": None}, relative_to="mask"
    ),
    "mixed patterns": network({"terminals.0.antenna.pattern": "F.699"}),
    "aperture": network(terminals=APERTURES),
    "aperture of many lobes": network({"terminals.1.antenna.diameter_m": 4.0}, terminals=APERTURES),
    "rising table": network({"terminals.*.antenna": RISING_TABLE}),
    "downlink": network(DOWNLINK),
    "weak downlink": network(DOWNLINK | {"satellite.gain_ratio_db": -50.0}),
    "small error, downlink": network(DOWNLINK | {"terminals.*.pointing_sigma_deg": 0.01}),
    "small error, aperture": network({"terminals.*.pointing_sigma_deg": 0.03}, terminals=APERTURES),
    "own mixes": network(regions=TWO_REGIONS),
    "ellipse": network(
        {"victim.antenna": s672(3.0, 32.0, minor_half_beamwidth_deg=1.2, orientation_deg=35.0)}
    ),
}


def spanning_levels_db(keys):
    """From the body of the curve to its far tail."""
    drawn_db = reference.simulated_levels_db(keys, 20_000, np.random.default_rng(0))
    low_db, middle_db, high_db = np.percentile(drawn_db, [1, 90, 100])
    tail_db = np.linspace(middle_db, 2 * high_db - middle_db, 11)[1:]
    return np.append(np.linspace(low_db, middle_db, 6), tail_db) + 3e-3


def assert_accurate(percent, exact, tolerance):
    assert np.sum((exact > LEAST_PERCENT) & (exact < 99)) >= 4
    np.testing.assert_array_less(
        np.abs(percent - exact) / np.maximum(exact, LEAST_PERCENT), tolerance
    )


@pytest.mark.parametrize(
    "case",
    [
        pytest.param(x, marks=pytest.mark.accuracy if x == "usual" else pytest.mark.thorough)
        for x in CASES
    ],
)
def test_curve_matches_the_reference_in_both_precisions(case):
    keys = CASES[case]
    scenario, levels_db = jaxint.load(keys), spanning_levels_db(keys)
    exact = reference.exceedance_percent(keys, levels_db)
    assert_accurate(np.asarray(jaxint.exceedance(scenario, levels_db)), exact, 0.005)
    with jax.enable_x64(False):
        single = np.asarray(jaxint.exceedance(scenario, levels_db))
    assert single.dtype == np.float32
    assert_accurate(single, exact, 0.01)


def test_downlink_case_depends_on_its_downlink_term():
    with_term, without = (reference.exceedance_percent(CASES[c], 0) for c in ("downlink", "usual"))
    assert with_term > 1.5 * without


def test_shared_scenario_matches_its_independent_evaluation(shared):
    expected = json.loads(shared("scenarios/expected.json").read_text())["vsat-uplink.toml"]
    shared("data/sites/brazil-municipalities.csv")
    scenario, levels_db = (
        jaxint.load(shared("scenarios/vsat-uplink.toml")),
        np.array(expected["levels_db"]),
    )
    _, is_rough = jax.jit(lambda traced: traced.curve().binned_chance(levels_db))(scenario)
    assert not is_rough.any()
    percent = jaxint.exceedance(scenario, levels_db)
    np.testing.assert_allclose(percent, expected["exceedance_percent"], rtol=1e-3)


@pytest.mark.thorough
@given(
    longitude_deg=st.floats(-64.5, -58),
    sigma_deg=st.floats(0.05, 1),
    diameter_m=st.floats(0.5, 4),
    half_beamwidth_deg=st.floats(0.3, 4),
)
def test_random_networks_are_accurate(longitude_deg, sigma_deg, diameter_m, half_beamwidth_deg):
    keys = network(
        {
            "victim.longitude_deg": longitude_deg,
            "victim.antenna.half_beamwidth_deg": half_beamwidth_deg,
            "terminals.*.pointing_sigma_deg": sigma_deg,
            "terminals.1.antenna.diameter_m": diameter_m,
        }
    )
    levels_db = spanning_levels_db(keys)
    exact = reference.exceedance_percent(keys, levels_db)
    assert_accurate(np.asarray(jaxint.exceedance(jaxint.load(keys), levels_db)), exact, 0.005)


def test_western_longitudes_may_be_written_either_way():
    keys, levels_db = network(), np.linspace(-8, 8, 16)
    turned = {"satellite.longitude_deg": 295.0, "victim.beam_lon_deg": 305.1}
    turned["regions.0.lon_deg"] = keys["regions"][0]["lon_deg"] + 360
    np.testing.assert_allclose(
        jaxint.exceedance(jaxint.load(network(turned)), levels_db),
        jaxint.exceedance(jaxint.load(keys), levels_db),
        rtol=1e-8,
    )


def test_bins_serve_a_weak_downlink_term():
    keys = CASES["weak downlink"]
    levels_db = spanning_levels_db(keys)
    _, is_rough = jax.jit(lambda scenario: scenario.curve().binned_chance(levels_db))(
        jaxint.load(keys)
    )
    assert is_rough.mean() < 0.3


def test_levels_may_come_in_any_order_and_twice():
    keys = CASES["small pointing error"]
    levels_db = np.random.default_rng(0).choice(spanning_levels_db(keys), 16)
    exact = reference.exceedance_percent(keys, levels_db)
    assert_accurate(np.asarray(jaxint.exceedance(jaxint.load(keys), levels_db)), exact, 0.005)
