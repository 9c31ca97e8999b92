"""Tables and lists that could be taken for something else, or lose a column without a word."""

import bz2
import gzip
import lzma
import warnings

import jax
import numpy as np
import pytest

import jaxint
from jaxint.files.orbits.elements import read_elements
from jaxint.files.sites import read_sites
from jaxint.numerics.vectors import Vector3
from jaxint.radio import Constellation, EirpTable
from tests.files.saved import written
from tests.files.test_elements import HIGH, LOW
from tests.links import degraded, downlink, hop
from tests.networks import network, sites

FOLDER = "inputs/densities-and-beams"
ELEVATIONS = "{},eirp\n90,-47\n25,-52\n5,-70\n"


def warnings_of(read, *arguments, **keys):
    with warnings.catch_warnings(record=True, action="always") as caught:
        found = read(*arguments, **keys)
    return found, [str(warning.message) for warning in caught]


def victims(path, **keys):
    changes = {"victim.longitude_deg": None, "victim.file": path}
    changes |= {f"victim.{key}": value for key, value in keys.items()}
    return jaxint.load(network(changes, regions=[sites(20)])).victim


@pytest.mark.parametrize(
    ("keys", "place", "key", "value"),
    [
        (network(regions=[sites(20)]), "victim", "longitude_deg", -62),
        (downlink(), "station", "lat_deg", 21),
        (hop(), "link", "length_km", 30),
        (degraded(), "link", "eirp_dbw", 52),
    ],
)
def test_each_column_that_is_not_read_is_named_once(tmp_path, keys, place, key, value):
    unread = ["I/N limit (dB)", "Polarisation", "R001", "Altitude", *(f"x{n}z" for n in range(12))]
    text = ",".join([key, *unread, "", ""]) + f"\n{value}" + ",1" * (len(unread) + 1) + ",\n"
    entries = {name: given for name, given in keys[place].items() if name != key}
    _, said = warnings_of(jaxint.load, keys | {place: entries | {"file": written(tmp_path, text)}})
    for heading in [*unread, "column 18"]:
        assert "".join(said).count(f'"{heading}"') == 1
    assert "column 19" not in "".join(said)


def test_unread_columns_are_named_without_a_header_and_in_a_distribution(tmp_path):
    with pytest.warns(jaxint.InputWarning, match='not read: "column 1", "column 3"'):
        victims(written(tmp_path, "A,-62,-20\nB,-61,-15\n"), longitude_column=2)
    path = written(tmp_path, "level,bandwidth_khz,p\n-150,4,1\n")
    with pytest.warns(jaxint.InputWarning, match='not read: "bandwidth_khz"'):
        jaxint.load(hop(interference={"file": path}))


@pytest.mark.parametrize(
    "heading",
    ["elevation_angle_deg", "Elevation", "Angle of arrival (°)", "User elevation angle", "el"],
)
def test_an_eirp_table_may_run_along_the_elevation(tmp_path, heading):
    table = EirpTable(file=written(tmp_path, ELEVATIONS.format(heading)))
    assert table.nadir_angles_deg is None
    assert table.elevations_deg.tolist() == [5, 25, 90]
    assert table.eirps_dbw_hz.tolist() == [-70, -52, -47]


def test_a_header_and_its_rows_are_not_read_as_single_cells(tmp_path):
    """Parted by spaces, the header would name both columns, and -70,5 would be a number."""
    table = EirpTable(file=written(tmp_path, "eirp_dbw_hz,elevation_angle_deg\n-70,5\n-47,90\n"))
    assert (table.elevations_deg.tolist(), table.eirps_dbw_hz.tolist()) == ([5, 90], [-70, -47])
    with pytest.raises(jaxint.InputError, match=r"row 2: e\.i\.r\.p\. is missing"):
        EirpTable(file=written(tmp_path, "elevation_angle_deg,eirp_dbw_hz\n5,\n90,\n"))


def test_which_angle_an_eirp_table_has_is_settled_or_named(tmp_path):
    def nadir_deg(heading, **keys):
        return EirpTable(
            file=written(tmp_path, ELEVATIONS.format(heading)), **keys
        ).nadir_angles_deg

    assert nadir_deg("Elevation from nadir").tolist() == [5, 25, 90]
    assert nadir_deg("e", elevation_column="e") is None
    assert nadir_deg("Elevation", angle_column=1) is None
    assert nadir_deg("look angle", angle_column=1).tolist() == [5, 25, 90]
    with pytest.warns(jaxint.InputWarning, match='"zenith angle" is taken as the angle from'):
        nadir_deg("zenith angle")
    path = written(tmp_path, "elevation_angle,nadir_angle,eirp\n90,0,-47\n25,56,-52\n")
    with pytest.warns(jaxint.InputWarning, match='not read: "elevation_angle"'):
        assert EirpTable(file=path).nadir_angles_deg.tolist() == [0, 56]
    with pytest.raises(jaxint.InputError, match="exactly one of it and elevations_deg"):
        EirpTable(nadir_angles_deg=[0], elevations_deg=[90], eirps_dbw_hz=[-50])


