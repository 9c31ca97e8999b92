"""`optimise` against a whole examination, by the exchange method.

It solves at a few places, searches the Earth under that answer, adds the places that fall short,
and solves again. It ends when an examination with fresh samples is passed.
"""

import dataclasses
import functools
import itertools
import warnings
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxint.backend.programs import call_compiled, program_for
from jaxint.backend.tracing import is_traced
from jaxint.models.curves import level_on
from jaxint.models.protocols import Examined
from jaxint.models.scenario import Scenario
from jaxint.parameters.errors import Fault, InputError, InputWarning
from jaxint.parameters.paths import replace
from jaxint.parameters.rebuilding import with_fields, without_names
from jaxint.studies.examination import Examination, examination_of
from jaxint.studies.optimisation.arguments import checked_optimiser
from jaxint.studies.optimisation.move_limits import Constraint, Step, relinearise
from jaxint.studies.optimisation.optimum import Optimum, Start
from jaxint.studies.optimisation.problem import Problem, Settings, problem_of
from jaxint.studies.optimisation.variables import (
    checked_bounds,
    values_by_key,
    values_by_path,
    variables_of,
)
from jaxint.studies.places.margins import moved, stripped
from jaxint.studies.places.pfd import worst_pfd
from jaxint.studies.places.region import Places, Region, grid_of, one_in_each_cell
from jaxint.studies.places.search import TOLERANCE_DB, Found, search
from jaxint.studies.traced import traced_curves
from jaxint.studies.worst_place import check_searchable, evaluated, region_of

_STEP_DEG, _MOST_ROUNDS, _MOST_STEPS = 5.0, 12, 20
_NEW_PLACES, _FIRST_BAND_DEG = 5, 30.0
# The constraints take fewer samples, and keep so many of their own half-intervals in hand.
_SPREAD = 1.5
# An answer must keep so many of the examination's. That is one, plus the errors of two runs.
_KEPT_SPREAD = 1 + 2**0.5
# Each round aims this much higher than the last, so that the rounds come to an end.
_SPARE_DB, _PFD_SPARE_DB = 0.03, 0.03
_LEAST_GAIN, _NEARLY_DB, _FAR_DB = 0.02, 0.02, 60.0
# A limit's curve has a constraint between each two of these percents, and one for 0 %.
_DECADES = np.array([100, 10, 1, 0.1, 0.01, 0, -1])


class ExaminedOptimum(Optimum):
    """The limits are the examination's dishes, then its limits on the pfd.

    Attributes:
        examination: Of the optimum, on samples that played no part in finding it.
    """

    examination: Examination


def optimise_everywhere(
    given: Any,
    keys: Sequence[str],
    bounds: Mapping[str, Any] | None,
    settings: Settings,
    least_elevation_deg: float | None,
    progress: Callable[[int, float, float], object] | None,
) -> ExaminedOptimum:
    """`settings` lack their variables."""
    scenario, *others = given if isinstance(given, list | tuple) and given else [given]
    if others:
        cause = "it takes one scenario. Give several systems as its [[constellations]]."
        raise InputError(Fault("everywhere", cause))
    if checked_optimiser(settings.optimiser) is not None:
        raise InputError(Fault("optimiser", "a search everywhere has its own. Leave it out."))
    check_searchable(scenario)
    if is_traced(bounds):
        raise InputError(Fault("everywhere", "it needs concrete bounds, outside any trace."))
    variables = variables_of([scenario], keys)
    settings = dataclasses.replace(settings, variables=variables, optimiser=None)
    bounds = checked_bounds(scenario, variables, bounds or {})
    exchange = _Exchange(scenario, bounds, settings, progress)
    if least_elevation_deg is None:
        least_elevation_deg = exchange.asked.least_elevation_deg
    for count in range(_MOST_ROUNDS + 1):
        dishes = [dish.reseeded(count + 1) for dish in exchange.asked.dishes.values()]
        region = region_of(dishes, _STEP_DEG, least_elevation_deg)
        found = search(dishes, region, _STEP_DEG, None)
        is_last = count == _MOST_ROUNDS or (count > 0 and exchange.step.short_db > _NEARLY_DB)
        if is_last or (count and min(one.margins_db[0] for one in found) > TOLERANCE_DB):
            pairs = zip(dishes, found, strict=True)
            places = [evaluated(*pair, region, _STEP_DEG, 4 * len(dishes)) for pair in pairs]
            examination = examination_of(exchange.at, exchange.asked, places, least_elevation_deg)
            if is_last or _kept_db(examination).min() >= 0:
                break
        for limit, one in enumerate(found):
            exchange.add_places(limit, _places_to_add(one, region, exchange, is_first=not count))
        exchange.spare_db += _SPARE_DB * count
        exchange.solve()
    return exchange.optimum(examination)


