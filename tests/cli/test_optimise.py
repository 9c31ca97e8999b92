import json
import re
import subprocess
import sys
import tomllib
from pathlib import Path

import numpy as np
import pytest
import tomli_w
from matplotlib.image import imread

from jaxint.files.examples import example_text
from reference.vsat_uplink import exceedance_percent
from tests.networks import network

SITES = {"lat_deg": [-10.0, -15.5, -3.0], "lon_deg": [-55.0, -47.0, -40.0]}


@pytest.fixture
def scenario(tmp_path):
    (tmp_path / "sites.csv").write_text("lat,lon\n-10,-55\n-15.5,-47\n-3,-40\n")
    keys = network(regions=[{"file": "sites.csv"}], resolution={"bins": 0})
    (tmp_path / "east.toml").write_text(tomli_w.dumps(keys))
    keys["victim"]["longitude_deg"] = -67.5
    (tmp_path / "west.toml").write_text(tomli_w.dumps(keys))
    return "east.toml"


@pytest.mark.thorough
def test_the_shared_network_reaches_its_known_optima(command, shared):
    scenario = shared("scenarios/vsat-uplink.toml")
    found = json.loads(command("optimize", scenario, "--minimize", "backoff_db", "--json").out)
    assert found["optimum"]["backoff_db"] == pytest.approx(1.890, abs=0.002)
    assert [limit["binds"] for limit in found["limits"]] == [False, True]
    assert [limit["multiplier"] for limit in found["limits"]] == [0, -1]
    assert found["start"] == {"backoff_db": 0}

    ask = ("--minimise", "sites.backoff_db", "--out", "best/own.toml", "--plot", "best.png")
    found = json.loads(command("optimise", scenario, *ask, "--json").out)
    assert np.mean(found["optimum"]["sites.backoff_db"]) == pytest.approx(1.470, abs=0.002)
    assert found["converged"]
    assert imread("best.png").std() > 0.05
    written = np.loadtxt("best/own-site-backoffs.csv", delimiter=",", skiprows=1)
    assert written[:, 2].tolist() == found["optimum"]["sites.backoff_db"]
    assert command("run", "best/own.toml", "--strict").status == 0

    # Without pointing error the curve is all steps, and still each site gets its own back-off.
    ask = ("--minimise", "sites.backoff_db", "--set", "terminals.*.pointing_sigma_deg=0", "--json")
    found = json.loads(command("optimise", scenario, *ask).out)
    assert all(limit["met"] for limit in found["limits"])
    assert found["objective"] < 0.5 * max(found["optimum"]["sites.backoff_db"])


@pytest.mark.thorough
def test_adam_comes_near_the_shared_networks_optimum(command, shared):
    ask = ("--minimise", "sites.backoff_db", "--optimiser", "adam", "--json")
    found = json.loads(command("optimise", shared("scenarios/vsat-uplink.toml"), *ask).out)
    assert 1.468 < found["objective"] <= 1.50
    assert found["converged"]
    assert all(limit["met"] for limit in found["limits"])


