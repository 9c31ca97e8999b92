"""The shape that the Recommendations share: rows of parabolas, plateaus and logarithmic slopes."""

import dataclasses
from typing import NamedTuple

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxint.numerics.decibels import DB_PER_LOG, to_db
from jaxint.numerics.elementary import clip, exp, safe_sqrt
from jaxint.parameters.records import Scalar
from jaxint.radio.antennas.pattern import Pattern, Stretches, plateau_tilt_db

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
        value_db = self.level_db + jnp.zeros_like(angle_deg)
        if self.curvature is not None:
            value_db -= self.curvature * angle_deg**2
        if self.slope_db is not None:
            value_db -= self.slope_db / 10 * to_db(clip(angle_deg, 1e-6, np.inf))
        return value_db


class Piecewise(Pattern):
    """The first row that reaches past an angle gives its gain, so rows may be empty."""

    rows: tuple[Row, ...]

    def gain_dbi(self, angle_deg: Array) -> Array:
        gain_dbi = self.rows[-1].value_db(angle_deg)
        for row in reversed(self.rows[:-1]):
            within = (angle_deg < row.end_deg) | (row.includes_end & (angle_deg == row.end_deg))
            gain_dbi = jnp.where(within, row.value_db(angle_deg), gain_dbi)
        return gain_dbi

    def _spans(self) -> tuple[Array, Array, Array, Array]:
        """Where each row really starts and ends, and its gain there. An empty row has no top."""
        numbers = [0.0 if value is None else value for row in self.rows for value in row[:4]]
        all_rows = Row(*jnp.stack(numbers).reshape(-1, 4).T)
        is_earlier = np.tri(len(self.rows), k=-1, dtype=bool)
        starts_deg = jnp.where(is_earlier, all_rows.end_deg, 0).max(axis=1)
        has_width = all_rows.end_deg > starts_deg
        ends_deg = jnp.where(has_width, all_rows.end_deg, starts_deg)
        tops_dbi = jnp.where(has_width, all_rows.value_db(starts_deg), -jnp.inf)
        return starts_deg, ends_deg, tops_dbi, all_rows.value_db(ends_deg)

    def gain_range_dbi(self) -> tuple[Array, Array]:
        _, _, tops_dbi, bottoms_dbi = self._spans()
        return bottoms_dbi.min(), tops_dbi.max()

    def corners_deg(self) -> Array:
        return jnp.stack([row.end_deg for row in self.rows[:-1]])

    def steps(self) -> tuple[Array, Array]:
        """The corners, and at each +1 or -1 if the gain steps up or down by over 1 dB, else 0."""
        ends_deg = self.corners_deg()
        inside_dbi, outside_dbi = self.gain_dbi(jnp.stack([0.9999 * ends_deg, 1.0001 * ends_deg]))
        rise_db = outside_dbi - inside_dbi
        return ends_deg, (rise_db > 1).astype(rise_db.dtype) - (rise_db < -1)

    def with_steps_moved(self, angle_deg: float) -> "Piecewise":
        """With the higher side of each of its `steps` wider by this angle."""
        ends_deg, sides = self.steps()
        moved_deg = ends_deg - angle_deg * sides
        rows = [row._replace(end_deg=end) for row, end in zip(self.rows, moved_deg, strict=False)]
        return Piecewise((*rows, self.rows[-1]))

    def stretches(self) -> Stretches:
        starts_deg, ends_deg, tops_dbi, bottoms_dbi = self._spans()
        follows = (ends_deg > starts_deg) & (ends_deg == starts_deg[:, None])
        steps_up = (follows & (tops_dbi[:, None] > bottoms_dbi + _LEAST_RISE_DB)).any(axis=1)
        indices = jnp.sum(steps_up & np.tri(len(self.rows), dtype=bool), axis=1, dtype=jnp.int32)
        return _Falls(self.rows, starts_deg, ends_deg, tops_dbi, indices, is_tilted=True)


class _Falls(Stretches):
    """Rows only fall, so a new stretch starts wherever one steps up. Arrays run along the rows."""

    rows: tuple[Row, ...]
    starts_deg: Array
    ends_deg: Array
    tops_dbi: Array
    indices: Array
    is_tilted: bool = eqx.field(static=True)

    def most(self) -> int:
        return len(self.rows)

    def index_at(self, angle_deg: Array) -> Array:
        return jnp.where(self.starts_deg <= angle_deg, self.indices, 0).max()

    def top_deg(self, index: Array) -> Array:
        return jnp.where(self.indices < index, self.ends_deg - self.starts_deg, 0).sum()

    def crossing_deg(self, index: Array, threshold_dbi: Array) -> Array:
        crossing_deg = self.top_deg(index)
        tops_dbi = jnp.where(self.indices == index, self.tops_dbi, -jnp.inf)
        for row, start_deg, end_deg, top_dbi in zip(
            self.rows, self.starts_deg, self.ends_deg, tops_dbi, strict=True
        ):
            angle_deg = self._angle_in(row, start_deg, end_deg, row.level_db - threshold_dbi)
            crossing_deg = jnp.where(threshold_dbi < top_dbi, angle_deg, crossing_deg)
        return crossing_deg

    def _angle_in(self, row: Row, start_deg: Array, end_deg: Array, drop_db: Array) -> Array:
        if row.curvature is not None:
            angle_deg = safe_sqrt(drop_db * (1 / row.curvature))
        elif row.slope_db is not None:
            # The cap keeps a very low threshold from overflowing.
            angle_deg = exp(clip(drop_db * (10 / DB_PER_LOG / row.slope_db), -20, 10))
        elif self.is_tilted:
            angle_deg = start_deg + drop_db * ((end_deg - start_deg) / plateau_tilt_db(drop_db))
        else:
            return end_deg
        return jnp.where(angle_deg < end_deg, angle_deg, end_deg)

    def usual_fall(self) -> Stretches:
        return dataclasses.replace(self, is_tilted=False)
