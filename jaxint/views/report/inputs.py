"""The inputs that a scenario's method uses, in words, and the files that it was read from."""

import datetime
import hashlib
import re
from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np

from jaxint.files.inputs import Inputs
from jaxint.models.lists import ListScenario
from jaxint.models.registry import describe
from jaxint.models.scenario import Scenario
from jaxint.parameters.errors import join_keys, listed
from jaxint.parameters.flags import Flag
from jaxint.parameters.paths import expand, rule_of, value_at
from jaxint.parameters.records import Record, keys_of
from jaxint.parameters.rules import Child, Labels, Rule, SiteNames, Text
from jaxint.studies.sweeps.checks import is_key
from jaxint.views.optimum_words import Quantity, quantity_of
from jaxint.views.sheets import Sheet, unit_in

_MOST_VALUES = 12
_MOST_ENTRIES = 1000
Row = tuple[str, str, str]


def input_groups(
    scenario: Scenario, is_hidden: bool, varied: Mapping[str, Any]
) -> list[tuple[str, list[Row]]]:
    """Under a heading for each part of the scenario, rows of words, a value and its key."""
    moved = {key: expand(scenario, key) for key in varied if is_key(scenario, key)}
    replaced = {path for paths in moved.values() for path in paths}
    is_shown, by_entry = _filter(scenario, is_hidden), _entry_columns(scenario)

    def is_listed(key: str) -> bool:
        return is_shown(key) and key not in by_entry and key not in replaced

    unit = unit_in(describe(scenario).level_label())
    groups: dict[str, list[Row]] = {"Varied": [], "General": []}
    for key in moved:
        quantity, values = quantity_of([scenario], key), np.unique(varied[key])
        text = (
            listed(values.tolist()) if values.dtype.kind in "UO" else _text(values, quantity.unit)
        )
        groups["Varied"].append((quantity.capitalised(), text, key))
    for key, field in keys_of(type(scenario)).items():
        rule, value = field.metadata["rule"], getattr(scenario, key)
        if not isinstance(rule, Child):
            groups["General"] += _rows(scenario, key, "", is_listed)
        elif value is not None and key not in ("report", "limits", "uncertainty"):
            for index, record in enumerate(value) if rule.is_list else [("", value)]:
                place = join_keys(key, index)
                heading = quantity_of((), place).capitalised() + ("s" if place == "sites" else "")
                if (name := getattr(record, "name", None)) and is_shown(f"{place}.name"):
                    heading += f": {name}"
                groups[heading] = list(_record_rows(record, place, is_listed))
    groups["Limits"] = [
        (
            limit.name or f"Limit {index}",
            f"above {_text(limit.level_db, unit)} for at most {_text(limit.percent, '% of time')}",
            f"limits.{index}",
        )
        for index, limit in enumerate(scenario.limits)
    ]
    groups["Uncertainty"] = [*_uncertainty_rows(scenario, is_hidden, is_listed)]
    return [(heading, rows) for heading, rows in groups.items() if rows]


def _uncertainty_rows(
    scenario: Scenario, is_hidden: bool, is_listed: Callable[[str], bool]
) -> Iterator[Row]:
    """A row for each setting, and one for each input's whole distribution."""
    if (table := scenario.uncertainty) is None:
        return
    for name in ("confidence_percent", "draws", "seed"):
        yield from _rows(table, name, "uncertainty", is_listed)
    for index, one in enumerate(table.inputs):
        quantity, parts = quantity_of([scenario], one.key), [one.distribution]
        is_withheld = is_hidden and describe(scenario).reveals_place(one.key)
        for name in ("low", "mode", "high", "values", "half_width", "sigma"):
            if (value := getattr(one, name)) is None:
                continue
            is_spread = name in ("half_width", "sigma")
            text = quantity.difference(value, 10) if is_spread else _text(value, quantity.unit)
            if one.distribution == "lognormal":
                text = _text(value, "")
            if is_withheld and not is_spread:
                text = "withheld"
            elif not is_listed(f"uncertainty.inputs.{index}.{name}"):
                text = "varied"
            parts.append(f"{name.replace('_', ' ')} {text}")
        parts += [f"its values move {one.moves}"] if one.moves else []
        yield quantity.capitalised(), "; ".join(parts), one.key


