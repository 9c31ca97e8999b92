"""optax's optimisers under `optimise`, and the pieces for a loop of one's own."""

import jax
import jax.numpy as jnp
import numpy as np
import optax
import pytest

import jaxint
from tests.sources import log_room, slsqp, sources

ADAM = optax.adam(0.05)
SCHEDULE = optax.warmup_cosine_decay_schedule(0, 0.2, 50, 600, 0.002)
CHAIN = optax.chain(optax.clip_by_global_norm(1), optax.adam(SCHEDULE))
thorough = pytest.mark.thorough


def least_mean_db(scenario, most_db=None):
    def room(backoff_db):
        return log_room(scenario, backoff_db=backoff_db)

    return slsqp(scenario.share.dot, room, np.full(30, 2.0), 30 * [(0, most_db)])


@pytest.mark.parametrize(
    "optimiser",
    [ADAM, *(pytest.param(other, marks=thorough) for other in (CHAIN, optax.lbfgs(), "sgd"))],
    ids=["adam", "chain", "lbfgs", "sgd"],
)
def test_any_optimiser_does_as_well_as_scipy_within_the_bounds(optimiser):
    scenario, bounds = sources(2, limits=((0, 15), (3.5, 0.5))), {"backoff_db": (None, 3.5)}
    found = jaxint.optimise(scenario, minimise="backoff_db", bounds=bounds, optimiser=optimiser)
    backoff_db = np.asarray(found.scenario.backoff_db)
    assert (found.feasible, found.converged) == (True, True)
    assert log_room(scenario, backoff_db=backoff_db).min() >= 0
    assert (backoff_db.min(), backoff_db.max()) == (0, 3.5)
    assert found.objective == pytest.approx(least_mean_db(scenario, 3.5), abs=0.005)

    hopeless = jaxint.replace(scenario, {"power_db": 10})
    found = jaxint.optimise(hopeless, minimise="backoff_db", bounds=bounds, optimiser=optimiser)
    assert (found.feasible, found.converged) == (False, False)


@thorough
def test_a_batch_in_float32_even_of_learning_rates_and_a_useless_one_does_not_converge():
    scenario = jax.tree.map(np.float32, sources(1))

    def solve(rate):
        return jaxint.optimise(scenario, minimise="backoff_db", optimiser=optax.adam(rate))

    found = jax.jit(jax.vmap(solve))(np.float32([0.02, 1, 1e-9]))
    assert found.objective.dtype == np.float32
    assert found.feasible.all()
    assert found.converged.tolist() == [True, True, False]
    np.testing.assert_allclose(found.objective[:2], least_mean_db(sources(1)), atol=0.01)


def test_extracted_keys_go_back_through_replace():
    scenario = sources()
    params = jaxint.extract(scenario, ["backoff_db", "limits.*.level_db"])
    assert list(params) == ["backoff_db", "limits.0.level_db", "limits.1.level_db"]
    changed = jaxint.replace(scenario, jax.tree.map(lambda value: value + 1, params))
    assert (changed.backoff_db.tolist(), changed.limits[1].level_db) == (30 * [1], 5)
    with pytest.raises(jaxint.InputError, match="not a continuous number"):
        jaxint.extract(scenario, "limits.0")
    with pytest.raises(jaxint.InputError, match="softness_db"):
        jaxint.penalty(scenario, softness_db=0)


def test_a_loop_on_the_penalty_ends_just_inside_the_limits():
    scenario, optimiser = sources(1), optax.adam(optax.cosine_decay_schedule(0.1, 400))

    def loss(params):
        changed = jaxint.replace(scenario, params)
        return scenario.share @ changed.backoff_db + 5 * jaxint.penalty(changed)

    def step(state, _):
        params, optimiser_state = state
        updates, optimiser_state = optimiser.update(jax.grad(loss)(params), optimiser_state)
        params = optax.projections.projection_non_negative(optax.apply_updates(params, updates))
        return (params, optimiser_state), None

    params = jaxint.extract(scenario, "backoff_db")
    (params, _), _ = jax.lax.scan(step, (params, optimiser.init(params)), length=400)
    assert log_room(scenario, backoff_db=np.asarray(params["backoff_db"])).min() > 0
    assert jnp.dot(scenario.share, params["backoff_db"]) < least_mean_db(scenario) + 0.03
