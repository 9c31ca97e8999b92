"""Throughput loss and unavailability, against the reference and against published figures."""

import csv
import json

import jax
import numpy as np
import pytest
from hypothesis import given, settings, strategies as st

import jaxint
from jaxint.models.link_degradation.efficiency import s2131_bps_hz
from jaxint.models.link_degradation.rain import rain_of
from jaxint.models.registry import describe
from jaxint.radio.rain.p618 import RainPath, fade_law
from reference import link_degradation as reference
from tests.links import degraded, example
from tests.networks import changed

pytestmark = pytest.mark.filterwarnings("ignore::jaxint.InputWarning")
THROUGHPUT, ADDED, RELATIVE, I_OVER_N = range(4)


def evaluated(keys):
    return jaxint.evaluate(jaxint.load(keys))


def assert_figures_match(found, expected, rtol):
    for name, value in expected.items():
        # The mean over the rain has a fixed number of nodes.
        atol = 1e-5 if name == "throughput_loss_percent" else 1e-12
        assert found[name] == pytest.approx(value, rel=rtol, abs=atol), name


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"interference_fades": False},
        {"link.acm": False, "link.threshold_db": 8.0},
        {"link.threshold_db": -12.0, "link.eirp_dbw": 50.0},
        {"link.threshold_db": 13.0},
        {"link.lat_deg": 5.0, "link.rain_rate_mm_h": 130.0, "link.rain_height_km": 5.0},
        {"link.lat_deg": 20.0, "link.gso_longitude_deg": 75.0},
        {"link.rain_rate_mm_h": 0.0, "interference.offset_db": 15.0},
        {"link.eirp_dbw": 75.0, "link.internal_ci_db": 40.0, "link.rain_rate_mm_h": 10.0},
        {"interference.offset_db": 12.0},
    ],
    ids=str,
)
def test_the_figures_and_the_curve_are_the_references(changes):
    keys = degraded(changes)
    result, expected_keys = evaluated(keys), keys
    if keys["link"]["threshold_db"] < -8.9:
        # No mode works below S.2131's curve.
        expected_keys = changed(keys, {"link.threshold_db": -8.9})
    assert_figures_match(result.figures, reference.figures(expected_keys), rtol=2e-3)
    expected = reference.exceedance_percent(keys, result.levels_db)
    np.testing.assert_allclose(result.exceedance_percent, expected, rtol=2e-3, atol=1e-9)


def test_a_table_of_modes_in_any_order():
    keys = example("link-degradation-modcods")
    expected = reference.figures(keys)
    assert_figures_match(evaluated(keys).figures, expected, rtol=2e-3)
    # The third mode is of no use, and the last shares its threshold.
    modes = {
        "threshold_db": [9, -2, 10, 4, 14, 1, 6, 4],
        "efficiency_bps_hz": [3, 1, 2, 2, 4, 1.5, 2.6, 2.2],
    }
    keys["modcods"] = modes
    assert_figures_match(evaluated(keys).figures, reference.figures(keys), rtol=2e-3)


@pytest.mark.parametrize(
    "dtype", [np.float64, pytest.param(np.float32, marks=pytest.mark.thorough)]
)
def test_a_tiny_rise_in_unavailability_keeps_its_digits(dtype):
    for offset_db in (0.0, -20.0, -50.0):
        keys = degraded({"interference.offset_db": offset_db})
        scenario = jax.tree.map(lambda leaf: np.asarray(leaf, dtype), jaxint.load(keys))
        found = jaxint.evaluate(scenario).figures["added_unavailability_percent"]
        assert found == pytest.approx(reference.figures(keys)["added_unavailability_percent"], 5e-3)


