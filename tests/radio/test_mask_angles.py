import jax
import numpy as np
import pytest
from hypothesis import example, given, strategies as st

from jaxint.numerics.vectors import Vector3
from jaxint.radio.geometry import ground_at, on_sphere
from jaxint.radio.orbits.mask_angles import arc_angles, satellite_frame_deg
from reference.filings import EARTH_KM, alpha_and_delta_longitude_deg, azimuth_and_elevation_deg
from reference.geometry import unit, up_at

RAYS = 400


@jax.jit
def angles_deg(lat_deg, lon_deg, paths_km):
    ground, path_km = on_sphere(ground_at(lat_deg, lon_deg), 0.0), Vector3(*paths_km.T)
    return *arc_angles(ground, path_km), *satellite_frame_deg(ground, path_km)


def visible_paths_km(lat_deg, lon_deg):
    """All over the sky, and crowded about the celestial pole, where ΔLong turns fastest."""
    random = np.random.default_rng(0)
    rays = random.normal(size=(RAYS, 3))
    rays[:80] = 0.03 * rays[:80] + [0, 0, 1]
    rays *= np.sign(rays @ up_at(lat_deg, lon_deg))[:, None]
    return unit(rays) * random.uniform(500, 20_000, (RAYS, 1))


@given(st.floats(-81, 81).filter(lambda lat: abs(lat) > 1e-6), st.floats(-180, 360))
@example(0.0, 20.0)
@example(-40.0, 179.0)
@example(40.0, -179.0)
def test_the_angles_match_a_search_along_the_arc(lat_deg, lon_deg):
    place_km, paths_km = EARTH_KM * up_at(lat_deg, lon_deg), visible_paths_km(lat_deg, lon_deg)
    alpha, delta, azimuth, elevation = np.array(angles_deg(lat_deg, lon_deg, paths_km))
    searched = alpha_and_delta_longitude_deg(lat_deg, lon_deg, place_km + paths_km)
    assert alpha == pytest.approx(searched[0], abs=1e-4)
    assert np.abs((delta - searched[1] + 180) % 360 - 180).max() < 0.005
    expected = np.array(azimuth_and_elevation_deg(place_km, place_km + paths_km))
    assert np.array([azimuth, elevation]) == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize("lat_deg", [40.0, -40.0])
def test_the_signs_follow_the_compass_in_both_hemispheres(lat_deg):
    """A satellite over the station is poleward of the arc, and one to the east has ΔLong > 0."""
    below = [(lat_deg, 10), (lat_deg / 2, 10), (lat_deg * 0.85, 12), (lat_deg, -5)]
    satellites_km = np.resize([7578 * up_at(*place) for place in below], (RAYS, 3))
    alpha, delta, azimuth, elevation = np.array(
        angles_deg(lat_deg, 10.0, satellites_km - EARTH_KM * up_at(lat_deg, 10))
    )[:, :4]
    assert np.sign(alpha[:2]).tolist() == ([-1, 1] if lat_deg > 0 else [1, -1])
    assert delta[:2] == pytest.approx([0, 0], abs=1e-9)
    # The nearest point of the arc lies further out than the satellite.
    assert delta[2] > 0 > delta[3]
    assert azimuth[2] < 0 < azimuth[3]
    assert np.sign(elevation[1]) == np.sign(lat_deg)


def test_float32_holds_alpha_to_a_thousandth_of_a_degree():
    paths_km = visible_paths_km(-52.0, 100.0)
    with jax.enable_x64(False):
        single = angles_deg(np.float32(-52), np.float32(100), paths_km.astype(np.float32))[0]
    assert single.dtype == np.float32
    assert np.array(single) == pytest.approx(
        np.array(angles_deg(-52.0, 100.0, paths_km)[0]), abs=1e-3
    )


def test_the_gradients_match_differences():
    paths_km = visible_paths_km(30.0, 0.0)
    found = jax.jvp(lambda lat: angles_deg(lat, 0.0, paths_km), (30.0,), (1.0,))[1]
    after, before = (np.array(angles_deg(30 + step, 0.0, paths_km)) for step in (1e-5, -1e-5))
    assert np.array(found) == pytest.approx((after - before) / 2e-5, rel=1e-3, abs=1e-5)
