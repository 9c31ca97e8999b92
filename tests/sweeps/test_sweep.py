import csv
import re
import tomllib
import warnings
from pathlib import Path

import jax
import numpy as np
import pandas as pd
import pytest
import tomli_w
import xarray as xr
from matplotlib.text import Text

import jaxint
from jaxint.api.sweeps import Sweep, plan_of
from jaxint.backend import engine, machine
from jaxint.files.sweeps.datasets import attributes_of
from jaxint.files.sweeps.saving import save_sweep
from jaxint.studies.sweeps.checks import check_plan
from jaxint.views.sweep_plots import sweep_figure
from jaxint.views.sweep_tables import print_sweep
from tests.files.saved import xlsx
from tests.links import downlink, example, placed_rain, rain
from tests.networks import gridded, network, s672, sites

KEYS = rain(report={"levels_db": [1.0, 5.0]})
GRID = {"separation_km": [5.0, 20.0, 100.0], "wanted.power_control_db": [0.0, 1.0, 2.0, 4.0]}
VARY = ["--vary", "separation_km=5,20,100", "--vary", "wanted.power_control_db=0,1,2,4"]


@pytest.fixture(scope="module")
def scenario():
    return jaxint.load(KEYS)


@pytest.fixture(scope="module")
def whole(scenario):
    return jaxint.sweep(scenario, GRID, chunk_size=4)


@pytest.fixture
def sweep_command(command):
    Path("rain.toml").write_text(tomli_w.dumps(KEYS))
    return lambda *more: command("sweep", "rain.toml", "--chunk-size", 4, *more)


def assert_same_but_for_the_run(*datasets):
    xr.testing.assert_identical(*(one.assign_attrs(device="", seconds=0) for one in datasets))


def test_each_entry_is_that_scenario_alone(scenario, whole):
    assert whole["exceedance_percent"].dims == (*GRID, "level_db")
    assert whole["margin_db"].dims == (*GRID, "limit")
    for at in np.ndindex(3, 4):
        changes = {key: GRID[key][entry] for key, entry in zip(GRID, at, strict=True)}
        alone, found = jaxint.replace(scenario, changes), whole.sel(changes)
        np.testing.assert_allclose(found["exceedance_percent"], jaxint.exceedance(alone, [1, 5]))
        np.testing.assert_allclose(found["margin_db"], jaxint.margins(alone), atol=1e-9)
        assert found["met"] == (jaxint.margins(alone).min() >= 0)
    assert 0 < whole["met"].sum() < 12


def test_the_attributes_give_the_scenario_back(scenario, whole):
    assert jaxint.load(tomllib.loads(whole.attrs["scenario"])) == scenario
    assert (whole.attrs["format"], whole.attrs["jax"]) == (1, jax.__version__)
    assert whole.attrs["device"] == machine.device_name()
    assert whole.attrs["seconds"] > 0


@pytest.mark.thorough
def test_chunks_follow_the_work_are_equal_and_compile_once(scenario, whole, monkeypatch):
    monkeypatch.setattr(engine, "_OPERATIONS_A_SECOND", 1000)
    compiled, steps = [], []

    def count(event, seconds, **more):
        compiled.extend([event] * ("backend_compile" in event and "outcome" in more["fun_name"]))

    jax.monitoring.register_event_duration_secs_listener(count)
    found = jaxint.sweep(scenario, GRID, progress=lambda done, _: steps.append(done))
    jax.monitoring.unregister_event_duration_listener(count)
    assert (len(compiled), len(set(np.diff(steps)))) == (1, 1)
    assert len(steps) > 2
    xr.testing.assert_allclose(found, whole, rtol=1e-10)


@pytest.mark.thorough
def test_a_sampled_model_takes_its_key_from_the_index():
    keys = gridded(regions=[sites(20)], monte_carlo={"samples": 500}, limits=[])
    scenario = jaxint.load(keys | {"report": {"levels_db": [-0.1, 0.0, 0.1]}})
    found = jaxint.sweep(scenario, {"backoff_db": [0.0] * 5}, chunk_size=2)["exceedance_percent"]
    drawn_db = [
        scenario.simulate(jax.random.fold_in(jax.random.key(0), n)).levels_db for n in range(5)
    ]
    counted = (np.array(drawn_db)[:, :, None] > [-0.1, 0, 0.1]).mean(axis=1)
    np.testing.assert_allclose(found, 100 * counted)
    assert len(np.unique(counted, axis=0)) == 5


