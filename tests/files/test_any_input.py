"""Any bytes, and any table of plausible words, give a scenario or an `InputError`."""

import jax
import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings, strategies as st

import jaxint
from jaxint.files.orbits.elements import read_elements
from jaxint.files.patterns.open_ends import Drawn, levels_of
from jaxint.files.patterns.spots import gains_between
from jaxint.models import EarthStation, Flux, Interference, Victim
from jaxint.models.fixed_link.links import Link
from jaxint.radio import Antenna, EirpTable, SiteList
from tests.files.saved import written
from tests.files.test_elements import HIGH, LOW
from tests.links import hop
from tests.networks import network

pytestmark = pytest.mark.filterwarnings("ignore::jaxint.InputWarning")
VICTIM = network()["victim"]
DISH = {"antenna": {"pattern": "S.580", "diameter_m": 3}, "gso_longitude_deg": 0}
# What reads each kind of table, and the headings that it needs.
TABLES = {
    "sites": (lambda path: SiteList(file=path), ["lat", "lon"]),
    "victims": (
        lambda path: Victim(file=path, antenna=VICTIM["antenna"], beam_lat_deg=0, beam_lon_deg=0),
        ["longitude"],
    ),
    "settled victims": (
        lambda path: Victim(file=path, **VICTIM, carrier_bandwidth_mhz=1),
        ["carrier_eirp"],
    ),
    "stations": (lambda path: EarthStation(file=path, **DISH), ["lat", "lon"]),
    "links": (lambda path: Link(file=path, **hop({"link.noise_dbw": None})["link"]), ["noise"]),
    "power": (lambda path: Interference(file=path), ["level", "p"]),
    "flux": (lambda path: Flux(file=path), ["pfd", "az", "el", "p"]),
    "eirp": (lambda path: EirpTable(file=path), ["angle", "eirp"]),
    "pattern": (lambda path: Antenna(file=path, peak_gain_dbi=30), ["angle", "gain"]),
}
READERS = {name: read for name, (read, _) in TABLES.items()} | {"elements": read_elements}
STEMS = ["", "name", "Long Beach", "lat", "lon", "elevation", "nadir angle", "limit", "diameter"]
STEMS += ["antenna.pattern", "bandwidth", "coordinates", "height", "class_0_share", "p", "x", "#"]
UNITS = [" (dBW/MHz)", "_dbm_4khz", " dB(W/(m²·0 Hz))", "_dbw_m2_1e9hz", " [deg]", "_w", " (", " %"]
CELLS = ["", "-", "1,5", "1.250", "(2)", "61ºO", "3 dBW/Hz", "5 ft", "nan", "1e999", '"', "Total"]
CELLS += ["F.699", "1 2", "9" * 400, "-1e300", "\0", "# note", "dBm", "deg"]
GXT = ["[GeoMain]\nlong_nom=20", "[COHeader]", "[B1]\np=20;0", "[C1]\ngain=-3", "[C2]", "gain=0"]
GXT += ["n_point=2", "n_cont=0", "p=1;", "p1=21;0", "p1=170;0", "p2=20;0", "long_nom=nan"]
LINES = [*LOW, *HIGH, HIGH[-1][:30], "1 3", "2 1", "0 A", "{", "[1]", "<a>", "MEAN_MOTION = 15"]
STARTS = [b"", b"\xff\xfe", b"\x1f\x8b", b"PK\x03\x04", b"\0\0'\n", b"[GeoMain]\n", b"{", b"<"]


def fuzzed(examples):
    return settings(max_examples=examples, suppress_health_check=[*HealthCheck])


def assert_result_or_refusal(read, path):
    try:
        found = read(path)
    except jaxint.InputError as error:
        assert all(fault.place and fault.cause for fault in error.faults)  # noqa: PT017
    else:
        arrays = [leaf for leaf in jax.tree.leaves(found) if isinstance(leaf, np.ndarray)]
        assert found
        assert all(np.isfinite(values).all() for values in arrays)


@st.composite
def tables(draw, needed):
    def rarely(usual, odd):
        return draw(st.sampled_from(odd)) if draw(st.integers(0, 7)) == 3 else usual

    def cell(stem, row):
        return rarely(str({"p": int(row == 0), "noise": -130}.get(stem, row)), CELLS)

    stems = [rarely(stem, STEMS) for stem in needed]
    stems += rarely([], [[stem] for stem in STEMS])
    rows = [[stem + rarely("", UNITS) for stem in stems]]
    rows += [[cell(stem, row) for stem in stems] for row in range(rarely(2, [0, 1, 3]))]
    delimiter = rarely(",", [";", "\t", " ", "|"])
    return "\n".join(map(delimiter.join, rarely(rows, [rows[1:], rows[::-1], rows * 2])))


@pytest.mark.parametrize("name", TABLES)
@fuzzed(40)
@given(data=st.data())
def test_any_table(tmp_path, name, data):
    read, needed = TABLES[name]
    assert_result_or_refusal(read, written(tmp_path, data.draw(tables(needed))))


@pytest.mark.parametrize("name", ["sites", "victims", "settled victims", "pattern", "elements"])
@fuzzed(40)
@given(start=st.sampled_from(STARTS), rest=st.binary(max_size=200) | st.text().map(str.encode))
def test_any_bytes(tmp_path, name, start, rest):
    assert_result_or_refusal(READERS[name], written(tmp_path, start + rest))


@pytest.mark.parametrize(
    ("name", "lines"), [("pattern", GXT), ("elements", LINES)], ids=["gxt", "tle"]
)
@fuzzed(60)
@given(data=st.data())
def test_any_order_of_lines(tmp_path, name, lines, data):
    drawn = data.draw(st.lists(st.sampled_from(lines), max_size=6))
    start = lines[: data.draw(st.integers(0, 4))]
    assert_result_or_refusal(READERS[name], written(tmp_path, "\n".join([*start, *drawn])))


POINTS = st.tuples(st.integers(-4, 4), st.integers(-4, 4), st.sampled_from([5, 60]))
CONTOURS = st.tuples(st.sampled_from([0, -3, -9]), st.lists(POINTS, min_size=1, max_size=5))


@pytest.mark.thorough
@fuzzed(25)
@given(st.lists(CONTOURS, max_size=4))
def test_any_contours_give_gains_between_the_peak_and_the_lowest(tmp_path, contours):
    drawn = [Drawn(db, np.array(points, float)) for db, points in [(0, [(0, 0, 60)]), *contours]]
    gains_db = gains_between(levels_of(drawn, np.ones(2), tmp_path), tmp_path).gains_db
    assert min(contour.gain_db for contour in drawn) - 1e-9 <= gains_db.min() <= gains_db.max() <= 0
