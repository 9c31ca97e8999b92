"""The record that `optimise` returns."""

from typing import Any, NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxint.backend.tracing import is_traced
from jaxint.studies.curves import margins
from jaxint.studies.uncertainty.draws import nominal

_MOST_VALUES_SHOWN = 8


class Start(eqx.Module):
    """Where a search began, and what it was for.

    Attributes:
        values: Each key's value in the first scenario, shaped as in `Optimum.values`.
        objective: The objective at those values.
        is_maximised: Whether the objective was to be made large.
        is_function: Whether the objective is a function of the user's, not the keys' mean.
    """

    values: dict[str, Array]
    objective: Array
    is_maximised: bool = eqx.field(static=True)
    is_function: bool = eqx.field(static=True)


class Optimum(NamedTuple):
    """The result of `optimise`. Unless `feasible`, this is only the point that came closest.

    Attributes:
        scenarios: Every scenario, with the optimal values.
        values: By key, its optimal value, or a flat array of them.
        objective: The objective there.
        margins_db: The verified margin of each limit, scenario after scenario, in dB. For a method
            that has an interval, it is what is left after the part that is kept in hand.
        binds: For each limit, whether it holds the optimum back.
        headroom_db: For each scenario, how far each class stays under its mask, in dB.
        feasible: Whether every limit is met and every mask is kept.
        converged: Whether the search settled at an optimum.
        steps: The number of times that the search evaluated the margins.
        multipliers: For each limit, its Lagrange multiplier: the change in the objective for one
            dB more of the limit's level. It is 0 for a limit that does not bind, and NaN for
            one whose margin has no slope.
        start: The values and the objective before the search.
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
    multipliers: Array
    start: Start

    @property
    def scenario(self) -> Any:
        """The first scenario, with the optimal values."""
        return self.scenarios[0]

    @property
    def uncertainty_cost_db(self) -> Array:
        """The dB of margin that uncertain inputs cost; 0 if no scenario has an `uncertainty`.

        It is the least margin at the optimum's nominal values, less the least verified one. For a
        back-off that holds every terminal, it is how much more of it the uncertainty needs.
        """
        if not any(scenario.uncertainty for scenario in self.scenarios):
            return jnp.zeros_like(self.objective)
        nominal_db = jnp.concatenate([margins(nominal(scenario)) for scenario in self.scenarios])
        return nominal_db.min() - self.margins_db.min()

    def __repr__(self) -> str:
        values = ", ".join(f"{key!r}: {_brief(value)}" for key, value in self.values.items())
        names = (
            "objective",
            "feasible",
            "converged",
            "steps",
            "margins_db",
            "binds",
            "multipliers",
        )
        lines = [f"values={{{values}}}", *(f"{n}={_brief(getattr(self, n))}" for n in names)]
        return "Optimum(\n" + "".join(f"    {line},\n" for line in lines) + ")"


def _brief(array: Any) -> str:
    if is_traced(array) or not isinstance(array, jax.Array | np.ndarray | np.generic):
        return repr(array)
    array = np.asarray(array)
    if array.size > _MOST_VALUES_SHOWN:
        count = " × ".join(map(str, array.shape))
        if array.dtype == bool:
            return f"<{count} values, {array.sum()} true>"
        return f"<{count} values, from {array.min():.4g} to {array.max():.4g}>"
    if array.ndim:
        return f"[{', '.join(map(_brief, array))}]"
    return f"{array:.5g}" if array.dtype.kind == "f" else str(array)
