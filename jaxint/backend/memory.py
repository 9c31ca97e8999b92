"""How much memory a batch may use."""

import contextlib
import sys
from pathlib import Path

import jax
import psutil

# On a CPU a larger call is no faster.
_MOST_CPU_BYTES = 256_000_000
_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


def free_host_bytes() -> int:
    free_bytes = psutil.virtual_memory().available
    for name in _CONTAINER_LIMITS:
        with contextlib.suppress(OSError, ValueError):
            free_bytes = min(free_bytes, int(Path(name).read_text()))
    return free_bytes


def device_budget_bytes() -> int:
    """For one call on each device, with room for an estimate that is too low."""
    devices = jax.local_devices()
    limits = [(device.memory_stats() or {}).get("bytes_limit", 0) for device in devices]
    if all(limits):
        return min(limits) // 6
    return min(free_host_bytes() // 8, _MOST_CPU_BYTES) // len(devices)


def peak_memory_mb() -> float:
    """An accelerator's own; on a CPU, this whole process's."""
    if peak_bytes := (jax.devices()[0].memory_stats() or {}).get("peak_bytes_in_use"):
        return peak_bytes / 1e6
    # Linux's `ru_maxrss` would count the parent's peak too.
    if (status := Path("/proc/self/status")).exists():
        return int(status.read_text().split("VmHWM:")[1].split()[0]) * 1024 / 1e6
    if sys.platform == "win32":
        return psutil.Process().memory_info().peak_wset / 1e6
    import resource

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6


def size_text(count_bytes: float) -> str:
    for unit in ("kB", "MB", "GB", "TB"):
        count_bytes /= 1000
        if count_bytes < 999.5:
            return f"{count_bytes:.3g} {unit}"
    return f"{count_bytes / 1000:.3g} PB"
