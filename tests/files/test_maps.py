"""Areas and points from map files: closed lines, shapefiles, and edges longer than 180°."""

import io
import json
import warnings

import pyproj
import pytest
import shapefile
import shapely

import jaxint
from jaxint.files.inputs import Inputs
from jaxint.files.sources.regions import region_source
from jaxint.files.sources.source import Asked
from jaxint.radio.regions import Region
from tests.files.saved import HOLE, RING, SITES, kml, written, zipped

WGS84 = pyproj.Geod(ellps="WGS84")
ISLAND = [[-48.8, -8.8], [-48.2, -8.8], [-48.2, -8.2], [-48.8, -8.2], [-48.8, -8.8]]


def prj(code=4326, version="WKT1_ESRI"):
    return pyproj.CRS(code).to_wkt(version).encode()


def region_keys(path, **keys):
    source = region_source(Asked(Region, {"file": path.name, **keys}, Inputs({}, path.parent), "r"))
    if source.faults:
        raise jaxint.InputError(*source.faults)
    return source.values


def area_km2(ring):
    return abs(WGS84.geometry_area_perimeter(shapely.Polygon(ring).segmentize(0.05))[0]) / 1e6


def assert_area(path, expected_km2, **keys):
    assert region_keys(path, **keys)["area_km2"].sum() == pytest.approx(expected_km2, rel=1e-3)


def box(west, east):
    return [[west, 0], [east, 0], [east, 10], [west, 10], [west, 0]]


def polygons(*rings):
    return json.dumps({"type": "MultiPolygon", "coordinates": [[ring] for ring in rings]})


def line_mark(corners, tag="LineString"):
    text = " ".join(f"{lon},{lat}" for lon, lat in corners)
    return f"<Placemark><{tag}><coordinates>{text}</coordinates></{tag}></Placemark>"


def shapefile_parts(method="poly", shapes=([RING[::-1]],), records=(("A", 1),), encoding="utf-8"):
    streams = {name: io.BytesIO() for name in ("shp", "shx", "dbf")}
    with shapefile.Writer(**streams, encoding=encoding) as writer:
        writer.field("name", "C")
        writer.field("weight", "N", decimal=2)
        for shape, record in zip(shapes, records, strict=True):
            getattr(writer, method)(*(shape if method.startswith("point") else [shape]))
            writer.record(*record)
    return {f"a.{name}": stream.getvalue() for name, stream in streams.items()} | {"a.prj": prj()}


def unpacked(folder, parts):
    return next(iter([written(folder, content, name) for name, content in parts.items()]))


@pytest.mark.parametrize(
    "mark", [line_mark(RING), line_mark(RING, "LinearRing"), line_mark(RING[:-1], "LinearRing")]
)
def test_a_closed_line_is_an_area(tmp_path, mark):
    assert_area(written(tmp_path, f"<kml>{mark}</kml>"), area_km2(RING))


def test_an_open_line_is_no_area(tmp_path):
    with pytest.raises(jaxint.InputError, match="a LineString has no area"):
        region_keys(written(tmp_path, f"<kml>{line_mark(RING[:-1])}</kml>"))
    path = written(tmp_path, f"<kml>{line_mark(RING[:-1])}{line_mark(HOLE)}</kml>")
    with pytest.warns(jaxint.InputWarning, match="placemark 1: left out"):
        assert_area(path, area_km2(HOLE))


def test_points_and_polygons_outrank_a_closed_line(tmp_path):
    def beside(text):
        return written(tmp_path, text.replace("</Folder>", line_mark(RING) + "</Folder>"))

    with pytest.warns(jaxint.InputWarning, match="left out, as it has a LineString"):
        assert len(region_keys(beside(kml()))["lat_deg"]) == 2
    with pytest.warns(jaxint.InputWarning, match="left out, as it has a LineString"):
        assert_area(beside(kml([], [HOLE])), area_km2(HOLE))
    assert_area(beside(kml()), area_km2(RING), geometry="polygons")


