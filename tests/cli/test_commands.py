"""The command line: what it writes, what it prints, and how it refuses."""

import csv
import hashlib
import json
import subprocess
import sys

import pandas as pd
import pytest
from trials import command, lines_of, rechain

import arcs_sim

SMALL = ["example1", "--set", "covariates.count=6", "--set", "patients=50"]


def test_run_writes_a_log_and_a_table_that_agree_with_its_summary(cli, tmp_path):
    code, out, _ = cli("run", *SMALL, "--set", "delay.mean=1 week", "--out", "out")
    assert code == 0 and {path.name for path in (tmp_path / "out").iterdir()} == {
        "events.jsonl",
        "patients.csv",
        "report.html",
    }
    table = pd.read_csv(tmp_path / "out/patients.csv")
    assert list(table) == [
        "patient",
        "arm",
        "arrived_day",
        "randomized_day",
        "observed_day",
        "outcome",
        *(f"x{j}" for j in range(1, 7)),
    ]
    sizes, means = table["arm"].value_counts(), table.groupby("arm")["outcome"].mean()
    head = hashlib.sha256((tmp_path / "out/events.jsonl").read_bytes().splitlines()[-1]).hexdigest()
    for words in (
        f"{sizes['control']} on control, {sizes['treatment']} on treatment",
        f"{means['treatment'] - means['control']:.2f}",
        "day 57",
        "x1, x2",
        head,
    ):
        assert words in out
    assert "\x1b" not in out


def test_run_with_a_replicate_is_that_row_of_the_study(cli, tmp_path):
    flags = [*SMALL, "--seed", 8, "--no-report"]
    assert (
        cli("study", *flags, "--set", 'sweep."delay.mean"=[0, 9]', "--replicates", 3, "--out", "study")[0]
        == 0
    )
    row = (
        pd.read_csv(tmp_path / "study/replicates.csv")
        .set_index(["design", "delay.mean", "replicate"])
        .loc[("arcs-m", 9, 2)]
    )
    metrics = json.loads(
        cli(
            "run",
            *flags,
            "--design",
            "arcs-m",
            "--set",
            "delay.mean=9",
            "--replicate",
            2,
            "--out",
            "run",
            "--json",
        )[1]
    )["metrics"]
    assert metrics == pytest.approx(row.drop(["true_effect", "effect_bias"]).to_dict(), rel=1e-12)


@pytest.mark.parametrize(
    "flags",
    [
        ["--set", "pateints=3"],
        ["--set", "outcome.mean=log(x1)"],
        ["--design", "nope"],
        ["--seed", "-1"],
        ["--set", "patients.x=1"],
        ["--set", "oops"],
    ],
)
@pytest.mark.parametrize("name", ["run", "study", "plan"])
def test_bad_input_exits_2_and_leaves_nothing(cli, tmp_path, name, flags):
    code, out, err = cli(name, *SMALL, *flags, "--out", "deep/out")
    assert (code, out, list(tmp_path.iterdir())) == (2, "", []) and "error" in err.lower()


@pytest.mark.parametrize(
    "words", [["run", *SMALL], ["plan", *SMALL, "--replicates", 2], ["study", *SMALL, "--replicates", 2]]
)
def test_earlier_results_are_replaced_only_with_force_and_never_by_a_failure(cli, tmp_path, words):
    def files():
        return {path.name: path.read_bytes() for path in (tmp_path / "out").iterdir()}

    words = [*words, "--out", "out", "--no-report"]
    cli(*words)
    before = files()
    code, _, err = cli(*words, "--seed", 9)
    assert (code, files()) == (2, before) and "--force" in err
    assert (cli(*words, "--force", "--set", "outcome.mean=log(x1)")[0], files()) == (2, before)
    assert cli(*words, "--seed", 9, "--force")[0] == 0 and files() != before


def test_the_auditors_commands(cli, tmp_path):
    head = json.loads(cli("run", *SMALL, "--out", ".", "--json", "--no-report")[1])["head"]
    code, out, _ = cli("audit", "events.jsonl", "--head", head)
    assert (code, out.count("PASS")) == (0, 3)
    assert cli("audit", "events.jsonl", "--head", "0" * 64)[0] == 1
    assert (
        cli("audit", "patients.csv")[0]
        == cli("audit", "absent")[0]
        == cli("audit", "events.jsonl", "--head", "abc")[0]
        == 2
    )
    assert json.loads(cli("explain", "events.jsonl", "--patient", "P0040", "--json")[1])["follows"]
    assert "(19 runs)" in cli("analyze", "events.jsonl", "--rerandomizations", 19)[1]
    assert cli("replay", "events.jsonl", "--out", "early", "--until", "5 weeks", "--no-report")[0] == 0
    assert len(pd.read_csv(tmp_path / "early/imbalance.csv")) == 35
    assert cli("replay", "events.jsonl", "--out", "start", "--until", 0)[0] == 0
    assert (
        "assuming no treatment effect"
        in cli(
            "replay",
            "events.jsonl",
            "--out",
            "if",
            "--design",
            "blocks",
            "--set",
            "block_size=2",
            "--no-report",
        )[1]
    )
    assert pd.read_csv(tmp_path / "if/imbalance.csv")["treatment_lead"].abs().max() == 1

    events = lines_of(tmp_path / "events.jsonl")
    events[2]["draw"] = 0.25
    code, out, _ = cli("audit", rechain(tmp_path / "forged.jsonl", events))
    assert code == 1 and "event 2 (line 3)" in out and "recorded 0.25, expected 0." in out


def test_users_text_stays_text_in_tables_and_on_the_terminal(cli, tmp_path):
    (tmp_path / "c.csv").write_text(
        "=1+1,[red]b,y\n" + "".join(f"-{row}.5,{row % 3},-{row}\n" for row in range(1, 41))
    )
    (tmp_path / "s.toml").write_text(
        'name = "\\u001b[2J"\npatients = 40\ncovariates = {kind = "cohort", file = "c.csv"}\noutcome = '
        '{column = "y"}\ndesigns = [{method = "arcs-cov", name = "@[/b]"}]\n'
    )
    code, out, _ = cli("run", "s.toml", "--out", "run", "--no-report")
    assert code == 0 and "@[/b]" in out and "\x1b" not in out
    header, first, *_ = csv.reader((tmp_path / "run/patients.csv").read_text().splitlines())
    assert header[6] == "'=1+1" and float(first[5]) < 0 and float(first[6]) < 0
    cli("study", "s.toml", "--out", "study", "--replicates", 2, "--no-report")
    assert set(pd.read_csv(tmp_path / "study/summary.csv")["design"]) == {"'@[/b]"}


def test_examples_are_listed_and_copied(cli, tmp_path):
    names = json.loads(cli("examples", "--out", "mine", "--json")[1])
    assert {"diabetes", "example4"} <= set(names) == {path.stem for path in (tmp_path / "mine").iterdir()}
    assert cli("examples", "--out", "mine")[0] == cli("examples", "dealy")[0] == 2


def test_version():
    assert command("--version").stdout == f"arcs-sim {arcs_sim.__version__}\n"


def test_help_imports_nothing_heavy():
    done = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "arcs_sim", "--help"], capture_output=True, text=True
    )
    imported = {line.split("|")[-1].strip() for line in done.stderr.splitlines()}
    assert "calibrate" in done.stdout and "typer" in imported
    assert not imported & {"numpy", "pandas", "numba", "pydantic", "sklearn", "matplotlib", "structlog"}


def test_every_public_name_resolves():
    assert all(getattr(arcs_sim, name) for name in arcs_sim.__all__) and callable(arcs_sim.audit)
