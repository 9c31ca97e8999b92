"""Pytrees whose fields are the keys of a scenario file, each declared once with its rule."""

import dataclasses
import inspect
import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import MISSING
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias
from warnings import warn

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxint.backend.tracing import is_traced, untraced
from jaxint.parameters import reading
from jaxint.parameters.describing import arguments_section, record_text
from jaxint.parameters.errors import Fault, InputError, InputWarning, join_keys, listed
from jaxint.parameters.rules import (
    Child,
    Choice,
    DottedKey,
    Labels,
    Number,
    Rule,
    Text,
    TextAttribute,
    Whole,
)

Scalar: TypeAlias = Array | float
Vector: TypeAlias = Array | np.ndarray


class Relation(NamedTuple):
    """A condition between values, written so that it can also be traced, to check a whole sweep.

    `holds` may have an entry for each of a list's; `cause` then takes that entry's position.
    """

    key: str
    holds: Any
    cause: str | Callable[..., str]

    def under(self, prefix: str) -> "Relation":
        return self._replace(key=join_keys(prefix, self.key))

    def faults(self) -> Iterator[Fault]:
        for at in np.argwhere(~np.asarray(self.holds)).tolist():
            yield Fault(self.key, self.cause(*at) if callable(self.cause) else self.cause, *at)


# Methods that were released under another name. A plugin may call or override either.
_RELEASED_NAMES = {
    "_warnings": "_cautions",
    "curve_in_sweep": "nth_curve",
    "curve_without_gradient": "settled_curve",
    "for_compiling": "bare",
    "reference_warnings": "reference_cautions",
    "climate_warnings": "climate_cautions",
    "filing_warnings": "filing_cautions",
    "idle_offset_warnings": "idle_offset_cautions",
    "range_warnings": "range_cautions",
    "run_warnings": "cautions",
    "unused_key_warnings": "unused_key_cautions",
    "warnings_at": "cautions_at",
}


def _keep_released_names(kind: type) -> None:
    for name, released in _RELEASED_NAMES.items():
        defined = (vars(base).get(released) or vars(base).get(name) for base in kind.__mro__)
        method = next(filter(None, defined), None)
        for either in (name, released):
            if inspect.getattr_static(kind, either, None) is not method:
                setattr(kind, either, method)


if TYPE_CHECKING:
    # Editors take a record's constructor from its fields, as for any Equinox module.
    _Module = eqx.Module
else:

    class _RecordType(type(eqx.Module)):
        def __init__(cls, *args, **kwargs):
            super().__init__(*args, **kwargs)
            _keep_released_names(cls)
            fields = [field for field in dataclasses.fields(cls) if field.init]
            # Equinox annotates each argument with what its converter takes, which is `Any`.
            cls.__init__.__annotations__.update({field.name: field.type for field in fields})
            for field in fields:
                if isinstance(field.metadata.get("rule"), Text):
                    setattr(cls, field.name, TextAttribute(field.name))
            if fields:
                summary = inspect.cleandoc(cls.__doc__ or "")
                cls.__doc__ = f"{summary}\n\n{arguments_section(fields)}"

        def __call__(cls, *args, **keys):
            if not args and needs_reading(cls, keys):
                return reading.reader().record_from(cls, keys)
            return super().__call__(*args, **keys)

    class _Module(eqx.Module, metaclass=_RecordType):
        pass


