"""Positions at knots in time, and the cubics between them."""

from collections.abc import Iterator
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array

from jaxint.parameters.errors import Fault
from jaxint.parameters.records import Record, Vector, labels, numbers, whole
from jaxint.radio import plausible

# At this spacing a cubic is within 6 m of a low orbit.
KNOT_S = 120
DAY_S = 86_400
DURATION: dict[str, Any] = {"at_least": KNOT_S, "at_most": 3660 * DAY_S}


class Ephemeris(Record):
    """Real satellites, as `load` propagates them from their elements.

    `states` runs along knots, then x, y, z and their rates (Earth-fixed, km and km/s), then
    satellites. `start_unix_s` is the first knot's time.
    """

    states: Vector = numbers(
        most_axes=3,
        unit="km, km/s",
        plausible=plausible.ANY,
        meaning="Each satellite's Earth-fixed position and velocity at each knot in time.",
    )
    start_unix_s: int = whole(
        0,
        at_least=-(2**40),
        at_most=2**40,
        unit="s",
        meaning="The first knot's time, from the start of 1970 in UTC.",
    )
    names: tuple[str, ...] | None = labels(meaning="The satellites' names.")
    left_out: tuple[str, ...] | None = labels(
        meaning="The satellites that were left out as decayed or stale."
    )

    def _structure_faults(self) -> Iterator[Fault]:
        if self.states.ndim != 3 or self.states.shape[1] != 6 or len(self.states) < 2:
            yield Fault("states", f"expected knots × 6 × satellites, not {self.states.shape}.")

    def duration_s(self) -> int:
        return KNOT_S * (len(self.states) - 1)

    def states_at_knot(self, knot: Array) -> Array:
        return jax.lax.stop_gradient(jnp.asarray(self.states))[
            jnp.minimum(knot, len(self.states) - 1)
        ]


def cubic_between(first: Array, second: Array) -> Array:
    """Hermite's, from two knots' states: powers of the fraction of the interval, then x, y, z."""
    gap_km, early_km, late_km = second[:3] - first[:3], KNOT_S * first[3:], KNOT_S * second[3:]
    bend_km = 3 * gap_km - 2 * early_km - late_km
    return jnp.stack([first[:3], early_km, bend_km, early_km + late_km - 2 * gap_km])
