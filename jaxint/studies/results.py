"""One scenario evaluated in full, as plain numbers for tables, plots and files."""

import html
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from jaxint.models.curves import LimitPoint
from jaxint.models.description import LIMIT_AXIS, Description
from jaxint.models.lists import ListScenario, entry_count
from jaxint.models.registry import describe
from jaxint.models.scenario import Scenario
from jaxint.parameters.errors import Fault, InputError
from jaxint.studies.conclusions import headline, outcome_text, signed_db, terms
from jaxint.studies.uncertainty.draws import nominal
from jaxint.studies.uncertainty.shares import VarianceShares
from jaxint.studies.verdicts import MaskVerdict, Verdict, Word, overall, worst_index

if TYPE_CHECKING:
    import pandas as pd

_FRAME_COLUMNS = ("key", "level_db", "percent", "exceedance_percent", "margin_db", "met")
_INTERVAL_COLUMNS = ("verdict", "margin_low_db", "margin_high_db")
_UNCERTAIN_COLUMNS = ("nominal_margin_db", "chance_met_percent")
_MOST_ROWS_SHOWN = 60
# The names of the edges of an uncertain curve's band, among the figures of a `Drawing`.
UNCERTAINTY_BAND = ("uncertainty_low_percent", "uncertainty_high_percent")


class Entry(NamedTuple):
    """One victim, station or link of a list."""

    name: str
    verdicts: list[Verdict]
    figures: dict[str, np.ndarray]

    def worst_margin_db(self) -> float:
        return min((verdict.margin_db for verdict in self.verdicts), default=0.0)

    @property
    def verdict(self) -> Word:
        return overall(verdict.verdict for verdict in self.verdicts)

    @property
    def met(self) -> bool:
        return self.verdict == "met"


class Drawing(NamedTuple):
    """The curve at enough levels to plot, with the figures that run along it.

    For a list it is the worst entry's own curve. `limit_lines` holds, by key, the limits that
    are whole curves.
    """

    levels_db: np.ndarray
    exceedance_percent: np.ndarray
    figures: dict[str, np.ndarray]
    limit_lines: dict[str, LimitPoint]


class Chances(NamedTuple):
    """What the draws of an uncertain scenario show, beside its verdicts.

    Attributes:
        confidence_percent: The chance with which each margin holds.
        draws: The number of scenarios drawn.
        impossible_draws: How many of them are impossible, and so count as missing every limit.
        chance_all_met_percent: The share of the draws that meet every limit at every entry, and
            keep every mask.
        variance_shares: For each limit, its margin's `sigma_db`, and by each input's key the
            `first_order_percent` and `total_percent` of the margin's variance. It is None where
            they were not asked for, or the margin does not vary or mostly has no bound.
        has_method_interval: Whether the margins' intervals also hold one of the model's method.
    """

    confidence_percent: float
    draws: int
    impossible_draws: int
    chance_all_met_percent: float
    variance_shares: list[VarianceShares | None]
    has_method_interval: bool


