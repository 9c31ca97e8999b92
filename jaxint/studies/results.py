"""One scenario evaluated in full, as plain numbers for tables, plots and files."""

import html
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, NamedTuple

import jax
import numpy as np
from jax import Array

from jaxint.models.description import LEVEL_AXIS, LIMIT_AXIS, Description
from jaxint.models.lists import ListScenario
from jaxint.models.registry import describe
from jaxint.models.scenario import NO_LEVEL_DB, Curve, LimitPoint, Scenario
from jaxint.numerics.batching import padded_length
from jaxint.parameters.errors import Fault, InputError
from jaxint.parameters.rules import is_traced
from jaxint.studies.concrete import ConcreteCurve, for_entries
from jaxint.studies.curves import is_met_at_any_level
from jaxint.studies.limit_tables import table_points

if TYPE_CHECKING:
    import pandas as pd

MOST_CHOSEN_LEVELS = 16
_DRAWN_LEVELS = 200
_FRAME_COLUMNS = ("key", "level_db", "percent", "exceedance_percent", "margin_db", "met")
_MOST_ROWS_SHOWN = 60


class Verdict(NamedTuple):
    """How the curve stands against one limit, at that limit's tightest point.

    Attributes:
        level_db: The limit's level in dB.
        percent: The percentage of the time for which that level may be exceeded.
        exceedance_percent: The percentage of the time for which it is exceeded.
        margin_db: The limit's level less the level that is exceeded for `percent`, in dB. A model
            that judges a criterion itself says what its percents and its margin are.
        met: Whether the margin is at least 0.
        key: The dotted key that sets the limit.
        met_at_any_level: Whether the limit allows more time than counts at all, so that
            `margin_db` is only a large stand-in.
    """

    level_db: float
    percent: float
    exceedance_percent: float
    margin_db: float
    met: bool
    key: str
    met_at_any_level: bool


class Entry(NamedTuple):
    """One victim, station or link of a list."""

    name: str
    verdicts: list[Verdict]
    figures: dict[str, np.ndarray]

    def worst_margin_db(self) -> float:
        return min((verdict.margin_db for verdict in self.verdicts), default=0.0)


class Drawing(NamedTuple):
    """The curve at enough levels to plot, with the figures that run along it.

    `limit_lines` holds, by key, the limits that are whole curves.
    """

    levels_db: np.ndarray
    exceedance_percent: np.ndarray
    figures: dict[str, np.ndarray]
    limit_lines: dict[str, LimitPoint]


