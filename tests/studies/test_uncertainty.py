"""Margins under uncertain inputs, against closed forms, SciPy and plain draws."""

import json
import tomllib
from pathlib import Path

import jax
import jax.numpy as jnp
import numpy as np
import optax
import pandas as pd
import pytest
from scipy import stats

import jaxint
from jaxint import InputError, InputWarning
from jaxint.files.examples import example_text
from jaxint.files.sweeps.saving import save_table
from jaxint.numerics.uniforms import sobol_point
from jaxint.studies.uncertainty.draws import drawn, first_draws, nominal
from jaxint.studies.uncertainty.quantiles import quantile_for
from jaxint.views.report.inputs import input_groups
from jaxint.views.sweep_tables import scope_lines
from tests.networks import network, sites
from tests.uncertain import formula, varies

Z_95 = stats.norm.ppf(0.95)
EXAMPLE = "vsat-uplink-uncertain"


def two_normals(**keys):
    """The median has a standard deviation of 0.5 dB."""
    return formula(varies("x", sigma=0.3), varies("y", sigma=0.4), **keys)


def draws_of(scenario, count=1024, is_fresh=False):
    return jax.jit(jax.vmap(drawn, (None, 0)))(scenario, first_draws(scenario, count, is_fresh))


def test_points_are_even_in_each_set_and_unrelated_between_sets_and_seeds():
    points_of = jax.jit(jax.vmap(lambda index, seed: sobol_point(index, seed, 40), (0, None)))
    points, others = (np.asarray(points_of(np.arange(1024), seed), float) for seed in (0, 1))
    assert (np.sort(np.floor(points.T * 1024)) == np.arange(1024)).all()
    scipys = stats.qmc.discrepancy(stats.qmc.Sobol(16, rng=0).random(1024))
    assert stats.qmc.discrepancy(points[:, :16]) == pytest.approx(scipys, rel=0.1)
    assert stats.qmc.discrepancy(points[:, 16:32]) == pytest.approx(scipys, rel=0.1)
    assert np.abs(np.corrcoef(points.T) - np.eye(40)).max() < 0.17
    assert np.isin(points[:, 0], others[:, 0]).mean() < 0.01


@pytest.mark.filterwarnings("ignore:.*cut off")
@pytest.mark.parametrize(
    ("given", "law"),
    [
        ({"distribution": "uniform", "low": -2, "high": 4}, stats.uniform(-2, 6)),
        ({"distribution": "uniform", "half_width": 0.5}, stats.uniform(0.5, 1)),
        ({"distribution": "normal", "sigma": 2}, stats.norm(1, 2)),
        ({"distribution": "lognormal", "sigma": 1.5}, stats.lognorm(1.5)),
        ({"distribution": "triangular", "low": -1, "high": 15}, stats.triang(1 / 8, -1, 16)),
        ({"distribution": "triangular", "low": 0, "mode": 0, "high": 4}, stats.triang(0, 0, 4)),
    ],
)
def test_each_distribution_is_scipys_cut_at_the_keys_range(given, law):
    values = np.sort(draws_of(formula({"key": "loss_db"} | given, loss_db=1.0)).loss_db)
    chances = (law.cdf(values) - law.cdf(0)) / (law.cdf(10) - law.cdf(0))
    np.testing.assert_allclose(chances, (np.arange(1024) + 0.5) / 1024, atol=0.501 / 1024)


def test_a_list_is_drawn_evenly_and_a_cut_that_matters_is_named():
    with pytest.warns(InputWarning, match=r"inputs\.0: 20 % .* range of loss_db, and is cut"):
        scenario = formula(varies("loss_db", "list", values=[3, -1, 0, 10, 2]))
    values, counts = np.unique(draws_of(scenario).loss_db, return_counts=True)
    assert (values.tolist(), counts.tolist()) == ([0, 2, 3, 10], [256] * 4)
    with pytest.warns(InputWarning, match=f"{100 * stats.norm.cdf(-2):.3g} %"):
        formula(varies("loss_db", sigma=0.5), loss_db=1.0)
    formula(varies("loss_db", sigma=0.25), loss_db=1.0)


