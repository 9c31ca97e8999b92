"""`example`, `evaluate`, `plot` and `report` do what the commands do."""

import json
import subprocess
import sys
import tomllib
import warnings

import jax
import numpy as np
import pytest

import jaxint
from jaxint.files.examples import example_text
from jaxint.models.folders import built_in_folders
from jaxint.models.registry import description_named

NAME = "rain-cir-italy"
LIMITS = [{"level_db": 3.0, "percent": 0.01}, {"level_db": 1.0, "percent": 40.0}]


def keys(**changes):
    return tomllib.loads(example_text(NAME)) | {"limits": LIMITS} | changes


def test_a_result_holds_what_run_prints(command, tmp_path):
    (tmp_path / "a.toml").write_text(example_text(NAME))
    printed = json.loads(command("run", "a.toml", "--json").out)
    result = jaxint.evaluate(jaxint.example(NAME))
    assert result.exceedance_percent.tolist() == printed["exceedance_percent"]
    assert [verdict._asdict() for verdict in result.verdicts] == printed["limits"]
    assert result.figures.keys() == printed["figures"].keys()
    assert result.warnings == printed["warnings"]


def test_the_frame_and_the_reprs_show_each_limit_and_no_stand_in():
    scenario = jaxint.load(keys())
    result, margin_db = jaxint.evaluate(scenario), float(jaxint.margins(scenario)[0])
    frame = result.to_frame()
    assert frame["key"].tolist() == ["limits.0", "limits.1"]
    assert frame["margin_db"].tolist() == pytest.approx([margin_db, np.inf], abs=1e-4)
    assert frame["met"].tolist() == [margin_db >= 0, True]
    assert f"margin {margin_db:+.2f} dB" in repr(result)
    assert "met at any level" in repr(result)
    assert f"<td>{margin_db:.4g}</td>" in result._repr_html_()
    assert "margin_db" in jaxint.evaluate(jaxint.load(keys(limits=[]))).to_frame()


def test_warnings_follow_a_scenario_whatever_the_filters_are():
    with warnings.catch_warnings(action="ignore"):
        far = jaxint.load(keys(separation_km=900.0))
        near = jaxint.replace(far, {"separation_km": 20.0})
    for scenario in (far, jax.tree.map(lambda leaf: leaf, far)):
        (warning,) = jaxint.evaluate(scenario).warnings
        assert "separation_km" in warning
    assert jaxint.evaluate(near).warnings == []


@pytest.mark.thorough
def test_a_lists_report_keeps_what_its_file_drew_and_escapes_its_names(tmp_path):
    (tmp_path / "a.toml").write_text(
        example_text("fixed-link").replace("[link]", '[link]\nfile = "hops.csv"')
    )
    hops = tmp_path / "hops.csv"
    hops.write_text("name,reliability_percent,tower_m\n<b>a,99.99,30\nb,99.995,40\n")
    text = (tmp_path / "a.toml").read_text().splitlines()
    (tmp_path / "a.toml").write_text("\n".join(t for t in text if not t.startswith("reliability")))
    with pytest.warns(jaxint.InputWarning, match="tower_m"):
        scenario = jaxint.load(tmp_path / "a.toml")
    result = jaxint.evaluate(jaxint.replace(scenario, {"link.fade_margin_db": 38.0}))
    assert result.to_frame()["name"].unique().tolist() == ["<b>a", "b"]
    assert "<b>" not in result._repr_html_()
    assert "at the worst link" in repr(result)

    hops.write_text("changed")
    jaxint.report(result, tmp_path / "a.html")
    page = (tmp_path / "a.html").read_text(encoding="utf-8")
    assert "tower_m" in page
    assert page.count("has changed or gone") == 1
    assert str(tmp_path) not in page


