import json

import jax
import numpy as np
import pytest

import jaxint
from jaxint.models.registry import describe
from reference import link_degradation, ngso_sharing
from reference.geometry import ground_km
from reference.ngso_downlink import level_db
from reference.patterns import gain_dbi
from tests.links import downlink, example
from tests.networks import changed

POLAR = {"altitude_km": 1400.0, "inclination_deg": 86.0, "count": 40, "planes": 5, "walker": "star"}
INCLINED = {"altitude_km": 1000.0, "inclination_deg": 50.0, "count": 120, "planes": 10}
HIGH = {"altitude_km": 2100.0, "inclination_deg": 62.0, "count": 18, "planes": 3}
DISH = {"pattern": "S.1428", "diameter_m": 0.6}
UP = {"direction": "up", "station.power_dbw_hz": -70.0, "wanted.g_over_t_db_k": 5.0}
HALF_A_DAY = {"step_s": 4.0, "duration_s": 43_200}
thorough = pytest.mark.thorough


def sharing(changes=None, **top):
    rules = {"eirp_dbw_hz": -50.0, "least_elevation_deg": 12.0, "most_transmitting": 2}
    keys = {
        "model": "ngso-sharing",
        "frequency_ghz": 11.7,
        "wanted": POLAR | {"least_elevation_deg": 22.0},
        "constellation": INCLINED | rules,
        "station": {
            "lat_deg": 38.0,
            "lon_deg": 20.0,
            "noise_temperature_k": 200.0,
            "antenna": DISH,
        },
        "long_run": {"samples": 16_384},
    }
    return changed(keys | top, changes)


def assert_shares_agree(percent, simulated_db, levels_db):
    share = (simulated_db[:, None] > levels_db).mean(axis=0)
    error = np.sqrt(share * (1 - share) / len(simulated_db))
    assert (np.abs(np.asarray(percent) / 100 - share) < 0.02 * share + 3.5 * error).all()


@thorough
@pytest.mark.usefixtures("optimised")
def test_the_shared_scenario_gives_its_known_levels(shared):
    known = json.loads(shared("scenarios/expected-sums.json").read_text())["ngso-sharing.toml"]
    scenario = jaxint.load(shared("scenarios/ngso-sharing.toml"))
    found_db = jaxint.level_exceeded(scenario, known["percent"])
    assert found_db == pytest.approx(np.array(known["level_exceeded_db"]), abs=0.2)


@pytest.mark.parametrize(
    "changes",
    [
        {"constellation.selection": "random", "constellation.avoidance_angle_deg": 14.0},
        pytest.param(
            UP
            | {
                "long_run.samples": 65_536,
                "wanted.selection": "highest",
                "wanted.shells": [HIGH],
                "wanted.exclusion_angle_deg": 9.0,
            },
            marks=thorough,
        ),
        pytest.param(
            {
                "constellation.selection": "highest",
                "constellation.shells": [HIGH],
                "constellation.avoidance_angle_deg": 20.0,
                "constellation.avoidance": "silent",
            },
            marks=thorough,
        ),
    ],
)
def test_the_long_run_matches_a_simulation(changes):
    keys, count = sharing(changes), 20_000
    steps = ngso_sharing.sampled(keys, count)
    levels_db = np.percentile(steps.level_db, [30, 60, 90, 98, 99.7])
    percent, figures = jax.jit(
        lambda one: (jaxint.exceedance(one, levels_db), jaxint.figures(one))
    )(jaxint.load(keys))
    assert_shares_agree(percent, steps.level_db, levels_db)
    served = len(steps.level_db) / count
    assert figures["no_satellite_percent"] == pytest.approx(100 * (1 - served), abs=1)
    assert figures["band_split_percent"] == pytest.approx(
        100 * np.mean(steps.level_db > -12.218), abs=1
    )
    lost = served * (1 - steps.sent.sum() / steps.needed.sum())
    assert figures.get("service_lost_percent", 0) == pytest.approx(100 * lost, rel=0.1, abs=0.05)


