"""What a trial's page says."""

import html
import re

import matplotlib
import numpy as np
import pytest
from scipy import stats
from trials import DAY, arrays, lines_of, of_type, rechain, saved, trial

from arcs_sim import replay
from arcs_sim.auditing.history import WHAT_IF
from arcs_sim.report.moments import moments_of
from arcs_sim.report.trial_page import trial_page

pytestmark = pytest.mark.filterwarnings("error")


def words(page):
    return " ".join(html.unescape(re.sub(r"<(script|style).*?</\1>|<[^>]*>", " ", page, flags=re.S)).split())


def test_the_lead_agrees_with_scipy_and_the_page_repeats_under_any_style(late):
    page, (_, signs, outcomes) = trial_page(late), arrays(late)
    arms = [outcomes[(signs == sign) & ~np.isnan(outcomes)] for sign in (1, -1)]
    expected = [
        arms[0].mean() - arms[1].mean(),
        *stats.ttest_ind(*arms, equal_var=False).confidence_interval(),
    ]
    text = words(page)
    written = re.search(r"unadjusted, it is (\S+) \(95% interval (\S+) to (\S+)\)", text).groups()
    assert list(map(float, written)) == pytest.approx(expected, abs=0.051)
    assert f"leave out {len(of_type(late.log, 'patient_dropped_out'))} missing outcomes of 80" in text
    assert "a fair coin averages about 6." in text
    assert "Independently confirmed Pass scikit-learn confirms" in text
    assert late.head in text
    assert "still open" not in text
    assert "content=\"default-src 'none';" in page
    with matplotlib.rc_context({"font.size": 30, "lines.linewidth": 9}):
        assert trial_page(late) == page


def test_a_what_if_is_labeled_and_has_no_audit(late):
    record = replay(late.log, design="cr")
    text = words(trial_page(record))
    assert WHAT_IF in text
    assert not any(absent in text for absent in (record.head, late.head, "Audit", "Faithful"))


def test_a_cut_trial_says_so_and_counts_pending_outcomes(late):
    text = words(trial_page(replay(late.log, until=20)))
    assert "still open, or its log was cut" in text
    assert "20 missing outcomes of 20" in text
    assert "The effect cannot be estimated" in text


def test_a_forged_log_is_flagged_above_the_finding(tmp_path):
    path = saved(trial("efron", patients=12), tmp_path)
    events = lines_of(path)
    forged = next(event for event in events if event["type"] == "patient_randomized")
    forged["draw"] = 0.123
    text = words(trial_page(replay(rechain(path, events))))
    assert text.index("This log fails its audit") < text.index("The adjusted")
    assert "Faithful Fail" in text


def test_a_later_correction_leaves_earlier_moments_alone(tmp_path):
    record = trial("cr", patients=20)
    events = lines_of(path := saved(record, tmp_path))[:-2]
    correction = {
        "type": "covariates_corrected",
        "patient": "P0001",
        "covariates": [50.0] * 6,
        "reason": "typo",
    }
    *earlier, last = moments_of(replay(rechain(path, [*events, correction | {"time": 30 * DAY}])))
    assert earlier == moments_of(record)
    assert last["imbalance"] != earlier[-1]["imbalance"]


@pytest.mark.parametrize(
    ("settings", "expected"),
    [
        ({"patients": 1}, "With 1 patient under arcs-cov, there is no imbalance"),
        ({"delay": {"dropout": 1}}, "No refit has been fitted."),
        ({"outcome__mean": "0", "outcome__noise_sd": 0}, "No refit selected a covariate."),
        ({"design": "cr", "outcome": {"kind": "binary", "mean": "x1"}}, "The adjusted risk difference is"),
    ],
)
def test_a_trial_with_little_to_show_says_why(settings, expected):
    assert expected in words(trial_page(trial(**settings)))


def test_a_large_trial_fits_an_email_and_leaves_the_slow_verdict_to_the_command():
    page = trial_page(trial({"method": "arcs-cov", "batch": 100}, patients=1000, covariates__count=150))
    assert len(page.encode()) < 5e6
    assert "Not run, because it is slow for this trial. Run arcs-sim audit LOG" in words(page)
    assert "121 others" in words(page)
