"""`optimise`, and the record that it returns."""

import dataclasses
import itertools
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple, TypeAlias, TypeVar

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxint.models.scenario import Scenario
from jaxint.numerics.precision import in_common_float
from jaxint.numerics.programs import call_compiled, program_for
from jaxint.parameters.errors import Fault, InputError, warn
from jaxint.parameters.rules import is_traced
from jaxint.studies.concrete import ConcreteCurve
from jaxint.studies.optimisation.descent import TIGHTENING_DB, Descent, descent_of
from jaxint.studies.optimisation.line_search import BEND, LineSearch, edge_along
from jaxint.studies.optimisation.problem import Problem, verified_on
from jaxint.studies.optimisation.variables import (
    Variable,
    checked_bounds,
    space_of,
    values_by_key,
    variables_of,
)

Keys: TypeAlias = str | Sequence[str]
Goal: TypeAlias = Callable[[Any], Array]
Progress: TypeAlias = Callable[[int, float, float], object]
Search = TypeVar("Search", Descent, LineSearch)

BINDS_WITHIN_DB = 0.005
_FARTHEST_RETREAT_DB = 200.0
_USUAL_STEPS = 12
_FEW_OPERATIONS = 5e7


class Optimum(NamedTuple):
    """Unless `feasible`, this is only the point that came closest.

    `margins_db` and `binds` have an entry for each limit, scenario after scenario.
    `headroom_db` holds, for each scenario, how far each class stays under its mask.
    """

    scenarios: tuple[Any, ...]
    values: dict[str, Array]
    objective: Array
    margins_db: Array
    binds: Array
    headroom_db: tuple[dict[str, Array], ...]
    feasible: Array
    converged: Array
    steps: Array

    @property
    def scenario(self) -> Any:
        return self.scenarios[0]


def optimise(
    scenario: Scenario | Sequence[Scenario],
    *,
    minimise: Keys | Goal | None = None,
    maximise: Keys | Goal | None = None,
    over: Keys | None = None,
    bounds: Mapping[str, tuple[Any, Any]] | None = None,
    progress: Progress | None = None,
) -> Optimum:
    """The best values of some dotted keys at which every limit is met and every mask is kept.

    Give `minimise` or `maximise` the keys themselves, or a function of the scenario and the keys in
    `over`. Several scenarios, such as one for each victim, all take the same values. `bounds` holds
    (least, most) for any key, with None for an end left as it is. Outside a trace, `progress` is
    called after each step with its number, the objective and the worst margin in dB.
    """
    scenarios: tuple[Any, ...] = (
        tuple(scenario) if isinstance(scenario, list | tuple) else (scenario,)
    )
    if not (scenarios and all(isinstance(each, Scenario) for each in scenarios)):
        raise InputError(Fault("scenario", "expected one from jaxint.load, or a list of them."))
    goal, keys = _goal_and_keys(minimise, maximise, over)
    if not any(each.limit_keys() for each in scenarios):
        raise InputError(Fault("limits", "there is none, so nothing to optimise against."))
    variables = variables_of(scenarios, keys)
    given = checked_bounds(scenarios[0], variables, bounds or {})
    paths = [path for variable in variables for path in variable.paths]
    for caution in dict.fromkeys(
        found for one in scenarios for found in one.reference_cautions(paths)
    ):
        warn(caution.place, caution.cause)
    aim = _Aim(variables, goal, 1 if maximise is None else -1)
    if progress is None or is_traced((scenarios, given)):
        return _solve(jax.jit(_problem)(scenarios, given, aim))
    return _solve_step_by_step(
        program_for(_problem, scenarios, given, aim)(scenarios, given, aim), progress
    )


def _goal_and_keys(
    minimise: Any, maximise: Any, over: Keys | None
) -> tuple[Goal | None, list[str]]:
    if (minimise is None) == (maximise is None):
        raise InputError(Fault("", "give either minimise or maximise."))
    aim = maximise if minimise is None else minimise
    if callable(aim) != (over is not None):
        raise InputError(
            Fault("over", "it names the keys when, and only when, a function is given.")
        )
    keys = over if callable(aim) else aim
    keys = [keys] if isinstance(keys, str) else keys
    if not (isinstance(keys, list | tuple) and keys and all(isinstance(k, str) for k in keys)):
        raise InputError(Fault("", f"expected a dotted key or a list of them, not {keys!r:.60}."))
    return aim if callable(aim) else None, list(keys)


class _Aim(eqx.Module):
    variables: tuple[Variable, ...] = eqx.field(static=True)
    goal: Goal | None = eqx.field(static=True)
    sign: int = eqx.field(static=True)


def _problem(scenarios: tuple[Scenario, ...], bounds: dict[str, Any], aim: _Aim) -> Problem:
    scenarios = in_common_float(scenarios)
    return Problem(
        scenarios, space_of(scenarios, aim.variables, bounds), aim.variables, aim.goal, aim.sign
    )


def _descends(problem: Problem) -> bool:
    """One key needs only its edge. Many descend first, then retreat until they are verified."""
    return problem.goal is not None or len(problem.space.start) > 1


@jax.jit
def _solve(problem: Problem) -> Optimum:
    def run(search: Search) -> Search:
        return jax.lax.while_loop(type(search).is_running, lambda s: s.advance(problem), search)

    descent = run(descent_of(problem)) if _descends(problem) else None
    return _optimum(problem, descent, run(_edge(problem, descent)))


