"""Lists of victims, the terms of coordination, and the table of sites."""

import re
import tomllib

import jax
import numpy as np
import pytest
from scipy.optimize import minimize

import jaxint
from jaxint import InputError, InputWarning
from jaxint.backend import programs
from jaxint.files.examples import example_text
from jaxint.models.terminal_network.coordination import coordination_arc_deg
from jaxint.radio import horizon
from reference import uplink, vsat_uplink
from reference.patterns import gain_dbi
from tests.networks import changed, network, s672, sites, terminal

ARC = """name,longitude_deg,Beam latitude,beam_lon_deg,G/T (dB/K),antenna.half_beamwidth_deg,limits.1.level_db
East 1,62W,-11.7,-54.9,1.2,3.0,
West 1,67.5W,15S,-45,4.0,2.0,-1.0
East 2,59W,-5,-42,-2.0,4.0,-6.0
"""  # noqa: E501
ROWS = [(-62.0, -11.7, -54.9, 1.2, 3.0, -3.0), (-67.5, -15, -45, 4.0, 2.0, -1.0)]
ROWS += [(-59.0, -5, -42, -2.0, 4.0, -6.0)]
LIMITS = [{"level_db": -12.2, "percent": 20.0}, {"level_db": -3.0, "percent": 0.1}]
CLASSES = [terminal(0.96, -10.0, 0.1), terminal(1.8, -4.5, 0.9)]


def single(row=ROWS[0], changes=None):
    """With the noise temperature that the row's G/T stands for."""
    longitude_deg, lat_deg, lon_deg, g_over_t_db_k, half_beamwidth_deg, level_db = row
    victim = {
        "longitude_deg": longitude_deg,
        "beam_lat_deg": lat_deg,
        "beam_lon_deg": lon_deg,
        "noise_temperature_k": 10 ** ((29 - g_over_t_db_k) / 10),
        "antenna": s672(half_beamwidth_deg),
    }
    keys = network(victim=victim, relative_to="noise", limits=LIMITS, terminals=CLASSES)
    keys |= {"backoff_db": 0.5, "sites": {"backoff_db": np.linspace(0, 2, 600)}}
    return changed(keys, {"limits.1.level_db": level_db} | (changes or {}))


def arc(folder, text=ARC, changes=None):
    (folder / "arc.csv").write_text(text)
    antenna = {"pattern": "S.672", "near_sidelobe_db": -30.0, "peak_gain_dbi": 29.0}
    victim = {"file": str(folder / "arc.csv"), "antenna": antenna}
    return changed(single() | {"victim": victim}, changes)


def well_pointed_db(keys):
    """Each class's level from each site, by the reference."""
    budget, frequency_ghz = uplink.budget_of(keys), keys["frequency_ghz"]
    antennas = [terminal["antenna"] for terminal in keys["terminals"]]
    gains_dbi = [gain_dbi(antenna, frequency_ghz, budget.separation_deg) for antenna in antennas]
    return budget.isotropic_db + np.array(gains_dbi)


@pytest.fixture(scope="module")
def result(tmp_path_factory):
    labels = {"names": [f"site {n}" for n in range(600)], "labels": {"state": ["BA", "PE"] * 300}}
    changes = {f"regions.0.{key}": value for key, value in labels.items()}
    return jaxint.evaluate(jaxint.load(arc(tmp_path_factory.mktemp("arc"), changes=changes)))


@pytest.mark.thorough
def test_each_neighbour_matches_the_reference(result):
    assert [entry.name for entry in result.entries] == ["East 1", "West 1", "East 2"]
    for entry, row in zip(result.entries, ROWS, strict=True):
        keys = single(row)
        assert [verdict.level_db for verdict in entry.verdicts] == [-12.2, row[-1]]
        reached_db = [verdict.level_db - verdict.margin_db for verdict in entry.verdicts]
        np.testing.assert_allclose(
            vsat_uplink.exceedance_percent(keys, reached_db), [20, 0.1], rtol=0.005
        )
        expected = 100 * 10 ** (well_pointed_db(keys).max() / 10)
        assert entry.figures["delta_t_over_t_percent"] == pytest.approx(expected, rel=1e-6)
        assert entry.figures["orbital_separation_deg"] == pytest.approx(abs(row[0] + 65))
        assert entry.figures["coordination_arc_deg"] == 6
    by_entry_db = [[verdict.margin_db for verdict in entry.verdicts] for entry in result.entries]
    assert [verdict.margin_db for verdict in result.verdicts] == np.min(by_entry_db, 0).tolist()


