"""How a command starts: its JAX settings, which the library never changes, and its files."""

import contextlib
import os
import sys
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple
from warnings import catch_warnings

from jaxint.backend.progress import metered_by
from jaxint.cli.progress import Progress
from jaxint.files.inputs import Inputs


class Loaded(NamedTuple):
    scenarios: list[Any]
    inputs: list[Inputs]
    warnings: list[str]


def load_all(
    files: Sequence[Path],
    settings: Sequence[str],
    moved: Sequence[str] = (),
    *,
    names_files: bool = False,
) -> Loaded:
    """Prints warnings, and keeps them for the JSON. The command will change the `moved` keys."""
    from jaxint.files.scenarios import load_with
    from jaxint.models.origins import origin_of, update_origin

    with catch_warnings(record=True) as caught:
        scenarios, inputs = zip(*(load_with(file, settings) for file in files), strict=True)
    warnings = [str(warning.message) for warning in caught]
    changed = [*(setting.partition("=")[0].strip() for setting in settings), *moved]
    found = [tuple(scenario.reference_warnings(changed)) for scenario in scenarios]
    warnings += dict.fromkeys(str(warning) for of_one in found for warning in of_one)
    for scenario, of_one in zip(scenarios, found, strict=True):
        # A report lists them with the scenario's other warnings.
        origin = origin_of(scenario)
        update_origin(scenario, reading_warnings=origin.reading_warnings + of_one)
    for warning in warnings:
        print(f"Warning: {f'{files[0]}: ' if names_files else ''}{warning}", file=sys.stderr)
    return Loaded(list(scenarios), list(inputs), warnings)


@contextlib.contextmanager
def started(precision: int, *, is_client: bool = False) -> Iterator[Progress]:
    """Within it, programs are kept on disk, and the progress that it gives follows them.

    The client of a cluster stays on the CPU: JAX would take most of a GPU's memory at once.
    """
    import jax

    from jaxint.backend.cache import cached_in
    from jaxint.studies.sweeps.versions import code_versions

    jax.config.update("jax_enable_x64", precision == 64)
    if is_client:
        jax.config.update("jax_platforms", "cpu")
    folder = _cache_folder() if jax.config.values["jax_enable_compilation_cache"] else None
    cache = contextlib.nullcontext() if folder is None else cached_in(folder, code_versions())
    progress = Progress(is_cached=folder is not None)
    with cache, metered_by(progress.meter):
        yield progress


def _cache_folder() -> Path | None:
    """None where it cannot be written; or where others can, since programs are run from it."""
    usual = {"darwin": "~/Library/Caches", "win32": os.environ.get("LOCALAPPDATA", "~")}
    root = os.environ.get("XDG_CACHE_HOME") or usual.get(sys.platform, "~/.cache")
    try:
        folder = Path(root).expanduser() / "jaxint"
        folder.mkdir(parents=True, exist_ok=True, mode=0o700)
    except (OSError, RuntimeError):
        return None
    status = folder.stat()
    is_own = os.name == "nt" or (status.st_uid == os.getuid() and not status.st_mode & 0o022)
    return folder if is_own and os.access(folder, os.W_OK) else None