@pytest.mark.filterwarnings("ignore:.*orbits.step_s")
@pytest.mark.parametrize(
    ("changes", "least_share"),
    [
        ({"wanted.selection": "highest", "constellation.avoidance_angle_deg": 9.0}, 0.999),
        pytest.param(
            UP | {"wanted.selection": "highest", "constellation.selection": "highest"},
            0.999,
            marks=thorough,
        ),
        # jaxint plans each handover to 10 s, and so may break a near tie the other way.
        pytest.param({"wanted.selection": "longest-hold"}, 0.9, marks=thorough),
        pytest.param(
            {
                "wanted.selection": "highest",
                "constellation.selection": "longest-hold",
                "constellation.most_transmitting": 1,
            },
            0.8,
            marks=thorough,
        ),
    ],
)
def test_a_run_matches_a_simulation_step_by_step(changes, least_share):
    keys = sharing(changes, method="orbits", orbits=HALF_A_DAY)
    times_s, levels_db = jaxint.series(jaxint.load(keys))
    steps = ngso_sharing.steps_of(keys, times_s, np.random.default_rng(0))
    is_served = ngso_sharing.eligible(keys["wanted"], keys["station"], times_s)[1].max(axis=1) >= 0
    assert np.isclose(levels_db[is_served], steps.level_db, atol=0.01).mean() > least_share
    assert np.isinf(levels_db[~is_served]).mean() > 0.999


@thorough
@pytest.mark.filterwarnings("ignore:.*orbits.step_s")
def test_events_and_the_curve_of_a_run_leave_out_the_time_with_no_satellite():
    limits = [{"level_db": -15.0, "percent": 20.0}]
    keys = sharing(
        {"wanted.selection": "highest"}, method="orbits", orbits=HALF_A_DAY, limits=limits
    )
    result, times_s = jaxint.evaluate(jaxint.load(keys)), 4.0 * np.arange(10_800)
    is_above = ngso_sharing.steps_of(keys, times_s, np.random.default_rng(0)).level_db > -15
    assert result.verdicts[0].exceedance_percent == pytest.approx(100 * is_above.mean(), rel=2e-3)
    time_s = result.figures["events"] * result.figures["mean_event_s"]
    assert time_s == pytest.approx([4 * is_above.sum()], rel=2e-3)
    assert result.figures["no_satellite_percent"] == pytest.approx(
        100 - len(is_above) / 108, abs=0.02
    )


@thorough
@pytest.mark.usefixtures("optimised")
def test_slopes_under_a_random_choice_match_differences_of_another_run():
    steps = (
        "constellation.avoidance_angle_deg",
        "station.antenna.diameter_m",
        "wanted.altitude_km",
    )
    changes = UP | {"constellation.selection": "random", "constellation.avoidance_angle_deg": 0.8}
    scenario = jaxint.load(sharing(changes))

    def levels_db(values, scenario):
        changed = jaxint.replace(scenario, dict(zip(steps, values, strict=True)))
        return jaxint.level_exceeded(changed, np.array([20.0, 0.01]))

    values, sizes = np.array([0.8, 0.8, 1400.0]), np.diag([0.15, 0.05, 100.0])
    of_other = jax.jit(levels_db)
    other = jaxint.replace(scenario, {"long_run.seed": 3})
    expected = (
        np.array([of_other(values + h, other) - of_other(values - h, other) for h in sizes]) / 2
    )
    found = sizes @ np.asarray(jax.jit(jax.jacrev(levels_db))(values, scenario)).T
    assert np.abs(expected).max(axis=1).min() > 0.15
    assert found == pytest.approx(expected, rel=0.15, abs=0.08)


@thorough
@pytest.mark.parametrize("selection", ["random", "highest"])
def test_a_fixed_dish_takes_the_same_choices(selection):
    keys = sharing({"constellation.selection": selection})
    times_s = np.random.default_rng(1).uniform(0, 3e8, 20_000)
    paths_km, sines = ngso_sharing.eligible(keys["constellation"], keys["station"], times_s)
    fixed = {key: keys[key] for key in ("frequency_ghz", "constellation", "long_run")}
    fixed |= {"model": "ngso-downlink", "method": "long-run"}
    fixed["station"] = keys["station"] | {"gso_longitude_deg": 0.0}
    place = ground_km(38.0, 20.0)
    each_db, _ = level_db(fixed, paths_km + place)
    scores = sines if selection == "highest" else np.random.default_rng(2).random(sines.shape)
    chosen = np.argsort(np.where(sines >= 0, -scores, 1), axis=1)[:, :2]
    power = np.take_along_axis((sines >= 0) * 10 ** (each_db / 10), chosen, axis=1).sum(axis=1)
    simulated_db = 10 * np.log10(power + 1e-30)
    levels_db = np.percentile(simulated_db, [30, 90, 99])
    assert_shares_agree(jaxint.exceedance(jaxint.load(fixed), levels_db), simulated_db, levels_db)


