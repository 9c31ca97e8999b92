"""The highest co-polar gain from each layout of a pattern, and the best spot of a beam."""

import warnings

import contourpy
import numpy as np
import openpyxl
import pytest
from scipy.interpolate import RegularGridInterpolator

import jaxint
from jaxint.files.inputs import Inputs
from jaxint.files.sources.antennas import antenna_source
from jaxint.files.sources.source import Asked
from jaxint.radio import Antenna
from reference.geometry import angle_deg, ground_km, gso_km
from tests.files.saved import written, xlsx

pytestmark = pytest.mark.filterwarnings("ignore:A pattern table ends at")
ANGLES = [-180, -40, -8, -3, 0, 3, 8, 40, 180]
CUTS = {
    0: [-9, -4, 7, 21, 36, 20, 11, -5, -9],
    30: [-9, 1, 6, 19, 36, 18, 5, -2, -9],
    90: [-12, -6, 2, 17, 36, 24, 3, -7, -12],
}
HIGHEST = {0: 36, 3: 24, 8: 11, 40: 1, 180: -9}
ROWS = [(phi, a, g) for phi, gains in CUTS.items() for a, g in zip(ANGLES, gains, strict=True)]
ONE_SIDE = [row for row in ROWS if row[1] >= 0]


def antenna_keys(path, **keys):
    source = antenna_source(
        Asked(Antenna, {"file": path.name, **keys}, Inputs({}, path.parent), "a")
    )
    if source.faults:
        raise jaxint.InputError(*source.faults)
    return source.values


def assert_gains(path, expected, **keys):
    values = antenna_keys(path, **keys)
    antenna = Antenna(**values, peak_gain_dbi=keys.get("peak_gain_dbi"))
    gains_dbi = np.asarray(antenna.gains_dbi)
    gains_dbi = gains_dbi + keys.get("peak_gain_dbi", gains_dbi.max()) - gains_dbi.max()
    found = np.interp([*expected], antenna.angles_deg, gains_dbi)
    assert found == pytest.approx([*expected.values()], abs=1e-6)


def table(header, form, rows=ROWS):
    return "\n".join([header, *(form.format(p=p, a=a, g=g, x=g - 25) for p, a, g in rows)]) + "\n"


def adf(units="DBI/DBR", peak=36, convert=lambda gain: gain - 36):
    lines = ["REVNUM:,NSMA WG16.99.050", f"GUNITS:,{units}", f"MDGAIN:,{peak}", "PATFRE:,6000"]
    cuts = [("AZ", "H/H", CUTS[0]), ("AZ", "V/V", CUTS[30]), ("EL", "V/V", CUTS[90])]
    lines.append("NUMCUT:,4")
    for plane, polarisation, gains in [*cuts, ("AZ", "V/H", [30] * 9)]:
        lines += [f"PATCUT:,{plane}", f"POLARI:,{polarisation}", "NUPOIN:,9", "FSTLST:,-180,180"]
        lines += [f"{a:.1f},{convert(g):.12f}," for a, g in zip(ANGLES, gains, strict=True)]
    return "\r\n".join([*lines, "ENDFIL:,EOF"])


def grasp(code=3, fields=lambda e: (0.6 * e, -0.8 * e, 1e-120, 0)):
    lines = []
    for phi, gains in CUTS.items():
        lines += ["Field data in cuts", f"-8.0 1.0 17 {phi:.1f} {code} 1 2"]
        for gain in np.interp(range(-8, 9), ANGLES, gains):
            lines.append(" ".join(f"{part:.10E}" for part in fields(10 ** (gain / 20))))
    return "\n".join(lines).replace("E-120", "-120") + "\n"


def ant(count=720):
    """It falls by 0.1 dB a degree sideways, by 0.2 downward and by 0.3 upward."""
    vertical = (270 - np.arange(360)) % 360 - 180
    gains = [
        *-0.1 * abs((np.arange(360) + 180) % 360 - 180),
        *-abs(vertical) * (0.2 + 0.1 * (vertical > 0)),
    ]
    return "\n".join(f"{gain:.2f}" for gain in gains[:count]) + "\n"


