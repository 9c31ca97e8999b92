"""Finding a value's place along the axis of a table."""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxint.backend.searching import count_below
from jaxint.numerics.elementary import clip
from jaxint.parameters.records import Relation, Vector

# A latitude this near halfway is a tie, whatever rounding has done to it.
_TIE_DEG = 2e-5


class Bracket(NamedTuple):
    """The knots on either side of a value, and its fraction of the way between them."""

    lower: Array
    upper: Array
    fraction: Array

    def blend(self, at_lower: Array, at_upper: Array) -> Array:
        return at_lower + self.fraction * (at_upper - at_lower)


def bracket(knots: Vector, value: Array, row: Array | int = 0) -> Bracket:
    """Beyond the ends, the fraction stays at 0 or 1.

    Knots with two axes have a `row` for each table, which may end in repeats of its last knot.
    """
    knots, count = jnp.asarray(knots, value.dtype), knots.shape[-1]
    lower = count_below(knots[..., 1:-1], value, row)
    upper, start = jnp.minimum(lower + 1, count - 1), row * count if knots.ndim == 2 else 0
    low, high = entries_at(knots, start + lower), entries_at(knots, start + upper)
    fraction = clip((value - low) / jnp.where(high > low, high - low, 1), 0, 1)
    return Bracket(lower, upper, fraction)


def nearest(knots_deg: Vector, value_deg: Array) -> Array:
    """The index of the nearest knot; of two, the lower."""
    knots_deg = jnp.asarray(knots_deg, value_deg.dtype)
    return count_below((knots_deg[1:] + knots_deg[:-1]) / 2 + _TIE_DEG, value_deg)


def entries_at(table: Vector, flat_index: Array) -> Array:
    return jnp.ravel(table).at[flat_index].get(mode="clip", wrap_negative_indices=False)


def rising(key: str, knots: Vector) -> Relation:
    """Knots must rise, but a row of knots with two axes may end in repeats of its last."""
    rises = knots[..., 1:] > knots[..., :-1]
    if np.ndim(knots) == 2:
        rises |= (knots[:, :-1] == knots[:, -1:]) & (knots[:, 1:] == knots[:, -1:])
    return Relation(key, rises.all(), "they must rise.")