@settings(max_examples=40, deadline=None, derandomize=True)
@given(st.floats(8, 50), st.floats(3, 90), st.floats(0, 60), st.floats(5, 150))
def test_the_rain_law_is_inverted_wherever_it_falls(frequency_ghz, elevation_deg, lat_deg, mm_h):
    path = RainPath(frequency_ghz, elevation_deg, 45.0, lat_deg, 4.0, mm_h)
    percent = np.geomspace(0.001, 5, 50)
    found, tail_percent = _round_trip(path, percent)
    is_clear = percent > 1.5 * tail_percent
    np.testing.assert_allclose(found[is_clear], percent[is_clear], rtol=1e-5)
    np.testing.assert_allclose(found, np.maximum(percent, tail_percent), rtol=0.1)


@jax.jit
def _round_trip(path, percent):
    rain = rain_of(fade_law(path))
    return rain.percent_above(rain.fade_db(percent)), rain.tail_percent


def test_s2131_at_its_stated_points():
    found = s2131_bps_hz(np.array([-2.5, 0, 10, 20, 25.02, 40]))
    np.testing.assert_allclose(found, [0.2996, 0.5933, 2.2813, 4.5693, 5.944, 5.944], atol=1e-4)


def test_each_margin_is_the_rise_at_which_the_reference_reaches_the_criterion():
    keys = degraded()
    before = reference.figures(keys)["rain_only_unavailability_percent"]
    expected_db = [
        reference.margin_db(keys, "throughput_loss_percent", 3),
        reference.margin_db(keys, "added_unavailability_percent", 0.1),
        reference.margin_db(keys, "added_unavailability_percent", 0.03 * before),
    ]
    verdicts = evaluated(keys).verdicts
    np.testing.assert_allclose([one.margin_db for one in verdicts[:3]], expected_db, atol=0.01)
    for at, margin_db in enumerate(expected_db):
        for step_db in (-0.02, 0.02):
            found = evaluated(degraded({"interference.offset_db": margin_db + step_db})).verdicts[
                at
            ]
            assert found.met == (step_db < 0) == (found.exceedance_percent <= found.percent)


def test_acm_decides_which_criteria_apply():
    adaptive, fixed = (evaluated(degraded({"link.acm": acm})).verdicts for acm in (True, False))
    assert [one.met_at_any_level for one in adaptive] == [False, False, False, True]
    assert [one.met_at_any_level for one in fixed] == [True, False, False, False]
    # I/N is -12 dB or more for 30 % of the time, and higher for 5 %.
    assert fixed[I_OVER_N].margin_db == pytest.approx(1.5, abs=1e-4)


def test_very_strong_or_very_weak_interference_has_a_true_margin():
    usual_db = [one.margin_db for one in evaluated(degraded()).verdicts[:3]]
    for offset_db in (-250.0, 200.0):
        verdicts = evaluated(degraded({"interference.offset_db": offset_db})).verdicts[:3]
        np.testing.assert_allclose([one.margin_db + offset_db for one in verdicts], usual_db)


def test_a_link_that_rain_never_puts_out_may_gain_no_outage():
    """Its rare I/N is too rare to miss the relative rise at the deepest fade."""
    rare = {"i_over_n_db": [-60, -60, -60, 25], "probability": [0.5, 0.25, 0.25, 1e-9]}
    for rate_mm_h in (0.0, 3.0):
        result = evaluated(degraded({"link.rain_rate_mm_h": rate_mm_h}, interference=rare))
        verdict = result.verdicts[RELATIVE]
        assert result.figures["rain_only_unavailability_percent"] == 0
        assert result.figures["unavailability_percent"] > 0
        assert not verdict.met
        quiet = rare | {"offset_db": verdict.margin_db - 0.01}
        result = evaluated(degraded({"link.rain_rate_mm_h": rate_mm_h}, interference=quiet))
        assert result.met
        assert result.figures["unavailability_percent"] == 0


def test_an_unresolved_unavailability_is_not_taken_for_no_rise():
    changes = {"link.rain_rate_mm_h": 3.0, "interference_fades": False}
    steady = {"i_over_n_db": [-3.0] * 4, "probability": [0.25] * 4}
    result = evaluated(degraded(changes, interference=steady))
    assert result.figures["unavailability_percent"] == 0
    assert not result.verdicts[RELATIVE].met


