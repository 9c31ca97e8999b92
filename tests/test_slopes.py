"""Slopes of random scenarios of every model, against differences of its independent reference."""

import jax
import numpy as np
import pytest

import jaxint
from benchmarks import bin_accuracy
from benchmarks.vsat_work import network_keys
from reference import (
    fixed_link,
    link_degradation,
    location_grid,
    ngso_downlink,
    rain_cir,
    vsat_uplink,
)
from tests.links import aimed, degraded, hop, rain
from tests.networks import DOWNLINK, changed, gridded, network, sites, terminal

pytestmark = pytest.mark.filterwarnings("ignore::jaxint.InputWarning")
TOLERANCE, LEAST_PERCENT = 0.03, 1e-4


@jax.jit
def _slopes(scenario, values, levels_db):
    def curve(values):
        return jaxint.exceedance(jaxint.replace(scenario, values), levels_db)

    return jax.jacfwd(curve)(values)


def check_slopes(keys, values, steps, levels_db, reference_percent, *, is_counted=False):
    """`steps` has a step for each of `values` that is differenced. Gives the number compared.

    A reference that `is_counted` from draws is too noisy to tell where it is smooth.
    """
    keys = changed(keys, values)
    found = _slopes(jaxint.load(keys), {key: values[key] for key in steps}, levels_db)
    percent, compared = reference_percent(keys, levels_db), 0

    def differenced(key, step):
        above, below = (
            reference_percent(changed(keys, {key: values[key] + sign * step}), levels_db)
            for sign in (1, -1)
        )
        return (above - below) / (2 * step)

    for key, step in steps.items():
        slope = differenced(key, step)
        # A slope that passes through 0 has no relative accuracy.
        counts = (percent > LEAST_PERCENT) & (np.abs(slope) > 1e-3 * percent)
        if not is_counted:
            # At the top of a lobe the curve is not smooth, and a difference depends on its step.
            counts &= np.abs(slope - differenced(key, step / 3)) < 0.01 * np.abs(slope)
        # As the manual says, a curve that hardly depends on the pointing error has a least slope.
        least = 1e-3 * percent / values[key] if key.endswith("pointing_sigma_deg") else 0
        errors = np.abs(found[key] - slope)[counts] / np.maximum(np.abs(slope), least)[counts]
        assert (errors <= TOLERANCE).all(), (key, errors)
        compared += counts.sum()
    return compared


def uplink_levels_db(keys, count):
    drawn_db = vsat_uplink.simulated_levels_db(keys, 20_000, np.random.default_rng(0))
    return np.linspace(np.percentile(drawn_db, 2), drawn_db.max(), count)


APERTURE = [terminal(1.0, 0.0, pattern="aperture", illumination=1)]


@pytest.mark.thorough
@pytest.mark.parametrize(
    "keys",
    [
        pytest.param(network(), id="usual"),
        pytest.param(network(terminals=APERTURE), id="aperture", marks=pytest.mark.exhaustive),
        pytest.param(network(DOWNLINK), id="downlink", marks=pytest.mark.exhaustive),
    ],
)
def test_the_uplink(keys):
    random, compared = np.random.default_rng(0), 0
    for _ in range(5):
        values = {
            "backoff_db": random.uniform(0, 3),
            "victim.longitude_deg": random.uniform(-63.5, -60),
            "terminals.0.pointing_sigma_deg": random.uniform(0.05, 0.6),
            "terminals.0.antenna.diameter_m": random.uniform(0.6, 1.8),
        }
        steps = dict.fromkeys(values, 2e-7)
        levels_db = uplink_levels_db(changed(keys, values), 8)
        compared += check_slopes(keys, values, steps, levels_db, vsat_uplink.exceedance_percent)
    assert compared > 80


@pytest.mark.thorough
def test_near_the_top_of_a_side_lobe_each_site_has_its_exact_slope():
    changes = {"terminals.0.antenna.diameter_m": 1.02, "terminals.0.pointing_sigma_deg": 0.2}
    keys = network(changes, terminals=APERTURE, relative_to="noise")
    scenario, slopes = jaxint.load(keys), jax.jit(jax.grad(_percent_after_backoffs, (0, 1)))

    def differenced(level_db, backoff_db):
        above, below = (
            vsat_uplink.exceedance_percent(keys | {"sites": {"backoff_db": step_db}}, level_db)[0]
            for step_db in (1e-4 * backoff_db, -1e-4 * backoff_db)
        )
        return (above - below) / 2e-4

    for level_db in np.linspace(-17, -13.5, 8):
        slope, by_site = slopes(0.0, np.zeros(600), scenario, level_db)
        assert slope == pytest.approx(differenced(level_db, np.ones(600)), rel=TOLERANCE)
        for site in np.argsort(by_site)[[0, 5, 30]]:
            expected = differenced(level_db, np.arange(600) == site)
            assert by_site[site] == pytest.approx(expected, rel=0.01)


def _percent_after_backoffs(backoff_db, by_site_db, scenario, level_db):
    changes = {"backoff_db": backoff_db, "sites.backoff_db": by_site_db}
    return jaxint.exceedance(jaxint.replace(scenario, changes), level_db)