SOLVER = "Theta [deg.]  Phi   [deg.]  Abs(Dir.)[dBi   ]  Abs(Cross)[dBi   ]  Phase(Cross)[deg.]\n"
TABLES = {
    "named cuts": table("Plane;Angle;Gain (dBi)", "phi {p};{a};{g},0"),
    "unnamed cuts": table("angle,gain", "{a},{g}"),
    "no header": table("", "{a},{g}"),
    "there and back": table("angle,gain", "{a},{g}", ROWS[:9] + ROWS[17:8:-1] + ROWS[18:]),
    "interleaved": table("PHI\tTHETA\tGAIN", "{p}\t{a}\t{g}", sorted(ROWS, key=lambda row: row[1])),
    "units row": table("phi,theta,gain\ndeg,deg,dBi", "{p},{a},{g}"),
    "solver": table(SOLVER + "-" * 70, "  {a:.3f}    {p:.3f}   {g:.3e}   {x:.3e}   90.0"),
    "phi swept": table(
        "Theta,Phi,Abs(Gain) [dBi],Abs(Theta) [dBi],Phase(Theta),Abs(Phi) [dBi],Phase(Phi)",
        "90,{a},{g},{x},0,{g},0",
    ),
    "brackets": table('"Phi [deg]","Theta [deg]","dB(GainTotal) []"', "{p},{a},{g}"),
    "cross first": table("Angle,X-pol gain (dBi),Co-pol (dBi)", "{a},{x},{g}"),
    "cross rows": table("pol,angle,gain", "co,{a},{g}") + table("", "cross,{a},30", ROWS[:9]),
    "workbook": xlsx(a=[("Range 2",), ("Cut", "Angle", "Gain"), *ROWS]),
    "workbook of levels": xlsx(a=[("Angle", 6000.5), *(row[1:] for row in ROWS)]),
    "adf": adf(),
    "adf in dBd": adf("DBD/DBR", 33.85),
    "adf absolute": adf("DBI/DBD", "", lambda gain: gain - 2.15),
    "adf linear": adf("dbi/lin", 36, lambda gain: 10 ** ((gain - 36) / 20)),
    "adf from a spreadsheet": adf().replace(",", ";").replace(".", ","),
}


@pytest.mark.filterwarnings("ignore:.*it has no header")
@pytest.mark.parametrize("name", TABLES)
def test_the_highest_copolar_cut_counts(tmp_path, name):
    keys = {"peak_gain_dbi": 36} if "levels" in name else {}
    assert_gains(written(tmp_path, TABLES[name]), HIGHEST, **keys)


@pytest.mark.parametrize("header", ["theta,gain,phi", "angle,gain,remark"])
def test_cuts_on_one_side(tmp_path, header):
    path = written(tmp_path, table(header, "{a},{g},{p}", ONE_SIDE))
    assert_gains(path, {0: 36, 3: 24, 8: 11, 40: -2})


def test_cuts_are_interpolated_each_along_itself(tmp_path):
    rows = "0,30\n10,20\n180,-10\n0,30\n5,0\n180,-10\n"
    assert_gains(written(tmp_path, "angle,gain\n" + rows), {5: 25, 10: 20})


def test_a_short_side_or_cut_is_not_held_beyond_its_end(tmp_path):
    rows = "az,-5,20\naz,0,40\naz,5,18\naz,60,-5\naz,180,-10\nel,-2,35\nel,0,40\nel,2,33\n"
    assert_gains(written(tmp_path, "cut,angle,gain\n" + rows), {2: 35, 5: 20, 60: -5, 180: -10})


def test_a_grid_of_azimuth_and_elevation_is_read_by_the_angle_from_the_axis(tmp_path):
    rows = [(e, a, 30 - abs(a) / 2 - abs(e) / 4) for e in (-60, 0, 60) for a in (-60, 0, 60)]
    path = written(tmp_path, table("az,el,gain", "{a},{p},{g}", rows))
    assert_gains(path, {0: 30, 60: 15, np.degrees(np.arccos(0.25)): -15})