def test_a_link_that_is_out_in_a_clear_sky_never_passes():
    with pytest.raises(jaxint.InputError, match="threshold_db: the link is out even in a clear"):
        jaxint.load(degraded({"link.threshold_db": 20.0}))
    with pytest.raises(jaxint.InputError, match="below the station's horizon"):
        jaxint.load(degraded({"link.gso_longitude_deg": 120.0}))


@pytest.mark.thorough
def test_inside_a_trace_such_a_link_has_no_margin():
    scenario = jaxint.load(degraded())
    at = jax.vmap(lambda db: jaxint.margins(jaxint.replace(scenario, {"link.threshold_db": db})))
    up, out = at(np.array([0.0, 20.0]))
    assert np.isfinite(up).all()
    assert np.isnan(out).all()


@pytest.mark.parametrize(
    ("rules", "expected"),
    [
        ("FCC 26-26", ["loss 3 %", "+ 0.1 points", "-10.5 dB"]),
        ("47 CFR 25.261", ["loss 3 %", "+ 0.4 points"]),
        ("RR 22.5L", ["loss 3 %", "up by 3 %"]),
        ("22.5M", ["loss 8 %", "up by 10 %"]),
    ],
)
def test_a_rule_set_fills_in_the_criteria(rules, expected):
    scenario = jaxint.load(degraded(criteria={"rules": rules}))
    names = map(describe(scenario).limit_name, scenario.limit_keys())
    assert all(part in name for part, name in zip(expected, names, strict=True))


def test_the_fccs_rules_say_what_they_rest_on_and_refuse_too_little_arc_avoidance():
    notes = " ".join(jaxint.example("link-degradation").verdict_notes())
    assert "secondary sources, and were not in force in November 2026" in notes
    for angle_deg in (2.0, None):
        with pytest.raises(jaxint.InputError, match="at least 3° of arc avoidance"):
            jaxint.load(
                example("link-degradation", {"constellation.exclusion_angle_deg": angle_deg})
            )


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"link.bandwidth_khz": 125.0}, "Is it in MHz"),
        ({"link.rain_height_km": 0.1}, "not above the station"),
        ({"link.diameter_m": 3.0}, "does not fit a dish"),
        ({"criteria.rules": "RR 22.5L"}, "for 37.5 to 42.5 GHz"),
    ],
)
def test_a_likely_slip_draws_a_warning(changes, words):
    with pytest.warns(jaxint.InputWarning, match=words):
        jaxint.load(degraded(changes))


def test_four_of_the_fccs_links():
    """Carriers 6 to 9 of FCC 26-26, Appendix B. The heights are those of P.1511 and P.839."""
    link = {
        "lat_deg": 30,
        "lon_deg": -103,
        "gso_longitude_deg": -103,
        "frequency_ghz": 11.2,
        "bandwidth_khz": 51.2,
        "rain_rate_mm_h": 35.168,
        "height_m": 1140.9,
        "rain_height_km": 4.7637,
        "threshold_db": 9,
        "acm": False,
        "eirp_dbw": [9.7, 11.2, 12.2, 14.2],
        "peak_gain_dbi": [60.2265, 56.6281, 53.5387, 49.9385],
        "noise_temperature_k": [208.863, 181.98, 281.98, 308.85],
        "internal_ci_db": [19.586, 17.734, 20.485, 24.545],
    }
    found = jaxint.figures(jaxint.load(degraded(link=link)))
    np.testing.assert_allclose(
        found["clear_sky_cn_db"], [23.498, 21.998, 18.007, 16.011], atol=0.01
    )
    np.testing.assert_allclose(
        found["clear_sky_margin_db"], [9.105, 7.352, 7.061, 6.442], atol=0.01
    )
    np.testing.assert_allclose(found["rain_fade_0_1_percent_db"], 1.572, rtol=2e-3)
    np.testing.assert_allclose(found["rain_fade_1_percent_db"], 0.3266, rtol=2e-3)


