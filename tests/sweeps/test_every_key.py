"""Every number, count and name of every model can be swept, whether or not its file sets it."""

import dataclasses
import functools

import jax
import numpy as np
import pytest

import jaxint
from jaxint.api.sweeps import Sweep, plan_of
from jaxint.parameters.errors import join_keys
from jaxint.parameters.paths import value_at
from jaxint.parameters.records import Record, keys_of
from jaxint.parameters.rules import Choice, Number, Whole
from jaxint.studies.sweeps import checks
from jaxint.studies.sweeps.task import SweepTask, program_of
from tests.links import SATELLITE_BEAM, downlink, hop
from tests.networks import network
from tests.test_contract import CASES, DISC

pytestmark = pytest.mark.filterwarnings("ignore::jaxint.InputWarning")
LEVELS = {"report": {"levels_db": [0.0, 3.0]}}
SMALL_SKY = {"resolution": {"rings": 16, "spokes": 8}}
SHELL = {"altitude_km": 1200.0, "inclination_deg": 87.0, "count": 20}
AREA = {"outline_lon_deg": [-50, -46, -46], "outline_lat_deg": [-10, -10, -6], "points": 16}
ANALOGUE = {"transfer_factor_db": 20.0, "noise_pw0p": 1e5, "percent": 0.01}
EIRPS = {"nadir_angles_deg": [0.0, 60.0], "eirps_dbw_hz": [-50.0, -45.0]}
# The contract's forms of each model, and the records that none of those holds.
FORMS = {name: case.keys for name, case in CASES.items()} | {
    "vsat-uplink: an area": network(regions=[AREA, DISC | {"density_per_km2": 1e-3}]),
    "ngso-downlink: a beam and a shell": downlink(
        {"constellation.antenna": SATELLITE_BEAM, "constellation.shells": [SHELL]}
        | {"constellation.eirp_dbw_hz": None, "constellation.power_dbw_hz": -80.0},
        **SMALL_SKY,
    ),
    "ngso-downlink: an e.i.r.p. table": downlink(
        {"constellation.eirp_dbw_hz": None, "constellation.eirp_table": EIRPS}, **SMALL_SKY
    ),
    "fixed-link: analogue": hop({"link.received_dbw": -70.0}, analogue=ANALOGUE),
}
MAIN_FORMS = [name for name in FORMS if ":" not in name]
EVERY_FORM = [pytest.param(name, marks=[pytest.mark.thorough] * (":" in name)) for name in FORMS]


@functools.cache
def form(name):
    return jaxint.load(FORMS[name] | LEVELS)


def keys_within(record, path=""):
    """Each key that can be varied, with its rule and value; of a list, the last entry."""
    for name, field in keys_of(type(record)).items():
        key, rule, value = join_keys(path, name), field.metadata["rule"], getattr(record, name)
        if not isinstance(rule, Number | Whole | Choice):
            for at, inner in enumerate(value) if isinstance(value, tuple) else [("", value)]:
                if isinstance(inner, Record) and key != "report":
                    yield from keys_within(inner, join_keys(key, at))
        elif np.ndim(value) == 0:
            yield key, rule, value
        elif np.ndim(value) == 1:
            yield f"{key}.{len(value) - 1}", rule, value[-1]


def set_keys(scenario):
    return {key: [value] * 2 for key, _, value in keys_within(scenario) if value is not None}


def allowed_by(rule):
    if isinstance(rule, Choice):
        return rule.options[0]
    if isinstance(rule, Whole):
        return rule.at_least
    single = dataclasses.replace(rule, is_list=False)
    tried = (10, 0.5, -20, 100, 1000, 0.01)
    return next(value for value in tried if not list(single.faults(np.float64(value))))


def traced(scenario, plan, function):
    (variant,) = plan.variants()
    program = program_of(scenario, [0.0, 3.0], plan, variant.shaping)
    return jax.eval_shape(function, program, *plan.rows_at(0))


