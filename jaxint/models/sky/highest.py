"""The highest level that shells can give together, from the sampled states of each.

Shells move independently, so in the long run each takes its worst state at the same time. Samples
seldom draw that, so it is put together here.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from jaxint.models.sky.power_sums import PowerSum, empty_sum, joined
from jaxint.models.sky.view import View

# The highest sample falls short of the highest state. In 95 % of trials it does so by less than
# this many times its lead over the median of the replicates' highest samples.
LEADS = 3.0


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
        ceiling = PowerSum(power_sum.picked(), power_sum.summed)
        return Peak(power_sum, ceiling, power_sum.summed, power_sum.summed)

    def with_shell(self, view: View, states: PowerSum) -> "Peak":
        """The last axes of `states` are halves, blocks, replicates and states."""
        fixed, so_far = jax.lax.stop_gradient((states, self.reached))
        shape = fixed.summed.shape
        beside = jax.tree.map(
            lambda x: jnp.broadcast_to(x.reshape(*x.shape, 1, 1, 1, 1), x.shape + shape), so_far
        )
        best = jnp.argmax(joined(view, beside, fixed).outcomes()[0])
        is_best = (jnp.arange(fixed.summed.size, dtype=best.dtype) == best).reshape(shape)
        chosen = jax.tree.map(lambda x: jnp.where(is_best, x, 0).sum((-4, -3, -2, -1)), states)
        most = jax.tree.map(lambda x: x.max((-4, -3, -2, -1), initial=0), fixed)
        if most.priority is not None:
            # Any place may hold the strongest satellite.
            single = most.strongest.max() if most.peak is None else most.peak
            most = PowerSum(jnp.full_like(most.picked(), single), most.summed)
        power = fixed.outcomes()[0]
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
    return LEADS * (by_replicate.max() - jnp.median(by_replicate))
