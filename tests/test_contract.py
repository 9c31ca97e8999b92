"""What every model promises: the same numbers under every transformation, and true gradients."""

import functools
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import jaxint
from jaxint.parameters.paths import value_at
from jaxint.testing import Contract, gradient, outputs
from tests.accelerators import (
    assert_lowers_well,
    assert_plain_jax_agrees,
    assert_runs_inside_shard_map,
)
from tests.links import aimed, degraded, downlink, example, hop, placed_rain
from tests.networks import APERTURES, DOWNLINK, RISING_TABLE, gridded, network, s672, sites


class Case(NamedTuple):
    """`edges` are changes that put the scenario on the edge of a branch.

    `moved` is a key to batch, with three changes to it.
    A model with no analytic form gives `steps`: keys, each with a change that its draws resolve.
    One that counts steps in time gives `smooth`: a function of it that has no such steps.
    """

    keys: dict[str, Any]
    levels_db: list[float]
    edges: list[dict[str, float]]
    is_sampled: bool = False
    steps: dict[str, float] | None = None
    moved: tuple[str, list[float]] = ("victim.longitude_deg", [0, 0.5, -2.5])
    smooth: Any = None


UPLINK_EDGES = [
    {"terminals.*.pointing_sigma_deg": 0.0},
    {"victim.longitude_deg": -64.0, "satellite.longitude_deg": -64.0},
    {"victim.beam_lat_deg": 0.0, "victim.beam_lon_deg": -62.0},
    {"regions.0.lat_deg.0": 0.0, "regions.0.lon_deg.0": -65.0},
    {"regions.0.lat_deg.0": -11.7, "regions.0.lon_deg.0": -54.9},
    {"terminals.0.share": 0.0, "regions.0.weight.3": 0.0},
    {"backoff_db": 200.0},
    {"backoff_db": -200.0},
]
RAIN_EDGES = [
    {"wanted.rain_height_km": 0.0},
    {"interferer.rain_height_km": -0.5},
    {
        "wanted.lat_deg": 0.0,
        "wanted.lon_deg": 39.0,
        "interferer.lat_deg": 0.0,
        "interferer.lon_deg": 39.1,
    },
    {"interferer.lat_deg": 41.9, "interferer.lon_deg": 12.5},
    {"wanted.power_control_db": 0.0, "interferer.power_control_db": 0.0},
    {"wanted.power_control_db": 100.0},
    {"limits.0.percent": 60.0},
]
RAIN_MOVED = ("frequency_ghz", [0, 3, -4])
SKY_EDGES = [
    {"station.lat_deg": 0.0, "station.lon_deg": 105.85},
    {"station.lat_deg": 75.0},
    {"constellation.inclination_deg": 0.0, "station.lat_deg": 0.0},
    {"constellation.inclination_deg": 90.0},
    {"constellation.inclination_deg": 17.2},
    {"constellation.offset_db": 200.0},
    {"constellation.offset_db": -200.0},
]
SKY = {"station.lon_deg": 99.0, "constellation.least_elevation_deg": 2.0}
SKY_MOVED = ("frequency_ghz", [0, 0.8, -1])
HOP_EDGES = [
    {"link.tx_altitude_m": 400.0},
    {"link.fade_margin_db": 0.0},
    {"link.lat_deg": 45.0},
    {"link.noise_dbw": -300.0},
    {"link.noise_dbw": 0.0},
    {"link.length_km": 1000.0},
]
HOP_MOVED = ("link.length_km", [0, 20, 50])
FLUX = {
    "pfd_dbw_m2": [-135.0, -118.0, -120.0],
    "azimuths_deg": [182.0, 170.0, 20.0],
    "elevations_deg": [1.0, 8.0, 50.0],
    "probability": [0.01, 0.09, 0.9],
}
DISC = {"lat_deg": -12.0, "lon_deg": -50.0, "radius_km": 600.0, "points": 128}
# Margins double the time to compile and are the same code for all, so some cases have no limits.
CASES = {
    "vsat-uplink": Case(network(), [-4, 0, 2, 4], UPLINK_EDGES),
    "vsat-uplink: apertures under a mask, a disc, an ellipse": Case(
        network(
            {
                "terminals.*.mask": "S.524-9",
                "terminals.*.eirp_dbw_hz": None,
                "victim.antenna": s672(3.0, 32.0, minor_half_beamwidth_deg=2, orientation_deg=35),
            },
            terminals=APERTURES,
            regions=[sites(200) | {"class_shares": [1, 2]}, DISC],
            relative_to="noise",
            resolution={"bins": 0},
            limits=[],
        ),
        [-10, -5, 0, 3],
        UPLINK_EDGES,
    ),
    "vsat-uplink: a table and the downlink": Case(
        network(DOWNLINK | {"terminals.*.antenna": RISING_TABLE}, regions=[sites(50)], limits=[]),
        [0, 2, 4, 6],
        UPLINK_EDGES,
    ),
    "vsat-uplink: Monte Carlo": Case(
        network({"monte_carlo.samples": 200_000}, method="monte-carlo"),
        [-4, -2, 0, 1],
        UPLINK_EDGES,
        is_sampled=True,
    ),
    "location-grid": Case(
        gridded(
            {"terminals.*.mask": "S.524-9", "terminals.*.eirp_dbw_hz": None},
            terminals=APERTURES,
            regions=[DISC, sites(50)],
            grid={"spacing_km": 100.0},
        ),
        [-0.1, -0.05, 0.05, 0.1],
        [
            {"terminals.*.pointing_sigma_deg": 0.0},
            {"victim.longitude_deg": -64.0, "satellite.longitude_deg": -64.0},
            {"regions.0.lat_deg": 0.0, "regions.0.lon_deg": -65.0},
            {"regions.1.lat_deg.0": -12.0, "regions.1.lon_deg.0": -50.0},
            {"terminals.0.share": 0.0, "regions.1.weight.3": 0.0},
            {"grid.spacing_km": 1e-4},
            {"grid.spacing_km": 9000.0},
            {"backoff_db": 200.0},
        ],
        steps={
            "backoff_db": 0.005,
            "satellite.longitude_deg": 0.1,
            "victim.longitude_deg": 0.1,
            "victim.beam_lat_deg": 0.4,
            "victim.antenna.half_beamwidth_deg": 0.1,
            "frequency_ghz": 0.2,
            "terminals.0.antenna.diameter_m": 0.015,
            "terminals.0.share": 0.2,
            "terminals.1.pointing_sigma_deg": 0.05,
            "terminals.1.backoff_db": 0.01,
            "regions.0.share": 0.2,
        },
    ),
    "rain-cir": Case(
        placed_rain(),
        [-1, 0.3, 2, 5],
        [*RAIN_EDGES, {"wanted.rain_median_mm_h": 0.0}, {"interferer.rain_median_mm_h": 0.0}],
        moved=RAIN_MOVED,
    ),
    "rain-cir: P.1815": Case(
        placed_rain(method="P.1815", limits=[]),
        [-1, 0.3, 2, 5],
        [*RAIN_EDGES[:-1], {"wanted.rain_001_mm_h": 0.0}, {"interferer.rain_percent": 0.0}],
        moved=RAIN_MOVED,
    ),
    "ngso-downlink": Case(
        downlink(
            SKY, limits=[{"level_db": 0, "percent": 0.01}], resolution={"rings": 48, "spokes": 32}
        ),
        [-30, -12, 0, 4],
        SKY_EDGES,
        moved=SKY_MOVED,
    ),
    "ngso-downlink: S.1257": Case(
        aimed(21, 160, 60, {"constellation.least_elevation_deg": 0}, method="S.1257", limits=[]),
        [-20, -12, 0, 4],
        [*SKY_EDGES, {"station.elevation_deg": 90.0}, {"station.elevation_deg": 0.0}],
        moved=SKY_MOVED,
    ),
    "ngso-downlink: orbits": Case(
        downlink(SKY, method="orbits", limits=[], orbits={"duration_s": 7200, "step_s": 0.4}),
        [-45, -42, -40, -36],
        SKY_EDGES,
        moved=SKY_MOVED,
        smooth=lambda scenario: scenario.time_series()[1][::3001].sum(),
    ),
    "fixed-link": Case(hop({"link.period": "year"}), [3, 12, 22, 40], HOP_EDGES, moved=HOP_MOVED),
    "fixed-link: flux, P.530-18": Case(
        hop(
            {"interference": None, "link.gradient_percent": None, "link.continent": None}
            | {"link.fading": "P.530-18", "link.geoclimatic_factor": 1e-3, "link.dn75": 40}
            | {"link.terrain_altitude_m": 340},
            flux=FLUX,
            criteria={},
        ),
        [3, 12, 22, 40],
        [*HOP_EDGES, {"link.dn75": 0.0}, {"flux.azimuths_deg.0": 180.0}],
        moved=HOP_MOVED,
    ),
    "fixed-link: orbits": Case(
        example(
            "fixed-link", {"link.tx_altitude_m": 380.0}, criteria={}, orbits={"duration_s": 7200}
        ),
        [3, 12, 22, 40],
        HOP_EDGES,
        moved=HOP_MOVED,
    ),
    "link-degradation: a given distribution": Case(
        degraded({"criteria.i_over_n_db": None}),
        [2, 4, 7, 10],
        [
            {"link.rain_rate_mm_h": 0.0},
            {"link.rain_height_km": 0.0},
            {"link.lat_deg": 0.0, "link.lon_deg": 13.0},
            {"link.lat_deg": 5.0, "link.rain_rate_mm_h": 200.0, "link.frequency_ghz": 50.0},
            {"link.acm": False},
            {"interference_fades": False},
            {"interference.offset_db": 200.0},
            {"interference.offset_db": -200.0},
        ],
        moved=("link.eirp_dbw", [0, 6, -4]),
    ),
}
# An edge is often outside a law's range.
pytestmark = pytest.mark.filterwarnings("ignore::jaxint.InputWarning")
MAIN = [name for name in CASES if ":" not in name]


