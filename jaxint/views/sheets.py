"""A result as tables of text, which the terminal and the report both show."""

import re
import textwrap
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from jaxint.models.description import LEVEL_AXIS, LIMIT_AXIS, Description, FigureSpec
from jaxint.models.scenario import Scenario
from jaxint.studies.conclusions import chance_text, mask_name, signed_db
from jaxint.studies.places.search import TOLERANCE_DB
from jaxint.studies.results import Result
from jaxint.studies.verdicts import Verdict, severity
from jaxint.studies.worst_place import WorstPlace

MET, MISSED, UNRESOLVED = "met", "MISSED", "UNRESOLVED"
VERDICT_WORDS = {"met": MET, "missed": MISSED, "unresolved": UNRESOLVED}

# A terminal would obey these, and XML cannot hold them.
_CONTROLS = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")


class Sheet(NamedTuple):
    """A last column headed "Verdict" is shown in colour."""

    headings: Sequence[str]
    rows: Sequence[Sequence[str]]
    is_text: bool = False


def printable(text: str) -> str:
    """With a space for each control character but the line break."""
    return _CONTROLS.sub(" ", text)


def number_text(value: float) -> str:
    # Four digits alone would show 99.999 as 100, and a count with an exponent.
    if 99.9 < value < 99.9995:
        return f"{value:.3f}"
    return f"{value:.0f}" if 1e4 <= abs(value) < 1e10 else f"{value:z.4g}"


def figure_text(spec: FigureSpec, value: float) -> str:
    """A level that never occurs, as where no satellite is heard, is held as a stand-in."""
    if spec.is_flag:
        return "yes" if value else "no"
    return "none" if spec.is_absent(value) else number_text(value)


def level_lines(scenario: Scenario, where: str = "") -> list[str]:
    """To go with any verdict: what its levels measure, and what could turn it."""
    notes = [f"Note: {note}" for note in scenario.verdict_notes()]
    return [f"The level: {scenario.level_name()}{where}.", *notes]


def search_caveats(found: WorstPlace) -> list[str]:
    """What a search for the worst place does not show."""
    lines = [
        f"Each interval includes {TOLERANCE_DB} dB for a worse place that the search may miss."
    ]
    if len(found.result.verdicts) > 1:
        lines += ["It is the worst place for the tightest limit; another's may lie elsewhere."]
    return [*lines, "The map's margins have no interval, so a small one does not show a pass."]


def level_heading(result: Result) -> str:
    """The quantity, over its unit."""
    quantity, bracket, unit = result.description.level_label().partition(" (")
    return textwrap.fill(quantity, 18) + (f"\n({unit}" if bracket else "")


def level_unit(result: Result) -> str:
    return unit_in(result.description.level_label())


def unit_in(label: str) -> str:
    found = re.search(r"\((dB\w*(\(.*?\))?)", label)
    return found[1] if found else "dB"


def margin_text(margin_db: float, low_db: float) -> str:
    """`low_db` is the low end of its interval."""
    if margin_db == np.inf:
        return "any level" if low_db == np.inf else "no level seen"
    return "no level" if margin_db == -np.inf else signed_db(margin_db)


def interval_cell(low_db: float, high_db: float) -> str:
    if not low_db < high_db:
        return ""
    if np.isinf(low_db):
        return "no bound" if np.isinf(high_db) else f"{signed_db(high_db)} or less"
    return f"{signed_db(low_db)} " + (
        "or more" if np.isinf(high_db) else f"to {signed_db(high_db)}"
    )


def judged_cells(verdict: Verdict, has_intervals: bool) -> list[str]:
    """Under `judged_headings`."""
    low_db, high_db = verdict.margin_low_db, verdict.margin_high_db
    interval = [interval_cell(low_db, high_db)] if has_intervals else []
    return [margin_text(verdict.margin_db, low_db), *interval, VERDICT_WORDS[verdict.verdict]]


