"""Studies: the same figures however they are computed, and never a mix of scenarios."""

import os
import shlex
import signal
import socket
import subprocess
import sys
import time

import numpy as np
import pandas as pd
import pytest
from trials import COMMAND, scenario

from arcs_sim import InputError, load_scenario, run_study, simulate
from arcs_sim.study import job
from arcs_sim.study.summary import spread_and_error

TABLES = ("summary.csv", "replicates.csv", "curves.csv")
SCENARIO = """
seed = 4
patients = 50
replicates = 300
covariates = { kind = "cohort", file = "cohort.csv" }
outcome = { mean = "2*a + b", effect = 1 }
designs = [{ method = "arcs-cov" }, { method = "cr" }]
sweep = { "delay.mean" = ["0 days", "10 days"] }
"""


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    """A folder with a scenario, its cohort, and in `serial` its study on one worker."""
    folder = tmp_path_factory.mktemp("study")
    pd.DataFrame(np.random.default_rng(0).normal(size=(200, 4)), columns=list("abcd")).to_csv(
        folder / "cohort.csv", index=False
    )
    (folder / "s.toml").write_text(SCENARIO)
    run_study(folder / "s.toml", out=folder / "serial", workers=1)
    return folder


def tables(folder):
    return [(folder / name).read_bytes() for name in TABLES]


def test_the_summary_is_the_replicates_means_with_their_errors(home):
    summary, rows = (pd.read_csv(home / "serial" / name) for name in TABLES[:2])
    assert list(summary) == ["design", "delay.mean", "metric", "value", "mc_se"]
    assert list(rows)[:4] == ["design", "delay.mean", "replicate", "effect"]
    figures = summary.set_index(["design", "delay.mean", "metric"]).sort_index()
    for key, group in rows.groupby(["design", "delay.mean"]):
        assert group["replicate"].tolist() == list(range(300))
        for metric, column in (("effect_mean", "effect"), ("mahalanobis", "mahalanobis")):
            assert figures.loc[(*key, metric)].tolist() == pytest.approx(
                [group[column].mean(), group[column].sem()]
            )
        assert figures.loc[(*key, "effect_scaled_sd"), "value"] == pytest.approx(
            50**0.5 * group["effect"].std()
        )


def test_a_spreads_standard_error_is_right_for_skewed_data():
    samples = np.random.default_rng(0).exponential(size=(2_000, 1_000))
    assert np.mean([spread_and_error(sample)[1] for sample in samples]) == pytest.approx(
        samples.std(axis=1, ddof=1).std(), rel=0.06
    )


def test_each_row_and_curve_is_that_of_the_replicates_very_trial():
    settings = scenario(["arcs-m", "cr"], sweep={"delay.mean": [0, 8]})
    study = run_study(settings, replicates=3, workers=1)
    trials = [
        simulate(load_scenario(settings, {"delay.mean": 8}), "arcs-m", replicate=number)
        for number in range(3)
    ]
    rows, curves = (
        table[(table["design"] == "arcs-m") & (table["delay.mean"] == 8)]
        for table in (study.replicates, study.curves)
    )
    assert rows[list(trials[0].metrics)].to_dict("records") == [each.metrics for each in trials]
    phi, tpr = (curves[curves["metric"] == metric] for metric in ("imbalance_phi", "tpr"))
    assert phi["step"].tolist() == list(range(1, 61))
    np.testing.assert_allclose(
        phi["value"], np.mean([each.imbalance["imbalance_phi"] for each in trials], axis=0)
    )
    np.testing.assert_allclose(
        tpr["value"], np.mean([each.selections["tpr"][:-1].fillna(0) for each in trials], axis=0)
    )


def test_an_undefined_metric_is_counted_and_not_hidden():
    study = run_study(scenario("cr", patients=3), replicates=50, workers=1)
    assert (
        study.summary.set_index("metric")["value"]["effect_undefined"]
        == study.replicates["effect"].isna().sum()
        > 0
    )


def test_extending_on_two_workers_gives_the_same_bytes_and_redoes_nothing(home, tmp_path):
    run_study(home / "s.toml", out=tmp_path, replicates=37, workers=1)
    seen = []
    run_study(
        home / "s.toml", out=tmp_path, workers=2, progress=lambda done, total: seen.append((done, total))
    )
    assert tables(tmp_path) == tables(home / "serial")
    assert (seen[0], seen[-1]) == ((4 * 37 + 2, 1_200), (1_200, 1_200))


