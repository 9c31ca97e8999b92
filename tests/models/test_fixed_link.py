import json

import jax
import numpy as np
import pytest
import tomli_w
import xarray
from hypothesis import given, strategies as st

import jaxint
from jaxint.radio import f1245_dbi, p530_percent
from reference.fixed_link import criteria_of, fade_percent
from reference.geometry import angle_deg, up_at
from reference.ngso_downlink import station_of, walker_km
from tests.links import example, hop

P530_7 = {"link.gradient_percent": None, "link.continent": None}
CHECK_HOP = P530_7 | {
    "frequency_ghz": 6,
    "link.length_km": 30,
    "link.tx_altitude_m": 200,
    "link.rx_altitude_m": 300,
}


def figures_of(keys):
    return jax.tree.map(lambda value: value.tolist(), jaxint.figures(jaxint.load(keys)))


def test_the_shared_scenario_gives_its_expected_results(shared, command):
    expected = json.loads(shared("scenarios/expected.json").read_text())["fixed-link.toml"]
    found = json.loads(command("run", shared("scenarios/fixed-link.toml"), "--json").out)
    assert found["exceedance_percent"] == pytest.approx(expected["exceedance_percent"], rel=1e-4)
    for name, value in expected["figures"].items():
        assert found["figures"][name] == pytest.approx(value, rel=1e-4)


@pytest.mark.parametrize(
    ("p0", "edition", "expected"),
    [
        (0.1, 7, [19.1094, 0.359511, 0.0230016, 0.0009949, 1e-4]),
        (0.1, 17, [19.1442, 0.362411, 0.0232918, 0.00101128, 1e-4]),
        (300, 7, [42.4195, 14.9561, 8.30331, 2.21934, 0.299852]),
        (300, 18, [42.5055, 15.105, 8.4376, 2.26775, 0.3]),
    ],
)
def test_fades_match_their_check_values(p0, edition, expected):
    found = p530_percent(np.array([1.0, 5, 10, 20, 30]), p0, edition=edition)
    np.testing.assert_allclose(found, expected, rtol=2e-5)


_fades = jax.jit(p530_percent, static_argnames="edition")


@given(st.floats(-6, 3.3), st.sampled_from([7, 17]))
def test_fades_and_enhancements_match_the_reference(decades, edition):
    depths_db, p0 = np.linspace(-30.05, 60, 200), np.array(10**decades)
    expected = fade_percent(depths_db, p0, edition)
    np.testing.assert_allclose(_fades(depths_db, p0, edition=edition), expected, rtol=1e-9)


@pytest.mark.parametrize(
    ("changes", "p0"),
    [
        ({"link.tx_altitude_m": 400}, 0.04267724),
        (
            CHECK_HOP | {"link.fading": "P.530-17", "link.dn1": -300, "link.roughness_m": 50},
            2.684460,
        ),
        (
            CHECK_HOP | {"link.fading": "P.530-17 quick", "link.dn1": -300},
            10 ** (-4.6 + 0.81 - 0.178) * 30**3.1 * (13 / 3) ** -1.29 * 6**0.8,
        ),
        (
            CHECK_HOP
            | {
                "link.fading": "P.530-18",
                "link.geoclimatic_factor": 1e-5,
                "link.dn75": 40,
                "link.terrain_altitude_m": 150,
            },
            3.349341,
        ),
        (P530_7 | {"link.fading": "TSB-10F"}, 0.1307525),
        (
            {"link.tx_altitude_m": 400, "link.coastal_fraction": 1, "link.terrain": "hills"},
            2.3e-4 * 10 ** (-0.35 - 0.011 * 39) * 10**3.6 * 2.18**0.89,
        ),
    ],
)
def test_each_law_gives_its_occurrence_factor(changes, p0):
    scenario = jaxint.load(hop(changes))
    found = scenario.link.occurrence_percent(scenario.link.hop(scenario.frequency_ghz))
    assert found == pytest.approx(p0, rel=1e-6)


def test_the_year_has_less_fading_than_its_worst_month():
    def deep(changes):
        return jaxint.exceedance(jaxint.load(hop(changes)), 60.0)

    less_db = 10.5 - 5.6 * np.log10(1.1 + np.cos(np.radians(78)) ** 0.7) - 2.7 + 1.7 * np.log10(3)
    assert deep({"link.period": "year"}) / deep({}) == pytest.approx(10 ** (-less_db / 10))
    barnett = P530_7 | {"link.fading": "TSB-10F", "link.mean_temperature_c": 10}
    assert deep(barnett | {"link.period": "year"}) / deep(barnett) == pytest.approx(
        8e6 / 31_536_000
    )


