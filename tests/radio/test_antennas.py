import functools
import re

import jax
import numpy as np
import pytest

import jaxint
from jaxint import radio
from jaxint.radio.antennas.registry import BUILT_IN
from reference.patterns import gain_dbi

LIGHT_M_GHZ = 0.299792458
DISHES = {
    "F.699": radio.f699_dbi,
    "F.1245": radio.f1245_dbi,
    "S.465": radio.s465_dbi,
    "S.580": radio.s580_dbi,
    "S.1428": radio.s1428_dbi,
    **{f"aperture {n}": functools.partial(radio.aperture_dbi, illumination=n) for n in range(3)},
}


def of_ratio_and_gain(pattern):
    def gains_dbi(angle_deg, heading):
        wavelength_m = 0.5 if heading.startswith("uhf") else 0.02
        ratio, peak_dbi = map(float, re.findall(r"[\d.]+", heading))
        dish = (ratio * wavelength_m, LIGHT_M_GHZ / wavelength_m)
        return pattern(angle_deg, *dish, peak_gain_dbi=peak_dbi)

    return gains_dbi


def of_gain(pattern, **keys):
    def gains_dbi(angle_deg, heading):
        antenna = radio.Antenna(pattern=pattern, peak_gain_dbi=float(heading[1:]), **keys)
        return antenna.pattern_at(14.0).gain_dbi(angle_deg)

    return gains_dbi


PEERS = {
    "f699_pycraf": of_ratio_and_gain(radio.f699_dbi),
    "f699_sharc": of_ratio_and_gain(radio.f699_dbi),
    "f1245_sharc": of_ratio_and_gain(radio.f1245_dbi),
    "s465_sharc": of_ratio_and_gain(radio.s465_dbi),
    "s580_sharc": of_ratio_and_gain(radio.s580_dbi),
    "ap8_via_sharc_f699": of_gain("Appendix 8"),
    "s580_br_kosia": of_gain("S.580", efficiency=0.7),
    "s1528_rec12_peers": lambda angle_deg, heading: radio.s1528_dbi(
        angle_deg, 35, 1.6, -float(heading[-2:])
    ),
    "s1528_rec13_peers": lambda angle_deg, heading: radio.s1528_dbi(
        angle_deg,
        *(35, 1.6, -6.75 if "leo" in heading else -12),
        far_sidelobe_dbi=5 if "leo" in heading else 3,
        recommends="1.3",
    ),
    "s1528_rec14_peers": lambda angle_deg, heading: radio.s1528_taylor_dbi(
        angle_deg, 35, 20 if "az0" in heading else 325**0.5, LIGHT_M_GHZ, -20, far_sidelobe_dbi=-99
    ),
    "s1428_peers": lambda angle_deg, heading: radio.s1428_dbi(
        angle_deg, float(heading.split("_r")[1]), LIGHT_M_GHZ
    ),
    "s672_peers": lambda angle_deg, heading: radio.s672_dbi(angle_deg, 40, 1, -int(heading[-2:])),
    "s524_ssp": lambda angle_deg, heading: (
        radio.mask_dbw_hz(angle_deg, "S.524-9", {"2": 6, "3": 14.25, "4": 29.75}[heading[3]])
        + 10 * np.log10(40e3 if "40kHz" in heading else 4e3)
    ),
}


def columns_of(path):
    header, *rows = (line for line in path.read_text().splitlines() if not line.startswith("#"))
    return dict(zip(header.split(","), np.loadtxt(rows, delimiter=",").T, strict=True))


@pytest.mark.parametrize("table", PEERS)
def test_patterns_and_masks_match_their_peers(shared, table):
    columns = columns_of(shared(f"data/pattern-tables/{table}.csv"))
    angle_deg = columns.pop("angle_deg")
    columns.pop("scepter_LN20_z2", None)  # An elliptical beam.
    for heading, expected in columns.items():
        is_known = ~np.isnan(expected)
        assert is_known.sum() > 10
        found = np.asarray(PEERS[table](angle_deg, heading))
        np.testing.assert_allclose(
            found[is_known], expected[is_known], rtol=0, atol=1e-5, err_msg=heading
        )


