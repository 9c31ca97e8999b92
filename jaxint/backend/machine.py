"""What JAX runs on, in words."""

import platform
from pathlib import Path

import jax

from jaxint.backend.programs import core_count

CPU_INFO = Path("/proc/cpuinfo")


def cpu_fields() -> dict[str, str]:
    """What Linux says of the processor; nothing on other systems."""
    try:
        lines = CPU_INFO.read_text(encoding="utf-8", errors="replace").splitlines()
    except OSError:
        return {}
    return {name.strip(): value.strip() for name, _, value in (x.partition(":") for x in lines)}


def device_name() -> str:
    """Such as "2 cores of AMD EPYC" or "4 × NVIDIA L4"."""
    if jax.default_backend() != "cpu":
        return f"{jax.local_device_count()} × {jax.local_devices()[0].device_kind}"
    model = cpu_fields().get("model name") or platform.processor() or platform.machine()
    return f"{core_count()} {'core' if core_count() == 1 else 'cores'} of {model}"


def driver_name() -> str:
    """The runtime that JAX reports, and NVIDIA's driver if there is one."""
    runtime = " ".join(jax.devices()[0].client.platform_version.split())
    nvidia = Path("/proc/driver/nvidia/version")
    driver = nvidia.read_text(errors="replace").partition("\n")[0] if nvidia.exists() else ""
    return "; ".join(filter(None, [f"XLA runtime: {runtime}", " ".join(driver.split())]))
