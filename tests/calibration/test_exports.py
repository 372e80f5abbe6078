"""Trials as they are really exported, through the commands.

An export must give what its tidy form gives. The figures for the shared files are from least squares in R.
"""

import json

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from pytest import approx

from arcs_sim.calibration.name_evidence import later_by_name
from arcs_sim.errors import InputError
from arcs_sim.scenario.load import load_setup

ARMS = ("--arm", "given", "--control", "placebo")
FIGURES = ("patients", "effect", "unadjusted_effect", "noise_sd", "intercept")


def figures(found):
    return [found[key] for key in FIGURES]


def test_a_file_of_visits_gives_the_tidy_trial(calibrated, trial, tmp_path):
    tidy = calibrated(trial, *ARMS)
    before = trial.drop(columns="y").rename(columns={"a": "y"}).assign(event="baseline_arm_1")
    after = trial[["y"]].assign(event="week_12_arm_1")
    visits = pd.concat([before, after]).sort_index(kind="stable").reset_index(names="record_id")
    with pytest.raises(InputError, match=r"--id record_id .*--where event=week_12_arm_1"):
        calibrated(visits, *ARMS)
    found = calibrated(visits, *ARMS, "--id", "record_id", "--where", "event=week_12_arm_1")
    assert found["columns"] == ["b", "c", "d", "site", "y_baseline"]
    assert figures(found) == approx(figures(tidy))
    assert load_setup(tmp_path / "scenario.toml").cohort.covariates[:, -1].tolist() == trial.a.tolist()


def test_a_scenario_takes_the_same_keys(tmp_path):
    (tmp_path / "visits.csv").write_text(
        "id,week,arm,smoker,y\n"
        + "".join(f"{n},0,{'ab'[n % 2]},{'Y' * (n > 2)},{n}\n{n},12,,,{10 * n}\n" for n in (1, 2, 3, 4))
    )
    scenario = (
        'patients = 4\n[outcome]\ncolumn = "y"\narm_column = "arm"\n[[designs]]\nmethod = "cr"\n'
        '[covariates]\nkind = "cohort"\nfile = "visits.csv"\n'
    )
    path = tmp_path / "scenario.toml"
    path.write_text(scenario)
    with pytest.raises(InputError, match="also in row 2"):
        load_setup(path)
    path.write_text(scenario + 'id = "id"\nwhere = {week = 12}\nblank = {smoker = "N"}\nmissing = ["y=40"]\n')
    cohort = load_setup(path).cohort
    assert list(cohort.columns.names) == ["smoker_N", "smoker_Y", "y_baseline"]
    assert cohort.covariates.tolist() == [[1, 0, 1], [1, 0, 2], [0, 1, 3], [0, 1, 4]]
    np.testing.assert_array_equal(cohort.outcomes, [10, 20, 30, np.nan])
    assert cohort.arms.tolist() == [0, 1, 0, 1]


@pytest.mark.parametrize("code", [-999, 9])
def test_a_code_in_the_outcome_stops_the_fit(calibrated, trial, code):
    if code == 9:
        trial["y"] = (trial.y > 9).astype(int)
    tidy = calibrated(trial.assign(y=trial.y.mask(trial.index < 3)), *ARMS)
    trial.loc[:2, "y"] = code
    with pytest.raises(InputError, match=f"--missing y={code} "):
        calibrated(trial, *ARMS)
    assert figures(calibrated(trial, *ARMS, "--missing", f"y={code}")) == figures(tidy)


@pytest.mark.parametrize(
    ("name", "written", "flags"),
    [
        ("SITEID", [101, 102, 103], ("--factors", "SITEID")),
        ("region", ["EU", "NA", "AP"], ("--not-missing", "region=NA")),
        ("NORTHFL", ["", "Y", ""], ("--blank", "NORTHFL=N")),
    ],
)
def test_a_misread_covariate_is_named_and_its_advice_works(calibrated, trial, tmp_path, name, written, flags):
    export = trial.drop(columns="site")
    export[name] = trial.site.map(dict(zip(["east", "north", "south"], written, strict=True)))
    assert " ".join(flags) in json.dumps(calibrated(export, *ARMS))
    found = calibrated(export, *ARMS, *flags)
    assert found["flagged"] == [] and name in found["selected"]
    assert found["noise_sd"] == approx(1, abs=0.06)
    assert load_setup(tmp_path / "scenario.toml").cohort.incomplete == []


def test_a_scale_whose_every_step_has_a_label_is_still_an_outcome(command, trial, tmp_path):
    import pyreadstat

    trial["y"] = pd.qcut(trial.y, 5, labels=False)
    labels = {"y": dict(enumerate(["none", "slight", "moderate", "severe", "dead"]))}
    pyreadstat.write_sav(trial, tmp_path / "trial.sav", variable_value_labels=labels)
    words = ("calibrate", tmp_path / "trial.sav", "--outcome", "y", "--out", tmp_path / "s.toml", "--json")
    means = trial.groupby("given").y.mean()
    assert json.loads(command(*words, *ARMS))["unadjusted_effect"] == approx(means.drug - means.placebo, 1e-5)


