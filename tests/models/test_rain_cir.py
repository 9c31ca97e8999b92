import json
import sys

import jax
import numpy as np
import pyproj
import pytest
from hypothesis import given, strategies as st
from scipy import optimize

import jaxint
from jaxint.cli import main
from jaxint.radio import RainPath, p618_attenuation_db, p1815_percent
from reference.rain_cir import fades_of, integral_percent, simulated_percent
from tests.links import placed_rain, rain

LEVELS_DB = np.array([-3.0, -0.3, 0, 0.2, 1, 5, 12])


def percent_of(keys):
    return np.asarray(jaxint.exceedance(jaxint.load(keys), LEVELS_DB))


def test_the_shared_scenario_gives_its_expected_results(shared, capsys):
    expected = json.loads(shared("scenarios/expected.json").read_text())["rain-cir.toml"]
    assert main(["run", str(shared("scenarios/rain-cir.toml")), "--json"]) == 0
    found = json.loads(capsys.readouterr().out)
    assert found["exceedance_percent"] == pytest.approx(expected["exceedance_percent"], rel=1e-3)
    assert found["figures"]["fade_margin_db"] == pytest.approx(20.848, rel=1e-4)
    assert found["figures"]["cir_db"] == [30 - level for level in expected["levels_db"]]


@pytest.mark.parametrize("controls_db", [(0, 0), (4, 0), (0, 3), (2, 5)])
@pytest.mark.parametrize("separation_km", [3.0, 189.0])
def test_a_simulation_of_the_two_fades_agrees(controls_db, separation_km):
    names = ("wanted.power_control_db", "interferer.power_control_db")
    keys = rain(dict(zip(names, controls_db, strict=True)), separation_km=separation_km)
    percent, draws = percent_of(keys), 1_000_000
    deviation = np.sqrt(percent * 100 / draws) + 1e-6
    assert (
        np.abs((simulated_percent(fades_of(keys), LEVELS_DB, draws) - percent) / deviation).max()
        < 4
    )


@pytest.mark.accuracy
@given(
    separation_km=st.floats(-2, 2.6).map(lambda power: 10**power),
    orientation_deg=st.floats(0, 360),
    elevations_deg=st.tuples(st.floats(10, 85), st.floats(10, 85)),
    controls_db=st.tuples(st.floats(0, 6), st.floats(0, 6)),
    log_sigma=st.floats(1.3, 2),
)
def test_adaptive_quadrature_agrees_however_close_the_stations(
    separation_km, orientation_deg, elevations_deg, controls_db, log_sigma
):
    changes = {"interferer.rain_log_sigma": log_sigma}
    for name, *values in zip(("wanted", "interferer"), elevations_deg, controls_db, strict=True):
        changes[f"{name}.elevation_deg"], changes[f"{name}.power_control_db"] = values
    keys = rain(changes, separation_km=separation_km, orientation_deg=orientation_deg)
    fades = fades_of(keys)
    expected = [integral_percent(fades, level_db) for level_db in LEVELS_DB]
    np.testing.assert_allclose(percent_of(keys), expected, rtol=5e-3, atol=5e-7)


def test_the_correlation_has_the_fact_sheets_values_and_its_step():
    athens = {"rain_median_mm_h": 0.03147, "rain_log_sigma": 1.6877, "elevation_deg": 43.4}
    athens["rain_height_km"] = 3.0
    scenario = jaxint.load(rain(wanted=athens, interferer=athens))

    def correlation(separation_km):
        return jaxint.replace(scenario, {"separation_km": separation_km}).curve().fades.correlation

    found = jax.jit(jax.vmap(correlation))(np.array([0, 1, 5, 20, 30, 49.999, 50]))
    expected = [1, 0.945673, 0.609674, 0.259268, 0.189197, 0.189197, 0.236946]
    np.testing.assert_allclose(found, expected, rtol=1e-5)


def test_twin_stations_in_one_place_never_differ():
    percent = percent_of(rain(interferer=rain()["wanted"], separation_km=0.0))
    assert percent[LEVELS_DB > 0].max() < 1e-9
    assert percent[0] == pytest.approx(percent[1], rel=1e-9)


def test_a_limit_above_the_ceiling_is_met_at_any_level(tmp_path, capsys):
    main(["example", "rain-cir-italy"])
    (path := tmp_path / "rain.toml").write_text(capsys.readouterr().out)
    for setting in ("limits.*.percent=40", "wanted.rain_median_mm_h=0"):
        assert main(["run", str(path), "--set", setting, "--json", "--strict"]) == 0
        assert all(
            limit["met_at_any_level"] for limit in json.loads(capsys.readouterr().out)["limits"]
        )
        assert main(["run", str(path), "--set", setting]) == 0
        assert "met at any level" in capsys.readouterr().out