@pytest.mark.parametrize(("moves", "sigma_db"), [("together", 2.5), ("alone", 0.5)])
def test_many_values_move_together_or_each_alone(moves, sigma_db):
    scenario = formula(varies("terms_db", sigma=0.1, moves=moves), table={"draws": 4096})
    assert jaxint.margins(scenario)[0] == pytest.approx(-Z_95 * sigma_db, abs=0.04)


@pytest.mark.parametrize("count", [16, 100, 1024, 65_536])
def test_each_end_of_the_interval_is_wrong_at_most_once_in_forty(count):
    quantile = quantile_for(count, np.linspace(50, 99.99, 2000))
    below = stats.binom(count, quantile.risk)
    assert below.cdf(quantile.low_position()).max() <= 0.0255
    assert below.sf(quantile.high_position()).max() <= 0.0255
    assert (below.ppf(0.025) - quantile.low_position()).max() <= 2
    assert (quantile.high_position() - below.ppf(0.975)).max() <= 2


def test_a_result_has_the_closed_forms_and_the_traced_margin():
    scenario = two_normals(backoff_db=0.5)
    result = jaxint.evaluate(scenario, with_drawing=True)
    (verdict,), exact_db = result.verdicts, 0.5 - 0.5 * Z_95
    assert (verdict.verdict, verdict.nominal_margin_db) == ("missed", pytest.approx(0.5))
    assert verdict.margin_db == pytest.approx(exact_db, abs=0.02)
    assert verdict.margin_db == pytest.approx(float(jaxint.margins(scenario)[0]), abs=1e-9)
    assert verdict.margin_low_db < exact_db < verdict.margin_high_db < exact_db + 0.1
    assert verdict.exceedance_percent == pytest.approx(100 * stats.logistic.sf(exact_db), abs=0.5)
    assert verdict.chance_met_percent == pytest.approx(100 * stats.norm.cdf(1), abs=0.7)
    sigma_db, first_order, total = result.uncertainty.variance_shares[0]
    assert sigma_db == pytest.approx(0.5, rel=0.01)
    assert [first_order, total] == [pytest.approx({"x": 36, "y": 64}, abs=1.5)] * 2
    assert result.to_frame()["nominal_margin_db"].tolist() == pytest.approx([0.5])
    assert "With 95 % confidence, limits missed" in repr(result)
    levels_db, _, figures, _ = result.drawing
    for name, side in (("uncertainty_low_percent", -1), ("uncertainty_high_percent", 1)):
        exact = 100 * stats.logistic.sf(levels_db + 0.5 - side * 0.5 * Z_95)
        np.testing.assert_allclose(figures[name], exact, rtol=0.04)


def test_a_seed_repeats_the_draws_and_the_interval_covers_the_truth():
    seeds = [{"seed": seed} for seed in (0, *range(20))]
    verdicts = [jaxint.evaluate(two_normals(table=table)).verdicts[0] for table in seeds]
    margins_db = np.array([verdict.margin_db for verdict in verdicts])
    assert margins_db[0] == margins_db[1]
    assert len(set(margins_db)) == 20
    assert margins_db.mean() == pytest.approx(-0.5 * Z_95, abs=0.006)
    assert all(one.margin_low_db < -0.5 * Z_95 < one.margin_high_db for one in verdicts)


def test_what_the_draws_cannot_show_is_unresolved():
    near = jaxint.evaluate(two_normals(backoff_db=0.5 * Z_95 + 0.02))
    assert (near.verdict, near.verdicts[0].margin_db > 0) == ("unresolved", True)
    assert "More uncertainty.draws" in near.conclusion()
    with pytest.warns(InputWarning, match="only 1 of 1,024 draws lie beyond.*Use 32768"):
        rare = two_normals(backoff_db=30.0, table={"confidence_percent": 99.9})
    (verdict,) = jaxint.evaluate(rare).verdicts
    assert (verdict.verdict, verdict.margin_low_db) == ("unresolved", -np.inf)


@pytest.mark.parametrize(("share", "word"), [(0.02, "met"), (0.1, "missed")])
def test_an_impossible_draw_is_a_miss_and_is_reported(share, word):
    scenario = two_normals(backoff_db=5.0, horizon=0.3 * stats.norm.isf(share))
    result = jaxint.evaluate(scenario)
    assert result.uncertainty.impossible_draws == pytest.approx(1024 * share, abs=1)
    assert result.uncertainty.chance_all_met_percent == pytest.approx(100 - 100 * share, abs=0.1)
    assert (result.verdict, "of the draws are impossible" in result.conclusion()) == (word, True)
    margin_db, slope = value_and_slopes(scenario)
    assert (margin_db > 0) == (word == "met")
    assert slope.backoff_db == pytest.approx(1 if word == "met" else 0)
    assert all(np.isfinite(leaf).all() for leaf in jax.tree.leaves(slope))


