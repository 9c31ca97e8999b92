"""The distribution of the rain fade over a year: P.618 from 5 % down to 0.001 %.

There is no fade for the other 95 %. The deepest fade holds for the rest of the tail: that at
0.001 %, or the top of P.618's law where it turns back sooner.
"""

import math
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Float

from jaxint.backend.precision import by_precision
from jaxint.numerics.elementary import clip, exp, log
from jaxint.radio.rain.p618 import FadeLaw

MOST_PERCENT, LEAST_PERCENT = 5.0, 0.001
_LOG_001 = math.log(0.01)
_NEWTON_STEPS = 3


def _quadrature() -> tuple[np.ndarray, np.ndarray]:
    """Gauss's rule in the logarithm of the percent on each side of the law's kink at 1 %."""
    percents, weights = [np.array([LEAST_PERCENT])], [np.array([LEAST_PERCENT])]
    for low, high, count in ((LEAST_PERCENT, 1, 20), (1, MOST_PERCENT, 10)):
        nodes, shares = np.polynomial.legendre.leggauss(count)
        half = math.log(high / low) / 2
        percents.append(low * np.exp(half * (nodes + 1)))
        weights.append(half * shares * percents[-1])
    return np.concatenate(percents), np.concatenate(weights)


_NODE_PERCENT, _NODE_WEIGHT_PERCENT = _quadrature()


def step_width_db(like: Array) -> float:
    """A step is a ramp this wide, just above rounding, so that a level on it has a gradient."""
    return by_precision(like, 1e-3, 1e-6)


class Rain(NamedTuple):
    """`tail_percent` of the year has the deepest fade, `deepest_db`."""

    law: FadeLaw
    tail_percent: Array
    deepest_db: Array

    def wet_percent(self) -> Array:
        """The part of the year with any fade."""
        return MOST_PERCENT * self.law.is_wet.astype(self.deepest_db.dtype)

    def fade_db(self, percent: Array) -> Array:
        """The fade that is exceeded for at most 5 % of the year."""
        return self.law.fade_db(jnp.maximum(percent, self.tail_percent))

    def nodes(self) -> tuple[Float[Array, " nodes"], Float[Array, " nodes"]]:
        """Fades in dB, and their shares of the year, for a mean. The first is the clear sky."""
        dtype = self.deepest_db.dtype
        fades_db = jnp.pad(self.fade_db(jnp.asarray(_NODE_PERCENT, dtype)), (1, 0))
        shares = np.append(100 - _NODE_WEIGHT_PERCENT.sum(), _NODE_WEIGHT_PERCENT) / 100
        return fades_db, jnp.asarray(shares, dtype)

    def percent_above(self, fade_db: Array) -> Array:
        """The part of the year in which it rains and the fade is deeper than this."""
        log_db = log(clip(fade_db, 1e-9, self.deepest_db + 2e-9))
        least = log(self.tail_percent)
        law, fixed_db, fixed_least = jax.lax.stop_gradient((self.law, log_db, least))
        # From 1 % up the law is a parabola. Below, a parabola gives Newton's method a safe start.
        is_bent = fixed_db > law.log_db(jnp.ones_like(fixed_least))
        log_percent = _parabola_root(law, jnp.where(is_bent, law.bend, 0), fixed_db)
        most = jnp.where(is_bent, 0, jnp.full_like(log_percent, math.log(MOST_PERCENT) + 1))
        log_percent = jax.lax.fori_loop(
            0,
            _NEWTON_STEPS,
            lambda _, x: clip(_newton_step(law, is_bent, x, fixed_db), fixed_least, most),
            clip(log_percent, fixed_least, most),
        )
        # The last step carries the gradient.
        log_percent = _newton_step(self.law, is_bent, log_percent, log_db)
        percent = exp(clip(log_percent, least, math.log(MOST_PERCENT)))
        within = clip(1 - (fade_db - self.deepest_db) / step_width_db(fade_db), 0, 1)
        return jnp.where(self.law.is_wet, percent * within, 0)


def rain_of(law: FadeLaw) -> Rain:
    top = (0.045 * law.log_001_db + law.bend + 0.033 * _LOG_001 - 0.655) / 0.066
    tail_percent = exp(clip(top, math.log(LEAST_PERCENT), -1))
    return Rain(law, tail_percent, law.fade_db(tail_percent))


def _power_at_001(law: FadeLaw) -> Array:
    """The exponent of P.618's step 9 at 0.01 %, without its bend."""
    return 0.655 + 0.033 * _LOG_001 - 0.045 * law.log_001_db


def _parabola_root(law: FadeLaw, bend: Array, log_db: Array) -> Array:
    slope = _power_at_001(law) - bend
    root = jnp.sqrt(jnp.maximum(slope**2 + 4 * 0.033 * (law.log_001_db - log_db), 0))
    return _LOG_001 + (root - slope) * (1 / 0.066)


def _newton_step(law: FadeLaw, is_bent: Array, log_percent: Array, log_db: Array) -> Array:
    percent, run = exp(log_percent), log_percent - _LOG_001
    bend = jnp.where(is_bent, law.bend, 0)
    power = _power_at_001(law) + 0.033 * run - bend * (1 - percent)
    fall = jnp.maximum(power + (0.033 + bend * percent) * run, 1e-3)
    return log_percent + (law.log_001_db - power * run - log_db) / fall
