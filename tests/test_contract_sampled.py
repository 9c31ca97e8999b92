"""The contract, for the methods that sample a constellation's states.

Their gradients are estimates, which tests/test_slopes.py sets against converged runs.
"""

import functools

import jax
import numpy as np
import pytest

import jaxint
from jaxint.parameters.paths import value_at
from jaxint.testing import Contract
from tests.accelerators import (
    assert_lowers_well,
    assert_plain_jax_agrees,
    assert_runs_inside_shard_map,
)
from tests.links import example

FEW = {"long_run": {"samples": 4096}}
ONE_STATION = {"station.lat_deg": 35.0, "station.gso_longitude_deg": 20.0}
TWO_LINKS = {
    key: value[2:4] if isinstance(value, list) else value
    for key, value in example("link-degradation")["link"].items()
}
CASES = {
    "long-run": (example("ngso-downlink-epfd", **FEW), [-190, -185], "station.lat_deg"),
    "mask": (example("ngso-downlink-mask", ONE_STATION, **FEW), [-185, -180], "station.lat_deg"),
    "sharing": (example("ngso-sharing", **FEW), [-15, -10], "station.lat_deg"),
    "links under a shell": (
        example("link-degradation", link=TWO_LINKS, **FEW),
        [3, 6],
        "constellation.altitude_km",
    ),
}
pytestmark = pytest.mark.thorough


def for_cases(usual=()):
    """`make test-thorough` runs the `usual` cases, and `make test-newest` the plain long run."""

    def marks(name):
        yield from [] if name in usual else [pytest.mark.exhaustive]
        yield from [pytest.mark.newest] if name == "long-run" else []

    return pytest.mark.parametrize("name", [pytest.param(x, marks=[*marks(x)]) for x in CASES])


@functools.cache
def loaded(name):
    keys, levels_db, key = CASES[name]
    return jaxint.load(keys), np.array(levels_db, float), key


@for_cases(["sharing"])
def test_a_batch_lowers_as_an_accelerator_wants_it(name):
    assert_lowers_well(*loaded(name), may_scatter=True)


@for_cases()
def test_it_runs_inside_shard_map(name):
    assert_runs_inside_shard_map(*loaded(name))


@for_cases(["mask", "sharing", "links under a shell"])
def test_a_compiled_batch_of_whole_scenarios_has_a_gradient(name):
    """JAX fails where a function and its derivative's rule batch their results differently."""
    batch = jax.tree.map(lambda leaf: np.stack([leaf] * 3).astype(float), loaded(name)[0])
    margins = jax.jit(jax.vmap(jaxint.margins))
    slopes = jax.eval_shape(jax.grad(lambda batch: margins(batch).min()), batch)
    assert slopes.constellation.altitude_km.shape == (3,)


@for_cases(["sharing"])
def test_vmap_agrees_and_gradients_are_finite(name):
    scenario, levels_db, key = loaded(name)
    checks = Contract(scenario, levels_db, key, value_at(scenario, key) + np.array([0, 1.5]), [{}])
    checks.check_vmap()
    checks.check_finite_gradients([np.float64])
    checks.check_lowering()
    if name == "mask":
        assert_plain_jax_agrees(checks)
