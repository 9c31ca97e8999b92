"""Which satellites count at a receiver, and the sum of their power.

The rule of ITU-R S.1503-4 (§ D5.1.4.1, steps 18 to 23) is confirmed against its text.

Every method that adds satellites goes through here, a group of satellites at a time:

    power_sum = empty_sum(view, shape)
    power_sum = add_satellites(view, power_sum, path_km, shell, state, is_present)  # for each group
    level_db = aggregate_level_db(view, power_sum.power())
"""

import functools
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array
from jaxtyping import Bool, Float, Int

from jaxint.backend.fusion import fusion_barrier
from jaxint.backend.loops import batch_max
from jaxint.backend.sharding import varying_like
from jaxint.models.bounds import NO_LEVEL_DB
from jaxint.models.sky.power_sums import PowerSum, sum_of_group, with_candidates
from jaxint.models.sky.view import View
from jaxint.numerics.decibels import to_db
from jaxint.numerics.elementary import cos_and_sin, either
from jaxint.numerics.vectors import Vector3, angle_between_deg
from jaxint.parameters.rebuilding import with_fields
from jaxint.radio.antennas.bo1443 import BACK_FROM_DEG, Bo1443
from jaxint.radio.antennas.rings import rings_of
from jaxint.radio.geometry import sine_from_arc
from jaxint.radio.orbits.constellation import Constellation
from jaxint.radio.orbits.mask_angles import arc_angles

# S.1503 counts every satellite toward which the gain is within this of its peak.
_MAIN_BEAM_DB = 30.0
BY_S1503 = "counting satellites as ITU-R S.1503 does"


def add_satellites(
    view: View,
    power_sum: PowerSum,
    path_km: Vector3,
    shell: Int[Array, "#group *#instants"] | int,
    state: Int[Array, "#group *#instants"],
    is_present: Bool[Array, "#group *#instants"] | bool = True,
    slack: float = 0.0,
    drawn: Array | float = 0.0,
) -> PowerSum:
    """Add a group of satellites under the constellation's rules, in any order.

    Every satellite above `lowest_counted_deg` must be added, once. Those below it add nothing.

    Args:
        view: The constellation and the receiver.
        power_sum: What has been added so far.
        path_km: From the receiver to each satellite, Earth-fixed; of shape (group, *instants).
        shell: Each satellite's place in `Constellation.all_shells`. Real satellites come last.
        state: Each satellite's state of a random e.i.r.p., or 0.
        is_present: False for padding, whose path must still be finite and not zero.
        slack: How far past the edge of a rule, in its margin's unit, a satellite still meets it.
        drawn: Each satellite's random number, or its rank for the longest hold.
    """
    rules, power = view.constellation, view.power(path_km, state, shell)
    is_operating = is_present & (operating_margin(view, path_km) >= -slack)
    is_near = rules.follows_s1503() and is_present & (main_beam_margin(view, path_km) > -slack)
    if power_sum.counts is not None:
        is_avoided = is_operating & is_near_wanted(view, path_km)
        flags = (
            jnp.broadcast_to(x, power.shape).astype(power.dtype) for x in (is_operating, is_avoided)
        )
        power_sum = power_sum._replace(
            counts=power_sum.counts + jnp.stack([*map(sum_of_group, flags)])
        )
        if rules.avoidance == "silent" and len(power_sum.strongest):
            power = jnp.where(is_avoided, -power, power)
        else:
            is_operating &= ~is_avoided
    if not len(power_sum.strongest):
        power = fusion_barrier(jnp.where(is_operating | is_near, power, 0))
        return power_sum._replace(summed=power_sum.summed + sum_of_group(power))
    summed = power_sum.summed
    if rules.follows_s1503():
        power = fusion_barrier(jnp.where(is_near, -power, power))
        summed += sum_of_group(jnp.where(power < 0, -power, 0))
    candidates = fusion_barrier(jnp.where(is_operating, power, 0))
    if power_sum.peak is not None:
        power_sum = power_sum._replace(peak=jnp.maximum(power_sum.peak, candidates.max(axis=0)))
    priority = (
        priority_of(view, path_km, drawn, is_operating) if rules.picks_by_priority() else None
    )
    return with_candidates(view, power_sum._replace(summed=summed), candidates, priority)