@pytest.mark.thorough
def test_the_site_table_matches_the_reference_and_adds_up(result):
    frame = result.site_frame()
    assert frame.columns[:6].tolist() == ["victim", "site", "name", "state", "lat_deg", "lon_deg"]
    for entry, row in zip(result.entries, ROWS, strict=True):
        part, keys = frame[frame["victim"] == entry.name], single(row)
        assert part["name"].tolist() == [f"site {n}" for n in range(600)]
        np.testing.assert_allclose(part["level_db"], well_pointed_db(keys).max(0), atol=1e-6)
        np.testing.assert_allclose(part["off_axis_deg"], uplink.budget_of(keys).separation_deg)
        np.testing.assert_allclose(part["backoff_db"], np.linspace(0.5, 2.5, 600))
        assert 28.9 < part["victim_gain_dbi"].max() <= 29
        found = [part[f"limits.{index}.contribution_percent"].sum() for index in range(2)]
        expected = vsat_uplink.exceedance_percent(keys, [-12.2, row[-1]])
        np.testing.assert_allclose(found, expected, rtol=1e-4, atol=1e-9)


def test_new_names_labels_and_a_fourth_neighbour_compile_nothing(result, tmp_path):
    result.site_frame()
    known = set(programs._programs)
    text = ARC.replace("East", "Oost") + "More,62W,-11.7,-54.9,1.2,3.0,\n"
    changes = {"regions.0.labels": {"town": ["x"] * 600}}
    assert len(jaxint.evaluate(jaxint.load(arc(tmp_path, text, changes))).site_frame()) == 4 * 600
    assert set(programs._programs) == known


