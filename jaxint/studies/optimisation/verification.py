"""From where a descent ends to a verified optimum, with its Lagrange multipliers."""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxint.numerics.elementary import either
from jaxint.studies.optimisation.implicit import Solution, differentiable
from jaxint.studies.optimisation.line_search import BEND, LineSearch, Point, line_search_along
from jaxint.studies.optimisation.optimum import Optimum, Start
from jaxint.studies.optimisation.problem import BINDS_WITHIN_DB, Linearised, Problem
from jaxint.studies.optimisation.sqp import SQP, TIGHTENING_DB, Descent

_FARTHEST_RETREAT_DB = 200.0


def line_search_from(problem: Problem, state: Any) -> tuple[Descent | None, LineSearch]:
    """What the descent found, if there was one, and the line search that verifies it."""
    space, descent = problem.space, None
    if state is not None:
        descent = (state if isinstance(state, SQP) else state.as_sqp(problem)).result(problem)
    if descent is None or problem.is_scalar():
        origin = space.start if descent is None else descent.point.vector
        direction = -problem.settings.sign * space.scale
        ends_at = (jnp.concatenate([space.lower, space.upper]) - origin) / direction
        # Rounding must not leave a key a hair short of its bound.
        ends = (1.001 * ends_at.min(), 1.001 * ends_at.max())
        return descent, line_search_along(problem, (origin, direction, direction), *ends)
    # A unit of length is a few thousandths of a dB of margin. Where the gradients have failed,
    # giving way on every key at once still finds an allowed point.
    together = -jnp.sign(descent.point.gradient) * space.scale * TIGHTENING_DB
    line = (descent.point.vector, -jnp.nan_to_num(descent.retreat), jnp.nan_to_num(together))
    return descent, line_search_along(problem, line, -_FARTHEST_RETREAT_DB / TIGHTENING_DB, -BEND)


def slopes_at_end(problem: Problem, search: LineSearch) -> Array:
    """Of each slack in the one value, where the line search ended."""
    vector = search.vector_at(problem, _end(search).length)
    slack_db = problem.at_full_resolution().smooth_slack_db
    return jax.jvp(slack_db, (vector,), (jnp.ones_like(vector),))[1]


def optimum_of(
    problem: Problem, descent: Descent | None, search: LineSearch, slopes: Array | None
) -> Optimum:
    """`slopes` are for a problem of one value. The result is differentiable in `problem`."""
    fixed, sign = jax.lax.stop_gradient(problem), problem.settings.sign
    space, limits = fixed.space, slice(problem.limit_count())
    feasible, (length, slack_db) = search.good.is_found(), _end(search)
    vector = search.vector_at(fixed, length)
    is_unbounded = ((vector <= space.lower) & (space.least < space.lower)) | (
        (vector >= space.upper) & (space.most > space.upper)
    )
    converged = feasible & search.is_done & ~is_unbounded.any()
    # On a curve with steps, the limit that stops the search can have a margin left.
    is_near = search.bad.is_found() & (search.bad.length - length < 1e-3)
    binds = (slack_db < BINDS_WITHIN_DB) | (is_near & (search.bad.slack_db < 0))
    if slopes is None:
        assert descent is not None
        converged &= descent.is_converged & (length >= BEND)
        solution = _solution_of_many(fixed, descent, vector, slack_db, binds, feasible)
    else:
        solution = _solution_of_one(fixed, search, vector, slack_db, slopes)

    # A limit of 0 % may act through the bounds that it sets.
    numbers = np.unique(problem.limit_of_rows())[:, None]
    sets_bound = (space.lower_limit == numbers) & solution.on_lower
    through_bounds = jnp.where(sets_bound, solution.bound_multipliers(), 0).sum(axis=1)
    vector, cost, slack_db = differentiable(problem, solution)
    scenarios, rest_db = problem.scenarios_at(vector), iter(slack_db[limits.stop :])
    given, is_member = problem.space.given, problem.limit_of_rows() == numbers
    multipliers = jnp.where(is_member, solution.multipliers[limits], 0).sum(axis=1)
    return Optimum(
        scenarios=scenarios,
        values=problem.values(vector),
        objective=sign * cost,
        margins_db=jnp.where(is_member, slack_db[limits], jnp.inf).min(axis=1) + problem.spare_db(),
        binds=(is_member & binds[limits]).any(axis=1),
        headroom_db=tuple({key: next(rest_db) for key in one.headroom_db()} for one in scenarios),
        feasible=feasible,
        converged=converged,
        steps=search.steps + (0 if descent is None else descent.steps),
        multipliers=_without_negative_zero(-sign * (multipliers + through_bounds)),
        start=Start(
            problem.values(given),
            problem.objective(given),
            is_maximised=sign < 0,
            is_function=problem.settings.function is not None,
        ),
    )


def _end(search: LineSearch) -> Point:
    return either(search.good.is_found(), search.good, search.closest)


def _without_negative_zero(values: Array) -> Array:
    return jnp.where(values == 0, 0, values)


def _solution_of_one(
    problem: Problem, search: LineSearch, vector: Array, slack_db: Array, slopes: Array
) -> Solution:
    sign, space, feasible = problem.settings.sign, problem.space, search.good.is_found()
    on_lower = feasible & (vector <= space.lower) & (sign > 0)
    on_upper = feasible & (vector >= space.upper) & (sign < 0)
    # Beyond the optimum, a scenario that is impossible breaks no limit in particular.
    is_broken = (search.bad.slack_db < 0) & jnp.isfinite(search.bad.slack_db)
    is_broken &= feasible & search.bad.is_found()
    first_broken = jnp.argmin(jnp.where(is_broken, slack_db, jnp.inf))
    is_active = is_broken & (jnp.arange(len(slack_db)) == first_broken)
    multipliers = jnp.where(sign * slopes > 0, sign / slopes, jnp.nan)
    point = Linearised(
        vector, problem.cost(vector), slack_db, jnp.full_like(vector, sign), slopes[:, None]
    )
    return Solution(point, jnp.where(is_active, multipliers, 0), on_lower, on_upper, feasible)


def _solution_of_many(
    problem: Problem,
    descent: Descent,
    vector: Array,
    slack_db: Array,
    binds: Array,
    feasible: Array,
) -> Solution:
    space, reached = problem.space, descent.point
    multipliers = jnp.where(feasible & binds, descent.multipliers, 0)
    pull = reached.gradient - jnp.dot(multipliers, reached.jacobian, precision="highest")
    near = BINDS_WITHIN_DB * space.scale
    return Solution(
        reached._replace(vector=vector, cost=problem.cost(vector), slack_db=slack_db),
        multipliers,
        on_lower=feasible & (reached.vector < space.lower + near) & (pull > 0),
        on_upper=feasible & (reached.vector > space.upper - near) & (pull < 0),
        feasible=feasible,
    )
