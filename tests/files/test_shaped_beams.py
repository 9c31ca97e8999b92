"""A shaped beam passes through its own contours, wherever they are cut, or a warning says not."""

import tomllib
import warnings

import contourpy
import numpy as np
import pytest

import jaxint
from jaxint.files.patterns.gxt import gxt_diagram
from tests.files.saved import gxt, written
from tests.files.test_pattern_formats import beam_db, spot_db

LEVELS_DB = (-2, -4, -6, -10, -20)


def shaped_beam(seed):
    """The sum of some feeds, traced coarsely. Odd seeds have a map, and every third has pieces."""
    random = np.random.default_rng(seed)
    feeds = random.uniform([-50, -30], [50, 70]) + random.normal(0, 11, (random.integers(2, 9), 2))
    lon_deg, lat_deg = np.meshgrid(np.linspace(-61, 101, 120), np.linspace(-81, 81, 120))
    spots = [(feed, random.uniform(-5, 0), 1.3) for feed in feeds.clip([-62, -35], [62, 75])]
    gains_db = 10 * np.log10(1e-9 + sum(10 ** (spot_db(s, lat_deg, lon_deg) / 10) for s in spots))
    is_hidden = np.cos(np.radians(lat_deg)) * np.cos(np.radians(lon_deg - 20)) < 0.2
    top = np.where(is_hidden, -np.inf, gains_db).argmax()
    centre = lat_deg.flat[top], lon_deg.flat[top]
    if seed % 2:
        south, west, north, east = np.tile(centre, 2) + random.uniform(4, 30, 4) * [-1, -1, 1, 1]
        is_hidden |= (lat_deg < south) | (lat_deg > north) | (lon_deg < west) | (lon_deg > east)
    gains_db = np.ma.masked_where(is_hidden, gains_db - gains_db.flat[top])
    tracer = contourpy.contour_generator(lon_deg, lat_deg, gains_db)
    contours = [(level, line) for level in LEVELS_DB for line in tracer.lines(level)]
    if seed % 3 == 0:
        halves = (lambda p: p[: len(p) // 2 + 1], lambda p: p[len(p) // 2 :][::-1])
        contours = [(level, half(line)) for level, line in contours for half in halves]
    return centre, contours


def ring(radius_deg, first_deg=0, last_deg=360, centre=(20, 0)):
    turns = np.radians(np.linspace(first_deg, last_deg, 37))
    return centre + radius_deg * np.column_stack([np.cos(turns), np.sin(turns)])


def errors_db(tmp_path, centre, contours):
    """On each point of the contours."""
    path = written(tmp_path, gxt(contours, centre[::-1], longitude_deg=20))
    lon_deg, lat_deg = np.concatenate([line for _, line in contours]).T
    levels_db = np.concatenate([np.full(len(line), level) for level, line in contours])
    return beam_db(path, centre, lat_deg, lon_deg) - levels_db


@pytest.mark.filterwarnings("ignore:.*stop short of the limb:jaxint.InputWarning")
@pytest.mark.parametrize(
    "seed", [*range(6), *(pytest.param(n, marks=pytest.mark.thorough) for n in range(6, 40))]
)
def test_a_shaped_beam_passes_through_its_contours(tmp_path, seed):
    assert np.abs(errors_db(tmp_path, *shaped_beam(seed))).max() < 0.5


def test_a_contour_in_pieces_is_the_same_contour(tmp_path):
    pieces = [(-3, ring(5, 0, 100)), (-3, ring(5, 250, 101)), (-3, ring(5, 250, 360))]
    path = written(tmp_path, gxt([*pieces, (-12, ring(10))], (20, 0), longitude_deg=20))
    lat_deg = np.linspace(-10, 10, 21)
    found_db = beam_db(path, (0, 20), lat_deg, 20 + 0 * lat_deg)
    assert found_db == pytest.approx(-3 * (lat_deg / 5) ** 2, abs=0.15)


def test_past_a_maps_edge_the_gain_does_not_drop_to_the_lowest_level(tmp_path):
    contours = [(-3, ring(5, -30, 210)), (-12, ring(10, -14.5, 194.5))]
    path = written(tmp_path, gxt(contours, (20, 0), longitude_deg=20))
    with pytest.warns(jaxint.InputWarning, match="contours of -3, -12 dB stop short of the limb"):
        found_db = beam_db(path, (0, 20), [-2.55, 7.5], [20, 20])
    assert -3 * 0.51**2 < found_db[0] < 0
    assert found_db[1] == pytest.approx(-3 * 1.5**2, abs=0.1)


def test_a_beam_that_misses_its_own_contours_says_by_how_much(tmp_path):
    """The -4 dB contour strays across the -2 dB one, so they are taken for two spots."""
    contours = [(-2, ring(8)), (-4, ring(8.5, centre=(22, 0))), (-10, ring(11)), (-20, ring(12))]
    with pytest.warns(jaxint.InputWarning, match="too high on its own -20 dB contour") as said:
        worst_db = errors_db(tmp_path, (0, 20), contours).max()
    assert worst_db > 5
    assert f"up to {worst_db:.1f} dB" in str(said[0].message)


@pytest.mark.parametrize(
    ("name", "warnings_drawn"),
    [("notch-at-the-limb", 0), ("pieces-meet-at-the-limb", 0), ("contours-stop-inland", 1)],
)
def test_the_shared_beams_give_their_right_gains(shared, name, warnings_drawn):
    path = shared(f"inputs/densities-and-beams/{name}.gxt")
    places = tomllib.loads(path.with_suffix(".toml").read_text())["regions"][0]
    lon_deg, lat_deg = gxt_diagram(path.read_text(), path, None).boresights[0].points_deg[0]
    with warnings.catch_warnings(record=True, action="always") as caught:
        found_db = beam_db(path, (lat_deg, lon_deg), places["lat_deg"], places["lon_deg"])
    assert 30 + found_db == pytest.approx([24, 20, 20], abs=0.15)
    assert len(caught) == warnings_drawn
