"""A traced value that is NaN or out of range gives NaN, for that scenario of the batch alone."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import jaxint
from jaxint.backend.precision import in_common_float
from jaxint.files.examples import example_texts
from jaxint.parameters.errors import InputError
from jaxint.parameters.paths import rule_of
from jaxint.parameters.rules import Number
from jaxint.parameters.validity import is_valid
from tests.links import downlink
from tests.networks import network, sites

pytestmark = pytest.mark.filterwarnings("ignore::jaxint.InputWarning")


def wrong_values(rule):
    yield from (np.nan, np.inf)
    if isinstance(rule, Number):
        yield from (bound for bound in (rule.above, rule.below) if bound is not None)
        yield from [] if rule.at_least is None else [rule.at_least - 0.6]
        yield from [] if rule.at_most is None else [rule.at_most + 0.6]


def spoiled(scenario):
    """For each number and each wrong value: the key, and the scenario with it in its last place."""
    leaves, structure = jax.tree.flatten(jax.device_get(in_common_float(scenario)))
    for at, (path, _) in enumerate(jax.tree.leaves_with_path(scenario)):
        key = jax.tree_util.keystr(path, simple=True, separator=".")
        for value in () if key.endswith("seed") else wrong_values(rule_of(scenario, key)):
            leaf = np.array(leaves[at])
            leaf.flat[-1] = value
            yield f"{key} = {value}", structure.unflatten([*leaves[:at], leaf, *leaves[at + 1 :]])


@pytest.mark.parametrize("name", example_texts())
def test_every_key_of_every_example_is_guarded(name):
    scenario, check = jaxint.example(name), jax.jit(is_valid)
    assert check(in_common_float(scenario))
    assert [key for key, wrong in spoiled(scenario) if check(wrong)] == []


def everything(scenario):
    return [
        jaxint.exceedance(scenario, -10.0),
        jaxint.level_exceeded(scenario, 0.1),
        jaxint.margins(scenario),
        jaxint.penalty(scenario),
        *jaxint.figures(scenario).values(),
    ]


# All models share one guard, so a few that compile quickly stand for the rest.
GUARDED = ("rain-cir-italy", "ngso-downlink-epfd", "vsat-uplink-uncertain")


@pytest.mark.thorough
@pytest.mark.parametrize(
    "name",
    [
        pytest.param(name, marks=[] if name in GUARDED else [pytest.mark.exhaustive])
        for name in example_texts()
    ],
)
def test_every_function_then_gives_nan(name):
    scenario, results = jaxint.example(name), jax.jit(everything)
    fewer = {"long_run": {"samples": 1024}, "monte_carlo": {"samples": 1024}}
    scenario = jaxint.replace(scenario, {k: v for k, v in fewer.items() if hasattr(scenario, k)})
    if name == "ngso-downlink-vietnam":
        scenario = jaxint.replace(scenario, {"resolution": {"rings": 16, "spokes": 8}})
    assert not any(np.isnan(x).any() for x in results(jax.device_get(in_common_float(scenario))))
    # The guard is the same for all, and a search on NaN takes its most steps.
    for key, wrong in list(spoiled(scenario))[::7]:
        assert all(np.isnan(x).all() for x in results(wrong)), key


def test_the_rest_of_a_batch_is_left_alone_and_a_bound_is_allowed():
    scenario = jaxint.load(network(regions=[sites(20)]))

    def margins(sigma_deg, weight):
        changes = {"terminals.0.pointing_sigma_deg": sigma_deg, "regions.0.weight": weight}
        return jaxint.margins(jaxint.replace(scenario, changes))

    sigmas_deg, weights = jnp.array([0.4, -0.6, 0.0, 0.4, 0.4]), np.ones((5, 20))
    weights[3], weights[4, 7] = 0, np.nan
    found = jax.jit(jax.vmap(margins))(sigmas_deg, weights)
    assert np.isnan(found).all(axis=1).tolist() == [False, True, False, True, True]
    np.testing.assert_allclose(found[0], margins(0.4, np.ones(20)))


def test_evaluate_refuses_a_value_that_no_constructor_has_seen():
    scenario = jax.tree.map(lambda leaf: -leaf, jaxint.load(downlink()))
    with pytest.raises(InputError, match=r"constellation\.altitude_km"):
        jaxint.evaluate(scenario)
