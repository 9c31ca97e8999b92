import dataclasses
import pickle
import re
import tomllib
from warnings import catch_warnings, simplefilter

import numpy as np
import pytest

import jaxint
from jaxint import models, radio
from jaxint.files.examples import example_texts
from jaxint.models.folders import built_in_folders
from jaxint.models.registry import scenario_type
from jaxint.parameters.records import Record, keys_of
from jaxint.parameters.rules import Number
from jaxint.radio.horizon import gso_elevation_deg
from tests.links import downlink, hop, placed_rain, rain
from tests.networks import changed, network, sites

SITES = sites(400)
SWAPPED = {"lat_deg": SITES["lon_deg"], "lon_deg": SITES["lat_deg"]}
UNITS = {"deg": "°", "db": "dB", "dbi": "dBi", "km": "km", "m": "m", "ghz": "GHz", "percent": "%"}


def all_kinds(kind=Record):
    for inner in kind.__subclasses__():
        if inner.__module__.startswith("jaxint."):
            yield from (inner, *all_kinds(inner))


# A model is imported on first use.
for model in built_in_folders():
    scenario_type(model)
FIELDS = {
    f"{kind.__name__}.{key}": field for kind in all_kinds() for key, field in keys_of(kind).items()
}


def with_warnings(function, *arguments, **keys):
    with catch_warnings(record=True) as caught:
        simplefilter("always")
        built = function(*arguments, **keys)
    return built, [str(warning.message) for warning in caught]


def faults_of(keys):
    with pytest.raises(jaxint.InputError) as caught:
        jaxint.load(keys)
    return [str(fault) for fault in caught.value.faults]


def test_every_number_has_a_plausible_range_that_holds_its_default():
    numbers = {
        key: field for key, field in FIELDS.items() if isinstance(field.metadata["rule"], Number)
    }
    assert {"Link.dn1", "Disc.radius_km", "VsatUplink.backoff_db"} <= numbers.keys()
    for key, field in numbers.items():
        usual = field.metadata["rule"].plausible
        assert usual is not None, key
        assert not isinstance(field.default, float) or usual.least <= field.default <= usual.most


def test_every_key_has_the_unit_that_its_name_gives():
    for key, field in FIELDS.items():
        if (ending := re.split("[._]", key)[-1]) in UNITS:
            assert field.metadata["unit"] == UNITS[ending], key


def test_every_key_has_a_meaning():
    for key, field in FIELDS.items():
        assert re.fullmatch(r"[A-Z].{8,}\.", field.metadata["meaning"]), key


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        (
            network({"terminals.1.antenna.diameter_m": 180}),
            r"terminals\.1\.antenna\.diameter_m: 180 .* in cm\? Then write 1\.8\.",
        ),
        (
            network({"terminals.0.antenna.diameter_m": 96, "terminals.1.antenna.diameter_m": 180}),
            r"terminals\.0\.antenna\.diameter_m: .* 0\.96\. The same goes for terminals\.1\.",
        ),
        (
            network({"terminals.0.eirp_dbw_hz": 51, "terminals.0.mask": "S.524-9"}),
            r"terminals\.0\.eirp_dbw_hz: 51 .* Is it in dBW\?",
        ),
        (network({"limits.1.percent": 99.95}), r"limits\.1\.percent: .*availability.* 0\.05\."),
        (network({"frequency_ghz": 1650}), r"frequency_ghz: .* MHz\? Then write 1\.65\."),
        (
            network(regions=[SITES | {"height_m": np.full(400, 35_000)}]),
            r"regions\.0\.height_m, entry 0: .* 399 more of 400 entries\. Is it in feet",
        ),
        (
            network({"victim.beam_lat_deg": -54.9, "victim.beam_lon_deg": -11.7}),
            r"victim\.beam_lat_deg, victim\.beam_lon_deg: .* misses every site.* swapped",
        ),
        (
            network({"victim.beam_lat_deg": 50, "victim.beam_lon_deg": -100}),
            r"victim\.beam_lat_deg, victim\.beam_lon_deg: .* misses every site.* Check these",
        ),
        (
            network(
                {
                    "victim.beam_lat_deg": -50,
                    "victim.beam_lon_deg": -15,
                    "victim.antenna.half_beamwidth_deg": 3.4,
                }
            ),
            r"victim\.beam_lat_deg, victim\.beam_lon_deg: .* nearly every site.* swapped",
        ),
        (network(regions=[SWAPPED]), r"regions\.0: .* misses every site.* swapped"),
        (network(regions=[SITES, SWAPPED]), r"regions\.1: .* outside the victim's beam.* swapped"),
        (
            network(regions=[{"lat_deg": 14, "lon_deg": -55, "radius_km": 100}]),
            r"regions\.0: .* misses every site.* South is negative",
        ),
        (
            network({"terminals.0.antenna.pattern": "S.580"}),
            r"terminals\.0\.antenna\.pattern: S\.580 .* 50 wavelengths or more, not 45\.6",
        ),
        (
            network({"victim.antenna.near_sidelobe_db": -40}),
            r"victim\.antenna\.near_sidelobe_db: S\.672 is stated for -30 to -10",
        ),
        (rain({"wanted.rain_height_km": 9.8}), r"wanted\.rain_height_km: 9\.8 is outside"),
        (hop({"link.noise_dbw": -95}), r"link\.noise_dbw: .* dBm\? Then write -125\."),
        (
            hop({"link.frequency_ghz": [2.18, 8], "link.antenna.peak_gain_dbi": 30}),
            r"link\.antenna\.peak_gain_dbi, entry 1: .* at 8 GHz needs an efficiency of 0\.042",
        ),
        (
            hop({"link.frequency_ghz": 35, "link.antenna.pattern": "S.465"}),
            r"link\.antenna\.pattern: S\.465 is stated for 2 to 31 GHz, not 35",
        ),
        (downlink(quantity="epfd"), r"limits\.0\.level_db: -12\.22 looks like a limit on I/N"),
    ],
)
def test_a_slip_draws_one_warning_with_its_key_and_its_fix(keys, words):
    (warning,) = with_warnings(jaxint.load, keys)[1]
    assert re.match(words, warning)


