"""An objective and constraints, as functions of one vector."""

import functools
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxint.backend.precision import by_precision, in_common_float
from jaxint.backend.tracing import is_traced
from jaxint.models.lists import entry_count, for_each_entry
from jaxint.models.scenario import Scenario
from jaxint.parameters.paths import replace
from jaxint.parameters.rebuilding import without_names
from jaxint.parameters.validity import is_valid, nan_unless
from jaxint.studies.curves import margins_by_entry, unchecked_margins
from jaxint.studies.judging import OPTIMUM_SPREAD, tightest
from jaxint.studies.optimisation.variables import (
    Space,
    Variable,
    space_of,
    values_by_key,
    values_by_path,
)
from jaxint.studies.traced import traced_curves
from jaxint.studies.uncertainty.draws import nominal
from jaxint.studies.uncertainty.traced import (
    confident_headroom_db,
    confident_margins_db,
    verified_margins_db,
)

BINDS_WITHIN_DB = 0.005
# A step of SQP solves a dense system with a row for each constraint.
_MOST_ROWS_BY_ENTRY = 256


class Settings(eqx.Module):
    """What shapes a problem's programs.

    `sign` is 1 to minimise and -1 to maximise. Without `function`, the objective is the keys' mean.
    `optimiser` is an optax gradient transformation, the name of one, or None for SQP.
    """

    variables: tuple[Variable, ...] = eqx.field(static=True)
    function: Callable[[Any], Array] | None = eqx.field(static=True)
    sign: int = eqx.field(static=True)
    optimiser: Any = eqx.field(static=True)
    may_have_zero_percent: bool = eqx.field(static=True)


class Linearised(NamedTuple):
    """The cost and the constraints at `vector`, with their derivatives."""

    vector: Array
    cost: Array
    slack_db: Array
    gradient: Array
    jacobian: Array


