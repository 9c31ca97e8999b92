"""Pieces for a training loop of the user's own."""

import functools
from collections.abc import Sequence

import jax
import jax.numpy as jnp
from jax import Array
from jaxtyping import Float

from jaxint.backend.precision import common_float, in_common_float
from jaxint.backend.tracing import is_traced
from jaxint.models.scenario import Scenario
from jaxint.parameters.errors import Fault, InputError
from jaxint.parameters.paths import value_at
from jaxint.parameters.validity import nan_unless
from jaxint.studies.optimisation.arguments import key_list, scenarios_with_limits
from jaxint.studies.optimisation.problem import (
    are_valid,
    headrooms_db,
    may_have_zero_percent,
    smooth_margins_db,
)
from jaxint.studies.optimisation.variables import variables_of


def extract(scenario: Scenario, keys: str | Sequence[str]) -> dict[str, Array]:
    """Return some of a scenario's numbers as a flat pytree, for an optimiser to update.

    `jaxint.replace(scenario, params)` puts them back. Both work under `jit`, `vmap` and `grad`.

    Args:
        scenario: Any model's scenario.
        keys: A dotted key or a list of them. `*` stands for every entry of a list of tables.

    Returns:
        An array for each key, in the key's unit and shape, with every `*` spelt out.

    Raises:
        InputError: If a key is unknown, is not set, or is not a continuous number.
    """
    if not isinstance(scenario, Scenario):
        raise InputError(Fault("scenario", "expected one from jaxint.load."))
    paths = [path for found in variables_of([scenario], key_list(keys)) for path in found.paths]
    return {path: jnp.asarray(value_at(scenario, path), common_float(scenario)) for path in paths}


def penalty(
    scenario: Scenario | Sequence[Scenario], *, softness_db: float = 0.02
) -> Float[Array, ""]:
    """Return a smooth measure of how far all the limits and masks are missed, to add to a loss.

    It is the sum of `softness_db * softplus(-margin_db / softness_db)` over every limit and every
    class's mask. Each term is the dB by which that limit is missed, and fades to 0 once it is met.
    Give it a weight above twice the largest Lagrange multiplier, and the least loss meets every
    limit; 5 suits a mean back-off in dB. Like `optimise`, it keeps a sampled method's interval in
    hand. Check the result with `jaxint.evaluate`, since the penalty rounds off a curve's steps. It
    works under `jit`, `vmap` and `grad`.

    Args:
        scenario: A scenario, or a list of them, such as one for each victim.
        softness_db: The width, in dB of margin, over which each term's corner is rounded.

    Returns:
        The penalty in dB, which is never below the largest miss. It is NaN if a traced value is
        NaN or outside its key's range.

    Raises:
        InputError: If there is no limit, or `softness_db` is not above 0.
    """
    scenarios = scenarios_with_limits(scenario)
    if not (is_traced(softness_db) or 0 < softness_db < float("inf")):
        raise InputError(Fault("softness_db", f"expected a number above 0, not {softness_db}."))
    return _penalty(scenarios, softness_db, may_have_zero_percent(scenarios))


@functools.partial(jax.jit, static_argnums=2)
def _penalty(scenarios: tuple[Scenario, ...], softness_db: float, has_zero_percent: bool) -> Array:
    scenarios = in_common_float(scenarios)
    slack_db = jnp.hstack(
        [smooth_margins_db(scenarios, has_zero_percent), *headrooms_db(scenarios)]
    )
    width_db = jnp.asarray(softness_db, slack_db.dtype)
    return nan_unless(
        are_valid(scenarios), jnp.sum(width_db * jax.nn.softplus(-slack_db / width_db))
    )
