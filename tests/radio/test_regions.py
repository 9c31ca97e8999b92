"""Surfaces against PROJ's areas, and their curves against evenly scattered sites."""

import json

import numpy as np
import pyproj
import pytest
import shapely
from scipy.stats import qmc

import jaxint
from jaxint import radio
from tests.networks import network

WGS84 = pyproj.Geod(ellps="WGS84")
LEVELS_DB = np.linspace(-8, 8, 9)
CORNERS = np.array([[-58, -2], [-36, -6], [-42, -23], [-48, -12], [-57, -18]])


def outline(corners, **more):
    return {
        "outline_lon_deg": corners[:, 0].tolist(),
        "outline_lat_deg": corners[:, 1].tolist(),
        **more,
    }


def curve(region, changes=None):
    return jaxint.exceedance(jaxint.load(network(changes, regions=[region])), LEVELS_DB)


def scattered(is_inside):
    """Quasi-random sites of even density, from PROJ's equal-area projection."""
    x_m, y_m = 4e6 * (qmc.Sobol(2, seed=0).random_base2(18) - 0.5).T
    lon_deg, lat_deg = pyproj.Proj(proj="laea", lat_0=-12, lon_0=-47, ellps="WGS84")(
        x_m, y_m, inverse=True
    )
    kept = is_inside(lon_deg, lat_deg)
    return {"lat_deg": lat_deg[kept], "lon_deg": lon_deg[kept]}


@pytest.mark.parametrize(("lat_deg", "radius_km"), [(0, 70), (39, 1500), (-75, 500)])
def test_a_disc_has_its_geodesic_area(lat_deg, radius_km):
    ones = np.ones(3600)
    rim = WGS84.fwd(179 * ones, lat_deg * ones, -np.arange(3600) / 10, 1000 * radius_km * ones)
    points = radio.Disc(lat_deg=lat_deg, lon_deg=179, radius_km=radius_km).weighted_points()
    assert points.weight.sum() == pytest.approx(
        WGS84.polygon_area_perimeter(*rim[:2])[0] / 1e6, rel=1e-4
    )


@pytest.mark.thorough
def test_a_disc_gives_the_curve_of_scattered_sites():
    def is_inside(lon_deg, lat_deg):
        return WGS84.inv(lon_deg, lat_deg, 0 * lon_deg - 47, 0 * lat_deg - 12)[2] < 1.9e6

    disc = {"lat_deg": -12, "lon_deg": -47, "radius_km": 1900}
    np.testing.assert_allclose(curve(disc), curve(scattered(is_inside)), rtol=2e-3)


@pytest.mark.thorough
def test_a_polygon_gives_the_curve_of_scattered_sites():
    sites = scattered(lambda *place: shapely.contains_xy(shapely.Polygon(CORNERS), *place))
    np.testing.assert_allclose(curve(outline(CORNERS)), curve(sites), rtol=2e-3)


@pytest.mark.thorough
def test_a_region_across_180_degrees_is_not_turned_inside_out():
    turn_deg = 228
    moved = np.column_stack([(CORNERS[:, 0] + turn_deg + 180) % 360 - 180, CORNERS[:, 1]])
    assert np.ptp(moved[:, 0]) > 300
    longitudes = {
        "satellite.longitude_deg": -65,
        "victim.longitude_deg": -62,
        "victim.beam_lon_deg": -54.9,
    }
    changes = {key: value + turn_deg for key, value in longitudes.items()}
    np.testing.assert_allclose(curve(outline(moved), changes), curve(outline(CORNERS)), rtol=1e-6)


def test_geojson_parts_and_holes_have_their_area(tmp_path):
    def ring(west, south, size):
        return shapely.geometry.mapping(shapely.box(west, south, west + size, south + size))[
            "coordinates"
        ][0]

    shape = {
        "type": "MultiPolygon",
        "coordinates": [[ring(-50, -20, 8), ring(-48, -18, 3)], [ring(-60, 0, 1)]],
    }
    features = [{"type": "Feature", "geometry": shape}] * 2
    (tmp_path / "a.geojson").write_text(
        json.dumps({"type": "FeatureCollection", "features": features})
    )
    region = jaxint.load(network(regions=[{"file": tmp_path / "a.geojson"}])).regions[0]
    straight = shapely.orient_polygons(shapely.geometry.shape(shape).segmentize(0.01))
    assert region.area_km2.sum() == pytest.approx(
        WGS84.geometry_area_perimeter(straight)[0] / 1e6, rel=1e-5
    )


@pytest.mark.thorough
@pytest.mark.parametrize("name", ["brazil", "brazil-states"])
def test_real_outlines_have_the_area_of_brazil(shared, name):
    scenario = jaxint.load(network(regions=[{"file": shared(f"data/outlines/{name}.geojson")}]))
    assert scenario.regions[0].area_km2.sum() == pytest.approx(8.51e6, rel=0.01)
