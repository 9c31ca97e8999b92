"""What every model has in common: limits, and a curve of time against level."""

import abc
import copy
import functools
from collections.abc import Callable, Iterable, Iterator
from typing import Any, ClassVar, NamedTuple, Protocol, Self

import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike

from jaxint.models.bounds import NO_LEVEL_DB, UNBOUNDED_DB, IntervalBound, is_stand_in
from jaxint.models.origins import origin_of, set_origin
from jaxint.numerics.roots import invert_falling
from jaxint.parameters.errors import Fault, InputError
from jaxint.parameters.rebuilding import with_fields, without_names
from jaxint.parameters.records import (
    Record,
    Scalar,
    Vector,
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


class LimitPoint(NamedTuple):
    """A limit as a point under which the curve must pass, or as flat arrays of such points."""

    level_db: Scalar
    percent: Scalar


class PlaceKeys(NamedTuple):
    """The dotted keys of a station's place and of its wanted satellite's longitude.

    `while_searching` holds changes that make the scenario quicker, for a search over many places.
    """

    latitude: str
    longitude: str
    gso_longitude: str
    while_searching: dict[str, Any]


class Criterion(NamedTuple):
    """A limit that a model judges itself, because its margin is not a distance from the curve.

    Args:
        level_db: The level in dB to which it refers.
        percent: The most that it allows, in percent.
        exceedance_percent: What is found, in the same terms.
        margin_db: Positive where it is met. If nothing could miss it, `level_db` plus 999.
    """

    level_db: Array
    percent: Array
    exceedance_percent: Array
    margin_db: Array


class Report(Record):
    """What a result reports."""

    levels_db: Vector | None = numbers(
        None,
        unit="dB",
        plausible=PLAUSIBLE_LEVEL,
        meaning="The levels to report; by default they span the curve.",
    )


class MonteCarlo(Seeded):
    """The settings of a Monte Carlo simulation."""

    samples: int = whole(1_000_000, **SAMPLES, meaning="The number of random draws.")


class Curve(Protocol):
    """A scenario with the work that no level affects already done. An impossible one gives NaN.

    A curve with a shortcut may also have `estimate(levels_db)`, which gives the percent and whether
    it is too rough, and `refined(levels_db)` for those levels. A command compiles the second only
    when it is needed.

    A sampled curve also has `interval(levels_db)`, which gives the two ends of a 95 % interval for
    the percent. Each margin's interval, and so each verdict, follows from it.
    """

    def exceedance(self, levels_db: Array) -> Array:
        """The percent of time above each of a flat array of levels."""

    def span_db(self) -> tuple[Array, Array]:
        """A level at which the curve is at its ceiling, and the highest level that can occur."""

    def ceiling_percent(self) -> Array | float:
        """The percent of time in which there is any level at all."""


class ShiftedCurve(NamedTuple):
    """`base`, with every level higher by `shift_db`. A search for a level needs only `base`."""

    base: Any
    shift_db: Array

    def exceedance(self, levels_db: Array) -> Array:
        return self.base.exceedance(levels_db - self.shift_db)

    def span_db(self) -> tuple[Array, Array]:
        lowest_db, highest_db = self.base.span_db()
        return lowest_db + self.shift_db, self.shifted_db(highest_db)

    def ceiling_percent(self) -> Array | float:
        return self.base.ceiling_percent()

    def shifted_db(self, levels_db: Array) -> Array:
        return jnp.where(is_stand_in(levels_db), levels_db, levels_db + self.shift_db)


class Scenario(Record):
    """A model's parameters. Studies and views use nothing of a model beyond this."""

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

    def _to_report(self, cautions: list[Fault]) -> list[Fault]:
        """With the implausible values of all its records, whose full keys only a scenario knows.

        What the scenario that it was rebuilt from has drawn already is left out.
        """
        cautions, origin = self._with_implausible(cautions), origin_of(self.report)
        if cautions or origin.cautions is not None:
            set_origin(self, origin._replace(cautions=tuple(cautions)))
        return [caution for caution in cautions if caution not in (origin.cautions or ())]

    def _with_implausible(self, cautions: list[Fault]) -> list[Fault]:
        implausible = list(implausible_in(self))
        places = {caution.place for caution in implausible}
        others = [caution for caution in cautions if caution.place not in places]
        return one_for_each_cause([*implausible, *others])

    def _warnings(self) -> list[Fault]:
        """All that reading and building it warned of. Its values must be concrete."""
        origin = origin_of(self.report)
        if (cautions := origin.cautions) is None:
            found = [*copy.copy(self)._fill_in(), *self._cautions()]
            cautions = tuple(self._with_implausible(found))
        return [*dict.fromkeys([*origin.reading_warnings, *_inner_cautions(self), *cautions])]

    @abc.abstractmethod
    def curve(self) -> Curve: ...

    def settled_curve(self) -> Curve:
        """`curve` where no gradient is wanted. It is the one that `figures` is given."""
        return self.curve()

    def nth_curve(self, index: Array | int) -> Curve:
        """`curve` for one scenario of a sweep. A sampled model takes its key from `index`."""
        return self.curve()

    def bound_of(self, curve: Any, spread: Array) -> Curve | None:
        """A curve below the true one for a `spread` of -1, and above it for 1; None if it is exact.

        A larger `spread` widens a sampling interval in proportion. `criteria_on` gets it too.
        """
        if not hasattr(curve, "interval"):
            return None
        return IntervalBound(curve, spread, jnp.full_like(spread, UNBOUNDED_DB))

    def misapplied_limits(self) -> dict[str, Any]:
        """By a limit's key, whether it is set against something that it is not stated for.

        Such a limit is unresolved. The values may be traced.
        """
        return {}

    def alternatives(self) -> dict[str, "Scenario"]:
        """The scenario under any stricter assumption, by words that can follow "when"."""
        return {}

    def tied_columns(self, key: str, values: np.ndarray) -> dict[str, list[Any]]:
        """The values that other keys must take as a sweep varies this name. It is concrete."""
        return {}

    def shift_keys(self) -> dict[str, float]:
        """The dotted keys that only shift the curve, each with the dB of level for one dB more.

        A batch along such a key needs no new curve. `summary` may then get a `ShiftedCurve`.
        """
        return {}

    @abc.abstractmethod
    def level_name(self) -> str:
        """What the level is, in words."""

    def verdict_notes(self) -> list[str]:
        """Sentences to show beside a verdict, on what the model leaves out that could turn it."""
        return []

    def reference_cautions(self, keys: Iterable[str]) -> Iterator[Fault]:
        """A caution if changing these dotted keys, which may hold `*`, moves 0 dB itself.

        Levels before and after such a change cannot be compared.
        """
        yield from ()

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

    def site_table(self) -> dict[str, np.ndarray]:
        """Columns with a row for each site, from concrete values; none if the model has no sites.

        Text is in arrays of objects. `lat_deg` and `lon_deg` give the place. NaN is a blank.
        """
        return {}

    def padded(self) -> Self:
        """With the same curve, and lists of `padded_length`, so similar ones share programs."""
        return self

    def bare(self) -> Self:
        """The same curve, without what would make a new program of it: limits, names, lengths."""
        report = with_fields(self.report, levels_db=None)
        return without_names(with_fields(self.padded(), limits=(), report=report))

    def at_full_resolution(self) -> "Scenario":
        """The scenario without any shortcut; itself if it takes none. Optima are verified on it."""
        return self

    def smoothed(self) -> "Scenario":
        """A scenario close to this one whose curve has no steps, for an optimiser to descend."""
        return self

    def place_keys(self) -> PlaceKeys:
        """What `worst_place` changes. It raises `InputError` if there is no station to move."""
        cause = f'"{self.model}" has no station under a constellation to move over the Earth.'
        raise InputError(Fault("model", cause))

    def has_many_binding_points(self) -> bool:
        """Whether many entries, and many points of a limit's curve, can bind at one optimum.

        SQP then keeps them as separate constraints, which costs more for each step.
        """
        return False

    def time_share(self, key: str) -> ArrayLike:
        """The weight of each of a key's values in a mean that is being optimised."""
        return 1.0

    def usual_bounds(self, key: str) -> tuple[ArrayLike, ArrayLike]:
        """Where an optimiser keeps a key, unless it is given other bounds."""
        return -np.inf, np.inf

    def firm_bounds(self, key: str) -> tuple[ArrayLike, ArrayLike]:
        """Where `headroom_db` lets a key go while all others stay as they are."""
        return -np.inf, np.inf

    def highest_levels_db(self, key: str) -> Array | None:
        """For a back-off, the highest level from what each of its values governs; else None."""
        return None

    def headroom_db(self) -> dict[str, Array]:
        """What an optimum must keep at or above 0 besides the margins, by the key that sets it."""
        return {}


def _inner_cautions(record: Record) -> Iterator[Fault]:
    for value in vars(record).values():
        for inner in value if isinstance(value, tuple) else [value]:
            if isinstance(inner, Record):
                yield from _inner_cautions(inner)
                yield from inner._cautions()


def level_on(curve: Curve, percent: Array) -> Array:
    """The least level that is exceeded for at most each of a flat array of percents."""
    if isinstance(curve, ShiftedCurve):
        return curve.shifted_db(level_on(curve.base, percent))
    search = functools.partial(invert_falling, type(curve).exceedance, curve)
    return level_by(search, percent, *curve.span_db(), curve.ceiling_percent())


def level_by(
    search: Callable[..., Any], percent: Any, lowest_db: Any, highest_db: Any, ceiling_percent: Any
) -> Any:
    """`level_on`, for JAX's or NumPy's arrays, by a `search(targets, lowest, highest)`."""
    xp = percent.__array_namespace__()
    is_reached = percent < ceiling_percent
    is_sought = is_reached & (percent > 0)
    # The search must start above any step at the very top. One that is not needed starts closed.
    top_db = highest_db + xp.where(is_sought, 1e-3, 0).astype(percent.dtype)
    found_db = search(
        xp.where(is_sought, percent, 1), xp.where(is_sought, lowest_db, top_db), top_db
    )
    levels_db = xp.where(is_sought, found_db, highest_db)
    return xp.where(is_reached | xp.isnan(highest_db), levels_db, NO_LEVEL_DB)