@pytest.mark.parametrize(
    ("content", "width_deg", "warning"),
    [
        (polygons(box(-100, 100)), 200, "the long way, 200°"),
        (polygons(box(-180, 180)), 360, ""),
        (polygons([[-180, 0], [-60, 0], [60, 0], *box(-180, 180)[1:]]), 360, ""),
        (polygons(box(100, 110), box(-180, 180), box(-175, -170)), 360, ""),
        (polygons(box(170, -170)), 20, "the short way, 20°"),
        (polygons(box(350, 10)), 20, "the short way, 20°"),
        (polygons(box(170, 190)), 20, ""),
        (polygons(box(170, 180), box(-180, -170)), 20, ""),
        (kml([], [box(170, -170)]), 20, ""),
        (kml([], [box(-100, 100)]), 160, ""),
        (kml([], [box(-180, 180)]), 360, ""),
    ],
    ids=range(11),
)
def test_edges_longer_than_half_a_turn(tmp_path, content, width_deg, warning):
    with warnings.catch_warnings(record=True, action="always") as caught:
        assert_area(written(tmp_path, content), width_deg * area_km2(box(0, 1)))
    assert [warning in str(found.message) for found in caught] == [True] * bool(warning)


@pytest.mark.parametrize("is_zipped", [False, True])
def test_a_shapefiles_holes_and_islands(tmp_path, is_zipped):
    parts = shapefile_parts(shapes=[[ISLAND[::-1], HOLE, RING[::-1]]])
    parts = {name.upper(): content for name, content in parts.items()}
    archive = zipped({f"land/{name}": content for name, content in parts.items()})
    path = written(tmp_path, archive, "a.zip") if is_zipped else unpacked(tmp_path, parts)
    assert_area(path, area_km2(RING) - area_km2(HOLE) + area_km2(ISLAND))


def test_a_shapefiles_closed_line_is_an_area(tmp_path):
    assert_area(unpacked(tmp_path, shapefile_parts("line")), area_km2(RING))


@pytest.mark.parametrize("encoding", ["utf-8", "cp1252"])
def test_a_shapefiles_points_have_their_attributes(tmp_path, encoding):
    shapes, records = [(lon, lat, 40) for _, lat, lon, _ in SITES], [site[::3] for site in SITES]
    found = region_keys(unpacked(tmp_path, shapefile_parts("pointz", shapes, records, encoding)))
    assert {key: list(values) for key, values in found.items()} == {
        "lat_deg": [-2.5125, -5.75],
        "lon_deg": [-44.3, -35.2125],
        "height_m": [40, 40],
        "weight": [2, 0.5],
        "names": ["São Luís", "Natal"],
    }


def test_a_deleted_shape_is_left_out(tmp_path):
    parts = shapefile_parts(shapes=[[RING[::-1]], [HOLE[::-1]]], records=[("A", 1), ("B", 1)])
    parts["a.dbf"] = parts["a.dbf"].replace(b" A ", b"*A ")
    with pytest.warns(jaxint.InputWarning, match="shape 1: left out"):
        assert_area(unpacked(tmp_path, parts), area_km2(HOLE))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"a.prj": prj(32722)}, 'projection "WGS_1984_UTM_Zone_22S". Export it as WGS-84'),
        ({"a.prj": prj(3857, "WKT2_2019")}, "projection"),
        ({"a.prj": prj(4807)}, "not in degrees from Greenwich"),
        ({"a.shp": shapefile_parts()["a.shp"][:-8]}, "cut off"),
        ({"a.dbf": shapefile_parts("point", [(0, 0)] * 2, [("A", 1)] * 2)["a.dbf"]}, "2 records"),
        ({"b.shp": b""}, "a.shp, b.shp. Unpack it"),
    ],
)
def test_a_bad_shapefile_is_refused(tmp_path, change, message):
    with pytest.raises(jaxint.InputError, match=message):
        region_keys(written(tmp_path, zipped(shapefile_parts() | change)))


def test_a_doubtful_datum_is_named(tmp_path):
    for system, message in ((b"", "no .prj"), (prj(4267), "North_American_1927")):
        with pytest.warns(jaxint.InputWarning, match=message):
            region_keys(unpacked(tmp_path, shapefile_parts() | {"a.prj": system}))
    for system in (prj(4674), prj(4258), prj(4269), prj(4326, "WKT2_2019")):
        assert_area(unpacked(tmp_path, shapefile_parts() | {"a.prj": system}), area_km2(RING))


@pytest.mark.parametrize("name", ["closed-path.kml", "bare-ring.kml", "square.shp"])
def test_areas_in_users_layouts(shared, name):
    assert_area(shared(f"inputs/{name}"), 48_353)
