"""A line search for the last feasible point, on the verified margins.

It marches until it has a point on each side of the boundary, then closes in by secants. It needs no
gradient, so a curve that is jagged or stepped does it no harm.
"""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from jaxint.backend.precision import by_precision
from jaxint.numerics.elementary import either
from jaxint.studies.optimisation.problem import Problem

BEND = -100.0
_MOST_STEPS = 150
_MOST_GROWTH = 3.0


class Point(NamedTuple):
    """`length` is NaN for a point that has not been found."""

    length: Array
    slack_db: Array

    def is_found(self) -> Array:
        return ~jnp.isnan(self.length)


class LineSearch(NamedTuple):
    """The line is `origin + length * direction`, from `first` to `last`; farther is better.

    Below `BEND` it turns to `fallback`.
    `good` is the highest allowed point so far and `bad` the lowest forbidden one above it.
    `closest` is the least forbidden, for when there is no `good`.
    """

    origin: Array
    direction: Array
    fallback: Array
    first: Array
    last: Array
    trial: Array
    heading: Array
    previous: Point
    good: Point
    bad: Point
    closest: Point
    steps: Array
    is_done: Array

    def is_running(self) -> Array:
        return ~self.is_done & (self.steps < _MOST_STEPS)

    def vector_at(self, problem: Problem, length: Array) -> Array:
        moved = self.origin + jnp.maximum(length, BEND) * self.direction
        moved += jnp.minimum(length - BEND, 0) * self.fallback
        return jnp.clip(moved, problem.space.lower, problem.space.upper)

    def advance(self, problem: Problem) -> "LineSearch":
        return self.given(problem.verified_slack_db(self.vector_at(problem, self.trial)))

    def given(self, slack_db: Array) -> "LineSearch":
        """The next state, from the slack at `trial`."""
        here = Point(self.trial, jnp.where(jnp.isnan(slack_db), -jnp.inf, slack_db))
        is_good = here.slack_db.min() >= 0
        good = either(is_good, here, self.good)
        # Forbidden points that were passed on the way up lie below `good`, and bound nothing.
        is_above = good.is_found() | (self.heading < 0) | (self.steps == 0)
        bad = either(~is_good & is_above, here, self.bad)
        bad = bad._replace(length=jnp.where(bad.length < good.length, jnp.nan, bad.length))
        is_closest = (self.steps == 0) | (here.slack_db.min() > self.closest.slack_db.min())
        closest = either(is_closest, here, self.closest)

        heading = jnp.where(is_good, 1, jnp.where(self.steps == 0, -1, self.heading))
        turns = ~good.is_found() & (heading < 0) & (here.length <= self.first)
        is_at_end = (here.length >= self.last) & (heading > 0) | turns & (self.last <= 0)
        marched = jnp.where(turns, 1, here.length + heading * _stride(self.previous, here))
        between, is_settled = _between(good, bad, self.steps)
        has_both = good.is_found() & bad.is_found()
        return self._replace(
            trial=jnp.where(has_both, between, jnp.clip(marched, self.first, self.last)),
            heading=jnp.where(turns, 1, heading),
            previous=here._replace(length=jnp.where(turns, jnp.nan, here.length)),
            good=good,
            bad=bad,
            closest=closest,
            steps=self.steps + 1,
            is_done=jnp.where(has_both, is_settled, is_at_end),
        )


def line_search_along(
    problem: Problem, line: tuple[Array, Array, Array], first: ArrayLike, last: ArrayLike
) -> LineSearch:
    """`line` is the origin, the direction and the fallback direction."""
    zero = jnp.zeros((), line[0].dtype)
    count = problem.constraint_count()
    none = Point(zero + jnp.nan, jnp.zeros(count, zero.dtype))
    ends = (zero + first, zero + last)
    progress = (jnp.int32(0), jnp.bool_(False))
    return LineSearch(*line, *ends, zero, zero + 1, none, none, none, none, *progress)


def _stride(previous: Point, here: Point) -> Array:
    """Just past where the last two points put the boundary, but not far beyond the last stride."""
    stride = jnp.abs(here.length - previous.length)
    strides_left = here.slack_db / (previous.slack_db - here.slack_db)
    is_good = here.slack_db.min() >= 0
    ahead = jnp.where(strides_left > 0, strides_left, jnp.inf)
    ahead = jnp.where(is_good, ahead.min(), jnp.where(here.slack_db < 0, ahead, 0).max())
    return jnp.where(previous.is_found(), stride * jnp.clip(1.05 * ahead, 0.5, _MOST_GROWTH), 1)


def _between(good: Point, bad: Point, steps: Array) -> tuple[Array, Array]:
    """The next length to try, and whether `good` is already at the boundary."""
    tolerance_db, is_broken = by_precision(good.length, 3e-4, 2e-5), bad.slack_db < 0
    fractions = (good.slack_db - tolerance_db / 2) / (good.slack_db - bad.slack_db)
    fraction = jnp.where(is_broken, fractions, 1).min()
    # A secant alone can creep; halving now and then bounds the number of steps.
    is_halved = (fraction <= 0) | ((steps >= 6) & (steps % 2 == 0))
    width = bad.length - good.length
    is_narrow = width <= by_precision(width, 1e-4, 1e-6) * jnp.maximum(1, jnp.abs(good.length) / 10)
    is_settled = is_narrow | (is_broken & (good.slack_db <= tolerance_db)).any()
    return good.length + jnp.where(is_halved, 0.5, fraction) * width, is_settled
