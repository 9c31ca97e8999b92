import numpy as np
import pytest

import jaxint
from jaxint.files.sites import read_sites

PLAIN = "name,lat,lon,weight\nSão Luís,-2.53,-44.3,2\nNatal,-5.79,-35.21,0.5\n"


def read(tmp_path, content, **keys):
    path = tmp_path / "sites.csv"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return {name: values.tolist() for name, values in read_sites(path, keys).values.items()}


@pytest.mark.parametrize(
    "content",
    [
        PLAIN,
        PLAIN.encode("utf-8-sig"),
        PLAIN.encode("utf-16"),
        PLAIN.encode("utf-16-be"),
        PLAIN.encode("cp1252"),
        PLAIN.replace("\n", "\r\n"),
        PLAIN.replace("\n", "\r"),
        PLAIN.replace(",", "\t"),
        PLAIN.replace(",", ";").replace(".", ","),
        PLAIN.replace(",", " , "),
        PLAIN.replace("-", "\N{MINUS SIGN}"),
        PLAIN.replace("Natal", '"Natal,\nRN"'),
        PLAIN.replace("lat,lon", "Latitude (deg),LONGITUDE_DEG"),
        "Terminals, 2026\n\n" + PLAIN.replace("\n", "\n,,,\n"),
    ],
)
def test_a_list_reads_the_same_however_it_was_saved(tmp_path, content):
    expected = {"lat_deg": [-2.53, -5.79], "lon_deg": [-44.3, -35.21], "weight": [2, 0.5]}
    assert read(tmp_path, content) == expected


def test_columns_can_be_picked_by_heading_or_number(tmp_path):
    expected = {"lat_deg": [1], "lon_deg": [2], "weight": [3]}
    assert (
        read(tmp_path, "y,x,pop\n1,2,3\n", lat_column="y", lon_column=2, weight_column="Pop")
        == expected
    )
    assert read(tmp_path, "3,2,1\n", lat_column=3, lon_column=2, weight_column=1) == expected


def test_a_note_below_the_data_is_named(tmp_path):
    with pytest.warns(jaxint.InputWarning, match='row 4: "Source: survey"'):
        assert len(read(tmp_path, PLAIN + "Source: survey\n")["lat_deg"]) == 2


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("", "the file is empty"),
        ("lat,lon\n", "the list is empty"),
        ("lat,lon\n1,2\n123,4\n", r"row 3: latitude 123 is outside -90\.\.90\. Are the columns"),
        ("lat,lon\n1,400\n", "row 2: longitude 400 is outside"),
        ("lat,lon\n1,2\n\nNaN,4\n", 'row 4: latitude "NaN" is not a decimal number'),
        ("lat,lon\n1e999,2\n", "row 2: latitude inf is not a finite number"),
        ("lat,lon\n1,\n2,3\n", "row 2: longitude is missing"),
        ("lat,lon,weight\n1,2,-1\n", "row 2: weight -1 is not allowed"),
        ("lat,lon,weight\n1,2,0\n", "every weight is 0"),
        ("lat,lon\n1,5,2,5\n", "row 2: 4 cells where 2 are expected"),
        ("lat;lon;weight\n1.5;2.5;1,000\n", "one decimal mark"),
        ('name,lat,lon\n"A,1,2\nB,3,4\n', "row 2: .*quotation mark"),
        ("a,b\n1,2\n", "no latitude column.*lat_column"),
        ("lat,latitude,lon\n1,2,3\n", "could each be the latitude"),
        (b"PK\x03\x04\x00\x00", "not a text file"),
    ],
)
def test_a_bad_list_is_refused_with_its_row_and_cause(tmp_path, content, words):
    with pytest.raises(jaxint.InputError, match=r"sites\.csv.*" + words):
        read(tmp_path, content)


@pytest.mark.parametrize(
    ("name", "count"), [("brazil-municipalities", 5571), ("brazil-states", 27)]
)
def test_real_lists_are_read_whole(shared, name, count):
    path = shared(f"data/sites/{name}.csv")
    expected = np.genfromtxt(path, delimiter=",", names=True, encoding="utf-8-sig")
    values = read_sites(path, {}).values
    assert len(expected) == count
    np.testing.assert_array_equal(values["lat_deg"], expected["latitude"])
    np.testing.assert_array_equal(values["lon_deg"], expected["longitude"])


@pytest.mark.parametrize("last_row", ["Total,-3,-70,5", "TOTAL:,,,5"])
def test_a_row_of_totals_is_named_and_left_out(tmp_path, last_row):
    path = tmp_path / "sites.csv"
    path.write_text(f"name,lat,lon,weight\na,-1,-30,2\nb,-2,-40,3\n{last_row}\n")
    with pytest.warns(jaxint.InputWarning, match="row 4: it adds up"):
        assert read_sites(path, {}).values["weight"].tolist() == [2, 3]


def test_a_site_may_be_called_total(tmp_path):
    path = tmp_path / "sites.csv"
    path.write_text("name,lat,lon\na,-1,-30\nTotal,-2,-40\n")
    assert read_sites(path, {}).values["lat_deg"].tolist() == [-1, -2]
