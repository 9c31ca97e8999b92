import json

import numpy as np
import pytest

import jaxint
from benchmarks.examination import excess_db
from tests.links import downlink, example

CHANGES = {
    "constellation.least_elevation_deg": 5.0,
    "resolution.rings": 32,
    "resolution.spokes": 16,
}
UNSURE = {"key": "constellation.offset_db", "distribution": "normal", "sigma": 1.0}
LIMITS = [{"level_db": -5.0, "percent": 0.1}]


@pytest.mark.thorough
def test_no_place_of_a_finer_scan_is_worse():
    scenario = jaxint.load(downlink(CHANGES, limits=LIMITS))
    found = jaxint.worst_place(scenario, step_deg=10, least_elevation_deg=10)

    def margin_db(lat_deg, relative_deg):
        place = {"station.lat_deg": lat_deg, "station.gso_longitude_deg": 105.85 + relative_deg}
        return float(jaxint.margins(jaxint.replace(scenario, place))[0])

    assert found.margin_db == pytest.approx(
        margin_db(found.lat_deg, found.relative_longitude_deg), abs=1e-6
    )
    scanned_db = [margin_db(lat, east) for lat in np.arange(0.0, 64, 2) for east in (0, 20, 40)]
    assert found.margin_db < min(*scanned_db, np.nanmin(found.map_margin_db)) + 0.01
    assert found.elevation_deg >= 10
    assert found.map_margin_db[8 + 3, 8 - 2] == pytest.approx(margin_db(30.0, -20.0), abs=1e-6)
    assert np.isnan(found.map_margin_db[0, 8])


@pytest.mark.thorough
def test_the_command_names_the_place_and_fails_where_the_given_station_passes(command, tmp_path):
    (tmp_path / "a.toml").write_text(command("example", "ngso-downlink").out)
    settings = [f"--set={key}={value}" for key, value in CHANGES.items()]
    settings += ["--set=limits=[{level_db=-5.0,percent=0.1}]"]
    assert command("run", "a.toml", *settings, "--strict").status == 0
    options = ["--step-deg=10", "--strict", "--json", "--report=a.html"]
    ran = command("worst-place", "a.toml", *settings, *options)
    assert "The worst place is " in (tmp_path / "a.html").read_text(encoding="utf-8")
    record = json.loads(ran.out)
    assert ran.status == 1
    assert record["worst_place"]["margin_db"] == record["limits"][0]["margin_db"] < 0
    assert record["map"]["margin_db"][0][0] is None


@pytest.mark.thorough
def test_the_thin_valley_at_a_shells_highest_latitude_is_found(shared):
    scenario, calls = jaxint.load(shared("inputs/verdicts/valley.toml")), []
    found = jaxint.worst_place(
        scenario, step_deg=20, least_elevation_deg=10, progress=lambda *both: calls.append(both)
    )
    # An independent count misses by 2.99 dB at 50.799° N, with the satellite 59.665° away.
    assert (found.result.verdict, found.margin_db) == ("missed", pytest.approx(-2.99, abs=0.15))
    assert np.abs([found.lat_deg, found.relative_longitude_deg]) == pytest.approx(
        [50.8, 59.7], abs=1
    )
    assert np.nanmin(found.map_margin_db) > 0
    valleys_deg = np.vstack(found.edges["Boresight at a shell's highest latitude"])
    for image_deg in ([50.8, 59.67], [-50.8, -59.67]):
        assert np.hypot(*(valleys_deg - image_deg).T).min() < 0.2
    assert calls[-1][0] == pytest.approx(calls[-1][1], rel=0.5)


@pytest.mark.thorough
@pytest.mark.usefixtures("optimised")
@pytest.mark.parametrize("seed", [0, 1])
def test_no_place_of_a_dense_search_is_much_worse(seed):
    assert -1 < excess_db(seed, step_deg=2.5) <= 0.15


@pytest.mark.parametrize(
    ("keys", "options", "message"),
    [
        (example("rain-cir-italy"), {}, "has no station under a constellation"),
        (example("ngso-downlink-vietnam"), {}, "one station, not a list"),
        (downlink(limits=[]), {}, "limits: missing"),
        (downlink(), {"step_deg": 0}, "step_deg"),
        (downlink(uncertainty={"inputs": [UNSURE]}), {}, "takes no uncertain inputs"),
    ],
)
def test_what_cannot_be_mapped_is_refused(keys, options, message):
    with pytest.raises(jaxint.InputError, match=message):
        jaxint.worst_place(jaxint.load(keys), **options)
