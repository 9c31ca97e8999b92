import jax
import numpy as np
import pyproj
import pytest

from jaxint import radio
from jaxint.radio.geometry import destination_deg

WGS84 = pyproj.Geod(ellps="WGS84")


def test_look_angles_on_the_ellipsoid():
    azimuth_deg, elevation_deg, range_km = radio.gso_look_angles(45, 10, 10)
    assert azimuth_deg == pytest.approx(180)
    assert elevation_deg == pytest.approx(38.2026, abs=5e-5)
    assert range_km == pytest.approx(37_913.07, abs=5e-3)


@pytest.mark.parametrize("place", [(-15.8, -47.9, 1100), (-15.8, 312.1, 1100), (60, -100, 0)])
def test_look_angles_match_proj(place):
    lat_deg, lon_deg, height_m = place
    origin = f"+lat_0={lat_deg} +lon_0={lon_deg} +h_0={height_m}"
    local = pyproj.Transformer.from_pipeline(f"+proj=topocentric +ellps=WGS84 {origin}")
    east, north, up = local.transform(*42_164_170 * np.array([0.5, -(0.75**0.5), 0]))
    expected = [
        np.degrees(np.arctan2(east, north)) % 360,
        np.degrees(np.arctan2(up, np.hypot(east, north))),
        np.linalg.norm([east, north, up]) / 1000,
    ]
    np.testing.assert_allclose(
        radio.gso_look_angles(lat_deg, lon_deg, -60, height_m), expected, rtol=1e-10
    )


def test_a_satellite_overhead_has_finite_gradients():
    assert radio.gso_look_angles(0, -70, -70).elevation_deg == pytest.approx(90, abs=1e-9)
    for lon_deg in (-70.0, 0.0):
        slopes = jax.jit(jax.jacobian(radio.gso_look_angles, (0, 1, 2)))(0.0, lon_deg, lon_deg)
        assert np.isfinite(slopes).all()


def test_look_angles_broadcast():
    found = radio.gso_look_angles(np.array([[0], [20], [40]]), np.arange(4), 5)
    assert [field.shape for field in found] == [(3, 4)] * 3
    np.testing.assert_allclose([field[2, 3] for field in found], radio.gso_look_angles(40, 3, 5))


def test_geodesics_match_proj():
    lat_deg, lon_deg, azimuth_deg = np.random.default_rng(0).uniform(-80, 80, (3, 500)) * [
        [1],
        [2],
        [2],
    ]
    end_lat_deg, end_lon_deg = jax.jit(destination_deg)(lat_deg, lon_deg, azimuth_deg, 5000.0)
    exact = WGS84.fwd(lon_deg, lat_deg, azimuth_deg, np.full(500, 5e6))[:2]
    assert WGS84.inv(*exact, np.array(end_lon_deg), np.array(end_lat_deg))[2].max() < 50


def test_link_terms():
    assert radio.noise_dbw_hz(290) + 60 == pytest.approx(-143.98, abs=0.005)
    assert radio.free_space_loss_db(1, 1) == pytest.approx(92.448, abs=5e-4)
