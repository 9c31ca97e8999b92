"""A command's progress on standard error: a live line on a terminal, elsewhere one now and then."""

import contextlib
import math
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextvars import ContextVar

from jaxint.backend.progress import Meter

_LOOK_S = 0.25
_COMPILING_NOTICE_S = 2.0
# Work that is expected to take this long is announced at once, and any other after the quiet time.
_LONG_S, _QUIET_S = 20.0, 10.0

_has_timed_lines: ContextVar[bool] = ContextVar("has_timed_lines", default=False)


@contextlib.contextmanager
def timed_lines() -> Iterator[None]:
    """Outside this, what a command prints does not depend on how long it takes."""
    token = _has_timed_lines.set(True)
    try:
        yield
    finally:
        _has_timed_lines.reset(token)


class Progress:
    """A thread shows each `stage`, since the command's own may be inside XLA for minutes."""

    def __init__(self, *, is_cached: bool = False) -> None:
        self.meter, self._is_cached = Meter(), is_cached
        self._compiling_since_s: float | None = None
        self._begin("")

    def _begin(self, activity: str) -> None:
        self._activity, self._detail, self._started_s = activity, "", time.monotonic()
        self._first_mark: tuple[float, int] | None = None
        self._ends_s: float | None = None
        self._share: float | None = None

    @contextlib.contextmanager
    def stage(self, activity: str) -> Iterator[None]:
        self._begin(activity)
        is_over, is_timed = threading.Event(), _has_timed_lines.get()
        with self._display(is_timed) as show:

            def keep_showing() -> None:
                while not is_over.wait(_LOOK_S):
                    if is_timed:
                        self._tell_of_compiling()
                    show()

            thread = threading.Thread(target=keep_showing, name="jaxint-progress", daemon=True)
            thread.start()
            try:
                yield
            finally:
                is_over.set()
                thread.join()

    def advance(self, detail: str, done: int = 0, total: int = 0) -> None:
        """The time left is estimated from `done` and `total`, which may itself be a guess."""
        now_s, self._detail = time.monotonic(), detail
        self._share, self._ends_s = done / total if done < total else None, None
        if self._first_mark is None:
            # The rate is taken from the end of the first part, which also had to be compiled.
            self._first_mark = (now_s, done) if done else None
        elif self._first_mark[1] < done < total:
            first_s, first_done = self._first_mark
            self._ends_s = now_s + (now_s - first_s) * (total - done) / (done - first_done)

    def line(self) -> tuple[str, float]:
        """And the seconds that are thought to be left, or 0."""
        now_s, calls, ends_s, what = time.monotonic(), self.meter.calls, self._ends_s, ""
        if ends_s is None and calls is not None and (expected_s := calls.expected_s()):
            ends_s, what = calls.started_s + expected_s, " in this part"
        parts = [self._detail, f"{_duration(now_s - self._started_s)} so far"]
        left_s = 0.0 if ends_s is None else max(ends_s - now_s, 0.0)
        if left_s >= 1:
            parts.append(f"an estimated {_duration(left_s)} left{what}")
        elif ends_s is not None and now_s > ends_s + _QUIET_S:
            parts.append("longer than estimated")
        elif self.meter.is_compiling():
            parts.append("compiling")
        return f"{self._activity}: {', '.join(filter(None, parts))}", left_s

    @contextlib.contextmanager
    def _display(self, is_timed: bool) -> Iterator[Callable[[], None]]:
        from rich import progress
        from rich.console import Console

        if not (console := Console(stderr=True)).is_terminal:
            yield self._log() if is_timed else lambda: None
            return
        columns = (progress.BarColumn(10), progress.TextColumn("{task.description}", markup=False))
        with progress.Progress(*columns, console=console, transient=True) as bar:
            task = bar.add_task(self._activity, total=None)

            def show() -> None:
                share = self._share
                total = None if share is None else 1
                bar.update(task, description=self.line()[0], completed=share, total=total)

            yield show

    def _log(self) -> Callable[[], None]:
        due_s, has_estimated = self._started_s + _QUIET_S, False

        def show() -> None:
            nonlocal due_s, has_estimated
            (line, left_s), now_s = self.line(), time.monotonic()
            if now_s >= due_s or (left_s >= _LONG_S and not has_estimated):
                print(line, file=sys.stderr)
                has_estimated |= left_s >= _LONG_S
                # Lines thin out, so that a day's work leaves a short log.
                due_s = now_s + max(_QUIET_S, (now_s - self._started_s) / 10)

        return show

    def _tell_of_compiling(self) -> None:
        if self.meter.is_compiling():
            self._compiling_since_s = self._compiling_since_s or time.monotonic()
            if time.monotonic() - self._compiling_since_s >= _COMPILING_NOTICE_S:
                self._compiling_since_s = math.inf
                reuse = " Later runs of such a scenario start sooner." if self._is_cached else ""
                print(f"Compiling.{reuse}", file=sys.stderr)


def _duration(seconds: float) -> str:
    if seconds < 100:
        return f"{seconds:.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 6000 else f"{seconds / 3600:,.1f} h"