@pytest.mark.thorough
def test_names_can_be_varied_and_impossible_scenarios_are_flagged(command):
    Path("placed.toml").write_text(tomli_w.dumps(placed_rain(limits=[], report=KEYS["report"])))
    vary = ["--vary", "satellite_longitude_deg=39,150", "--vary", "method=lognormal,p.1815"]
    ran = command("sweep", "placed.toml", *vary, "--out", "out.nc")
    found = xr.load_dataset("out.nc")
    assert (ran.status, found.attrs["impossible"]) == (0, 2)
    assert "below the horizon: 2" in ran.out
    assert found["possible"].values.tolist() == [[True, True], [False, False]]
    alone = jaxint.exceedance(jaxint.load(placed_rain(method="P.1815")), found["level_db"].values)
    np.testing.assert_allclose(found["exceedance_percent"][0].sel({"method": "P.1815"}), alone)


def test_the_command_writes_the_same_dataset_and_draws_it(sweep_command, whole):
    ran = sweep_command(*VARY, "--out", "out.nc", "--plot", "map.svg", "--strict")
    assert (ran.status, "MISSED" in ran.out) == (1, True)
    assert_same_but_for_the_run(xr.load_dataset("out.nc"), whole)
    assert "0 dB" in Path("map.svg").read_text()
    assert sorted(path.name for path in Path().iterdir()) == ["map.svg", "out.nc", "rain.toml"]


@pytest.mark.thorough
def test_a_table_of_rows_gives_tidy_csv_whose_text_stays_text(sweep_command, whole):
    names = ["=1+1", "007", "Città $x^$", "-2"]
    rows = [f'"{name}";5;{control:g}' for name, control in zip(names, [0, 1, 2, 4], strict=True)]
    Path("rows.csv").write_text("\n".join(["name;separation_km;wanted.power_control_db", *rows]))
    assert sweep_command("--rows", "rows.csv", "--out", "out.csv", "--plot", "a.png").status == 0
    found = list(csv.DictReader(Path("out.csv").read_text("utf-8-sig").splitlines()))
    assert [row["name"] for row in found[::4]] == ["'=1+1", "'007", "Città $x^$", "'-2"]
    margins_db = [float(row["margin_db"]) for row in found if row["limit"]]
    percents = [float(row["exceedance_percent"]) for row in found if not row["limit"]]
    assert margins_db == whole["margin_db"][0].values.ravel().tolist()
    assert percents == whole["exceedance_percent"][0].values.ravel().tolist()


def done_at_start(scenario, vary, folder, **more):
    steps = []
    found = jaxint.sweep(
        scenario, vary, folder=folder, chunk_size=4, progress=lambda n, _: steps.append(n), **more
    )
    return steps[0], found


def test_a_damaged_chunk_is_named_and_done_again(scenario, whole, tmp_path):
    done_at_start(scenario, GRID, tmp_path)
    chunk = sorted(tmp_path.glob("*/chunk-*"))[1]
    chunk.write_bytes(chunk.read_bytes()[:-200])
    with pytest.warns(jaxint.InputWarning, match=chunk.name):
        done, found = done_at_start(scenario, GRID, tmp_path)
    assert done == 8
    assert_same_but_for_the_run(found, whole)


