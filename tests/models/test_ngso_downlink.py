import json

import jax
import numpy as np
import pytest

import jaxint
from jaxint.radio import article_22
from jaxint.studies.curves import unchecked_margins
from jaxint.studies.judging import OPTIMUM_SPREAD
from reference.ngso_downlink import counted_percent
from tests.links import SATELLITE_BEAM, aimed, downlink, example

PERCENTS = np.array([1e-3, 0.01, 0.1, 1, 10, 20])
LEVELS_DB = np.array([-20.0, -12.22, -5.53, 0.0, 3.34, 6.0])


def test_the_shared_scenario_gives_its_expected_results(shared, command):
    expected = json.loads(shared("scenarios/expected.json").read_text())["ngso-downlink.toml"]
    found = json.loads(command("run", shared("scenarios/ngso-downlink.toml"), "--json").out)
    assert found["exceedance_percent"] == pytest.approx(expected["exceedance_percent"], rel=5e-4)
    assert [limit["met"] for limit in found["limits"]] == [True, True, True, False]


SKIES = {
    "the zenith": aimed(0, 0, 90),
    "the orbit's highest latitude": aimed(52, 0, 90),
    "the horizon": aimed(30, 100, 0),
    "a low retrograde orbit": aimed(
        45, 170, 35, {"constellation.altitude_km": 400, "constellation.inclination_deg": 97}
    ),
    "a least elevation": aimed(45, 170, 30, {"constellation.least_elevation_deg": 29.5}),
    "a large dish": aimed(40, 0, 40, {"station.antenna.diameter_m": 20}),
    "a wide beam": aimed(40, 0, 40, {"station.antenna.diameter_m": 0.3}),
}
OTHER_FORMS = {
    "an aperture": aimed(20, 180, 60, {"station.antenna.pattern": "aperture"}),
    "a satellite's beam": aimed(
        20,
        180,
        50,
        {
            "constellation.eirp_dbw_hz": None,
            "constellation.power_dbw_hz": -90,
            "constellation.antenna": SATELLITE_BEAM,
        },
    ),
}


@pytest.mark.parametrize(
    "name", [*SKIES, *(pytest.param(n, marks=pytest.mark.thorough) for n in OTHER_FORMS)]
)
@pytest.mark.accuracy
def test_the_integral_matches_a_count(name):
    keys = (SKIES | OTHER_FORMS)[name]
    scenario = jaxint.load(keys)
    levels_db = np.asarray(jaxint.level_exceeded(scenario, PERCENTS))
    found = jaxint.exceedance(scenario, levels_db)
    np.testing.assert_allclose(found, counted_percent(keys, levels_db, 1000), rtol=0.005)


def test_an_equatorial_orbit_crosses_the_beam_at_every_pass():
    keys = aimed(0, 90, 50, {"constellation.inclination_deg": 0})
    levels_db = np.array([-30.0, -25, -20, -15, -10, 0])
    found = jaxint.exceedance(jaxint.load(keys), levels_db)
    np.testing.assert_allclose(found, counted_percent(keys, levels_db, 1000), rtol=0.005)


@pytest.mark.thorough
def test_shells_and_states_of_the_eirp_add_up():
    high = {"altitude_km": 8000, "inclination_deg": 45, "count": 10}
    rows = [[-80.0, -74.0], [-70.0, -76.0]]
    table = {"nadir_angles_deg": [0, 50], "eirps_dbw_hz": rows, "probability": [0.75, 0.25]}
    changes = {"constellation.eirp_dbw_hz": None, "constellation.eirp_table": table}
    keys = downlink(changes | {"constellation.shells": [high]}, quantity="epfd", limits=[])
    levels_db, expected = np.array([-195.0, -185, -172]), 0
    for shell in (keys["constellation"], high):
        for chance, row in zip(table["probability"], rows, strict=True):
            in_state = shell | {"eirp_table": table | {"eirps_dbw_hz": row}}
            expected += chance * counted_percent(keys | {"constellation": in_state}, levels_db, 600)
    assert expected.min() > 1e-3
    np.testing.assert_allclose(
        jaxint.exceedance(jaxint.load(keys), levels_db), expected, rtol=0.005
    )


def closed(keys, **top):
    return jaxint.load(keys | {"method": "S.1257", "limits": []} | top)


