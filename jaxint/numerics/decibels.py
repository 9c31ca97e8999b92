"""Between decibels and power ratios."""

import math

import jax.numpy as jnp
from jax import Array
from jaxtyping import Float

from jaxint.backend.precision import as_floats
from jaxint.numerics.elementary import exp, log

DB_PER_LOG = 10 / math.log(10)


def to_db(ratio: Float[Array, "*shape"]) -> Float[Array, "*shape"]:
    return DB_PER_LOG * log(*as_floats(ratio))


def from_db(value_db: Float[Array, "*shape"]) -> Float[Array, "*shape"]:
    # XLA's exp is several times as fast as its power.
    return exp(*as_floats(value_db / DB_PER_LOG))


def sum_db(
    first_db: Float[Array, "*#shape"], second_db: Float[Array, "*#shape"]
) -> Float[Array, "*shape"]:
    """The sum of two powers."""
    return DB_PER_LOG * jnp.logaddexp(first_db / DB_PER_LOG, second_db / DB_PER_LOG)