def broken_mask_rows(result: Result, has_intervals: bool) -> list[list[str]]:
    """Under a name, a level, two percents and `judged_headings`."""
    interval = [""] if has_intervals else []
    return [
        [mask_name(result, mask), "", "", "", signed_db(mask.margin_db), *interval, MISSED]
        for mask in result.masks
        if not mask.met
    ]


def judged_headings(has_intervals: bool) -> list[str]:
    return ["Margin\n(dB)", *(["Interval\n(dB)"] if has_intervals else []), "Verdict"]


def _by_axis(result: Result) -> dict[str | None, list[FigureSpec]]:
    """The figures that the result has, in the model's order."""
    groups: dict[str | None, list[FigureSpec]] = {}
    for spec in result.description.figures:
        if spec.name in result.figures:
            groups.setdefault(spec.axis, []).append(spec)
    return groups


def _with_columns(sheet: Sheet, specs: Sequence[FigureSpec], result: Result) -> Sheet:
    rows = [
        [*row, *(figure_text(spec, result.figures[spec.name][at]) for spec in specs)]
        for at, row in enumerate(sheet.rows)
    ]
    return Sheet([*sheet.headings, *(spec.column_heading() for spec in specs)], rows)


def curve_sheets(result: Result) -> list[Sheet]:
    groups, points = _by_axis(result), zip(result.levels_db, result.exceedance_percent, strict=True)
    rows = [[f"{level_db:g}", number_text(percent)] for level_db, percent in points]
    most = f"Most of any\n{result.description.entry_noun()}\n" if result.entries else "Exceeded\n"
    curve = Sheet([level_heading(result), f"{most}(% of time)"], rows)
    sheets = [_with_columns(curve, groups.get(LEVEL_AXIS, []), result)]
    if result.scenario.report.levels_db is None and not result.exceedance_percent.any():
        # Levels that are chosen for a curve of 0 everywhere mean nothing.
        sheets = [curve._replace(rows=[["any", "0"]])]
    sheets += [
        _with_columns(Sheet([], [[]] * len(result.figures[axis])), specs, result)
        for axis, specs in groups.items()
        if axis in result.figures
    ]
    if LIMIT_AXIS in groups:
        rows = [[number_text(verdict.level_db)] for verdict in result.verdicts]
        sheets.append(
            _with_columns(
                Sheet([f"Limit\n({level_unit(result)})"], rows), groups[LIMIT_AXIS], result
            )
        )
    return sheets


def figure_lines(
    description: Description[Any], figures: Mapping[str, Any]
) -> list[tuple[str, str]]:
    """The figures that are in no table."""
    in_tables = (LEVEL_AXIS, LIMIT_AXIS, *figures)
    return [
        (
            spec.label + (f", {'degrees' if spec.unit == '°' else spec.unit}" if spec.unit else ""),
            _listed(spec, figures[spec.name], description.names_along(spec.axis or "")),
        )
        for spec in description.figures
        if spec.name in figures and spec.axis not in in_tables
    ]


def _listed(spec: FigureSpec, values: Any, names: Sequence[str]) -> str:
    texts = [figure_text(spec, value) for value in np.ravel(values)]
    return ", ".join(map("{} ({})".format, texts, names) if names else texts)