@pytest.mark.thorough
def test_the_closed_form_matches_the_integral_for_narrow_cones():
    for keys in (aimed(21, 180, 65), aimed(0, 0, 90), aimed(30, 70, 25)):
        exact = jaxint.exceedance(jaxint.load(keys), LEVELS_DB - 6)
        found = jaxint.exceedance(closed(keys), LEVELS_DB - 6)
        np.testing.assert_allclose(found[2:], exact[2:], rtol=0.01)
    square = jaxint.exceedance(closed(keys, patch="rectangular"), LEVELS_DB - 6)
    np.testing.assert_allclose(square, found * 4 / np.pi)


def test_the_closed_form_gives_the_fact_sheets_probabilities(shared):
    rows = np.loadtxt(shared("data/pattern-tables/s1257_check.csv"), delimiter=",", skiprows=4)
    for altitude_km, tilt_deg, *pointing, cone_deg, _, _, chance, _ in rows:
        shell = {
            "constellation.altitude_km": altitude_km,
            "constellation.inclination_deg": tilt_deg,
        }
        patches = closed(aimed(*pointing, shell)).curve_without_gradient().patches
        found = jax.jit(type(patches).percent)(patches, np.array([cone_deg]))
        assert found.item() / 4800 == pytest.approx(chance, rel=0.003)


def test_the_four_steps_give_the_papers_link_budget(command, tmp_path):
    (tmp_path / "a.toml").write_text(command("example", "ngso-downlink").out)
    ran = command(
        "run", "a.toml", "--set", "method=S.1257", "--set", "path_loss_db=177.3", "--json"
    )
    figures = json.loads(ran.out)["figures"]
    assert figures["gain_dbi"] == pytest.approx([27.8, 34.4, 40.0, 43.3], abs=0.06)
    assert figures["threshold_dbw_hz"] == pytest.approx([-223.1, -216.5, -210.9, -207.6], abs=0.06)
    gains_dbi = jaxint.radio.f699_dbi(np.array(figures["cone_deg"]), 3.0, 6.9)
    np.testing.assert_allclose(gains_dbi, figures["gain_dbi"], atol=0.01)


@pytest.mark.parametrize(
    ("keys", "doubt"),
    [
        (aimed(52, 0, 90), "highest latitude"),
        (aimed(10, 90, 0.2), "below the horizon"),
        (aimed(0, 0, 90, {"constellation.eirp_dbw_hz": -50}), "over 10°"),
    ],
)
def test_the_closed_form_warns_where_it_is_not_valid(keys, doubt):
    with pytest.warns(jaxint.InputWarning, match=doubt):
        jaxint.load(keys | {"method": "S.1257"})


@pytest.mark.thorough
def test_each_listed_station_gets_its_own_verdict(command, tmp_path):
    (tmp_path / "a.toml").write_text(command("example", "ngso-downlink-vietnam").out)
    ran = command(
        "run",
        "a.toml",
        "--set",
        "constellation.offset_db=-5",
        "--json",
        "--strict",
        "--plot",
        "a.png",
    )
    found, keys = json.loads(ran.out), example("ngso-downlink-vietnam")
    assert ran.status == 1
    lats_deg = keys["station"]["lat_deg"]
    assert [entry["met"] for entry in found["entries"]] == [lat > 15 for lat in lats_deg]
    for index in (3, 24):
        station = downlink({"station.lat_deg": lats_deg[index], "constellation.eirp_dbw_hz": -78.6})
        limits = found["entries"][index]["limits"]
        reached_db = np.array([limit["level_db"] - limit["margin_db"] for limit in limits])
        percents = [limit["percent"] for limit in limits]
        assert counted_percent(station, reached_db, 1000) == pytest.approx(percents, rel=0.005)
    worst_db = np.min(
        [[limit["margin_db"] for limit in entry["limits"]] for entry in found["entries"]], axis=0
    )
    assert [limit["margin_db"] for limit in found["limits"]] == worst_db.tolist()


