"""A sweep's chunks on a Dask cluster. Workers are sent all they need, and write nothing."""

import contextlib
import logging
import pickle
import queue
import threading
import time
import uuid
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import CancelledError
from typing import Any

import jax
import numpy as np

from jaxint.backend.machine import device_name
from jaxint.backend.memory import size_text
from jaxint.parameters.errors import Fault, InputError, listed, warn
from jaxint.studies.sweeps.plan import Batch, Chunk
from jaxint.studies.sweeps.task import Outcome, SweepTask, chunk_size_for, outcome_of
from jaxint.studies.sweeps.versions import code_versions

_CONNECT_SECONDS = 10
_LOOK_SECONDS, _STALL_SECONDS = 1.0, 30.0
_CHUNKS_AHEAD_A_WORKER = 3
# A task's values pass through the scheduler, and Dask warns of any over 10 MB.
_MOST_TASK_BYTES = 4_000_000
_LEAST_CHUNKS_A_WORKER = 4
# Dask itself gives up on a task after a few deaths; this many more rounds follow.
_ROUNDS = 3

# A worker's threads take turns: each chunk already uses all its devices.
_TURN = threading.Lock()
# A client that is killed leaves its program behind, so only the latest are kept.
_PROGRAMS: dict[str, SweepTask] = {}
_PROGRAMS_KEPT = 8
_SAME_EVERYWHERE = "Install the same everywhere."


def _distributed() -> Any:
    try:
        import distributed
    except ImportError:
        fix = 'From the checkout, install the "cluster" extra: pip install ".[cluster]"'
        raise InputError(Fault("scheduler", f"Dask is not installed. {fix}")) from None
    return distributed


@contextlib.contextmanager
def connected(address: str) -> Iterator[Any]:
    distributed = _distributed()
    try:
        client = distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(Fault(address, f"no Dask scheduler answers there: {error}")) from None
    with _without_tracebacks(), client:
        yield client


@contextlib.contextmanager
def _without_tracebacks() -> Iterator[None]:
    """Dask's own threads log each failure of a connection, which the sweep reports in a line."""

    def is_plain(record: logging.LogRecord) -> bool:
        return not record.exc_info and "Traceback" not in record.getMessage()

    loggers = map(logging.getLogger, ("distributed", "tornado", "asyncio"))
    handlers = [handler for logger in loggers for handler in logger.handlers]
    handlers += filter(None, [logging.lastResort])
    for handler in handlers:
        handler.addFilter(is_plain)
    try:
        yield
    finally:
        for handler in handlers:
            handler.removeFilter(is_plain)


def check_cluster(client: Any) -> None:
    """The scheduler and the workers must have jaxint: a task would end a worker that has not."""
    with _reported():
        found = client.run_on_scheduler(_installation_probe())
    if isinstance(found, str):
        cause = f"the scheduler cannot import jaxint: {found}. {_SAME_EVERYWHERE}"
        raise InputError(Fault("scheduler", cause))
    _checked_workers(client, None)


def _checked_workers(client: Any, addresses: list[str] | None) -> list[str]:
    """Of those that answer. None stands for all."""
    with _reported():
        answers = client.run(_installation_probe(), workers=addresses, on_error="ignore")
    by_cause: dict[str, list[str]] = {}
    for address, found in answers.items():
        if isinstance(found, str):
            by_cause.setdefault(f"cannot import jaxint: {found}", []).append(address)
        elif found != code_versions():
            cause = f"has {found}, but the sweep was started with {code_versions()}"
            by_cause.setdefault(cause, []).append(address)
    if by_cause:
        causes = (f"a worker ({listed(at, 3)}) {cause}." for cause, at in by_cause.items())
        raise InputError(*(Fault("scheduler", f"{c} {_SAME_EVERYWHERE}") for c in causes))
    return list(answers)


def _installation_probe() -> Callable[[], dict[str, str] | str]:
    # A nested function is pickled whole, so it can be unpickled where jaxint is absent.
    def versions_or_error() -> dict[str, str] | str:
        try:
            from jaxint.studies.sweeps import cluster, versions  # noqa: F401
        except Exception as error:
            return str(error)
        return versions.code_versions()

    return versions_or_error


