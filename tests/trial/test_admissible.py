"""Openings and facts that arcs-sim could never have written, each with its chain repaired."""

import gzip
from pathlib import Path

import pytest
from desks import desk_for, patient, refused, told
from trials import lines_of, rechain

from arcs_sim import audit, read_log, replay
from arcs_sim.live.desk import Desk

GONE = object()
FORGERIES = [
    (0, {"custom": ["rule"]}, "custom: a trial that is live never has it"),
    (0, {"mode": "simulated"}, "world: a simulated trial must have it"),
    (0, {"start": None}, "start: a live trial must have it"),
    (0, {"replicate": 3}, "replicate: a trial that is live never has it"),
    (0, {"format": 1}, "format 1 has no ratios, sites, derived, analysis, ranges"),
    (0, {"optional": ["height"]}, "'height' is not a covariate"),
    (0, {"ranges": {"sex": [0, 1]}}, "ranges: 'sex' cannot"),
    (0, {"derived": {"half": "half"}}, "worked out from itself"),
    *((0, {key: GONE}, f"{key}: it is missing") for key in ("format", "custom", "arms", "optional")),
    *((0, {key: GONE}, f"{key}: format 2 always has it") for key in ("ratios", "analysis")),
    (0, {"design": {"method": "efron", "name": None}}, "design.bias: it is missing"),
    (3, {"covariates": [None, 1, 0, None]}, "age: the value is missing"),
    (3, {"covariates": [60, 1, 1, 30]}, "sex: one level must be 1"),
    (3, {"covariates": [60, 0.3, 0.7, 30]}, "sex: one level must be 1"),
    (3, {"covariates": [60, 1, None, 30]}, "sex: one level must be 1"),
    (3, {"covariates": [200, 1, 0, 100]}, "outside the protocol's range"),
    (3, {"covariates": [60, 1, 0, 30.001]}, "half: 30.001 does not follow"),
    (3, {"patient": "k2"}, "differs from 'K2' only in case"),
    (3, {"patient": "K3\u200b"}, "cannot be seen"),
    (3, {"site": None}, "uses the site"),
    (3, {"occurred": "2030-01-01"}, "later than the entry"),
]


@pytest.mark.parametrize(("seq", "changes", "message"), FORGERIES, ids=[each[2] for each in FORGERIES])
def test_the_audit_and_the_desk_refuse_it_alike(tmp_path, seq, changes, message):
    covariates = {"age": "number", "sex": ["f", "m"], "derived": {"half": "age / 2"}}
    protocol = {"sites": ["A"], "ranges": {"age": [18, 90]}, "analysis": {"adjust_for": ["site"]}}
    desk = desk_for(tmp_path, covariates=covariates, **protocol)
    desk.enter(patient("K2", site="A"), patient("K3", site="A"))
    events = lines_of(path := desk.journal.path)[:4]
    assert audit(rechain(path, events)).ok
    events[seq] = {key: value for key, value in (events[seq] | changes).items() if value is not GONE}
    found = audit(rechain(path, events))
    assert not found.ok and message in found.intact.detail + found.faithful.detail
    refused(Desk(path), patient("K4", site="A"), f"{message}|is simulated, and takes no entries")


def test_a_rule_that_the_first_release_lacked_binds_only_its_new_entries(tmp_path):
    desk = desk_for(tmp_path, covariates={"site": ["North", "South"]})
    desk.enter(told("enroll", "A", covariates={"site": "South"}))
    events = lines_of(path := desk.journal.path)
    events[1]["site"] = "North"
    assert not audit(rechain(path, events)).ok
    del events[0]["analysis"], events[0]["ratios"]
    events[0]["format"] = 1
    assert audit(rechain(path, events)).ok
    refused(Desk(path), told("enroll", "B", covariates={"site": "South"}, site="North"), "Make them agree")


def test_a_live_log_of_the_first_release_takes_the_new_entries(tmp_path):
    stored = Path(__file__).parents[1] / "fixtures" / "release1" / "live-open.jsonl.gz"
    (path := tmp_path / "live.jsonl").write_bytes(old := gzip.decompress(stored.read_bytes()))
    state, later = replay(path).state, {"date": "2028-01-01"}
    factor = next(iter(state.columns.factors))
    covariates = {name: state.columns.factors.get(name, [1])[0] for name in state.columns.variables}
    new = {"covariates": covariates | {factor: "new"}, "occurred": "2027-12-30", **later}
    Desk(path).enter(
        told("amend", patients=500, levels={factor: ["new"]}) | later,
        told("undo", state.ids[state.observed_at.argmax()]) | later,
        told("assign", "X", arm="control") | new,
        told("enroll", "Y") | new,
        told("close") | later,
    )
    assert path.read_bytes().startswith(old) and read_log(path).opened.format == 1 and audit(path).ok
    assert replay(path).patients[f"{factor}_new"].sum() == 2


def test_a_what_if_of_a_list_without_dates_is_a_sound_log(cli, tmp_path):
    (tmp_path / "p.toml").write_text('[covariates]\nage = "number"\n[[designs]]\nmethod = "cr"\n')
    (tmp_path / "list.csv").write_text("patient,arm,age\nA,control,50\nB,treatment,60\n")
    assert cli("adopt", "list.csv", "--protocol", "p.toml", "--out", "list.jsonl")[0] == 0
    assert audit(replay(tmp_path / "list.jsonl", design="cov").log).ok
