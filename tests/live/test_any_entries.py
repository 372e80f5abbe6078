"""Whatever is entered, in whatever order, the log stays one that every other command can use."""

import os
import random
from contextlib import suppress

import pytest
from desks import day, desk_for, told
from trials import of_type

from arcs_sim import InputError, analyze, audit, explain, replay
from arcs_sim.live.desk import Desk
from arcs_sim.trial.rerun import Rerun
from scenarios import arms_of

REFITS = {"batch": 6, "initial": 6, "refit_latency": 2, "always": ["site"]}
CALENDAR = {"refit_trigger": "calendar", "refit_every": 5, "use_readouts": True}
CASES = [
    ({"method": "blocks", "strata": ["site", "sex"]}, "survival", (2, 1, 1)),
    ({"method": "hu-hu", "covariates": ["site", "sex", "age"]}, "binary", (1, 2)),
    ({"method": "atkinson"}, "continuous", (1, 1)),
    ({"method": "arcs-cov", **REFITS}, "continuous", (1, 1, 1)),
    ({"method": "arcs-cov", "pause": True, "patience": 2, "batch": 6, "initial": 6}, "continuous", (1, 1)),
    ({"method": "arcs-m", "max_wait": 2, **REFITS}, "survival", (1, 1)),
    ({"method": "arcs-score", **CALENDAR}, "continuous", (1, 2)),
    ({"method": "dbcd", "initial": 6}, "binary", (1, 1)),
    ({"method": "thompson", "initial": 6}, "binary", (1, 1, 1)),
]


@pytest.fixture(autouse=True)
def no_sync(monkeypatch):
    monkeypatch.setattr(os, "fsync", lambda descriptor: None)


def slips(chance, kind):
    """Enrollments and outcomes, among every other kind of entry. Many cannot be taken."""
    sites, levels, names = ["A", "B"], ["f", "m"], []
    for step in range(260):
        on, age = step // 4, chance.randint(20, 80)
        covariates = {"age": age, "sex": chance.choice([None, *levels * 4])}
        value = chance.gauss(0, 1) if kind == "continuous" else int(chance.random() < 0.7)
        dated = {"occurred": day(on - chance.randint(0, 1))}
        if step % 4 == 0:
            names.append(f"P{step}")
            emergency = {"arm": "arm 1"} if chance.random() < 0.15 else {}
            new = {"covariates": covariates, "site": chance.choice(sites)} | emergency
            yield told("assign" if emergency else "enroll", names[-1], on, **new)
        elif step % 4 == 1:
            yield told("outcome", names[max(len(names) - 3, 0)], on, value=value, **dated)
        elif step in (90, 150, 210):
            sites.append(f"S{step}")
            levels.append(f"L{step}")
            yield told("amend", on=on, patients=step // 3, sites=sites[-1:], levels={"sex": levels[-1:]})
        else:
            what, fields = chance.choice([
                ("outcome", {"value": value, **dated}), ("correct", {"value": value, **dated}),
                ("readout", {"value": age}), ("readout", {"value": age}), ("seen", dated), ("dropout", {}),
                ("correct", {"covariates": covariates}), ("correct", {"site": chance.choice(sites)}),
                ("withdraw", {}), ("assign", {"arm": "arm 0"}), ("undo", {}),
                ("undo", {"what": "readout"}), ("undo", {"what": "withdrawal"}), ("undo", {"what": "seen"}),
            ])  # fmt: skip
            yield told(what, chance.choice(names[-4:]), on, **fields)


@pytest.mark.parametrize(("design", "kind", "ratios"), CASES, ids=[case[0]["method"] for case in CASES])
def test_the_log_audits_explains_reruns_and_takes_its_feed_again(tmp_path, design, kind, ratios):
    protocol = {"patients": 16, "sites": ["A", "B"], "optional": ["sex"], "readout": {}, "designs": [design]}
    protocol |= {"arms": arms_of(*ratios), "outcome": {"kind": kind}, "analysis": {"better": "higher"}}
    desk, taken = desk_for(tmp_path, **protocol), []
    for entry in slips(random.Random(str(design)), kind):
        with suppress(InputError):
            desk.enter(entry)
            taken.append(entry)
    path, whole = desk.journal.path, desk.journal.path.read_bytes()
    assert all(answer["repeated"] for answer in Desk(path).enter(*taken)) and path.read_bytes() == whole
    desk.enter(told("close", on=70))
    record = replay(path)
    assert audit(path).ok and len(of_type(record.log, "protocol_amended")) == 3
    assert of_type(record.log, "entry_undone") and record.state.assignments
    for event in record.state.allocations[::5]:
        assert explain(record.log, event.patient).arm == event.arm
    last = record.timeline.iloc[-1]
    assert (last["observed"], last["lost"]) == (record.state.observed, record.state.lost)
    assert len(record.imbalance) == record.state.randomized and len(record.balance) == 6
    assert len(analyze(record.log, 3).comparisons) == len(ratios) - 1
    other = replay(record.log, design="cov").patients.set_index("patient")
    assert all(other.loc[each.patient, "arm"] == each.arm for each in record.state.assignments)


@pytest.mark.parametrize("method", ["minimization", "atkinson", "blocks"])
def test_a_rerun_with_the_same_seed_gives_the_same_arms_across_amendments(tmp_path, method):
    desk = desk_for(tmp_path, patients=23, sites=["A", "B"], optional=["sex"], designs=[{"method": method}])
    entries = [each for each in slips(random.Random(0), "continuous") if each["type"] in ("enroll", "amend")]
    desk.enter(*entries)
    state = replay(desk.journal.path).state
    same = Rerun(state).arms("1", None) == state.arms[: len(state.ids)]
    assert same.all()
