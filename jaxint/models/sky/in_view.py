"""The power of one shell at each of its sampled states, from the satellites that can be in view.

Those of one plane are a run of neighbouring slots, which has a closed form. So the work follows
the number in view, and the memory only the numbers of states and of planes.
"""

import functools
import math
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array
from jaxtyping import Float, Int

from jaxint.backend.loops import as_count, batch_max, fold_to, sum_to
from jaxint.models.sky.power_sums import PowerSum, empty_sum
from jaxint.models.sky.rules import (
    Picked,
    add_satellites,
    lowest_counted_deg,
    main_beam_margin,
    operating_margin,
)
from jaxint.models.sky.torus import States, Walker
from jaxint.models.sky.view import View
from jaxint.numerics.derivatives import is_moving, jvp_where_moving, symbolic_zeros_like
from jaxint.numerics.elementary import arctan2, cos_and_sin, safe_sqrt
from jaxint.numerics.uniforms import hashed_uniforms, pick
from jaxint.numerics.vectors import Vector3, angle_between_deg
from jaxint.radio.antennas.piecewise import Piecewise

# The satellites whose margin to a rule is within this show how the rule moves the curve.
EDGE_BAND = 0.25
# For that band, and the 0.2° by which the ellipsoid's vertical can miss the Earth's centre.
_SPARE_DEG = 0.5
_MOST_PLANES_COMPARED = 256


class ShellPower(NamedTuple):
    """The sum at each state, and what its gradient needs for the steps that the rules make.

    `wider` and `narrower` are the sum with every rule eased and tightened by `EDGE_BAND`.
    `at_edge` is the power of the satellites within that band. `inward` is 0, with the gradient of
    their margins, times that power. All four are worked out only under a derivative.
    """

    power_sum: PowerSum
    wider: PowerSum
    narrower: PowerSum
    at_edge: Float[Array, "*states"]
    inward: Float[Array, "*states"]


class _Sky(NamedTuple):
    """A block's satellites are numbered plane by plane; `ends` is the count up to each plane."""

    view: View
    walker: Walker
    shell: Int[Array, ""]
    key: Array
    centres: tuple[Float[Array, "blocks 1"], Float[Array, "blocks 1"]]
    shifts: tuple[tuple[Array, ...], ...]
    ends: Int[Array, "blocks planes"]
    slot_less_rank: Int[Array, "blocks planes"]

    def most_in_view(self) -> Array:
        return self.ends[:, -1].max()

    def add(self, power_sum: PowerSum, rank: Array, slack: float = 0.0) -> PowerSum:
        path_km, state, is_present, drawn = self.satellites(rank)
        view = self.view
        if slack and isinstance(view.pattern, Piecewise):
            view = view._replace(pattern=view.pattern.with_steps_moved(slack))
        return add_satellites(view, power_sum, path_km, self.shell, state, is_present, slack, drawn)

    def satellites(self, rank: Array) -> tuple[Vector3, Array, Array, Array | float]:
        """Each block's satellite of this rank, as a group of one: path, state, presence, draw."""
        view, walker, planes = self.view, self.walker, self.ends.shape[1]
        method = "compare_all" if planes <= _MOST_PLANES_COMPARED else "scan"
        plane = jax.vmap(lambda ends: jnp.searchsorted(ends, rank, "right", method=method))(
            self.ends
        )[:, None]
        slot = rank + jnp.take_along_axis(self.slot_less_rank, plane, axis=1, mode="clip")
        angles = []
        for centre, offset, (cos_shift, sin_shift) in zip(
            self.centres, walker.offsets(plane, slot), self.shifts, strict=True
        ):
            cosine, sine = cos_and_sin(math.tau * (centre + offset))
            angles.append(
                (cosine * cos_shift - sine * sin_shift, sine * cos_shift + cosine * sin_shift)
            )
        path_km = walker.direction(*angles).times(walker.radius_km).minus(view.ground.position_km)
        chances, state = view.constellation.state_chances(), jnp.zeros((), jnp.int32)
        if len(chances) > 1:
            key = jax.random.fold_in(jax.random.wrap_key_data(self.key), rank)
            state, _ = pick(chances, jax.random.uniform(key, path_km.x.shape, jnp.float32))
        drawn: Array | float = 0.0
        if view.constellation.selection == "random":
            # A satellite keeps its number as a key changes which others are in view.
            instants = jnp.arange(path_km.x.size, dtype=jnp.uint32).reshape(1, *path_km.x.shape)
            drawn = hashed_uniforms(
                instants + self.key[0], plane * walker.slots + slot % walker.slots
            )
        return Vector3(*(x[None] for x in path_km)), state[None], (plane < planes)[None], drawn

    def empty(self) -> PowerSum:
        return empty_sum(self.view, self.shifts[0][0].shape)


