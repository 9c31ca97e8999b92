"""Beams that add up, rain and power control, against an FFT and a simulation."""

import functools
import json
from pathlib import Path

import jax
import numpy as np
import pytest

import jaxint
from jaxint.models.registry import describe
from jaxint.models.terminal_network.spot_beams import colour_numbers
from jaxint.models.vsat_uplink.budget import link_budget
from jaxint.parameters.paths import value_at
from reference import beams as reference
from tests.networks import APERTURES, DOWNLINK, changed, network, s672, sites

PERCENT = np.array([50, 10, 1, 0.1, 0.01, 0.001])
CENTRES = [
    {"name": "north", "lat_deg": -4.0, "lon_deg": -52.0, "transmitters": 3, "colour": "red"},
    {"name": "east", "lat_deg": -12.0, "lon_deg": -40.0, "backoff_db": -2.0, "colour": "red"},
    {"name": "south", "lat_deg": -22.0, "lon_deg": -50.0, "activity_percent": 95.0, "colour": 2},
    {"name": "west", "lat_deg": -13.0, "lon_deg": -56.0, "backoff_db": 1.0, "colour": 2},
]
RAIN = {"rate_001_mm_h": 90.0, "altitude_km": 4.6, "power_control_db": 1.0}


def beamed(changes=None, count=140, **top):
    """Sites that take the nearest centre, and two that share the eastern beam with them."""
    named = {"lat_deg": [-8.0, -9.0], "lon_deg": [-50.0, -41.0], "beam": "east", "share": 0.2}
    keys = {"regions": [sites(count), named], "beams": CENTRES, "activity_percent": 70.0}
    return network(changes, **keys | {"relative_to": "noise", "backoff_db": 9.0} | top)


def assert_agrees_with_the_fft(keys, dtype=np.float64):
    scenario = jax.tree.map(dtype, jaxint.load(keys))
    found_db = jaxint.level_exceeded(scenario, dtype(PERCENT))
    assert found_db.dtype == dtype
    expected_db = reference.level_exceeded_db(keys, PERCENT, float(found_db[-1]) + 1)
    np.testing.assert_allclose(found_db, expected_db, atol=0.03)


@pytest.mark.thorough
@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"terminals.*.pointing_sigma_deg": 0.0},
        {"victim.antenna": s672(0.7, 42.0), "victim.longitude_deg": -63.0},
    ],
    ids=["as it is", "no pointing error", "a spot close by"],
)
def test_the_worst_colour_agrees_with_an_fft_in_float32(changes):
    assert_agrees_with_the_fft(beamed(changes), np.float32)


