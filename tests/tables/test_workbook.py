"""Workbooks are written by openpyxl, so expected values are the ones handed to it."""

import io
import re
import zipfile
from datetime import date, datetime
from math import nan

import pytest
from numpy.testing import assert_array_equal

from arcs_sim.errors import InputError
from arcs_sim.tables.limits import LIMITS

ROWS = [
    ["id", "weight", "seen", "smoker", "arm"],
    ["007", 1.234, date(2025, 3, 4), True, 2],
    [12, "#N/A", datetime(2025, 3, 5, 14, 30), False, 1],
    [13, "81", "6 Mar 2025", None, 2.0],
]


def test_cells_of_every_type_under_a_title(read, workbook):
    table = read(workbook(Data=[[], [None, "Cohort"], [], *([None, *row] for row in ROWS)]))
    assert table.names == ROWS[0]
    assert table.place(0) == "data.csv, row 5"
    assert table.texts("id") == ["007", "12", "13"]
    assert_array_equal(table.column("weight"), [1.234, nan, 81])
    assert table.dates("seen") == [datetime(2025, 3, 4), datetime(2025, 3, 5, 14, 30), datetime(2025, 3, 6)]
    assert table.column("smoker").levels == ("TRUE", "FALSE")
    assert table.labels("arm").levels == ("2", "1")


def test_the_decimal_setting_applies_to_text_cells_only(read, workbook):
    table = read(workbook(Data=[["id", "x"], [1, 1.234], [2, "1.234"], [3, "2,5"]]), decimal=",")
    assert table.numbers("x").tolist() == [1.234, 1234, 2.5]


def test_a_sheet_of_notes_is_passed_over(read, workbook):
    assert read(workbook(Notes=[["Read me"], ["first"]], Empty=[], Data=ROWS)).notes == ["sheet 'Data'"]


def test_two_tables_need_the_sheet_setting(read, workbook):
    data = workbook(First=ROWS, Second=ROWS[:2])
    with pytest.raises(InputError, match=r"First, Second.*sheet ="):
        read(data)
    assert [len(read(data, sheet=sheet)) for sheet in ("first", 2, "2")] == [3, 1, 1]
    with pytest.raises(InputError, match="Did you mean 'Second'"):
        read(data, sheet="Secnod")


def test_a_merged_cell_fills_its_rows(read, workbook):
    rows = [["site", "age"], ["Bern", 30], [None, 40], [None, 50]]
    data = workbook(lambda book: book["Data"].merge_cells("A2:A3"), Data=rows)
    assert read(data).texts("site") == ["Bern", "Bern", None]


def test_a_formula_without_a_result_is_not_taken_as_missing(read, workbook):
    with pytest.raises(InputError, match="cell B2 holds a formula"):
        read(workbook(Data=[["a", "b"], [1, "=A2*2"]]))


def test_a_far_corner_is_refused_before_the_sheet_is_loaded(read, workbook):
    with pytest.raises(InputError, match=r"limit of .* cells"):
        read(workbook(lambda book: book["Data"].cell(1_000_000, 16_000, "x"), Data=ROWS))


def test_unpacked_size_is_limited(read, workbook, monkeypatch):
    monkeypatch.setitem(LIMITS, "unpacked bytes", 1000)
    with pytest.raises(InputError, match="1,000 unpacked bytes"):
        read(workbook(Data=ROWS))


def test_a_damaged_workbook_is_read_right_or_refused(read, workbook):
    data = workbook(Data=ROWS)
    for position in range(4, len(data), 41):
        try:
            table = read(data[:position] + bytes([data[position] ^ 0x55]) + data[position + 1 :])
        except InputError:
            continue
        assert table.texts("id") == ["007", "12", "13"]


def with_cell(data, xml):
    """Put this XML in place of cell B2, as other writers than openpyxl would give it."""
    packed = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(data)) as old, zipfile.ZipFile(packed, "w") as new:
        for name in old.namelist():
            new.writestr(name, re.sub(rb'<c r="B2".*?</c>', xml.encode(), old.read(name)))
    return packed.getvalue()


@pytest.mark.parametrize(
    "xml",
    [
        '<c s="0" r="B2"><f>A2*2</f></c>',
        "<c t='n' r='B2'>\n <f>A2*2</f>\n <v/>\n</c>",
        '<c t="str" r="B2"><f>A2*2</f></c>',
        '<c r="B2"><f t="shared" si="0"/><v></v></c>',
        "<c><f>A2*2</f></c>",
    ],
)
def test_an_uncalculated_formula_is_found_however_it_is_written(read, workbook, xml):
    with pytest.raises(InputError, match=r"(cell B2|a cell) holds a formula"):
        read(with_cell(workbook(Data=[["a", "b"], [1, 2]]), xml))


@pytest.mark.parametrize(("kind", "result", "text"), [("n", "2", "2"), ("str", "", None)])
def test_a_calculated_formula_gives_its_result(read, workbook, kind, result, text):
    xml = f'<c t="{kind}" r="B2"><f>A2*2</f><v>{result}</v></c>'
    assert read(with_cell(workbook(Data=[["a", "b"], [1, 0]]), xml)).texts("b") == [text]


@pytest.mark.parametrize(("style", "value"), [("[h]:mm:ss", 1e10), ("yyyy-mm-dd", -1e12)])
def test_a_huge_duration_or_date_is_refused_by_its_row(read, workbook, style, value):
    def edit(book):
        book["Data"]["B4"].number_format = style

    with pytest.raises(InputError, match="row 4 has a cell that is too large"):
        read(workbook(edit, Data=[[], ["a", "b"], [1, 2], [3, value], [5, 6]]))
