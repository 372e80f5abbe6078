"""A live trial's answers and refusals."""

import json
import stat
from datetime import datetime, timedelta

import pytest
from desks import opened
from trials import command, of_type

from arcs_sim import InputError, audit, read_log, replay
from arcs_sim.live.desk import Desk
from arcs_sim.scenario.protocol import load_protocol


def enroll(patient="A", date="2027-01-05", **covariates):
    return {
        "type": "enroll",
        "patient": patient,
        "date": date,
        "covariates": {"age": 61, "sex": "f"} | covariates,
    }


def test_enrolling_again_returns_the_same_arm_and_writes_nothing(tmp_path):
    path = opened(tmp_path)
    (first,), before = Desk(path).enter(enroll()), path.read_bytes()
    (again,) = Desk(path).enter(enroll(date="2027-03-01", age="61.0", sex=" F"))
    assert (again["arm"], again["repeated"], path.read_bytes()) == (first["arm"], True, before)


@pytest.mark.parametrize(
    ("entry", "message"),
    [
        (enroll(age=62), "enrolled with other covariates"),
        (enroll("a"), "differs from 'A' only in case"),
        (enroll("B", sex="x"), "sex: unknown level 'x'"),
        (enroll("B", age="6l"), "age: '6l' is not a number"),
        (enroll("B", age="1,5"), "is not a number"),
        (enroll("B", age=float("inf")), "is not a number"),
        (enroll("B", age=True), "is not a number"),
        (enroll("B", age=None), "age: the value is missing"),
        (enroll("B", agee=3), "no covariate 'agee'. Did you mean 'age'"),
        (enroll("B") | {"covariates": {"age": 3}}, "covariates are missing: sex"),
        (enroll("B", date="2027-01-04"), "before the last event"),
        (enroll("B", date="05/01/2027"), "not an ISO date"),
        (enroll("B", date="2207-01-06"), "Check the year"),
        (enroll("\x1b[2J"), "cannot be printed"),
        ({"type": "outcome", "patient": "Z", "value": 1, "date": "2027-06-01"}, "'Z' has not been enrolled"),
        ({"type": "outcome", "patient": "A"}, "outcome needs value"),
        (
            {"type": "correct", "patient": "A", "value": 1, "reason": "typo", "date": "2027-06-01"},
            "no outcome to correct",
        ),
        ({"type": "enrol"}, "type: 'enrol' is not allowed"),
    ],
)
def test_a_refusal_leaves_the_log_as_it_was_and_the_desk_in_order(tmp_path, entry, message):
    path = opened(tmp_path, method="arcs-cov", refit_trigger="calendar", refit_every=7)
    desk = Desk(path)
    desk.enter(enroll())
    before = path.read_bytes()
    with pytest.raises(InputError, match=message):
        desk.enter(entry)
    assert path.read_bytes() == before
    desk.enter(enroll("C"))
    assert audit(path).ok


def test_corrections_and_withdrawals_are_new_events_that_only_later_decisions_see(tmp_path):
    path = opened(tmp_path, method="cov", standardize=False, weights=[0, 1, 0])
    desk, later = Desk(path), {"date": "2027-01-06", "patient": "A"}
    (first,) = desk.enter(enroll(age=6))
    desk.enter({"type": "outcome", "value": 1, **later})
    before = path.read_bytes()
    desk.enter(
        {"type": "correct", "covariates": {"age": 60}, "reason": "typo", **later},
        {"type": "correct", "value": 2, "reason": "typo", **later},
        {"type": "withdraw", **later},
    )
    desk.enter(enroll("B", "2027-01-07", age=50))
    record = replay(path)
    assert path.read_bytes().startswith(before) and audit(path).ok
    assert record.patients.loc[0, ["arm", "age", "outcome"]].tolist() == [first["arm"], 60, 2]
    assert record.log[-1].imbalance[first["arm"]] == (60 + 50) ** 2 + 2**2
    assert desk.enter(enroll(age=6))[0]["arm"] == first["arm"]


def test_a_name_or_site_typed_another_way_is_the_same_one(tmp_path):
    path = opened(tmp_path)
    Desk(path).enter(
        enroll("Zo\u00eb") | {"site": "Leeds"}, enroll("Zoe\u0308"), enroll("B") | {"site": "LEEDS"}
    )
    assert replay(path).patients["site"].tolist() == ["Leeds", "Leeds"]


