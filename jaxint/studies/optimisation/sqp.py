"""Sequential quadratic programming (SQP), with a trust region and a spectral step size.

Measured against its share of the time, each of thousands of back-offs has much the same curvature.
So one number, fitted at each step (Barzilai and Borwein), serves as the whole Hessian.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from jaxint.backend.precision import by_precision
from jaxint.numerics.elementary import either
from jaxint.studies.optimisation.problem import BINDS_WITHIN_DB, Linearised, Problem
from jaxint.studies.optimisation.subproblem import Subproblem

_MOST_STEPS = 300
_REMEMBERED = 4
_FIRST_RADIUS, _LEAST_RADIUS = 4.0, 1e-4
TIGHTENING_DB = 0.002


class Descent(NamedTuple):
    """What a descent found. `retreat` is how it would move under slightly tighter limits."""

    point: Linearised
    multipliers: Array
    retreat: Array
    is_converged: Array
    steps: Array


class SQP(NamedTuple):
    """`radius` is the trust region's, in units of each key's scale.

    `predicted_gain` is what a step from `best` could gain, in units of `Problem.cost_scale`.
    """

    trial: Array
    best: Linearised
    recent_costs: Array
    recent_slacks_db: Array
    multipliers: Array
    step_size: Array
    radius: Array
    predicted_gain: Array
    steps: Array
    is_done: Array
    is_converged: Array

    @classmethod
    def start(cls, problem: Problem) -> "SQP":
        start, count = problem.space.start, problem.constraint_count()

        def zeros(*shape: int) -> Array:
            return jnp.zeros(shape, start.dtype)

        size = len(start)
        return cls(
            trial=start,
            best=Linearised(start, zeros(), zeros(count), zeros(size), zeros(count, size)),
            recent_costs=zeros(_REMEMBERED),
            recent_slacks_db=zeros(_REMEMBERED, count),
            multipliers=zeros(count),
            step_size=zeros() + 1,
            radius=zeros() + _FIRST_RADIUS,
            predicted_gain=zeros(),
            steps=jnp.int32(0),
            is_done=jnp.bool_(False),
            is_converged=jnp.bool_(False),
        )

    def is_running(self) -> Array:
        return ~self.is_done & (self.steps < _MOST_STEPS)

    def cost_and_slack(self) -> tuple[Array, Array]:
        return self.best.cost, self.best.slack_db

    def advance(self, problem: Problem) -> "SQP":
        here, is_first = problem.linearised(self.trial), self.steps == 0
        is_finite = jnp.stack([jnp.isfinite(part).all() for part in here]).all()
        # A step may be worse than the last, if it beats one of the last few.
        worst_recent = jax.vmap(self._merit)(self.recent_costs, self.recent_slacks_db).max()
        is_kept = is_first | (is_finite & (self._merit(here.cost, here.slack_db) < worst_recent))
        length = jnp.abs((here.vector - self.best.vector) / problem.space.scale).max()

        def remembered(recent: Array, newest: Array) -> Array:
            return jnp.where(is_first, newest, jnp.concatenate([newest[None], recent[:-1]]))

        kept = self._replace(
            best=here,
            recent_costs=remembered(self.recent_costs, here.cost),
            recent_slacks_db=remembered(self.recent_slacks_db, here.slack_db),
            step_size=jnp.where(
                is_first, _first_step_size(problem, here), self._step_size_to(problem, here)
            ),
            radius=jnp.maximum(self.radius, 2 * length),
        )
        refused = self._replace(radius=length / 3)
        state = either(is_kept, kept, refused)

        subproblem = state._subproblem(problem)
        multipliers = subproblem.multipliers_from(self.multipliers)
        step = subproblem.step_at(multipliers)
        moved = jnp.abs(step / problem.space.scale).max()
        cost_scale = problem.cost_scale(state.best.cost, state.best.gradient)
        gain = jnp.sum(step**2 / subproblem.step_sizes) / cost_scale
        predicted_gain = jnp.maximum(gain, -state.best.slack_db.min())
        is_settled = predicted_gain < by_precision(gain, 3e-5, 1e-5)
        is_done = is_settled | ~(moved > 1e-7) | (state.radius < _LEAST_RADIUS)
        predicted_gain = jnp.where(is_kept, predicted_gain, self.predicted_gain)
        return state._replace(
            trial=jnp.clip(state.best.vector + step, problem.space.lower, problem.space.upper),
            multipliers=multipliers,
            predicted_gain=predicted_gain,
            steps=self.steps + 1,
            is_done=is_done,
            # Noise in a sampled or binned curve can stall a descent just short of its tolerance.
            is_converged=is_done & (predicted_gain < 2e-3),
        )

    def result(self, problem: Problem) -> Descent:
        loose = self._replace(radius=jnp.ones_like(self.radius))._subproblem(problem)
        is_limit = jnp.arange(len(loose.slack)) < problem.limit_count()
        tightening_db = TIGHTENING_DB * (is_limit | (loose.slack < 0))
        # The slack that is left at an active constraint would bias its multiplier.
        slack_db = jnp.where(is_limit & (jnp.abs(loose.slack) < BINDS_WITHIN_DB), 0, loose.slack)

        def solved(slack_db: Array) -> tuple[Array, Array]:
            subproblem = loose._replace(slack=slack_db)
            multipliers = subproblem.multipliers_from(self.multipliers)
            return multipliers, subproblem.step_at(multipliers)

        multipliers, steps = jax.lax.map(solved, jnp.stack([slack_db, slack_db - tightening_db]))
        return Descent(
            self.best, multipliers[0], steps[1] - steps[0], self.is_converged, self.steps
        )

    def _merit(self, cost: Array, slack_db: Array) -> Array:
        return cost + 1.5 * self.multipliers.max() * jnp.maximum(-slack_db, 0).sum()

    def _step_size_to(self, problem: Problem, here: Linearised) -> Array:
        moved, turned = here.vector - self.best.vector, here.jacobian - self.best.jacobian
        change = (
            here.gradient - self.best.gradient - jnp.sum(self.multipliers[:, None] * turned, axis=0)
        )
        curvature = jnp.sum(moved * change) / jnp.sum(moved**2 / problem.inverse_metric())
        step_size = jnp.where(curvature > 0, 1 / curvature, 3 * self.step_size)
        return jnp.clip(step_size, self.step_size / 10, self.step_size * 10)

    def _subproblem(self, problem: Problem) -> Subproblem:
        space, best = problem.space, self.best
        lower = jnp.maximum(space.lower - best.vector, -self.radius * space.scale)
        upper = jnp.minimum(space.upper - best.vector, self.radius * space.scale)
        # A broken constraint is asked for no more than the trust region can well give.
        within_reach_db = jnp.maximum(best.jacobian * lower, best.jacobian * upper).sum(axis=1)
        slack_db = jnp.maximum(best.slack_db, -0.7 * within_reach_db)
        step_sizes = self.step_size * problem.inverse_metric()
        most_multiplier = 1e4 * problem.cost_scale(best.cost, best.gradient)
        return Subproblem(
            best.gradient, slack_db, best.jacobian, step_sizes, lower, upper, most_multiplier
        )


def _first_step_size(problem: Problem, point: Linearised) -> Array:
    cost_scale = problem.cost_scale(point.cost, point.gradient)
    return 2 * jnp.sum(problem.space.scale**2 / problem.inverse_metric()) / cost_scale
