import contextlib
import re
import warnings
import zipfile
from xml.etree import ElementTree

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings, strategies as st
from scipy.interpolate import RegularGridInterpolator

import jaxint
from jaxint.files import limits
from jaxint.files.filings.masks import read_mask
from jaxint.files.filings.operating_parameters import read_operating_parameters
from jaxint.files.filings.written_masks import save_pfd_mask
from jaxint.radio import OperatingParameters, PfdMask
from reference.filings import EARTH_KM, alpha_and_delta_longitude_deg, mask_dbw_m2
from reference.geometry import up_at
from tests.filings import (
    BAND,
    BY_ALPHA,
    PARAMETERS,
    epfd_keys,
    filing,
    lopsided_tables,
    mask_element,
    named,
)

pytestmark = pytest.mark.filterwarnings("ignore:.*sparse tables:jaxint.InputWarning")
SPARSE = {0: {-10: {-20: -162, 20: -158}, 10: {-5: -170, 0: -160}}}
MASK, RULES = filing(mask_element(SPARSE)), filing(PARAMETERS)
FILLED_DB = [[[-162, -160.5, -160, -158], [-170, -170, -160, -160]]]


def saved(folder, content):
    path = folder / "filing.xml"
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


def zipped(folder, *texts):
    with zipfile.ZipFile(folder / "filing.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        for number, text in enumerate(texts):
            archive.writestr(f"{number}.xml", text)
    return (folder / "filing.zip").read_bytes()


@pytest.mark.parametrize(
    "respell",
    [
        lambda text: text,
        lambda text: text.encode("utf-16"),
        lambda text: "\ufeff\n\n" + text.replace("\n", "\r\n"),
        lambda text: text.replace(">-", ">\u2013").replace('"-', '"\u2212'),
        lambda text: text.replace(">-160<", "> <!-- - -->-1.6E2\n<"),
        lambda text: text.replace("<pfd c", "<PFD C").replace("</pfd>", "</PFD>"),
        lambda text: re.sub(r"<(/?)(?=\w)", r"<\1n:", text).replace(" ntc", ' xmlns:n="a" ntc'),
        lambda text: text.replace("?>", '?><!DOCTYPE satellite_system SYSTEM "mask.dtd">'),
        lambda text: text.replace("</pfd><pfd", '</pfd></by_b><by_b b="-10.0"><pfd', 1),
    ],
)
def test_a_sparse_mask_is_filled_along_c_however_it_is_spelt(tmp_path, respell):
    found = read_mask(saved(tmp_path, respell(MASK)))
    assert found["pfd_dbw_m2"].tolist() == FILLED_DB
    assert found["delta_longitudes_deg"].tolist() == [-20, -5, 0, 20]
    assert (found["reference_bandwidth_khz"], found["names"]) == (40, ("7", "A & B", "3"))


def test_a_zipped_mask_and_one_with_b_and_c_swapped_are_read(tmp_path):
    assert read_mask(saved(tmp_path, zipped(tmp_path, MASK)))["pfd_dbw_m2"].tolist() == FILLED_DB
    swapped = MASK.replace("b_name", "x").replace("c_name", "b_name").replace(" x=", " c_name=")
    assert read_mask(saved(tmp_path, swapped))["alphas_deg"].tolist() == [-20, -5, 0, 20]


def test_the_shared_examples_give_their_stated_values(shared):
    found = read_mask(shared("data/masks/layout-example.xml"))
    assert found["latitudes_deg"].tolist() == [0, 40, 70]
    along_db = [np.interp(0, found["delta_longitudes_deg"][0], r) for r in found["pfd_dbw_m2"][0]]
    assert np.interp(5, found["alphas_deg"][0], along_db) == -168.5
    with pytest.warns(jaxint.InputWarning, match="es_lat_min|es_density, es_distance") as caught:
        rules = read_operating_parameters(shared("data/masks/operating-parameters-example.xml"))
    assert len(caught) == 2
    assert rules["least_elevations_deg"].tolist() == [[25, 25, 25], [15, 35, 15]]
    assert OperatingParameters(**rules).most_co_frequency == 3


def test_a_mask_is_picked_by_its_band_or_its_number(tmp_path):
    higher = f'mask_id="4" low_freq_mhz="17800" high_freq_mhz="18600" {BY_ALPHA}'
    parts = mask_element(SPARSE), mask_element(lopsided_tables(0), higher), PARAMETERS
    file = named(tmp_path / "a.xml", *parts)
    keys = epfd_keys({"pfd_mask": file, "operating_parameters": file})
    assert jaxint.load(keys).constellation.pfd_mask.names[2] == "3"
    keys = epfd_keys({"pfd_mask": file | {"mask_id": 4}})
    with pytest.warns(jaxint.InputWarning, match="filed for 17.8 to 18.6 GHz"):
        assert jaxint.load(keys).constellation.pfd_mask.names[2] == "4"
    with pytest.raises(jaxint.InputError, match=r"holds 0 .* Set mask_id to one of: 3, 4.$"):
        jaxint.load(epfd_keys({"pfd_mask": file}, frequency_ghz=20))


ENTITIES = '?><!DOCTYPE a [<!ENTITY a "aaaa"><!ENTITY b "&a;&a;&a;">]>'


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("?>", ENTITIES, "line 1: it declares XML entities"),
        ("</satellite_system>", "", "line 2: .* Was the file cut short"),
        ("</by_a>", "", "line 8: not valid XML: mismatched tag"),
        ('c="20"', "c=\u201c20\u201d", "line 5: .* curly quotation marks"),
        (">-158<", ">-158,5<", "line 5: <pfd> is '-158,5', which .* decimal point"),
        (">-158<", "><", "line 5: <pfd> is '', which is not a number"),
        (">-158<", ">nan<", "is not a number"),
        (">-158<", ">-1_58<", "is not a number"),
        (">-158<", ">158<", "line 5: .* minus sign lost"),
        (">-158<", "><b/><", "<b> does not belong in <pfd>"),
        ("-158</pfd>", "</pfd>-158", "'-158' stands outside"),
        ('c="20"', 'c="-20"', "c = -20 is -158 here, but -162 on line 5"),
        ('c="20"', 'c="340"', "outside -180..180"),
        ('<pfd c="20"', "<pfd", "lacks its attribute c"),
        ('a="0"', 'a="100"', "line 4: a of <by_a> is 100"),
        ("</by_a>", '<by_b b="3"/></by_a>', "holds no <pfd>"),
        ("</by_a>", '<byb b="3"/></by_a>', "<byb> does not belong in <by_a>"),
        ("alpha_delta", "X_delta", "type is 'X_deltaLongitude'"),
        ('b_name="alpha"', 'b_name="azimuth"', "its axes are latitude, azimuth"),
        ("<pfd_mask", "<a>" * 200 + "<pfd_mask", "over 100 levels of nesting"),
        ("satellite_system", "kml", "expected <satellite_system>, not <kml>"),
        ("pfd_mask", "eirp_mask_es", "holds no <pfd_mask>, only <eirp_mask_es>"),
    ],
)
def test_a_bad_mask_is_refused_with_its_line_and_cause(tmp_path, old, new, message):
    with pytest.raises(jaxint.InputError, match=f"filing.xml.*{message}"):
        read_mask(saved(tmp_path, MASK.replace(old, new)))