class Problem(eqx.Module):
    """Minimise `cost(vector)` within the bounds of `space`, with every slack at or above 0."""

    scenarios: tuple[Scenario, ...]
    space: Space
    settings: Settings

    def values(self, vector: Array) -> dict[str, Array]:
        return values_by_key(self.settings.variables, vector)

    def scenarios_at(self, vector: Array) -> tuple[Scenario, ...]:
        changes = values_by_path(self.settings.variables, self.values(vector))
        return tuple(replace(scenario, changes) for scenario in self.scenarios)

    def objective(self, vector: Array) -> Array:
        if (function := self.settings.function) is not None:
            return jnp.asarray(function(self.scenarios_at(vector)[0]), vector.dtype)
        return vector[0] if len(vector) == 1 else jnp.sum(self.space.weight * vector)

    def cost(self, vector: Array) -> Array:
        return self.settings.sign * self.objective(vector)

    def cost_scale(self, cost: Array, gradient: Array) -> Array:
        """What moving every key by its scale does to the cost: the unit of every tolerance."""
        return jnp.sum(jnp.abs(gradient) * self.space.scale) + 1e-3 * jnp.abs(cost) + 1e-9

    def inverse_metric(self) -> Array:
        """The shape that the inverse Hessian is taken to have: a diagonal, for want of better."""
        weight = self.space.weight
        return self.space.scale**2 / jnp.maximum(weight, 1e-6 * weight.mean() + 1e-20)

    def is_scalar(self) -> bool:
        """Whether the objective is one value, so that a line search alone finds the optimum."""
        return self.settings.function is None and len(self.space.start) == 1

    def is_uncertain(self) -> bool:
        return any(scenario.uncertainty is not None for scenario in self.scenarios)

    def is_by_entry(self) -> bool:
        """Whether each limit of each entry of a list is a constraint, not just the worst entry's.

        Several entries bind together, and the least of their margins has a corner there.
        """
        if self.is_scalar() or any(one.has_many_binding_points() for one in self.scenarios):
            return False
        if self.is_uncertain():
            return False
        counts = [entry_count(one) * len(one.limit_keys()) for one in self.scenarios]
        has_parts = any(self.parts_in(one) > 1 for one in self.scenarios)
        return (has_parts or sum(counts) > 0) and sum(counts) <= _MOST_ROWS_BY_ENTRY

    def parts_in(self, scenario: Scenario) -> int:
        """The constraints for each limit of each entry, if the problem `is_by_entry`."""
        rows = max(entry_count(scenario), 1) * len(scenario.limit_keys()) * scenario.part_count()
        is_split = 0 < rows <= _MOST_ROWS_BY_ENTRY and not self.settings.may_have_zero_percent
        return scenario.part_count() if is_split else 1

    def limit_of_rows(self) -> np.ndarray:
        """For each margin that is a constraint, the number of its limit among all scenarios'."""
        numbers: list[int] = []
        for scenario in self.scenarios:
            first, copies = max(numbers, default=-1) + 1, 1
            if self.is_by_entry():
                copies = max(entry_count(scenario), 1) * self.parts_in(scenario)
            numbers += [*range(first, first + len(scenario.limit_keys()))] * copies
        return np.array(numbers)

    def limit_count(self) -> int:
        return len(self.limit_of_rows())

    def constraint_count(self) -> int:
        return self.limit_count() + sum(
            len(jax.eval_shape(type(scenario).headroom_db, scenario)) for scenario in self.scenarios
        )

    def spare_db(self) -> float:
        """Every margin is kept this far above 0, so that no rounding can tip its verdict."""
        return by_precision(self.space.start, 1e-4, 1e-6)

    def at_full_resolution(self) -> "Problem":
        return Problem(verified_on(self.scenarios)[-1], self.space, self.settings)

    def linearised(self, vector: Array) -> Linearised:
        cost, gradient = jax.value_and_grad(self.cost)(vector)
        if self.is_by_entry() and not self._moves_entries():
            slack_db, jacobian = self._linearised_by_entry(vector)
        else:
            slack_db, jacobian = _with_jacobian(self.smooth_slack_db, vector)
        return Linearised(vector, cost, slack_db, gradient, jacobian)

    def _moves_entries(self) -> bool:
        listed = {getattr(scenario, "listed_key", "limits") for scenario in self.scenarios}
        paths = (path for variable in self.settings.variables for path in variable.paths)
        return any(path.split(".")[0] in {"limits", *listed} for path in paths)

    def _linearised_by_entry(self, vector: Array) -> tuple[Array, Array]:
        """Each margin's gradient costs only its own entry's work, not that of the whole list."""

        def of_entry(parts: int, entry: Scenario) -> tuple[Array, Array]:
            def slack_db(vector: Array) -> Array:
                moved = replace(entry, values_by_path(self.settings.variables, self.values(vector)))
                return self._smooth_rows_db(parts, moved) - self.spare_db()

            return _with_jacobian(slack_db, vector)

        parts = [
            for_each_entry(one, functools.partial(of_entry, self.parts_in(one)))
            for one in self.scenarios
        ]
        if self.constraint_count() > self.limit_count():
            parts.append(
                _with_jacobian(lambda x: jnp.hstack(headrooms_db(self.scenarios_at(x))), vector)
            )
        slack_db = jnp.concatenate([rows_db.ravel() for rows_db, _ in parts])
        jacobian = jnp.concatenate([slopes.reshape(-1, len(vector)) for _, slopes in parts])
        return slack_db.astype(vector.dtype), jacobian

    def smooth_slack_db(self, vector: Array) -> Array:
        """The slack to take gradients of."""
        scenarios = self.scenarios_at(vector)
        smooth = functools.partial(
            smooth_margins_db, may_have_zero_percent=self.settings.may_have_zero_percent
        )
        return self.slack_db(scenarios, self._rows_db(smooth, self._smooth_rows_db, scenarios))

    def _smooth_rows_db(self, parts: int, entry: Scenario) -> Array:
        if parts == 1:
            return smooth_margins_db((entry,), self.settings.may_have_zero_percent)
        curves = traced_curves(in_common_float(entry.smoothed()))
        whole: Any = curves.bound(OPTIMUM_SPREAD) or curves

        def of_part(part: Any) -> Array:
            return tightest(whole._replace(curve=part))[2]

        return jax.vmap(of_part)(whole.curve.parts()).ravel()

    def _rows_db(
        self,
        of_all: Callable[[Any], Array],
        of_entry: Callable[[int, Scenario], Array],
        scenarios: tuple[Scenario, ...],
    ) -> Array:
        if not self.is_by_entry():
            return of_all(scenarios)
        by_entry = (
            for_each_entry(one, functools.partial(of_entry, self.parts_in(one)))
            for one in scenarios
        )
        return jnp.concatenate([rows_db.ravel() for rows_db in by_entry])

    def verified_slack_db(self, vector: Array) -> Array:
        """The worse of the model as it is set and the model at full resolution.

        Like every margin here, each is the low end of its interval, with `OPTIMUM_SPREAD`. For
        an uncertain scenario it is the worse of its own draws and of fresh ones.
        """
        scenarios = self.scenarios_at(vector)
        by_form = (
            self._rows_db(_margins_of_all, _verified_rows_db, forms)
            for forms in verified_on(scenarios)
        )
        return self.checked_slack_db(scenarios, functools.reduce(jnp.minimum, by_form))

    def checked_slack_db(self, scenarios: tuple[Scenario, ...], margins_db: Array) -> Array:
        return nan_unless(are_valid(scenarios), self.slack_db(scenarios, margins_db))

    def slack_db(self, scenarios: tuple[Scenario, ...], margins_db: Array) -> Array:
        """The margins less `spare_db`, then the headroom under any masks. At least 0 is allowed."""
        slack_db = jnp.hstack([margins_db - self.spare_db(), *headrooms_db(scenarios)])
        return slack_db.astype(self.space.start.dtype)


