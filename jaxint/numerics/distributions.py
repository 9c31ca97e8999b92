"""Probabilities that a user typed."""

from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxint.parameters.records import Relation, Vector

# Room for rounding in a table. What is accepted is then normalised.
_SUM_TOLERANCE = 1e-3


def adds_to_one(key: str, probability: Any) -> list[Relation]:
    """Along the last axis."""
    total = probability.sum(axis=-1)

    def cause(*row: int) -> str:
        hint = " Are they percents?" if abs(total[row] - 100) < 0.1 else ""
        negative = probability[row][probability[row] < 0]
        if negative.size:
            return f"{negative[0]:g} is negative; with it they sum to {total[row]:.7g}."
        return f"they sum to {total[row]:.7g}, not 1.{hint}"

    holds = (abs(total - 1) <= _SUM_TOLERANCE) & (np.min(probability, axis=-1) >= 0)
    return [Relation(key, holds, cause)]


def normalised(probability: Vector) -> Array:
    return jnp.divide(probability, jnp.sum(probability, axis=-1, keepdims=True))