@pytest.mark.parametrize(
    ("name", "outcome", "later"),
    [
        ("pacu30min_swallowPain", "pacu30min_throatPain", True),
        ("cough_30min", "pain_30min", True),
        ("cough_90min", "pain_30min", True),
        ("mood_t2", "pain_t2", True),
        ("postOp4hour_cough", "y", True),
        ("intraOp_surgerySize", "y", True),
        ("pod1am_cough", "y", True),
        ("preOp_pain", "pacu30min_throatPain", False),
        ("mood_t1", "pain_t2", False),
        ("walk_6min", "walk_6min_week12", False),
        ("postcode", "y", False),
    ],
)
def test_later_measurements_by_name(name, outcome, later):
    assert bool(later_by_name(name, outcome, [name, outcome])) == later


@pytest.mark.parametrize("binary", [False, True])
def test_the_unadjusted_effect_is_that_of_statsmodels(calibrated, trial, binary):
    trial["y"] = (trial.y > 9).astype(int) if binary else trial.y
    model = (smf.logit if binary else smf.ols)("y ~ C(given, Treatment('placebo'))", trial)
    found = calibrated(trial, *ARMS)
    assert found["unadjusted_effect"] == approx(model.fit(disp=0).params.iloc[1], rel=1e-5)
    assert "randomization allows" not in " ".join(found["notes"])


def test_a_plainly_named_mediator_is_caught_by_the_shift_in_the_effect(calibrated, trial, rng):
    # Too small a difference between the arms for the screen to leave it out, yet it is the whole effect.
    drug, noise = trial.given == "drug", pd.Series(rng.normal(size=len(trial)))
    trial["swelling"] = (noise - noise.groupby(drug).transform("mean") - 0.3 * drug).round(4)
    trial["y"] = (3 * trial.swelling + rng.normal(size=len(trial))).round(4)
    found = calibrated(trial, *ARMS)
    assert "most of all through swelling" in " ".join(found["notes"])
    assert found["imbalance_z"] == approx(-0.3 * np.sqrt(600 / 4), rel=0.1)


@pytest.fixture
def imported(cli, tmp_path):
    """Import rows into a new trial, and return the exit code, the messages and the log's text."""
    (tmp_path / "protocol.toml").write_text(
        'start_date = 2026-01-01\noptional = ["region", "age"]\n'
        '[covariates]\nregion = ["NA", "EU"]\nage = "number"\n[[designs]]\nmethod = "cr"\n'
    )
    assert cli("trial", "init", "log.jsonl", "--protocol", "protocol.toml")[0] == 0

    def run(rows, *flags):
        (tmp_path / "rows.csv").write_text("patient,date,region,age,site\n" + rows)
        code, out, errors = cli("trial", "import", "log.jsonl", "rows.csv", *flags)
        events = map(json.loads, (tmp_path / "log.jsonl").read_text().splitlines())
        return (
            code,
            out + errors,
            [each["covariates"] for each in events if each["type"] == "patient_arrived"],
        )

    return run


def test_in_an_import_a_declared_level_wins(imported):
    code, said, covariates = imported("1,2026-03-04,NA,NA,NA\n2,2026-03-04,EU,50,EU\n")
    assert (code, covariates) == (0, [[1, 0, None], [0, 1, 50]])
    assert "--not-missing site=NA" in said


def test_an_import_stops_at_a_suspect_code(imported):
    code, said, covariates = imported("1,2026-03-04,EU,-999,A\n")
    assert (code, covariates) == (2, []) and "--missing age=-999" in said
    assert imported("1,2026-03-04,EU,-999,A\n", "--missing", "age=-999")[2] == [[0, 1, None]]


@pytest.mark.parametrize(
    ("file", "outcome", "flags", "expected"),
    [
        ("long_format", "pain", "--id id --where week=12", {"patients": 20, "columns": ["age"]}),
        (
            "redcap_events",
            "pain",
            "--id record_id --where redcap_event_name=week_12_arm_1",
            {"effect": -2.09},
        ),
        ("sentinel_999", "y", "--missing y=-999", {"effect": -1.53}),
        ("site_codes", "y", "--factors SITEID", {"noise_sd": 0.88}),
        ("missing_all_columns", "dead", "--missing dead=U", {"columns": ["conscious", "age"]}),
        ("region_NA", "y", "--not-missing region=NA", {"noise_sd": 0.88}),
        ("flag_Y_blank", "y", "--blank DIABFL=N", {"noise_sd": 0.872}),
        ("thousands", "score", "", {"columns": ["age", "weight", "platelets", "sex", "site"]}),
    ],
)
def test_shared_exports(cli, shared, file, outcome, flags, expected):
    words = [
        "calibrate",
        shared / f"faults/{file}.csv",
        "--outcome",
        outcome,
        "--out",
        "past.toml",
        "--force",
    ]
    words += ["--arm", "arm", "--control", "placebo"]
    advice = "".join(cli(*words)[1:])
    assert all(word.partition("=")[0] in advice for word in flags.split())
    found = json.loads(cli(*words, *flags.split(), "--json")[1])
    for key, value in expected.items():
        assert found[key] == (approx(value, abs=0.005) if isinstance(value, float) else value)


def test_shared_import(cli, shared):
    cli("trial", "init", "log.jsonl", "--protocol", shared / "faults/region_NA_protocol.toml")
    assert cli("trial", "import", "log.jsonl", shared / "faults/region_NA_import.csv")[0] == 0
    arrivals = pd.read_json("log.jsonl", lines=True).query("type == 'patient_arrived'")
    assert arrivals.covariates.tolist() == [[1, 0], [0, 1]]
