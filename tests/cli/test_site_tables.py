"""`--sites`, and several scenarios side by side."""

import csv
import json
from pathlib import Path

import openpyxl
import pytest
import tomli_w

import jaxint
from tests.networks import network

NAMES = ["=HYPERLINK(1)", "São <b>Luís</b>", "007", "@home, north"]
SITES = """Name,lat,lon,state,level_db
=HYPERLINK(1),-10,-50,+55,a
São <b>Luís</b>,-2.5,315.7,MA,b
007,-15,-47,,c
"@home, north",-5,-42,PI,d
"""


@pytest.fixture
def files(command):
    Path("sites.csv").write_text(SITES, encoding="utf-8")
    keys = network(regions=[{"file": "sites.csv"}], relative_to="noise")
    keys["limits"] = [{"level_db": -8.0, "percent": 20.0}, {"level_db": -3.0, "percent": 0.1}]
    Path("a.toml").write_text(tomli_w.dumps(keys))
    keys["victim"]["longitude_deg"] = -58.0
    Path("b.toml").write_text(tomli_w.dumps(keys))


def rows_of(path):
    with Path(path).open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


@pytest.mark.usefixtures("files")
@pytest.mark.thorough
def test_labels_stay_text_in_every_format(command):
    for name in ("out.csv", "out.xlsx", "out.geojson"):
        assert command("run", "a.toml", "--sites", name).status == 0
    frame, rows = jaxint.evaluate(jaxint.load("a.toml")).site_frame(), rows_of("out.csv")
    assert frame["name"].tolist() == NAMES
    assert frame["level_db (label)"].tolist() == list("abcd")
    assert [row["name"] for row in rows] == ["'" * (name[0] in "=@") + name for name in NAMES]
    assert [row["state"] for row in rows] == ["'+55", "MA", "", "PI"]
    assert [float(row["level_db"]) for row in rows] == pytest.approx(frame["level_db"].tolist())

    headings, *cells = openpyxl.load_workbook("out.xlsx")["Sites"].iter_rows()
    assert [cell.value for cell in headings] == list(frame.columns)
    assert [(row[1].value, row[1].data_type) for row in cells] == [(name, "s") for name in NAMES]
    assert [row[-1].value for row in cells] == [0] * 4

    features = json.loads(Path("out.geojson").read_text())["features"]
    assert [feature["properties"]["name"] for feature in features] == NAMES
    assert features[1]["geometry"] == {"type": "Point", "coordinates": [-44.3, -2.5]}


@pytest.mark.usefixtures("files")
@pytest.mark.parametrize("copies", [1, 60])
def test_labels_survive_saving_and_replacing(copies):
    Path("sites.csv").write_text(SITES + SITES.partition("\n")[2] * (copies - 1), encoding="utf-8")
    jaxint.save(jaxint.replace(jaxint.load("a.toml"), {"regions.0.share": 2}), "saved.toml")
    saved = jaxint.load("saved.toml")
    assert saved.regions[0].names == tuple(NAMES) * copies
    assert dict(saved.regions[0].labels)["state"] == ("+55", "MA", "", "PI") * copies
    Path("other.csv").write_text("Site ID,lat,lon\nX1,-10,-50\n")
    region = jaxint.replace(saved, {"regions.0.file": "other.csv"}).regions[0]
    assert (region.names, region.labels) == (("X1",), (("Site ID", ("X1",)),))


@pytest.mark.usefixtures("files")
@pytest.mark.thorough
def test_scenarios_side_by_side_are_those_of_each_alone(command):
    outputs = ("--plot", "both.svg", "--report", "both.html", "--sites", "both.csv")
    ran = command("run", "a.toml", "b.toml", "--strict", "--json", *outputs)
    found = json.loads(ran.out)
    assert (ran.status, found["met"]) == (1, False)
    assert [record["met"] for record in found["scenarios"]] == [False, True]
    for record in found["scenarios"]:
        assert record == {"name": record["name"]} | json.loads(
            command("run", record["name"], "--json").out
        )
    assert [row["scenario"] for row in rows_of("both.csv")] == ["a.toml"] * 4 + ["b.toml"] * 4
    assert "b.toml: met by" in Path("both.svg").read_text()
    conclusion = "Scenarios that meet every limit: 1 of 2. The worst is a.toml."
    assert conclusion in command("run", "a.toml", "b.toml").out
    page = Path("both.html").read_text(encoding="utf-8")
    assert conclusion in page
    assert "<b>Luís" not in page


@pytest.mark.usefixtures("files")
@pytest.mark.thorough
def test_an_optimums_table_has_its_back_offs(command):
    ran = command(
        "optimise", "a.toml", "--minimise", "sites.backoff_db", "--json", "--sites", "o.csv"
    )
    rows, found = rows_of("o.csv"), json.loads(ran.out)
    backoffs_db = [float(row["backoff_db"]) for row in rows]
    assert max(backoffs_db) > 1
    assert backoffs_db == pytest.approx(found["optimum"]["sites.backoff_db"])
    for index, limit in enumerate(found["limits"]):
        percent = sum(float(row[f"limits.{index}.contribution_percent"]) for row in rows)
        assert percent == pytest.approx(limit["exceedance_percent"], rel=1e-6)


@pytest.mark.usefixtures("files")
@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("run a.toml --sites sites.csv", "the scenario is read from it"),
        ("run a.toml --sites out.txt", "expected the name of a .csv, .xlsx or .geojson"),
        ("run a.toml b.toml --sensitivities", "it takes one file"),
        ("run a.toml --set regions.0.name_column=town", "name_column"),
        ("optimise a.toml --minimise backoff_db --sites sites.csv", "the scenario is read from it"),
        ("run rain.toml --sites out.csv", '"rain-cir" has no sites'),
    ],
)
def test_what_cannot_be_written_is_refused(command, arguments, message):
    Path("rain.toml").write_text(command("example", "rain-cir-italy").out)
    ran = command(*arguments.split())
    assert (ran.status, message in ran.err) == (2, True)
    assert Path("sites.csv").read_text(encoding="utf-8") == SITES
