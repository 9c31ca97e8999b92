import json
import tomllib
from pathlib import Path

import jax
import numpy as np
import pytest
import tomli_w

import jaxint
from reference.filings import epfd_db
from reference.ngso_downlink import walker_km
from tests.filings import (
    BAND,
    BY_AZIMUTH,
    PARAMETERS,
    POLAR,
    epfd_keys,
    lopsided_tables,
    mask_element,
    named,
)
from tests.links import example

pytestmark = pytest.mark.filterwarnings("ignore:.*orbits.step_s", "ignore:.*sparse tables")
RUN = {"method": "orbits", "orbits": {"duration_s": 9600, "step_s": 20}}
INCLINED = {"altitude_km": 700, "inclination_deg": 53, "count": 150, "planes": 10}
RULES = {"least_elevation_deg": 25, "exclusion_angle_deg": 9, "most_transmitting": 2}
# North, south, where none may operate, and with a boresight below the least elevation.
STATIONS = {
    "lat_deg": [38.0, -33.0, 2.0, 64.0],
    "lon_deg": [170.0, -60.0, 20.0, 10.0],
    "gso_longitude_deg": [-160.0, -75.0, 50.0, 20.0],
}


@pytest.fixture(scope="module")
def filed(tmp_path_factory):
    """Two shells with masks of the two types, under rules that change with latitude."""
    folder = tmp_path_factory.mktemp("filed")
    by_azimuth = mask_element(lopsided_tables(2), f'{BAND} refbw_khz="4" {BY_AZIMUTH}')
    return {
        "pfd_mask": named(folder / "first.xml", mask_element(lopsided_tables(1))),
        "shells": [INCLINED | {"pfd_mask": named(folder / "second.xml", by_azimuth)}],
        "operating_parameters": named(folder / "rules.xml", PARAMETERS),
        "offset_db": -1.5,
    }


def simulated_db(keys, times_s):
    """A row for each station."""
    shells = (keys["constellation"], *keys["constellation"].get("shells", ()))
    shells_km = [walker_km(shell, times_s) for shell in shells]
    places = [dict(zip(STATIONS, row, strict=True)) for row in zip(*STATIONS.values(), strict=True)]
    found_db = [epfd_db(keys | {"station": keys["station"] | at}, shells_km) for at in places]
    return np.maximum(found_db, -999)


def assert_runs_agree(keys):
    times_s, found_db = jaxint.load(keys).time_series()
    expected_db = simulated_db(keys, times_s)
    assert (expected_db > -999).sum(axis=1).min() > 30
    # A satellite may sit on the very edge of a rule.
    assert np.mean(np.abs(found_db - expected_db) < 0.01, axis=1).min() > 0.995


@pytest.mark.thorough
def test_a_run_with_filed_masks_and_rules_matches_a_simulation(filed):
    assert_runs_agree(epfd_keys(filed, STATIONS, **RUN))


@pytest.mark.thorough
@pytest.mark.parametrize(
    "rules",
    [RULES, {"least_elevation_deg": 30}],
    ids=["all rules", "elevation alone"],
)
def test_s1503_counts_satellites_near_the_main_beam_without_a_mask(rules):
    keys = epfd_keys(rules | {"eirp_dbw_hz": -70, "counting": "S.1503"}, STATIONS, **RUN)
    assert_runs_agree(keys)
    assert jaxint.load(keys).verdict_notes() == []
    del keys["constellation"]["counting"]
    assert "S.1503 still adds those near" in jaxint.load(keys).verdict_notes()[0]


def test_the_shared_mask_gives_its_known_levels(shared):
    known = json.loads(shared("scenarios/expected-constellations.json").read_text())[
        "pfd-mask.toml"
    ]
    scenario = jaxint.load(shared("scenarios/pfd-mask.toml"))
    found_db = jaxint.level_exceeded(scenario, known["percent"])
    assert found_db == pytest.approx(np.array(known["level_exceeded_db"]), abs=0.1)


@pytest.mark.thorough
def test_the_long_run_with_filed_rules_matches_a_long_run_through_the_orbits(filed):
    percent, stations = np.array([30, 10, 3]), {key: row[:2] for key, row in STATIONS.items()}
    stepped = {"method": "orbits", "orbits": {"duration_s": 40 * 86_400, "step_s": 120}}
    _, series_db = jaxint.load(epfd_keys(filed, stations, **stepped)).time_series()
    scenario = jaxint.load(epfd_keys(filed, stations, long_run={"samples": 32_768}))
    for entry, expected_db in enumerate(np.percentile(series_db, 100 - percent, axis=1).T):
        found_db = jaxint.level_exceeded(scenario.entry(entry), percent)
        assert found_db == pytest.approx(expected_db, abs=0.4)


