"""The states of a Walker shell, drawn by importance.

Seen from the turning Earth, a shell's whole state is its first satellite's node and argument of
latitude. Over time the two fill their torus evenly, so a percent of time is an area. Half of the
states are spread over that area. The rest put one satellite near a target in the sky, with a
density that falls as 1 / (ρ² + ρ₀²) at distance ρ. All angles here are in turns.

States come in blocks of neighbours, which have nearly the same satellites in view.
"""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Float, Int, UInt32

from jaxint.backend.loops import as_count, sum_to
from jaxint.numerics.elementary import clip, cos_and_sin, exp
from jaxint.numerics.vectors import Vector3
from jaxint.radio.geometry import Ground
from jaxint.radio.orbits.shells import Shell

BLOCKS = 64
# Interleaved parts of every block, each a sample of the whole, whose scatter gives the interval.
REPLICATES = 8
_HALF = BLOCKS // 2
# Its multiples spread evenly over a turn, and so does every eighth of them.
_SQRT2_STEP = np.uint32((math.sqrt(2) - 1) * 2**32)
# A focus reaches this far, in sides of the square that is one satellite's share of the torus.
_REACH = 0.25
# A focus is at most six times as long as it is wide.
_LEAST_DETERMINANT = 0.028


class Walker(NamedTuple):
    """A shell as arrays, so that one compiled loop serves all shells.

    `node_steps` is the number of plane spacings in a turn. The pattern repeats after `node_period`
    in node, and after one slot in argument of latitude; `node_tiles` divides the first.
    """

    radius_km: Array
    cos_inclination: Array
    sin_inclination: Array
    node_period: Array
    planes: Array
    slots: Array
    phasing: Array
    node_steps: Array
    node_tiles: Array

    def offsets(self, plane: Array, slot: Array) -> tuple[Array, Array]:
        """A satellite's node and argument of latitude, less the first satellite's."""
        plane, slot, planes, slots, phasing, node_steps = (
            jnp.asarray(whole, self.radius_km.dtype)
            for whole in (plane, slot, self.planes, self.slots, self.phasing, self.node_steps)
        )
        return plane / node_steps, (slot + plane * phasing / planes) / slots

    def direction(self, node: tuple[Array, Array], argument: tuple[Array, Array]) -> Vector3:
        """From the Earth's centre, given the cosine and sine of each angle."""
        (cos_node, sin_node), (cosine, sine) = node, argument
        across = sine * self.cos_inclination
        x, y = cosine * cos_node - across * sin_node, cosine * sin_node + across * cos_node
        return Vector3(x, y, sine * self.sin_inclination)


def walkers_of(shells: Sequence[Shell]) -> Walker:
    """The shells, along a first axis."""
    periods, wholes = [], []
    for shell in shells:
        assert shell.planes is not None
        slots, is_star = shell.count // shell.planes, shell.walker == "star"
        periods.append(1 if is_star else 1 / shell.planes)
        # Tiles are as nearly square as powers of two allow.
        tiles = 2 ** np.clip(round(math.log2(_HALF * periods[-1] * slots) / 2), 0, math.log2(_HALF))
        steps = shell.planes * (1 + is_star)
        wholes.append([shell.planes, slots, shell.phasing % shell.planes, steps, tiles])
    radii_km = jnp.stack([shell.radius_km() for shell in shells])
    inclinations = jnp.radians(jnp.stack([shell.inclination_deg for shell in shells]))
    return Walker(
        radii_km,
        jnp.cos(inclinations),
        jnp.sin(inclinations),
        jnp.asarray(periods, radii_km.dtype),
        *map(jnp.asarray, np.array(wholes, np.int32).T),
    )


class Target(NamedTuple):
    """A direction from the receiver near which levels are high; `core_deg` is ρ₀ in the sky."""

    direction: Vector3
    core_deg: float


class States(NamedTuple):
    """Each state is its block's centre plus a shift. The evenly spread blocks come first.

    `density` is that of the focused states at each state, in states a unit area, and `taper`
    fades a focused state's weight out toward the rim of its focus.
    """

    node: Float[Array, "blocks 1"]
    argument: Float[Array, "blocks 1"]
    node_shift: Float[Array, "blocks states"]
    argument_shift: Float[Array, "blocks states"]
    density: Float[Array, "blocks states"]
    taper: Float[Array, "blocks states"]


