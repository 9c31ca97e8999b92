"""An optimum's derivatives, by the implicit function theorem.

The search itself is never differentiated. At the optimum the active constraints have no slack, the
values on a bound stay on it, and the Lagrangian has no slope in the others. Those conditions go on
holding as the scenario changes, which gives linear equations for the change in the optimum.
"""

import functools
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from jaxint.numerics.derivatives import instantiate_zeros, is_moving, jvp_where_moving
from jaxint.studies.optimisation.problem import Linearised, Problem
from jaxint.studies.optimisation.subproblem import solve_definite

# The Hessian is applied by central differences of the gradient over this much of a key's scale,
# so a model needs no second derivatives, and its kinks count as curvature.
_DIFFERENCE = 0.02
_MOST_CG_STEPS = 50


class Solution(NamedTuple):
    """`multipliers` are the cost's, so at least 0. Where nothing is feasible, nothing is active."""

    point: Linearised
    multipliers: Array
    on_lower: Array
    on_upper: Array
    feasible: Array

    def bound_multipliers(self) -> Array:
        """The slope of the cost in each value's bound."""
        pull = self.point.gradient - _combined(self.multipliers, self.point.jacobian)
        return jnp.where(self.on_lower | self.on_upper, pull, 0)


def differentiable(problem: Problem, solution: Solution) -> tuple[Array, Array, Array]:
    """The solution's vector, cost and slack, as functions of the problem."""
    return (_of_one_value if problem.is_scalar() else _of_many_values)(problem, solution)


def _unchanged(problem: Problem, solution: Solution) -> tuple[Array, Array, Array]:
    return solution.point.vector, solution.point.cost, solution.point.slack_db


_of_one_value, _of_many_values = jax.custom_jvp(_unchanged), jax.custom_vjp(_unchanged)


def _one_value_jvp(primals: tuple[Problem, Solution], tangents: Any) -> Any:
    (problem, solution), moved = primals, tangents[0]
    point = solution.point

    def slack_db(problem: Problem) -> Array:
        return problem.at_full_resolution().smooth_slack_db(point.vector)

    by_slack = jvp_where_moving(slack_db, problem, moved) + jnp.zeros_like(point.slack_db)
    by_cost = -jnp.sum(jnp.where(solution.multipliers != 0, solution.multipliers * by_slack, 0))
    by_vector = jnp.where(
        solution.on_upper, instantiate_zeros(moved.space.upper), by_cost / point.gradient
    )
    by_vector = jnp.where(solution.on_lower, instantiate_zeros(moved.space.lower), by_vector)
    by_slack += point.jacobian[:, 0] * by_vector
    found = (by_vector, jnp.sum(point.gradient * by_vector), by_slack)
    return _unchanged(*primals), jax.tree.map(lambda x: jnp.where(solution.feasible, x, 0), found)


def _many_values_forward(problem: Any, solution: Any) -> Any:
    arguments = jax.custom_derivatives.custom_vjp_primal_tree_values((problem, solution))
    return _unchanged(*arguments), arguments


def _many_values_backward(arguments: tuple[Problem, Solution], cotangents: Any) -> Any:
    problem, solution = arguments
    point, multipliers = solution.point, solution.multipliers
    of_vector, of_cost, of_slack = map(instantiate_zeros, cotangents)
    # The cost alone needs no Hessian: its gradient is the Lagrangian's (the envelope theorem).
    terms = [(point.vector, of_cost, of_slack - of_cost * multipliers)]
    if is_moving(cotangents[0]) or is_moving(cotangents[2]):
        target = of_vector + _combined(of_slack, point.jacobian)
        direction, of_active = _adjoint(problem, solution, target)
        terms[0] = (point.vector, of_cost, terms[0][2] - of_active)
        length = _difference_length(problem, direction)
        terms += [
            (point.vector + side * length * direction, weight, -weight * multipliers)
            for side in (1, -1)
            for weight in [-side / (2 * length)]
        ]
    leaves = jax.tree.leaves(problem)
    rebuilt = functools.partial(jax.tree.unflatten, jax.tree.structure(problem))
    floats = {at: x for at, x in enumerate(leaves) if jnp.issubdtype(x.dtype, jnp.floating)}

    def weighted(floats: dict[int, Array], *term: Array) -> Array:
        changed = rebuilt([floats.get(*pair) for pair in enumerate(leaves)])
        return _weighted_sum(changed, *term)

    by_term = jax.lax.map(
        lambda term: jax.grad(weighted, (0, 1))(floats, *term),
        jax.tree.map(lambda *rows: jnp.stack(rows), *terms),
    )
    of_floats, of_values = jax.tree.map(
        lambda rows: jnp.where(solution.feasible, rows.sum(axis=0), 0), by_term
    )
    # A bound may itself depend on the scenario, as a mask's floor does.
    for bound, is_on in (
        (problem.space.lower, solution.on_lower),
        (problem.space.upper, solution.on_upper),
    ):
        at = next(at for at, leaf in floats.items() if leaf is bound)
        of_floats[at] += jnp.where(is_on, of_vector + of_values, 0)
    return rebuilt([of_floats.get(at) for at in range(len(leaves))]), None


