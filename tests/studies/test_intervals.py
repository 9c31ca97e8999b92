"""Each method's interval holds the true margin in about 95 % of runs, and is not too wide."""

import jax
import numpy as np
import pytest

import jaxint
from jaxint.backend.precision import in_common_float
from jaxint.studies.judging import as_infinite, judged, worst_of
from jaxint.studies.traced import traced_curves
from tests.links import degraded, downlink, example
from tests.networks import gridded, network, sites

pytestmark = pytest.mark.filterwarnings("ignore::jaxint.InputWarning")
RUNS = 100
SHELL = {"altitude_km": 1200.0, "inclination_deg": 55.0, "count": 120, "planes": 10}
SECOND_SHELL = {"altitude_km": 900.0, "inclination_deg": 70.0, "count": 60, "planes": 6}


@jax.jit
def judgement(scenario):
    return worst_of(judged(traced_curves(in_common_float(scenario))))


def limits(*percents):
    return [{"level_db": 0.0, "percent": percent} for percent in percents]


def seeds(key):
    return [{key: seed} for seed in range(1, RUNS + 1)]


def starts():
    """A run through the orbits has no draws: its chance lies in where the satellites start."""
    angles = np.random.default_rng(0).uniform(0, 360, (RUNS, 2))
    return [{"constellation.node_deg": x, "constellation.anomaly_deg": y} for x, y in angles]


def assert_covers(keys, runs, truth, widest=3.0):
    """`widest` is the most that the intervals may be, over the 95 % range of the estimates."""
    scenario = jaxint.load(keys)
    true_db = np.asarray(jaxint.margins(jaxint.replace(scenario, truth)))
    found = [judgement(jaxint.replace(scenario, changes)) for changes in runs]
    margins_db, low_db, high_db = as_infinite([one[3:] for one in found]).swapaxes(0, 1)
    covered = ((low_db <= true_db + 1e-3) & (true_db - 1e-3 <= high_db)).mean(axis=0)
    widths = np.median(high_db - low_db, axis=0) / (3.92 * margins_db.std(axis=0))
    # Of 100 runs at 95 %, fewer than 88 cover once in 700 trials.
    assert (covered >= 0.88).all(), covered
    assert (widths < widest).all(), widths


@pytest.mark.thorough
def test_monte_carlo():
    keys = network({"monte_carlo.samples": 20_000}, method="monte-carlo", limits=limits(20, 1, 0.1))
    assert_covers(keys, seeds("monte_carlo.seed"), {"method": "analytic"})


@pytest.mark.thorough
def test_a_list_of_neighbours_by_monte_carlo():
    changes = {"monte_carlo.samples": 20_000, "victim.longitude_deg": [-62.0, -68.0, -62.01]}
    keys = network(changes, method="monte-carlo", limits=limits(20, 0.5), regions=[sites(50)])
    assert_covers(keys, seeds("monte_carlo.seed"), {"method": "analytic"})


@pytest.mark.thorough
def test_the_location_grid():
    keys = gridded({"monte_carlo.samples": 8192}, limits=limits(10, 1))
    # Its interval is that of independent draws, which its even ones beat about 12 times.
    assert_covers(keys, seeds("monte_carlo.seed"), {"monte_carlo.samples": 2**21}, widest=16)


@pytest.mark.thorough
@pytest.mark.parametrize("shells", [[], [SECOND_SHELL]], ids=len)
def test_the_long_run(shells):
    keys = downlink(
        {"long_run.samples": 4096, "constellation.shells": shells},
        constellation=SHELL | {"eirp_dbw_hz": -70.0},
        method="long-run",
        limits=limits(30, 10, 0.1, 0.001, 0),
    )
    assert_covers(keys, seeds("long_run.seed"), {"long_run.samples": 2**19}, [4, 4, 4, 4, 12])


@pytest.mark.thorough
@pytest.mark.usefixtures("optimised")
def test_orbits():
    keys = downlink(
        {"station.antenna.diameter_m": 0.9},
        constellation=SHELL | {"eirp_dbw_hz": -70.0},
        method="orbits",
        orbits={"duration_s": 86_400, "step_s": 1.0},
        limits=limits(10, 1, 0.2),
    )
    assert_covers(keys, starts(), {"method": "long-run"}, widest=12)


@pytest.mark.thorough
@pytest.mark.parametrize("method", ["orbits", "long-run"])
def test_a_fixed_link(method):
    changes = {"orbits.duration_s": 172_800, "long_run.samples": 4096}
    keys = example("fixed-link", changes, method=method)
    runs = starts() if method == "orbits" else seeds("long_run.seed")
    assert_covers(keys, runs, {"method": "long-run", "long_run.samples": 2**18}, widest=12)


@pytest.mark.thorough
def test_link_degradation():
    keys = degraded(
        {"interference": None, "link.diameter_m": 0.75, "long_run.samples": 2048}
        | {"criteria.i_over_n_db": None, "criteria.unavailability_increase_percent": None},
        constellation=SHELL | {"eirp_dbw_hz": -50.0},
    )
    # Its interval takes every level of the curve at the same end, which errs wide.
    assert_covers(keys, seeds("long_run.seed"), {"long_run.samples": 2**17}, widest=12)


@pytest.mark.thorough
@pytest.mark.parametrize(
    "shell",
    [
        SHELL,
        SHELL | {"count": 1, "planes": 1},
        pytest.param(
            {"altitude_km": 550.0, "inclination_deg": 53.0, "count": 1584, "planes": 72},
            marks=pytest.mark.thorough,
        ),
        SHELL | {"shells": [SECOND_SHELL]},
    ],
    ids=lambda shell: f"{shell['count']}{'+' * ('shells' in shell)}",
)
def test_the_bound_on_power_that_is_not_added_holds_the_sum(shell):
    keys = downlink(constellation=shell | {"eirp_dbw_hz": -70.0}, limits=limits(2, 0.1, 0.001, 0))
    for lat_deg, diameter_m in [(21.0, 3.0), (50.0, 0.6), (0.0, 1.2)]:
        changes = {"station.lat_deg": lat_deg, "station.antenna.diameter_m": diameter_m}
        scenario = jaxint.replace(jaxint.load(keys), changes)
        found = judgement(scenario)
        summed = judgement(jaxint.replace(scenario, {"method": "long-run"}))
        assert (found.margin_low_db <= summed.margin_high_db + 0.02).all()
        assert (found.margin_high_db >= summed.margin_low_db - 0.02).all()
