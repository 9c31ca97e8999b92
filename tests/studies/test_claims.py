"""Cases that once passed and should not. A verdict claims only what was computed."""

import json
import re
import tomllib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import jaxint
from jaxint.files.examples import example_text
from jaxint.files.results import result_json
from tests.links import downlink, example
from tests.networks import gridded

pytestmark = pytest.mark.filterwarnings("ignore::jaxint.InputWarning")
POWER = "constellation.offset_db"


def evaluated(keys):
    return jaxint.evaluate(jaxint.load(keys))


def words(result):
    return [verdict.verdict for verdict in result.verdicts]


@pytest.mark.thorough
def test_a_method_that_adds_no_power_leaves_a_close_limit_unresolved(shared):
    scenario = jaxint.load(shared("inputs/verdicts/no-method.toml"))
    assert scenario.method == "long-run"
    assert "long-run" in jaxint.evaluate(scenario).conclusion()
    single = jaxint.replace(scenario, {"method": "exact"})
    fitted = jaxint.replace(single, {POWER: float(jaxint.margins(single)[0]) - 0.01})
    result = jaxint.evaluate(fitted)
    (verdict,) = result.verdicts
    assert (verdict.margin_db > 0, verdict.verdict, verdict.met) == (True, "unresolved", False)
    assert '"long-run" would settle it' in result.conclusion()
    summed_db = jaxint.margins(jaxint.replace(fitted, {"method": "long-run"}))[0]
    assert verdict.margin_low_db < summed_db == pytest.approx(-9.7, abs=0.1)


@pytest.mark.thorough
@pytest.mark.parametrize("name", ["no-method", "all-the-time"])
def test_an_optimum_is_met_with_fresh_seeds(command, shared, name):
    path = shared(f"inputs/verdicts/{name}.toml")
    assert command("optimise", path, "--maximise", POWER, "--out", "best.toml").status == 0
    for seed in range(1, 5):
        ran = command("run", "best.toml", "--set", f"long_run.seed={seed}", "--strict", "--json")
        (limit,) = json.loads(ran.out)["limits"]
        assert (ran.status, limit["verdict"]) == (0, "met")
        assert limit["margin_db"] < 0.2


@pytest.mark.thorough
def test_a_limit_for_all_of_the_time_has_a_satellite_of_each_shell_in_line(shared):
    scenario = jaxint.load(shared("inputs/verdicts/all-the-time.toml"))
    sine, earth_km = np.sin(np.radians(jaxint.figures(scenario)["elevation_deg"])), 6367.5
    radii_km = 6378.137 + np.array([550, 570, 560])
    ranges_m = 1e3 * (np.sqrt(radii_km**2 - earth_km**2 * (1 - sine**2)) - earth_km * sine)
    in_line_db = -110 + 10 * np.log10(40e3 * np.sum(1 / (4 * np.pi * ranges_m**2)))
    assert jaxint.level_exceeded(scenario, 0) == pytest.approx(in_line_db, abs=0.05)


@pytest.mark.thorough
def test_draws_claim_nothing_beyond_their_reach():
    limits = [{"level_db": 0, "percent": 1e-5}, {"level_db": 6, "percent": 0}]
    keys = example("vsat-uplink", {"monte_carlo.samples": 100_000}, limits=limits)
    drawn, true = evaluated(keys | {"method": "monte-carlo"}), evaluated(keys)
    assert [round(verdict.margin_db, 2) for verdict in true.verdicts] == [-1.90, -12.67]
    assert words(drawn) == ["unresolved", "missed"]
    assert drawn.verdicts[0].margin_low_db < -1.9 < 0 < drawn.verdicts[0].margin_db
    assert drawn.verdicts[1].margin_db == pytest.approx(-12.67, abs=0.01)
    assert "100,000 draws cannot see 1e-05 %" in drawn.conclusion()


@pytest.mark.thorough
def test_a_short_run_leaves_a_rare_limit_unresolved(command):
    limits = [{"level_db": -5, "percent": 0.001}, {"level_db": -5, "percent": 0}]
    keys = downlink(method="orbits", orbits={"duration_s": 3600}, limits=limits)
    jaxint.save(jaxint.load(keys), "short.toml")
    ran = command("run", "short.toml", "--strict", "--json")
    found = json.loads(ran.out)
    assert (ran.status, found["met"], found["verdict"]) == (1, False, "unresolved")
    for limit in found["limits"]:
        assert limit["margin_low_db"] < 0 < limit["margin_db"]
        assert (limit["verdict"], limit["met"]) == ("unresolved", False)
    assert "long-run" in found["conclusion"]
    assert words(evaluated(downlink(limits=limits))) == ["missed", "missed"]


def test_a_rule_that_the_closed_form_ignores_leaves_a_miss_unresolved():
    keys = downlink(method="S.1257", limits=[{"level_db": -20, "percent": 0.01}])
    assert words(evaluated(keys)) == ["missed"]
    keys["constellation"]["least_elevation_deg"] = 85
    assert words(evaluated(keys)) == ["unresolved"]


