"""Pytrees whose fields are the keys of a scenario file, each declared once with its rule."""

import dataclasses
import warnings
from collections.abc import Iterator, Mapping
from dataclasses import MISSING
from typing import Any, TypeAlias

import equinox as eqx
import numpy as np
from jax import Array

from jaxint.parameters.errors import Fault, InputError, InputWarning
from jaxint.parameters.rules import Child, Choice, Number, Rule, Whole, is_traced

Scalar: TypeAlias = Array | float
Vector: TypeAlias = Array | np.ndarray


class Record(eqx.Module):
    """Checked when built; JAX rebuilds it for tracers and gradients without checking."""

    def __check_init__(self) -> None:
        faults = list(field_faults(type(self), vars(self))) or list(self._structure_faults())
        if not faults and not is_traced(self):
            faults = list(self._value_faults())
            for caution in () if faults else self._cautions():
                warnings.warn(InputWarning(caution), stacklevel=4)
        if faults:
            raise InputError(*faults)

    def _structure_faults(self) -> Iterator[Fault]:
        """Keys or lengths that do not go together. Also runs while tracing."""
        yield from ()

    def _value_faults(self) -> Iterator[Fault]:
        """Values that do not go together. Runs on concrete values only."""
        yield from ()

    def _cautions(self) -> Iterator[Fault]:
        """Values outside a law's stated range. Runs on concrete values only."""
        yield from ()


def keys_of(kind: type[Record]) -> dict[str, dataclasses.Field[Any]]:
    return {field.name: field for field in dataclasses.fields(kind)}


def is_required(field: dataclasses.Field[Any]) -> bool:
    return field.default is MISSING and field.default_factory is MISSING


def field_faults(kind: type[Record], values: Mapping[str, Any]) -> Iterator[Fault]:
    """The faults of those converted `values` that are keys of `kind`, each taken alone."""
    for key, field in keys_of(kind).items():
        if key in values and not (values[key] is None and field.default is None):
            for fault in field.metadata["rule"].faults(values[key]):
                yield fault.under(key)


def _field(rule: Rule, *, static: bool = False, **default: Any) -> Any:
    return eqx.field(
        converter=rule.convert, static=static, kw_only=True, metadata={"rule": rule}, **default
    )


def number(default: Any = MISSING, **bounds: Any) -> Any:
    return _field(Number(**bounds), default=default)


def numbers(default: Any = MISSING, **bounds: Any) -> Any:
    return _field(Number(is_list=True, **bounds), default=default)


def whole(default: int | None, *, at_least: int, at_most: int) -> Any:
    return _field(Whole(at_least, at_most), static=True, default=default)


def choice(*options: str, default: Any = MISSING) -> Any:
    return _field(Choice(options), static=True, default=default)


def child(kind: type[Record], default: Any = MISSING) -> Any:
    return _field(Child(kind), default=default)


def settings(kind: type[Record]) -> Any:
    """A nested record that may be left out, because all its keys have defaults."""
    return _field(Child(kind), default_factory=kind)


def children(kind: type[Record], *, may_be_empty: bool = False) -> Any:
    rule = Child(kind, is_list=True, may_be_empty=may_be_empty)
    return _field(rule, default=() if may_be_empty else MISSING)
