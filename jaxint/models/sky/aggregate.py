"""The power of all satellites together, step by step.

Between two knots every path is a cubic. Only those that can rise above the horizon there are
evaluated, a group at a time, so neither the work nor the memory follows the whole constellation.
"""

import functools
import math
import operator
from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxint.backend.loops import fold_to
from jaxint.backend.precision import Tree
from jaxint.models.sky.holding import held_satellites, hold_ranks
from jaxint.models.sky.power_sums import PowerSum, Service, empty_sum
from jaxint.models.sky.rules import Picked, add_satellites, aggregate_level_db
from jaxint.models.sky.stepping import Orbits
from jaxint.models.sky.view import View
from jaxint.numerics.elementary import polynomial
from jaxint.numerics.uniforms import hashed_uniforms, pick
from jaxint.numerics.vectors import Vector3
from jaxint.radio.orbits.ephemeris import KNOT_S, cubic_between
from jaxint.radio.orbits.satellites import LONGEST_HOLD

_GROUP = 8
_STEPS_PER_CHUNK = 8192
_MOST_CUBICS_PER_CHUNK = 400_000
# From a cubic's powers to its Bézier points, whose hull holds it.
_TO_HULL = ((1, 0, 0, 0), (1, 1 / 3, 0, 0), (1, 2 / 3, 1 / 3, 0), (1, 1, 1, 1))


class _Knot(NamedTuple):
    """The `steps` after a knot. `held` is its row of `held_satellites`."""

    number: Array
    steps: int
    key: Array
    held: Array | None


class _Group(NamedTuple):
    """Some satellites at those steps, as `add_satellites` takes them."""

    path_km: Vector3
    shell: Array
    state: Array
    is_present: Array
    drawn: Array | float


def levels_through_time_db(view: View, orbits: Orbits, index: Array | int) -> Array:
    """`NO_LEVEL_DB` where no satellite transmits. `index` is the scenario's, in a sweep."""
    return aggregate_level_db(view, power_through_time(view, orbits, index)[0])


def power_through_time(
    view: View, orbits: Orbits, index: Array | int, axes: Vector3 | None = None
) -> tuple[Array, Service | None]:
    """`PowerSum.power` and `service` at each step. `axes` give a moving boresight at each."""
    relative = view.relative()

    def after(knot: _Knot, own_axes: Vector3 | None) -> tuple[Array, Service | None]:
        seen = relative if own_axes is None else relative._replace(axis=own_axes)

        def add(power_sum: PowerSum, group: _Group) -> PowerSum:
            return add_satellites(seen, power_sum, *group[:4], drawn=group.drawn)

        found = _fold_after(relative, knot, add, empty_sum(relative, (knot.steps,)))
        return found.power(), found.service(view.constellation)

    return _by_knot(relative, orbits, index, after, axes)


def picked_through_time(view: View, orbits: Orbits, index: Array | int) -> Picked:
    """The one satellite that the station tracks at each step."""

    def add(best: Picked, group: _Group) -> Picked:
        return best.with_satellites(view, group.path_km, group.is_present, group.drawn)

    def after(knot: _Knot, _: None) -> Picked:
        return _fold_after(view, knot, add, Picked.none(view, (knot.steps,)))

    return _by_knot(view, orbits, index, after, None)


def _by_knot(
    view: View, orbits: Orbits, index: Array | int, after: Callable[[_Knot, Any], Tree], rows: Any
) -> Tree:
    """`after(knot, rows)` for every knot, joined along the steps. `rows` run along them too."""
    rules, a_knot, steps = view.constellation, orbits.steps_a_knot(), orbits.steps()
    knots = math.ceil(steps / a_knot)
    most = min(_STEPS_PER_CHUNK // a_knot, _MOST_CUBICS_PER_CHUNK // rules.satellite_count())
    rounds = math.ceil(knots / max(most, 1))
    key, held = jax.random.fold_in(jax.random.key(orbits.seed), index), None
    all_knots = jnp.arange(rounds * math.ceil(knots / rounds), dtype=jnp.int32).reshape(rounds, -1)
    if rules.picks_by_priority() and rules.selection == LONGEST_HOLD:
        fixed = jax.lax.stop_gradient(view)
        held = held_satellites(fixed, functools.partial(_paths_km, fixed), knots)

    def of_knot(row: tuple[Array, Any]) -> Tree:
        knot, own = row
        own_held = None if held is None else jnp.asarray(held)[jnp.minimum(knot, knots - 1)]
        return after(_Knot(knot, a_knot, jax.random.fold_in(key, knot), own_held), own)

    def by_knot(values: Array) -> Array:
        padded = jnp.pad(values, (0, all_knots.size * a_knot - steps), "edge")
        return padded.reshape(*all_knots.shape, a_knot)

    of_many = jax.checkpoint(jax.vmap(of_knot), prevent_cse=False)
    found = jax.lax.map(of_many, (all_knots, jax.tree.map(by_knot, rows)))
    return jax.tree.map(lambda values: values.ravel()[:steps], found)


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


def _fold_after(view: View, knot: _Knot, add: Callable[[Tree, _Group], Tree], start: Tree) -> Tree:
    """`add` for every group of satellites that can rise above the horizon."""
    constellation, cubics_km, (_, steps, key, held) = (
        view.constellation,
        _paths_km(view, knot.number),
        knot,
    )
    dtype, count = cubics_km.dtype, constellation.satellite_count()
    heights_km = [view.ground.up.dot(Vector3(*term)) for term in cubics_km]
    hull_km = [sum(map(operator.mul, weights, heights_km)) for weights in _TO_HULL]
    near_so_far = jnp.cumsum(jnp.stack(hull_km).max(axis=0) > 0, dtype=jnp.int32)
    states, _ = pick(constellation.state_chances(), jax.random.uniform(key, (count,), jnp.float32))
    fractions = jnp.asarray(np.arange(steps) / steps, dtype)

    def add_group(so_far: Tree, group: Array) -> Tree:
        ranks = _GROUP * group + jnp.arange(1, _GROUP + 1, dtype=jnp.int32)
        found = jnp.searchsorted(near_so_far, ranks, method="scan_unrolled")
        members = jnp.minimum(found, count - 1)
        members_km = cubics_km[:, :, members, None]
        path_km = Vector3(*(polynomial(members_km[:, axis], fractions) for axis in range(3)))
        shell, is_present = constellation.shell_of(members), ranks <= near_so_far[-1]
        drawn = 0.0 if held is None else hold_ranks(held, members, steps)
        if constellation.selection == "random":
            drawn = hashed_uniforms(jax.random.key_data(key)[0], members)[:, None]
        columns = (shell[:, None], states[members, None], is_present[:, None])
        return add(so_far, _Group(path_km, *columns, drawn))

    groups = (near_so_far[-1] + _GROUP - 1) // _GROUP
    return fold_to(add_group, start, groups, most=math.ceil(count / _GROUP))
