"""A table as people save it gives what a clean one gives."""

import contextlib
import json
import tomllib

import numpy as np
import pyproj
import pytest

import jaxint
from jaxint.files import limits
from jaxint.files.examples import example_text
from jaxint.files.sites import read_sites
from jaxint.radio import mask_dbw_hz
from tests.files.saved import HOLE, RING, SITES, geojson, kml, written, xlsx, zipped
from tests.links import downlink, hop
from tests.networks import network

EXPECTED = {"lat_deg": [-2.5125, -5.75], "lon_deg": [-44.3, -35.2125], "weight": [2, 0.5]}
HEADER = ("name", "lat", "lon", "weight")
ROWS = "A;-2,5125;-44,3;2\nB;-5,75;-35,2125;0,5\n"
SPLIT = "A,2,30,45,S,44,18,0,W,2\nB,5,45,0,S,35,12,45,W,0.5\n"


def read(tmp_path, content, **keys):
    return read_sites(written(tmp_path, content), keys).values


def assert_expected(values, expected=EXPECTED):
    assert values.keys() == expected.keys()
    for name, column in expected.items():
        np.testing.assert_allclose(values[name], column, rtol=1e-12)


def placed(first, second):
    return f"lat\tlon\tweight\n{first}\t2\n{second}\t0.5\n"


@pytest.mark.parametrize(
    "content",
    [
        *(
            f"{header}\n{ROWS}"
            for header in (
                "Name;Lat (deg);Lon (deg);Weight",
                "NAME;LATITUDE_N;LONGITUDE_E;WEIGHT",
                "nombre;latitud;longitud;peso",
                "Ort;Breite [°];Länge [°];Gewicht",
                "id;site_lat;site_lng;traffic_weight",
                "id;decimalLatitude;decimalLongitude;weight",
                "# id;Latitude (WGS84);Longitude (WGS84);Weight (relative)",
                "id;Y;X;weight",
                "sep=;\nSites by latitude; longitude\n\nid;lat;lon;weight\n;deg;deg;",
                'The 24" dishes\n"Draft\nid;lat;lon;weight',
            )
        ),
        f"Название станции;Широта;Долгота;weight\n{ROWS}".encode("cp1251"),
        "id lat  lon weight\nA  -2.5125 -44.3 2\nB -5.75   -35.2125  0.5",
        placed("2.5125 S\t44.3 W", "S5.75\tW 35.2125"),
        placed("2°30'45\"S\t44°18'00\"W", "5° 45′ S\t35º12’45”W").encode("utf-16"),
        placed("2°30'45''S\t44°18'W", "-5°45'\t-35°12'45\"")
        .replace("S\t44°18'W", "S\t-44°18'")
        .encode("cp1252"),
        placed("-2:30:45\t-44:18:00", "-5 45 0\t-35 12.75"),
        placed("02-30-45.0 S\t044-18-00.0 W", "5d45m0sS\t35d12m45s West"),
        placed("023045S\t0441800W", "05S4500\t035W1245"),
        placed("2.5125\t44.3", "5.75\t35.2125").replace("lat\tlon", "Lat (S)\tLongitude West"),
        "id,lat_deg,lat_min,lat_sec,lat_dir,lon_deg,lon_min,lon_sec,lon_dir,weight\n" + SPLIT,
        "id,Lat D,Lat M,Lat S,N/S,Lon D,Lon M,Lon S,E/W,weight\n" + SPLIT,
        "id,Latitude,,,,Longitude,,,,weight\n,Deg,Min,Sec,,Deg,Min,Sec,,\n" + SPLIT,
        "id,Latitude,,,,Longitude,,,,weight\n" + SPLIT,
        "lat,NS,lon,EW,weight\n2.5125,S,44.3,W,2\n5.75,S,35.2125,W,0.5",
        'Lat/Long,weight\n"-2.5125, -44.3",2\n-5.75 -35.2125,0.5',
        "Coordinates;weight\n2°30'45\"S 44°18'W;2\n35.2125W 5.75S;0.5",
        "name,lat_deg,lon_deg,weight\n,deg,deg,-\nA,-2.5125,-44.3,2\nB,-5.75,-35.2125,0.5",
        "lat,lon,weight\ndegrees_south,°W,\n2.5125,44.3,2\n5.75,35.2125,0.5",
        "lat,lon,weight\n°N,decimal degrees,terminals\n-2.5125,-44.3,2\n-5.75,-35.2125,0.5",
        "id,lat,lon,weight\n(1),(2),(3),(4)\nA,(2.5125),44.3-,2\nB,(5.75),35.2125-,0.5",
        "lat,lon,weight\n-2.5125,-44.3,2 Erlang\n-5.75,-35.2125,0.5 Erlang",
        f"```csv\nid;lat;lon;weight\n{ROWS}```\n",
        "ID,P_DG_LAT,P_MN_LAT,P_SC_LAT,C_NS_LAT,P_DG_LON,P_MN_LON,P_SC_LON,C_EW_LON,weight\n"
        + SPLIT,
        "lat_sec,lat_min,lat_deg,lon,weight\n45,30,-2,-44.3,2\n0,45,-5,-35.2125,0.5",
        "lat,hemisferio,lon,hemisferio,weight\n2.5125,Sul,44.3,Oeste,2\n5.75,Sul,35.2125,Oeste,0.5",
        "WKT,weight\nPOINT (-44.3 -2.5125),2\nPOINT(-35.2125 -5.75),0.5",
        xlsx(Notes=[["Survey of 2026"]], Sites=[["Terminals"], [], HEADER, SITES[0], [], SITES[1]]),
        geojson(),
        kml(),
        kml().replace("UTF-8", "ISO-8859-1").encode("latin-1"),
        zipped({"doc.kml": kml(), "files/icon.png": "x"}),
    ],
    ids=lambda content: "bytes" if isinstance(content, bytes) else content[:40],
)
def test_every_form_gives_the_same_sites(tmp_path, content):
    assert_expected(read(tmp_path, content))


