"""Who transmits from where, and what the way to the victim does to the signal."""

from collections.abc import Iterator
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxint.models.terminal_network.network import Network
from jaxint.models.terminal_network.spot_beams import beam_numbers, transmitter_counts
from jaxint.numerics.decibels import to_db
from jaxint.numerics.vectors import Vector3, angle_between_deg
from jaxint.parameters.records import Scalar
from jaxint.radio.beams import Beam
from jaxint.radio.geometry import Ground, ground_at
from jaxint.radio.regions import Points, SiteList

# Leaves nothing of an uplink beside the downlink term.
_HIDDEN_DB = 100.0


class Population(NamedTuple):
    """The points of all regions, end to end.

    The part of all transmissions that class c sends from point p is `share[p] * mix[c, p]`. Where
    no region has its own mix, `mix` has one column. `backoff_db` adds up the beam's, the region's
    and the site's. `time_share` is the chance that a transmitter of the point's `beam` is on there.
    """

    points: Points
    share: Array
    mix: Array
    backoff_db: Array
    beam: Array
    time_share: Array

    def ground(self) -> Ground:
        return ground_at(self.points.lat_deg, self.points.lon_deg, self.points.height_m)


class Paths(NamedTuple):
    """Gains are relative to the way into the victim from its beam centre.

    `downlink_db` is the way through the network's own satellite, where that is modelled.
    """

    uplink_db: Array
    separation_deg: Array
    downlink_db: Array | None

    def lowered_by(self, backoff_db: Array) -> "Paths":
        downlink_db = None if self.downlink_db is None else self.downlink_db - backoff_db
        return Paths(self.uplink_db - backoff_db, self.separation_deg, downlink_db)


def site_backoffs_db(network: Network) -> Iterator[Array]:
    """For each region, the part of `sites.backoff_db` that is its own; zeros for a surface."""
    start = 0
    for region in network.regions:
        if isinstance(region, SiteList):
            yield jnp.asarray(network.sites.backoff_db)[start : start + region.point_count()]
            start += region.point_count()
        else:
            yield jnp.zeros(region.point_count(), jnp.result_type(network.backoff_db))


def population_of(network: Network) -> Population:
    class_shares = jnp.stack([terminal.share for terminal in network.terminals])
    total_share = sum(region.share for region in network.regions)
    parts, mixes = [], []
    for region, site_backoff_db in zip(network.regions, site_backoffs_db(network), strict=True):
        points, count = region.weighted_points(), region.point_count()
        share = points.weight * (region.share / total_share / points.weight.sum())
        beam = beam_numbers(network.beams, region, points)
        parts.append((points, share, region.backoff_db + site_backoff_db, beam))
        mix = class_shares if region.class_shares is None else jnp.asarray(region.class_shares)
        # A site that never transmits may have no class.
        total = mix.sum(axis=-1, keepdims=True)
        mix = mix / jnp.where(total > 0, total, 1)
        mixes.append(jnp.broadcast_to(mix, (count, len(class_shares))).T)
    points, share, backoff_db, beam = jax.tree.map(lambda *arrays: jnp.concatenate(arrays), *parts)
    mix = jnp.concatenate(mixes, axis=1)
    if all(region.class_shares is None for region in network.regions):
        mix = (class_shares / class_shares.sum())[:, None]
    usual = 100.0 if network.activity_percent is None else network.activity_percent
    if not (beams := network.beams):
        return Population(points, share, mix, backoff_db, beam, share * (usual / 100))
    own = [usual if one.activity_percent is None else one.activity_percent for one in beams]
    totals = jax.ops.segment_sum(share, beam, len(beams))
    time_share = (
        share * (jnp.array(own, share.dtype) / 100 / jnp.where(totals > 0, totals, 1))[beam]
    )
    sent = time_share * jnp.asarray(np.array(transmitter_counts(beams), share.dtype))[beam]
    backoff_db += jnp.stack([one.backoff_db for one in beams])[beam]
    return Population(points, sent / sent.sum(), mix, backoff_db, beam, time_share)


class Stage(NamedTuple):
    """The two satellites in place. `own_beam` is given only for the downlink term."""

    own_km: Vector3
    victim_beam: Beam
    own_beam: Beam | None
    gain_ratio_db: Scalar | None

    def separation_deg(self, ground: Ground) -> Array:
        to_own_km = self.own_km.minus(ground.position_km)
        return angle_between_deg(to_own_km, self.victim_beam.satellite_km.minus(ground.position_km))

    def paths_from(self, ground: Ground) -> Paths:
        def path_gain_db(beam: Beam) -> Array:
            path_km = beam.satellite_km.minus(ground.position_km)
            spreading_db = to_db(path_km.dot(path_km) * self.victim_beam.centre_range_km**-2)
            return beam.gain_dbi(ground.position_km) - self.victim_beam.peak_dbi - spreading_db

        uplink_db, downlink_db = path_gain_db(self.victim_beam), None
        if self.own_beam is not None and self.gain_ratio_db is not None:
            downlink_db = path_gain_db(self.own_beam) + self.gain_ratio_db
            uplink_db = jnp.where(self.is_heard_from(ground), uplink_db, uplink_db - _HIDDEN_DB)
        return Paths(uplink_db, self.separation_deg(ground), downlink_db)

    def is_served_from(self, ground: Ground) -> Array:
        """Whether each point sees the network's satellite, and the beam centres their own."""
        seen = ground.has_line_of_sight(self.own_km)
        for beam in filter(None, (self.victim_beam, self.own_beam)):
            seen &= beam.centre.sees(beam.satellite_km)
        return seen

    def is_heard_from(self, ground: Ground) -> Array:
        """Whether each point sees the victim."""
        return ground.has_line_of_sight(self.victim_beam.satellite_km)

    def is_seen_from(self, ground: Ground) -> Array:
        return self.is_served_from(ground) & self.is_heard_from(ground)


def stage_of(network: Network) -> Stage:
    satellite, frequency_ghz = network.satellite, network.frequency_ghz
    own_beam = None if satellite.antenna is None else satellite.beam(frequency_ghz)
    victim_beam = network.victim.beam(frequency_ghz)
    return Stage(satellite.position_km(), victim_beam, own_beam, satellite.gain_ratio_db)
