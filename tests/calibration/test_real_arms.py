"""Public trials with their own arms, through every command. The expected values are from the data's notes."""

import json

import pandas as pd
import pytest

ACTG = (
    {"0", "1", "2", "3"},
    "0",
    {"pidnum", "treat", "offtrt", "cd420", "cd496", "r", "cd820", "cens", "days"},
)
COLON = ({"Obs", "Lev", "Lev+5FU"}, "Obs", {"id", "time", "event", "recurrence_time", "recurrence_event"})


@pytest.mark.parametrize(
    ("file", "flags", "expected", "strongest"),
    [
        ("actg175.txt", "--outcome cd420 --arm arms", ACTG, "cd40"),
        ("actg175.txt", "--outcome days --event-column cens --arm arms", ACTG, "cd40"),
        ("colon.csv", "--outcome time --event-column event --arm arm", COLON, "node4"),
    ],
    ids=["actg175", "actg175 survival", "colon"],
)
def test_a_public_trial_goes_through_with_its_own_arms(
    command, shared, tmp_path, file, flags, expected, strongest
):
    (arms, control, later), scenario = expected, tmp_path / "scenario.toml"
    found = json.loads(
        command(
            "calibrate", shared / "data" / file, *flags.split(), "--keep-arms", "--out", scenario, "--json"
        )
    )
    assert {arm["name"]: arm["ratio"] for arm in found["arms"]} == dict.fromkeys(arms, 1)
    assert found["arms"][0]["name"] == control and found["selected"][0] == strongest
    assert not later & set(found["columns"])

    few = ("--replicates", 3, "--workers", 1, "--no-report")
    command("study", scenario, "--out", tmp_path / "study", *few)
    summary = pd.read_csv(tmp_path / "study/summary.csv", dtype={"arm": str})
    assert set(summary.query("metric == 'effect_mean'").dropna(subset="value")["arm"]) == arms - {control}
    assert "arcs-score" in command("plan", scenario, "--out", tmp_path / "plan", *few)
    command("run", scenario, "--out", tmp_path / "run", "--set", "patients=120")
    assert set(pd.read_csv(tmp_path / "run/patients.csv", dtype={"arm": str})["arm"]) == arms
    command("audit", tmp_path / "run/events.jsonl")