@pytest.mark.thorough
def test_slopes_whose_error_the_bins_underestimate(shared):
    """Two of the benchmark's random networks, whose binned slopes are 4 and 5 % off."""
    shared("data/sites/brazil-municipalities.csv")
    changes = {"terminals.*.antenna.pattern": "F.1245", "relative_to": "noise"}
    base = jaxint.replace(jaxint.load(network_keys(bin_accuracy.SITES)), changes)
    random, networks = np.random.default_rng(0), []
    for _ in range(115):
        networks.append(bin_accuracy.random_scenario(base, random))
        random.uniform(size=bin_accuracy.LEVELS)
    for index, level_db in ((107, 25.687), (114, 21.696)):
        unbinned = jaxint.replace(networks[index], {"resolution.bins": 0})
        percent = np.asarray(jaxint.exceedance(unbinned, level_db + np.array([-0.003, 0.003])))
        slope = _slopes(networks[index], {"backoff_db": 0.0}, np.array([level_db]))["backoff_db"]
        assert float(slope[0]) == pytest.approx(np.diff(percent)[0] / 0.006, rel=TOLERANCE)


@pytest.mark.thorough
def test_the_shared_network_near_the_top_of_a_side_lobe(shared):
    table = shared("data/sites/brazil-municipalities.csv")
    lat_deg, lon_deg = np.loadtxt(table, delimiter=",", skiprows=1, usecols=(2, 3), unpack=True)
    changes = {"terminals.0.antenna.diameter_m": 1.02, "terminals.0.pointing_sigma_deg": 0.2}
    regions = [{"lat_deg": lat_deg, "lon_deg": lon_deg}]
    scenario = jaxint.load(
        network(changes, terminals=APERTURE, relative_to="noise", regions=regions)
    )
    slope = _slopes(scenario, {"backoff_db": 0.0}, np.array([-14.2]))["backoff_db"]
    assert slope[0] == pytest.approx(-13.82, rel=0.01)


@pytest.mark.thorough
def test_rain():
    def percent(keys, levels_db):
        fades = rain_cir.fades_of(keys)
        return np.array([rain_cir.integral_percent(fades, level_db) for level_db in levels_db])

    random, compared = np.random.default_rng(0), 0
    for _ in range(4):
        values = {
            "separation_km": random.uniform(2, 100),
            "wanted.elevation_deg": random.uniform(15, 60),
            "interferer.elevation_deg": random.uniform(15, 60),
        }
        steps = {key: value / 200 for key, value in values.items()}
        compared += check_slopes(rain(), values, steps, np.array([0.5, 2, 5]), percent)
    assert compared > 20


def test_the_fixed_link():
    def percent(keys, levels_db):
        given, link = keys["interference"], keys["link"]
        over_noise = 10 ** ((np.array(given["levels_dbw"]) - link["noise_dbw"]) / 10)
        depths_db = levels_db[:, None] - 10 * np.log10(1 + over_noise)
        p0 = np.array(fixed_link.level_hop_percent(keys, link["length_km"]))
        return fixed_link.fade_percent(depths_db, p0) @ given["probability"]

    keys, random, compared = hop({"link.tx_altitude_m": 400.0}), np.random.default_rng(0), 0
    for _ in range(8):
        values = {
            "link.length_km": random.uniform(10, 60),
            "link.noise_dbw": random.uniform(-150, -130),
            "frequency_ghz": random.uniform(2, 8),
        }
        steps, levels_db = dict.fromkeys(values, 0.02), np.array([3.0, 12, 22, 35])
        compared += check_slopes(keys, values, steps, levels_db, percent)
    assert compared > 60


@pytest.mark.thorough
def test_link_degradation():
    random, compared = np.random.default_rng(0), 0
    for _ in range(6):
        values = {
            "link.rain_rate_mm_h": random.uniform(20, 100),
            "link.lat_deg": random.uniform(5, 55),
            "link.noise_temperature_k": random.uniform(100, 400),
            "interference.offset_db": random.uniform(-3, 10),
        }
        steps = dict(zip(values, (0.2, 0.1, 1.0, 0.05), strict=True))
        levels_db, percent = np.array([4.0, 8, 14, 22]), link_degradation.exceedance_percent
        compared += check_slopes(degraded(), values, steps, levels_db, percent)
    assert compared > 70


@pytest.mark.thorough
def test_a_constellations_downlink():
    random, compared = np.random.default_rng(0), 0
    for _ in range(2):
        keys = aimed(random.uniform(-35, 35), random.uniform(0, 360), 45.0, method="exact")
        values = {
            "station.elevation_deg": random.uniform(25, 70),
            "constellation.eirp_dbw_hz": keys["constellation"]["eirp_dbw_hz"],
        }
        steps = dict(zip(values, (1.0, 0.25), strict=True))
        top_db = jaxint.level_exceeded(jaxint.load(changed(keys, values)), 0.0)
        levels_db = float(top_db) - np.array([4.0, 9, 35])
        compared += check_slopes(keys, values, steps, levels_db, _counted_percent, is_counted=True)
    assert compared > 6


def _counted_percent(keys, levels_db):
    """With fewer points the count's noise swamps the smallest of these slopes."""
    return ngso_downlink.counted_percent(keys, levels_db, points=3000)


@pytest.mark.thorough
def test_the_location_grid():
    """Its slopes are those of draws, so they are compared where many draws lie."""

    def percent(keys, levels_db):
        actual_db, estimated_db = location_grid.simulated(keys, 1_000_000, np.random.default_rng(0))
        return 100 * np.mean(actual_db - estimated_db > levels_db[:, None], axis=1)

    random, compared = np.random.default_rng(0), 0
    for seed in range(2):
        keys = gridded(regions=[sites(20_000, seed)])
        values = {"backoff_db": random.uniform(0, 1)}
        levels_db = np.array([-0.05, 0.04]) - values["backoff_db"]
        compared += check_slopes(
            keys, values, {"backoff_db": 0.004}, levels_db, percent, is_counted=True
        )
    assert compared > 2