@pytest.mark.thorough
def test_patterns_may_differ_by_row(tmp_path):
    (tmp_path / "beam.csv").write_text("angle,gain\n0,30\n2,27\n6,10\n180,0\n")
    text = (
        "name,longitude_deg,beam_lat_deg,beam_lon_deg,noise_temperature_k,"
        "antenna.file,half_beamwidth_deg,minor_half_beamwidth_deg\n"
        "round,-62,-11,-50,600,,3,\ntable,-61,-11,-50,600,beam.csv,,\n"
        "ellipse,-68,-11,-50,600,,3,1.5\nround too,-69,-11,-50,600,,2,\n"
    )
    table = {"pattern": "table", "angles_deg": [0, 2, 6, 180], "gains_dbi": [30, 27, 10, 0]}
    antennas = [s672(3), table, s672(3, minor_half_beamwidth_deg=1.5), s672(2)]
    scenario = jaxint.load(arc(tmp_path, text))
    jaxint.save(scenario, tmp_path / "saved.toml")
    assert jax.tree.all(
        jax.tree.map(np.array_equal, scenario, jaxint.load(tmp_path / "saved.toml"))
    )
    found = jaxint.figures(scenario)["delta_t_over_t_percent"]
    for percent, longitude_deg, antenna in zip(found, (-62, -61, -68, -69), antennas, strict=True):
        changes = {"victim.antenna": antenna, "victim.noise_temperature_k": 600}
        keys = single((longitude_deg, -11, -50, 0, 3, 0), changes)
        assert percent == pytest.approx(100 * 10 ** (well_pointed_db(keys).max() / 10), rel=1e-6)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("59W,-5", "59E,-5", r"arc.csv, row 4: longitude_deg: for East 2, at 59 .*sign"),
        ("4.0,2.0", "4.0,-2.0", r"arc.csv, row 3: antenna.half_beamwidth_deg: -2 is not allowed"),
        ("4.0,2.0", "4.0,", r"arc.csv, row 3: antenna.half_beamwidth_deg: missing"),
        ("limits.1", "limits.3", r"arc.csv: it has limits.3.level_db, but there is no limits.2"),
        ("limits.1", "limits.2", r"arc.csv, row 2: limits.2.level_db is blank"),
        ("limits.1.level_db", "limits.1.percent", r"arc.csv, row 3: limits.1.percent: -1 is not"),
        ("15S", "n/a", r"arc.csv, row 3: beam_lat_deg"),
        ("G/T (dB/K)", "remark", r"victim.noise_temperature_k: missing"),
    ],
)
@pytest.mark.filterwarnings("ignore:.*this column is not read. .remark")
def test_a_fault_names_its_row(tmp_path, old, new, message):
    with pytest.raises(InputError, match=message) as raised:
        jaxint.load(arc(tmp_path, ARC.replace(old, new)))
    assert len({fault.cause for fault in raised.value.faults}) <= 1 + ("percent" in new)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"limits.0.level_db": [1, 2]}, "limits.0.level_db: expected one number"),
        ({"terminals.0.antenna.diameter_m": [1, 2]}, "terminals.0.antenna.diameter_m: expected"),
        ({"victim.longitude_deg": [-62, -61], "limits.0.percent": [1, 2, 3]}, "3 entries, but"),
        ({"victim.longitude_deg": [-62, -61], "victim.antenna": [s672()] * 3}, "3 entries, but"),
        ({"victim.g_over_t_db_k": 1}, "give it or noise_temperature_k, not both"),
        ({"victim.required_cir_db": 20}, "victim.carrier_eirp_dbw: missing"),
        ({"terminals.0.eirp_dbw": 40}, "eirp_dbw_hz already sets the power"),
        ({"terminals.0.eirp_dbw_hz": None, "terminals.0.power_dbw": 3}, "bandwidth_mhz: missing"),
        ({"regions.0.names": ["one"]}, "regions.0.names: 1 entries, but lat_deg has 600"),
    ],
)
def test_keys_that_do_not_go_together_are_refused(changes, message):
    with pytest.raises(InputError, match=re.escape(message)):
        jaxint.load(single(changes=changes))


def test_only_the_neighbour_whose_beam_misses_draws_a_warning(tmp_path):
    with pytest.warns(InputWarning, match="entry 1: for West 1, the victim's beam misses") as said:
        jaxint.load(arc(tmp_path, ARC.replace("15S,-45", "40N,-100")))
    assert len(said) == 1


def test_a_misspelt_column_of_limits_draws_a_warning(tmp_path):
    with pytest.warns(InputWarning, match='is not read: "limits.1.levl"'):
        jaxint.load(arc(tmp_path, ARC.replace("level_db", "levl")))


def test_a_key_that_a_column_overrides_in_every_row_draws_a_warning(tmp_path):
    with pytest.warns(InputWarning, match="half_beamwidth_deg: it is not used: arc.csv gives it"):
        jaxint.load(arc(tmp_path, changes={"victim.antenna.half_beamwidth_deg": 1.0}))


