"""A link's own results. `scenario` is a `LinkDegradation` that is no list."""

import functools
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array

from jaxint.models.link_degradation.criteria import present_losses
from jaxint.models.link_degradation.curve import Degradation, Tracked
from jaxint.models.sky.torus import REPLICATES
from jaxint.models.sky.tracking import unserved_percent
from jaxint.models.sky.weighted import half_interval


def single_figures(scenario: Any, curve: Degradation | Tracked) -> dict[str, Array]:
    service, (typical, elevation_deg, _) = scenario.service(curve), scenario.typical(curve)
    found = present_losses(service)
    before, added = found.rain_only_percent[0], found.added_percent[0]
    fades_db = typical.rain.fade_db(jnp.array([1, 0.1], before.dtype))
    unserved = (
        {"no_satellite_percent": unserved_percent(curve.served)}
        if isinstance(curve, Tracked)
        else {}
    )
    return unserved | {
        "elevation_deg": elevation_deg,
        "clear_sky_cn_db": typical.cn_db,
        "clear_sky_margin_db": scenario.service(typical).outage_db - typical.floor_db(),
        "rain_fade_1_percent_db": fades_db[0],
        "rain_fade_0_1_percent_db": fades_db[1],
        "rain_only_unavailability_percent": before,
        "unavailability_percent": before + added,
        "added_unavailability_percent": added,
        "throughput_loss_percent": service.throughput_loss_percent(found),
    }


def curve_figures(scenario: Any, curve: Degradation | Tracked, levels_db: Array) -> dict[str, Any]:
    rain_only_percent = curve.rain_only_percent(levels_db)
    figures: dict[str, Any] = {"rain_only_exceedance_percent": rain_only_percent}
    if not (systems := scenario.all_constellations()):
        return figures
    figures |= {"satellites": sum(system.satellite_count() for system in systems.values())}
    if scenario.method == "orbits":
        figures |= {
            "step_s": scenario.orbits.used_step_s(),
            "duration_s": scenario.orbits.duration_s,
        }
    else:
        figures |= {"samples": scenario.long_run.used_samples()}
    if isinstance(curve, Tracked) or scenario.method == "orbits":
        spreads = jnp.array([-1, 1], levels_db.dtype)
        losses, (low, high) = jax.lax.map(
            functools.partial(_of_bound, scenario, curve, levels_db), spreads
        )
        error = (losses[1] - losses[0]) / 2
    else:
        of_replicate = functools.partial(_of_replicate, scenario, curve, levels_db)
        found = jax.lax.map(of_replicate, jnp.arange(REPLICATES)).T / REPLICATES
        half, percent = half_interval(found), rain_only_percent + found[1:].sum(axis=-1)
        error, low, high = half[0], percent - half[1:], percent + half[1:]
    return figures | {
        "throughput_loss_error_percent": error,
        "confidence_low_percent": jnp.clip(low, rain_only_percent, 100),
        "confidence_high_percent": jnp.minimum(high, 100),
    }


def _of_bound(scenario: Any, curve: Any, levels_db: Array, spread: Array) -> tuple[Array, Array]:
    """The throughput lost, and the time above each level."""
    service = scenario.service(scenario.bound_of(curve, spread) or curve)
    lost_percent = service.throughput_loss_percent(present_losses(service))
    return lost_percent, service.curve.exceedance(levels_db)


def _of_replicate(scenario: Any, curve: Degradation, levels_db: Array, index: Array) -> Array:
    """The throughput lost, then the time added above each level."""
    service = scenario.service(curve._replace(interference=curve.interference.replicate(index)))
    levels_db = jnp.append(service.outage_db, levels_db)
    found = service.losses(jnp.zeros_like(curve.cn_db), levels_db, jnp.zeros_like(levels_db))
    return jnp.append(service.throughput_loss_percent(found), found.added_percent[1:])
