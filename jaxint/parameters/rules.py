"""The values that a key may take. Files, Python constructors and `replace` share these rules."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

import jax
import jax.numpy as jnp
import numpy as np

from jaxint.backend.tracing import is_compared_by_tree_map, is_traced
from jaxint.parameters.errors import Fault, suggest

_TRACED = object()
# More bad entries than this in one list have a common cause, and are reported as one fault.
MOST_ENTRIES_NAMED = 20


class Rule(Protocol):
    def convert(self, value: Any) -> Any:
        """The value as a record stores it. What cannot be converted is left for `faults`."""

    def faults(self, value: Any) -> Iterator[Fault]:
        """What is wrong with a converted value."""


def _normalised(name: str) -> str:
    """A point between digits counts: 1.2 m is not 12 m."""
    letters = re.sub(r"(?<!\d)\.|\.(?!\d)|[^\w.]|_", "", name.casefold())
    return re.sub("^(rec(ommendation)?)?(itur?)?(rec)?(?=[a-z]\\d)|^itur?", "", letters)


def _shown(value: Any) -> str:
    text = f'"{value}"' if isinstance(value, str) else repr(value)
    return text if len(text) <= 60 else text[:57] + "..."


class Slip(NamedTuple):
    """A usual mistake. What was meant is `scale` times what was written, plus `offset`."""

    question: str
    scale: float = 1.0
    offset: float = 0.0


AVAILABILITY = Slip("Is it an availability, not the time that is left?", scale=-1, offset=100)


class Plausible(NamedTuple):
    """The range that a number has in practice, with hints for a value outside it.

    The hint is the first of `slips` that leads back into the range, or else `too_low` or
    `too_high`.
    """

    least: float = -np.inf
    most: float = np.inf
    slips: tuple[Slip, ...] = ()
    too_low: str = ""
    too_high: str = ""

    def hint(self, value: float) -> str:
        """The likely fix, after a space; or nothing."""
        if self.least <= value <= self.most:
            return ""
        for slip in self.slips:
            if self.least <= (meant := slip.scale * float(value) + slip.offset) <= self.most:
                return f" {slip.question} Then write {meant:.6g}."
        hint = self.too_low if value < self.least else self.too_high
        return f" {hint}" if hint else ""


@dataclass(frozen=True)
class Number:
    """A finite number, or with `is_list` a list of them, within bounds.

    A value outside the bounds is a fault. One that is only outside `plausible` draws a warning.
    """

    above: float | None = None
    at_least: float | None = None
    below: float | None = None
    at_most: float | None = None
    is_list: bool = False
    may_be_single: bool = False
    most_axes: int = 1
    plausible: Plausible | None = None

    def convert(self, value: Any) -> Any:
        if isinstance(value, list | tuple):
            if any(isinstance(entry, bool) for entry in value):
                return value
            if is_traced(value):
                value = jnp.asarray(value)
        # Leaves are strongly typed floats, so that a new value never compiles anything again.
        if isinstance(value, jax.Array):
            if jnp.issubdtype(value.dtype, jnp.floating):
                return value.astype(value.dtype) if jax.typeof(value).weak_type else value
            return value.astype(jnp.result_type(float)) if value.dtype.kind in "iu" else value
        try:
            array = np.asarray(value)
        except ValueError:
            return value
        return array.astype(np.float64)[()] if array.dtype.kind in "iuf" else value

    def faults(self, value: Any) -> Iterator[Fault]:
        is_array = isinstance(value, jax.Array | np.ndarray | np.generic)
        if not (is_array and jnp.issubdtype(value.dtype, jnp.floating)):
            wanted = "a list of numbers" if self.is_list else "a number"
            wanted = "a number or a list of numbers" if self.may_be_single else wanted
            yield Fault("", f"expected {wanted}, not {_shown(value)}.")
        elif not self.is_list and value.ndim != 0:
            yield Fault("", f"expected one number, not {value.size}. Use jax.vmap for a batch.")
        elif self.is_list and not 1 - self.may_be_single <= value.ndim <= self.most_axes:
            yield Fault("", f"expected a flat list of numbers, not shape {value.shape}.")
        elif value.size == 0:
            yield Fault("", "the list is empty.")
        elif not is_traced(value):
            entries = np.atleast_1d(np.asarray(value))
            bad = np.argwhere(~self.allows(entries))
            is_many = len(bad) > MOST_ENTRIES_NAMED
            for at in bad[:1] if is_many else bad:
                cause = self._cause(entries[*at])
                if self.plausible is not None and np.isfinite(entries[*at]):
                    cause += self.plausible.hint(entries[*at])
                if is_many:
                    cause += f" In all, {len(bad):,} of {entries.size:,} entries are not allowed."
                yield Fault("", cause, int(at[0]) if value.ndim else None)

    def warning(self, value: Any) -> Fault | None:
        """If a valid, concrete value is implausible; one warning serves a whole list."""
        if (usual := self.plausible) is None or (usual.least, usual.most) == (-np.inf, np.inf):
            return None
        entries = np.atleast_1d(np.asarray(value))
        if not len(odd := np.argwhere((entries < usual.least) | (entries > usual.most))):
            return None
        first = entries[*odd[0]]
        cause = f"{first:.10g} is outside the usual {usual.least:g} to {usual.most:g}"
        if len(odd) > 1:
            cause += f", like {len(odd) - 1:,} more of {entries.size:,} entries"
        cause += f".{usual.hint(first) or ' Check its unit.'}"
        return Fault("", cause, int(odd[0, 0]) if np.ndim(value) else None)

    def ends(self) -> tuple[float | None, float | None]:
        """Of its range, whether they are allowed themselves or not. None is an open side."""
        least = self.above if self.at_least is None else self.at_least
        return least, self.below if self.at_most is None else self.at_most

    def allows(self, values: np.ndarray) -> np.ndarray:
        allowed = np.isfinite(values)
        for bound, holds in (
            (self.above, np.greater),
            (self.at_least, np.greater_equal),
            (self.below, np.less),
            (self.at_most, np.less_equal),
        ):
            if bound is not None:
                allowed &= holds(values, bound)
        return allowed

    def _cause(self, value: float) -> str:
        if not np.isfinite(value):
            return f"{value} is not a finite number."
        if self.at_least is not None and self.at_most is not None:
            return f"{value:.10g} is outside {self.at_least:g}..{self.at_most:g}."
        bounds = {
            "above": self.above,
            "at least": self.at_least,
            "below": self.below,
            "at most": self.at_most,
        }
        wanted = [f"{word} {bound:g}" for word, bound in bounds.items() if bound is not None]
        return f"{value:.10g} is not allowed: it must be {' and '.join(wanted)}."


@dataclass(frozen=True)
class Whole:
    """A number that shapes the program, such as a count."""

    at_least: float
    at_most: float
    may_have_fraction: bool = False

    def convert(self, value: Any) -> Any:
        if isinstance(value, jax.Array | np.generic):
            value = _TRACED if is_traced(value) else value.tolist()
        return int(value) if isinstance(value, float) and value.is_integer() else value

    def faults(self, value: Any) -> Iterator[Fault]:
        if value is _TRACED:
            yield Fault("", "this key shapes the program, so it cannot be traced or batched.")
        elif type(value) is not int and not (self.may_have_fraction and type(value) is float):
            wanted = "a number" if self.may_have_fraction else "a whole number"
            yield Fault("", f"expected {wanted}, not {_shown(value)}.")
        elif not self.at_least <= value <= self.at_most:
            yield Fault("", f"{value} is outside {self.at_least}..{self.at_most}.")


@dataclass(frozen=True)
class Choice:
    """One of a few names, in any case or punctuation, with or without "ITU-R".

    `aliases` pairs further names with the options that they stand for.
    """

    options: tuple[str, ...]
    aliases: tuple[tuple[str, str], ...] = ()

    def convert(self, value: Any) -> Any:
        if not isinstance(value, str):
            return value
        if value in self.options:
            return value
        names = (*zip(self.options, self.options, strict=True), *self.aliases)
        return next(
            (option for name, option in names if _normalised(name) == _normalised(value)), value
        )

    def faults(self, value: Any) -> Iterator[Fault]:
        if not (isinstance(value, str) and value in self.options):
            yield Fault("", f"{_shown(value)} is not known. {suggest(str(value), self.options)}")


class DottedKey:
    """The name of another key."""

    def convert(self, value: Any) -> Any:
        return value.strip() if isinstance(value, str) else value

    def faults(self, value: Any) -> Iterator[Fault]:
        if not (isinstance(value, str) and re.fullmatch(r"\w{1,100}(\.(\w{1,100}|\*))*", value)):
            yield Fault(
                "", f'expected a dotted key, such as "limits.0.level_db", not {_shown(value)}.'
            )


class Labels:
    """A list of names of the user's own."""

    def convert(self, value: Any) -> Any:
        value = value.tolist() if isinstance(value, np.ndarray) else value
        return tuple(value) if isinstance(value, list) else value

    def faults(self, value: Any) -> Iterator[Fault]:
        if not (isinstance(value, tuple) and all(isinstance(name, str) for name in value)):
            yield Fault("", f"expected a list of names, not {_shown(value)}.")


