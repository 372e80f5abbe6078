"""Each file is typed out here, so the right cells can be read off it."""

import csv
import io

import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from arcs_sim.errors import InputError
from arcs_sim.tables.limits import LIMITS
from arcs_sim.tables.read import read_table

CLEAN = "id,site,weight\n007,Zürich,70.5\n012,Bern,\n013,Zürich,-0.25\n"
SEMICOLONS = CLEAN.replace(",", ";").replace(".", ",")
SPACES = CLEAN.replace(",\n", ",NA\n").replace(",", " ")
FORMS = {
    "clean": CLEAN,
    "mark": CLEAN.encode("utf-8-sig"),
    "excel unicode text": CLEAN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "code page": CLEAN.encode("cp1252"),
    "separate accents": CLEAN.replace("ü", "u\u0308"),
    "old mac line ends": CLEAN.replace("\n", "\r"),
    "no final line end": CLEAN.rstrip(),
    "decimal commas": SEMICOLONS,
    "sep line": "sep=;\n" + SEMICOLONS,
    "bars": CLEAN.replace(",", "|"),
    "spaces": SPACES,
    "aligned spaces": SPACES.replace(" ", "  \t\u00a0").replace("\n", " \n "),
    "spaces and decimal commas": SPACES.replace(".", ","),
    "spaces under a long title": "Cohort of the second trial\n" + SPACES,
    "padding": CLEAN.replace(",", " , "),
    "quotes": '"id","site","weight"\n"007","Zürich","70.5"\n"012", "Bern" ,""\n013,"Zürich",-0.25\n',
    "title": "Cohort, final\n\n" + CLEAN,
    "padded title": "Cohort;;\n;;\n" + SEMICOLONS,
    "export details": "Exported,2025-01-31,\nBy,Ann,\n" + CLEAN,
    "comments": "# one, two, three, four\n" + CLEAN,
    "group names": "Patient,Baseline,Baseline\n" + CLEAN,
    "units": CLEAN.replace("weight\n", "weight\n,,kg\n"),
    "dashes for units": CLEAN.replace("weight\n", "weight\n-,-,-\n"),
    "empty rows": CLEAN.replace("\n", "\n\n,,\n  \n"),
    "empty columns": "".join(f",{line},,\n" for line in CLEAN.splitlines()),
    "delimiter after data only": CLEAN.replace("\n", ",\n").replace("weight,", "weight"),
    "delimiter after names only": CLEAN.replace("weight", "weight,"),
    "footnote": CLEAN + "Source: site records,,\n",
    "remark after a gap": CLEAN + "\nAll weights were checked\n",
    "code fence": f"```csv\n{CLEAN}```\n",
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_clean_table(read, form):
    table = read(FORMS[form])
    assert table.names == ["id", "site", "weight"]
    assert table.texts("id") == ["007", "012", "013"]
    assert table.column("site").levels == ("Zürich", "Bern")
    assert_array_equal(table.column("weight"), [70.5, float("nan"), -0.25])


def test_notes_say_how_the_file_was_read(read):
    assert read(("Cohort\n" + SEMICOLONS).encode("cp1252")).notes == [
        "encoding cp1252 (assumed)",
        "separated by semicolons",
        "column names in row 2, title lines above it skipped",
        "decimal comma",
    ]


def test_places_are_the_lines_of_the_file(read):
    table = read('Title\n\nid,remark,x\n1,"two\nlines",5\n\n2,"a ""b"", c",6\n')
    assert [table.place(0), table.place(1)] == ["data.csv, row 4", "data.csv, row 7"]
    assert table.texts("remark") == ["two\nlines", 'a "b", c']


@pytest.mark.parametrize(
    "content",
    [
        '"age" "site"\n"4" 34 "New York"\n"2" 51 "Bern"\n',
        ",age,site\n0,34,New York\n1,51,Bern\n",
        "age\tsite\n1\t34\tNew York\n2\t51\tBern\n",
    ],
)
def test_row_names_do_not_shift_the_columns(read, content):
    table = read(content)
    assert table.names == ["column 1", "age", "site"]
    assert table.numbers("age").tolist() == [34, 51]


def test_repeated_and_empty_names_are_told_apart(read):
    table = read("id,x,,x,z\n1,2,3,4,5\n")
    assert table.names == ["id", "x", "column 3", "x (2)", "z"]
    assert table.numbers("x (2)").tolist() == [4]
    assert "a repeat of the name 'x' read as 'x (2)'" in table.notes


def test_names_are_found_exactly_and_then_by_fold(read):
    table = read("Body  Weight ,ab,AB\n1,2,3\n")
    assert (table.find("body weight"), table.find("AB")) == ("Body Weight", "AB")
    assert table.has(" BODY WEIGHT") and not table.has("height")
    with pytest.raises(InputError, match="Did you mean 'Body Weight'"):
        table.find("body wieght")
    with pytest.raises(InputError, match="could be ab, AB"):
        table.find("Ab")


@pytest.mark.parametrize(
    ("content", "cells"),
    [
        ("weight\n70,5\n81,25\n", ["70,5", "81,25"]),
        ("arrival time\n2025-03-04 10:00\n2025-03-05 11:00\n", ["2025-03-04 10:00", "2025-03-05 11:00"]),
        ("site\nBern\nNew York\nRome\n", ["Bern", "New York", "Rome"]),
        ("site\nNew York\nSan Juan\nLa Paz\n", ["New York", "San Juan", "La Paz"]),
    ],
)
def test_a_single_column_is_not_split(read, content, cells):
    table = read(content)
    assert [table.texts(name) for name in table.names] == [cells]


def test_a_table_of_words_keeps_its_first_rows(read):
    assert read("site,arm\nBern,\n\nRome,A\nOslo,B\n").texts("site") == ["Bern", "Rome", "Oslo"]


def test_names_without_rows_are_an_empty_table(read):
    table = read("id,age\n")
    assert (len(table), table.texts("id"), table.numbers("age").size, table.dates("id")) == (0, [], 0, [])


def test_settings_overrule_detection(read):
    table = read("a,b\n2024:2025\n1:2\n", header_row=2, delimiter=":")
    assert table.numbers("2025").tolist() == [2]
    assert read("a,b\tc\n1,2\t3\n", delimiter="tab").names == ["a,b", "c"]
    with pytest.raises(InputError, match="header_row"):
        read(CLEAN, header_row=9)
    with pytest.raises(InputError, match="delimiter"):
        read(CLEAN, delimiter="::")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CLEAN + "014,Bern\n", "row 5 has 2 cells where 3"),
        (CLEAN + "014,Bern,70,5\n", "row 5 has 4 cells where 3"),
        ("id,weight,age\n7,70,5,\n8,81,44\n", "row 2 has 4 cells where 3"),
        ("id,weight\n1,70,5\n2,81,2\n", "row 2 has 3 cells where 2"),
        (CLEAN + '014,"Bern,1\n015,Rome,2\n', "row 5: a quotation mark"),
        (CLEAN + '014,"Bern,1\n015,Rome",2\n', "row 5: a quotation mark"),
        (CLEAN + "Total,,70.25\n", "row 5 looks like a row of totals"),
        (CLEAN + CLEAN, "row 5 repeats the column names"),
        ("1,Bern,70\n2,Rome,80\n", "row 1 looks like data.*header_row"),
        ("", "is empty"),
        (" \n,,\n", "is empty"),
        ('[{"id": 1}]', "JSON"),
        ("<!DOCTYPE html>\n<html>", "HTML"),
        (b"%PDF-1.7", "PDF"),
        (b"\xd0\xcf\x11\xe0", "xls"),
        (b"PK\x03\x04 cut short", "damaged"),
        (b"ab\x01\x02cd", "binary"),
    ],
)
def test_unusable_files_are_refused_with_the_cause(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


def test_total_can_be_a_label(read):
    assert len(read("surgery,age\nTotal,60\nPartial,70\nTotal,65\n")) == 3
    assert len(read("surgery,age\nPartial,70\nTotal,65\n", factors=["surgery"])) == 2


def test_paths_that_are_no_file_are_refused(tmp_path):
    for path in (tmp_path, tmp_path / "absent.csv"):
        with pytest.raises(InputError, match="Cannot read"):
            read_table(path)


@pytest.mark.parametrize(
    ("unit", "size"), [("bytes", len(CLEAN.encode())), ("rows", 3), ("columns", 3), ("cells", 9)]
)
def test_limits_are_inclusive(read, monkeypatch, unit, size):
    monkeypatch.setitem(LIMITS, unit, size)
    assert len(read(CLEAN)) == 3
    monkeypatch.setitem(LIMITS, unit, size - 1)
    with pytest.raises(InputError, match=f"limit of {size - 1} {unit}"):
        read(CLEAN)


@given(
    st.lists(st.lists(st.text("xé ,;\t\"'|", max_size=5), min_size=2, max_size=2), min_size=1, max_size=5),
    st.sampled_from(",;\t"),
    st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
)
def test_cells_written_by_the_csv_module_come_back(read, rows, delimiter, quoting):
    stream = io.StringIO()
    writer = csv.writer(stream, delimiter=delimiter, quoting=quoting)
    writer.writerows([["id", "a", "b"], *([number, *row] for number, row in enumerate(rows))])
    table = read(stream.getvalue())
    assert table.texts("a") == [row[0].strip() or None for row in rows]
    assert table.texts("b") == [row[1].strip() or None for row in rows]


@given(st.binary(max_size=40) | st.text('a1 ,;.\t"\n\r-#\0\ufeff', max_size=40))
def test_any_content_gives_a_table_or_an_input_error(read, content):
    try:
        table = read(content)
        for name in table.names:
            assert len(table.texts(name)) == len(table.labels(name).codes) == len(table)
            table.column(name)
            table.dates(name)
    except InputError as error:
        assert "data.csv" in str(error)
