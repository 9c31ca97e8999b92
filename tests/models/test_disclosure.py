import re
import tomllib
from pathlib import Path

import numpy as np
import pytest

import jaxint
from jaxint.cli import main
from jaxint.files.examples import example_text
from reference import beams as reference_beams, location_grid as reference
from tests.networks import changed, distribution_a, gridded, s672, sites


def test_listed_sites_add_up_exactly_in_their_cells():
    own_mixes = np.random.default_rng(0).random((600, 2))
    keys = gridded(regions=[sites() | {"class_shares": own_mixes}])
    found, region = jaxint.load(keys).disclosure(), keys["regions"][0]
    points = reference.rounded(keys["grid"], region)
    is_in_cell = np.hypot(*(getattr(found, key)[:, None] - points[key] for key in points)) < 0.01
    assert (is_in_cell.sum(axis=0) == 1).all()
    chances = own_mixes / own_mixes.sum(axis=1)[:, None] * region["weight"][:, None]
    expected = is_in_cell @ chances / chances.sum()
    np.testing.assert_allclose(found.weight[:, None] * found.class_shares, expected, rtol=1e-9)


def test_a_lone_site_is_not_given_away_by_the_grids_origin():
    site = {"lat_deg": [-8.37], "lon_deg": [-41.21]}
    found = jaxint.load(gridded(regions=[site], grid={"spacing_km": 200})).disclosure()
    assert (found.lat_deg.tolist(), found.lon_deg.tolist()) == ([-8], [-41])


@pytest.mark.thorough
def test_the_other_operator_gets_the_gridded_curve_from_the_file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("own.toml").write_text(example_text("location-grid"))
    changes = {"grid.spacing_km": 50, "terminals.4.share": 3}
    settings = [f"--set={key}={value}" for key, value in changes.items()]
    assert main(["disclose", "own.toml", "--out", "grid.csv", *settings]) == 0

    keys = distribution_a()
    del keys["grid"]
    keys |= {"model": "vsat-uplink", "relative_to": "mask", "regions": [{"file": "grid.csv"}]}
    theirs, private = jaxint.load(keys), jaxint.replace(jaxint.load("own.toml"), changes)
    assert theirs.regions[0].point_count() == 9
    assert theirs.regions[0].weight.max() == pytest.approx(50**2 / (np.pi * 70**2), rel=0.002)
    levels_db = np.array([-20.0, -10, -5, 0, 4])
    expected = private.compare().gridded.exceedance(levels_db)
    np.testing.assert_allclose(jaxint.exceedance(theirs, levels_db), expected, rtol=0.02)


def test_only_a_grid_can_be_disclosed(tmp_path, capsys):
    (tmp_path / "own.toml").write_text(example_text("vsat-uplink"))
    assert main(["disclose", str(tmp_path / "own.toml"), "--out", str(tmp_path / "grid.csv")]) == 2
    assert "has no grid to disclose" in capsys.readouterr().err