@pytest.mark.parametrize(
    ("content", "words", "keys"),
    [
        ("lat;lon;weight\n1;2;1,500\n", "decimals or thousands", {"decimal_mark": "."}),
        ("lat;lon;weight\n1.0;2.0;1,500\n", "one decimal mark", {"decimal_mark": "."}),
        ('lat,lon,weight\n1,2,"1,500"\n', "decimals or thousands", {"decimal_mark": "."}),
        ("lat;lon;weight\n1;2;1.000.000\n1;2;1.500\n1;2;2.5\n", "decimals or thousands", None),
        ("lat;lon;weight\n1;2 O;1500\n", "lon_positive", {"lon_positive": "east"}),
        ("lat;lon (W);weight\n1;-2;1500\n", "lon_positive", {"lon_positive": "west"}),
        ("tx_lat,rx_lat,lon,weight\n0,1,2,1500\n", "lat_column", {"lat_column": "RX lat"}),
        ("1500.5,1.0,2.0\n", "no header", None),
        ("d,m,x,weight\n0,60,2,1500\n", "no latitude", {"lat_column": ["d", "m"]}),
        (xlsx(a=[HEADER, SITES[0]], b=[HEADER, ("", 1, 2, 1500)]), "with sheet", {"sheet": "B"}),
    ],
    ids=lambda case: case[:30] if isinstance(case, str) else "",
)
def test_what_is_ambiguous_is_refused_until_a_key_settles_it(tmp_path, content, words, keys):
    with pytest.raises(jaxint.InputError, match=words):
        read(tmp_path, content)
    if keys:
        expected = {"lat_deg": [1], "lon_deg": [2], "weight": [1500]}
        assert_expected(read(tmp_path, content, **keys), expected)


@pytest.mark.parametrize("cell", ["2 61 0 S", "2.5 30 S", "2 30 E", "-2 N", "2 30 45 10", "2..5"])
def test_a_bad_angle_is_refused(tmp_path, cell):
    with pytest.raises(jaxint.InputError, match=f'row 3: latitude "{cell}" is not'):
        read(tmp_path, f"lat,lon\n1,2\n{cell},2\n")


