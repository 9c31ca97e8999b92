"""Every view gives the three verdicts with their terms. Most results here are made up, from one."""

import dataclasses
import json
import re
from xml.etree import ElementTree

import numpy as np
import openpyxl
import pytest
from matplotlib.figure import Figure

import jaxint
from jaxint.files.results import result_json, trade_off_json
from jaxint.files.site_tables import write_site_tables
from jaxint.models.curves import LimitPoint
from jaxint.models.registry import describe
from jaxint.studies.judging import Judgement
from jaxint.studies.optimisation.optimum import Optimum, Start
from jaxint.studies.optimisation.trade_off import TradeOff
from jaxint.studies.results import Drawing, Entry, Result
from jaxint.studies.verdicts import MaskVerdict, verdicts_of
from jaxint.studies.worst_place import WorstPlace
from jaxint.views import comparison, optimum_tables, sheets, sweep_tables
from jaxint.views.plots import draw_curve
from jaxint.views.sweep_plots import sweep_figure
from jaxint.views.terminal import print_comparison, print_result, print_worst_place
from tests.links import example, hop
from tests.networks import network

FEW = [{"lat_deg": [-10.0, -15.5], "lon_deg": [-55.0, -47.0]}]
LEVELS_DB = np.linspace(-40, 20, 121)
BROKEN = [MaskVerdict("terminals.0.mask", -2.4, False)]


def curve(knee_db):
    """Flat up to its knee, and then a tenth as much for each dB."""
    return 100 * 10 ** np.minimum(knee_db - LEVELS_DB, 0)


def verdict(margin_db, low_db=None, high_db=None, key="limits.0", level_db=2.0, percent=1.0):
    ends_db = [margin_db if end_db is None else end_db for end_db in (low_db, high_db)]
    return verdicts_of([key], Judgement(*np.c_[[level_db, percent, 0.5, margin_db, *ends_db]]))[0]


def result_of(scenario, *verdicts, **more):
    drawing = Drawing(LEVELS_DB, curve(0), {}, {})
    result = Result(scenario, LEVELS_DB[::20], curve(0)[::20], [*verdicts], {}, drawing, [], [])
    return dataclasses.replace(result, **more)


def drawn(result):
    axes = Figure().subplots()
    draw_curve(axes, result)
    return axes


def legend_of(axes):
    return [text.get_text() for text in axes.get_legend().get_texts()]


@pytest.fixture(scope="module")
def uplink():
    return jaxint.load(network({"terminals.0.mask": "S.728-1"}, regions=FEW))


@pytest.fixture(scope="module")
def links():
    names = ["A\x1b[31m", "B\x00", "C\x1b"]
    return jaxint.load(hop({"link.length_km": [10.0, 20.0, 30.0], "link.names": names}))


@pytest.mark.parametrize(
    ("margins_db", "cells", "words"),
    [
        ((-0.0,), ["+0.00", "", "met"], "with 0.00 dB to spare"),
        ((-0.002,), ["-0.002", "", "MISSED"], "by 0.002 dB"),
        ((-997,), ["no level", "", "MISSED"], "the worst at any level"),
        ((1001,), ["any level", "", "met"], "met at any level"),
        ((1001, 3, 1001), ["no level seen", "+3.00 or more", "met"], "at least 3.00 dB"),
        ((2, -997, 3), ["+2.00", "+3.00 or less", "UNRESOLVED"], "of +3.00 dB or less"),
        ((2, -997, 1001), ["+2.00", "no bound", "UNRESOLVED"], "cannot bound"),
    ],
)
def test_no_margin_is_shown_as_a_stand_in(uplink, margins_db, cells, words):
    result = result_of(uplink, verdict(*margins_db))
    assert sheets.judged_cells(result.verdicts[0], True) == cells
    assert words in result.conclusion()
    limits = json.dumps(json.loads(result_json(result))["limits"])
    shown = [repr(result), result._repr_html_(), limits, *legend_of(drawn(result))]
    assert not re.search(r"997|1001|\binf\b|NaN|-0\.00?\b", " ".join(shown))


def test_a_broken_mask_stands_in_every_table_and_picture(uplink):
    good, broken = result_of(uplink, verdict(1)), result_of(uplink, verdict(3), masks=BROKEN)
    for sheet in (sheets.verdict_sheet(broken), comparison.comparison_sheet("ab", [good, broken])):
        assert re.search(r"S.728-1 mask .* -2.40 MISSED$", " ".join(sheet.rows[-1]))
        assert {len(row) for row in sheet.rows} == {len(sheet.headings)}
    assert legend_of(drawn(broken))[-1].endswith("is broken by 2.40 dB")
    alone = result_of(uplink, masks=BROKEN)
    first, *_ = comparison.comparison_conclusion("ab", [good, alone])
    assert re.search(r"1 of 2\. The worst is b\..* broken by 2.40 dB", first)


