"""The highest level that shells can give together, from the sampled states of each.

Shells move independently, so in the long run each takes its worst state at the same time. Samples
seldom draw that, so it is put together here.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from jaxint.models.sky.rules import PowerSum, empty_sum, joined
from jaxint.models.sky.view import View

# The highest sample falls short of the highest state. In 95 % of trials it does so by less than
# this many times its lead over the median of the replicates' highest samples.
_LEADS = 3.0


class Peak(NamedTuple):
    """Of the shells so far, as ratios of power.

    `reached` is a state that they can take. `ceiling` holds the most that each place of a sum
    ever has, and `apart` adds the shells' own highest powers; each is a bound. `error` is the power
    by which the samples may fall short.
    """

    reached: PowerSum
    ceiling: PowerSum
    apart: Array
    error: Array

    @staticmethod
    def empty(view: View) -> "Peak":
        power_sum = empty_sum(view, ())
        return Peak(power_sum, power_sum, power_sum.summed, power_sum.summed)

    def with_shell(self, view: View, states: PowerSum) -> "Peak":
        """The last axes of `states` are halves, blocks, replicates and states."""
        fixed, so_far = jax.lax.stop_gradient((states, self.reached))
        shape = fixed.summed.shape
        beside = jax.tree.map(
            lambda x: jnp.broadcast_to(x.reshape(*x.shape, 1, 1, 1, 1), x.shape + shape), so_far
        )
        best = jnp.argmax(joined(view, beside, fixed).power())
        is_best = (jnp.arange(fixed.summed.size, dtype=best.dtype) == best).reshape(shape)
        chosen = jax.tree.map(lambda x: jnp.where(is_best, x, 0).sum((-4, -3, -2, -1)), states)
        most = jax.tree.map(lambda x: x.max((-4, -3, -2, -1), initial=0), fixed)
        power = fixed.power()
        return Peak(
            joined(view, self.reached, chosen),
            joined(view, self.ceiling, most),
            self.apart + power.max(),
            self.error + shortfall(power),
        )

    def bound(self) -> Array:
        return jnp.minimum(self.ceiling.power(), self.apart)


def shortfall(power: Array) -> Array:
    """Its axes are halves, blocks, replicates and states."""
    by_replicate = power.max(axis=(0, 1, 3))
    return _LEADS * (by_replicate.max() - jnp.median(by_replicate))