def _solve_step_by_step(problem: Problem, progress: Progress) -> Optimum:
    """The same search as small programs, which are quick to compile and which `evaluate` shares."""
    descent, steps = None, itertools.count(1)
    if _descends(problem):
        descent, descended = call_compiled(descent_of, problem), _quickest_to_descend(problem)
        descend = program_for(_descend, descended, descent, calls=_USUAL_STEPS)
    # The rest compiles meanwhile.
    begin = program_for(_edge, problem, descent)
    try_out = program_for(_trial, problem, begin.shapes)
    margins_db = np.zeros(problem.limit_count(), problem.space.start.dtype)
    advance = program_for(_advance, problem, begin.shapes, try_out.shapes[0], margins_db)
    finish = program_for(_optimum, problem, descent, begin.shapes)
    for scenario in itertools.chain(*verified_on(problem.scenarios)):
        ConcreteCurve(scenario)

    is_running = descent is not None
    while is_running:
        descent, is_running, objective, worst_db = descend(descended, descent)
        progress(next(steps), float(objective), float(worst_db))
    edge, is_running = begin(problem, descent), True
    while is_running:
        scenarios, objective = jax.device_get(try_out(problem, edge))
        curves = [list(map(ConcreteCurve, forms)) for forms in verified_on(scenarios)]
        margins_db = np.min([np.hstack([one.margins() for one in row]) for row in curves], axis=0)
        edge, is_running = advance(problem, edge, scenarios, margins_db)
        progress(next(steps), float(objective), float(margins_db.min()))
    return finish(problem, descent, edge)


def _quickest_to_descend(problem: Problem) -> Problem:
    """Unless there is much work, a model's shortcuts take longer to compile than they save."""
    exact = verified_on(problem.scenarios)[-1]
    operations = sum(ConcreteCurve(scenario).operations_a_level for scenario in exact)
    return (
        dataclasses.replace(problem, scenarios=exact) if operations < _FEW_OPERATIONS else problem
    )


def _descend(problem: Problem, descent: Descent) -> tuple[Descent, Array, Array, Array]:
    after = descent.advance(problem)
    worst_db = after.best.slack_db[: problem.limit_count()].min()
    return after, after.is_running(), problem.objective(after.best.vector), worst_db


def _trial(problem: Problem, edge: LineSearch) -> tuple[tuple[Scenario, ...], Array]:
    vector = edge.vector_at(problem, edge.trial)
    return problem.scenarios_at(vector), problem.objective(vector)


def _advance(
    problem: Problem, edge: LineSearch, scenarios: tuple[Scenario, ...], margins_db: Array
) -> tuple[LineSearch, Array]:
    after = edge.given(problem.slack_db(scenarios, margins_db))
    return after, after.is_running()


def _edge(problem: Problem, descent: Descent | None) -> LineSearch:
    space = problem.space
    if descent is not None:
        # A place is a few thousandths of a dB of margin. Where the gradients have failed, giving
        # way on every key at once still finds an allowed point.
        together = -jnp.sign(descent.best.gradient) * space.scale * TIGHTENING_DB
        line = (
            descent.best.vector,
            -jnp.nan_to_num(descent.retreat(problem)),
            jnp.nan_to_num(together),
        )
        return edge_along(problem, line, -_FARTHEST_RETREAT_DB / TIGHTENING_DB, -BEND)
    direction = -problem.sign * space.scale
    ends_at = (jnp.concatenate([space.lower, space.upper]) - space.start) / direction
    # Rounding must not leave a key a hair short of its bound.
    return edge_along(
        problem, (space.start, direction, direction), 1.001 * ends_at.min(), 1.001 * ends_at.max()
    )


def _optimum(problem: Problem, descent: Descent | None, edge: LineSearch) -> Optimum:
    feasible, space, limits = edge.good.is_found(), problem.space, slice(problem.limit_count())
    place, slack_db = jax.tree.map(
        lambda *both: jnp.where(feasible, *both), edge.good, edge.closest
    )
    vector = edge.vector_at(problem, place)
    is_loose = ((vector <= space.lower) & (space.least < space.lower)) | (
        (vector >= space.upper) & (space.most > space.upper)
    )
    converged, steps = feasible & edge.is_done & ~is_loose.any(), edge.steps
    if descent is not None:
        converged &= descent.is_converged() & (place >= BEND)
        steps += descent.steps
    # On a curve with steps, the limit that stops the search can have a margin left.
    is_near = edge.bad.is_found() & (edge.bad.place - place < 1e-3)
    binds = (slack_db < BINDS_WITHIN_DB) | (is_near & (edge.bad.slack_db < 0))
    scenarios, rest_db = problem.scenarios_at(vector), iter(slack_db[limits.stop :])
    return Optimum(
        scenarios=scenarios,
        headroom_db=tuple({key: next(rest_db) for key in each.headroom_db()} for each in scenarios),
        values=values_by_key(problem.variables, vector),
        objective=problem.objective(vector),
        margins_db=slack_db[limits] + problem.spare_db(),
        binds=binds[limits],
        feasible=feasible,
        converged=converged,
        steps=steps,
    )