def test_a_comparison_gives_the_terms_of_a_scenario_that_is_not_the_worst(uplink, capsys):
    turned = result_of(uplink, verdict(5), alternatives={"counting all": np.array([[-4.0]])})
    print_comparison("ab", [turned, result_of(uplink, verdict(1, -1, 2))])
    printed = capsys.readouterr().out
    assert "1 of 2, and 1 more may. The worst is b. Limits unresolved" in printed
    assert "\na: It does NOT hold when counting all: then the least margin is -4.00 dB" in printed
    assert printed.count("“analytic”, with one terminal transmitting at a time") == 1


def test_a_neighbours_cir_is_given_both_ways_though_none_is_required(uplink):
    figures = {"cir_db": np.array(8.5), "filled_band_cir_db": np.array(-1.1)}
    conclusion = result_of(uplink, verdict(1), figures=figures).conclusion()
    assert "C/I is +8.50 dB against one carrier, and -1.10 dB with the band filled" in conclusion


def test_a_plot_spans_the_fall_and_keeps_its_legend_off_the_limits(uplink):
    axes = drawn(result_of(uplink, verdict(1, -3, 1.5)))
    low_db, high_db = axes.get_xlim()
    assert -1 < low_db < 0
    assert 2 < high_db < 8
    (bar,) = (line for line in axes.lines if line.get_linewidth() > 4)
    assert bar.get_xydata().tolist() == [[5, 1], [0.5, 1]]
    axes.figure.draw_without_rendering()
    assert axes.get_legend().get_window_extent().y1 < axes.xaxis.label.get_window_extent().y0


def test_a_limit_of_a_list_is_drawn_against_its_own_entrys_curve():
    scenario = jaxint.example("link-degradation")
    keys = scenario.limit_keys()
    by_link = {"worst": (5, 5, -1), "outage": (5, 2, 5), "throughput": (1, 5, 5)}
    entries = [
        Entry(name, [verdict(db, key=key) for db, key in zip(row, keys, strict=True)], {})
        for name, row in by_link.items()
    ]
    others = {2: curve(12), 1: curve(-1)}
    axes = drawn(result_of(scenario, *entries[0].verdicts, entries=entries, other_curves=others))
    first, second = (line for line in axes.lines if len(line.get_xdata()) > 2)
    assert first.get_label().endswith("the worst link, worst")
    np.testing.assert_allclose(second.get_ydata()[:85], curve(-1)[:85])
    (mark,) = (line for line in axes.lines if len(line.get_xdata()) == 1)
    assert mark.get_label().endswith("met by 2.00 dB at outage")
    assert mark.get_markeredgecolor() == second.get_color()
    assert sum("not on these axes" in label for label in legend_of(axes)) == 2


def epfd_result(always_db):
    line = LimitPoint(np.array([-190, -170, -160, always_db]), np.array([100, 1, 0.01, 0]))
    points = [
        verdict(1, key="epfd_limit", level_db=level_db, percent=percent)
        for level_db, percent in zip(*line, strict=True)
    ]
    drawing = Drawing(LEVELS_DB - 195, curve(0), {}, {"epfd_limit": line})
    scenario = jaxint.load(example("ngso-downlink-epfd"))
    return result_of(scenario, points[1], drawing=drawing, table_verdicts={"epfd_limit": points})


def test_the_limit_at_a_high_latitude_is_explained_and_never_bends_backward():
    high, low = epfd_result(-165.3), epfd_result(-160)
    (line,) = (line for line in drawn(high).lines if "for all of the time" in line.get_label())
    assert line.get_xdata().tolist() == [-190, -170, -165.3, -165.3]
    assert ["22.5C.4" in result.conclusion() for result in (high, low)] == [True, False]


def test_limits_of_several_scenarios_have_their_colours_and_labels():
    (axes,) = comparison.comparison_figure("ab", [epfd_result(-165.3), epfd_result(-160)]).axes
    a, a_limit, b, b_limit = axes.lines[:4]
    assert a.get_color() == a_limit.get_color() != b.get_color() == b_limit.get_color()
    assert sum(label.startswith("Its limit, Table") for label in legend_of(axes)) == 2
    assert "“long-run”" in axes.texts[0].get_text()


def test_the_worst_place_says_what_its_map_does_not_show(capsys):
    result = dataclasses.replace(epfd_result(-160), verdicts=[verdict(-4, -6, -1, "epfd_limit")])
    axis_deg = np.array([0.0, 20.0])
    print_worst_place(WorstPlace(9, 9, 70, -4, result, axis_deg, axis_deg, np.ones((2, 2))))
    printed = capsys.readouterr().out
    assert "0 of the map's 4 places, but it is between them" in printed
    assert "no interval, so a small one does not show a pass" in printed


