"""What commit 2fd028e stored still opens, and what ran on it still runs.

Every other file in this folder was written by, or for, that commit. None may be written again.
`saved` is from `jaxint.save`. The result and the sweep are of its rain-cir.toml; the unfinished
sweep was interrupted after its first chunk. surface.txt is what ../surface.py printed.
"""

import json
import pkgutil
import runpy
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import jaxint
from jaxint.plugins import Fault, Record, number
from tests.released import surface
from tests.released.comparing import assert_holds

HERE = Path(__file__).parent
FOLDER = "unfinished.nc.chunks"
_READERS = {
    ".toml": lambda path: tomllib.loads(path.read_text("utf-8")),
    ".json": lambda path: json.loads(path.read_text("utf-8")),
    ".csv": lambda path: path.read_text("utf-8").splitlines(),
    ".npy": lambda path: np.load(path).tolist(),
}


@pytest.fixture
def finished():
    return xr.load_dataset(HERE / "finished.nc")


@pytest.fixture
def folder(tmp_path):
    return shutil.copytree(HERE / FOLDER, tmp_path / FOLDER)


def read(path):
    return _READERS[path.suffix](path)


def released(kind):
    """The words of each line of surface.txt that starts with `kind`, by its name."""
    lines = (line.partition(":") for line in (HERE / "surface.txt").read_text().splitlines())
    found = {name: words.split() for name, _, words in lines if name.startswith(kind)}
    assert found
    return found


def breaks_a_call(old, new):
    """Whether some call with the old arguments fails, or means another thing, with the new."""
    old_names, new_names = ([word.rstrip("=") for word in (*words, "*")] for words in (old, new))
    by_position = old_names[: old_names.index("*")]
    required = {word for word in new if not word.endswith("=")} - {"*"}
    return (
        new_names[: len(by_position)] != by_position
        or not {*old_names} <= {*new_names}
        or not required <= {*old}
    )


def test_its_names_exist_and_take_the_same_arguments():
    broken = {}
    for name, old in released("jaxint").items():
        try:
            new = surface.arguments_of(pkgutil.resolve_name(name))
        except AttributeError:
            broken[name] = "is gone"
        else:
            if breaks_a_call(old, new):
                broken[name] = f"took {old}, and now takes {new}"
    assert not broken, "\n".join(f"{name} {fault}" for name, fault in broken.items())


def test_its_names_are_still_exported():
    for name in released("jaxint"):
        module, _, member = name.rpartition(".")
        if module in surface.MODULES:
            assert member in surface.names_in(module), name


def test_its_models_have_all_their_keys():
    tables = {(*name.split(), "")[1:3]: keys for name, keys in released("keys").items()}
    now = {model: surface.keys_by_table(model) for model in {model for model, _ in tables}}
    for (model, table), keys in tables.items():
        assert {*keys} <= {*now[model][table]}, (model, table)


def test_its_commands_have_all_their_flags():
    for name, flags in released("command").items():
        assert {*flags} <= {*surface.flags_of(name.split()[1])}, name


def test_its_program_and_plugin_model_give_the_same_results(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    found = runpy.run_path(str(HERE / "program.py"))["found"]
    assert_holds(found, read(HERE / "program-output.json"))


def test_a_record_takes_its_cautions_from_a_plain_mixin():
    class Doubting:
        def _cautions(self):
            yield Fault("gain_db", "it is doubted.")

    class Amplifier(Doubting, Record):
        gain_db: float = number(1.0)

    with pytest.warns(jaxint.InputWarning, match="it is doubted"):
        Amplifier()


@pytest.mark.thorough
def test_its_plugin_pattern_gives_the_same_gains(tmp_path):
    program = [sys.executable, HERE / "pattern_program.py"]
    printed = subprocess.check_output(program, cwd=tmp_path, text=True)
    assert_holds(json.loads(printed), read(HERE / "pattern-output.json"))


@pytest.mark.parametrize("name", sorted(path.stem for path in HERE.glob("saved/*.toml")))
def test_what_it_saved_opens_with_every_value(name, tmp_path):
    jaxint.save(jaxint.load(HERE / f"saved/{name}.toml"), tmp_path / f"{name}.toml")
    for path in HERE.glob(f"saved/{name}.*"):
        assert_holds(read(tmp_path / path.name), read(path))


def test_a_json_result_has_all_that_it_had(command):
    ran = command("run", HERE / "saved/rain-cir.toml", "--precision", 64, "--json")
    assert_holds(json.loads(ran.out), read(HERE / "result.json"))


def test_the_finished_part_of_its_folder_is_a_dataset(folder, finished):
    part = jaxint.open_sweep(folder)
    assert part["finished"].values.tolist() == [[True] * 4, [False] * 4]
    xr.testing.assert_equal(part[list(finished)].isel(row=0), finished.isel(row=0))
    assert {key: part.attrs[key] for key in finished.attrs} == finished.attrs


@pytest.mark.thorough
def test_its_folder_is_finished_as_it_would_have_been(folder, finished):
    with pytest.warns(jaxint.InputWarning, match="4 scenarios were computed by another version"):
        found = jaxint.resume_sweep(folder, chunk_size=4)
    xr.testing.assert_allclose(found[list(finished)], finished, rtol=1e-9)
    assert found["computed_by"].values.tolist() == [[0] * 4, [1] * 4]


def test_the_scenario_in_its_dataset_opens(tmp_path, finished):
    (tmp_path / "stored.toml").write_text(finished.attrs["scenario"])
    (again,) = jaxint.save(jaxint.load(tmp_path / "stored.toml"), tmp_path / "again.toml")
    assert_holds(read(again), read(HERE / "saved/rain-cir.toml"))
