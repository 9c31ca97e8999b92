"""Measured patterns and contoured beams."""

import contourpy
import jax
import numpy as np
import pytest

import jaxint
from jaxint.radio.geometry import ground_at
from reference.geometry import angle_deg, ground_km, gso_km
from tests.files.saved import gxt, msi, written
from tests.links import downlink, example
from tests.networks import gridded, network, sites

FEW = [sites(20)]
HALF_WIDTH_DEG = 2.0


def antenna_of(path, **keys):
    return jaxint.load(downlink({"station.antenna": {"file": path, **keys}})).station.antenna


def gains_dbi(antenna, angles_deg):
    return antenna.pattern_at(6.9).gain_dbi(np.array(angles_deg, float)).tolist()


def test_an_msi_file_gives_the_higher_cut_unless_one_is_chosen(tmp_path):
    path = written(tmp_path, msi(), "a.msi")
    assert gains_dbi(antenna_of(path), [0, 10.5, 180]) == pytest.approx([32.15, 31.1, 14.15])
    horizontal = antenna_of(path, cut="horizontal", peak_gain_dbi=20, pattern="table")
    assert gains_dbi(horizontal, [0, 10.5, 180]) == pytest.approx([20, 17.9, -16])
    with pytest.warns(jaxint.InputWarning, match="line 3: the gain has no unit"):
        assert gains_dbi(antenna_of(written(tmp_path, msi("GAIN 30"))), [0]) == [32.15]
    with pytest.warns(jaxint.InputWarning, match="peaks at 180°"):
        antenna_of(written(tmp_path, msi(turn=180)))
    with pytest.raises(jaxint.InputError, match="line 366: it has 359 rows, and announces 360"):
        antenna_of(written(tmp_path, msi().rpartition("\r\n")[0]))


@pytest.mark.parametrize(("name", "peak_dbi"), [("sinclair-sv460", 17.15), ("anonymous", 9.67)])
def test_real_msi_files(shared, name, peak_dbi):
    path = shared(f"data/antennas/{name}.msi")
    assert gains_dbi(antenna_of(path), [0]) == pytest.approx([peak_dbi])
    losses_db = np.loadtxt(
        path.read_text().split("HORIZONTAL 360")[1].splitlines(), max_rows=360, skiprows=1
    )[:, 1]
    horizontal_dbi = gains_dbi(antenna_of(path, cut="horizontal"), [0, 40])
    expected_db = min(losses_db[[40, 320]]) - losses_db[0]
    assert horizontal_dbi[0] - horizontal_dbi[1] == pytest.approx(expected_db)


@pytest.mark.parametrize(
    "content",
    [
        "Angle (deg);Gain (dBi)\n180;-10\n3;20,5\n0;40\n",
        "Theta\tGain [dBd]\n-180\t-12.15\n-3\t10\n0\t37.85\n3\t18.35\n",
        "azimuth,gain\n0,40\n3,10\n180,-10\n357,20.5\n",
    ],
)
def test_a_table_may_run_inward_or_to_both_sides(tmp_path, content):
    assert gains_dbi(antenna_of(written(tmp_path, content)), [0, 3, 180]) == pytest.approx(
        [40, 20.5, -10]
    )


@pytest.mark.thorough
@pytest.mark.filterwarnings("ignore::jaxint.InputWarning")
@pytest.mark.parametrize(
    ("keys", "key", "level_db"),
    [
        (network(regions=FEW, relative_to="noise"), "victim.antenna", -25.0),
        (downlink(resolution={"rings": 32, "spokes": 16}), "station.antenna", -15.0),
        (example("fixed-link", orbits={"duration_s": 3600}), "link.antenna", 35.0),
    ],
    ids=["vsat-uplink", "ngso-downlink", "fixed-link"],
)
def test_a_measured_pattern_has_gradients_in_every_model(tmp_path, keys, key, level_db):
    antenna_keys = {"file": written(tmp_path, msi(step=10)), "peak_gain_dbi": 30.0}
    scenario = jaxint.load(
        keys | {key.split(".")[0]: keys[key.split(".")[0]] | {"antenna": antenna_keys}}
    )
    if scenario.model == "vsat-uplink":
        level_db = float(jaxint.level_exceeded(scenario, 10.0))

    @jax.jit
    @jax.value_and_grad
    def percent(peak_dbi):
        return jaxint.exceedance(
            jaxint.replace(scenario, {f"{key}.peak_gain_dbi": peak_dbi}), level_db
        )

    expected = float(percent(30 + 1e-5)[0] - percent(30 - 1e-5)[0]) / 2e-5
    assert expected > 0
    assert percent(30.0)[1] == pytest.approx(expected, rel=1e-3)


def parabola_db(lat_deg, lon_deg, centre=(-11.7, -54.9)):
    paths_km = (ground_km(*place) - gso_km(-62.0) for place in (centre, (lat_deg, lon_deg)))
    return -3 * (angle_deg(*paths_km) / HALF_WIDTH_DEG) ** 2