def test_what_is_or_would_become_huge_is_refused(tmp_path, monkeypatch):
    with (tmp_path / "huge.xml").open("wb") as file:
        file.truncate(limits.MOST_FILING_BYTES + 1)
    with pytest.raises(jaxint.InputError, match="over the limit of 500 MB"):
        read_mask(tmp_path / "huge.xml")
    diagonal = {0: {step / 100: {step / 100: -160} for step in range(-3000, 3000)}}
    with pytest.raises(jaxint.InputError, match=r"filled out, .* 25,000,000 cells"):
        read_mask(saved(tmp_path, filing(mask_element(diagonal))))
    with pytest.raises(jaxint.InputError, match="holds 2 files"):
        read_mask(saved(tmp_path, zipped(tmp_path, MASK, MASK)))
    monkeypatch.setattr(limits, "MOST_MASK_CELLS", 3)
    with pytest.raises(jaxint.InputError, match="line 6: it is over the limit of 3 cells"):
        read_mask(saved(tmp_path, MASK))


@pytest.mark.parametrize(
    ("old", "new", "name"),
    [
        (">0</min_duration", ">30</min_duration", "min_duration is not modelled"),
        (BAND, 'min_angle_at_es="2"', "min_angle_at_es is not modelled"),
        (BAND, 'max_co_freq_sat="2"', "uplink, which is not modelled: max_co_freq_sat"),
        (BAND, 'angle_at_es="2"', "attributes are not modelled: angle_at_es"),
        ("+90", "70", "es_lat_min and es_lat_max are not modelled"),
        ('c="0"', 'c="4"', "min_exclude by orbit plane is not modelled"),
        ("<min_duration", "<beams>2</beams><min_duration", "left out: beams"),
    ],
)
def test_what_is_not_modelled_is_named(tmp_path, old, new, name):
    read_operating_parameters(saved(tmp_path, RULES))
    with pytest.warns(jaxint.InputWarning, match=name):
        read_operating_parameters(saved(tmp_path, RULES.replace(old, new)))


