"""Finds a model by its name. Only the model that is asked for is imported.

A folder of `jaxint/models/` with a `description.py` is a built-in model, named as the folder is,
with hyphens for underscores. Any other model comes from an entry point.
"""

import functools
import importlib
from importlib import resources
from importlib.resources.abc import Traversable
from typing import Any

from jaxint.models.description import DESCRIPTIONS, Description
from jaxint.models.scenario import Scenario
from jaxint.models.workloads import Workload
from jaxint.parameters.errors import Fault, InputError, suggest
from jaxint.parameters.plugins import MODELS, load_plugin, plugin_names


@functools.cache
def built_in_folders() -> dict[str, Traversable]:
    folders = resources.files("jaxint.models").iterdir()
    found = {f.name.replace("_", "-"): f for f in folders if (f / "description.py").is_file()}
    return dict(sorted(found.items()))


def model_names() -> list[str]:
    """The built-in models, then those of other packages."""
    return [*dict.fromkeys([*built_in_folders(), *plugin_names(MODELS)])]


@functools.cache
def description_named(model: str) -> type[Description[Any]]:
    """Raises `InputError` if there is no such model, or its plugin cannot be loaded."""
    if model in built_in_folders():
        module = importlib.import_module(
            f"jaxint.models.{built_in_folders()[model].name}.description"
        )
        (found,) = (kind for kind in DESCRIPTIONS.values() if kind.__module__ == module.__name__)
    elif model in plugin_names(MODELS):
        found = load_plugin(MODELS, model, Description)
    else:
        raise InputError(Fault("", f'"{model:.60}" is not known. {suggest(model, model_names())}'))
    if (stated := found.scenario_type.model) != model:
        cause = f'{found.__qualname__} is offered as "{model}", but its model is "{stated}".'
        raise InputError(Fault("", cause))
    return found


def scenario_type(model: str) -> type[Scenario]:
    """The record whose fields are the keys of a model's scenario file."""
    return description_named(model).scenario_type


def describe(scenario: Scenario) -> Description[Any]:
    """A description that is defined in this process serves without an entry point."""
    kinds = (DESCRIPTIONS[kind] for kind in type(scenario).__mro__ if kind in DESCRIPTIONS)
    found = next((kind for kind in kinds if kind.scenario_type.model == scenario.model), None)
    return (found or description_named(scenario.model))(scenario)


def built_in_workloads() -> dict[str, tuple[Workload, ...]]:
    """By model."""
    return {
        model: importlib.import_module(f"jaxint.models.{folder.name}.workloads").WORKLOADS
        for model, folder in built_in_folders().items()
        if (folder / "workloads.py").is_file()
    }


def model_folder(model: str) -> Traversable | None:
    """Where a model's `examples/` may be. A plugin that is a single module has no folder."""
    if model in built_in_folders():
        return built_in_folders()[model]
    package = importlib.import_module(description_named(model).__module__).__package__
    return resources.files(package) if package else None