def _with_jacobian(function: Callable[[Array], Array], vector: Array) -> tuple[Array, Array]:
    values, pull_back = jax.vjp(function, vector)
    return values, jax.vmap(pull_back)(jnp.eye(len(values), dtype=values.dtype))[0]


def problem_of(
    scenarios: tuple[Scenario, ...], bounds: dict[str, Any], settings: Settings
) -> Problem:
    scenarios = in_common_float(scenarios)
    space = space_of(scenarios, settings.variables, bounds, settings.may_have_zero_percent)
    return Problem(scenarios, space, settings)


def may_have_zero_percent(scenarios: Sequence[Scenario]) -> bool:
    """False where every limit is known to allow some time, which keeps the programs smaller."""
    percents = [limit.percent for scenario in scenarios for limit in scenario.limits]
    return is_traced(percents) or any(np.any(np.asarray(percent) == 0) for percent in percents)


def verified_on(scenarios: tuple[Scenario, ...]) -> list[tuple[Scenario, ...]]:
    """The scenarios as they are set, and again at full resolution if that differs.

    An uncertain one stays as it is set: its sampling interval is far wider than a shortcut's error.
    """
    exact = tuple(one if one.uncertainty else one.at_full_resolution() for one in scenarios)
    is_same = all(new is old for new, old in zip(exact, scenarios, strict=True))
    return [scenarios] if is_same else [scenarios, exact]


def are_valid(scenarios: Sequence[Scenario]) -> Array:
    return jnp.stack(list(map(is_valid, scenarios))).all()


def headrooms_db(scenarios: Sequence[Scenario]) -> list[Array]:
    return [
        left_db
        for one in scenarios
        for left_db in (
            confident_headroom_db(one) if one.uncertainty else one.headroom_db().values()
        )
    ]


def smooth_margins_db(scenarios: tuple[Scenario, ...], may_have_zero_percent: bool) -> Array:
    """The margins of all the scenarios, on curves that have no steps."""
    if any(scenario.uncertainty for scenario in scenarios):
        return jnp.concatenate([_smooth_of_one(one, may_have_zero_percent) for one in scenarios])
    if may_have_zero_percent and any(map(entry_count, scenarios)):
        # Entries differ in their highest levels, and perhaps in which of their limits allow 0 %.
        by_entry = (
            for_each_entry(one, lambda entry: smooth_margins_db((entry,), True))
            for one in scenarios
        )
        return jnp.concatenate([jnp.atleast_2d(rows_db).min(axis=0) for rows_db in by_entry])
    smoothed = tuple(scenario.smoothed() for scenario in scenarios)
    margins_db = _margins_of_all(smoothed)
    if not may_have_zero_percent:
        return margins_db
    # Smoothing gives a curve a tail, and so would move its highest level a long way.
    rows = iter(margins_db)
    restored_db = []
    for scenario, smooth in zip(scenarios, smoothed, strict=True):
        rows_db = [next(rows) for _ in scenario.limit_keys()]
        if smooth is not scenario:
            curves = traced_curves(scenario)
            highest_db = (curves.bound(OPTIMUM_SPREAD) or curves).whole().span_db()[1]
            for index, limit in enumerate(scenario.limits):
                at_top_db = limit.level_db - highest_db
                rows_db[index] = jnp.where(limit.percent == 0, at_top_db, rows_db[index])
        restored_db += rows_db
    return jnp.array(restored_db, margins_db.dtype)


def _smooth_of_one(scenario: Scenario, may_have_zero_percent: bool) -> Array:
    def of_entry(entry: Scenario) -> Array:
        return smooth_margins_db((entry,), may_have_zero_percent)

    def by_entry(certain: Scenario) -> Array:
        return jnp.atleast_2d(for_each_entry(certain, of_entry))

    if scenario.uncertainty is None or not scenario.limit_keys():
        return of_entry(nominal(scenario))
    return confident_margins_db(by_entry, scenario, is_in_hand=True)


@jax.jit
def _margins_in_hand(scenario: Scenario) -> Array:
    scenario = in_common_float(scenario)
    if scenario.uncertainty is None or not scenario.limit_keys():
        return unchecked_margins(scenario, OPTIMUM_SPREAD)
    return verified_margins_db(functools.partial(margins_by_entry, spread=OPTIMUM_SPREAD), scenario)


def _verified_rows_db(parts: int, entry: Scenario) -> Array:
    """Only the worst part is verified, and it stands for them all."""
    return jnp.tile(_margins_of_all((entry,)), parts)


def _margins_of_all(scenarios: tuple[Scenario, ...]) -> Array:
    forms = {(jax.tree.structure(s), *map(jnp.shape, jax.tree.leaves(s))) for s in scenarios}
    if len(scenarios) == 1 or len(forms) > 1:
        return jnp.concatenate(
            [_margins_in_hand(without_names(scenario)) for scenario in scenarios]
        )
    # Scenarios of one form compile once.
    return jax.vmap(_margins_in_hand)(
        jax.tree.map(lambda *leaves: jnp.stack(leaves), *scenarios)
    ).ravel()
