"""The public names, arguments, keys and flags. Run as a script, it prints them for a release.

A line is a name, a colon and some words. A function's words are its arguments: those before `*`
can be given by position, and those that end in `=` can be left out.
"""

import contextlib
import importlib
import inspect
import io
import json
import pkgutil

from jaxint.cli import app, main
from jaxint.models.registry import built_in_folders

_PARTS = ("models", "models.link_degradation", "plugins", "radio", "testing")
MODULES = ("jaxint", *(f"jaxint.{part}" for part in _PARTS))
_DOCUMENTED_HOOKS = ("_cautions", "_relations", "_structure_faults")


def names_in(module):
    return importlib.import_module(module).__all__


def arguments_of(found):
    if isinstance(found, type) and not issubclass(found, tuple):
        found = found.__init__
    if not (inspect.isfunction(found) or inspect.ismethod(found) or isinstance(found, type)):
        return []
    by_position, by_name = [], []
    for name, argument in inspect.signature(found).parameters.items():
        if argument.kind in (argument.VAR_POSITIONAL, argument.VAR_KEYWORD):
            by_name.append("*args=" if argument.kind == argument.VAR_POSITIONAL else "**keys=")
        elif name != "self":
            words = by_name if argument.kind == argument.KEYWORD_ONLY else by_position
            words.append(name if argument.default is argument.empty else f"{name}=")
    return [*by_position, "*", *by_name] if by_name else by_position


def keys_by_table(model):
    with contextlib.redirect_stdout(io.StringIO()) as printed:
        main(["keys", model, "--json"])
    tables = {}
    for row in json.loads(printed.getvalue()):
        table, _, key = row["key"].rpartition(".")
        tables.setdefault(table, []).append(key)
    return tables


def flags_of(command):
    arguments = app[command].assemble_argument_collection()
    return [name for argument in arguments for name in argument.names if name.startswith("-")]


def _python_lines():
    names = [f"{module}.{name}" for module in MODULES for name in names_in(module)]
    public = {name: pkgutil.resolve_name(name) for name in names}
    classes = [found for found in public.values() if isinstance(found, type)]
    for name, found in public.items():
        yield name, arguments_of(found)
        if isinstance(found, type):
            # What it inherits from another public class is listed there.
            bases = [base for base in found.__mro__[1:] if base in classes]
            own = [kind for kind in found.__mro__ if kind.__module__.startswith("jaxint")]
            fields = getattr(found, "_fields", getattr(found, "__dataclass_fields__", ()))
            for member in sorted({member for kind in own for member in vars(kind)} - {*fields}):
                is_public = not member.startswith("_") or member in _DOCUMENTED_HOOKS
                if is_public and not any(hasattr(base, member) for base in bases):
                    yield f"{name}.{member}", arguments_of(getattr(found, member))


def _lines():
    yield from _python_lines()
    for model in built_in_folders():
        for table, keys in keys_by_table(model).items():
            yield f"keys {model} {table}".strip(), keys
    for command in app:
        if not command.startswith("-"):
            yield f"command {command}", flags_of(command)


if __name__ == "__main__":
    for name, words in _lines():
        print(f"{name}:", *words)
