"""Transmission logs, added up into each site's share of time and mix of classes."""

import re
import unicodedata
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from jaxint.files.sites import PLACE_COLUMNS, beam_headings, check_sites, site_beams
from jaxint.files.tables.reading import read_table
from jaxint.files.tables.table import Column, Table
from jaxint.parameters.errors import Fault, InputError, suggest, warn

_SITE = Column(
    "site", "(site|terminal|station)(id|name)?|id|name|nom|nombre|nome", "site_column", is_text=True
)
_NAME = replace(_SITE, key="name_column")
_ENTRY_COLUMNS = {
    "class": Column(
        "class", "(terminal)?(class|classe|clase|klasse)(id|name)?", "class_column", is_text=True
    ),
    "duration": Column(
        "duration",
        "(duration|duree|duracion|duracao|dauer)(s|secs?|seconds|ms|min|minutes|h|hours)?",
        "duration_column",
        is_relative=True,
    ),
}
LOG_KEYS = (
    "class_names",
    "beam_column",
    *(column.key for column in (_SITE, _NAME, *_ENTRY_COLUMNS.values(), *PLACE_COLUMNS.values())),
)


def read_log(
    path: Path, site_list: Path | None, keys: Mapping[str, Any], class_count: int
) -> Table:
    """A row for each site. The log gives its sites' places, or names them from `site_list`."""
    if site_list is None:
        log = check_sites(read_table(path, PLACE_COLUMNS | _ENTRY_COLUMNS, keys))
        sites, site = _distinct_places(log)
    else:
        log = read_table(path, {"site": _SITE} | _ENTRY_COLUMNS, keys)
        sites = check_sites(
            read_table(site_list, PLACE_COLUMNS | {"site": _NAME}, keys, keeps_labels=True)
        )
        site = _numbered(log, "site", _site_names(sites))
    duration = log.values["duration"]
    if faults := [
        Fault(log.place_of(int(entry)), f"duration {duration[entry]:g} is negative.")
        for entry in np.flatnonzero(duration < 0)
    ]:
        raise InputError(*faults)
    if not duration.any():
        raise InputError(Fault(str(path), "every duration is 0."))
    by_class = np.zeros((len(sites.rows), class_count))
    np.add.at(by_class, (site, _classes(log, keys.get("class_names"), class_count)), duration)
    values: dict[str, Any] = {
        name: sites.values[name] for name in PLACE_COLUMNS if name in sites.values
    }
    values |= {"weight": by_class.sum(axis=1), "class_shares": by_class}
    if site_list is not None:
        values["names"] = tuple(sites.values["site"].tolist())
        values |= {"labels": tuple(sites.labels.items())} if sites.labels else {}
        values |= site_beams(sites, keys)
    elif "beam_column" in keys:
        cause = "beam_column picks a column of the sites' own list. Give that list as file."
        raise InputError(Fault(str(path), cause))
    elif "beam" not in keys and (found := beam_headings(log.unused)):
        fix = "To add beams up, list the sites with their beams, and give that list as file."
        warn(str(path), f'"{found[0]}" is not read. {fix}')
    return replace(sites, values=values)


def _distinct_places(log: Table) -> tuple[Table, np.ndarray]:
    """The places in the order in which they first transmit, and each entry's."""
    places = np.column_stack([log.values[name] for name in PLACE_COLUMNS if name in log.values])
    _, first, group = np.unique(places, axis=0, return_index=True, return_inverse=True)
    kept = np.sort(first)
    values = {name: column[kept] for name, column in log.values.items()}
    return replace(log, values=values, rows=log.rows[kept]), np.searchsorted(kept, first[group])


def _site_names(sites: Table) -> list[str]:
    entries: dict[str, int] = {}
    for entry, name in enumerate(sites.values["site"].tolist()):
        if (earlier := entries.setdefault(_plain(name), entry)) != entry:
            cause = f'site "{name}" is also in row {sites.rows[earlier]}; a log needs them apart.'
            raise InputError(Fault(sites.place_of(entry), cause))
    return sites.values["site"].tolist()


def _classes(log: Table, names: Any, count: int) -> np.ndarray:
    if names is None:
        fix = "Classes count from 0, in the order of [[terminals]]; or list them in class_names."
        classes = _numbered(log, "class", [str(index) for index in range(count)], fix)
        if classes.min() > 0:
            warn(str(log.path), f"class 0 never sends. {fix}")
        return classes
    is_list = isinstance(names, list | tuple)
    if not is_list or not len(names) == len({_plain(str(name)) for name in names}) == count:
        cause = f"class_names must list {count} different names, one for each terminal class."
        raise InputError(Fault(str(log.path), cause))
    return _numbered(log, "class", [str(name) for name in names])


def _plain(label: str) -> str:
    """Alike in any case or Unicode form, and for a whole number that a spreadsheet gave a point."""
    return re.sub(r"^(\d+)[.,]0+$", r"\1", unicodedata.normalize("NFKC", label).casefold())


def _numbered(log: Table, column: str, names: list[str], fix: str = "") -> np.ndarray:
    """Each entry's position among `names`."""
    positions = {_plain(name): position for position, name in enumerate(names)}
    labels, first, group = np.unique(log.values[column], return_index=True, return_inverse=True)
    numbers = np.array([positions.get(_plain(label), -1) for label in labels])
    if unknown := sorted(first[numbers < 0].tolist()):
        label = str(log.values[column][unknown[0]])
        others = f" In all, {len(unknown)} names are not." if len(unknown) > 1 else ""
        cause = f'{column} "{label}" is not known.{others} {fix or suggest(label, names)}'
        raise InputError(Fault(log.place_of(unknown[0]), cause))
    return numbers[group]