def test_a_paired_design_announces_both_arms_when_the_partner_comes(tmp_path):
    first, second, third, late = Desk(opened(tmp_path, method="arm", max_wait=2)).enter(
        enroll(), enroll("B"), enroll("C"), {"type": "advance", "date": "2027-01-08"}
    )
    assert (first["status"], first["arm"], third["status"]) == ("waiting", None, "waiting")
    assert {second["arm"], second["also_randomized"]["A"]} == {"control", "treatment"}
    assert list(late["also_randomized"]) == ["C"]


def test_nothing_new_enters_a_closed_trial(tmp_path):
    desk = Desk(path := opened(tmp_path, method="arcs-cov", refit_latency=30))
    desk.enter(enroll(), {"type": "close", "date": "2027-02-01"})
    assert read_log(path)[-1].missing == 1 and audit(path).intact.status == "pass"
    with pytest.raises(InputError, match="closed"):
        desk.enter(enroll("B", "2027-03-01"))


def test_the_commands_from_init_to_close(cli, tmp_path):
    (tmp_path / "p.toml").write_text(
        'optional = ["age"]\n[covariates]\nage = "number"\nsex = ["f", "m"]\n[[designs]]\nmethod = "hu-hu"\n'
    )
    assert cli("trial", "init", "log.jsonl", "--protocol", "p.toml")[0] == 0
    assert cli("trial", "init", "log.jsonl", "--protocol", "p.toml")[0] == 2
    code, out, _ = cli("trial", "enroll", "log.jsonl", "--patient", "[b]7", "age=NA", "sex=m")
    log = read_log(tmp_path / "log.jsonl")
    assert code == 0 and f"[b]7: {log[-1].arm}" in out and log[-2].covariates == (None, 0, 1)
    assert len(log.opened.seed) == 64 and abs(
        log.opened.start + timedelta(seconds=log[-1].time) - datetime.now()
    ) < timedelta(days=1)
    assert cli("trial", "outcome", "log.jsonl", "--patient", "[b]7", "--value", "-2.5")[0] == 0
    for flags in ([], ["--json"]):
        blinded = cli("trial", "status", "log.jsonl", *flags)[1]
        assert "treatment" not in blinded and "control" not in blinded and log.opened.seed not in blinded
    assert json.loads(cli("trial", "status", "log.jsonl", "--unblind", "--json")[1])["arms"][log[-1].arm] == 1
    assert "sealed" in cli("trial", "close", "log.jsonl")[1]
    assert {stat.S_IMODE(path.stat().st_mode) for path in tmp_path.glob("log.jsonl*")} == {0o600}


def test_rr_is_refused_in_a_live_trial():
    with pytest.raises(InputError, match="rr needs every patient up front"):
        load_protocol("example1", None, {"covariates.count": 5, "designs": [{"method": "rr"}]})


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_feed_answers_each_line_and_stops_at_the_first_refusal(tmp_path, encoding):
    path = opened(tmp_path)
    (tmp_path / "feed").write_text(
        "\r\n".join([json.dumps(enroll("é")), "", "{oops", json.dumps(enroll("B"))]),
        encoding=encoding,
        newline="",
    )
    with (tmp_path / "feed").open("rb") as stream:
        done = command("trial", "feed", path, stdin=stream)
    (event,) = of_type(read_log(path), "patient_randomized")
    assert (done.returncode, json.loads(done.stdout)["arm"], event.patient) == (2, event.arm, "é")
    assert "standard input, line 3" in done.stderr


def test_an_import_takes_all_rows_in_order_of_time_or_none(cli, tmp_path):
    path = opened(tmp_path)
    text = "Patient;Date;Age;Sex;Outcome;Outcome_Date\n"
    text += "008;20.01.2027;50,5;M;;\n007;15.01.2027;61;f;1,5;16.01.2027\n"
    (tmp_path / "bad.csv").write_text(text.replace(";M;", ";X;"))
    code, _, err = cli("trial", "import", path, "bad.csv")
    assert (code, len(read_log(path))) == (2, 1) and "row 2" in err
    (tmp_path / "good.csv").write_text(text)
    assert cli("trial", "import", path, "good.csv")[0] == 0
    assert replay(path).patients[["patient", "arrived_day", "age"]].to_numpy().tolist() == [
        ["007", 14, 61],
        ["008", 19, 50.5],
    ]
