"""Changing parameters by their dotted paths."""

import dataclasses
from collections.abc import Mapping
from typing import Any, TypeVar

import jax
import jax.numpy as jnp
import numpy as np

from jaxint.parameters import reading
from jaxint.parameters.errors import Fault, InputError, join_keys, suggest
from jaxint.parameters.reading import SOURCE_KEYS, ChangedKeys
from jaxint.parameters.records import Record, keys_of, needs_reading
from jaxint.parameters.rules import Number, Rule

RecordType = TypeVar("RecordType", bound=Record)
_Change = tuple[list[str], Any]


def replace(scenario: RecordType, changes: Mapping[str, Any]) -> RecordType:
    """Return a copy of a scenario with new values at dotted keys.

    It works under `jit`, `vmap` and `grad`. Concrete values are checked as in a file; of traced
    values only the shape is checked.

    Args:
        scenario: Any model's scenario, or a record inside one.
        changes: New values by dotted key, each in the unit that its key names.
            `terminals.0.share` picks one entry of a list and `terminals.*.share` all of them.
            Where two keys overlap, the later one wins. A value may take any form that a file
            allows, such as "67W" or a dictionary in place of a record. A key such as
            `regions.0.file` reads that file in place of the record's lists.

    Returns:
        A scenario of the same model. The original is unchanged.

    Raises:
        InputError: If a key is unknown, or a concrete value is not allowed.

    Examples:
        >>> import jaxint
        >>> moved = replace(jaxint.example("vsat-uplink"), {"victim.longitude_deg": "61W"})
        >>> float(moved.victim.longitude_deg)
        -61.0
    """
    changed = _changed(scenario, [(key.split("."), value) for key, value in changes.items()], "")
    if isinstance(changed, ChangedKeys):
        return reading.reader().record_from(type(scenario), changed)
    return changed


def expand(scenario: Record, key: str) -> list[str]:
    """The keys that a dotted key stands for, with each `*` over records spelt out."""
    found: list[tuple[str, Any]] = [("", scenario)]
    for step in key.split("."):
        found = [child for path, node in found for child in _children_named(node, step, path)]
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


def overlap(key: str, other: str) -> bool:
    """Whether one dotted key is the other, or lies within it. Either may hold `*`."""
    steps = zip(key.split("."), other.split("."), strict=False)
    return all(mine == theirs or "*" in (mine, theirs) for mine, theirs in steps)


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
    if isinstance(node, Mapping) or (node is None and any(s[0] in SOURCE_KEYS for s, _ in inner)):
        keys = dict(node or {})
        for (key, *rest), value in inner:
            keys[key] = _changed(keys.get(key), [(rest, value)], join_keys(path, key))
        return keys
    if isinstance(node, tuple | list):
        by_entry: list[list[_Change]] = [[] for _ in node]
        for (step, *rest), value in inner:
            for entry in entries_named(step, len(node), path):
                by_entry[entry].append((rest, value))
        return tuple(
            _changed(node[i], below, join_keys(path, i)) for i, below in enumerate(by_entry)
        )
    if np.ndim(node) == 1:
        return _changed_numbers(node, inner, path)
    raise _no_parts(node, path, *inner[0][0])


def _changed_record(record: Record, changes: list[_Change], path: str) -> Record | ChangedKeys:
    """What must be read comes back as keys, so that it is read once, with the whole scenario."""
    by_key: dict[str, list[_Change]] = {}
    has_new_source = any(steps[0] in SOURCE_KEYS for steps, _ in changes)
    for (key, *rest), value in changes:
        if not has_new_source:
            _check_key(record, key, path)
        by_key.setdefault(key, []).append((rest, value))
    values = {
        key: _changed(getattr(record, key, None), below, join_keys(path, key))
        for key, below in by_key.items()
    }
    if needs_reading(type(record), values):
        kept = record._kept_with_new_source() if has_new_source else keys_of(type(record))
        old = {key: getattr(record, key) for key in kept}
        loosened = {key: v._for_other_lists() for key, v in old.items() if isinstance(v, Record)}
        merged = old | loosened | values
        keys = ChangedKeys({key: value for key, value in merged.items() if value is not None})
        keys.inherited = frozenset(keys.keys() - values.keys())
        return keys
    if any(_has_other_lists(getattr(record, key), value) for key, value in values.items()):
        inner = ((key, getattr(record, key)) for key in keys_of(type(record)))
        values = {key: v._for_other_lists() for key, v in inner if isinstance(v, Record)} | values
    try:
        return dataclasses.replace(record, **values)
    except InputError as error:
        raise InputError(*(fault.under(path) for fault in error.faults)) from None


def _has_other_lists(old: Any, new: Any) -> bool:
    """Whether records, or a list of them, are replaced by some whose lists differ in length."""
    if not (isinstance(old, Record | tuple) and isinstance(new, Record | tuple | list)):
        return False
    old_shapes, new_shapes = (list(map(np.shape, jax.tree.leaves(tree))) for tree in (old, new))
    return old_shapes != new_shapes


def _changed_numbers(numbers: Any, changes: list[_Change], path: str) -> Any:
    for (step, *rest), value in changes:
        if rest:
            raise InputError(Fault(join_keys(path, step, *rest), "unknown key."))
        picked = np.zeros(len(numbers), dtype=bool)
        picked[entries_named(step, len(numbers), path)] = True
        if isinstance(value, str):
            value = reading.reader().with_numbers(join_keys(path, step), value)
        value = Number().convert(value)
        if faults := [fault.under(join_keys(path, step)) for fault in Number().faults(value)]:
            raise InputError(*faults)
        on_device = isinstance(value, jax.Array) or isinstance(numbers, jax.Array)
        numbers = (jnp if on_device else np).where(picked, value, numbers)
    return numbers