def test_in_deep_fading_the_outage_grows_by_the_fdp():
    figures, interference = figures_of(hop({"link.fade_margin_db": 50})), hop()["interference"]
    fdp_percent = (
        100
        * 10 ** ((np.array(interference["levels_dbw"]) + 139) / 10)
        @ interference["probability"]
    )
    assert figures["outage_increase_percent"] == pytest.approx(fdp_percent, rel=1e-9)
    assert figures["fdp_percent"] == pytest.approx(fdp_percent, rel=1e-9)


@pytest.mark.accuracy
def test_a_table_of_links_matches_the_reference_and_gets_verdicts(command, tmp_path):
    random = np.random.default_rng(0)
    rows = random.uniform([8, 2, 20, -150], [60, 8, 45, -130], (12, 4)).round(2)
    lines = [f"hop {n}," + ",".join(map(str, row)) for n, row in enumerate(rows)]
    (tmp_path / "links.csv").write_text(
        "\n".join(["Name,Length (km),frequency_ghz,Fade margin (dB),noise_dbw", *lines])
    )
    gone = dict.fromkeys(["link.length_km", "link.fade_margin_db", "link.noise_dbw"])
    keys = hop(gone | {"link.file": "links.csv", "link.tx_altitude_m": 400.0})
    (tmp_path / "a.toml").write_text(tomli_w.dumps(keys))
    entries = json.loads(command("run", "a.toml", "--json", "--plot", "a.png").out)["entries"]
    p0, interference = 5.357597e-6 * rows[:, 0] ** 3.6 * rows[:, 1] ** 0.89, keys["interference"]
    over_noise_db = np.array(interference["levels_dbw"]) - rows[:, 3:]
    expected = criteria_of(
        p0, rows[:, 2], np.full(12, 1e-3), over_noise_db, np.array(interference["probability"])
    )
    for column, (name, values) in enumerate(expected.items()):
        assert [entry["figures"][name] for entry in entries] == pytest.approx(values, rel=1e-4)
        verdicts = [entry["limits"][column]["met"] for entry in entries]
        assert verdicts == (values <= keys["criteria"][name]).tolist()
        assert len(set(verdicts)) == 2


@pytest.mark.thorough
@pytest.mark.parametrize("name", hop()["criteria"])
@pytest.mark.filterwarnings("ignore:criteria.*outside the usual:jaxint.InputWarning")
def test_the_optimum_puts_each_criterion_on_its_limit(name):
    loose = dict.fromkeys(hop()["criteria"], 90.0) | {"outage_increase_percent": 1e9}
    most = hop()["criteria"][name]
    found = jaxint.optimise(
        jaxint.load(hop(criteria=loose | {name: most})), maximise="interference.offset_db"
    )
    assert jaxint.figures(found.scenario)[name] == pytest.approx(most, rel=1e-3)


@pytest.mark.thorough
def test_baseband_noise_follows_the_transfer_factor():
    analogue = {"transfer_factor_db": 20.0, "noise_pw0p": 50_000.0, "percent": 0.01}
    scenario = jaxint.load(hop({"link.received_dbw": -90}, analogue=analogue, criteria={}))
    noise_pw0p = float(jaxint.figures(scenario)["baseband_noise_pw0p"])
    # Unfaded, the test tone of 1 mW stands 49 + 20 dB above the noise.
    level_db = 10 * np.log10(noise_pw0p / 10 ** (9 - 6.9))
    assert jaxint.exceedance(scenario, level_db) == pytest.approx(0.01)
    assert jaxint.margins(scenario)[0] == pytest.approx(10 * np.log10(50_000 / noise_pw0p))