@pytest.mark.thorough
def test_a_result_an_optimum_and_a_sweep_are_drawn_and_reported(tmp_path):
    scenario = jaxint.load(keys(limits=LIMITS[:1]))
    curve_axes, _ = jaxint.plot(jaxint.evaluate(scenario), tmp_path / "a.svg").axes
    levels_db, percent = curve_axes.lines[0].get_xydata()[40:160:30].T
    np.testing.assert_allclose(percent, jaxint.exceedance(scenario, levels_db), rtol=1e-6)
    assert (tmp_path / "a.svg").exists()

    optimum = jaxint.optimise(scenario, minimise="interferer.power_control_db")
    labels = [line.get_label() for line in jaxint.plot(optimum, scenario=scenario).axes[0].lines]
    assert labels[:2] == ["At the optimum", "Before"]
    jaxint.report(optimum, tmp_path / "a.html")
    assert "interferer.power_control_db" in (tmp_path / "a.html").read_text(encoding="utf-8")

    swept = jaxint.sweep(scenario, {"separation_km": [10.0, 100.0]})
    np.testing.assert_array_equal(
        jaxint.plot(swept).axes[1].lines[0].get_ydata(), swept["margin_db"][:, 0]
    )


@pytest.mark.thorough
def test_a_trade_off_is_the_optimum_at_each_value(tmp_path):
    scenario, percents = jaxint.load(keys(limits=LIMITS[:1])), [0.01, 0.1]
    found = jaxint.trade_off(scenario, {"limits.0.percent": percents}, minimise="limits.0.level_db")
    least_db = jaxint.level_exceeded(scenario, percents)
    np.testing.assert_allclose(found.optima.objective, least_db, atol=0.01)
    drawn = jaxint.plot(found).axes[0].lines[0].get_ydata()
    np.testing.assert_array_equal(drawn, found.optima.objective)
    jaxint.report(found, tmp_path / "a.html", scenario=scenario)
    assert "at 2 of 2 values" in (tmp_path / "a.html").read_text(encoding="utf-8")


def test_bad_arguments_are_refused_with_the_fix(tmp_path):
    scenario = jaxint.load(keys())
    result = jaxint.evaluate(scenario)
    for call, text in (
        (lambda: jaxint.example("vsat-uplnk"), 'Did you mean "vsat-uplink"'),
        (lambda: jaxint.plot(scenario), "Call jaxint.evaluate"),
        (lambda: jaxint.plot(result, tmp_path / "a.txt"), "not the name of a picture"),
        (lambda: jaxint.report(result, tmp_path / "a.toml"), ".html file"),
        (lambda: jaxint.trade_off(scenario, {"separation_km": "far"}, minimise="a"), "a list of"),
        (lambda: jax.jit(jaxint.evaluate)(scenario), "outside any trace"),
    ):
        with pytest.raises(jaxint.InputError, match=text):
            call()


@pytest.mark.parametrize("model", built_in_folders())
def test_each_folder_describes_the_model_of_its_name(model):
    description = description_named(model)
    names = [spec.name for spec in description.figures]
    assert len(set(names)) == len(names)
    for band in description.bands:
        assert {description.figure(name).axis for name in band[:2]} == {"level"}
    assert (
        description.scenario_type.model
        == tomllib.loads(
            next((built_in_folders()[model] / "examples").iterdir()).read_text("utf-8")
        )["model"]
    )
    with pytest.raises(TypeError, match="needs a FigureSpec"):
        description.figure("undeclared_db")


@pytest.mark.thorough
def test_a_plain_run_imports_no_other_model_and_no_plotting(tmp_path):
    (tmp_path / "a.toml").write_text(example_text(NAME))
    code = f"""
import sys
from jaxint.cli import main
main(["example"])
assert "jax" not in sys.modules
main(["run", {str(tmp_path / "a.toml")!r}])
print(*sys.modules)
"""
    ran = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    modules = set(ran.stdout.splitlines()[-1].split())
    assert not modules & {"pandas", "matplotlib", "xarray"}
    folders = {name.split(".")[2] for name in modules if name.startswith("jaxint.models.")}
    assert folders & {folder.name for folder in built_in_folders().values()} == {"rain_cir"}
