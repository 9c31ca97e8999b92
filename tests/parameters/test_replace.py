import pickle

import jax
import numpy as np
import pytest

import jaxint
from jaxint import models, radio
from jaxint.parameters.paths import field_key, field_name
from tests.networks import network, sites

KEYS = network(regions=[sites(3)])


@pytest.fixture(scope="module")
def scenario():
    return jaxint.load(KEYS)


def test_paths_pick_one_entry_or_all_and_the_later_wins(scenario):
    changes = {"terminals.*.share": 2, "terminals.1.share": 5, "sites.backoff_db.1": 3}
    changed = jaxint.replace(scenario, changes | {"terminals.0.antenna.diameter_m": 1.2})
    assert [terminal.share for terminal in changed.terminals] == [2, 5]
    assert [terminal.antenna.diameter_m for terminal in changed.terminals] == [1.2, 1.8]
    assert changed.sites.backoff_db.tolist() == [0, 3, 0]
    assert scenario.terminals[0].share == 0.1


def test_one_number_serves_every_site(scenario):
    assert jaxint.replace(scenario, {"sites.backoff_db": 2}).sites.backoff_db.tolist() == [2, 2, 2]


@pytest.mark.parametrize(
    ("key", "value", "words"),
    [
        ("victim.longitude", 1, r'victim\.longitude: unknown key\. Did you mean "longitude_deg"'),
        ("terminals.2.share", 1, r"terminals\.2: no such entry\. Use 0\.\.1"),
        ("backoff_db.x", 1, "backoff_db is a single value"),
        ("terminals.1.antenna.diameter_m", -1, r"terminals\.1\.antenna\.diameter_m: -1 .* above 0"),
        ("backoff_db", [1, 2], r"Use jax\.vmap"),
        ("backoff_db", "much", 'expected a number, not "much"'),
        ("backoff_db", True, "expected a number"),
        ("sites.backoff_db", [1, 2], "2 entries, but 3 sites"),
        ("victim.longitude_deg", 100, "below the horizon"),
    ],
)
def test_bad_changes_are_named(scenario, key, value, words):
    with pytest.raises(jaxint.InputError, match=words):
        jaxint.replace(scenario, {key: value})


def test_a_key_that_shapes_the_program_cannot_be_traced(scenario):
    with pytest.raises(jaxint.InputError, match=r"resolution\.bins: .* cannot be traced"):
        jax.jit(lambda bins: jaxint.replace(scenario, {"resolution.bins": bins}))(8)


def test_a_scenario_built_in_python_equals_the_loaded_one(scenario):
    def with_antenna(kind, keys):
        return kind(**keys | {"antenna": radio.Antenna(**keys["antenna"])})

    built = models.VsatUplink(
        frequency_ghz=14.25,
        satellite=models.Satellite(longitude_deg=-65),
        victim=with_antenna(models.Victim, KEYS["victim"]),
        terminals=[with_antenna(models.Terminal, terminal) for terminal in KEYS["terminals"]],
        regions=[radio.SiteList(**KEYS["regions"][0])],
        limits=[models.Limit(**limit) for limit in KEYS["limits"]],
    )
    jax.tree.map(np.testing.assert_array_equal, built, scenario)
    jax.tree.map(np.testing.assert_array_equal, pickle.loads(pickle.dumps(built)), scenario)


@pytest.mark.parametrize(
    ("key", "field", "name"),
    [
        ("link.dn1", "link.dn1", "dn1"),
        ("regions.0.density_per_km2", "regions.0.density_per_km2", "density_per_km2"),
        ("flux.pfd_dbw_m2.12", "flux.pfd_dbw_m2", "pfd_dbw_m2"),
        ("regions.*.weight.*", "regions.*.weight", "weight"),
        ("backoff_db", "backoff_db", "backoff_db"),
    ],
)
def test_an_index_is_a_whole_step_and_no_part_of_a_name(key, field, name):
    assert (field_key(key), field_name(key)) == (field, name)


def test_regions_of_another_length_need_no_new_backoffs_unless_sites_have_their_own():
    scenario, shorter = (jaxint.load(network(regions=[sites(count)])) for count in (6, 4))
    for backoff_db in (0.0, 2.0):
        given = jaxint.replace(scenario, {"sites.backoff_db": backoff_db})
        changed = jaxint.replace(given, {"regions": [shorter.regions[0]]})
        assert changed.sites.backoff_db.tolist() == [backoff_db] * 4
    first = {f"regions.0.{key}": values[:3] for key, values in sites(6).items()}
    assert jaxint.replace(scenario, first).sites.backoff_db.shape == (3,)
    with pytest.raises(jaxint.InputError, match="6 entries, but 4 sites"):
        jaxint.replace(scenario, {"sites.backoff_db.0": 1.0, "regions": shorter.regions})