def contours_of(centre=(-11.7, -54.9)):
    """Traced on the visible ground, so that the limb cuts them open."""
    lon_deg, lat_deg = np.meshgrid(np.linspace(-143, 19, 400), np.linspace(-81, 81, 400))
    is_seen = np.cos(np.radians(lat_deg)) * np.cos(np.radians(lon_deg + 62)) > 0.16
    gains_db = np.ma.masked_where(~is_seen, parabola_db(lat_deg, lon_deg, centre))
    tracer = contourpy.contour_generator(lon_deg, lat_deg, gains_db)
    return [(level, line) for level in (-2, -4, -10, -20) for line in tracer.lines(level)]


def with_beam(path, keys=None, **more):
    victim = {"antenna": {"file": path, "peak_gain_dbi": 29.0, **more}}
    return jaxint.load((keys or network(regions=FEW)) | {"victim": victim})


def beam_db(scenario, lat_deg, lon_deg):
    beam = scenario.victim.beam(scenario.frequency_ghz)
    return np.asarray(beam.gain_dbi(ground_at(lat_deg, lon_deg).position_km)) - 29


@pytest.mark.filterwarnings("ignore:.*beyond the last contour")
@pytest.mark.parametrize(
    ("centre", "most_db"),
    [((-11.7, -54.9), 0.1), ((-50.0, -54.9), 0.25)],
    ids=["closed", "cut open"],
)
def test_contours_give_back_the_beam_that_they_were_traced_from(tmp_path, centre, most_db):
    scenario = with_beam(written(tmp_path, gxt(contours_of(centre), centre[::-1], peak_db=50)))
    lat_deg, lon_deg = np.random.default_rng(0).uniform([-65, -100], [30, -20], (2000, 2)).T
    expected_db = np.maximum(parabola_db(lat_deg, lon_deg, centre), -20)
    assert (expected_db > -20).sum() > 300
    np.testing.assert_allclose(beam_db(scenario, lat_deg, lon_deg), expected_db, atol=most_db)


@pytest.mark.thorough
def test_a_contoured_beam_gives_the_curve_and_slope_of_the_pattern(tmp_path):
    near = [{"lat_deg": [-8.0, -15.0, -20.0], "lon_deg": [-50.0, -45.0, -60.0]}]
    drawn = with_beam(written(tmp_path, gxt(contours_of())), network(regions=near))
    changes = {"victim.antenna.half_beamwidth_deg": HALF_WIDTH_DEG}

    @jax.grad
    def slope(lat_deg, scenario):
        return jaxint.exceedance(jaxint.replace(scenario, {"victim.beam_lat_deg": lat_deg}), -2.0)

    exact = jaxint.load(network(changes, regions=near))
    assert jaxint.exceedance(drawn, -2.0) == pytest.approx(
        float(jaxint.exceedance(exact, -2.0)), rel=2e-3
    )
    assert slope(-11.7, drawn) == pytest.approx(float(slope(-11.7, exact)), rel=0.03)
    small = {"regions": near, "monte_carlo": {"samples": 4096}}
    drawn, exact = (
        with_beam(tmp_path / "sites.csv", gridded(**small)),
        jaxint.load(gridded(changes, **small)),
    )
    np.testing.assert_allclose(drawn.simulate().levels_db, exact.simulate().levels_db, atol=0.005)


def test_what_a_gxt_file_leaves_open_is_asked_for(tmp_path):
    one = gxt(contours_of()[:1])
    path = written(tmp_path, one + one.partition("\n[CO")[1] + one.partition("\n[CO")[2])
    with pytest.raises(jaxint.InputError, match=r"with diagram: 1 \(B1 R C\), 2"):
        with_beam(path)
    with pytest.warns(
        jaxint.InputWarning, match="beyond the last contour, where its -2 dB is held"
    ):
        with_beam(path, diagram=2)
    with pytest.raises(jaxint.InputError, match=r"victim.antenna.peak_gain_dbi: missing"):
        jaxint.load(network({"victim.antenna": {"file": written(tmp_path, one)}}))
    with pytest.raises(jaxint.InputError, match="only a geostationary satellite's"):
        antenna_of(path, peak_gain_dbi=30)


@pytest.mark.thorough
def test_the_real_beam_passes_through_its_contours(shared):
    path = shared("data/beams/apstar-6d-beam62.gxt")
    keys = network({"satellite.longitude_deg": 131}, regions=[{"lat_deg": [-30], "lon_deg": [125]}])
    with pytest.warns(jaxint.InputWarning, match="transmitting beam"):
        scenario = with_beam(path, keys)
    assert (scenario.victim.longitude_deg, scenario.victim.beam_lat_deg) == (134, -30.445)
    assert beam_db(scenario, -30.445, 125.257) == pytest.approx(0, abs=1e-6)
    for level, part in zip((55, 53, 51), path.read_text().split("n_point")[1:], strict=True):
        points = [line.split("=")[1].split(";") for line in part.splitlines() if line[:1] == "P"]
        lon_deg, lat_deg = np.array(points, float).T
        np.testing.assert_allclose(beam_db(scenario, lat_deg, lon_deg), level - 56.61, atol=0.15)
