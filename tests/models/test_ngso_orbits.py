import itertools
import json

import jax
import numpy as np
import pytest

import jaxint
from jaxint.models.sky.series import series_of
from jaxint.radio import Shell
from reference.ngso_downlink import aggregate_db, walker_km
from tests.links import SATELLITE_BEAM, downlink


def stepped(changes=None, **orbits):
    return downlink(changes, method="orbits", limits=[], orbits=orbits)


def test_the_node_drifts_by_j2():
    shell = Shell(altitude_km=525, inclination_deg=53, count=1)
    assert np.degrees(shell.rates_rad_s()[0]) * 86_400 == pytest.approx(-4.55, abs=0.005)


@pytest.mark.filterwarnings("ignore:.*orbits.step_s")
def test_the_series_matches_a_simulation_under_every_rule():
    star = {"altitude_km": 800, "inclination_deg": 87, "count": 150, "planes": 10, "walker": "star"}
    rules = {
        "shells": [star | {"phasing": 3}],
        "eirp_dbw_hz": None,
        "power_dbw_hz": -80,
        "antenna": SATELLITE_BEAM,
        "least_elevation_deg": 12,
        "exclusion_angle_deg": 8,
        "most_transmitting": 3,
    }
    keys = stepped(
        {f"constellation.{k}": v for k, v in rules.items()}, duration_s=20_000, step_s=10
    )
    times_s, found_db = jaxint.series(jaxint.load(keys))
    shells = (keys["constellation"], *keys["constellation"]["shells"])
    expected_db = aggregate_db(
        keys, np.concatenate([walker_km(s, times_s) for s in shells], axis=1)
    )
    assert len(times_s) == 2000
    # A satellite may sit on the very edge of a rule.
    assert np.mean(np.abs(found_db - np.maximum(expected_db, -999)) < 0.005) > 0.998


@pytest.mark.thorough
def test_the_integral_lies_within_the_runs_interval_and_events_are_counted(command, tmp_path):
    (tmp_path / "a.toml").write_text(command("example", "ngso-downlink").out)
    settings = [
        "method=orbits",
        "orbits.duration_s=691200",
        "report.levels_db=[-20,-12.22,-5.53,0,3.34,6]",
    ]
    ran = command(
        "run",
        "a.toml",
        *(f"--set={setting}" for setting in settings),
        "--json",
        "--series",
        "a.csv",
        "--plot",
        "a.png",
    )
    assert "too short to resolve 0.0004 %" in ran.err
    figures = json.loads(ran.out)["figures"]
    exact = jaxint.exceedance(jaxint.load(downlink()), np.array([-20, -12.22, -5.53, 0, 3.34, 6]))
    assert (np.array(figures["confidence_low_percent"]) < exact).all()
    assert (exact < np.array(figures["confidence_high_percent"])).all()
    assert figures["confidence_high_percent"][0] < 2 * figures["confidence_low_percent"][0]

    times_s, levels_db = np.loadtxt("a.csv", delimiter=",", skiprows=1).T
    assert times_s[1] == figures["step_s"] == 0.4
    lengths_s = [
        0.4 * len(list(run)) for above, run in itertools.groupby(levels_db > -5.53) if above
    ]
    assert figures["events"][1] == len(lengths_s) > 10
    assert figures["mean_event_s"][1] == pytest.approx(np.mean(lengths_s))
    assert figures["longest_event_s"][1] == pytest.approx(max(lengths_s))


def test_the_step_follows_the_beam_and_a_coarse_one_is_named():
    steps_s = [
        jaxint.load(stepped({"station.antenna.diameter_m": m})).orbits.step_s for m in (3, 12)
    ]
    assert steps_s == [0.4, 0.1]
    with pytest.warns(jaxint.InputWarning, match="may miss in-line events"):
        jaxint.load(stepped(step_s=5))
    with pytest.warns(jaxint.InputWarning, match="shortened to 0.697674"):
        jaxint.load(stepped(step_s=0.7))


def test_events_are_counted_alike_for_few_levels_and_for_many():
    series = series_of(np.array([3.0, 1, 2, 2, 0, 5, 4, -999, 2]), 1.0, np.ones(()))
    levels_db, expected = np.array([-5.0, 0, 1, 2, 4.5, 5]), [2, 3, 4, 2, 1, 0]
    series = jax.device_put(series)
    assert series.event_counts(levels_db).tolist() == expected
    assert series.event_counts(np.tile(levels_db, 4)).tolist() == 4 * expected


def test_memory_does_not_follow_the_duration():
    def working_bytes(duration_s):
        keys = stepped({"constellation.count": 2000}, duration_s=duration_s, step_s=0.5)
        traced = jax.jit(lambda scenario: scenario.time_series()[1]).lower(jaxint.load(keys))
        return traced.compile().memory_analysis().temp_size_in_bytes

    series_bytes = 8 * 2 * 86_400
    assert working_bytes(10 * 86_400) - working_bytes(86_400) < 2 * 10 * series_bytes


@pytest.mark.thorough
def test_a_random_eirp_that_varies_with_latitude_is_read_from_a_table(tmp_path):
    rows = [
        f"{angle},{lat},{eirp},{chance}"
        for lat, cell in ((0, [(-80, 0.5), (-70, 0.5)]), (40, [(-80, 0.9), (-70, 0.1)]))
        for angle in (0, 60)
        for eirp, chance in cell
    ]
    (tmp_path / "eirp.csv").write_text("\n".join(["nadir angle,latitude,eirp,probability", *rows]))
    changes = {
        "constellation.eirp_dbw_hz": None,
        "constellation.eirp_table.file": str(tmp_path / "eirp.csv"),
    }
    keys = stepped(changes | {"constellation.most_transmitting": 1}, duration_s=172_800, step_s=0.5)
    scenario = jaxint.load(keys)
    table = scenario.constellation.eirp_table
    assert table.probability == pytest.approx([0.5, 0.4, 0.1])
    assert table.eirp_dbw_hz(np.array(30.0), np.array(10.0), np.int32(1)) == pytest.approx(-72.5)
    exact = jaxint.exceedance(jaxint.load(downlink(changes, limits=[])), -30.0)
    assert jaxint.exceedance(scenario, -30.0) == pytest.approx(float(exact), rel=0.12)
