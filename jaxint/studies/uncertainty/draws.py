"""The scenarios that an uncertain one may turn out to be.

A draw is known by its number and is worked out where it is needed, so none is stored.
"""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, TypeVar

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxint.backend.engine import map_in_blocks
from jaxint.backend.precision import common_float, in_common_float
from jaxint.models.scenario import Scenario
from jaxint.models.uncertainty import UncertainInput, Uncertainty, value_count
from jaxint.numerics.truncated import truncated
from jaxint.numerics.uniforms import pick, sobol_point
from jaxint.parameters.errors import Fault, InputError
from jaxint.parameters.paths import expand, overlap, replace, rule_of, value_at
from jaxint.parameters.rebuilding import with_fields
from jaxint.parameters.rules import Number
from jaxint.parameters.validity import closed_range

Found = TypeVar("Found")


class Draws(NamedTuple):
    """Their numbers, and for each input whether it comes from a second, fresh sample."""

    index: Any
    is_fresh: Any


def table_of(scenario: Scenario) -> Uncertainty:
    assert scenario.uncertainty is not None
    return scenario.uncertainty


def nominal(scenario: Scenario) -> Scenario:
    """With its own values taken as exact."""
    return scenario if scenario.uncertainty is None else with_fields(scenario, uncertainty=None)


def first_draws(scenario: Scenario, count: int, is_fresh: Any = False) -> Draws:
    flags = np.broadcast_to(is_fresh, (count, len(table_of(scenario).inputs)))
    return Draws(np.arange(count, dtype=np.uint32), flags)


def joined(*parts: Draws) -> Draws:
    return Draws._make(map(np.concatenate, zip(*parts, strict=True)))


def drawn(scenario: Scenario, draw: Draws) -> Scenario:
    """One draw, inside a trace, as a scenario that is certain."""
    scenario = in_common_float(scenario)
    inputs = table_of(scenario).inputs
    sizes = [value_count(scenario, one.key) if one.moves == "alone" else 1 for one in inputs]
    # Only the first coordinates are even jointly, so long lists take the last.
    order = np.argsort(sizes, kind="stable")
    both = sobol_point(draw.index, table_of(scenario).seed, 2 * sum(sizes))
    points = both.astype(common_float(scenario)).reshape(2, -1)
    changes: dict[str, Array] = {}
    start = 0
    for at in order.tolist():
        own, fresh = points[:, start : start + sizes[at]]
        changes |= _values(scenario, inputs[at], jnp.where(draw.is_fresh[at], fresh, own))
        start += sizes[at]
    return in_common_float(replace(nominal(scenario), changes))


def _values(scenario: Scenario, one: UncertainInput, uniform: Array) -> dict[str, Array]:
    """By path. `uniform` has a number for each of the key's values, or one for all."""
    paths = expand(scenario, one.key)
    given, rule = [value_at(scenario, path) for path in paths], rule_of(scenario, paths[0])
    assert isinstance(rule, Number)
    own = jnp.concatenate([values.ravel() for values in given])
    if one.values is None:
        found = truncated(one.law(own), *rule.ends(), uniform)
    else:
        least, most = closed_range(rule, own.dtype)
        is_allowed = (least <= one.values) & (one.values <= most)
        found = one.values[pick(jnp.asarray(is_allowed, own.dtype), uniform)[0]]
    ends = np.cumsum([values.size for values in given])[:-1].tolist()
    parts = jnp.split(jnp.broadcast_to(found, own.shape), ends)
    return {p: part.reshape(old.shape) for p, part, old in zip(paths, parts, given, strict=True)}


def over_draws(function: Callable[[Scenario], Found], scenario: Scenario, draws: Draws) -> Found:
    """Inside a trace, a block at a time. The result has a first axis of draws."""
    rows = Draws._make(map(jnp.asarray, draws))
    return map_in_blocks(lambda draw: function(drawn(scenario, draw)), rows)


def redrawn_faults(scenario: Scenario, keys: Sequence[str]) -> list[Fault]:
    """Of the keys that a study moves, those whose every value the draws would overwrite."""
    cause = (
        "draws it whatever its value, so changing it changes no margin. "
        "Give that input half_width or sigma, which are about the key's own value."
    )
    return [
        Fault(key, f"{place} {cause}")
        for index, one in enumerate(scenario.uncertainty.inputs if scenario.uncertainty else ())
        for place in [f"uncertainty.inputs.{index}"]
        if one.ignores_own_value() and not any(overlap(key, place) for key in keys)
        for key in keys
        if overlap(key, one.key)
    ]


def refuse_if_redrawn(scenario: Scenario, keys: Sequence[str]) -> None:
    if faults := redrawn_faults(scenario, keys):
        raise InputError(*faults)