@pytest.mark.parametrize("illumination", [0, 1, 2])
def test_aperture_matches_quadrature_of_its_field(shared, illumination):
    columns = columns_of(shared("data/pattern-tables/aperture_quadrature.csv"))
    angle_deg = np.degrees(np.arcsin(columns["u"] / (100 * np.pi)))
    found_dbi = radio.aperture_dbi(angle_deg, 100, LIGHT_M_GHZ, illumination=illumination)
    field = 10 ** ((found_dbi - found_dbi[0]) / 20)
    np.testing.assert_allclose(field, np.abs(columns[f"F{illumination}"]), rtol=1e-7, atol=1e-9)


@pytest.mark.parametrize("diameter_m", [0.6, 3.0])
@pytest.mark.parametrize("name", ["F.699", "F.1245", "aperture 0", "aperture 1", "aperture 2"])
def test_patterns_match_the_scipy_reference(name, diameter_m):
    pattern, _, illumination = name.partition(" ")
    antenna = {"pattern": pattern, "diameter_m": diameter_m, "illumination": int(illumination or 0)}
    angle_deg = np.append(0, np.geomspace(0.01, 180, 500))
    expected = gain_dbi(antenna, 14.25, angle_deg)
    found = jax.jit(DISHES[name])(angle_deg, diameter_m, 14.25)
    np.testing.assert_allclose(10 ** (found / 20), 10 ** (expected / 20), rtol=1e-9, atol=1e-7)


def test_aperture_on_boresight():
    gain, slope = jax.value_and_grad(radio.aperture_dbi)(0.0, 3.0, LIGHT_M_GHZ / 0.21, efficiency=1)
    assert gain == pytest.approx(33.04, abs=0.005)
    assert slope == 0


def test_f699_takes_the_branch_of_its_size():
    np.testing.assert_allclose(radio.f699_dbi([10, 90, 150], 3, 11), [7, -10, -10], atol=1e-12)


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize("name", [*DISHES, "S.672"])
def test_gains_and_gradients_are_finite_at_every_edge_and_low_behind(name, dtype):
    pattern, *size = (radio.s672_dbi, 40, 1, -20) if name == "S.672" else (DISHES[name], 3, 11)
    angle_deg = np.array([0, 1, 2.58, 6.32, 10, 19.95, 48, 80, 90, 120, 180], dtype)
    size = [np.full_like(angle_deg, value) for value in size]
    with_slopes = jax.value_and_grad(lambda arguments: pattern(*arguments))
    gains, slopes = jax.jit(jax.vmap(with_slopes))([angle_deg, *size])
    assert gains.dtype == dtype
    assert np.isfinite([gains, *slopes]).all()
    assert (gains[-3:] <= gains[0] - 40).all()


@pytest.mark.parametrize("name", DISHES)
def test_two_array_inputs_broadcast(name):
    angles_deg, diameters_m = np.array([[0.3], [-4.0], [300.0]]), np.array([0.6, 1.2, 2.4, 9.0])
    pattern = jax.jit(DISHES[name])
    looped = [
        [pattern(angle, diameter_m, 12.0) for diameter_m in diameters_m]
        for angle in (0.3, 4.0, 60.0)
    ]
    np.testing.assert_allclose(pattern(angles_deg, diameters_m, 12.0), looped, atol=1e-9)


def test_an_elliptical_beam_is_3_db_down_on_its_ellipse():
    around = np.linspace(0, 2 * np.pi, 13)
    along_deg, across_deg = 2 * np.cos(around), 0.5 * np.sin(around)
    where = {
        "minor_half_beamwidth_deg": 0.5,
        "azimuth_deg": np.degrees(np.arctan2(across_deg, along_deg)),
    }
    np.testing.assert_allclose(
        radio.s672_dbi(np.hypot(along_deg, across_deg), 40, 2, -25, **where), 37
    )


def test_a_table_is_straight_between_its_rows():
    np.testing.assert_allclose(
        radio.table_dbi([0, -1, 6, 170], [0, 2, 10], [40, 20, 28]), [40, 30, 24, 28]
    )


@pytest.mark.parametrize(
    ("angles_deg", "gains_dbi", "words"),
    [([0, 90, 180], [-5, 0, 17], "peaks at 180°"), ([0, 10], [40, 5], "ends at 10°")],
)
def test_a_doubtful_table_draws_a_warning(angles_deg, gains_dbi, words):
    with pytest.warns(jaxint.InputWarning, match=words):
        radio.Antenna(pattern="table", angles_deg=angles_deg, gains_dbi=gains_dbi)


