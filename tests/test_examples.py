"""Every embedded example runs as a command, as do forms that need the most of JAX."""

import json
from pathlib import Path

import pytest
import tomli_w

from jaxint.files.examples import example_text, example_texts
from tests.networks import RISING_TABLE, network

# On the usual Python, tests/test_wheel.py runs every example too.
pytestmark = [pytest.mark.thorough, pytest.mark.exhaustive, pytest.mark.newest]


@pytest.mark.parametrize("name", example_texts())
def test_an_example_runs(command, name):
    Path("example.toml").write_text(example_text(name), encoding="utf-8")
    ran = command("run", "example.toml", "--json")
    assert (ran.status, name.startswith(json.loads(ran.out)["model"])) == (0, True)


def test_a_measured_dish(command):
    rows = zip(RISING_TABLE["angles_deg"], RISING_TABLE["gains_dbi"], strict=True)
    Path("dish.csv").write_text("angle_deg,gain_dbi\n" + "".join(f"{a},{g}\n" for a, g in rows))
    margins_db = []
    for antenna in ({"file": "dish.csv"}, RISING_TABLE):
        sites = {"lat_deg": [-10.0, -20.0], "lon_deg": [-50.0, -45.0]}
        keys = network({"terminals.*.antenna": antenna}, regions=[sites])
        Path("dish.toml").write_text(tomli_w.dumps(keys))
        limits = json.loads(command("run", "dish.toml", "--json").out)["limits"]
        margins_db.append([limit["margin_db"] for limit in limits])
    assert margins_db[0] == pytest.approx(margins_db[1])


def test_sensitivities_of_the_long_run(command):
    Path("epfd.toml").write_text(example_text("ngso-downlink-epfd"), encoding="utf-8")
    ran = command("run", "epfd.toml", "--set", "long_run.samples=4096", "--sensitivities", "--json")
    assert json.loads(ran.out)["sensitivities"]["constellation.offset_db"] == pytest.approx([-1])


def test_a_sweep_of_the_shared_network(command, shared):
    varied = ["--vary", "backoff_db=0,2", "--vary", "victim.longitude_deg=-62,-61"]
    ran = command("sweep", shared("scenarios/vsat-uplink.toml"), *varied, "--margins", "m.csv")
    assert ran.status == 0
    rows = [line.split(",") for line in Path("m.csv").read_text("utf-8-sig").splitlines()]
    margins_db = [float(row[rows[0].index("margin_db")]) for row in rows[1:]]
    expected = json.loads(command("run", shared("scenarios/vsat-uplink.toml"), "--json").out)
    first_db = [limit["margin_db"] for limit in expected["limits"]]
    assert margins_db[: len(first_db)] == pytest.approx(first_db, abs=1e-6)
    assert margins_db[2 * len(first_db)] == pytest.approx(first_db[0] + 2, abs=1e-6)
