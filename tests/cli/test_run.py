import json
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from matplotlib.image import imread

from jaxint.files.examples import example_text
from reference.vsat_uplink import exceedance_percent
from tests.networks import network

SITES = {"lat_deg": [-10.0, -15.5, -3.0], "lon_deg": [-55.0, -47.0, -40.0], "weight": [1, 2, 4]}


@pytest.fixture
def scenario(tmp_path):
    head, limits = re.split(r"\[\[regions]].*?\n\n", example_text("vsat-uplink-paper"), flags=re.S)
    rows = [",".join(map(str, row)) for row in (SITES, *zip(*SITES.values(), strict=True))]
    (tmp_path / "sites.csv").write_text("\n".join(rows))
    more = '[[regions]]\nfile = "sites.csv"\n[report]\nlevels_db = [-3, 0, 3]\n'
    (tmp_path / "network.toml").write_text(head + more + limits)
    return "network.toml"


@pytest.mark.xdist_group("cli test_optimise")
def test_the_shared_scenario_gives_its_expected_results(command, shared):
    found = json.loads(command("run", shared("scenarios/vsat-uplink.toml"), "--json").out)
    expected = json.loads(shared("scenarios/expected.json").read_text())["vsat-uplink.toml"]
    assert found["levels_db"] == expected["levels_db"]
    assert found["exceedance_percent"] == pytest.approx(expected["exceedance_percent"], rel=0.005)
    assert found["limits"][1]["margin_db"] == pytest.approx(-1.890, abs=0.005)


def test_json_holds_the_curve_and_a_verdict_for_each_limit(command, scenario):
    ran = command("run", scenario, "--json", "--set", "terminals.*.backoff_db=.5")
    found, keys = json.loads(ran.out), network(regions=[SITES], backoff_db=0.5)
    assert (ran.status, ran.err, found["format"], found["model"]) == (0, "", 1, "vsat-uplink")
    expected = exceedance_percent(keys, [-3, 0, 3])
    assert found["exceedance_percent"] == pytest.approx(expected, rel=0.005)
    for limit in found["limits"]:
        reached = exceedance_percent(keys, [limit["level_db"] - limit["margin_db"]])
        assert reached == pytest.approx(limit["percent"], rel=0.005)
        assert limit["met"] == (limit["exceedance_percent"] <= limit["percent"])


@pytest.mark.parametrize(
    ("backoff_db", "status", "words"), [(-5, 1, "Limits missed: 2 of 2"), (5, 0, "Every limit is")]
)
def test_only_strict_turns_a_missed_limit_into_a_status(
    command, scenario, backoff_db, status, words
):
    arguments = ("run", scenario, "--set", f"backoff_db={backoff_db}")
    assert command(*arguments).status == 0
    ran = command(*arguments, "--strict")
    assert ran.status == status
    assert words in ran.out


def test_a_warning_goes_to_standard_error_and_into_the_json(command, scenario):
    with Path("sites.csv").open("a") as file:
        file.write("\nSource: a survey")
    ran = command("run", scenario, "--json")
    assert "sites.csv, row 5" in ran.err
    assert "Source: a survey" in json.loads(ran.out)["warnings"][0]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["--set", "frequency_gz=14"], 'frequency_gz: unknown key. Did you mean "frequency_ghz"'),
        (["--set", "regions.0.file=absent.csv"], "regions.0.file: no such file"),
        (["--set", "victim.beam_lat_deg=123"], "victim.beam_lat_deg: 123 is outside -90..90"),
        (["--set", "terminals.1.antenna.diameter_m=-1"], "terminals.1.antenna.diameter_m: -1"),
        (["--set", "backoff_db=nan"], "backoff_db: nan is not a finite number"),
        (["--set", "terminals=[]"], "terminals: the list is empty"),
        (["--set", "satellite.longitude_deg=-125"], "sites.csv, row 4: the site at -3, -40 cannot"),
        (["--set", "backoff_db"], "expected KEY=VALUE"),
        (["--plot", "curve.docx"], "curve.docx: not the name of a picture"),
        (["--precision", "16"], "precision"),
    ],
)
def test_bad_input_exits_with_2_and_names_the_place(command, scenario, arguments, words):
    ran = command("run", scenario, *arguments)
    assert (ran.status, ran.out) == (2, "")
    assert words in ran.err


@pytest.mark.usefixtures("usual_compiler")
def test_the_installed_command_runs_in_float32(scenario, tmp_path):
    arguments = [Path(sys.executable).with_name("jaxint"), "run", scenario, "--json"]
    out = subprocess.check_output([*arguments, "--precision", "32"], cwd=tmp_path)
    found = json.loads(out)["exceedance_percent"]
    assert found == np.float32(found).tolist()
    assert found == pytest.approx(
        exceedance_percent(network(regions=[SITES]), [-3, 0, 3]), rel=0.01
    )


@pytest.mark.thorough
def test_plot_writes_a_picture_and_nothing_else(command, scenario):
    assert command("run", scenario, "--plot", "new/curve.png").status == 0
    assert [path.name for path in Path("new").iterdir()] == ["curve.png"]
    assert imread("new/curve.png").std() > 0.05
