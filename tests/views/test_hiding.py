"""With its sites hidden, nothing in a report or a plot tells where they are."""

import re
from pathlib import Path

import pytest
import tomli_w
from matplotlib.figure import Figure
from matplotlib.text import Text

import jaxint
from jaxint.models.registry import describe
from jaxint.views.hiding import entry_alone
from tests.links import downlink, hop, placed_rain
from tests.networks import network

SITES = """name,operator,lat,lon
Quixabeira,Telequim,-10.4321,-55.8765
Xanxerê,Telequim,-15.5319,-47.2468
"""
WORDS = ["Quixabeira", "Xanxerê", "Telequim", "Araguaia", "garrisons"]


@pytest.fixture
def drawn(monkeypatch):
    """The text of every figure that is saved, which a report holds only as pixels."""
    figures, save = [], Figure.savefig

    def saving(figure, *arguments, **options):
        save(figure, *arguments, **options)
        figures.append(" ".join(text.get_text() for text in figure.findobj(Text)))

    monkeypatch.setattr(Figure, "savefig", saving)
    return figures


def written(command, drawn, *arguments):
    """All the text of the page and the pictures, with the sites shown and with them hidden."""
    for switch in ([], ["--hide-sites"]):
        drawn.clear()
        ran = command(*arguments, "--report", "a.html", "--plot", "a.png", *switch)
        assert ran.status == 0, ran.err
        page = re.sub(r'"data:image/png[^"]*"', "", Path("a.html").read_text(encoding="utf-8"))
        yield page + " ".join(drawn)


@pytest.mark.thorough
def test_no_coordinate_label_map_or_scenario_of_a_network_leaks(command, drawn):
    Path("garrisons.csv").write_text(SITES, encoding="utf-8")
    regions = [{"file": "garrisons.csv", "name": "Araguaia"}]
    keys = network({"victim.name": "Boreal"}, regions=regions, title="Return links")
    Path("garrisons.toml").write_text(tomli_w.dumps(keys), encoding="utf-8")
    shown, hidden = written(command, drawn, "run", "garrisons.toml")

    cells = re.findall(r"(?:Off-axis angle|Range) to the victim[^<]*</td><td>([\d.]+)", shown)
    secrets = ["10.43", "55.87", "15.53", "47.24", *cells, "Latitude (", "Longitude (", *WORDS]
    assert len(cells) == 2
    assert [word for word in secrets if word not in shown] == ["Telequim"]
    assert [word for word in secrets if word in hidden] == []
    assert len(drawn) == 2
    assert not re.search(r"model ?=|regions\.0\.(lat|lon)", hidden)
    assert all(words in hidden for words in ("Return links", "Boreal", "Link budget"))
    assert re.findall(r"by \d+\.\d\d dB", hidden)[0] == re.findall(r"by \d+\.\d\d dB", shown)[0]


@pytest.mark.parametrize(
    ("keys", "secrets"),
    [
        (downlink(method="S.1257"), ["21.01", "Azimuth of", "Elevation of", "Geostationary arc"]),
        pytest.param(
            hop({"link.names": WORDS[:2], "link.length_km": [11.375, 4.625]}),
            [*WORDS[:2], "11.375", "4.625", "-77°"],
            marks=pytest.mark.thorough,
        ),
    ],
    ids=["station", "links"],
)
@pytest.mark.thorough
def test_nor_does_the_place_of_a_station_or_a_link(command, drawn, keys, secrets):
    Path("a.toml").write_text(tomli_w.dumps(keys), encoding="utf-8")
    shown, hidden = written(command, drawn, "run", "a.toml")
    assert [word for word in secrets if word not in shown or word in hidden] == []


@pytest.mark.parametrize(
    ("name", "site"), [("link-degradation", "link"), ("ngso-downlink-epfd", "station")]
)
def test_a_constellation_is_no_place(name, site):
    reveals_place = describe(jaxint.example(name)).reveals_place
    assert reveals_place(f"{site}.lat_deg")
    for key in ("least_elevation_deg", "eirp_table.elevations_deg", "pfd_mask.azimuths_deg"):
        assert not reveals_place(f"constellation.{key}")
        assert not reveals_place(f"constellations.0.{key}")


def test_a_study_of_a_place_is_refused_before_any_work(command):
    Path("a.toml").write_text(tomli_w.dumps(downlink()))
    hidden = ("--hide-sites", "--report", "a.html")
    for ask in (
        ["sweep", "--vary", "station.lat_deg=1,2"],
        ["optimise", "--maximise", "station.lat_deg"],
    ):
        ran = command(ask[0], "a.toml", *ask[1:], *hidden)
        assert (ran.status, "station.lat_deg: its values tell where" in ran.err) == (2, True)
    assert "only to --report and --plot" in command("run", "a.toml", "--hide-sites").err
    assert not Path("a.html").exists()


@pytest.mark.thorough
def test_a_sweep_loses_the_labels_of_its_rows(drawn, tmp_path):
    rows = {"site": WORDS[:2], "wanted.power_control_db": [0.0, 2.0]}
    swept = jaxint.sweep(jaxint.load(placed_rain()), rows=rows)
    for hide_sites in (False, True):
        drawn.clear()
        jaxint.report(swept, tmp_path / "a.html", hide_sites=hide_sites)
        text = (tmp_path / "a.html").read_text(encoding="utf-8")
        assert [word in part for word in WORDS[:2] for part in (text, drawn[0])] == [
            not hide_sites
        ] * 4
        assert ("41.95" in text) != hide_sites


@pytest.mark.thorough
def test_each_neighbours_report_holds_nothing_of_the_others(command):
    Path("arc.csv").write_text("name,longitude_deg,spare\nAlpha/1,-62.123,a\nBravo,-68.456,b\n")
    keys = network(
        {"victim.longitude_deg": None, "victim.file": "arc.csv"}, title="Alpha and Bravo"
    )
    keys |= {"regions": [{"lat_deg": [-10.0], "lon_deg": [-50.0]}], "notes": "Alpha, Bravo"}
    keys["limits"] = [{"level_db": [1.234, 5.678], "percent": 10.0}]
    Path("arc.toml").write_text(tomli_w.dumps(keys))
    assert command("run", "arc.toml", "--reports", "each", "--hide-sites").status == 0
    marks = {"Alpha-1": ["Alpha", "62.123", "1.234"], "Bravo": ["Bravo", "68.456", "5.678"]}
    for name, own in marks.items():
        page = re.sub('src="data:[^"]*"', "", Path("each", f"{name}.html").read_text("utf-8"))
        assert [mark for marks in marks.values() for mark in marks if mark in page] == own


def test_an_entry_alone_keeps_only_its_own_uncertain_inputs():
    inputs = [
        {"key": key, "distribution": "normal", "sigma": 0.1, "moves": moves}
        for key, moves in (("victim.longitude_deg.0", None), ("victim.beam_lat_deg", "alone"))
    ]
    victims = {"victim.longitude_deg": [-62, -68], "victim.beam_lat_deg": [-11, -12]}
    scenario = jaxint.load(network(victims, relative_to="noise", uncertainty={"inputs": inputs}))
    found = [entry_alone(scenario, at).uncertainty.input_keys() for at in (0, 1)]
    assert found == [["victim.longitude_deg", "victim.beam_lat_deg"], ["victim.beam_lat_deg"]]
    with pytest.raises(jaxint.InputError, match='0 entries are "Charlie"'):
        entry_alone(scenario, "Charlie")
