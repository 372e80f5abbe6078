"""The file that the command writes, its refusals, and real trials from end to end."""

import json
import tomllib

import numpy as np
import pytest
from pytest import approx

from arcs_sim.calibration import calibrate
from arcs_sim.errors import InputError
from arcs_sim.scenario.load import load_setup


@pytest.fixture
def runs(command, tmp_path):
    """Take scenario.toml through a small study, a run and its audit."""

    def run():
        scenario, small = tmp_path / "scenario.toml", ("--set", "patients=60", "--no-report")
        command("study", scenario, "--out", tmp_path / "study", "--replicates", 2, "--workers", 1, *small)
        command("run", scenario, "--out", tmp_path / "run", *small)
        command("audit", tmp_path / "run" / "events.jsonl")

    return run


@pytest.mark.parametrize("with_arm", [True, False])
@pytest.mark.parametrize(
    ("file", "outcome", "arm", "lost", "left_out", "kept"),
    [
        ("actg175.txt", "cd420", "arms", 0, {"pidnum", "treat", "cd496", "cd820"}, {"cd40", "cd80"}),
        ("opt.csv", "V5.PD.avg", "Group", 164, {"PID", "V3.PD.avg", "OAA5"}, {"BL.PD.avg", "OAA1"}),
        ("indo_rct.csv", "outcome", "rx", 0, {"rownames", "id", "bleed"}, {"risk", "site"}),
    ],
)
def test_public_trials_go_through_unedited(
    command, runs, shared, tmp_path, with_arm, file, outcome, arm, lost, left_out, kept
):
    """The expected columns and counts come from the data's own descriptions."""
    flags = ["--outcome", outcome, "--out", tmp_path / "scenario.toml", "--json", *["--arm", arm] * with_arm]
    found = json.loads(command("calibrate", shared / "data" / file, *flags))
    assert found["without_outcome"] == lost
    assert kept <= set(found["columns"])
    assert not {arm, *left_out} & set(found["columns"])
    runs()


@pytest.mark.parametrize("binary", [False, True])
def test_awkward_columns_run(calibrated, runs, trial, binary):
    frame = trial.assign(
        same=trial.a,
        total=trial.a + trial.b,
        one=1,
        country="Peru",
        blank=np.nan,
        rare=np.where(trial.index == trial.y.idxmax(), "odd", "usual"),
        b=trial.b.mask(trial.index % 5 == 0),
        y=1 * (trial.y > 10) if binary else trial.y,
    )
    found = calibrated(frame, "--arm", "given", "--columns", "1-13", "--model", "quadratic")
    assert len(found["columns"]) == 11
    assert not {"same", "one", "country", "blank"} & set(found["selected"])
    runs()


def test_a_single_covariate_runs(calibrated, runs, trial):
    assert calibrated(trial[["a", "y"]])["selected"] == ["a"]
    runs()


@pytest.mark.parametrize(
    "name",
    ["BL.pd avg", "âge", 'say """hi"""', "a`b", "two\nlines", "back\\slash", "del\x7f#", "log", "pi", "7"],
)
def test_odd_names_survive_in_the_mean_and_in_comments(calibrated, trial, tmp_path, name):
    trial["site"] = trial.site.replace("north", f"{name}!")
    plain = calibrated(trial, "--arm", "given", "--model", "quadratic")
    frame = trial.rename(columns={"a": name}).assign(**{f"{name} week 4": trial.c})
    found = calibrated(frame, "--arm", "given", "--model", "quadratic")
    assert list(found["coefficients"].values()) == approx(list(plain["coefficients"].values()))
    assert len(found["flagged"]) == 1
    assert 0 in load_setup(tmp_path / "scenario.toml").formulas.mean.columns


def test_the_path_is_relative_and_reading_flags_become_keys(command, trial, tmp_path):
    data, out = tmp_path / "trial.txt", tmp_path / "new" / "scenario.toml"
    trial.assign(d=trial.index % 3).to_csv(data, index=False, sep=";", decimal=",")
    flags = ("--outcome", "y", "--out", out, "--decimal", ",", "--missing", "-99", "--factors", "d")
    printed = command("calibrate", data, *flags)
    assert "600 patients" in printed
    assert "heuristic" in printed
    first = out.read_bytes()
    covariates = tomllib.loads(first.decode())["covariates"]
    assert covariates.items() >= {"file": "../trial.txt", "decimal": ","}.items()
    assert (covariates["missing"], covariates["factors"]) == (["-99"], ["d"])
    with pytest.raises(InputError, match="--force"):
        command("calibrate", data, *flags)
    command("calibrate", data, *flags, "--force")
    assert out.read_bytes() == first
    assert list(out.parent.iterdir()) == [out]


def test_a_scenario_that_does_not_load_leaves_the_earlier_one(calibrated, trial, tmp_path, monkeypatch):
    calibrated(trial)
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    monkeypatch.setattr(calibrate, "scenario_text", lambda *_: "patients = 0")
    with pytest.raises(InputError, match="Nothing was written"):
        calibrated(trial)
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_the_data_file_is_never_overwritten(calibrated, trial, tmp_path):
    with pytest.raises(InputError, match="this is the data file"):
        calibrated(trial, "--out", tmp_path / "trial.csv")


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--outcome yy", "Did you mean 'y'"),
        ("--outcome site", "a number or has two values"),
        ("--event 1", "does not have two values"),
        ("--arm y", "is the outcome"),
        ("--arm a", "too many for arms"),
        ("--control placebo", "Add --arm"),
        ("--arm given --control sham", "not 'sham'"),
        ("--columns y", "not a baseline covariate"),
        ("--columns 0-3", "from 1 to 7"),
        ("--exclude sight", "--exclude.*Did you mean 'site'"),
        ("--exclude 1-6", "no baseline column is left"),
        ("--model cubic", "linear or quadratic"),
    ],
)
def test_bad_input_names_its_fix_and_writes_nothing(calibrated, trial, tmp_path, flags, message):
    with pytest.raises(InputError, match=message):
        calibrated(trial, *flags.split())
    assert [path.name for path in tmp_path.iterdir()] == ["trial.csv"]


def test_too_little_data_is_refused(calibrated, trial):
    for frame, message in (
        (trial[:9], "only 9 patients"),
        (trial.assign(y=4), "the same for every patient"),
        (trial.assign(y=1 * (trial.index < 2)), "occurs in 2 patients"),
    ):
        with pytest.raises(InputError, match=message):
            calibrated(frame)
