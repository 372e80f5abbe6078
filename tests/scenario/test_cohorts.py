"""Real patients from a file."""

import numpy as np
import pandas as pd
import pytest
from trials import ALL_METHODS, arms, trial

from arcs_sim import InputError, audit, simulate

ROWS = 80


def frame():
    generator = np.random.default_rng(5)
    age, past = generator.normal(60, 10, ROWS).round(1), generator.choice(["drug", "placebo"], ROWS)
    return pd.DataFrame(
        {
            "age": age,
            "sex": generator.choice(["f", "m"], ROWS),
            "past": past,
            "y": (age + 30 * (past == "drug") + generator.normal(size=ROWS)).round(2),
        }
    )


def run(tmp_path, table, design="arcs-cov", outcome=None, **covariates):
    table.to_csv(tmp_path / "cohort.csv", index=False)
    cohort = {"kind": "cohort", "file": str(tmp_path / "cohort.csv"), **covariates}
    return trial(
        design,
        patients=ROWS,
        covariates=cohort,
        outcome=outcome or {"column": "y", "arm_column": "past", "effect": 2},
    )


def test_past_arms_differences_are_removed_and_the_effect_added(tmp_path):
    table = frame()
    patients = run(tmp_path, table, shuffle=False).patients
    expected = (
        table["y"]
        - table.groupby("past")["y"].transform("mean")
        + table["y"].mean()
        + 2 * (patients["arm"] == "treatment")
    )
    np.testing.assert_allclose(patients["outcome"], expected)
    assert patients["sex_f"].tolist() == (table["sex"] == "f").tolist()


def test_each_patient_is_drawn_once_unless_replaced(tmp_path):
    table = frame().assign(age=np.arange(ROWS))
    ages = run(tmp_path, table).patients["age"].tolist()
    assert sorted(ages) == list(range(ROWS)) != ages
    assert run(tmp_path, table, replace=True).patients["age"].nunique() < ROWS


def test_the_order_of_labels_in_the_alphabet_changes_nothing(tmp_path):
    first, second = (
        run(tmp_path, frame()),
        run(tmp_path, frame().replace({"drug": "z", "placebo": "a", "f": "x"})),
    )
    assert arms(first) == arms(second)
    assert first.patients["outcome"].equals(second.patients["outcome"])


def test_a_file_as_a_european_spreadsheet_saves_it_gives_the_same_log(tmp_path):
    clean = run(tmp_path, frame(), columns=["age", "sex"])
    text = "Cohort export\r\n\r\n" + frame().rename(columns={"age": " AGE "}).to_csv(
        index=False, sep=";", decimal=",", lineterminator="\r\n"
    )
    (tmp_path / "saved.csv").write_bytes(text.encode("utf-16"))
    cohort = {
        "kind": "cohort",
        "file": str(tmp_path / "saved.csv"),
        "columns": ["age", "sex"],
        "missing": ["unknown"],
    }
    assert (
        trial(
            patients=ROWS, covariates=cohort, outcome={"column": "y", "arm_column": "past", "effect": 2}
        ).head
        == clean.head
    )


@pytest.mark.parametrize("method", ALL_METHODS)
def test_awkward_columns_run_and_pass_audit_under_every_design(tmp_path, method):
    table = frame()
    table = table.assign(
        constant=0.1,
        twin=table["age"],
        sum=table["age"] * 2 + 1,
        site="one",
        rare=["a"] * (ROWS - 1) + ["b"],
        arm=np.arange(ROWS) % 7,
        empty=np.nan,
    )
    table["poids é.kg"] = np.where(np.arange(ROWS) % 3, 1e6 + np.arange(ROWS), np.nan)
    table.loc[::9, "y"], table.loc[::11, "sex"] = np.nan, None
    record = run(tmp_path, table, method)
    assert audit(record.log).ok
    assert record.log[-1].missing == 9 == sum(record.analysis.missing.values())
    assert {"arm", "covariate_arm", "filled"} <= set(record.patients) and set(record.patients["arm"]) == {
        "control",
        "treatment",
    }
    assert np.isfinite([record.metrics["mahalanobis"], record.analysis.adjusted.se]).all()


@pytest.mark.parametrize("method", ALL_METHODS)
@pytest.mark.parametrize("column", ["age", "site"])
def test_a_single_covariate_is_enough(tmp_path, method, column):
    assert audit(run(tmp_path, frame().assign(site="one"), method, columns=[column]).log).ok


def test_a_gap_is_filled_from_earlier_patients_only(tmp_path):
    table = frame()
    table.loc[[0, 3], "age"] = np.nan
    patients = run(tmp_path, table, shuffle=False).patients
    assert np.isnan(patients["age"][0]) and patients["age"][3] == pytest.approx(table["age"][1:3].mean())
    assert patients["filled"][:5].tolist() == ["age", "", "", "age", ""]


def test_a_stray_word_is_an_error_that_names_its_row(tmp_path):
    table = frame().astype({"age": object})
    table.loc[6, "age"] = "sixty"
    with pytest.raises(InputError, match=r"row 8.*sixty"):
        run(tmp_path, table)


def test_the_outcome_cannot_be_a_covariate(tmp_path):
    with pytest.raises(InputError, match="'Y' is the outcome, a readout or the arm"):
        run(tmp_path, frame(), columns=["age", "Y"])


def test_a_binary_columns_past_arms_move_to_the_overall_risk_and_the_effect_is_log_odds(tmp_path):
    """The past risks are 0.2 and 0.6, so control has 0.4, and doubled odds give 4/7."""
    pd.DataFrame(
        {"x": range(10), "past": ["a"] * 5 + ["b"] * 5, "y": ["died", *["alive"] * 6, *["died"] * 3]}
    ).to_csv(tmp_path / "b.csv", index=False)
    settings = {
        "covariates": {"kind": "cohort", "file": str(tmp_path / "b.csv"), "replace": True},
        "patients": 20_000,
    }
    outcome = {"kind": "binary", "column": "y", "arm_column": "past", "effect": np.log(2).item()}
    with pytest.raises(InputError, match=r"outcome\.event: which of died, alive"):
        trial("cr", outcome=outcome, **settings)
    patients = trial("cr", outcome=outcome | {"event": "died"}, **settings).patients
    risks = patients.groupby(["arm", patients["x"] < 5])["outcome"].mean()
    np.testing.assert_allclose(risks, [0.4, 0.4, 4 / 7, 4 / 7], atol=0.025)


def test_actg_175_ends_with_baseline_cd4_selected(shared):
    record = simulate(shared / "scenarios/actg175.toml")
    delays = record.patients["observed_day"] - record.patients["randomized_day"]
    assert len(delays) == 400 and delays.between(105, 175).all()
    assert "cd40" in record.log[-2].selected
