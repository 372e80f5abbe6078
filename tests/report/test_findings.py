"""The leads of studies, plans and reproductions, from results made up so that the answer is plain."""

from dataclasses import replace

import pandas as pd
import pytest
from trials import scenario

from arcs_sim import plan
from arcs_sim.report.findings.plan import plan_finding
from arcs_sim.report.findings.reproduction import reproduction_finding
from arcs_sim.report.findings.study import study_cautions, study_finding
from arcs_sim.report.plan_page import plan_page
from arcs_sim.report.summary import Summary
from arcs_sim.scenario.load import sweep_points
from arcs_sim.study.results import Study


def made_up(replicates=1000, error=0.1, **metrics):
    """Each metric has a row for each of three designs, with a value for each delay."""
    delays = [0, 30, 60][: len(metrics["effect_scaled_sd"][0])]
    sweep = {"delay.mean": delays} if len(delays) > 1 else {}
    settings = scenario(["cov", "efron", "cr"], replicates=replicates, sweep=sweep)
    rows = [
        {"design": design.label, "delay.mean": delay, "metric": metric, "value": value, "mc_se": error}
        for metric, table in metrics.items()
        for design, values in zip(settings.designs, table, strict=True)
        for delay, value in zip(delays, values, strict=True)
    ]
    return Summary(
        Study(settings, sweep_points(settings), pd.DataFrame(rows), pd.DataFrame(), pd.DataFrame())
    )


def test_an_unadjusted_winner_stands_beside_the_adjusted_tie():
    summary = made_up(effect_scaled_sd=[[5], [3], [9]], adjusted_effect_scaled_sd=[[2.0], [2.1], [2.05]])
    assert study_finding(summary) == [
        "For the unadjusted estimate, efron is the most precise: its scaled SD is 3.00 ± 0.10, "
        "against 5.00 ± 0.10 for the next, cov.",
        "For the adjusted estimate, no one design leads beyond Monte Carlo error: "
        "the scaled SD runs from 2.00 ± 0.10 to 2.10 ± 0.10.",
    ]


@pytest.mark.parametrize(("second", "named"), [(3.25, False), (3.32, True)])
def test_a_lead_must_pass_two_standard_errors_of_the_difference(second, named):
    """Two errors of 0.1 make a margin of 1.96·√2·0.1 = 0.28."""
    lead, warning = study_finding(made_up(effect_scaled_sd=[[3], [second], [9]]))
    assert ("cov is the most precise" in lead) == named
    assert ("(clearly behind: cr)" in lead) != named
    assert "not a gain in power" in warning


@pytest.mark.parametrize(("replicates", "reason"), [(5, "too few replicates"), (20, "no one design leads")])
def test_a_small_study_names_no_winner_on_an_understated_error(replicates, reason):
    assert reason in study_finding(made_up(replicates, 0.01, effect_scaled_sd=[[3], [4], [4]]))[0]


def test_a_sweep_tells_its_effect_and_counts_only_clear_leads():
    effect, lead, _ = study_finding(made_up(effect_scaled_sd=[[5, 5, 5], [3, 4.9, 8], [9, 9, 9]]))
    assert effect == (
        "Between delay.mean = 0 and delay.mean = 60, the scaled SD under efron goes "
        "from 3.00 ± 0.10 to 8.00 ± 0.10 unadjusted."
    )
    assert (
        "efron is the most precise at 1 of 3 sweep points, cov at 1, with no clear leader elsewhere" in lead
    )


def test_undefined_and_missing_values_are_counted():
    summary = made_up(
        effect_scaled_sd=[[3], [4], [5]], effect_undefined=[[0], [7], [2]], outcomes_missing=[[6], [6], [6]]
    )
    undefined, missing = study_cautions(summary)
    assert undefined.startswith("In up to 7 of 1,000 replicates, a metric was undefined (effect).")
    assert "up to 6 a trial" in missing


def test_a_plan_tells_enrollment_from_follow_up(planned):
    """Enrollment always ends on day 40 and follow-up on day 50, on either side of the deadline."""
    dates, power = plan_finding(planned)
    assert "deadline, day 45, in 10 of 10 simulated trials" in dates
    assert "last outcome is in by then in 0 of 10 simulated trials" in dates
    assert "detects the effect" in power
    assert "ends by day 40 in nine trials out of ten" in plan_finding(replace(planned, deadline_day=None))[0]


@pytest.mark.filterwarnings("error")
def test_a_plan_of_one_tiny_trial_with_no_effect_claims_no_power():
    page = plan_page(plan(scenario("cr", patients=2, outcome__effect=0), replicates=1, workers=1))
    assert "gives a false positive in 0 of 1 simulated trials" in page
    assert "Approximated" not in page


def test_a_reproduction_counts_its_verdicts_and_places_its_misses(cells):
    assert reproduction_finding(cells) == [
        "Of the published figures checked (3), we match 1 within tolerance, beat 1 and miss 1.",
        "Missed: arcs-cov in Example 1.",
    ]
