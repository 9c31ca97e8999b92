"""The fall of C/(N+I) below the clear-sky C/N, under rain and independent interference.

With the fade a and the clear-sky I/N x as ratios, the fall is

    a + r (a - 1) + c + x        or, if the interference does not fade,   ... + x a

where r is the rain's temperature over the station's, and c is the clear-sky C/N over the internal
C/I. So for each x, the fade that takes the link past a level has a closed form.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array
from jaxtyping import Float

from jaxint.backend.loops import sum_to
from jaxint.backend.precision import by_precision
from jaxint.models.link_degradation.efficiency import Steps, s2131_bps_hz
from jaxint.models.link_degradation.interference import MOST_I_OVER_N_DB, Distribution
from jaxint.models.link_degradation.rain import Rain, step_width_db
from jaxint.models.sky.weighted import Histogram
from jaxint.numerics.decibels import from_db, to_db
from jaxint.numerics.elementary import clip

RAIN_TEMPERATURE_K = 275.0
# The search for a margin starts where the highest I/N is this.
LEAST_I_OVER_N_DB = -200.0
# Deeper fades and falls count as these, which keeps float32 finite.
_MOST_FADE_DB, _MOST_FALL_DB = 70.0, 180.0

_Levels = Float[Array, " levels"]


class Degradation(NamedTuple):
    """`fades` is 1 if the interference fades with the carrier, else 0. `epfd` is for a limit."""

    rain: Rain
    interference: Distribution
    cn_db: Array
    rain_noise: Array
    internal: Array
    fades: Array
    epfd: Histogram | None

    def exceedance(self, levels_db: _Levels) -> _Levels:
        rain_only_percent, added_percent = self.parts_percent(levels_db, jnp.zeros_like(levels_db))
        return jnp.minimum(rain_only_percent + added_percent, 100)

    def span_db(self) -> tuple[Array, Array]:
        highest_db = clip(self.interference.span_db()[1], -300, MOST_I_OVER_N_DB)
        deepest_db = self.rain.deepest_db + step_width_db(highest_db)
        top_db = to_db(
            self.fall(from_db(jnp.minimum(deepest_db, _MOST_FALL_DB)), from_db(highest_db))
        )
        return self.floor_db() - 1e-3, jnp.minimum(top_db, _MOST_FALL_DB)

    def ceiling_percent(self) -> float:
        return 100.0

    def floor_db(self) -> Array:
        """The fall in a clear sky, from the internal C/I alone."""
        return to_db(1 + self.internal)

    def fall(self, fade: Array, i_over_n: Array | float) -> Array:
        """Its arguments and its result are ratios."""
        heard = i_over_n * (self.fades + (1 - self.fades) * fade)
        return fade + self.rain_noise * (fade - 1) + self.internal + heard

    def room(self, levels_db: Array, fade: Array | float = 1.0) -> Array:
        """The I/N, as a ratio, that takes the link to each level under this fade."""
        left = from_db(jnp.minimum(levels_db, _MOST_FALL_DB)) - self.fall(jnp.asarray(fade), 0.0)
        return left / (self.fades + (1 - self.fades) * fade)

    def _wet_percent(self, room: Array, i_over_n: Array) -> Array:
        """The time in which it rains and the link is past the level that leaves it this room."""
        left = jnp.maximum(room - i_over_n, 0)
        fade = 1 + left / (1 + self.rain_noise + (1 - self.fades) * i_over_n)
        return self.rain.percent_above(to_db(fade))

    def rain_only_percent(self, levels_db: _Levels) -> _Levels:
        room = self.room(levels_db)
        return self._wet_percent(room, 0 * room) + self._dry_percent(room)

    def _dry_percent(self, room: Array) -> Array:
        """The time without rain in which the link is past a level even with no interference."""
        return (100 - self.rain.wet_percent()) * clip(-room / step_width_db(room), 0, 1)

    def parts_percent(self, levels_db: _Levels, rises_db: _Levels) -> tuple[_Levels, _Levels]:
        """The time above each level in rain alone, and what interference adds after each rise.

        The second is summed from differences, so it keeps its digits however small it is.
        """
        room, ratios = self.room(levels_db), self.interference.ratios(rises_db)
        # The first two columns are rain alone, and a probe for the slope there.
        probe = by_precision(room, 2e-3, 1e-6) * jax.lax.stop_gradient(
            jnp.maximum(room, 1e-6) / (1 + (1 - self.fades) * jnp.maximum(room, 0))
        )
        wet = self._wet_percent(room[:, None], jnp.column_stack([0 * room, probe, ratios]))
        gained = jnp.maximum(wet[:, 1:] - wet[:, :1], 0)
        # Rounding would swallow a smaller I/N's effect, which is linear unless it meets a step.
        is_linear = (ratios < probe[:, None]) & (gained[:, :1] < 0.05 * wet[:, :1])
        gained = jnp.where(is_linear, gained[:, :1] * (ratios / probe[:, None]), gained[:, 1:])
        above = self.interference.percent_above(to_db(jnp.maximum(room, 1e-12)) - rises_db)
        dry_percent = self._dry_percent(room)
        added_percent = (100 - self.rain.wet_percent() - dry_percent) * (above / 100)
        added_percent += (gained * self.interference.chances).sum(axis=-1)
        return wet[:, 0] + dry_percent, added_percent

    def smooth_efficiency(self, steps: Steps, rise_db: Array) -> tuple[Array, Array]:
        """S.2131's mean efficiency above its first step: in rain alone, and what is lost.

        Both are 0 where there is no interference.
        """
        fades_db, shares = self.rain.nodes()
        fade = from_db(jnp.minimum(fades_db, _MOST_FADE_DB))
        ratios = jnp.pad(self.interference.ratios(rise_db[None])[0], (1, 0))

        def at_node(node: Array) -> Array:
            cni_db = self.cn_db - to_db(self.fall(fade[node], ratios))
            efficiency = s2131_bps_hz(jnp.maximum(cni_db, steps.thresholds_db[0]))
            return shares[node] * (efficiency - steps.heights[0])

        # Nothing is lost to interference this weak, which is where a search that has ended waits.
        is_heard = ~(ratios.max() < 10 ** (LEAST_I_OVER_N_DB / 10 + 1))
        means = sum_to(at_node, jnp.where(is_heard, len(shares), 0))
        return means[0], ((means[0] - means[1:]) * self.interference.chances).sum()


class Tracked(NamedTuple):
    """A link that tracks: `nodes` has its curve at equally likely places of the wanted satellite.

    Those are at `elevation_deg` and `range_km`. `interference` is over all of them, and `served` is
    the share of all time in which there is a wanted satellite.
    """

    nodes: Degradation
    interference: Distribution
    elevation_deg: Array
    range_km: Array
    served: Array

    def exceedance(self, levels_db: _Levels) -> _Levels:
        return jax.vmap(Degradation.exceedance, (0, None))(self.nodes, levels_db).mean(axis=0)

    def span_db(self) -> tuple[Array, Array]:
        lowest_db, highest_db = jax.vmap(Degradation.span_db)(self.nodes)
        return lowest_db.min(), highest_db.max()

    def ceiling_percent(self) -> float:
        return 100.0

    def rain_only_percent(self, levels_db: _Levels) -> _Levels:
        return jax.vmap(Degradation.rain_only_percent, (0, None))(self.nodes, levels_db).mean(
            axis=0
        )

    def median(self) -> tuple[Degradation, Array, Array]:
        """The curve, the elevation and the range at the median elevation."""
        parts = (self.nodes, self.elevation_deg, self.range_km)
        middle = jnp.argsort(self.elevation_deg)[len(self.elevation_deg) // 2]
        return jax.tree.map(lambda values: values[middle], parts)