def _adjoint(problem: Problem, solution: Solution, target: Array) -> tuple[Array, Array]:
    """Solves Hessian · direction + Jacobianᵀ · weights = target, with Jacobian · direction = 0.

    That is over the free values and the active constraints, by projected conjugate gradients.
    """
    point, is_active = solution.point, solution.multipliers > 0
    is_free = ~(solution.on_lower | solution.on_upper)
    scale = jnp.where(is_free, jnp.sqrt(problem.inverse_metric()), 0)
    rows = jnp.where(is_active[:, None], point.jacobian * scale, 0)
    gram = jnp.dot(rows, rows.T, precision="highest")
    gram += jnp.diag(1e-6 * jnp.diag(gram) + 1e-12)
    # Where the Lagrangian is flat, the optimum is not unique; the least change is then taken.
    least_curvature = 1e-4 * problem.cost_scale(point.cost, point.gradient)

    def weights_for(scaled: Array) -> Array:
        return solve_definite(gram, jnp.dot(rows, scaled, precision="highest"))

    def projected(scaled: Array) -> Array:
        return scaled - _combined(weights_for(scaled), rows)

    def hessian_times(scaled: Array) -> Array:
        length = _difference_length(problem, scale * scaled)
        ahead, behind = jax.lax.map(
            lambda step: jax.grad(_weighted_sum, 1)(
                problem, point.vector + step * scale * scaled, 1, -solution.multipliers
            ),
            jnp.stack([length, -length]),
        )
        return scale * (ahead - behind) / (2 * length)

    # `left` is the target less Hessian · found, so what remains of it gives the weights.
    def improve(state: tuple[Array, ...]) -> tuple[Array, ...]:
        found, left, search, steps = state
        residual, product = projected(left), hessian_times(search) + least_curvature * search
        curvature = jnp.sum(search * product)
        step_size = jnp.where(curvature > 0, jnp.sum(residual**2) / curvature, 0)
        left -= step_size * product
        turn = jnp.sum(projected(left) ** 2) / jnp.sum(residual**2)
        steps = jnp.where(curvature > 0, steps + 1, _MOST_CG_STEPS)
        return found + step_size * search, left, projected(left) + turn * search, steps

    def is_open(state: tuple[Array, ...]) -> Array:
        is_large = jnp.sum(projected(state[1]) ** 2) > 1e-5 * jnp.sum((scale * target) ** 2)
        return is_large & (state[3] < _MOST_CG_STEPS)

    left = scale * target
    start: tuple[Array, ...] = (jnp.zeros_like(left), left, projected(left), jnp.int32(0))
    found, left, _, _ = jax.lax.while_loop(is_open, improve, start)
    return scale * found, weights_for(left)


def _weighted_sum(problem: Problem, vector: Array, of_cost: Any, of_slack: Array) -> Array:
    slack_db = problem.at_full_resolution().smooth_slack_db(vector)
    return of_cost * problem.cost(vector) + jnp.sum(of_slack * slack_db)


def _difference_length(problem: Problem, direction: Array) -> Array:
    longest = jnp.abs(direction / problem.space.scale).max()
    return _DIFFERENCE / jnp.where(longest > 0, longest, 1e-9)


def _combined(weights: Array, rows: Array) -> Array:
    return jnp.dot(weights, rows, precision="highest")


_of_one_value.defjvp(_one_value_jvp, symbolic_zeros=True)
_of_many_values.defvjp(_many_values_forward, _many_values_backward, symbolic_zeros=True)
