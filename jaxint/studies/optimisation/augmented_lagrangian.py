"""Any optax optimiser, under an augmented Lagrangian (Nocedal and Wright, chapter 17).

The optimiser minimises the cost plus a penalty on the constraints, and each step is projected onto
the bounds. Whenever its progress slows, the Lagrange multipliers are updated. Whenever the loss
rises, its steps are damped, so that even a constant learning rate settles.

This is the only module that imports optax, and it is imported only when an optimiser is given.
"""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import optax
from jax import Array

from jaxint.numerics.elementary import either
from jaxint.studies.optimisation.problem import Problem
from jaxint.studies.optimisation.sqp import SQP

_LEARNING_RATE = 0.05
_BY_NAME = {
    "adam": lambda: optax.adam(_LEARNING_RATE),
    "lbfgs": optax.lbfgs,
    "rmsprop": lambda: optax.rmsprop(_LEARNING_RATE),
    "sgd": lambda: optax.sgd(_LEARNING_RATE, momentum=0.8),
}
_MOST_ITERATIONS = 5000
_ITERATIONS_A_ROUND = 10
# Costs are in units of `Problem.cost_scale`, so the penalty is in those for a dB squared.
_FIRST_PENALTY, _MOST_PENALTY = 2.0, 50.0
_LEAST_FALL, _TOLERANCE_DB = 1e-4, 2e-3
_MOST_IDLE_ROUNDS = 20
_MOST_PREDICTED_GAIN = 0.03


class Iterate(NamedTuple):
    """`params` is the distance from the start, in units of each key's scale."""

    params: Array
    cost: Array
    slack_db: Array


class Loss(NamedTuple):
    """The augmented Lagrangian, as a function of the cost and the slack."""

    multipliers: Array
    penalty: Array
    cost_scale: Array

    def next_multipliers(self, slack_db: Array) -> Array:
        return jnp.maximum(self.multipliers - self.penalty * slack_db, 0)

    def violation_db(self, slack_db: Array) -> Array:
        """How far a constraint is broken, or is slack though its multiplier is not 0."""
        return jnp.abs(jnp.minimum(slack_db, self.multipliers / self.penalty)).max()

    def at(self, iterate: Iterate) -> Array:
        held_db = jnp.minimum(iterate.slack_db, self.multipliers / self.penalty)
        terms = held_db * (self.penalty / 2 * held_db - self.multipliers)
        return iterate.cost / self.cost_scale + terms.sum()


