"""Long lists are checked as a whole, lose no fault by it, and have their limits."""

import numpy as np
import pytest

import jaxint
from jaxint.files import limits
from jaxint.models.lists import ListScenario
from jaxint.models.terminal_network import checks
from reference.geometry import angle_deg, ground_km, gso_km, up_at
from tests.links import degraded
from tests.networks import network, s672, sites

COUNT = 10_000
PLACES = sites()


def neighbours(changes=None, **top):
    longitudes_deg = {"victim.longitude_deg": np.linspace(-62, -30, COUNT)}
    return network(longitudes_deg | (changes or {}), **top)


def with_one(usual, odd, at=9876):
    return np.where(np.arange(COUNT) == at, odd, usual)


def test_only_the_doubtful_neighbours_are_taken_out_of_their_list(monkeypatch):
    taken, entry = [], ListScenario.entry
    monkeypatch.setattr(ListScenario, "entry", lambda self, at: taken.append(at) or entry(self, at))
    changes = {"victim.beam_lat_deg": with_one(-11.7, 45)}
    changes["victim.antenna.half_beamwidth_deg"] = np.linspace(2, 3, COUNT)
    with pytest.warns(jaxint.InputWarning, match=r"entry 9876: .* beam misses every site") as said:
        jaxint.load(neighbours(changes))
    assert (len(said), set(taken)) == (1, {0, 9876})


@pytest.mark.parametrize("longitude_deg", [-117.0, -115.0, -113.0, 19.0, 20.5, 22.0, 150.0])
def test_one_neighbour_below_the_horizon_is_found(longitude_deg):
    places = PLACES["lat_deg"], PLACES["lon_deg"]
    zenith_deg = angle_deg(up_at(*places), gso_km(longitude_deg) - ground_km(*places))
    keys = neighbours({"victim.longitude_deg": with_one(-62.0, longitude_deg)})
    if zenith_deg.min() > 90:
        with pytest.raises(jaxint.InputError, match=r"entry 9876: .*horizon"):
            jaxint.load(keys)
    elif zenith_deg.max() > 90:
        with pytest.warns(jaxint.InputWarning, match=r"entry 9876: .*horizon"):
            jaxint.load(keys)
    else:
        assert jaxint.load(keys).victim.count() == COUNT


def test_a_neighbour_too_near_for_the_mask_is_found():
    changes = {"victim.longitude_deg": [-62, -65.2, -59], "terminals.0.mask": "S.524-9"}
    with pytest.raises(jaxint.InputError, match=r"entry 1: .* the mask sets no limit"):
        jaxint.load(network(changes, relative_to="mask"))


def test_what_is_not_examined_is_counted():
    others = COUNT - checks._MOST_EXAMINED
    with pytest.warns(jaxint.InputWarning, match="miss") as said:
        jaxint.load(neighbours({"victim.beam_lat_deg": 45.0}))
    assert f"{others:,} more beams may miss" in str(said[-1].message)
    with pytest.raises(jaxint.InputError, match="from here on are not yet examined"):
        jaxint.load(neighbours({"victim.longitude_deg": np.full(COUNT, 100.0)}))


def test_entries_that_share_a_warning_are_counted():
    sidelobes_db = with_one(-25.0, -40.0) - 20 * (np.arange(COUNT) == 70)
    with pytest.warns(jaxint.InputWarning, match=r"entry 70: .* not -45 dB.* 1 more of 10,000"):
        jaxint.load(neighbours({"victim.antenna.near_sidelobe_db": sidelobes_db}))


def test_a_list_past_its_limit_is_refused():
    keys = network({"victim.longitude_deg": np.full(limits.MOST_ROWS + 1, -62.0)})
    with pytest.raises(jaxint.InputError, match=r"victim: its 5,000,001 .* limit of 5,000,000"):
        jaxint.load(keys)
    keys = network()
    keys["victim"]["antenna"] = [s672()] * (limits.MOST_RECORDS + 1)
    with pytest.raises(jaxint.InputError, match=r"antenna.entries: .* limit of 100,000"):
        jaxint.load(keys)
    modcods = {"threshold_db": np.zeros(1001), "efficiency_bps_hz": np.ones(1001)}
    with pytest.raises(jaxint.InputError, match="1,001 modes are over the limit of 1,000"):
        jaxint.load(degraded(modcods=modcods))