@pytest.mark.thorough
def test_a_dishs_nulls_count_far_under_its_peak():
    places = sites(140) | {"beam": np.arange(140) // 35}
    keys = network({"victim.antenna": s672(0.4, 46.5)}, terminals=APERTURES[1:], regions=[places])
    found_db = jaxint.level_exceeded(jaxint.load(keys | {"activity_percent": 10}), [20, 10])
    expected_db = reference.level_exceeded_db(
        keys | {"activity_percent": 10}, [20, 10], float(found_db[1]) + 1
    )
    np.testing.assert_allclose(found_db, expected_db, atol=0.03)


@pytest.mark.thorough
def test_the_shared_scenario_runs_as_written(shared):
    expected = json.loads(shared("scenarios/expected-sums.json").read_text())["vsat-beams.toml"]
    scenario = jaxint.load(shared("scenarios/vsat-beams.toml"))
    found_db = jaxint.level_exceeded(scenario, expected["percent"])
    np.testing.assert_allclose(found_db, expected["level_exceeded_db"], atol=0.01)


@pytest.mark.thorough
def test_slopes_are_those_of_the_fft():
    plain = [{key: beam[key] for key in ("name", "lat_deg", "lon_deg")} for beam in CENTRES[:3]]
    keys = beamed(
        beams=plain, terminals=network()["terminals"][:1], sites={"backoff_db": [0] * 142}
    )
    steps = {
        "beams.1.backoff_db": 0.2,
        "sites.backoff_db.140": 0.2,
        "activity_percent": 2.0,
        "victim.longitude_deg": 0.03,
        "terminals.0.pointing_sigma_deg": 0.01,
    }
    scenario = jaxint.load(keys)
    slopes = jax.grad(lambda moved: jaxint.level_exceeded(moved, 0.01))(scenario)
    for key, step in steps.items():
        moved = (changed(keys, {key: value_at(scenario, key) + by}) for by in (step, -step))
        high_db, low_db = (reference.level_exceeded_db(one, 0.01, -3.0)[0] for one in moved)
        assert value_at(slopes, key) == pytest.approx((high_db - low_db) / (2 * step), rel=0.03), (
            key
        )


@functools.cache
def rainy():
    """At Ka band, with the downlink term and a few sites; and a simulation of it."""
    changes = {"regions.0.rain": RAIN, "regions.1.rain": RAIN | {"power_control_db": 0.0}}
    changes |= {"terminals.1.power_control_sigma_db": 1.5, "frequency_ghz": 30.0}
    keys = beamed(DOWNLINK | changes | {"satellite.gain_ratio_db": -45.0}, 12, activity_percent=40)
    return keys, reference.simulated_powers(keys, 300_000, np.random.default_rng(0))


@pytest.mark.thorough
@pytest.mark.parametrize("method", ["analytic", "monte-carlo"])
def test_rain_and_power_control_agree_with_a_simulation(method):
    keys, powers = rainy()
    scenario = jaxint.load(keys | {"method": method, "monte_carlo": {"samples": 100_000}})
    # Rain shows at the foot of the curve, and the control's error in its tail.
    heard = powers[1][powers[1] > 0]
    levels_db = 10 * np.log10(np.quantile(heard, [1e-3, 0.01, 0.03, 0.5, 0.99, 0.999]))
    expected = (powers[:, :, None] > 10 ** (levels_db / 10)).mean(axis=1).max(axis=0)
    variance = expected * (1 - expected) * (1 / 300_000 + (method != "analytic") / 100_000)
    errors = (jaxint.exceedance(scenario, levels_db) / 100 - expected) / np.sqrt(variance)
    assert np.abs(errors).max() < 3.5


def test_delta_t_and_cir_have_every_transmitter_of_the_worst_colour_on():
    carrier = {"victim.carrier_eirp_dbw": 60.0, "victim.carrier_bandwidth_mhz": 2.0}
    keys = beamed(carrier | {"terminals.1.bandwidth_mhz": 0.2}, 20)
    powers, names = reference.well_pointed_powers(keys), reference.beam_names(keys)

    def worst(parts):
        sums = {"red": 0, 2: 0}
        for beam in CENTRES:
            highest = (powers * parts)[:, names == beam["name"]].max()
            scale = beam.get("transmitters", 1) * 10 ** (-beam.get("backoff_db", 0) / 10)
            sums[beam["colour"]] += highest * scale
        return max(sums.values())

    scenario = jaxint.load(keys)
    figures = jaxint.figures(scenario)
    assert figures["delta_t_over_t_percent"] == pytest.approx(100 * worst(1))
    assert link_budget(scenario).lines[-1].value == pytest.approx(100 * worst(1))
    for name, parts in (("cir_db", np.array([[1], [0.1]])), ("filled_band_cir_db", 1)):
        assert figures[name] == pytest.approx(figures["cn_db"] - 10 * np.log10(worst(parts)))


@pytest.mark.thorough
def test_the_command_backs_off_each_colour_by_name_and_lists_the_sites(command):
    """Two lone sites, each of its own colour, need just what each exceeds the limit by."""
    Path("sites.csv").write_text("name,lat,lon,Beam\nA,-10,-55,near\nB,-20,-45,far\n")
    keys = network({"terminals.*.pointing_sigma_deg": 0.2}, relative_to="noise")
    keys |= {"terminals": keys["terminals"][:1], "limits": [{"level_db": -12.0, "percent": 1.0}]}
    keys |= {"beams": [{"name": "near", "colour": 1}, {"name": "far", "colour": 2}]}
    keys |= {"regions": [{"file": "sites.csv"}], "resolution": {"step_db": 0.1}}
    jaxint.save(jaxint.load(keys), "beams.toml")
    ran = command(
        *[
            "optimise",
            "beams.toml",
            "--minimise",
            "beams.*.backoff_db",
            "--out",
            "best.toml",
            "--sites",
            "s.csv",
        ]
    )
    assert ran.status == 0
    assert "the beam “far”" in ran.out
    assert "Converged" in ran.out
    for beam, place in zip(jaxint.load("best.toml").beams, [(-10, -55), (-20, -45)], strict=True):
        alone = keys | {"regions": [{"lat_deg": [place[0]], "lon_deg": [place[1]]}], "beams": []}
        assert beam.backoff_db == pytest.approx(
            12 + reference.level_exceeded_db(alone, 1, 5), abs=0.02
        )
    table = np.genfromtxt("s.csv", delimiter=",", names=True, dtype=None, encoding="utf-8")
    assert table["beam"].tolist() == ["near", "far"]
    assert table["limits0contribution_percent"].sum() == pytest.approx(1, rel=0.01)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"beams.1.colour": None}, 'beams.1.colour: missing: "east" has none'),
        ({"regions.1.beam": "eats"}, 'beams.4.colour: missing: "eats" has none'),
        ({"beams.2.name": "north"}, "beams.2.name: .* also the name of beams.0"),
        ({"beams": []}, "regions.0.beam: missing: the network has beams"),
        ({"beams": [{"name": "a"}], "regions.1.beam": None}, "regions.1.beam: missing"),
        ({"beams.0.lon_deg": None}, "beams.0.lon_deg: missing"),
        ({"regions.1.beam": ["east"]}, "regions.1.beam: 1 entries, but lat_deg has 2"),
        ({"regions.1.beam": ["east", " "]}, "entry 1: the name is blank"),
        ({"beams.*.activity_percent": 0}, "no beam is ever on"),
    ],
)
def test_beams_that_do_not_go_together_are_refused(changes, words):
    with pytest.raises(jaxint.InputError, match=words):
        jaxint.load(beamed(changes, 5))


