"""The verdict and margins first; then plots, inputs, method, warnings and versions."""

import datetime
import platform
from collections.abc import Callable, Iterator, Sequence
from importlib import metadata
from typing import Any, NamedTuple
from xml.etree.ElementTree import Element

import numpy as np
from matplotlib.figure import Figure

from jaxint.files.inputs import Inputs
from jaxint.models.panels import Map
from jaxint.models.scenario import Scenario
from jaxint.numerics.precision import common_float
from jaxint.studies.optimisation.solve import Optimum
from jaxint.studies.optimisation.trade_off import TradeOff
from jaxint.studies.results import Result
from jaxint.studies.sweeps.versions import code_versions
from jaxint.views import optimum_tables, sheets
from jaxint.views.optimum_plots import trade_off_figure
from jaxint.views.panels import draw_panel
from jaxint.views.plots import draw_curve
from jaxint.views.report.inputs import file_sheet, key_sheet
from jaxint.views.report.markup import bullets, element, page, pictures, table
from jaxint.views.report.methods import method_lines

_MOST_ENTRIES = 1000


class Study(NamedTuple):
    """What a report is of: one scenario, or those that were optimised together."""

    scenarios: Sequence[Scenario]
    inputs: Sequence[Inputs]
    cautions: Sequence[str]

    def names(self) -> list[str]:
        """A scenario that came from no file is named by its model, and its number if need be."""
        count = len(self.scenarios)
        return [
            inputs.paths[""].name if "" in inputs.paths else scenario.model + f" {n}" * (count > 1)
            for n, (scenario, inputs) in enumerate(zip(self.scenarios, self.inputs, strict=True), 1)
        ]

    def by_scenario(
        self, parts: Callable[..., Iterator[Element]], *columns: Sequence[Any]
    ) -> Iterator[Element]:
        for name, *arguments in zip(self.names(), *columns, strict=True):
            if len(self.scenarios) > 1:
                yield element("h3", name)
            yield from parts(*arguments)


def run_report(study: Study, result: Result) -> str:
    is_met = all(verdict.met for verdict in result.verdicts) if result.verdicts else None
    parts = [_verdict(result.conclusion(), is_met), *_margins(result)]
    parts += [element("h2", "Plots"), *_plots(result), element("h2", "Results"), *_results(result)]
    return _page(study, parts)


def optimum_report(
    study: Study, optimum: Optimum, before: list[Result], after: list[Result]
) -> str:
    parts = [
        _verdict("Every limit is met at these values.", is_met=True),
        table(optimum_tables.optimum_sheet(optimum)),
        element("p", " ".join(optimum_tables.outcome_lines(optimum, study.names()))),
        *study.by_scenario(_margins, after),
        element("h2", "Plots"),
        *study.by_scenario(_plots, after, before),
        element("h2", "Results at the optimum"),
        *study.by_scenario(_results, after),
    ]
    return _page(study._replace(scenarios=[result.scenario for result in after]), parts)


def infeasible_report(study: Study, optimum: Optimum) -> str:
    return _page(
        study, [_verdict(optimum_tables.infeasible_text(optimum, study.names()), is_met=False)]
    )


def trade_off_report(study: Study, found: TradeOff) -> str:
    count, total = int(found.optima.feasible.sum()), len(found.values)
    text = f"The limits can be met at {count} of {total} values of {found.key}."
    levels = [element("p", line) for line in optimum_tables.levels_of(study.scenarios)]
    parts = [
        _verdict(text, count == total),
        *levels,
        table(optimum_tables.trade_off_sheet(found, study.scenarios)),
    ]
    return _page(
        study,
        [*parts, element("h2", "Plots"), pictures([trade_off_figure(found, study.scenarios)])],
    )


def _verdict(text: str, is_met: bool | None) -> Element:
    return element("p", text, "verdict" + {True: " met", False: " missed", None: ""}[is_met])


def _margins(result: Result) -> Iterator[Element]:
    for line in sheets.level_lines(result.scenario, at_worst_entry=bool(result.entries)):
        yield element("p", line)
    if result.verdicts:
        yield table(sheets.verdict_sheet(result))


def _plots(result: Result, before: Result | None = None) -> Iterator[Element]:
    description = result.description
    panel = description.panel(result) if before is None else description.optimum_panel(result)
    figures = [Figure(figsize=(6, 5), layout="constrained") for _ in range(1 + (panel is not None))]
    draw_curve(figures[0].subplots(), result, before)
    if panel is not None:
        draw_panel(figures[1].subplots(), panel)
    yield pictures(figures)
    if isinstance(panel, Map):
        yield element("p", "Coastlines are from Natural Earth.", "quiet")


def _results(result: Result) -> Iterator[Element]:
    if lines := sheets.figure_lines(result):
        yield table(sheets.Sheet(["Figure", "Value"], lines, is_text=True))
    if count := len(result.entries):
        if count > _MOST_ENTRIES:
            yield element("p", f"The worst {_MOST_ENTRIES} of {count} entries:")
        yield table(sheets.entry_sheet(result, _MOST_ENTRIES))
    yield from map(table, sheets.curve_sheets(result))


def _page(study: Study, findings: list[Element]) -> str:
    models = ", ".join(dict.fromkeys(scenario.model for scenario in study.scenarios))
    count, today = len(study.cautions), datetime.date.today()
    warned = f" · {count} warning{'s' * (count > 1)}, listed below" * bool(count)
    versions = code_versions() | {
        name: metadata.version(name) for name in ("numpy", "scipy", "sgp4")
    }
    versions["Python"] = platform.python_version()
    versions["precision"] = np.dtype(common_float(study.scenarios)).name

    def inputs(scenario: Scenario, read: Inputs) -> Iterator[Element]:
        yield table(key_sheet(scenario))
        if read.paths:
            yield table(file_sheet(read))

    parts = [
        element("p", f"{models} · {today}{warned}", "quiet"),
        *findings,
        element("h2", "Inputs"),
        *study.by_scenario(inputs, study.scenarios, study.inputs),
        element("h2", "Method"),
        *study.by_scenario(
            lambda scenario: iter([bullets(method_lines(scenario))]), study.scenarios
        ),
        element("h2", "Warnings"),
        bullets(_without_folders(text, study) for text in study.cautions)
        if count
        else element("p", "None."),
        element("h2", "Versions"),
        element("p", ", ".join(f"{name} {version}" for name, version in versions.items()) + "."),
    ]
    return page(f"Interference study: {', '.join(study.names())}", parts)


def _without_folders(text: str, study: Study) -> str:
    for path in (path for inputs in study.inputs for path in inputs.paths.values()):
        text = text.replace(str(path), path.name)
    return text