value_and_slopes = jax.jit(jax.value_and_grad(lambda scenario: jaxint.margins(scenario)[0]))


def test_gradients_are_those_of_the_closed_form():
    slopes = value_and_slopes(two_normals())[1]
    assert (slopes.x, slopes.backoff_db) == pytest.approx((-1, 1))
    by_sigma = [one.sigma for one in slopes.uncertainty.inputs]
    assert by_sigma == pytest.approx([-Z_95 * 0.6, -Z_95 * 0.8], abs=0.25)
    assert np.dot(by_sigma, [0.3, 0.4]) == pytest.approx(-Z_95 * 0.5, abs=0.02)
    exact = -0.005 / stats.norm.pdf(Z_95)
    assert slopes.uncertainty.confidence_percent == pytest.approx(exact, rel=0.3)


@pytest.mark.thorough
def test_an_uncertain_plugin_keeps_the_contract():
    inputs = varies("x", sigma=0.3), varies("loss_db", "triangular", low=0.5, high=3)
    scenario = formula(
        *inputs, varies("y", "lognormal", sigma=0.2), loss_db=1.0, y=1.0, ishigami=0.5
    )
    jaxint.testing.check_contract(
        scenario, varied={"backoff_db": [0.0, 1.0]}, checks=["float32", "gradients"]
    )


def test_the_shares_of_ishigamis_function():
    inputs = (varies(key, "uniform", half_width=np.pi) for key in "xyz")
    table = {"draws": 8192, "variance_draws": 8192}
    result = jaxint.evaluate(formula(*inputs, ishigami=1.0, table=table))
    of_x, of_y, of_x_and_z = (1 + np.pi**4 / 50) ** 2 / 2, 49 / 8, 0.08 * np.pi**8 / 225
    variance = of_x + of_y + of_x_and_z
    sigma_db, first_order, total = result.uncertainty.variance_shares[0]
    assert sigma_db**2 == pytest.approx(variance, rel=0.01)
    found = np.array([[shares[key] for key in "xyz"] for shares in (first_order, total)])
    exact = [[of_x, of_y, 0], [of_x + of_x_and_z, of_y, of_x_and_z]]
    np.testing.assert_allclose(found, 100 * np.array(exact) / variance, atol=1)


@pytest.mark.thorough
def test_memory_does_not_grow_with_the_draws():
    def working_bytes(draws):
        alone = varies("terms_db", sigma=0.1, moves="alone")
        scenario = formula(alone, terms_db=np.zeros(1000), table={"draws": draws})
        return value_and_slopes.lower(scenario).compile().memory_analysis().temp_size_in_bytes

    # A draw's own values take 8000 bytes.
    assert working_bytes(20_480) - working_bytes(4096) < 100 * 16_384


@pytest.mark.parametrize(
    ("inputs", "words"),
    [
        ([varies("los_db", sigma=1)], r'inputs\.0\.key: .*Did you mean "loss_db"'),
        ([varies(3, sigma=1)], "expected a dotted key"),
        ([varies("title", sigma=1)], "not a continuous number"),
        ([varies("uncertainty.confidence_percent", sigma=1)], "a setting of the study"),
        ([varies("x")], r'inputs\.0\.sigma: missing: "normal" needs it'),
        ([varies("x", sigma=1, low=0)], r'low: "normal" takes only sigma'),
        ([varies("x", "uniform", low=1)], "high: missing: give low and high, or half_width"),
        ([varies("x", "uniform", low=1, high=0)], "high: it must be above low"),
        ([varies("x", "triangular", low=0, mode=2, high=1)], "mode: not in low"),
        ([varies("x", "uniform", low=1, half_width=1)], "Give it alone"),
        ([varies("x", "lognormal", sigma=1)], "x is 0, but a lognormal needs"),
        ([varies("loss_db", "uniform", low=-2, high=-1)], "no value of this distribution"),
        ([varies("terms_db", sigma=1)], r"moves: missing: terms_db has 25 values"),
        (
            [varies("terms_db.3", sigma=1), varies("terms_db", sigma=1, moves="alone")],
            r"inputs\.1\.key: an earlier input already covers",
        ),
        ([], "inputs: the list is empty"),
    ],
)
def test_a_bad_input_is_named(inputs, words):
    with pytest.raises(InputError, match=words):
        formula(*inputs)


