"""Rain at two sites, by ITU's methods: P.618's site diversity, and P.1815-1."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike
from jaxtyping import Float

from jaxint.backend.precision import Floats, as_floats
from jaxint.numerics.elementary import clip, exp
from jaxint.numerics.lognormal_pairs import LognormalPair
from jaxint.numerics.normal import joint_normal_tail, normal_deviate
from jaxint.radio.rain.p618 import DRY_DB, FadeLaw, RainPath, fade_law

# The fit needs two points, so a site with less rain than this shares none with another.
_LEAST_RAIN_PERCENT = 0.02


def fade_correlation(separation_km: Array) -> Array:
    return 0.94 * exp(-separation_km / 30) + 0.06 * exp(-((separation_km / 500) ** 2))


class TwoSites(NamedTuple):
    """`fades` are the attenuations for the `wet_percent` of the year in which it rains at both."""

    first_law: FadeLaw
    fades: LognormalPair
    wet_percent: Array

    def joint_percent(self, first_db: Array, second_db: Array) -> Array:
        above_db = (clip(fade_db, DRY_DB, jnp.inf) for fade_db in (first_db, second_db))
        return self.wet_percent * self.fades.chance_both_above(*above_db)

    def within_percent(self, low_db: Array, high_db: Array) -> Array:
        ends = self.first_law.percent_above(jnp.stack(jnp.broadcast_arrays(low_db, high_db)))
        return ends[0] - ends[1]

    def less_joint_percent(self, low_db: Array, high_db: Array, chance_apart: Array) -> Array:
        """The time with the first fade in a range, less that in which the second is too deep.

        The two terms come from different models, so nothing but the clip keeps this positive.
        """
        too_deep = self.fades.first.chance_within(low_db, high_db) - chance_apart
        return clip(self.within_percent(low_db, high_db) - self.wet_percent * too_deep, 0, 100)


def two_sites(first: RainPath, second: RainPath, separation_km: ArrayLike) -> TwoSites:
    separation_km, *values = jnp.broadcast_arrays(*as_floats(separation_km, *first, *second))
    # Stacked, the two paths compile once.
    paths = jnp.stack(values).reshape(2, len(first), *separation_km.shape).swapaxes(0, 1)
    laws, rain_percent = fade_law(RainPath(*paths)), paths[-1]
    fits, deviates = (
        laws.while_raining(rain_percent),
        normal_deviate(clip(rain_percent / 100, 1e-6, 1 - 1e-6)),
    )
    occurrence = 0.7 * exp(-separation_km / 60) + 0.3 * exp(-((separation_km / 700) ** 2))
    is_wet = (laws.is_wet & (rain_percent > _LEAST_RAIN_PERCENT)).all(axis=0)
    (law, first_fit), (_, second_fit) = (
        jax.tree.map(lambda both, site=site: both[site], (laws, fits)) for site in (0, 1)
    )
    return TwoSites(
        law,
        LognormalPair(first_fit, second_fit, fade_correlation(separation_km)),
        jnp.where(is_wet, 100 * joint_normal_tail(*deviates, occurrence), 0),
    )


@jax.jit
def p618_joint_percent(
    first: RainPath,
    second: RainPath,
    separation_km: Floats,
    first_db: Floats,
    second_db: Floats,
) -> Float[Array, "*shape"]:
    """Return the joint CCDF of rain attenuation at two sites (ITU-R P.618-14, 2.2.4.1).

    The lognormal fit's points change as `rain_percent` passes 0.03, 0.05, ..., 10, so the result
    has small steps there.

    Args:
        first: The first site's path, whose attenuation is A₁.
        second: The second site's path, whose attenuation is A₂.
        separation_km: The distance between the sites in km.
        first_db: The threshold for A₁, in dB.
        second_db: The threshold for A₂, in dB.

    Returns:
        The percentage of the year in which both thresholds are exceeded. Its shape is that of the
        arguments, broadcast together.
    """
    return two_sites(first, second, separation_km).joint_percent(*as_floats(first_db, second_db))


@jax.jit(static_argnames="strips")
def p1815_percent(
    first: RainPath,
    second: RainPath,
    separation_km: Floats,
    low_db: Floats,
    high_db: Floats,
    difference_db: Floats,
    *,
    strips: int | None = None,
) -> Float[Array, "*shape"]:
    """Return the statistics of differential rain attenuation (ITU-R P.1815-1).

    Args:
        first: The first site's path, whose attenuation is A₁.
        second: The second site's path, whose attenuation is A₂.
        separation_km: The distance between the sites in km.
        low_db: The lower bound of A₁, in dB.
        high_db: The upper bound of A₁, in dB.
        difference_db: The least difference A₁ − A₂, in dB.
        strips: The number of strips in the Recommendation's sum, which lie half a step low. By
            default the result is the integral that the sum tends to.

    Returns:
        The percentage of the year with `low_db` < A₁ ≤ `high_db` and A₂ ≤ A₁ − `difference_db`. Its
        shape is that of the arguments, broadcast together.
    """
    sites = two_sites(first, second, separation_km)
    low_db, high_db, difference_db, _ = jnp.broadcast_arrays(
        *as_floats(low_db, high_db, difference_db, sites.wet_percent)
    )
    high_db = clip(high_db, DRY_DB, jnp.inf)
    low_db = clip(jnp.maximum(low_db, difference_db), DRY_DB, high_db)
    if strips is None:
        apart = sites.fades.chance_apart(low_db, high_db, difference_db)
        return sites.less_joint_percent(low_db, high_db, apart)
    step_db = (high_db - low_db) / strips

    def in_strip(index: Array) -> Array:
        at_db = low_db + index * step_db
        edges_db = jnp.stack([at_db - step_db / 2, at_db + step_db / 2])
        return -jnp.diff(sites.joint_percent(edges_db, at_db - difference_db), axis=0)[0]

    too_deep = jax.vmap(in_strip)(jnp.arange(strips)).sum(axis=0)
    return clip(sites.within_percent(low_db, high_db) - too_deep, 0, 100)
