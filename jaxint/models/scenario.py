"""What every model has in common: its limits, its report, and the methods that it writes."""

import abc
import copy
from collections.abc import Iterator
from typing import Any, ClassVar

import equinox as eqx
import numpy as np
from jax import Array

from jaxint.backend.tracing import is_traced, untraced
from jaxint.models.curves import Criterion, Curve, LimitPoint
from jaxint.models.origins import Origin, origin_of, update_origin
from jaxint.models.protocols import Batching, Locating, Optimising, Padding, Reporting
from jaxint.models.uncertainty import Uncertainty
from jaxint.parameters.errors import Fault
from jaxint.parameters.records import (
    Record,
    Scalar,
    Vector,
    child,
    children,
    implausible_in,
    listable,
    numbers,
    one_for_each_cause,
    settings,
    text,
    whole,
)
from jaxint.parameters.rules import AVAILABILITY, Plausible
from jaxint.parameters.seeds import Seeded

SAMPLES = {"at_least": 100, "at_most": 50_000_000}
PLAUSIBLE_LEVEL = Plausible(-300, 150, too_high="Is it a ratio, not in dB?")
PLAUSIBLE_PERCENT = Plausible(0, 50, (AVAILABILITY,))


class Limit(Record):
    """A protection criterion: `level_db` may be exceeded for at most `percent` of the time.

    With a list of victims, stations or links, either number may have a value for each entry.
    """

    level_db: Scalar = listable(
        unit="dB",
        plausible=PLAUSIBLE_LEVEL,
        meaning="The level that may be exceeded for only a part of the time.",
    )
    percent: Scalar = listable(
        at_least=0,
        below=100,
        unit="%",
        plausible=PLAUSIBLE_PERCENT,
        meaning="The most time for which the level may be exceeded.",
    )
    name: str | None = text(meaning="The limit's name in tables, plots and the report.")

    def _by_entry(self) -> dict[str, Any]:
        return {key: row for key in ("level_db", "percent") if np.ndim(row := getattr(self, key))}


class Report(Record):
    """What a result reports."""

    levels_db: Vector | None = numbers(
        None,
        unit="dB",
        plausible=PLAUSIBLE_LEVEL,
        meaning="The levels to report; by default they span the curve.",
    )
    _origin: Origin = eqx.field(default_factory=Origin, init=False, repr=False)


class MonteCarlo(Seeded):
    """The settings of a Monte Carlo simulation."""

    samples: int = whole(1_000_000, **SAMPLES, meaning="The number of random draws.")


class Scenario(Record, Optimising, Padding, Batching, Locating, Reporting):
    """A model's parameters, with its curve, its level's name, its limits and its figures.

    A model must write `curve` and `level_name`. The other bases are optional protocols.
    """

    model: ClassVar[str]
    # What tables and plots span by default: from a percent of the ceiling, to a percent of time.
    shown_percent: ClassVar[tuple[float, float]] = (99.9, 1e-4)

    title: str | None = text(meaning="The study's title, which heads its plots and its report.")
    author: str | None = text(meaning="Who made the study, as the report gives it.")
    notes: str | None = text(meaning="Remarks that the report carries.", may_have_lines=True)
    limits: tuple[Limit, ...] = children(
        Limit, may_be_empty=True, meaning="The limits that the curve must meet."
    )
    report: Report = settings(Report, meaning="What a result reports.")
    uncertainty: Uncertainty | None = child(
        Uncertainty, None, meaning="The inputs that are uncertain, and the confidence to judge by."
    )

    def _dotted_key_faults(self) -> Iterator[Fault]:
        if self.uncertainty is None:
            return
        faults = list(self.uncertainty.key_faults(self))
        if not (faults or is_traced(self)):
            with untraced():
                faults = list(self.uncertainty.value_faults(self))
        yield from (fault.under("uncertainty") for fault in faults)

    def _uncertainty_warnings(self) -> Iterator[Fault]:
        if self.uncertainty is not None:
            yield from (fault.under("uncertainty") for fault in self.uncertainty.warnings_in(self))
            yield from self.reference_warnings(self.uncertainty.input_keys())

    def _to_report(self, warnings: list[Fault]) -> list[Fault]:
        """With the implausible values of all its records, whose full keys only a scenario knows.

        What the scenario that it was rebuilt from has drawn already is left out.
        """
        warnings, origin = self._with_implausible(warnings), origin_of(self)
        if warnings or origin.warnings is not None:
            update_origin(self, warnings=tuple(warnings))
        return [warning for warning in warnings if warning not in (origin.warnings or ())]

    def _with_implausible(self, warnings: list[Fault]) -> list[Fault]:
        implausible = list(implausible_in(self))
        places = {warning.place for warning in implausible}
        others = [warning for warning in warnings if warning.place not in places]
        return one_for_each_cause([*implausible, *others, *self._uncertainty_warnings()])

    def _all_warnings(self) -> list[Fault]:
        """All that reading and building it warned of. Its values must be concrete."""
        origin = origin_of(self)
        if (warnings := origin.warnings) is None:
            found = [*copy.copy(self)._fill_in(), *self._warnings()]
            warnings = tuple(self._with_implausible(found))
        return [*dict.fromkeys([*origin.reading_warnings, *_inner_warnings(self), *warnings])]

    @abc.abstractmethod
    def curve(self) -> Curve: ...

    @abc.abstractmethod
    def level_name(self) -> str:
        """What the level is, in words."""

    def model_limit_keys(self) -> list[str]:
        """The names of the limits that the model derives from keys of its own."""
        return []

    def model_limit_points(self) -> list[LimitPoint]:
        """Those limits, in the same order."""
        return []

    def criterion_keys(self) -> list[str]:
        """The names of the limits that the model judges itself. They follow all others."""
        return []

    def criteria_on(self, curve: Any) -> list[Criterion]:
        """Those limits, in the same order."""
        return []

    def criterion_points(self, curve: Any) -> dict[str, Criterion]:
        """By the key of each of those that is a table, flat arrays along the points it prints."""
        return {}

    def limit_keys(self) -> list[str]:
        given = [f"limits.{index}" for index in range(len(self.limits))]
        return [*given, *self.model_limit_keys(), *self.criterion_keys()]

    def limit_points(self) -> list[LimitPoint]:
        return [
            *(LimitPoint(limit.level_db, limit.percent) for limit in self.limits),
            *self.model_limit_points(),
        ]

    def summary(self, curve: Any) -> dict[str, Array]:
        """The model's own results that are one number each, which a sweep keeps too."""
        return {}

    def figures(self, curve: Any, levels_db: Array) -> dict[str, Any]:
        """Its other results. The `FigureSpec` of each says whether it runs along the levels."""
        return {}

    def at_limits(self, curve: Any, levels_db: Array) -> dict[str, Array]:
        """Its results that have a value for each limit, whose levels these are."""
        return {}


def _inner_warnings(record: Record) -> Iterator[Fault]:
    for value in vars(record).values():
        for inner in value if isinstance(value, tuple) else [value]:
            if isinstance(inner, Record):
                yield from _inner_warnings(inner)
                yield from inner._warnings()
