"""A seed that is a leaf, so that a new one compiles nothing again."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np

from jaxint.backend.tracing import is_traced, is_tracer
from jaxint.parameters.errors import Fault
from jaxint.parameters.records import Record
from jaxint.parameters.rules import Whole

_HALF = 2**16


class _Seed(Whole):
    def convert(self, value: Any) -> Any:
        return value if _is_traced_integer(value) else super().convert(value)

    def faults(self, value: Any) -> Iterator[Fault]:
        if not (_is_halved(value) or _is_traced_integer(value)):
            yield from super().faults(value)


_RULE = _Seed(0, 2**31 - 1)


def _is_traced_integer(value: Any) -> bool:
    return is_tracer(value) and np.ndim(value) == 0 and value.dtype.kind in "iu"


def _is_halved(value: Any) -> bool:
    is_array = isinstance(value, jax.Array | np.ndarray)
    return is_array and value.shape == (2,) and value.dtype.kind == "f"


def _halved(value: Any) -> Any:
    if _is_traced_integer(value := _RULE.convert(value)):
        return jnp.stack(divmod(value, _HALF)).astype(jnp.float32)
    is_valid = type(value) is int and not any(_RULE.faults(value))
    return np.array(divmod(value, _HALF), np.float32) if is_valid else value


class Seeded(Record):
    """`seed` reads as a whole number, and may be traced as one.

    Its leaf holds the two halves of its bits as floats: `grad` refuses an integer, and one float32
    would round it.
    """

    seed: int = eqx.field(
        default=0,
        converter=_halved,
        kw_only=True,
        metadata={
            "rule": _RULE,
            "meaning": "The seed that makes the draws repeatable.",
            "unit": "",
        },
    )

    if not TYPE_CHECKING:

        def __getattribute__(self, name: str) -> Any:
            value = super().__getattribute__(name)
            if name != "seed" or not _is_halved(value):
                return value
            if is_traced(value):
                high, low = jnp.round(value).astype(jnp.int32)
                return high * _HALF + low
            high, low = map(round, np.asarray(value).tolist())
            return high * _HALF + low
