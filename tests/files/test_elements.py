import datetime
import json
from contextlib import nullcontext

import jax
import numpy as np
import pytest
from sgp4.io import fix_checksum
from skyfield.api import EarthSatellite, load, wgs84

import jaxint
from jaxint.files.orbits.elements import read_elements
from jaxint.files.orbits.propagation import OrbitRun, ephemeris_of
from tests.links import aimed

# Orbits of the tests' own: a low one that drag soon ends, and a high one.
LOW = [
    fix_checksum("1 90001U 26001A   26100.50000000  .00110000  00000-0  33000-2 0    1"),
    fix_checksum("2 90001  70.0000 111.0000 0010000 160.0000 200.0000 15.35000000    1"),
]
HIGH = [
    fix_checksum("1 90002U 26001B   26100.50000000  .00000000  00000-0  00000-0 0    1"),
    fix_checksum("2 90002  52.0000  36.0000 0002000  46.0000 327.0000 12.20000000    1"),
]
OMM = {
    "OBJECT_NAME": "HIGH",
    "NORAD_CAT_ID": 799501299,
    "EPOCH": "2026-04-10T12:00:00",
    "MEAN_MOTION": 12.2,
    "ECCENTRICITY": 0.0002,
    "INCLINATION": 52,
    "RA_OF_ASC_NODE": 36,
    "ARG_OF_PERICENTER": 46,
    "MEAN_ANOMALY": 327,
    "BSTAR": 0,
}


def real(path, **more):
    constellation = {"file": str(path), "eirp_dbw_hz": -70.0, **more}
    keys = aimed(45, 180, 40, {"constellation": constellation}, method="orbits", limits=[])
    return jaxint.load(keys | {"orbits": {"duration_s": 7200}})


def written(folder, text, name="set.tle"):
    (folder / name).write_text(text if isinstance(text, str) else "\n".join(text))
    return folder / name


