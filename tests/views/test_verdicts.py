import json
import re

import numpy as np
import pytest
from matplotlib.figure import Figure

import jaxint
from jaxint.files.results import level_record, result_json
from jaxint.radio import article_22
from jaxint.studies.evaluating import evaluate
from jaxint.views.plots import draw_curve
from jaxint.views.sheets import level_lines
from jaxint.views.terminal import print_result
from tests.links import downlink, example
from tests.networks import network


@pytest.fixture(scope="module")
def unheard():
    """A station near the pole, from which no satellite of a 52° shell is ever in view."""
    station = {"lat_deg": 89.9, "azimuth_deg": 0, "elevation_deg": 45, "gso_longitude_deg": None}
    changes = {f"station.{key}": value for key, value in station.items()}
    changes |= {"constellation.exclusion_angle_deg": 10, "constellation.altitude_km": 800}
    limits, orbits = [{"level_db": 3, "percent": 20}], {"duration_s": 600, "step_s": 0.2}
    keys = downlink(changes, method="orbits", limits=limits, orbits=orbits)
    return evaluate(jaxint.load(keys), with_drawing=True)


def test_neither_a_table_nor_the_json_shows_a_stand_in(unheard, capsys):
    print_result(unheard)
    printed = capsys.readouterr().out
    assert "Highest level, dB: none" in printed
    assert re.search(r"^ *any +0 *$", printed, re.M)
    assert not re.search(r"99\d|100\d|\binf\b", printed + repr(unheard) + unheard._repr_html_())
    found = json.loads(result_json(unheard))
    assert (found["limits"][0]["margin_db"], found["figures"]["highest_level_db"]) == (None, None)


def test_no_plot_shows_a_stand_in(unheard):
    axes = Figure().subplots()
    draw_curve(axes, unheard)
    assert min(line.get_xdata()[0] for line in axes.lines) > -10
    assert axes.get_legend().get_texts()[-1].get_text().endswith("met at any level")


def test_a_verdict_under_operating_rules_says_that_it_errs_toward_passing(unheard, capsys):
    print_result(unheard)
    axes = Figure().subplots()
    draw_curve(axes, unheard)
    (note,) = json.loads(result_json(unheard))["notes"]
    for text in (capsys.readouterr().out, axes.texts[0].get_text(), note):
        assert re.search(r"do not operate count as silent.*toward passing", " ".join(text.split()))


@pytest.mark.parametrize(
    ("keys", "relative_to", "words"),
    [
        (example("vsat-uplink"), "noise", "the noise"),
        (network(), "first-terminal", "first terminal"),
    ],
)
def test_a_verdict_names_its_reference(keys, relative_to, words):
    scenario = jaxint.load(keys)
    record, (line,) = level_record(scenario), level_lines(scenario)
    assert (record["relative_to"], record["notes"]) == (relative_to, [])
    assert words in record["level"]
    assert words in line


@pytest.mark.thorough
def test_an_epfd_verdict_lists_every_point_of_its_table(capsys):
    changes = {"station.antenna": {"pattern": "S.1428", "diameter_m": 0.6}}
    keys = downlink(changes, quantity="epfd", frequency_ghz=11.7, limits=[], method="exact")
    result = evaluate(jaxint.load(keys | {"epfd_limit": "22-1A 0.6 m"}))
    (limit,) = json.loads(result_json(result))["limits"]
    # Table 22-1A: the epfd, and the percentage of the time for which it may not be exceeded.
    printed = [(-175.4, 0), (-174, 90), (-170.8, 99), (-165.3, 99.73), (-160.4, 99.991)]
    printed += [(-160, 99.997), (-160, 100)]
    points = limit["points"]
    np.testing.assert_allclose(
        [(p["level_db"], 100 - p["percent"]) for p in points], printed, atol=1e-9
    )
    exceeded = jaxint.exceedance(result.scenario, np.array([level for level, _ in printed]))
    np.testing.assert_allclose([point["exceedance_percent"] for point in points], exceeded)
    assert all(point["exceedance_percent"] <= point["percent"] for point in points)
    # No one satellite reaches the last level, but their sum may.
    assert [point["verdict"] for point in points] == ["met"] * 6 + ["unresolved"]
    assert points[0]["margin_db"] is None
    assert limit["margin_db"] <= min(point["margin_db"] for point in points[1:]) + 1e-6
    print_result(result)
    assert len(re.findall(r"point \d of 7", capsys.readouterr().out)) == 7


@pytest.mark.parametrize("name", article_22.TABLES)
def test_the_listed_points_are_those_that_a_table_prints(name):
    _, percent = article_22.limit_points(name, np.float64(0))
    expected = [*article_22.TABLES[name][1::2], 100]
    np.testing.assert_allclose(100 - percent[article_22.table_rows(name)], expected, atol=1e-9)
