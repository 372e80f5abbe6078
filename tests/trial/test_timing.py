"""The timing rules. Expected days are worked by hand for one patient a day."""

import pytest
from trials import DAY, arms, of_type, trial

from arcs_sim import InputError


def days(record, *kinds):
    return [event.time / DAY for event in record.log if event.type in kinds]


def refit_days(record):
    return days(record, "refit_started", "refit_skipped")


def test_a_refit_sees_every_outcome_due_at_its_instant_and_no_later_one():
    record = trial(delay__mean="5 days")
    refits = of_type(record.log, "refit_started")
    assert [(event.time / DAY, sum(event.outcomes.values()), event.pending) for event in refits] == [
        (30, 25, 5),
        (40, 35, 5),
        (50, 45, 5),
        (65, 60, 0),
    ]


def test_the_observed_trigger_counts_outcomes():
    assert refit_days(trial({"method": "arcs-cov", "refit_trigger": "observed"}, delay__mean=7)) == [
        37,
        47,
        57,
        67,
    ]


def test_the_calendar_trigger_runs_until_enrollment_ends_and_before_that_seconds_patient():
    record = trial(
        {"method": "arcs-cov", "refit_trigger": "calendar", "refit_every": "2 weeks"}, delay__mean=20
    )
    assert refit_days(record) == [14, 28, 42, 56, 80]
    assert [event.reason for event in of_type(record.log, "refit_skipped")] == ["too_few_outcomes"] * 2
    assert of_type(record.log, "patient_randomized")[41].selection is not None


def test_a_selection_takes_force_after_the_latency_and_uses_only_what_its_refit_saw():
    prompt, slow = (trial({"method": "arcs-cov", "refit_latency": latency}) for latency in (0, 14))
    assert days(slow, "selection_updated") == [44, 54, 64, 74]
    assert [event.selection is None for event in of_type(slow.log, "patient_randomized")] == [True] * 43 + [
        False
    ] * 17
    assert of_type(slow.log, "selection_updated")[0].fits == of_type(prompt.log, "selection_updated")[0].fits
    assert slow.metrics["share_before_selection"] == 43 / 60


@pytest.mark.parametrize(("warmup", "rule"), [("counts", "counts"), ("all", "moments")])
def test_warmup_says_what_is_balanced_before_a_first_selection(warmup, rule):
    record = trial({"method": "arcs-cov", "warmup": warmup}, delay__mean=100)
    assert {event.rule for event in of_type(record.log, "patient_randomized")[30:]} == {rule}


@pytest.mark.parametrize("method", ["arcs-cov", "arcs-m", "arcs-score"])
@pytest.mark.parametrize("latency", [0, 3])
def test_pausing_buys_the_papers_very_allocations(method, latency):
    late = {"kind": "gamma", "mean": 20, "sd": 10}
    assert arms(trial({"method": method, "pause": True, "refit_latency": latency}, delay=late)) == arms(
        trial(method)
    )


def test_a_pause_queues_patients_until_the_batchs_outcomes_are_in():
    record = trial({"method": "arcs-cov", "pause": True}, delay__mean=20)
    assert days(record, "randomization_paused") == [30, 50, 70]
    assert days(record, "patient_randomized")[30:] == [50] * 10 + [70] * 10 + [90] * 10
    assert record.metrics["waiting_days"] == pytest.approx(10 * (14.5 + 24.5 + 34.5) / 60)


def test_patients_leave_after_their_patience_and_others_take_their_places():
    """The pause runs from day 30 to 50, so those who come on days 31 to 44 give up."""
    record = trial({"method": "arcs-cov", "pause": True, "patience": 5}, patients=40, delay__mean=20)
    assert days(record, "patient_left") == list(range(36, 50))
    assert days(record, "patient_randomized")[30:] == [50] * 6 + [51, 52, 53, 54]
    assert record.metrics["patients_lost"] == 14


def test_a_pair_waits_for_its_second_patient_and_an_odd_last_one_gets_a_fair_coin():
    record = trial("arm", patients=5)
    assert days(record, "patient_randomized") == [2, 2, 4, 4, 5]
    assert [event.rule for event in of_type(record.log, "patient_randomized")] == [
        "mahalanobis",
        "partner",
    ] * 2 + ["unpaired"]


@pytest.mark.parametrize(
    ("wait", "expected"), [(0, [1, 2, 3, 4]), (0.5, [1.5, 2.5, 3.5, 4]), (1, [2, 2, 4, 4])]
)
def test_max_wait_ends_a_wait_and_a_partner_at_the_very_limit_is_in_time(wait, expected):
    assert days(trial({"method": "arm", "max_wait": wait}, patients=4), "patient_randomized") == expected


def test_a_binary_refit_with_too_few_events_is_skipped_and_logged():
    record = trial(outcome={"kind": "binary", "mean": "-5"})
    assert [event.reason for event in of_type(record.log, "refit_skipped")] == ["too_few_events"] * 4


@pytest.mark.parametrize(
    "overrides",
    [
        {"patients": 1},
        {"patients": 7},
        {"outcome__mean": "0"},
        {"outcome": {"mean": "2", "noise_sd": 0}},
        {"delay__dropout": 1},
    ],
)
@pytest.mark.parametrize("method", ["arcs-cov", "arcs-m", "arcs-score", "arcs-cov-add"])
def test_tiny_and_signal_free_trials_simply_run(method, overrides):
    record = trial(method, **overrides)
    assert (
        record.log[-1].randomized
        == overrides.get("patients", 60)
        == len(record.imbalance)
        == record.analysis.randomized
    )


@pytest.mark.parametrize(
    ("design", "overrides", "reason"),
    [
        ("cr", {"arrivals": {"periods": [{"start": 10, "rate": 0}]}}, "only 10 come"),
        ("cr", {"arrivals": {"kind": "poisson", "rate": "0.001/year"}}, "1,000 years"),
        ("rr", {"arrivals": {"periods": [{"start": 10, "rate": 0}]}}, "only 10 come"),
        ("cr", {"arrivals": {"kind": "sites", "count": 3, "cap": 5}}, "caps add up to 15"),
        ({"method": "arcs-cov", "pause": True}, {"delay__dropout": 1}, "everyone drops out"),
        (
            {"method": "arcs-cov", "pause": True, "patience": 1},
            {"delay__mean": "900 years"},
            "left the queue",
        ),
        (
            {"method": "arcs-cov", "pause": True, "patience": 1},
            {"delay__mean": 30, "arrivals": {"kind": "sites", "count": 1, "cap": 70}},
            "left the queue",
        ),
        ({"method": "arcs-cov", "refit_trigger": "calendar", "refit_every": "1 second"}, {}, "refit_every"),
    ],
)
def test_a_trial_that_can_never_finish_ends_with_the_reason(design, overrides, reason):
    with pytest.raises(InputError, match=reason):
        trial(design, **overrides)