def _kept_db(examination: Examination) -> np.ndarray:
    """What is left of each limit's margin after the part that is kept in hand."""
    limits = [entry.limit for entry in examination.entries]
    low_db, margins_db = np.clip(
        [(one.margin_low_db, one.margin_db) for one in limits], -1e3, 1e3
    ).T
    kept_db = low_db - (_KEPT_SPREAD - 1) * np.maximum(margins_db - low_db - TOLERANCE_DB, 0)
    return np.append(kept_db, [min(one.margin_low_db, 1e3) for one in examination.pfd])


def _places_to_add(found: Found, region: Region, exchange: "_Exchange", is_first: bool) -> Places:
    is_short = found.margins_db < TOLERANCE_DB + exchange.spare_db + 0.3
    places_deg = np.vstack([found.finalists_deg, found.places_deg[is_short | is_first]])
    places_deg = places_deg[one_in_each_cell(places_deg, (1.0, 8.0))][:_NEW_PLACES]
    if not is_first:
        return places_deg
    # At first each band of latitude has a place, so that no part of a mask goes unwatched.
    order = np.argsort(found.map_db, axis=None)[: np.count_nonzero(~np.isnan(found.map_db))]
    on_map_deg = grid_of(*region.map_axes_deg(_STEP_DEG)).reshape(-1, 2)[order]
    bands = one_in_each_cell(on_map_deg * [1, 0], (_FIRST_BAND_DEG, 1))
    if len(exchange.vector) > 1 and region.symmetry[0]:
        places_deg = np.vstack([places_deg[:3], places_deg[:3] * [-1, 1]])
    return np.vstack([places_deg, on_map_deg[bands[: len(exchange.vector) - 1]]])