class Remote:
    """`outcome_of`, on every worker.

    The program goes to each worker directly, as it joins, so that tasks hold only varied values.
    """

    def __init__(
        self, client: Any, program: SweepTask, first: tuple[Batch, ...], total: int
    ) -> None:
        self._client, self._name = client, f"jaxint-{uuid.uuid4().hex}"
        self._packed = pickle.dumps(program)
        self._supplied: set[str] = set()
        self._finished: queue.SimpleQueue[Any] = queue.SimpleQueue()
        # For each task, its chunk and how often it has ended its workers.
        self._waiting: dict[Any, tuple[Any, int]] = {}
        self._idle_since, self._has_warned = time.monotonic(), False
        if not self._look():
            warn("scheduler", "the cluster has no worker yet, so the sweep waits for one.")
            self._has_warned = True
        while not self._supplied:
            time.sleep(_LOOK_SECONDS)
            self._look()
        most = max(_MOST_TASK_BYTES // (8 * (len(program.keys) + 1)), 1)
        self._total = -(-total // len(self._supplied))
        self._submit(first)
        size, device = self._next_result()
        self.chunk_size: int = min(size, most, -(-self._total // _LEAST_CHUNKS_A_WORKER))
        self.devices = f"{len(self._supplied)} workers, one with {device}"

    def run(self, chunks: Iterator[Chunk]) -> Iterator[tuple[np.ndarray, Outcome]]:
        """In the order in which they finish. Only a few are sent ahead, to bound the memory."""
        try:
            while True:
                room = _CHUNKS_AHEAD_A_WORKER * max(len(self._supplied), 1)
                while len(self._waiting) < room and (chunk := next(chunks, None)) is not None:
                    self._submit(chunk)
                if not self._waiting:
                    return
                yield self._next_result()
        finally:
            for future in self._waiting:
                future.release()

    def _submit(self, chunk: Chunk | tuple[Batch, ...], deaths: int = 0) -> None:
        # As bytes, so that Dask does not look for tasks inside.
        ask = pickle.dumps((self._total, chunk))
        with _reported():
            future = self._client.submit(_work, self._name, ask, pure=False)
        self._waiting[future] = chunk, deaths
        future.add_done_callback(self._finished.put)

    def _next_result(self) -> tuple[Any, Any]:
        """What `_work` gave. Work that was lost is sent again."""
        while True:
            if time.monotonic() - self._looked_at >= _LOOK_SECONDS:
                self._look()
            try:
                future = self._finished.get(timeout=_LOOK_SECONDS)
            except queue.Empty:
                continue
            if not future.done():
                # Its worker has died with the result, and Dask is computing it again.
                future.add_done_callback(self._finished.put)
                continue
            chunk, deaths = self._waiting.pop(future)
            try:
                with _reported():
                    result = future.result()
            except _distributed().KilledWorker:
                if (deaths := deaths + 1) == _ROUNDS:
                    cause = "one chunk has ended every worker that tried it."
                    fix = "Try a smaller chunk size, or give the workers more memory."
                    raise InputError(Fault("scheduler", f"{cause} {fix}")) from None
            else:
                if not isinstance(result, str):
                    self._idle_since, self._has_warned = time.monotonic(), False
                    return result
                self._supplied.discard(result)
                self._look()
            self._submit(chunk, deaths)

    def _look(self) -> int:
        """Checks and supplies any new worker, and reports a stall. Returns the workers' count."""
        if self._client.status != "running":
            raise InputError(Fault("scheduler", "the connection was lost."))
        with _reported():
            workers = self._client.scheduler_info(n_workers=-1)["workers"]
        self._supplied &= workers.keys()
        new = sorted(workers.keys() - self._supplied)
        if new and (checked := _checked_workers(self._client, new)):
            with _reported():
                arguments = (_keep_program, self._name, self._packed)
                self._supplied.update(
                    self._client.run(*arguments, workers=checked, on_error="ignore")
                )
        self._looked_at = time.monotonic()
        if any(
            worker["metrics"].get("task_counts", {}).get("executing") for worker in workers.values()
        ):
            self._idle_since = self._looked_at
        elif self._looked_at - self._idle_since > _STALL_SECONDS:
            self._report_stall(workers)
        return len(workers)

    def _report_stall(self, workers: Mapping[str, Any]) -> None:
        if workers and all(worker["status"] == "paused" for worker in workers.values()):
            limit = size_text(min(worker["memory_limit"] or 0 for worker in workers.values()))
            cause = f"the cluster has stalled: every worker is paused near its limit of {limit}."
            fix = "Start the workers with a larger --memory-limit, or with 0 for none."
            raise InputError(Fault("scheduler", f"{cause} {fix}"))
        if not self._has_warned:
            why = "no worker is working" if workers else "it has no worker left"
            cause = f"the cluster has stalled for {_STALL_SECONDS:g} s: {why}."
            warn("scheduler", f"{cause} The sweep waits; see the workers' logs.")
            self._has_warned = True


@contextlib.contextmanager
def _reported() -> Iterator[None]:
    try:
        yield
    except (CancelledError, _distributed().client.ClosedClientError):
        raise InputError(Fault("scheduler", "the connection was lost.")) from None
    except OSError as error:
        raise InputError(Fault("scheduler", f"the connection was lost: {error}")) from None
    except ImportError as error:
        raise InputError(Fault("scheduler", f"a worker lacks a package: {error}.")) from None


def _keep_program(name: str, packed: bytes) -> None:
    """On a worker."""
    _PROGRAMS[name] = pickle.loads(packed)
    for old in list(_PROGRAMS)[:-_PROGRAMS_KEPT]:
        _PROGRAMS.pop(old, None)


def _work(name: str, ask: bytes) -> tuple[Any, Any] | str:
    """On a worker: a chunk's places and outcome; for one scenario, a chunk's size and the device.

    A worker that has not been sent the program gives its address instead.
    """
    total, chunk = pickle.loads(ask)
    if (program := _PROGRAMS.get(name)) is None:
        return _distributed().get_worker().address
    with _TURN, jax.enable_x64(program.levels_db.dtype == np.float64):
        if isinstance(chunk, Chunk):
            return outcome_of(program, chunk, total)
        return chunk_size_for(program, chunk), device_name()
