"""What cannot be written or served is refused before the work, and a late failure loses nothing."""

import errno
import json
import os
import tomllib
from pathlib import Path

import pytest
import tomli_w

from jaxint.files.examples import example_text
from jaxint.files.text import written_whole
from tests.links import rain

RUN = ("run", "rain.toml")
OPTIMISE = ("optimise", "rain.toml", "--minimise", "separation_km")
SWEEP = ("sweep", "rain.toml", "--vary", "separation_km=5,10")


@pytest.fixture(autouse=True)
def _scenario_file(command):
    Path("rain.toml").write_text(example_text("rain-cir-italy"))


@pytest.fixture
def no_work(monkeypatch):
    def fail(*_, **__):
        raise AssertionError("the work has begun.")

    for name in (
        "jaxint.evaluate",
        "jaxint.cli.solving.optimise",
        "jaxint.cli.solving.trade_off",
        "jaxint.api.sweeps.Sweep.run",
        "jaxint.studies.worst_place.worst_place",
        "jaxint.bench.measuring.in_fresh_process",
    ):
        monkeypatch.setattr(name, fail)


@pytest.mark.usefixtures("no_work")
@pytest.mark.parametrize(
    "arguments",
    [
        *((*RUN, *pair.split()) for pair in ("--plot a.png", "--report a.html", "--sites a.csv")),
        (*RUN, "--series", "a.csv"),
        *((*OPTIMISE, *pair.split()) for pair in ("--out a.toml", "--plot a.png", "--sites a.csv")),
        (*OPTIMISE, "--vary", "frequency_ghz=28,29", "--report", "a.html"),
        *((*SWEEP, *pair.split()) for pair in ("--out a.nc", "--plot a.png", "--report a.html")),
        *((*SWEEP, option, "a.csv") for option in ("--curves", "--margins")),
        ("worst-place", "rain.toml", "--plot", "a.png"),
        ("disclose", "rain.toml", "--out", "a.csv"),
        *(("bench", *pair.split()) for pair in ("--out a.json", "--plot a.png")),
    ],
    ids=lambda arguments: f"{arguments[0]} {arguments[-2]}",
)
def test_an_output_that_cannot_be_written_is_refused_first(command, arguments):
    path = Path("rain.toml", arguments[-1])
    ran = command(*arguments[:-1], path)
    assert (ran.status, ran.out) == (2, "")
    assert ran.err.startswith(f"{path}: cannot be written")


@pytest.mark.usefixtures("no_work")
@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ((*RUN, "--sites", "a.csv"), "has no sites"),
        ((*OPTIMISE, "--sites", "a.csv"), "has no sites"),
        ((*RUN, "--series", "a.csv"), "only a run through the orbits"),
        ((*RUN, "--series", "a.txt"), "--series a.txt: expected the name of a .csv file."),
        ((*RUN, "--series", "a.csv", "--sites", "a.csv"), "two options name this file"),
        ((*RUN, "--set", "limits=[]", "--sensitivities"), "no margin to be sensitive"),
        ((*OPTIMISE, "--out", "kept.toml"), "kept-site-backoffs.csv: cannot be written"),
    ],
)
def test_what_cannot_be_served_is_refused_first(command, arguments, words):
    Path("kept-site-backoffs.csv").touch(0o444)
    ran = command(*arguments)
    assert (ran.status, words in ran.err) == (2, True)


@pytest.mark.usefixtures("no_work")
def test_a_map_of_entries_without_places_is_refused_first(command):
    keys = tomllib.loads(example_text("fixed-link"))
    hops = {key: value for key, value in keys["link"].items() if key != "lon_deg"}
    keys = {"model": "fixed-link", "frequency_ghz": 2.18, "link": hops | {"length_km": [10, 20]}}
    keys["interference"] = {"levels_dbw": [-150.0], "probability": [1.0]}
    Path("hops.toml").write_text(tomli_w.dumps(keys))
    ran = command("run", "hops.toml", "--sites", "a.geojson")
    assert ran.err == "a.geojson: these entries have no places. Use .csv or .xlsx.\n"


@pytest.fixture
def full_disk_for(monkeypatch):
    """Makes a writer fail as it would on a disk that has filled up since the check."""

    def fail(*arguments, **_):
        with written_whole(next(one for one in arguments if isinstance(one, Path))):
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    return lambda name: monkeypatch.setattr(name, fail)


def test_a_run_is_printed_whatever_becomes_of_its_files(command, full_disk_for, monkeypatch):
    monkeypatch.setattr("jaxint.report", lambda _, path, **__: path.write_text("report"))
    full_disk_for("jaxint.plot")
    arguments = (*RUN, "--json", "--strict", "--plot", "a.png", "--report", "a.html")
    ran = command(*arguments)
    assert (ran.status, ran.err) == (2, "a.png: cannot be written: no space left on device.\n")
    assert (json.loads(ran.out)["model"], Path("a.html").exists()) == ("rain-cir", True)

    monkeypatch.setattr("jaxint.plot", lambda *_, **__: 1 / 0)
    crashed = command(*arguments)
    assert (crashed.status, crashed.out) == (3, ran.out)


@pytest.mark.thorough
def test_an_optimum_that_cannot_be_saved_is_printed_in_full(command, full_disk_for):
    full_disk_for("jaxint.cli.solving.write_scenario")
    ran = command(*OPTIMISE, "--out", "best.toml")
    assert (ran.status, ran.err.startswith("best.toml: cannot be written")) == (2, True)
    best = json.loads(command(*OPTIMISE, "--json").out)["optimum"]["separation_km"]
    assert ran.out.endswith(f"\nseparation_km = {best}\n")


@pytest.mark.thorough
def test_a_sweep_keeps_its_chunks_until_every_file_is_written(command, full_disk_for):
    Path("rain.toml").write_text(tomli_w.dumps(rain(report={"levels_db": [1.0]}, limits=[])))
    full_disk_for("jaxint.files.sweeps.saving.save_table")
    ran = command(*SWEEP, "--out", "a.nc", "--curves", "a.csv")
    assert (ran.status, "rain-cir: " in ran.out, "Wrote a.nc" in ran.err) == (2, True, True)
    assert "2 of 2 scenarios are kept in a.nc.chunks" in ran.err
    assert "Resuming: 2 of 2" in command(*SWEEP, "--out", "a.nc").err
    assert not Path("a.nc.chunks").exists()
