"""Scenarios, settings and angles as people type them; and any text at all."""

import contextlib
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings, strategies as st

import jaxint
from jaxint.cli.options import bounds_in, values_in
from jaxint.files.examples import example_text
from jaxint.files.keys import keys_in
from jaxint.files.logs import read_log
from jaxint.files.scenarios import apply_settings, load_with
from jaxint.files.sites import read_sites
from jaxint.files.tables.angles import angle_in, pair_in
from jaxint.files.typed import parsed_toml, with_numbers
from tests.files.saved import written
from tests.files.test_damage import TLE
from tests.links import downlink
from tests.networks import network, sites

CLEAN = 'a = -67.5\nb = "x\xa0y"  # “so”\nc = [1, 2]\n'


@pytest.mark.parametrize(
    "text",
    [
        CLEAN.replace(" = ", "\xa0=\xa0"),
        CLEAN.replace("-", "\N{MINUS SIGN}"),
        CLEAN.replace('"x\xa0y"', "“x\xa0y”"),
    ],
)
def test_pasted_toml(text):
    assert parsed_toml(text, "") == {"a": -67.5, "b": "x\xa0y", "c": [1, 2]}


@pytest.mark.parametrize(
    ("line", "words"), [("a = 14,25", "with a point"), ("a = noise", "in quotation marks")]
)
def test_bad_toml_is_quoted_with_the_likely_fix(line, words):
    with pytest.raises(jaxint.InputError, match=f"line 2.*`{line}`.*{words}"):
        parsed_toml(f"\n{line}\n", "")


def test_a_fenced_scenario_with_quoted_numbers(tmp_path):
    text = example_text("fixed-link")
    quoted = "\n".join(
        '{} = "{}"'.format(*line.partition("#")[0].split(" = "))
        if line.startswith(("frequency_ghz", "length_km"))
        else line
        for line in text.splitlines()
    )
    assert 'frequency_ghz = "' in quoted
    clean = keys_in(jaxint.load(written(tmp_path, text)))
    assert keys_in(jaxint.load(written(tmp_path, f"```toml\n{quoted}\n```\n"))) == clean


def test_hemispheres_in_a_dictionary():
    square = {"outline_lon_deg": ["50W", "49 W", -49], "outline_lat_deg": ["10S", "10S", "9°S"]}
    regions = [{"lat_deg": ["12.5 S", -3], "lon_deg": ["44°30'W", "W40"]}, square | {"points": 16}]
    scenario = jaxint.load(network({"satellite.longitude_deg": "67W"}, regions=regions))
    assert scenario.satellite.longitude_deg == -67
    assert scenario.regions[0].lat_deg.tolist() == [-12.5, -3]
    assert scenario.regions[0].lon_deg.tolist() == [-44.5, -40]
    assert np.mean(scenario.regions[1].lon_deg) == pytest.approx(-49.33, abs=0.1)


def test_hemispheres_in_a_file_and_in_settings(tmp_path):
    assert parsed_toml("a = [67W, 12.5 S]", "") == {"a": ["67W", "12.5 S"]}
    path = written(tmp_path, example_text("ngso-downlink"))
    typed = ["lat_deg=12.5 S", "lon_deg=67W", "gso_longitude_deg=60°W"]
    station = load_with(path, [f"station.{setting}" for setting in typed])[0].station
    assert (station.lat_deg, station.lon_deg) == (-12.5, -67)


def test_hemispheres_in_options():
    assert values_in("victim.longitude_deg=67W,3E,5")[1] == [-67, 3, 5]
    assert np.asarray(values_in("regions.0.lat_deg.1=1S:1N:3")[1]).tolist() == [-1, 0, 1]
    assert bounds_in("victim.longitude_deg=70W:") == ("victim.longitude_deg", (-70, None))
    for read, text in ((values_in, "a.lon_deg=1N,2N"), (bounds_in, "a.lat_deg=1W:2W")):
        with pytest.raises(jaxint.InputError, match="is marked"):
            read(text)


@pytest.mark.parametrize(
    ("key", "text", "words"),
    [
        ("victim.longitude_deg", "67N", "a longitude is E or W"),
        ("victim.longitude_deg", "67 O", "a longitude is E or W"),
        ("victim.beam_lat_deg", "12W", "a latitude is N or S"),
        ("terminals.0.pointing_sigma_deg", "1S", "only a latitude or a longitude"),
        ("victim.longitude_deg", "-67E", "expected a number"),
        ("victim.beam_lat_deg", "10-20", "expected a number"),
    ],
)
def test_a_hemisphere_must_suit_its_key(key, text, words):
    with pytest.raises(jaxint.InputError, match=words) as caught:
        jaxint.load(network({key: text}, regions=[sites(3)]))
    assert [fault.place for fault in caught.value.faults] == [key]


@pytest.mark.filterwarnings("ignore::jaxint.InputWarning")
def test_real_orbits_need_no_method(tmp_path):
    constellation = {"file": written(tmp_path, TLE, "a.tle"), "eirp_dbw_hz": -40}
    keys = downlink() | {"constellation": constellation, "orbits": {"duration_s": 600}}
    keys.pop("method", None)
    assert jaxint.load(keys).method == "orbits"
    with pytest.raises(jaxint.InputError, match='need "orbits"'):
        jaxint.load(keys | {"method": "exact"})