@pytest.mark.thorough
def test_the_p1815_method_is_the_public_function():
    keys = placed_rain(method="P.1815", separation_km=30.0)
    for name, elevation_deg in (("wanted", 35.0), ("interferer", 36.0)):
        keys[name] |= {"elevation_deg": elevation_deg, "power_control_db": 0.0}
    keys["separation_km"] = 30.0
    first = RainPath(30.0, 35.0, 45.0, 41.9, 3.0, 34.0, 5.3)
    second = RainPath(30.0, 36.0, 45.0, 41.95, 2.8, 36.0, 4.8)
    margin_db = p618_attenuation_db(first, 0.01)
    expected = p1815_percent(first, second, 30.0, 0.5, margin_db, LEVELS_DB, strips=20_000)
    np.testing.assert_allclose(percent_of(keys), expected, rtol=2e-3)


def test_places_give_the_geometry():
    scenario = jaxint.load(placed_rain()).with_geometry()
    bearing_deg, _, metres = pyproj.Geod(ellps="WGS84").inv(12.5, 41.9, 12.59, 41.95)
    azimuth_deg = jaxint.radio.gso_look_angles(41.9, 12.5, 39.0).azimuth_deg
    assert scenario.separation_km == pytest.approx(metres / 1000, rel=1e-6)
    assert scenario.orientation_deg == pytest.approx(bearing_deg - float(azimuth_deg), abs=1e-3)


def from_places(wanted, interferer, **top):
    stations = [
        dict(zip(("lat_deg", "lon_deg"), place, strict=True)) for place in (wanted, interferer)
    ]
    keys = {"model": "rain-cir", "frequency_ghz": 30, "outage_percent": 0.01}
    return keys | {
        "satellite_longitude_deg": 39,
        "wanted": stations[0],
        "interferer": stations[1],
        **top,
    }


@pytest.mark.thorough
def test_the_maps_give_the_rain():
    errors, keys = np.geterr(), from_places((37.98, 23.73), (39.36, 22.94))
    athens = jaxint.load(keys).wanted
    assert (athens.rain_median_mm_h, athens.rain_log_sigma) == pytest.approx(
        (0.014, 2.009), rel=0.05
    )
    scenario = jaxint.load(keys | {"method": "P.1815"})
    found = [
        (s.rain_001_mm_h, s.rain_percent, s.rain_height_km) for s in (athens, scenario.interferer)
    ]
    assert found[0][2] == pytest.approx(2.4495 - 0.1264, abs=1e-3)
    assert found[1] == pytest.approx((28.1284, 3.4756, 2.6868 - 0.1033), abs=1e-3)
    assert np.geterr() == errors
    with pytest.warns(jaxint.InputWarning, match="its rain is still that of 37.98, 23.73"):
        jaxint.replace(scenario, {"wanted.lat_deg": 39.0})


def test_a_desert_has_no_fades():
    assert percent_of(from_places((23.0, 30.0), (23.5, 30.0))).max() == 0


def test_without_the_maps_the_message_says_what_to_do(monkeypatch):
    monkeypatch.setitem(sys.modules, "itur.models.itu837", None)
    with pytest.raises(jaxint.InputError, match=r"wanted: .*\[climate\].*give rain_median_mm_h"):
        jaxint.load(from_places((41.9, 12.5), (40.85, 14.27)))


@pytest.mark.parametrize(
    ("changes", "words"),
    [({"separation_km": 600}, "up to 500 km"), ({"wanted.elevation_deg": 7}, "10° to 90°")],
)
def test_a_scenario_outside_the_models_range_warns(changes, words):
    with pytest.warns(jaxint.InputWarning, match=words):
        jaxint.load(rain(changes))


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        (rain({"separation_km": None}), "separation_km: missing"),
        (rain({"wanted.elevation_deg": None}), "wanted.elevation_deg: missing"),
        (rain(method="P.1815"), "wanted.rain_001_mm_h: missing"),
        (placed_rain() | {"satellite_longitude_deg": -100}, "below its horizon"),
    ],
)
def test_bad_scenarios_are_refused(keys, words):
    with pytest.raises(jaxint.InputError, match=words):
        jaxint.load(keys)


@pytest.mark.thorough
@pytest.mark.parametrize(
    ("aim", "key", "ends"),
    [("minimise", "wanted.power_control_db", (0, 8)), ("maximise", "separation_km", (1, 25))],
)
def test_optima_match_a_root_of_the_reference(aim, key, ends):
    limits = [{"level_db": 3.0, "percent": 0.5}]

    def excess(value):
        return integral_percent(fades_of(rain({key: value})), 3.0) - 0.5

    found = jaxint.optimise(jaxint.load(rain(limits=limits)), **{aim: key})
    assert found.converged
    assert found.objective == pytest.approx(optimize.brentq(excess, *ends, xtol=1e-4), rel=2e-3)
