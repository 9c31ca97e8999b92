"""The last allowed point along a line, found on the verified margins.

It marches until it has a point on each side of the edge, then closes in by secants. It needs no
gradient, so a curve that is jagged or stepped does it no harm.
"""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from jaxint.numerics.batching import either
from jaxint.numerics.precision import by_precision
from jaxint.studies.optimisation.problem import Problem

BEND = -100.0
_MOST_STEPS = 150
_MOST_GROWTH = 3.0


class Point(NamedTuple):
    """`place` is NaN for a point that has not been found."""

    place: Array
    slack_db: Array

    def is_found(self) -> Array:
        return ~jnp.isnan(self.place)


class LineSearch(NamedTuple):
    """The line is `origin + place * direction`, from `first` to `last`; a higher place is better.

    Below `BEND` it turns to `last_resort`.
    `good` is the highest allowed point so far and `bad` the lowest forbidden one above it.
    `closest` is the least forbidden, for when there is no `good`.
    """

    origin: Array
    direction: Array
    last_resort: Array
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

    def vector_at(self, problem: Problem, place: Array) -> Array:
        moved = self.origin + jnp.maximum(place, BEND) * self.direction
        moved += jnp.minimum(place - BEND, 0) * self.last_resort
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
        bad = bad._replace(place=jnp.where(bad.place < good.place, jnp.nan, bad.place))
        is_closest = (self.steps == 0) | (here.slack_db.min() > self.closest.slack_db.min())
        closest = either(is_closest, here, self.closest)

        heading = jnp.where(is_good, 1, jnp.where(self.steps == 0, -1, self.heading))
        turns = ~good.is_found() & (heading < 0) & (here.place <= self.first)
        is_at_end = (here.place >= self.last) & (heading > 0) | turns & (self.last <= 0)
        marched = jnp.where(turns, 1, here.place + heading * _stride(self.previous, here))
        between, is_settled = _between(good, bad, self.steps)
        has_both = good.is_found() & bad.is_found()
        return self._replace(
            trial=jnp.where(has_both, between, jnp.clip(marched, self.first, self.last)),
            heading=jnp.where(turns, 1, heading),
            previous=here._replace(place=jnp.where(turns, jnp.nan, here.place)),
            good=good,
            bad=bad,
            closest=closest,
            steps=self.steps + 1,
            is_done=jnp.where(has_both, is_settled, is_at_end),
        )


def edge_along(
    problem: Problem, line: tuple[Array, Array, Array], first: ArrayLike, last: ArrayLike
) -> LineSearch:
    """`line` is the origin, the direction and the last resort."""
    zero = jnp.zeros((), line[0].dtype)
    count = problem.constraint_count()
    none = Point(zero + jnp.nan, jnp.zeros(count, zero.dtype))
    ends = (zero + first, zero + last)
    progress = (jnp.int32(0), jnp.bool_(False))
    return LineSearch(*line, *ends, zero, zero + 1, none, none, none, none, *progress)


def _stride(previous: Point, here: Point) -> Array:
    """Just past where the last two points put the edge, but not much farther than the last step."""
    stride = jnp.abs(here.place - previous.place)
    strides_left = here.slack_db / (previous.slack_db - here.slack_db)
    is_good = here.slack_db.min() >= 0
    ahead = jnp.where(strides_left > 0, strides_left, jnp.inf)
    ahead = jnp.where(is_good, ahead.min(), jnp.where(here.slack_db < 0, ahead, 0).max())
    return jnp.where(previous.is_found(), stride * jnp.clip(1.05 * ahead, 0.5, _MOST_GROWTH), 1)


def _between(good: Point, bad: Point, steps: Array) -> tuple[Array, Array]:
    """The next place to try, and whether `good` is already at the edge."""
    tolerance_db, is_broken = by_precision(good.place, 3e-4, 2e-5), bad.slack_db < 0
    fractions = (good.slack_db - tolerance_db / 2) / (good.slack_db - bad.slack_db)
    fraction = jnp.where(is_broken, fractions, 1).min()
    # A secant alone can creep; halving now and then bounds the number of steps.
    is_halved = (fraction <= 0) | ((steps >= 6) & (steps % 2 == 0))
    width = bad.place - good.place
    is_narrow = width <= by_precision(width, 1e-4, 1e-6) * jnp.maximum(1, jnp.abs(good.place) / 10)
    is_settled = is_narrow | (is_broken & (good.slack_db <= tolerance_db)).any()
    return good.place + jnp.where(is_halved, 0.5, fraction) * width, is_settled