@dataclass(frozen=True, repr=False, eq=False)
class Result:
    """What `evaluate` returns. For a list, the curve and each verdict are the worst of any entry.

    Attributes:
        scenario: The scenario that was evaluated.
        levels_db: The levels in dB, shaped (levels,): `report.levels_db`, or else round ones
            that span the curve.
        exceedance_percent: The CCDF, as the percentage of the time above each level.
        verdicts: For each limit, its `level_db`, `percent`, `exceedance_percent`, `margin_db`,
            `met` and `key`.
        figures: The model's own results by name. A list has them in its `entries` instead.
        drawing: The curve at enough levels to plot, if `with_drawing` was set.
        entries: For a list, each entry's `name`, `verdicts` and `figures`.
        warnings: The warnings that reading and checking the scenario drew.
        table_verdicts: By the key of a limit that is a table, such as Article 22's, a verdict
            at each of its points.
    """

    scenario: Scenario
    levels_db: np.ndarray
    exceedance_percent: np.ndarray
    verdicts: list[Verdict]
    figures: dict[str, np.ndarray]
    drawing: Drawing
    entries: list[Entry]
    warnings: list[str]
    table_verdicts: dict[str, list[Verdict]] = field(default_factory=dict)

    @property
    def met(self) -> bool:
        """Whether every limit is met."""
        return all(verdict.met for verdict in self.verdicts)

    def to_frame(self) -> "pd.DataFrame":
        """Return a table with a row for each limit; for a list, for each limit of each entry.

        Its columns are `key`, `level_db`, `percent`, `exceedance_percent`, `margin_db` and `met`,
        after `name` for a list, and then any figures that run along the limits. The margin of a
        limit that is met at any level is infinite.
        """
        import pandas as pd

        entries = self.entries or [Entry("", self.verdicts, self.figures)]
        specs = [
            spec
            for spec in self.description.figures
            if spec.axis == LIMIT_AXIS and spec.name in entries[0].figures
        ]
        rows = [
            verdict._asdict()
            | {"name": entry.name}
            | ({"margin_db": np.inf} if verdict.met_at_any_level else {})
            | {spec.name: entry.figures[spec.name][at] for spec in specs}
            for entry in entries
            for at, verdict in enumerate(entry.verdicts)
        ]
        columns = [*["name"] * bool(self.entries), *_FRAME_COLUMNS, *(spec.name for spec in specs)]
        return pd.DataFrame(rows, columns=columns)

    def site_frame(self) -> "pd.DataFrame":
        """Return the table that `run --sites` writes: a row for each site and each victim.

        Its columns are `victim` (for a list), `site`, the site's `name` and other labels,
        `lat_deg`, `lon_deg`, `time_share_percent`, `off_axis_deg`, `victim_gain_dbi`, `level_db`,
        each limit's `exceedance_percent` and `contribution_percent`, and `backoff_db`.

        Raises:
            InputError: If the model has no sites.
        """
        import pandas as pd

        return pd.DataFrame(site_table_of(self.scenario))

    def __repr__(self) -> str:
        title, *closing = self._sentences()
        limits = [
            f"  {self.limit_name(verdict) or verdict.key}: "
            + (
                f"{verdict.level_db:.5g} dB is exceeded for {verdict.exceedance_percent:.4g} % of "
                "the time"
                if self.description.is_on_curve(verdict.key)
                else f"{verdict.exceedance_percent:.4g} % found"
            )
            + f", {verdict.percent:.4g} % allowed; "
            + (
                "met at any level"
                if verdict.met_at_any_level
                else "met"
                if verdict.met
                else "MISSED"
            )
            + f", margin {verdict.margin_db:+.2f} dB" * (not verdict.met_at_any_level)
            for verdict in self.verdicts
        ]
        figures = [f"  {name} = {text}" for name, text in self._single_figures().items()]
        return "\n".join([f"Result of {title}", *limits, *figures, *closing])

    def _repr_html_(self) -> str:
        title, *closing = (f"<p>{html.escape(line)}</p>" for line in self._sentences())
        table = self.to_frame().to_html(
            index=False, float_format="{:.4g}".format, max_rows=_MOST_ROWS_SHOWN
        )
        figures = "".join(
            f"<li>{html.escape(f'{name} = {text}')}</li>"
            for name, text in self._single_figures().items()
        )
        return "\n".join([title, table * bool(self.verdicts), f"<ul>{figures}</ul>", *closing])

    def _sentences(self) -> list[str]:
        return [
            f"{self.scenario.model}: {self.scenario.level_name()}{at_worst_entry(self)}",
            self.conclusion(),
            *(f"Note: {note}" for note in self.scenario.verdict_notes()),
            *(f"Warning: {warning}" for warning in self.warnings),
        ]

    def _single_figures(self) -> dict[str, str]:
        return {
            spec.name: "none" if spec.is_absent(value) else f"{value:.5g}"
            for spec in self.description.figures
            if spec.name in self.figures and np.ndim(value := self.figures[spec.name]) == 0
        }

    @property
    def description(self) -> Description[Any]:
        """The model's description, whose `figure(name)` has a figure's label, unit and axis."""
        return describe(self.scenario)

    def limit_name(self, verdict: Verdict) -> str:
        """Return a limit's `name`, or that of one that the model derives; else nothing."""
        if verdict.key.startswith("limits."):
            return self.scenario.limits[int(verdict.key.removeprefix("limits."))].name or ""
        return self.description.limit_name(verdict.key)

    def worst_entry(self) -> tuple[Any, str]:
        """Return a list's worst entry as a scenario of its own, and words that name it.

        A scenario that is no list comes back as it is, with no words.
        """
        if not self.entries:
            return self.scenario, ""
        assert isinstance(self.scenario, ListScenario)
        worst = int(np.argmin([entry.worst_margin_db() for entry in self.entries]))
        noun, name = self.description.entry_noun(), self.entries[worst].name[:30]
        return self.scenario.entry(worst), f"the worst {noun}, {name}"

    def conclusion(self) -> str:
        """Return the verdict in a sentence."""
        if not self.verdicts:
            return "The scenario sets no limits."
        missed = sum(not verdict.met for verdict in self.verdicts)
        worst_db = min(verdict.margin_db for verdict in self.verdicts)
        if missed:
            text = (
                f"Limits missed: {missed} of {len(self.verdicts)}, the worst by {-worst_db:.2f} dB."
            )
        elif all(verdict.met_at_any_level for verdict in self.verdicts):
            text = "Every limit allows more time than counts at all, so it is met at any level."
        else:
            text = f"Every limit is met, with {worst_db:.2f} dB to spare."
        if self.entries:
            good = sum(entry.worst_margin_db() >= 0 for entry in self.entries)
            text += f" Entries that meet every limit: {good} of {len(self.entries)}."
        return " ".join([text, *self.description.remarks(self)])