@pytest.mark.thorough
def test_a_random_eirp_is_bounded_by_its_highest_state():
    def verdict(eirps_dbw_hz, **more):
        table = {"nadir_angles_deg": [0, 90], "eirps_dbw_hz": eirps_dbw_hz, **more}
        changes = {"constellation.eirp_dbw_hz": None, "constellation.eirp_table": table}
        limits = [{"level_db": 30, "percent": 0}]
        keys = downlink(changes, method="long-run", long_run={"samples": 4096}, limits=limits)
        return evaluated(keys).verdicts[0]

    rare = verdict([[-80, -80], [-70, -70]], probability=[1 - 1e-9, 1e-9])
    always = verdict([-70, -70])
    assert rare.margin_db == pytest.approx(always.margin_db + 10, abs=0.01)
    assert rare.margin_low_db == pytest.approx(always.margin_low_db, abs=0.01)


def test_a_broken_mask_fails_a_strict_run(command):
    Path("arc.toml").write_text(example_text("vsat-uplink-arc"))
    changes = ["terminals.0.mask=S.728-1", "terminals.0.eirp_dbw=62", "victim.g_over_t_db_k=-9"]
    ran = command("run", "arc.toml", *(f"--set={change}" for change in changes), "--strict")
    assert (ran.status, "Every limit is met" in ran.out) == (1, False)
    assert re.search(r"S.728-1 mask of the class .* is broken by 2.4\d dB", ran.out)
    assert "one terminal transmitting at a time" in ran.out
    assert "Coordination is required with 4 of 6 neighbours" in ran.out


@pytest.mark.thorough
def test_the_stricter_way_of_counting_stands_beside_a_pass():
    scenario = jaxint.example("link-degradation")
    scenario = jaxint.replace(scenario, {POWER: float(jaxint.margins(scenario).min()) - 0.5})
    result = jaxint.evaluate(scenario)
    strict = jaxint.evaluate(jaxint.replace(scenario, {"constellation.counting": "S.1503"}))
    least_db = min(verdict.margin_db for verdict in strict.verdicts)
    assert (result.met, least_db < -5) == (True, True)
    assert re.search(rf"does NOT hold when .*S.1503.* {least_db:.2f} dB", result.conclusion())


@pytest.mark.thorough
def test_an_epfd_limit_is_for_its_own_dish():
    keys = example("ngso-downlink-epfd", {POWER: -40, "long_run.samples": 1024})
    assert words(evaluated(keys)) == ["met"]
    result = evaluated(keys | {"epfd_limit": "22-1A 1.2 m"})
    assert words(result) == ["unresolved"]
    assert "S.1428 dish of 1.2 m" in result.conclusion()


@pytest.mark.thorough
def test_a_sweep_over_epfd_limits_gives_each_its_own_dish():
    scenario = jaxint.load(example("ngso-downlink-epfd", {"long_run.samples": 16_384}))
    tables = {"22-1A 0.6 m": 0.6, "22-1A 3 m": 3.0}
    swept = jaxint.sweep(scenario, {"epfd_limit": list(tables)})
    for name, diameter_m in tables.items():
        own = {"epfd_limit": name, "station.antenna.diameter_m": diameter_m}
        expected_db = jaxint.margins(jaxint.replace(scenario, own))
        np.testing.assert_allclose(swept["margin_db"].sel(epfd_limit=name), expected_db, atol=0.2)


def test_a_level_that_is_never_exceeded_is_met():
    points = {"lat_deg": [-12.0, -20.0], "lon_deg": [-47.0, -50.0]}
    keys = gridded({"monte_carlo.samples": 4096}, regions=[points], grid=points)
    (verdict,) = evaluated(keys).verdicts
    assert (verdict.exceedance_percent, verdict.verdict) == (0, "met")
    assert str(verdict.margin_db) == "0.0"


def test_a_margin_without_end_is_no_number():
    result = evaluated(downlink(limits=[{"level_db": -20, "percent": 99}], method="S.1257"))
    for limit in json.loads(result_json(result))["limits"]:
        assert all(value is None or abs(value) < 200 for key, value in limit.items() if "db" in key)


@pytest.mark.thorough
def test_a_list_of_links_is_written_with_what_each_one_fails(command):
    keys = tomllib.loads(example_text("link-degradation-modcods"))
    keys["link"] |= {"eirp_dbw": [keys["link"]["eirp_dbw"] + x for x in (0, 3)], "names": [*"AB"]}
    jaxint.save(jaxint.replace(jaxint.load(keys), {"interference.offset_db": 9}), "links.toml")
    found = json.loads(command("run", "links.toml", "--json", "--sites", "links.csv").out)
    table = pd.read_csv("links.csv")
    assert table["name"].tolist() == ["A", "B"]
    assert table["verdict"].tolist() == [entry["verdict"] for entry in found["entries"]]
    assert "hroughput" in table["not_met"][0]
    key = "criteria.throughput_loss_percent"
    margins_db = [
        limit["margin_db"]
        for one in found["entries"]
        for limit in one["limits"]
        if key in str(limit)
    ]
    np.testing.assert_allclose(table[f"{key}.margin_db"], margins_db, atol=1e-3)
