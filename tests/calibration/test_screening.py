"""Each suspect column is built to be what its test says it is."""

import numpy as np
import pandas as pd
import pytest

from arcs_sim.calibration.name_evidence import later_by_name
from arcs_sim.errors import InputError


def kinds(found):
    return {flag["column"]: flag["kind"] for flag in found["flagged"]}


def test_suspects_are_left_out_each_with_a_comment(calibrated, trial, rng, tmp_path):
    drug, lost = trial.given == "drug", rng.random(600) < 0.2
    days = pd.Timestamp("2020-01-01") + pd.to_timedelta(rng.integers(0, 40, 600), "D")
    suspects = {
        "identifier": {
            "n": np.arange(600),
            "code": rng.choice(10**6, 600, replace=False),
            "initials": [f"P-{row}" for row in range(600)],
            "seen": days.strftime("%d/%m/%Y"),
            "entered": days.strftime("%Y%m%d"),
        },
        "arm": {"dose": 50 * drug, "kit": np.where(drug, "red", "blue")},
        "post-randomization": {
            "sbp_week12": rng.normal(size=600),
            "rash": 1 * (rng.random(600) < 0.1 + 0.4 * drug),
            "pills": np.where(drug, rng.normal(size=600), np.nan),
            "lab": np.where(lost, np.nan, rng.normal(size=600)),
            "calls": rng.poisson(np.where(lost, 1, 8)),
            "score": 2 * trial.y + 0.1 * rng.normal(size=600),
        },
        "uninformative": {"one": 1, "country": "Peru", "blank": np.nan},
    }
    frame = trial.assign(**{name: each for group in suspects.values() for name, each in group.items()})
    found = calibrated(frame.assign(y=trial.y.mask(lost)), "--arm", "given")
    assert kinds(found) == {name: kind for kind, group in suspects.items() for name in group}
    assert found["columns"] == ["a", "b", "c", "d", "site"]
    text = (tmp_path / "scenario.toml").read_text(encoding="utf-8")
    assert "heuristic" in text
    assert all(f"#   {name} " in text for name in kinds(found))


def test_a_near_copy_of_the_outcome_is_flagged_unless_named_as_baseline(calibrated, trial):
    assert kinds(calibrated(trial.assign(copy=trial.y + 1, y_baseline=trial.y + trial.c / 9))) == {
        "copy": "post-randomization"
    }


def test_without_an_arm_a_column_named_like_one_is_flagged(calibrated, trial):
    assert kinds(calibrated(trial.rename(columns={"given": "Treatment group"}))) == {"Treatment group": "arm"}


@pytest.mark.parametrize(
    "name",
    ["V2.weight", "painWeek6", "qol_12mo", "visit 3 hb", "bmi_change", "post_op_pain", "sbp24", "sbp4"],
)
def test_names_from_follow_up(name):
    assert later_by_name(name, "sbp12", [name, "sbp0", "sbp12"])


@pytest.mark.parametrize(
    "name",
    [
        "sbp0",
        "V7",
        "x13",
        "hb_visit1",
        "week0_pain",
        "falls_past_12_months",
        "free_t4",
        "postMenopausal",
        "b12",
    ],
)
def test_names_from_baseline(name):
    assert later_by_name(name, "sbp12", [name, "sbp0", "sbp12"]) is None


def test_a_listed_column_is_kept_with_its_warning(calibrated, trial):
    found = calibrated(trial.assign(week4=trial.c), "--columns", "A, week4")
    assert found["columns"] == ["a", "week4"]
    assert [(flag["column"], flag["kept"]) for flag in found["flagged"]] == [("week4", True)]


def test_ranges_count_from_one_and_pass_over_the_outcome_and_arm(calibrated, trial):
    found = calibrated(trial, "--arm", "given", "--columns", "1", "--columns", "3-7", "--exclude", "4")
    assert found["columns"] == ["a", "c", "site"]


def test_a_name_wins_over_a_position_or_a_comma(calibrated, trial):
    frame = trial.rename(columns={"c": "1-2", "d": "weight, kg"})
    assert calibrated(frame, "--columns", "1-2", "--columns", "weight, kg")["columns"] == [
        "1-2",
        "weight, kg",
    ]


def test_a_stray_word_is_a_warning_unless_its_column_is_listed(calibrated, trial):
    trial["c"] = trial.c.astype(object).mask(trial.index == 7, "refused")
    (flag,) = calibrated(trial)["flagged"]
    assert (flag["column"], flag["kind"]) == ("c", "unreadable")
    assert "row 9" in flag["reason"]
    with pytest.raises(InputError, match=r"row 9.*refused"):
        calibrated(trial, "--columns", "1-4")
    assert "c" in calibrated(trial, "--missing", "refused")["columns"]


def test_a_column_named_like_another_columns_indicator_is_left_out(calibrated, trial):
    assert kinds(calibrated(trial.assign(site_north=trial.c))) == {"site_north": "unreadable"}
