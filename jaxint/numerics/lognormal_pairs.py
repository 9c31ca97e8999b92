"""The chance that one lognormal variable stays a fixed amount under another."""

import math
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from jaxint.backend.precision import by_precision
from jaxint.numerics.elementary import clip, exp, log
from jaxint.numerics.normal import joint_normal_tail, normal_density, normal_tail
from jaxint.numerics.quadrature import mean_over_unit

NODES_A_PANEL = 14
NEWTON_STEPS = 5
# Beyond this many standard deviations, a conditional chance is taken as 0 or 1.
WINDOW = 6.0
_TINY = 1e-12


class Lognormal(NamedTuple):
    log_median: Array
    log_sigma: Array

    def deviate(self, value: Array) -> Array:
        return (log(value) - self.log_median) / self.log_sigma

    def chance_within(self, low: Array, high: Array) -> Array:
        return normal_tail(self.deviate(low)) - normal_tail(self.deviate(high))


class LognormalPair(NamedTuple):
    """`correlation`, in 0..1, is that of the logarithms."""

    first: Lognormal
    second: Lognormal
    correlation: Array

    def chance_both_above(self, first: Array, second: Array) -> Array:
        deviates = self.first.deviate(first), self.second.deviate(second)
        return joint_normal_tail(*deviates, self.correlation)

    def unexplained(self) -> Array:
        """The part of the second logarithm's deviation that is left once the first is known."""
        least = by_precision(self.correlation, 1e-7, 1e-14)
        return jnp.sqrt(clip(1 - self.correlation**2, least, 1))

    def chance_under(self, low: Array, high: Array, most: Array) -> Array:
        """P(low < X ≤ high and Y < most), without subtracting one large tail from another."""
        start, end, top = jnp.broadcast_arrays(
            *(clip(self.first.deviate(bound), -9, 9) for bound in (low, high)),
            self.second.deviate(most),
        )
        spread = self.unexplained()
        first, last = (
            clip(jax.lax.stop_gradient((top + reach) / (self.correlation + 1e-9)), start, end)
            for reach in (-WINDOW * spread, WINDOW * spread)
        )

        def integrand(along: Array) -> Array:
            x = first + along * (last - first)
            return normal_density(x) * normal_tail((self.correlation * x - top) / spread)

        turning = (last - first) * mean_over_unit(integrand, 2 * NODES_A_PANEL, first)
        return normal_tail(start) - normal_tail(first) + turning

    def chance_apart(self, low: Array, high: Array, gap: Array) -> Array:
        """P(low < X ≤ high and Y < X - gap), for a positive `low` and a gap of either sign.

        Given X, this is a normal chance, which steepens to a step as the correlation nears 1. So
        the stretches in which it turns between 0 and 1 are found first, and get all the nodes.
        The variable is the logarithm of the lesser of X and X - gap.
        """
        low, high, gap = jnp.broadcast_arrays(low, high, gap)
        turn = _Turn.of(self, gap)
        shift = jnp.where(turn.is_under, gap, 0)
        most = clip(high - shift, _TINY, jnp.inf)
        least = jnp.where(turn.is_under, 1e-6 * jnp.minimum(gap, most), 0) + _TINY
        start, end = log(clip(low - shift, least, most)), log(most)
        outer_left, inner_left, inner_right, outer_right = (
            jnp.where(cut <= start, start, jnp.where(cut >= end, end, cut))
            for cut in _Turn.cuts(*jax.lax.stop_gradient((turn, start, end)))
        )

        def beyond(if_under: Array, if_over: Array) -> Array:
            value = exp(jnp.where(turn.is_under, if_under, if_over)) + shift
            return normal_tail(self.first.deviate(value))

        certain = beyond(inner_left, start) - beyond(inner_right, outer_left)
        certain += beyond(end, outer_right) - beyond(end, end)

        # Usually there is one stretch, and it takes both panels.
        has_left, has_right = inner_left > outer_left, outer_right > inner_right
        first = jnp.where(has_left, outer_left, inner_right)
        last = jnp.where(has_right, outer_right, jnp.where(has_left, inner_left, first))
        middle, has_both = (first + last) / 2, has_left & has_right
        widths = (
            jnp.where(has_both, inner_left, middle) - first,
            last - jnp.where(has_both, inner_right, middle),
        )

        def integrand(along: Array) -> Array:
            left = turn.density(self.first, first + along * widths[0])
            right = turn.density(self.first, last - along * widths[1])
            return widths[0] * left + widths[1] * right

        return certain + mean_over_unit(integrand, NODES_A_PANEL, certain)


class _Turn(NamedTuple):
    """With x the variable, the conditional deviate is ±(rise x - fall ln(eˣ + size) + offset).

    The bracket is concave, and the sign is + where the gap is positive.
    """

    is_under: Array
    size: Array
    rise: Array
    fall: Array
    offset: Array

    @staticmethod
    def of(pair: LognormalPair, gap: Array) -> "_Turn":
        first, second, correlation = pair
        sharpness = 1 / (pair.unexplained() * second.log_sigma)
        slope, is_under = correlation * second.log_sigma / first.log_sigma, gap > 0
        sign = jnp.where(is_under, 1, -1)
        return _Turn(
            is_under,
            sign * gap,
            sharpness * jnp.where(is_under, 1, slope),
            sharpness * jnp.where(is_under, slope, 1),
            sharpness * sign * (slope * first.log_median - second.log_median),
        )

    def density(self, first: Lognormal, x: Array) -> Array:
        log_greater = log(exp(x) + self.size)
        bracket = self.rise * x - self.fall * log_greater + self.offset
        chance = normal_tail(jnp.where(self.is_under, -bracket, bracket))
        per_sigma = 1 / first.log_sigma
        deviate = (jnp.where(self.is_under, log_greater, x) - first.log_median) * per_sigma
        log_stretch = jnp.where(self.is_under, x - log_greater, 0)
        return chance * exp(log_stretch - 0.5 * deviate**2) * (per_sigma / math.sqrt(2 * math.pi))

    def cuts(self, start: Array, end: Array) -> list[Array]:
        """Where the bracket enters and leaves the window, on each side of its peak."""
        has_peak = self.fall > self.rise
        at_peak = self.size * self.rise / jnp.where(has_peak, self.fall - self.rise, 1)
        peak = jnp.where(has_peak, jnp.clip(log(at_peak + _TINY), start, end), end)
        sides, targets = (1, 1, -1, -1), (-WINDOW, WINDOW, WINDOW, -WINDOW)

        def newton(x: Array, side: int, target: float) -> Array:
            # From the outer end of a concave function, Newton's method never overshoots.
            lesser = exp(x)
            greater = lesser + self.size
            miss = target - (self.rise * x - self.fall * log(greater) + self.offset)
            slope = jnp.maximum(side * (self.rise * greater - self.fall * lesser), 1e-6 * greater)
            x += side * miss * greater / slope
            return jnp.clip(x, start, peak) if side > 0 else jnp.clip(x, peak, end)

        def step(_: int, cuts: list[Array]) -> list[Array]:
            return list(map(newton, cuts, sides, targets))

        return jax.lax.fori_loop(0, NEWTON_STEPS, step, [start, start, end, end])
