"""Live trials for the tests to share."""

from datetime import datetime, timedelta

import pytest

from arcs_sim import InputError
from arcs_sim.live.desk import Desk, open_trial
from arcs_sim.scenario.protocol import Protocol

START = datetime(2027, 1, 1)


def opened(folder, name="live.jsonl", **design):
    protocol = Protocol.model_validate(
        {"covariates": {"age": "number", "sex": ["f", "m"]}, "designs": [design or {"method": "efron"}]}
    )
    open_trial(folder / name, protocol, START, seed=1)
    return folder / name


def stream(count, prefix="P"):
    """Enrollments on one day, each followed by its outcome."""
    for number in range(count):
        common = {"patient": f"{prefix}{number}", "date": "2027-01-02"}
        yield {
            "type": "enroll",
            "covariates": {"age": 40 + number * 7 % 31, "sex": "fm"[number % 3 % 2]},
            **common,
        }
        yield {"type": "outcome", "value": number * 7 % 31 + number % 5, **common}


def entries_of(log):
    """A simulated trial's facts, and its looks' decisions, as a live feed."""
    kinds = {
        "site_opened": "site",
        "patient_arrived": "enroll",
        "readout_observed": "readout",
        "outcome_observed": "outcome",
        "patient_dropped_out": "dropout",
        "look_took_force": "decide",
        "trial_closed": "close",
    }
    randomized = {event.patient: event.time for event in log if event.type == "patient_randomized"}
    for event in (event for event in log if event.type in kinds):
        entry = {"type": kinds[event.type], "date": at(event.time)}
        entry |= event.model_dump(mode="json", include={"patient", "value", "site", "look", "stop", "closed"})
        if event.type == "patient_arrived":
            values = dict(zip(log.opened.covariates, event.covariates, strict=True))
            for factor, levels in log.opened.factors.items():
                (values[factor],) = [level for level in levels if values.pop(f"{factor}_{level}")]
            entry["covariates"] = {name: values[name] for name in values if name not in log.opened.derived}
        if event.type == "look_took_force":
            entry["reason"] = "as recommended"
        if getattr(event, "after", None) is not None:
            entry["occurred"] = at(randomized[event.patient] + event.after)
        yield entry
        if event.type == "trial_closed":
            return


def at(seconds):
    return (START + timedelta(seconds=seconds)).isoformat()


def day(number):
    return (START + timedelta(days=number)).date().isoformat()


def desk_for(folder, seed=1, start=START, **protocol):
    """A desk for a new trial. The keywords are the protocol's, in place of `opened`'s."""
    table = {"covariates": {"age": "number", "sex": ["f", "m"]}, "designs": [{"method": "efron"}]}
    open_trial(folder / "live.jsonl", Protocol.model_validate(table | protocol), start, seed)
    return Desk(folder / "live.jsonl")


def told(kind, patient=None, on=1, **fields):
    """An entry made on a day of the trial, or with no date. It has a reason where one is needed."""
    needs_reason = kind in ("assign", "correct", "undo", "amend", "decide", "reset-clock")
    entry = {"type": kind, "patient": patient, "date": None if on is None else day(on)}
    return entry | ({"reason": "a slip"} if needs_reason else {}) | fields


def patient(name, on=1, site=None, **covariates):
    return told("enroll", name, on, site=site, covariates={"age": 61, "sex": "f"} | covariates)


def refused(desk, entry, message):
    before = desk.journal.path.read_bytes()
    with pytest.raises(InputError, match=message):
        desk.enter(entry)
    assert desk.journal.path.read_bytes() == before