class Record(_Module):
    """Checked when built; JAX rebuilds it for tracers and gradients without checking.

    Its constructor takes the keys of a scenario file in every form that a file may give them.
    """

    def __repr__(self) -> str:
        return record_text(self)

    def _for_other_lists(self) -> "Record":
        """The record as it stays valid when the lists in the records beside it change length."""
        return self

    def _kept_with_new_source(self) -> list[str]:
        """The keys that still hold when a file replaces the record's lists."""
        values = {key: getattr(self, key) for key in keys_of(type(self))}
        rules = {key: field.metadata["rule"] for key, field in keys_of(type(self)).items()}
        return [
            key
            for key, value in values.items()
            if isinstance(rules[key], Child) or not (isinstance(value, tuple) or np.ndim(value))
        ]

    def _by_entry(self) -> dict[str, Any]:
        """Its keys that have a value for each entry of a list, which its owner must have."""
        return {}

    def _stray_lists(self) -> Iterator[Fault]:
        """The faults of such keys in the records inside it. An owner with a list allows them."""
        for key, value in vars(self).items():
            is_records = isinstance(value, tuple) and value and isinstance(value[0], Record)
            for entry, inner in enumerate(value) if is_records else [("", value)]:
                for name, values in inner._by_entry().items() if isinstance(inner, Record) else ():
                    cause = f"expected one value, not {len(values)}. Use jax.vmap for a batch."
                    yield Fault(join_keys(key, entry, name), cause)

    def __check_init__(self) -> None:
        faults = list(field_faults(type(self), vars(self))) or list(self._stray_lists())
        faults = faults or list(self._structure_faults()) or list(self._dotted_key_faults())
        if not faults and not is_traced(self):
            # Concrete values stay concrete, even where the caller is tracing something else.
            with untraced():
                faults = [fault for relation in self._relations() for fault in relation.faults()]
                faults = faults or list(self._impossibilities())
                if not faults:
                    for warning in self._to_report([*self._fill_in(), *self._warnings()]):
                        warn(InputWarning(warning), stacklevel=5)
                faults = faults and self._with_hints(faults)
        if faults:
            raise InputError(*faults)

    def _to_report(self, warnings: list[Fault]) -> list[Fault]:
        """The warnings to give, from the record's own warnings."""
        return warnings

    def _with_hints(self, faults: list[Fault]) -> list[Fault]:
        """Adds the likely fix to each fault of an implausible value."""
        warnings = {warning.place: warning.cause for warning in implausible_in(self)}
        return [
            dataclasses.replace(fault, cause=f"{fault.cause} {warnings[fault.place]}")
            if fault.place in warnings
            else fault
            for fault in faults
        ]

    def _structure_faults(self) -> Iterator[Fault]:
        """Keys or lengths that do not go together. Also runs while tracing."""
        yield from ()

    def _dotted_key_faults(self) -> Iterator[Fault]:
        """Of keys that name other keys, which only the whole scenario can look up."""
        yield from ()

    def _relations(self) -> Iterator[Relation]:
        """Values that must go together."""
        yield from ()

    def _impossibilities(self) -> Iterator[Fault]:
        """What gives NaN inside a trace, such as a hidden satellite. Runs on concrete values."""
        yield from ()

    def _fill_in(self) -> Iterable[Fault]:
        """Sets the defaults that shape the program and follow from other, concrete, values.

        Returns any warnings about those keys.
        """
        return ()

    def _warnings(self) -> Iterator[Fault]:
        """Values outside a law's stated range. Runs on concrete values only."""
        yield from ()


def keys_of(kind: type[Record]) -> dict[str, dataclasses.Field[Any]]:
    return {field.name: field for field in dataclasses.fields(kind) if field.init}


def needs_reading(kind: type[Record], keys: Mapping[str, Any]) -> bool:
    """Whether any key is no field, a table of keys, a list in place of one, or a number as text."""
    fields = keys_of(kind)
    for key, value in keys.items():
        if key not in fields:
            return True
        rule = fields[key].metadata.get("rule")
        unread = (str, Mapping) if isinstance(rule, Number | Whole) else Mapping
        entries = value if isinstance(value, list | tuple) else [value]
        if any(issubclass(found, unread) for found in set(map(type, entries))):
            return True
        if isinstance(rule, Child) and not rule.is_list and entries is value:
            return True
    return False


def relations_in(record: Record) -> Iterator[Relation]:
    """Its own and those of every record inside it."""
    yield from record._relations()
    for key in keys_of(type(record)):
        value = getattr(record, key)
        for entry, inner in enumerate(value) if isinstance(value, tuple) else [("", value)]:
            if isinstance(inner, Record):
                yield from (found.under(join_keys(key, entry)) for found in relations_in(inner))


def implausible_in(record: Record) -> Iterator[Fault]:
    """A warning for each key outside its plausible range, in it and every record inside it."""
    for key, field in keys_of(type(record)).items():
        rule, value = field.metadata["rule"], getattr(record, key)
        if value is None:
            continue
        if isinstance(rule, Number) and (warning := rule.warning(value)):
            yield warning.under(key)
        elif isinstance(rule, Child):
            for entry, inner in enumerate(value) if rule.is_list else [("", value)]:
                yield from (found.under(join_keys(key, entry)) for found in implausible_in(inner))


