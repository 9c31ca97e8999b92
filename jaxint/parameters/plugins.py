"""The entry points through which other packages add models and antenna patterns."""

import functools
from typing import TYPE_CHECKING, Any

from jaxint.parameters.errors import Fault, InputError

if TYPE_CHECKING:
    from importlib.metadata import EntryPoint

MODELS, PATTERNS = "jaxint.models", "jaxint.patterns"


@functools.cache
def installed() -> tuple["EntryPoint", ...]:
    """The entry points of both groups. No plugin is imported."""
    from importlib.metadata import entry_points

    found = entry_points()
    return (*found.select(group=MODELS), *found.select(group=PATTERNS))


def plugin_names(group: str) -> list[str]:
    return sorted({entry.name for entry in installed() if entry.group == group})


def load_plugin(group: str, name: str, base: type) -> Any:
    """The subclass of `base` that an installed package offers under this name."""
    entries = {e.value: e for e in installed() if (e.group, e.name) == (group, name)}
    if len(entries) > 1:
        cause = f'"{name}" is offered by both {" and ".join(sorted(entries))}. Uninstall one.'
        raise InputError(Fault("", cause))
    (entry,) = entries.values()
    plugin = f'the plugin "{name}" ({entry.value})'
    try:
        found = entry.load()
    except Exception as error:
        cause = f"{plugin} cannot be imported: {type(error).__name__}: {error}"
        raise InputError(Fault("", cause)) from error
    if not (isinstance(found, type) and issubclass(found, base)):
        raise InputError(Fault("", f"{plugin} is no subclass of {base.__name__}."))
    return found
