"""`optimise`: a descent on smooth margins, then a line search on verified ones."""

import itertools
from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, TypeAlias

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxint.backend.programs import call_compiled, program_for
from jaxint.backend.tracing import is_traced
from jaxint.models.scenario import Scenario
from jaxint.parameters.errors import Fault, InputError, warn
from jaxint.parameters.rebuilding import with_names_of, without_names
from jaxint.studies.concrete import ConcreteCurve
from jaxint.studies.judging import OPTIMUM_SPREAD, margins_at_spread
from jaxint.studies.optimisation import minimax
from jaxint.studies.optimisation.arguments import (
    checked_optimiser,
    function_and_keys,
    scenarios_with_limits,
)
from jaxint.studies.optimisation.line_search import LineSearch
from jaxint.studies.optimisation.optimum import Optimum
from jaxint.studies.optimisation.problem import (
    Problem,
    Settings,
    may_have_zero_percent,
    problem_of,
    verified_on,
)
from jaxint.studies.optimisation.sqp import SQP
from jaxint.studies.optimisation.variables import checked_bounds, variables_of
from jaxint.studies.optimisation.verification import line_search_from, optimum_of, slopes_at_end
from jaxint.studies.uncertainty.concrete import ConcreteDraws
from jaxint.studies.uncertainty.draws import refuse_if_redrawn

if TYPE_CHECKING:
    import optax

__all__ = ["Optimum", "Progress", "optimise"]

Keys: TypeAlias = str | Sequence[str]
Objective: TypeAlias = Callable[[Any], Array]
Progress: TypeAlias = Callable[[int, float, float], object]

_USUAL_SQP_STEPS, _USUAL_OPTAX_STEPS = 12, 300
_USUAL_MINIMAX_RUNS = 16
_USUAL_SAMPLES = 12
_FEW_OPERATIONS = 5e7


def optimise(
    scenario: Scenario | Sequence[Scenario],
    *,
    minimise: Keys | Objective | None = None,
    maximise: Keys | Objective | None = None,
    over: Keys | None = None,
    bounds: Mapping[str, tuple[Any, Any]] | None = None,
    optimiser: "optax.GradientTransformation | str | None" = None,
    progress: Progress | None = None,
    everywhere: bool = False,
    least_elevation_deg: float | None = None,
) -> Optimum:
    """Find the best values of some keys at which every limit is met and every mask is kept.

    The answer is verified on the scenario as it is set and at full resolution. Under a sampled
    method it keeps the interval in hand, so that it also passes with another seed. Under an
    `uncertainty` it meets each limit with that confidence, and is verified on fresh draws instead
    of at full resolution. It works under `jit`, `vmap` and `grad`; the gradient is implicit, so
    the search is not differentiated.

    Args:
        scenario: A scenario, or a list of them, such as one for each victim, which all take the
            same values.
        minimise: A dotted key or a list of them, whose mean over the time is the objective. Or a
            function from the first scenario to a scalar, with the keys in `over`.
        maximise: As `minimise`. Give one of the two.
        over: The keys that may move, where the objective is a function.
        bounds: `(least, most)` for any optimised key, in its unit. Each end is one number, one for
            each of the key's values, or None to keep its default.
        optimiser: Any optax gradient transformation, which runs under an augmented Lagrangian, or
            one of the names "adam", "lbfgs", "rmsprop" and "sgd". The default, "sqp", is
            sequential quadratic programming, or a line search for one value.
        progress: Called after each step with its number, the objective and the worst margin in
            dB. It is not called under `jit`, `vmap` or `grad`.
        everywhere: Meet all that `examine` checks, in place of the scenario's own station and
            limits. It takes one scenario, outside any trace, and no `optimiser`. The optimum then
            also has an `examination`.
        least_elevation_deg: With `everywhere`, as for `examine`.

    Returns:
        The optimum. Check its `feasible`: if that is false, it is only the closest point found.

    Raises:
        InputError: If a key cannot be optimised, the bounds leave no value, or there is no limit.
    """
    function, keys = function_and_keys(minimise, maximise, over)
    if everywhere:
        from jaxint.studies.optimisation.everywhere import optimise_everywhere

        settings = Settings((), function, 1 if maximise is None else -1, optimiser, False)
        return optimise_everywhere(scenario, keys, bounds, settings, least_elevation_deg, progress)
    if least_elevation_deg is not None:
        raise InputError(Fault("least_elevation_deg", "it goes with everywhere=True."))
    scenarios = scenarios_with_limits(scenario)
    variables = variables_of(scenarios, keys)
    given = checked_bounds(scenarios[0], variables, bounds or {})
    paths = [path for variable in variables for path in variable.paths]
    for one in scenarios:
        refuse_if_redrawn(one, paths)
    for warning in dict.fromkeys(
        found for one in scenarios for found in one.reference_warnings(paths)
    ):
        warn(warning.place, warning.cause)
    sign, optimiser = 1 if maximise is None else -1, checked_optimiser(optimiser)
    settings = Settings(variables, function, sign, optimiser, may_have_zero_percent(scenarios))
    # A new name compiles nothing again, unless a function of the user's may read it.
    solved = scenarios if function else tuple(map(without_names, scenarios))
    arguments = (solved, given, settings)
    if progress is None or is_traced((scenarios, given)):
        optimum = _solve(jax.jit(problem_of)(*arguments))
    else:
        problem = program_for(problem_of, *arguments)(*arguments)
        optimum = _solve_step_by_step(problem, solved, progress)
    return optimum._replace(scenarios=tuple(map(with_names_of, scenarios, optimum.scenarios)))