@pytest.mark.parametrize(("sign", "code"), [(signal.SIGKILL, -9), (signal.SIGINT, 130)])
def test_a_killed_or_interrupted_study_resumes_to_the_same_bytes(home, tmp_path, sign, code):
    words = [
        *COMMAND,
        "study",
        home / "s.toml",
        "--out",
        tmp_path,
        "--replicates",
        "100000",
        "--workers",
        "2",
    ]
    process = subprocess.Popen(
        words,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    store, deadline = tmp_path / "study.sqlite", time.monotonic() + 120
    while not (store.exists() and store.stat().st_size > 300_000) and time.monotonic() < deadline:
        time.sleep(0.02)
    # A terminal interrupts the whole group. A kill hits the study alone, and its workers must follow it.
    os.killpg(process.pid, sign) if sign == signal.SIGINT else process.kill()
    assert "Traceback" not in process.communicate(timeout=60)[1] and process.returncode == code
    seen = []
    run_study(home / "s.toml", out=tmp_path, workers=1, progress=lambda done, total: seen.append(done))
    assert tables(tmp_path) == tables(home / "serial") and seen[0] > 50


def test_a_dask_cluster_with_no_shared_disk_gives_the_same_bytes_though_a_worker_is_killed(home, tmp_path):
    distributed = pytest.importorskip("distributed")
    (tmp_path / "s.toml").write_text(SCENARIO)
    (tmp_path / "cohort.csv").write_bytes((home / "cohort.csv").read_bytes())
    with (
        distributed.LocalCluster(
            n_workers=0,
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs={"dashboard_address": "127.0.0.1:0", "dashboard": False},
        ) as cluster,
        distributed.Client(cluster) as client,
    ):
        words = [
            sys.executable,
            "-m",
            "distributed.cli.dask_worker",
            cluster.scheduler_address,
            "--host",
            "127.0.0.1",
            "--nthreads",
            "1",
            "--no-nanny",
            "--no-dashboard",
            "--dashboard-address",
            "127.0.0.1:0",
        ]
        workers = [subprocess.Popen(words, stderr=subprocess.DEVNULL) for _ in range(2)]

        def sabotage(done, total):
            (tmp_path / "cohort.csv").unlink(missing_ok=True)
            if done >= 200:
                workers[0].kill()

        try:
            client.wait_for_workers(2, timeout=120)
            run_study(
                tmp_path / "s.toml",
                out=tmp_path / "out",
                scheduler=cluster.scheduler_address,
                progress=sabotage,
            )
            assert workers[0].wait(timeout=10) == -9
        finally:
            for worker in workers:
                worker.kill()
                worker.wait()
    assert tables(tmp_path / "out") == tables(home / "serial")


def test_an_unreachable_scheduler_is_a_clear_error_that_leaves_nothing(cli, tmp_path):
    pytest.importorskip("distributed")
    with socket.socket() as deaf:  # Ours, and bound, but not listening.
        deaf.bind(("127.0.0.1", 0))
        code, _, err = cli(
            "study", "example1", "--out", "out", "--scheduler", f"tcp://127.0.0.1:{deaf.getsockname()[1]}"
        )
    assert code == 2 and "cannot reach it" in err and not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    "change",
    [
        {"overrides": {"seed": 5}},
        {"overrides": {"designs.bias": 0.8}},
        {"analysis": True},
        {"replicates": 2},
        {"cohort": True},
    ],
)
def test_results_of_another_study_are_never_mixed_in_or_lost(home, tmp_path, change):
    (tmp_path / "s.toml").write_text(SCENARIO)
    (tmp_path / "cohort.csv").write_text(cohort := (home / "cohort.csv").read_text())
    run_study(tmp_path / "s.toml", out=tmp_path / "out", replicates=3, workers=1)
    before, options = tables(tmp_path / "out"), {"replicates": 3, "workers": 1} | change
    if options.pop("cohort", False):
        (tmp_path / "cohort.csv").write_text(cohort.replace("\n0.", "\n10."))
    other = load_scenario(tmp_path / "s.toml", options.pop("overrides", None))
    with pytest.raises(InputError, match="--force"):
        run_study(other, out=tmp_path / "out", **options)
    assert tables(tmp_path / "out") == before
    pd.testing.assert_frame_equal(
        run_study(other, out=tmp_path / "out", force=True, **options).summary,
        run_study(other, **options).summary,
    )


def test_every_sweep_point_is_checked_before_the_first_replicate(monkeypatch, tmp_path):
    monkeypatch.setattr(job, "run_unlogged", lambda *arguments: pytest.fail("a replicate ran"))
    with pytest.raises(InputError, match=r"sweep point designs\.batch = 3.*Make it even"):
        run_study(scenario("arcs-m", sweep={"designs.batch": [2, 3]}), out=tmp_path / "out")
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize("workers", [1, 2])
def test_a_failed_replicate_stops_the_study_and_names_a_command_that_repeats_it(cli, workers):
    flags = [
        "--set",
        "outcome.mean=log(x1 + 3.7)",
        "--set",
        'sweep={"patients"=[20]}',
        "--set",
        'designs=[{method="cr", name="it\'s $HOME"}]',
    ]
    code, _, err = cli(
        "study", "example1", "--out", "out", "--replicates", "5000", "--workers", workers, *flags
    )
    assert code == 2
    again, _, same = cli(*shlex.split(err.partition("Repeat it with: ")[2])[1:])
    assert again == 2 and same.partition("outcome.mean")[2].strip() in err and "NaN" in same
