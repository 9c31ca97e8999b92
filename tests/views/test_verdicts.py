import json
import re

import pytest
from matplotlib.figure import Figure

import jaxint
from jaxint.files.results import level_record, result_json
from jaxint.studies.results import evaluate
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


def test_no_table_shows_a_stand_in_but_the_json_keeps_it(unheard, capsys):
    print_result(unheard)
    printed = capsys.readouterr().out
    assert "Highest level, dB: none" in printed
    assert "any level" in printed
    assert not re.search(r"99\d|100\d", printed)
    found = json.loads(result_json(unheard, []))
    assert (found["limits"][0]["margin_db"], found["figures"]["highest_level_db"]) == (1002, -999)


def test_no_plot_shows_a_stand_in(unheard):
    axes = Figure().subplots()
    draw_curve(axes, unheard)
    assert min(line.get_xdata()[0] for line in axes.lines) > -10
    assert axes.get_legend().get_texts()[-1].get_text().endswith("met at any level")


def test_a_verdict_under_operating_rules_says_that_it_errs_toward_passing(unheard, capsys):
    print_result(unheard)
    axes = Figure().subplots()
    draw_curve(axes, unheard)
    (note,) = json.loads(result_json(unheard, []))["notes"]
    for text in (capsys.readouterr().out, axes.texts[0].get_text(), note):
        assert re.search(r"exclusion_angle_deg count as silent.*toward\spassing", text, re.S)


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
