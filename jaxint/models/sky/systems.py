"""Several independent systems: their keys, their checks, and their curve at a fixed dish."""

import functools
from collections.abc import Callable, Iterator
from typing import Any, TypeAlias

import jax.numpy as jnp
from jax import Array

from jaxint.models.sky.differences import differenced
from jaxint.models.sky.long_run import LongRun, long_run_faults, long_run_levels, long_run_warnings
from jaxint.models.sky.rules import BY_S1503, counted_by_s1503, silences_satellites
from jaxint.models.sky.sums import sum_of
from jaxint.models.sky.view import View
from jaxint.models.sky.weighted import Histogram, histogram_of
from jaxint.parameters.errors import Fault
from jaxint.parameters.rebuilding import with_fields
from jaxint.radio.orbits.constellation import Constellation

ViewsOf: TypeAlias = Callable[[Any], list[View]]

# Steps shrink as the boresight comes within this of a shell's highest latitude.
_NEAR_TOP_DEG, _LEAST_STEP_SHARE = 2.0, 0.005


def systems_of(scenario: Any) -> dict[str, Constellation]:
    """A scenario's `constellation` and `constellations`, by their keys."""
    first, further = scenario.constellation, getattr(scenario, "constellations", ())
    systems = {} if first is None else {"constellation": first}
    return systems | {f"constellations.{at}": rules for at, rules in enumerate(further)}


def moving_systems(scenario: Any) -> dict[str, Constellation]:
    """`systems_of`, and any `wanted`."""
    wanted = getattr(scenario, "wanted", None)
    return systems_of(scenario) | ({} if wanted is None else {"wanted": wanted.as_constellation()})


def system_faults(scenario: Any, is_transmitting: bool = True) -> Iterator[Fault]:
    """The keys that its constellations must have, and those that they may not."""
    is_tracking = getattr(scenario, "wanted", None) is not None
    for key, rules in systems_of(scenario).items():
        if is_transmitting:
            yield from (fault.under(key) for fault in rules.power_faults())
        if rules.avoidance_angle_deg is not None and not is_tracking:
            cause = "it needs [wanted]. For the geostationary arc, give exclusion_angle_deg."
            yield Fault(f"{key}.avoidance_angle_deg", cause)
        if is_tracking and rules.follows_s1503():
            cause = "filings and the counting of S.1503 are for geostationary links, not [wanted]."
            yield Fault(key, cause)


def method_faults(scenario: Any) -> Iterator[Fault]:
    """Why its `method`, "orbits" or "long-run", cannot serve its systems."""
    for key, rules in moving_systems(scenario).items():
        is_stepped = scenario.method == "orbits"
        yield from (scenario.orbits.faults_with if is_stepped else long_run_faults)(rules, key)


def independence_warnings(scenario: Any) -> Iterator[Fault]:
    """Where a concrete scenario's systems do not pass through all their states, each on its own."""
    systems = moving_systems(scenario)
    for key, rules in systems.items():
        yield from long_run_warnings(rules, key)
    wanted = [*systems.pop("wanted").all_shells().values()] if "wanted" in systems else []
    for key, rules in systems.items():
        for place, shell in rules.all_shells().items():
            if any(shell.moves_with(other) for other in wanted):
                cause = (
                    "a wanted shell has the same altitude and inclination, so the two move "
                    'together, but "long-run" takes them as independent. Check with "orbits".'
                )
                yield Fault("altitude_km", cause).under(place).under(key)


def selection_warnings(scenario: Any) -> Iterator[Fault]:
    for key, rules in systems_of(scenario).items():
        if rules.selection != "strongest" and rules.most_transmitting is None:
            cause = (
                "it picks nothing without most_transmitting: every satellite that may, transmits."
            )
            yield Fault(f"{key}.selection", cause)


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
    functions = (functools.partial(function, views_of) for function in (_sampled, _step_share))
    return differenced(*functions, (keys, sampling, index))


def _sampled(views_of: ViewsOf, given: tuple[Any, LongRun, Array]) -> Histogram:
    keys, sampling, index = given
    views = [view._replace(is_split=jnp.ones_like(view.budget_db)) for view in views_of(keys)]
    parts = [
        histogram_of(long_run_levels(view, sampling, index * len(views) + at))
        for at, view in enumerate(views)
    ]
    return functools.reduce(sum_of, parts)


def _step_share(views_of: ViewsOf, given: tuple[Any, LongRun, Array]) -> Array:
    views = views_of(given[0])
    gaps_deg = [
        jnp.abs(jnp.abs(view.latitude_met_deg(view.axis, shell)) - shell.highest_latitude_deg())
        for view in views
        for shell in view.constellation.all_shells().values()
    ]
    return jnp.clip(jnp.stack(gaps_deg).min() / _NEAR_TOP_DEG, _LEAST_STEP_SHARE, 1)
