"""Distributions that can be cut at the ends of a range. `cdf` takes NumPy's arrays too."""

import math
from typing import Any, NamedTuple, TypeAlias

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxint.backend.tracing import is_traced


class Uniform(NamedTuple):
    low: Any
    high: Any

    def cdf(self, x: float) -> Any:
        return _namespace(self).clip((x - self.low) / _positive(self.high - self.low), 0, 1)

    def quantile(self, chance: Array) -> Array:
        return self.low + chance * (self.high - self.low)


class Triangular(NamedTuple):
    low: Any
    mode: Any
    high: Any

    def _peak(self) -> Any:
        """The mode's place, from 0 to 1."""
        return (self.mode - self.low) / _positive(self.high - self.low)

    def cdf(self, x: float) -> Any:
        place, peak = Uniform(self.low, self.high).cdf(x), self._peak()
        falling = 1 - (1 - place) ** 2 / _positive(1 - peak)
        return _namespace(self).where(place < peak, place**2 / _positive(peak), falling)

    def quantile(self, chance: Array) -> Array:
        peak = self._peak()
        root = jnp.sqrt(jnp.where(chance < peak, chance * peak, (1 - chance) * (1 - peak)))
        return Uniform(self.low, self.high).quantile(jnp.where(chance < peak, root, 1 - root))


class Normal(NamedTuple):
    mean: Any
    sigma: Any

    def cdf(self, x: float) -> Any:
        erf = jax.lax.erf if _namespace(self) is jnp else np.vectorize(math.erf)
        return (1 + erf((x - self.mean) / (2**0.5 * _positive(self.sigma)))) / 2

    def quantile(self, chance: Array) -> Array:
        # `ndtri` is a far larger graph, and no draw needs its accuracy in the tails.
        most = 1 - np.finfo(chance.dtype).eps
        return self.mean + 2**0.5 * self.sigma * jax.lax.erf_inv((2 * chance - 1).clip(-most, most))


class Lognormal(NamedTuple):
    """`sigma` is that of the natural logarithm."""

    median: Any
    sigma: Any

    def cdf(self, x: float) -> Any:
        if x <= 0:
            return 0.0
        return Normal(_namespace(self).log(self.median), self.sigma).cdf(math.log(x))

    def quantile(self, chance: Array) -> Array:
        return self.median * jnp.exp(Normal(0.0, self.sigma).quantile(chance))


Distribution: TypeAlias = Uniform | Triangular | Normal | Lognormal


def chances_at(law: Distribution, least: float | None, most: float | None) -> tuple[Any, Any]:
    """The chance of lying below each end of a range. None is an open side."""
    return 0.0 if least is None else law.cdf(least), 1.0 if most is None else law.cdf(most)


def truncated(law: Distribution, least: float | None, most: float | None, uniform: Array) -> Array:
    """Draws from the part within a range. If there is no such part, they lie outside it."""
    return law.quantile(Uniform(*chances_at(law, least, most)).quantile(uniform))


def _namespace(values: Any) -> Any:
    return jnp if is_traced(values) else np


def _positive(width: Any) -> Any:
    """A divisor. Where it is 0, the distribution is one point whatever the quotient."""
    return _namespace(width).where(width > 0, width, 1)
