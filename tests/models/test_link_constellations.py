"""Links under constellations, against moving every satellite through time."""

import functools

import jax
import numpy as np
import pytest

import jaxint
from jaxint.models.link_degradation.sky import _passes
from jaxint.models.sky.sums import sum_of
from jaxint.models.sky.weighted import Top, WeightedLevels, histogram_of
from reference import link_degradation as reference
from tests.links import example

pytestmark = [
    pytest.mark.filterwarnings("ignore::jaxint.InputWarning"),
    pytest.mark.xdist_group("links under constellations"),
]
SHELL = {
    "altitude_km": 1200.0,
    "inclination_deg": 60.0,
    "count": 96,
    "planes": 8,
    "phasing": 1,
    "eirp_dbw_hz": -38.0,
    "least_elevation_deg": 15.0,
    "exclusion_angle_deg": 5.0,
    "most_transmitting": 2,
}


def listed(changes=None):
    """Five of the links share a place, and two of those a dish; the others are moved apart."""
    place = {"lat_deg": 25.8, "lon_deg": -80.2, "gso_longitude_deg": -95.0}
    keys = example("link-degradation", {"link.height_m": [0.0] * 8}, constellation=SHELL)
    for key, value in place.items():
        keys["link"][key][4:7] = [value] * 3
    return jaxint.replace(jaxint.load(keys), changes or {}), keys


@functools.cache
def drawn(index):
    keys = listed()[1]
    link = {key: value[index] if np.ndim(value) else value for key, value in keys["link"].items()}
    times_s = np.random.default_rng(0).uniform(0, 3e7, 20_000)
    levels_db = reference.drawn_i_over_n_db(link, SHELL, times_s)
    return {"link": link, "interference": reference.as_distribution(levels_db, 0.25)}


@pytest.mark.thorough
@pytest.mark.parametrize("index", [3, 5])
def test_a_list_against_the_reference(index):
    entry = jaxint.evaluate(listed()[0]).entries[index]
    for name, value in reference.figures(drawn(index)).items():
        # The reference's own draws are good to about 2 %.
        assert entry.figures[name] == pytest.approx(value, rel=0.05), name


@pytest.mark.thorough
def test_sharing_a_place_changes_no_result():
    together = jaxint.evaluate(listed()[0])
    apart = jaxint.evaluate(listed({"link.height_m": 1e-6 * np.arange(8)})[0])
    margins_db = [result.to_frame().margin_db for result in (together, apart)]
    np.testing.assert_allclose(*margins_db, atol=1e-4)


def test_links_are_grouped_by_place_and_dish():
    places = np.array([0, 1, 0, 0, 0, 0, 0, 1])[:, None] * np.ones(4)
    dishes = np.array([1, 1, 2, 3, 4, 5, 1, 1])[:, None] * np.ones(2)
    members, passes, stand_ins = jax.jit(_passes)(places, dishes)
    assert members[:passes].tolist() == [[0, 2, 3, 4], [5, 8, 8, 8], [1, 8, 8, 8]]
    assert stand_ins.tolist() == [0, 1, 2, 3, 4, 5, 0, 1]


def test_a_margin_is_the_offset_at_which_its_criterion_binds():
    for at, verdict in enumerate(jaxint.evaluate(listed()[0]).verdicts):
        louder = listed({"constellation.offset_db": verdict.margin_db})[0]
        found = jaxint.evaluate(louder).verdicts[at]
        assert found.margin_db == pytest.approx(0, abs=1e-6)
        assert found.exceedance_percent == pytest.approx(found.percent, rel=1e-4)


def test_only_interference_that_is_too_rare_is_met_at_any_level():
    """Above 80°, satellites are heard for between 0.1 % and 3 % of the time."""
    rare = listed({"constellation.least_elevation_deg": 80.0, "constellation.offset_db": 80.0})[0]
    loss, added, _ = jaxint.evaluate(rare).entries[0].verdicts
    assert 0.1 < loss.exceedance_percent < 3
    assert loss.met_at_any_level
    assert not added.met
    unheard = jaxint.evaluate(listed({"constellation.inclination_deg": 0.0})[0])
    assert all(verdict.met_at_any_level for verdict in unheard.entries[7].verdicts)


@pytest.mark.thorough
def test_two_independent_powers_add():
    random = np.random.default_rng(0)
    shape = (2, 32, 8, 256)
    first_db = np.where(random.random(shape) < 0.3, -999, random.normal(-10, 6, shape))
    second_db = np.where(random.random(shape) < 0.5, -999, random.normal(-8, 2, shape))

    @jax.jit
    def summed(levels_db):
        first, second = (
            histogram_of(WeightedLevels(x, 0 * x + 1 / x.size, x, x, 0 * x, Top(x.max(), 0.0, 0.0)))
            for x in map(jax.numpy.asarray, (first_db, second_db))
        )
        return sum_of(first, second).exceedance(levels_db)

    levels_db = np.array([-60.0, -12, -8, -5, 0, 3])
    total = (10 ** (first_db / 10) + 10 ** (second_db / 10)).reshape(-1, 1)
    expected = 100 * np.mean(total > 10 ** (levels_db / 10), axis=0)
    np.testing.assert_allclose(summed(levels_db), expected, rtol=0.02)


@pytest.mark.thorough
def test_two_constellations_against_the_reference():
    keys = drawn(3)
    given, rules = keys["interference"], {"throughput_loss_percent": 3.0}
    ratios, chances = 10 ** (given["i_over_n_db"] / 10), given["probability"]
    pairs = np.random.default_rng(0).choice(ratios, (2, 200_000), p=chances)
    both = reference.as_distribution(10 * np.log10(pairs[0] + pairs[1] / 2), 0.25)
    link = {key: value for key, value in keys["link"].items() if key != "names"}
    systems = [SHELL, SHELL | {"offset_db": -3.01}]
    scenario = {"model": "link-degradation", "link": link, "constellations": systems}
    found = jaxint.figures(jaxint.load(scenario | {"criteria": rules}))
    for name, value in reference.figures(keys | {"interference": both}).items():
        assert found[name] == pytest.approx(value, rel=0.05), name


@pytest.mark.thorough
def test_the_epfd_limit_is_judged_as_ngso_downlink_does_and_set_against_the_criteria():
    link, limit = drawn(3)["link"], {"epfd_limit": "22-1A 0.6 m", "constellation": SHELL}
    station = {key: link[key] for key in ("lat_deg", "lon_deg", "gso_longitude_deg")}
    station["antenna"] = {"pattern": "S.1428", "diameter_m": 0.6}
    alone = {"model": "ngso-downlink", "method": "long-run", "quantity": "epfd", "station": station}
    (expected,) = jaxint.evaluate(jaxint.load(alone | limit | {"frequency_ghz": 12.0})).verdicts
    result = jaxint.evaluate(listed({"epfd_limit": limit["epfd_limit"]})[0])
    assert result.entries[3].verdicts[-1].margin_db == pytest.approx(expected.margin_db, abs=0.2)
    points = result.table_verdicts["epfd_limit"]
    assert [point.level_db for point in points][::3] == pytest.approx([-175.4, -165.3, -160])
    assert min(p.margin_db for p in points) == pytest.approx(result.verdicts[-1].margin_db, abs=0.5)
    *criteria_db, epfd_db = (verdict.margin_db for verdict in result.verdicts)
    assert f"allow {min(criteria_db) - epfd_db:.2f} dB more power" in result.conclusion()
