"""The longest hold: a station keeps a satellite for as long as it may operate.

It then takes the one that has the most time left. Handovers are planned at ticks 10 s apart.
"""

from collections.abc import Callable

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Int

from jaxint.backend.sharding import varying_like
from jaxint.models.sky.rules import may_transmit
from jaxint.models.sky.view import View
from jaxint.numerics.elementary import polynomial
from jaxint.numerics.vectors import Vector3

_TICKS_A_KNOT = 12
# The ticks left are kept in 16 bits.
_MOST_TICKS = 30_000


def held_satellites(
    view: View, cubics_km_at: Callable[[Array], Array], knots: int
) -> Int[Array, "knots ticks places"]:
    """The satellites' numbers, or -1, at each knot's ticks and at the first tick of the next."""
    count = view.constellation.satellite_count()
    places = min(view.constellation.most_transmitting or 1, count)

    def ticks_left(after: Array, knot: Array) -> Int[Array, "ticks satellites"]:
        cubics_km = cubics_km_at(knot)
        fractions = jnp.arange(_TICKS_A_KNOT, dtype=cubics_km.dtype)[:, None] / _TICKS_A_KNOT
        path_km = Vector3(*(polynomial(cubics_km[:, axis], fractions) for axis in range(3)))

        def earlier(left: Array, may: Array) -> tuple[Array, Array]:
            return (jnp.where(may, jnp.minimum(left + 1, _MOST_TICKS), 0),) * 2

        return jax.lax.scan(earlier, after, may_transmit(view, path_km), reverse=True)[1]

    def hand_over(held: Array, left: Array) -> tuple[Array, Array]:
        is_kept = (jnp.arange(count) == held[:, None]).any(axis=0) & (left > 0)
        # Ranking whole numbers as floats is much faster on a CPU, and exact at this size.
        scores, best = jax.lax.top_k(left.astype(jnp.float32) + _MOST_TICKS * is_kept, places)
        return (jnp.where(scores > 0, best, -1),) * 2

    numbers = jnp.arange(knots, dtype=jnp.int32)
    none_left, none_held = varying_like((jnp.zeros(count, "i2"), jnp.full(places, -1, "i4")), view)
    _, after = jax.lax.scan(
        lambda left, knot: (ticks_left(left, knot)[0], left), none_left, numbers, reverse=True
    )
    _, held = jax.lax.scan(
        lambda held, row: jax.lax.scan(hand_over, held, ticks_left(*row)),
        none_held,
        (after, numbers),
    )
    return jnp.concatenate([held, jnp.concatenate([held[1:, :1], held[-1:, -1:]])], axis=1)


def hold_ranks(held: Int[Array, "ticks places"], members: Array, steps: int) -> Array:
    """For each satellite and step. The one held next comes second, to fill in until its tick."""
    is_held = (held == members[:, None, None]).any(axis=-1)
    ticks = np.arange(steps) * _TICKS_A_KNOT // steps
    return (4 * is_held[:, ticks] + 2 * is_held[:, ticks + 1]).astype(jnp.float32)
