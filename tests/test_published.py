"""Every model against values from outside the project, typed in so that any clone checks them.

- ITU: the validation examples of ITU-R Study Group 3, workbook revision 8.3.0.
- Nguyen: Table 1 of the paper behind `ngso-downlink`, on LEO feeder links and VSATs in Vietnam.
- Report ITU-R S.2362-0: the text on its figure 5.
- SHARC (github.com/Radio-Spectrum/SHARC, commit 4a48819b): the output of its class AntennaF1245.
- ITU-Rpy 0.4.0 (Iñigo del Portillo): the output of `itu530.multipath_loss_for_A`.
"""

import jax
import numpy as np
import pytest
from scipy import optimize

import jaxint
from jaxint import radio
from tests.links import downlink, hop
from tests.networks import distribution_a, network, terminal

pytestmark = pytest.mark.accuracy

# ITU, P.618-14: GHz, elevation, tilt, latitude, km of rain above the station, mm/h, %, and dB.
ITU_ATTENUATION = np.array(
    [
        [14.25, 31.076991, 0, 51.5, 2.4213503, 26.48052, 1, 0.49531707],
        [14.25, 40.232036, 0, 41.9, 3.0013703, 33.936232, 0.01, 8.2232650],
        [29, 46.359693, 0, 33.94, 2.5633028, 27.135868, 1, 1.9606361],
        [29, 31.076991, 0, 51.5, 2.4213503, 26.48052, 0.001, 45.198656],
        [14.25, 22.278335, 0, 22.9, 4.1587787, 50.639304, 0.01, 18.944104],
        [29, 52.678985, 0, 25.78, 4.5608441, 78.299499, 0.1, 25.562955],
        [14.25, 20.143358, 90, 9.05, 2.2440448, 42.910072, 1, 1.0123540],
        [14.25, 48.241171, 90, 28.717, 5.0488203, 63.618888, 0.001, 28.236031],
        [29, 85.804596, 90, 3.133, 4.9067229, 99.151172, 0.1, 48.819968],
        [29, 20.143358, 90, 9.05, 2.2440448, 42.910072, 0.001, 45.674191],
    ]
)


def test_p618_gives_itus_attenuations():
    *path, percent, expected_db = ITU_ATTENUATION.T
    found_db = radio.p618_attenuation_db(radio.RainPath(*path), percent)
    np.testing.assert_allclose(found_db, expected_db, rtol=1e-6)


def test_p838_gives_itus_specific_attenuations():
    rain_mm_h = np.array([26.48052, 33.936232, 50.639304, 78.299499, 63.626681])
    elevation_deg = np.array([31.076991, 40.232036, 22.278335, 52.678985, 48.241171])
    frequency_ghz, tilt_deg = np.array([[14.25, 29, 14.25, 29, 29], [0, 0, 0, 0, 90]])
    found = radio.p838_db_per_km(rain_mm_h, frequency_ghz, elevation_deg, tilt_deg)
    expected = [1.5813084, 6.2784602, 3.3213964, 13.592901, 10.286992]
    np.testing.assert_allclose(found, expected, rtol=1e-6)


def test_p1815_gives_itus_differential_statistic():
    attenuation_db = jax.jit(radio.p618_attenuation_db)

    def path(lat_deg, elevation_deg, rain_percent, at_001_db):
        """ITU gives the attenuation at 0.01 %, and not the rain rate behind it."""

        def at(rain_mm_h):
            return radio.RainPath(29.8, elevation_deg, 45.0, lat_deg, 4.0, rain_mm_h, rain_percent)

        def excess_db(rain_mm_h):
            return attenuation_db(at(rain_mm_h), 0.01) - at_001_db

        return at(optimize.brentq(excess_db, 1, 500))

    first = path(-22.9, 55.134102, 3.7544786, 48.180426)
    second = path(-22.69, 55.172640, 4.0099270, 49.169040)
    found = radio.p1815_percent(first, second, 30.24, 3.0, 7.0, 2.0, strips=400)
    assert found == pytest.approx(1.2503062, rel=1e-6)


