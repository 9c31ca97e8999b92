"""Copies of a record that is already checked, for jaxint's own use."""

import copy
from typing import Any, TypeVar

from jaxint.parameters.records import Record, keys_of
from jaxint.parameters.rules import Child, Labels

RecordType = TypeVar("RecordType", bound=Record)


def with_fields(record: RecordType, **values: Any) -> RecordType:
    """As `dataclasses.replace`, with no conversion, no check and no warning."""
    changed = copy.copy(record)
    for name, value in values.items():
        object.__setattr__(changed, name, value)
    return changed


def without_names(record: RecordType) -> RecordType:
    """With every label blank. Labels are static, so a new one would compile everything again."""
    changes: dict[str, Any] = {}
    for key, field in keys_of(type(record)).items():
        rule, value = field.metadata["rule"], getattr(record, key)
        if isinstance(rule, Labels) and value:
            changes[key] = ("",) * len(value)
        elif isinstance(rule, Child) and value:
            blank = tuple(map(without_names, value)) if rule.is_list else without_names(value)
            changes[key] = blank
    return with_fields(record, **changes) if changes else record