def test_c_over_i_and_data_sheet_classes_match_a_budget_by_hand():
    peak_dbi = gain_dbi(CLASSES[1]["antenna"], 14.25, 0)
    changes = {
        "relative_to": "first-terminal",
        "terminals.*.eirp_dbw_hz": None,
        "terminals.0.eirp_dbw": -10.0 + 60,
        "terminals.0.bandwidth_mhz": 1.0,
        "terminals.1.power_dbw": -4.5 + 70 - peak_dbi,
        "terminals.1.bandwidth_mhz": 10.0,
        "victim.carrier_eirp_dbw": 58.0,
        "victim.carrier_bandwidth_mhz": 4.0,
        "victim.carrier_relative_gain_db": -3.0,
        "victim.required_cn_db": [6.0, 30.0],
    }
    keys, victim = single(), single()["victim"]
    found = jaxint.figures(jaxint.load(single(changes=changes)))
    noise_dbw_hz = 10 * np.log10(1.380649e-23 * victim["noise_temperature_k"])
    centre_km = uplink.ground_km(victim["beam_lat_deg"], victim["beam_lon_deg"])
    carrier_dbw = 58 - 3 + uplink.path_gain_db(victim, 14.25, centre_km)
    density_dbw_hz = well_pointed_db(keys).max(axis=1) + noise_dbw_hz
    cir_db = carrier_dbw - np.max(density_dbw_hz + 10 * np.log10([1e6, 4e6]))
    cn_db = carrier_dbw - noise_dbw_hz - 10 * np.log10(4e6)
    expected = {
        "delta_t_over_t_percent": 100 * 10 ** (well_pointed_db(keys).max() / 10),
        "cn_db": cn_db,
        "cir_db": cir_db,
        "bandwidth_factor_db": 10 * np.log10(0.4),
        "filled_band_cir_db": carrier_dbw - density_dbw_hz.max() - 10 * np.log10(4e6),
        "cir_margin_db": cir_db - 12.2 - np.array([6, cn_db - 1.87]),
    }
    for name, value in expected.items():
        np.testing.assert_allclose(found[name], np.broadcast_to(value, 2), atol=1e-5, err_msg=name)


def test_the_flux_that_triggers_coordination_is_that_of_resolution_762():
    """It gives -204 and -208 dB(W/m²/Hz), rounded, for 6 % at these frequencies and G/T."""
    site = {"lat_deg": [0.0], "lon_deg": [-62.0]}
    for frequency_ghz, g_over_t_db_k, pfd_db, arc_deg in ((6, 0, -203.8, 7), (14, 11, -207.4, 6)):
        off_axis_dbi = 10.0
        dish = {"pattern": "table", "angles_deg": [0, 1, 180], "gains_dbi": [40, 10, 10]}
        eirp_dbw_hz = pfd_db + 10 * np.log10(4 * np.pi * 35_786e3**2) + 40 - off_axis_dbi
        changes = {"victim.noise_temperature_k": None, "victim.g_over_t_db_k": g_over_t_db_k}
        keys = network(
            changes | {"victim.beam_lat_deg": 0, "victim.beam_lon_deg": -62},
            frequency_ghz=frequency_ghz,
            regions=[site],
            terminals=[{"antenna": dish, "eirp_dbw_hz": eirp_dbw_hz}],
        )
        found = jaxint.figures(jaxint.load(keys))
        assert found["delta_t_over_t_percent"] == pytest.approx(6, rel=0.012)
        assert found["coordination_arc_deg"] == arc_deg
    assert [coordination_arc_deg(ghz) for ghz in (8.0, 13.0, 29.5)] == [0, 0, 8]


@pytest.mark.parametrize("sigma_deg", [0.0, 0.02, 0.447])
def test_a_lists_margins_hold_where_its_bins_are_too_rough(tmp_path, sigma_deg):
    """Far neighbours and small errors make steep curves, whose roots rest on sums of every site."""
    rows = [(-62.0, *ROWS[0][1:]), (-80.0, *ROWS[1][1:]), (-45.0, *ROWS[2][1:])]
    text = ARC.replace("67.5W", "80W").replace("59W", "45W")
    changes = {"terminals.*.pointing_sigma_deg": sigma_deg}
    found = jaxint.evaluate(jaxint.load(arc(tmp_path, text, changes)))
    for entry, row in zip(found.entries, rows, strict=True):
        keys = single(row, changes)
        chance, levels_db = uplink.budget_of(keys).chance, well_pointed_db(keys)
        for verdict in entry.verdicts:
            about_db = verdict.level_db - verdict.margin_db + np.array([-1e-3, 1e-3])
            if sigma_deg:
                below, above = vsat_uplink.exceedance_percent(keys, about_db)
            else:
                below, above = (100 * chance[levels_db > at_db].sum() for at_db in about_db)
            assert above / 1.005 <= verdict.percent <= below * 1.005