def for_cases(names=CASES, *, quick=(), newest=MAIN, slowest=()):
    """`make test` runs the `quick` cases, and `make test-newest` those and the `newest` ones.

    `make test-exhaustive` runs the `newest` and the `slowest`, and `make test-thorough` the rest.
    """

    def marks(name):
        yield pytest.mark.xdist_group(name)
        yield from [] if name in quick else [pytest.mark.thorough]
        yield from [pytest.mark.newest] if name in newest else []
        yield from [pytest.mark.exhaustive] if name in {*newest, *slowest} - {*quick} else []

    return pytest.mark.parametrize("name", [pytest.param(x, marks=[*marks(x)]) for x in names])


@functools.cache
def loaded(name):
    return jaxint.load(CASES[name].keys), np.array(CASES[name].levels_db, float)


def lightly_loaded(name):
    """With limits only in one case of each model, and none for the slow grid."""
    scenario, levels_db = loaded(name)
    is_kept = name == scenario.model != "location-grid"
    return scenario if is_kept else jaxint.replace(scenario, {"limits": []}), levels_db


def with_few_draws(checks):
    """Whether a gradient is finite, or the same both ways, does not depend on their number."""
    if hasattr(checks.scenario, "monte_carlo"):
        checks.scenario = jaxint.replace(checks.scenario, {"monte_carlo.samples": 8192})
    return checks


