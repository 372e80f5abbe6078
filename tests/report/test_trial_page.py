"""What a trial's page says."""

import html
import re
from datetime import timedelta

import matplotlib
import numpy as np
import pytest
from desks import START
from scipy import stats
from trials import arrays, lines_of, of_type, rechain, saved, trial

from arcs_sim import replay
from arcs_sim.auditing.history import WHAT_IF
from arcs_sim.live.desk import Desk, open_trial
from arcs_sim.report.moments import moments_of
from arcs_sim.report.study_page import study_page
from arcs_sim.report.trial_page import trial_page
from arcs_sim.scenario.protocol import Protocol

pytestmark = pytest.mark.filterwarnings("error")


def words(page):
    return " ".join(html.unescape(re.sub(r"<(script|style).*?</\1>|<[^>]*>", " ", page, flags=re.S)).split())


def test_the_lead_agrees_with_scipy_and_the_page_repeats_under_any_style(late):
    late = replay(late.log)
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


def test_a_trial_just_simulated_is_not_fitted_again_and_claims_no_audit(late, monkeypatch):
    monkeypatch.setattr("arcs_sim.trial.refit.solve", lambda *_: pytest.fail("A refit was repeated."))
    text = words(trial_page(late))
    assert "Verdicts Not checked" in text
    assert late.head in text
    assert "Pass" not in text
    with pytest.raises(pytest.fail.Exception):
        trial_page(replay(late.log))


def test_a_page_names_no_level_but_the_plans(stopped, stopping):
    """One side at 1% gives intervals of 98%, and the stage-wise ones of two comparisons 99%."""
    text = words(trial_page(stopped))
    assert "Hazard ratio, with 98% intervals" in text
    assert "Stage-wise (99%)" in text
    study = words(study_page(stopping))
    assert "98% coverage" in study
    assert not re.search(r"(?<![\d.])(at 5|95)% (interval|range|coverage|Monte)|at 5%", text + study)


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
    path = saved(trial(patients=36), tmp_path)
    events = lines_of(path)
    forged = next(event for event in events if event["type"] == "selection_updated")
    forged["fits"]["control"]["penalty"] *= 2
    text = words(trial_page(replay(rechain(path, events))))
    assert text.index("This log fails its audit") < text.index("The adjusted")
    assert "Faithful Fail" in text


def test_a_later_correction_leaves_earlier_moments_alone(tmp_path):
    settings = {"covariates": {"age": "number"}, "designs": [{"method": "efron"}]}
    open_trial(path := tmp_path / "live.jsonl", Protocol.model_validate(settings), START, seed=1)
    days = [str(START + timedelta(days=day)) for day in range(13)]
    Desk(path).enter(*(
        {"type": "enroll", "patient": f"P{day}", "covariates": {"age": 40 + day}, "date": days[day]}
        for day in range(12)
    ))  # fmt: skip
    before = moments_of(replay(path))
    Desk(path).enter(
        {"type": "correct", "patient": "P0", "covariates": {"age": 90}, "reason": "typo", "date": days[12]}
    )
    *earlier, last = moments_of(replay(path))
    assert earlier == before
    assert last["imbalance"] != earlier[-1]["imbalance"]


@pytest.mark.parametrize(
    ("settings", "expected"),
    [
        ({"patients": 1}, "With 1 patient under arcs-cov, there is no imbalance"),
        ({"delay": {"dropout": 1}}, "No refit has been fitted."),
        ({"outcome__mean": "0", "outcome__noise_sd": 0}, "No refit selected a covariate."),
        (
            {"design": "cr", "outcome": {"kind": "binary", "mean": "x1"}},
            "The adjusted risk difference, treatment less control, is",
        ),
    ],
)
def test_a_trial_with_little_to_show_says_why(settings, expected):
    assert expected in words(trial_page(trial(**settings)))


def test_a_large_trial_fits_an_email_and_leaves_the_slow_verdict_to_the_command():
    large = trial({"method": "arcs-cov", "batch": 100}, patients=1000, covariates__count=150)
    page = trial_page(replay(large.log))
    assert len(page.encode()) < 5e6
    assert "Not run, because it is slow for this trial. Run arcs-sim audit LOG" in words(page)
    assert "121 others" in words(page)