def tracking_link(changes=None, **top):
    keys = sharing({"constellation.eirp_dbw_hz": -44.0, "wanted.least_elevation_deg": 12.0})
    systems = {key: keys[key] for key in ("wanted", "constellation")}
    link = {
        "link.frequency_ghz": 12.0,
        "link.lat_deg": 38.0,
        "link.lon_deg": 20.0,
        "link.height_m": 0.0,
        "link.threshold_db": 0.5,
    }
    return example("link-degradation-tracking", link | (changes or {}), **systems, **top)


@thorough
@pytest.mark.usefixtures("optimised")
@pytest.mark.filterwarnings("ignore:.*orbits.step_s")
@pytest.mark.parametrize("method", ["long-run", "orbits"])
def test_a_link_that_tracks_matches_a_simulation_of_rain_and_orbits_together(method):
    keys = tracking_link(method=method, orbits={"step_s": 60.0, "duration_s": 86_400 * 40})
    link = keys["link"]
    station = link | {"antenna": DISH}
    steps = ngso_sharing.sampled(keys | {"station": station, "frequency_ghz": 12.0}, 40_000)
    i_over_n_db = steps.level_db + link["peak_gain_dbi"] - gain_dbi(DISH, 12.0, 0)
    percents = np.geomspace(5, 0.001, 120)
    shares = -np.diff(np.hstack([100, percents, 0]))
    out, rates = np.zeros(2), np.zeros(2)
    for rows in np.array_split(np.argsort(steps.elevation_deg), 200):
        now = {
            "elevation_deg": steps.elevation_deg[rows].mean(),
            "range_km": steps.range_km[rows].mean(),
        }
        at = {"link": link | now}
        fades_db = link_degradation.fade_db(at["link"], percents)
        fades_db = np.hstack([0, (fades_db[1:] + fades_db[:-1]) / 2, fades_db[-1]])
        for side, heard_db in enumerate([np.array([-999.0]), i_over_n_db[rows]]):
            cni_db = link_degradation.cni_db(at, fades_db, heard_db[:, None])
            out[side] += (cni_db < link["threshold_db"]).mean(axis=0) @ shares / 200
            rates[side] += link_degradation.efficiency(at, cni_db).mean(axis=0) @ shares
    found = jaxint.figures(jaxint.load(keys))
    assert found["rain_only_unavailability_percent"] == pytest.approx(out[0], rel=0.08)
    assert found["added_unavailability_percent"] == pytest.approx(out[1] - out[0], rel=0.08)
    assert found["throughput_loss_percent"] == pytest.approx(
        100 * (1 - rates[1] / rates[0]), rel=0.04
    )


def test_systems_that_move_together_draw_a_warning():
    with pytest.warns(jaxint.InputWarning, match="a wanted shell has the same altitude"):
        scenario = jaxint.load(sharing({"wanted.shells": [INCLINED]}))
    assert "orbits that in truth repeat" in " ".join(describe(scenario).scope(False))


def test_the_rule_for_sharing_warns_of_geostationary_links():
    with pytest.warns(jaxint.InputWarning, match="and these are geostationary"):
        jaxint.load(example("link-degradation", criteria={"rules": "47 CFR 25.261"}))


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        (sharing(direction="up"), "station.power_dbw_hz: missing"),
        (
            sharing({"constellation.eirp_dbw_hz": None}),
            "constellation.eirp_dbw_hz: give exactly one",
        ),
        (sharing({"wanted.selection": "strongest"}), "wanted.selection"),
        (sharing({"wanted.selection": "longest-hold"}, method="long-run"), 'needs "orbits"'),
        (sharing({"wanted.planes": None}), "wanted.planes: missing"),
        (sharing({"constellation.counting": "S.1503"}), "are for geostationary links"),
        (sharing({"wanted.inclination_deg": 10.0}), "beyond 28.5°, no wanted satellite rises"),
        (downlink({"constellation.avoidance_angle_deg": 3.0}), r"it needs \[wanted\]"),
        (tracking_link({"link.gso_longitude_deg": 20.0}), r"\[wanted\] replaces it"),
        (tracking_link({"link.eirp_dbw": 0.0}), "out even in a clear sky"),
    ],
)
def test_what_cannot_be_studied_is_refused(keys, message):
    with pytest.raises(jaxint.InputError, match=message):
        jaxint.load(keys)
