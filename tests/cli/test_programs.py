"""Programs that are kept between runs change no number, and ordinary edits need no new one."""

import json
import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import jax
import numpy as np
import pytest

import jaxint
from jaxint.backend import cache, compiler, machine, programs
from jaxint.files.examples import example_text
from jaxint.numerics.decibels import from_db
from jaxint.studies.evaluating import evaluate
from tests.links import downlink, rain
from tests.networks import network, sites


@pytest.mark.thorough
@pytest.mark.usefixtures("usual_compiler")
def test_a_later_run_compiles_nothing_and_takes_its_own_values(tmp_path):
    (tmp_path / "rain.toml").write_text(example_text("rain-cir-italy"))
    environment = os.environ | {"XDG_CACHE_HOME": str(tmp_path), "JAX_LOG_COMPILES": "1"}

    def run(separation_km):
        command = ["run", "rain.toml", "--json", "--set", f"separation_km={separation_km}"]
        options = {"cwd": tmp_path, "env": environment, "capture_output": True, "text": True}
        ran = subprocess.run([sys.executable, "-m", "jaxint", *command], check=True, **options)
        expected = jaxint.margins(jaxint.load(rain(separation_km=separation_km))).tolist()
        found = [limit["margin_db"] for limit in json.loads(ran.stdout)["limits"]]
        assert found == pytest.approx(expected, abs=1e-8)
        return "Compiling" in ran.stderr

    assert run(5)
    assert not run(20)
    cut, *others = tmp_path.glob(f"jaxint/{cache.processor_name()}/*.program")
    cut.write_bytes(cut.read_bytes()[:1000])
    for path in others:
        content = bytearray(path.read_bytes())
        content[len(content) // 2] ^= 1
        path.write_bytes(content)
    assert run(30)
    assert not run(40)


def with_sites(count, limits, seed):
    limits = [{"level_db": float(level), "percent": 1.0} for level in range(limits)]
    return network({"regions": [sites(count)], "limits": limits, "poisson.seed": seed})


def with_stations(names):
    places = {"station.lat_deg": np.linspace(5, 20, len(names)).tolist(), "station.names": names}
    return downlink(places | {"resolution": {"rings": 16, "spokes": 8}})


@pytest.mark.thorough
@pytest.mark.parametrize(
    ("first", "edited"),
    [
        (with_sites(300, 1, 0), with_sites(293, 3, 2**31 - 1)),
        (with_stations(["Hue", "Vinh", "Hanoi"]), with_stations(["a", "b", "c", "d"])),
    ],
    ids=["sites, limits and seed", "entries and names"],
)
def test_an_edit_needs_no_new_program_and_padding_changes_no_number(first, edited):
    evaluate(jaxint.load(first))
    known = set(programs._programs)
    scenario = jaxint.load(edited)
    result = evaluate(scenario)
    assert {key[0] for key in set(programs._programs) - known} <= {
        "jaxint.studies.concrete._refined"
    }
    expected = jaxint.exceedance(scenario, result.levels_db)
    np.testing.assert_allclose(result.exceedance_percent, expected, rtol=1e-9, atol=1e-20)
    margins_db = [verdict.margin_db for verdict in result.verdicts]
    np.testing.assert_allclose(margins_db, jaxint.margins(scenario), atol=1e-8)


@pytest.mark.parametrize("options", [compiler.LOW_EFFORT, compiler.FULL_EFFORT])
def test_xla_takes_each_option_and_one_that_it_refuses_draws_a_warning(options):
    lowered = jax.jit(lambda x: 2 * x).lower(1.0)
    assert lowered.compile(options)(3.0) == 6
    with pytest.warns(RuntimeWarning, match="xla_no_such_option"):
        assert compiler.compiled_with(lowered, options | {"xla_no_such_option": True})(3.0) == 6


def test_another_processor_has_other_programs(tmp_path, monkeypatch):
    monkeypatch.setattr(machine, "CPU_INFO", tmp_path / "cpuinfo")
    names = []
    for flags, speed in (("avx2", 2100), ("avx2", 3000), ("avx2 avx512f", 2100)):
        (tmp_path / "cpuinfo").write_text(f"cpu MHz\t: {speed}\nflags\t\t: {flags}\n")
        names.append(cache.processor_name())
    assert names[0] == names[1] != names[2]


def test_the_longest_unused_programs_make_room(tmp_path, monkeypatch):
    monkeypatch.setattr(cache, "MOST_BYTES", 250)
    for name, used_s in (("a", 3), ("b", 1), ("c", 2)):
        (tmp_path / name).write_bytes(bytes(100))
        os.utime(tmp_path / name, (used_s, used_s))
    cache.trim(tmp_path)
    assert {path.name for path in tmp_path.iterdir()} == {"a", "c"}


@pytest.fixture
def jax_cache():
    jax.config.update("jax_enable_compilation_cache", True)
    yield
    jax.config.update("jax_enable_compilation_cache", False)


@pytest.mark.usefixtures("jax_cache")
def test_an_entry_of_jaxs_cache_that_was_cut_short_heals(tmp_path):
    def entries():
        with cache.cached_in(tmp_path, {}):
            assert jax.jit(lambda x: 2 * x)(3.0) == 6
        return {path: path.read_bytes() for path in tmp_path.rglob("jit__lambda*-cache")}

    before = dict(jax.config.values)
    ((path, whole),) = entries().items()
    assert entries() == {path: whole}
    path.write_bytes(whole[:100])
    assert len(entries()[path]) == pytest.approx(len(whole), rel=0.1)
    assert jax.config.values == before


@pytest.mark.usefixtures("jax_cache")
def test_programs_are_kept_only_within_the_block_and_not_twice(tmp_path, monkeypatch):
    # One thread, whose end shows that the program has been written.
    monkeypatch.setattr(programs, "_compilers", compilers := ThreadPoolExecutor(1))
    monkeypatch.setattr(programs, "_programs", {})
    with cache.cached_in(tmp_path, {}):
        programs.call_compiled(from_db, np.zeros(2))
    programs.call_compiled(from_db, np.zeros(3))
    compilers.shutdown()
    names = [path.suffix or path.name for path in tmp_path.glob("*/*")]
    assert sorted(names) == [".program", "checked"]

    # The compilers are gone, so this can only come from the disk.
    programs._programs.clear()
    with cache.cached_in(tmp_path, {}):
        assert programs.call_compiled(from_db, np.array([0.0, 10])) == pytest.approx([1, 10])
