"""The conclusion; then margins, the link budget, the worst sites, plots, inputs and method."""

import datetime
import functools
import platform
from collections.abc import Callable, Iterator, Mapping, Sequence
from importlib import metadata
from typing import Any, NamedTuple
from xml.etree.ElementTree import Element

import numpy as np
from matplotlib.figure import Figure

from jaxint.backend.precision import common_float
from jaxint.files.inputs import Inputs
from jaxint.models.lists import ListScenario
from jaxint.models.panels import Map
from jaxint.models.registry import describe
from jaxint.models.scenario import Scenario
from jaxint.parameters.rebuilding import with_fields
from jaxint.studies.conclusions import headline, outcome_text, terms, trade_off_words, unmet_word
from jaxint.studies.optimisation.solve import Optimum
from jaxint.studies.optimisation.trade_off import TradeOff
from jaxint.studies.results import Result
from jaxint.studies.sweeps.versions import code_versions
from jaxint.studies.verdicts import Word, overall, severity
from jaxint.views import coastlines, comparison, optimum_tables, sheets
from jaxint.views.hiding import shown_entry_names
from jaxint.views.optimum_plots import trade_off_figure
from jaxint.views.optimum_words import objective_of, quantity_of, superlative
from jaxint.views.plots import painters_of, panel_of
from jaxint.views.report import findings
from jaxint.views.report.inputs import entry_sheet, file_sheet, input_groups
from jaxint.views.report.markup import bullets, element, grouped_table, page, pictures, table
from jaxint.views.report.methods import method_lines

_HIDDEN = (
    "The places and names of sites are withheld, with the maps, the names of files and the terms "
    "of the link budget that depend on a place."
)


class Study(NamedTuple):
    """What a report is of: one scenario, or those that were optimised together."""

    scenarios: Sequence[Scenario]
    inputs: Sequence[Inputs]
    warnings: Sequence[str]
    is_hidden: bool = False

    def names(self) -> list[str]:
        """A scenario that has no file to show is named by its model, and its number if need be."""
        count = len(self.scenarios)
        titles = [scenario.title for scenario in self.scenarios]
        if all(titles) and len(set(titles)) == count:
            return list(map(str, titles))
        names = [
            inputs.paths[""].name
            if "" in inputs.paths and not self.is_hidden
            else scenario.model + (f" {n}" if count > 1 else "")
            for n, (scenario, inputs) in enumerate(zip(self.scenarios, self.inputs, strict=True), 1)
        ]
        return [
            name + (f" ({n})" if names.count(name) > 1 else "") for n, name in enumerate(names, 1)
        ]

    def by_scenario(
        self, parts: Callable[..., Iterator[Element]], *columns: Sequence[Any], tag: str = "h3"
    ) -> Iterator[Element]:
        for name, *arguments in zip(self.names(), *columns, strict=True):
            if len(self.scenarios) > 1:
                yield element(tag, name)
            yield from parts(*arguments)

    def findings(self, result: Result, heading: str = "") -> Iterator[Element]:
        heading = heading or ("h2" if len(self.scenarios) == 1 else "h3")
        yield from findings.margins(result, heading)
        yield from findings.figures(result)
        yield from findings.link_budget(result, heading, self.is_hidden)
        if not self.is_hidden:
            yield from findings.worst_sites(result, heading)

    def plots(
        self, result: Result, before: Result | None = None, is_optimum: bool = False
    ) -> Iterator[Element]:
        panel = None if self.is_hidden else panel_of(result, is_optimum)
        figures = []
        for paint in painters_of(result, before, panel, self.is_hidden):
            figures.append(Figure(figsize=(6, 6.2), layout="constrained"))
            paint(figures[-1].subplots())
        yield pictures(figures)
        if isinstance(panel, Map):
            yield element("p", coastlines.CREDIT, "quiet")
        most = f"The most of any {result.description.entry_noun()} at each level:"
        yield element("p", most if result.entries else "The curve, as a table:", "caption")
        yield element("div", map(table, sheets.curve_sheets(result)), "sheets")


def run_report(study: Study, result: Result) -> str:
    verdict = verdict_line(
        result.conclusion(), result.verdict if result.verdicts or result.masks else None
    )
    parts = [*study.findings(result), element("h2", "Plots"), *study.plots(result)]
    return whole_page(study, verdict, parts)


def comparison_report(study: Study, results: Sequence[Result]) -> str:
    names, words = (
        study.names(),
        [result.verdict for result in results if result.verdicts or result.masks],
    )
    conclusion = "\n".join(comparison.comparison_conclusion(names, results))
    parts = [
        table(comparison.comparison_sheet(names, results), has_names=True),
        pictures([comparison.comparison_figure(names, results)]),
        *study.by_scenario(study.findings, results, tag="h2"),
    ]
    return whole_page(study, verdict_line(conclusion, overall(words) if words else None), parts)


