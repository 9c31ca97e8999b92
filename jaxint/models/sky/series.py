"""A curve known through the level at each step of a run."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from jaxint.backend.loops import in_chunks
from jaxint.models.bounds import DEVIATE_95, NO_LEVEL_DB
from jaxint.models.samples import smoothed_share
from jaxint.models.sky.stepping import UNSEEN_EVENTS
from jaxint.numerics.elementary import gradient_only

_KERNEL_DB = 0.1
# A sort costs as much as some 800 counts, and a search for a level counts up to 50 times. With this
# few levels nothing reads the sorted series, so XLA leaves the sort out.
_MOST_COUNTED_LEVELS = 16
_ROWS = 8
# The run's highest events are those within this of its highest level.
_PEAK_DB = 3.0


class Series(NamedTuple):
    """`crossing_s` is how long a satellite takes through the beam.

    `sorted_pairs_db` holds the lower level of each step and the next, in rising order. `counted`
    is the number of steps that make up the time, if some are left out; those have no level.
    """

    levels_db: Array
    sorted_db: Array
    sorted_pairs_db: Array
    step_s: Array
    crossing_s: Array
    counted: Array | None = None

    def _steps(self) -> Array | int:
        return len(self.levels_db) if self.counted is None else self.counted

    def exceedance(self, levels_db: Array) -> Array:
        """A count has no gradient, so the gradient is that of a kernel-smoothed count."""
        above = self._steps_above(jnp.maximum(levels_db, NO_LEVEL_DB))
        share = above.astype(levels_db.dtype) / self._steps()
        weight = jnp.ones_like(self.levels_db)
        smoothed = smoothed_share(self.levels_db, weight, levels_db, _KERNEL_DB)
        share += gradient_only(smoothed * (len(self.levels_db) / self._steps()))
        return jnp.where(jnp.isnan(self.levels_db.sum()), jnp.nan, 100 * share)

    def _steps_above(self, levels_db: Array) -> Array:
        if levels_db.size > _MOST_COUNTED_LEVELS:
            return len(self.sorted_db) - jnp.searchsorted(self.sorted_db, levels_db, side="right")
        # Adding rows first leaves XLA's slow reduction little to do.
        rows_db = in_chunks(self.levels_db, -(-len(self.levels_db) // _ROWS), fill=-jnp.inf)

        def count(level_db: Array) -> Array:
            return jnp.sum(sum((row > level_db).astype(jnp.int32) for row in rows_db))

        return jax.lax.map(count, levels_db)

    def span_db(self) -> tuple[Array, Array]:
        highest_db = self.levels_db.max()
        heard_db = jnp.where(self.levels_db > NO_LEVEL_DB, self.levels_db, highest_db)
        return heard_db.min() - 1, highest_db

    def ceiling_percent(self) -> Array:
        return 100 * (self._steps_heard() / self._steps())

    def _steps_heard(self) -> Array:
        return jnp.sum(self.levels_db > NO_LEVEL_DB, dtype=jnp.int32).astype(self.levels_db.dtype)

    def event_counts(self, levels_db: Array) -> Array:
        """An event is an unbroken run of steps above a level."""
        if levels_db.size > _MOST_COUNTED_LEVELS:
            # Each event has one more step above the level than it has pairs of steps.
            steps, pairs = (
                len(rising_db) - jnp.searchsorted(rising_db, levels_db, side="right")
                for rising_db in (self.sorted_db, self.sorted_pairs_db)
            )
            return (steps - pairs).astype(levels_db.dtype)

        def count(level_db: Array) -> Array:
            is_above = self.levels_db > level_db
            return jnp.sum(is_above[1:] & ~is_above[:-1], dtype=jnp.int32) + is_above[0]

        return jax.lax.map(count, levels_db).astype(levels_db.dtype)

    def events(self, levels_db: Array) -> dict[str, Array]:
        steps = jnp.arange(len(self.levels_db), dtype=jnp.int32)

        def longest(level_db: Array) -> Array:
            return (steps - jax.lax.cummax(jnp.where(self.levels_db > level_db, -1, steps))).max()

        counts = self.event_counts(levels_db)
        above_s = self.exceedance(levels_db) / 100 * self._steps() * self.step_s
        return {
            "events": counts,
            "mean_event_s": above_s / jnp.maximum(counts, 1),
            "longest_event_s": self.step_s * jax.lax.map(longest, levels_db),
        }

    @jax.jit
    def interval(self, levels_db: Array) -> tuple[Array, Array]:
        """At 95 %, in percent of time, taking events as Poisson's (by Byar's approximation).

        Events that the run has missed are taken to last as long as its highest ones, and at least a
        step and a crossing of the beam.
        """
        peak_db = self.levels_db.max(keepdims=True) - _PEAK_DB
        (counts, peaks), (percent, peak_percent) = (
            jnp.split(function(jnp.append(levels_db, peak_db)), [len(levels_db)])
            for function in (self.event_counts, self.exceedance)
        )
        some, more = jnp.maximum(counts, 1), counts + 1
        fewest = counts * (1 - 1 / (9 * some) - DEVIATE_95 / (3 * jnp.sqrt(some))) ** 3
        most = more * (1 - 1 / (9 * more) + DEVIATE_95 / (3 * jnp.sqrt(more))) ** 3
        crossing_percent = 100 * jnp.maximum(self.crossing_s / self.step_s, 1) / self._steps()
        unseen = UNSEEN_EVENTS * jnp.maximum(crossing_percent, peak_percent / jnp.maximum(peaks, 1))
        # Above half of the time it is the gaps that are rare.
        rare = jnp.minimum(percent, 100 - percent)
        low = jnp.minimum(rare / some * fewest, rare)
        high = jnp.minimum(jnp.maximum(rare / some * most, rare + unseen), 100)
        return jnp.where(percent > 50, 100 - high, low), jnp.where(percent > 50, 100 - low, high)


def series_of(levels_db: Array, step_s: float, crossing_s: Array) -> Series:
    fixed_db = jax.lax.stop_gradient(levels_db)
    pairs_db = jnp.append(jnp.minimum(fixed_db[1:], fixed_db[:-1]), -jnp.inf)
    sorted_db, pairs_db = (jnp.sort(values, stable=False) for values in (fixed_db, pairs_db))
    return Series(levels_db, sorted_db, pairs_db, jnp.asarray(step_s, levels_db.dtype), crossing_s)
