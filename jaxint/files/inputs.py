"""The files that one scenario is read from."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from jaxint.parameters.errors import Fault, InputError

Stamp = tuple[int, int] | None


@dataclass
class Inputs:
    """`keys` is the scenario as written, and `paths` gathers its files by their dotted keys."""

    keys: dict[str, Any]
    folder: Path
    paths: dict[str, Path] = field(default_factory=dict)
    stamps: dict[str, tuple[Path, Stamp]] = field(default_factory=dict)

    def as_read(self) -> "Inputs":
        """Without the keys, and with what tells later whether each file is still the same."""
        stamps = {key: (path.absolute(), _stamp(path)) for key, path in self.paths.items()}
        return Inputs({}, self.folder, dict(self.paths), stamps)

    def unchanged_path(self, key: str) -> Path | None:
        """None if the file is gone, has changed since it was read, or was a pipe."""
        path, stamp = self.stamps.get(key) or (self.paths[key], _stamp(self.paths[key]))
        return path if stamp is not None and stamp == _stamp(path) else None

    @property
    def class_count(self) -> int:
        terminals = self.keys.get("terminals")
        return len(terminals) if isinstance(terminals, list | tuple) else 0

    def find(self, name: Any, place: str) -> Path:
        if not isinstance(name, str | Path):
            raise InputError(Fault(place, f"expected a file name, not {name!r}."))
        path = self.folder / str(name).replace("\\", "/")
        try:
            if not path.exists():
                raise InputError(Fault(place, f"no such file: {path}"))
        except OSError as error:
            raise InputError(Fault(place, f"{path}: {error.strerror}.")) from None
        self.paths[place] = path
        return path

    def refuse_to_overwrite(self, out: Path) -> None:
        if out.exists() and any(out.samefile(path) for path in self.paths.values()):
            raise InputError(Fault(str(out), "the scenario is read from it. Choose another name."))


def _stamp(path: Path) -> Stamp:
    try:
        return (path.stat().st_size, path.stat().st_mtime_ns) if path.is_file() else None
    except OSError:
        return None