class Picked(NamedTuple):
    """The one satellite that a station picks. Where `priority` is 0 it has none."""

    priority: Float[Array, "*instants"]
    path_km: Vector3

    @staticmethod
    def none(view: View, shape: tuple[int, ...]) -> "Picked":
        overhead_km = Vector3(*(jnp.full(shape, 1e3 * x) for x in view.ground.up))
        return varying_like(Picked(jnp.zeros_like(overhead_km.x), overhead_km), view)

    def or_better(self, other: "Picked") -> "Picked":
        return either(other.priority > self.priority, other, self)

    def with_satellites(
        self, view: View, path_km: Vector3, is_present: Array, drawn: Array | float
    ) -> "Picked":
        """The arguments are as for `add_satellites`."""
        priority = priority_of(view, path_km, drawn, is_present & may_transmit(view, path_km))
        group = map(Picked, priority, map(Vector3, *path_km))
        return functools.reduce(Picked.or_better, group, self)


def priority_of(view: View, path_km: Vector3, drawn: Array | float, may_operate: Array) -> Array:
    """The satellites with the most are picked. It is 0 for one that may not operate."""
    height = view.ground.up.dot(path_km.unit()) * (view.constellation.selection != "random")
    return jax.lax.stop_gradient(jnp.where(may_operate, 1 + drawn + height, 0).astype(height.dtype))


def is_near_wanted(view: View, path_km: Vector3) -> Array | bool:
    """Whether a satellite is inside the avoidance angle."""
    angle_deg = view.constellation.avoidance_angle_deg
    return angle_deg is not None and angle_between_deg(view.axis, path_km) < angle_deg


def aggregate_level_db(view: View, power: Float[Array, "*instants"]) -> Float[Array, "*instants"]:
    """The level of `PowerSum.power`; `NO_LEVEL_DB` where no satellite counts."""
    level_db = view.usual_db() + to_db(jnp.where(power > 0, power, 1))
    return jnp.where(power > 0, level_db, NO_LEVEL_DB + 0 * power)


def may_transmit(view: View, path_km: Vector3) -> Array:
    """Whether a satellite operates: high enough, and far enough from the geostationary arc."""
    return operating_margin(view, path_km) >= 0


def operating_margin(view: View, path_km: Vector3) -> Array:
    """By about how many degrees a satellite may operate; negative if it may not."""
    rules, direction = view.constellation, path_km.unit()
    if (filed := rules.operating_parameters) is not None and rules.is_filed("least_elevations_deg"):
        least_deg = filed.least_elevation_deg(view.ground, path_km)
        _, least_sine = cos_and_sin(jnp.radians(least_deg))
    else:
        least_sine = jnp.sin(jnp.radians(rules.least_elevation_deg))
    margin = jnp.degrees(view.ground.up.dot(direction) - least_sine)
    if (exclusion_deg := exclusion_angle_deg(view)) is None:
        return margin
    if rules.follows_s1503():
        alpha_deg = fusion_barrier(arc_angles(view.ground, path_km).alpha_deg)
        return jnp.minimum(margin, jnp.abs(alpha_deg) - exclusion_deg)
    edge_sine = jnp.sin(jnp.radians(exclusion_deg))
    return jnp.minimum(margin, jnp.degrees(sine_from_arc(view.ground, direction) - edge_sine))


