from pathlib import Path

import pytest

import jaxint
from tests.networks import gridded, network

LOG = "lat,lon,class,duration_s\n-3,-40,1,30\n-9,-50,0,5\n-3,-40,0,10\n-3,-40,1,20\n"
NAMED_LOG = "terminal;class;duration\nB;Large;30\na;small;5\nB;small;10\nB;large;20\n"
SITES = "name,lat,lon\nB,-3,-40\nA,-9,-50\n"
NAMED = {"file": "sites.csv", "class_names": ["small", "large"]}


@pytest.fixture(autouse=True)
def _in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def region_of(log, keys, site_list=SITES):
    Path("log.csv").write_text(log, encoding="utf-8")
    Path("sites.csv").write_text(site_list)
    return jaxint.load(network(regions=[{"log": "log.csv"} | keys])).regions[0]


@pytest.mark.parametrize(
    ("log", "keys"),
    [
        (LOG, {}),
        (LOG.replace(",1,", ",1.0,"), {}),
        (NAMED_LOG, NAMED),
        (NAMED_LOG.replace("small", "pe\u0301q"), NAMED | {"class_names": ["p\u00e9q", "large"]}),
    ],
)
def test_a_log_adds_up_to_each_sites_time_in_each_class(log, keys):
    region = region_of(log, keys)
    assert (region.lat_deg.tolist(), region.weight.tolist()) == ([-3, -9], [60, 5])
    assert region.class_shares.tolist() == [[10, 50], [5, 0]]


def test_a_listed_site_that_never_sends_has_no_time():
    assert region_of(NAMED_LOG, NAMED, SITES + "C,-1,-45\n").weight.tolist() == [60, 5, 0]


def test_classes_that_may_count_from_1_draw_a_warning():
    with pytest.warns(jaxint.InputWarning, match="class 0 never sends"):
        region_of(LOG.replace(",0,", ",1,"), {})


@pytest.mark.parametrize(
    ("log", "keys", "words"),
    [
        (LOG.replace(",0,5", ",2,5"), {}, 'log.csv, row 3: class "2" is not known. Classes count'),
        (LOG.replace(",0,5", ",,5"), {}, "log.csv, row 3: class is missing"),
        (LOG.replace(",5\n", ",-5\n"), {}, "log.csv, row 3: duration -5 is negative"),
        (LOG.replace("-9", "-99"), {}, "log.csv, row 3: latitude -99 is outside"),
        ("lat,lon,class,duration\n-3,-40,0,0\n", {}, "log.csv: every duration is 0"),
        (NAMED_LOG.replace("a;", "Z;"), NAMED, 'log.csv, row 3: site "Z" is not known'),
        (NAMED_LOG.replace("Large", "larg"), NAMED, 'Did you mean "large"'),
        (NAMED_LOG, NAMED | {"class_names": ["small"]}, "class_names must list 2"),
        ("lat,lon,class,duration\n-3,-40,0,1:30\n", {}, 'duration "1:30" is not a decimal'),
        (NAMED_LOG, {}, "no latitude column"),
    ],
)
def test_a_bad_log_is_refused(log, keys, words):
    with pytest.raises(jaxint.InputError, match=words):
        region_of(log, keys)


def test_a_log_needs_its_sites_names_to_differ():
    with pytest.raises(jaxint.InputError, match='row 4: site "b" is also in row 2'):
        region_of(NAMED_LOG, NAMED, SITES + "b,-1,-45\n")


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("class_0_share,class_2_share\n-3,-40,1,1", "classes must count from 0, with no gap"),
        ("class_0_share\n-3,-40,1", "1 shares for 2 classes"),
        ("class_0_share,class_1_share\n-3,-40,1,-1", "row 2: class share -1 is not allowed"),
        ("class_0_share,class_1_share\n-3,-40,1,1\n-4,-40,0,0", "row 3: every class's share is 0"),
    ],
)
def test_a_site_lists_bad_mixes_are_refused(content, words):
    Path("sites.csv").write_text("lat,lon," + content)
    with pytest.raises(jaxint.InputError, match=words):
        jaxint.load(network(regions=[{"file": "sites.csv"}]))


def test_grid_points_come_from_a_file_that_must_not_be_empty():
    Path("grid.csv").write_text("lat,lon\n-3,-40\n-9,-50\n")
    assert jaxint.load(gridded(grid={"file": "grid.csv"})).grid.lon_deg.tolist() == [-40, -50]
    Path("grid.csv").write_text("lat,lon\n")
    with pytest.raises(jaxint.InputError, match=r"grid\.csv: the list is empty"):
        jaxint.load(gridded(grid={"file": "grid.csv"}))