def evaluate(scenario: Scenario, *, with_drawing: bool = False) -> Result:
    """Work out all that `jaxint run` prints: the curve, the verdicts, the figures and the warnings.

    It needs concrete values. Under `jit`, `vmap` or `grad`, use `exceedance` and `margins`.

    Args:
        scenario: Any model's scenario, from `load`, `example` or a constructor.
        with_drawing: Also find the curve at enough levels to plot. Otherwise `plot` and `report`
            do that when they are called.

    Returns:
        The result, in NumPy arrays and plain numbers.

    Raises:
        InputError: If the scenario is traced, or gives no finite result.

    Examples:
        >>> import jaxint
        >>> jaxint.evaluate(jaxint.example("rain-cir-italy")).to_frame().columns[:3].tolist()
        ['key', 'level_db', 'percent']
    """
    if not isinstance(scenario, Scenario) or is_traced(scenario):
        raise InputError(Fault("scenario", "expected one from jaxint.load, outside any trace."))
    concrete, keys = ConcreteCurve(scenario), scenario.limit_keys()
    description, given_db = describe(scenario), scenario.report.levels_db
    shown_count = MOST_CHOSEN_LEVELS if given_db is None else len(given_db)
    figures_along = _figures_along(concrete, shown_count + _DRAWN_LEVELS * with_drawing)
    figures_at_limits = _figures_at_limits(concrete, len(keys))

    top = scenario.shown_percent[0] / 100 * concrete.outline["ceiling_percent"]
    shown_percent = np.column_stack([top, np.minimum(scenario.shown_percent[1], top / 50)])
    (limits_db, percent, margins_db), ends_db = map(_finite, concrete.limit_margins(shown_percent))
    # A curve that is 0 everywhere is shown from 0 to 1 dB.
    ends_db = np.where(ends_db == NO_LEVEL_DB, [0, 1], ends_db)
    span_db = np.array([ends_db.min(), ends_db.max()])
    columns = (limits_db, percent, _finite(concrete.exceedance(limits_db)), margins_db)
    tables = np.dstack([np.stack(columns, axis=1), _finite(concrete.outline["criteria"])])
    limits_db, by_entry = tables[:, 0], [_verdicts(keys, *table) for table in tables]
    verdicts = [min(row, key=lambda one: one.margin_db) for row in zip(*by_entry, strict=True)]

    levels_db = round_levels(*span_db) if given_db is None else np.asarray(given_db, dtype=float)
    on_curve = [verdict for verdict in verdicts if description.is_on_curve(verdict.key)]
    ends_db = np.append(span_db, [verdict.level_db for verdict in on_curve])
    rim_db = max(np.ptp(ends_db), 0.1) / 30
    drawn_db = np.linspace(
        ends_db.min() - rim_db, ends_db.max() + rim_db, _DRAWN_LEVELS * with_drawing
    )
    all_db, cut = np.append(levels_db, drawn_db)[None], [len(levels_db)]
    exceeded, drawn = np.split(_finite(concrete.exceedance(all_db)).max(axis=0), cut)
    single = jax.tree.map(_finite, concrete.outline["summary"] | figures_at_limits(limits_db))
    for name in single:
        description.figure(name)
    figures, drawn_figures, entries = {}, {}, []
    if concrete.is_list:
        assert isinstance(scenario, ListScenario)
        entries = [
            Entry(name, by_entry[at], {key: values[at] for key, values in single.items()})
            for at, name in enumerate(scenario.entry_names())
        ]
    else:
        figures = {name: values[0, ...] for name, values in single.items()}
        for name, values in jax.tree.map(_finite, figures_along(all_db)).items():
            figures[name] = values
            if description.figure(name).axis == LEVEL_AXIS:
                figures[name], drawn_figures[name] = np.split(values[: all_db.size], cut)
    lines = {
        key: LimitPoint._make(_finite(np.asarray(column)[0]) for column in point)
        for key, point in zip(keys, concrete.limit_points(), strict=False)
        if np.shape(point.percent)[1] > 1
    }
    drawing = Drawing(drawn_db, drawn, drawn_figures, lines)
    warnings = warnings_of(scenario)
    by_point = {
        key: _verdicts([key] * points.shape[1], *_finite(points))
        for key, points in table_points(concrete, description).items()
    }
    return Result(
        scenario, levels_db, exceeded, verdicts, figures, drawing, entries, warnings, by_point
    )


