import json
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

import jaxint


@pytest.mark.thorough
@pytest.mark.xdist_group("tests test_manual")
def test_demo_leaves_a_scenario_and_its_picture(command):
    ran = command("demo", "--out", "first")
    assert (ran.status, ran.err) == (0, "")
    assert "the worst by 4.54 dB" in ran.out
    assert "The power map clears every neighbour with 1.25 dB on average." in ran.out
    assert "The least back-off that meets every limit is 4.54 dB" in ran.out
    assert Path("first/vsat-uplink.png").read_bytes().startswith(b"\x89PNG")
    assert Path("first/vsat-uplink.toml").read_text() == command("example", "vsat-uplink").out


def test_demo_leaves_an_edited_scenario_alone(command):
    Path("vsat-uplink.toml").write_text("mine")
    ran = command("demo", "--out", ".")
    assert (ran.status, Path("vsat-uplink.toml").read_text()) == (2, "mine")


@pytest.mark.filterwarnings("ignore:orbits.duration_s:jaxint.InputWarning")
def test_every_listed_example_loads(command):
    names = [line.split()[0] for line in command("example").out.splitlines()]
    assert {"vsat-uplink", "vsat-uplink-paper", "vsat-uplink-coast"} <= set(names)
    for name in names:
        assert name.startswith(jaxint.load(tomllib.loads(command("example", name).out)).model)


def test_an_unknown_example_gets_a_suggestion(command):
    ran = command("example", "vsat-uplnk")
    assert ran.status == 2
    assert 'Did you mean "vsat-uplink"?' in ran.err


def test_sites_shows_how_a_list_was_read(command):
    Path("sites.csv").write_text("name;north;east\nRecife;-8,05;-34,9\n")
    arguments = ("sites", "sites.csv", "--lat-column", "north", "--lon-column", "3")
    found = json.loads(command(*arguments, "--json").out)
    assert found == {"lat_deg": [-8.05], "lon_deg": [-34.9], "weight": [1.0]}
    assert "1 site" in command(*arguments).out
    assert command("sites", "sites.csv").status == 2


def test_devices_names_the_backend(command):
    import jax

    assert f"runs on: {jax.default_backend()}" in command("devices").out


def python(code):
    return subprocess.check_output([sys.executable, "-c", code], text=True)


def test_help_and_version_do_not_import_jax():
    calls = "[main(each) for each in (['--help'], ['run', '--help'], ['--version'])]"
    out = python(f"import sys; from jaxint.cli import main; {calls}; print('jax' in sys.modules)")
    assert out.split()[-2:] == [jaxint.__version__, "False"]


@pytest.mark.thorough
def test_importing_the_library_changes_no_jax_setting():
    code = "import jax; before = dict(jax.config.values); from jaxint import *; "
    assert (
        python(code + "print([k for k in before if before[k] != jax.config.values[k]])") == "[]\n"
    )
