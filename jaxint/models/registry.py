"""Finds a model by its name. Only the model that is asked for is imported."""

import functools
import importlib
from typing import Any

from jaxint.models.description import DESCRIPTIONS, Description
from jaxint.models.folders import built_in_folders, model_names
from jaxint.models.scenario import Scenario
from jaxint.models.workloads import Workload
from jaxint.parameters.errors import Fault, InputError, suggest
from jaxint.parameters.plugins import MODELS, load_plugin, plugin_names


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
