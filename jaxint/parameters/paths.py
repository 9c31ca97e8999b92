"""Changing parameters by their dotted paths."""

import dataclasses
from collections.abc import Mapping
from typing import Any, TypeVar

import jax
import jax.numpy as jnp
import numpy as np

from jaxint.parameters.errors import Fault, InputError, join_keys, suggest
from jaxint.parameters.records import Record, keys_of
from jaxint.parameters.rules import Number, Rule

RecordType = TypeVar("RecordType", bound=Record)
_Change = tuple[list[str], Any]


def replace(scenario: RecordType, changes: Mapping[str, Any]) -> RecordType:
    """A copy of `scenario` with new values at the dotted keys of `changes`.

    `terminals.0.share` picks one entry of a list and `terminals.*.share` all of them; where two
    keys overlap, the later one wins. Concrete values are checked as in a file and raise
    `InputError`; of traced values only the shape is checked.
    """
    return _changed(scenario, [(key.split("."), value) for key, value in changes.items()], "")


def expand(scenario: Record, key: str) -> list[str]:
    """The keys that a dotted key stands for, with each `*` over records spelt out."""
    found: list[tuple[str, Any]] = [("", scenario)]
    for step in key.split("."):
        found = [each for path, node in found for each in _children_named(node, step, path)]
    return [path for path, _ in found]


def value_at(scenario: Record, key: str) -> Any:
    """The value of a key that `expand` gave."""
    node: Any = scenario
    for step in key.split("."):
        node = node[int(step)] if step.isdecimal() else getattr(node, step)
    return node


def field_key(key: str) -> str:
    """A dotted key up to its last named step: `sites.backoff_db` for `sites.backoff_db.3`."""
    steps = key.split(".")
    while steps and (steps[-1] == "*" or steps[-1].isdecimal()):
        steps.pop()
    return ".".join(steps)


def field_name(key: str) -> str:
    """A dotted key's last named step: `backoff_db` for `sites.backoff_db.3`."""
    return field_key(key).rpartition(".")[2]


def rule_of(scenario: Record, key: str) -> Rule:
    """The rule of a key that `expand` gave; for an entry of a list, that of the list."""
    *parents, name = field_key(key).split(".")
    record = value_at(scenario, ".".join(parents)) if parents else scenario
    return keys_of(type(record))[name].metadata["rule"]


def _children_named(node: Any, step: str, path: str) -> list[tuple[str, Any]]:
    if isinstance(node, Record):
        _check_key(node, step, path)
        return [(join_keys(path, step), getattr(node, step))]
    if not isinstance(node, tuple) and np.ndim(node) == 0:
        raise _no_parts(node, path, step)
    if step == "*" and not isinstance(node, tuple):
        return [(path, node)]
    return [(join_keys(path, i), node[i]) for i in entries_named(step, len(node), path)]


def _check_key(record: Record, key: str, path: str) -> None:
    if key not in (known := keys_of(type(record))):
        raise InputError(Fault(join_keys(path, key), f"unknown key. {suggest(key, known)}"))


def _no_parts(node: Any, path: str, *steps: str) -> InputError:
    cause = "is not set, so it has no parts" if node is None else "is a single value"
    return InputError(Fault(join_keys(path, *steps), f"unknown key: {path} {cause}."))


def entries_named(step: str, length: int, path: str) -> range:
    """The positions that one step of a dotted path picks from a list."""
    if step == "*" and length:
        return range(length)
    if step.isdecimal() and int(step) < length:
        return range(int(step), int(step) + 1)
    allowed = f"Use 0..{length - 1}, or * for all." if length else "The list is empty."
    raise InputError(Fault(join_keys(path, step), f"no such entry. {allowed}"))


def _changed(node: Any, changes: list[_Change], path: str) -> Any:
    # All changes land in one rebuild, so that keys which must agree can move together.
    inner: list[_Change] = []
    for steps, value in changes:
        if steps:
            inner.append((steps, value))
        else:
            node, inner = value, []
    if not inner:
        return node
    if isinstance(node, Record):
        return _changed_record(node, inner, path)
    if isinstance(node, tuple | list):
        by_entry: list[list[_Change]] = [[] for _ in node]
        for (step, *rest), value in inner:
            for entry in entries_named(step, len(node), path):
                by_entry[entry].append((rest, value))
        return tuple(_changed(node[i], own, join_keys(path, i)) for i, own in enumerate(by_entry))
    if np.ndim(node) == 1:
        return _changed_numbers(node, inner, path)
    raise _no_parts(node, path, *inner[0][0])


def _changed_record(record: Record, changes: list[_Change], path: str) -> Record:
    by_key: dict[str, list[_Change]] = {}
    for (key, *rest), value in changes:
        _check_key(record, key, path)
        by_key.setdefault(key, []).append((rest, value))
    values = {
        key: _changed(getattr(record, key), own, join_keys(path, key))
        for key, own in by_key.items()
    }
    try:
        return dataclasses.replace(record, **values)
    except InputError as error:
        raise InputError(*(fault.under(path) for fault in error.faults)) from None


def _changed_numbers(numbers: Any, changes: list[_Change], path: str) -> Any:
    for (step, *rest), value in changes:
        if rest:
            raise InputError(Fault(join_keys(path, step, *rest), "unknown key."))
        picked = np.zeros(len(numbers), dtype=bool)
        picked[entries_named(step, len(numbers), path)] = True
        value = Number().convert(value)
        if faults := [fault.under(join_keys(path, step)) for fault in Number().faults(value)]:
            raise InputError(*faults)
        on_device = isinstance(value, jax.Array) or isinstance(numbers, jax.Array)
        numbers = (jnp if on_device else np).where(picked, value, numbers)
    return numbers