def test_a_mask_with_one_side_draws_a_warning(tmp_path):
    with pytest.warns(jaxint.InputWarning, match="no negative alpha. No symmetry is assumed"):
        read_mask(saved(tmp_path, MASK.replace('b="-10"', 'b="0"')))


@pytest.mark.parametrize(("first", "last", "at_north"), [(10, 370, 10 + 35 / 27), (50, 300, 10)])
def test_least_elevations_are_joined_across_north(tmp_path, first, last, at_north):
    text = RULES.replace('"0">10<', f'"{first}">10<').replace('"360">10<', f'"{last}">10<')
    row_deg = read_operating_parameters(saved(tmp_path, text))["least_elevations_deg"][1]
    assert row_deg[[0, -1]] == pytest.approx([at_north] * 2)


def test_a_saved_mask_is_the_first_with_its_offsets_added(tmp_path):
    first = saved(tmp_path, filing(mask_element(lopsided_tables(5))))
    offsets = {"offset_latitudes_deg": [-45, 47], "offset_alphas_deg": [-60, -3.3, 8]}
    mask = PfdMask(**read_mask(first), **offsets, offsets_db=[[0, 9, 9], [1, -4, 2.5]])
    save_pfd_mask(mask, tmp_path / "raised.xml", offset_db=0.25)
    assert read_mask(tmp_path / "raised.xml")["names"] == mask.names
    random = np.random.default_rng(0)
    for lat_deg, row_db in ((-45.0, [0, 9, 9]), (50.0, [1, -4, 2.5])):
        seen_km = (
            1.3 * EARTH_KM * up_at(lat_deg + random.uniform(-9, 9, 200), random.normal(0, 9, 200))
        )
        alphas_deg, _ = alpha_and_delta_longitude_deg(lat_deg, 0, seen_km)
        before_db, after_db = (
            mask_dbw_m2(path, lat_deg, 0, seen_km) for path in (first, tmp_path / "raised.xml")
        )
        added_db = 0.25 + np.interp(alphas_deg, offsets["offset_alphas_deg"], row_db)
        assert after_db - before_db == pytest.approx(added_db - 5e-4, abs=5.01e-4)


def test_a_sparse_mask_warns_only_if_the_order_of_filling_matters(tmp_path):
    """At b = -10 and c = -5, the row gives -160.5 and the column -170."""
    with pytest.warns(jaxint.InputWarning, match="differ by up to 9.5 dB, at latitude 0°"):
        read_mask(saved(tmp_path, MASK))
    ends = {-20: -162, 0: -160, 20: -158}
    plane = {-10: ends, 0: {-20: -163, 20: -159}, 10: {c: pfd - 2 for c, pfd in ends.items()}}
    with warnings.catch_warnings(action="error"):
        assert (
            read_mask(saved(tmp_path, filing(mask_element({0: plane}))))["pfd_dbw_m2"][0, 1, 1]
            == -161
        )


