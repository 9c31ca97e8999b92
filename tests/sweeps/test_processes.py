"""Real processes that are interrupted, killed or short of disk. Every port is on 127.0.0.1."""

import os
import signal
import socket
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest
import tomli_w
import xarray as xr
from distributed import Client, LocalCluster

import jaxint
from jaxint.studies.sweeps import cluster
from tests.links import rain

pytestmark = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals and limits")
KEYS = rain(report={"levels_db": [1.0, 5.0]}, limits=[])
GRID = {"separation_km": np.arange(1.0, 401), "wanted.power_control_db": np.arange(4.0)}
COMMAND = ["sweep", "rain.toml", "--out", "out.nc", "--vary", "separation_km=1:400:400"]
COMMAND += ["--vary", "wanted.power_control_db=0,1,2,3"]
# Sets a limit on the size of a file, as a stand-in for a full disk, and then runs the command.
SCRIPT = """import resource, signal, sys
from jaxint.cli import main
signal.signal(signal.SIGINT, signal.default_int_handler)
resource.setrlimit(resource.RLIMIT_FSIZE, 2 * (int(sys.argv[1]),))
sys.exit(main(sys.argv[2:]))"""


@pytest.fixture(scope="module")
def expected():
    return jaxint.sweep(jaxint.load(KEYS), GRID)


@pytest.fixture(autouse=True)
def _scenario_file(command):
    Path("rain.toml").write_text(tomli_w.dumps(KEYS))


def started(*more, most_bytes=2**40, **environment):
    arguments = [sys.executable, "-c", SCRIPT, str(most_bytes), *COMMAND, *more]
    output = {"stdout": subprocess.DEVNULL, "stderr": subprocess.PIPE, "text": True}
    return subprocess.Popen(arguments, env=os.environ | environment, **output)


def chunks():
    return len(list(Path().glob("out.nc.chunks/*/chunk-*.npz")))


def wait_for_chunks(process):
    enough, deadline = chunks() + 3, time.monotonic() + 200
    while chunks() < enough and process.poll() is None and time.monotonic() < deadline:
        time.sleep(0.005)


def ended_by(number, process):
    wait_for_chunks(process)
    process.send_signal(number)
    return process.communicate()[1], process.returncode


@pytest.mark.thorough
def test_it_resumes_after_ctrl_c_a_kill_and_a_full_disk(command, expected):
    error, status = ended_by(signal.SIGINT, started("--chunk-size", "2"))
    assert (status, "The same command resumes" in error, "Traceback" in error) == (130, True, False)
    error, status = ended_by(signal.SIGKILL, started("--chunk-size", "2"))
    assert (status, "Resuming" in error) == (-signal.SIGKILL, True)
    assert 6 <= chunks() < 800

    # There is room for each chunk, but not for the result.
    process = started("--chunk-size", "2", most_bytes=20_000)
    error = process.communicate()[1]
    assert (process.returncode, "Traceback" in error) == (2, False)
    assert "out.nc: cannot be written" in error
    assert sorted(path.name for path in Path().iterdir()) == ["out.nc.chunks", "rain.toml"]

    ran = command(*COMMAND)
    assert "Resuming: 1,600 of 1,600" in ran.err
    xr.testing.assert_allclose(xr.load_dataset("out.nc"), expected, rtol=1e-10)


@pytest.mark.thorough
def test_a_disk_that_fills_between_chunks_loses_none(limit_files_to, expected):
    def fill_the_disk(done, total):
        if done:
            limit_files_to(1000)

    with pytest.raises(jaxint.InputError, match=r"chunk-.*cannot be written"):
        jaxint.sweep(jaxint.load(KEYS), GRID, folder="kept", chunk_size=400, progress=fill_the_disk)
    limit_files_to(None)
    steps = []
    found = jaxint.sweep(
        jaxint.load(KEYS), GRID, folder="kept", progress=lambda n, _: steps.append(n)
    )
    assert steps == [400, 1600]
    xr.testing.assert_allclose(found, expected, rtol=1e-10)


@pytest.fixture
def limit_files_to():
    import resource

    usual = resource.getrlimit(resource.RLIMIT_FSIZE)
    yield lambda most: resource.setrlimit(resource.RLIMIT_FSIZE, (most or usual[0], usual[1]))
    resource.setrlimit(resource.RLIMIT_FSIZE, usual)


@pytest.mark.thorough
def test_virtual_devices_share_each_chunk(expected):
    spy = """from jaxint.backend.programs import Program
import sys
call = Program.for_each
def spied(self, all_arguments):
    outcomes = call(self, all_arguments)
    for outcome in outcomes:
        shards = outcome["exceedance_percent"].addressable_shards
        print("shards", [each.data.size // 2 for each in shards], file=sys.stderr)
    return outcomes
Program.for_each = spied
"""
    arguments = [sys.executable, "-c", spy + SCRIPT, str(2**40), *COMMAND, "--chunk-size", "700"]
    environment = os.environ | {"JAX_NUM_CPU_DEVICES": "3"}
    ran = subprocess.run(arguments, env=environment, capture_output=True, text=True, check=True)
    assert ran.stderr.count("shards [180, 180, 180]") == 3
    xr.testing.assert_allclose(xr.load_dataset("out.nc"), expected, rtol=1e-10)