def optimum_of(scenarios, value, margins_db, is_feasible):
    values, margins_db = {"backoff_db": np.asarray(value)}, np.asarray(margins_db, float)
    start = Start({"backoff_db": 0 * values["backoff_db"]}, 0 * np.asarray(value), False, False)
    found = (values, np.asarray(value), margins_db, margins_db == 0, ({},), np.asarray(is_feasible))
    return Optimum(scenarios, *found, np.asarray(is_feasible), 3, np.zeros(2), start)


def test_an_optimum_is_called_verified_only_on_its_terms(uplink):
    optimum = optimum_of((uplink,), 2.0, [0, 1], True)

    def outcome(result):
        return " ".join(optimum_tables.outcome_lines(optimum, [result], ["a"], 1.5))

    turned = result_of(uplink, verdict(0), alternatives={"counting all": np.array([[-4.0]])})
    assert re.search(r"is verified .* It does NOT hold when counting all\.$", outcome(turned))
    assert "unused" not in outcome(turned)
    assert "verified" not in outcome(result_of(uplink, verdict(0.1, -1, 1)))


def test_a_trade_off_tells_what_is_unresolved_from_what_is_missed(uplink):
    optima = optimum_of((), [1.0, 2.0, 3.0], [[0, 1], [-997, 1], [-997, -2]], [True, False, False])
    found = TradeOff("frequency_ghz", np.array([14.0, 14.2, 14.4]), optima, uplink.limit_keys())
    rows = optimum_tables.trade_off_sheet(found, [uplink]).rows
    assert [row[-1] for row in rows] == ["converged", "UNRESOLVED", "INFEASIBLE"]
    assert json.loads(trade_off_json(found, "", []))["verdict"] == ["met", "unresolved", "missed"]
    (axes,) = jaxint.plot(found, scenario=uplink).axes
    assert legend_of(axes) == ["Limits cannot be met", "Limits unresolved"]
    assert "“analytic”" in axes.texts[0].get_text()


@pytest.mark.thorough
def test_an_optimum_that_draws_cannot_show_is_unresolved_and_not_missed():
    keys = network(regions=FEW, method="monte-carlo", monte_carlo={"samples": 1024})
    scenario = jaxint.load(keys | {"limits": [{"level_db": 8, "percent": 1e-5}]})
    text = optimum_tables.infeasible_text(optimum_of((scenario,), 0.0, [-9], False), ["a"])
    assert re.search(r"limits.0 .* is unresolved.*\n1,024 draws cannot see", text)


@pytest.mark.thorough
def test_a_sweep_shows_intervals_masks_and_its_scope(uplink, capsys):
    swept = jaxint.sweep(uplink, {"backoff_db": [20.0, 21.0, 22.0]})
    margins_db = swept["margin_db"]
    swept["margin_low_db"] = margins_db - np.array([[0], [0], [99]])
    swept["margin_high_db"] = margins_db
    swept["mask_margin_db"] = swept["met"].copy(data=[1, -2.4, 1])
    swept["met"] = swept["met"].copy(data=[True, False, False])
    sweep_tables.print_sweep(swept)
    printed = capsys.readouterr().out
    assert re.search(r"21 .* -2.40 +MISSED *\n *22 .* -\d+\.\d\d to \+.* UNRESOLVED", printed)
    assert "by the method “analytic”, with one terminal transmitting at a time" in printed
    assert [row[0] for row in sweep_tables.scenario_sheet(swept, 2).rows] == ["21", "22"]
    curves, margins = sweep_figure(swept).axes
    assert legend_of(curves) == ["20: met", "21: missed", "22: unresolved"]
    assert "The mask" in legend_of(margins)


def test_a_sweep_names_no_method_that_it_does_not_use(links):
    assert describe(links).method_name({"method": "orbits", "interference": {}}) is None
    assert describe(links).method_name({"method": "orbits", "constellation": {}}) == "orbits"


@pytest.mark.thorough
def test_a_control_character_in_a_name_reaches_no_output(links, tmp_path, capsys):
    result = jaxint.evaluate(links, with_drawing=True)
    print_result(result)
    print_comparison(["a\x1b", "b\x1b"], [result, result])
    jaxint.plot(result, tmp_path / "a.svg")
    jaxint.report(result, tmp_path / "a.html")
    write_site_tables([result], ["a"], tmp_path / "a.xlsx")
    ElementTree.parse(tmp_path / "a.svg")
    assert openpyxl.load_workbook(tmp_path / "a.xlsx").active["A2"].value == "A [31m"
    for text in (capsys.readouterr().out, (tmp_path / "a.html").read_text(encoding="utf-8")):
        assert "A [31m" in text
        assert not re.search("[\x00\x1b]", text)
