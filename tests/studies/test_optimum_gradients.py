"""An optimum's gradient and multipliers, against differences of optima that are solved again."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy import optimize

import jaxint
from tests.sources import log_room, sources


def central_difference(function, value, step):
    return (function(value + step) - function(value - step)) / (2 * step)


def test_one_value_follows_its_binding_limit_or_its_bound():
    scenario = sources(power_db=-5)

    def widest(power_db, level_db, most_km):
        changed = jaxint.replace(scenario, {"power_db": power_db, "limits.1.level_db": level_db})
        found = jaxint.optimise(changed, maximise="width_km", bounds={"width_km": (None, most_km)})
        return jnp.hstack([found.scenario.width_km, found.margins_db]), found.multipliers

    def by_scipy(power_db):
        return optimize.brentq(
            lambda x: log_room(scenario, power_db=power_db, width_km=x).min(), 1, 9
        )

    slopes = jax.jit(jax.jacfwd(widest, (0, 1, 2), has_aux=True))
    (by_power, by_level, by_bound), multipliers = slopes(-5.0, 4.0, 40.0)
    expected = central_difference(by_scipy, -5, 0.01)
    assert [by_power[0], by_level[0], by_bound[0]] == pytest.approx(
        [expected, -expected, 0], rel=1e-3
    )
    assert multipliers == pytest.approx([0, -expected], rel=1e-3)
    # The binding margin stays at 0, and the other does not.
    solved = jax.jit(lambda changes: jaxint.margins(jaxint.replace(scenario, changes)))
    resolved = central_difference(
        lambda x: solved({"power_db": x, "width_km": by_scipy(x)}), -5.0, 0.01
    )
    assert by_power[1:] == pytest.approx(np.asarray(resolved), abs=1e-3)

    by_argument, multipliers = slopes(-5.0, 4.0, 1.0)
    assert ([row[0] for row in by_argument], multipliers.tolist()) == ([0, 0, 1], [0, 0])


@pytest.mark.thorough
def test_many_values_move_as_optima_that_are_solved_again():
    scenario = sources(2, count=8, limits=((0, 15), (3.5, 0.5)))
    point = np.array([2.0, 3.5, 0.1])

    def by_scipy(point):
        width_km, level_db, least_db = point
        changed = jaxint.replace(scenario, {"width_km": width_km, "limits.1.level_db": level_db})
        room = {"type": "ineq", "fun": lambda x: log_room(changed, backoff_db=x)}
        ask = {"bounds": 8 * [(least_db, None)], "constraints": room, "jac": "3-point"}
        found = optimize.minimize(scenario.share.dot, np.full(8, 2.0), tol=1e-14, **ask)
        return np.append(found.x, found.fun)

    def by_jaxint(point):
        changed = jaxint.replace(scenario, {"width_km": point[0], "limits.1.level_db": point[1]})
        bounds = {"backoff_db": (point[2], None)}
        found = jaxint.optimise(changed, minimise="backoff_db", bounds=bounds)
        return jnp.append(found.values["backoff_db"], found.objective), found.multipliers

    slopes, multipliers = jax.jit(jax.jacrev(by_jaxint, has_aux=True))(point)
    expected = np.stack(
        [
            central_difference(lambda t, way=way: by_scipy(point + t * way), 0, 0.005)
            for way in np.eye(3)
        ],
        axis=1,
    )
    assert np.ptp(expected[:-1, 0]) > 0.5
    np.testing.assert_allclose(slopes, expected, rtol=0.02, atol=0.01)
    assert multipliers[1] == pytest.approx(expected[-1, 1], abs=0.003)


def test_an_optimum_shows_its_values():
    found = jaxint.optimise(sources(), minimise="backoff_db")
    text = repr(found)
    assert f"'backoff_db': <30 values, from 0 to {found.scenario.backoff_db.max():.4g}>" in text
    assert f"objective={found.objective:.5g},\n    feasible=True" in text
    assert "Sources" not in text


def test_step_by_step_a_margin_that_curves_has_its_multiplier_too():
    def widest(level_db):
        scenario = sources(limits=((0, 20), (level_db, 0.5)), power_db=-5)
        return jaxint.optimise(scenario, maximise="width_km", progress=lambda *_: None)

    expected = central_difference(lambda level_db: float(widest(level_db).objective), 4, 0.05)
    assert np.asarray(widest(4).multipliers) == pytest.approx([0, expected], rel=0.002)