class _Stackable:
    """Words that `jax.tree.map` takes for any others, so that scenarios which differ in them stack.

    `jit` must tell them apart, or it would give its result the words of an earlier call.
    """

    def __eq__(self, other: object) -> bool:
        return is_compared_by_tree_map() or super().__eq__(other)

    def __hash__(self) -> int:
        return super().__hash__()


class _Words(_Stackable, str):
    pass


class _Names(_Stackable, tuple[Any, ...]):
    pass


@dataclass(frozen=True)
class TextAttribute:
    """Holds a record's text so that it stacks, and hands out a plain `str`, which HDF5 needs."""

    name: str

    def __get__(self, record: Any, kind: type | None = None) -> Any:
        value = None if record is None else vars(record).get(self.name)
        return str(value) if isinstance(value, _Words) else value

    def __set__(self, record: Any, value: Any) -> None:
        vars(record)[self.name] = _Words(value) if isinstance(value, str) else value


class SiteNames(Labels):
    """Names that no calculation counts, so that a program is the same with them or without."""

    def convert(self, value: Any) -> Any:
        return _Names(value) if isinstance(value := super().convert(value), tuple) else value


class LabelColumns(SiteNames):
    """A table of text. It is given by heading, and held as pairs of a heading and its cells."""

    def convert(self, value: Any) -> Any:
        pairs = list(value.items()) if isinstance(value, Mapping) else value
        if not isinstance(pairs, list | tuple) or not all(map(_is_pair, pairs)):
            return value
        return _Names((heading, Labels().convert(cells)) for heading, cells in pairs) or None

    def faults(self, value: Any) -> Iterator[Fault]:
        if not isinstance(value, tuple) or not all(map(_is_pair, value)):
            yield Fault("", f"expected a list of text for each heading, not {_shown(value)}.")
            return
        for heading, cells in value:
            yield from (fault.under(heading) for fault in Labels().faults(cells))


