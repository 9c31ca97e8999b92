"""The shape that the Recommendations share: rows of parabolas, plateaus and logarithmic slopes."""

from typing import NamedTuple

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxint.numerics.decibels import DB_PER_LOG, to_db
from jaxint.numerics.elementary import clip, safe_sqrt
from jaxint.parameters.records import Scalar
from jaxint.radio.antennas.pattern import Pattern, Stretch, plateau_tilt_db

_SMALLEST_ANGLE_DEG = 1e-6
# A smaller step up between two rows is rounding.
_LEAST_RISE_DB = 1e-4


class Row(NamedTuple):
    """level_db - curvature φ² - slope_db log₁₀ φ, up to `end_deg`. At most one term is given."""

    end_deg: Scalar
    level_db: Scalar
    curvature: Scalar | None = None
    slope_db: Scalar | None = None
    includes_end: Array | bool = False

    def value_db(self, angle_deg: Array) -> Array:
        if self.curvature is not None:
            return self.level_db - self.curvature * angle_deg**2
        if self.slope_db is not None:
            log_angle = to_db(jnp.maximum(angle_deg, _SMALLEST_ANGLE_DEG)) / 10
            return self.level_db - self.slope_db * log_angle
        return self.level_db + jnp.zeros_like(angle_deg)


class _Fall(Stretch):
    """Every row. Those that are empty, or of another stretch, have a top of minus infinity."""

    rows: tuple[Row, ...]
    spans: "_Spans"
    is_tilted: bool = eqx.field(static=True)

    def crossing_deg(self, threshold_dbi: Array) -> Array:
        crossing_deg = self.top_deg
        for row, start_deg, end_deg, top_dbi, _ in zip(self.rows, *self.spans, strict=True):
            drop_db = row.level_db - threshold_dbi
            if row.curvature is not None:
                angle_deg = safe_sqrt(drop_db * (1 / row.curvature))
            elif row.slope_db is not None:
                # The cap keeps a very low threshold from overflowing.
                log_angle = drop_db * (10 / DB_PER_LOG / row.slope_db)
                angle_deg = jnp.exp(clip(log_angle, -20, 10))
            elif self.is_tilted:
                angle_deg = start_deg + drop_db * ((end_deg - start_deg) / plateau_tilt_db(drop_db))
            else:
                crossing_deg = jnp.where(threshold_dbi < top_dbi, end_deg, crossing_deg)
                continue
            angle_deg = jnp.where(angle_deg < end_deg, angle_deg, end_deg)
            crossing_deg = jnp.where(threshold_dbi < top_dbi, angle_deg, crossing_deg)
        return crossing_deg


class _Spans(NamedTuple):
    """Where each row really starts and ends, and its gain there."""

    starts_deg: Array
    ends_deg: Array
    tops_dbi: Array
    bottoms_dbi: Array

    def rises_deg(self) -> Array:
        """Rows only fall, so a stretch starts wherever one steps up. Infinite for other rows."""
        has_width = self.ends_deg > self.starts_deg
        follows = has_width & (self.ends_deg == self.starts_deg[:, None])
        steps_up = follows & (self.tops_dbi[:, None] > self.bottoms_dbi + _LEAST_RISE_DB)
        return jnp.where(has_width & steps_up.any(axis=1), self.starts_deg, jnp.inf)


class Piecewise(Pattern):
    """The first row that reaches past an angle gives its gain, so rows may be empty."""

    rows: tuple[Row, ...]

    def gain_dbi(self, angle_deg: Array) -> Array:
        gain_dbi = self.rows[-1].value_db(angle_deg)
        for row in reversed(self.rows[:-1]):
            within = (angle_deg < row.end_deg) | (row.includes_end & (angle_deg == row.end_deg))
            gain_dbi = jnp.where(within, row.value_db(angle_deg), gain_dbi)
        return gain_dbi

    def _spans(self) -> "_Spans":
        def column(values: list[Scalar | None]) -> Array:
            return jnp.stack([0.0 if value is None else value for value in values])

        ends_deg, levels_db, curvatures, slopes_db = map(column, list(zip(*self.rows))[:4])
        is_earlier = np.tri(len(self.rows), k=-1, dtype=bool)
        starts_deg = jnp.where(is_earlier, ends_deg, 0).max(axis=1)
        angles_deg = jnp.stack([starts_deg, jnp.maximum(starts_deg, ends_deg)])
        log_angles = to_db(jnp.maximum(angles_deg, _SMALLEST_ANGLE_DEG)) / 10
        return _Spans(*angles_deg, *(levels_db - curvatures * angles_deg**2 - slopes_db * log_angles))

    def gain_range_dbi(self) -> tuple[Array, Array]:
        spans = self._spans()
        tops_dbi = jnp.where(spans.ends_deg > spans.starts_deg, spans.tops_dbi, -jnp.inf)
        return spans.bottoms_dbi.min(), tops_dbi.max()

    def corners_deg(self) -> Array:
        return jnp.stack([row.end_deg for row in self.rows[:-1]])

    def stretch_index(self, angle_deg: Array) -> Array:
        return jnp.sum(self._spans().rises_deg() <= angle_deg, dtype=jnp.int32)

    def stretch(self, index: Array, is_tilted=True) -> Stretch:
        spans = self._spans()
        indices = jnp.sum(spans.rises_deg() <= spans.starts_deg[:, None], axis=1)
        top_deg = jnp.sum(jnp.where(indices < index, spans.ends_deg - spans.starts_deg, 0))
        is_own = (indices == index) & (spans.ends_deg > spans.starts_deg)
        return _Fall(top_deg, self.rows, spans._replace(tops_dbi=jnp.where(is_own, spans.tops_dbi, -jnp.inf)), is_tilted)

    def most_stretches(self) -> int:
        return len(self.rows)

    def mostly_falls(self) -> bool:
        return True
