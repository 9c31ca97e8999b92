"""`batch` gives the numbers of `jit(vmap)`, however it cuts up the work."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from hypothesis import given, settings, strategies as st

import jaxint
from jaxint.backend import engine
from jaxint.backend.tuning import plain_jax
from tests.links import degraded, downlink, rain
from tests.networks import network

SCENARIO = jaxint.load(rain())
VALUES = {"separation_km": [5.0, 20.0, 90.0], "wanted.power_control_db": [0.0, 1.0, 3.0]}


def cheap(scenario):
    value = jnp.log(scenario.separation_km) + scenario.wanted.power_control_db**2
    return {"value": value, "pair": (jnp.stack([value, scenario.frequency_ghz]), 3)}


def by_vmap(function, scenario, values):
    return jax.jit(jax.vmap(lambda row: function(jaxint.replace(scenario, row))))(
        {key: np.asarray(column) for key, column in values.items()}
    )


@settings(max_examples=12)
@given(st.lists(st.integers(1, 7), min_size=3, max_size=3), st.sampled_from([8, 200, 10**6]))
def test_any_grid_in_any_blocks_gives_the_broadcast_result(sizes, block_bytes):
    def function(table, first, second, third):
        heavy = jnp.sin(table * second["x"]).sum()
        return jax.jit(lambda a, b: (a + b, jnp.cos(b * table).sum()))(first * third, heavy)

    table, (a, b, c) = np.linspace(0, 1, 20), (np.arange(1.0, 1 + size) for size in sizes)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(engine, "_BLOCK_BYTES", block_bytes)
        total, waves = engine.map_grid(function, table, a, {"x": b}, c, calls=1)
    heavy = np.sin(table * b[:, None]).sum(axis=1)[:, None]
    np.testing.assert_allclose(total, a[:, None, None] * c + heavy)
    expected = np.cos(heavy * table).sum(axis=1, keepdims=True)
    np.testing.assert_allclose(waves, np.broadcast_to(expected, sizes))


def test_what_an_axis_does_not_change_is_computed_once():
    seen = []

    def function(_, first, second):
        jax.debug.callback(lambda value: seen.append(float(value)), first)
        return jnp.sin(first * jnp.arange(50_000)).sum() + second

    engine.map_grid(function, None, np.arange(64.0), np.arange(10.0))
    assert set(seen) == set(range(64))
    assert len(seen) < 128


@pytest.mark.thorough
@pytest.mark.parametrize(
    ("keys", "axes"),
    [
        (network(), {"backoff_db": [0.0, 1.5, 4.0], "victim.longitude_deg": [-62.0, -61.0]}),
        (
            downlink(resolution={"rings": 16, "spokes": 8}),
            {"constellation.eirp_dbw_hz": [-70.0, -80.0, -75.0], "station.lat_deg": [0.0, 30.0]},
        ),
    ],
    ids=["a back-off", "a power"],
)
def test_a_margin_along_a_power_needs_no_new_curve(keys, axes):
    scenario = jaxint.load(keys)
    found = jaxint.batch(jaxint.margins, scenario, axes, grid=True)
    for at in ((0, 0), (2, 1)):
        alone = jaxint.replace(
            scenario, {key: axes[key][n] for key, n in zip(axes, at, strict=True)}
        )
        expected = [verdict.margin_db for verdict in jaxint.evaluate(alone).verdicts]
        np.testing.assert_allclose(found[at], expected, atol=1e-7)

    def margins(one, power):
        return jaxint.margins(jaxint.replace(one, {next(iter(axes)): power}))

    work = engine._Traced(margins, engine._typed(scenario), [np.zeros(3)]).work
    assert work[frozenset({0})].operations < 1e-3 * work[frozenset()].operations


@pytest.mark.parametrize("is_plain", [False, True])
def test_it_gives_the_numbers_of_vmap_and_compiles_once(is_plain):
    traces, before = [], dict(jax.config.values)

    def function(scenario):
        traces.append(1)
        return cheap(scenario)

    with plain_jax(is_plain):
        for scale in (1, 2):
            values = {key: scale * np.array(column) for key, column in VALUES.items()}
            found = jaxint.batch(function, SCENARIO, values)
            jax.tree.map(np.testing.assert_allclose, found, by_vmap(cheap, SCENARIO, values))
    assert (len(traces), jax.config.values) == (1, before)


def test_it_follows_the_callers_precision():
    with jax.enable_x64(False):
        assert jaxint.batch(cheap, SCENARIO, VALUES)["value"].dtype == np.float32
    assert jaxint.batch(cheap, SCENARIO, VALUES)["value"].dtype == np.float64


@pytest.mark.parametrize("grid", [False, True])
def test_it_works_under_grad_in_the_values_the_scenario_and_a_closure(grid):
    def loss(by, values, scenario, scale):
        found = by(lambda one: scale * cheap(one)["pair"][0] ** 2, scenario, values)
        return found.sum()

    def plain(function, scenario, values):
        columns = jnp.meshgrid(*values.values()) if grid else values.values()
        rows = {key: column.ravel() for key, column in zip(values, columns, strict=True)}
        return jax.vmap(lambda row: function(jaxint.replace(scenario, row)))(rows)

    def batched(*arguments):
        return jaxint.batch(*arguments, grid=grid)

    values = {key: jnp.array(column) for key, column in VALUES.items()}
    for argument in (1, 2, 3):
        slopes = (jax.grad(loss, argument)(by, values, SCENARIO, 2.0) for by in (batched, plain))
        jax.tree.map(np.testing.assert_allclose, *slopes)


def test_a_key_with_many_values_and_a_seed():
    scenario = jaxint.load(network())
    values = {"sites.backoff_db": np.arange(1200.0).reshape(2, 600), "poisson.seed": [7, 2**31 - 1]}
    last_db, seeds = jaxint.batch(
        lambda s: (s.sites.backoff_db[-1], s.poisson.seed), scenario, values
    )
    assert (last_db.tolist(), seeds.tolist()) == ([599, 1199], [7, 2**31 - 1])


@pytest.mark.parametrize(
    ("values", "cause"),
    [
        ({"separation": [1.0]}, "separation: unknown key"),
        ({"separation_km": [1.0, -2.0]}, "separation_km, entry 1: -2 is"),
        ({"separation_km": 3.0}, "separation_km: expected"),
        ({"separation_km": []}, "empty"),
        ({"method": ["lognormal"]}, "Use jaxint.sweep"),
        ({"separation_km": [1.0], "frequency_ghz": [20.0, 30.0]}, "grid=True"),
        ({}, "values: expected"),
    ],
)
def test_bad_values_are_refused_by_key(values, cause):
    with pytest.raises(jaxint.InputError, match=cause):
        jaxint.batch(cheap, SCENARIO, values)


@pytest.mark.thorough
@pytest.mark.newest
def test_a_list_in_parts_gives_each_entry_its_own_result():
    rates = [20.0, 35.0, 50.0, 65.0, 80.0]
    keys = degraded({"link.rain_rate_mm_h": rates}, criteria={})
    scenario = jaxint.load(keys)
    assert [part.link.rain_rate_mm_h.tolist() for part in scenario.parts(2)] == [
        [20, 35, 50],
        [65, 80, 80],
    ]
    found = [entry.figures["unavailability_percent"] for entry in jaxint.evaluate(scenario).entries]
    np.testing.assert_allclose(found, jaxint.figures(scenario)["unavailability_percent"])