def test_cuts_side_by_side_and_several_frequencies_are_named(tmp_path):
    rows = "\n".join(f"{a},{e},{h}" for a, e, h in zip(ANGLES, CUTS[0], CUTS[90], strict=True))
    path = written(tmp_path, "Angle,E-plane (dBi),H-plane gain (dBi)\n" + rows)
    with pytest.warns(jaxint.InputWarning, match='highest of "E-plane'):
        assert_gains(path, {3: 24, 8: 11})
    assert_gains(path, {3: 24, 8: 3}, gain_column=3)
    with pytest.warns(jaxint.InputWarning, match="frequencies is taken: 0, 30, 90"):
        assert_gains(written(tmp_path, table("Freq (GHz),angle,gain", "{p},{a},{g}")), HIGHEST)


@pytest.mark.parametrize("keys", [{}, {"gain_column": 2}, {"angle_column": 1, "gain_column": 2}])
@pytest.mark.parametrize("first_deg", [-180, 0])
def test_an_analysers_levels_below_a_preamble_and_not_quite_in_order(tmp_path, keys, first_deg):
    angles = np.linspace(first_deg, 180, 1801)[1:-1] + np.random.default_rng(0).normal(0, 0.1, 1799)
    rows = [
        (0, a, -30 - abs(a) / 4)
        for a in [0.0, *abs(angles)][: 1800 * (not first_deg)] or [*angles, 0.0]
    ]
    preamble = "Angles swept:\t1800\nSpan\t6000.0\t6000.0\t MHz\n\nAngle\t6000.00"
    path = written(tmp_path, table(preamble, "{a:.8f}\t{g:.8f}", rows))
    assert_gains(path, {0: 35, 20: 30, 100: 10}, peak_gain_dbi=35, **keys)


def test_a_plane_of_an_adf_file_can_be_chosen(tmp_path):
    assert_gains(written(tmp_path, adf()), {3: 21, 8: 11}, cut="horizontal")
    assert_gains(written(tmp_path, adf()), {3: 24, 8: 3}, cut="vertical")


@pytest.mark.parametrize(
    "content",
    [
        grasp(),
        grasp(1, lambda e: (0.6 * e, 0, 0, 0.8 * e)),
        grasp(2, lambda e: (0.01, 0, 0, e)),
    ],
    ids=["co and cross", "theta and phi", "circular"],
)
def test_grasp_cuts(tmp_path, content):
    assert_gains(written(tmp_path, content), {0: 36, 3: 24, 8: 11})


def test_a_grasp_file_polarised_the_other_way_is_named(tmp_path):
    with pytest.warns(jaxint.InputWarning, match="second field is the stronger"):
        values = antenna_keys(written(tmp_path, grasp(3, lambda e: (0, 0, e, 0))))
    assert values["gains_dbi"][[0, 8]] == pytest.approx([36, 11])


@pytest.mark.parametrize("count", [540, 541, 720])
@pytest.mark.parametrize("mark", ".,")
def test_radio_mobile_files(tmp_path, count, mark):
    path = written(tmp_path, ant(count).replace(".", mark))
    assert_gains(path, {0: 17, 30: 14, 180: -1}, peak_gain_dbi=17)
    assert_gains(path, {0: 17, 30: 11}, peak_gain_dbi=17, cut="vertical")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (table("angle,cross-polar gain,other", "{a},{x},{g}"), "no co-polar gain.*gain_column"),
        (table("angle,Amplitude (dB)", "{a},{g}"), "Give peak_gain_dbi"),
        ("Title\n\nangle,gain\n0,40\n3,x\n9,1\n", 'row 5: gain "x"'),
        (adf()[:-60], "line 45: the cut has 7 rows, and needs 9"),
        (adf().partition("PATCUT:,EL")[0], "2 cuts, and NUMCUT announces 4"),
        (adf("DBM/DBR"), "GUNITS"),
        (adf(peak=""), "MDGAIN"),
        (grasp().rpartition("\n")[0].rpartition("\n")[0], "line 40: the cut has 16 rows"),
        (grasp(5), "code 5"),
        (ant(), "Give peak_gain_dbi"),
        (ant(700), "700 gains"),
    ],
    ids=lambda value: value[:20],
)
def test_what_cannot_be_read_is_refused_with_its_cause(tmp_path, content, message):
    with pytest.raises(jaxint.InputError, match=message):
        antenna_keys(written(tmp_path, content))


