"""An objective and constraints, as functions of one vector."""

import functools
from collections.abc import Callable
from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
from jax import Array

from jaxint.models.scenario import Scenario
from jaxint.numerics.precision import by_precision
from jaxint.parameters.paths import replace
from jaxint.studies.curves import margins
from jaxint.studies.optimisation.variables import Space, Variable, values_by_key, values_by_path


class Problem(eqx.Module):
    """`sign` is 1 to minimise and -1 to maximise. Without `goal`, the keys themselves are it."""

    scenarios: tuple[Scenario, ...]
    space: Space
    variables: tuple[Variable, ...] = eqx.field(static=True)
    goal: Callable[[Any], Array] | None = eqx.field(static=True)
    sign: int = eqx.field(static=True)

    def scenarios_at(self, vector: Array) -> tuple[Scenario, ...]:
        changes = values_by_path(self.variables, values_by_key(self.variables, vector))
        return tuple(replace(scenario, changes) for scenario in self.scenarios)

    def objective(self, vector: Array) -> Array:
        if self.goal is not None:
            return jnp.asarray(self.goal(self.scenarios_at(vector)[0]), vector.dtype)
        return vector[0] if len(vector) == 1 else jnp.sum(self.space.weight * vector)

    def cost(self, vector: Array) -> Array:
        return self.sign * self.objective(vector)

    def limit_count(self) -> int:
        return sum(len(scenario.limit_keys()) for scenario in self.scenarios)

    def constraint_count(self) -> int:
        return self.limit_count() + sum(
            len(jax.eval_shape(type(each).headroom_db, each)) for each in self.scenarios
        )

    def spare_db(self) -> float:
        """Every margin is kept this far above 0, so that no rounding can tip its verdict."""
        return by_precision(self.space.start, 1e-4, 1e-6)

    def smooth_slack_db(self, vector: Array) -> Array:
        """The slack to take gradients of."""
        scenarios = tuple(scenario.smoothed() for scenario in self.scenarios_at(vector))
        return self.slack_db(scenarios, _margins_of_all(scenarios))

    def verified_slack_db(self, vector: Array) -> Array:
        """The worse of the model as it is set and the model at full resolution."""
        scenarios = self.scenarios_at(vector)
        margins_db = functools.reduce(jnp.minimum, map(_margins_of_all, verified_on(scenarios)))
        return self.slack_db(scenarios, margins_db)

    def slack_db(self, scenarios: tuple[Scenario, ...], margins_db: Array) -> Array:
        """The margins less `spare_db`, then the headroom under any masks. At least 0 is allowed."""
        headroom_db = [each for scenario in scenarios for each in scenario.headroom_db().values()]
        return jnp.hstack([margins_db - self.spare_db(), *headroom_db]).astype(
            self.space.start.dtype
        )


def verified_on(scenarios: tuple[Scenario, ...]) -> list[tuple[Scenario, ...]]:
    """The scenarios as they are set, and again at full resolution if that differs."""
    exact = tuple(scenario.at_full_resolution() for scenario in scenarios)
    is_same = all(new is old for new, old in zip(exact, scenarios, strict=True))
    return [scenarios] if is_same else [scenarios, exact]


def _margins_of_all(scenarios: tuple[Scenario, ...]) -> Array:
    forms = {(jax.tree.structure(s), *map(jnp.shape, jax.tree.leaves(s))) for s in scenarios}
    if len(scenarios) == 1 or len(forms) > 1:
        return jnp.concatenate([margins(scenario) for scenario in scenarios])
    # Scenarios of one form compile once.
    return jax.vmap(margins)(jax.tree.map(lambda *each: jnp.stack(each), *scenarios)).ravel()