@pytest.mark.thorough
@pytest.mark.filterwarnings("ignore::ResourceWarning")
def test_a_cluster_needs_no_files_and_outlives_a_worker(command, expected, tmp_path_factory):
    loopback = {"dashboard_address": "127.0.0.1:0", "dashboard": False}
    settings = {"n_workers": 2, "threads_per_worker": 1, "scheduler_kwargs": loopback}
    with Client(host="127.0.0.1", **settings, set_as_default=False) as client:
        client.run(os.chdir, tmp_path_factory.mktemp("elsewhere"))
        victims = list(client.run(os.getpid).values())

        def kill_a_worker(done, total):
            if done >= 200 and len(victims) == 2:
                os.kill(victims.pop(), signal.SIGKILL)

        scenario = jaxint.load(KEYS)
        found = jaxint.sweep(scenario, GRID, client=client, chunk_size=40, progress=kill_a_worker)
        assert len(victims) == 1
        xr.testing.assert_allclose(found, expected, rtol=1e-10)

        assert command(*COMMAND, "--scheduler", client.scheduler.address).status == 0
        xr.testing.assert_allclose(xr.load_dataset("out.nc"), expected, rtol=1e-10)

        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(cluster, "code_versions", lambda: {"jaxint": "9"})
            with pytest.raises(jaxint.InputError, match="Install the same everywhere"):
                jaxint.sweep(scenario, GRID, client=client)


@pytest.mark.thorough
def test_a_lost_scheduler_is_a_clear_error():
    cluster_code = """import distributed, time
loopback = {"dashboard_address": "127.0.0.1:0", "dashboard": False}
local = distributed.LocalCluster(host="127.0.0.1", n_workers=1, processes=False, protocol="tcp://",
    dashboard_address=None, scheduler_kwargs=loopback)
print(local.scheduler_address, flush=True)
time.sleep(600)"""
    with subprocess.Popen([sys.executable, "-c", cluster_code], stdout=subprocess.PIPE) as server:
        try:
            address = server.stdout.readline().decode().strip()
            process = started("--chunk-size", "2", "--scheduler", address)
            wait_for_chunks(process)
        finally:
            server.kill()
    error = process.communicate()[1]
    assert (process.returncode, error.count("\n")) == (2, 2), error
    kept, cause = error.splitlines()
    assert kept.endswith("The same command resumes.")
    assert cause.startswith("scheduler: the connection was lost")


@pytest.mark.filterwarnings("ignore::ResourceWarning")
def test_an_absent_scheduler_is_a_clear_error(command, monkeypatch):
    monkeypatch.setattr(cluster, "_CONNECT_SECONDS", 0.2)
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        ran = command(*COMMAND, "--scheduler", f"tcp://127.0.0.1:{unused.getsockname()[1]}")
    assert (ran.status, "no Dask scheduler answers" in ran.err) == (2, True)


def on_loopback(workers, **more):
    loopback = {"dashboard_address": "127.0.0.1:0", "dashboard": False}
    settings = {"threads_per_worker": 1, "scheduler_kwargs": loopback, "dashboard_address": None}
    return LocalCluster(host="127.0.0.1", n_workers=workers, **settings, **more)


@pytest.mark.filterwarnings("ignore::ResourceWarning")
def test_a_worker_or_scheduler_without_jaxint_is_named_and_lives_on(command, monkeypatch):
    def hide_jaxint():
        sys.modules["jaxint"] = None

    with on_loopback(1) as local, Client(local, set_as_default=False) as client:
        client.run(hide_jaxint)
        before = client.run(os.getpid)
        ran = command(*COMMAND, "--scheduler", local.scheduler_address)
        assert (ran.status, f"a worker ({next(iter(before))}) cannot import" in ran.err) == (
            2,
            True,
        )
        assert client.run(os.getpid) == before
        assert local.scheduler.transition_counter == 0

        # The scheduler lives in this process.
        monkeypatch.setitem(sys.modules, "jaxint.studies.sweeps", None)
        with pytest.raises(jaxint.InputError, match="the scheduler cannot import jaxint"):
            cluster.check_cluster(client)


@pytest.mark.filterwarnings("ignore::ResourceWarning")
@pytest.mark.thorough
def test_a_stalled_cluster_is_reported_and_tasks_stay_small(monkeypatch):
    monkeypatch.setattr(cluster, "_STALL_SECONDS", 0.5)
    monkeypatch.setattr(cluster, "_LOOK_SECONDS", 0.1)
    # Dask warns of a graph over 10 MB, and a warning fails the test.
    large = jaxint.load(rain(report={"levels_db": np.linspace(0, 9, 1_400_000)}, limits=[]))
    with (
        on_loopback(1, processes=False, protocol="tcp://", memory_limit="10MB") as local,
        Client(local, set_as_default=False) as client,
    ):
        while local.scheduler.running:
            time.sleep(0.05)
        with pytest.raises(jaxint.InputError, match=r"paused near .* 10 MB.*memory-limit"):
            jaxint.sweep(large, {"separation_km": [5.0]}, client=client)
        # On a busy machine the stall can be reported before the scheduler has read the task.
        deadline = time.monotonic() + 30
        while not local.scheduler.transition_counter and time.monotonic() < deadline:
            time.sleep(0.05)
        assert local.scheduler.transition_counter > 0
