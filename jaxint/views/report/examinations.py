"""The reports of a search over the Earth: for one dish, or for a whole examination."""

from collections.abc import Callable, Iterable, Iterator
from xml.etree.ElementTree import Element

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from jaxint.models.scenario import Scenario
from jaxint.parameters.paths import value_at
from jaxint.parameters.rebuilding import with_fields
from jaxint.radio.antennas.registry import pattern_spec
from jaxint.studies.examination import Examination
from jaxint.studies.optimisation.everywhere import ExaminedOptimum
from jaxint.studies.worst_place import WorstPlace
from jaxint.views import examinations, sheets
from jaxint.views.constellations import shell_sheet
from jaxint.views.optimum_tables import optimum_sheet
from jaxint.views.report import findings
from jaxint.views.report.markup import bullets, element, pictures, table
from jaxint.views.report.pages import Study, verdict_line, whole_page
from jaxint.views.worst_place import draw_search

_SEARCH = (
    "The least margin is mapped over the station's latitude and the wanted satellite's relative "
    "longitude, and sampled along each edge of the geometry. The lowest points are refined, and "
    "the worst is evaluated with all the samples."
)
_PFD = (
    "Each satellite's pfd is set against Table 21-4 of Article 21, for every latitude of the "
    "satellite and every direction to the ground, whether or not it operates there."
)
_DIFFERENCES = (
    "The Bureau's examination under ITU-R S.1503-4 also covers epfd up and between satellites. "
    "This covers epfd down, at one frequency, and applies each table in all three Regions.",
    "The Bureau simulates one worst-case geometry, which it picks by one satellite's level. This "
    "searches for the least margin of the whole curve, and so can find a worse place.",
    "The Bureau steps through a run of a prescribed length. This takes the limit of an endless "
    "run of circular Walker shells, whose ground tracks are taken not to repeat.",
    "The Bureau applies a least duration of tracking, a least angle between satellites, and "
    "exclusion angles by plane. This does not.",
    "The Bureau rounds levels and limits down to 0.1 dB, and tests a table's listed points. This "
    "does not round, and tests the whole curve between them too.",
    "The Bureau sets the limit for all of the time against its run's highest level. This sets it "
    "against the highest level that can occur, with all shells together.",
)


def worst_place_report(study: Study, found: WorstPlace, drawn: examinations.Drawn) -> str:
    result = drawn(found.result)
    where = f"The worst place is {found.place_name()}."
    verdict = verdict_line(f"{where} {result.conclusion()}", result.verdict)
    parts = [
        element("h2", "The search"),
        element("p", " ".join([_SEARCH, *sheets.search_caveats(found)])),
        _pictures([lambda axes: draw_search(axes, found)]),
        *study.findings(result),
        element("h2", "Plots"),
        *study.plots(result),
    ]
    return whole_page(study, verdict, parts)


def examination_report(
    study: Study,
    outcome: Examination | ExaminedOptimum,
    drawn: examinations.Drawn,
    before: Scenario | None = None,
) -> str:
    text, parts = [], []
    if isinstance(examination := outcome, ExaminedOptimum):
        text = examinations.optimum_lines(examination)
        parts = [element("h2", "The optimum"), table(optimum_sheet(examination))]
        examination = examination.examination
    word = examination.verdict
    if isinstance(outcome, ExaminedOptimum) and not outcome.feasible and word == "met":
        word = "unresolved"
    verdict = verdict_line(" ".join([*text, examination.conclusion()]), word)
    parts += _examination_parts(examination, drawn, before)
    dishes, place = examination.scenario.examined().dishes, examination.entries[0].worst_place
    shown, antennas = next(iter(dishes.values())), [x.station.antenna for x in dishes.values()]
    is_mapped = ~np.isnan(place.map_margin_db)
    varied = {
        "epfd_limit": [*dishes],
        "station.lat_deg": place.map_lat_deg[is_mapped.any(axis=1)],
        "station.gso_longitude_deg": place.map_relative_longitude_deg[is_mapped.any(axis=0)],
        "station.antenna.pattern": [antenna.pattern for antenna in antennas],
        "station.antenna.diameter_m": [antenna.diameter_m for antenna in antennas],
    }
    study = study._replace(scenarios=[with_fields(shown, epfd_limit=None)])
    return whole_page(study, verdict, parts, varied)


def _examination_parts(
    examination: Examination, drawn: examinations.Drawn, before: Scenario | None
) -> Iterator[Element]:
    yield element("h2", f"Each reference dish of {examination.regulation}, at its worst place")
    yield table(examinations.examination_sheet(examination), has_names=True)
    yield from (element("p", line, "quiet") for line in examinations.table_notes(examination))
    if shares := examinations.share_sheet(examination):
        yield element("h2", "Each system's share")
        how = "Shares are in proportion to the epfd that each system alone exceeds at that place"
        yield element("p", f"{how}, for the percent of time at the limit's tightest point.")
        yield table(shares, has_names=True)
    yield element("h2", "The satellites")
    yield table(shell_sheet(examination.scenario.examined().systems), has_names=True)
    if masks := examinations.mask_painters(examination.scenario, before):
        yield _pictures(masks)
    for entry in examination.entries:
        result = entry.worst_place.result
        yield element("h2", f"Table {entry.name}")
        pattern = pattern_spec(value_at(result.scenario, "station.antenna.pattern")).source
        where = f"The pattern is {pattern}. The worst place is {entry.worst_place.place_name()}."
        remarks = [where, findings.tightest_limit(result), *result.description.remarks(result)]
        yield element("p", " ".join(remarks), "caption")
        yield _pictures(examinations.dish_painters(entry, drawn))
        yield table(sheets.verdict_sheet(result), has_names=True)
    yield element("h2", "How it was examined")
    yield bullets([_SEARCH, *([_PFD] if examination.pfd else [])])
    yield element("h2", "Differences from the Bureau's examination")
    yield bullets(_DIFFERENCES)


def _pictures(painters: Iterable[Callable[[Axes], None]]) -> Element:
    figures = []
    for paint in painters:
        figures.append(Figure(figsize=(6, 6.2), layout="constrained"))
        paint(figures[-1].subplots())
    return pictures(figures)