def test_a_dish_that_fits_its_links_own_frequency_is_accepted():
    # At the scenario's 2.18 GHz, no dish of 1.83 m has this gain.
    keys = hop({"link.frequency_ghz": 11, "link.antenna.peak_gain_dbi": 44})
    assert with_warnings(jaxint.load, keys)[1] == []


def test_a_warning_is_not_repeated_when_another_key_changes():
    plain = jaxint.load(network())
    key = "terminals.0.antenna.diameter_m"
    odd, first = with_warnings(jaxint.replace, plain, {key: 96})
    assert len(first) == 1
    assert with_warnings(jaxint.replace, plain, {key: 96})[1] == first
    for other in ({"backoff_db": 1}, {"terminals.0.antenna.efficiency": 0.6}):
        odd, again = with_warnings(jaxint.replace, odd, other)
        assert again == []
    assert with_warnings(dataclasses.replace, odd, backoff_db=2)[1] == []
    assert "Then write 1.2" in with_warnings(jaxint.replace, odd, {key: 120})[1][0]
    mended = jaxint.replace(odd, {key: 0.96})
    assert with_warnings(jaxint.replace, mended, {key: 96})[1] == first
    assert pickle.loads(pickle.dumps(odd)).terminals[0].antenna.diameter_m == 96


def test_a_constructor_names_the_full_key():
    keys = vars(jaxint.load(network())) | {"limits": [models.Limit(level_db=0, percent=80)]}
    (warning,) = with_warnings(models.VsatUplink, **keys)[1]
    assert re.match(r"limits\.0\.percent: 80 .* Then write 20\.", warning)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        (network({"frequency_ghz": 29500}), r"frequency_ghz: .* MHz\? Then write 29\.5\."),
        (network({"victim.longitude_deg": 67}), r"victim\.longitude_deg: .* sign.* see -67\."),
        (
            network({"victim.longitude_deg": 62, "satellite.longitude_deg": 65}),
            r"satellite\.longitude_deg, victim\.longitude_deg: .* sign.* -65 and -62\.",
        ),
        (
            network(regions=[SITES | {"lon_deg": -SITES["lon_deg"]}]),
            r"regions\.0, entry 0: .* 400 of 400 sites .* West is negative",
        ),
        (network({"victim.beam_lon_deg": 54.9}), r"victim\.beam_lat_deg: .* West is negative"),
        (
            network(regions=[SITES | {"lat_deg": SITES["lon_deg"] - 60}]),
            r"regions\.0\.lat_deg, entry 0: .* swapped\? In all, 400 of 400",
        ),
        (
            downlink({"station.lat_deg": [8, 12, 21], "station.gso_longitude_deg": -105.85}),
            r"station\.gso_longitude_deg, entry 0: .* 3 of 3 stations.* sign",
        ),
        (
            placed_rain() | {"satellite_longitude_deg": -75},
            r"satellite_longitude_deg: neither station sees it.* sign",
        ),
        (
            changed(network(), {"terminals.0.antenna": {"pattern": "aperture", "diameter_m": 96}}),
            r"terminals\.0\.antenna\.diameter_m: .* wavelengths across.* Then write 0\.96\.",
        ),
    ],
)
def test_one_cause_is_one_fault(keys, words):
    (fault,) = faults_of(keys)
    assert re.match(words, fault)


def test_the_checks_see_the_same_horizon_as_the_models():
    lat_deg, lon_deg, height_m = (
        np.random.default_rng(0).uniform((-90, -180, 0), (90, 360, 9000), (50, 3)).T
    )
    expected_deg = radio.gso_look_angles(lat_deg, lon_deg, -67.0, height_m).elevation_deg
    found_deg = gso_elevation_deg(-67, lat_deg, lon_deg, height_m)
    np.testing.assert_allclose(found_deg, expected_deg, atol=1e-6)


def is_about_a_run(warning):
    return warning.startswith("orbits.duration_s")


@pytest.mark.parametrize("name", example_texts())
def test_no_example_is_implausible(name):
    warnings = with_warnings(jaxint.load, tomllib.loads(example_texts()[name]))[1]
    assert [warning for warning in warnings if not is_about_a_run(warning)] == []


@pytest.mark.parametrize(
    "name", ["vsat-uplink", "location-grid", "rain-cir", "ngso-downlink", "fixed-link"]
)
def test_no_shared_scenario_is_implausible(name, shared):
    assert with_warnings(jaxint.load, shared(f"scenarios/{name}.toml"))[1] == []


@pytest.mark.parametrize(
    ("relative_to", "key", "moves"),
    [
        ("first-terminal", "terminals.0.eirp_dbw_hz", True),
        ("first-terminal", "terminals.*.antenna.diameter_m", True),
        ("first-terminal", "victim.longitude_deg", True),
        ("first-terminal", "terminals.1.eirp_dbw_hz", False),
        ("first-terminal", "terminals.*.backoff_db", False),
        ("noise", "terminals.0.eirp_dbw_hz", False),
    ],
)
def test_a_key_that_moves_the_reference_draws_a_warning(relative_to, key, moves):
    warnings = list(jaxint.load(network(relative_to=relative_to)).reference_warnings([key]))
    assert [(fault.place, "relative_to" in fault.cause) for fault in warnings] == [
        (key, True)
    ] * moves
