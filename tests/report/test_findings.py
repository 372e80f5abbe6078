"""The leads of plans and reproductions."""

from dataclasses import replace

import pytest
from trials import scenario

from arcs_sim import plan
from arcs_sim.report.findings.plan import plan_finding
from arcs_sim.report.findings.reproduction import reproduction_finding
from arcs_sim.report.plan_page import plan_page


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
    assert "no test can be made, since an arm has" in page and "0 of 1" not in page
    assert "Approximated" not in page


def test_a_reproduction_counts_its_verdicts_and_places_its_misses(cells):
    assert reproduction_finding(cells) == [
        "Of the published figures checked (3), we match 1 within tolerance, beat 1 and miss 1.",
        "Missed: arcs-cov in Example 1.",
    ]