def _first_state(problem: Problem) -> Any:
    """Of the descent. One value needs none, unless an optimiser is asked for."""
    if problem.settings.optimiser is None:
        if problem.is_scalar():
            return None
        return (minimax.Minimax if minimax.suits(problem) else SQP).start(problem)
    from jaxint.studies.optimisation.augmented_lagrangian import AugmentedLagrangian

    return AugmentedLagrangian.start(problem)


@jax.jit
def _solve(problem: Problem) -> Optimum:
    fixed = jax.lax.stop_gradient(problem)

    def run(state: Any) -> Any:
        return jax.lax.while_loop(type(state).is_running, lambda s: s.advance(fixed), state)

    state = _first_state(fixed)
    descent, search = line_search_from(fixed, None if state is None else run(state))
    search = run(search)
    slopes = slopes_at_end(fixed, search) if problem.is_scalar() else None
    return optimum_of(problem, descent, search, slopes)


def _solve_step_by_step(
    problem: Problem, given: tuple[Scenario, ...], progress: Progress
) -> Optimum:
    """The same search as small programs, which are quick to compile and which `evaluate` shares."""
    state, steps = call_compiled(_first_state, problem), itertools.count(1)
    if state is not None:
        is_sqp = isinstance(state, SQP)
        descended = _quickest_to_compile(problem, given) if is_sqp else problem
        calls = _USUAL_SQP_STEPS if is_sqp else _USUAL_OPTAX_STEPS
        descend = program_for(_descend, descended, state, calls=calls)
    # The rest compiles meanwhile.
    begin = program_for(line_search_from, problem, state)
    descent, search = begin.shapes
    try_out = program_for(_trial, problem, search)
    margins_db = np.zeros(problem.limit_count(), problem.space.start.dtype)
    advance = program_for(_advance, problem, search, try_out.shapes[0], margins_db)
    slopes = search.good.slack_db if problem.is_scalar() else None
    finish = program_for(optimum_of, problem, descent, search, slopes)
    for scenario in itertools.chain(*verified_on(given)):
        if scenario.uncertainty is not None:
            ConcreteDraws(scenario, _USUAL_SAMPLES)
        ConcreteCurve(scenario, _USUAL_MINIMAX_RUNS if scenario.has_many_binding_points() else 1)

    def started(scenario: Scenario) -> ConcreteCurve | ConcreteDraws:
        return ConcreteDraws(scenario) if scenario.uncertainty else ConcreteCurve(scenario)

    def in_hand_db(curve: ConcreteCurve | ConcreteDraws) -> np.ndarray:
        if isinstance(curve, ConcreteDraws):
            return curve.verified_margins_db()
        by_entry = margins_at_spread(curve, OPTIMUM_SPREAD)
        if not problem.is_by_entry():
            return by_entry.min(axis=0)
        return np.tile(by_entry, problem.parts_in(curve.given)).ravel()

    is_running = state is not None
    while is_running:
        state, is_running, objective, worst_db = descend(descended, state)
        progress(next(steps), float(objective), float(worst_db))
    (descent, search), is_running, tried = begin(problem, state), True, {}
    while is_running:
        scenarios, objective = jax.device_get(try_out(problem, search))
        as_given = jax.tree.map(_typed_like, scenarios, given)
        curves = [list(map(started, forms)) for forms in verified_on(as_given)]
        by_form = [np.hstack([in_hand_db(one) for one in row]) for row in curves]
        margins_db = np.min(by_form, axis=0)
        search, is_running, tried[float(objective)] = advance(
            problem, search, scenarios, margins_db
        )
        progress(next(steps), float(objective), float(margins_db.min()))
    slopes = _slopes(problem, search, tried) if problem.is_scalar() else None
    return finish(problem, descent, search, slopes)