class _Exchange:
    """The places so far, and the best answer for them."""

    def __init__(
        self,
        scenario: Scenario,
        bounds: dict[str, Any],
        settings: Settings,
        progress: Callable[[int, float, float], object] | None,
    ) -> None:
        self.given, self.progress, self.steps = scenario, progress, itertools.count(1)
        systems = scenario.examined().systems
        for path in (path for variable in settings.variables for path in variable.paths):
            if not any(path.startswith(f"{key}.") for key in systems):
                cause = "an examination sets this itself. Optimise a key of a constellation."
                raise InputError(Fault(path, cause))
        solved = scenario if settings.function else without_names(scenario)
        self.problem: Problem = call_compiled(problem_of, (solved,), bounds, settings)
        self._move_to(np.asarray(self.problem.space.start))
        self.step, self.spare_db, self.is_settled = Step.first(len(self.vector)), _SPARE_DB, False
        self.constraints: list[Constraint] = []
        self.dishes = [
            stripped(dish, self.asked.while_solving) for dish in self.asked.dishes.values()
        ]
        self.programs = [
            program_for(_epfd_rows, self.problem, dish, np.zeros(2), self.vector, calls=1000)
            for dish in self.dishes
        ]

    def _move_to(self, vector: Any) -> None:
        variables = self.problem.settings.variables
        self.vector, self.values = vector, jax.device_get(values_by_key(variables, vector))
        with warnings.catch_warnings():
            # The examination gives the warnings of the answer.
            warnings.simplefilter("ignore", InputWarning)
            self.at: Scenario = replace(self.given, values_by_path(variables, self.values))
        self.asked: Examined = self.at.examined()

    def add_places(self, limit: int, places_deg: Places) -> None:
        self.constraints += [
            Constraint(
                limit,
                self.programs[limit],
                (self.problem, self.dishes[limit], place_deg),
                lambda: TOLERANCE_DB + self.spare_db,
            )
            for place_deg in places_deg
        ]

    def _add_pfd(self, is_first: bool) -> None:
        dish = next(iter(self.asked.dishes.values()))
        for limit, check in enumerate(self.asked.pfd_limits.values(), len(self.dishes)):
            verdict, points = worst_pfd(dish, check)
            if is_first or verdict.margin_db < _PFD_SPARE_DB / 2:
                arguments = (self.problem, check, points)
                program = program_for(_pfd_rows, *arguments, self.vector, calls=_MOST_STEPS)
                self.constraints.append(
                    Constraint(limit, program, arguments, lambda: _PFD_SPARE_DB)
                )

    def solve(self) -> None:
        space, is_first = self.problem.space, not len(self.step.multipliers)
        step = self.step if is_first else Step.first(len(self.vector), 1.5)
        for at in range(_MOST_STEPS):
            self._add_pfd(is_first and not at)
            relinearise(self.constraints, self.vector, np.asarray(space.scale))
            slacks_db = np.concatenate([one.slack_db(self.vector) for one in self.constraints])
            if not np.isfinite(slacks_db).all():
                raise InputError(Fault("", "the margins have no finite gradient. Try --bounds."))
            cost, gradient = call_compiled(_cost_and_gradient, self.problem, self.vector)
            if self.progress is not None:
                objective = self.problem.settings.sign * float(cost)
                self.progress(next(self.steps), objective, float(slacks_db.min()))
            self.step = step = step.next(self.constraints, self.vector, gradient, space)
            vector = np.clip(self.vector + step.move * space.scale, space.lower, space.upper)
            self._move_to(vector.astype(self.vector.dtype))
            mends_db = max(-slacks_db.min(), 0) - step.short_db
            self.is_settled = abs(step.gain) < _LEAST_GAIN and mends_db < 5 * _NEARLY_DB
            if self.is_settled or np.abs(step.move).max() < 0.11:
                self.is_settled = True
                return

    def optimum(self, examination: Examination) -> ExaminedOptimum:
        problem, kept_db = self.problem, _kept_db(examination)
        space, sign = problem.space, problem.settings.sign
        limits = [one.limit for one in self.constraints]
        multipliers = np.bincount(limits, self.step.multipliers, len(kept_db))
        is_unbounded = (self.vector <= space.lower) & (space.least < space.lower)
        is_unbounded |= (self.vector >= space.upper) & (space.most > space.upper)
        objective, start = (
            sign * call_compiled(_cost_and_gradient, problem, vector)[0]
            for vector in (self.vector, space.given)
        )
        feasible = np.bool_(kept_db.min() >= 0)
        given = jax.device_get(values_by_key(problem.settings.variables, space.given))
        fields: dict[str, Any] = {
            "objective": objective,
            "margins_db": kept_db,
            "binds": multipliers > 1e-9,
            "feasible": feasible,
            "converged": feasible & self.is_settled & ~is_unbounded.any(),
            "steps": np.int32(next(self.steps) - 1),
            "multipliers": -sign * multipliers + 0.0,
            "start": Start(given, start, sign < 0, problem.settings.function is not None),
        }
        found = ExaminedOptimum((self.at,), self.values, headroom_db=({},), **fields)
        found.examination = examination
        return found


def _cost_and_gradient(problem: Problem, vector: Array) -> tuple[Array, Array]:
    return jax.value_and_grad(problem.cost)(vector)


def _with_slopes(rows_db: Callable[[Array], Array], count: int, vector: Array) -> Any:
    """Of `count` rows."""
    jacobian = jax.jacfwd if len(vector) <= count else jax.jacrev
    return jacobian(lambda x: (jnp.clip(rows_db(x), -_FAR_DB, _FAR_DB),) * 2, has_aux=True)(vector)


def _epfd_rows(problem: Problem, dish: Scenario, place_deg: Array, vector: Array) -> Any:
    fields = {path.split(".")[0] for one in problem.settings.variables for path in one.paths}

    def rows_db(vector: Array) -> Array:
        changed = functools.partial(getattr, problem.scenarios_at(vector)[0])
        scenario = moved(with_fields(dish, **{key: changed(key) for key in fields}), place_deg)
        ((levels_db, percent),), curves = scenario.limit_points(), traced_curves(scenario)
        highest = (curves.bound(_SPREAD) or curves).whole()
        margins_db = levels_db - level_on(highest, jnp.asarray(percent))
        is_member = (percent <= _DECADES[:-1, None]) & (percent > _DECADES[1:, None])
        return jnp.where(is_member, margins_db, _FAR_DB).min(axis=1)

    return _with_slopes(rows_db, len(_DECADES) - 1, vector)


def _pfd_rows(problem: Problem, check: Any, points: Array, vector: Array) -> Any:
    def rows_db(vector: Array) -> Array:
        terms = check.at(problem.scenarios_at(vector)[0], points)
        return (terms["limit_dbw_m2"] - terms["pfd_dbw_m2"]).ravel()

    return _with_slopes(rows_db, points.shape[1], vector)
