"""What jaxint 0.1.0 (commit fde1e6e) stored still opens, and what ran on it still runs.

Its programs and data in this folder were written by, or for, that commit. None may be rewritten.
The unfinished sweep is program.py's `jaxint sweep`, interrupted after its first chunk; that of
`orbits` was interrupted too. `stored-scenarios` holds `scenarios` as a sweep's attributes gave
them, with regions of 16 points.
"""

import json
import runpy
import shutil
import tomllib
from pathlib import Path

import jax
import numpy as np
import pytest
import xarray as xr

import jaxint
from jaxint.api.stored_sweeps import sweep_of
from jaxint.files.sweeps.folders import ChunkFolder
from tests.released.comparing import assert_holds

HERE = Path(__file__).parent
FOLDER = "unfinished.nc.chunks"


@pytest.fixture
def finished():
    return xr.load_dataset(HERE / "finished.nc")


@pytest.fixture
def folder(command):
    return shutil.copytree(HERE / FOLDER, Path(FOLDER))


def test_its_program_runs_and_gives_the_same_results(tmp_path, monkeypatch, finished):
    monkeypatch.chdir(tmp_path)
    shutil.copy(HERE / "scenarios/rain-cir-italy.toml", tmp_path)
    found = runpy.run_path(str(HERE / "program.py"))["found"]
    assert_holds(found, json.loads((HERE / "program-output.json").read_text()))
    assert_holds(*(json.loads((root / "result.json").read_text()) for root in (tmp_path, HERE)))
    xr.testing.assert_allclose(xr.load_dataset("finished.nc")[list(finished)], finished)


@pytest.mark.filterwarnings("ignore::jaxint.InputWarning")
@pytest.mark.parametrize("path", sorted(HERE.glob("scenarios/*.toml")), ids=lambda path: path.stem)
def test_its_scenarios_open_as_typed_and_as_a_sweep_stored_them(path):
    scenario, keys = jaxint.load(path), tomllib.loads(path.read_text("utf-8"))
    assert (scenario.model, scenario.frequency_ghz) == (keys["model"], keys["frequency_ghz"])
    stored = jaxint.load(HERE / "stored-scenarios" / path.name)
    assert (stored.limit_keys(), stored.level_name()) == (
        scenario.limit_keys(),
        scenario.level_name(),
    )


def test_the_finished_part_of_its_folder_is_a_dataset(folder, finished):
    found = jaxint.open_sweep(folder)
    assert found["finished"].values.tolist() == [[True] * 4, [False] * 4, [False] * 4]
    xr.testing.assert_equal(
        found[list(finished)].isel(separation_km=0), finished.isel(separation_km=0)
    )
    rest = found.isel(separation_km=[1, 2])
    assert (rest["margin_db"].isnull().all(), rest["met"].any()) == (True, False)
    assert {key: found.attrs[key] for key in finished.attrs} == finished.attrs


def test_its_folder_is_finished_with_both_versions_recorded(folder, finished):
    def interrupt(done, total):
        if done == 8:
            raise KeyboardInterrupt

    with pytest.warns(jaxint.InputWarning), pytest.raises(KeyboardInterrupt):
        jaxint.resume_sweep(folder, chunk_size=4, progress=interrupt)
    assert len(list(folder.glob("*/chunk-*"))) == 1
    with (
        pytest.warns(jaxint.InputWarning, match="4 scenarios were computed by another version"),
        jax.enable_x64(False),
    ):
        found = jaxint.resume_sweep(folder, chunk_size=4)
    xr.testing.assert_allclose(found[list(finished)], finished, rtol=1e-9)
    sources = [versions["jaxint_source"] for versions in json.loads(found.attrs["versions"])]
    assert sources == [finished.attrs["jaxint_source"], found.attrs["jaxint_source"]]
    assert sources[0] != sources[1]
    assert found["computed_by"].values.tolist() == [[0] * 4, [1] * 4, [1] * 4]
    xr.testing.assert_equal(jaxint.open_sweep(folder).drop_vars("finished"), found)


def test_the_command_reads_its_folder_and_finishes_it(command, folder, finished):
    ran = command("sweep", folder, "--partial", "--strict", "--out", "part.csv", "--plot", "a.svg")
    assert (ran.status, ran.out.count("not finished"), "mpossible" in ran.out) == (1, 8, False)
    assert "Not finished" in Path("a.svg").read_text()
    assert "possible,finished" in Path("part.csv").read_text()
    ran = command("sweep", folder, "--chunk-size", 4, "--out", "unfinished.nc")
    assert (ran.status, "Resuming: 4 of 12" in ran.err, folder.exists()) == (0, True, False)
    found = xr.load_dataset("unfinished.nc")
    xr.testing.assert_allclose(found[list(finished)], finished)
    assert len(json.loads(found.attrs["versions"])) == 2


def test_a_folder_with_no_chunk_opens_and_an_edited_one_mixes_nothing(folder):
    (path,) = folder.glob("*/sweep.json")
    path.write_text(path.read_text().replace("frequency_ghz = 30.0", "frequency_ghz = 31.0"))
    with pytest.warns(jaxint.InputWarning, match="of another sweep"):
        found = jaxint.open_sweep(folder)
    assert (found["margin_db"].shape, found["finished"].any()) == ((3, 4, 2), False)


@pytest.mark.parametrize(
    ("name", "content", "words"),
    [
        ("sweep.json", "{", "is damaged"),
        ("sweep.json", "[]", "is damaged"),
        ("sweep.json", '{"format": 2}', "format 2 is not known"),
        ("values.npz", "", "is damaged"),
        ("../other/sweep.json", "{}", "holds 2 sweeps"),
    ],
)
def test_a_damaged_folder_is_named(command, folder, name, content, words):
    path = (next(folder.iterdir()) / name).resolve()
    path.parent.mkdir(exist_ok=True)
    path.write_text(content)
    ran = command("sweep", folder)
    assert (ran.status, words in ran.err, FOLDER in ran.err) == (2, True, True)


@pytest.mark.thorough
@pytest.mark.filterwarnings("ignore::jaxint.InputWarning")
def test_real_satellites_are_asked_for_once_and_then_stored(command):
    folder = shutil.copytree(HERE / "orbits", Path("orbits")) / "orbits.nc.chunks"
    assert jaxint.open_sweep(folder)["finished"].values.tolist() == [True, False]
    ran = command("sweep", folder)
    assert (ran.status, "--scenario FILE" in ran.err) == (2, True)
    assert command("sweep", folder, "--scenario", "orbits/orbits.toml").status == 0
    # The second scenario has 10 dB more power, and the same orbits.
    assert np.diff(jaxint.open_sweep(folder)["highest_level_db"]) == pytest.approx(10, abs=0.1)
    assert sweep_of(ChunkFolder.found_in(folder), None, None).plan.size() == 2
