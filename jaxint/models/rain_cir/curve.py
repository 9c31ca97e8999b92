"""The time for which one fade outruns the other, after power control, while the link is up."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from jaxint.backend.loops import map_in_chunks, sum_to
from jaxint.numerics.elementary import clip, exp
from jaxint.numerics.lognormal_pairs import LognormalPair
from jaxint.radio.rain.two_sites import TwoSites

# The interferer's fade is deeper than this many deviations for no time that counts.
_DEEPEST_DEVIATE = 7.0
_LEVELS_PER_STEP = 32


class RainCurve(NamedTuple):
    """Time counts while the wanted fade is from `least_db` to `margin_db`.

    `control_db` holds the wanted station's range, then the interferer's. With `sites`, the method
    is ITU's, and `fades` hold only while it rains at both.
    """

    fades: LognormalPair
    sites: TwoSites | None
    least_db: Array
    margin_db: Array
    control_db: Array
    is_possible: Array

    def _most_db(self) -> Array:
        return clip(self.margin_db, self.least_db, jnp.inf)

    def exceedance(self, levels_db: Array) -> Array:
        return map_in_chunks(self._percent, levels_db, _LEVELS_PER_STEP)

    def _percent(self, levels_db: Array) -> Array:
        """Under a negative level, fades that power control hides whole count too."""
        (wanted_db, other_db), most_db = self.control_db, self._most_db()
        is_negative = levels_db < 0
        from_db = clip(wanted_db + jnp.where(is_negative, 0, levels_db), self.least_db, most_db)
        chance = self.fades.chance_apart(from_db, most_db, wanted_db + levels_db - other_db)

        under_db = other_db + jnp.where(is_negative, -levels_db, 1)
        operands = (self.least_db, from_db, under_db)
        is_needed = (is_negative.any() & (wanted_db > self.least_db)).astype(jnp.int32)
        hidden = sum_to(lambda _: self.fades.chance_under(*operands), is_needed, is_rare=True)
        chance += jnp.where(is_negative, hidden, 0)
        if self.sites is None:
            percent = clip(100 * chance, 0, 100)
        else:
            from_db = jnp.where(is_negative, self.least_db, from_db)
            percent = self.sites.less_joint_percent(from_db, most_db, chance)
        return jnp.where(self.is_possible, percent, jnp.nan)

    def span_db(self) -> tuple[Array, Array]:
        log_median, log_sigma = self.fades.second
        deepest_db = clip(exp(log_median + _DEEPEST_DEVIATE * log_sigma), 0, 900)
        highest_db = clip(self._most_db() - self.control_db[0], 0, jnp.inf)
        return -1 - deepest_db, jnp.where(self.is_possible, highest_db, jnp.nan)

    def ceiling_percent(self) -> Array:
        if self.sites is None:
            return 100 * self.fades.first.chance_within(self.least_db, self._most_db())
        return self.sites.within_percent(self.least_db, self._most_db())