def test_a_saved_mask_keeps_to_the_schema_and_gives_no_more_power(tmp_path):
    random = np.random.default_rng(0)
    rows_deg, columns_deg = (
        np.array([-180, -3.337, -3.331, 1 / 3, 9]),
        np.array([-20.006, 0, 179.999]),
    )
    pfd_db = random.uniform(-190, -150, (2, 5, 3))
    pfd_db[1] = -1000
    axes = {"alphas_deg": rows_deg, "delta_longitudes_deg": columns_deg}
    mask = PfdMask(
        latitudes_deg=[-0.001, 100 / 3], **axes, pfd_dbw_m2=pfd_db, reference_bandwidth_khz=400
    )
    save_pfd_mask(mask, tmp_path / "a.xml", offset_db=1 / 7)
    root = ElementTree.parse(tmp_path / "a.xml").getroot()
    assert root.attrib == {"ntc_id": "1", "sat_name": "UNNAMED"}
    assert root[0].get("refbw_khz") == "40"
    for tag, attribute in (("by_a", "a"), ("by_b", "b"), ("pfd", "c")):
        for element in root.iter(tag):
            assert re.fullmatch(r"-?\d+(\.\d\d?)?", element.get(attribute))
            assert abs(float(element.get(attribute))) <= 180
    assert all(re.fullmatch(r"-\d+(\.\d{1,3})?", cell.text) for cell in root.iter("pfd"))
    found = read_mask(tmp_path / "a.xml")
    assert (found["pfd_dbw_m2"][1] == -999).all()
    before = RegularGridInterpolator((rows_deg, columns_deg), pfd_db[0] + 1 / 7 - 10)
    after = RegularGridInterpolator([found[key] for key in axes], found["pfd_dbw_m2"][0])
    lowest, highest = [-180, -20.006], [9, 179.999]
    corners = random.choice(rows_deg, 2000), random.choice(columns_deg, 2000)
    near = (np.transpose(corners) + random.normal(0, 0.01, (2000, 2))).clip(lowest, highest)
    assert (after(near) <= before(near) + 1e-9).all()
    far = random.uniform([-170, 1], [-4, 170], (200, 2))
    assert after(far) == pytest.approx(before(far) - 5e-4, abs=5.01e-4)


def test_what_the_schema_cannot_hold_is_named(tmp_path):
    keys = {"alphas_deg": [0], "delta_longitudes_deg": [0], "pfd_dbw_m2": [[[-160]], [[-170]]]}
    mask = PfdMask(latitudes_deg=[0, 1], names=["0", "A", "2"], **keys)
    with pytest.warns(jaxint.InputWarning, match="allows no ntc_id of '0', so 1 is written"):
        save_pfd_mask(mask, tmp_path / "a.xml")
    assert read_mask(tmp_path / "a.xml")["names"] == ("1", "A", "2")
    with pytest.raises(jaxint.InputError, match="two of the mask's would be the same"):
        save_pfd_mask(PfdMask(latitudes_deg=[0, 0.001], **keys), tmp_path / "a.xml")


SPLINTERS = ["", "<", ">", '"', "-", "e999", "1e-400", "nan", "&a;", "\0", "é", "٣", "720", "0"]
SPLINTERS += ['<pfd c="1">-1</pfd>', "<by_a>", "<min_elev a='1'/>", "<![CDATA[7]]>", "</by_b>"]


@pytest.mark.filterwarnings("ignore::jaxint.InputWarning")
@pytest.mark.parametrize(
    ("kind", "read", "text"),
    [(PfdMask, read_mask, MASK), (OperatingParameters, read_operating_parameters, RULES)],
    ids=["mask", "operating parameters"],
)
@settings(max_examples=200, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(data=st.data())
def test_a_damaged_filing_is_refused_or_gives_a_valid_record(tmp_path, kind, read, text, data):
    tokens = re.findall(r"<[^<>]*?(?=[ >])|[-+\d.]+|\w+|.", text, re.S)
    numbers = [at for at, token in enumerate(tokens) if token[-1].isdigit()]
    places = st.sampled_from(numbers) | st.integers(0, len(tokens) - 1)
    for at in data.draw(st.lists(places, min_size=1, max_size=3)):
        tokens[at] = data.draw(st.sampled_from(SPLINTERS) | st.sampled_from(tokens))
    values = None
    with contextlib.suppress(jaxint.InputError):
        values = read(saved(tmp_path, "".join(tokens)))
    assert values is None or isinstance(kind(**values), kind)
