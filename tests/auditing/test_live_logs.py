"""A live log: the facts that the desk could never write, and the ones that an auditor must be told of."""

from datetime import datetime

import pytest
from trials import lines_of, rechain

from arcs_sim import InputError, analyze, audit, explain, replay
from arcs_sim.live.desk import Desk, open_trial
from arcs_sim.scenario.protocol import Protocol

DATE = {"date": "2025-01-02"}


def live(folder, entries, design="blocks", **settings):
    covariates = {"age": "number", "sex": ["f", "m"], "weight": "number"}
    table = {"method": design} | ({"strata": ["sex"]} if design == "blocks" else {})
    protocol = {"covariates": covariates, "optional": ["weight"], "designs": [table], **settings}
    open_trial(path := folder / "live.jsonl", Protocol.model_validate(protocol), datetime(2025, 1, 1), seed=1)
    return path, Desk(path).enter(*(entry | DATE for entry in entries))


def enroll(number, **changes):
    covariates = {"age": 40 + number, "sex": "fm"[number % 2], "weight": 60 + 2 * number} | changes
    return {"type": "enroll", "patient": f"K{number}", "covariates": covariates}


def relabeled_as_custom(events):
    events[0]["custom"] = ["rule"]
    for event in events[2::2]:
        odds = {"control": 0.0, "treatment": 1.0}
        event |= {"arm": "treatment", "probabilities": odds, "rule": "custom", "block": None}


def renamed(events):
    events[5]["patient"] = events[6]["patient"] = "k2"


FORGERIES = {
    "relabeled as custom": (0, relabeled_as_custom),
    "relabeled as simulated": (0, lambda events: events[0].update(mode="simulated")),
    "relabeled as adopted": (2, lambda events: events[0].update(mode="adopted")),
    "no start": (0, lambda events: events[0].update(start=None)),
    "a field deleted": (0, lambda events: events[0].pop("optional")),
    "a setting deleted": (0, lambda events: events[0]["design"].pop("block_size")),
    "a required value missing": (5, lambda events: events[5].update(covariates=[None, 0.0, 1.0, 66.0])),
    "two levels at once": (5, lambda events: events[5].update(covariates=[43.0, 1.0, 1.0, 66.0])),
    "an indicator of 0.3": (5, lambda events: events[5].update(covariates=[43.0, 0.3, 0.7, 66.0])),
    "K2 and k2": (5, renamed),
    "a flipped arm": (
        6,
        lambda events: events[6].update(arm=({*events[0]["arms"]} - {events[6]["arm"]}).pop()),
    ),
}


@pytest.mark.parametrize("name", FORGERIES)
def test_what_the_desk_could_never_write_is_taken_by_no_command(tmp_path, name):
    path, _ = live(tmp_path, map(enroll, (1, 2, 3)))
    (first_bad, forge), events = FORGERIES[name], lines_of(path)
    forge(events)
    result = audit(rechain(path, events))
    assert (result.intact.flaw or result.faithful.flaw).seq == first_bad
    for use in (analyze, replay, lambda path: Desk(path).enter(enroll(4) | DATE)):
        with pytest.raises(InputError, match=f"event {first_bad} |takes no entries|start: a live trial must"):
            use(path)
    try:
        assert "Warning" in explain(path, "K1").text
    except InputError as error:
        assert f"event {first_bad} " in str(error)


def test_every_audit_lists_emergencies_and_amendments(cli, tmp_path):
    emergency = enroll(2) | {"type": "assign", "arm": "control", "reason": "power cut"}
    amendment = {"type": "amend", "patients": 30, "reason": "slow events"}
    path, _ = live(tmp_path, [enroll(1), emergency, amendment, enroll(3)], patients=20)
    code, said, _ = cli("audit", path, "--no-confirm")
    assert code == 0 and "K2 was given control outside the system. Reason: power cut" in said
    assert "Amendment: patients 30. Reason: slow events" in said
    found = explain(path, "K2")
    assert (found.arm, found.draw, found.follows) == ("control", None, True) and "power cut" in str(found)


@pytest.mark.parametrize(
    ("stop", "words"),
    [
        (True, None),
        (False, "the committee chose to go on. Reason: too early"),
        (None, "1 patient got an arm"),
    ],
)
def test_a_committee_that_did_not_follow_a_look_is_listed(tmp_path, stop, words):
    plan = {"patients": 40, "analysis": {"learn": "none"}, "looks": {"at": [0.5]}}
    path, answers = live(tmp_path, map(enroll, range(20)), **plan)
    entries = [
        {"type": "outcome", "patient": each["patient"], "value": 50 * (each["arm"] == "control") + number % 5}
        for number, each in enumerate(answers)
    ]
    decision = (
        enroll(20) if stop is None else {"type": "decide", "look": 1, "stop": stop, "reason": "too early"}
    )
    Desk(path).enter(*(entry | {"date": "2025-01-03"} for entry in (*entries, decision)))
    result = audit(path)
    assert result.ok and len(result.departures) == bool(words)
    assert all("recommended to stop" in each and words in each for each in result.departures)
    assert ("against the recommendation" in str(explain(path, look=1))) == (stop is False)


def test_an_explanation_says_what_was_filled_or_later_corrected(tmp_path):
    correction = {
        "type": "correct",
        "patient": "K3",
        "covariates": {"age": 34, "weight": 80},
        "reason": "typo",
    }
    path, _ = live(tmp_path, [enroll(1), enroll(2), enroll(3, weight="NA"), correction], "cov")
    text = explain(path, "K3").text
    assert "weight with 63" in text["Missing"]
    assert "age from 43 to 34, weight from missing to 80 (event 7: typo)" in text["Corrected"]
    assert not {"Missing", "Corrected"} & explain(path, "K2").text.keys()
    assert audit(path).departures == ["The log holds 1 covariate correction."]
