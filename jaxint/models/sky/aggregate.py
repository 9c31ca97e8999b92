"""The power of all satellites together, step by step.

Between two knots every path is a cubic. Only those that can rise above the horizon there are
evaluated, a group at a time, so neither the work nor the memory follows the whole constellation.
"""

import math
import operator

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxint.backend.loops import fold_to
from jaxint.models.sky.rules import PowerSum, add_satellites, aggregate_level_db, empty_sum
from jaxint.models.sky.stepping import Orbits
from jaxint.models.sky.view import View
from jaxint.numerics.elementary import polynomial
from jaxint.numerics.uniforms import pick
from jaxint.numerics.vectors import Vector3
from jaxint.radio.orbits.ephemeris import KNOT_S, cubic_between

_GROUP = 8
_STEPS_PER_CHUNK = 8192
_MOST_CUBICS_PER_CHUNK = 400_000
# From a cubic's powers to its Bézier points, whose hull holds it.
_TO_HULL = ((1, 0, 0, 0), (1, 1 / 3, 0, 0), (1, 2 / 3, 1 / 3, 0), (1, 1, 1, 1))


def levels_through_time_db(view: View, orbits: Orbits, index: Array | int) -> Array:
    """`NO_LEVEL_DB` where no satellite transmits. `index` is the scenario's, in a sweep."""
    a_knot, steps = orbits.steps_a_knot(), orbits.steps()
    knots = math.ceil(steps / a_knot)
    most = min(
        _STEPS_PER_CHUNK // a_knot, _MOST_CUBICS_PER_CHUNK // view.constellation.satellite_count()
    )
    rounds = math.ceil(knots / max(most, 1))
    key = jax.random.fold_in(jax.random.key(orbits.seed), index)
    relative = view.relative()
    of_many = jax.vmap(
        lambda knot: _power_after(relative, knot, a_knot, jax.random.fold_in(key, knot))
    )
    all_knots = jnp.arange(rounds * math.ceil(knots / rounds), dtype=jnp.int32).reshape(rounds, -1)
    power = jax.lax.map(jax.checkpoint(of_many, prevent_cse=False), all_knots).ravel()[:steps]
    return aggregate_level_db(view, power)


def paths_at_km(view: View, times_s: Array) -> Vector3:
    """From the receiver: along a flat array of times, then along the satellites."""

    def at(time_s: Array) -> Vector3:
        knot = jnp.floor(time_s / KNOT_S)
        cubics_km = _paths_km(view, knot.astype(jnp.int32))
        return Vector3(*polynomial(cubics_km, time_s / KNOT_S - knot))

    return jax.vmap(at)(times_s)


def _paths_km(view: View, knot: Array) -> Array:
    """From the receiver: powers of time, then x, y, z, then satellites."""
    states = jax.vmap(view.constellation.states_at_knot)(knot + jnp.arange(2, dtype=knot.dtype))
    origin_km = jnp.stack([*view.ground.position_km, *[0 * view.ground.up.x] * 3])
    return cubic_between(*(states - origin_km[:, None]))


def _power_after(view: View, knot: Array, steps: int, key: Array) -> Array:
    constellation, cubics_km = view.constellation, _paths_km(view, knot)
    dtype, count = cubics_km.dtype, constellation.satellite_count()
    heights_km = [view.ground.up.dot(Vector3(*term)) for term in cubics_km]
    hull_km = [sum(map(operator.mul, weights, heights_km)) for weights in _TO_HULL]
    near_so_far = jnp.cumsum(jnp.stack(hull_km).max(axis=0) > 0, dtype=jnp.int32)
    states, _ = pick(constellation.state_chances(), jax.random.uniform(key, (count,), jnp.float32))
    fractions = jnp.asarray(np.arange(steps) / steps, dtype)

    def add_group(power_sum: PowerSum, group: Array) -> PowerSum:
        ranks = _GROUP * group + jnp.arange(1, _GROUP + 1, dtype=jnp.int32)
        found = jnp.searchsorted(near_so_far, ranks, method="scan_unrolled")
        members = jnp.minimum(found, count - 1)
        members_km = cubics_km[:, :, members, None]
        path_km = Vector3(*(polynomial(members_km[:, axis], fractions) for axis in range(3)))
        shell, is_present = constellation.shell_of(members), ranks <= near_so_far[-1]
        return add_satellites(
            view, power_sum, path_km, shell[:, None], states[members, None], is_present[:, None]
        )

    groups = (near_so_far[-1] + _GROUP - 1) // _GROUP
    empty = empty_sum(view, (steps,))
    return fold_to(add_group, empty, groups, most=math.ceil(count / _GROUP)).power()
