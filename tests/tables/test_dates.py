"""Expected dates are written out, or are the ones that `strftime` was given."""

from datetime import datetime

import pytest
from hypothesis import given
from hypothesis import strategies as st

from arcs_sim.errors import InputError


@pytest.fixture(scope="session")
def dates(read):
    def read_cells(*cells, **settings):
        return read("id;day\n" + "".join(f"p;{cell}\n" for cell in cells), **settings).dates("day")

    return read_cells


@pytest.mark.parametrize(
    "cell",
    [
        *("2025-03-24", "2025/3/24", "20250324", "24/03/2025", "3/24/2025", "24.03.2025", "24/03/25"),
        *("24 Mar 2025", "24-MAR-25", "24MAR2025", "March 24th, 2025", "Monday, March 24, 2025"),
        *("24. März 2025", "24 de marzo de 2025", "2025年3月24日"),
    ],
)
def test_spellings_of_a_day(dates, cell):
    assert dates(cell, "NA", "-") == [datetime(2025, 3, 24), None, None]


@pytest.mark.parametrize(
    "cell",
    [
        *("2025-03-24 00:30", "3/24/2025 12:30 AM", "24MAR2025:00:30:00", "2025-03-24T00:30:00.000Z"),
        *("2025-03-24T06:00:00+05:30", "2025-03-23 19:30:00 -0500", "3/23/2025 11:30 p.m. UTC-1"),
    ],
)
def test_spellings_of_a_time(dates, cell):
    assert dates(cell) == [datetime(2025, 3, 24, 0, 30)]


def test_one_day_past_the_twelfth_settles_the_column(read):
    table = read("id,day\n1,03/04/2025\n2,13/04/2025\n")
    assert table.dates("day") == [datetime(2025, 4, 3), datetime(2025, 4, 13)]
    assert table.notes[-1] == "day: date order dmy"


def test_the_setting_settles_the_rest_but_not_iso_dates(dates):
    assert dates("03/04/2025", "2025-03-04", date_order="dmy") == [datetime(2025, 4, 3), datetime(2025, 3, 4)]
    assert dates("82888", "10389", date_order="mdy") == [datetime(1988, 8, 28), datetime(1989, 1, 3)]


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        (["04/04/2025", "03/04/2025"], "row 3.*2025-04-03 or 2025-03-04.*date_order"),
        (["25-03-24"], "date_order"),
        (["82888"], "date_order"),
        (["45720"], "serial number"),
        (["13/04/2025", "04/13/2025"], "row 3.*another order"),
        (["2025-02-30"], "not a date"),
        (["March 2025"], "not a date"),
        (["2025-03-04 25:00"], "not a date"),
        (["2025-03-04 10:00 EST"], "not a date"),
        (["2025-03-04 10:00Z", "2025-03-04 11:00"], "row 3.*time zone"),
    ],
)
def test_unclear_dates_are_refused(dates, cells, message):
    with pytest.raises(InputError, match=message):
        dates(*cells)


@given(
    st.lists(st.datetimes(datetime(1969, 1, 1), datetime(2068, 12, 31)), min_size=1, max_size=4),
    st.sampled_from(
        [("%d/%m/%Y", "dmy"), ("%m/%d/%y", "mdy"), ("%y-%m-%d", "ymd"), ("%d%m%Y", "dmy"), ("%m%d%y", "mdy")]
    ),
)
def test_dates_are_right_with_the_order_and_right_or_refused_without(dates, moments, form):
    pattern, order = form
    cells = [moment.strftime(f"{pattern} %H:%M:%S.%f") for moment in moments]
    assert dates(*cells, date_order=order) == moments
    try:
        assert dates(*cells) == moments
    except InputError as error:
        assert "date" in str(error)
