"""Routes from lines and from logs of timed positions."""

import json

import numpy as np
import pyproj
import pytest

import jaxint
from jaxint.radio import SiteList

SPHERE = pyproj.Geod(a=6371e3, b=6371e3)
FLIGHT = [[170.0, 10.0, 0], [-175.0, 30.0, 11_000]]
# Three hours at anchor, and then one under way.
LOG = """MMSI,BaseDateTime,LAT,LON
1,2025-03-01T04:00:00,-20.0,-39.5
1,2025-03-01T00:00:00,-20.0,-40.0
1,2025-03-01T00:00:00-03:00,-20.0,-40.0
"""


@pytest.fixture
def route(tmp_path):
    def read(text, **keys):
        (tmp_path / "route").write_text(text if isinstance(text, str) else json.dumps(text))
        return SiteList(route=tmp_path / "route", **keys)

    return read


def line(corners, **properties):
    geometry = {"type": "LineString", "coordinates": corners}
    return {"type": "Feature", "geometry": geometry, "properties": properties}


def kml(geometry):
    return (
        f'<kml xmlns:gx="http://www.google.com/kml/ext/2.2"><Placemark>{geometry}</Placemark></kml>'
    )


@pytest.mark.parametrize(
    "text",
    [
        line(FLIGHT),
        kml(
            "<LineString><altitudeMode>absolute</altitudeMode>"
            "<coordinates>170,10,0 -175,30,11000</coordinates></LineString>"
        ),
    ],
    ids=["GeoJSON", "KML"],
)
def test_a_line_is_flown_evenly_along_its_great_circle(route, text):
    found, ends = route(text), (*FLIGHT[0][:2], *FLIGHT[1][:2])
    length_km = SPHERE.inv(*ends)[2] / 1000
    assert found.point_count() == np.ceil(length_km / 10) + 1
    expected = SPHERE.npts(*ends, found.point_count(), initial_idx=0, terminus_idx=0)
    np.testing.assert_allclose(np.column_stack([found.lon_deg, found.lat_deg]), expected, atol=1e-7)
    assert found.weight.sum() == pytest.approx(length_km)
    assert np.average(found.height_m, weights=found.weight) == pytest.approx(5500)


@pytest.mark.parametrize(
    "text",
    [
        LOG,
        "time;lat;lon\n1740787200000;-20;-40\n1740798000000;-20;-40\n1740801600000;-20;-39,5\n",
        line([[-40, -20], [-40, -20], [-39.5, -20]], coordTimes=[0, 10_800, 14_400]),
        kml(
            "<gx:Track>"
            + "".join(f"<when>2025-03-01T0{hour}:00:00Z</when>" for hour in (0, 3, 4))
            + "".join(f"<gx:coord>{lon} -20 0</gx:coord>" for lon in (-40, -40, -39.5))
            + "</gx:Track>"
        ),
    ],
    ids=["a log", "milliseconds", "GeoJSON", "KML"],
)
def test_timed_positions_count_by_the_time_spent(route, text):
    found = route(text)
    assert found.weight.sum() == pytest.approx(4 * 3600)
    assert np.average(found.lon_deg, weights=found.weight) == pytest.approx(-40 + 0.25 / 4)


def test_each_vehicle_has_its_own_legs(route):
    both = LOG + "2,2025-03-01T00:00:10,0,-30\n2,2025-03-01T04:00:10,0,-30\n"
    found = route(both, height_m=20)
    assert (found.weight[found.lat_deg == 0].tolist(), found.height_m) == ([4 * 3600], 20)
    with pytest.raises(jaxint.InputError, match=r"row 5: it is 2,4.. km from .* vehicle_column"):
        route(both.replace("MMSI", "hull"))


def test_a_long_gap_is_named_and_may_be_left_out(route):
    text = "time,lat,lon\n" + "".join(f"{60 * n},-20,-40\n" for n in range(5)) + "90000,-21,-40\n"
    with pytest.warns(jaxint.InputWarning, match="row 7: the gap of 89,760 s"):
        route(text)
    assert route(text, longest_gap_s=600).weight.tolist() == [240]


def test_an_altitude_without_a_unit_is_not_passed_over_in_silence(route):
    with pytest.warns(jaxint.InputWarning, match='"Altitude" is not read'):
        route("time,lat,lon,Altitude\n0,-20,-40,35000\n60,-20,-40.1,35000\n")


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (LOG.replace("2025-03-01T04", "01/03/2025 04"), 'row 2: the time "01/03/2025'),
        ("time,lat,lon\n0,-20,-40\n0,-20,-40\n", "no leg that takes any time"),
        ("lat,lon\n-20,-40\n-21,-40\n", "time"),
        (line([[0, 0]]), "a line needs at least 2 corners"),
        (line([[0, 0], [0, 95]]), "corner 2: latitude 95"),
        (line([[0, 0], [180, 0]]), "far side of the Earth"),
        (line([[0, 0], [1, 0, "high"]]), "height expected a list of numbers"),
        (line([[0, 0], [1, 0]], times=[0]), "a time for each of 2"),
        ([line([[0, 0], [1, 0]], times=[0, 999]), line(FLIGHT)], "some of its lines have times"),
    ],
)
def test_a_bad_route_is_named_with_its_cause(route, text, words):
    with pytest.raises(jaxint.InputError, match=words):
        route(text)


def test_a_line_given_as_a_file_points_to_the_key(tmp_path):
    (tmp_path / "line.geojson").write_text(json.dumps(line(FLIGHT)))
    with pytest.raises(jaxint.InputError, match="give it as route"):
        SiteList(file=tmp_path / "line.geojson")
