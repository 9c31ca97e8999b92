"""Results without what tells where a site is, for a reader outside the operator."""

import dataclasses
from collections.abc import Iterable
from typing import Any

from jaxint.models.lists import ListScenario
from jaxint.models.registry import describe
from jaxint.models.scenario import Scenario
from jaxint.parameters.errors import Fault, InputError
from jaxint.parameters.paths import expand
from jaxint.studies.results import Result


def without_sites(result: Result) -> Result:
    """Without the figures that follow from a place, and with numbers for the names of sites."""
    description, scenario = result.description, result.scenario

    def kept(figures: dict[str, Any]) -> dict[str, Any]:
        return {name: x for name, x in figures.items() if not description.reveals_place(name)}

    entries = [entry._replace(figures=kept(entry.figures)) for entry in result.entries]
    if isinstance(scenario, ListScenario):
        names = shown_entry_names(scenario)
        entries = [entry._replace(name=name) for entry, name in zip(entries, names, strict=True)]
    return dataclasses.replace(
        result, figures=kept(result.figures), entries=entries, is_hidden=True
    )


def shown_entry_names(scenario: ListScenario) -> list[str]:
    """Stations and links are sites, but satellites keep their names."""
    description = describe(scenario)
    if not description.reveals_place(f"{scenario.listed_key}.names"):
        return scenario.entry_names()
    return [f"{description.entry_noun()} {at}" for at in range(scenario.entries().count())]


def check_hideable(scenario: Scenario, keys: Iterable[str]) -> None:
    """The values of a key that is varied or optimised are the very result."""
    reveals_place = describe(scenario).reveals_place
    for key in keys:
        if any(map(reveals_place, expand(scenario, key))):
            cause = "its values tell where a site is, so the sites cannot be hidden in this study."
            raise InputError(Fault(key, cause))