def test_without_a_header_the_order_is_shown_by_the_values_or_named(tmp_path):
    assert read(tmp_path, "A,-122.5,48.9\nB,-69.1,44.4\n")["lat_deg"].tolist() == [48.9, 44.4]
    assert read(tmp_path, "Title\n44.3 W,2.5 S\n")["lat_deg"].tolist() == [-2.5]
    with pytest.warns(jaxint.InputWarning, match=r"latitude, then longitude.*lat_column"):
        assert read(tmp_path, "A,-2.5,-44.3\n")["lat_deg"].tolist() == [-2.5]
    with pytest.warns(jaxint.InputWarning, match="column 3 are not read"):
        read(tmp_path, "48.9,-122.5,7\n")


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (f"a;lat;lon;weight\n{ROWS}\nSource: a survey; 2026\n", "row 5.*taken as a note"),
        ("a;lat;lon;weight\n" + ROWS.replace("\nB", "\na;lat;lon;weight\nB"), "row 3: the header"),
        (f"Z;1;2;3\na;lat;lon;weight\n{ROWS}", "row 1: it looks like data"),
        (geojson(SITES, None), "feature 3: left out, as it has no geometry"),
        (kml(SITES, [RING]), "placemark 3: left out, as it has polygons"),
    ],
)
def test_what_is_left_out_is_named(tmp_path, content, words):
    with pytest.warns(jaxint.InputWarning, match=words):
        assert_expected(read(tmp_path, content))


def test_units_in_headings_are_converted(tmp_path):
    found = read(tmp_path, 'lat (rad),lon,Altitude (ft),weight\n0.5,2,1000,"1,234,567"\n')
    expected = {"lat_deg": [28.64788975654116], "lon_deg": [2], "height_m": [304.8]}
    assert_expected(found, expected | {"weight": [1234567]})
    path = written(tmp_path, "Power (dBm);Probability (%)\n-120;75\n-100;25\n")
    bins = jaxint.load(hop(interference={"file": path})).interference
    assert (bins.levels_dbw.tolist(), bins.probability.tolist()) == ([-150, -130], [0.75, 0.25])
    keys = hop({"link.length_km": None, "link.file": path})
    written(tmp_path, "Length (m)\n12000\n")
    assert jaxint.load(keys).link.length_km.tolist() == [12]
    written(tmp_path, "Length (leagues)\n12\n")
    with pytest.raises(jaxint.InputError, match=r'unit of "Length \(leagues\)" is not known'):
        jaxint.load(keys)


@pytest.mark.parametrize(
    ("heading", "unit", "cell"),
    [
        ("height_m", "m", "304.8"),
        ("Altitude", "m AMSL", "304.8"),
        ("Altitude (ft)", "[feet]", "1000"),
        ("Height above sea level", "ft", "1000"),
        ("Elevation (m a.s.l.)", "", "304.8"),
        ('"Height, ft"', "", "1000"),
        ("height_m", "", "1 000 ft"),
        ("height_m", "", "0.3048km"),
    ],
)
def test_a_height_is_read_wherever_its_unit_stands(tmp_path, heading, unit, cell):
    found = read(tmp_path, f"lat,lon,{heading}\n,,{unit}\n1,2,{cell}\n")
    assert found["height_m"] == pytest.approx([304.8])


@pytest.mark.parametrize(
    ("content", "words", "heights_m"),
    [
        ("deg,deg,ft\n1,2,1000", "names two units. It is read in ft", [304.8]),
        ("deg,deg,fathoms\n1,2,10", '"fathoms" does not suit the height', [10]),
        ("1,2,100 ft\n1,2,7", "row 3: this height has no unit", [30.48, 7]),
        ("1,2,5\n1,2,-\n1,2,\n1,2,N/A", "row 3: it has no height, nor have 2 more", [5, 0, 0, 0]),
        ("1,2,(1)", "Is it a footnote", [-1]),
        ("1,2,5\0\0\n", "NUL characters", [5]),
    ],
)
def test_a_doubtful_height_is_named(tmp_path, content, words, heights_m):
    with pytest.warns(jaxint.InputWarning, match=words):
        found = read(tmp_path, f"lat,lon,height_m\n{content}")
    assert found["height_m"] == pytest.approx(heights_m)