def entry_sheet(scenario: Scenario, names: list[str], is_hidden: bool) -> Sheet | None:
    """The inputs that differ between the entries of a list."""
    is_shown = _filter(scenario, is_hidden)
    keys = list(filter(is_shown, _entry_columns(scenario)))
    if not (keys and names):
        return None
    quantities = [
        Quantity(quantity_of((), key.partition(".")[2]).name, quantity_of([scenario], key).unit)
        for key in keys
    ]
    headings = [one.capitalised() + (f"\n({one.unit})" if one.unit else "") for one in quantities]
    columns = (
        [_cell(value, rule_of(scenario, key)) for value in value_at(scenario, key)] for key in keys
    )
    return Sheet(["Name", *headings], list(zip(names, *columns, strict=True)))


def _cell(value: float, rule: Rule) -> str:
    if isinstance(rule, Flag):
        return "yes" if value else "no"
    return f"{value:.7g}"


def file_sheet(inputs: Inputs) -> Sheet:
    """By name alone: a folder would tell the reader of the sender's computer."""
    rows = []
    for key, path in inputs.paths.items():
        digest = "not known: the file has changed or gone since it was read"
        if unchanged := inputs.unchanged_path(key):
            with unchanged.open("rb") as file:
                digest = hashlib.file_digest(file, "sha256").hexdigest()[:16]
        rows.append([key or "scenario", path.name, digest])
    return Sheet(["Read as", "File", "SHA-256 starts"], rows, is_text=True)


def _filter(scenario: Scenario, is_hidden: bool) -> Callable[[str], bool]:
    description = describe(scenario)
    patterns = (re.escape(key).replace(r"\*", "[^.]+") for key in description.unused_keys())
    unused = re.compile(rf"({'|'.join(patterns)})(\.|$)")
    return lambda key: not (unused.match(key) or (is_hidden and description.reveals_place(key)))


def _entry_columns(scenario: Scenario) -> list[str]:
    """A list that is too long for a table is summed up like any other."""
    if not isinstance(scenario, ListScenario) or scenario.entries().count() > _MOST_ENTRIES:
        return []
    columns = scenario.entries().columns().items()
    return [f"{scenario.listed_key}.{key}" for key, row in columns if not isinstance(row, tuple)]


def _record_rows(record: Record, place: str, is_shown: Callable[[str], bool]) -> Iterator[Row]:
    for name in keys_of(type(record)):
        yield from _rows(record, name, place, is_shown)


def _rows(record: Record, name: str, place: str, is_shown: Callable[[str], bool]) -> Iterator[Row]:
    about, value = keys_of(type(record))[name].metadata, getattr(record, name)
    rule, key = about["rule"], join_keys(place, name)
    if value is None or isinstance(rule, Text) or key.endswith("ephemeris.states"):
        return
    if isinstance(rule, Child):
        for index, inner in enumerate(value) if rule.is_list else [("", value)]:
            part = quantity_of((), join_keys(name, index)).capitalised()
            for words, text, at in _record_rows(inner, join_keys(key, index), is_shown):
                is_word = words[1:2].islower()
                yield f"{part}: {words[0].lower() if is_word else words[0]}{words[1:]}", text, at
    elif not is_shown(key) or isinstance(rule, SiteNames):
        return
    elif key.endswith("start_unix_s"):
        start = datetime.datetime.fromtimestamp(value, datetime.UTC)
        yield "Start of the run", f"{start:%Y-%m-%d %H:%M:%S} UTC", key
    elif isinstance(value, tuple):
        names = value if isinstance(rule, Labels) else [*dict.fromkeys(value)]
        yield _words(about["meaning"], name), listed(names, _MOST_VALUES // 2), key
    elif isinstance(rule, Flag) and np.ndim(value) == 0:
        yield _words(about["meaning"], name), "yes" if value else "no", key
    else:
        yield _words(about["meaning"], name), _text(value, about["unit"]), key


def _words(meaning: str, name: str) -> str:
    """A key's meaning, without its advice on how to write the file."""
    words = re.split(r'; |, which |, in place of |, for "|, as for ', meaning)[0].removesuffix(".")
    words = re.sub("^(The|An?) ", "", words) or quantity_of((), name).name
    return words[0].upper() + words[1:]


def _text(value: Any, unit: str) -> str:
    if isinstance(value, str):
        return value
    values, unit = np.ravel(value), (" " if unit not in ("", "°") else "") + unit
    if values.size <= _MOST_VALUES:
        return ", ".join(f"{number:.10g}" for number in values) + unit
    if values.min() == values.max():
        return f"{values.size:,} values, all {values[0]:.10g}{unit}"
    return f"{values.size:,} values, from {values.min():.6g} to {values.max():.6g}{unit}"