@dataclass(frozen=True, repr=False, eq=False)
class Result:
    """What `evaluate` returns. For a list, each verdict is the worst of any entry's.

    Attributes:
        scenario: The scenario that was evaluated.
        levels_db: The levels in dB, shaped (levels,): `report.levels_db`, or else round ones
            that span the curve.
        exceedance_percent: The CCDF, as the percentage of the time above each level. For a list,
            it is the highest of any entry at each level.
        verdicts: For each limit, its `level_db`, `percent`, `exceedance_percent`, `margin_db`,
            `verdict`, `margin_low_db`, `margin_high_db`, `met` and `key`.
        figures: The model's own results by name. A list has them in its `entries` instead.
        drawing: The curve at enough levels to plot, if `with_drawing` was set.
        entries: For a list, each entry's `name`, `verdicts` and `figures`.
        warnings: The warnings that reading and checking the scenario drew.
        table_verdicts: By the key of a limit that is a table, such as Article 22's, a verdict
            at each of its points.
        masks: For each class of terminals that has a mask, its `key`, `margin_db` and `met`.
        alternatives: By the words for a stricter assumption, the margins under it, shaped
            (entries, limits). They are left out where a limit is missed already.
        other_curves: With a drawing, by its position, the curve of any further entry that is the
            worst for some limit.
        is_hidden: Whether what tells where a site is has been left out.
        uncertainty: If the scenario has one, its `confidence_percent`, `draws`,
            `impossible_draws`, `chance_all_met_percent` and `variance_shares`. The verdicts and
            the masks then hold with that confidence. The curve and the figures are at the
            scenario's own values, and there are no `table_verdicts`.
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
    masks: list[MaskVerdict] = field(default_factory=list)
    alternatives: dict[str, np.ndarray] = field(default_factory=dict)
    other_curves: dict[int, np.ndarray] = field(default_factory=dict)
    is_hidden: bool = False
    uncertainty: Chances | None = None

    @property
    def verdict(self) -> Word:
        """The worst of the limits' verdicts; "missed" too if a mask is broken."""
        if not all(mask.met for mask in self.masks):
            return "missed"
        return overall(verdict.verdict for verdict in self.verdicts)

    @property
    def met(self) -> bool:
        """Whether every limit is met and every mask is kept."""
        return self.verdict == "met"

    def to_frame(self) -> "pd.DataFrame":
        """Return a table with a row for each limit; for a list, for each limit of each entry.

        Its columns are `key`, `level_db`, `percent`, `exceedance_percent`, `margin_db` and `met`,
        after `name` for a list; then any figures that run along the limits; and last `verdict`,
        `margin_low_db` and `margin_high_db`. An uncertain scenario adds `nominal_margin_db` and
        `chance_met_percent`. A margin that has no bound is infinite.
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
            | {spec.name: entry.figures[spec.name][at] for spec in specs}
            for entry in entries
            for at, verdict in enumerate(entry.verdicts)
        ]
        columns = [
            *(["name"] if self.entries else []),
            *_FRAME_COLUMNS,
            *(spec.name for spec in specs),
        ]
        more = () if self.uncertainty is None else _UNCERTAIN_COLUMNS
        return pd.DataFrame(rows, columns=[*columns, *_INTERVAL_COLUMNS, *more])

    def site_frame(self) -> "pd.DataFrame":
        """Return the table that `run --sites` writes: a row for each site and each victim.

        Its columns are `victim` (for a list), `site`, the site's `name` and other labels,
        `lat_deg`, `lon_deg`, `time_share_percent`, `off_axis_deg`, `victim_gain_dbi`, `level_db`,
        each limit's `exceedance_percent` and `contribution_percent`, and `backoff_db`. For a list
        of links or stations it has a row for each, with its figures and each limit's verdict.

        Raises:
            InputError: If the model has no sites, and the scenario is no list.
        """
        import pandas as pd

        return pd.DataFrame(site_table_of(self))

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
            + _brief(verdict)
            for verdict in self.verdicts
        ]
        figures = [f"  {name} = {text}" for name, text in self._single_figures().items()]
        return "\n".join([f"Result of {title}", *limits, *figures, *closing])

    def _repr_html_(self) -> str:
        title, *closing = (f"<p>{html.escape(line)}</p>" for line in self._sentences())
        frame = self.to_frame().replace([np.inf, -np.inf], np.nan)
        table = frame.to_html(
            index=False, float_format="{:z.4g}".format, na_rep="", max_rows=_MOST_ROWS_SHOWN
        )
        figures = "".join(
            f"<li>{html.escape(f'{name} = {text}')}</li>"
            for name, text in self._single_figures().items()
        )
        return "\n".join([title, table if self.verdicts else "", f"<ul>{figures}</ul>", *closing])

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

    def unmet_names(self, entry: Entry) -> str:
        """Return the names of the limits that an entry misses or leaves unresolved."""
        unmet = (verdict for verdict in entry.verdicts if not verdict.met)
        return "; ".join(
            self.limit_name(one) or f"{one.level_db:.5g} dB, {one.percent:.4g} %" for one in unmet
        )

    def worst_entry(self) -> tuple[Any, str]:
        """Return a list's worst entry as a scenario of its own, and words that name it.

        A scenario that is no list comes back as it is, with no words. Neither has an
        `uncertainty`.
        """
        scenario = nominal(self.scenario)
        if not self.entries:
            return scenario, ""
        assert isinstance(scenario, ListScenario)
        worst = worst_index([entry.verdicts for entry in self.entries])
        noun, name = self.description.entry_noun(), self.entries[worst].name[:30]
        return scenario.entry(worst), f"the worst {noun}, {name}"

    def worst(self) -> Entry:
        """Return a list's worst entry. A scenario that is no list is its own entry."""
        entries = self.entries or [
            Entry(self.description.entry_name(), self.verdicts, self.figures)
        ]
        return entries[worst_index([entry.verdicts for entry in entries])]

    def conclusion(self) -> str:
        """Return the verdict, with its scope and its conditions, in a few sentences."""
        return " ".join([headline(self), *terms(self)])


