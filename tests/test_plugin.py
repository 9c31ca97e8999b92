"""The example plugin, found as an installed package is, through every command."""

import json
import os
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import numpy as np
import pytest
import xarray
from scipy import constants, optimize

from jaxint.radio import f1245_dbi

ROOT = Path(__file__).resolve().parents[1]
PLUGIN = ROOT / "examples/plugin"
_COMMANDS = """
import contextlib, io, json, sys
from jaxint.cli import main
for arguments in json.loads(sys.argv[1]):
    out, err = io.StringIO(), io.StringIO()
    with contextlib.redirect_stdout(out), contextlib.redirect_stderr(err):
        status = main(arguments)
    print(json.dumps([status, out.getvalue(), err.getvalue()]))
"""


def install(site, name, entry_points):
    folder = site / f"{name}-0.1.0.dist-info"
    folder.mkdir(parents=True)
    (folder / "METADATA").write_text(f"Metadata-Version: 2.1\nName: {name}\nVersion: 0.1.0\n")
    lines = [
        line
        for group, entries in entry_points.items()
        for line in (f"[{group}]", *(f"{key} = {value}" for key, value in entries.items()))
    ]
    (folder / "entry_points.txt").write_text("\n".join(lines))


@pytest.fixture
def site(tmp_path):
    project = tomllib.loads((PLUGIN / "pyproject.toml").read_text())["project"]
    install(tmp_path / "site", "jaxint_troposcatter", project["entry-points"])
    shutil.copytree(PLUGIN / "jaxint_troposcatter", tmp_path / "site/jaxint_troposcatter")
    shutil.copy(PLUGIN / "scenario.toml", tmp_path)
    return tmp_path / "site"


def python(site, *arguments):
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(map(str, (site, ROOT)))}
    ran = subprocess.run(
        [sys.executable, "-B", *map(str, arguments)],
        cwd=site.parent,
        env=environment,
        capture_output=True,
        text=True,
    )
    assert ran.returncode == 0, ran.stdout + ran.stderr
    return ran.stdout


def commands(site, *lines):
    printed = python(site, "-c", _COMMANDS, json.dumps([line.split() for line in lines]))
    return [json.loads(line) for line in printed.splitlines()]


def margins_db(distance_km=120.0, off_axis_deg=5.0):
    """Equation 45 of ITU-R P.452-16 as it is printed, with the values of scenario.toml."""
    percent, limits_db = np.array([20, 0.01]), np.array([-10, 0])
    gains_dbi = float(f1245_dbi(0.5, 2.4, 6.0)) + 24 - min(3 * (off_axis_deg / 5) ** 2, 30)
    angle_mrad = 1000 * (distance_km / (6371 * 157 / 112) + np.radians(0.2))
    loss_db = 190 + 25 * np.log10(6) - 2.5 * np.log10(3) ** 2 + 20 * np.log10(distance_km)
    loss_db += 0.573 * angle_mrad - 0.15 * 325 + 0.051 * np.exp(0.055 * gains_dbi)
    loss_db -= 10.1 * (-np.log10(percent / 50)) ** 0.7
    return limits_db - (-68 + gains_dbi - loss_db - 10 * np.log10(constants.k * 150))


@pytest.mark.thorough
def test_every_command_takes_the_plugins_model_and_pattern(site):
    ran = commands(
        site,
        "run scenario.toml --json --report study.html",
        "optimise scenario.toml --minimise distance_km --json",
        "sweep scenario.toml --vary receiver.off_axis_deg=2,15.8,40 --out sweep.nc",
        "keys troposcatter --json",
        "example troposcatter",
    )
    assert [status for status, *_ in ran] == [0] * 5, ran
    result, optimum, _, keys, example = (out for _, out, _ in ran)

    found_db = [limit["margin_db"] for limit in json.loads(result)["limits"]]
    np.testing.assert_allclose(found_db, margins_db(), atol=1e-3)
    page = (site.parent / "study.html").read_text(encoding="utf-8")
    for text in ("P.452-16", "level floor", "Scatter angle, mrad", "margins against the distance"):
        assert text in page
    assert "One terminal transmits" not in page

    least_km = optimize.brentq(lambda km: margins_db(km).min(), 20, 1000)
    assert json.loads(optimum)["optimum"]["distance_km"] == pytest.approx(least_km, rel=1e-3)

    swept_db = xarray.load_dataset(site.parent / "sweep.nc", engine="h5netcdf")["margin_db"]
    np.testing.assert_allclose(swept_db, [margins_db(120, a) for a in (2, 15.8, 40)], atol=2e-3)
    units = {row["key"]: row["unit"] for row in json.loads(keys)}
    assert units["receiver.horizon_deg"] == "°"
    assert 'model = "troposcatter"' in example


@pytest.mark.thorough
def test_a_change_to_a_plugins_source_is_not_hidden_by_kept_programs(site, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(site.parent / "cache"))

    def loss_db():
        printed = python(site, "-m", "jaxint", "run", "scenario.toml", "--json")
        return json.loads(printed)["figures"]["median_loss_db"]

    before_db, source = loss_db(), site / "jaxint_troposcatter/scenario.py"
    assert any((site.parent / "cache").rglob("*.program"))
    source.write_text(source.read_text("utf-8").replace("return 190 +", "return 197 +"), "utf-8")
    assert loss_db() == pytest.approx(before_db + 7)


def test_a_broken_plugin_is_named_and_harms_no_other_model(site):
    entries = {
        "absent": "no_such_package:Description",
        "plain": "json:JSONDecoder",
        "misnamed": "jaxint_troposcatter.description:TroposcatterDescription",
    }
    install(site, "broken", {"jaxint.models": entries})
    *refused, listed = commands(
        site, *(f"run scenario.toml --set model={name}" for name in entries), "example"
    )
    causes = ("cannot be imported", "no subclass of Description", 'its model is "troposcatter"')
    for (status, _, err), cause in zip(refused, causes, strict=True):
        assert status == 2
        assert cause in err
    status, out, err = listed
    assert status == 0
    assert "vsat-uplink" in out
    assert "troposcatter" in out
    assert "no_such_package" in err


@pytest.mark.thorough
def test_a_built_in_model_takes_the_plugins_pattern(site):
    """S.672's main lobe is the same parabola, and every site of this network lies in it."""
    code = """
import jaxint
from tests.networks import network
for pattern in ("S.672", "parabolic"):
    keys = network(regions=[{"lat_deg": [-20.0, -11.7, -5.0], "lon_deg": [-42.0, -54.9, -45.0]}])
    keys["victim"]["antenna"]["pattern"] = pattern
    print(jaxint.evaluate(jaxint.load(keys)).verdicts[0].margin_db)
"""
    built_in_db, plugin_db = map(float, python(site, "-c", code).split())
    assert plugin_db == pytest.approx(built_in_db, abs=1e-3)


@pytest.mark.thorough
def test_pip_installs_it_and_its_tests_pass(tmp_path):
    site = tmp_path / "site"
    python(site, "-m", "pip", "install", "--no-deps", "--target", site, PLUGIN)
    assert (site / "jaxint_troposcatter/examples/troposcatter.toml").exists()
    assert "2 passed" in python(site, "-m", "pytest", "-p", "no:cacheprovider", PLUGIN / "tests")
