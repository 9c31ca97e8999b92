"""A run through the orbits as a histogram, for a model that needs no order of its steps."""

import functools
from collections.abc import Sequence

import jax
import jax.numpy as jnp
from jax import Array

from jaxint.models.bounds import NO_LEVEL_DB
from jaxint.models.sky.stepping import UNSEEN_EVENTS
from jaxint.models.sky.torus import REPLICATES
from jaxint.models.sky.view import View
from jaxint.models.sky.weighted import Histogram, Top, WeightedLevels, histogram_of
from jaxint.numerics.decibels import sum_db


def summed_db(by_system: Sequence[Array]) -> Array:
    def added(first_db: Array, second_db: Array) -> Array:
        is_heard = jnp.maximum(first_db, second_db) > NO_LEVEL_DB
        return jnp.where(is_heard, sum_db(first_db, second_db), NO_LEVEL_DB)

    return functools.reduce(added, by_system)


def histogram_of_run(
    levels_db: Array, is_counted: Array, views: Sequence[View], crossing_steps: Array
) -> Histogram:
    """Of the steps at which `is_counted` is 1. Its replicates are equal periods of the run.

    Its interval also allows for passes through the beam, `crossing_steps` long, that were missed.
    """

    def by_period(values: Array, fill: float) -> Array:
        padded = jnp.pad(values, (0, -len(values) % REPLICATES), constant_values=fill)
        return padded.reshape(1, 1, REPLICATES, -1)

    counted = jnp.maximum(is_counted.sum(), 1)
    levels_db = by_period(jnp.where(is_counted > 0, levels_db, NO_LEVEL_DB), NO_LEVEL_DB)
    weights = by_period(is_counted / counted, 0)
    fixed_db = jax.lax.stop_gradient(levels_db)
    # A run can miss the rarest alignments, however long it is.
    most_db = summed_db([fixed_db.max(), *(view.in_line_db() for view in views)])
    top_db = levels_db.max()
    gap_db = jax.lax.stop_gradient(most_db - top_db)
    top = Top(top_db, gap_db, 0 * gap_db)
    found = histogram_of(WeightedLevels(levels_db, weights, fixed_db, fixed_db, 0 * fixed_db, top))
    unseen = UNSEEN_EVENTS * jnp.maximum(crossing_steps, 1) / counted
    return found._replace(half=jnp.maximum(found.half, jax.lax.stop_gradient(unseen)))
