"""What programs are doing and about how long they will take, for another thread to show."""

import contextlib
import math
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import Any

# Calls that have gone on for this long are worth the second or two that a guess takes.
_GUESS_AFTER_S = 4.0


@dataclass
class Calls:
    """Calls of one program that are under way. `guessed_s` is for all of them."""

    count: int
    at_a_time: int
    guessed_s: float | None = None
    started_s: float = field(default_factory=time.monotonic)
    finished_s: list[float] = field(default_factory=list)

    def rounds(self) -> int:
        return math.ceil(self.count / self.at_a_time)

    def expected_s(self) -> float | None:
        """A finished call gives a better measure than any guess."""
        if not self.finished_s:
            return self.guessed_s
        finished_rounds = math.ceil(len(self.finished_s) / self.at_a_time)
        return (self.finished_s[-1] - self.started_s) * self.rounds() / finished_rounds


class Meter:
    """Follows the programs that start to compile, or are called, within `metered_by` it."""

    def __init__(self) -> None:
        self.calls: Calls | None = None
        self._compiling: set[Future[Any]] = set()
        self._round_s: dict[Future[Any], float] = {}

    def is_compiling(self) -> bool:
        return bool(self._compiling)

    def follow_compiling(self, executable: Future[Any]) -> None:
        self._compiling.add(executable)
        executable.add_done_callback(self._compiling.discard)

    @contextlib.contextmanager
    def timing(
        self, calls: Calls, executable: Future[Any], guess_s: Callable[[], float]
    ) -> Iterator[None]:
        """`guess_s` is for one call. It is asked, in another thread, only of a slow first call."""
        executable.result()
        rounds, last_s = calls.rounds(), self._round_s.get(executable)
        calls.started_s, calls.guessed_s = time.monotonic(), last_s and rounds * last_s
        self.calls = calls

        def guess() -> None:
            # A guess that fails must not disturb the work.
            with contextlib.suppress(Exception):
                calls.guessed_s = rounds * guess_s()

        timer = threading.Timer(_GUESS_AFTER_S, guess)
        if last_s is None:
            timer.start()
        try:
            yield
        finally:
            timer.cancel()
            self.calls = None
        self._round_s[executable] = (time.monotonic() - calls.started_s) / max(rounds, 1)


_meter: ContextVar[Meter | None] = ContextVar("meter", default=None)
current_meter = _meter.get


@contextlib.contextmanager
def metered_by(meter: Meter) -> Iterator[None]:
    token = _meter.set(meter)
    try:
        yield
    finally:
        _meter.reset(token)