@pytest.mark.parametrize(
    ("name", "keys", "expected"),
    [
        ("several-cuts.csv", {}, {5: 18, 20: 6}),
        ("far-field-export.txt", {}, {5: 18, 20: 6}),
        ("far-field-export.txt", {"angle_column": 1, "gain_column": 3}, {5: 18, 20: 6}),
        ("theta-phi-columns.csv", {}, {5: 18, 20: 6}),
        ("theta-phi-columns.csv", {"angle_column": "theta"}, {5: 18, 20: 6}),
        ("co-and-cross-polar.csv", {}, {0: 42, 5: 15}),
        ("co-and-cross-polar-gains.csv", {}, {0: 42, 5: 15}),
        ("analyser-export.txt", {"peak_gain_dbi": 35}, {0: 35, 2: 33, 5: 22, 20: 8}),
        ("analyser-export.txt", {"peak_gain_dbi": 35, "gain_column": 2}, {2: 33, 20: 8}),
        ("dish.adf", {}, {0: 40, 2: 27, 5: 16, 20: 2}),
        ("reflector.cut", {}, {0: 38, 2: 26, 5: 8}),
        ("panel.ant", {"peak_gain_dbi": 17}, {0: 17, 20: 14, 40: 5}),
        ("panel.ant", {"peak_gain_dbi": 17, "cut": "vertical"}, {10: 14}),
    ],
)
def test_patterns_in_users_layouts(shared, name, keys, expected):
    assert_gains(shared(f"inputs/{name}"), expected, **keys)


def beam_db(path, centre, lat_deg, lon_deg, satellite_deg=20.0):
    """Looks the places up in the grid, by view angles worked out here."""
    values, satellite_km = antenna_keys(path), gso_km(satellite_deg)
    axis = ground_km(*centre) - satellite_km
    axis /= np.linalg.norm(axis)
    east = np.cross(axis, [0, 0, 1])
    east /= np.linalg.norm(east)
    paths_km = ground_km(np.asarray(lat_deg, float), np.asarray(lon_deg, float)) - satellite_km
    views = [np.degrees(paths_km @ way / (paths_km @ axis)) for way in (np.cross(east, axis), east)]
    grid = values["relative_gains_db"]
    edges = (values["northward_deg"], values["eastward_deg"])
    axes = [np.linspace(*ends, count) for ends, count in zip(edges, grid.shape, strict=True)]
    lookup = RegularGridInterpolator(axes, grid, bounds_error=False, fill_value=grid.min())
    return lookup(np.transpose(views))


def spot_db(spot, lat_deg, lon_deg):
    centre, peak_db, width_deg = spot
    paths_km = (ground_km(*place) - gso_km(20.0) for place in (centre, (lat_deg, lon_deg)))
    return peak_db - 3 * (angle_deg(*paths_km) / width_deg) ** 2


def spots_gxt(spots, levels_db):
    """`levels_db` gives the contours' levels from a spot's peak."""
    lon_deg, lat_deg = np.meshgrid(np.linspace(-61, 101, 500), np.linspace(-81, 81, 500))
    is_hidden = np.cos(np.radians(lat_deg)) * np.cos(np.radians(lon_deg - 20)) < 0.16
    lines, contours = ["[GeoMain]", "long_nom=20", "[COHeader]"], []
    for number, spot in enumerate(spots, 1):
        lines += [f"[B{number}]", f"gain={spot[1]}", "p={1};{0}".format(*spot[0])]
        gains_db = np.ma.masked_where(is_hidden, spot_db(spot, lat_deg, lon_deg))
        tracer = contourpy.contour_generator(lon_deg, lat_deg, gains_db)
        contours += [(db, line) for db in levels_db(spot[1]) for line in tracer.lines(db)]
    for number, (gain_db, line) in enumerate(contours, 1):
        lines += [f"[C{number}]", f"gain={gain_db}"]
        lines += [f"p{n}={lon:.4f};{lat:.4f}" for n, (lon, lat) in enumerate(line, 1)]
    return "\n".join(lines)


