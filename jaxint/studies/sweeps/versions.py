"""The versions that decide a sweep's numbers, and a compiled program."""

import functools
import hashlib
import importlib.util
from collections.abc import Iterable
from pathlib import Path

import jax
import jaxlib.version

import jaxint
from jaxint.parameters.plugins import installed


@functools.cache
def code_versions() -> dict[str, str]:
    """`jaxint_source` tells apart two checkouts that bear one version number.

    `plugins` does the same for every installed package that adds a model or a pattern.
    """
    versions = {
        "jaxint": jaxint.__version__,
        "jaxint_source": _digest(Path(jaxint.__file__).parent.rglob("*.py")),
        "jax": jax.__version__,
        "jaxlib": jaxlib.version.__version__,
    }
    packages = {
        entry.module.partition(".")[0]: getattr(entry.dist, "version", "") for entry in installed()
    }
    plugins = [f"{n} {v} (source {_digest(_files_of(n))})" for n, v in sorted(packages.items())]
    return versions | ({"plugins": ", ".join(plugins)} if plugins else {})


def _files_of(package: str) -> list[Path]:
    """Its data too, since a program holds any table that was read while it was traced."""
    if (spec := importlib.util.find_spec(package)) is None:
        return []
    if not (folders := spec.submodule_search_locations):
        return [Path(spec.origin)] if spec.origin else []
    found = (path for folder in folders for path in Path(folder).rglob("*"))
    return [path for path in found if "__pycache__" not in path.parts]


def _digest(paths: Iterable[Path]) -> str:
    digest = hashlib.sha256()
    for path in filter(Path.is_file, sorted(paths, key=Path.as_posix)):
        digest.update(path.read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()[:16]
