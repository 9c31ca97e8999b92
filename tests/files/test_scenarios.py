import json
import tomllib

import numpy as np
import pytest

import jaxint
from jaxint.files.examples import example_text
from jaxint.files.scenarios import load_with
from tests.networks import network, sites

FEW = [sites(3)]
SQUARE = [[-50, -10], [-49, -10], [-49, -9], [-50, -9], [-50, -10]]


@pytest.mark.parametrize(
    ("key", "value", "words"),
    [
        ("model", "vsat", r'model: "vsat" is not known'),
        ("model", None, "model: missing"),
        ("format", 2, "format: 2 is not known"),
        ("frequency", 1, 'frequency: unknown key. Did you mean "frequency_ghz"'),
        ("frequency_ghz", None, "frequency_ghz: missing"),
        ("backoff_db", np.nan, "backoff_db: nan is not a finite number"),
        ("victim", 3, "victim: expected a table"),
        ("victim.beam_lat_deg", 123, "victim.beam_lat_deg: 123 is outside -90..90"),
        ("victim.beam_lon_deg", 100, "the beam centre cannot see the satellite"),
        ("satellite.gain_ratio_db", -30, "satellite.antenna: missing: the downlink term"),
        ("relative_to", "mask", "terminals.0.mask: missing"),
        ("terminals", [], "terminals: the list is empty"),
        ("terminals", {}, r"Head each entry \[\[terminals\]\]"),
        ("terminals.*.share", 0, "every share is 0"),
        ("terminals.0.eirp_dbw_hz", None, "terminals.0.eirp_dbw_hz: missing"),
        ("terminals.0.mask", "FCC 25.218(i)", "no limit at 14.25 GHz"),
        ("terminals.1.antenna.diameter_m", -1, "terminals.1.antenna.diameter_m: -1 is not allowed"),
        ("terminals.1.antenna.pattern", "F.1254", 'Did you mean "F.1245"'),
        ("terminals.1.antenna.illumination", 1, 'not a key of pattern "F.1245"'),
        ("terminals.1.antenna.peak_gain_dbi", 70, "needs an efficiency of"),
        ("regions", [], "regions: the list is empty"),
        ("regions.0.lat_deg", [], "regions.0.lat_deg: the list is empty"),
        ("regions.0.lat_deg", [1, 2], "3 entries, but lat_deg has 2"),
        ("regions.0.class_shares", [1], "1 shares for 2 classes"),
        ("regions.0", {"file": "absent.csv"}, "regions.0.file: no such file"),
        ("regions.0", {"lat_deg": 0, "lon_deg": -60, "radius_km": 9900}, "below the horizon"),
        ("limits.0.percent", 120, "limits.0.percent: 120 is not allowed"),
        ("report.levels_db", [], "report.levels_db: the list is empty"),
    ],
)
def test_a_bad_key_is_named_with_its_cause(key, value, words):
    with pytest.raises(jaxint.InputError, match=words):
        jaxint.load(network({key: value}, regions=FEW))


def test_all_faults_are_reported_together():
    changes = {"victim.beam_lat_deg": 123, "terminals.0.sharee": 1, "limits.1.percent": -1}
    with pytest.raises(jaxint.InputError) as caught:
        jaxint.load(network(changes, regions=FEW))
    assert [fault.place for fault in caught.value.faults] == list(changes)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"terminals.0.mask": "S.728-1", "terminals.0.eirp_dbw_hz": 0}, r"above the -2\.84"),
        ({"frequency_ghz": 0.9}, "stated for 1 to 86 GHz"),
    ],
)
def test_doubtful_values_draw_a_warning(changes, words):
    with pytest.warns(jaxint.InputWarning, match=words):
        jaxint.load(network(changes, regions=FEW))


def test_a_site_that_cannot_see_a_satellite_is_named_by_its_row(tmp_path):
    (tmp_path / "sites.csv").write_text("lat,lon\n-10,-50\n\n21,105.8\n")
    with pytest.raises(jaxint.InputError, match=r"sites\.csv, row 4: .* cannot see the satellite"):
        jaxint.load(network(regions=[{"file": tmp_path / "sites.csv"}]))


def test_a_pattern_is_read_from_a_file_and_its_faults_named_by_row(tmp_path):
    path = tmp_path / "dish.csv"
    keys = network({"terminals.0.antenna": {"pattern": "table", "file": path}}, regions=FEW)
    path.write_text("angle_deg,gain_dbi\n0,40\n3,20.5\n180,-10\n")
    antenna = jaxint.load(keys).terminals[0].antenna
    assert (antenna.angles_deg.tolist(), antenna.gains_dbi.tolist()) == (
        [0, 3, 180],
        [40, 20.5, -10],
    )
    path.write_text("angle_deg,gain_dbi\n0,40\n3,20\n2,-10\n")
    with pytest.raises(jaxint.InputError, match=r"dish\.csv, row 4: 2° follows 3°"):
        jaxint.load(keys)


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("{", "line 1, column 2: not valid JSON"),
        ({"type": "FeatureCollection", "features": []}, "holds no polygon"),
        ({"type": "LineString", "coordinates": SQUARE}, "a LineString has no area"),
        ({"type": "Polygon", "coordinates": [SQUARE[:2]]}, "at least 3 corners"),
        ({"type": "Polygon", "coordinates": [[*SQUARE[:2], [0, 123]]]}, "corner 3: latitude 123"),
        (
            {"type": "Polygon", "coordinates": [[SQUARE[i] for i in (0, 2, 1, 3)]]},
            "self-intersection",
        ),
        ({"type": "FeatureCollection", "features": [], "crs": "EPSG:3857"}, "Export it as WGS-84"),
    ],
)
def test_a_bad_outline_is_refused(tmp_path, content, words):
    path = tmp_path / "land.geojson"
    path.write_text(content if isinstance(content, str) else json.dumps(content))
    with pytest.raises(jaxint.InputError, match=r"land\.geojson.*" + words):
        jaxint.load(network(regions=[{"file": path}]))


@pytest.mark.parametrize(
    ("name", "area_km2"), [("vsat-uplink-coast", 750e3), ("vsat-uplink", 5.1e6)]
)
def test_the_examples_have_the_papers_areas(name, area_km2):
    region = jaxint.load(tomllib.loads(example_text(name))).regions[0]
    assert region.area_km2.sum() == pytest.approx(area_km2, rel=2e-3)


def test_settings_are_written_over_the_file(tmp_path):
    path = tmp_path / "a.toml"
    path.write_text(example_text("vsat-uplink"), encoding="utf-16")
    settings = ["terminals.*.share=.5", "relative_to=noise", "report.levels_db=[1, 2]"]
    scenario, _ = load_with(path, [*settings, "regions.0.points=64"])
    assert [terminal.share for terminal in scenario.terminals] == [0.5, 0.5]
    assert (scenario.relative_to, scenario.report.levels_db.tolist()) == ("noise", [1, 2])
    assert 64 <= scenario.regions[0].point_count() < 128