def verdict_sheet(result: Result) -> Sheet:
    """A limit that is a table has a row for its tightest point, then one for each of its own."""
    named = []
    for verdict in result.verdicts:
        points, name = result.table_verdicts.get(verdict.key, []), result.limit_name(verdict)
        named.append((name + (", at its tightest" if points else ""), verdict))
        for at, point in enumerate(points, 1):
            # The column of limits is for levels on the curve alone.
            level = (
                f", {point.level_db:.6g} dB"
                if not result.description.is_on_curve(point.key)
                else ""
            )
            named.append((f"point {at} of {len(points)}{level}", point))
    has_intervals = any(verdict.has_interval() for _, verdict in named)
    masks = broken_mask_rows(result, has_intervals)
    has_names = bool(masks) or any(name for name, _ in named)
    limit = f"Limit\n({level_unit(result)})"
    headings = [limit, "Allowed\n(% of time)", "Exceeded\n(% of time)"]
    is_on_curve = result.description.is_on_curve
    if not all(is_on_curve(verdict.key) for verdict in result.verdicts):
        headings[1:3] = ["Allowed\n(%)", "Found\n(%)"]
    rows = [
        [
            *([name] if has_names else []),
            f"{round(verdict.level_db, 3):g}" if is_on_curve(verdict.key) else "",
            f"{verdict.percent:.4g}",
            number_text(verdict.exceedance_percent),
            *judged_cells(verdict, has_intervals),
        ]
        for name, verdict in named
    ]
    first = ["Criterion"] if has_names else []
    return Sheet([*first, *headings, *judged_headings(has_intervals)], [*rows, *masks])


def uncertainty_sheets(result: Result) -> list[tuple[str, Sheet]]:
    """With a caption each: what the uncertainty does to each limit, and which input does it."""
    if (chances := result.uncertainty) is None or not result.verdicts:
        return []
    names = limit_labels(result)
    held = f"Margin with\n{chances.confidence_percent:g} % confidence (dB)"
    rows = [
        [
            name,
            margin_text(verdict.nominal_margin_db or 0.0, np.inf),
            margin_text(verdict.margin_db, verdict.margin_low_db),
            chance_text(verdict.chance_met_percent or 0.0),
        ]
        for name, verdict in zip(names, result.verdicts, strict=True)
    ]
    headings = ["Limit", "Nominal\nmargin (dB)", held, "Chance that\nit is met (%)"]
    found = [("What the uncertain inputs do to each limit:", Sheet(headings, rows))]
    rows = [
        [
            *([name, sigma_text(shares.sigma_db)] if rank == 0 else ["", ""]),
            key,
            f"{shares.first_order_percent[key]:.0f}",
            f"{shares.total_percent[key]:.0f}",
        ]
        for name, shares in zip(names, chances.variance_shares, strict=True)
        if shares is not None
        for rank, key in enumerate(
            sorted(shares.total_percent, key=lambda key: -shares.total_percent[key])
        )
    ]
    headings = [
        "Limit",
        "Margin's standard\ndeviation (dB)",
        "Input",
        "First-order\nshare (%)",
        "Total\nshare (%)",
    ]
    if rows:
        found.append(("Each input's share of the margin's variance:", Sheet(headings, rows)))
    return found


def sigma_text(sigma_db: float) -> str:
    return f"{sigma_db:.2f}" if sigma_db >= 0.1 else f"{sigma_db:.2g}"


def limit_labels(result: Result) -> list[str]:
    unit = level_unit(result)
    return [
        result.limit_name(verdict) or f"{verdict.level_db:.5g} {unit}, {verdict.percent:.4g} %"
        for verdict in result.verdicts
    ]


def entry_sheet(result: Result, most: int) -> Sheet:
    """Of more than `most` entries, the worst."""
    if len(entries := result.entries) > most:
        entries = sorted(entries, key=lambda one: min(map(severity, one.verdicts), default=0))[
            :most
        ]
    shown = [
        spec
        for spec in result.description.figures
        if spec.heading and spec.axis is None and spec.name in entries[0].figures
    ]
    judged = ["Limits\nnot met", "Worst\nmargin (dB)", "Verdict"] if entries[0].verdicts else []
    rows = []
    for entry in entries:
        rows.append(
            [entry.name, *(figure_text(spec, float(entry.figures[spec.name])) for spec in shown)]
        )
        if worst := min(entry.verdicts, key=severity, default=None):
            rows[-1] += [
                result.unmet_names(entry),
                margin_text(worst.margin_db, worst.margin_low_db),
                VERDICT_WORDS[worst.verdict],
            ]
    return Sheet(["Name", *(spec.heading for spec in shown), *judged], rows)