@pytest.mark.thorough
def test_optax_is_imported_only_when_it_is_asked_for():
    code = (
        "import sys, jaxint.cli.solving, jaxint; jaxint.penalty; sys.exit('optax' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


@pytest.mark.thorough
def test_the_widest_grid_for_each_e_red_is_one_batch(command):
    Path("own.toml").write_text(example_text("location-grid"))
    ask = ("--maximise", "grid.spacing_km", "--vary", "backoff_db=-0.2:0.4:4", "--plot", "own.png")
    ran = command("optimise", "own.toml", *ask, "--json")
    found = json.loads(ran.out)
    assert (ran.status, found["feasible"]) == (0, [False, False, True, True])
    none, _, narrow_km, wide_km = found["optimum"]["grid.spacing_km"]
    assert (none, narrow_km) == (None, pytest.approx(23.9, rel=0.05))
    assert wide_km > 1.5 * narrow_km
    assert imread("own.png").std() > 0.02


def test_both_neighbours_are_protected_and_each_gets_its_file(command, scenario):
    outs = ("--out", "new/east.toml", "--out", "new/west.toml")
    ran = command("optimise", scenario, "west.toml", "--minimise", "backoff_db", *outs)
    assert "Binding: west.toml: limits." in ran.out
    assert "Converged" in ran.out
    assert re.search(
        r"Key +Unit +Start +Optimum +Change.*backoff_db +dB +0 +(\S{4}).* \+\1", ran.out, re.S
    )
    assert re.search(r"The least back-off is (\S{3})\S* dB, .* a limit was missed by \1", ran.out)
    assert "would lower the back-off by 1 dB (its Lagrange multiplier)" in ran.out
    keys = tomllib.loads(Path("new/west.toml").read_text())
    assert keys["regions"] == [{"file": "../sites.csv"}]
    used = exceedance_percent(keys | {"regions": [SITES]}, [-2, 2]) / [20, 0.1]
    assert used.max() == pytest.approx(1, abs=0.005)
    assert command("run", "new/east.toml", "--strict").status == 0


def test_an_infeasible_problem_exits_with_1_and_names_the_limit(command, scenario):
    ask = ("--minimise", "backoff_db", "--bounds", "backoff_db=:1", "--set", "limits.0.level_db=9")
    ran = command("optimise", scenario, *ask, "--out", "best.toml")
    assert (ran.status, ran.out, Path("best.toml").exists()) == (1, "", False)
    assert "limits.1 (2 dB, 0.1 %) is missed by" in ran.err
    assert "limits.0" not in ran.err


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ([], "either --minimise KEY or --maximise KEY"),
        (["--minimise", "backof_db"], 'Did you mean "backoff_db"'),
        (["--minimise", "backoff_db", "--optimiser", "newton"], "adam"),
        (["--minimise", "resolution.bins"], "not a continuous number"),
        (["--minimise", "backoff_db", "--bounds", "backoff_db=3"], "KEY=LEAST:MOST"),
        (["--minimise", "backoff_db", "--vary", "frequency_ghz=1:2:0"], "COUNT must be"),
        (["--minimise", "backoff_db", "--vary", "frequency_ghz=14,-1"], "-1 is not allowed"),
        (["--minimise", "backoff_db", "--vary", "backoff_db=1,2"], "both varied and optimised"),
        (["--minimise", "backoff_db", "--out", "east.toml"], "the scenario is read from it"),
        (["--minimise", "backoff_db", "--out", "best.csv"], "a .toml file"),
        (["west.toml", "--minimise", "backoff_db", "--out", "a.toml"], "one for each file"),
    ],
)
def test_a_bad_ask_exits_with_2(command, scenario, arguments, words):
    ran = command("optimise", scenario, *arguments)
    assert (ran.status, ran.out) == (2, "")
    assert words in ran.err


def test_site_backoffs_from_a_file_must_be_for_the_same_sites(command, scenario):
    Path("own.csv").write_text("lat,lon,backoff_db\n-10,-55,1\n-3,-40,2\n-15.5,-47,3\n")
    ran = command("run", scenario, "--set", "sites.file=own.csv")
    assert ran.status == 2
    assert "own.csv, row 3: the site in this position has lat_deg -15.5" in ran.err


@pytest.mark.thorough
def test_sensitivities_predict_the_margins(command, scenario):
    def run(*arguments):
        return json.loads(command("run", scenario, "--json", *arguments).out)

    slopes = run("--sensitivities")["sensitivities"]
    assert slopes["backoff_db"] + slopes["sites.backoff_db.*"] == pytest.approx([1, 1, 1, 1])
    wide, narrow = (
        [
            limit["margin_db"]
            for limit in run(f"--set=terminals.1.antenna.diameter_m={size}")["limits"]
        ]
        for size in (1.81, 1.79)
    )
    expected = np.subtract(wide, narrow) / 0.02
    assert slopes["terminals.1.antenna.diameter_m"] == pytest.approx(expected, rel=0.002)
    assert "terminals.1.pointing_sigma_deg" in command("run", scenario, "--sensitivities").out
