"""Monte Carlo in the manner of ITU-R S.2029: draw a place, a class and a pointing error."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array
from jax.scipy.special import erfinv

from jaxint.models.terminal_network.network import Network
from jaxint.models.terminal_network.paths import Population, Stage, population_of, stage_of
from jaxint.models.terminal_network.terminals import Emitter, Family, families_of
from jaxint.numerics.decibels import sum_db
from jaxint.numerics.elementary import gradient_only, safe_sqrt
from jaxint.numerics.indexing import take_rows
from jaxint.numerics.uniforms import pick
from jaxint.numerics.vectors import Vector3, angle_between_deg
from jaxint.radio.geometry import GSO_RADIUS_KM, Ground, ground_at

DIMENSIONS = 6
# Below this, the gradient of an error's density is the noisier of the two estimates.
_LEAST_HELD_SIGMA_DEG = 0.03


class Draws(NamedTuple):
    """`backoff_db` adds up every kind. For `weight`, see `Samples`.

    The boresight's axes point at the terminal's own satellite, from there toward the victim, and
    across.
    """

    ground: Ground
    terminal_class: Array
    boresight: Vector3
    backoff_db: Array
    weight: Array


def draw(network: Network, uniforms: Array, *, holds_victim: bool = False) -> Draws:
    """From `DIMENSIONS` rows of uniform numbers. The first two decide most.

    `holds_victim` changes no value, only how gradients are estimated: see `_held_errors`.
    """
    population = population_of(network)
    if network.beams:
        return draw_among(network, population.share, uniforms, holds_victim=holds_victim)[0]
    first, second, _, _, _, third = uniforms.astype(population.share.dtype)
    places = _draw_places(network, first, second, third)
    return _draws_at(network, population, places, uniforms, holds_victim)


def draw_among(
    network: Network, shares: Array, uniforms: Array, *, holds_victim: bool = False
) -> tuple[Draws, Array]:
    """As `draw`, from the points of the population in relative `shares`; and each one's point."""
    population = population_of(network)
    point, _ = pick(shares, uniforms[0].astype(shares.dtype))
    ground = jax.tree.map(lambda axis: axis[point], population.ground())
    places = (ground, point, _log(shares)[point] - _log(shares.sum()))
    return _draws_at(network, population, places, uniforms, holds_victim), point


def _draws_at(
    network: Network,
    population: Population,
    places: tuple[Ground, Array, Array],
    uniforms: Array,
    holds_victim: bool,
) -> Draws:
    (ground, point, log_chance), dtype = places, population.share.dtype
    errors = (2**0.5 * erfinv(2 * uniforms[3:5] - 1)).astype(dtype)
    for_class = uniforms[2].astype(dtype)
    terminal_class, class_chance = _draw_classes(population, point, for_class)
    log_chance += _log(class_chance)
    sigma_deg, class_backoff_db = take_rows(
        jnp.array(
            [[terminal.pointing_sigma_deg, terminal.backoff_db] for terminal in network.terminals]
        ),
        terminal_class,
    ).T
    errors_deg = errors * sigma_deg
    if holds_victim:
        errors_deg, log_density = _held_errors(network, ground, terminal_class, errors, sigma_deg)
        log_chance += log_density
    return Draws(
        ground,
        terminal_class.astype(dtype),
        _turned(*jnp.radians(errors_deg)),
        network.backoff_db + class_backoff_db + population.backoff_db[point],
        1 + gradient_only(log_chance),
    )


def _held_errors(
    network: Network, ground: Ground, terminal_class: Array, errors: Array, sigma_deg: Array
) -> tuple[Array, Array]:
    """The errors in degrees, moving so that the victim keeps its place among the dish's lobes.

    Also the log of their density, which then carries the gradient. Were the errors fixed instead,
    the few draws that cross a null would swamp the gradient of a ratio of two gains.
    """
    fixed = jax.lax.stop_gradient
    diameters_m = [terminal.antenna.diameter_m for terminal in network.terminals]
    sizes = jnp.stack(
        [1.0 if size_m is None else size_m * network.frequency_ghz for size_m in diameters_m]
    )
    lobe_width = take_rows(fixed(sizes) / sizes, terminal_class)
    separation_deg = stage_of(network).separation_deg(ground)
    victim_deg = jnp.stack([separation_deg, jnp.zeros_like(separation_deg)])
    plain_deg, is_held = errors * sigma_deg, sigma_deg >= _LEAST_HELD_SIGMA_DEG
    held_deg = victim_deg + fixed(plain_deg - victim_deg) * lobe_width
    per_sigma = 1 / jnp.where(is_held, sigma_deg, 1)
    log_density = 2 * jnp.log(lobe_width * per_sigma) - jnp.sum((held_deg * per_sigma) ** 2, 0) / 2
    moving_deg = gradient_only(jnp.where(is_held, held_deg, plain_deg))
    return fixed(plain_deg) + moving_deg, jnp.where(is_held, log_density, 0)


