"""How a command ends: its status, streams that fail, and Ctrl-C."""

import contextlib
import io
import os
import signal
import socket
import sys
import threading
import time
import traceback
from collections.abc import Callable, Iterator
from typing import Any, NoReturn, TextIO

from cyclopts import CycloptsError

from jaxint.parameters.errors import InputError

# 1 is a verdict, so nothing that goes wrong may end with it, as Python and Rich would.
BAD_INPUT, CRASHED, INTERRUPTED, PIPE_CLOSED = 2, 3, 130, 141
# The time that a command has after Ctrl-C to tidy up and say what it has kept.
_GRACE_S = 1.0
_SHOW_CURSOR = b"\x1b[?25h\n"


class _OutputError(Exception):
    """No `OSError`, which a library on the way might take for its own."""

    def __init__(self, error: OSError) -> None:
        self.error = error


class _Guarded:
    """A stream that is silenced once it fails. Only one that `holds_results` raises then."""

    def __init__(self, stream: TextIO | None, *, holds_results: bool) -> None:
        self._stream, self._holds_results = stream or io.StringIO(), holds_results

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    def write(self, text: str) -> int:
        self._attempt(self._stream.write, text)
        return len(text)

    def flush(self) -> None:
        self._attempt(self._stream.flush)

    def _attempt(self, action: Callable[..., object], *arguments: str) -> None:
        try:
            action(*arguments)
        except OSError as error:
            # Python would fail again when it flushes at exit.
            with contextlib.suppress(OSError), open(os.devnull, "wb") as nowhere:  # noqa: PTH123
                os.dup2(nowhere.fileno(), self._stream.fileno())
            if self._holds_results:
                raise _OutputError(error) from None


def status_of(command: Callable[[], int]) -> int:
    """Runs it, and says on standard error what went wrong."""
    out, err = _Guarded(sys.stdout, holds_results=True), _Guarded(sys.stderr, holds_results=False)
    with contextlib.redirect_stdout(out), contextlib.redirect_stderr(err):
        status = _explained(command)
        return _explained(out.flush) or status


def _explained(action: Callable[[], int | None]) -> int:
    try:
        return action() or 0
    except CycloptsError:
        return BAD_INPUT
    except InputError as error:
        print(error, file=sys.stderr)
        return BAD_INPUT
    except KeyboardInterrupt:
        return INTERRUPTED
    except _OutputError as failed:
        if isinstance(failed.error, BrokenPipeError):
            return PIPE_CLOSED
        reason = str(failed.error.strerror or failed.error).lower()
        print(f"standard output: cannot be written: {reason}.", file=sys.stderr)
        return BAD_INPUT
    except (Exception, SystemExit) as error:
        if isinstance(error, MemoryError) or str(error).startswith("RESOURCE_EXHAUSTED"):
            print(f"There is not enough memory for this. {error}".strip(), file=sys.stderr)
        else:
            traceback.print_exc()
            print("jaxint has crashed, so this is no verdict on the scenario.", file=sys.stderr)
        return CRASHED


@contextlib.contextmanager
def ended_by_ctrl_c() -> Iterator[None]:
    """Python heeds Ctrl-C only once XLA returns, so a thread ends the process if that is slow."""
    heard, told = socket.socketpair()
    told.setblocking(False)

    def watch() -> None:
        with heard:
            while number := heard.recv(1):
                if number[0] == signal.SIGINT:
                    time.sleep(_GRACE_S)
                    if os.isatty(2):
                        os.write(2, _SHOW_CURSOR)
                    end_interrupted()

    threading.Thread(target=watch, name="jaxint-ctrl-c", daemon=True).start()
    with told:
        before = signal.set_wakeup_fd(told.fileno())
        try:
            yield
        finally:
            signal.set_wakeup_fd(before)


def end_interrupted() -> NoReturn:
    """A usual exit would wait for every compiler and program that is still running."""
    os._exit(INTERRUPTED)
