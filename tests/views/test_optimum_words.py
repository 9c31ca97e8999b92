import pytest

import jaxint
from jaxint.views.optimum_words import quantity_of


@pytest.mark.parametrize(
    ("key", "label", "difference"),
    [
        ("backoff_db", "Back-off (dB)", "2 dB"),
        ("terminals.*.pointing_sigma_deg", "Terminal pointing error (°)", "2°"),
        ("terminals.1.eirp_dbw_hz", "Terminal 1 e.i.r.p. (dB(W/Hz))", "2 dB"),
        ("terminals.0.antenna.diameter_m", "Terminal 0 antenna diameter (m)", "2 m"),
        ("limits.0.percent", "Limit 0 percent (%)", "2 %"),
    ],
)
def test_a_key_is_named_in_words_with_its_unit(key, label, difference):
    quantity = quantity_of([jaxint.example("vsat-uplink")], key)
    assert (quantity.label(), quantity.difference(2)) == (label, difference)
