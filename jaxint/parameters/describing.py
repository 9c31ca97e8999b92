"""A key's rule in words, and a record's values as text."""

import dataclasses
import textwrap
from collections.abc import Iterable
from typing import Any

import jax
import numpy as np

from jaxint.backend.tracing import is_tracer
from jaxint.parameters.rules import Child, Choice, LabelColumns, Labels, Number, Rule, Text, Whole

_WIDTH = 100
_MOST_ENTRIES_SHOWN = 8


def default_of(field: dataclasses.Field[Any]) -> Any:
    """None for a key that has none."""
    return None if field.default in (dataclasses.MISSING, ()) else field.default


def range_of(rule: Rule) -> str:
    """The values outside which a key is an error."""
    if isinstance(rule, Choice):
        return ", ".join(f'"{option}"' for option in rule.options)
    if isinstance(rule, Whole):
        return f"{rule.at_least:.13g} to {rule.at_most:.13g}"
    if not isinstance(rule, Number):
        return ""
    if rule.at_least is not None and rule.at_most is not None:
        return f"{rule.at_least:g} to {rule.at_most:g}"
    bounds = {">": rule.above, "≥": rule.at_least, "<": rule.below, "≤": rule.at_most}
    return ", ".join(f"{sign} {bound:g}" for sign, bound in bounds.items() if bound is not None)


def usual_range_of(rule: Rule) -> str:
    """The values outside which a key draws a warning."""
    usual = rule.plausible if isinstance(rule, Number) else None
    if usual is None or np.isinf([usual.least, usual.most]).all():
        return ""
    return f"{usual.least:g} to {usual.most:g}"


def arguments_section(fields: Iterable[dataclasses.Field[Any]]) -> str:
    """The `Args` of a record's docstring, from what its fields declare."""
    lines = ["Args:"]
    for field in fields:
        rule, unit = field.metadata.get("rule"), field.metadata.get("unit")
        if rule is None:
            continue
        facts = [_shape_of(rule), unit and f"in {unit}", range_of(rule)]
        sentence = "; ".join(filter(None, facts))
        lines.append(f"    {field.name}: {field.metadata.get('meaning', '')} ({sentence}.)")
    return "\n".join(lines)


def _shape_of(rule: Rule) -> str:
    if isinstance(rule, Child):
        return (
            f"A list of `{rule.kind.__name__}`" if rule.is_list else f"One `{rule.kind.__name__}`"
        )
    if isinstance(rule, Number) and rule.is_list:
        shape = "Shape (n,)" if rule.most_axes == 1 else f"An array of up to {rule.most_axes} axes"
        return shape + (" or a scalar" if rule.may_be_single else "")
    if isinstance(rule, Number):
        return "A scalar"
    if isinstance(rule, Whole):
        return "A number" if rule.may_have_fraction else "An integer"
    if isinstance(rule, LabelColumns):
        return "A list of text for each heading"
    if isinstance(rule, Text):
        return "Text"
    return "A list of names" if isinstance(rule, Labels) else "A name"


def record_text(record: Any) -> str:
    """As a call of its constructor, without keys that are unset and with long lists cut short."""
    keys = (field.name for field in dataclasses.fields(record) if field.init)
    values = {key: getattr(record, key) for key in keys}
    texts = {name: _value_text(value) for name, value in values.items() if value is not None}
    parts = [f"{name}={text}" for name, text in texts.items() if text != "[]"]
    return _bracketed(f"{type(record).__name__}(", parts, ")")


def _value_text(value: Any) -> str:
    if is_tracer(value) or not isinstance(value, tuple | jax.Array | np.ndarray | np.generic):
        return repr(value)
    if not isinstance(value, tuple):
        if value.ndim == 0:
            return str(np.asarray(value))
        if value.ndim > 1 and value.size > 2 * _MOST_ENTRIES_SHOWN:
            return f"<{' × '.join(map(str, value.shape))} values>"
        value = np.asarray(value)
    if len(value) <= _MOST_ENTRIES_SHOWN:
        return _bracketed("[", [_value_text(entry) for entry in value], "]")
    first = [_value_text(entry) for entry in value[:3]]
    return _bracketed("[", [*first, f"... {len(value) - 3:,} more"], "]")


def _bracketed(opening: str, parts: list[str], closing: str) -> str:
    line = opening + ", ".join(parts) + closing
    if "\n" not in line and len(line) <= _WIDTH - 20:
        return line
    body = textwrap.indent("".join(f"{part},\n" for part in parts), "    ")
    return f"{opening}\n{body}{closing}"
