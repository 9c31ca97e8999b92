import json

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import jaxint
from jaxint.backend.precision import in_common_float
from jaxint.models.sky.long_run import long_run_levels
from jaxint.parameters.paths import value_at
from reference.ngso_downlink import aggregate_db, counted_percent, walker_km
from tests.links import downlink, example

PERCENTS = np.array([50, 10, 1, 0.1, 0.01, 0.001])
SHELL = {"altitude_km": 550.0, "inclination_deg": 53.0, "count": 396, "planes": 36}
STAR = {"altitude_km": 800.0, "inclination_deg": 87.0, "count": 60, "planes": 6, "walker": "star"}


def epfd(rules, lat_deg=35.0, diameter_m=3.0, **long_run):
    antenna = {"pattern": "S.1428", "diameter_m": diameter_m}
    station = {"lat_deg": lat_deg, "lon_deg": 10.0, "gso_longitude_deg": 25.0, "antenna": antenna}
    return {
        "model": "ngso-downlink",
        "method": "long-run",
        "frequency_ghz": 11.7,
        "quantity": "epfd",
        "constellation": SHELL | {"eirp_dbw_hz": -75.0} | rules,
        "station": station,
        "long_run": long_run,
    }


def strongest_alone(*arguments, **long_run):
    return epfd({"most_transmitting": 1, "least_elevation_deg": 10.0}, *arguments, **long_run)


@pytest.mark.parametrize(
    "name", ["long-run.toml", pytest.param("pfd-mask.toml", marks=pytest.mark.thorough)]
)
def test_the_shared_scenarios_give_their_known_levels(shared, name):
    known = json.loads(shared("scenarios/expected-constellations.json").read_text())[name]
    found_db = jaxint.level_exceeded(jaxint.load(shared(f"scenarios/{name}")), known["percent"])
    assert found_db == pytest.approx(np.array(known["level_exceeded_db"]), abs=0.1)


@pytest.mark.parametrize(
    ("lat_deg", "diameter_m"), [(35.0, 0.6), (-20.0, 10.0), (-59.5, 3.0), (61.5, 1.2)]
)
def test_the_tail_matches_a_count_of_one_satellite_on_a_grid(lat_deg, diameter_m):
    """No two satellites are this near the boresight at once. Past 59° it leaves the orbits."""
    keys, percents = strongest_alone(lat_deg, diameter_m), PERCENTS[2:]
    found_db = np.asarray(jaxint.level_exceeded(jaxint.load(keys), percents))
    more, less = counted_percent(keys, np.append(found_db - 0.2, found_db + 0.2), 500).reshape(2, 4)
    assert (less < percents).all()
    assert (percents < more).all()


@pytest.mark.thorough
def test_a_seed_repeats_and_the_interval_holds_the_mean_of_others():
    levels_db = np.array([-210.0, -200, -190, -180, -170, -160])

    def run(seed):
        report = {"levels_db": levels_db}
        return jaxint.evaluate(jaxint.load(strongest_alone(seed=seed) | {"report": report}))

    first, again, *others = map(run, (0, 0, 1, 2, 3))
    assert (first.exceedance_percent == again.exceedance_percent).all()
    assert (first.exceedance_percent != others[0].exceedance_percent).all()
    mean = np.mean([other.exceedance_percent for other in others], axis=0)
    low, high = (first.figures[f"confidence_{end}_percent"] for end in ("low", "high"))
    assert ((low < mean) & (mean < high) & (high < 1.1 * low)).all()


def test_two_shells_under_every_rule_match_a_simulation_of_years():
    rules = {
        "count": 72,
        "planes": 9,
        "phasing": 4,
        "shells": [STAR],
        "least_elevation_deg": 8.0,
        "exclusion_angle_deg": 6.0,
        "most_transmitting": 2,
    }
    keys, times_s = epfd(rules, samples=16_384), np.random.default_rng(0).uniform(0, 3e8, 6000)
    shells = (keys["constellation"], STAR)
    satellites_km = np.concatenate([walker_km(shell, times_s) for shell in shells], axis=1)
    simulated_db = np.hstack([aggregate_db(keys, part) for part in np.split(satellites_km, 20)])
    levels_db = np.array([-300.0, -218, -215, -212, -210, -208])
    share = (simulated_db[:, None] > levels_db).mean(axis=0)
    error = np.asarray(jaxint.exceedance(jaxint.load(keys), levels_db)) / 100 - share
    assert share.min() > 0.01
    assert (np.abs(error) < 3.5 * np.sqrt(share * (1 - share) / len(times_s))).all()


@pytest.mark.thorough
@pytest.mark.filterwarnings("ignore:.*orbits.step_s")
def test_a_random_eirp_counted_as_in_s1503_matches_a_long_run_of_orbits():
    table = {"nadir_angles_deg": [0, 60], "probability": [0.8, 0.2]}
    rules = STAR | {
        "eirp_dbw_hz": None,
        "eirp_table": table | {"eirps_dbw_hz": [[-80, -76], [-70, -73]]},
        "least_elevation_deg": 40.0,
        "exclusion_angle_deg": 12.0,
        "most_transmitting": 1,
        "counting": "S.1503",
    }
    keys = epfd(rules, -45.0, 0.6)
    del keys["constellation"]["eirp_dbw_hz"]
    run = keys | {"method": "orbits", "orbits": {"step_s": 60, "duration_s": 86_400 * 300}}
    sampled, stepped = (jaxint.load(one) for one in (keys, run))
    levels_db = jaxint.level_exceeded(sampled, np.array([10, 3, 1, 0.3]))
    assert jaxint.exceedance(stepped, levels_db) == pytest.approx([10, 3, 1, 0.3], rel=0.08)


