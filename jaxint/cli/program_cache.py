"""Compiled programs, kept on disk. JAX's own cache would still trace each one, for seconds."""

import contextlib
import hashlib
import os
import pickle
import platform
import sys
import threading
from collections.abc import Callable, Hashable
from concurrent.futures import Future
from pathlib import Path

import jax
import numpy as np
from jax.experimental import serialize_executable
from jax.stages import Compiled

from jaxint.backend.machine import cpu_fields
from jaxint.backend.programs import Program
from jaxint.files.text import written_whole
from jaxint.studies.sweeps.versions import code_versions

MOST_BYTES = 500_000_000
_LEAST_CACHED = "jax_persistent_cache_min_compile_time_secs"
_CPU_FIELDS = ("vendor_id", "model name", "flags", "Features", "CPU part", "isa", "cpu")


class KeptPrograms:
    """A program is known by all that shapes it. Values are its arguments, and are never kept.

    Without a `folder` nothing is kept. After `notice_s` of compiling, the user is told once.
    """

    def __init__(self, folder: Path | None, notice_s: float | None) -> None:
        self._folder, self._notice_s = folder, notice_s
        self._unfinished, self._lock = 0, threading.Lock()
        self._is_due = False

    def __call__(self, key: Hashable, start_compiling: Callable[[], Program]) -> Program:
        path = self._folder and self._folder / f"{_digest(key)}.program"
        # A program that is missing or damaged only costs the time to compile it.
        with contextlib.suppress(Exception):
            if path is not None:
                return _loaded(path)
        self._count(+1)
        try:
            program = start_compiling()
        except BaseException:
            self._count(-1)
            raise
        program.executable.add_done_callback(lambda _: self._keep(program, path))
        return program

    def _count(self, change: int, *, falls_due: bool = False) -> None:
        with self._lock:
            self._unfinished += change
            self._is_due |= falls_due
            # A program that came back from JAX's own cache could not be kept, so none goes there.
            jax.config.update(_LEAST_CACHED, 1e9 if self._unfinished else 0.0)
            if self._notice_s is not None:
                timer = threading.Timer(self._notice_s, self._count, [0], {"falls_due": True})
                timer.daemon, self._notice_s = True, None
                timer.start()
            if self._is_due and self._unfinished:
                self._is_due = False
                reuse = (
                    " Later runs of such a scenario start sooner."
                    if self._folder is not None
                    else ""
                )
                print(f"Compiling.{reuse}", file=sys.stderr)

    def _keep(self, program: Program, path: Path | None) -> None:
        self._count(-1)
        if path is None:
            return
        with contextlib.suppress(Exception), written_whole(path) as temporary:
            serialised = serialize_executable.serialize(program.executable.result())
            # JAX links LAPACK while it lowers a program, so a loaded one would call into nothing.
            if b"lapack_" in serialised[0]:
                raise ValueError("this program cannot be kept.")
            content = pickle.dumps((serialised, *program[1:]))
            temporary.write_bytes(hashlib.sha256(content).digest() + content)


def _digest(key: Hashable) -> str:
    settings = (
        sorted((jax.config.values | {_LEAST_CACHED: 0}).items(), key=str),
        os.environ.get("XLA_FLAGS"),
    )
    device = jax.devices()[0]
    made_by = (code_versions(), sys.version, device.device_kind, device.client.platform_version)
    return hashlib.sha256(repr((made_by, settings, key)).encode()).hexdigest()


def _loaded(path: Path) -> Program:
    whole = path.read_bytes()
    # Damaged machine code would load without complaint.
    if hashlib.sha256(content := whole[32:]).digest() != whole[:32]:
        raise ValueError(f"{path} is damaged.")
    (code, inputs, outputs), *description = pickle.loads(content)
    executable: Future[Compiled] = Future()
    executable.set_result(
        serialize_executable.deserialize_and_load(
            code, inputs, outputs, execution_devices=jax.devices()[:1]
        )
    )
    path.touch()
    return Program(executable, *description)


def processor_name() -> str:
    """Differs wherever the processor's features do, since compiled code may use any of them."""
    features = [platform.machine(), np.show_config(mode="dicts").get("SIMD Extensions")]
    named = sorted(pair for pair in cpu_fields().items() if pair[0] in _CPU_FIELDS)
    features += named or [platform.processor(), platform.node()]
    return hashlib.sha256(repr(features).encode()).hexdigest()[:16]


def trim(folder: Path) -> None:
    """Removes the programs that have gone unused for longest, until the rest fit `MOST_BYTES`."""
    files = []
    for path in folder.rglob("*"):
        # Another command may be trimming too.
        with contextlib.suppress(OSError):
            if path.is_file():
                files.append((path.stat().st_mtime, path.stat().st_size, path))
    kept_bytes = 0
    for _, size, path in sorted(files, reverse=True):
        if (kept_bytes := kept_bytes + size) > MOST_BYTES:
            with contextlib.suppress(OSError):
                path.unlink()