def main_beam_margin(view: View, path_km: Vector3) -> Array:
    """Positive if a satellite counts though it may not operate (S.1503-4, § D5.1.4.1, step 22).

    It is the dB of gain to spare, or the degrees of elevation if those are fewer.
    """
    least_dbi = view.pattern.gain_range_dbi()[1] - _MAIN_BEAM_DB
    if (exclusion_deg := exclusion_angle_deg(view)) is not None:
        least_dbi = jnp.minimum(least_dbi, view.gain_dbi(path_km, exclusion_deg))
    height = view.ground.up.dot(path_km.unit())
    return jnp.minimum(jnp.degrees(height), view.gain_dbi(path_km) - least_dbi)


def lowest_counted_deg(view: View) -> Array:
    """An elevation below which no satellite counts."""
    rules, operating_deg = view.constellation, lowest_operating_deg(view)
    if not rules.follows_s1503():
        return operating_deg
    least_dbi = view.pattern.gain_range_dbi()[1] - _MAIN_BEAM_DB
    if (exclusion_deg := exclusion_angle_deg(view)) is not None:
        # Where the gain depends on the side, only the lowest gain of all is a safe bound.
        is_lopsided = isinstance(view.pattern, Bo1443) & (exclusion_deg >= BACK_FROM_DEG)
        edge_dbi = jnp.where(is_lopsided, -jnp.inf, view.pattern.gain_dbi(exclusion_deg))
        least_dbi = jnp.minimum(least_dbi, edge_dbi)
    rings = rings_of(view.pattern, 64)
    # A tenth of a dB covers the curve of the gain across a ring.
    highest_dbi = jnp.maximum(rings.inner_dbi, rings.outer_dbi) + jnp.abs(rings.bulge_db) + 0.1
    # With one cone for a whole batch, dishes at one place share their satellites in view.
    cone_deg = batch_max(jnp.where(highest_dbi > least_dbi, rings.outer_deg, 0).max())
    boresight_deg = 90 - angle_between_deg(view.ground.up, view.axis)
    return jnp.clip(boresight_deg - cone_deg, 0, operating_deg)


def lowest_operating_deg(view: View) -> Array:
    """The least elevation at the receiver, in any azimuth."""
    rules = view.constellation
    if (filed := rules.operating_parameters) is not None and rules.is_filed("least_elevations_deg"):
        return filed.elevations_at_deg(view.ground).min()
    return jnp.asarray(rules.least_elevation_deg)


def is_counted(view: View, path_km: Vector3) -> Array:
    """Whether a satellite counts if no stronger one takes its place."""
    is_operating = may_transmit(view, path_km)
    if not view.constellation.follows_s1503():
        return is_operating
    return is_operating | (main_beam_margin(view, path_km) > 0)


def exclusion_angle_deg(view: View) -> Array | None:
    """α₀ at the receiver, as given or as filed for its latitude."""
    rules = view.constellation
    if (filed := rules.operating_parameters) is not None and rules.is_filed("exclusion_angles_deg"):
        return filed.exclusion_angle_deg(view.ground)
    return None if rules.exclusion_angle_deg is None else jnp.asarray(rules.exclusion_angle_deg)


def silences_satellites(rules: Constellation) -> bool:
    """Whether concrete rules leave out satellites near the main beam, which S.1503 would count."""
    limits = (rules.exclusion_angle_deg, rules.most_transmitting)
    is_ruled = rules.least_elevation_deg > 0 or any(limit is not None for limit in limits)
    return rules.picks_by_priority() or (bool(is_ruled) and not rules.follows_s1503())


def counted_by_s1503(rules: Constellation) -> Constellation:
    if not silences_satellites(rules):
        return rules
    return with_fields(rules, counting="S.1503", selection="strongest")


def rule_notes(rules: Constellation) -> list[str]:
    """What to say beside a verdict on concrete rules."""
    if not silences_satellites(rules):
        return []
    if rules.picks_by_priority():
        return [
            f'Satellites are picked by the rule "{rules.selection}". ITU-R S.1503 takes the '
            "strongest, and all near the main beam, so this verdict errs toward passing."
        ]
    return [
        "Satellites that do not operate count as silent. ITU-R S.1503 still adds those near the "
        "main beam, so this verdict errs toward passing."
    ]
