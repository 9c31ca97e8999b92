import numpy as np
import pytest

from jaxint.radio.geometry import ground_at
from jaxint.radio.planes import Plane
from reference.geometry import ground_km
from reference.location_grid import plane_at


@pytest.mark.parametrize("centre", [(0.0, 179.0), (38.9, -77.04), (-70.0, 20.0)])
@pytest.mark.parametrize(("distance_km", "within_km"), [(0, 1e-6), (300, 0.001), (3000, 1)])
def test_the_plane_is_projs_both_ways(centre, distance_km, within_km):
    plane, turn = Plane(ground_at(*centre)), np.linspace(0, 2 * np.pi, 24)
    place_km = distance_km * np.array([np.cos(turn), np.sin(turn)])
    lon_deg, lat_deg = plane_at(*centre)(*place_km, inverse=True)
    found_km = np.transpose(plane.ground_at(*place_km).position_km)
    np.testing.assert_allclose(found_km, ground_km(lat_deg, lon_deg), rtol=0, atol=within_km)
    found_km = plane.east_and_north_km(ground_at(lat_deg, lon_deg))
    np.testing.assert_allclose(found_km, place_km, rtol=0, atol=within_km)
