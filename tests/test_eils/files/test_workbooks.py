"""What a sheet holds besides plain values."""

import datetime
import zipfile

import openpyxl
import pytest
from openpyxl.styles import Font

import eils
from eils._problem.problem import origin_of

ROWS = [["x", "y"], [1, 1.9], [2, 3.2], [4, 3.9]]


@pytest.fixture
def book():
    book = openpyxl.Workbook()
    book.active.title = "data"
    for row in ROWS:
        book.active.append(row)
    return book


def load(book, *edit, name="book.xlsx", **options):
    """``edit`` is a piece of the first sheet's XML and its replacement, to give what other programs write."""
    book.save("plain.xlsx")
    with zipfile.ZipFile("plain.xlsx") as source, zipfile.ZipFile("book.xlsx", "w") as target:
        for member in source.namelist():
            content = source.read(member).replace(b" />", b"/>").replace(b"<v></v>", b"<v/>")
            target.writestr(member, content.replace(*edit) if edit and "sheet1" in member else content)
    return eils.load(name, response="y", **options)


def test_formulas_count_with_their_saved_values(book):
    book.active["B3"] = "=A3+1.2"
    with pytest.raises(eils.FileError, match=r"row 3, column 2.*formula '=A3\+1.2' has no saved value"):
        load(book, drop_missing=True)
    assert load(book, b"<v/>", b"<v>3.2000000000000002</v>").b.tolist() == [1.9, 3.2, 3.9]
    with pytest.warns(eils.FileWarning, match=r"column 2 \(B\), from row 3, were never calculated"):
        load(book, b"<v/>", b"<v>0</v>")


def test_a_sheet_of_nothing_but_unsaved_formulas_is_not_taken_for_empty(book):
    weights = book.create_sheet("weights")
    for _ in range(3):
        weights.append(["=1/2"])
    with pytest.raises(eils.FileError, match=r"sheet weights, row 1.*no saved value"):
        load(book, name="book.xlsx:data", W="book.xlsx")


def test_what_is_hidden_and_used_brings_a_warning(book):
    book.active.row_dimensions[3].hidden = True
    book.active.column_dimensions["A"].hidden = True
    with pytest.warns(eils.FileWarning) as caught:
        assert load(book).m == 3
    assert "row 3 is hidden" in str(caught[0].message) and "column 1 (A) is hidden" in str(caught[1].message)


def test_other_sheets_bring_a_warning_if_they_hold_numbers(book):
    book.create_sheet("Notes").append(["Measured by hand"])
    assert load(book).m == 3
    book.create_sheet("Limits").append([1, 5])
    with pytest.warns(eils.FileWarning, match="sheet Limits is not used"):
        load(book, name="book.xlsx:data")


def test_far_cells_cost_nothing(book):
    book.active["XFD1048576"].font = Font(bold=True)
    assert load(book).A.shape == (3, 1)
    book.active["XFD2"] = "see below"
    with pytest.warns(eils.FileWarning, match="column 16384 was skipped as text without a name"):
        assert load(book).A.shape == (3, 1)


def test_dates_are_no_numbers_and_truths_are(book):
    for row, truth in enumerate([True, False, True], 2):
        book.active.cell(row, 3, truth)
        book.active.cell(row, 4, datetime.date(2024, 1, row))
    book.active["C1"] = "wet"
    book.active["D1"] = "day"
    assert load(book, predictors="wet").A.ravel().tolist() == [1, 0, 1]
    with pytest.raises(eils.FileError, match=r"'day'.*2024-01-02.*Convert dates"):
        load(book)


def test_a_stored_number_is_never_read_as_thousands(book):
    for row, value in enumerate([1.234, "2,5", 3], 2):
        book.active.cell(row, 1, value)
    with pytest.raises(eils.FileError, match="has a decimal point"):
        load(book, decimal="comma")


def test_a_header_that_starts_with_a_hash(book):
    book.active["A1"] = "#"
    with pytest.warns(eils.FileWarning, match="column '#'.*counts the rows"):
        assert load(book).names == ("#",)


def test_the_limit_is_checked_before_the_cells_are_parsed(book, monkeypatch):
    monkeypatch.setattr("eils._files.workbook._MOST_CELLS", 7)
    monkeypatch.setattr("eils._files.workbook._PEEKED_ROWS", 1)
    with pytest.raises(eils.LimitError, match="more than 7 cells"):
        load(book, b"<v>3.9</v>", b"<v>broken</v>")


@pytest.mark.parametrize(
    ("number_format", "places"),
    [("0.000", (3, 4)), ('#,##0.00 "m.0000"', (2, 3)), ("0.0%", (3, 4)), ("0.00E+00", (2, 3)), ("0", (1, 2))],
)
def test_the_zeros_that_a_format_shows_count(book, number_format, places):
    for cell in book.active["B"]:
        cell.number_format = number_format
    problem = load(book)
    assert (problem.b.tolist(), origin_of(problem).places["b"]) == ([1.9, 3.2, 3.9], (places,))


def test_a_date_in_a_local_built_in_format(book):
    for cell in book.active["A"][1:]:
        cell.number_format = "0.00"
    book.save("plain.xlsx")
    with zipfile.ZipFile("plain.xlsx") as source, zipfile.ZipFile("book.xlsx", "w") as target:
        for member in source.namelist():
            target.writestr(member, source.read(member).replace(b'numFmtId="2"', b'numFmtId="31"'))
    with pytest.raises(eils.FileError, match="Convert dates"):
        eils.load("book.xlsx", response="y")