def test_the_quick_view_of_many_satellites_matches_that_of_each():
    places, random = sites(50), np.random.default_rng(3)
    lat_deg, lon_deg = places["lat_deg"], places["lon_deg"]
    at_deg, *centres_deg = random.uniform([-140, -30, -70], [20, 10, -30], (5, 3)).T
    cosines = horizon.off_beam_cosines(at_deg, tuple(centres_deg), lat_deg, lon_deg)
    edges_deg = lon_deg + horizon.visible_arc_deg(lat_deg, 2.0)
    np.testing.assert_allclose(horizon.gso_elevation_deg(edges_deg, lat_deg, lon_deg), 2, atol=0.02)
    for cosine, gso_deg, *centre_deg in zip(cosines, at_deg, *centres_deg, strict=True):
        off_deg = horizon.off_beam_deg(gso_deg, centre_deg, lat_deg, lon_deg)
        np.testing.assert_allclose(np.degrees(np.arccos(cosine)), off_deg, atol=1e-6)


@pytest.mark.thorough
def test_the_power_map_that_clears_every_neighbour_is_as_good_as_scipys():
    keys = tomllib.loads(example_text("vsat-uplink-arc"))
    optimum = jaxint.optimise(jaxint.load(keys), minimise="sites.backoff_db", progress=print)
    victims, beams = keys["victim"], keys["victim"]["antenna"]

    def spare_time(backoffs_db):
        rows = []
        for at, peak_dbi in enumerate(beams["peak_gain_dbi"]):
            victim = {key: victims[key][at] for key in victims if key.endswith("_deg")} | {
                "noise_temperature_k": 10 ** ((peak_dbi - victims["g_over_t_db_k"][at]) / 10),
                "antenna": s672(beams["half_beamwidth_deg"][at], peak_dbi, near_sidelobe_db=-25),
            }
            classes = [terminal(1.2, -8.0) | {"pointing_sigma_deg": 0.3}]
            one = keys | {"victim": victim, "terminals": classes}
            percent = vsat_uplink.exceedance_percent(
                one | {"sites": {"backoff_db": backoffs_db}}, [-12.2, -6.0]
            )
            rows.append(1 - percent / [20, 0.1])
        return np.concatenate(rows)

    found_db = np.asarray(optimum.values["sites.backoff_db"])
    spare = spare_time(found_db)
    assert optimum.converged
    assert spare.min() > -1e-4
    assert len({row // 2 for row in np.flatnonzero(spare < 1e-3)}) > 1
    peer = minimize(
        np.mean,
        found_db,
        method="SLSQP",
        bounds=[(0, None)] * len(found_db),
        constraints={"type": "ineq", "fun": spare_time},
        options={"maxiter": 8},
    )
    assert optimum.objective < peer.fun + 0.005


@pytest.mark.thorough
def test_a_sweep_sets_each_limit_against_its_own_entry(result):
    found = jaxint.sweep(result.scenario, {"backoff_db": [0.5, 1.5]})
    margins_db = np.array([verdict.margin_db for verdict in result.verdicts])
    np.testing.assert_allclose(found["margin_db"], [margins_db, margins_db + 1], atol=1e-4)
    expected = [verdict.exceedance_percent for verdict in result.verdicts]
    np.testing.assert_allclose(found["limit_exceedance_percent"][0], expected, rtol=1e-4)


@pytest.mark.thorough
def test_a_limit_for_all_of_the_time_backs_each_site_off_by_its_worst_excess():
    changes = {"terminals.0.pointing_sigma_deg": 0.0, "limits": [{"level_db": -8, "percent": 0}]}
    scenario = jaxint.replace(jaxint.example("vsat-uplink-arc"), changes)
    optimum = jaxint.optimise(scenario, minimise="sites.backoff_db", progress=print)
    worst_db = jaxint.evaluate(scenario).site_frame().groupby("site")["level_db"].max()
    assert optimum.converged
    expected_db = np.maximum(worst_db + 8, 0)
    np.testing.assert_allclose(optimum.values["sites.backoff_db"], expected_db, atol=1e-3)
