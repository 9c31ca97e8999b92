"""Sequential linear programming with move limits, for many costly constraints.

It runs on the host, so that the list of constraints can grow without a new program.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from jaxint.backend.programs import Program
from jaxint.studies.optimisation.variables import Space

# All three are in units of the keys' scale.
_FIRST_LIMIT, _MOST_LIMIT, _SAME = 4.0, 16.0, 0.1
# The cost of one dB short, against that of moving every key by its scale.
_PENALTY = 100.0


@dataclass
class Constraint:
    """Margins that must stay at or above `least_db`, as straight lines about `vector`.

    `program(*arguments, vector)` gives their slopes and their values. `limit` numbers their limit.
    """

    limit: int
    program: Program
    arguments: tuple[object, ...]
    least_db: Callable[[], float]
    vector: np.ndarray | None = None
    margins_db: np.ndarray | None = None
    slopes: np.ndarray | None = None

    def slack_db(self, vector: np.ndarray) -> np.ndarray:
        assert self.slopes is not None
        return self.margins_db + self.slopes @ (vector - self.vector) - self.least_db()

    def is_stale(self, vector: np.ndarray, scale: np.ndarray) -> bool:
        """One that is far from binding needs no new lines until the keys have moved far."""
        if self.vector is None:
            return True
        distance = np.abs((vector - self.vector) / scale).max()
        return bool(distance > _SAME and self.slack_db(vector).min() < 0.1 + distance / 2)


def relinearise(constraints: Sequence[Constraint], vector: np.ndarray, scale: np.ndarray) -> None:
    stale = [one for one in constraints if one.is_stale(vector, scale)]
    for executable in dict.fromkeys(one.program.executable for one in stale):
        own = [one for one in stale if one.program.executable is executable]
        found = own[0].program.for_each((*one.arguments, vector) for one in own)
        for one, pair in zip(own, found, strict=True):
            one.vector, (one.slopes, one.margins_db) = vector, (np.array(x, float) for x in pair)


class Step(NamedTuple):
    """`short_db` is what the lines still lack after `move`. `multipliers` are by constraint."""

    move: np.ndarray
    limits: np.ndarray
    gain: float
    short_db: float
    multipliers: np.ndarray

    @staticmethod
    def first(count: int, limit: float = _FIRST_LIMIT) -> "Step":
        return Step(np.zeros(count), np.full(count, limit), np.inf, 0.0, np.zeros(0))

    def next(
        self,
        constraints: Sequence[Constraint],
        vector: np.ndarray,
        gradient: np.ndarray,
        space: Space,
    ) -> "Step":
        """The move, in units of the keys' scale, that lowers the cost most within its limits."""
        from scipy.optimize import linprog

        scale, by_constraint = np.asarray(space.scale), [x.slack_db(vector) for x in constraints]
        size = np.abs(gradient * scale).sum() + 1e-30
        slopes = np.vstack([one.slopes for one in constraints]) * scale  # type: ignore[misc]
        low = np.maximum((space.lower - vector) / scale, -self.limits)
        high = np.minimum((space.upper - vector) / scale, self.limits)
        solved = linprog(
            np.append(gradient * scale / size, _PENALTY),
            A_ub=np.column_stack([-slopes, -np.ones(len(slopes))]),
            b_ub=np.concatenate(by_constraint),
            bounds=[*zip(low, high, strict=True), (0, None)],
        )
        move, turn = solved.x[:-1], solved.x[:-1] * self.move
        # A key that turns back has overshot, and one that keeps reaching its limit needs more room.
        is_held = (turn >= 0) & (np.abs(move) > 0.99 * self.limits)
        limits = np.where(turn < 0, np.maximum(np.abs(move), np.abs(self.move)) / 2.5, self.limits)
        limits = np.clip(np.where(is_held & (turn > 0), 2 * limits, limits), _SAME, _MOST_LIMIT)
        starts = np.cumsum([0, *map(len, by_constraint)])[:-1]
        multipliers = -size * np.add.reduceat(solved.ineqlin.marginals, starts)
        gain = -float(gradient * scale @ move) / size
        return Step(move, limits, gain, solved.x[-1], multipliers)
