from pathlib import Path

import numpy as np
import pytest

import jaxint
from jaxint.cli import main
from jaxint.files.examples import example_text
from reference import location_grid as reference
from tests.networks import distribution_a, gridded, sites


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
