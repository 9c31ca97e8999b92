"""`batch`: any function of a scenario, for many values of its keys."""

import dataclasses
from collections.abc import Callable, Mapping
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax.typing import ArrayLike

from jaxint.backend.engine import map_grid
from jaxint.backend.tracing import is_traced
from jaxint.models.scenario import Scenario
from jaxint.parameters.errors import Fault, InputError, warn
from jaxint.parameters.paths import expand, replace, rule_of
from jaxint.parameters.rules import Number
from jaxint.studies.uncertainty.draws import redrawn_faults


def batch(
    function: Callable[[Any], Any],
    scenario: Scenario,
    values: Mapping[str, ArrayLike],
    grid: bool = False,
) -> Any:
    """Evaluate a function of a scenario for many values of its keys, on the whole machine.

    It gives the numbers of `jit(vmap(...))`. On a CPU it runs blocks that fit the cache on every
    core, and on an accelerator, chunks that fit the memory of every local device. It compiles once
    for a function and a shape, so define the function once, outside any loop.

    It works under `jit`, `vmap` and `grad`, but then in one thread. For each scenario's own
    gradient on every core, pass a function that takes the gradient.

    Args:
        function: Takes one scenario and returns any pytree of arrays, as `jaxint.margins` does.
        scenario: Any model's scenario. It gives every key that is not varied.
        values: By dotted key, an array whose first axis runs through the scenarios, in the key's
            unit. Plain numbers are checked as in a file; JAX arrays are not.
        grid: Whether to take every combination of the keys' values, and not their first values
            together, then their second, and so on. What a key does not change is computed once.

    Returns:
        The function's result with a leading axis of scenarios; for a grid, one for each key.

    Raises:
        InputError: If a key is unknown, a value is not allowed, or the lengths differ.

    Examples:
        ```python
        values = {"victim.longitude_deg": [-62, -61], "backoff_db": [0, 1, 2]}
        margins_db = jaxint.batch(jaxint.margins, scenario, values, grid=True)  # (2, 3, limits)
        ```
    """
    if not isinstance(scenario, Scenario):
        raise InputError(Fault("scenario", "expected one from jaxint.load."))
    if not isinstance(values, Mapping) or not values:
        raise InputError(Fault("values", "expected a dotted key with its values, or several."))
    columns = [_column(scenario, key, given) for key, given in values.items()]
    lengths = {key: len(column) for key, column in zip(values, columns, strict=True)}
    if not grid and len(set(lengths.values())) > 1:
        cause = f"the lengths differ: {lengths}. For every combination, set grid=True."
        raise InputError(Fault("values", cause))
    for fault in redrawn_faults(scenario, [*values]):
        warn(fault.place, fault.cause)
    axes = [[column] for column in columns] if grid else [columns]
    found = map_grid(_OfChanged(function, tuple(values)), scenario, *axes)
    return jax.tree.map(jnp.asarray, found)


@dataclasses.dataclass(frozen=True)
class _OfChanged:
    """Unlike a closure, it equals another of the same function and keys, so it compiles once."""

    function: Callable[[Any], Any]
    keys: tuple[str, ...]

    def __call__(self, scenario: Scenario, *rows: list[Any]) -> Any:
        values = (value for row in rows for value in row)
        return self.function(replace(scenario, dict(zip(self.keys, values, strict=True))))


def _column(scenario: Scenario, key: str, given: Any) -> Any:
    rule = rule_of(scenario, expand(scenario, key)[0])
    is_plain = not (isinstance(given, jax.Array) or is_traced(given))
    if isinstance(rule, Number):
        column = rule.convert(given)
        if is_plain:
            axes = max(np.ndim(column), 1) if isinstance(column, np.ndarray) else 1
            whole = dataclasses.replace(rule, is_list=True, may_be_single=False, most_axes=axes)
            if faults := [fault.under(key) for fault in whole.faults(column)]:
                raise InputError(*faults)
    elif (column := np.asarray(given) if is_plain else jnp.asarray(given)).dtype.kind not in "iu":
        raise InputError(Fault(key, "only numbers and seeds can be batched. Use jaxint.sweep."))
    if not np.ndim(column) or not len(column := column if is_plain else jnp.asarray(column)):
        raise InputError(Fault(key, "expected an array with a value for each scenario."))
    return column
