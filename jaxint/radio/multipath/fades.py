"""The percent of time for which a fade is exceeded, from the multipath occurrence factor p₀."""

import math
from typing import Literal, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Float

from jaxint.backend.precision import Floats, as_floats, by_precision
from jaxint.numerics.decibels import from_db, to_db
from jaxint.numerics.elementary import clip, log1p, polynomial

_FAR_ENHANCEMENT_DB = 10.0
_ENHANCED_PERCENT = 58.21


class P530Fades(NamedTuple):
    """Deep fades from `join_db` on, shallow ones before, and enhancements under 0 dB.

    `fade_shape` and `rise_shape` are the Recommendation's q_t and q_s.
    """

    occurrence_percent: Array
    join_db: Array
    fade_shape: Array
    rise_shape: Array
    far_rise_db: Array

    def percent_above(self, depth_db: Array) -> Array:
        is_fade = depth_db >= 0
        size_db = jnp.where(is_fade, depth_db, -depth_db)
        field = from_db(-0.5 * size_db)
        # The laws of fades and of enhancements have one form, so they share their exponentials.
        scale = (1 + 0.3 * field) * from_db(jnp.where(is_fade, -0.16, -0.35) * size_db)
        shape = jnp.where(is_fade, self.fade_shape, self.rise_shape)
        shape += jnp.where(is_fade, 4.3, 12) * (field + size_db * (1 / 800))
        power_db = -0.5 * (jnp.where(is_fade, 2, 8) + scale * shape) * size_db
        is_far = depth_db < -_FAR_ENHANCEMENT_DB
        power = from_db(
            clip(jnp.where(is_far, self.far_rise_db - size_db * (10 / 3.5), power_db), -300, 1)
        )
        terms = range(int(by_precision(power, 10, 14)))
        chance = power * polynomial([(-1) ** k / math.factorial(k + 1) for k in terms], power)
        enhanced = 100 - jnp.where(is_far, power, _ENHANCED_PERCENT * chance)
        shallow = jnp.where(is_fade, 100 * chance, enhanced)
        return jnp.where(depth_db >= self.join_db, self.occurrence_percent * field**2, shallow)


class DeepFades(NamedTuple):
    """TSB-10F knows only the deep tail."""

    occurrence_percent: Array

    def percent_above(self, depth_db: Array) -> Array:
        return 100 * from_db(clip(to_db(self.occurrence_percent / 100) - depth_db, -np.inf, 0))


def p530_fades(occurrence_percent: Array, edition: int, year_db: Array | float = 0.0) -> P530Fades:
    """`occurrence_percent` is of the worst month. The period has `year_db` less fading."""
    worst_db = to_db(clip(occurrence_percent, 1e-12, 1e4))
    if edition == 7:
        join_db = jnp.where(_fade_shape(worst_db, jnp.full_like(worst_db, 35)) > 0, 25, 35)
    else:
        join_db = 25 + 0.12 * worst_db
    join_db, own_db = join_db.astype(worst_db.dtype), worst_db - year_db
    far_rise_db = (-1.7 + 0.2 * (own_db + 20)) * (10 / 3.5)
    beyond = from_db(far_rise_db - _FAR_ENHANCEMENT_DB * (10 / 3.5)) / _ENHANCED_PERCENT
    rise_shape = -0.41 * to_db(-log1p(-beyond)) - 20.3
    return P530Fades(
        from_db(own_db), join_db, _fade_shape(own_db, join_db), rise_shape, far_rise_db
    )


def _fade_shape(occurrence_db: Array, join_db: Array) -> Array:
    at_join = -2 * to_db(-log1p(-from_db(occurrence_db - join_db - 20))) / join_db
    field = from_db(-0.5 * join_db)
    scale = (1 + 0.3 * field) * from_db(-0.16 * join_db)
    return (at_join - 2) / scale - 4.3 * (field + join_db / 800)


def p530_percent(
    depth_db: Floats, occurrence_percent: Floats, *, edition: Literal[7, 17, 18] = 18
) -> Float[Array, "*shape"]:
    """Return the CCDF of multipath fading in the average worst month (ITU-R P.530).

    Args:
        depth_db: The fade depth in dB. A negative depth is an enhancement.
        occurrence_percent: The multipath occurrence factor p₀, in percent.
        edition: The edition of the Recommendation: 7, 17 or 18.

    Returns:
        The percentage of the worst month with a deeper fade. Its shape is that of the arguments,
        broadcast together.

    Examples:
        >>> round(float(p530_percent(10.0, 10.0)), 4)
        0.705
    """
    if edition not in (7, 17, 18):
        raise ValueError(f"edition must be 7, 17 or 18, not {edition!r}.")
    depth_db, occurrence_percent = as_floats(depth_db, occurrence_percent)
    return p530_fades(occurrence_percent, edition).percent_above(depth_db)
