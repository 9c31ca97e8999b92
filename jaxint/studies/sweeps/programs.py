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
from jaxint.models.lists import WorstCurve
from jaxint.models.scenario import Curve, Scenario
from jaxint.parameters.rebuilding import without_names
from jaxint.studies.curves import LimitMargins, curve_of, limit_margins_on, worst_criteria
from jaxint.studies.sweeps.checks import changed
from jaxint.studies.sweeps.plan import Axis, Batch, Chunk, Plan, Shaping

Outcome: TypeAlias = dict[str, np.ndarray]

_MOST_A_CHUNK = 65_536


class Program(eqx.Module):
    """All that a worker needs: it refers to no file. Its methods take a row of each axis.

    `is_shift` tells the axes that only shift the curve. Along those the draws stay the same.
    """

    scenario: Scenario
    levels_db: np.ndarray
    keys: tuple[str, ...] = eqx.field(static=True)
    shaping: Shaping = eqx.field(static=True)
    is_shift: tuple[bool, ...] = eqx.field(static=True)

    def scenario_of(self, *rows: Batch) -> Scenario:
        dtype = self.levels_db.dtype
        numbers = {key: value.astype(dtype) for row in rows for key, value in row.numbers.items()}
        return in_common_float(changed(self.scenario, self.keys, self.shaping, numbers))

    def scenario_and_curve(self, *rows: Batch) -> tuple[Scenario, Curve]:
        pairs, scenario = zip(rows, self.is_shift, strict=True), self.scenario_of(*rows)
        index = sum((row.places for row, is_shift in pairs if not is_shift), jnp.uint32(0))
        return scenario, curve_of(scenario, index)

    def outcome(self, *rows: Batch) -> dict[str, Array]:
        (scenario, curve), count = self.scenario_and_curve(*rows), len(self.levels_db)
        points, nothing = scenario.limit_points(), jnp.asarray(self.levels_db[:0])
        if any(limit._by_entry() for limit in scenario.limits):
            limits, at_limits = _at_worst_entries(curve, points, nothing)
            percent = jnp.concatenate([curve.exceedance(jnp.asarray(self.levels_db)), at_limits])
        else:
            limits, _ = limit_margins_on(curve, points, nothing)
            percent = curve.exceedance(jnp.concatenate([self.levels_db, limits.level_db]))
        criteria = worst_criteria(scenario, curve)
        return {
            "exceedance_percent": percent[:count],
            "margin_db": jnp.append(limits.margin_db, criteria.margin_db),
            "limit_level_db": jnp.append(limits.level_db, criteria.level_db),
            "limit_percent": jnp.append(limits.percent, criteria.percent),
            "limit_exceedance_percent": jnp.append(percent[count:], criteria.exceedance_percent),
            **({} if isinstance(curve, WorstCurve) else scenario.summary(curve)),
        }


def _at_worst_entries(curve: Any, points: Any, nothing: Array) -> tuple[LimitMargins, Array]:
    """Where limits differ by entry, only an entry's own curve may be set against its limit."""
    limits, _ = jax.vmap(limit_margins_on, (0, 0, None))(curve.stacked, points, nothing)
    percent = jax.vmap(type(curve.stacked).exceedance)(curve.stacked, limits.level_db)
    worst = jnp.argmin(limits.margin_db, axis=0, keepdims=True)
    return jax.tree.map(lambda rows: jnp.take_along_axis(rows, worst, 0)[0], (limits, percent))


def program_of(scenario: Scenario, levels_db: Any, plan: Plan, shaping: Shaping) -> Program:
    def is_shift(axis: Axis) -> bool:
        """A value that is given twice asks for fresh draws."""
        rows = set(zip(*axis.columns().values(), strict=True))
        return axis.columns().keys() <= scenario.shift_keys().keys() and len(rows) == len(axis)

    dtype = common_float(scenario)
    on_host = jax.tree.map(lambda leaf: np.asarray(leaf, dtype), without_names(scenario))
    levels_db = np.asarray(levels_db, dtype)
    return Program(on_host, levels_db, plan.keys, shaping, tuple(map(is_shift, plan.axes)))


def shown_span_db(program: Program, *rows: Batch) -> Array:
    scenario, curve = program.scenario_and_curve(*rows)
    percent = jnp.array(scenario.shown_percent, program.levels_db.dtype)
    return limit_margins_on(curve, [], percent)[1]


# Compiled or not, it is traced only once.
_outcome = jax.jit(Program.outcome)


def chunk_size_for(program: Program, rows: tuple[Batch, ...]) -> int:
    """About a second's work, which is all that an interruption loses."""
    return min(math.ceil(rows_a_second(_outcome, program, *rows)), _MOST_A_CHUNK)


def outcome_of(program: Program, chunk: Chunk, total: int) -> tuple[np.ndarray, Outcome]:
    """The chunk's places, and their results. The program is compiled for `total` scenarios."""
    dtype = program.levels_db.dtype
    axes = [
        Batch(places, {key: values.astype(dtype) for key, values in numbers.items()})
        for places, numbers in chunk.axes
    ]
    return chunk.wanted(map_grid(_outcome, program, *axes, calls=total / chunk.places.size))