def optimum_report(
    study: Study, optimum: Optimum, before: Sequence[Result | None], after: list[Result]
) -> str:
    objective = objective_of(optimum, optimum.scenarios)
    text = (
        f"The {superlative(optimum)} {objective.name}"
        f"{'' if optimum.converged else ' found'} that "
        f"meets every limit is {objective.amount(float(optimum.objective), 4)}"
    )
    earlier = [verdict for result in before if result is not None for verdict in result.verdicts]
    if (worst := min(earlier, key=severity, default=None)) and not worst.met:
        text += f"; before, a limit was {outcome_text(worst)}"
    parts = [
        table(optimum_tables.optimum_sheet(optimum, study.is_hidden)),
        element("p", " ".join(optimum_tables.outcome_lines(optimum, after, study.names())[1:])),
        element("p", "All that follows is at the optimum."),
        *study.by_scenario(study.findings, after, tag="h2"),
        element("h2", "Plots"),
        *study.by_scenario(functools.partial(study.plots, is_optimum=True), after, before),
    ]
    said = (
        [*([] if one.met else [headline(one)]), *terms(one), *one.description.optimum_remarks()]
        for one in after
    )
    scopes = comparison.said_once(study.names(), said)
    verdict = overall(result.verdict for result in after)
    at_optimum = study._replace(scenarios=[result.scenario for result in after])
    return whole_page(at_optimum, verdict_line(" ".join([f"{text}.", *scopes]), verdict), parts)


def infeasible_report(study: Study, optimum: Optimum) -> str:
    text = optimum_tables.infeasible_text(optimum, study.names(), study.is_hidden)
    return whole_page(study, verdict_line(text, unmet_word(optimum.margins_db)), [])


def trade_off_report(study: Study, found: TradeOff) -> str:
    count, total = int(found.optima.feasible.sum()), len(found.values)
    varied = quantity_of(study.scenarios, found.key).name
    words = trade_off_words(found)
    more = f", and are unresolved at {unsure}" if (unsure := words.count("unresolved")) else ""
    text = f"The limits can be met at {count} of {total} values of the {varied}{more}."
    scopes = optimum_tables.scopes_of(study.scenarios)
    parts = [
        *(
            element("p", line)
            for line in optimum_tables.levels_of(study.scenarios)
            if line not in scopes
        ),
        table(optimum_tables.trade_off_sheet(found, study.scenarios)),
        element("h2", "Plots"),
        pictures(
            [trade_off_figure(found, [with_fields(one, title=None) for one in study.scenarios])]
        ),
    ]
    return whole_page(
        study,
        verdict_line(" ".join([text, *scopes]), overall(words)),
        parts,
        {found.key: found.values},
    )


def verdict_line(text: str, word: Word | None) -> Element:
    return element("p", text, f"verdict {word}" if word else "verdict")


def whole_page(
    study: Study, verdict: Element, body: list[Element], varied: Mapping[str, Any] | None = None
) -> str:
    """`varied` holds the values that take the place of some keys' own."""

    def stated(key: str) -> list[str]:
        return list(filter(None, dict.fromkeys(getattr(one, key) for one in study.scenarios)))

    count = len(study.warnings)
    byline = [*stated("author"), str(datetime.date.today())]
    if count:
        byline += [f"{count} warning{'s' if count > 1 else ''}, at the end"]
    versions = code_versions() | {
        name: metadata.version(name) for name in ("numpy", "scipy", "sgp4")
    }
    versions["Python"] = platform.python_version()
    versions["precision"] = np.dtype(common_float(study.scenarios)).name
    versions["model"] = ", ".join(stated("model"))

    def method(scenario: Scenario) -> Iterator[Element]:
        yield bullets(method_lines(scenario))

    parts = [
        element("p", " · ".join(byline), "quiet"),
        verdict,
        *(element("p", notes, "notes") for notes in stated("notes")),
        *([element("p", _HIDDEN, "quiet")] if study.is_hidden else []),
        *body,
        element("h2", "Inputs"),
        *study.by_scenario(
            functools.partial(_inputs, study, varied or {}), study.scenarios, study.inputs
        ),
        element("h2", "Method"),
        *study.by_scenario(method, study.scenarios),
        element("h2", "Warnings"),
        _warnings(study),
        element("h2", "Versions"),
        element("p", ", ".join(f"{name} {version}" for name, version in versions.items()) + "."),
    ]
    title = "; ".join(stated("title")) or f"Interference study: {', '.join(study.names())}"
    return page(title, parts)


def _inputs(
    study: Study, varied: Mapping[str, Any], scenario: Scenario, read: Inputs
) -> Iterator[Element]:
    yield grouped_table(input_groups(scenario, study.is_hidden, varied))
    if isinstance(scenario, ListScenario):
        names = shown_entry_names(scenario) if study.is_hidden else scenario.entry_names()
        if sheet := entry_sheet(scenario, names, study.is_hidden):
            yield element("p", f"These differ by {describe(scenario).entry_noun()}:", "caption")
            yield table(sheet, has_names=True)
    if read.paths and not study.is_hidden:
        yield table(file_sheet(read))


def _warnings(study: Study) -> Element:
    if not study.warnings:
        return element("p", "None.")
    if study.is_hidden:
        return element("p", "Their text is withheld, since it may name a site or a place.")
    return bullets(_without_folders(text, study) for text in study.warnings)


def _without_folders(text: str, study: Study) -> str:
    for path in (path for inputs in study.inputs for path in inputs.paths.values()):
        text = text.replace(str(path), path.name)
    return text
