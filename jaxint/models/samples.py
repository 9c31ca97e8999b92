"""A curve known through random samples of the level."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array
from jax.scipy.special import ndtri
from jax.typing import ArrayLike

from jaxint.backend.loops import in_chunks
from jaxint.backend.precision import as_floats
from jaxint.models.bounds import NO_LEVEL_DB
from jaxint.numerics.elementary import gradient_only

_ROWS = 16


class Samples(NamedTuple):
    """Draws of the level. One without any has -999.

    `weight` is 1 for every draw. Its gradient is that of the draw's chance of being drawn.
    """

    levels_db: Array
    weight: Array

    def exceedance(self, levels_db: ArrayLike) -> Array:
        """The percent of draws above each level.

        A count has no gradient, so the gradient is that of a kernel-smoothed count.
        """
        levels_db = jnp.asarray(levels_db, self.levels_db.dtype)
        # Unlike the standard deviation, the mean deviation shrugs off a few draws in a null.
        fixed_db, has_level = jax.lax.stop_gradient(self.levels_db), self._has_level()
        spread_db = jnp.abs(fixed_db - fixed_db.mean(where=has_level)).mean(where=has_level)
        spread_db = jnp.where(has_level.any(), spread_db, 0)
        width_db = 0.3 * spread_db * self.levels_db.size**-0.2 + 1e-5
        flat_db = levels_db.ravel()
        chance = self._count_above(flat_db) / self.levels_db.size
        chance += gradient_only(smoothed_share(self.levels_db, self.weight, flat_db, width_db))
        is_possible = jnp.isfinite(self.levels_db.sum())
        return jnp.where(is_possible, 100 * chance, jnp.nan).reshape(levels_db.shape)

    def _has_level(self) -> Array:
        return self.levels_db != NO_LEVEL_DB

    def _count_above(self, levels_db: Array) -> Array:
        # Adding rows first leaves XLA's slow reduction little to do.
        rows_db = in_chunks(self.levels_db, -(-self.levels_db.size // _ROWS), fill=-jnp.inf)

        def count(level_db: Array) -> Array:
            return jnp.sum(sum((row > level_db).astype(jnp.int32) for row in rows_db))

        return jax.lax.map(count, levels_db).astype(levels_db.dtype)

    @jax.jit
    def interval(
        self, levels_db: ArrayLike, confidence_percent: ArrayLike = 95.0
    ) -> tuple[Array, Array]:
        """Wilson's score interval for `exceedance`, in percent of time.

        It takes the draws as independent, so it is wider than quasi-random ones need.
        """
        chance = self.exceedance(levels_db) / 100
        deviate = ndtri(0.5 + as_floats(confidence_percent)[0] / 200).astype(chance.dtype)
        prior = deviate**2 / self.levels_db.size
        upper_sum = chance + prior / 2 + jnp.sqrt(prior * (chance * (1 - chance) + prior / 4))
        # The bounds multiply to chance² / (1 + prior), which spares the lower one a subtraction.
        return 100 * chance**2 / upper_sum, 100 * jnp.minimum(upper_sum / (1 + prior), 1)

    def ceiling_percent(self) -> Array:
        silent = jnp.sum(~self._has_level(), dtype=jnp.int32).astype(self.levels_db.dtype)
        return 100 * (1 - silent / self.levels_db.size)

    def span_db(self) -> tuple[Array, Array]:
        highest_db = self.levels_db.max()
        return jnp.where(self._has_level(), self.levels_db, highest_db).min() - 1, highest_db


class DrawnCurve(NamedTuple):
    """Draws of a level whose highest value is known, however seldom a draw comes near it."""

    samples: Samples
    top_db: Array

    def exceedance(self, levels_db: Array) -> Array:
        return self.samples.exceedance(levels_db)

    def interval(self, levels_db: Array) -> tuple[Array, Array]:
        return self.samples.interval(levels_db)

    def ceiling_percent(self) -> Array:
        return self.samples.ceiling_percent()

    def span_db(self) -> tuple[Array, Array]:
        lowest_db, drawn_db = self.samples.span_db()
        # Rounding can put a draw a little above the top.
        return lowest_db, self.top_db + jax.lax.stop_gradient(
            jnp.maximum(drawn_db - self.top_db, 0)
        )


def smoothed_share(draws_db: Array, weight: Array, levels_db: Array, width_db: ArrayLike) -> Array:
    """The share of draws above each level, with the gradient of a logistic step."""

    @jax.checkpoint
    def share(level_db: Array) -> Array:
        return jnp.sum(weight * _step((draws_db - level_db) / width_db)) / jnp.sum(weight)

    return jax.lax.map(share, levels_db)


@jax.custom_jvp
def _step(x: Array) -> Array:
    return (x > 0).astype(x.dtype)


_step.defjvps(lambda tangent, _, x: tangent * jax.nn.sigmoid(x) * jax.nn.sigmoid(-x))
