"""Scenario files."""

import copy
import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from jaxint.files.building import Builder
from jaxint.files.examples import example_text
from jaxint.files.inputs import Inputs
from jaxint.files.limits import MOST_DEPTH, MOST_SCENARIO_BYTES
from jaxint.files.text import decoded, read_bytes
from jaxint.files.typed import parsed_toml, value_in
from jaxint.models.folders import built_in_folders, model_names
from jaxint.models.origins import origin_of, update_origin
from jaxint.models.registry import scenario_type
from jaxint.models.scenario import Scenario
from jaxint.parameters.errors import Fault, InputError, gathering_warnings, join_keys, warn
from jaxint.parameters.paths import entries_named
from jaxint.parameters.rules import Choice

FORMAT = 1
_LONGEST_KEY = 1000


def load(source: str | os.PathLike[str] | Mapping[str, Any]) -> Scenario:
    """Read a scenario of any model, and check it.

    Args:
        source: The path of a TOML file, or a dictionary with the same keys. Paths inside it are
            relative to the file, or for a dictionary to the working folder.

    Returns:
        The scenario, which is a pytree whose leaves are its continuous numbers.

    Raises:
        InputError: If the input is not valid. The message lists every fault found.
    """
    if isinstance(source, Mapping):
        return build(Inputs(dict(source), Path()))
    return load_with(Path(source), ())[0]


def example(name: str) -> Scenario:
    """Load one of the examples that come with jaxint or with a plugin.

    Args:
        name: Its name, such as "vsat-uplink". `jaxint example` lists them all.

    Returns:
        The scenario, as `load` gives it.

    Raises:
        InputError: If there is no such example. The message offers the nearest name.
    """
    return build(Inputs(parsed_toml(example_text(str(name)), str(name)), Path()))


def load_with(path: Path, settings: Sequence[str]) -> tuple[Scenario, Inputs]:
    """As `load`, after writing each KEY=VALUE of `settings` over the file's own."""
    text, guess = decoded(read_bytes(path, MOST_SCENARIO_BYTES), path)
    keys = parsed_toml(text, str(path))
    with gathering_warnings() as warned:
        if guess and not str(keys).isascii():
            warn(str(path), f"it is read as {guess}, which is a guess. Save it as UTF-8.")
    apply_settings(keys, settings)
    inputs = Inputs(keys, path.parent, {"": path})
    return build(inputs, warned), inputs


def build(inputs: Inputs, warned_before: Sequence[Fault] = ()) -> Scenario:
    keys, builder, name = dict(inputs.keys), Builder(inputs), inputs.paths.get("")
    version, model = keys.pop("format", FORMAT), keys.pop("model", None)
    if type(version) is not int or version != FORMAT:
        cause = f"{version!r} is not known; this version of jaxint reads format {FORMAT}."
        faults = [Fault("format", cause)]
    else:
        try:
            kind = model_named(model)
        except InputError as error:
            faults = [fault.under("model") for fault in error.faults]
        else:
            with gathering_warnings() as warned:
                scenario = builder.build(kind, keys)
            if isinstance(scenario, Scenario):
                update_origin(
                    scenario,
                    warnings=origin_of(scenario).warnings or (),
                    reading_warnings=(*warned_before, *warned),
                    inputs=inputs.as_read(),
                )
                return scenario
            faults = builder.faults
            if warning := _columns_of_beams_as_labels(inputs.keys, faults):
                warn(warning.place, warning.cause)
                return build(inputs, (*warned_before, warning))
    raise InputError(*(replace(f, place=f"{name}: {f.place}") if name else f for f in faults))


def _columns_of_beams_as_labels(keys: dict[str, Any], faults: Sequence[Fault]) -> Fault | None:
    """A column of beams may be in the files of only some regions, which is no fault of the keys.

    It then changes the keys to leave those columns as labels, and returns a warning.
    """
    lacking = [re.fullmatch(r"regions\.(\d+)\.beam", fault.place) for fault in faults]
    if not all(lacking) or "beams" in keys or not isinstance(keys["regions"], list | tuple):
        return None
    regions, numbers = keys["regions"], [int(found[1]) for found in lacking if found]
    if not all(isinstance(x, Mapping) and not {"beam", "beam_column"} & {*x} for x in regions):
        return None
    keys["regions"] = [
        region if at in numbers else {**region, "beam_column": False}
        for at, region in enumerate(regions)
    ]
    cause = "it names no beam, so the other regions' columns of beams are only labels"
    return Fault(f"regions.{numbers[0]}", f"{cause}, and NO beams add up. Give it a beam.")


def model_named(model: Any) -> type[Scenario]:
    """The name may be in any case or punctuation."""
    if model is None:
        raise InputError(Fault("", f"missing. Choose from: {', '.join(model_names())}."))
    if not (isinstance(model, str) and model in built_in_folders()):
        rule = Choice(tuple(model_names()))
        if faults := list(rule.faults(model := rule.convert(model))):
            raise InputError(*faults)
    return scenario_type(model)


def apply_settings(keys: dict[str, Any], settings: Sequence[str]) -> None:
    for setting in settings:
        key, equals, text = setting.partition("=")
        if not (equals and key.strip()):
            raise InputError(Fault(f"--set {setting}", "expected KEY=VALUE."))
        place = f"--set {key.strip()[:100]}"
        if len(key) > _LONGEST_KEY or key.count(".") > MOST_DEPTH:
            raise InputError(Fault(place, "the key is too long."))
        set_key(keys, key.strip(), value_in(text.strip(), place))


def set_key(keys: dict[str, Any], key: str, value: Any) -> None:
    """Writes a value into a file's nested keys, making any tables on the way."""
    _write(keys, key.split("."), value, "")


def _write(node: Any, steps: list[str], value: Any, path: str) -> None:
    step, *rest = steps
    names: Sequence[Any]
    if isinstance(node, list) and step == "entries" and rest:
        # A list of antennas may be written without this key.
        step, *rest = rest
    if isinstance(node, list):
        names = entries_named(step, len(node), path)
    elif isinstance(node, dict):
        names = [step]
        if rest and step not in node:
            node[step] = [] if rest[0] == "*" or rest[0].isdecimal() else {}
    else:
        raise InputError(Fault(join_keys(path, step), f"unknown key: {path} is a single value."))
    for name in names:
        if rest:
            _write(node[name], rest, value, join_keys(path, name))
        else:
            node[name] = copy.deepcopy(value)
