"""Places below the victim's horizon, and places aloft."""

import jax
import numpy as np
import pytest

import jaxint
from jaxint.radio import Area, Disc
from jaxint.radio.geometry import ground_at, gso_position_km
from reference import beams as reference
from reference.uplink import budget_of
from tests.networks import DOWNLINK, network, s672

PERCENT = np.array([40, 10, 0.01])
# The victim sets at about 13° east, and the network's own satellite at 16°.
VOYAGE = {"lat_deg": np.zeros(200), "lon_deg": np.linspace(9, 15.5, 200)}


def at_the_limb(changes=None, **top):
    victim = {"victim.longitude_deg": -68.0, "victim.beam_lat_deg": 0.0, "victim.beam_lon_deg": 0.0}
    keys = {"regions": [VOYAGE], "relative_to": "noise"} | top
    return network(victim | {"victim.antenna": s672(2.0, 33.0)} | (changes or {}), **keys)


def loaded(keys):
    with pytest.warns(jaxint.InputWarning, match="for 34.* % of its time it is below the horizon"):
        return jaxint.load(keys)


@pytest.mark.thorough
@pytest.mark.parametrize(
    ("changes", "within_db"),
    [
        ({}, 0.01),
        (DOWNLINK | {"satellite.beam_lon_deg": 0.0, "satellite.beam_lat_deg": 0.0}, 0.01),
        ({"method": "monte-carlo", "monte_carlo.samples": 200_000}, 0.5),
    ],
    ids=["uplink", "downlink", "drawn"],
)
def test_a_hidden_place_adds_nothing_but_keeps_its_time(changes, within_db):
    keys = at_the_limb(changes)
    *found_db, mostly_db = jaxint.level_exceeded(loaded(keys), [*PERCENT, 67])
    expected_db = reference.level_exceeded_db(keys, PERCENT, float(found_db[-1]) + 1)
    np.testing.assert_allclose(found_db, expected_db, atol=within_db)
    assert (mostly_db == -999) == ("satellite.antenna" not in changes)


def test_a_list_names_the_neighbour_that_is_hidden_and_refuses_one_that_none_sees():
    victims = {"victim.longitude_deg": [-62.0, -68.0], "victim.names": ["near", "far"]}
    with pytest.warns(jaxint.InputWarning, match="entry 1: for far, regions.0: for 34"):
        jaxint.load(at_the_limb(victims))
    with pytest.raises(jaxint.InputError, match=r"entry 1: for far, .* below the horizon"):
        jaxint.load(at_the_limb(victims | {"victim.longitude_deg": [-62.0, -75.0]}))


def test_an_aircraft_sees_over_the_horizon():
    lat_deg, lon_deg, height_m = (
        np.random.default_rng(0).uniform((-30, 8, 1), (30, 20, 15e3), (400, 3)).T
    )
    keys = at_the_limb(regions=[{"lat_deg": lat_deg, "lon_deg": lon_deg, "height_m": height_m}])
    ground, victim_km = ground_at(lat_deg, lon_deg, height_m), gso_position_km(-68.0)
    is_seen = reference.sees_victim(keys, budget_of(keys))
    np.testing.assert_array_equal(ground.has_line_of_sight(victim_km), is_seen)
    assert (is_seen & ~ground.sees(victim_km)).sum() > 40
    # The same places as above draw no warning at the height of a flight.
    assert jaxint.load(at_the_limb({"regions.0.height_m": 10_000})).site_count() == 200


def test_any_region_may_have_a_height():
    disc = Disc(lat_deg=0, lon_deg=0, radius_km=10, points=16, height_m=9000)
    area = Area(lat_deg=[0], lon_deg=[0], area_km2=[1], height_m=9000)

    @jax.jit
    def heights_m(region):
        return region.weighted_points().height_m, region.draw(*np.full((3, 2), 0.5))[0].height_m

    assert set(np.hstack([*heights_m(disc), *heights_m(area)])) == {9000}
