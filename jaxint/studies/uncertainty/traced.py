"""Margins that hold with confidence, inside a trace.

The draws are ranked without any gradient. Only the few about the quantile are then differentiated,
so a gradient costs little more than a value, and its memory does not grow with the draws.
"""

import functools
from collections.abc import Callable
from typing import Any, TypeAlias

import jax
import jax.numpy as jnp
from jax import Array

from jaxint.models.bounds import UNBOUNDED_DB
from jaxint.models.scenario import Scenario
from jaxint.numerics.derivatives import jvp_where_moving
from jaxint.numerics.elementary import batched_zeros_like
from jaxint.parameters.validity import is_valid, nan_unless
from jaxint.studies.uncertainty.draws import Draws, first_draws, joined, over_draws, table_of
from jaxint.studies.uncertainty.outcomes import (
    Confident,
    confident,
    draw_outcome,
    least_headroom_db,
)
from jaxint.studies.uncertainty.quantiles import (
    Quantile,
    as_misses,
    estimate_db,
    headroom_with_confidence_db,
    in_hand_db,
    is_unbounded,
    quantile_for,
)

# From a scenario that is certain to its margins, shaped (entries, limits).
Margins: TypeAlias = Callable[[Scenario], Array]


def quantile_of(scenario: Scenario) -> Quantile:
    return quantile_for(table_of(scenario).draws, table_of(scenario).confidence_percent)


def confident_in_trace(scenario: Scenario, index: Array) -> Confident:
    """For the scenario at `index` in a sweep. Its margins are NaN if every draw is impossible."""
    quantile = quantile_of(scenario)
    outcome = functools.partial(draw_outcome, index=index)
    by_draw = over_draws(outcome, scenario, first_draws(scenario, quantile.draws))
    held = confident(by_draw, quantile)
    return held._replace(found=nan_unless(by_draw.is_possible.any(), held.found))


def confident_margins_db(margins_of: Margins, scenario: Scenario, is_in_hand: bool) -> Array:
    """Each limit's, at its worst entry. They are NaN if every draw is impossible."""
    quantile = quantile_of(scenario)
    by_draw_db, is_possible = _of_draws(margins_of, scenario, first_draws(scenario, quantile.draws))
    ordered_db = jnp.sort(by_draw_db, axis=0)
    by_entry_db = (in_hand_db if is_in_hand else estimate_db)(ordered_db, quantile)
    entries = by_entry_db.argmin(axis=0, keepdims=True)
    least_db = jnp.take_along_axis(by_entry_db, entries, axis=0)[0]
    moved_db = _moved_db(margins_of, scenario, by_draw_db, is_possible, entries, is_in_hand)
    return nan_unless(is_possible.any(), least_db + jnp.where(is_unbounded(least_db), 0, moved_db))


def verified_margins_db(margins_of: Margins, scenario: Scenario) -> Array:
    """In hand, on the scenario's own draws and on as many fresh ones. They have no gradient."""
    by_draw_db, _ = _of_draws(margins_of, scenario, own_and_fresh(scenario))
    return least_in_hand_db(by_draw_db, quantile_of(jax.lax.stop_gradient(scenario)))


def own_and_fresh(scenario: Scenario) -> Draws:
    count = table_of(scenario).draws
    return joined(first_draws(scenario, count), first_draws(scenario, count, is_fresh=True))


def least_in_hand_db(by_draw_db: Any, quantile: Quantile) -> Any:
    """For each limit, from the margins of the draws of `own_and_fresh`."""
    xp = by_draw_db.__array_namespace__()
    by_sample_db = xp.concatenate(xp.split(by_draw_db, 2), axis=1)
    return in_hand_db(xp.sort(by_sample_db, axis=0), quantile).min(axis=0)


def confident_headroom_db(scenario: Scenario) -> list[Array]:
    """In the order of `Scenario.headroom_db`, with the interval in hand."""
    if not (keys := [*scenario.headroom_db()]):
        return []

    def rows_db(certain: Scenario) -> Array:
        by_key = least_headroom_db(certain)
        return jnp.stack([by_key[key] for key in keys])[None]

    quantile, fixed = quantile_of(scenario), jax.lax.stop_gradient(scenario)
    by_draw_db = over_draws(rows_db, fixed, first_draws(scenario, quantile.draws))
    is_possible = jnp.isfinite(by_draw_db).all(axis=(1, 2))
    by_draw_db = jnp.where(is_possible[:, None, None], by_draw_db, UNBOUNDED_DB)
    least_db = jnp.minimum(
        estimate_db(jnp.sort(by_draw_db, axis=0), quantile, is_in_hand=True),
        headroom_with_confidence_db(by_draw_db, quantile),
    )
    entries = jnp.zeros((1, len(keys)), int)
    return [*least_db[0] + _moved_db(rows_db, scenario, by_draw_db, is_possible, entries, True)]


def _of_draws(margins_of: Margins, scenario: Scenario, draws: Draws) -> tuple[Array, Array]:
    def of_one(certain: Scenario) -> tuple[Array, Array]:
        margins_db = margins_of(certain)
        return margins_db, is_valid(certain) & jnp.isfinite(margins_db).all()

    by_draw_db, is_possible = over_draws(of_one, jax.lax.stop_gradient(scenario), draws)
    return as_misses(by_draw_db, is_possible), is_possible


def _moved_db(
    margins_of: Margins,
    scenario: Scenario,
    by_draw_db: Array,
    is_possible: Array,
    entries: Array,
    is_in_hand: bool,
) -> Array:
    """Zeros, with the gradient of each limit's estimate at one of its `entries`."""
    positions, weights = jax.lax.stop_gradient(quantile_of(scenario).window(is_in_hand))
    order = jnp.argsort(jnp.take_along_axis(by_draw_db, entries[None], axis=1)[:, 0], axis=0)
    # An impossible draw's gradient is NaN, even with a weight of 0.
    chosen = order[positions]
    weights = jnp.where(is_possible[chosen], weights[:, None], 0)
    chosen = jnp.where(is_possible[chosen], chosen, is_possible.argmax())
    weights /= jnp.maximum(weights.sum(axis=0), 1e-6)
    return _gradient_only(margins_of, scenario, chosen, weights, entries[0])


@functools.partial(jax.custom_jvp, nondiff_argnums=(0,))
def _gradient_only(
    margins_of: Margins, scenario: Scenario, chosen: Array, weights: Array, entries: Array
) -> Array:
    """`chosen` draws and their `weights` have a column for each limit."""
    return batched_zeros_like(weights[0], scenario)


def _gradient_of_chosen(margins_of: Margins, primals: Any, tangents: Any) -> tuple[Array, Array]:
    scenario, chosen, weights, entries = primals
    limits = jnp.arange(len(entries))
    draws = first_draws(scenario, chosen.size)._replace(index=chosen.ravel().astype(jnp.uint32))

    def mean_db(scenario: Scenario) -> Array:
        by_draw_db = over_draws(margins_of, scenario, draws)
        by_draw_db = by_draw_db.reshape(*chosen.shape, *by_draw_db.shape[1:])
        return (weights * by_draw_db[:, limits, entries, limits]).sum(axis=0)

    zeros = _gradient_only(margins_of, *primals)
    return zeros, zeros + jvp_where_moving(mean_db, scenario, tangents[0])


_gradient_only.defjvp(_gradient_of_chosen, symbolic_zeros=True)
