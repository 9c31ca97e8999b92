"""Status 1 is a verdict, so no failure may end with it; and Ctrl-C ends a command at once."""

import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

from jaxint.cli import main

needs_full_device = pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs /dev/full")
# The first goes through `print`, and the second through Rich.
PRINTING = [["example", "rain-cir-italy"], ["--help"]]


@needs_full_device
@pytest.mark.parametrize("arguments", PRINTING)
def test_a_full_standard_output_is_named(arguments, capsys, monkeypatch):
    with Path("/dev/full").open("w") as full:
        monkeypatch.setattr(sys, "stdout", full)
        assert main(arguments) == 2
    assert capsys.readouterr().err == (
        "standard output: cannot be written: no space left on device.\n"
    )


@needs_full_device
def test_a_full_standard_error_changes_no_status(monkeypatch):
    with Path("/dev/full").open("w", buffering=1) as full:
        monkeypatch.setattr(sys, "stderr", full)
        assert main(["example", "absent"]) == 2


@pytest.mark.skipif(os.name != "posix", reason="needs POSIX pipes")
@pytest.mark.parametrize("arguments", PRINTING)
def test_a_closed_pipe_ends_quietly(arguments, capsys, monkeypatch):
    reading, writing = os.pipe()
    os.close(reading)
    with os.fdopen(writing, "w") as pipe:
        monkeypatch.setattr(sys, "stdout", pipe)
        assert main(arguments) == 141
    assert not capsys.readouterr().err


@pytest.mark.parametrize(
    ("error", "status", "words", "has_traceback"),
    [
        (ZeroDivisionError("a slip"), 3, "a slip", True),
        (SystemExit(1), 3, "no verdict", True),
        (MemoryError(), 3, "not enough memory", False),
        (RuntimeError("RESOURCE_EXHAUSTED: 9 GB"), 3, "not enough memory", False),
        (KeyboardInterrupt(), 130, "", False),
    ],
)
def test_no_crash_exits_with_1(command, monkeypatch, error, status, words, has_traceback):
    def fail(*_):
        raise error

    monkeypatch.setattr("jaxint.files.scenarios.apply_settings", fail)
    ran = command("sites", "any.csv")
    assert (ran.status, words in ran.err, "Traceback" in ran.err) == (status, True, has_traceback)


@pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals")
@pytest.mark.parametrize(
    "work",
    ["busy()", "ThreadPoolExecutor().submit(busy).result()"],
    ids=["in the command's thread", "in a compiler's thread"],
)
def test_ctrl_c_does_not_wait_for_native_code(work):
    code = f"""import hashlib, signal, sys
from concurrent.futures import ThreadPoolExecutor
from jaxint.cli import app, as_process
signal.signal(signal.SIGINT, signal.default_int_handler)
def busy():
    print(flush=True)
    hashlib.pbkdf2_hmac("sha256", b"", b"", 10**9)
app.command(lambda: {work}, name="wait")
sys.exit(as_process())"""
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", code, "wait"], **pipes) as process:
        try:
            process.stdout.readline()
            time.sleep(0.2)
            process.send_signal(signal.SIGINT)
            assert (process.wait(10), process.stderr.read()) == (130, b"")
        finally:
            process.kill()
