import json

import numpy as np
import pytest

import jaxint
from tests.links import downlink

PERCENTS = np.array([50, 10, 1, 0.1, 0.01, 0.001])


def sampled(changes=None, **long_run):
    return downlink(changes, method="long-run", limits=[], long_run=long_run)


@pytest.mark.parametrize("name", ["long-run.toml"])
def test_the_shared_scenarios_give_their_known_levels(shared, name):
    known = json.loads(shared("scenarios/expected-constellations.json").read_text())[name]
    found_db = jaxint.level_exceeded(jaxint.load(shared(f"scenarios/{name}")), known["percent"])
    assert found_db == pytest.approx(np.array(known["level_exceeded_db"]), abs=0.1)


def test_exact_has_no_highest_level_where_no_satellite_is_ever_in_view():
    changes = {"station.lat_deg": 75.0, "constellation.inclination_deg": 10.0}
    scenario = jaxint.load(downlink(changes))
    assert jaxint.figures(scenario)["highest_level_db"] == -999
    assert jaxint.exceedance(scenario, -100.0) == 0
