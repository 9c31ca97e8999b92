"""The distribution of the clear-sky I/N: as given, or from the sampled states of constellations."""

from collections.abc import Iterator
from typing import ClassVar, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Float

from jaxint.models.bounds import NO_LEVEL_DB
from jaxint.models.file_kinds import ColumnTable, FileKinds
from jaxint.models.link_degradation.rain import step_width_db
from jaxint.models.sky.sums import coarse_bins
from jaxint.models.sky.torus import REPLICATES
from jaxint.models.sky.weighted import Histogram
from jaxint.numerics.decibels import from_db
from jaxint.numerics.distributions import adds_to_one, normalised
from jaxint.numerics.elementary import clip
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
# Means are taken over so many bins of a histogram.
_BINS_FOR_MEANS = 128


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
    return Distribution(*coarse_bins(histogram, _BINS_FOR_MEANS), histogram)