@pytest.mark.parametrize("other", ["scenario", "values", "precision", "version"])
@pytest.mark.thorough
def test_chunks_of_another_sweep_are_kept_but_never_used(scenario, other, tmp_path, monkeypatch):
    done_at_start(scenario, GRID, tmp_path)
    assert done_at_start(scenario, GRID, tmp_path)[0] == 12
    vary = GRID | {"separation_km": [5.0, 20.0, 101.0]} if other == "values" else GRID
    if other == "scenario":
        scenario = jaxint.replace(scenario, {"interferer.rain_height_km": 2.80001})
    elif other == "precision":
        scenario = jax.tree.map(np.float32, scenario)
    elif other == "version":
        monkeypatch.setattr("jaxint.files.sweeps.datasets.code_versions", lambda: {"jaxint": "9"})
    with pytest.warns(jaxint.InputWarning, match="chunks of another"):
        assert done_at_start(scenario, vary, tmp_path)[0] == 0
    assert len(list(tmp_path.glob("*/chunk-*"))) == 6


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("--vary separation_km=5,-1", "separation_km: -1 is outside"),
        ("--vary separation_km=5,nan", "not a finite number"),
        ("--vary separation_km=5,far", "expected a list of numbers"),
        ("--vary seperation_km=5,6", 'Did you mean "separation_km"'),
        ("--vary method=lognormal,P.1815", "with method = P.1815: wanted.rain_001_mm_h: missing"),
        ("--vary wanted=1,2", "only a number or a name"),
        ("--vary report.levels_db=1,2", "cannot be varied"),
        ("--vary separation_km=1,2 --vary separation_km=3,4", "given twice"),
        ("--vary separation_km=1:2", "expected KEY=START:STOP:COUNT"),
        ("--vary separation_km=1:2:500", "too many to print"),
        ("--vary separation_km=1,2 --out out.xlsx", "a .nc or .csv file"),
        ("--vary separation_km=1:2:1e9 --vary frequency_ghz=9:10:1e3", "would take 144 TB"),
        ("--rows typo.csv", "column wanted.elevaton_deg: unknown key"),
        ("--rows bad.csv", "bad.csv, row 3: outage_percent: 70 is outside"),
        ("--rows bad.csv --out bad.csv", "is read from it"),
        ("--rows bad.csv --set rows.shet=2", 'rows.shet: unknown key. Did you mean "sheet"'),
        ("--rows bad.csv --set rows.separation_km_column=far", 'no one "far" column'),
        ("--vary separation_km=1,2 --set rows.sheet=2", "give --rows"),
        ("--vary separation_km=1,2 --partial", "need the folder"),
        ("", "needs a key to vary"),
    ],
)
def test_bad_sweeps_are_refused_before_any_work(sweep_command, arguments, words, monkeypatch):
    monkeypatch.setattr("jaxint.api.sweeps.Sweep.run", None)
    Path("typo.csv").write_text("separation_km,wanted.elevaton_deg\n1,30\n")
    Path("bad.csv").write_text("outage_percent\n1\n70\n")
    ran = sweep_command(*arguments.split())
    assert ran.status == 2
    assert words in ran.err


def test_values_that_do_not_go_together_are_found_in_any_row():
    antenna = s672(minor_half_beamwidth_deg=2.0)
    scenario = jaxint.load(network({"victim.antenna": antenna}, regions=[sites(20)]))
    major_deg, minor_deg = np.linspace(2, 4, 1000), np.linspace(1, 3, 1000)
    minor_deg[300] = 2.7
    rows = {"victim.antenna.half_beamwidth_deg": major_deg}
    with pytest.raises(jaxint.InputError, match=r"row 300: .*2\.7 is more than half_beamwidth"):
        jaxint.sweep(scenario, rows=rows | {"victim.antenna.minor_half_beamwidth_deg": minor_deg})


def test_values_outside_a_laws_range_warn(scenario):
    with pytest.warns(jaxint.InputWarning, match="with separation_km = 900.*up to 500 km"):
        jaxint.sweep(scenario, GRID | {"separation_km": [5.0, 900.0, 20.0]}, chunk_size=4)


