"""SQP where a margin is the least of many: over the entries of a list, and along a curve.

At the optimum several of those bind together, and the least of them has a corner there, at which
SQP would stall. So each entry, and each stretch of a curve, is a constraint of its own.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxint.models.curves import level_on
from jaxint.models.lists import ListScenario
from jaxint.models.scenario import Scenario
from jaxint.parameters.paths import replace
from jaxint.studies.judging import OPTIMUM_SPREAD
from jaxint.studies.optimisation.problem import Linearised, Problem
from jaxint.studies.optimisation.sqp import SQP
from jaxint.studies.optimisation.variables import values_by_path
from jaxint.studies.traced import traced_curves

_STRETCHES = 6
_MOST_STEPS = 60
# A sampled curve's noise hides any smaller step or gain. Both are in units of the keys' scale.
_LEAST_RADIUS, _LEAST_GAIN = 0.03, 0.003


def suits(problem: Problem) -> bool:
    """Whether some scenario asks for this descent, and limits are the only constraints."""
    is_asked = any(scenario.has_many_binding_points() for scenario in problem.scenarios)
    is_asked &= not problem.is_uncertain()
    return is_asked and problem.constraint_count() == problem.limit_count()


class Minimax(NamedTuple):
    """`rows` is the descent on the separate constraints."""

    rows: SQP

    @classmethod
    def start(cls, problem: Problem) -> "Minimax":
        return cls(SQP.start(_split(problem)))

    def _is_settled(self) -> Array:
        rows = self.rows
        is_small = (rows.radius < _LEAST_RADIUS) | (rows.predicted_gain < _LEAST_GAIN)
        return rows.is_done | (is_small & (rows.steps > 0))

    def is_running(self) -> Array:
        return ~self._is_settled() & (self.rows.steps < _MOST_STEPS)

    def advance(self, problem: Problem) -> "Minimax":
        return Minimax(self.rows.advance(_split(problem)))

    def cost_and_slack(self) -> tuple[Array, Array]:
        return self.rows.best.cost, self.rows.best.slack_db.min(keepdims=True)

    def as_sqp(self, problem: Problem) -> SQP:
        """With one constraint a limit: the least slack, and the slopes weighted by multiplier."""
        rows, best = self.rows, self.rows.best
        is_member = _split(problem).limit_of_rows() == np.arange(problem.limit_count())[:, None]
        slacks_db = jnp.where(is_member, best.slack_db, jnp.inf)
        least_db = slacks_db.min(axis=1)
        weights = jnp.where(is_member, rows.multipliers, 0)
        multipliers = weights.sum(axis=1)
        # A limit that does not bind takes the slope of its tightest row.
        weights = jnp.where(multipliers[:, None] > 0, weights, slacks_db == least_db[:, None])
        jacobian = jnp.dot(weights, best.jacobian, precision="highest")
        jacobian /= weights.sum(axis=1, keepdims=True)
        return SQP.start(problem)._replace(
            best=best._replace(slack_db=least_db, jacobian=jacobian),
            multipliers=multipliers,
            step_size=rows.step_size,
            steps=rows.steps,
            is_converged=self._is_settled(),
        )


def _split(problem: Problem) -> "_SplitProblem":
    return _SplitProblem(problem.scenarios, problem.space, problem.settings)


class _SplitProblem(Problem):
    def limit_of_rows(self) -> np.ndarray:
        """For each row, the number of its limit among those of all scenarios."""
        numbers, first = [], 0
        for scenario in self.scenarios:
            entries = scenario.entries().count() if isinstance(scenario, ListScenario) else 0
            points = jax.eval_shape(type(scenario).limit_points, scenario)
            counts = [len(_stretches(point.percent.size // max(entries, 1))) for point in points]
            numbers += np.repeat(first + np.arange(len(points)), counts).tolist() * max(entries, 1)
            first += len(points)
        return np.array(numbers)

    def limit_count(self) -> int:
        return len(self.limit_of_rows())

    def constraint_count(self) -> int:
        return self.limit_count()

    def linearised(self, vector: Array) -> Linearised:
        cost, gradient = jax.value_and_grad(self.cost)(vector)
        parts = [self._of_scenario(one, vector) for one in self.scenarios if one.limit_keys()]
        jacobian = jnp.concatenate([slopes.reshape(-1, len(vector)) for slopes, _ in parts])
        margins_db = jnp.concatenate([rows_db.ravel() for _, rows_db in parts])
        return Linearised(vector, cost, margins_db - self.spare_db(), gradient, jacobian)

    def _of_scenario(self, scenario: Scenario, vector: Array) -> tuple[Array, Array]:
        """An entry at a time, so that each row's gradient costs only its own entry's work."""

        def changed(vector: Array) -> Scenario:
            return replace(scenario, values_by_path(self.settings.variables, self.values(vector)))

        def of_entry(index: Array | None) -> tuple[Array, Array]:
            def twice(vector: Array) -> tuple[Array, Array]:
                moved = changed(vector)
                if index is not None:
                    assert isinstance(moved, ListScenario)
                    moved = moved.entry_at(index)
                rows_db = _row_margins_db(moved.smoothed())
                return rows_db, rows_db

            return jax.jacrev(twice, has_aux=True)(vector)

        if isinstance(scenario, ListScenario) and (count := scenario.entries().count()):
            return jax.lax.map(of_entry, jnp.arange(count))
        return of_entry(None)


def _stretches(points: int) -> list[np.ndarray]:
    """A curve's last point is its limit for all of the time, which stands alone."""
    before = np.array_split(np.arange(points - 1), _STRETCHES)
    return [*(stretch for stretch in before if len(stretch)), np.array([points - 1])]


def _row_margins_db(scenario: Scenario) -> Array:
    points = scenario.limit_points()
    percents = [jnp.atleast_1d(point.percent) for point in points]
    levels_db = jnp.concatenate([jnp.atleast_1d(point.level_db) for point in points])
    curves = traced_curves(scenario)
    curve = (curves.bound(OPTIMUM_SPREAD) or curves).whole()
    margins_db = levels_db - level_on(curve, jnp.concatenate(percents))
    rows_db, first = [], 0
    for percent in percents:
        rows_db += [margins_db[first + stretch].min() for stretch in _stretches(len(percent))]
        first += len(percent)
    return jnp.stack(rows_db)