def test_taylors_pattern_is_smooth_where_its_poles_cancel():
    angle_deg = np.degrees(np.arcsin(3.8317059702075125 / (20 * np.pi))) + np.array(
        [-1e-3, 0, 1e-3]
    )
    before, at, after = radio.s1528_taylor_dbi(
        angle_deg, 35, 20, LIGHT_M_GHZ, -20, far_sidelobe_dbi=-99
    )
    assert at == pytest.approx(float(before + after) / 2, abs=0.01)


@pytest.mark.parametrize(
    ("angle_deg", "azimuth_deg", "sidelobe_db", "expected_dbi"),
    [
        (2, 0, -20, 37),
        (1, 90, -20, 37),
        (4.3, 0, -20, 40 - 3 * 2.15**2),
        (4.4, 0, -20, 26.0206),
        (4.4, 0, -25, 40 - 3 * 2.2**2),
        (4.6, 0, -25, 21.0206),
        (3.1, 90, -20, 26.0206),
        (3.2, 90, -20, 20),
        (25.28, 0, -20, 12.4743),
        (89, 90, -20, 0),
        (91, 90, -20, 6.5051),
    ],
)
def test_s672s_own_ellipse_follows_its_rows(angle_deg, azimuth_deg, sidelobe_db, expected_dbi):
    """Worked by hand for an axial ratio of 2, where the lobe ends at 2.157 or 2.248 widths."""
    where = {"minor_half_beamwidth_deg": 1, "azimuth_deg": azimuth_deg, "form": "recommends 1"}
    found_dbi = radio.s672_dbi(angle_deg, 40, 2, sidelobe_db, **where)
    assert found_dbi == pytest.approx(expected_dbi, abs=1e-3)


def test_a_scenarios_s672_ellipse_has_the_higher_side_lobes():
    beam = {"peak_gain_dbi": 40, "half_beamwidth_deg": 2, "minor_half_beamwidth_deg": 1}
    elliptical, stretched = (
        radio.Antenna(pattern=name, near_sidelobe_db=-20, **beam)
        .pattern_at(14)
        .gain_dbi(np.float64(6))
        for name in ("ITU-R S.672-4 recommends 1", "S.672")
    )
    assert elliptical - stretched == pytest.approx(20 * np.log10(2))


def test_an_unknown_dish_is_refused():
    with pytest.raises(jaxint.InputError, match=r'Did you mean "S\.465"'):
        radio.Antenna(pattern="S.456", diameter_m=1.2)


@pytest.mark.parametrize("name", [name for name in BUILT_IN if name != "contours"])
def test_a_pattern_is_built_from_its_required_keys_under_its_alias(name):
    values = {"diameter_m": 1.2, "peak_gain_dbi": 41.0, "half_beamwidth_deg": 0.7}
    values |= {"near_sidelobe_db": -20.0, "angles_deg": [0, 180], "gains_dbi": [41.0, -10.0]}
    spec = BUILT_IN[name]
    keys = {key: values[key] for key in spec.required_keys or ["diameter_m"]}
    antenna = radio.Antenna(pattern=spec.alias or name, **keys)
    on_axis_dbi = jax.jit(lambda one: one.pattern_at(12.0).gain_dbi(np.float64(0)))(antenna)
    assert (antenna.pattern, on_axis_dbi) == (name, pytest.approx(42, abs=1.6))


def test_s1528_keeps_a_plateau_that_lies_below_the_far_side_lobes():
    """Gm + LN from 2.58 to 6.32 half-beamwidths, and LF beyond."""
    beam = {"peak_gain_dbi": 21.0, "half_beamwidth_deg": 4.0, "near_sidelobe_db": -25.0}
    assert radio.s1528_dbi(np.array([12, 25, 26, 80]), **beam).tolist() == [-4, -4, 0, 0]
    antenna = radio.Antenna(pattern="S.1528", **beam)
    assert antenna.pattern_at(12.0).gain_range_dbi() == (-4, 21)
    assert "lie below the far ones" in next(antenna.warnings_at(12.0)).cause
    listed = radio.Antenna(pattern="S.1528", **beam | {"peak_gain_dbi": [30, 25, 21]})
    assert [warning.entry for warning in listed.warnings_at(12.0)] == [2]
