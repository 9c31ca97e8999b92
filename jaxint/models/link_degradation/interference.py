"""The distribution of the clear-sky I/N: as given, or from the sampled states of constellations."""

from collections.abc import Iterator
from typing import ClassVar, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Float

from jaxint.models.bounds import NO_LEVEL_DB
from jaxint.models.file_kinds import ColumnTable, FileKinds
from jaxint.models.link_degradation.rain import step_width_db
from jaxint.models.sky.torus import REPLICATES
from jaxint.models.sky.weighted import BIN_DEPTHS_DB, Histogram, WeightedLevels, histogram_of
from jaxint.numerics.decibels import DB_PER_LOG, from_db, sum_db, to_db
from jaxint.numerics.distributions import adds_to_one, normalised
from jaxint.numerics.elementary import clip, gradient_only
from jaxint.parameters.errors import Fault
from jaxint.parameters.records import (
    Record,
    Relation,
    Scalar,
    Vector,
    length_faults,
    number,
    numbers,
)
from jaxint.parameters.rules import Plausible
from jaxint.radio import plausible

# A higher I/N counts as this, which keeps float32 finite. Any link has long been out by then.
MOST_I_OVER_N_DB = 100.0
# Means are taken over so many bins of a histogram, and two histograms are added through more.
_BINS_FOR_MEANS, _BINS_FOR_SUMS = 128, 256


class Interference(Record):
    """A distribution of I/N in a clear sky."""

    file_kinds: ClassVar[FileKinds] = (
        ColumnTable({"i_over_n_db": ["I/N", "INR", "level"], "probability": []}),
    )

    i_over_n_db: Vector = numbers(
        unit="dB",
        plausible=Plausible(-1000, 60, too_high="Is it a ratio, not in dB?"),
        meaning="The values that I/N takes in a clear sky.",
    )
    probability: Vector = numbers(
        plausible=plausible.FRACTION, meaning="The probability of each value."
    )
    offset_db: Scalar = number(
        0.0, unit="dB", plausible=plausible.OFFSET, meaning="The amount added to every value."
    )

    def _structure_faults(self) -> Iterator[Fault]:
        return length_faults(self, "i_over_n_db", "probability")

    def _relations(self) -> Iterator[Relation]:
        yield from adds_to_one("probability", self.probability)

    def _warnings(self) -> Iterator[Fault]:
        if -300 < (highest_db := np.max(self.i_over_n_db)) < -80:
            cause = f"the highest is {highest_db:g} dB. Is it a power or an epfd, not I/N?"
            yield Fault("i_over_n_db", cause)

    def distribution(self) -> "Distribution":
        levels_db = jnp.add(self.i_over_n_db, self.offset_db)
        return Distribution(levels_db, normalised(self.probability), None)


class Distribution(NamedTuple):
    """Values of I/N and their chances; for the rest of the time there is no interference.

    If they are coarse bins of a `histogram`, that gives the time above a level.
    """

    levels_db: Float[Array, " bins"]
    chances: Float[Array, " bins"]
    histogram: Histogram | None

    def percent_above(self, levels_db: Float[Array, " levels"]) -> Float[Array, " levels"]:
        if self.histogram is not None:
            return self.histogram.exceedance(levels_db)
        excess = (self.levels_db - levels_db[:, None]) / step_width_db(levels_db)
        return 100 * (clip(excess, 0, 1) * self.chances).sum(axis=-1)

    def span_db(self) -> tuple[Array, Array]:
        if self.histogram is not None:
            return self.histogram.span_db()
        return self.levels_db.min(), jnp.where(self.chances > 0, self.levels_db, NO_LEVEL_DB).max()

    def ratios(self, rises_db: Float[Array, " rises"]) -> Float[Array, "rises bins"]:
        """I/N as a ratio, after each rise."""
        levels_db = clip(self.levels_db + rises_db[:, None], -300, MOST_I_OVER_N_DB)
        return from_db(levels_db)

    def replicate(self, index: Array) -> "Distribution":
        """From one of the independent parts of a sample. It has no gradient."""
        assert self.histogram is not None
        above = REPLICATES * self.histogram.above[index, None]
        return distribution_of(self.histogram._replace(above=above, shares=jnp.diff(above[0])))


def distribution_of(histogram: Histogram) -> Distribution:
    return Distribution(*_coarse(histogram, _BINS_FOR_MEANS), histogram)


def _coarse(histogram: Histogram, bins: int) -> tuple[Array, Array]:
    """Levels and chances. Each bin keeps its mean power."""
    shares, rises_db = (x.reshape(bins, -1) for x in (histogram.shares, histogram.rises_db))
    depths_db = BIN_DEPTHS_DB.reshape(bins, -1)
    middles_db = depths_db.mean(axis=1, keepdims=True)
    ratios = (10 ** ((middles_db - depths_db) / 10)).astype(shares.dtype)
    chances, powers = shares.sum(axis=1), ((shares + rises_db / DB_PER_LOG) * ratios).sum(axis=1)
    # An empty bin may still gain time as a key changes, and then at its middle.
    is_filled = chances > 1e-15
    means = jnp.where(is_filled, powers, 1) / jnp.where(is_filled, chances, 1)
    levels_db = histogram.origin_db - middles_db[:, 0].astype(shares.dtype) + to_db(means)
    return levels_db, chances


def sum_of(first: Histogram, second: Histogram) -> Histogram:
    """The distribution of the sum of two independent powers, replicate by replicate."""
    (first_db, first_chances), (second_db, second_chances) = map(_by_replicate, (first, second))
    first_db, first_chances = first_db.T[None, :, :, None], first_chances.T[None, :, :, None]
    weights = first_chances * second_chances * (1 / REPLICATES)
    is_heard = (weights > 0) & (jnp.maximum(first_db, second_db) > NO_LEVEL_DB)
    levels_db = jnp.where(is_heard, sum_db(first_db, second_db), NO_LEVEL_DB)
    fixed_db = jax.lax.stop_gradient(levels_db)
    top = first.top.plus(second.top)
    return histogram_of(WeightedLevels(levels_db, weights, fixed_db, fixed_db, 0 * fixed_db, top))


def _by_replicate(histogram: Histogram) -> tuple[Array, Array]:
    """Coarse levels and chances, shaped (replicates, bins). The last bin is the silent time.

    Each replicate takes another place within a bin, so together they leave no coarse steps.
    """
    levels_db, chances = _coarse(histogram, _BINS_FOR_SUMS)
    depths_db = BIN_DEPTHS_DB.reshape(_BINS_FOR_SUMS, REPLICATES)
    offsets_db = (depths_db.mean(axis=1) - depths_db.T).astype(levels_db.dtype)
    levels_db = jnp.minimum(levels_db + offsets_db, histogram.origin_db)
    chances = REPLICATES * jnp.diff(histogram.above[:, ::REPLICATES]) + gradient_only(chances)
    # The replicates' weights add up to 1 only together.
    silent = jnp.full_like(chances[:, :1], jnp.maximum(1 - histogram.shares.sum(), 0))
    return jnp.hstack([levels_db, 0 * silent + NO_LEVEL_DB]), jnp.hstack([chances, silent])