@pytest.mark.filterwarnings("ignore:.*left out as")
@pytest.mark.parametrize(
    "name",
    [
        "globalstar.tle",
        "globalstar.json",
        "other-comm.tle",
        "sample_omm.xml",
        *(
            pytest.param(variant, marks=pytest.mark.thorough)
            for variant in (
                "oneweb.tle",
                "starlink-slice-2line.tle",
                "alpha5.tle",
                "analyst-6digit-slice.json",
                "stations.csv",
            )
        ),
    ],
)
def test_look_angles_match_skyfield(shared, name):
    path, scale = shared(f"data/orbits/{name}"), load.timescale(builtin=True)
    scenario, times_s = real(path), np.arange(0, 7200, 47.0)
    ephemeris, looks = (
        scenario.constellation.ephemeris,
        jax.device_get(scenario.look_angles(times_s)),
    )
    start = datetime.datetime.fromtimestamp(ephemeris.start_unix_s, datetime.UTC)
    times = scale.utc(*start.timetuple()[:5], start.second + times_s)
    orbits = {elements.label(): elements.orbit for elements in read_elements(path)}
    for index, label in list(enumerate(ephemeris.names))[:: 1 + len(orbits) // 40]:
        satellite = EarthSatellite.from_satrec(orbits[label], scale)
        elevation, azimuth, _ = (satellite - wgs84.latlon(45, 105.85)).at(times).altaz()
        across_deg = (looks.azimuth_deg[:, index] - azimuth.degrees + 180) % 360 - 180
        upward_deg = looks.elevation_deg[:, index] - elevation.degrees
        assert np.hypot(across_deg * np.cos(elevation.radians), upward_deg).max() < 0.01


def test_real_satellites_work_under_vmap_and_grad(tmp_path):
    scenario = real(written(tmp_path, HIGH), start="2026-04-10T17:00:00Z")

    def level_db(eirp_dbw_hz):
        changed = jaxint.replace(scenario, {"constellation.eirp_dbw_hz": eirp_dbw_hz})
        return jaxint.level_exceeded(changed, 1.0)

    levels_db, slopes = jax.jit(jax.vmap(jax.value_and_grad(level_db)))(np.array([-70.0, -60.0]))
    assert np.diff(levels_db) == pytest.approx(10)
    assert slopes == pytest.approx(1)


def test_catalogue_numbers_are_kept(shared, tmp_path):
    assert [elements.number for elements in read_elements(shared("data/orbits/alpha5.tle"))] == [
        "270000",
        "100056",
    ]
    assert read_elements(written(tmp_path, json.dumps(OMM)))[0].label() == "HIGH (799501299)"


@pytest.mark.parametrize(
    "epoch",
    ["2026-04-27T00:55:03.404640", "2026-04-27 00:55:03.40464Z", "2026-117T02:55:03.40464+02:00"],
)
def test_an_epoch_keeps_its_time_of_day(shared, tmp_path, epoch):
    record = json.loads(shared("data/orbits/globalstar.json").read_text())[0] | {"EPOCH": epoch}
    orbit = read_elements(written(tmp_path, json.dumps([record])))[0].orbit
    assert orbit.sgp4(2461157.5, 3303.40464 / 86_400)[1] == pytest.approx(
        (5495.602, 5558.824, 1466.735), abs=2e-3
    )


def test_every_form_gives_one_orbit(tmp_path):
    texts = [
        ["0 HIGH", *HIGH],
        json.dumps([OMM]),
        [",".join(OMM), ",".join(map(str, OMM.values()))],
        "<ndm xmlns='urn:x'><segment>"
        + "".join(f"<{k}>{v}</{k}>" for k, v in OMM.items())
        + "</segment></ndm>",
    ]
    places_km = [
        read_elements(written(tmp_path, text))[0].orbit.sgp4(2461141.5, 0.3)[1] for text in texts
    ]
    assert np.ptp(places_km, axis=0).max() < 1e-4


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (["A", LOW[0], LOW[1].replace("70.0", "71.0")], "line 3: its checksum"),
        ([*HIGH, LOW[0], LOW[1][:40]], "line 4: the line is cut off"),
        ([*HIGH, "B", LOW[0]], "line 4: the record is cut off"),
        ([LOW[0], *HIGH], "line 1: the record is cut off"),
        ([*HIGH, "NAME"], "line 3: the record is cut off"),
        ([*HIGH, LOW[1]], "line 3: a second line"),
        ([LOW[0], HIGH[1]], "line 2: it is of satellite 90002"),
        ([LOW[0], LOW[1].replace("70.0000", "7O.0000")], "line 2.*no inclination"),
        ("", "no satellite"),
        (json.dumps([OMM], indent=1)[:-30], "line 11.*not valid JSON"),
        (json.dumps([OMM, OMM | {"MEAN_MOTION": "fast"}]), "record 2: MEAN_MOTION is 'fast'"),
        (json.dumps([OMM | {"EPOCH": "soon"}]), "record 1: EPOCH 'soon'"),
        (json.dumps([OMM | {"REF_FRAME": "GCRF"}]), "SGP4 needs TEME"),
        ("<ndm>\n<segment>", "line 2: not valid XML"),
    ],
)
def test_a_bad_record_names_its_line(tmp_path, text, message):
    with pytest.raises(jaxint.InputError, match=f"set.tle.*{message}"):
        read_elements(written(tmp_path, text))


@pytest.mark.parametrize("days", [300, 849])
def test_a_decayed_satellite_is_named_and_left_out(tmp_path, days):
    start = datetime.datetime(2026, 4, 10, 12) + datetime.timedelta(days)
    with pytest.warns(
        jaxint.InputWarning, match=r"1 of 2 satellites left out as decayed: LOW \(90001"
    ):
        scenario = real(written(tmp_path, ["LOW", *LOW, *HIGH]), start=start, most_age_days=1000)
    assert scenario.constellation.ephemeris.names == ("90002",)


