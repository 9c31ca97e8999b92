"""Which satellites count at a receiver, and the sum of their power.

The rule of ITU-R S.1503-4 (§ D5.1.4.1, steps 18 to 23) is confirmed against its text.

Every method that adds satellites goes through here, a group of satellites at a time:

    power_sum = empty_sum(view, shape)
    power_sum = add_satellites(view, power_sum, path_km, shell, state, is_present)  # for each group
    level_db = aggregate_level_db(view, power_sum.power())
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array
from jaxtyping import Bool, Float, Int

from jaxint.backend.fusion import fusion_barrier
from jaxint.backend.loops import batch_max
from jaxint.backend.sharding import varying_like
from jaxint.models.bounds import NO_LEVEL_DB
from jaxint.models.sky.view import View
from jaxint.numerics.decibels import to_db
from jaxint.numerics.elementary import cos_and_sin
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
# So few satellites are added or ranked faster one by one than by XLA's reduction or sort.
_FEW = 16


class PowerSum(NamedTuple):
    """The power of the satellites added so far, relative to `View.usual_db`.

    `strongest` holds those that compete for the places of `most_transmitting`, and `summed` the
    rest. One that counts in any case is in both, and is negative in `strongest`, where it only
    holds a place. It is a pytree of fixed shape, so it can be the carry of a loop.
    """

    strongest: Float[Array, "places *instants"]
    summed: Float[Array, "*instants"]

    def power(self) -> Float[Array, "*instants"]:
        """The power that counts."""
        if not len(self.strongest):
            return self.summed
        return self.summed + _sum_of_group(jnp.where(self.strongest < 0, 0, self.strongest))


def empty_sum(view: View, shape: tuple[int, ...]) -> PowerSum:
    """The sum of no satellite, for an array of instants of this shape."""
    places, dtype = _places(view.constellation), view.axis.x.dtype
    return varying_like(PowerSum(jnp.zeros((places, *shape), dtype), jnp.zeros(shape, dtype)), view)


def add_satellites(
    view: View,
    power_sum: PowerSum,
    path_km: Vector3,
    shell: Int[Array, "#group *#instants"] | int,
    state: Int[Array, "#group *#instants"],
    is_present: Bool[Array, "#group *#instants"] | bool = True,
    slack: float = 0.0,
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
    """
    rules, power = view.constellation, view.power(path_km, state, shell)
    is_operating = is_present & (operating_margin(view, path_km) >= -slack)
    is_near = rules.follows_s1503() and is_present & (main_beam_margin(view, path_km) > -slack)
    if not len(power_sum.strongest):
        power = fusion_barrier(jnp.where(is_operating | is_near, power, 0))
        return power_sum._replace(summed=power_sum.summed + _sum_of_group(power))
    summed = power_sum.summed
    if rules.follows_s1503():
        power = fusion_barrier(jnp.where(is_near, -power, power))
        summed += _sum_of_group(jnp.where(power < 0, -power, 0))
    candidates = fusion_barrier(jnp.where(is_operating, power, 0))
    return PowerSum(_ranked(view, power_sum.strongest, candidates), summed)


def joined(view: View, first: PowerSum, second: PowerSum) -> PowerSum:
    """The sum of two sets of satellites that have none in common."""
    if not len(first.strongest):
        return first._replace(summed=first.summed + second.summed)
    return PowerSum(_ranked(view, first.strongest, second.strongest), first.summed + second.summed)


def _ranked(view: View, strongest: Array, candidates: Array) -> Array:
    """The largest of both, in falling order and with their signs, as far as they count."""
    if len(candidates) <= _FEW:
        for candidate in candidates:
            before = jnp.concatenate([jnp.full_like(strongest[:1], jnp.inf), strongest[:-1]])
            moved = jnp.where(jnp.abs(before) < jnp.abs(candidate), before, candidate)
            strongest = fusion_barrier(
                jnp.where(jnp.abs(strongest) < jnp.abs(candidate), moved, strongest)
            )
    else:
        both = jnp.moveaxis(jnp.concatenate([strongest, candidates]), 0, -1)
        order = jax.lax.top_k(jax.lax.stop_gradient(jnp.abs(both)), len(strongest))[1]
        strongest = jnp.moveaxis(jnp.take_along_axis(both, order, axis=-1), -1, 0)
    rules = view.constellation
    if (filed := rules.operating_parameters) is None or not rules.is_filed("co_frequency_counts"):
        return strongest
    ranks = jnp.arange(len(strongest)).reshape(-1, *[1] * (strongest.ndim - 1))
    count = filed.co_frequency_count(view.ground)
    return jnp.where(ranks < count, strongest, 0 * count)


def _places(rules: Constellation) -> int:
    """How many of the strongest satellites a sum keeps apart; 0 if all count."""
    if (filed := rules.operating_parameters) is None or not rules.is_filed("co_frequency_counts"):
        return rules.most_transmitting or 0
    most = rules.satellite_count() if filed.most_co_frequency is None else filed.most_co_frequency
    return min(max(most, 1), rules.satellite_count())


def _sum_of_group(power: Array) -> Array:
    return sum(power[1:], power[0]) if len(power) <= _FEW else power.sum(axis=0)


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
    return bool(is_ruled) and not rules.follows_s1503()


def counted_by_s1503(rules: Constellation) -> Constellation:
    return with_fields(rules, counting="S.1503") if silences_satellites(rules) else rules


def rule_notes(rules: Constellation) -> list[str]:
    """What to say beside a verdict on concrete rules."""
    if not silences_satellites(rules):
        return []
    return [
        "Satellites that do not operate count as silent. ITU-R S.1503 still adds those near the "
        "main beam, so this verdict errs toward passing."
    ]