def test_a_unit_of_another_quantity_is_refused(tmp_path):
    with pytest.raises(jaxint.InputError, match=r'row 2: height "5 dB" is not .* a unit that'):
        read(tmp_path, "lat,lon,height_m\n1,2,5 dB\n")


@pytest.mark.filterwarnings("ignore:link.feeder_loss_db:jaxint.InputWarning")
def test_a_row_of_units_hides_no_column(tmp_path):
    path = written(tmp_path, "feeder_loss_db;Length (km);name\ndB;km;\n1,5;9;A\n")
    link = jaxint.load(hop({"link.length_km": None, "link.file": path})).link
    assert (link.feeder_loss_db.tolist(), link.length_km.tolist()) == ([1.5], [9])
    content = "a,b,c,class_0_share\ndeg,deg,ft,%\n1,2,1000,50\n"
    found = read(tmp_path, content, lat_column="a", lon_column="b", height_column="c")
    assert (found["height_m"].tolist(), found["class_shares"].tolist()) == ([304.8], [[50]])


@pytest.mark.parametrize(
    ("content", "words", "weights"),
    [
        ("1;2;7.500\n1;2;2.000.000", None, [7500, 2e6]),
        ("1.5;2;7,500\n1;2;2,000,000", None, [7500, 2e6]),
        ("1,5;2;7.500\n1;2;2.000,5", None, [7500, 2000.5]),
        ("1;2;7,500\n1;2;2.000.000", None, [7.5, 2e6]),
        ("1.5;2;7.500\n1;2;20", None, [7.5, 20]),
        ("1,5;2;7.500\n1;2;20", "taken for thousands", [7500, 20]),
        ("1;2;7.500\n1;2;20", "taken for decimals", [7.5, 20]),
        ("1;2;7,500\n1;2;2000", "taken for decimals", [7.5, 2000]),
        ("1;2;7.500\n1;2;2.000.000\nTotal;;2.007.500", "adds up", [7500, 2e6]),
    ],
)
def test_other_cells_show_what_a_mark_means(tmp_path, content, words, weights):
    with pytest.warns(jaxint.InputWarning, match=words) if words else contextlib.nullcontext():
        assert read(tmp_path, f"lat;lon;weight\n{content}")["weight"].tolist() == weights


def test_split_angles_keep_to_their_own_end_and_place(tmp_path):
    header = "TX_LAT_NS,TX_LAT_DEG,TX_LAT_MIN,TX_LAT_SEC,RX_LAT_NS,RX_LAT_DEG,RX_LAT_MIN,RX_LAT_SEC"
    content = f"{header},lon\nN,1,30,0,S,2,15,0,5\nN,1,,36,S,2,,7.2,5\n"
    assert read(tmp_path, content, lat_column="TX_LAT_DEG")["lat_deg"].tolist() == [1.5, 1.01]
    assert read(tmp_path, content, lat_column="RX_LAT_DEG")["lat_deg"].tolist() == [-2.25, -2.002]
    with pytest.warns(jaxint.InputWarning, match='"lat_b", "lat_c" are not read.*lat_column'):
        read(tmp_path, "lat_a,lat_b,lat_c,lon\n1,30,0,5\n", lat_column="lat_a")
    with pytest.warns(jaxint.InputWarning, match='"lat_sign" is not read'):
        read(tmp_path, "lat_deg,lat_min,lat_sign,lon\n1,30,-1,5\n")


def stations(path, **pointing):
    keys = downlink()
    kept = {key: keys["station"][key] for key in ("antenna", "noise_temperature_k")}
    return jaxint.load(keys | {"station": kept | pointing | {"file": path}}).station


