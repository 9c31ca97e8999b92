"""Who fails in a sweep of a list, and pictures of many keys and many rows."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import tomli_w
import xarray as xr
from matplotlib.collections import QuadMesh
from matplotlib.text import Text

import jaxint
from jaxint.api import sweeps
from jaxint.cli.options import values_in
from tests.links import example
from tests.networks import network, sites
from tests.uncertain import Formula

LIMITS = [{"level_db": 0.0, "percent": 50.0}]
NEIGHBOURS = {
    "victim.longitude_deg": [-62.0, -70.0, -67.5],
    "victim.names": ["East", "Far", "Near"],
}


def texts_in(figure):
    return "\n".join(text.get_text() for text in figure.findobj(Text))


def formula(limits=LIMITS):
    """Its margin is backoff_db - x - y - z - loss_db."""
    return Formula(limits=limits, report={"levels_db": [-4.0, 0.0, 4.0]})


@pytest.mark.thorough
def test_each_neighbour_has_the_margins_and_figures_of_a_run(command):
    limits = [{"level_db": -3.0, "percent": 20.0}, {"level_db": 2.0, "percent": 0.1}]
    keys = network(
        NEIGHBOURS, regions=[{k: x.tolist() for k, x in sites(8).items()}], limits=limits
    )
    keys |= {"relative_to": "noise", "report": {"levels_db": [0.0]}}
    Path("arc.toml").write_text(tomli_w.dumps(keys))
    files = ("--out", "a.nc", "--entries", "a.csv", "--plot", "a.png")
    ran = command("sweep", "arc.toml", "--vary", "backoff_db=0,2,20", *files)
    found, table, failures = xr.load_dataset("a.nc"), pd.read_csv("a.csv"), 0
    for backoff_db in (0, 2, 20):
        result = jaxint.evaluate(jaxint.load(keys | {"backoff_db": backoff_db}))
        for entry in result.entries:
            own = found.sel(backoff_db=backoff_db, entry=entry.name)
            rows = table[(table["backoff_db"] == backoff_db) & (table["entry"] == entry.name)]
            margins_db = [verdict.margin_db for verdict in entry.verdicts]
            np.testing.assert_allclose(
                [own["entry_margin_db"], rows["margin_db"]], [margins_db] * 2
            )
            rise = entry.figures["delta_t_over_t_percent"]
            np.testing.assert_allclose(
                [own["entry_delta_t_over_t_percent"], *rows["delta_t_over_t_percent"]], rise
            )
            assert own["entry_met"] == entry.met == rows["met"].all()
            failures += entry.name == "Near" and not entry.met
    assert 0 < found["entry_met"].sum() < 9
    assert f"Near ({failures})" in ran.out
    xr.testing.assert_equal(found["margin_db"], found["entry_margin_db"].min("entry"))

    stored = jaxint.sweep(jaxint.load(keys), {"backoff_db": [0, 2, 20]}, folder="chunks")
    xr.testing.assert_equal(jaxint.open_sweep("chunks")["entry_met"], stored["entry_met"])

    # A satellite keeps its name, but a link is a site.
    links = example("fixed-link")
    links["link"] |= {"length_km": [30.0, 60.0, 90.0], "names": NEIGHBOURS["victim.names"]}
    of_links = found.rename(backoff_db="link.fade_margin_db").assign_attrs(
        scenario=tomli_w.dumps(links)
    )
    assert "Near" in texts_in(jaxint.plot(found, hide_sites=True))
    assert "Near" not in texts_in(jaxint.plot(of_links, hide_sites=True))


def test_entries_that_would_not_fit_are_left_out_with_a_warning(monkeypatch):
    scenario = jaxint.load(network(NEIGHBOURS, regions=[sites(8)]))
    plan = sweeps.plan_of(scenario, {"backoff_db": [0, 1]}, None, None)
    monkeypatch.setattr(sweeps, "_MOST_ENTRY_BYTES", 100)
    with pytest.warns(jaxint.InputWarning, match="holds only the worst of the list"):
        assert sweeps.Sweep(scenario, plan, None, None).entry_names == []


@pytest.fixture(scope="module")
def five_keys():
    values = {"x": [0, 1, 2], "y": np.linspace(-1, 1, 7), "z": np.arange(9) / 4}
    return jaxint.sweep(formula(), values | {"loss_db": [0, 0.5], "backoff_db": np.arange(8)})


@pytest.mark.parametrize(
    ("fixed", "panels"), [({"loss_db": 0, "y": 0}, 3), ({"loss_db": 0}, 15)], ids=["three", "four"]
)
def test_three_or_four_keys_are_small_maps_on_one_scale(five_keys, fixed, panels):
    dataset = five_keys.isel(fixed, drop=True)
    figure = jaxint.plot(dataset)
    maps = [axes.findobj(QuadMesh)[0] for axes in figure.axes[:-1]]
    assert (len(maps), len({cells.norm for cells in maps})) == (panels, 1)
    last = dataset["margin_db"].isel(x=-1, y=-1, limit=0, missing_dims="ignore")
    np.testing.assert_array_equal(maps[-1].get_array(), last.T)
    assert ("5 of the 7 values of the y are shown" in texts_in(figure)) == (panels == 15)


def test_more_keys_give_the_worst_margin_against_each(five_keys):
    axes = jaxint.plot(five_keys).axes
    (worst,) = (line for line in axes[0].lines if line.get_label() == "The worst")
    assert len(axes) == 5
    np.testing.assert_allclose(worst.get_xydata(), [[0, -3.5], [1, -4.5], [2, -5.5]], atol=1e-6)


def test_a_long_table_shows_its_distribution_its_columns_and_a_band():
    x, y = np.random.default_rng(0).normal(size=(2, 1000))
    rows = {"y": y / 10, "x": x, "name": [f"case {at}" for at in range(1000)]}
    histogram, band, first, second = jaxint.plot(jaxint.sweep(formula(), rows=rows)).axes
    met = [bar for bar in histogram.patches if bar.get_x() > 0]
    assert sum(bar.get_height() for bar in met) == np.count_nonzero(x + y / 10 < 0)
    assert (first.get_xlabel(), second.get_xlabel()) == ("X", "Y")
    (median,) = (line for line in first.lines if line.get_label() == "Median")
    np.testing.assert_allclose(median.get_ydata(), -median.get_xdata(), atol=0.1)
    exact = 100 / (1 + np.exp(np.array([-4, 0, 4]) - np.median(x + y / 10)))
    np.testing.assert_allclose(band.lines[0].get_ydata(), exact, rtol=1e-4)


def test_without_limits_many_keys_are_a_band_of_curves(five_keys):
    (axes,) = jaxint.plot(five_keys.isel(limit=slice(0))).axes
    assert "All 3,024 curves" in texts_in(axes)


def test_a_key_may_be_spaced_by_logarithm():
    assert np.array(values_in("x=0.001:10:5:log")[1]).tolist() == [0.001, 0.01, 0.1, 1, 10]
    with pytest.raises(jaxint.InputError, match="one side of 0"):
        values_in("x=0:10:5:log")
    for text, scale in (("x=0.1:10:5:log", "log"), ("x=0.1:10:5", "linear")):
        found = jaxint.sweep(formula(), dict([values_in(text)]))
        assert jaxint.plot(found).axes[1].get_xscale() == scale
