"""The gradient of sampled curves in the keys of their geometry.

As a station or an orbit turns, satellites sweep through every beam and edge, so the slope of a
sample is a small sum of large terms. The slopes in those keys are central differences instead,
between curves from the same random numbers.
"""

import functools
import operator
from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxint.models.sky.weighted import Histogram, difference_of
from jaxint.numerics.derivatives import (
    instantiate_zeros,
    is_moving,
    symbolic_zeros_like,
    value_and_jvp,
)

# The keys whose slopes are differences. Half a step is the first number plus the second times the
# key's value.
_STEPS = {
    "lat_deg": (0.7, 0.0),
    "inclination_deg": (0.7, 0.0),
    "elevation_deg": (0.7, 0.0),
    "azimuth_deg": (1.5, 0.0),
    "gso_longitude_deg": (1.5, 0.0),
    "least_elevation_deg": (0.7, 0.0),
    "altitude_km": (0.0, 0.04),
    "exclusion_angle_deg": (0.01, 0.06),
    "avoidance_angle_deg": (0.01, 0.06),
}
# These do not move the boresight over a shell, so their steps never shrink.
_RULES = ("least_elevation_deg", "exclusion_angle_deg", "avoidance_angle_deg")


@functools.partial(jax.custom_jvp, nondiff_argnums=(0, 1))
def differenced(
    function: Callable[[Any], Any], step_share: Callable[[Any], Array] | None, given: Any
) -> Any:
    """`function(given)`: a tree of histograms and arrays, from a tree of records.

    A histogram may have a leading axis. `step_share(given)` shrinks the steps.
    """
    return function(given)


def _differenced_jvp(
    function: Callable[[Any], Any],
    step_share: Callable[[Any], Array] | None,
    primals: tuple[Any],
    tangents: tuple[Any],
) -> tuple[Any, Any]:
    paths_and_leaves, structure = jax.tree.flatten_with_path(primals[0])
    names = [getattr(path[-1], "name", "") for path, _ in paths_and_leaves]
    leaves, dots = jax.tree.leaves(primals[0]), jax.tree.leaves(tangents[0])
    if "lon_deg" in names and is_moving(eastward := dots[own := names.index("lon_deg")]):
        # In the long run, only the longitude from the wanted satellite matters.
        dots[own] = symbolic_zeros_like(leaves[own])
        if "gso_longitude_deg" in names:
            at = names.index("gso_longitude_deg")
            dots[at] = instantiate_zeros(dots[at]) - eastward
    turning = {at: dots[at] for at, name in enumerate(names) if name in _STEPS}
    turning = {at: dot for at, dot in turning.items() if is_moving(dot)}
    others = [symbolic_zeros_like(leaves[at]) if at in turning else x for at, x in enumerate(dots)]
    found, pathwise = value_and_jvp(function, primals[0], others)
    changes = _map(_moving_parts, pathwise)
    if turning:

        def moved(shifts: Array) -> Any:
            shifted = {at: leaves[at] + shift for at, shift in zip(turning, shifts, strict=True)}
            given = [shifted.get(*pair) for pair in enumerate(leaves)]
            return function(jax.tree.unflatten(structure, given))

        def slopes(shifts: Array) -> Any:
            both = jax.lax.map(moved, jnp.stack([shifts, -shifts]))
            after, before = (jax.tree.map(operator.itemgetter(at), both) for at in (0, 1))
            differences = _map(_difference, found, after, before)
            return jax.tree.map(lambda x: x / (2 * shifts.max()), differences)

        share = 1.0 if step_share is None else step_share(primals[0])
        steps = [_half_step(names[at], leaves[at], share) for at in turning]
        by_key = jax.lax.stop_gradient(jax.lax.map(slopes, jnp.diag(jnp.stack(steps))))
        along = functools.partial(jnp.tensordot, jnp.stack([*turning.values()]), axes=1)
        changes = jax.tree.map(lambda x, y: x + along(y, precision="highest"), changes, by_key)
    return found, _map(_as_tangent, found, changes)


differenced.defjvp(_differenced_jvp, symbolic_zeros=True)


def _half_step(name: str, value: Array, share: Array | float) -> Array:
    fixed, relative = _STEPS[name]
    return (fixed + relative * value) * (1 if name in _RULES else share)


def _map(function: Callable[..., Any], tree: Any, *others: Any) -> Any:
    return jax.tree.map(function, tree, *others, is_leaf=lambda node: isinstance(node, Histogram))


def _moving_parts(part: Any) -> Any:
    return (part.shares, part.rises_db, part.top.level_db) if isinstance(part, Histogram) else part


def _difference(part: Any, after: Any, before: Any) -> Any:
    if not isinstance(part, Histogram):
        return after - before
    return (jax.vmap(difference_of) if np.ndim(part.origin_db) else difference_of)(
        part, after, before
    )


def _as_tangent(part: Any, change: Any) -> Any:
    if not isinstance(part, Histogram):
        return change
    zeros, (shares, rises_db, top_db) = symbolic_zeros_like(part), change
    return zeros._replace(shares=shares, rises_db=rises_db, top=zeros.top._replace(level_db=top_db))