@pytest.mark.thorough
def test_the_three_forms_agree():
    """One satellite, so that one direction holds all the flux at each instant."""
    shell = {
        "altitude_km": 1414.0,
        "inclination_deg": 52.0,
        "count": 1,
        "planes": 1,
        "eirp_dbw_hz": -24.0,
    }
    changes = {
        "link.elevation_deg": 1.0,
        "link.feeder_loss_db": 2.0,
        "link.rx_altitude_m": 0.0,
        "link.tx_altitude_m": 0.0,
    }
    keys = example("fixed-link", changes | {"link.bandwidth_mhz": 2.0}, constellation=shell)
    stepped = jaxint.load(keys)
    place_km, up, axis = station_of({"station": keys["link"]})
    paths_km = walker_km(shell, stepped.time_series()[0])[:, 0] - place_km
    elevations_deg, east = 90 - angle_deg(up, paths_km), up_at(0.0, -77 + 90.0)
    pfd_dbw_m2 = (
        -24
        + 10 * np.log10(4e3 / (4e6 * np.pi * (paths_km**2).sum(axis=1)))
        - 99 * (elevations_deg < 0)
    )
    chances = np.full(len(paths_km), 1 / len(paths_km))
    flux = {
        "pfd_dbw_m2": pfd_dbw_m2,
        "azimuths_deg": np.degrees(np.arctan2(paths_km @ east, paths_km @ np.cross(up, east))),
        "elevations_deg": elevations_deg,
        "probability": chances,
        "reference_bandwidth_khz": 4,
    }
    area_m2 = (0.299792458 / 2.18) ** 2 / (4 * np.pi)
    levels_dbw = (
        pfd_dbw_m2
        + f1245_dbi(angle_deg(axis, paths_km), 1.83, 2.18)
        + 10 * np.log10(500 * area_m2)
        - 2
    )
    del keys["constellation"]
    from_flux = figures_of(keys | {"flux": flux})
    keys["link"]["feeder_loss_db"] = 0
    from_power = figures_of(
        keys | {"interference": {"levels_dbw": levels_dbw, "probability": chances}}
    )
    assert from_power["margin_loss_at_reliability_db"] > 1
    assert from_flux == pytest.approx(from_power, rel=1e-6)
    assert jax.device_get(jaxint.figures(stepped)) == pytest.approx(from_power, rel=2e-3)


@pytest.mark.thorough
def test_an_azimuth_sweep_mixes_the_distributions_and_draws_a_polar_plot(command, tmp_path):
    (tmp_path / "i.csv").write_text(
        "azimuth,level (dBW),probability\n90,-149,1\n270,-149,.5\n270,-139,.5\n"
    )
    (tmp_path / "a.toml").write_text(tomli_w.dumps(hop(interference={"file": "i.csv"})))
    ran = command(
        "sweep", "a.toml", "--vary", "link.azimuth_deg=0:315:8", "--out", "a.nc", "--plot", "a.svg"
    )
    assert ran.status == 0
    assert "against azimuth" in (tmp_path / "a.svg").read_text()
    fdp = xarray.load_dataset("a.nc")["fdp_percent"].values
    assert fdp == pytest.approx(10 + 45 * np.array([2, 1, 0, 1, 2, 3, 4, 3]) / 4)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"interference.probability.0": 0.6}, "sum to 0.9, not 1"),
        (
            {"interference.probability": [70, 25, 4, 0.5, 0.5]},
            "sum to 100, not 1. Are they percents",
        ),
        (
            {"interference.probability": [1.1, -0.1, 0, 0, 0]},
            "-0.1 is negative; with it they sum to 1",
        ),
        ({"interference.probability": [1]}, "expected 5 entries"),
        ({"interference": None}, "exactly one of"),
        ({"link.continent": None}, "link.continent: missing"),
        ({"link.fading": "P.530-18"}, "link.dn75: missing"),
        ({"link.terrain": "mountains"}, "only above 700 m"),
        ({"limits": [{"level_db": 35, "percent": 0}]}, "fades have no bound"),
    ],
)
def test_bad_keys_are_named(changes, message):
    with pytest.raises(jaxint.InputError, match=message):
        jaxint.load(hop(changes))


def test_a_bad_table_gives_its_sum(tmp_path):
    (tmp_path / "i.csv").write_text(
        "azimuth,level,probability\n90,-149,1\n270,-149,.5\n270,-139,.3\n"
    )
    with pytest.raises(
        jaxint.InputError, match=r"i.csv: the probabilities at azimuth 270°: they sum to 0.8"
    ):
        jaxint.load(hop(interference={"file": str(tmp_path / "i.csv")}))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"link.length_km": 3}, "P.530-7 is stated for length_km of 7 to 95, not 3"),
        (
            {"link.tx_altitude_m": [400, 900]},
            r"inclination_mrad of 0 to 24, not 50 \(entry 1; 1 of 2",
        ),
        ({"link.dn1": -300}, "dn1: it is not used"),
    ],
)
def test_a_link_outside_its_law_warns(changes, message):
    with pytest.warns(jaxint.InputWarning, match=message):
        jaxint.load(hop(changes))