def _brief(verdict: Verdict) -> str:
    if verdict.verdict == "unresolved" or np.isinf(verdict.margin_db):
        return outcome_text(verdict)
    return f"{'met' if verdict.met else 'MISSED'}, margin {signed_db(verdict.margin_db)} dB"


def site_table_of(result: Result) -> dict[str, np.ndarray]:
    check_has_sites(result.scenario)
    return result.scenario.site_table() or _entry_table(result)


def check_has_sites(scenario: Scenario) -> None:
    if type(scenario).site_table is Scenario.site_table and not entry_count(scenario):
        cause = f'"{scenario.model}" has no sites, and this scenario no list, to make a table of.'
        raise InputError(Fault("model", cause))


def _entry_table(result: Result) -> dict[str, np.ndarray]:
    """A row for each entry. NaN is a blank."""
    assert isinstance(result.scenario, ListScenario)
    entries, record, description = result.entries, result.scenario.entries(), result.description
    columns = {"name": np.array([entry.name for entry in entries], object)}
    for key in ("lat_deg", "lon_deg"):
        if (values := getattr(record, key, None)) is not None:
            columns[key] = np.broadcast_to(np.asarray(values, float), len(entries))
    for name, first in entries[0].figures.items():
        if not np.ndim(first):
            values, spec = (
                np.array([entry.figures[name] for entry in entries]),
                description.figure(name),
            )
            columns[name] = np.where(list(map(spec.is_absent, values)), np.nan, values)
    if result.verdicts:
        columns["verdict"] = np.array([entry.verdict for entry in entries], object)
        columns["not_met"] = np.array([result.unmet_names(entry) for entry in entries], object)
    for at, worst in enumerate(result.verdicts):
        more = () if result.uncertainty is None else _UNCERTAIN_COLUMNS
        for name in ("verdict", "margin_db", "margin_low_db", "margin_high_db", *more):
            values = np.array([getattr(entry.verdicts[at], name) for entry in entries])
            is_text = name == "verdict"
            cells = (
                values.astype(object) if is_text else np.where(np.isfinite(values), values, np.nan)
            )
            columns[f"{worst.key}.{name}"] = cells
    return columns


def worst_result(results: Sequence[Result]) -> int:
    """Its position. A broken mask counts as a miss, after any limit that is missed."""
    worst = worst_index([result.verdicts for result in results])
    broken = (at for at, result in enumerate(results) if result.verdict == "missed")
    return worst if results[worst].verdict == "missed" else next(broken, worst)


def warnings_of(scenario: Scenario) -> list[str]:
    return [str(warning) for warning in scenario._all_warnings()]


def at_worst_entry(result: Result) -> str:
    """The words that follow the level of a list, in the model's own noun; else nothing."""
    return f", at the worst {result.description.entry_noun()}" if result.entries else ""
