"""The report of a sweep: all its scenarios, and then the worst in full."""

import numpy as np
import xarray as xr

from jaxint.files.sweeps.datasets import (
    LIMIT,
    scenario_columns,
    verdict_notes,
    verdict_words,
)
from jaxint.studies.conclusions import terms
from jaxint.studies.results import Result
from jaxint.studies.verdicts import overall
from jaxint.views import sweep_tables
from jaxint.views.report.markup import element, pictures, table
from jaxint.views.report.pages import Study, verdict_line, whole_page
from jaxint.views.sheets import Sheet
from jaxint.views.sweep_plots import sweep_figure

_MOST_ROWS = 200


def sweep_report(study: Study, dataset: xr.Dataset, worst: Result | None) -> str:
    """`worst` is the worst scenario, evaluated alone."""
    count, has_limits = dataset["possible"].size, dataset.sizes[LIMIT] > 0
    word = None
    if has_limits:
        words = verdict_words(dataset).where(dataset["possible"], "missed")
        word = overall(np.unique(words).tolist())
    lines = [f"The level: {level}." for level in dataset.attrs["level"].splitlines()]
    lines += [f"Note: {note}" for note in verdict_notes(dataset)]
    parts = [
        element("h2", "The sweep"),
        table(Sheet(["Outcome", ""], sweep_tables.summary_lines(dataset), is_text=True)),
        *(element("p", line) for line in lines),
        pictures([sweep_figure(dataset.assign_attrs(title=""))], is_wide=True),
    ]
    if has_limits:
        title = "Every scenario" if count <= _MOST_ROWS else f"The worst {_MOST_ROWS} scenarios"
        parts += [element("h2", title), table(sweep_tables.scenario_sheet(dataset, _MOST_ROWS))]
    if worst is not None:
        setting = sweep_tables.setting_in_words(dataset, sweep_tables.worst_and_best(dataset)[0])
        note = "It is evaluated again alone, so a sampled method may differ within its error."
        parts += [
            element("h2", "The worst scenario"),
            element("p", f"It has {setting}. {note}"),
            *study.findings(worst, "h3"),
            *study.plots(worst),
        ]
    varied = {name: dataset[name].values for name in scenario_columns(dataset)}
    scope = [] if worst is None else terms(worst)
    scope = [f"\nIn the worst scenario: {line}" for line in scope[:1]] + scope[1:]
    scope = [*sweep_tables.scope_lines(dataset), *scope]
    verdict = verdict_line(" ".join([sweep_tables.conclusion(dataset), *scope]), word)
    return whole_page(study, verdict, parts, varied)