def test_stale_and_repeated_satellites_are_named(tmp_path):
    older = OMM | {"EPOCH": "2025-04-10T12:00:00"}
    with pytest.warns(
        jaxint.InputWarning, match=r"1 of 2 satellites left out as stale.*HIGH \(7\)"
    ):
        real(written(tmp_path, json.dumps([OMM, older | {"NORAD_CAT_ID": 7}])))
    with pytest.warns(jaxint.InputWarning, match="listed more than once"):
        assert (
            real(written(tmp_path, json.dumps([older, OMM]))).constellation.satellite_count() == 1
        )
    with pytest.raises(jaxint.InputError, match="no satellite is left"):
        real(written(tmp_path, HIGH), start="2030-01-01")


def planned(node_deg, number=99999, day=100.5, kind=0):
    """HIGH, in another plane."""
    first = HIGH[0].replace("100.5", f"{day:.1f}").replace("-0 0 ", f"-0 {kind} ")
    lines = first, HIGH[1].replace(" 36.0", f"{node_deg:5.1f}")
    return [fix_checksum(line.replace("90002", str(number))) for line in lines]


def kvn(record):
    units = {"MEAN_MOTION": " [rev/day]", "INCLINATION": "[deg]", "BSTAR": " [1/ER]"}
    lines = [f"{key:20}= {value}{units.get(key, '')}" for key, value in record.items()]
    return "\n".join(["CCSDS_OMM_VERS = 3.0", "COMMENT a = b", *lines, ""])


def omm_forms(*records):
    rows = [records[0], *(record.values() for record in records)]
    segments = ("".join(f"<{k}>{v}</{k}>" for k, v in record.items()) for record in records)
    return [
        json.dumps(records),
        "\n".join(",".join(map(str, row)) for row in rows),
        "<ndm>" + "".join(f"<segment>{segment}</segment>" for segment in segments) + "</ndm>",
        "".join(map(kvn, records)),
    ]


def ephemeris(path):
    return ephemeris_of(path, OrbitRun(None, 600, 30, 0))


PROSE = [
    "[Bulletin 7] Mean motion is in columns 53 to 63.",
    "1 AAAAAU 00  0  0 BBBBB.BBBBBBBB  .CCCCCCCC  00000-0  00000-0 0  DDDZ",
    "2 90002 is new this week.",
    "1 90001 decays soon; see below:",
]


@pytest.mark.parametrize(
    ("lines", "warning"),
    [
        ([*PROSE, *LOW, *PROSE, "HIGH", *HIGH, *PROSE, "/EX"], "line 1, 2, 3, 4, 7.*passed over"),
        (["<pre>", *LOW, "HIGH", *HIGH, "</pre>"], "line 1, 7: no elements"),
        ([line[:68] for line in (*LOW, "HIGH", *HIGH)], "line 1, 2, 4, 5: no checksum"),
        ([line.replace(" ", "\xa0") for line in (*LOW, "0 HIGH", *HIGH)], ""),
        ([" ".join(line.split()) for line in (*LOW, "HIGH", *HIGH)], ""),
        (["\t".join(line.split()) for line in (*LOW, "HIGH", *HIGH)], ""),
    ],
    ids=["prose", "web page", "no checksums", "no-break spaces", "single spaces", "tabs"],
)
def test_sets_as_people_pass_them_on(tmp_path, lines, warning):
    clean = ephemeris(written(tmp_path, [*LOW, "HIGH", *HIGH]))
    with pytest.warns(jaxint.InputWarning, match=warning) if warning else nullcontext():
        found = ephemeris(written(tmp_path, lines))
    assert found.names == clean.names
    np.testing.assert_array_equal(found.states, clean.states)


def test_real_sets_survive_the_loss_of_their_spaces(shared, tmp_path):
    for name in ("other-comm", "alpha5", "oneweb"):
        path = shared(f"data/orbits/{name}.tle")
        lines = [" ".join(line.split()) for line in path.read_text().splitlines()]
        clean, found = (
            [satellite.orbit.sgp4_tsince(900) for satellite in read_elements(file)]
            for file in (path, written(tmp_path, lines))
        )
        assert found == clean


