"""Each link budget is summed as a reader would, and must reach the model's own level."""

import math

import numpy as np
import pytest

import jaxint
from jaxint.backend.programs import call_compiled
from jaxint.models.budgets import BudgetLine, LinkBudget
from jaxint.studies.concrete import ConcreteCurve
from tests.filings import epfd_keys, lopsided_tables, mask_element, named
from tests.links import SATELLITE_BEAM, downlink, example, hop, rain
from tests.networks import DOWNLINK, gridded, network, sites

pytestmark = pytest.mark.filterwarnings("ignore::jaxint.InputWarning")
thorough = pytest.mark.thorough
STEADY = {"terminals.*.pointing_sigma_deg": 0.0}
BACKED_OFF = {"backoff_db": 1.0, "terminals.0.backoff_db": 0.5, "regions.0.backoff_db": 0.25}
BACKED_OFF |= {"sites.backoff_db": np.linspace(0, 3, 600), "regions.0.height_m": 800.0}
RUN = {"method": "orbits", "orbits": {"duration_s": 7200, "step_s": 10}}
RANDOM_EIRP = {
    "constellation.eirp_dbw_hz": None,
    "constellation.eirp_table": {
        "nadir_angles_deg": [0.0, 60.0],
        "probability": [0.8, 0.2],
        "eirps_dbw_hz": [[-80.0, -75.0], [-70.0, -72.0]],
    },
}
BEAM = {"constellation.eirp_dbw_hz": None, "constellation.power_dbw_hz": -100.0}
BEAM |= {"constellation.antenna": SATELLITE_BEAM, "constellation.exclusion_angle_deg": 10.0}
FLUX = {
    "pfd_dbw_m2": [-150.0, -140.0, -100.0],
    "azimuths_deg": [181.0, 120.0, 180.0],
    "elevations_deg": [1.0, 30.0, 0.0],
    "probability": [0.1, 0.9, 0.0],
    "reference_bandwidth_khz": 4.0,
    "offset_db": 1.5,
}


def budget_of(keys):
    result = jaxint.evaluate(jaxint.load(keys))
    return result.scenario, result.description.link_budget(result)


def by_label(budget):
    return {line.label: line.value for line in budget.summed()}


def highest_db(scenario):
    if scenario.model == "location-grid":
        return ConcreteCurve(scenario).level_exceeded(np.array([[10.0]]))[0, 0]
    return ConcreteCurve(scenario).outline["span_db"][0, 1]


@pytest.mark.thorough
@pytest.mark.parametrize(
    ("keys", "tolerance_db"),
    [
        (network(STEADY | BACKED_OFF, relative_to="noise"), 1e-6),
        pytest.param(network(STEADY | DOWNLINK), 1e-6, marks=thorough),
        (gridded(regions=[sites(2)], monte_carlo={"samples": 1024}, backoff_db=0.5), 1e-3),
        pytest.param(gridded(DOWNLINK, monte_carlo={"samples": 1024}), 1e-3, marks=thorough),
        (downlink(method="S.1257"), 1e-6),
        (downlink(method="S.1257", quantity="epfd", path_loss_db=175.0, limits=[]), 1e-6),
        # The model's highest level is the top of a cell of sky.
        pytest.param(downlink(BEAM), 0.1, marks=thorough),
        pytest.param(downlink(RANDOM_EIRP, **RUN), 1e-6, marks=thorough),
    ],
    ids=lambda value: value["model"] if isinstance(value, dict) else "",
)
def test_the_lines_add_up_to_the_highest_level(keys, tolerance_db):
    scenario, budget = budget_of(keys)
    signs = {"start": 1, "+": 1, "-": -1, "=": 0, "note": 0}
    total_db = sum(signs[line.operation] * line.value for line in budget.lines)
    assert total_db == pytest.approx(highest_db(scenario), abs=tolerance_db)
    for shown in (budget, budget.without_places()):
        sums = [line.value for line in shown.summed() if line.operation == "="]
        assert sums[-1] == pytest.approx(total_db)


@thorough
@pytest.mark.filterwarnings("ignore:.*sparse tables")
def test_a_pfd_mask_under_s1503_adds_up(tmp_path):
    mask = named(tmp_path / "mask.xml", mask_element(lopsided_tables(1)))
    rules = {"pfd_mask": mask, "exclusion_angle_deg": 9, "most_transmitting": 2}
    scenario, budget = budget_of(epfd_keys(rules, **RUN))
    assert budget.summed()[-1].value == pytest.approx(highest_db(scenario), abs=1e-6)


def test_an_uplinks_lines_follow_from_their_working():
    scenario, budget = budget_of(network(STEADY | BACKED_OFF, relative_to="noise"))
    values = by_label(budget)
    loss_db = 92.45 + 20 * math.log10(14.25 * values["Range to the victim, d"])
    assert values["Free-space loss"] == pytest.approx(loss_db, abs=0.005)
    assert values["Noise density, N₀"] == pytest.approx(-228.6 + 10 * math.log10(600), abs=0.005)
    steady = jaxint.evaluate(scenario).figures["delta_t_over_t_percent"]
    assert values["ΔT/T, the uplink's part alone"] == pytest.approx(steady)
    assert 3 < values["Off-axis angle to the victim"] < 3.6


def test_the_fall_of_cir_and_what_is_left():
    scenario, budget = budget_of(rain({"wanted.power_control_db": 1.0}, clear_sky_cir_db=25.0))
    assert by_label(budget)["Fall of C/I"] == pytest.approx(highest_db(scenario))
    assert by_label(budget)["C/I"] == pytest.approx(25 - highest_db(scenario))


@pytest.mark.parametrize(
    "keys",
    [
        hop({"interference.offset_db": -2.0}),
        pytest.param(
            hop({"interference": None, "link.feeder_loss_db": 2.0}, flux=FLUX), marks=thorough
        ),
        pytest.param(example("fixed-link", {"link.feeder_loss_db": 2.0}, **RUN), marks=thorough),
    ],
    ids=["power", "flux", "satellites"],
)
@pytest.mark.thorough
def test_a_hop_loses_the_models_greatest_noise_rise(keys):
    scenario, budget = budget_of(keys)
    curve = call_compiled(type(scenario).curve_without_gradient, scenario.for_compiling())
    rise_db = curve.rises_db[curve.chances > 0].max()
    assert by_label(budget)["Fade margin that is left"] == pytest.approx(35 - rise_db, abs=1e-6)


def test_without_places_the_terms_of_the_place_become_one():
    lines = [
        BudgetLine("note", "Range", "km", 37_000.0, "", True),
        BudgetLine("start", "Power", "dBW", 10.0),
        BudgetLine("+", "Gain", "dBi", 5.0, "at 3.2°", True),
        BudgetLine("=", "E.i.r.p.", "dBW", reveals_place=True),
        BudgetLine("-", "Loss", "dB", 200.0, "", True),
        BudgetLine("=", "Received", "dBW"),
    ]
    hidden = LinkBudget("The case.", lines, "At 10° N.").without_places()
    assert [(line.value, line.working) for line in hidden.summed()] == [
        (10, ""),
        (-195, ""),
        (-185, ""),
    ]
    assert hidden.place == ""
