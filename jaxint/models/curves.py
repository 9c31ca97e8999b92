"""A curve of time against level, the limits on it, and its inverse."""

import functools
from collections.abc import Callable
from typing import Any, NamedTuple, Protocol

import jax.numpy as jnp
from jax import Array

from jaxint.models.bounds import NO_LEVEL_DB, is_stand_in
from jaxint.numerics.roots import invert_falling
from jaxint.parameters.records import Scalar


class LimitPoint(NamedTuple):
    """A limit as a point under which the curve must pass, or as flat arrays of such points."""

    level_db: Scalar
    percent: Scalar


class Criterion(NamedTuple):
    """A limit that a model judges itself, because its margin is not a distance from the curve.

    Args:
        level_db: The level in dB to which it refers.
        percent: The most that it allows, in percent.
        exceedance_percent: What is found, in the same terms.
        margin_db: Positive where it is met. If nothing could miss it, `level_db` plus 999.
    """

    level_db: Array
    percent: Array
    exceedance_percent: Array
    margin_db: Array


class Curve(Protocol):
    """A scenario with the work that no level affects already done. An impossible one gives NaN.

    A curve with a shortcut may also have `estimate(levels_db)`, which gives the percent and whether
    it is too rough, and `refined(levels_db)` for those levels. A command compiles the second only
    when it is needed.

    A sampled curve also has `interval(levels_db)`, which gives the two ends of a 95 % interval for
    the percent. Each margin's interval, and so each verdict, follows from it.
    """

    def exceedance(self, levels_db: Array) -> Array:
        """The percent of time above each of a flat array of levels."""

    def span_db(self) -> tuple[Array, Array]:
        """A level at which the curve is at its ceiling, and the highest level that can occur."""

    def ceiling_percent(self) -> Array | float:
        """The percent of time in which there is any level at all."""


class ShiftedCurve(NamedTuple):
    """`base`, with every level higher by `shift_db`. A search for a level needs only `base`."""

    base: Any
    shift_db: Array

    def exceedance(self, levels_db: Array) -> Array:
        return self.base.exceedance(levels_db - self.shift_db)

    def span_db(self) -> tuple[Array, Array]:
        lowest_db, highest_db = self.base.span_db()
        return lowest_db + self.shift_db, self.shifted_db(highest_db)

    def ceiling_percent(self) -> Array | float:
        return self.base.ceiling_percent()

    def shifted_db(self, levels_db: Array) -> Array:
        return jnp.where(is_stand_in(levels_db), levels_db, levels_db + self.shift_db)


def level_on(curve: Curve, percent: Array) -> Array:
    """The least level that is exceeded for at most each of a flat array of percents."""
    if isinstance(curve, ShiftedCurve):
        return curve.shifted_db(level_on(curve.base, percent))
    search = functools.partial(invert_falling, type(curve).exceedance, curve)
    return level_by(search, percent, *curve.span_db(), curve.ceiling_percent())


def level_by(
    search: Callable[..., Any], percent: Any, lowest_db: Any, highest_db: Any, ceiling_percent: Any
) -> Any:
    """`level_on`, for JAX's or NumPy's arrays, by a `search(targets, lowest, highest)`."""
    xp = percent.__array_namespace__()
    is_reached = percent < ceiling_percent
    is_sought = is_reached & (percent > 0)
    # The search must start above any step at the very top. One that is not needed starts closed.
    top_db = highest_db + xp.where(is_sought, 1e-3, 0).astype(percent.dtype)
    found_db = search(
        xp.where(is_sought, percent, 1), xp.where(is_sought, lowest_db, top_db), top_db
    )
    levels_db = xp.where(is_sought, found_db, highest_db)
    return xp.where(is_reached | xp.isnan(highest_db), levels_db, NO_LEVEL_DB)
