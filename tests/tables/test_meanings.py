"""Missing codes, blanks and labels that only look missing, and the doubts that point to each."""

from math import nan

import pytest
from numpy.testing import assert_array_equal

from arcs_sim.errors import InputError
from arcs_sim.tables.doubts import doubts

AGES = list(range(40, 70))


@pytest.fixture
def doubted(read):
    """Return the reasons to doubt a column of these values."""

    def reasons(values, name="x", **settings):
        table = read(f"n,{name}\n" + "".join(f"1,{value}\n" for value in values), **settings)
        return [doubt.reason for doubt in doubts(table, name, table.column(name))]

    return reasons


@pytest.mark.parametrize(
    ("values", "code"),
    [
        (AGES, -999),
        (AGES, 999),
        (AGES, 999.9),
        (AGES, 888),
        ([*AGES, -9], -9),
        ([*AGES, -1], -1),
        ([0, 1] * 10, 9),
        ([1, 2] * 10, 99),
        ([1, 2, 3] * 10 + [9], 9),
        ([45, 50], 999),
        ([], -999),
        ([*range(100, 3000, 50), *[999] * 5], 999),
    ],
)
def test_a_code_apart_from_the_other_values_is_named(doubted, values, code):
    (reason,) = doubted([*values, code])
    assert f"--missing x={code} " in reason
    assert doubted([*values, code], missing=[f"x={code}"]) == []
    assert doubted([*values, code], not_missing=[f"x={code}"]) == []


@pytest.mark.parametrize(
    "values",
    [
        range(60, 100),
        range(-9, 10),
        [45, 50, 77],
        [70, 72, 99],
        [0, 1, 2, 3] * 9 + [9],
        [-1, 0, 1] * 9,
        [900, 999, 1200],
    ],
)
def test_ordinary_values_are_not(doubted, values):
    assert doubted(values) == []


@pytest.mark.parametrize("name", ["SITEID", "centre", "hospital_no", "RACEN", "country code"])
def test_numbered_groups_are_pointed_out(doubted, name):
    assert "--factors" in doubted([101, 102, 103] * 4, name)[0]
    assert doubted([101, 102, 103] * 4, name, factors=[name]) == []
    assert doubted([101, 102, 103] * 4, "sodium") == []


def test_a_code_for_one_column_spares_the_others(read):
    text = "conscious,dead,age\nU,U,99\nF,Y,99.0\nU,N,70\n"
    table = read(text, missing=["dead=u", "age=99"])
    assert table.texts("conscious") == ["U", "F", "U"]
    assert table.texts("dead") == [None, "Y", "N"]
    assert_array_equal(table.column("age"), [nan, nan, 70])
    with pytest.raises(InputError, match="no column 'ded'"):
        read(text, missing=["ded=U"])


def test_a_general_code_names_every_column_that_it_hits(read):
    notes = "\n".join(read("conscious,dead,age\nU,U,99\nU,N,70\n", missing=["U", 99, "Z"]).notes)
    for hits in ("'U' read as missing in conscious (2), dead (1)", "in age (1)", "in no column"):
        assert hits in notes


def test_a_cell_with_an_equals_sign_can_still_be_a_general_code(read):
    assert read("a,b\n9=unknown,1\n1=yes,2\n", missing=["9=unknown"]).texts("a") == [None, "1=yes"]


def test_na_can_be_north_america(read, doubted):
    assert "--not-missing x=NA" in doubted(["EU", "NA", "APAC"])[0]
    assert doubted(["YES", "NA", "NO"]) == doubted(["EU", "NA"], missing=["x=NA"]) == []
    text = "region,age\nNA,NA\nEU,50\n,60\n"
    assert read(text).labels("region", ["NA", "EU"]).by_row() == ["NA", "EU", None]
    for setting in ("NA", "region=NA"):
        table = read(text, not_missing=[setting])
        assert table.column("region").by_row() == ["NA", "EU", None]
        assert_array_equal(table.column("age"), [nan, 50, 60])


@pytest.mark.parametrize(("tick", "no"), [("Y", "N"), ("x", "no"), (1, 0)])
def test_a_blank_can_mean_no(read, doubted, tick, no):
    assert f"--blank x={no} " in doubted([tick, "", tick])[0]
    table = read(f"n,x\n1,{tick}\n2,\n3,NA\n", blank={"x": no})
    assert table.texts("x") == [str(tick), str(no), None]


@pytest.mark.parametrize("slip", ["placbo", "placeboo", "plcaebo", "plasebo"])
def test_a_rare_label_one_typo_from_a_common_one_is_pointed_out(doubted, slip):
    (reason,) = doubted(["placebo", "drug"] * 10 + [slip])
    assert f"{slip!r} (1, first in row 22) is one typo away from 'placebo' (10)" in reason


@pytest.mark.parametrize(
    ("common", "rare"),
    [("Stage II", "Stage III"), ("site 11", "site 12"), ("arm A", "arm B"), ("male", "female")],
)
def test_numbered_or_graded_labels_are_no_typos(doubted, common, rare):
    assert doubted([common] * 20 + [rare]) == []


def test_a_comma_separates_thousands_in_a_file_with_decimal_points(read):
    assert read('weight,cells\n70.5,966\n81.2,"2,020"\n').column("cells").tolist() == [966, 2020]
    with pytest.raises(InputError, match=r"could be 2020 or 2\.02"):
        read('weight,cells\n70,966\n81,"2,020"\n').column("cells")
