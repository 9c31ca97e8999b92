"""The default solver, against SciPy."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from hypothesis import given, strategies as st
from scipy import optimize

import jaxint
from jaxint.models.scenario import Limit
from tests.sources import log_room, slsqp, sources


@given(st.integers(0, 1000), st.floats(-60, 60))
def test_one_key_reaches_its_edge_from_either_side(seed, start_db):
    scenario = sources(seed, power_db=start_db)
    found = jaxint.optimise(scenario, maximise="power_db")
    expected = optimize.brentq(lambda x: log_room(scenario, power_db=x).min(), -30, 30)
    assert (found.feasible, found.converged) == (True, True)
    assert expected - 1e-4 < found.values["power_db"] <= expected
    assert found.binds[log_room(scenario, power_db=expected).argmin()]
    assert jaxint.margins(found.scenario).min() >= 0


@pytest.mark.thorough
@pytest.mark.parametrize("dtype", [np.float64, np.float32])
def test_a_thousand_problems_are_one_call(dtype):
    scenario, powers_db = jax.tree.map(
        lambda leaf: jnp.asarray(leaf, dtype), (sources(), np.linspace(-25, 0, 1000))
    )

    def widest(power_db):
        return jaxint.optimise(
            jaxint.replace(scenario, {"power_db": power_db}), maximise="width_km"
        )

    found = jax.jit(jax.vmap(widest))(powers_db)
    assert found.objective.dtype == dtype
    assert (found.feasible[0], found.feasible[-1]) == (True, False)
    assert (found.margins_db.min(axis=1) >= 0).tolist() == found.feasible.tolist()
    for row in (0, 400, 800):
        expected = optimize.brentq(
            lambda x, row=row: log_room(scenario, power_db=powers_db[row], width_km=x).min(),
            0.1,
            40,
        )
        assert found.objective[row] == pytest.approx(expected, abs=1e-3)


@pytest.mark.parametrize("most_db", [3.5, 100])
@pytest.mark.parametrize(("seed", "level_db"), [(1, 2), (2, 2.5), (904, 3), (4, 5)])
def test_many_keys_do_as_well_as_scipy(seed, level_db, most_db):
    scenario = sources(seed, limits=((0, 15), (level_db + 1, 0.5)))
    if log_room(scenario, backoff_db=most_db).min() < 0:
        most_db = 100
    found = jaxint.optimise(scenario, minimise="backoff_db", bounds={"backoff_db": (None, most_db)})
    backoff_db = np.asarray(found.scenario.backoff_db)
    assert (found.feasible, found.converged) == (True, True)
    assert log_room(scenario, backoff_db=backoff_db).min() >= 0
    assert 0 <= backoff_db.min() <= backoff_db.max() <= most_db
    room = lambda x: log_room(scenario, backoff_db=x)  # noqa: E731
    best = slsqp(scenario.share.dot, room, np.full(30, 2.0), 30 * [(0, most_db)])
    assert scenario.share @ backoff_db == pytest.approx(found.objective)
    assert found.objective < best + 0.002


@pytest.mark.thorough
def test_many_keys_solve_in_a_batch_and_in_float32():
    batch = jax.tree.map(lambda *leaves: np.float32(leaves), *map(sources, range(40)))
    found = jax.jit(jax.vmap(lambda one: jaxint.optimise(one, minimise="backoff_db")))(batch)
    assert found.converged.all()
    for seed in (0, 39):
        scenario = sources(seed)
        room = lambda x, given=scenario: log_room(given, backoff_db=x)  # noqa: E731
        best = slsqp(scenario.share.dot, room, np.full(30, 2.0), 30 * [(0, None)])
        assert found.objective[seed] == pytest.approx(best, abs=0.003)


def test_any_function_may_be_the_objective_and_every_victim_is_protected():
    east = sources(count=8)
    west = jaxint.replace(
        east, {"gain_db": east.gain_db[::-1], "limits": [Limit(level_db=3, percent=1)]}
    )

    def capacity(scenario):
        return scenario.share @ jnp.log2(1 + 10 ** ((10 - scenario.backoff_db) / 10))

    found = jaxint.optimise([east, west], maximise=capacity, over="backoff_db")
    best = -slsqp(
        lambda x: -east.share @ np.log2(1 + 10 ** ((10 - x) / 10)),
        lambda x: np.append(log_room(east, backoff_db=x), log_room(west, backoff_db=x)),
        np.full(8, 3.0),
        8 * [(0, None)],
    )
    assert found.objective == pytest.approx(best, abs=0.001)
    assert found.binds.tolist() == [False, True, True]
    assert all(jaxint.margins(one).min() >= 0 for one in found.scenarios)


def test_bounds_that_leave_no_answer_give_the_closest_point():
    found = jaxint.optimise(sources(), minimise="backoff_db", bounds={"backoff_db": (None, 0.5)})
    assert (found.feasible, found.converged) == (False, False)
    assert found.margins_db.min() < 0
    assert np.median(found.scenario.backoff_db) == 0.5


def test_a_limit_of_0_percent_backs_each_source_off_by_its_own_excess():
    scenario = sources(limits=((0, 40), (17, 0)))
    found = jaxint.optimise(scenario, minimise="backoff_db")
    excess_db = scenario.gain_db + 9 * 2 - 17
    assert (found.feasible, found.converged, *found.binds) == (True, True, False, True)
    np.testing.assert_allclose(found.scenario.backoff_db, np.maximum(excess_db, 0), atol=0.005)
    np.testing.assert_allclose(found.multipliers, [0, -scenario.share @ (excess_db > 0)], atol=1e-6)


def test_a_limit_of_0_percent_binds_beside_another():
    scenario = sources(limits=((0, 12), (18, 0)))
    found = jaxint.optimise(scenario, minimise="backoff_db")
    floors = [(max(gain_db, 0), None) for gain_db in scenario.gain_db]
    first = sources(limits=((0, 12),))
    best = slsqp(
        scenario.share.dot, lambda x: log_room(first, backoff_db=x), np.full(30, 3), floors
    )
    assert (found.feasible, found.converged) == (True, True)
    assert found.objective == pytest.approx(best, abs=0.002)
    capped = jaxint.optimise(scenario, minimise="backoff_db", bounds={"backoff_db": (None, 2)})
    assert not capped.feasible


def test_where_gradients_fail_the_answer_is_still_allowed_but_not_called_converged():
    """With a second key, a limit of 0 % is no bound, and hangs on the one strongest source."""
    scenario = sources(limits=((0, 15), (10, 0)))
    bounds = {"backoff_db": (None, 100), "power_db": (0, 0)}
    found = jaxint.optimise(scenario, minimise=["backoff_db", "power_db"], bounds=bounds)
    assert found.feasible
    assert (scenario.gain_db - found.scenario.backoff_db).max() + 9 * 2 <= 10
    best = scenario.share @ (scenario.gain_db + 8)
    assert found.converged == (found.objective < best + 0.01)


def test_a_bound_stops_a_key_exactly_and_no_bound_is_no_convergence():
    stopped = jaxint.optimise(sources(), minimise="power_db", bounds={"power_db": (-30, None)})
    assert (stopped.objective, stopped.converged, stopped.binds.any()) == (-30, True, False)
    loose = jaxint.optimise(sources(), minimise="power_db", bounds={"power_db": (-np.inf, None)})
    assert (loose.feasible, loose.converged) == (True, False)


def test_a_search_stops_short_of_an_impossible_scenario():
    steps = []
    found = jaxint.optimise(
        sources(power_db=-500), maximise="width_km", progress=lambda *step: steps.append(step)
    )
    assert 49.99 < found.objective <= 50
    assert [step[0] for step in steps] == list(range(1, found.steps + 1))


@pytest.mark.parametrize(
    ("ask", "words"),
    [
        ({}, "either minimise or maximise"),
        ({"minimise": "power_db", "maximise": "width_km"}, "either minimise or maximise"),
        ({"minimise": "powr_db"}, 'Did you mean "power_db"'),
        ({"minimise": "limits.0"}, "limits.0: not a continuous number"),
        ({"minimise": "report.levels_db"}, "not set"),
        ({"minimise": "backoff_db.99"}, "no such entry"),
        ({"minimise": ["backoff_db", "backoff_db.3"]}, "backoff_db already covers it"),
        ({"minimise": "power_db", "optimiser": "adamm"}, "optimiser: expected an optax"),
        ({"minimise": "power_db", "optimiser": len}, "such as optax.adam"),
        ({"minimise": len}, "over: it names the keys"),
        ({"minimise": "power_db", "bounds": {"width_km": (1, 2)}}, "is not being optimised"),
        ({"minimise": "power_db", "bounds": {"power_db": (2, 1)}}, "leave no value"),
        ({"minimise": "power_db", "bounds": {"power_db": (np.nan, 1)}}, "leave no value"),
        ({"minimise": "width_km", "bounds": {"width_km": (None, -1)}}, "leave no value"),
        ({"minimise": "power_db", "bounds": {"power_db": ("a", 1)}}, "a bound is one number"),
    ],
)
def test_a_bad_ask_is_refused(ask, words):
    with pytest.raises(jaxint.InputError, match=words):
        jaxint.optimise(sources(), **ask)


def test_there_must_be_a_limit():
    with pytest.raises(jaxint.InputError, match="limits: there is none"):
        jaxint.optimise(sources(limits=()), maximise="power_db")
