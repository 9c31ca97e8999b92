"""One step of SQP: a quadratic programme with many unknowns and few constraints.

    minimise   gradient · step + Σ step² / (2 step_sizes)
    such that  slack + jacobian · step ≥ 0,   lower ≤ step ≤ upper

Given the Lagrange multipliers the unknowns separate, so only the multipliers are searched for, by
Newton's method on the dual. A cap on them keeps constraints that conflict from diverging.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxint.backend.precision import by_precision

_MOST_STEPS = 30
_HALVINGS = 24


class Subproblem(NamedTuple):
    gradient: Array
    slack: Array
    jacobian: Array
    step_sizes: Array
    lower: Array
    upper: Array
    most_multiplier: Array

    def _free_step(self, multipliers: Array) -> Array:
        return self.step_sizes * (
            jnp.dot(multipliers, self.jacobian, precision="highest") - self.gradient
        )

    def step_at(self, multipliers: Array) -> Array:
        return jnp.clip(self._free_step(multipliers), self.lower, self.upper)

    def _shortfall(self, multipliers: Array) -> Array:
        """The dual's gradient."""
        return -self.slack - jnp.dot(self.jacobian, self.step_at(multipliers), precision="highest")

    def _can_move(self, multipliers: Array, direction: Array) -> Array:
        return jnp.where(direction > 0, multipliers < self.most_multiplier, multipliers > 0)

    def multipliers_from(self, guess: Array) -> Array:
        def is_open(state: tuple[Array, Array]) -> Array:
            multipliers, steps = state
            shortfall = self._shortfall(multipliers)
            unmet = jnp.where(self._can_move(multipliers, shortfall), jnp.abs(shortfall), 0)
            return (unmet.max() > by_precision(multipliers, 5e-6, 1e-8)) & (steps < _MOST_STEPS)

        start = (jnp.minimum(guess, self.most_multiplier), jnp.int32(0))
        return jax.lax.while_loop(is_open, lambda s: (self._improved(s[0]), s[1] + 1), start)[0]

    def _improved(self, multipliers: Array) -> Array:
        shortfall, step = self._shortfall(multipliers), self._free_step(multipliers)
        step_sizes = jnp.where((self.lower < step) & (step < self.upper), self.step_sizes, 0)
        curvature = jnp.dot(self.jacobian * step_sizes, self.jacobian.T, precision="highest")
        damping = 1e-5 * jnp.sum(self.jacobian**2 * self.step_sizes, axis=1) + 1e-12

        def newton(is_free: Array) -> Array:
            matrix = jnp.where(is_free & is_free[:, None], curvature, 0) + jnp.diag(damping)
            return solve_definite(matrix, jnp.where(is_free, shortfall, 0))

        is_free = self._can_move(multipliers, shortfall)
        direction = newton(is_free & self._can_move(multipliers, newton(is_free)))
        direction = jnp.where(self._can_move(multipliers, direction), direction, 0)
        end = jnp.where(direction > 0, self.most_multiplier, 0)
        room = jnp.where(direction == 0, jnp.inf, (end - multipliers) / direction)
        lengths = jnp.minimum(room.min(), 1) * 0.5 ** np.arange(_HALVINGS, dtype=multipliers.dtype)
        trials = jnp.where(
            lengths[:, None] >= room, end, multipliers + lengths[:, None] * direction
        )
        # The dual is concave, so the longest step at whose end it still rises is a gain.
        slopes = jnp.sum(jax.vmap(self._shortfall)(trials) * direction, axis=1)
        still_rises = slopes >= -1e-3 * jnp.sum(shortfall * direction)
        return trials[jnp.where(still_rises.any(), jnp.argmax(still_rises), -1)]


def solve_definite(matrix: Array, vector: Array) -> Array:
    """By Gauss and Jordan: a program that calls LAPACK could not be kept on disk."""

    def eliminate(pivot: Array, rows: Array) -> Array:
        row = rows[pivot] / rows[pivot, pivot]
        is_pivot = jnp.arange(len(rows))[:, None] == pivot
        return jnp.where(is_pivot, row, rows - rows[:, pivot, None] * row)

    return jax.lax.fori_loop(0, len(vector), eliminate, jnp.column_stack([matrix, vector]))[:, -1]
