"""What every model has in common: limits, and a curve of time against level."""

import abc
from typing import Any, ClassVar, Protocol

from jax import Array

from jaxint.parameters.records import (
    Record,
    Scalar,
    Vector,
    children,
    number,
    numbers,
    settings,
    whole,
)

SEED = {"at_least": 0, "at_most": 2**31 - 1}


class Limit(Record):
    """`level_db` may be exceeded for at most `percent` of the time."""

    level_db: Scalar = number()
    percent: Scalar = number(at_least=0, below=100)


class Report(Record):
    levels_db: Vector | None = numbers(None)


class MonteCarlo(Record):
    samples: int = whole(1_000_000, at_least=100, at_most=50_000_000)
    seed: int = whole(0, **SEED)


class Curve(Protocol):
    """A scenario with the work that no level affects already done. An impossible one gives NaN."""

    def exceedance(self, levels_db: Array) -> Array:
        """The percent of time above each of a flat array of levels."""

    def span_db(self) -> tuple[Array, Array]:
        """A level that is always exceeded, and the highest level that can occur."""


class Scenario(Record):
    """A model's parameters. Studies and views use nothing of a model beyond these methods."""

    model: ClassVar[str]

    limits: tuple[Limit, ...] = children(Limit, may_be_empty=True)
    report: Report = settings(Report)

    @abc.abstractmethod
    def curve(self) -> Curve: ...

    @abc.abstractmethod
    def level_name(self) -> str:
        """What the level is, in words."""

    def figures(self, levels_db: Array) -> dict[str, Any]:
        """The model's own results. Names that end in `_percent` hold one value for each level."""
        return {}
