"""An examination as a table and as pictures, with any optimum that was found against it."""

import functools
from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from jaxint.models.scenario import Scenario
from jaxint.studies.conclusions import outcome_text, signed_db
from jaxint.studies.examination import Examination, ExaminedDish
from jaxint.studies.optimisation.everywhere import ExaminedOptimum
from jaxint.studies.results import Result
from jaxint.views import sheets
from jaxint.views.constellations import shell_names, system_name
from jaxint.views.labels import add_legend
from jaxint.views.mask_plots import draw_mask, masks_of
from jaxint.views.optimum_tables import gain_line, optimum_sheet
from jaxint.views.optimum_words import objective_of
from jaxint.views.plots import draw_curve, with_title
from jaxint.views.terminal import print_lines, print_table
from jaxint.views.worst_place import draw_margins

Drawn = Callable[[Result], Result]
KEY_TO_PLACES = (
    "The relative longitude is the wanted satellite's less the station's. Each interval includes "
    "0.15 dB for the search."
)


def examination_sheet(examination: Examination) -> sheets.Sheet:
    systems = examination.scenario.examined().systems
    rows = []
    for entry in examination.entries:
        place, limit = entry.worst_place, entry.limit
        angles_deg = (place.lat_deg, place.relative_longitude_deg, place.elevation_deg)
        point = (f"{limit.level_db:.1f}", f"{limit.percent:.3g}")
        cells = [*(f"{x:z.2f}" for x in angles_deg), *point, *sheets.judged_cells(limit, True)]
        rows.append([entry.name, *cells])
    for one in examination.pfd:
        owner = f", {system_name(one.key, systems[one.key])}" if len(systems) > 1 else ""
        margin = "any level" if np.isinf(one.margin_db) else signed_db(one.margin_db)
        cells = ["", "", "", f"{one.limit_dbw_m2:.1f}", "0", margin]
        interval = sheets.interval_cell(one.margin_low_db, one.margin_db)
        rows.append([f"21-4 pfd{owner}", *cells, interval, sheets.VERDICT_WORDS[one.verdict]])
    where = ["Latitude\n(°)", "Relative\nlongitude (°)", "Elevation\n(°)"]
    tightest = ["Limit\n(dB(W/m²))", "Allowed\n(% of time)"]
    return sheets.Sheet(["Table", *where, *tightest, *sheets.judged_headings(True)], rows)


def share_sheet(examination: Examination) -> sheets.Sheet | None:
    systems = examination.scenario.examined().systems
    if len(systems) == 1:
        return None
    rows = [
        [entry.name, *(f"{entry.shares_percent.get(key, 0):.1f}" for key in systems)]
        for entry in examination.entries
    ]
    names = (f"{system_name(key, rules)}\n(% share)" for key, rules in systems.items())
    return sheets.Sheet(["Table", *names], rows)


def table_notes(examination: Examination) -> Iterator[str]:
    yield f"Limits on epfd are in 40 kHz, at each curve's tightest point. {KEY_TO_PLACES}"
    systems = examination.scenario.examined().systems
    for one in (one for one in examination.pfd if np.isfinite(one.pfd_dbw_m2)):
        owner = f" of {system_name(one.key, systems[one.key])}" if len(systems) > 1 else ""
        yield (
            f"The pfd{owner} is nearest Article 21's limit at {one.elevation_deg:.1f}° of "
            f"elevation, where the shell “{shell_names(systems[one.key])[one.shell]}” gives "
            f"{one.pfd_dbw_m2:.2f} dB(W/m²) in 1 MHz."
        )


def print_examination(examination: Examination) -> None:
    if examination.scenario.title:
        print_lines(examination.scenario.title)
    print(f"Each reference dish of {examination.regulation}, at its worst place:\n")
    for sheet in filter(None, [examination_sheet(examination), share_sheet(examination)]):
        print_table(*sheet)
        print()
    print_lines(*table_notes(examination), "", examination.conclusion())


def optimum_lines(optimum: ExaminedOptimum) -> list[str]:
    if not optimum.feasible:
        return [
            "No values within the bounds were found that pass the examination with its intervals "
            "in hand. These came closest."
        ]
    examination = optimum.examination
    names = [*(one.name for one in examination.entries), *["Article 21"] * len(examination.pfd)]
    binding = dict.fromkeys(name for name, x in zip(names, optimum.binds, strict=True) if x)
    return [
        gain_line(optimum, objective_of(optimum, optimum.scenarios), None),
        f"Binding: {'; '.join(binding) or 'no limit'}.",
        f"{'Converged' if optimum.converged else 'Did NOT converge'} in {optimum.steps} steps. The "
        "answer passes an examination on fresh samples, with its intervals in hand.",
    ]


def print_examined_optimum(optimum: ExaminedOptimum) -> None:
    print_table(*optimum_sheet(optimum))
    print()
    print_examination(optimum.examination)
    print_lines("", *optimum_lines(optimum))


def dish_painters(entry: ExaminedDish, drawn: Drawn) -> list[Callable[[Axes], None]]:
    """Its map, and its curve at the worst place."""

    def draw_map(axes: Axes) -> None:
        draw_margins(axes, entry.worst_place)
        axes.set_title(f"{entry.name}: the margin at every place", fontsize=11)
        add_legend(axes)

    def draw_worst(axes: Axes) -> None:
        draw_curve(axes, drawn(entry.worst_place.result))
        axes.set_title(f"{entry.name} at its worst place: {outcome_text(entry.limit)}", fontsize=11)
        # The caption of one run would name this place as the verdict's whole scope.
        axes.texts[-1].remove()

    return [draw_map, draw_worst]


def mask_painters(scenario: Scenario, before: Scenario | None) -> list[Callable[[Axes], None]]:
    def masks(one: Scenario) -> Mapping[str, Any]:
        return {title: pair for title, *pair in masks_of(one.examined().systems)}

    now = masks(scenario)
    earlier = [*masks(before).values()] if before else [None] * len(now)
    return [
        functools.partial(draw_mask, title=title, now=pair, before=old)
        for (title, pair), old in zip(now.items(), earlier, strict=True)
    ]


def examination_figure(
    examination: Examination, drawn: Drawn, before: Scenario | None = None
) -> Figure:
    """Two dishes to a row, then the masks; with the scenario `before` an optimum, theirs too."""
    painters = [paint for entry in examination.entries for paint in dish_painters(entry, drawn)]
    painters += mask_painters(examination.scenario, before)
    rows = -(-len(painters) // 4)
    figure = Figure(figsize=(22, 6 * rows + 0.8), layout="constrained")
    for at, paint in enumerate(painters, 1):
        paint(figure.add_subplot(rows, 4, at))
    figure.supxlabel(examination.conclusion().replace("$", r"\$"), fontsize=11, wrap=True)
    return with_title(figure, examination.scenario.title)
