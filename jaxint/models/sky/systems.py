"""The long-run curve of one or several independent systems, and its gradient.

As a station or an orbit turns, satellites sweep through every beam and edge, so the slope of a
sample is a small sum of large terms. The slopes in those keys are central differences instead,
between curves from the same random numbers.
"""

import functools
from collections.abc import Callable
from typing import Any, TypeAlias

import jax
import jax.numpy as jnp
from jax import Array

from jaxint.models.sky.long_run import LongRun, long_run_levels
from jaxint.models.sky.rules import BY_S1503, counted_by_s1503, silences_satellites
from jaxint.models.sky.sums import sum_of
from jaxint.models.sky.view import View
from jaxint.models.sky.weighted import Histogram, difference_of, histogram_of
from jaxint.numerics.derivatives import (
    instantiate_zeros,
    is_moving,
    symbolic_zeros_like,
    value_and_jvp,
)
from jaxint.parameters.rebuilding import with_fields
from jaxint.radio.orbits.constellation import Constellation

ViewsOf: TypeAlias = Callable[[Any], list[View]]

# The keys whose slopes are differences. Half a step is the first number plus the second times the
# key's value.
_STEPS = {
    "lat_deg": (0.7, 0.0),
    "inclination_deg": (0.7, 0.0),
    "elevation_deg": (0.7, 0.0),
    "azimuth_deg": (1.5, 0.0),
    "gso_longitude_deg": (1.5, 0.0),
    "altitude_km": (0.0, 0.04),
    "exclusion_angle_deg": (0.01, 0.06),
}
# Steps shrink as the boresight comes within this of a shell's highest latitude.
_NEAR_TOP_DEG, _LEAST_STEP_SHARE = 2.0, 0.005


def systems_of(scenario: Any) -> dict[str, Constellation]:
    """A scenario's `constellation` and `constellations`, by their keys."""
    first, further = scenario.constellation, getattr(scenario, "constellations", ())
    systems = {} if first is None else {"constellation": first}
    return systems | {f"constellations.{at}": rules for at, rules in enumerate(further)}


def when_counted_by_s1503(scenario: Any) -> dict[str, Any]:
    """A concrete scenario's `alternatives`."""
    if not any(map(silences_satellites, systems_of(scenario).values())):
        return {}
    counted = {"constellation": scenario.constellation and counted_by_s1503(scenario.constellation)}
    if further := getattr(scenario, "constellations", ()):
        counted["constellations"] = tuple(map(counted_by_s1503, further))
    return {BY_S1503: with_fields(scenario, **counted)}


def long_run_histogram(
    views_of: ViewsOf, keys: Any, sampling: LongRun, index: Array | int
) -> Histogram:
    """Of the summed power in `views_of(keys)`. `keys` holds the receiver and the constellations."""
    return _histogram(views_of, (keys, sampling, index))


def _sampled(views_of: ViewsOf, given: tuple[Any, LongRun, Array]) -> Histogram:
    keys, sampling, index = given
    views = views_of(keys)
    parts = [
        histogram_of(long_run_levels(view, sampling, index * len(views) + at))
        for at, view in enumerate(views)
    ]
    return functools.reduce(sum_of, parts)


_histogram = jax.custom_jvp(_sampled, nondiff_argnums=(0,))


def _histogram_jvp(
    views_of: ViewsOf, primals: tuple[Any], tangents: tuple[Any]
) -> tuple[Histogram, Histogram]:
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
    curve, slope = value_and_jvp(functools.partial(_sampled, views_of), primals[0], others)
    changes = (slope.shares, slope.rises_db, slope.top.level_db)
    if turning:

        def moved(shifts: Array) -> Histogram:
            shifted = {at: leaves[at] + shift for at, shift in zip(turning, shifts, strict=True)}
            given = jax.tree.unflatten(structure, [shifted.get(*x) for x in enumerate(leaves)])
            return _sampled(views_of, given)

        def slopes(shifts: Array) -> tuple[Array, ...]:
            both = jax.lax.map(moved, jnp.stack([shifts, -shifts]))
            after, before = (jax.tree.map(lambda x, at=at: x[at], both) for at in (0, 1))
            return tuple(x / (2 * shifts.max()) for x in difference_of(curve, after, before))

        share = _step_share(views_of(primals[0][0]))
        steps = [_half_step(names[at], leaves[at], share) for at in turning]
        by_key = jax.lax.map(slopes, jnp.diag(jnp.stack(steps)))
        along = jnp.stack([*turning.values()])
        changes = tuple(
            change + jnp.dot(along, rows, precision="highest")
            for change, rows in zip(changes, jax.lax.stop_gradient(by_key), strict=True)
        )
    zeros = symbolic_zeros_like(curve)
    top = zeros.top._replace(level_db=changes[2])
    return curve, zeros._replace(shares=changes[0], rises_db=changes[1], top=top)


_histogram.defjvp(_histogram_jvp, symbolic_zeros=True)


def _half_step(name: str, value: Array, share: Array) -> Array:
    fixed, relative = _STEPS[name]
    # The zone's width does not move the boresight.
    return (fixed + relative * value) * (1 if name == "exclusion_angle_deg" else share)


def _step_share(views: list[View]) -> Array:
    gaps_deg = [
        jnp.abs(jnp.abs(view.latitude_met_deg(view.axis, shell)) - shell.highest_latitude_deg())
        for view in views
        for shell in view.constellation.all_shells().values()
    ]
    return jnp.clip(jnp.stack(gaps_deg).min() / _NEAR_TOP_DEG, _LEAST_STEP_SHARE, 1)
