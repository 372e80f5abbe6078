"""Plans, against closed forms."""

import json
from pathlib import Path

import numpy as np
import pytest
from scipy import stats
from statsmodels.stats.power import TTestIndPower
from trials import saved, scenario, trial

from arcs_sim import InputError, plan
from arcs_sim.report.findings.plan import premises

SITES = {"kind": "sites", "count": 10, "rate": 0.5, "rate_shape": 2}


def test_a_regular_trials_dates_pending_outcomes_and_cost_are_exact():
    settings = scenario(
        "cr", delay__mean=10, start_date="2027-01-01", costs={"site": 1000, "patient": 10, "day": 1}
    )
    result = plan(settings, deadline="2027-03-02", replicates=5, workers=1)
    (design,) = result.designs
    assert (
        design.last_patient_in.days["q95"],
        design.last_patient_in.dates["q50"],
        design.last_outcome_in.days["q05"],
    ) == (60, "2027-03-02", 70)
    assert (
        design.last_patient_in.chance_by_deadline.value,
        design.last_outcome_in.chance_by_deadline.value,
    ) == (1, 0)
    assert design.cost.value == 1000 + 600 + 70
    assert set(result.timeline.query("10 <= day <= 60")["pending_mean"]) == {10}


def test_quantiles_and_the_deadline_follow_the_beta_prime_law():
    (design,) = plan(
        scenario("cr", patients=16, arrivals=SITES), deadline=3.5, replicates=1_500, workers=1
    ).designs
    law, last = stats.betaprime(16, 20, scale=4), design.last_patient_in
    assert last.chance_by_deadline.value == pytest.approx(law.cdf(3.5), abs=3 * last.chance_by_deadline.mc_se)
    assert law.cdf([last.days[name] for name in ("q10", "q50", "q90")]) == pytest.approx(
        [0.1, 0.5, 0.9], abs=0.04
    )


def test_the_smallest_size_is_the_t_tests_when_no_covariate_matters():
    """A size's Monte Carlo standard error is a quarter of its interval."""
    settings = scenario("blocks", patients=30, covariates__count=1, outcome={"mean": "0", "effect": 0.9})
    size = plan(settings, power=0.8, replicates=600, workers=1).designs[0].sample_size
    assert size.low <= size.patients <= size.high < size.low + 10
    assert size.patients == pytest.approx(
        2 * TTestIndPower().solve_power(0.9, alpha=0.05, power=0.8), abs=1 + 0.75 * (size.high - size.low)
    )


@pytest.mark.parametrize(
    ("overrides", "power", "reason"),
    [
        ({"outcome__effect": 0}, 0.8, "with no effect"),
        ({"outcome__effect": 0.001}, 0.8, "the search ends at 20,000"),
        ({"outcome__effect": 0.5, "arrivals": SITES | {"cap": 8}}, 0.9, "caps add up to 80"),
        ({"outcome__effect": "x1"}, 0.8, "with no effect on average"),
        ({"analysis": {"sides": 1, "better": "lower"}}, 0.8, "no effect toward lower outcomes"),
        ({"analysis": {"sides": 1, "better": "lower", "margin": 1}}, 0.8, "a harm of the margin, 1, or more"),
        ({"analysis": {"alpha": 0.2}}, 0.1, "between 0.2 and 1"),
        ({}, 1, "between 0.05 and 1"),
    ],
)
def test_a_power_that_cannot_be_reached_ends_with_the_reason(overrides, power, reason):
    with pytest.raises(InputError, match=reason):
        plan(scenario("cr", **overrides), power=power, replicates=30, workers=1)


def test_a_reforecast_starts_from_the_recorded_recruitment(cli, tmp_path):
    record = trial("cr", arrivals=SITES | {"rate": "0.1/week"})
    code, out, _ = cli(
        "plan",
        "sites",
        "--from",
        saved(record, tmp_path),
        "--as-of",
        "30 weeks",
        "--replicates",
        20,
        "--workers",
        1,
        "--out",
        "out",
        "--json",
        "--no-report",
    )
    found, recruited = json.loads(out), (record.patients["arrived_day"] <= 210).sum()
    assert (code, found["recruited"]) == (0, recruited) and found == json.loads(
        (tmp_path / "out/plan.json").read_text()
    )
    past = [row for row in found["timeline"] if row["design"] == "arcs-cov" and row["day"] <= 210]
    assert all(
        row["q05"] == row["q95"] == (record.patients["arrived_day"] <= row["day"]).sum() for row in past
    )
    # The scenario plans five patients a week, and the log shows one.
    assert found["designs"][0]["last_patient_in"]["days"]["q50"] > 210 + 7 * (120 - recruited) / 2.5
    assert np.isfinite(found["designs"][1]["cost"]["value"])


def test_recorded_sites_are_paid_for(shared):
    (design,) = plan(shared / "faults/site_cost.toml", replicates=2, workers=1).designs
    assert design.cost.value == 30_000


def test_where_no_test_can_be_made_the_reason_stands_in_for_power(cli):
    words = ["plan", "example1", "--set", "patients=20", "--replicates", 20, "--workers", 1, "--out", "out"]
    words += [
        "--set",
        'designs=[{method="cr"}]',
        "--set",
        f"analysis.adjust_for={[f'x{k}' for k in range(1, 31)]}",
    ]
    code, out, _ = cli(*words)
    (design,) = json.loads(Path("out/plan.json").read_text())["designs"]
    assert (code, design["power"]["value"]) == (0, None)
    assert design["untested"] == {"there are too many covariates for so few outcomes": 20}
    for text in (out, Path("out/report.html").read_text()):
        assert "no test in any trial, since there are too many covariates" in text and "0 of 20" not in text
    code, _, error = cli(*words, "--force", "--power", 0.8)
    assert code == 2 and "since there are too many covariates" in error


def test_trials_without_a_test_count_as_not_rejecting():
    """Of six patients under a fair coin, an arm gets fewer than two with probability 14/64."""
    settings = scenario("cr", patients=6, outcome={"mean": "0", "effect": 1e3}, analysis={"learn": "none"})
    (design,) = plan(settings, replicates=300, workers=1).designs
    assert design.power.value == pytest.approx(1 - sum(design.untested.values()) / 300)
    assert design.power.value == pytest.approx(50 / 64, abs=3 * design.power.mc_se)


def test_a_ratios_truth_and_both_spreads_are_on_its_log_scale():
    outcome = {"kind": "binary", "mean": "0", "effect": "0.7 + 0*x1"}
    settings = scenario(
        "blocks", patients=200, outcome=outcome, analysis={"scale": "odds_ratio", "learn": "none"}
    )
    result = plan(settings, replicates=50, workers=1)
    arm = result.designs[0].arms["treatment"]
    assert arm.effect == pytest.approx(0.7) and arm.unadjusted_sd == pytest.approx(arm.adjusted_sd)
    assert "The true marginal odds ratio is 2.01." in premises(result)
