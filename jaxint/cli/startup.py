"""The JAX settings of a command. The library itself changes none."""

import os
import sys
from pathlib import Path


def configure_jax(precision: int) -> None:
    import jax

    jax.config.update("jax_enable_x64", precision == 64)
    if (
        jax.config.values["jax_compilation_cache_dir"] is None
        and (folder := _cache_folder()) is not None
    ):
        jax.config.update("jax_compilation_cache_dir", str(folder))
        jax.config.update("jax_persistent_cache_min_compile_time_secs", 0.0)


def _cache_folder() -> Path | None:
    """None where it cannot be written, since a cache only saves time."""
    usual = {"darwin": "~/Library/Caches", "win32": os.environ.get("LOCALAPPDATA", "~")}
    root = os.environ.get("XDG_CACHE_HOME") or usual.get(sys.platform, "~/.cache")
    try:
        folder = Path(root).expanduser() / "jaxint"
        folder.mkdir(parents=True, exist_ok=True, mode=0o700)
    except (OSError, RuntimeError):
        return None
    return folder if os.access(folder, os.W_OK) else None