class TunedContract(Contract):
    """Also differences the values that lie on a bound."""

    def step(self, key, leaf, usual_step):
        if key.endswith(("reliability_percent", "_factor", "outage_percent")):
            usual_step *= 1e-3  # These are within 0.001 of their bounds.
        if key.endswith("gains_dbi"):
            usual_step[5] = usual_step[4]  # Tilting the plateau would be a change of branch.
        if key.endswith("angles_deg"):
            usual_step[0] = 0  # A table starts at 0°.
        return usual_step


def contract(name, load=loaded):
    (scenario, levels_db), (key, changes) = load(name), CASES[name].moved
    edges = [
        {key: value for key, value in edge.items() if scenario.limits or "limits" not in key}
        for edge in CASES[name].edges
    ]
    values = value_at(scenario, key) + np.array(changes)
    return TunedContract(scenario, levels_db, key, values, edges)


@for_cases(quick=["fixed-link"])
def test_eager_jit_and_vmap_agree(name):
    checks = contract(name, lightly_loaded)
    assert np.ptp(checks.check_vmap(), axis=0).min() > 0.01
    if name == checks.scenario.model:
        checks.check_eager()


@for_cases(quick=CASES)
def test_a_new_value_compiles_nothing(name):
    scenario, traces = loaded(name)[0], []
    count_traces = jax.jit(lambda changed: traces.append(changed))
    key = "frequency_ghz" if hasattr(scenario, "frequency_ghz") else "link.frequency_ghz"
    for value in (14.0, 14, np.float32(14.25), jnp.asarray(14.5), jnp.asarray(14)):
        count_traces(jaxint.replace(scenario, {key: value}))
    assert len(traces) == 1


