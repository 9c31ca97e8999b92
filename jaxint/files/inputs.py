"""The files that one scenario is read from."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from jaxint.parameters.errors import Fault, InputError


@dataclass
class Inputs:
    """`keys` is the scenario as written, and `paths` gathers its files by their dotted keys."""

    keys: dict[str, Any]
    folder: Path
    paths: dict[str, Path] = field(default_factory=dict)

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