class AugmentedLagrangian(NamedTuple):
    """`latest` is the last finite iterate, and `trial` the parameters to evaluate next."""

    trial: Array
    latest: Iterate
    optimiser_state: Any
    loss: Loss
    damping: Array
    round_start: Iterate
    most_fall: Array
    violation_db: Array
    idle_rounds: Array
    iterations: Array
    steps: Array
    is_done: Array

    @classmethod
    def start(cls, problem: Problem) -> "AugmentedLagrangian":
        params = jnp.zeros_like(problem.space.start)
        zero, none = params[0], jnp.int32(0)
        iterate = Iterate(params, zero, jnp.zeros(problem.constraint_count(), params.dtype))
        return cls(
            trial=params,
            latest=iterate,
            optimiser_state=jax.tree.map(_strongly_typed, _optimiser(problem).init(params)),
            loss=Loss(iterate.slack_db, zero + _FIRST_PENALTY, _cost_scale(problem, params)),
            damping=zero + 1,
            round_start=iterate,
            most_fall=zero,
            violation_db=zero + jnp.inf,
            idle_rounds=none,
            iterations=none,
            steps=none,
            is_done=jnp.bool_(False),
        )

    def is_running(self) -> Array:
        return (
            ~self.is_done
            & (self.iterations < _MOST_ITERATIONS)
            & (self.idle_rounds < _MOST_IDLE_ROUNDS)
        )

    def cost_and_slack(self) -> tuple[Array, Array]:
        return self.latest.cost, self.latest.slack_db

    def advance(self, problem: Problem) -> "AugmentedLagrangian":
        """One evaluation, and one update by the optimiser."""

        def loss_at(params: Array) -> tuple[Array, Iterate]:
            vector = _vector_at(problem, params)
            iterate = Iterate(params, problem.cost(vector), problem.smooth_slack_db(vector))
            # As a sum over the values, so that a learning rate suits any number of them.
            return len(params) * self.loss.at(iterate), iterate

        (value, iterate), gradient = jax.value_and_grad(loss_at, has_aux=True)(self.trial)
        lower, upper = _bounds(problem)
        is_held = jnp.where(gradient > 0, self.trial <= lower, self.trial >= upper)
        gradient = jnp.where(is_held, 0, gradient)
        updates, state = _optimiser(problem).update(
            gradient,
            self.optimiser_state,
            self.trial,
            value=value,
            grad=gradient,
            value_fn=lambda params: loss_at(params)[0],
        )
        moved = self._replace(
            trial=jnp.clip(self.trial + self.damping * updates, lower, upper).astype(lower.dtype),
            latest=iterate,
            optimiser_state=jax.tree.map(
                lambda new, old: jnp.asarray(new, old.dtype), state, self.optimiser_state
            ),
        )
        # A step into an impossible scenario is taken back.
        is_finite = jnp.isfinite(value) & jnp.isfinite(gradient).all() & jnp.isfinite(updates).all()
        taken_back = self._replace(trial=self.latest.params, damping=self.damping / 2)
        after = either(is_finite, moved, taken_back)
        after = after._replace(
            round_start=either(self.iterations == 0, after.latest, self.round_start),
            iterations=self.iterations + 1,
            steps=self.steps + 1 + _line_search_steps(state),
        )
        return either(after.iterations % _ITERATIONS_A_ROUND == 0, after._reviewed(problem), after)

    def _reviewed(self, problem: Problem) -> "AugmentedLagrangian":
        loss, slack_db = self.loss, self.latest.slack_db
        fall = loss.at(self.round_start) - loss.at(self.latest)
        is_idle, violation_db = jnp.abs(fall) < _LEAST_FALL, loss.violation_db(slack_db)
        going_on = self._replace(
            round_start=self.latest,
            most_fall=jnp.maximum(self.most_fall, fall),
            damping=jnp.minimum(self.damping * jnp.where(fall < 0, 0.6, 1.1), 1),
            idle_rounds=jnp.where(is_idle, self.idle_rounds + 1, 0),
            is_done=is_idle & (self.idle_rounds > 0) & (violation_db < _TOLERANCE_DB),
        )
        is_stuck = violation_db > jnp.maximum(self.violation_db / 2, 5 * _TOLERANCE_DB)
        cost_scale = jnp.maximum(loss.cost_scale, _cost_scale(problem, self.latest.params))
        updated = going_on._replace(
            loss=Loss(
                loss.next_multipliers(slack_db) * loss.cost_scale / cost_scale,
                jnp.minimum(loss.penalty * jnp.where(is_stuck, 1.5, 1), _MOST_PENALTY),
                cost_scale,
            ),
            optimiser_state=_without_curvature(self.optimiser_state),
            most_fall=jnp.zeros_like(fall),
            violation_db=violation_db,
        )
        # Updated while the optimiser is still on its way, the multipliers would wind up.
        has_slowed = is_idle | (fall < 0.3 * self.most_fall)
        return either(has_slowed, updated, going_on)

    def as_sqp(self, problem: Problem) -> SQP:
        """The point reached, linearised but not moved, with a test of whether it is stationary."""
        vector = _vector_at(problem, self.latest.params)
        state = SQP.start(problem)._replace(trial=vector).advance(problem)
        is_stationary = state.predicted_gain < _MOST_PREDICTED_GAIN
        return state._replace(steps=self.steps + 1, is_converged=self.is_done & is_stationary)


def _optimiser(problem: Problem) -> Any:
    given = problem.settings.optimiser
    return optax.with_extra_args_support(_BY_NAME[given]() if isinstance(given, str) else given)


def _bounds(problem: Problem) -> tuple[Array, Array]:
    space = problem.space
    return (space.lower - space.start) / space.scale, (space.upper - space.start) / space.scale


def _vector_at(problem: Problem, params: Array) -> Array:
    space, (lower, upper) = problem.space, _bounds(problem)
    vector = space.start + space.scale * params
    # Exactly on a bound, and with the whole slope there, which `clip` would halve.
    on_bound = jnp.where(params <= lower, space.lower, space.upper)
    slope_only = vector - jax.lax.stop_gradient(vector)
    on_bound += jnp.where((params == lower) | (params == upper), slope_only, 0)
    return jnp.where((lower < params) & (params < upper), vector, on_bound)


def _cost_scale(problem: Problem, params: Array) -> Array:
    return problem.cost_scale(*jax.value_and_grad(problem.cost)(_vector_at(problem, params)))


def _strongly_typed(leaf: Any) -> Array:
    return jnp.asarray(leaf, jnp.result_type(leaf))


def _without_curvature(state: Any) -> Any:
    """L-BFGS starts afresh on a new loss, since it would take the change for curvature."""

    def is_lbfgs(node: Any) -> bool:
        return isinstance(node, optax.ScaleByLBFGSState)

    return jax.tree.map(
        lambda node: jax.tree.map(jnp.zeros_like, node) if is_lbfgs(node) else node,
        state,
        is_leaf=is_lbfgs,
    )


def _line_search_steps(state: Any) -> Array:
    found = optax.tree.get_all_with_path(state, "num_linesearch_steps")
    return jnp.asarray(sum(count for _, count in found), jnp.int32)
