"""Python takes all that a file takes, and `save` writes what `load` gives back."""

import inspect
import json
import warnings

import jax
import numpy as np
import pandas as pd
import pytest

import jaxint
from jaxint.files.examples import example_texts
from jaxint.models import EarthStation, Limit, Satellite, Victim
from jaxint.models.folders import model_names
from jaxint.radio import Antenna, Area, SiteList
from tests.links import downlink, hop
from tests.networks import network, sites

OUTLINE = {"outline_lon_deg": [-55, -50, -50], "outline_lat_deg": [-15, -15, -10]}
LARGE = {
    "sites": lambda: network(
        {"sites.backoff_db": np.linspace(0, 1, 600), "regions.0.height_m": np.arange(600) / 7}
        | {"regions.0.class_shares": np.linspace(0.1, 1, 1200).reshape(600, 2)}
    ),
    "polygon": lambda: network(regions=[OUTLINE, sites(5)]),
    "no criteria": lambda: hop(criteria={}),
}


@pytest.fixture(autouse=True)
def _in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "sites.csv").write_text("town,lat,lon\nA,12S,55W\nB,10S,50W\n")
    (tmp_path / "dish.csv").write_text("angle,gain\n0,40\n2,20\n180,-10\n")


def assert_same(found, expected):
    assert jax.tree.structure(found) == jax.tree.structure(expected)
    jax.tree.map(lambda a, b: np.testing.assert_array_equal(a, b, strict=True), found, expected)


@pytest.mark.parametrize("name", [*example_texts(), *LARGE])
def test_load_gives_back_what_was_saved(name, tmp_path):
    with warnings.catch_warnings():
        warnings.simplefilter("error" if name in LARGE else "ignore", jaxint.InputWarning)
        scenario = jaxint.load(LARGE[name]()) if name in LARGE else jaxint.example(name)
        written = jaxint.save(scenario, "out/study.toml")
        assert {path.name for path in written} == {p.name for p in (tmp_path / "out").iterdir()}
        assert written[0].stat().st_size < 20_000
        assert_same(jaxint.load((tmp_path / "out").rename("moved") / "study.toml"), scenario)


@pytest.mark.filterwarnings("ignore::jaxint.InputWarning")
def test_real_orbits_are_saved(request):
    elements = request.config.rootpath / "tests/released/orbits/satellite.tle"
    keys = downlink(method="orbits", constellation={"file": elements, "eirp_dbw_hz": -30.0})
    scenario = jaxint.load(keys)
    assert_same(jaxint.load(jaxint.save(scenario, "study.toml")[0]), scenario)


def test_a_batch_and_a_damaged_array_are_refused():
    scenario = jaxint.load(LARGE["polygon"]())
    with pytest.raises(jaxint.InputError, match="expected one number, not 2"):
        jaxint.save(jax.tree.map(lambda leaf: np.stack([leaf, leaf]), scenario), "study.toml")
    path, array, *_ = jaxint.save(scenario, "study.toml")
    whole = array.read_bytes()
    for damaged in (b"", whole[:40], whole[:-8], b"lat,lon\n1,2\n", whole.replace(b"<f8", b"|S8")):
        array.write_bytes(damaged)
        with pytest.raises(jaxint.InputError, match=array.name) as caught:
            jaxint.load(path)
        assert len(caught.value.faults) == 1


def test_constructors_take_files_tables_and_angles():
    assert SiteList(file="sites.csv", share=2).lon_deg.tolist() == [-55, -50]
    assert Antenna(file="dish.csv").gains_dbi.tolist() == [40, 20, -10]
    assert Satellite(longitude_deg="67W").longitude_deg == -67
    assert Area(**OUTLINE, points=100).area_km2.sum() == pytest.approx(150_000, rel=0.01)
    victim = Victim(**network()["victim"])
    assert victim.antenna.half_beamwidth_deg == 3
    with pytest.raises(jaxint.InputError, match="no Area. Use SiteList"):  # noqa: RUF043
        Area(file="sites.csv")
    with pytest.raises(jaxint.InputError, match='Did you mean "percent"'):
        Limit(level_db=1, precent=1)