def test_rain_cir_has_itus_fade_margins():
    names = ("elevation_deg", "lat_deg", "rain_height_km", "rain_001_mm_h")
    for frequency_ghz, elevation_deg, tilt_deg, *site, percent, margin_db in ITU_ATTENUATION:
        station = dict(zip(names, (elevation_deg, *site), strict=True), rain_percent=5.0)
        scenario = jaxint.models.RainCir(
            method="P.1815",
            frequency_ghz=frequency_ghz,
            polarisation_tilt_deg=tilt_deg,
            outage_percent=percent,
            separation_km=100,
            wanted=station,
            interferer=station,
        )
        assert jaxint.figures(scenario)["fade_margin_db"] == pytest.approx(margin_db, rel=1e-6)


def test_ngso_downlink_has_nguyens_link_budget():
    """The table's row for I/N = 0.28 disagrees with its own equations, and is left out."""
    limits = [{"level_db": 10 * np.log10(ratio), "percent": 1} for ratio in (0.06, 1, 2.16)]
    keys = downlink(method="S.1257", path_loss_db=177.3, limits=limits)
    figures = jaxint.evaluate(jaxint.load(keys)).figures
    np.testing.assert_allclose(figures["threshold_dbw_hz"], [-223.1, -210.9, -207.6], atol=0.06)
    np.testing.assert_allclose(figures["gain_dbi"], [27.8, 40.0, 43.3], atol=0.06)


def test_location_grid_has_the_reports_error_after_a_backoff():
    """The Report has −0.0004, where it has 0.02 without the back-off. See docs/location-grid.md."""
    scenario = jaxint.load(distribution_a() | {"backoff_db": 0.2})
    error = np.percentile(scenario.compare().normalised_error(), 90)
    assert error == pytest.approx(-0.0004, abs=0.0004)


@pytest.mark.parametrize(
    ("angle_deg", "small_dbi", "large_dbi"),
    [(2.1, 27.077500, 22.053761), (4, 16.562894, 15.057744), (12, 4.634863, 3.129713)],
)
def test_vsat_uplink_has_the_levels_of_sharcs_gains(angle_deg, small_dbi, large_dbi):
    """Dishes of 30 and 60 wavelengths, under their satellite, see the victim at this angle."""
    angle = np.radians(angle_deg)
    longitude_deg = np.degrees(angle - np.arcsin(6378.137 / 42_164.17 * np.sin(angle)))
    victim = {"longitude_deg": longitude_deg, "beam_lat_deg": 0.0, "beam_lon_deg": 0.0}
    keys = network(
        {f"victim.{key}": value for key, value in victim.items()}
        | {"satellite.longitude_deg": 0.0, "terminals.*.pointing_sigma_deg": 0.0},
        frequency_ghz=0.299792458 / 0.02,
        terminals=[terminal(0.6, 0, peak_gain_dbi=37), terminal(1.2, 0, peak_gain_dbi=43)],
        regions=[{"lat_deg": [0.0], "lon_deg": [0.0]}],
    )
    lower_db = (large_dbi - 43) - (small_dbi - 37)
    levels_db = [lower_db - 0.002, lower_db + 0.002, -0.002, 0.002]
    found = jaxint.exceedance(jaxint.load(keys), levels_db)
    np.testing.assert_allclose(found, [100, 50, 50, 0], atol=1e-6)


@pytest.mark.filterwarnings("ignore:.*stated for dn1")  # London's is outside the stated range.
@pytest.mark.parametrize(
    ("dn1", "roughness_m", "hop_values", "outage_percent"),
    [
        (-464.31087, 219.16, (200, 300, 30, 6, 35), 0.001272864),
        (-122.06587, 40.16, (80, 120, 50, 11, 40), 0.0027120323),
        (-165.76724, 113.004, (1100, 1250, 20, 18, 30), 5.2556593e-05),
    ],
)
def test_fixed_link_has_itu_rpys_outage(dn1, roughness_m, hop_values, outage_percent):
    names = ("tx_altitude_m", "rx_altitude_m", "length_km", "frequency_ghz", "fade_margin_db")
    link = dict(zip(names, hop_values, strict=True), dn1=dn1, roughness_m=roughness_m)
    keys = hop(link=link | {"fading": "P.530-17", "noise_dbw": -139.0})
    found = jaxint.figures(jaxint.load(keys))["noise_only_outage_percent"]
    assert found == pytest.approx(outage_percent, rel=1e-5)
