"""A quick sample of the ARCS paper's figures. `arcs-sim reproduce` checks them all."""

import json

import pytest

from arcs_sim import load_scenario, run_study
from arcs_sim.reproduction import reproduce
from arcs_sim.study.dispatch import Compute


def test_the_table_is_the_published_one(shared):
    tables = [(shared / name).read_text().splitlines()[1:] for name in ("published.csv", "published-500.csv")]
    assert reproduce.published().to_csv(index=False, header=False).splitlines() == tables[0] + tables[1]


@pytest.mark.parametrize(
    ("example", "methods", "replicates"),
    [pytest.param(1, ["rr", "arm", "cr"], 80, marks=pytest.mark.slow), (2, ["arcs-cov"], 60)],
)
def test_a_sample_of_cells_matches(tmp_path, example, methods, replicates):
    cells = reproduce.reproduce(tmp_path, [example], methods, replicates, Compute(workers=1), sizes=[60, 120])
    assert len(cells) >= 20 and set(cells["verdict"]) == {"match"}


def test_the_appendix_is_chosen_by_its_size(cli):
    words = ["reproduce", "--out", "out", "--method", "cov", "--workers", 1, "--json", "--no-report"]
    code, out, _ = cli(*words, "--patients", 500, "--replicates", 60)
    assert (
        code == 0 and [(row["patients"], row["verdict"]) for row in json.loads(out)] == [(500, "match")] * 8
    )
    code, _, error = cli(*words, "--patients", 50, "--force")
    assert code == 2 and "Give one of 60, 120, 300, 500." in error


def test_the_additive_selector_finds_what_the_lasso_cannot():
    """In Example 4 the paper's imbalance is 112.53 with it, and 617.95 under cov."""
    study = run_study(
        load_scenario("example4", {"covariates.count": 20, "designs.batch": 50}),
        ["arcs-cov-add"],
        replicates=4,
        workers=1,
    )
    figures = study.summary.set_index("metric")["value"]
    assert figures["tpr"] == 1 and figures["imbalance_phi"] < 112.53


@pytest.mark.parametrize(
    ("example", "method", "metric", "ours", "verdict"),
    [
        (1, "cr", "dncm", 117.9, "match"),
        (1, "cr", "dncm", 118.1, "miss"),
        (1, "cr", "effect_scaled_sd", 86, "miss"),
        (4, "cr", "dnc", 127, "match"),
        (3, "arcs-m-add", "dnc", 50, "better"),
        (3, "arcs-m-add", "dnc", 150, "miss"),
        (2, "arcs-cov", "tpr", 103.04, "miss"),
    ],
)
def test_the_matching_rule_on_a_figure_of_100_with_an_error_of_1(example, method, metric, ours, verdict):
    assert reproduce.verdict(method, 100, ours, reproduce.tolerance(example, metric, 100, 1)) == verdict


def test_a_miss_is_shown_and_exits_1(cli, monkeypatch):
    wrong = reproduce.published()[:1].assign(published=99.0)
    monkeypatch.setattr(reproduce, "published", lambda: wrong)
    code, out, _ = cli("reproduce", "--out", "out", "--replicates", 20, "--json", "--no-report")
    assert (code, json.loads(out)[0]["verdict"]) == (1, "miss")