class _Foci(NamedTuple):
    """Two for each target: a satellite passes it going north, and going south.

    At a shift (n, a), ρ² is (stretch n)² + (shear n + a / stretch)²: the angle in the sky, scaled.
    """

    node: Array
    argument: Array
    stretch: Array
    shear: Array
    core_squared: Array


def draw_states(
    walker: Walker,
    ground: Ground,
    targets: Sequence[Target],
    bits: UInt32[Array, "3 blocks 1"],
    length: int,
) -> States:
    """`BLOCKS` blocks of `length` states of one shell. `bits` shift the lattices at random."""
    dtype, count = walker.radius_km.dtype, walker.planes * walker.slots
    reach_squared = _REACH**2 / count.astype(dtype)
    foci = _foci(walker, ground, targets, reach_squared)
    blocks = _blocks_of_foci(len(targets))
    place = jnp.arange(length, dtype=jnp.uint32)
    replicate, member = jnp.divmod(place, np.uint32(length // REPLICATES))
    spread = even_states(walker, bits, length)[:4]

    # The blocks of a focus interleave in one lattice, so each spans every distance.
    owner = np.repeat(np.arange(len(blocks)), blocks)
    rank = np.concatenate([np.arange(size, dtype=np.uint32) for size in blocks])[:, None]
    size, shifts = blocks[owner, None], bits[:, _HALF + owner]
    index = (member * size.astype(np.uint32) + rank) * REPLICATES + replicate
    outward, around = _lattice(index, size * length, shifts, dtype)
    focus = _Foci(*(values[owner, None] for values in foci))
    squared = focus.core_squared * (
        exp(outward * jnp.log1p(reach_squared / focus.core_squared)) - 1
    )
    cosine, sine = cos_and_sin(math.tau * around)
    distance = jnp.sqrt(jnp.maximum(squared, 0))
    node_shift = distance * cosine / focus.stretch
    # Only a star's planes differ from one another, by where they lie from its seam.
    chosen = (rank.astype(dtype) + _fraction(shifts[2], dtype)) / size.astype(dtype)
    node, argument = walker.offsets(jnp.floor(chosen * walker.planes) % walker.planes, 0 * rank)
    focused = (
        focus.node - node,
        focus.argument - argument,
        node_shift,
        focus.stretch * (distance * sine - focus.shear * node_shift),
    )

    angles = [jnp.concatenate(pair) for pair in zip(spread, focused, strict=True)]
    density = _density(walker, foci, (blocks * length).astype(dtype), reach_squared, angles)
    taper = jnp.concatenate([jnp.ones_like(squared), clip(1 - squared / reach_squared, 0, 1)])
    node, argument, node_shift, argument_shift = angles
    return States(node, argument, node_shift, argument_shift, density, taper)


def even_states(walker: Walker, bits: UInt32[Array, "3 blocks 1"], length: int) -> States:
    """The half of `draw_states` that is spread evenly."""
    dtype = walker.radius_km.dtype
    place = jnp.arange(length, dtype=jnp.uint32)
    replicate, member = jnp.divmod(place, np.uint32(length // REPLICATES))
    first, second = _lattice(member * REPLICATES + replicate, length, bits[:, :_HALF], dtype)
    row, column = jnp.divmod(jnp.arange(_HALF, dtype=jnp.int32)[:, None], walker.node_tiles)
    width = walker.node_period / walker.node_tiles.astype(dtype)
    height = walker.node_tiles.astype(dtype) / (_HALF * walker.slots.astype(dtype))
    shifts = (first - 0.5) * width, (second - 0.5) * height
    return States(column * width, row * height, *shifts, 0 * first, 0 * first + 1)


def _lattice(
    index: Any, size: np.ndarray | int, shifts: Array, dtype: np.dtype
) -> tuple[Array, Array]:
    first = (index.astype(dtype) + _fraction(shifts[0], dtype)) / np.asarray(size, dtype)
    return first, _fraction(index * _SQRT2_STEP + shifts[1], dtype)


def _fraction(bits: Array, dtype: np.dtype) -> Array:
    return (bits >> 8).astype(jnp.int32).astype(dtype) * 2.0**-24


def _blocks_of_foci(targets: int) -> np.ndarray:
    """The first target has the most."""
    return np.repeat([_HALF // 2 - 3 * (targets - 1), *[3] * (targets - 1)], 2)


def _foci(walker: Walker, ground: Ground, targets: Sequence[Target], reach_squared: Array) -> _Foci:
    """Past the orbits' highest latitude, the foci lie on it, at the target's longitude."""
    dtype = walker.radius_km.dtype
    columns = zip(*(target.direction for target in targets), strict=True)
    sight = Vector3(*(jnp.repeat(jnp.stack(column), 2) for column in columns))
    range_km, _ = ground.range_to_sphere_km(sight, walker.radius_km)
    point = ground.position_km.plus(sight.times(range_km)).times(1 / walker.radius_km)
    northward = _damped_arcsin(point.z / jnp.maximum(walker.sin_inclination, 1e-6))
    argument = jnp.where(np.arange(2 * len(targets)) % 2, np.pi - northward, northward)
    cosine, sine = jnp.cos(argument), jnp.sin(argument)
    node = jnp.arctan2(point.y, point.x) - jnp.arctan2(walker.cos_inclination * sine, cosine)

    # Any shape of focus is unbiased, so it needs no gradient.
    fixed = jax.lax.stop_gradient((walker, sight, range_km, node, cosine, sine))
    shell, sight, range_km, fixed_node, cosine, sine = fixed
    turned = jnp.cos(fixed_node), jnp.sin(fixed_node)
    x, y, _ = shell.direction(turned, (cosine, sine))
    by_node = Vector3(-y, x, 0 * x).cross(sight)
    by_argument = shell.direction(turned, (-sine, cosine)).cross(sight)
    trace = by_node.dot(by_node) + by_argument.dot(by_argument) + 1e-12
    last, mixed = by_argument.dot(by_argument) / trace, by_node.dot(by_argument) / trace
    rounding = jnp.maximum(_LEAST_DETERMINANT - (last * (1 - last) - mixed**2), 0)
    scale = jnp.sqrt((last + rounding) * (1 - last + rounding) - mixed**2)
    stretch = jnp.sqrt(scale / (last + rounding))
    cores = np.repeat([target.core_deg / 360 for target in targets], 2).astype(dtype)
    core_squared = jnp.minimum((cores * range_km / shell.radius_km) ** 2, reach_squared / 30)
    found = (node / math.tau, argument / math.tau, stretch, mixed / scale * stretch, core_squared)
    return _Foci(*found)


@jax.custom_jvp
def _damped_arcsin(sine: Array) -> Array:
    """Its slope is bounded: foci that raced along the orbit would only make gradients noisy."""
    return jnp.arcsin(jnp.clip(sine, -1, 1))


_damped_arcsin.defjvps(
    lambda tangent, angle, _: tangent * jnp.cos(angle) / jnp.maximum(jnp.cos(angle) ** 2, 0.01)
)


def _density(
    walker: Walker, foci: _Foci, counts: np.ndarray, reach_squared: Array, angles: list[Array]
) -> Array:
    """Summed over the foci, and over the few satellites that can lie within each."""
    node, argument, node_shift, argument_shift = angles
    planes, slots, phasing, steps = (
        whole.astype(node.dtype)
        for whole in (walker.planes, walker.slots, walker.phasing, walker.node_steps)
    )
    reach = jnp.sqrt(reach_squared)
    peaks = counts / (planes * slots * np.pi * jnp.log1p(reach_squared / foci.core_squared))
    rows: Int[Array, ""] = as_count(2 * reach / foci.stretch.min() * steps) + 1
    columns: Int[Array, ""] = as_count(2 * reach * foci.stretch.max() * slots) + 1

    def of_one_satellite(step: Array) -> Array:
        satellite, at = jnp.divmod(step, len(counts))
        row, column = (whole.astype(node.dtype) for whole in jnp.divmod(satellite, columns))
        focus = _Foci(*(values[at] for values in foci))
        from_node = (node - focus.node) + node_shift
        plane = jnp.ceil((-reach / focus.stretch - from_node) * steps) + row
        from_node += plane * (1 / steps)
        plane -= steps * jnp.floor((plane + 0.5) * (1 / steps))
        across = (argument - focus.argument) + plane * (phasing / (planes * slots))
        across += argument_shift + focus.stretch * focus.shear * from_node
        across += (jnp.ceil((-reach * focus.stretch - across) * slots) + column) * (1 / slots)
        squared = (focus.stretch * from_node) ** 2 + (across * (1 / focus.stretch)) ** 2
        taper = jnp.where(plane < planes, clip(1 - squared * (1 / reach_squared), 0, 1), 0)
        return peaks[at] * taper / (squared + focus.core_squared)

    return sum_to(of_one_satellite, rows * columns * len(counts))