def test_an_elevation_is_an_angle_only_where_that_is_shown(tmp_path):
    path = written(tmp_path, "lat,lon,Elevation\n21,105,40\n")
    with pytest.raises(jaxint.InputError, match='"Elevation" may be a height or an angle'):
        stations(path, azimuth_deg=10)
    with pytest.warns(jaxint.InputWarning, match='height_column = "Elevation"'):
        assert stations(path, gso_longitude_deg=100).elevation_deg is None
    assert stations(path, gso_longitude_deg=100, height_column=3).height_m.tolist() == [40]
    assert stations(path, azimuth_deg=10, elevation_column=3).elevation_deg.tolist() == [40]
    written(tmp_path, "lat,lon,Elevation (deg)\n21,105,40\n")
    assert stations(path, azimuth_deg=10).elevation_deg.tolist() == [40]
    written(tmp_path, "lat,lon,elevation,azimuth\n21,105,40,10\n")
    assert stations(path).elevation_deg.tolist() == [40]


@pytest.mark.filterwarnings("ignore:link.feeder_loss_db:jaxint.InputWarning")
def test_the_ordinary_tables(shared):
    def column(name, key, **keys):
        return read_sites(shared(f"inputs/{name}"), keys).values[key].tolist()

    keys = {"link.length_km": None, "link.fade_margin_db": None}
    link = jaxint.load(hop(keys | {"link.file": shared("inputs/links-units-row.csv")})).link
    assert link.feeder_loss_db.tolist() == [2.5, 4]
    for name in ("sites-units-row.csv", "sites-units-in-words.csv"):
        assert (column(name, "lon_deg"), column(name, "height_m")) == ([-55.25, -50.5], [1200, 300])
    for name in ("thousands.csv", "thousands-with-points.csv"):
        assert column(name, "weight") == [1_250_000, 12_500, 980]
    for keys in ({}, {"lat_column": "COR_NB_DG_LAT", "lon_column": "COR_NB_DG_LON"}):
        assert column("supports-split-angles.txt", "lat_deg", **keys) == [48.375, 43.75, -21.125]
        assert column("supports-split-angles.txt", "lon_deg", **keys) == [-4.125, 1.4375, 55.5]
    name, keys = "register-with-dashes.csv", {"height_column": "Height above sea level"}
    with pytest.warns(jaxint.InputWarning, match="row 3: it has no height"):
        assert column(name, "height_m", **keys) == [120, 0, 265]
    assert column(name, "lon_deg") == [-1.75, 0.5, -3.25]
    register = shared("inputs/register-with-elevation.csv")
    with pytest.raises(jaxint.InputError, match="ELEVATION"):
        stations(register, azimuth_deg=10)
    with pytest.warns(jaxint.InputWarning, match="ELEVATION|SITE_ID") as said:
        assert stations(register, gso_longitude_deg=156).lat_deg.tolist() == [-35.25, -31.5]
    assert ["ELEVATION" in str(warning.message) for warning in said] == [True, False]


def test_a_guessed_code_page_is_named_where_it_matters(tmp_path):
    path = written(tmp_path, "name,lat,lon\nŁódź,21,105\n".encode("cp1250"))
    keys = downlink({"station.lat_deg": None, "station.lon_deg": None, "station.file": path})
    with pytest.warns(jaxint.InputWarning, match=r"cp1252, which is a guess.*encoding"):
        jaxint.load(keys)
    keys["station"]["encoding"] = "cp1250"
    assert jaxint.load(keys).station.names == ("Łódź",)


def test_a_map_file_is_sites_or_an_area_with_holes_and_parts_across_180(tmp_path):
    def moved(ring, east_deg):
        return [[(lon + east_deg + 180) % 360 - 180, lat] for lon, lat in ring]

    content = kml([("", -8, 179, 1)], [moved(RING, 228), moved(HOLE, 228)], [moved(HOLE, 235)])
    region = {"file": written(tmp_path, zipped({"doc.kml": content}), "a.kmz")}
    satellites = {"satellite.longitude_deg": 178, "victim.longitude_deg": -179}
    keys = network(satellites | {"victim.beam_lon_deg": 180}, regions=[region])
    with pytest.raises(
        jaxint.InputError, match=r'both points and polygons. Set geometry = "points"'
    ):
        jaxint.load(keys)
    keys["regions"][0]["geometry"] = "points"
    assert jaxint.load(keys).regions[0].lon_deg.tolist() == [179]
    keys["regions"][0]["geometry"] = "polygons"
    area_m2, _ = pyproj.Geod(ellps="WGS84").polygon_area_perimeter(*np.transpose(RING))
    assert jaxint.load(keys).regions[0].area_km2.sum() == pytest.approx(area_m2 / 1e6, rel=1e-3)


