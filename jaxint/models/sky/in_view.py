"""The power of one shell at each of its sampled states, from the satellites that can be in view.

Those of one plane are a run of neighbouring slots, which has a closed form. So the work follows
the number in view, and the memory only the numbers of states and of planes.
"""

import math
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array
from jaxtyping import Float, Int

from jaxint.models.sky.rules import Tally, add_satellites, empty_tally, lowest_counted_deg
from jaxint.models.sky.torus import States, Walker
from jaxint.models.sky.view import View
from jaxint.numerics.batching import fold_to
from jaxint.numerics.derivatives import jvp_where_moving
from jaxint.numerics.elementary import angle_from, safe_sqrt, vector_cos_and_sin
from jaxint.numerics.fusion import fusion_barrier
from jaxint.numerics.loops import sum_to
from jaxint.numerics.uniforms import pick
from jaxint.numerics.vectors import Vector3

# The ellipsoid's vertical is up to 0.2° from the line to the Earth's centre.
_SPARE_DEG = 0.25
_MOST_PLANES_COMPARED = 256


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

    def add(self, tally: Tally, rank: Array) -> Tally:
        """Add each block's satellite of this rank."""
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
            cosine, sine = map(fusion_barrier, vector_cos_and_sin(math.tau * (centre + offset)))
            angles.append(
                (cosine * cos_shift - sine * sin_shift, sine * cos_shift + cosine * sin_shift)
            )
        path_km = walker.direction(*angles).times(walker.radius_km).minus(view.ground.position_km)
        chances, state = view.constellation.state_chances(), jnp.zeros((), jnp.int32)
        if len(chances) > 1:
            key = jax.random.fold_in(jax.random.wrap_key_data(self.key), rank)
            state, _ = pick(chances, jax.random.uniform(key, path_km.x.shape, jnp.float32))
        path_km, is_present = Vector3(*(x[None] for x in path_km)), (plane < planes)[None]
        return add_satellites(view, tally, path_km, self.shell, state[None], is_present)

    def empty(self) -> Tally:
        return empty_tally(self.view, self.shifts[0][0].shape)


def tally_of_shell(
    view: View, walker: Walker, shell: Array, states: States, key: Array, most_planes: int
) -> Tally:
    """The power of shell number `shell` at each state. `key` draws a random e.i.r.p."""
    node_shift, argument_shift = (
        tuple(map(fusion_barrier, vector_cos_and_sin(math.tau * shift)))
        for shift in (states.node_shift, states.argument_shift)
    )
    runs = _runs_in_view(*jax.lax.stop_gradient((view, walker, states)), most_planes)
    centres, shifts = (states.node, states.argument), (node_shift, argument_shift)
    return _tally(_Sky(view, walker, shell, jax.random.key_data(key), centres, shifts, *runs))


def _runs_in_view(view: View, walker: Walker, states: States, most: int) -> tuple[Array, Array]:
    station_km, dtype = view.ground.position_km, walker.radius_km.dtype
    elevation = jnp.radians(lowest_counted_deg(view) - _SPARE_DEG)
    ratio = station_km.length() / walker.radius_km
    cap = jnp.arccos(jnp.minimum(ratio * jnp.cos(elevation), 1)) - elevation
    # A shift turns a satellite about two axes, and so moves it by no more than their resultant.
    node, argument = states.node_shift, states.argument_shift
    resultant = node**2 + argument**2 + 2 * walker.cos_inclination * node * argument
    second_order = (node**2 + argument**2) ** 2 * (math.tau**2 / 48)
    cap += math.tau * jnp.sqrt((resultant + second_order).max(axis=1, keepdims=True))
    least_cosine = fusion_barrier(jnp.cos(jnp.minimum(cap, math.pi)))

    plane, up = jnp.arange(most, dtype=jnp.int32), station_km.unit()
    node, argument = walker.offsets(plane, 0 * plane)
    cosine, sine = vector_cos_and_sin(math.tau * (states.node + node))
    toward = up.x * cosine + up.y * sine
    aside = (up.y * cosine - up.x * sine) * walker.cos_inclination + up.z * walker.sin_inclination
    nearest = jnp.where(aside < 0, -1, 1) * angle_from(jnp.abs(aside), toward) / math.tau
    half = angle_from(safe_sqrt(toward**2 + aside**2 - least_cosine**2), least_cosine) / math.tau
    middle, slots = nearest - states.argument - argument, walker.slots.astype(dtype)
    first = jnp.ceil((middle - half) * slots)
    counts = jnp.clip(jnp.ceil((middle + half) * slots) - first, 0, slots)
    first, counts = fusion_barrier(jnp.stack([first, counts])).astype(jnp.int32)
    counts = jnp.where(plane < walker.planes, counts, 0)
    ends = jnp.cumsum(counts, axis=1, dtype=jnp.int32)
    return ends, first - (ends - counts)


@jax.custom_jvp
def _tally(sky: _Sky) -> Tally:
    return fold_to(sky.add, sky.empty(), sky.most_in_view())


def _tally_jvp(primals: tuple[_Sky], tangents: tuple[_Sky]) -> tuple[Tally, Tally]:
    """Once the places are known, the tally is a plain sum, whose derivative stores no step."""
    final = _tally(*primals)

    def summed(sky: _Sky) -> Tally:
        return sum_to(lambda rank: _placed(sky.add(sky.empty(), rank), final), sky.most_in_view())

    return final, jvp_where_moving(summed, primals[0], tangents[0])


def _placed(single: Tally, final: Tally) -> Tally:
    """What the tally of one satellite adds to a tally that includes it, allowing for rounding."""
    power, sizes = single.strongest[:1], jnp.abs(final.strongest)
    place = (sizes > 1.001 * jnp.abs(power)).sum(axis=0)
    is_here = (jnp.arange(len(sizes))[:, None, None] == place) & (sizes > 0.999 * jnp.abs(power))
    return single._replace(strongest=jnp.where(is_here, power, 0))


_tally.defjvp(_tally_jvp, symbolic_zeros=True)
