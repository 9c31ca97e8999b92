"""The fade law, averaged over the rise of the noise floor."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from jaxint.backend.fusion import fusion_barrier
from jaxint.backend.loops import in_chunks
from jaxint.models.bounds import DEVIATE_95
from jaxint.models.fixed_link.interference import PERIODS, InterferenceBins
from jaxint.models.sky.weighted import STUDENT_95
from jaxint.numerics.decibels import DB_PER_LOG, from_db, to_db
from jaxint.numerics.elementary import log1p
from jaxint.numerics.roots import invert_falling, invert_tail
from jaxint.radio.multipath.fades import DeepFades, P530Fades

_ROUGH_BINS = 32


class Outage(NamedTuple):
    fades: P530Fades | DeepFades
    rises_db: Array
    chances: Array
    mean_ratio: Array

    def _parts_percent(self, levels_db: Array) -> Array:
        return self.chances * self.fades.percent_above(levels_db[:, None] - self.rises_db)

    def exceedance(self, levels_db: Array) -> Array:
        parts = self._parts_percent(levels_db)
        # XLA fuses the sum well in float64 only.
        return (parts if parts.dtype == jnp.float64 else fusion_barrier(parts)).sum(axis=-1)

    def span_db(self) -> tuple[Array, Array]:
        """Fades have no bound; the top is where no time that counts is left."""
        lowest_db, highest_db = _fade_span_db(self.fades)
        return lowest_db, highest_db + self.rises_db.max()

    def ceiling_percent(self) -> float:
        return 100.0

    def levels_db(self, percent: Array, fades_db: Array) -> Array:
        """The inverse, which lies within the rises of where the fade alone has these percents."""
        ends_db = (fades_db + self.rises_db.min() - 1e-3, fades_db + self.rises_db.max() + 1e-3)
        return invert_tail(Outage.exceedance, self, self._rough(), percent, *ends_db)

    def _rough(self) -> "Outage":
        """Neighbouring bins, merged at their mean power; in deep fading that changes nothing."""
        size = -(-len(self.chances) // _ROUGH_BINS)
        chances = in_chunks(self.chances, size, fill=0)
        powers = (chances * in_chunks(from_db(self.rises_db), size)).sum(axis=1)
        chances = chances.sum(axis=1)
        return self._replace(rises_db=to_db((powers + 1e-30) / (chances + 1e-30)), chances=chances)

    @jax.jit
    def interval(self, levels_db: Array) -> tuple[Array, Array]:
        """At 95 %, for a run: by Student's law on its periods."""
        parts = self._parts_percent(levels_db).reshape(len(levels_db), PERIODS, -1).sum(axis=-1)
        total, shares = parts.sum(axis=1), self.chances.reshape(PERIODS, -1).sum(axis=1)
        squares = ((parts - total[:, None] * shares) ** 2).sum(axis=1)
        half = STUDENT_95 * jnp.sqrt(squares * PERIODS / (PERIODS - 1))
        return jnp.maximum(total - half, self.fades.percent_above(levels_db)), jnp.minimum(
            total + half, 100
        )


class RunOutage(NamedTuple):
    """A run's curve, whose interval allows for `unseen_share` of the time at `in_line_rise_db`.

    `pass_share` is the part of the run that one pass through the beam takes.
    """

    outage: Outage
    pass_share: Array
    unseen_share: Array
    in_line_rise_db: Array

    def exceedance(self, levels_db: Array) -> Array:
        return self.outage.exceedance(levels_db)

    def span_db(self) -> tuple[Array, Array]:
        return self.outage.span_db()

    def ceiling_percent(self) -> float:
        return 100.0

    def interval(self, levels_db: Array) -> tuple[Array, Array]:
        outage, (low, high) = self.outage, self.outage.interval(levels_db)
        # Periods look alike where the tracks nearly repeat, so passes also count as random events.
        percent = outage.exceedance(levels_db)
        by_bin = outage.fades.percent_above(levels_db[:, None] - outage.rises_db)
        variance = (outage.chances * (by_bin - percent[:, None]) ** 2).sum(axis=1)
        half = DEVIATE_95 * jnp.sqrt(self.pass_share * variance)
        low = jnp.maximum(jnp.minimum(low, percent - half), outage.fades.percent_above(levels_db))
        high = jnp.maximum(high, percent + half)
        in_line = self.outage.fades.percent_above(levels_db - self.in_line_rise_db)
        return low, jnp.minimum(high + self.unseen_share * in_line, 100)


def outage_of(fades: P530Fades | DeepFades, bins: InterferenceBins) -> Outage:
    rises_db = fusion_barrier(DB_PER_LOG * log1p(bins.ratios))
    return Outage(fades, rises_db, bins.chances, jnp.sum(bins.chances * bins.ratios))


def fade_exceeded_db(fades: P530Fades | DeepFades, percent: Array) -> Array:
    return invert_falling(type(fades).percent_above, fades, percent, *_fade_span_db(fades))


def _fade_span_db(fades: P530Fades | DeepFades) -> tuple[Array, Array]:
    occurrence_db = to_db(fades.occurrence_percent)
    return jnp.minimum(occurrence_db - 20, -60), jnp.maximum(occurrence_db + 150, 125)
