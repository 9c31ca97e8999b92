"""The curves between which the true one lies, where a method samples or leaves something out.

A bound is a curve like any other, so the margins to it are the ends of each margin's interval. Its
`spread` is -1 for the lower end of a 95 % interval and 1 for the upper; more widens the interval.
"""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

# Stand-ins, which keep traced arithmetic finite. Results show them as infinite.
# The level exceeded for a percent above the curve's ceiling: any limit is met there.
NO_LEVEL_DB = -999.0
# The bound on a level that a method cannot bound.
UNBOUNDED_DB = 999.0
_STAND_IN_DB = 998.0
# Half the width of a normal law's 95 % interval, in standard deviations.
DEVIATE_95 = 1.959964


def is_stand_in(levels_db: Any) -> Any:
    return abs(levels_db) > _STAND_IN_DB


def spread_out(estimate: Array, low: Array, high: Array, spread: Array) -> Array:
    """The end of an interval about `estimate`, with the gradient of `estimate`."""
    reach = jnp.where(spread > 0, high - estimate, estimate - low)
    return estimate + jax.lax.stop_gradient(spread * reach)


class IntervalBound(NamedTuple):
    """A bound of a curve that has `interval(levels_db)`. No level can occur above `top_db`."""

    curve: Any
    spread: Array
    top_db: Array

    def exceedance(self, levels_db: Array) -> Array:
        fixed, fixed_db = jax.lax.stop_gradient((self.curve, levels_db))
        low, high = fixed.interval(fixed_db)
        percent = spread_out(self.curve.exceedance(levels_db), low, high, self.spread)
        return jnp.where(levels_db >= self.top_db, 0 * percent, jnp.clip(percent, 0, 100))

    def span_db(self) -> tuple[Array, Array]:
        lowest_db, highest_db = self.curve.span_db()
        return lowest_db, jnp.where(self.spread > 0, self.top_db + 0 * highest_db, highest_db)

    def ceiling_percent(self) -> Array:
        ceiling = self.curve.ceiling_percent()
        at_foot = self.exceedance(self.curve.span_db()[0][None])[0]
        return jnp.where(ceiling >= 100, ceiling, at_foot)
