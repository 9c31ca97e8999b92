"""Sequential quadratic programming for many keys, with a trust region and a spectral step.

Measured against its share of the time, each of thousands of back-offs has much the same curvature.
So one number, fitted at each step (Barzilai and Borwein), serves as the whole Hessian.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from jaxint.numerics.batching import either
from jaxint.numerics.precision import by_precision
from jaxint.studies.optimisation.problem import Problem
from jaxint.studies.optimisation.subproblem import Subproblem

_MOST_STEPS = 300
_REMEMBERED = 4
_FIRST_RADIUS, _LEAST_RADIUS = 4.0, 1e-4
TIGHTENING_DB = 0.002


class Linearised(NamedTuple):
    vector: Array
    cost: Array
    slack_db: Array
    gradient: Array
    jacobian: Array


class Descent(NamedTuple):
    """`radius` is in units of each key's scale. `promise` is what a step from `best` could gain."""

    trial: Array
    best: Linearised
    recent_costs: Array
    recent_slacks_db: Array
    multipliers: Array
    step_size: Array
    radius: Array
    promise: Array
    steps: Array
    is_done: Array

    def is_running(self) -> Array:
        return ~self.is_done & (self.steps < _MOST_STEPS)

    def is_converged(self) -> Array:
        """Noise in a sampled or binned curve can stall a descent just short of its tolerance."""
        return self.is_done & (self.promise < 2e-3)

    def advance(self, problem: Problem) -> "Descent":
        here, is_first = _linearised(problem, self.trial), self.steps == 0
        is_finite = jnp.stack([jnp.isfinite(each).all() for each in here]).all()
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
        worth = _worth(problem, state.best)
        gain = jnp.sum(step**2 / subproblem.mobility) / worth
        promise = jnp.maximum(gain, -state.best.slack_db.min())
        is_settled = promise < by_precision(gain, 3e-5, 1e-5)
        return state._replace(
            trial=jnp.clip(state.best.vector + step, problem.space.lower, problem.space.upper),
            multipliers=multipliers,
            promise=jnp.where(is_kept, promise, self.promise),
            steps=self.steps + 1,
            is_done=is_settled | ~(moved > 1e-7) | (state.radius < _LEAST_RADIUS),
        )

    def retreat(self, problem: Problem) -> Array:
        """How the optimum would move if every limit were a little tighter."""
        loose = self._replace(radius=jnp.ones_like(self.radius))._subproblem(problem)
        is_limit = jnp.arange(len(loose.slack)) < problem.limit_count()
        tight = loose._replace(slack=loose.slack - TIGHTENING_DB * (is_limit | (loose.slack < 0)))
        tight_step, step = (
            each.step_at(each.multipliers_from(self.multipliers)) for each in (tight, loose)
        )
        return tight_step - step

    def _merit(self, cost: Array, slack_db: Array) -> Array:
        return cost + 1.5 * self.multipliers.max() * jnp.maximum(-slack_db, 0).sum()

    def _step_size_to(self, problem: Problem, here: Linearised) -> Array:
        moved, turned = here.vector - self.best.vector, here.jacobian - self.best.jacobian
        change = (
            here.gradient - self.best.gradient - jnp.sum(self.multipliers[:, None] * turned, axis=0)
        )
        curvature = jnp.sum(moved * change) / jnp.sum(moved**2 / _mobility(problem))
        step_size = jnp.where(curvature > 0, 1 / curvature, 3 * self.step_size)
        return jnp.clip(step_size, self.step_size / 10, self.step_size * 10)

    def _subproblem(self, problem: Problem) -> Subproblem:
        space, best = problem.space, self.best
        lower = jnp.maximum(space.lower - best.vector, -self.radius * space.scale)
        upper = jnp.minimum(space.upper - best.vector, self.radius * space.scale)
        # A broken constraint is asked for no more than the trust region can well give.
        within_reach_db = jnp.maximum(best.jacobian * lower, best.jacobian * upper).sum(axis=1)
        slack_db = jnp.maximum(best.slack_db, -0.7 * within_reach_db)
        mobility, most_price = self.step_size * _mobility(problem), 1e4 * _worth(problem, best)
        return Subproblem(
            best.gradient, slack_db, best.jacobian, mobility, lower, upper, most_price
        )


def descent_of(problem: Problem) -> Descent:
    start = problem.space.start
    count = problem.constraint_count()

    def zeros(*shape: int) -> Array:
        return jnp.zeros(shape, start.dtype)

    return Descent(
        trial=start,
        best=Linearised(start, zeros(), zeros(count), zeros(len(start)), zeros(count, len(start))),
        recent_costs=zeros(_REMEMBERED),
        recent_slacks_db=zeros(_REMEMBERED, count),
        multipliers=zeros(count),
        step_size=zeros() + 1,
        radius=zeros() + _FIRST_RADIUS,
        promise=zeros(),
        steps=jnp.int32(0),
        is_done=jnp.bool_(False),
    )


def _linearised(problem: Problem, vector: Array) -> Linearised:
    cost, gradient = jax.value_and_grad(problem.cost)(vector)
    slack_db, pull_back = jax.vjp(problem.smooth_slack_db, vector)
    (jacobian,) = jax.vmap(pull_back)(jnp.eye(len(slack_db), dtype=vector.dtype))
    return Linearised(vector, cost, slack_db, gradient, jacobian)


def _mobility(problem: Problem) -> Array:
    weight = problem.space.weight
    return problem.space.scale**2 / jnp.maximum(weight, 1e-6 * weight.mean() + 1e-20)


def _worth(problem: Problem, point: Linearised) -> Array:
    """What moving every key by its scale does to the cost: the unit of every tolerance."""
    return (
        jnp.sum(jnp.abs(point.gradient) * problem.space.scale) + 1e-3 * jnp.abs(point.cost) + 1e-9
    )


def _first_step_size(problem: Problem, point: Linearised) -> Array:
    return 2 * jnp.sum(problem.space.scale**2 / _mobility(problem)) / _worth(problem, point)
