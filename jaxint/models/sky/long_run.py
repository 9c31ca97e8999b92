"""Long-run statistics of Walker shells, from sampled states and without stepping through time."""

import dataclasses
import itertools
import math
from collections.abc import Iterator
from typing import Any, NamedTuple, Self

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxint.models.sky.highest import Peak, shortfall
from jaxint.models.sky.in_view import EDGE_BAND, ShellPower, power_of_shell
from jaxint.models.sky.power_sums import PowerSum, empty_sum, joined
from jaxint.models.sky.rules import (
    aggregate_level_db,
    exclusion_angle_deg,
    lowest_operating_deg,
)
from jaxint.models.sky.torus import BLOCKS, REPLICATES, Target, Walker, draw_states, walkers_of
from jaxint.models.sky.view import View
from jaxint.models.sky.weighted import Top, WeightedLevels, highest_db
from jaxint.numerics.decibels import to_db
from jaxint.numerics.elementary import either, gradient_only
from jaxint.numerics.vectors import Vector3
from jaxint.parameters.errors import Fault
from jaxint.parameters.records import whole
from jaxint.parameters.seeds import Seeded
from jaxint.radio.geometry import GSO_RADIUS_KM, east_of
from jaxint.radio.orbits.constellation import Constellation
from jaxint.radio.orbits.satellites import LONGEST_HOLD

# Within these angles of a target, states are spread evenly. The first is inside any dish's beam.
_BEAM_CORE_DEG, _EDGE_CORE_DEG, _ZENITH_CORE_DEG = 0.04, 0.5, 0.3
# Within this, the highest sample is the highest state, whose gradient knows the rules' edges.
_SAME_STATE_DB = 1e-3
_SEED_STRIDE = 104_729


