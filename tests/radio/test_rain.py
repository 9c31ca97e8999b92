"""Against the examples of ITU-R Study Group 3."""

import jax
import numpy as np
import pytest
from scipy import optimize

from jaxint import radio
from jaxint.radio import RainPath


@pytest.fixture
def table(shared):
    def read(name):
        path = shared(f"data/itu-validation/{name}.csv")
        return np.genfromtxt(path, delimiter=",", names=True, dtype=None, encoding="utf-8")

    return read


def test_specific_attenuation(table):
    rows = table("p838_3_specific_attenuation")
    found = radio.p838_db_per_km(
        *(rows[n] for n in ("rain_rate_mmh", "f_ghz", "el_deg", "tau_deg"))
    )
    np.testing.assert_allclose(found, rows["gamma_db_km"], rtol=1e-9)


def test_specific_attenuation_matches_itur_in_every_band():
    from jaxint.files.climate import _maps

    _maps()
    from itur.models.itu838 import rain_specific_attenuation

    frequencies_ghz = np.geomspace(1, 1000, 64)
    expected = [rain_specific_attenuation(20, f_ghz, 35, 20).value for f_ghz in frequencies_ghz]
    found = radio.p838_db_per_km(20, frequencies_ghz, 35, 20)
    np.testing.assert_allclose(found, np.ravel(expected), rtol=1e-9)


def test_rain_attenuation(table):
    rows = table("p618_14_rain_attenuation")
    place = (rows[name] for name in ("f_ghz", "el_deg", "tau_deg", "lat_deg"))
    path = RainPath(*place, rows["hr_km"] - rows["hs_km"], rows["r001_mmh"])
    found_db = radio.p618_attenuation_db(path, rows["p_percent"])
    np.testing.assert_allclose(found_db, rows["ap_db"], rtol=1e-9)


def test_probability_of_attenuation(table):
    rows = table("p618_14_probability_of_attenuation")
    height_km = rows["ls_km"] * np.sin(np.radians(rows["el_deg"]))
    path = RainPath(20, rows["el_deg"], 45, rows["lat_deg"], height_km, 30, rows["p0_percent"])
    np.testing.assert_allclose(radio.p618_fading_percent(path), rows["p_att_percent"], rtol=1e-6)


attenuation_db = jax.jit(radio.p618_attenuation_db)


def path_with(row, site, at_001_db):
    """The tables give each path's attenuation at 0.01 %, and not the rain rate behind it."""

    def path(rain_mm_h):
        values = (row[f"el{site}_deg"], row["tau_deg"], row[f"lat{site}_deg"], 4.0, rain_mm_h)
        return RainPath(*map(float, (row["f_ghz"], *values, row[f"p0_{site}_percent"])))

    return path(optimize.brentq(lambda r: attenuation_db(path(r), 0.01) - at_001_db, 1, 500))


def test_site_diversity(table):
    rows, curves = table("p618_14_site_diversity"), table("p618_14_site_diversity_ccdf")
    at_001_db = {(c["site"], c["f_ghz"]): c["a_db"] for c in curves if c["p_percent"] == 0.01}
    for row in rows:
        paths = [path_with(row, n, at_001_db[row[f"site{n}"], row["f_ghz"]]) for n in (1, 2)]
        found = radio.p618_joint_percent(*paths, row["d_km"], row["a1_db"], row["a2_db"])
        assert found == pytest.approx(row["p_joint_percent"], rel=1e-6)


def test_differential_attenuation(table):
    row, curves = table("p1815_1_differential")[()], table("p1815_1_ccdf")
    at_001 = curves[curves["p_percent"] == 0.01][0]
    paths = [path_with(row, n, at_001[f"a_site{n}_db"]) for n in (1, 2)]
    arguments = (*paths, *(float(row[name]) for name in ("d_km", "a_db", "b_db", "c_db")))
    summed, integral = radio.p1815_percent(*arguments, strips=400), radio.p1815_percent(*arguments)
    assert summed == pytest.approx(row["p_diff_percent"], rel=1e-6)
    assert integral == pytest.approx(row["p_diff_percent"], rel=1e-3)


def test_dry_paths_give_nothing_with_finite_gradients():
    def total(values):
        path = RainPath(*values)
        summed = radio.p618_attenuation_db(path, 0.01) + radio.p618_fading_percent(path)
        return summed + radio.p838_db_per_km(values[-1], 20.0, 30.0, 45.0)

    dry = np.array([[20, 30, 45, 10, -1, 50, 0], [20, 90, 45, 10, 3, 0, 0]], float)
    values, slopes = jax.jit(jax.vmap(jax.value_and_grad(total)))(dry)
    assert values.tolist() == [0, 0]
    assert np.isfinite(slopes).all()


def test_arrays_broadcast_as_a_loop_would():
    frequencies_ghz, percents = np.array([[12.0], [20], [30]]), np.array([0.001, 0.1, 1, 5])
    found_db = attenuation_db(RainPath(frequencies_ghz, 20.0, 45.0, 10.0, 4.0, 80.0), percents)
    for (row, column), value_db in np.ndenumerate(found_db):
        path = RainPath(float(frequencies_ghz[row, 0]), 20.0, 45.0, 10.0, 4.0, 80.0, 0.0)
        assert value_db == pytest.approx(attenuation_db(path, float(percents[column])))
