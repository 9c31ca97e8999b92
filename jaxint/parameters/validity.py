"""Whether a record's values are allowed, also where they are traced and so cannot be refused."""

import functools
from collections.abc import Iterator
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxint.parameters.errors import Fault, join_keys
from jaxint.parameters.records import Record, keys_of, relations_in
from jaxint.parameters.rules import Child, Number


def is_valid(record: Record) -> Array:
    """Whether every number is finite and in its key's range, and all go together.

    The record's leaves must be JAX arrays of one type.
    """
    numbers = [*_numbers_in(jax.lax.stop_gradient(record))]
    # Single numbers are compared all at once, which keeps the program small.
    singles = [(rule, value) for _, rule, value in numbers if not value.ndim]
    groups = [([rule], value) for _, rule, value in numbers if value.ndim]
    if singles:
        groups += [([rule for rule, _ in singles], jnp.stack([x for _, x in singles]))]
    holds = [jnp.all(relation.holds) for relation in relations_in(record)]
    for rules, values in groups:
        least, most = np.array([closed_range(rule, values.dtype) for rule in rules]).T
        holds.append(((least <= values) & (values <= most)).all())
    return functools.reduce(jnp.logical_and, holds, jnp.bool_(True))


def nan_unless(is_allowed: Array, tree: Any) -> Any:
    """The gradient is NaN too."""
    factor = jnp.where(is_allowed, 1, jnp.nan)
    return jax.tree.map(lambda x: x * factor.astype(x.dtype), tree)


def faults_in(record: Record) -> list[Fault]:
    """Of concrete values that no constructor has checked, as after `jax.tree.map`."""
    faults = [f.under(key) for key, rule, x in _numbers_in(record) for f in rule.faults(x)]
    return faults or [fault for relation in relations_in(record) for fault in relation.faults()]


def _numbers_in(record: Record, path: str = "") -> Iterator[tuple[str, Number, Any]]:
    for key, field in keys_of(type(record)).items():
        rule, value = field.metadata["rule"], getattr(record, key)
        if isinstance(rule, Number) and value is not None:
            yield join_keys(path, key), rule, value
        elif isinstance(rule, Child) and value is not None:
            for entry, inner in enumerate(value) if rule.is_list else [("", value)]:
                yield from _numbers_in(inner, join_keys(path, key, entry))


def closed_range(rule: Number, dtype: Any) -> tuple[Any, Any]:
    def inside(bound: float, toward: float) -> Any:
        # XLA takes a subnormal number for 0.
        nearest = np.nextafter(dtype.type(bound), dtype.type(toward))
        return nearest if bound else np.copysign(np.finfo(dtype).tiny, toward)

    least, most = np.finfo(dtype).min, np.finfo(dtype).max
    least = least if rule.at_least is None else rule.at_least
    most = most if rule.at_most is None else rule.at_most
    least = least if rule.above is None else inside(rule.above, np.inf)
    most = most if rule.below is None else inside(rule.below, -np.inf)
    return dtype.type(least), dtype.type(most)