class LongRun(Seeded):
    """How many states of the constellation the method "long-run" draws."""

    samples: int = whole(
        65_536,
        at_least=1024,
        at_most=2**22,
        meaning="The number of states of each shell; it is rounded up to a multiple of 512.",
    )

    def used_samples(self) -> int:
        return -(-self.samples // (BLOCKS * REPLICATES)) * BLOCKS * REPLICATES

    def searching_samples(self) -> int:
        """An eighth as many, which is enough to tell a bad place from a good one."""
        return max(self.samples // 8, min(self.samples, 8192))

    def _solving_samples(self) -> int:
        """A quarter as many, which is enough for an optimiser's steps."""
        return max(self.samples // 4, min(self.samples, 16_384))

    def _reseeded(self, count: int) -> Self:
        """With a seed far from those that a user is likely to try, and another for each count."""
        return dataclasses.replace(self, seed=(self.seed + count * _SEED_STRIDE) % 2**31)


def long_run_faults(constellation: Constellation, place: str = "constellation") -> Iterator[Fault]:
    """Why the constellation at this key cannot be sampled."""
    if constellation.ephemeris is not None:
        yield Fault("method", 'real satellites need "orbits", not "long-run".')
    elif constellation.selection == LONGEST_HOLD:
        yield Fault("method", f'the selection "{LONGEST_HOLD}" needs "orbits", not "long-run".')
    for key, shell in constellation.all_shells().items():
        yield from (fault.under(key).under(place) for fault in shell.pattern_faults())


def long_run_warnings(
    constellation: Constellation, place: str = "constellation"
) -> Iterator[Fault]:
    """Where the concrete constellation at this key does not visit all of its states evenly."""
    shells = constellation.all_shells()
    advice = 'so "long-run" gives the mean over all places of the tracks. Check with "orbits".'
    for key, shell in shells.items():
        if (cycle := shell.repeat_cycle()) is not None:
            orbits, days = (
                f"{count} {unit}{'s' if count > 1 else ''}"
                for count, unit in zip(cycle, ("orbit", "day"), strict=True)
            )
            cause = f"the ground track repeats after {orbits} in {days}, {advice}"
            yield Fault("altitude_km", cause).under(key).under(place)
    for (_, first), (key, second) in itertools.combinations(shells.items(), 2):
        if first.moves_with(second):
            cause = (
                "an earlier shell has the same altitude and inclination, so the two move together, "
                'but "long-run" takes them as independent. Check with "orbits".'
            )
            yield Fault("altitude_km", cause).under(key).under(place)


def long_run_levels(view: View, sampling: LongRun, index: Array | int = 0) -> WeightedLevels:
    """Return the levels of sampled states of the constellation, and each one's share of the time.

    The states and their weights do not depend on the view's `pattern`, `budget_db` or
    `frequency_ghz`. So under a `vmap` over those alone, the dishes at one place share the geometry:

        jax.vmap(lambda dish: long_run_levels(view._replace(pattern=dish), sampling))(dishes)

    Args:
        view: The receiver and a constellation of Walker shells, in one precision.
        sampling: The number of states, and the seed.
        index: Another index gives independent states: one for each scenario of a sweep, say.

    Returns:
        Levels in the unit of `view.budget_db`, with the power of all satellites that count.
    """
    shells = list(view.constellation.all_shells().values())
    # A batch along a power or a noise temperature then shares the states.
    walkers, targets, relative = walkers_of(shells), targets_of(view), view.relative()
    length, most_planes = sampling.used_samples() // BLOCKS, max(s.planes or 0 for s in shells)
    key = jax.random.fold_in(jax.random.key(sampling.seed), index)
    all_bits = jax.random.bits(key, (len(shells), 3, BLOCKS, 1), jnp.uint32)

    def of_shell(shell: Array, walker: Walker, bits: Array) -> _Sampled:
        states = draw_states(walker, view.ground, targets, bits, length)
        shell_key = jax.random.wrap_key_data(bits[2, :2, 0], impl="threefry2x32")
        power = power_of_shell(relative, walker, shell, states, shell_key, most_planes)
        return jax.tree.map(_by_half, _Sampled(power, states.density, states.taper))

    rows = (jnp.arange(len(shells), dtype=jnp.int32), walkers, all_bits)
    peak: Peak | None = None
    if len(shells) == 1:
        found = of_shell(*jax.tree.map(lambda values: values[0], rows))
    else:
        # Every shell's focused states meet the evenly spread states of the others.
        shape = (len(shells) + 1, BLOCKS // 2, REPLICATES, length // REPLICATES)

        def add_shell(
            so_far: tuple[_Sampled, Peak], row: Any
        ) -> tuple[tuple[_Sampled, Peak], None]:
            half = (jnp.arange(shape[0]) == row[0] + 1).astype(jnp.int32)
            # With one order for all replicates, their scatter would hide the error of the pairing.
            ranks = jnp.tile(jnp.arange(shape[1] * shape[3], dtype=jnp.int32), (REPLICATES, 1))
            pairing_key = jax.random.fold_in(key, row[0])
            order = jax.random.permutation(pairing_key, ranks, axis=1, independent=True)
            own = of_shell(*row)
            paired = jax.tree.map(lambda x: jnp.take(_shuffled(x, order), half, axis=-4), own)
            joint, peak = so_far
            return (
                joint.joined(relative, paired),
                peak.with_shell(relative, own.power.power_sum),
            ), None

        empty = empty_sum(view, shape)
        zeros = empty.summed
        start = _Sampled(ShellPower(empty, empty, empty, zeros, zeros), zeros, zeros + 1)
        found, peak = jax.lax.scan(add_shell, (start, Peak.empty(view)), rows)[0]
    power, weights = found.power, found.taper / (BLOCKS // 2 * length + found.density)
    sums = (power.power_sum, power.wider, power.narrower)
    levels_db, *ends_db = (aggregate_level_db(view, jnp.concatenate(x.outcomes())) for x in sums)
    at_edge = jnp.where(power.at_edge > 0, power.at_edge, 1)
    crossing = gradient_only(power.inward / (2 * EDGE_BAND * jax.lax.stop_gradient(at_edge)))
    wider_db, narrower_db = jax.lax.stop_gradient(ends_db)
    weights, chances = weights / weights.sum(), power.power_sum.chances(view.constellation)
    service = jax.tree.map(
        lambda x: (weights * x).sum(), power.power_sum.service(view.constellation)
    )
    weights = jnp.concatenate([weights * chance for chance in chances])
    crossing = jnp.concatenate([crossing] * len(chances))
    top = _top(view, highest_db(levels_db, wider_db, narrower_db, crossing), power.power_sum, peak)
    return WeightedLevels(levels_db, weights, wider_db, narrower_db, crossing, top, service)


def _top(view: View, drawn_db: Array, states: PowerSum, peak: Peak | None) -> Top:
    """`drawn_db` is the highest level of the `states`. `peak` is for several shells."""
    if peak is None:
        power = jax.lax.stop_gradient(states.outcomes()[0])
        level_db, reached, error = drawn_db, power.max(), shortfall(power)
        bound = reached
    else:
        joint_db = aggregate_level_db(view, peak.reached.outcomes()[0])
        level_db = jnp.where(joint_db > drawn_db + _SAME_STATE_DB, joint_db, drawn_db)
        reached, bound, error = jax.lax.stop_gradient(
            (peak.reached.outcomes()[0], peak.bound(), peak.error)
        )
    least = np.finfo(reached.dtype).tiny
    gap_db = jnp.maximum(to_db((bound + least) / (reached + least)), 0)
    if (table := view.constellation.eirp_table) is not None and table.probability is not None:
        # No sample has every satellite at its highest e.i.r.p., but that can occur.
        gap_db += jax.lax.stop_gradient(jnp.ptp(table.eirps_dbw_hz, axis=0).max())
    if view.constellation.selection == "random":
        # Nor does one have all of its random picks near the beam.
        gap_db += 10 * math.log10(view.constellation.most_transmitting or 1)
    return Top(level_db, gap_db, to_db(1 + error / (bound + least)))


class _Sampled(NamedTuple):
    power: ShellPower
    density: Array
    taper: Array

    def joined(self, view: View, other: "_Sampled") -> "_Sampled":
        first, second = self.power, other.power
        power = ShellPower(
            joined(view, first.power_sum, second.power_sum),
            joined(view, first.wider, second.wider),
            joined(view, first.narrower, second.narrower),
            first.at_edge + second.at_edge,
            first.inward + second.inward,
        )
        return _Sampled(power, self.density + other.density, self.taper * other.taper)


def _by_half(values: Array) -> Array:
    """From blocks and states, to halves, blocks, replicates and states."""
    return values.reshape(
        *values.shape[:-2], 2, BLOCKS // 2, REPLICATES, values.shape[-1] // REPLICATES
    )


def _shuffled(values: Array, order: Array) -> Array:
    """Within each replicate, so that one shell's state says nothing of another's."""
    swapped = values.swapaxes(-3, -2)
    flat = swapped.reshape(*swapped.shape[:-3], *order.shape)
    return flat[..., np.arange(REPLICATES)[:, None], order].reshape(swapped.shape).swapaxes(-3, -2)


def targets_of(view: View) -> list[Target]:
    """The boresight; the exclusion zone's edges; and the zenith, if the e.i.r.p. may peak there."""
    constellation, up, axis = view.constellation, view.ground.up, view.axis
    # Under S.1503 a satellite in the main beam counts however low it is.
    operating_deg = lowest_operating_deg(view)
    lowest_deg = 0 * operating_deg if constellation.follows_s1503() else operating_deg
    targets = [Target(_raised(axis, up, lowest_deg), _BEAM_CORE_DEG)]
    if view.is_tracking is not None:
        return targets
    if (exclusion_deg := exclusion_angle_deg(view)) is not None:
        for edge in zone_edges(view, exclusion_deg):
            targets.append(Target(_raised(edge, up, operating_deg), _EDGE_CORE_DEG))
    if constellation.antenna is not None or constellation.eirp_table is not None:
        targets.append(Target(view.ground.position_km.unit(), _ZENITH_CORE_DEG))
    return targets


def zone_edges(view: View, exclusion_deg: Array) -> list[Vector3]:
    """The two directions on the edges of the exclusion zone that are nearest the boresight."""
    # Where the boresight meets the arc, the arc runs east.
    axis, angle = view.axis, jnp.radians(exclusion_deg)
    range_km, _ = view.ground.range_to_sphere_km(axis, jnp.asarray(GSO_RADIUS_KM, axis.x.dtype))
    across = axis.cross(east_of(view.ground.position_km.plus(axis.times(range_km)))).unit()
    return [
        axis.times(jnp.cos(angle)).plus(across.times(side * jnp.sin(angle))) for side in (1, -1)
    ]


def _raised(direction: Vector3, up: Vector3, least_elevation_deg: Array | float) -> Vector3:
    """The nearest direction that is no lower than this."""
    elevation, sine = jnp.radians(least_elevation_deg), direction.dot(up)
    level = direction.minus(up.times(sine))
    level = level.times(jnp.cos(elevation) / jnp.sqrt(level.dot(level) + 1e-12))
    return either(sine < jnp.sin(elevation), level.plus(up.times(jnp.sin(elevation))), direction)
