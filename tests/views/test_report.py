import base64
import re
from html.parser import HTMLParser
from pathlib import Path

import numpy as np
import pytest
import tomli_w

from jaxint.views.coastlines import lines_deg
from tests.links import downlink, hop, rain
from tests.networks import gridded, network

SECTIONS = ["Plots", "Inputs", "Method", "Warnings", "Versions"]
NASTY = r"<script>alert(1)</script> & $\bad{$"
FEW = [{"lat_deg": [-10.0, -15.5], "lon_deg": [-55.0, -47.0]}]


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.texts = [], []
        self.feed(Path(path).read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attrs):
        self.tags.append((tag, dict(attrs)))

    def handle_data(self, data):
        if data.strip():
            self.texts.append((self.tags[-1][0], data))

    def of(self, *tags):
        return [text for tag, text in self.texts if tag in tags]


def report(command, keys, *arguments):
    Path("own.toml").write_text(tomli_w.dumps(keys))
    ran = command(*arguments[:1], "own.toml", *arguments[1:], "--report", "own.html")
    return ran, Page("own.html")


def assert_adds_up(html):
    """As a reader would check it, from the printed numbers."""
    budget, total, sums = html.partition('<table class="budget">')[2].partition("</table>")[0], 0, 0
    rows = re.findall(r'<tr(?: class="(\w+)")?><td>(.?)</td>.*?<td>(−?[\d.]+)</td>', budget, re.S)
    for style, sign, text in rows:
        value = float(text.replace("−", "-"))
        if style == "sum":
            assert value == pytest.approx(total, abs=0.021)
            sums += 1
        total = (
            value if style in ("start", "sum") else total + {"+": value, "−": -value, "": 0}[sign]
        )
    assert sums


@pytest.mark.thorough
@pytest.mark.parametrize(
    ("keys", "cited", "unused"),
    [
        (network(regions=FEW), "ITU-R F.1245-3", ["monte_carlo.seed", "poisson.seed"]),
        (
            gridded(regions=FEW, monte_carlo={"samples": 1024}),
            "ITU-R S.2362-0",
            ["regions.0.share"],
        ),
        (rain(), "ITU-R P.838-3", ["wanted.rain_percent"]),
        (downlink(method="S.1257"), "ITU-R S.1257-3", ["constellation.planes", "orbits.seed"]),
        (hop(), "ITU-R P.530-7", ["method", "link.antenna.pattern"]),
    ],
    ids=lambda value: value["model"] if isinstance(value, dict) else "",
)
def test_every_model_has_a_page_that_stands_alone(command, keys, cited, unused):
    ran, page = report(command, keys, "run")
    assert page.of("p")[1] == ran.out.splitlines()[-1]
    assert re.match(r"Limits missed: .* by \d+\.\d\d dB\. This verdict is ", page.of("p")[1])
    assert re.fullmatch(r".* exceeds .* allows \S+ %\.", page.of("p")[2])
    sites = ["The 2 worst sites"] * ("regions" in keys)
    assert page.of("h2") == ["Limits", "Link budget of the worst case", *sites, *SECTIONS]
    last_cells = re.findall(r"(?<= )(?:\S+ to )?[+-]\d+\.\d\d(?= +(?:met|MISSED))", ran.out)
    assert set() < set(last_cells) <= set(page.of("td"))
    cells = page.of("td")
    assert cells[cells.index("frequency_ghz") - 1] == f"{keys['frequency_ghz']:g} GHz"
    assert not set(unused) & set(cells)
    assert "Level" not in " ".join(page.of("th"))
    assert_adds_up(Path("own.html").read_text(encoding="utf-8"))
    assert cited in " ".join(page.of("li"))
    links = [
        value for _, found in page.tags for name, value in found.items() if name in ("src", "href")
    ]
    pictures = [base64.b64decode(link.removeprefix("data:image/png;base64,")) for link in links]
    assert [picture[1:4] for picture in pictures] == [b"PNG"] * 2


def test_users_text_stays_text_and_warnings_are_listed(command, tmp_path):
    Path("links.csv").write_text(f"name,length_km\n{NASTY},5\n")
    keys = hop({"link.length_km": None, "link.file": str(tmp_path / "links.csv")})
    ran, page = report(command, keys, "run")
    assert NASTY in page.of("td")
    assert "script" not in dict(page.tags)
    assert ran.err.removeprefix("Warning: ").strip() in page.of("li")
    assert str(tmp_path) not in Path("own.html").read_text(encoding="utf-8")


@pytest.mark.thorough
def test_an_optimum_a_trade_off_and_a_failure_each_have_a_page(command):
    ask = ("optimise", "--maximise", "interference.offset_db")
    ran, page = report(command, hop(), *ask)
    assert page.of("td")[:5] == ran.out.splitlines()[2].split()
    ran, page = report(command, hop(), *ask, "--bounds", "interference.offset_db=30:40")
    assert ran.status == 1
    assert page.of("p")[1] == ran.err.strip()
    _, page = report(command, hop(), *ask, "--vary", "link.length_km=10,20")
    assert page.of("p")[1] == (
        "The limits can be met at 2 of 2 values of the link length. "
        "This verdict is for the interference given, for this link alone."
    )


def test_the_coasts_pass_known_capes_and_never_cross_the_map():
    points_deg = lines_deg("coastlines")
    for cape_deg in ([20.0, -34.83], [-9.5, 38.78], [142.53, -10.69], [-34.79, -7.15]):
        assert np.nanmin(np.hypot(*(points_deg - cape_deg).T)) < 0.2
    assert np.nanmax(np.abs(np.diff(points_deg, axis=0))) < 10


def test_borders_pass_known_meeting_points_and_follow_no_coast():
    points_deg = lines_deg("borders")
    # Iguazú, Basel, Kazungula and the Golden Triangle.
    for meeting_deg in ([-54.59, -25.59], [7.59, 47.59], [25.26, -17.79], [100.09, 20.35]):
        assert np.nanmin(np.hypot(*(points_deg - meeting_deg).T)) < 0.15
    assert np.nanmin(np.hypot(*(points_deg - [135, -25]).T)) > 12
