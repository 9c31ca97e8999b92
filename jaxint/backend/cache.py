"""Compiled programs, kept on disk for as long as a command asks.

jaxint's own programs are kept whole, since JAX's cache would still trace each one, for seconds.
JAX's cache keeps what `jit` compiles, as for plots, trade-offs and sensitivities.
"""

import contextlib
import hashlib
import math
import os
import pickle
import platform
import sys
import warnings
from collections.abc import Callable, Hashable, Iterator, Mapping
from concurrent.futures import Future
from pathlib import Path
from typing import Any

import jax
import numpy as np
from jax._src.compilation_cache import decompress_executable
from jax._src.config import persistent_cache_min_compile_time_secs
from jax.experimental import serialize_executable
from jax.experimental.compilation_cache.compilation_cache import reset_cache
from jax.stages import Compiled, Lowered

from jaxint.backend.compiler import compiled_with
from jaxint.backend.machine import cpu_fields
from jaxint.backend.programs import Program, stored_in

MOST_BYTES = 500_000_000
_CPU_FIELDS = ("vendor_id", "model name", "flags", "Features", "CPU part", "isa", "cpu")


@contextlib.contextmanager
def cached_in(folder: Path, code_versions: Mapping[str, str]) -> Iterator[None]:
    """Programs are run from `folder`, so nobody else may be able to write to it.

    A cache that is damaged or cannot be written only costs the time to compile.
    """
    trim(folder)
    folder /= processor_name()
    with contextlib.suppress(OSError):
        folder.mkdir(exist_ok=True)
    with stored_in(_ProgramFolder(folder, code_versions)), _jit_cached_in(folder):
        yield


class _ProgramFolder:
    """A program is known by all that shapes it. Values are its arguments, and are never kept."""

    def __init__(self, folder: Path, code_versions: Mapping[str, str]) -> None:
        self._folder, self._code_versions = folder, code_versions

    def program(self, key: Hashable, start_compiling: Callable[[], Program]) -> Program:
        path = self._folder / f"{self._digest(key)}.program"
        with contextlib.suppress(Exception):
            return _loaded(path)
        program = start_compiling()
        program.executable.add_done_callback(lambda _: _keep(program, path))
        return program

    def compiled(self, lowered: Lowered, options: dict[str, Any]) -> Compiled:
        # A program that came back from JAX's cache could not be kept, so none goes there.
        # The setting holds in this thread alone.
        with persistent_cache_min_compile_time_secs(math.inf):
            return compiled_with(lowered, options)

    def _digest(self, key: Hashable) -> str:
        settings = (sorted(jax.config.values.items(), key=str), os.environ.get("XLA_FLAGS"))
        device = jax.devices()[0]
        runtime = (sys.version, device.device_kind, device.client.platform_version)
        made_by = (self._code_versions, *runtime)
        return hashlib.sha256(repr((made_by, settings, key)).encode()).hexdigest()


def _keep(program: Program, path: Path) -> None:
    with contextlib.suppress(Exception):
        serialised = serialize_executable.serialize(program.executable.result())
        # JAX links LAPACK while it lowers a program, so a loaded one would call into nothing.
        if b"lapack_" not in serialised[0]:
            content = pickle.dumps((serialised, *program[1:]))
            path.write_bytes(hashlib.sha256(content).digest() + content)


def _loaded(path: Path) -> Program:
    whole = path.read_bytes()
    # Machine code that is damaged, or still being written, would load without complaint.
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


@contextlib.contextmanager
def _jit_cached_in(folder: Path) -> Iterator[None]:
    """A folder that the user has given to JAX is left as it is."""
    if jax.config.values["jax_compilation_cache_dir"] is not None:
        yield
        return
    _remove_cut_entries(folder)
    wanted = {
        "jax_compilation_cache_dir": str(folder),
        "jax_persistent_cache_min_compile_time_secs": 0.0,
    }
    before = {name: jax.config.values[name] for name in wanted}
    _configure(wanted)
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Error (reading|writing) persistent compilation")
            yield
    finally:
        _configure(before)


def _configure(settings: Mapping[str, Any]) -> None:
    for name, value in settings.items():
        jax.config.update(name, value)
    reset_cache()


def _remove_cut_entries(folder: Path) -> None:
    """JAX never writes an entry again, even one that a full disk or a kill has cut short.

    Each entry is checked once, by the first command after it was written.
    """
    stamp = folder / "checked"
    checked_ns = stamp.stat().st_mtime_ns if stamp.exists() else 0
    with contextlib.suppress(OSError):
        stamp.touch()
    for path in folder.glob("*-cache"):
        try:
            if path.stat().st_mtime_ns >= checked_ns:
                decompress_executable(path.read_bytes())
        except Exception:
            with contextlib.suppress(OSError):
                path.unlink()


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
