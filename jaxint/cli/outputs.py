"""A command's files: checked before the work, and written so that a failure loses nothing else."""

import contextlib
import itertools
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

from jaxint.files.inputs import Inputs
from jaxint.files.text import check_writable
from jaxint.parameters.errors import Fault, InputError

_SUFFIXES = {
    "report": (".html", ".htm"),
    "sites": (".csv", ".xlsx", ".geojson"),
    "series": (".csv",),
    "curves": (".csv",),
    "margins": (".csv",),
    "entries": (".csv",),
}


def checked_outputs(
    outs: Iterable[Path | None] = (), out_suffixes: Sequence[str] = (), **others: Path | None
) -> list[Path]:
    """The paths that are given, of `--out` and of the `others` by their options' names."""
    pairs = [*(("out", path) for path in outs), *others.items()]
    given = [(option, path) for option, path in pairs if path is not None]
    for option, path in given:
        if option == "plot":
            from jaxint.views.plots import picture_format

            picture_format(path)
        else:
            _check_suffix(option, path, _SUFFIXES.get(option, out_suffixes))
        check_writable(path)
    paths = [path.resolve() for _, path in given]
    if twice := [path.name for path in paths if paths.count(path) > 1]:
        raise InputError(Fault(twice[0], "two options name this file. Give each its own."))
    return [path for _, path in given]


def _check_suffix(option: str, path: Path, suffixes: Sequence[str]) -> None:
    if path.suffix.lower() not in suffixes:
        *some, last = suffixes
        kind = f"a {', '.join(some)} or {last}" if some else f"a {last}"
        kind = "an .html" if option == "report" else kind
        raise InputError(Fault(f"--{option} {path}", f"expected the name of {kind} file."))


def refuse_to_overwrite(all_inputs: Iterable[Inputs], paths: Sequence[Path]) -> None:
    for inputs in all_inputs:
        for path in paths:
            inputs.refuse_to_overwrite(path)


def check_sites(path: Path | None, scenarios: Iterable[Any]) -> None:
    """That each scenario has rows for `--sites`, and for a map also their places."""
    from jaxint.models.scenario import Scenario
    from jaxint.studies.results import check_has_sites

    if path is None:
        return
    for scenario in scenarios:
        check_has_sites(scenario)
        is_of_entries = type(scenario).site_table is Scenario.site_table
        has_places = not is_of_entries or getattr(scenario.entries(), "lon_deg", None) is not None
        if path.suffix.lower() == ".geojson" and not has_places:
            raise InputError(Fault(str(path), "these entries have no places. Use .csv or .xlsx."))


def entry_reports(folder: Path | None, scenario: Any, is_hidden: bool) -> list[Path]:
    """A file for each entry of a list, named after it. The folder is made if need be."""
    from jaxint.models.lists import entry_count
    from jaxint.views.hiding import shown_entry_names

    if folder is None:
        return []
    if not entry_count(scenario):
        raise InputError(
            Fault("--reports", "the scenario has no list of neighbours. Use --report.")
        )
    try:
        folder.mkdir(exist_ok=True)
    except OSError as error:
        raise InputError(Fault(f"--reports {folder}", f"{error.strerror}.")) from None
    paths: dict[str, Path] = {}
    for name in shown_entry_names(scenario) if is_hidden else scenario.entry_names():
        stem = re.sub(r"[^\w.]+", "-", name).strip("-.")[:60] or "entry"
        numbered = (stem + f"-{number}" * (number > 1) for number in itertools.count(1))
        stem = next(one for one in numbered if one.casefold() not in paths)
        check_writable(paths.setdefault(stem.casefold(), folder / f"{stem}.html"))
    return list(paths.values())


class Attempts:
    """Steps that follow the main work, of which any may fail without stopping the others."""

    def __init__(self) -> None:
        self.errors: list[Exception] = []
        self.written: list[Path] = []

    @contextlib.contextmanager
    def attempt(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:
            self.errors.append(error)

    def write(self, path: Path | None, writer: Callable[[Path], object]) -> None:
        if path is not None:
            with self.attempt():
                writer(path)
                self.written.append(path)


@contextlib.contextmanager
def attempts() -> Iterator[Attempts]:
    """What failed is raised at the end of the block, so the result is to be printed inside it."""
    made = Attempts()
    try:
        yield made
    finally:
        faults: list[Fault] = []
        for error in made.errors:
            if not isinstance(error, InputError):
                raise error
            faults += error.faults
        if faults:
            raise InputError(*faults)
