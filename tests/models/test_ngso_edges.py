import re

import numpy as np
import pytest

import jaxint
from jaxint.models.ngso_downlink.edges import edge_warnings
from reference.ngso_downlink import counted_percent
from tests.links import aimed, downlink

pytestmark = pytest.mark.filterwarnings("ignore:.*very edge of these orbits")


def inclined(inclination_deg, altitude_km=1500):
    return {
        "constellation.inclination_deg": inclination_deg,
        "constellation.altitude_km": altitude_km,
    }


def warnings(keys):
    scenario = jaxint.load(keys)
    return list(edge_warnings(scenario.constellation, scenario.station))


MISSES = {
    "the edge in the main beam": aimed(52.3, 0, 90),
    "the edge in the side lobes": aimed(55, 0, 90),
    "the southern edge, seen aslant": aimed(-45, 150, 40),
    "the hole at the pole": aimed(80, 0, 50, inclined(87.9)),
    "an equatorial shell, just off axis": aimed(0.05, 90, 50, inclined(0)),
    "an equatorial shell, far off axis": aimed(0.3, 90, 50, inclined(0)),
}


@pytest.mark.parametrize("name", MISSES)
def test_a_beam_that_misses_the_orbits_is_as_accurate_as_its_warning_says(name):
    keys = MISSES[name]
    (warning,), scenario = warnings(keys), jaxint.load(keys)
    least_percent = float(re.search(r"under (\S+) %", warning.cause)[1])
    assert least_percent < 70
    percents = np.append(
        least_percent * np.array([0.003, 0.03, 0.3]), np.geomspace(least_percent, 90, 5)
    )
    levels_db = np.asarray(jaxint.level_exceeded(scenario, percents))
    higher, counted, lower = counted_percent(
        keys, np.concatenate([levels_db + 0.1, levels_db, levels_db - 0.1]), 800
    ).reshape(3, -1)
    np.testing.assert_allclose(percents[3:], counted[3:], rtol=0.005)
    assert (higher < percents).all()
    assert (percents < lower).all()


def test_an_equatorial_shell_off_axis_is_within_one_percent_well_under_its_peak():
    keys, percents = aimed(1, 90, 50, inclined(0)), np.array([3.0, 10, 30])
    levels_db = np.asarray(jaxint.level_exceeded(jaxint.load(keys), percents))
    np.testing.assert_allclose(counted_percent(keys, levels_db, 800), percents, rtol=0.01)


@pytest.mark.parametrize(
    "keys",
    [downlink(), aimed(52.1, 0, 90), aimed(65, 150, 20), aimed(2, 100, 50, inclined(1))],
)
def test_a_beam_among_the_orbits_draws_no_warning(keys):
    assert not warnings(keys)


def test_orbits_that_never_rise_draw_no_warning():
    assert not warnings(aimed(70, 180, 30, inclined(10, 550)))


def test_the_warning_names_the_shell_and_counts_the_stations():
    polar = {"altitude_km": 1200, "inclination_deg": 89.9, "count": 10}
    low = polar | {"inclination_deg": 30}
    keys = aimed([10, 35, 40], 0, 90, inclined(60) | {"constellation.shells": [polar, low]})
    (warning,) = warnings(keys)
    assert warning.place == "constellation.shells.1.inclination_deg"
    assert "at 2 of 3 stations" in warning.cause