@pytest.mark.parametrize("altitude_km", [550, 8062])
def test_an_elevation_is_its_own_angle_from_the_nadir_at_each_altitude(altitude_km):
    """By the triangle of the Earth's centre, the station and the satellite."""
    table = {"elevations_deg": [5, 25, 90], "eirps_dbw_hz": [-70, -52, -47]}
    constellation = Constellation(altitude_km=550, inclination_deg=53, count=1, eirp_table=table)
    elevations = np.radians([2, 5, 15, 25, 57.5, 89])
    radius_km = 6378.137 + altitude_km
    central = np.pi / 2 - elevations - np.arcsin(6378.137 * np.cos(elevations) / radius_km)
    x, y, z = radius_km * np.array([np.cos(central), np.sin(central), 0 * central])
    found_db = constellation.shape_db(
        12.0, Vector3(x, y, z), Vector3(x - 6378.137, y, z), np.zeros(6, np.int32)
    )
    expected_db = [-70, -70, -61, -52, -49.5, -47 - 5 / 65]
    assert constellation.usual_dbw_hz() + found_db == pytest.approx(expected_db)


@pytest.mark.parametrize(
    "text",
    [
        "Satélite;Posição orbital;Banda\nAurora 1;61ºO;Ku\nBoreal 2;70,5ºO;Ka\n",
        "Sat,Where,Operator\nA-1,-61,Acme\nB-2,-70,Bolt\n",
        'name,Where,Operator,Use\nA-1,-61,"Acme, Inc.",TV\nB-2,-70,"Bolt" ,Data\n',
    ],
)
def test_a_list_with_no_known_heading_asks_for_its_column(tmp_path, text):
    with pytest.raises(
        jaxint.InputError, match=r"row 1: no longitude_deg column .* longitude_column"
    ):
        victims(written(tmp_path, text))


def test_a_list_that_needs_no_column_and_has_none_says_so(tmp_path):
    path = written(tmp_path, "Sat,Where,Operator\nA-1,-61,Acme\n")
    with pytest.raises(jaxint.InputError, match=r'known among "Sat", "Where".* longitude_column'):
        victims(path, longitude_deg=-62)


def test_one_column_is_not_two_longitudes(tmp_path):
    with pytest.raises(jaxint.InputError, match="could be the longitude_deg or the beam_lon_deg"):
        victims(written(tmp_path, "Rx beam lon\n-55\n"), beam_lon_deg=None)


@pytest.mark.filterwarnings("ignore:.*are not read:jaxint.InputWarning")
@pytest.mark.parametrize("name", ["Long Beach", "Lat Krabang", "Lon", "Weight Station", "X"])
@pytest.mark.parametrize("row", range(3))
def test_a_place_is_no_header_whatever_its_name(tmp_path, name, row):
    names = ["Riverton", "Lakeside", "Milford"]
    names[row] = name
    text = "".join(f"{n},{place},4{n}.5,-10{n}.5,0\n" for n, place in enumerate(names))
    values = read_sites(written(tmp_path, text), {}).values
    assert values["lat_deg"].tolist() == [40.5, 41.5, 42.5]
    assert values["lon_deg"].tolist() == [-100.5, -101.5, -102.5]


@pytest.mark.parametrize("counts", ["1 2", "2 1", "2  1584", "1 2 0", "25 25"])
def test_a_line_of_counts_above_the_elements_is_passed_over(tmp_path, counts):
    text = "\n".join([counts, "A", *LOW[-2:], "B", *HIGH[-2:]])
    with pytest.warns(jaxint.InputWarning, match="line 1: no elements, and passed over"):
        assert [found.name for found in read_elements(written(tmp_path, text))] == ["A", "B"]
    with pytest.raises(jaxint.InputError, match="line 8: the record is cut off"):
        warnings_of(read_elements, written(tmp_path, f"{text}\n1 25\n"))


@pytest.mark.parametrize(
    ("pack", "name"),
    [(gzip.compress, "gzip"), (bz2.compress, "bzip2"), (lzma.compress, "xz")],
)
@pytest.mark.parametrize("read", [read_elements, lambda path: read_sites(path, {}), jaxint.load])
def test_a_packed_file_is_told_to_be_unpacked(tmp_path, read, pack, name):
    with pytest.raises(jaxint.InputError, match=f"sites.csv: it is packed as {name}. Unpack it"):
        read(written(tmp_path, pack(b"lat,lon\n1,2\n")))


def test_the_shared_files_are_read_as_they_are_meant(shared):
    def loaded(name):
        return warnings_of(jaxint.load, shared(f"{FOLDER}/{name}.toml"))

    for name, part in (("flux-per-mhz", "flux"), ("eirp-per-4khz", "constellation")):
        found, right = (getattr(loaded(name + end)[0], part) for end in ("", "-right"))
        for values, expected in zip(*map(jax.tree.leaves, (found, right)), strict=True):
            np.testing.assert_allclose(values, expected, atol=5e-4)
    assert loaded("links-eirp-per-mhz")[0].link.eirp_dbw == pytest.approx([49.56, 51.56], abs=5e-3)
    assert '"I/N limit (dB)"' in loaded("limit-column")[1][0]
    assert loaded("arc-from-a-database")[0].victim.longitude_deg.tolist() == [-61, -70]
    with pytest.raises(jaxint.InputError, match="longitude_column"):
        loaded("arc-in-portuguese")
    assert loaded("counts-on-top")[0].constellation.satellite_count() == 3


@pytest.mark.thorough
def test_the_shared_files_give_their_right_results(shared):
    def loaded(name):
        return jaxint.load(shared(f"{FOLDER}/{name}.toml"))

    for name, highest_db in (("eirp-by-elevation", 32.29), ("eirp-per-4khz", 18.23)):
        assert jaxint.level_exceeded(loaded(name), 0.0) == pytest.approx(highest_db, abs=0.01)
    assert jaxint.margins(loaded("flux-per-mhz")) < 0
    figures = jaxint.evaluate(loaded("flux-per-mhz")).figures
    assert figures["fdp_percent"] == pytest.approx(105.3, abs=0.05)
