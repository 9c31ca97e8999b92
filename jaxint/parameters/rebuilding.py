"""Copies of a record that is already checked, for jaxint's own use."""

import copy
from typing import Any, TypeVar

from jaxint.parameters.records import Record, keys_of
from jaxint.parameters.rules import Child, Labels, SiteNames, Text

RecordType = TypeVar("RecordType", bound=Record)


def with_fields(record: RecordType, **values: Any) -> RecordType:
    """As `dataclasses.replace`, with no conversion, no check and no warning."""
    changed = copy.copy(record)
    for name, value in values.items():
        object.__setattr__(changed, name, value)
    return changed


def with_value_at(record: RecordType, key: str, value: Any) -> RecordType:
    """`with_fields` for a dotted key that passes through no list."""
    name, _, rest = key.partition(".")
    inner = with_value_at(getattr(record, name), rest, value) if rest else value
    return with_fields(record, **{name: inner})


def without_names(record: RecordType) -> RecordType:
    """With every label and text blank. They are static, so a new one would compile again."""
    changes: dict[str, Any] = {}
    for key, field in keys_of(type(record)).items():
        rule, value = field.metadata["rule"], getattr(record, key)
        if isinstance(rule, Text | SiteNames) and value:
            changes[key] = None
        elif isinstance(rule, Labels) and value:
            changes[key] = ("",) * len(value)
        elif isinstance(rule, Child) and value:
            blank = tuple(map(without_names, value)) if rule.is_list else without_names(value)
            changes[key] = blank
    return with_fields(record, **changes) if changes else record


def with_names_of(named: RecordType, record: RecordType) -> RecordType:
    """Undoes `without_names` for a record that differs from `named` only in its numbers."""
    changes: dict[str, Any] = {}
    for key, field in keys_of(type(record)).items():
        rule, value = field.metadata["rule"], getattr(named, key)
        if isinstance(rule, Labels | Text):
            changes[key] = value
        elif isinstance(rule, Child) and value and rule.is_list:
            changes[key] = tuple(map(with_names_of, value, getattr(record, key)))
        elif isinstance(rule, Child) and value:
            changes[key] = with_names_of(value, getattr(record, key))
    return with_fields(record, **changes) if changes else record
