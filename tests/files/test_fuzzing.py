"""Generated patterns, maps and elements give a finite result or an `InputError`, and never hang."""

import contextlib
import re

import numpy as np
import pytest
from hypothesis import HealthCheck, example, given, settings, strategies as st

import jaxint
from jaxint.files.patterns.gxt import gxt_diagram
from jaxint.files.patterns.open_ends import Drawn, levels_of
from tests.files.saved import HOLE, RING, SITES, gxt, kml, msi, written
from tests.files.test_elements import HIGH, LOW, OMM, PROSE, ephemeris, omm_forms
from tests.files.test_maps import (
    ISLAND,
    box,
    line_mark,
    polygons,
    region_keys,
    shapefile_parts,
    unpacked,
)
from tests.files.test_pattern_formats import TABLES, adf, ant, antenna_keys, grasp

pytestmark = pytest.mark.filterwarnings("ignore::jaxint.InputWarning")
fuzzed = settings(max_examples=25, suppress_health_check=[HealthCheck.function_scoped_fixture])


def pattern(path):
    return antenna_keys(path, peak_gain_dbi=30)["gains_dbi"]


def area(path):
    return region_keys(path, points=16)["lat_deg"]


def states(path):
    return ephemeris(path).states


def diagram(path):
    return gxt_diagram(path.read_text(), path, None).contours[0].points_deg


READERS = {
    **{name: (pattern, TABLES[name]) for name in ("named cuts", "solver", "cross rows")},
    "grid": (pattern, "az,el,gain\n0,0,30\n5,0,20\n-5,0,21\n0,5,19\n5,5,9\n"),
    "adf": (pattern, adf()),
    "adf linear": (pattern, TABLES["adf linear"]),
    "grasp": (pattern, grasp()),
    "ant": (pattern, ant()),
    "msi": (pattern, msi(step=90)),
    "gxt": (diagram, gxt([(-2, HOLE), (-4, RING)], (-48.5, -8.5))),
    "geojson": (area, polygons(box(170, -170), box(-180, 180))),
    "kml": (area, kml([], [RING, HOLE])),
    "line": (area, f"<kml>{line_mark(RING)}{line_mark(HOLE, 'LinearRing')}</kml>"),
    "tle": (states, "\n".join([*PROSE, *LOW, "HIGH", *HIGH])),
    "respaced": (states, "\n".join(" ".join(line.split()) for line in HIGH)),
    "no checksums": (states, "\n".join(line[:68] for line in HIGH)),
    **dict(zip(("json", "csv", "xml", "kvn"), ((states, f) for f in omm_forms(OMM)), strict=True)),
}
WORDS = st.sampled_from(
    [*',;\t\n":=[]<>/!#°²٣', "", " ", "0", "-1", "180", "-180", "1e99", "1e999", "nan", "9" * 400]
) | st.one_of(st.integers(-400, 400).map(str), st.floats().map(str), st.text(max_size=4))
# Which token, how many are cut, and what is put there.
EDITS = st.lists(
    st.tuples(st.integers(0, 10**6), st.sampled_from([1, 1, 1, 0, 3, 30, 9999]), WORDS),
    min_size=1,
    max_size=4,
)


def assert_result_or_refusal(read, path, *, is_whole=False):
    try:
        assert np.isfinite(read(path)).all()
    except jaxint.InputError as error:
        assert not is_whole, error  # noqa: PT017
        assert path.name in str(error)  # noqa: PT017


@pytest.mark.parametrize("name", READERS)
@fuzzed
@example(edits=[])
@given(edits=EDITS)
def test_text_with_its_words_and_numbers_replaced(tmp_path, name, edits):
    read, text = READERS[name]
    tokens = re.findall(r"[-\w.]+|\W", text)
    for place, cut, word in edits:
        at = place % (len(tokens) + 1)
        tokens[at : at + cut] = [word]
    assert_result_or_refusal(read, written(tmp_path, "".join(tokens)), is_whole=not edits)


SHAPEFILES = [
    shapefile_parts(shapes=[[ISLAND[::-1], HOLE, RING[::-1]]]),
    shapefile_parts("pointz", [(lon, lat, 9) for _, lat, lon, _ in SITES], [("A", 1), ("B", 2)]),
]


@settings(fuzzed, max_examples=60)
@given(
    parts=st.sampled_from(SHAPEFILES),
    name=st.sampled_from(["a.shp", "a.shp", "a.dbf", "a.prj", "a.cpg"]),
    place=st.integers(0, 10**6),
    scrap=st.binary(min_size=1, max_size=8) | st.sampled_from([b"\xff" * 8, b"\0" * 4, b"\x7f"]),
)
def test_a_shapefile_with_its_bytes_replaced(tmp_path, parts, name, place, scrap):
    parts = parts | {"a.cpg": b"UTF-8"}
    at = place % len(parts[name])
    parts[name] = parts[name][:at] + scrap + parts[name][at + len(scrap) :]
    assert_result_or_refusal(area, unpacked(tmp_path, parts))


@fuzzed
@given(st.lists(st.tuples(st.sampled_from([-180, -170, 0, 100, 180, 360]), st.integers(-90, 90))))
def test_any_ring_round_the_globe(tmp_path, corners):
    assert_result_or_refusal(area, written(tmp_path, polygons(corners)))


@pytest.mark.parametrize("name", READERS)
def test_a_long_run_of_one_character(tmp_path, name):
    """A pattern that backtracked over such a run would take many minutes."""
    read, text = READERS[name]
    for run in ("1", " ", ",", "("):
        for at in (0, len(text) // 2):
            with contextlib.suppress(jaxint.InputError):
                long_text = text[:at] + run * 100_000 + "x" + text[at:]
                assert np.isfinite(read(written(tmp_path, long_text))).all()


def test_tangles_are_refused_before_they_are_mended(tmp_path):
    corners = np.random.default_rng(0).uniform(0, 5, (20_000, 2))
    with pytest.raises(jaxint.InputError, match="out of order"):
        area(written(tmp_path, polygons(corners.tolist())))
    tangle = Drawn(-3, np.column_stack([corners, np.full(len(corners), 60)]))
    with pytest.raises(jaxint.InputError, match="out of order"):
        levels_of([tangle], np.ones(2), tmp_path)