def power_of_shell(
    view: View, walker: Walker, shell: Array, states: States, key: Array, most_planes: int
) -> ShellPower:
    """The power of shell number `shell` at each state. `key` is for what is random."""
    return _power(_sky_of(view, walker, shell, states, key, most_planes))


def picked_of_shell(
    view: View, walker: Walker, states: States, key: Array, most_planes: int
) -> Picked:
    """The one satellite of a shell that a station picks at each state. It has no gradient."""
    sky = _sky_of(view, walker, jnp.int32(0), states, key, most_planes)

    def add(best: Picked, rank: Array) -> Picked:
        path_km, _, is_present, drawn = sky.satellites(rank)
        return best.with_satellites(view, path_km, is_present, drawn)

    return fold_to(add, Picked.none(view, states.node_shift.shape), sky.most_in_view())


def _sky_of(
    view: View, walker: Walker, shell: Array, states: States, key: Array, most_planes: int
) -> _Sky:
    node_shift, argument_shift = (
        tuple(cos_and_sin(math.tau * shift)) for shift in (states.node_shift, states.argument_shift)
    )
    runs = _runs_in_view(*jax.lax.stop_gradient((view, walker, states)), most_planes)
    centres, shifts = (states.node, states.argument), (node_shift, argument_shift)
    return _Sky(view, walker, shell, jax.random.key_data(key), centres, shifts, *runs)


def _runs_in_view(view: View, walker: Walker, states: States, most: int) -> tuple[Array, Array]:
    station_km, dtype = view.ground.position_km, walker.radius_km.dtype
    lowest_deg, rules = lowest_counted_deg(view), view.constellation
    if rules.follows_s1503() and len(rules.state_chances()) == 1:
        # It depends on the dish. One bound for a batch of dishes lets them share the geometry.
        lowest_deg = 90 - batch_max(90 - lowest_deg)
    elevation = jnp.radians(lowest_deg - _SPARE_DEG)
    ratio = station_km.length() / walker.radius_km
    cap = jnp.arccos(jnp.minimum(ratio * jnp.cos(elevation), 1)) - elevation
    # A shift turns a satellite about two axes, and so moves it by no more than their resultant.
    node, argument = states.node_shift, states.argument_shift
    resultant = node**2 + argument**2 + 2 * walker.cos_inclination * node * argument
    second_order = (node**2 + argument**2) ** 2 * (math.tau**2 / 48)
    cap += math.tau * jnp.sqrt((resultant + second_order).max(axis=1, keepdims=True))
    least_cosine = jnp.cos(jnp.minimum(cap, math.pi))

    plane, up = jnp.arange(most, dtype=jnp.int32), station_km.unit()
    node, argument = walker.offsets(plane, 0 * plane)
    cosine, sine = cos_and_sin(math.tau * (states.node + node))
    toward = up.x * cosine + up.y * sine
    aside = (up.y * cosine - up.x * sine) * walker.cos_inclination + up.z * walker.sin_inclination
    nearest = jnp.where(aside < 0, -1, 1) * arctan2(jnp.abs(aside), toward) / math.tau
    half = arctan2(safe_sqrt(toward**2 + aside**2 - least_cosine**2), least_cosine) / math.tau
    middle, slots = nearest - states.argument - argument, walker.slots.astype(dtype)
    first = jnp.ceil((middle - half) * slots)
    counts = jnp.clip(jnp.ceil((middle + half) * slots) - first, 0, slots)
    first, counts = as_count(jnp.stack([first, counts]))
    counts = jnp.where(plane < walker.planes, counts, 0)
    ends = jnp.cumsum(counts, axis=1, dtype=jnp.int32)
    return ends, first - (ends - counts)


@jax.custom_jvp
def _power(sky: _Sky) -> ShellPower:
    power_sum = fold_to(sky.add, sky.empty(), sky.most_in_view())
    nothing = jnp.zeros_like(power_sum.summed)
    return _batched_alike(ShellPower(power_sum, power_sum, power_sum, nothing, nothing))


def _batched_alike(found: ShellPower) -> ShellPower:
    """Under `vmap`, JAX needs a function and its derivative's rule to batch the same results."""
    zero = 0 * found.power_sum.power()
    return jax.tree.map(lambda values: values + zero, found)