def one_for_each_cause(warnings: Iterable[Fault]) -> list[Fault]:
    """Joins the warnings that one key draws, in all but its figures, in several entries."""
    groups: dict[tuple[str, str], list[Fault]] = {}
    for warning in warnings:
        key = re.sub(r"\.\d+\b", ".*", warning.place)
        words = re.sub(r"(?<![\w.])-?\d[\d.,e+-]*", "", warning.cause)
        groups.setdefault((key, words if "*" in key else warning.cause), []).append(warning)
    joined = []
    for first, *others in groups.values():
        places = [*dict.fromkeys(other.place for other in others if other.place != first.place)]
        more = f" The same goes for {listed(places)}." if places else ""
        joined.append(dataclasses.replace(first, cause=first.cause + more))
    return joined


def is_required(field: dataclasses.Field[Any]) -> bool:
    return field.default is MISSING and field.default_factory is MISSING


def field_faults(kind: type[Record], values: Mapping[str, Any]) -> Iterator[Fault]:
    """The faults of those converted `values` that are keys of `kind`, each taken alone."""
    for key, field in keys_of(kind).items():
        if key in values and not (values[key] is None and field.default is None):
            for fault in field.metadata["rule"].faults(values[key]):
                yield fault.under(key)


def _field(
    rule: Rule, *, static: bool = False, meaning: str = "", unit: str = "", **default: Any
) -> Any:
    """Its metadata holds the `rule`, the key's `meaning` in one sentence, and its `unit` if any."""
    metadata = {"rule": rule, "meaning": meaning, "unit": unit}
    return eqx.field(
        converter=rule.convert, static=static, kw_only=True, metadata=metadata, **default
    )


def number(default: Any = MISSING, *, meaning: str = "", unit: str = "", **bounds: Any) -> Any:
    return _field(Number(**bounds), default=default, meaning=meaning, unit=unit)


def numbers(default: Any = MISSING, **options: Any) -> Any:
    return number(default, is_list=True, **options)


def whole(default: Any = MISSING, *, at_least: int, at_most: int, **about: Any) -> Any:
    return _field(Whole(at_least, at_most), static=True, default=default, **about)


def fixed(*, at_least: float, at_most: float, **about: Any) -> Any:
    rule = Whole(at_least, at_most, may_have_fraction=True)
    return _field(rule, static=True, default=None, **about)


def labels(*, meaning: str = "", rule: type[Labels] = Labels) -> Any:
    return _field(rule(), static=True, default=None, meaning=meaning)


def text(*, meaning: str = "", may_have_lines: bool = False) -> Any:
    return _field(Text(may_have_lines), static=True, default=None, meaning=meaning)


def dotted_key(*, meaning: str = "") -> Any:
    return _field(DottedKey(), static=True, meaning=meaning)


def listable(default: Any = MISSING, **options: Any) -> Any:
    """One number, or one for each entry of a list."""
    return numbers(default, may_be_single=True, **options)


def choice(
    *options: str,
    default: Any = MISSING,
    aliases: tuple[tuple[str, str], ...] = (),
    meaning: str = "",
) -> Any:
    return _field(Choice(options, aliases), static=True, default=default, meaning=meaning)


def child(kind: type[Record], default: Any = MISSING, *, meaning: str = "") -> Any:
    return _field(Child(kind), default=default, meaning=meaning)


def settings(kind: type[Record], *, meaning: str = "") -> Any:
    """A nested record that may be left out, because all its keys have defaults."""
    return _field(Child(kind), default_factory=kind, meaning=meaning)


def children(kind: type[Record], *, may_be_empty: bool = False, meaning: str = "") -> Any:
    rule = Child(kind, is_list=True, may_be_empty=may_be_empty)
    return _field(rule, default=() if may_be_empty else MISSING, meaning=meaning)


def length_faults(record: Record, first: str, *keys: str) -> Iterator[Fault]:
    """Those of `keys` that hold a list must be as long as `first`."""
    count = len(getattr(record, first))
    for key in keys:
        values = getattr(record, key)
        if np.ndim(values) and len(values) != count:
            yield Fault(key, f"{len(values)} entries, but {first} has {count}.")


def missing_faults(record: Record, why: str, *keys: str) -> Iterator[Fault]:
    return (Fault(key, f"missing: {why}") for key in keys if getattr(record, key) is None)


def given(value: Any) -> Array:
    """An optional key that the record's checks have shown to be there."""
    assert value is not None
    return jnp.asarray(value)
