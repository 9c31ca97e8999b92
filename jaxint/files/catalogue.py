"""Every key of a scenario file, with its unit, default, range and meaning."""

import dataclasses
import inspect
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

from jaxint.files.inputs import Inputs
from jaxint.files.sources.kinds import source_of
from jaxint.files.sources.source import Asked
from jaxint.parameters.describing import default_of, range_of, usual_range_of
from jaxint.parameters.errors import join_keys
from jaxint.parameters.records import Record, is_required, keys_of
from jaxint.parameters.rules import Child
from jaxint.radio.regions import Region


class Key(NamedTuple):
    """`default` is None for a key that is required, or that may simply be left out."""

    key: str
    unit: str
    default: Any
    required: bool
    range: str
    usual_range: str
    meaning: str


# The keys that say where values come from, and so are no fields: a meaning, a unit and a default.
_SOURCE_KEYS: dict[str, tuple[str, str, Any]] = {
    "file": ("A file that gives the values, relative to the scenario file.", "", None),
    "log": ("A transmission log, from which the sites' weights follow.", "", None),
    "route": ("A line, or a log of timed positions, along which terminals move.", "", None),
    "step_km": ("The most distance between the places that stand for a route.", "km", 10),
    "longest_gap_s": ("The time between two positions above which it is left out.", "s", None),
    "outline_lon_deg": ("The longitude of each corner of a polygon.", "°", None),
    "outline_lat_deg": ("The latitude of each corner of a polygon.", "°", None),
    "start": ("The run's start in UTC; by default the newest epoch of the elements.", "", None),
    "most_age_days": ("The age above which elements are left out as stale.", "days", 30),
    "ut1_minus_utc_s": ("UT1 − UTC during the run.", "s", 0),
}
_READER_KEYS = {
    "sheet": "The sheet to read from a workbook.",
    "encoding": "The file's text encoding, where it cannot be detected.",
    "decimal_mark": "The file's decimal mark, where it cannot be detected.",
    "hidden_rows": 'Whether to "read" or "skip" the hidden rows of a sheet.',
    "geometry": 'Whether to read a map file\'s "points" or its "polygons".',
    "class_names": "The names of the classes in a transmission log, or in class_shares.",
    "cut": "The plane to read from a pattern file that names its planes.",
    "diagram": "The number of the diagram to read from a .gxt file.",
    r"(.*)_column": r"The heading, or the number from 1, of the \1 column.",
    r"(.*)_positive": r"The hemisphere that a positive number in the \1 column stands for.",
    ".*": "An option for reading the file; the manual's page on input files describes it.",
}


def keys_under(
    kind: type[Record], *, closed: tuple[type[Record], ...] = (), with_reader_keys: bool = True
) -> list[Key]:
    """The dotted keys of a record and of all inside it, with `*` for the entries of a list.

    A record of a kind in `closed` is one key. Reader keys are such as `sheet` and `lat_column`.
    """
    found: dict[str, Key] = {}
    for key in _keys(kind, "", closed, with_reader_keys):
        if (known := found.setdefault(key.key, key)) != key:
            # The kinds of region give one key several meanings.
            meaning = known.meaning + (
                f" {key.meaning}" if key.meaning not in known.meaning else ""
            )
            found[key.key] = known._replace(meaning=meaning)
    return list(found.values())


def _keys(
    kind: type[Record], place: str, closed: tuple[type[Record], ...], with_reader_keys: bool
) -> Iterator[Key]:
    forms = _concrete_forms(kind)
    for form in forms:
        for name, field in keys_of(form).items():
            key, rule = join_keys(place, name), field.metadata["rule"]
            row = _field_key(key, field)
            if isinstance(rule, Child) and rule.kind not in closed:
                yield row
                inner = join_keys(key, "*" if rule.is_list else "")
                yield from _keys(rule.kind, inner, closed, with_reader_keys)
            else:
                yield row._replace(required=row.required and len(forms) == 1)
    fields = {name for form in forms for name in keys_of(form)}
    for name in _source_keys(kind):
        if name in fields:
            continue
        if name in _SOURCE_KEYS:
            meaning, unit, default = _SOURCE_KEYS[name]
            yield Key(join_keys(place, name), unit, default, False, "", "", meaning)
        elif with_reader_keys:
            pattern = next(pattern for pattern in _READER_KEYS if re.fullmatch(pattern, name))
            meaning = re.sub(f"^{pattern}$", _READER_KEYS[pattern], name, count=1)
            yield Key(join_keys(place, name), "", None, False, "", "", meaning)


def _field_key(key: str, field: dataclasses.Field[Any]) -> Key:
    rule, about = field.metadata["rule"], field.metadata
    ranges = range_of(rule), usual_range_of(rule)
    return Key(key, about["unit"], default_of(field), is_required(field), *ranges, about["meaning"])


def _concrete_forms(kind: type[Record]) -> list[type[Record]]:
    if not inspect.isabstract(kind):
        return [kind]
    return [form for subclass in kind.__subclasses__() for form in _concrete_forms(subclass)]


def _source_keys(kind: type[Record]) -> list[str]:
    """A reader names its keys even when it is given no file that it can read."""
    probes: list[dict[str, Any]] = [{}, {"file": None}]
    if kind is Region:
        probes += [{"log": None}, {"route": None}]
    sources = [source_of(Asked(kind, keys, Inputs({}, Path()), "")) for keys in probes]
    names = [name for source in sources for name in source.own_keys]
    if kind is Region:
        names += ["geometry", "height_column", "weight_column"]
    return list(dict.fromkeys(names))
