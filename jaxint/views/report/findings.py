"""What a result found: its conclusion, its neighbours, its link budget and its worst sites."""

from collections.abc import Iterator
from xml.etree.ElementTree import Element

import numpy as np

from jaxint.models.budgets import BudgetLine
from jaxint.studies.conclusions import plural
from jaxint.studies.results import Entry, Result
from jaxint.studies.verdicts import severity
from jaxint.views import sheets
from jaxint.views.report.markup import budget_table, element, table

_MOST_ENTRIES = 1000
_WORST_SITES = 10


def tightest_limit(result: Result) -> str:
    """A sentence on the worst verdict, with its level and its percents; or nothing."""
    worst, description = result.worst(), result.description
    verdict = min(worst.verdicts, key=severity, default=None)
    if verdict is None or verdict.met_at_any_level:
        return ""
    where = f"At {worst.name}, " if worst.name else ""
    if result.uncertainty is not None:
        held = f"{result.uncertainty.confidence_percent:g} % confidence"
        where = f"{where}in the case that sets the margin with {held}, "
        where = where[0].upper() + where[1:]
    name, found = result.limit_name(verdict), sheets.number_text(verdict.exceedance_percent)
    if not description.is_on_curve(verdict.key):
        return f"{where}“{name}” allows {verdict.percent:.4g} %, and {found} % is found."
    quantity = description.level_label().partition(" (")[0]
    if quantity[1:2].islower():
        quantity = f"{'the' if where else 'The'} {quantity[0].lower()}{quantity[1:]}"
    allowed = f"“{name}” allows" if name else "the limit allows"
    return (
        f"{where}{quantity} exceeds {verdict.level_db:.5g} {sheets.level_unit(result)} for "
        f"{found} % of the time, and {allowed} {verdict.percent:.4g} %."
    )


def margins(result: Result, heading: str) -> Iterator[Element]:
    """The table of a list's entries, then that of the limits. `heading` is the tag of headings."""
    noun = result.description.entry_noun()
    if count := len(result.entries):
        yield element(heading, plural(noun).capitalize())
        if count > _MOST_ENTRIES:
            yield element("p", f"The worst {_MOST_ENTRIES:,} of {count:,}:")
        yield table(sheets.entry_sheet(result, _MOST_ENTRIES), has_names=True)
    if result.verdicts:
        yield element(heading, "Limits" + (f", each at its worst {noun}" if count else ""))
        sheet = sheets.verdict_sheet(result)
        yield table(sheet, has_names=sheet.headings[0] == "Criterion")
    for caption, sheet in sheets.uncertainty_sheets(result):
        yield element("p", caption, "caption")
        yield table(sheet, has_names=True)
    for line in filter(None, [tightest_limit(result), *sheets.level_lines(result.scenario)]):
        yield element("p", line)


def figures(result: Result) -> Iterator[Element]:
    """The model's own single results; for a list, those of its worst entry."""
    description, worst = result.description, result.worst()
    if lines := sheets.figure_lines(description, worst.figures):
        if result.entries:
            yield element("p", f"At the worst {description.entry_noun()}, {worst.name}:", "caption")
        yield table(sheets.Sheet(["Figure", "Value"], lines, is_text=True))


def link_budget(result: Result, heading: str, is_hidden: bool) -> Iterator[Element]:
    if (budget := result.description.link_budget(result)) is None:
        return
    budget, worst = budget.without_places() if is_hidden else budget, result.worst()
    yield element(
        heading, "Link budget of the worst case" + (f", at {worst.name}" if worst.name else "")
    )
    yield element("p", f"{budget.case} {budget.place}".strip(), "caption")
    lines = [*budget.lines, *_margin_lines(result, worst)]
    yield budget_table(budget._replace(lines=lines).summed())
    note = "Logarithms are to base 10. Lines are rounded, so a sum may differ in its last digit."
    yield element("p", note, "quiet")


def _margin_lines(result: Result, worst: Entry) -> list[BudgetLine]:
    """From the curve, which no single case can give, to the tightest margin."""
    judged_apart, unit = result.scenario.criterion_keys(), sheets.level_unit(result)
    verdicts = [v for v in worst.verdicts if np.isfinite(v.margin_db) and v.key not in judged_apart]
    if not verdicts:
        return []
    verdict = min(verdicts, key=severity)
    name, reached_db = result.limit_name(verdict), verdict.level_db - verdict.margin_db
    quantity = result.description.level_label().partition(" (")[0]
    reached = f"{quantity} exceeded for {verdict.percent:.4g} % of the time"
    source = "from the curve, which covers every case and not only the one above"
    if result.uncertainty is not None:
        reached += f", with {result.uncertainty.confidence_percent:g} % confidence"
        source = "from the draws of the uncertain inputs; the case above is at their nominal values"
    return [
        BudgetLine(
            "start", "The tightest limit" + (f", “{name}”" if name else ""), unit, verdict.level_db
        ),
        BudgetLine("-", reached[0].upper() + reached[1:], unit, reached_db, source),
        BudgetLine("=", "Margin", "dB"),
    ]


def worst_sites(result: Result, heading: str) -> Iterator[Element]:
    if not (columns := result.description.worst_sites(result, _WORST_SITES)):
        return
    count, name = len(next(iter(columns.values()))), result.worst().name
    title = "The worst site" if count == 1 else f"The {'ten' if count == 10 else count} worst sites"
    yield element(heading, title + (f", for {name}" if name else ""))
    cells = (
        [_cell(value, label) for value in np.asarray(values).tolist()]
        for label, values in columns.items()
    )
    yield table(sheets.Sheet(list(columns), list(zip(*cells, strict=True))), has_names=True)


def _cell(value: str | float, heading: str) -> str:
    if isinstance(value, str):
        return value
    return (
        sheets.number_text(value) if "%" in heading else f"{value:.{3 if '°' in heading else 2}f}"
    )