@given(
    degrees=st.integers(0, 179),
    minutes=st.integers(0, 59),
    tenths=st.integers(0, 599),
    letter=st.sampled_from("EW"),
    form=st.sampled_from(["{}°{}'{}\"{}", "{} {} {} {}", "{3}{0}:{1}:{2}", "{:03}{:02}{:04.1f}{}"]),
)
def test_a_written_angle_reads_back(degrees, minutes, tenths, letter, form):
    expected = (degrees + minutes / 60 + tenths / 36000) * (-1 if letter == "W" else 1)
    text = form.format(degrees, minutes, tenths / 10, letter)
    assert with_numbers("lon_deg", text) == pytest.approx(expected)


SCRAPS = [*"0123456789.,;:-+ '\"()[]{}=%°#*\\\n\t\0\xa0eENSWOdm²٣“", "000", "1e999", "nan", " ft"]
TEXT = st.lists(st.sampled_from(SCRAPS) | st.characters(codec="utf-8"), max_size=8).map("".join)
CELLS = st.sampled_from(["1", "0", "2.5", "1,250", "1.250.000", "12 S", "", "-", "Total"]) | TEXT
HEADINGS = ["lat", "lon", "lat_min", "lon_dir", "lat/lon", "weight", "height_m", "deg", "ft", ""]
FUZZ = settings(max_examples=100, suppress_health_check=[HealthCheck.function_scoped_fixture])


@FUZZ
@given(text=TEXT, key=st.sampled_from(["lat_deg", "a.0.lon_deg", "a.*", "b.c"]) | TEXT)
def test_any_typed_text_gives_a_result_or_an_input_error(text, key):
    for axis in ("lat", "lon"):
        angle = angle_in(text, axis)
        assert angle is None or np.isfinite(angle.degrees)
    assert len(pair_in(text, is_lon_first=False) or "ab") == 2
    for read in (
        lambda: with_numbers(key, text),
        lambda: values_in(f"{key}={text}"),
        lambda: bounds_in(f"{key}={text}"),
        lambda: apply_settings({"a": [{}], "b": 1}, [f"{key}={text}"]),
        lambda: parsed_toml(f"{key} = {text}\n{text}", ""),
    ):
        with contextlib.suppress(jaxint.InputError):
            read()


@pytest.mark.filterwarnings("ignore::jaxint.InputWarning")
@FUZZ
@given(
    header=st.sampled_from([[], ["lat", "lon"], ["lat", "lon", "class", "duration"]]),
    further=st.lists(st.sampled_from(HEADINGS), max_size=2),
    rows=st.lists(st.lists(CELLS, min_size=6, max_size=6), max_size=3),
    delimiter=st.sampled_from(";\t,"),
    keys=st.dictionaries(
        st.sampled_from(["lat_column", "height_column", "decimal_mark", "lon_positive"]),
        st.sampled_from([1, 3, 9, "lat", ",", "west", [1, 2], []]),
        max_size=1,
    ),
)
def test_any_table_gives_finite_numbers_or_an_input_error(
    tmp_path, header, further, rows, delimiter, keys
):
    lines = [row[: len(header + further) or 3] for row in (header + further, ["1"] * 6, *rows)]
    path = written(tmp_path, "\n".join(map(delimiter.join, lines)))
    for read in (lambda: read_sites(path, keys), lambda: read_log(path, None, keys, 2)):
        with contextlib.suppress(jaxint.InputError):
            assert all(np.isfinite(values).all() for values in read().values.values())


_LONG_RUNS = """
import contextlib, pathlib, sys, warnings
from jaxint import InputError
from jaxint.cli.options import values_in
from jaxint.files.tables.reading import read_table
from jaxint.files.tables.table import Column
from jaxint.files.typed import parsed_toml, value_in

warnings.simplefilter("ignore")
path = pathlib.Path(sys.argv[1])
columns = {"lat": Column("lat", "lat", "a", "lat"), "height": Column("height", "height", "b", "m")}
for scrap in ["1", "1 ", "1.", ",111", " ", "(", "[", '"', "a", "a.", "_a", "0.0", "\\0", "“"]:
    run = scrap * (120_000 // len(scrap)) + "x"
    for text in (f"lat;height\\n{run};1", f"lat;height\\n1;{run}", f"lat;{run}\\n1;1"):
        path.write_text(text, encoding="utf-8")
        with contextlib.suppress(InputError):
            read_table(path, columns, {})
    for read in (parsed_toml, value_in, lambda text, _: values_in(f"lat_deg={text}")):
        for text in (run, f"{run} = 1", f"file = {run}"):
            with contextlib.suppress(InputError):
                read(text, "")
"""


@pytest.mark.thorough
def test_a_long_run_of_one_thing_is_no_hang(tmp_path):
    """A reader whose time grew as the square of a cell would take minutes on one of these."""
    subprocess.run([sys.executable, "-c", _LONG_RUNS, tmp_path / "a.csv"], check=True, timeout=120)


def test_a_latitude_of_many_digits_is_refused(tmp_path):
    with pytest.raises(jaxint.InputError, match="row 2: latitude"):
        read_sites(written(tmp_path, f"lat,lon\n{'1' * 120_000}x,1\n1,1"), {})
