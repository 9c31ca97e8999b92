"""The work for one scenario of a sweep, and its compiled batch."""

import math
from typing import Any, TypeAlias

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxint.backend.engine import map_grid, rows_a_second
from jaxint.backend.precision import common_float, in_common_float
from jaxint.models.lists import entry_count
from jaxint.models.scenario import Scenario
from jaxint.parameters.rebuilding import without_names
from jaxint.studies.judging import Judgement, judged, shown_span_db, worst_of
from jaxint.studies.sweeps.checks import changed
from jaxint.studies.sweeps.plan import Axis, Batch, Chunk, Plan, Shaping
from jaxint.studies.traced import TracedCurves, traced_curves
from jaxint.studies.uncertainty.traced import confident_in_trace

Outcome: TypeAlias = dict[str, np.ndarray]

ENTRY_PREFIX = "entry_"
_MOST_A_CHUNK = 65_536


class SweepTask(eqx.Module):
    """All that a worker needs: it refers to no file. Its methods take a row of each axis.

    `is_shift` tells the axes that only shift the curve. Along those the draws stay the same.
    `keeps_entries` adds the margins and the figures of each entry of a list.
    """

    scenario: Scenario
    levels_db: np.ndarray
    keys: tuple[str, ...] = eqx.field(static=True)
    shaping: Shaping = eqx.field(static=True)
    is_shift: tuple[bool, ...] = eqx.field(static=True)
    keeps_entries: bool = eqx.field(static=True, default=False)

    def scenario_of(self, *rows: Batch) -> Scenario:
        dtype = self.levels_db.dtype
        numbers = {key: value.astype(dtype) for row in rows for key, value in row.numbers.items()}
        return in_common_float(changed(self.scenario, self.keys, self.shaping, numbers))

    def _index_of(self, *rows: Batch) -> Array:
        pairs = zip(rows, self.is_shift, strict=True)
        return sum((row.places for row, is_shift in pairs if not is_shift), jnp.uint32(0))

    def curves_of(self, *rows: Batch) -> TracedCurves:
        return traced_curves(self.scenario_of(*rows), self._index_of(*rows))

    def outcome(self, *rows: Batch) -> dict[str, Array]:
        curves = self.curves_of(*rows)
        scenario, by_entry = curves.scenario, judged(curves)
        outcome = {"exceedance_percent": curves.whole().exceedance(jnp.asarray(self.levels_db))}
        if scenario.uncertainty is None:
            headroom_db = scenario.headroom_db()
        else:
            held = confident_in_trace(scenario, self._index_of(*rows))
            outcome |= {
                "nominal_margin_db": by_entry.margin_db.min(axis=0),
                "chance_met_percent": held.chance_met_percent.min(axis=0),
                "chance_all_met_percent": held.chance_all_met_percent,
                "impossible_draws": held.impossible_draws.astype(self.levels_db.dtype),
            }
            by_entry, headroom_db = held.found, held.headroom_db
        found = worst_of(by_entry)
        outcome |= {
            "limit_level_db": found.level_db,
            "limit_percent": found.percent,
            "limit_exceedance_percent": found.exceedance_percent,
            **_margins(found),
        }
        if not entry_count(scenario):
            outcome |= curves.summary()
        elif self.keeps_entries:
            of_entries = _margins(by_entry) | curves.summary()
            outcome |= {ENTRY_PREFIX + name: values for name, values in of_entries.items()}
        if headroom_db:
            outcome["mask_margin_db"] = jnp.stack([*headroom_db.values()]).min()
        return outcome


def _margins(found: Judgement) -> dict[str, Array]:
    return {name: getattr(found, name) for name in ("margin_db", "margin_low_db", "margin_high_db")}


def program_of(
    scenario: Scenario, levels_db: Any, plan: Plan, shaping: Shaping, keeps_entries: bool = False
) -> SweepTask:
    def is_shift(axis: Axis) -> bool:
        """A value that is given twice asks for fresh draws."""
        rows = set(zip(*axis.columns().values(), strict=True))
        return axis.columns().keys() <= scenario.shift_keys().keys() and len(rows) == len(axis)

    dtype = common_float(scenario)
    on_host = jax.tree.map(lambda leaf: np.asarray(leaf, dtype), without_names(scenario))
    levels_db = np.asarray(levels_db, dtype)
    are_shifts = tuple(map(is_shift, plan.axes))
    return SweepTask(on_host, levels_db, plan.keys, shaping, are_shifts, keeps_entries)


def span_db(program: SweepTask, *rows: Batch) -> Array:
    """The least and the most level to show."""
    curves = program.curves_of(*rows)
    ends_db = shown_span_db(curves.scenario, curves.ceiling_percent(), curves.level_exceeded)
    return jnp.stack([ends_db[:, 0].min(), ends_db[:, 1].max()])


# Compiled or not, it is traced only once.
_outcome = jax.jit(SweepTask.outcome)


def chunk_size_for(program: SweepTask, rows: tuple[Batch, ...]) -> int:
    """About a second's work, which is all that an interruption loses."""
    return min(math.ceil(rows_a_second(_outcome, program, *rows)), _MOST_A_CHUNK)


def outcome_of(program: SweepTask, chunk: Chunk, total: int) -> tuple[np.ndarray, Outcome]:
    """The chunk's places, and their results. The program is compiled for `total` scenarios."""
    dtype = program.levels_db.dtype
    axes = [
        Batch(places, {key: values.astype(dtype) for key, values in numbers.items()})
        for places, numbers in chunk.axes
    ]
    return chunk.wanted(map_grid(_outcome, program, *axes, calls=total / chunk.places.size))
