"""Copies of a record that is already checked, for jaxint's own use."""

import copy
from typing import Any, TypeVar

from jaxint.parameters.records import Record

RecordType = TypeVar("RecordType", bound=Record)


def with_fields(record: RecordType, **values: Any) -> RecordType:
    """As `dataclasses.replace`, with no conversion, no check and no warning."""
    changed = copy.copy(record)
    for name, value in values.items():
        object.__setattr__(changed, name, value)
    return changed