@for_cases(quick=["fixed-link"])
def test_float32_agrees_with_float64(name):
    contract(name, lightly_loaded).check_float32()


def assert_gradients_match_steps(scenario, levels_db, steps):
    """A difference of two counts is noisy, so both sides are averaged over many seeds."""

    def summed(values, seed):
        changed = jaxint.replace(scenario, dict(zip(steps, values, strict=True)))
        percent = changed.simulate(jax.random.key(seed)).exceedance(levels_db)
        return jnp.log(percent) @ -np.sign(levels_db)

    def averaged(function, values):
        return np.mean([function(values, seed) for seed in range(40)], axis=0)

    values, sizes = np.array([value_at(scenario, key) for key in steps]), list(steps.values())
    slopes, value = averaged(jax.jit(jax.grad(summed)), values), jax.jit(summed)
    for key, step in zip(steps, np.diag(sizes), strict=True):
        expected = (averaged(value, values + step) - averaged(value, values - step)) / 2
        assert slopes @ step == pytest.approx(expected, rel=0.1, abs=0.002), key


@for_cases(newest=[name for name in MAIN if name != "location-grid"], slowest=["location-grid"])
def test_every_parameters_gradient_matches_finite_differences(name, request):
    (scenario, levels_db), case, checks = loaded(name), CASES[name], contract(name)
    if case.steps:
        request.getfixturevalue("optimised")
        assert_gradients_match_steps(scenario, levels_db, case.steps)
    elif case.smooth:
        checks.compare_slopes(jax.grad(case.smooth)(scenario), case.smooth, scenario)
    else:
        weights = np.random.default_rng(0).uniform(0.5, 1, len(checks.ones()))
        weights[-1] *= not case.is_sampled
        checks.compare_slopes(
            gradient(scenario, levels_db, weights),
            lambda changed: outputs(changed, levels_db) @ weights,
            # The sum over every site is differenced, in place of bins or of a count of draws.
            scenario.at_full_resolution() if scenario.model == "vsat-uplink" else scenario,
            **({"rtol": 0.05, "atol": 2e-8} if case.is_sampled else {}),
        )


@pytest.mark.parametrize("dtype", [np.float64, np.float32])
@for_cases(newest=["rain-cir", "fixed-link"], slowest=["location-grid", "vsat-uplink"])
def test_gradients_are_finite_at_the_edges_of_branches(name, dtype):
    checks = contract(name, loaded if dtype is np.float64 else lightly_loaded)
    with_few_draws(checks).check_finite_gradients([dtype])


@for_cases(quick=["fixed-link"])
def test_it_lowers_for_every_accelerator_with_no_host_call(name):
    assert all("stablehlo.exponential" in program for program in contract(name).check_lowering())


@for_cases()
def test_it_runs_inside_shard_map(name):
    scenario, levels_db = loaded(name)
    assert_runs_inside_shard_map(scenario, levels_db, CASES[name].moved[0])


@for_cases(
    [*MAIN, "link-degradation: a given distribution"],
    newest=["fixed-link"],
    slowest=["location-grid", "ngso-downlink"],
)
def test_plain_jax_keeps_the_contract_and_gives_the_same_numbers(name):
    assert_plain_jax_agrees(with_few_draws(contract(name, lightly_loaded)))


@for_cases(quick=["fixed-link"], newest=())
def test_a_batch_lowers_as_an_accelerator_wants_it(name):
    scenario, levels_db = loaded(name)
    assert_lowers_well(scenario, levels_db, CASES[name].moved[0], may_scatter=False)
