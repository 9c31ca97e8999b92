"""Long work says about how long it will take, also where standard error is no terminal."""

import time
from concurrent.futures import Future
from types import SimpleNamespace

import jax
import jax.numpy as jnp
import numpy as np
import pytest

from jaxint.backend import progress as metering
from jaxint.backend.counting import operations_in
from jaxint.backend.loops import sum_to
from jaxint.backend.programs import program_for
from jaxint.cli import progress as showing


@pytest.fixture
def clock(monkeypatch):
    """Time stands still until `now_s` is moved."""
    clock = SimpleNamespace(now_s=100.0)
    clock.monotonic = lambda: clock.now_s
    monkeypatch.setattr(showing, "time", clock)
    monkeypatch.setattr(showing, "_LOOK_S", 0.002)
    return clock


@pytest.fixture
def printed_after(clock, capsys):
    def wait(seconds, *, is_expected=True):
        clock.now_s += seconds
        deadline, text = time.monotonic() + (20 if is_expected else 0.05), ""
        while not text.endswith("\n") and time.monotonic() < deadline:
            time.sleep(0.005)
            text += capsys.readouterr().err
        return text

    return wait


def test_long_work_is_announced_at_once_and_then_now_and_then(clock, printed_after):
    progress = showing.Progress()
    with showing.timed_lines(), progress.stage("Sweeping"):
        clock.now_s += 5
        progress.advance("10 of 3,020", 10, 3020)
        assert not printed_after(1, is_expected=False)
        progress.advance("20 of 3,020", 20, 3020)
        assert printed_after(0) == "Sweeping: 20 of 3,020, 6 s so far, an estimated 5 min left\n"
        assert not printed_after(5, is_expected=False)
        assert "16 s so far" in printed_after(5)
        assert printed_after(400).endswith("7 min so far, longer than estimated\n")


def test_work_of_unknown_length_shows_that_it_goes_on(printed_after):
    progress = showing.Progress()
    with progress.stage("Solving"):
        assert not printed_after(60, is_expected=False)
    with showing.timed_lines(), progress.stage("Solving"):
        assert printed_after(12) == "Solving: 12 s so far\n"


def test_a_terminal_gets_a_live_line(printed_after, monkeypatch, capsys):
    monkeypatch.setenv("TTY_COMPATIBLE", "1")
    monkeypatch.setenv("TERM", "xterm")
    progress = showing.Progress()
    with progress.stage("Sweeping"):
        progress.advance("[1] of 2", 1, 2)
        deadline, shown = time.monotonic() + 20, ""
        while "Sweeping: [1] of 2, 0 s so far" not in shown:
            assert time.monotonic() < deadline
            shown += printed_after(0, is_expected=False)
    assert not capsys.readouterr().out


def test_only_slow_compiling_is_announced_and_only_once(printed_after):
    progress, executable = showing.Progress(is_cached=True), Future()
    progress.meter.follow_compiling(executable)
    with showing.timed_lines(), progress.stage("Evaluating"):
        while progress._compiling_since_s is None:
            time.sleep(0.002)
        assert not printed_after(1, is_expected=False)
        assert printed_after(2) == "Compiling. Later runs of such a scenario start sooner.\n"
        assert not printed_after(3, is_expected=False)


def folded(values, count):
    return jax.lax.fori_loop(0, count, lambda _, x: jnp.sin(x), values)


def summed(values, count):
    return sum_to(lambda index: jnp.sin(values + index), count)


def scanned(values, count):
    return jax.lax.map(lambda row: jax.jit(folded)(row, count), values.reshape(10, -1))


@pytest.mark.parametrize("function", [folded, summed, scanned])
def test_operations_follow_the_length_of_a_loop_without_running_it(function):
    found = operations_in(function, (np.ones(10_000), np.int32(10**9)))
    assert 1e13 <= found <= 3e13


def test_a_slow_call_gets_an_estimate_from_its_values(monkeypatch):
    monkeypatch.setattr(metering, "_GUESS_AFTER_S", 0)
    meter, arguments = metering.Meter(), (np.ones(10_000), np.int32(10**9))
    program, seen_s = program_for(folded, *arguments), []

    def wait_for_the_guess(*_):
        deadline = time.monotonic() + 20
        while meter.calls.expected_s() is None and time.monotonic() < deadline:
            time.sleep(0.005)
        seen_s.append(meter.calls.expected_s())

    monkeypatch.setattr(type(program), "_started", wait_for_the_guess)
    with metering.metered_by(meter):
        program(*arguments)
        program(*arguments)
    assert seen_s[0] == pytest.approx(1e13 / program.operations_a_second, rel=0.01)
    # The second call is judged by the first.
    assert 0 < seen_s[1] < 30
    assert meter.calls is None
