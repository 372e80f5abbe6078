"""Expected numbers are Python's own literals and `float`; expected labels can be read off each file."""

from math import nan

import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from arcs_sim.errors import InputError


def column_file(*cells, delimiter=";"):
    """A table whose column x holds `cells`, from row 2 of the file on."""
    return f"id{delimiter}x\n" + "".join(f'{row}{delimiter}"{cell}"\n' for row, cell in enumerate(cells))


@pytest.mark.parametrize(
    ("cells", "values"),
    [
        (["1,234.5", "25,000", "980"], [1234.5, 25000, 980]),
        (["1.234,5", "25.000", "980"], [1234.5, 25000, 980]),
        (["1\u00a0234,5", "1 000"], [1234.5, 1000]),
        (["1'234.5", "1,234,567"], [1234.5, 1234567]),
        (["1,234", "0,125"], [1.234, 0.125]),
        (["1.234", "1234.567"], [1.234, 1234.567]),
        (["−1.5", "７０．５", "+2", ".5", "1E-3"], [-1.5, 70.5, 2, 0.5, 0.001]),
        (["1", "", "  ", "NA", " n/a ", "NaN", "null", ".", "NA_NA", "#N/A", "-", "?"], [1] + [nan] * 11),
        (["", "NA"], [nan, nan]),
    ],
)
def test_spellings_of_numbers(read, cells, values):
    assert_array_equal(read(column_file(*cells)).column("x"), values)


@pytest.mark.parametrize(
    ("cell", "delimiter"), [("1,234", ","), ("1,234", ";"), ("1.234", ";"), ("25.000", "\t")]
)
def test_ambiguous_numbers_need_the_decimal_setting(read, cell, delimiter):
    content = column_file("12", cell, delimiter=delimiter)
    with pytest.raises(InputError, match=r"row 3, column 'x'.*decimal ="):
        read(content).column("x")
    mark, other = (",", ".") if "," in cell else (".", ",")
    assert read(content, decimal=mark).numbers("x")[1] == float(cell.replace(mark, "."))
    assert read(content, decimal=other).numbers("x")[1] == float(cell.replace(mark, ""))


def test_other_columns_prove_a_decimal_mark_but_never_a_thousands_separator(read):
    table = read("a;b;c\n1,5;1,234;1.234\n")
    assert table.numbers("b").tolist() == [1.234]
    with pytest.raises(InputError, match=r"could be 1\.234 or 1234"):
        table.numbers("c")


def test_a_list_of_answers_is_not_taken_for_a_decimal_comma(read):
    with pytest.raises(InputError, match="factors"):
        read('weight,symptoms\n70.5,"1,2"\n80,3\n').column("symptoms")


@pytest.mark.parametrize(
    "stray",
    ["high", "None", "<5", "12 kg", "1_0", "0x10", "1e", "1d3", "(3)", "inf", "-Infinity", "1e999", "2,5"],
)
def test_a_stray_cell_is_named_and_harms_only_its_column(read, stray):
    table = read(column_file("1.5", "2", stray, "4"))
    assert table.numbers("id").tolist() == [0, 1, 2, 3]
    for typed in (table.numbers, table.column):
        with pytest.raises(InputError) as error:
            typed("x")
        assert f"data.csv, row 4, column 'x': {stray!r}" in str(error.value)


@pytest.mark.parametrize("cells", [["<1"] * 5 + ["1.5", "2.5"], ["12%", "15%"], ["1", "two"]])
def test_measurements_never_become_a_factor_unasked(read, cells):
    with pytest.raises(InputError, match="factors"):
        read(column_file(*cells)).column("x")
    assert read(column_file(*cells), factors=["X"]).column("x").levels == tuple(dict.fromkeys(cells))


def test_a_stray_word_is_found_deep_in_a_long_file(read):
    """Pandas types a file in blocks, so the word lies past the first one."""
    row = "1," * 299
    table = read(",".join(f"x{i}" for i in range(300)) + "\n" + f"{row}02\n" * 2999 + f"{row}oops\n")
    assert table.texts("x299")[0] == "02"
    with pytest.raises(InputError, match="row 3001, column 'x299': 'oops'"):
        table.column("x299")


def test_further_missing_values_match_by_fold_and_by_value(read):
    table = read("a;b;c\n-99,0;Unknown;-99\n1,5;2;yes\n-9,9;-99;UNKNOWN\n", missing=["unknown", -99, -9.9])
    assert_array_equal(table.column("a"), [nan, 1.5, nan])
    assert_array_equal(table.column("b"), [nan, 2, nan])
    assert table.texts("c") == [None, "yes", None]


def test_labels_keep_their_order_under_the_commonest_spelling(read):
    table = read(column_file("yes", "No ", "Yes", "NA", " Yes", "NO", "No"))
    labels = table.column("x")
    assert labels.levels == ("Yes", "No")
    assert labels.codes.tolist() == [0, 1, 0, -1, 0, 1, 1]
    assert "x: read 'yes' as 'Yes', 'NO' as 'No'" in table.notes


@pytest.mark.parametrize(
    "levels",
    [("None", "Mild"), ("+", "-"), ("Na", "K"), ("true", "false"), ("AA", "Aa", "aa"), ("0", "I", "II")],
)
def test_real_answers_stay_labels(read, levels):
    assert read(column_file(*levels)).column("x").levels == levels


def test_numbers_as_labels(read):
    labels = read(column_file("2.0", "1", "2", "", "0.50", "007", "9007199254740993")).labels("x")
    assert labels.levels == ("2", "1", "0.5", "007", "9007199254740993")
    assert labels.codes.tolist() == [0, 1, 0, -1, 2, 3, 4]


def test_a_misspelled_factor_is_refused(read):
    with pytest.raises(InputError, match="Did you mean 'site'"):
        read("site,x\n1,2\n", factors=["stie"])


def test_changing_a_returned_column_leaves_the_table_alone(read):
    table = read("x,y\n1.5,2\n")
    table.numbers("x")[0] = 9
    assert table.numbers("x").tolist() == [1.5]


@given(st.lists(st.floats(allow_nan=False, allow_infinity=False), min_size=1, max_size=8))
def test_every_text_form_gives_the_same_doubles(read, values):
    values = [*values, 0.5]
    points = [repr(value) for value in values]
    for cells in (
        points,
        [f"{value:.20E}" for value in values],
        [text.replace(".", ",") for text in points],
        [f"\u00a0{text}" for text in points],
    ):
        assert read(column_file(*cells)).numbers("x").tolist() == values


@given(st.text("0123456789.,eE+- ", min_size=1, max_size=6), st.sampled_from([None, ".", ","]))
def test_plain_and_padded_columns_agree(read, cell, decimal):
    """Pandas converts the plain column, and a no-break space sends the other through our own grammar."""

    def outcome(text):
        try:
            return str(read(column_file("1", text), decimal=decimal).numbers("x").tolist())
        except InputError:
            return "refused"

    assert outcome(cell) == outcome(f"\u00a0{cell}")