@pytest.mark.parametrize(
    ("spots", "levels_db"),
    [
        ([((0, 20), 0, 1), ((1, 24), -1, 1), ((6, 21), -1.5, 0.8)], lambda _: (-2, -6, -12)),
        ([((0, 20), 0, 1), ((0, 29), -3, 1)], lambda peak: (peak - 2, peak - 8)),
        ([((0, 20), 0, 3), ((0, 34), 0, 0.4)], lambda _: (-3, -10)),
        ([((48, 20), 0, 1), ((52, 32), -1, 1)], lambda _: (-2, -6, -12)),
        ([((0, 10), 0, 0.7), ((0, 30), -3, 0.7)], lambda _: (-6, -10)),
    ],
    ids=["crossing", "unlike levels", "one inside another", "cut by the limb", "apart"],
)
def test_the_best_spot_counts(tmp_path, spots, levels_db):
    path, centre = written(tmp_path, spots_gxt(spots, levels_db)), spots[0][0]
    offsets_deg = np.random.default_rng(0).uniform([-15, -15], [15, 30], (3000, 2))
    lat_deg, lon_deg = (centre + offsets_deg).T
    lowest_db = min(min(levels_db(spot[1])) for spot in spots)
    expected_db = np.max([spot_db(spot, lat_deg, lon_deg) for spot in spots], axis=0)
    assert (expected_db > lowest_db).sum() > 300
    found_db = beam_db(path, centre, lat_deg, lon_deg)
    np.testing.assert_allclose(found_db, np.maximum(expected_db, lowest_db), atol=0.3)


def test_a_lone_cross_polar_diagram_is_used_with_a_warning(tmp_path):
    text = spots_gxt([((0, 20), 0, 1)], lambda _: [-4]).replace("[B1]", "polar_disc=x\n[B1]")
    with pytest.warns(jaxint.InputWarning, match="marked cross-polar"):
        found_db = beam_db(written(tmp_path, text), (0, 20), [0], [24])
    assert found_db == pytest.approx(spot_db(((0, 20), 0, 1), 0, 24), abs=0.05)


@pytest.mark.parametrize(
    ("name", "centre", "places", "expected_db"),
    [
        ("overlapping-spots", (5, 20), ([5, 5, 5], [19.5, 18, 24.5]), [-0.09, -1.51, -1.09]),
        ("marked-cross-polar", (5, 20), ([5], [25]), [-2.35]),
        ("many-contours", (-20, -12), ([0, 0], [8, 13]), [0, -1]),
    ],
)
def test_beams_in_users_layouts(shared, name, centre, places, expected_db):
    with warnings.catch_warnings(record=True, action="always") as caught:
        found_db = beam_db(shared(f"inputs/{name}.gxt"), centre, *places)
    assert found_db == pytest.approx(expected_db, abs=0.05)
    assert len(caught) == (name == "marked-cross-polar")


@pytest.mark.filterwarnings("ignore:.*the highest of:jaxint.InputWarning")
def test_a_workbook_of_cuts_with_an_uncalculated_formula_is_refused(tmp_path):
    book = openpyxl.Workbook()
    for row in (["theta", 0, 90], [0, 30, 30], [1, "=B2-3", 28], [5, 10, 12], [180, -10, -10]):
        book.active.append(row)
    book.save(tmp_path / "cuts.xlsx")
    with pytest.raises(jaxint.InputError, match="no stored value"):
        jaxint.radio.Antenna(file=tmp_path / "cuts.xlsx", peak_gain_dbi=30)