def test_a_beam_whose_name_is_mistyped_draws_a_warning():
    regions = [{"lat_deg": [-8.0], "lon_deg": [-50.0], "beam": "north"}]
    with pytest.warns(jaxint.InputWarning, match='no place is in "nrth".* Did you mean "north"'):
        jaxint.load(network(regions=regions, beams=[{"name": "nrth", "transmitters": 4}]))


def test_colours_are_alike_in_any_spelling_and_keys_go_by_name():
    spellings = {"beams.0.colour": "Red.", "beams.3.colour": "2.0"}
    scenario = jaxint.load(beamed(spellings, 20))
    assert colour_numbers(scenario.beams) == [0, 0, 1, 1]
    assert describe(scenario).key_name("regions.1.backoff_db") == "the beam “east”"


def test_a_column_names_each_sites_beam(tmp_path):
    def beams_in(text, **keys):
        (tmp_path / "sites.csv").write_text(text)
        scenario = jaxint.load(network(regions=[{"file": tmp_path / "sites.csv", **keys}]))
        return scenario.regions[0].beam, [beam.name for beam in scenario.beams]

    text = "lat,lon,Beam ID,cell\n-8,-50,7.0,N\n-9,-50,East,S\n-7,-50,EAST,N\n"
    assert beams_in(text) == (("7", "East", "East"), ["7", "East"])
    assert beams_in(text, beam_column="cell") == (("N", "S", "N"), ["N", "S"])
    assert beams_in(text, beam="all") == ("all", ["all"])
    assert beams_in(text, beam_column=False) == (None, [])
    with pytest.warns(jaxint.InputWarning, match="row 3: .* no beams add up"):
        assert beams_in(text.replace("East", "")) == (None, [])
    with pytest.raises(jaxint.InputError, match='row 3: "cell" names no beam'):
        beams_in(text.replace(",S", ","), beam_column="cell")


def test_a_column_of_beams_beside_a_region_without_any_still_opens(tmp_path):
    (tmp_path / "sites.csv").write_text("lat,lon,beam\n-8,-50,N\n-9,-50,S\n")
    regions = [{"file": tmp_path / "sites.csv"}, {"lat_deg": [-7.0], "lon_deg": [-49.0]}]
    with pytest.warns(jaxint.InputWarning, match="regions.1: .* NO beams add up"):
        assert not jaxint.load(network(regions=regions)).beams
    regions[0]["beam_column"] = "beam"
    with pytest.raises(jaxint.InputError, match=r"regions\.1\.beam: missing"):
        jaxint.load(network(regions=regions))


def test_a_table_lists_the_beams(tmp_path):
    path = tmp_path / "beams.csv"
    path.write_text(
        "Beam;Latitude;Longitude;Color;Transmitters\n1;4 S;52 W;R;\neast;-12,5;-40;L;3\n"
    )
    keys = beamed(count=20, beams={"file": path, "backoff_db": 2})
    found = [
        (b.name, b.lat_deg, b.colour, b.transmitters, b.backoff_db) for b in jaxint.load(keys).beams
    ]
    assert found == [("1", -4, "R", 1, 2), ("east", -12.5, "L", 3, 2)]
    path.write_text("name,lat,lon,activity (%)\n1,-4,-52,50\neast,-12,-40,120\n")
    with pytest.raises(jaxint.InputError, match=r"row 3: beams.activity_percent: 120 is outside"):
        jaxint.load(keys)


def test_the_graph_does_not_grow_with_the_sums():
    def operations(transmitters):
        keys = beamed(
            {"beams.0.transmitters": transmitters}, 8, terminals=network()["terminals"][:1]
        )
        text = jax.jit(jaxint.margins).lower(jaxint.load(keys)).as_text()
        return text.count(" = stablehlo.")

    assert operations(2) == operations(119) < 7000
