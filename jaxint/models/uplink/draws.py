"""Monte Carlo in the manner of ITU-R S.2029: draw a site, a class and a pointing error."""

from collections.abc import Sequence
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from jaxint.models.uplink.network import Network
from jaxint.models.uplink.paths import Population, stage_of
from jaxint.models.uplink.terminals import Emitter, Family
from jaxint.numerics.decibels import sum_db
from jaxint.numerics.elementary import safe_sqrt
from jaxint.numerics.vectors import Vector3, angle_between_deg
from jaxint.radio.geometry import Ground, east_of


class Draws(NamedTuple):
    """`error` is in standard deviations, across and along the elevation; see `Samples.weight`."""

    point: Array
    terminal_class: Array
    error: Array
    weight: Array


def draw(population: Population, count: int, key: Array) -> Draws:
    chances = (population.mix * population.share).ravel()
    choice_key, error_key = jax.random.split(key)
    # Made in float32 at either precision, so that both see the same draws.
    uniform = jax.random.uniform(choice_key, (count,), jnp.float32).astype(chances.dtype)
    error = jax.random.normal(error_key, (2, count), jnp.float32).astype(chances.dtype)
    cumulative = jnp.cumsum(jax.lax.stop_gradient(chances))
    chosen = jnp.searchsorted(cumulative, cumulative[-1] * (1 - uniform))
    terminal_class, point = jnp.divmod(chosen, len(population.share))
    log_chance = jnp.log(jnp.maximum(chances[chosen], 1e-30))
    return Draws(point, terminal_class, error, 1 + (log_chance - jax.lax.stop_gradient(log_chance)))


def turned_boresight(ground: Ground, target_km: Vector3, error_deg: Array) -> Vector3:
    """The direction to a target, turned by an error across and along the elevation."""
    aim = target_km.minus(ground.position_km).unit()
    # The trace of east settles which way is across when the target is overhead.
    across = aim.cross(ground.up).plus(east_of(aim).times(jnp.asarray(1e-6))).unit()
    across_rad, along_rad = jnp.radians(error_deg)
    turn = safe_sqrt(across_rad**2 + along_rad**2)
    sideways = across.times(across_rad).plus(across.cross(aim).times(along_rad))
    return aim.times(jnp.cos(turn)).plus(sideways.times(jnp.sinc(turn / jnp.pi)))


def received_dbw_hz(
    network: Network, families: Sequence[Family], ground: Ground, draws: Draws
) -> Array:
    """For each draw from `ground`, the e.i.r.p. density that would match it from the beam centre.

    Of the back-offs, only the class's is included.
    """
    paths = stage_of(network).paths_from(ground)
    sigmas_deg = jnp.stack([terminal.pointing_sigma_deg for terminal in network.terminals])
    error_deg = draws.error * sigmas_deg[draws.terminal_class]
    boresight = turned_boresight(ground, network.satellite.position_km(), error_deg)
    angle_deg = angle_between_deg(boresight, network.victim.position_km().minus(ground.position_km))

    def of_class(emitter: Emitter, index: Array) -> Array:
        gain_db = paths.uplink_db + emitter.pattern.gain_dbi(angle_deg)
        if paths.downlink_db is not None:
            gain_db = sum_db(gain_db, paths.downlink_db + emitter.peak_dbi())
        return jnp.where(draws.terminal_class == index, emitter.feed_dbw_hz() + gain_db, 0)

    by_class = [
        jax.vmap(of_class)(emitters, jnp.asarray(classes)) for classes, emitters in families
    ]
    return jnp.concatenate(by_class).sum(axis=0)