@pytest.mark.thorough
def test_the_gradients_by_the_offsets_match_differences_in_either_precision(filed):
    axes = {"offset_latitudes_deg": [30, 47], "offset_alphas_deg": [-20, 0, 20]}
    scenario = jaxint.load(
        epfd_keys(RULES | {"pfd_mask": filed["pfd_mask"] | axes}, long_run={"samples": 8192})
    )

    def level_db(offsets_db):
        changed = jaxint.replace(scenario, {"constellation.pfd_mask.offsets_db": offsets_db})
        return jaxint.level_exceeded(changed, 5.0)

    both, steps_db = jax.jit(jax.value_and_grad(level_db)), 0.5 * np.eye(6).reshape(6, 2, 3)
    level, gradient = both(np.zeros((2, 3)))
    differences = [both(step_db)[0] - both(-step_db)[0] for step_db in steps_db]
    assert gradient.ravel() == pytest.approx(np.array(differences), abs=0.04)
    assert gradient.sum() == pytest.approx(1, abs=1e-6)
    with jax.enable_x64(False):
        single, single_gradient = both(np.zeros((2, 3), np.float32))
    assert float(single) == pytest.approx(float(level), abs=0.02)
    assert np.array(single_gradient) == pytest.approx(np.array(gradient), abs=0.01)


@pytest.mark.thorough
def test_a_hop_receives_a_flat_mask_as_flux_times_effective_area():
    flat = {"latitudes_deg": [0], "alphas_deg": [0], "delta_longitudes_deg": [0]}
    mask = flat | {"pfd_dbw_m2": [[[-150.0]]], "reference_bandwidth_khz": 4}
    keys = example("fixed-link", {"orbits": {"duration_s": 1200, "step_s": 60}})
    keys["constellation"], keys["method"] = POLAR | {"pfd_mask": mask}, "orbits"
    scenario = jaxint.load(keys)
    times_s, found_db = scenario.time_series()
    looks, view = scenario.look_angles(times_s), scenario.view()
    gains_dbi = view.gain_dbi(view.ground.direction(looks.azimuth_deg, looks.elevation_deg))
    gain = np.where(looks.elevation_deg > 0, 10 ** (gains_dbi / 10), 0).sum(axis=1)
    area_m2 = gain * (0.299792458 / float(view.frequency_ghz)) ** 2 / (4 * np.pi)
    expected_db = -150 + 10 * np.log10(area_m2 * scenario.link.bandwidth_mhz / 0.004)
    assert found_db == pytest.approx(expected_db - scenario.link.feeder_loss_db, abs=1e-3)


@pytest.mark.parametrize(
    ("constellation", "top", "message"),
    [
        ({"eirp_dbw_hz": -70}, {}, "exactly one of .*pfd_mask"),
        ({"pfd_mask": None}, {}, "pfd_mask: missing: some satellites have a mask"),
        ({"counting": "operating"}, {}, "counting: a pfd mask or operating parameters imply"),
        ({"most_transmitting": 2}, {}, "most_transmitting: operating_parameters already"),
        ({"least_elevation_deg": 5}, {}, "least_elevation_deg: operating_parameters already"),
        ({}, {"method": "exact"}, '"exact" does not add satellites'),
        ({}, {"path_loss_db": 180}, "path_loss_db: a pfd mask gives the flux at the ground"),
    ],
)
def test_keys_that_do_not_go_with_a_filing_are_refused(filed, constellation, top, message):
    given = {key: value for key, value in (filed | constellation).items() if value is not None}
    with pytest.raises(jaxint.InputError, match=message):
        jaxint.load(epfd_keys(given, **top))


def test_another_band_and_an_idle_offset_draw_warnings(filed):
    idle = filed["pfd_mask"] | {"offset_latitudes_deg": [0, 10, 20, 30]}
    with pytest.warns(jaxint.InputWarning) as caught:
        jaxint.load(epfd_keys({"pfd_mask": idle}, frequency_ghz=18.0))
    text = "\n".join(str(warning.message) for warning in caught)
    assert "constellation.pfd_mask: it is filed for 10.7 to 12.75 GHz, not 18 GHz" in text
    assert "no table near 10°" in text
    assert "no table near 30°" not in text


@pytest.mark.thorough
@pytest.mark.usefixtures("optimised")
def test_a_raised_mask_is_written_and_passes_with_fresh_samples(command):
    offsets = "constellation.pfd_mask.offsets_db"
    keys = example("ngso-downlink-mask", long_run={"samples": 8192})
    keys["station"] |= {"lat_deg": [-50.0, 5.0, 35.0], "gso_longitude_deg": [30.0, 50.0, 0.0]}
    Path("a.toml").write_text(tomli_w.dumps(keys))
    uniform_db = json.loads(command("run", "a.toml", "--json").out)["limits"][0]["margin_db"]
    found = json.loads(
        command("optimise", "a.toml", "--maximise", offsets, "--json", "--out=b.toml").out
    )
    assert found["objective"] == pytest.approx(np.mean(found["optimum"][offsets]))
    assert found["converged"]
    assert found["objective"] > uniform_db + 5
    written = tomllib.loads(Path("b.toml").read_text())
    assert written["constellation"]["pfd_mask"] == {"file": "b-mask.xml"}
    for seed in range(1, 5):
        ran = command("run", "b.toml", "--strict", "--json", f"--set=long_run.seed={seed}")
        assert ran.status == 0
        assert json.loads(ran.out)["limits"][0]["margin_db"] < 0.6
