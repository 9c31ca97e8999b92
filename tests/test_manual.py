"""The manual's examples run, and its links lead somewhere."""

import json
import re
import runpy
import shlex
import tomllib
from pathlib import Path

import pytest

import jaxint
from jaxint.cli import main
from jaxint.files.examples import example_text
from tools import key_tables

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


def blocks(page):
    return re.findall(r"```(python|sh)\n(.*?)```", page.read_text(encoding="utf-8"), re.S)


def marks_of(page):
    """The pages that a newcomer starts from run each time."""
    return [] if page.name in ("README.md", "commands.md", "verdicts.md") else pytest.mark.thorough


@pytest.mark.parametrize(
    "page",
    [pytest.param(page, marks=marks_of(page), id=page.name) for page in PAGES if blocks(page)],
)
def test_examples_run(page, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    Path("jaxint-demo").mkdir()
    for name in ("network.toml", "jaxint-demo/vsat-uplink.toml"):
        Path(name).write_text(example_text("vsat-uplink"))
    names = {}
    for language, code in blocks(page):
        if language == "python":
            exec(code, names)
            continue
        for command, saved in re.findall(r"^jaxint (.*?)(?: > (\S+))?$", code, re.M):
            assert main(shlex.split(command, comments=True)) == 0, command
            printed = capsys.readouterr().out
            if saved:
                Path(saved).write_text(printed)


@pytest.mark.filterwarnings("error::jaxint.InputWarning")
def test_the_first_scenario_loads_without_a_warning():
    page = (ROOT / "docs/scenarios.md").read_text(encoding="utf-8")
    assert jaxint.load(tomllib.loads(re.search(r"```toml\n(.*?)```", page, re.S)[1])).limits


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for name, anchor in re.findall(r"]\(([\w./-]+)#?([\w-]*)\)", page.read_text(encoding="utf-8")):
        assert (page.parent / name).exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", (page.parent / name).read_text("utf-8"), re.M)
            assert anchor in [heading.lower().replace(" ", "-") for heading in headings]


@pytest.mark.parametrize("page", PAGES[1:], ids=lambda page: page.name)
def test_tables_of_keys_are_those_of_the_records(page):
    text = page.read_text(encoding="utf-8")
    assert text == key_tables.rewritten(text), "Run: python tools/key_tables.py"


FIGURES = {
    "fixed_link_figures": {"fading-laws.png", "criteria.png"},
    "location_grid_figures": {f"figure-{n}.png" for n in range(3, 11)},
    "rain_cir_figures": {f"figure-{n}.png" for n in range(3, 7)},
}


@pytest.mark.thorough
@pytest.mark.parametrize(
    "script", sorted(ROOT.glob("examples/*_figures.py")), ids=lambda path: path.stem
)
@pytest.mark.exhaustive
def test_each_script_draws_its_figures(script, tmp_path):
    runpy.run_path(str(script))["main"](tmp_path)
    assert {path.name for path in tmp_path.iterdir()} == FIGURES[script.stem]


@pytest.mark.thorough
def test_the_notebook_runs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {}
    for cell in json.loads((ROOT / "examples/power_map.ipynb").read_bytes())["cells"]:
        if cell["cell_type"] == "code":
            exec("".join(cell["source"]), names)
    names["plt"].close("all")
    assert 0 < names["best"].objective < -names["jaxint"].margins(names["scenario"]).min()
    assert Path("power-map.png").exists()
