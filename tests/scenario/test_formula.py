"""The `mean` parser, against Python's own arithmetic."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from trials import trial

from arcs_sim import InputError
from arcs_sim.scenario.columns import Columns
from arcs_sim.scenario.formula import parse_formula, quote
from arcs_sim.scenario.settings import SettingError

COLUMNS = Columns.of([("a", None), ("b", None)])
VALUES = np.array([[0.5, 2.0], [3.0, -1.5]])


def grow(inner):
    return (
        st.builds("{} {} {}".format, inner, st.sampled_from(["+", "-", "*", "/", "**"]), inner)
        | st.builds("{}({})".format, st.sampled_from(["", "sin", "exp", "abs", "log"]), inner)
        | st.builds("-{}".format, inner)
    )


@settings(max_examples=300)
@given(st.recursive(st.sampled_from(["a", "b", "2", ".5", "1e-1"]), grow, max_leaves=8))
def test_precedence_is_pythons(text):
    names = {
        "a": VALUES[:, 0],
        "b": VALUES[:, 1],
        "sin": np.sin,
        "exp": np.exp,
        "abs": np.abs,
        "log": np.log,
        "N": np.float64,
    }
    as_numpy = text.replace("2", "N(2)").replace(".5", "N(.5)").replace("1e-1", "N(.1)")
    with np.errstate(all="ignore"):
        expected = eval(as_numpy, names) + np.zeros(2)
    np.testing.assert_allclose(parse_formula(text, COLUMNS).evaluate(VALUES), expected)


@settings(max_examples=500)
@given(st.text() | st.text("ab1e.+-*/()` ,_", max_size=20))
def test_any_text_is_arithmetic_or_a_clear_refusal(text):
    try:
        assert parse_formula(text, COLUMNS).evaluate(VALUES).shape == (2,)
    except SettingError as error:
        assert error.key == "outcome.mean"


@pytest.mark.parametrize(
    "text",
    [
        "__import__('os')",
        "a.real",
        "a[0]",
        "a if b else 1",
        "a < b",
        "a ^ 2",
        "lambda: 1",
        "a b",
        "2a",
        "sin(a, b)",
        "",
        "(" * 9_000,
        "-" * 9_000 + "a",
        "a; b",
    ],
)
def test_anything_but_arithmetic_is_refused(text):
    with pytest.raises(SettingError):
        parse_formula(text, COLUMNS)


def test_a_sum_of_thousands_of_terms_is_fine():
    assert parse_formula(" + ".join(["a"] * 5_000), COLUMNS).evaluate(VALUES).tolist() == [2_500, 15_000]


@pytest.mark.parametrize(
    "name", ["BL..PD.4", "Tx.comp.", "âge", "body mass", "exp", "pi", "CD4 (cells/µl)", "a`b", "2nd"]
)
def test_any_name_can_be_used(name):
    columns = Columns.of([(name, None), ("b", None)])
    assert parse_formula(f"2*{quote(name)} + b", columns).evaluate(VALUES).tolist() == [3, 4.5]
    if name[0].isalpha() and not set("`(") & set(name):
        assert parse_formula(f"2*{name} + b", columns).columns == [0, 1]


@pytest.mark.parametrize(
    ("mean", "trouble"),
    [
        ("log(x1)", "NaN"),
        ("exp(1000*x1)", "overflows"),
        ("1/(x1-x1)", "overflows"),
        ("9**9**9**9", "overflows"),
    ],
)
def test_a_mean_that_is_not_finite_is_refused(mean, trouble):
    with pytest.raises(InputError, match=rf"outcome\.mean: it .*{trouble}.* for patient \d"):
        trial(outcome__mean=mean)