def test_a_slip_in_the_confidence_gets_its_fix():
    with pytest.raises(InputError, match=r"Is it a fraction\? Then write 95"):
        two_normals(table={"confidence_percent": 0.95})


def test_a_key_that_the_draws_overwrite_cannot_be_studied():
    scenario = formula(varies("x", "uniform", low=-1, high=1))
    for study in (
        lambda: jaxint.optimise(scenario, maximise="x"),
        lambda: jaxint.sweep(scenario, {"x": [0, 0.5]}),
        lambda: jaxint.trade_off(scenario, {"x": [0, 0.5]}, minimise="backoff_db"),
    ):
        with pytest.raises(InputError, match=r"x: uncertainty\.inputs\.0 draws it whatever"):
            study()
    with pytest.warns(InputWarning, match="draws it whatever its value"):
        jaxint.batch(lambda one: one.x, scenario, {"x": [0, 0.5]})
    with pytest.warns(InputWarning, match="x is 2, but it is drawn from -1 to 1"):
        jaxint.replace(scenario, {"x": 2})


def test_a_sweep_and_a_batch_use_the_confidence(tmp_path):
    scenario, values = two_normals(), {"backoff_db": [0.5, 0.83, 1.5]}
    found = jaxint.sweep(scenario, values)
    exact_db = np.array(values["backoff_db"])
    np.testing.assert_allclose(found["margin_db"][:, 0], exact_db - 0.5 * Z_95, atol=0.02)
    np.testing.assert_allclose(found["margin_db"], jaxint.batch(jaxint.margins, scenario, values))
    np.testing.assert_allclose(found["nominal_margin_db"][:, 0], exact_db)
    assert found["met"].values.tolist() == [False, False, True]
    assert "95 % confidence" in scope_lines(found)[0]
    save_table(found, "margins", tmp_path / "a.csv")
    table = pd.read_csv(tmp_path / "a.csv")
    assert table["verdict"].tolist() == ["missed", "unresolved", "met"]
    np.testing.assert_allclose(
        table["chance_met_percent"], 100 * stats.norm.cdf(2 * exact_db), atol=0.7
    )


def test_the_least_backoff_passes_on_other_draws_and_says_its_cost():
    best = jaxint.optimise(two_normals(), minimise="backoff_db", progress=lambda *_: None)
    assert best.feasible & best.converged
    assert 0.5 * Z_95 < best.objective < 0.5 * Z_95 + 0.15
    assert best.uncertainty_cost_db == pytest.approx(float(best.objective), abs=1e-4)
    for seed in range(5):
        assert jaxint.evaluate(jaxint.replace(best.scenario, {"uncertainty.seed": seed})).met


@pytest.mark.thorough
def test_an_optimum_is_batched_and_differentiated():
    scenario = formula(varies("x", sigma=1.0))

    def least_db(sigma):
        changed = jaxint.replace(scenario, {"uncertainty.inputs.0.sigma": sigma})
        return jaxint.optimise(changed, minimise="backoff_db").objective

    sigmas = jnp.array([0.5, 2.0])
    found_db, slopes = jax.jit(jax.vmap(jax.value_and_grad(least_db)))(sigmas)
    # With the interval in hand, 3 % of the draws are left over in place of 5 %.
    np.testing.assert_allclose([found_db / sigmas, slopes], stats.norm.isf(0.03), rtol=0.01)


@pytest.mark.thorough
@pytest.mark.parametrize("optimiser", [None, optax.adam(0.05)], ids=["sqp", "adam"])
def test_a_descent_trades_one_uncertain_key_against_another(optimiser):
    """With factor · x + y at most 4, log x + y is greatest at x = 1 / factor."""
    scenario = formula(varies("x", "lognormal", sigma=0.3), x=1.0, y=-3.0, backoff_db=4.0)
    ask = {"maximise": lambda one: jnp.log(one.x) + one.y, "over": ["x", "y"]}
    best = jaxint.optimise(scenario, **ask, bounds={"x": (0.1, 5)}, optimiser=optimiser)
    factor = np.exp(0.3 * stats.norm.isf(0.03))
    assert best.feasible
    assert best.values == pytest.approx({"x": 1 / factor, "y": 3}, abs=0.03)


