"""The work for one scenario of a sweep, and its compiled batch."""

import functools
import math
from collections.abc import Iterator
from typing import Any, TypeAlias

import equinox as eqx
import jax
import jax.extend.core
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.sharding import Mesh, NamedSharding, PartitionSpec

from jaxint.models.lists import WorstCurve
from jaxint.models.scenario import Scenario
from jaxint.numerics.precision import common_float, in_common_float
from jaxint.parameters.rebuilding import without_names
from jaxint.studies.curves import LimitMargins, limit_margins_on, worst_criteria
from jaxint.studies.sweeps.checks import changed
from jaxint.studies.sweeps.memory import chunk_budget_bytes
from jaxint.studies.sweeps.plan import Batch, Shaping

Outcome: TypeAlias = dict[str, np.ndarray]

_MOST_A_DEVICE = 16_384
# About how many arrays as large as its largest a program holds at once.
_LIVE_ARRAYS = 12


class Program(eqx.Module):
    """All that a worker needs: it refers to no file."""

    scenario: Scenario
    levels_db: np.ndarray
    keys: tuple[str, ...] = eqx.field(static=True)
    shaping: Shaping = eqx.field(static=True)

    def scenario_of(self, one: Batch) -> Scenario:
        numbers = jax.tree.map(lambda leaf: leaf.astype(self.levels_db.dtype), one.numbers)
        return in_common_float(changed(self.scenario, self.keys, self.shaping, numbers))

    def outcome(self, one: Batch) -> dict[str, Array]:
        scenario = self.scenario_of(one)
        curve, count = scenario.nth_curve(one.places), len(self.levels_db)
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


def program_of(
    scenario: Scenario, levels_db: Any, keys: tuple[str, ...], shaping: Shaping
) -> Program:
    dtype = common_float(scenario)
    on_host = jax.tree.map(lambda leaf: np.asarray(leaf, dtype), without_names(scenario))
    return Program(on_host, np.asarray(levels_db, dtype), keys, shaping)


@jax.jit
def shown_span_db(program: Program, one: Batch) -> Array:
    scenario = program.scenario_of(one)
    percent = jnp.array(scenario.shown_percent, program.levels_db.dtype)
    return limit_margins_on(scenario.nth_curve(one.places), [], percent)[1]


_outcome = jax.jit(Program.outcome)


@jax.jit(static_argnums=2)
def _outcomes(program: Program, batch: Batch, mesh: Mesh) -> dict[str, Array]:
    of_many = jax.vmap(_outcome, in_axes=(None, 0))
    if mesh.size > 1:
        # Each device runs its own loops to their own end, and none waits for another.
        split = PartitionSpec(*mesh.axis_names)
        of_many = jax.shard_map(
            of_many, mesh=mesh, in_specs=(PartitionSpec(), split), out_specs=split, check_vma=False
        )
    return of_many(program, batch)


class Runner:
    """A program, compiled for batches of one size that are spread over every local device."""

    def __init__(self, program: Program, total: int, size: int | None = None) -> None:
        """Without a `size`, `total` scenarios are cut into equal batches that fit the memory."""
        self._mesh = Mesh(np.array(jax.local_devices()), ("scenarios",))
        self._program = jax.device_put(program, NamedSharding(self._mesh, PartitionSpec()))
        self.dtype, devices = program.levels_db.dtype, self._mesh.size
        self._keys = [key for key in program.keys if key not in dict(program.shaping)]
        budget_bytes = chunk_budget_bytes()
        fitting = min(budget_bytes // self._guessed_bytes(), _MOST_A_DEVICE)
        while True:
            most = size or devices * max(1, fitting)
            self.size = devices * math.ceil(total / math.ceil(total / most) / devices)
            self._compiled = _outcomes.lower(
                self._program, self._blank((self.size,)), self._mesh
            ).compile()
            needed_bytes = getattr(self._compiled.memory_analysis(), "temp_size_in_bytes", 0)
            if size or self.size == devices or needed_bytes <= 2 * budget_bytes:
                break
            fitting = self.size // devices * budget_bytes // needed_bytes

    def start(self, batch: Batch) -> dict[str, Array]:
        """Returns before the devices have finished. A short batch is padded with its own start."""
        padded = jax.tree.map(
            lambda values, like: np.resize(values, self.size).astype(like.dtype),
            batch,
            self._blank(()),
        )
        return self._compiled(self._program, padded)

    def run(self, batch: Batch) -> Outcome:
        """For a batch of any length."""
        starts = range(0, len(batch.places), self.size)
        pieces = (jax.tree.map(lambda leaf, at=at: leaf[at:], batch) for at in starts)
        parts = [jax.device_get(self.start(piece)) for piece in pieces]
        return jax.tree.map(lambda *leaves: np.concatenate(leaves)[: len(batch.places)], *parts)

    def _blank(self, shape: tuple[int, ...]) -> Batch:
        split = PartitionSpec(*self._mesh.axis_names[: len(shape)])
        like = functools.partial(
            jax.ShapeDtypeStruct, shape, sharding=NamedSharding(self._mesh, split)
        )
        numbers: dict[str, Any] = {key: like(self.dtype) for key in self._keys}
        return Batch(like(np.uint32), numbers)

    def _guessed_bytes(self) -> int:
        """For one scenario. The trace is kept, so the guess costs no second compilation."""
        traced = _outcome.trace(self._program, self._blank(()))
        return _LIVE_ARRAYS * max(_array_bytes(traced.jaxpr.jaxpr))


def _array_bytes(jaxpr: Any) -> Iterator[int]:
    for equation in jaxpr.eqns:
        yield from (
            variable.aval.size * variable.aval.dtype.itemsize for variable in equation.outvars
        )
    for inner in jax.extend.core.subjaxprs(jaxpr):
        yield from _array_bytes(inner)


def run_locally(runner: Runner, batches: Iterator[Batch]) -> Iterator[tuple[Batch, Outcome]]:
    """The next batch is under way while the caller stores the last."""
    started = ((batch, runner.start(batch)) for batch in batches)
    current = next(started, None)
    while current is not None:
        (batch, outcome), current = current, next(started, None)
        yield (
            batch,
            {name: np.asarray(array)[: len(batch.places)] for name, array in outcome.items()},
        )