def test_kvn_has_comments_units_and_days_of_the_year(tmp_path):
    records = [OMM | {"EPOCH": "2026-100T12:00:00"}, OMM | {"NORAD_CAT_ID": 7}]
    found = ephemeris(written(tmp_path, "".join(map(kvn, records))))
    clean = ephemeris(written(tmp_path, HIGH))
    np.testing.assert_allclose(found.states, np.repeat(clean.states, 2, axis=-1), atol=1e-4)
    with pytest.raises(jaxint.InputError, match="line 8: INCLINATION is in rad, not deg"):
        read_elements(written(tmp_path, kvn(OMM).replace("[deg]", "[rad]")))


@pytest.mark.parametrize(
    "text",
    [
        ["HIGH", *HIGH, "XP", *planned(9, 70007, kind=4)],
        *(
            form
            for key, usual, xp in (
                ("EPHEMERIS_TYPE", 0, 4),
                ("MEAN_ELEMENT_THEORY", "SGP4", "SGP4-XP"),
            )
            for form in omm_forms(
                OMM | {key: usual}, OMM | {key: xp, "OBJECT_NAME": "XP", "NORAD_CAT_ID": 70007}
            )
        ),
    ],
    ids=range(9),
)
def test_sgp4_xp_is_left_out_by_name(tmp_path, text):
    with pytest.warns(jaxint.InputWarning, match=r"left out as SGP4-XP.*XP \(70007\)"):
        found = ephemeris(written(tmp_path, text))
    assert (len(found.names), found.left_out) == (1, ("XP (70007)",))


def test_sgp4_xp_alone_is_refused_and_beside_sgp4_is_not_missed(tmp_path):
    with pytest.raises(jaxint.InputError, match="SGP4-XP"):
        ephemeris(written(tmp_path, planned(9, kind=4)))
    assert ephemeris(written(tmp_path, [*planned(9, 90002, kind=4), *HIGH])).left_out == ()


@pytest.mark.parametrize(
    ("lines", "count", "is_repeated"),
    [
        ([*planned(0), *planned(120), *planned(240)], 3, False),
        ([*planned(0, 12345), *planned(120, 12345)], 2, False),
        (["A", *planned(0), "A", *planned(120)], 2, False),
        (["A", *planned(0), "B", *planned(120, day=101.5)], 2, False),
        ([*planned(0), *planned(120), *planned(0)], 2, True),
        (["A", *planned(0), "A", *planned(3, day=101.5)], 1, True),
        ([*planned(0, 12345), *planned(0.1, 12345)], 1, True),
    ],
)
def test_planned_satellites_may_share_a_number(tmp_path, lines, count, is_repeated):
    with (
        pytest.warns(jaxint.InputWarning, match="more than once") if is_repeated else nullcontext()
    ):
        assert len(ephemeris(written(tmp_path, lines)).names) == count


@pytest.mark.parametrize(
    ("name", "count", "warning"),
    [
        ("type-4.tle", 2, "SGP4-XP.*SAMPLE-3"),
        ("type-4.json", 2, "SGP4-XP.*SAMPLE-3"),
        ("placeholder-numbers.tle", 3, ""),
        ("bulletin.txt", 3, "passed over"),
        ("no-checksums.tle", 3, "no checksum"),
        ("no-break-spaces.tle", 3, ""),
        ("collapsed-spaces.tle", 3, ""),
        ("three-satellites.kvn", 3, ""),
    ],
)
def test_orbits_in_users_layouts(shared, name, count, warning):
    clean = ephemeris(shared("inputs/three-satellites.tle"))
    with pytest.warns(jaxint.InputWarning, match=warning) if warning else nullcontext():
        found = ephemeris(shared(f"inputs/{name}"))
    np.testing.assert_allclose(found.states, clean.states[..., :count], atol=1e-4)
