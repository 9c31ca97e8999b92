import csv
import itertools
import warnings

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import jaxint
from jaxint.numerics.vectors import Vector3
from jaxint.radio import Antenna, article_22
from tests.filings import epfd_keys

WAVELENGTH_M = 0.299792458 / 12


def test_every_printed_point_is_checked(shared):
    with shared("data/limits/epfd-limits-extra.csv").open() as file:
        rows = list(csv.DictReader(file))
    tables = itertools.groupby(rows, lambda row: f"{row['table']} {row['dish_m']} m")
    for name, points in tables:
        levels_db, percent = map(np.array, article_22.limit_points(name, np.float64(0)))
        for row in points:
            in_40_khz_db = float(row["epfd_db"]) + 10 * np.log10(40 / float(row["bandwidth_khz"]))
            is_there = np.isclose(percent, 100 - float(row["percent_not_exceeded"]), atol=1e-9)
            assert np.isclose(levels_db[is_there], in_40_khz_db, rtol=0, atol=1e-9).any(), row


@pytest.mark.parametrize(
    ("name", "level_db"),
    [("22-1D 1.2 m", -160), ("22-1D 1.8 m", -165.3), ("76-1A 0.6 m", -160), ("76-1A 3 m", -165.3)],
)
def test_the_limit_for_all_of_the_time_falls_with_latitude_for_larger_dishes(name, level_db):
    assert article_22.limit_points(name, np.float64(-70))[0][-1] == pytest.approx(level_db)


@pytest.mark.parametrize(
    ("name", "ratio", "gains_dbi"),
    [
        ("BO.1443", 20, {0: 34.12, 2: 30.12, 10: 4, 40: -10, 90: 0, 120: -1.35, 180: -17}),
        ("BO.1443", 50, {0: 42.08, 1.85: 22.03, 20: -3.53, 60: -9, 100: -4, 150: -9}),
        ("BO.1443", 120, {0: 49.68, 0.8: 30.19, 5: 11.53, 20: -5.03, 60: -12, 100: -7, 150: -12}),
        ("22.5C.12", 50, {0: 41.68, 1.8: 27.48, 10: 4, 22: -3.5, 30: -4.93, 90: -10}),
        ("22.5C.12", 200, {0: 53.72, 0.6: 36.52, 0.7: 32.87, 47: -9.8, 180: -10}),
    ],
)
def test_the_reference_patterns_give_their_formulas_values(name, ratio, gains_dbi):
    pattern = Antenna(pattern=name, diameter_m=ratio * WAVELENGTH_M).pattern_at(12.0)
    found_dbi = [float(pattern.gain_dbi(jnp.asarray(float(angle)))) for angle in gains_dbi]
    assert found_dbi == pytest.approx([*gains_dbi.values()], abs=0.006)
    assert pattern.gain_range_dbi()[1] == pytest.approx(gains_dbi[0], abs=0.006)


def test_a_small_dish_spills_over_upward():
    """Against the Recommendation's M log φ - b, for a boresight along x with z up."""
    phi, theta = np.meshgrid(np.arange(50.5, 180, 7), np.arange(1.0, 360, 5))
    peak = np.where((theta >= 56.25) & (theta < 123.75), 90, 120)
    lift = np.where(theta < 180, 8 * np.sin(np.radians(theta)), 0)
    rising = (2 + lift) / np.log10(peak / 50) * np.log10(phi / 50) - 10
    falling = (-9 - lift) / np.log10(180 / peak) * np.log10(phi / 180) - 17
    across = np.sin(np.radians(phi)) * np.exp(1j * np.radians(theta))
    path = Vector3(np.cos(np.radians(phi)), across.real, across.imag)
    pattern = Antenna(pattern="BO.1443-3", diameter_m=0.45).pattern_at(12.0)
    axis, up = Vector3(1.0, 0.0, 0.0), Vector3(0.6, 0.0, 0.8)
    found_dbi = jax.jit(type(pattern).gain_toward_dbi)(pattern, phi, axis, up, path)
    assert found_dbi == pytest.approx(np.where(phi < peak, rising, falling), abs=1e-6)
    assert (found_dbi <= jax.jit(type(pattern).gain_dbi)(pattern, phi) + 1e-9).all()


def test_a_limit_names_its_pattern_and_resolution_76_its_scope():
    with pytest.warns(jaxint.InputWarning, match="stated for a BO.1443 dish of 0.6 m"):
        scenario = jaxint.load(epfd_keys({"eirp_dbw_hz": -70}, epfd_limit="76-1D 0.6 m"))
    assert "all non-geostationary systems" in scenario.verdict_notes()[0]


@pytest.mark.parametrize(
    ("table", "frequency_ghz", "bands"),
    [
        ("22-1B", 17.5, None),
        ("22-1B", 18.0, None),
        ("22-1B", 17.75, "17.3 to 17.7 and 17.8 to 18.6"),
        ("76-1B", 17.5, "17.8 to 18.6"),
    ],
)
def test_only_article_22s_table_1b_has_the_lower_band(table, frequency_ghz, bands):
    dish = {"antenna": {"pattern": "S.1428", "diameter_m": 1.0}}
    keys = epfd_keys({"eirp_dbw_hz": -70}, dish, epfd_limit=f"{table} 1 m")
    with warnings.catch_warnings(record=True, action="always") as caught:
        jaxint.load(keys | {"frequency_ghz": frequency_ghz})
    expected = [f"epfd_limit: this table is for {bands} GHz, not {frequency_ghz} GHz."]
    assert [str(warning.message) for warning in caught] == (expected if bands else [])