def test_a_station_list_from_a_file_names_its_rows(tmp_path):
    path = tmp_path / "stations.csv"
    keys = downlink({"station.lat_deg": None, "station.lon_deg": None, "station.file": str(path)})
    path.write_text("Name;Latitude;Longitude\nHue;16,46;107,59\nVinh;18,68;105,68\n")
    station = jaxint.load(keys).station
    assert (station.names, station.lat_deg.tolist()) == (("Hue", "Vinh"), [16.46, 18.68])
    path.write_text("name,lat,lon\nHue,16.46,107.59\nLima,-12,-77\n")
    with pytest.raises(
        jaxint.InputError, match=r"stations.csv, row 3.*below the station's horizon"
    ):
        jaxint.load(keys)
    path.write_text("name,lat,lon,diameter_m\nHue,16.46,107.59,2\nVinh,18,105,3\n")
    with pytest.warns(jaxint.InputWarning, match="diameter_m.*gives it for every row"):
        jaxint.load(keys)


@pytest.mark.thorough
@pytest.mark.filterwarnings("ignore:.*orbits.duration_s")
@pytest.mark.parametrize("method", ["exact", "S.1257", "orbits"])
def test_the_most_eirp_is_what_the_worst_margin_allows(method):
    scenario = jaxint.load(downlink(method=method, orbits={"duration_s": 86_400}))
    found = jaxint.optimise(scenario, maximise="constellation.eirp_dbw_hz")
    assert found.feasible
    # It keeps the interval in hand, which only a sampled method widens.
    low_db = min(verdict.margin_low_db for verdict in jaxint.evaluate(scenario).verdicts)
    if method == "orbits":
        assert found.objective <= -73.6 + low_db
        in_hand_db = jax.jit(unchecked_margins, static_argnums=1)(found.scenario, OPTIMUM_SPREAD)
        assert in_hand_db.min() == pytest.approx(0, abs=1e-3)
    else:
        assert found.objective == pytest.approx(-73.6 + low_db, abs=1e-3)


@pytest.mark.thorough
def test_article_22_is_checked_between_its_points():
    dish = {"pattern": "S.1428", "diameter_m": 1.2}
    keys = downlink({"station.antenna": dish}, frequency_ghz=11.0, quantity="epfd", limits=[])
    margin_db = float(jaxint.margins(jaxint.load(keys | {"epfd_limit": "22-1A 1.2 m"}))[0])
    levels_db, kept = np.reshape(article_22.TABLES["22-1A 1.2 m"], (-1, 2)).T
    fine_db = np.linspace(levels_db[0], levels_db[-1], 300)
    allowed = np.exp(np.interp(fine_db, levels_db, np.log(100 - kept)))
    scenario = jaxint.load(keys)
    for extra_db, is_met in ((-0.02, True), (0.05, False)):
        shifted_db = fine_db - margin_db - extra_db
        assert (
            jaxint.exceedance(scenario, shifted_db) <= np.append(allowed[:-1], 0)
        ).all() == is_met


def test_article_22s_curve_is_logarithmic_in_time_and_falls_with_latitude():
    levels_db, percent = article_22.limit_points("22-1C 2.5 m", np.float64(0))
    assert np.interp(-179.2, levels_db, np.log(percent + 1e-99)) == pytest.approx(np.log(2**0.5))
    always_db = [
        article_22.limit_points("22-1A 3 m", np.float64(lat))[0][-1] for lat in (57, -61.5, 70)
    ]
    assert always_db == pytest.approx([-160, -163.4, -165.3])


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"constellation.count": None}, "constellation.count: missing"),
        ({"constellation.power_dbw_hz": -80}, "exactly one of"),
        ({"station.noise_temperature_k": None}, "I/N needs it"),
        ({"station.azimuth_deg": 3}, "not both"),
        ({"station.lat_deg": [1, 2], "station.lon_deg": [1, 2, 3]}, "3 entries, but lat_deg has 2"),
        ({"station.gso_longitude_deg": -60}, "below the station's horizon"),
        ({"epfd_limit": "22-1A 3 m"}, 'needs quantity = "epfd"'),
        ({"method": "orbits", "constellation.planes": 7}, "do not fill 7 planes"),
        ({"method": "orbits", "orbits": {"duration_s": 10**8, "step_s": 0.1}}, "is the most"),
    ],
)
def test_bad_keys_are_named(changes, message):
    with pytest.raises(jaxint.InputError, match=message):
        jaxint.load(downlink(changes))


def test_a_rule_that_a_method_does_not_apply_is_named():
    with pytest.warns(jaxint.InputWarning, match="exclusion_angle_deg: only the method"):
        jaxint.load(downlink({"constellation.exclusion_angle_deg": 5}))
