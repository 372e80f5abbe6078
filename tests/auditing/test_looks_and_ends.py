"""The audit of looks, of a survival trial's end and of readouts, and what `explain` says of a look."""

import functools
import json

import pytest
from trials import lines_of, nth, of_type, rechain, saved, trial

from arcs_sim import InputError, analyze, audit, explain


@functools.cache
def stopped():
    """Its first look goes on, and its second stops it."""
    analysis = {"better": "higher", "sides": 1, "alpha": 0.025}
    looks = {"at": [0.25, 0.7], "latency": 3}
    return trial("cr", patients=100, delay__mean=5, outcome__effect=1.2, analysis=analysis, looks=looks)


def left_out(events):
    del events[nth(events, "look_took_force")]
    del events[seq := nth(events, "look_held")]
    return seq


def said_to_have_no_test(events):
    del events[nth(events, "look_took_force")]
    look = events[seq := nth(events, "look_held")]
    kept = ("time", "look", "sees", "known", "randomized", "pending")
    events[seq] = {key: look[key] for key in kept} | {"type": "look_skipped", "reason": "too few"}
    return seq


def put_off(events):
    look = events.pop(seq := nth(events, "look_held"))
    events.insert(seq + 3, look | {"time": events[seq + 2]["time"]})
    return seq


def brought_forward(events):
    look = events.pop(seq := nth(events, "look_held"))
    events.insert(seq - 3, look | {"time": events[seq - 4]["time"]})
    return seq - 3


def overruled(events):
    events[seq := nth(events, "look_took_force", 1)]["stop"] = False
    return seq


def decision_changed(events):
    events[seq := nth(events, "look_held", 1)] |= {"decision": "continue", "crossed": []}
    return seq


def bound_raised(events):
    events[seq := decision_changed(events)]["critical_value"] = 99.0
    return seq


def statistic_lowered(events):
    events[seq := decision_changed(events)]["statistics"]["treatment"]["z"] = 0.5
    return seq


def statistic_nudged(events):
    events[seq := nth(events, "look_held")]["statistics"]["treatment"]["z"] += 1e-4
    return seq


def overruled_by_a_committee(events):
    ruling = events[seq := nth(events, "look_took_force", 1)]
    ruling |= {"type": "committee_decided", "stop": False, "reason": "hope"}
    return seq


@pytest.mark.parametrize(
    "forge",
    [
        *(left_out, said_to_have_no_test, put_off, brought_forward, overruled, decision_changed),
        *(bound_raised, statistic_lowered, statistic_nudged, overruled_by_a_committee),
    ],
)
def test_a_look_that_was_skipped_moved_or_overruled_is_caught(tmp_path, forge):
    assert [look.decision for look in of_type(stopped().log, "look_held")] == ["continue", "efficacy"]
    events = lines_of(path := saved(stopped(), tmp_path))
    first_bad = forge(events)
    assert audit(rechain(path, events)).faithful.flaw.seq == first_bad


def test_analyze_refuses_an_overruled_look(tmp_path):
    events = lines_of(path := saved(stopped(), tmp_path))
    decision_changed(events)
    with pytest.raises(InputError, match="look_held does not follow"):
        analyze(rechain(path, events), 0)


def test_a_look_that_is_off_by_rounding_passes(tmp_path):
    events = lines_of(path := saved(stopped(), tmp_path))
    for look in (event for event in events if event["type"] == "look_held"):
        look["critical_value"] *= 1 + 1e-9
        look["statistics"]["treatment"] = {
            key: each + 1e-8 for key, each in look["statistics"]["treatment"].items()
        }
    assert audit(rechain(path, events)).faithful.status == "pass"


def test_a_look_is_explained(cli, tmp_path):
    look, path = of_type(stopped().log, "look_held")[1], saved(stopped(), tmp_path)
    found = explain(path, look=2)
    z = look.statistics["treatment"].z
    for words in (
        *(
            "Look 2 of 2 came on day 75",
            "70 of the 100 planned outcomes",
            "cross-fitted score",
            f"z = {z:.3f}",
        ),
        *(f"z ≥ {look.critical_value:.3f}", "the decision was to stop", "took force on day 78"),
    ):
        assert words in str(found)
    code, said, _ = cli("explain", path, "--look", 2, "--json")
    assert found.follows and (code, json.loads(said)["statistics"]) == (0, {"treatment": z})
    assert [
        cli("explain", path, *flags)[0] for flags in (["--look", 3], [], ["--look", 1, "--patient", 1])
    ] == [2] * 3


def test_an_explanation_does_not_vouch_for_a_forged_statistic(cli, tmp_path):
    events = lines_of(path := saved(stopped(), tmp_path))
    statistic_nudged(events)
    assert not explain(rechain(path, events), look=1).follows and cli("explain", path, "--look", 1)[0] == 1


@functools.cache
def event_driven():
    outcome = {"kind": "survival", "mean": "x1", "median": 30, "events": 25}
    return trial("cr", outcome=outcome, delay__mean=10)


def end_put_off(events):
    end = events.pop(seq := nth(events, "follow_up_ended"))
    events.insert(seq + 1, end | {"time": events[seq]["time"]})
    return seq


def event_after_the_end(events):
    report = events[seq := nth(events, "outcome_observed", -1)]
    report["after"] += 10 * 86_400
    return seq


def last_report_removed(events):
    del events[nth(events, "outcome_observed", -1)]
    return nth(events, "trial_closed")


@pytest.mark.parametrize("forge", [end_put_off, event_after_the_end, last_report_removed])
def test_a_survival_trials_end_cannot_be_moved(tmp_path, forge):
    events = lines_of(path := saved(event_driven(), tmp_path))
    assert audit(path).ok and event_driven().state.pending
    first_bad = forge(events)
    assert audit(rechain(path, events)).faithful.flaw.seq == first_bad


def test_a_refit_that_ran_before_a_readout_due_at_its_instant_is_caught(tmp_path):
    design = {"method": "arcs-cov", "min_outcomes": 50}
    record = trial(design, patients=31, delay__mean=9, readout={"after": 0, "mean": "outcome"})
    events = lines_of(path := saved(record, tmp_path))
    seq = nth(events, "refit_skipped")
    events[seq - 1 : seq + 1] = events[seq] | {"sees": seq - 2}, events[seq - 1]
    assert "before a readout due at its instant" in audit(rechain(path, events)).faithful.detail