@pytest.mark.thorough
def test_the_fccs_whole_table_with_its_own_headings(shared):
    pytest.importorskip("itur")
    path = shared("data/links/fcc-26-26-reference-links.csv")
    with pytest.warns(jaxint.InputWarning, match='not read: "obj_avail_perc", "UT or GW"'):
        scenario = jaxint.load(degraded(link={"file": str(path)}))
    with path.open() as file:
        rows = list(csv.DictReader(file))
    found = jaxint.figures(scenario)
    assert list(scenario.link.names) == [row["carrier_num"] for row in rows]
    assert scenario.link.acm.sum() == 28
    cn_db = [float(row["calc_cn_clearsky_dB"]) for row in rows]
    np.testing.assert_allclose(found["clear_sky_cn_db"], cn_db, atol=0.01)
    is_gateway = [row["UT or GW"] == "GW" for row in rows]
    fades_db = np.where(
        is_gateway, found["rain_fade_0_1_percent_db"], found["rain_fade_1_percent_db"]
    )
    np.testing.assert_allclose(fades_db, [float(r["calc_rain_margin_dB"]) for r in rows], rtol=2e-3)


def test_tables_give_the_links_the_modes_and_the_interference(tmp_path):
    (tmp_path / "links.csv").write_text("name,Power,acm\nfirst,60,yes\nsecond,58,no\n")
    (tmp_path / "modes.csv").write_text("Es/N0 (dB),efficiency\n-2,0.5\n6,2\n")
    (tmp_path / "in.csv").write_text("I/N (dB),probability (%)\n-15,90\n-6,10\n")
    keys = degraded(
        {"link.eirp_dbw": None, "link.acm": None, "link.eirp_column": "Power"},
        modcods={"file": str(tmp_path / "modes.csv")},
        interference={"file": str(tmp_path / "in.csv")},
    )
    scenario = jaxint.load(changed(keys, {"link.file": str(tmp_path / "links.csv")}))
    assert scenario.link.eirp_dbw.tolist() == [60, 58]
    assert scenario.link.acm.tolist() == [1, 0]
    assert scenario.modcods.threshold_db.tolist() == [-2, 6]
    assert scenario.modcods.efficiency_bps_hz.tolist() == [0.5, 2]
    assert scenario.interference.i_over_n_db.tolist() == [-15, -6]


@pytest.mark.parametrize(
    ("name", "rtol"),
    [
        ("link-degradation.toml", 5e-3),
        pytest.param("link-degradation-shell.toml", 0.02, marks=pytest.mark.thorough),
    ],
)
def test_the_shared_scenarios(shared, name, rtol):
    expected = json.loads(shared("scenarios/expected-constellations.json").read_text())[name]
    found = jaxint.figures(jaxint.load(shared(f"scenarios/{name}")))
    assert_figures_match(found, expected["figures"], rtol)


def test_the_budget_adds_up_to_the_figures():
    result = evaluated(degraded())
    sums = {line.label: line.value for line in result.description.link_budget(result).summed()}
    link, keys = degraded()["link"], degraded()
    assert sums["Clear-sky C/N"] == pytest.approx(reference.budget_of(link).cn_db)
    left_db = reference.cni_db(keys, 0, 5.0) - link["threshold_db"]
    assert sums["Margin left in a clear sky"] == pytest.approx(left_db)


@pytest.mark.thorough
def test_a_sweep_has_the_criteria_of_the_worst_link():
    keys = degraded({"link.eirp_dbw": [60.0, 55.0], "link.acm": [True, False]})
    swept = jaxint.sweep(jaxint.load(keys), {"interference.offset_db": [0.0, 3.0]})
    verdicts = evaluated(keys).verdicts
    margins_db = np.array([verdict.margin_db for verdict in verdicts])
    np.testing.assert_allclose(swept["margin_db"], [margins_db, margins_db - 3], atol=1e-6)
    found = [verdict.exceedance_percent for verdict in verdicts]
    np.testing.assert_allclose(swept["limit_exceedance_percent"][0], found)