def _power_jvp(primals: tuple[_Sky], tangents: tuple[_Sky]) -> tuple[ShellPower, ShellPower]:
    """Once the places are known, a sum is a plain sum, whose derivative stores no step."""
    (given,), (moves,) = primals, tangents
    count = given.most_in_view()
    if not _moves_edges(moves):
        found = _power(given)

        def power_sum(sky: _Sky) -> PowerSum:
            return sum_to(lambda rank: _placed(sky.add(sky.empty(), rank), found.power_sum), count)

        return found, symbolic_zeros_like(found)._replace(
            power_sum=jvp_where_moving(power_sum, given, moves)
        )

    def add_to_all(sums: list[PowerSum], rank: Array) -> list[PowerSum]:
        slacks = (0.0, EDGE_BAND, -EDGE_BAND)
        return [given.add(one, rank, slack) for one, slack in zip(sums, slacks, strict=True)]

    central, wider, narrower = fold_to(add_to_all, [given.empty()] * 3, count)

    def at_edge(sky: _Sky, rank: Array) -> tuple[Array, Array]:
        margin = _nearest_margin(sky.view, sky.satellites(rank)[0])[0]
        placed = _placed(given.add(given.empty(), rank, EDGE_BAND), wider)
        counted = (
            placed.power() if placed.peak is None else jnp.maximum(placed.power(), placed.peak)
        )
        return jnp.where(jnp.abs(margin) < EDGE_BAND, counted, 0), margin

    def sums(sky: _Sky) -> tuple[PowerSum, Array]:
        def of_one(rank: Array) -> tuple[PowerSum, Array]:
            power, margin = at_edge(sky, rank)
            inward = jax.lax.stop_gradient(power) * margin
            return _placed(sky.add(sky.empty(), rank), central), inward

        return sum_to(of_one, count)

    by_power_sum, by_inward = jvp_where_moving(sums, given, moves)
    power = sum_to(lambda rank: at_edge(given, rank)[0], count)
    found = _batched_alike(ShellPower(central, wider, narrower, power, jnp.zeros_like(power)))
    return found, symbolic_zeros_like(found)._replace(power_sum=by_power_sum, inward=by_inward)


def _nearest_margin(view: View, path_km: Vector3) -> Array:
    """To the nearest edge at which a satellite's power steps; positive on the higher side."""
    margins = [operating_margin(view, path_km)]
    if view.constellation.follows_s1503():
        margins.append(main_beam_margin(view, path_km))
    if isinstance(view.pattern, Piecewise):
        off_axis_deg, (ends_deg, sides) = (
            angle_between_deg(view.axis, path_km),
            view.pattern.steps(),
        )
        margins += [
            jnp.where(side == 0, 180, side * (off_axis_deg - end_deg))
            for end_deg, side in zip(ends_deg, sides, strict=True)
        ]
    return functools.reduce(lambda a, b: jnp.where(jnp.abs(b) < jnp.abs(a), b, a), margins)


def _moves_edges(moves: _Sky) -> bool:
    """Whether anything but the satellites' power has a tangent."""
    view, rules = moves.view, moves.view.constellation
    edges = (rules.least_elevation_deg, rules.exclusion_angle_deg, rules.operating_parameters)
    geometry = (view.ground, view.axis, moves.walker, moves.centres, moves.shifts)
    cone = view.pattern if rules.follows_s1503() else None
    return any(map(is_moving, jax.tree.leaves((edges, geometry, cone))))


def _placed(single: PowerSum, final: PowerSum) -> PowerSum:
    """What the sum of one satellite adds to a sum that includes it, allowing for rounding."""
    power, sizes = single.strongest[:1], jnp.abs(final.strongest)
    if single.peak is not None and final.peak is not None:
        single = single._replace(peak=jnp.where(single.peak > 0.999 * final.peak, single.peak, 0))
    if single.priority is not None and final.priority is not None:
        is_here = jnp.abs(final.priority - single.priority[:1]) < 1e-6
        return single._replace(strongest=jnp.where(is_here, power, 0))
    place = (sizes > 1.001 * jnp.abs(power)).sum(axis=0)
    is_here = (jnp.arange(len(sizes))[:, None, None] == place) & (sizes > 0.999 * jnp.abs(power))
    return single._replace(strongest=jnp.where(is_here, power, 0))


_power.defjvp(_power_jvp, symbolic_zeros=True)