def _log(chance: Array) -> Array:
    return jnp.log(jnp.maximum(chance, 1e-30))


def _draw_places(network: Network, first: Array, *others: Array) -> tuple[Ground, Array, Array]:
    """Also a point of the population that stands for each, and the log of its chance."""
    shares = jnp.stack([region.share for region in network.regions])
    chosen, first = pick(shares, first)
    by_region, start = [], 0
    for region in network.regions:
        places, point = region.draw(first, *others)
        by_region.append((places, start + point))
        start += region.point_count()
    places, point = jax.tree.map(lambda *cases: jax.lax.select_n(chosen, *cases), *by_region)
    log_chance = _log(places.weight) + take_rows(_log(shares / shares.sum()), chosen)
    return ground_at(places.lat_deg, places.lon_deg, places.height_m), point, log_chance


def _draw_classes(population: Population, point: Array, uniform: Array) -> tuple[Array, Array]:
    mix = population.mix if population.mix.shape[1] == 1 else population.mix[:, point]
    ends = jnp.cumsum(jax.lax.stop_gradient(mix), axis=0)
    chosen = jnp.sum(ends[:-1] < uniform * ends[-1], axis=0, dtype=jnp.int32)
    return chosen, jnp.where(jnp.arange(len(mix))[:, None] == chosen, mix, 0).sum(axis=0)


def _turned(toward_rad: Array, across_rad: Array) -> Vector3:
    turn = safe_sqrt(toward_rad**2 + across_rad**2)
    shortening = jnp.sinc(turn / jnp.pi)
    return Vector3(jnp.cos(turn), toward_rad * shortening, across_rad * shortening)


class Links(NamedTuple):
    """All that a draw's level depends on, besides the draw."""

    stage: Stage
    families: list[Family]

    def received_dbw_hz(self, ground: Ground, draws: Draws, *, turns_downlink: bool) -> Array:
        """For draws sent from `ground`, the e.i.r.p. density that matches from the beam centre.

        No back-off is taken. `turns_downlink` lets pointing error lower the downlink term.
        """
        paths = self.stage.paths_from(ground)
        to_own_km, to_victim_km = (
            satellite_km.minus(ground.position_km)
            for satellite_km in (self.stage.own_km, self.stage.victim_beam.satellite_km)
        )
        ahead, aside = to_own_km.dot(to_victim_km), to_own_km.cross(to_victim_km).length()
        zeros, scale = jnp.zeros_like(ahead), GSO_RADIUS_KM**-2
        to_victim = Vector3(ahead * scale, aside * scale, zeros)
        gain_db = paths.uplink_db + self._eirp_dbw_hz(
            draws, angle_between_deg(draws.boresight, to_victim)
        )
        if paths.downlink_db is None:
            return gain_db
        error_deg = angle_between_deg(draws.boresight, Vector3(zeros + 1, zeros, zeros))
        toward_own_dbw_hz = self._eirp_dbw_hz(draws, error_deg if turns_downlink else zeros)
        return sum_db(gain_db, paths.downlink_db + toward_own_dbw_hz)

    def _eirp_dbw_hz(self, draws: Draws, angle_deg: Array) -> Array:
        total = jnp.zeros_like(angle_deg)
        for classes, emitters in self.families:
            is_of_class = draws.terminal_class == classes[:, None]
            in_family = _eirp_in_family_dbw_hz(emitters, is_of_class, angle_deg)
            total = jnp.where(is_of_class.any(axis=0), in_family, total)
        return total


def links_of(network: Network) -> Links:
    return Links(stage_of(network), families_of(network.terminals, network.frequency_ghz))


def _eirp_in_family_dbw_hz(emitters: Emitter, is_of_class: Array, angle_deg: Array) -> Array:
    def of_own_class(by_class: Array) -> Array:
        chosen = by_class[0]
        for row in range(1, len(by_class)):
            chosen = jnp.where(is_of_class[row], by_class[row], chosen)
        return chosen

    feed_dbw_hz = of_own_class(emitters.eirp_dbw_hz - jax.vmap(Emitter.peak_dbi)(emitters))
    # A pattern of plain numbers broadcasts, so each draw needs one gain, not one for each class.
    if all(leaf.ndim == 1 for leaf in jax.tree.leaves(emitters.pattern)):
        return feed_dbw_hz + jax.tree.map(of_own_class, emitters.pattern).gain_dbi(angle_deg)
    gains_dbi = jax.vmap(lambda pattern: pattern.gain_dbi(angle_deg))(emitters.pattern)
    return feed_dbw_hz + of_own_class(gains_dbi)