def test_a_disclosure_never_overwrites_the_sites_it_came_from(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("own.toml").write_text(example_text("location-grid"))
    Path("sites.csv").write_text("lat,lon\n39,-77\n")
    setting = '--set=regions=[{file = "sites.csv"}]'
    assert main(["disclose", "own.toml", setting, "--out", "sites.csv"]) == 2
    assert Path("sites.csv").read_text() == "lat,lon\n39,-77\n"


def private_network(changes=None):
    """Twelve named sites on the flank of a spot beam, in two beams, on a 100 km grid."""
    places = sites(12, 4, (-16, -13), (-52, -49)) | {"names": [f"Secret {n}" for n in range(12)]}
    places |= {"class_shares": np.random.default_rng(0).random((12, 2)), "name": "Secret"}
    keys = {"grid.spacing_km": 100.0, "victim.antenna": s672(0.4, 46.0), "victim.name": "Secret"}
    keys |= {"terminals.0.name": "small", "backoff_db": 0.5, "relative_to": "noise"}
    return gridded(keys | (changes or {}), regions=[places], title="Secret", notes="Secret")


def received(keys, path, **own):
    jaxint.disclose(jaxint.load(keys), path)
    return tomllib.loads(path.read_text("utf-8")) | {"victim": keys["victim"]} | own


def test_the_file_has_nothing_private_and_survives_another_order_of_classes(tmp_path):
    keys = private_network({"regions.0.beam": ["a", "b"] * 6, "regions.0.backoff_db": -1.0})
    keys["beams"] = [{"name": "a", "lat_deg": -14.321, "lon_deg": -50.0, "transmitters": 2}]
    theirs = received(keys, tmp_path / "out.toml")
    text = (tmp_path / "out.toml").read_text("utf-8")
    secrets = ["Secret", "14.321", *(f"{deg:.4f}"[:-1] for deg in keys["regions"][0]["lon_deg"])]
    assert [secret for secret in secrets if secret in text] == []
    first, turned = map(jaxint.load, (theirs, theirs | {"terminals": theirs["terminals"][::-1]}))
    assert [one.name for one in turned.terminals] == ["class 1", "small"]
    np.testing.assert_array_equal(
        *(first.regions[0].class_shares, turned.regions[0].class_shares[:, ::-1])
    )
    assert (first.backoff_db, first.regions[0].cell.spacing_km) == (-0.5, 100)
    assert [(beam.name, beam.transmitters) for beam in first.beams] == [("a", 2), ("b", 1)]
    # The lines that the file suggests are all that it lacks.
    suggested = "".join(re.findall(r"^# ((?:\[|\w+ = ).*\n)", text, re.M))
    assert jaxint.load(tomllib.loads(text + suggested)).limits
    with pytest.raises(jaxint.InputError, match='class_names: "small" must be the name of one'):
        jaxint.load(changed(theirs, {"terminals.0.name": "tiny"}))
    with pytest.warns(jaxint.InputWarning, match="cannot hold the beams"):
        jaxint.disclose(jaxint.load(keys), tmp_path / "out.csv")


@pytest.mark.thorough
def test_the_receivers_bound_has_every_site_at_the_worst_place_in_its_cell(tmp_path):
    keys = private_network({"victim.beam_lat_deg": -13.4, "victim.beam_lon_deg": -52.1})
    true_db = reference_beams.level_exceeded_db(keys, 10, 25)[0]
    theirs = received(keys, tmp_path / "out.toml", limits=[{"level_db": true_db, "percent": 10}])
    result = jaxint.evaluate(jaxint.load(theirs))
    (verdict,) = result.verdicts
    assert verdict.verdict == "unresolved"
    assert (
        f"{verdict.margin_low_db:+.2f} dB with every site at the worst place" in result.conclusion()
    )

    region, plane = theirs["regions"][0], reference.plane_at(-12.0, -47.0)
    offsets_km = np.reshape(np.meshgrid(*[np.linspace(-50, 50, 41)] * 2), (2, 1, -1))
    centres_km = np.array(plane(region["lon_deg"], region["lat_deg"]))[:, :, None]
    lon_deg, lat_deg = plane(*(centres_km + offsets_km), inverse=True)
    everywhere = theirs | {"regions": [{"lat_deg": lat_deg.ravel(), "lon_deg": lon_deg.ravel()}]}
    powers = reference_beams.well_pointed_powers(everywhere)[0].reshape(lat_deg.shape)
    for margin_db, pick in (
        (verdict.margin_low_db, np.argmax),
        (verdict.margin_high_db, np.argmin),
    ):
        at = np.arange(len(powers)), pick(powers, axis=1)
        moved = theirs | {"regions": [region | {"lat_deg": lat_deg[at], "lon_deg": lon_deg[at]}]}
        expected_db = true_db - reference_beams.level_exceeded_db(moved, 10, 25)[0]
        # The bound also takes the separation at its own extreme.
        assert 0 <= abs(margin_db) - abs(expected_db) + 0.002 < 0.04