def site_table_of(scenario: Scenario) -> dict[str, np.ndarray]:
    if not (table := scenario.site_table()):
        raise InputError(Fault("model", f'"{scenario.model}" has no sites to make a table of.'))
    return table


def warnings_of(scenario: Scenario) -> list[str]:
    return [str(warning) for warning in scenario._warnings()]


def _figures_along(concrete: ConcreteCurve, count: int) -> Callable[[np.ndarray], dict[str, Any]]:
    """Starts to compile the model's `figures`, for at most `count` levels."""
    if concrete.is_list:
        return lambda _: {}
    program = concrete.program_for(_figures, padded_length(count, least=MOST_CHOSEN_LEVELS))
    return lambda levels_db: {name: rows[0, ...] for name, rows in program(levels_db).items()}


def _figures_at_limits(
    concrete: ConcreteCurve, count: int
) -> Callable[[np.ndarray], dict[str, Any]]:
    """Likewise for its `at_limits`, which come back shaped (entries, limits)."""
    if not count:
        return lambda _: {}
    program = concrete.program_for(_at_limits, padded_length(count, least=4))
    return lambda levels_db: {name: rows[:, :count] for name, rows in program(levels_db).items()}


def _figures(scenario: Scenario, curve: Curve, levels_db: Array) -> dict[str, Any]:
    return scenario.figures(curve, levels_db)


def _at_limits(scenario: Scenario, curve: Curve, levels_db: Array) -> dict[str, Any]:
    return for_entries(type(scenario).at_limits, scenario, curve, levels_db)


def _verdicts(keys: list[str], *columns: Any) -> list[Verdict]:
    return [
        Verdict._make([*row, row[-1] >= 0, key, is_met_at_any_level(row[0], row[-1])])
        for row, key in zip(np.column_stack(columns).tolist(), keys, strict=True)
    ]


def _finite(values: Any) -> np.ndarray:
    plain = np.asarray(values, dtype=float)
    if not np.isfinite(plain).all():
        cause = "the scenario gives no finite result. Look for a value of extreme size."
        raise InputError(Fault("", cause))
    return plain


def round_levels(low_db: float, high_db: float) -> np.ndarray:
    """Multiples of 1, 2 or 5 times a power of ten that enclose the span."""
    least_step_db = max(high_db - low_db, 1e-3) / (MOST_CHOSEN_LEVELS - 3)
    steps_db = 10 ** np.floor(np.log10(least_step_db)) * np.array([1, 2, 5, 10])
    step_db = steps_db[steps_db >= least_step_db][0]
    multiples = np.arange(np.ceil(low_db / step_db) - 1, np.floor(high_db / step_db) + 2)
    return np.round(step_db * multiples, 10) + 0.0


def at_worst_entry(result: Result) -> str:
    """The words that follow the level of a list, in the model's own noun; else nothing."""
    return f", at the worst {result.description.entry_noun()}" * bool(result.entries)
