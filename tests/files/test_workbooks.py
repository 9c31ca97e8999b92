"""A workbook is read as a spreadsheet shows it."""

import datetime
import io
import zipfile

import openpyxl
import pytest

import jaxint
from jaxint.files.sites import read_sites
from jaxint.files.tables.reading import read_table
from jaxint.files.tables.table import Column
from tests.files.saved import written, zipped

HEADER = ("lat", "lon", "weight")


def book_of(*rows):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    return book


def saved(tmp_path, book, *changes):
    """Each change replaces text in the workbook's XML."""
    book.save(buffer := io.BytesIO())
    with zipfile.ZipFile(buffer) as archive:
        members = {name: archive.read(name).decode() for name in archive.namelist()}
    for old, new in changes:
        assert any(old in text for text in members.values())
        members = {name: text.replace(old, new) for name, text in members.items()}
    return written(tmp_path, zipped(members), "book.xlsx")


def column(path, name="weight", **keys):
    return read_sites(path, keys).values[name].tolist()


@pytest.mark.parametrize(
    ("stored", "number_format"),
    [
        (0.001, "0.00%"),
        (0.001, "0.00%_)"),
        (0.001, r"0.00%;\-0.00%;\-"),
        (0.001, '[Red]0.00%" a;b"'),
        (0.001, "[>=1]0.0;0.00%"),
        (0.1, "[>=1]0%;0.00"),
        (0.1, r"0.00\%"),
        (0.1, '0.00" %"'),
        (0.1, "0.00_%"),
    ],
)
def test_a_cell_that_shows_a_tenth_of_a_percent(tmp_path, stored, number_format):
    book = book_of(["Time (%)"], [stored], [20])
    book.active["A2"].number_format = number_format
    path = saved(tmp_path, book)
    for unit, expected in (("percent", [0.1, 20]), ("fraction", [0.001, 0.2])):
        table = read_table(path, {"time": Column("time", "time", "", unit)}, {})
        assert table.values["time"] == pytest.approx(expected)


def test_a_format_may_show_a_hemisphere_or_minutes(tmp_path):
    book = book_of(HEADER, (12.5, datetime.timedelta(hours=105, minutes=45), 1))
    book.active["A2"].number_format = '0.00"°S"'
    path = saved(tmp_path, book)
    assert (column(path, "lat_deg"), column(path, "lon_deg")) == ([-12.5], [105.75])


@pytest.mark.parametrize("keys", [{}, {"decimal_mark": ","}])
def test_a_stored_number_has_no_thousands_mark(tmp_path, keys):
    book = book_of(HEADER, (1.5, 2, 1.125), (1, 2, "1.250.000"), (1, 2, "2,5"))
    assert column(saved(tmp_path, book), **keys) == [1.125, 1_250_000, 2.5]


def test_a_formula_with_no_stored_value_is_refused_where_it_is_needed(tmp_path):
    path = saved(tmp_path, book_of(HEADER, (1, 2, 3), ("=A2", "=B2", "=C2")))
    with pytest.raises(jaxint.InputError, match="row 3: the formula for the latitude has no"):
        column(path)
    book = book_of((*HEADER, "note"), (1, 2, 3, "=C2"), (1, 2, 4), ("Total", None, "=SUM(C2:C3)"))
    with pytest.warns(jaxint.InputWarning, match="row 4: it adds up"):
        assert column(saved(tmp_path, book)) == [3, 4]


def test_the_zeros_of_a_workbook_that_was_never_calculated_are_no_data(tmp_path):
    book = book_of(HEADER, (1, 2, 3), (1, 2, "=C2-3"))
    zero = ("<f>C2-3</f><v />", "<f>C2-3</f><v>0</v>")
    with pytest.raises(jaxint.InputError, match=r"row 3: .* holds 0, but .* never calculated"):
        column(saved(tmp_path, book, zero))
    assert column(saved(tmp_path, book, zero, ('fullCalcOnLoad="1"', ""))) == [3, 0]
    book.active.append((1, 2, "=C2"))
    with pytest.warns(jaxint.InputWarning, match="row 3: .* holds 0"):
        assert column(saved(tmp_path, book, zero, ("C2</f><v />", "C2</f><v>3</v>"))) == [3, 0, 3]


def test_strict_ooxml(tmp_path):
    changes = [
        (
            f"schemas.openxmlformats.org/{part}/2006/{name}",
            f"purl.oclc.org/ooxml/{part}/{name}",
        )
        for part, name in (("spreadsheetml", "main"), ("officeDocument", "relationships"))
    ]
    assert column(saved(tmp_path, book_of(HEADER, (1, 2, 3)), *changes)) == [3]


def two_sheets():
    book = book_of(HEADER, (1, 2, 3))
    second = book.create_sheet("Second")
    second.append(HEADER)
    second.append((1, 2, 4))
    return book


def test_a_sheets_number_counts_charts_too(tmp_path):
    book = two_sheets()
    book.create_chartsheet("Plot", 0).add_chart(openpyxl.chart.BarChart())
    path = saved(tmp_path, book)
    assert (column(path, sheet=2), column(path, sheet=3)) == ([3], [4])
    with pytest.warns(jaxint.InputWarning, match='sheet 1 is a chart, so "Sheet" is read'):
        assert column(path, sheet=1) == [3]
    with pytest.raises(jaxint.InputError, match='sheet "Plot" is a chart'):
        column(path, sheet="plot")


def test_a_hidden_sheet_is_named(tmp_path):
    book = two_sheets()
    book.active = 1
    book["Sheet"].sheet_state = "hidden"
    path = saved(tmp_path, book)
    with pytest.warns(jaxint.InputWarning, match='not the hidden "Sheet"'):
        assert column(path) == [4]
    with pytest.warns(jaxint.InputWarning, match='the hidden sheet "Sheet" is read'):
        assert column(path, sheet=1) == [3]
    assert column(path, sheet="Sheet") == [3]


def test_hidden_rows_and_columns_are_named(tmp_path):
    book = book_of(HEADER, (1, 2, 3), (1, 2, 4), (1, 2, 5))
    book.active.row_dimensions[3].hidden = True
    path = saved(tmp_path, book)
    with pytest.warns(jaxint.InputWarning, match="like the others: 3. Set hidden_rows"):
        assert column(path) == [3, 4, 5]
    assert column(path, hidden_rows="read") == [3, 4, 5]
    book.active.column_dimensions["C"].hidden = True
    with pytest.warns(jaxint.InputWarning, match="weight is read from the hidden column C"):
        assert column(saved(tmp_path, book), hidden_rows="skip") == [3, 5]


def test_another_kind_of_spreadsheet_is_named(tmp_path):
    with pytest.raises(jaxint.InputError, match=r"OpenDocument.*Save it as xlsx"):
        column(written(tmp_path, zipped({"content.xml": "<a/>"}), "book.ods"))