@pytest.mark.filterwarnings("ignore:.*(taken as a note|has polygons):jaxint.InputWarning")
@pytest.mark.parametrize(
    ("name", "count", "first"),
    [
        ("fcc-fss-dms.csv", 86, (34 + 14 / 60 + 20.7 / 3600, -118 - 34 / 60 - 11.5 / 3600)),
        ("fcc-offices-noheader.csv", 14, (42.60558333, -85.95558333)),
        ("fcc-radar-sites.kml", 3, (38.166667, -76.383333)),
    ],
)
def test_the_fccs_lists(shared, name, count, first):
    values = read_sites(shared(f"data/sites/{name}"), {}).values
    assert len(values["lat_deg"]) == count
    assert (values["lat_deg"][0], values["lon_deg"][0]) == pytest.approx(first, abs=1e-9)


@pytest.mark.parametrize("name", ["brazil-cities", "ksat", "vietnam-cities"])
def test_real_geojson_points(shared, name):
    path = shared(f"data/sites/{name}.geojson")
    expected = [
        feature["geometry"]["coordinates"] for feature in json.loads(path.read_bytes())["features"]
    ]
    values = read_sites(path, {}).values
    assert np.column_stack([values["lon_deg"], values["lat_deg"]]).tolist() == expected


def test_a_scenario_from_windows(tmp_path):
    (tmp_path / "new").mkdir()
    written(tmp_path / "new", f"a;lat;lon;weight\n{ROWS}", "terminals.csv")
    text = example_text("location-grid") + '\n[[regions]]\nfile = "new\\terminals.csv"\n'
    text = text.replace('"S.524-9"', '"Rec. ITU-R s.524"')
    path = written(tmp_path, text.replace("\n", "\r\n").encode("utf-8-sig"), "a.toml")
    scenario = jaxint.load(path)
    assert scenario.regions[1].lat_deg.tolist() == EXPECTED["lat_deg"]
    assert (
        scenario.terminals[0].mask
        == tomllib.loads(example_text("location-grid"))["terminals"][0]["mask"]
    )


@pytest.mark.parametrize("name", ["itu-r f.1245", "ITU-R F.1245-3", "Rec. ITU-R F 1245", "f1245"])
def test_names_are_taken_in_any_form(name):
    assert jaxint.radio.Antenna(pattern=name, diameter_m=1).pattern == "F.1245"


def test_another_edition_is_not_taken_for_ours():
    with pytest.raises(jaxint.InputError, match=r'Did you mean "S.524-9"'):
        mask_dbw_hz(3.0, "S.524-8", 14.25)


_LAUGHS = '<?xml version="1.0"?><!DOCTYPE k [<!ENTITY a "aa"><!ENTITY b "&a;&a;">]><kml>&b;</kml>'


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: zipped({"doc.kml": b" " * 60_000_000}), "would unpack to 60 MB"),
        (lambda: zipped({"xl/a.xml": b" " * 60_000_000}), "would unpack to 60 MB"),
        (lambda: _LAUGHS, "declares XML entities"),
        (lambda: "<kml>" + "<Folder>" * 200, "levels of nesting"),
        (lambda: '{"a":' * 100_000, "nested too deeply"),
        (lambda: "lat,lon\n" + "1,2\n" * limits.MOST_ROWS, "limit of 5,000,000 rows"),
        (lambda: "a," * 100_000, "limit of 1000 columns"),
    ],
)
def test_a_file_past_a_limit_is_refused(tmp_path, make, words):
    with pytest.raises(jaxint.InputError, match=words):
        read(tmp_path, make())


def test_a_huge_file_is_refused_unread(tmp_path):
    with (tmp_path / "a.csv").open("wb") as file:
        file.truncate(limits.MOST_BYTES + 1)
    with pytest.raises(jaxint.InputError, match="limit of 1000 MB"):
        read_sites(tmp_path / "a.csv", {})