@pytest.mark.thorough
def test_the_shared_scenario_is_within_a_tenth_of_a_db_of_plain_draws(shared, command, optimised):
    """`python -m benchmarks uncertainty` gives these margins, from 65 536 of NumPy's draws."""
    path = shared("scenarios/vsat-uncertain.toml")
    ran = command("run", path, "--json", "--strict", "--set", "uncertainty.variance_draws=0")
    found = pd.DataFrame(json.loads(ran.out)["limits"])
    assert (ran.status, "Warning" in ran.err) == (1, False)
    np.testing.assert_allclose(found["margin_db"], [-2.279, -1.376], atol=0.1)
    assert (found["nominal_margin_db"] > 0).tolist() == [False, True]


@pytest.mark.thorough
def test_the_example_is_optimised_and_run_again(command):
    Path("a.toml").write_text(example_text(EXAMPLE), encoding="utf-8")
    ran = command("optimise", "a.toml", "--minimise", "backoff_db", "--out", "b.toml")
    backoff_db = tomllib.loads(Path("b.toml").read_text(encoding="utf-8"))["backoff_db"]
    nominal_db = jaxint.evaluate(nominal(jaxint.example(EXAMPLE))).worst().worst_margin_db()
    assert nominal_db > 0
    assert f"The uncertainty costs {backoff_db + nominal_db:.2f} dB" in ran.out
    assert "verified on fresh draws" in ran.out
    assert command("run", "a.toml", "--strict").status == 1
    assert command("run", "b.toml", "--strict", "--set", "uncertainty.seed=9").status == 0


def test_a_report_has_the_draws_the_shares_and_the_inputs(tmp_path):
    jaxint.report(jaxint.evaluate(two_normals(backoff_db=0.5)), tmp_path / "a.html")
    page = (tmp_path / "a.html").read_text(encoding="utf-8")
    for words in (
        "With 95 % confidence, limits missed",
        "share of the margin",
        "normal; sigma 0.4",
    ):
        assert words in page


@pytest.mark.thorough
def test_each_neighbour_and_each_mask_is_judged_with_the_confidence():
    changes = {
        "victim.longitude_deg": [-62.0, -69.0],
        "terminals": [{"antenna": {"pattern": "F.1245", "diameter_m": 1.2}, "mask": "S.524-9"}],
        "backoff_db": 0.5,
        "uncertainty": {"inputs": [varies("backoff_db", sigma=0.5)]},
    }
    limits = [{"level_db": 20.0, "percent": 1.0}]
    keys = network(changes, regions=[sites(8)], limits=limits, relative_to="noise")
    scenario = jaxint.load(keys)
    result, own = jaxint.evaluate(scenario), jaxint.evaluate(nominal(scenario))
    for entry, exact in zip(result.entries, own.entries, strict=True):
        assert entry.worst_margin_db() == pytest.approx(
            exact.worst_margin_db() - 0.5 * Z_95, abs=0.01
        )
    assert (own.verdict, result.verdict) == ("met", "missed")
    assert result.masks[0].margin_db == pytest.approx(0.5 - 0.5 * Z_95, abs=0.1)
    assert result.uncertainty.chance_all_met_percent == pytest.approx(84.3, abs=0.3)
    best = jaxint.optimise(scenario, minimise="backoff_db", progress=lambda *_: None)
    assert 0.5 * Z_95 < best.objective < 0.5 * Z_95 + 0.15


def test_a_hidden_report_withholds_an_uncertain_place():
    place = varies("regions.0.lat_deg.0", "uniform", low=-10.123, high=-9.5)
    region = {"lat_deg": [-10.0], "lon_deg": [-50.0]}
    keys = network(regions=[region], uncertainty={"inputs": [place]}, relative_to="noise")
    shown, hidden = (str(input_groups(jaxint.load(keys), is_hidden, {})) for is_hidden in (0, 1))
    assert ("-10.123" in shown, "-10.123" in hidden) == (True, False)