@pytest.mark.thorough
def test_gradients_match_differences_of_a_finer_run():
    steps = {
        "constellation.exclusion_angle_deg": 0.5,
        "constellation.least_elevation_deg": 1.0,
        "constellation.altitude_km": 30.0,
        "station.antenna.diameter_m": 0.025,
        "constellation.offset_db": 0.2,
    }
    rules = STAR | {"least_elevation_deg": 20.0, "exclusion_angle_deg": 8.0, "most_transmitting": 2}
    scenario = jaxint.load(epfd(rules, diameter_m=1.2))
    values = jnp.array([value_at(scenario, key) for key in steps])

    def results(values, scenario):
        changed = jaxint.replace(scenario, dict(zip(steps, values, strict=True)))
        curve = changed.curve()
        return curve.exceedance(jnp.array([-300.0, -208.0, -200.0]))

    finer = jaxint.replace(scenario, {"long_run.samples": 2**18})
    moved = values + np.array([1, -1])[:, None, None] * np.diag([*steps.values()])
    above, below = (jax.jit(jax.vmap(results, (0, None)))(side, finer) for side in moved)
    found = jax.jit(jax.jacrev(results))(values, scenario).T * np.array([*steps.values()])[:, None]
    expected = (above - below) / 2
    assert (
        np.abs(found - expected) < 0.08 * np.abs(expected) + 0.02 * np.abs(expected).max(0)
    ).all()


@pytest.mark.thorough
@pytest.mark.usefixtures("optimised")
def test_slopes_in_the_place_and_the_inclination_match_differences_of_a_finer_run():
    keys = ("station.lat_deg", "station.lon_deg", "constellation.inclination_deg")
    rules = STAR | {"inclination_deg": 53.0, "exclusion_angle_deg": 3.0, "most_transmitting": 2}
    scenario = jaxint.load(epfd(rules, diameter_m=1.2))

    def levels_db(values, scenario):
        changed = jaxint.replace(scenario, dict(zip(keys, values, strict=True)))
        return jaxint.level_exceeded(changed, PERCENTS[:5])

    finer = jaxint.replace(scenario, {"long_run.samples": 2**19, "long_run.seed": 5})
    values, of_finer = np.array([-40.0, -20.0, 53.0]), jax.jit(levels_db)
    steps = np.eye(3) / 2
    expected = [of_finer(values + h, finer) - of_finer(values - h, finer) for h in steps]
    found = jax.jit(jax.jacrev(levels_db))(values, scenario).T
    assert np.abs(expected).max(axis=1).min() > 0.05
    assert np.asarray(found) == pytest.approx(np.array(expected), rel=0.1, abs=0.02)


@pytest.mark.thorough
def test_a_compiled_batch_can_be_differentiated():
    scenario = jaxint.load(epfd({"counting": "S.1503"}, samples=1024))

    def percent(diameter_m, lat_deg):
        changes = {"station.antenna.diameter_m": diameter_m, "station.lat_deg": lat_deg}
        return jaxint.exceedance(jaxint.replace(scenario, changes), -200.0)

    batch = jax.jit(jax.vmap(percent, (None, 0)))
    slope = jax.jit(jax.grad(lambda size_m: batch(size_m, np.array([10.0, 20.0])).sum()))
    assert slope.lower(3.0).out_info.shape == ()


def test_dishes_at_one_place_share_their_states():
    scenario = in_common_float(jaxint.load(epfd({"counting": "S.1503"}, samples=1024)))

    def states_of(diameter_m):
        view = jaxint.replace(scenario, {"station.antenna.diameter_m": diameter_m}).view()
        states = long_run_levels(view, scenario.long_run)
        return states.levels_db, states.weights

    # An axis of None is refused for anything that depends on the dish.
    levels, weights = jax.eval_shape(jax.vmap(states_of, out_axes=(0, None)), jnp.array([0.6, 3.0]))
    assert levels.shape == (2, *weights.shape)


def test_memory_does_not_follow_the_number_of_satellites():
    scenario = jaxint.load(epfd({"count": 30_000, "planes": 300}))
    program = jax.jit(jaxint.exceedance).lower(scenario, np.zeros(1)).compile()
    assert program.memory_analysis().temp_size_in_bytes < 30e6


@pytest.mark.thorough
def test_a_hop_loses_as_much_as_under_a_run_through_the_orbits():
    stepped, sampled = (
        jaxint.figures(jaxint.load(example("fixed-link", method=method)))
        for method in ("orbits", "long-run")
    )
    for name in ("fdp_percent", "outage_percent", "margin_loss_at_reliability_db"):
        assert float(sampled[name]) == pytest.approx(float(stepped[name]), rel=0.01)


def test_states_that_are_not_visited_evenly_draw_a_warning():
    # Landsat's orbit repeats in 16 days, which is even enough; that of GPS, in one.
    jaxint.load(epfd({"altitude_km": 699.6, "inclination_deg": 98.2}))
    with pytest.warns(jaxint.InputWarning, match="repeats after 2 orbits in 1 day,"):
        jaxint.load(epfd({"altitude_km": 20_182.0, "inclination_deg": 55.0}))
    with pytest.warns(jaxint.InputWarning, match="shells.0.altitude_km: an earlier shell"):
        jaxint.load(epfd({"shells": [SHELL]}))


def test_a_shell_needs_its_planes():
    with pytest.raises(jaxint.InputError, match=r"constellation\.planes: missing"):
        jaxint.load(downlink({"constellation.planes": None}, method="long-run"))


def test_exact_has_no_highest_level_where_no_satellite_is_ever_in_view():
    changes = {"station.lat_deg": 75.0, "constellation.inclination_deg": 10.0}
    assert jaxint.figures(jaxint.load(downlink(changes)))["highest_level_db"] == -999
