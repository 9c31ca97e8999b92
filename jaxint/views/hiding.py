"""Results without the sites' places, or without a list's other entries, for an outside reader."""

import dataclasses
import re
from collections.abc import Iterable
from typing import Any

from jaxint.models.lists import ListScenario, entry_count
from jaxint.models.origins import origin_of, update_origin
from jaxint.models.registry import describe
from jaxint.models.scenario import Scenario
from jaxint.models.uncertainty import value_count
from jaxint.parameters.errors import Fault, InputError, suggest
from jaxint.parameters.paths import expand
from jaxint.parameters.rebuilding import with_fields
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


def entry_alone(scenario: Scenario, entry: int | str, is_hidden: bool = False) -> Scenario:
    """One entry of a list, by its position or its name, with nothing that tells of the others.

    The title, the notes and the file of the list may, so they are left out.
    """
    if not (isinstance(scenario, ListScenario) and entry_count(scenario)):
        raise InputError(
            Fault("entry", "the scenario has no list of neighbours, stations or links.")
        )
    names = scenario.entry_names()
    found = [at for at, name in enumerate(names) if entry in (at, name)]
    if len(found) != 1:
        advice = "Give its position." if found else suggest(str(entry), names)
        raise InputError(Fault("entry", f'{len(found)} entries are "{entry}". {advice}'))
    name = (shown_entry_names(scenario) if is_hidden else names)[found[0]]
    alone = with_fields(scenario.entry(found[0]), title=f"Interference study: {name}", notes=None)
    alone = with_fields(alone, uncertainty=_own_uncertainty(scenario, alone, found[0]))
    origin, inputs, paths = origin_of(scenario), None, {}
    if origin.inputs is not None:
        private = ("", scenario.listed_key)
        paths = {k: p for k, p in origin.inputs.paths.items() if k.split(".")[0] not in private}
        inputs = dataclasses.replace(origin.inputs, paths=paths)
    files = tuple(map(str, paths.values()))
    kept = tuple(found for found in origin.reading_warnings if found.place.startswith(files))
    update_origin(alone, warnings=None, reading_warnings=kept, inputs=inputs)
    return alone


def _own_uncertainty(scenario: ListScenario, alone: Scenario, at: int) -> Any:
    """Without the inputs that are other entries', and with the keys that the entry has `alone`."""
    if scenario.uncertainty is None:
        return None
    inputs = []
    for one in scenario.uncertainty.inputs:
        key = one.key
        if key.startswith((f"{scenario.listed_key}.", "limits.")):
            position = r"(?:\.entries)?\.(\d+|\*)" + (
                "$" if key.startswith("limits.") else r"(?=\.|$)"
            )
            if (found := re.search(position, key)) and found[1] not in ("*", str(at)):
                continue
            key = re.sub(position, "", key, count=1)
        moves = one.moves if value_count(alone, key) > 1 else None
        inputs.append(with_fields(one, key=key, moves=moves))
    return with_fields(scenario.uncertainty, inputs=tuple(inputs)) if inputs else None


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