def plans_of(scenario):
    """One with every key that is set, then one for each key that is not and needs no other."""
    yield plan_of(scenario, {}, set_keys(scenario), None)
    for key, rule, value in keys_within(scenario):
        if value is None:
            plan = plan_of(scenario, {key: [allowed_by(rule)]}, None, None)
            try:
                traced(scenario, plan, SweepTask.scenario_of)
            except jaxint.InputError:
                continue
            yield plan


@pytest.mark.parametrize("name", EVERY_FORM)
def test_every_key_reaches_its_place(name):
    scenario = form(name)
    of_set_keys, *of_unset_keys = plans_of(scenario)
    assert set(of_set_keys.keys) == set(set_keys(scenario))
    outline = traced(scenario, of_set_keys, SweepTask.scenario_of)
    assert jax.tree.structure(outline) == jax.tree.structure(scenario)
    for plan in of_unset_keys:
        assert value_at(traced(scenario, plan, SweepTask.scenario_of), *plan.keys) is not None


@pytest.mark.thorough
@pytest.mark.parametrize("name", MAIN_FORMS)
@pytest.mark.exhaustive
def test_every_key_gives_a_dataset(name, monkeypatch):
    """The whole of `sweep`, but its program is only traced, and gives zeros."""

    def zeros(work, variant, levels_db, is_done, client):
        shapes = traced(scenario, work.plan, SweepTask.outcome)
        yield np.array([0]), {key: np.zeros((1, *like.shape)) for key, like in shapes.items()}

    scenario = form(name)
    monkeypatch.setattr(Sweep, "_outcomes", zeros)
    monkeypatch.setattr(checks, "_range_warnings", lambda *_: [])
    monkeypatch.setattr(checks, "_check_relations", lambda *_: None)
    for plan in plans_of(scenario):
        found = Sweep(scenario, plan, None, None).run(None, None)
        assert set(plan.keys) <= set(found.coords)


@pytest.mark.thorough
@pytest.mark.parametrize("name", ["ngso-downlink", "fixed-link"])
def test_a_table_of_every_key_gives_the_scenario_itself(name):
    scenario = form(name)
    found = jaxint.sweep(scenario, rows=set_keys(scenario)).isel(row=0)
    assert found["possible"]
    np.testing.assert_allclose(found["margin_db"], jaxint.margins(scenario), atol=1e-8)


def test_a_key_that_ends_in_a_digit_and_a_limit_that_the_file_leaves_out():
    keys = hop({"link.gradient_percent": None, "link.continent": None}, criteria={}, **LEVELS)
    keys["link"] |= {"fading": "P.530-17", "dn1": -300.0, "roughness_m": 30.0}
    scenario = jaxint.load(keys)
    vary = {"link.dn1": [-200.0, -600.0], "criteria.outage_percent": [1e-7, 1.0]}
    found = jaxint.sweep(scenario, vary)
    assert found["limit_key"].values.tolist() == ["criteria.outage_percent"]
    assert (found["met"] == (found["outage_percent"] <= found["criteria.outage_percent"])).all()
    assert found["met"].values.tolist() == [[False, True]] * 2
    # P.530-17, equation 4: the occurrence goes as 10 ** (-0.0027 dN1).
    low, high = found["occurrence_percent"].values[:, 0]
    assert high / low == pytest.approx(10 ** (0.0027 * 400))


@pytest.mark.thorough
def test_an_epfd_limit_that_the_file_leaves_out():
    scenario = jaxint.load(downlink(quantity="epfd", limits=[], **SMALL_SKY, **LEVELS))
    table = keys_of(type(scenario))["epfd_limit"].metadata["rule"].options[0]
    found = jaxint.sweep(scenario, {"epfd_limit": [table]})
    alone = jaxint.replace(scenario, {"epfd_limit": table})
    assert found["limit_key"].values.tolist() == ["epfd_limit"]
    np.testing.assert_allclose(found["margin_db"][0], jaxint.margins(alone), atol=1e-8)