def warned_by(scenario, vary=None, rows=None):
    """The warnings of a sweep's checks, which compile no curve."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        Sweep(scenario, plan_of(scenario, vary or {}, rows, None), None, None)
    return [str(warning.message) for warning in caught]


def test_a_doubt_is_raised_once_and_kept(scenario):
    with pytest.warns(jaxint.InputWarning) as caught:
        found = jaxint.sweep(scenario, GRID | {"separation_km": [700.0, 900.0, 800]}, chunk_size=4)
    assert [str(warning.message) for warning in caught] == [found.attrs["warnings"]]
    with pytest.warns(jaxint.InputWarning, match="up to 500 km"):
        far = jaxint.replace(scenario, {"separation_km": 900.0})
    assert warned_by(far, {"wanted.power_control_db": [0.0, 1.0]}) == []


def test_a_key_that_moves_the_reference_warns():
    scenario = jaxint.load(network(regions=[sites(20)], relative_to="first-terminal"))
    power = {"terminals.0.eirp_dbw_hz": [-5.0, -3.0]}
    (text,) = warned_by(scenario, power | {"backoff_db": [0, 1]})
    assert text.startswith("terminals.0.eirp_dbw_hz: ")
    assert "relative_to" in text
    assert warned_by(scenario, power | {"relative_to": ["noise"]}) == []


@pytest.mark.thorough
@pytest.mark.filterwarnings("ignore::jaxint.InputWarning")
def test_levels_and_title_cover_every_name():
    keys = downlink(limits=[], method="S.1257", resolution={"rings": 16}, report={})
    found = jaxint.sweep(jaxint.load(keys), {"quantity": ["I/N", "epfd"]})
    title = r"I/N .* \(with quantity = I/N\)\nEpfd .* \(with quantity = epfd\)"
    assert re.fullmatch(title, found.attrs["level"])
    for percent in found["exceedance_percent"].values:
        assert np.count_nonzero((percent > 0) & (percent < 0.9 * percent.max())) >= 5
        assert percent[-1] == 0


@pytest.mark.thorough
def test_a_limit_met_at_any_level_shows_no_stand_in(sweep_command):
    vary = ["--vary", "limits.0.percent=1,40,60,80", "--set", "limits=[{level_db=3, percent=1}]"]
    ran = sweep_command(*vary, "--out", "out.nc")
    found = xr.load_dataset("out.nc")
    assert found["margin_db"].values[-1] == np.inf
    assert ("any level" in ran.out, "1002" in ran.out) == (True, False)
    save_sweep(found, Path("out.csv"))
    margins = [row["margin_db"] for row in csv.DictReader(Path("out.csv").read_text().split())]
    assert (margins[-1], float(margins[2])) == ("inf", found["margin_db"].values[0, 0])
    axes = sweep_figure(found).axes[1]
    assert max(map(abs, axes.get_ylim())) < 20
    assert "met at any level" in axes.get_legend_handles_labels()[1][1]
    axes, colour_bar = sweep_figure(found.expand_dims(other=[0.0, 1.0])).axes
    assert max(map(abs, colour_bar.get_ylim())) < 20
    assert "Met at any level" in [text.get_text() for text in axes.figure.legends[0].get_texts()]


@pytest.mark.thorough
def test_any_heading_of_a_label_is_a_netcdf_coordinate(scenario, tmp_path):
    headings = ["Site name", "Site_name", ".", "a/b", "file", "met", 7]
    rows = {heading: [f"{n}{letter}" for letter in "abcd"] for n, heading in enumerate(headings)}
    rows |= {"separation_km": [5] * 4, "wanted.power_control_db": range(4)}
    with pytest.warns(jaxint.InputWarning, match="kept as a label"):
        found = jaxint.sweep(scenario, rows=rows, folder=tmp_path / "kept", chunk_size=4)
    assert found.coords["Site name"].values[0] == "0a"
    assert_same_but_for_the_run(jaxint.open_sweep(tmp_path / "kept").drop_vars("finished"), found)
    save_sweep(found, tmp_path / "out.nc")
    saved = xr.load_dataset(tmp_path / "out.nc")
    names = ["Site_name_label", "Site_name", "label", "a|b", "file", "met_label", "7"]
    assert [saved.coords[name].values[0] for name in names] == [f"{n}a" for n in range(7)]
    assert saved["Site name"].values[0] == "0a"


def test_rows_take_the_keys_of_any_table(sweep_command, whole):
    heading = ["Distance", "wanted.power_control_db"]
    other, wanted = ([heading, *([km, db] for db in (0, 1, 2, 4))] for km in (5, 20))
    Path("rows.xlsx").write_bytes(xlsx(near=other, far=wanted))
    keys = ["--set", "rows.sheet=far", "--set", "rows.separation_km_column=Distance"]
    assert sweep_command("--rows", "rows.xlsx", *keys, "--out", "out.nc").status == 0
    np.testing.assert_allclose(xr.load_dataset("out.nc")["margin_db"], whole["margin_db"][1])

    text = "name;wanted.lon_deg;interferer.lon_deg;frequency_ghz\nŁódź;12,5;12,6;1.000\n"
    Path("rows.csv").write_bytes(text.encode("cp1250"))
    rows = {"file": "rows.csv", "encoding": "cp1250", "decimal_mark": ",", "lon_positive": "west"}
    rows["interferer.lon_deg_positive"] = "east"
    (axis,) = plan_of(jaxint.load(placed_rain()), {}, rows, None).axes
    assert [column.item() for column in axis.numbers.values()] == [-12.5, 12.6, 1000]
    assert axis.labels["name"].tolist() == ["Łódź"]


def test_an_implausible_value_warns_once_even_where_it_is_impossible():
    scenario = jaxint.load(network(regions=[sites(20)], relative_to="noise"))
    rows = {"terminals.1.antenna.diameter_m": [1.8, 180, 240], "limits.0.percent": [1, 99.9, 99.95]}
    for longitude_deg in (-62, 100):
        found = warned_by(scenario, rows=rows | {"victim.longitude_deg": [longitude_deg] * 3})
        for key in rows:
            assert sum(f"{key}: " in text and "the usual" in text for text in found) == 1


@pytest.mark.filterwarnings("ignore::jaxint.InputWarning")
def test_a_note_on_the_verdict_follows_the_varied_keys(whole, capsys):
    scenario = jaxint.load(example("fixed-link"))
    plan = plan_of(scenario, {"constellation.exclusion_angle_deg": [2.0, 4.0]}, None, None)
    notes = attributes_of(scenario, plan, check_plan(scenario, plan))["notes"]
    assert (scenario.verdict_notes(), "errs toward passing" in notes) == ([], True)
    print_sweep(noted := whole.assign_attrs(notes=notes))
    assert f"Note: {notes}" in capsys.readouterr().out
    assert any("S.1503" in text.get_text() for text in sweep_figure(noted).findobj(Text))


@pytest.mark.thorough
def test_a_sweep_names_its_extremes_and_writes_tidy_tables_and_a_report(sweep_command, whole):
    outputs = ("--curves", "curves.csv", "--margins", "margins.csv", "--report", "all.html")
    ran = sweep_command(*VARY, *outputs, "--set", "limits.*.name=Short term")
    least_db = whole["margin_db"].min("limit")
    for word, at in (("Worst", least_db.argmin(...)), ("Best", least_db.argmax(...))):
        setting = ", ".join(f"{key} = {GRID[key][int(at[key])]:g}" for key in GRID)
        assert f"{word} scenario: {setting};" in ran.out
    curves, margins = (pd.read_csv(name) for name in ("curves.csv", "margins.csv"))
    assert list(curves) == [*GRID, "possible", "level_db", "exceedance_percent"]
    np.testing.assert_allclose(
        curves["exceedance_percent"], whole["exceedance_percent"].values.ravel()
    )
    np.testing.assert_allclose(margins["margin_db"], whole["margin_db"].values.ravel())
    assert margins.pop("limit_name")[0] == "Short term"
    assert not margins.isna().any().any()
    page, missed = Path("all.html").read_text(encoding="utf-8"), f"{-least_db.min().item():.2f}"
    assert f"{whole['met'].sum().item()} of 12 scenarios meet every limit" in page
    assert f"“Short term” is missed by {missed} dB" in page
    assert f"<td>Margin</td><td>−{missed}</td>" in page
    assert "two options name" in sweep_command(*VARY, "--out", "a.csv", "--curves", "a.csv").err


@pytest.mark.thorough
def test_a_long_sweep_is_plotted_without_being_saved(sweep_command):
    assert sweep_command("--vary", "separation_km=5:100:104", "--plot", "a.png").status == 0
    assert sorted(path.name for path in Path().iterdir()) == ["a.png", "rain.toml"]


@pytest.mark.parametrize("is_old", [False, True])
def test_a_sweeps_plot_says_what_it_shows(whole, is_old):
    line = whole.isel({"wanted.power_control_db": 0}, drop=True)
    for name in ("level_label", "limit_names", "limits_off_curve") * is_old:
        line.attrs = {key: value for key, value in line.attrs.items() if key != name}
    figure = sweep_figure(line)
    curves, margins = figure.axes
    assert re.fullmatch(r"Fall of C/I .*\(dB\)", curves.get_xlabel())
    assert margins.get_xlabel() == "Separation (km)"
    assert f"{line['met'].sum().item()} of 3 scenarios meet" in margins.get_title()
    # Each curve holds its own point at the limit, so that none seems to pass under by mistake.
    at_limit = [line[name].values[0, 0] for name in ("limit_level_db", "limit_exceedance_percent")]
    assert at_limit in curves.lines[0].get_xydata().tolist()
    limit = "Limit {level_db:g} dB, {percent:g} %".format(**KEYS["limits"][0])
    for legend in (figure.legends[0], margins.get_legend()):
        assert legend.get_texts()[0].get_text() == limit
