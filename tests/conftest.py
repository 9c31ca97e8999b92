import gc
import os
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

import jax
import jax.extend.backend
import pytest
from hypothesis import settings

from jaxint.cli import main

jax.config.update("jax_enable_x64", True)
# The suite is nearly all tracing and compiling, which a disk cache and eager collection slow down.
jax.config.update("jax_enable_compilation_cache", False)
gc.set_threshold(200_000, 50, 1000)
settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=25, database=None)
settings.load_profile("seeded")

_QUICK_COMPILER = {
    "XLA_FLAGS": "--xla_cpu_use_fusion_emitters=false --xla_cpu_parallel_codegen_split_count=1",
    "JAX_DISABLE_MOST_OPTIMIZATIONS": "1",
}
_MOST_PROGRAMS = 800
_SHARED = Path(__file__).resolve().parents[2] / "shared"


def pytest_addoption(parser):
    parser.addoption("--full-compiler", action="store_true", help="compile as for a user")


def pytest_configure(config):
    """XLA's older code generator compiles twice as fast, here and in subprocesses."""
    if config.getoption("--full-compiler"):
        return
    jax.config.update("jax_disable_most_optimizations", True)
    # XLA aborts on a flag that it does not know, so the flags are tried elsewhere first.
    trial = [sys.executable, "-c", "import jax; jax.numpy.ones(2) + 1"]
    ran = subprocess.run(trial, env=os.environ | _QUICK_COMPILER, capture_output=True, check=False)
    if ran.returncode == 0:
        os.environ.update(_QUICK_COMPILER)
        # Starts XLA, which reads the flags once.
        jax.numpy.ones(2) + 1


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """A file's tests share compiled programs, so they go to one worker."""
    for item in items:
        if not item.get_closest_marker("xdist_group"):
            item.add_marker(pytest.mark.xdist_group(f"{item.path.parent.name} {item.path.stem}"))


@pytest.fixture(scope="session")
def shared():
    """Finds outside data, which is read in place and is no part of the repository."""

    def find(name):
        if not (_SHARED / name).exists():
            pytest.skip(f"outside data is absent: ../shared/{name}")
        return _SHARED / name

    return find


@pytest.fixture(scope="session", autouse=True)
def _own_cache(tmp_path_factory):
    """Commands keep their compilation cache out of the user's folder."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("XDG_CACHE_HOME", str(tmp_path_factory.mktemp("cache")))
        yield


@pytest.fixture(scope="module", autouse=True)
def _bounded_memory():
    """JAX keeps every program that it has compiled, each in memory maps of its own."""
    yield
    if len(jax.extend.backend.get_backend().live_executables()) > _MOST_PROGRAMS:
        jax.clear_caches()
        gc.collect()


@pytest.fixture
def optimised():
    """For a test that spends more time running its programs than compiling them."""
    before = jax.config.values["jax_disable_most_optimizations"]
    jax.config.update("jax_disable_most_optimizations", False)
    yield
    jax.config.update("jax_disable_most_optimizations", before)


@pytest.fixture
def usual_compiler(monkeypatch):
    """Subprocesses compile as they do for a user."""
    for name in _QUICK_COMPILER:
        monkeypatch.delenv(name, raising=False)


class Ran(NamedTuple):
    status: int
    out: str
    err: str


@pytest.fixture
def command(capsys, tmp_path, monkeypatch):
    """Runs `jaxint` in this process, in an empty folder."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        status = main([str(argument) for argument in arguments])
        return Ran(status, *capsys.readouterr())

    return run