def _is_pair(value: Any) -> bool:
    return isinstance(value, list | tuple) and len(value) == 2 and isinstance(value[0], str)


@dataclass(frozen=True)
class Text:
    """Words of the user's own, which are shown and never computed with."""

    may_have_lines: bool = False

    def convert(self, value: Any) -> Any:
        return value.replace("\r\n", "\n").strip() or None if isinstance(value, str) else value

    def faults(self, value: Any) -> Iterator[Fault]:
        if not isinstance(value, str):
            yield Fault("", f"expected text, not {_shown(value)}. Put it in quotation marks.")
        elif "\n" in value and not self.may_have_lines:
            yield Fault("", "expected one line of text.")
        elif found := re.search("[\x00-\x08\x0b-\x1f\x7f-\x9f\ud800-\udfff]", value):
            yield Fault("", f"the text holds the control character {found[0]!a}.")


@dataclass(frozen=True)
class Child:
    """A nested record, or with `is_list` a list of them."""

    kind: type[Any]
    is_list: bool = False
    may_be_empty: bool = False

    def convert(self, value: Any) -> Any:
        return tuple(value) if self.is_list and isinstance(value, list) else value

    def faults(self, value: Any) -> Iterator[Fault]:
        if self.is_list and not isinstance(value, tuple):
            yield Fault("", f"expected a list of {self.kind.__name__}, not {_shown(value)}.")
        elif self.is_list and not value and not self.may_be_empty:
            yield Fault("", "the list is empty.")
        else:
            for entry in value if self.is_list else [value]:
                if not isinstance(entry, self.kind):
                    yield Fault("", f"expected {self.kind.__name__}, not {_shown(entry)}.")
