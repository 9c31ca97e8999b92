"""What a new model can read by declaration alone."""

import csv
from typing import ClassVar

import numpy as np
import pytest

import jaxint
from jaxint.files.building import Builder
from jaxint.files.inputs import Inputs
from jaxint.plugins import (
    ColumnTable,
    Entries,
    EntryTable,
    RainMaps,
    Record,
    flag,
    listable,
    numbers,
)


class Downlinks(Entries):
    file_kinds: ClassVar = (
        EntryTable(
            headings={
                "lat_deg": ["es_lat_deg"],
                "lon_deg": ["es_lon_deg"],
                "frequency_ghz": ["freq_GHz"],
                "rain_rate_mm_h": ["rr_mmh"],
                "acm": ["ACM (Yes/No)"],
            },
            unused=["calc_margin_dB"],
        ),
        RainMaps({"rain_rate_mm_h": "rain_001_mm_h", "rain_height_km": "rain_altitude_km"}),
    )
    lat_deg: float = listable()
    lon_deg: float = listable()
    frequency_ghz: float = listable()
    acm: float = flag(False)
    rain_rate_mm_h: float | None = listable(None)
    rain_height_km: float | None = listable(None)


class Distribution(Record):
    file_kinds: ClassVar = (ColumnTable({"i_over_n_db": ["I/N"], "probability": []}),)
    i_over_n_db: np.ndarray = numbers()
    probability: np.ndarray = numbers()


HEAD = "es_lat_deg,es_lon_deg,freq_GHz,rr_mmh,ACM (Yes/No),calc_margin_dB\n"


def read(kind, folder, text, **keys):
    (folder / "a.csv").write_text(text)
    builder = Builder(Inputs({}, folder))
    record = builder.build(kind, {"file": "a.csv", **keys}, "table")
    return record or "\n".join(map(str, builder.faults))


def test_a_list_is_read_by_its_declared_headings_and_words(tmp_path):
    text = HEAD + "30,-103,11.2,35.2,No,1\n42,-119,19.7,7.6,yes,2\n"
    links = read(Downlinks, tmp_path, text, rain_height_km=4.0)
    assert {key: values.tolist() for key, values in links.columns().items()} == {
        "lat_deg": [30, 42],
        "lon_deg": [-103, -119],
        "frequency_ghz": [11.2, 19.7],
        "acm": [0, 1],
        "rain_rate_mm_h": [35.2, 7.6],
    }
    fault = read(Downlinks, tmp_path, text.replace("yes", "maybe"), rain_height_km=4.0)
    assert 'a.csv, row 3: acm is "maybe"' in fault


def test_the_maps_fill_in_each_rows_rain(tmp_path, shared):
    pytest.importorskip("itur")
    with shared("data/links/fcc-26-26-site-heights.csv").open() as file:
        sites = list(csv.DictReader(file))[::12]
    rows = "".join(f"{s['es_lat_deg']},{s['es_lon_deg']},12,30,No,1\n" for s in sites)
    links = read(Downlinks, tmp_path, HEAD + rows)
    expected_km = [float(site["rain_height_km"]) for site in sites]
    np.testing.assert_allclose(links.rain_height_km, expected_km, atol=1e-3)
    assert set(links.rain_rate_mm_h.tolist()) == {30}


def test_columns_become_lists_and_probabilities_must_add_up(tmp_path):
    found = read(Distribution, tmp_path, "I/N (dB),probability (%)\n-15,90\n-6,10\n")
    assert found.i_over_n_db.tolist() == [-15, -6]
    assert found.probability.tolist() == pytest.approx([0.9, 0.1])
    assert "probabilities" in read(Distribution, tmp_path, "i_over_n_db,p\n-15,0.5\n-6,0.1\n")


def test_a_flag_is_true_or_false():
    place = {"lat_deg": [1, 2], "lon_deg": 3, "frequency_ghz": 12}
    assert Downlinks(**place).acm == 0
    assert Downlinks(**place, acm=[True, False]).acm.tolist() == [1, 0]
    for value in (0.5, "sometimes"):
        with pytest.raises(jaxint.InputError, match="acm: expected true or false"):
            Downlinks(**place, acm=value)
