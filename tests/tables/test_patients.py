"""Files with several rows for a patient. Expected values are read off the tables written here."""

from math import nan

import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from arcs_sim.errors import InputError
from arcs_sim.tables.options import ReadOptions
from arcs_sim.tables.read import read_patients

REDCAP = """record_id,redcap_event_name,site,age,weight,rescue,pain
1,baseline_arm_1,Bern,61,80,,9
1,week_4_arm_1,,,79,no,8
1,week_12_arm_1,,,78,no,7
2,baseline_arm_2,Rome,47,,,6
2,week_12_arm_2,,,91,yes,5
3,baseline_arm_1,Bern,55,70,,4
"""
WEEK_12 = {"redcap_event_name": ["week_12_arm_1", "week_12_arm_2"]}
ADAM = ["USUBJID,AGE,ITTFL,PARAMCD,AVISIT,ANL01FL,AVAL"] + [
    f"S{patient},{50 + patient},{'NY'[patient > 1]},{parameter},{visit},{'Y' * (step > 1)},"
    f"{100 * size + 10 * patient + step}"
    for patient in (1, 2, 3)
    for size, parameter in enumerate(("PAIN", "SYSBP", "CHANGE"))
    for step, visit in enumerate(("Screening", "Baseline", "Week 4", "Week 12"))
    if parameter != "CHANGE" or step > 1
]


@pytest.fixture(scope="module")
def patients(tmp_path_factory):
    path = tmp_path_factory.mktemp("visits") / "data.csv"

    def read(text, **settings):
        path.write_text(text if isinstance(text, str) else "\n".join(text))
        return read_patients(path, ReadOptions(**settings))

    return read


@pytest.mark.parametrize("name", ["id", "USUBJID", "Patient No", "subject", "record_id", "ptID"])
def test_a_repeated_identifier_stops_the_reading(patients, name):
    text = f"{name},week,y\n" + "".join(f"{each},{week},1\n" for each in (7, 8, 9) for week in (4, 12))
    with pytest.raises(InputError, match=r"row 3: .*'7' is also in row 2.*--where week=12"):
        patients(text)
    assert len(patients(text, id="none")) == 6


def test_several_redcap_events_stop_the_reading_though_no_record_repeats(patients):
    with pytest.raises(InputError, match="several REDCap events"):
        patients("record_id,redcap_event_name,y\n1,baseline_arm_1,3\n2,week_4_arm_1,4\n")
    assert len(patients("record_id,redcap_event_name,y\n1,baseline_arm_1,3\n2,baseline_arm_2,4\n")) == 2


def test_numbers_may_start_again_at_each_site(patients):
    assert (
        len(patients("site,id,y\n" + "".join(f"{site},{each},1\n" for site in "AB" for each in "123"))) == 6
    )


def test_a_stated_identifier_is_checked_whatever_its_name(patients):
    with pytest.raises(InputError, match="who 'a' is also in row 2"):
        patients("who,y\na,1\na,2\n", id="who")
    with pytest.raises(InputError, match="row 4: who is missing"):
        patients("who,week,y\na,0,1\na,4,2\n,4,3\n", id="who", where={"week": 4})


def test_the_outcome_is_from_the_chosen_visit_and_the_rest_from_the_baseline(patients):
    table = patients(REDCAP, id="record_id", where=WEEK_12)
    assert_array_equal(table.at_visit.numbers("pain"), [7, 5, nan])
    assert table.numbers("pain_baseline").tolist() == [9, 6, 4]
    assert table.numbers("age").tolist() == [61, 47, 55]
    assert table.place(1, "age") == "data.csv, row 5"
    assert "patients with no such row, and so no outcome: 1" in table.notes


def test_a_later_value_never_fills_a_gap_at_baseline(patients):
    table = patients(REDCAP, where=WEEK_12)
    assert_array_equal(table.numbers("weight"), [80, nan, 70])
    assert table.origin("weight").doubt is None
    assert "later visits" in table.origin("rescue").doubt


def test_a_condition_on_a_baseline_value_keeps_whole_patients(patients):
    table = patients(REDCAP, where=WEEK_12 | {"site": "bern"})
    assert_array_equal(table.at_visit.numbers("pain"), [7, nan])


@pytest.mark.parametrize("flag", [{}, {"ANL01FL": "Y"}])
def test_one_parameter_of_an_adam_data_set(patients, flag):
    table = patients(ADAM, where={"AVISIT": "Week 12", "PARAMCD": "SYSBP", "ITTFL": "Y"} | flag)
    assert table.at_visit.numbers("AVAL").tolist() == [123, 133]
    assert table.numbers("AVAL_baseline").tolist() == [121, 131]
    assert table.origin("AGE").doubt is None


def test_another_parameter_never_stands_as_the_baseline(patients):
    table = patients(ADAM, where={"AVISIT": "Week 12", "PARAMCD": "CHANGE"})
    assert table.baseline_of("AVAL") == []
    assert table.origin("AGE").doubt is None


@pytest.mark.parametrize(
    ("column", "first", "last", "baseline"),
    [
        ("week", 0, 12, True),
        ("visit", 1, 3, True),
        ("visit", "Day 1", "Day 29", True),
        ("timepoint", "pre", "post", True),
        ("week", 1, 12, False),
        ("visit", "Month 1", "Month 6", False),
    ],
)
def test_a_first_visit_is_the_baseline_only_if_its_name_allows(patients, column, first, last, baseline):
    table = patients(f"id,{column},y\n1,{last},5\n1,{first},9\n", id="id", where={column: last})
    assert table.baseline_of("y") == ["y_baseline"] * baseline


@pytest.mark.parametrize(
    ("where", "message"),
    [
        ({"AVISIT": "Week 8"}, "holds Screening, Baseline, Week 4, Week 12"),
        ({"AVISIT": "Week 12"}, "PARAMCD holds PAIN, SYSBP, CHANGE"),
        ({"AVISIT": "Baseline", "PARAMCD": "CHANGE"}, "no row meets all"),
    ],
)
def test_conditions_that_leave_no_row_or_several_are_refused(patients, where, message):
    with pytest.raises(InputError, match=message):
        patients(ADAM, where=where)


def test_where_filters_a_file_with_one_row_each(patients):
    assert patients("site,y\n1.0,5\n2,6\n1,7\n", where={"site": 1}).numbers("y").tolist() == [5, 7]


@given(st.permutations(ADAM[1:]))
def test_the_order_of_the_rows_changes_no_value(patients, rows):
    table = patients([ADAM[0], *rows], where={"AVISIT": "Week 4", "PARAMCD": "PAIN"})
    found = zip(
        table.numbers("AGE"), table.numbers("AVAL_baseline"), table.at_visit.numbers("AVAL"), strict=True
    )
    assert sorted(found) == [(51, 11, 12), (52, 21, 22), (53, 31, 32)]