def _typed_like(leaf: np.ndarray, given: Any) -> np.ndarray:
    """A seed that kept the common precision would have every program compiled a second time."""
    is_narrower = getattr(given, "dtype", None) == np.float32
    return leaf.astype(np.float32) if is_narrower and np.array_equal(leaf, given) else leaf


def _slopes(problem: Problem, search: LineSearch, slack_by_value: Mapping[float, Array]) -> Any:
    """As `slopes_at_end`, which is compiled only if a limit binds and the points tried curve."""
    values, slacks_db = np.array([*slack_by_value]), np.array([*slack_by_value.values()])
    if np.isnan([search.good.length, search.bad.length]).any():
        return np.zeros_like(slacks_db[0])
    if len(values) >= 3 and np.isfinite(slacks_db).all():
        chords = (slacks_db[1:] - slacks_db[0]) / (values[1:, None] - values[0])
        # Many keys move the margins dB for dB.
        slopes = np.round(chords[0])
        if np.abs(chords - slopes).max() < 1e-3 and np.abs(slopes).max() == 1:
            return slopes.astype(slacks_db.dtype)
    return call_compiled(slopes_at_end, problem, search)


def _quickest_to_compile(problem: Problem, given: tuple[Scenario, ...]) -> Problem:
    """Unless there is much work, a model's shortcuts take longer to compile than they save."""
    if problem.is_uncertain():
        return problem
    operations = sum(ConcreteCurve(one).operations_a_level for one in verified_on(given)[-1])
    return problem.at_full_resolution() if operations < _FEW_OPERATIONS else problem


def _descend(problem: Problem, state: Any) -> tuple[Any, Array, Array, Array]:
    after = state.advance(problem)
    cost, slack_db = after.cost_and_slack()
    worst_db = jnp.min(slack_db[: problem.limit_count()])
    return after, after.is_running(), problem.settings.sign * cost, worst_db


def _trial(problem: Problem, search: LineSearch) -> tuple[tuple[Scenario, ...], Array]:
    vector = search.vector_at(problem, search.trial)
    return problem.scenarios_at(vector), problem.objective(vector)


def _advance(
    problem: Problem, search: LineSearch, scenarios: tuple[Scenario, ...], margins_db: Array
) -> tuple[LineSearch, Array, Array]:
    slack_db = problem.checked_slack_db(scenarios, margins_db)
    after = search.given(slack_db)
    return after, after.is_running(), slack_db