@pytest.mark.parametrize(
    "changes",
    [
        {"victim.longitude_deg": "61W", "regions.0.lat_deg.1": "3S"},
        {"terminals.1.antenna": {"pattern": "F.699", "diameter_m": 2}, "limits.0.percent": 5},
        {"limits": [{"level_db": 1, "percent": 2}]},
    ],
)
def test_replace_takes_what_a_file_takes(changes):
    region = {"lat_deg": [-12, -10], "lon_deg": [-55, -50]}
    changed = jaxint.replace(jaxint.load(network(regions=[region])), changes)
    assert_same(changed, jaxint.load(network(changes, regions=[region])))


def test_a_new_file_replaces_the_lists_and_keeps_the_rest():
    kept = {"share": 2.0, "class_shares": [1, 3], "backoff_db": 1.0}
    disc = {"lat_deg": -12.0, "lon_deg": -50.0, "radius_km": 600.0}
    scenario = jaxint.load(network(regions=[sites() | kept, disc]))
    changes = {"regions.*.file": "sites.csv", "terminals.0.antenna.file": "dish.csv"}
    regions = [{"file": "sites.csv"} | kept, {"file": "sites.csv"}]
    expected = network({"terminals.0.antenna": {"file": "dish.csv"}}, regions=regions)
    assert_same(jaxint.replace(scenario, changes), jaxint.load(expected))
    with pytest.raises(jaxint.InputError, match=r"regions\.0\.file: no such file"):
        jaxint.replace(scenario, {"regions.0.file": "absent.csv"})


def test_lists_come_from_a_data_frame():
    frame = pd.DataFrame({"Latitude": [-12.125, -1 / 3], "lng": [-55, -50], "people": [5, 7]})
    found = SiteList.from_frame(frame, weight_column="people")
    assert_same(found, SiteList(lat_deg=[-12.125, -1 / 3], lon_deg=[-55, -50], weight=[5, 7]))
    dish = {"pattern": "F.699", "diameter_m": 3}
    named = frame.assign(name=["A", "B"]).set_index("name")
    with pytest.warns(jaxint.InputWarning, match='^frame: this column is not read: "people"'):
        stations = EarthStation.from_frame(named, antenna=dish, gso_longitude_deg=-60)
    assert stations.names == ("A", "B")
    with pytest.raises(jaxint.InputError, match=r"^frame\.iloc\[1\]: .*95"):
        SiteList.from_frame(frame.assign(Latitude=[1, 95], lng=[100, 100]))


def test_repr_and_help_show_values_and_fields():
    assert repr(Limit(level_db=3, percent=0.1)) == "Limit(level_db=3.0, percent=0.1)"
    text = repr(jaxint.load(network()))
    assert "Antenna(pattern='F.1245', diameter_m=0.96)" in text
    assert "... 597 more" in text
    assert inspect.signature(Victim).parameters["antenna"].annotation is Antenna
    assert "percent: The most time" in Limit.__doc__


@pytest.mark.parametrize("model", model_names())
def test_keys_lists_every_key_of_an_example(model, command):
    listed = json.loads(command("keys", model, "--json").out)
    assert all(row["meaning"] and {"unit", "default"} <= row.keys() for row in listed)
    name = next(name for name in example_texts() if name.startswith(model))
    with warnings.catch_warnings(action="ignore"):
        leaves = jax.tree.leaves_with_path(jaxint.example(name))
    used = {".".join(getattr(step, "name", "*") for step in path) for path, _ in leaves}
    assert used <= {row["key"] for row in listed}
    assert "limits.*.percent  (required; unit %; range ≥ 0, < 100" in command("keys", model).out


def test_keys_of_an_unknown_model(command):
    ran = command("keys", "vsat")
    assert (ran.status, ran.out) == (2, "")
