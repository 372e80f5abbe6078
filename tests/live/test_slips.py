"""The slips that every trial meets. The expected values are worked out by hand from the entries."""

from datetime import timedelta

import pytest
from desks import START, day, desk_for, patient, refused, told
from trials import DAY, lines_of, of_type, rechain

from arcs_sim import InputError, audit, read_log, replay
from arcs_sim.live import dates
from arcs_sim.live.desk import Desk
from arcs_sim.scenario.protocol import Protocol
from arcs_sim.scenario.toml import validate

NOW = START + timedelta(days=10, hours=9)


@pytest.fixture
def clock(monkeypatch):
    """Sets the wall clock, at first to day 10."""

    def set_to(moment):
        monkeypatch.setattr(dates, "now", lambda: moment)

    set_to(NOW)
    return set_to


def state_of(desk):
    assert audit(desk.journal.path).ok
    return replay(desk.journal.path).state


def test_a_date_in_the_future_is_refused_unless_it_is_a_rehearsal(tmp_path, clock):
    desk = desk_for(tmp_path / "real", seed=None)
    for ahead in (13, 375):
        refused(desk, patient("A", ahead), "is in the future: it is now 2027-01-11 09:00:00 UTC")
        refused(desk, told("advance", on=ahead), "is in the future")
    # Tomorrow is today somewhere, and blocks nobody.
    assert all(answer["arm"] for answer in desk.enter(patient("A", 11), patient("B", None)))
    assert desk_for(tmp_path / "rehearsal").enter(patient("A", 375))[0]["arm"]


def test_a_log_that_is_ahead_goes_on_with_its_durations_intact(tmp_path, clock):
    desk = desk_for(tmp_path, designs=[{"method": "arm", "max_wait": 2}])
    desk.enter(patient("A", 9), patient("B", 375))
    refused(desk, patient("C", None), "last event, at 2028-01-11 00:00:00 UTC.*trial reset-clock")
    desk.enter(reset := told("reset-clock", on=None))
    assert read_log(desk.journal.path)[-1].by == 365 * DAY - 9 * 3600
    assert desk.enter(reset)[0]["repeated"]
    clock(NOW + timedelta(days=1))
    assert desk.enter(told("advance", on=None))[0]["also_randomized"] == {}
    clock(NOW + timedelta(days=2))
    assert list(desk.enter(told("advance", on=None))[0]["also_randomized"]) == ["B"]
    refused(desk, reset | {"reason": "again"}, "is not in the future")
    assert state_of(desk).randomized == 2


def test_time_that_a_wrong_date_made_up_is_nobodys_follow_up(tmp_path, clock):
    desk = desk_for(tmp_path, outcome={"kind": "survival"})
    desk.enter(patient("A", 2), patient("B", 4), patient("C", 375), told("reset-clock", on=10))
    desk.enter(told("outcome", "A", 11, value=1, occurred=day(7)))
    assert (state_of(desk).seen().spans / DAY).tolist() == [5, 7, 1]


def test_a_late_entry_keeps_when_it_happened_and_a_refusal_gives_time_and_zone(tmp_path):
    desk = desk_for(tmp_path)
    desk.enter(patient("A") | {"date": "2027-01-05T23:30:00-05:00"})
    tokyo = "2027-01-06T09:00:00+09:00"
    times = r"\(2027-01-06 00:00:00 UTC\) is before the last event, at 2027-01-06 04:30:00 UTC.*--occurred"
    refused(desk, patient("B") | {"date": tokyo}, times)
    desk.enter(patient("B", 5) | {"occurred": "2027-01-06T09:00+09:00"})
    arrival = of_type(read_log(desk.journal.path), "patient_arrived")[-1]
    assert (arrival.time, arrival.occurred) == (5 * DAY + 4.5 * 3600, tokyo)
    for later in (day(8), "2027-01-08T01:00"):
        refused(desk, patient("C", 6) | {"occurred": later}, "later than the entry itself")
    refused(desk, patient("C", 6) | {"occurred": "6/1/27"}, "occurred: '6/1/27' is not an ISO date")


@pytest.mark.parametrize("days", [[None] * 9, [1] * 9, range(1, 10)], ids=["undated", "one day", "dated"])
def test_a_feed_sent_again_from_any_line_undoes_nothing(tmp_path, clock, days):
    entries = [
        patient("A", age=4),
        told("correct", "A", covariates={"age": 5}),
        told("correct", "A", covariates={"age": 6}),
        told("dropout", "A"),
        told("undo", "A"),
        told("outcome", "A", value=4),
        *(told("correct", "A", value=value) for value in (5, 6, 5)),
    ]
    entries = [entry | {"date": on and day(on)} for entry, on in zip(entries, days, strict=True)]
    desk = desk_for(tmp_path)
    assert not any(answer["repeated"] for answer in desk.enter(*entries))
    path, whole = desk.journal.path, desk.journal.path.read_bytes()
    for start in range(9):
        for stop in range(start + 1, 10):
            assert all(answer["repeated"] for answer in Desk(path).enter(*entries[start:stop]))
    assert all(answer["repeated"] for answer in desk.enter(*entries[:3], *entries[5:]))
    assert path.read_bytes() == whole
    assert replay(path).patients.loc[0, ["age", "outcome"]].tolist() == [6, 5]


def test_a_value_can_be_changed_back_and_a_stale_entry_says_that_it_was_not(cli, tmp_path, clock):
    path = desk_for(tmp_path).journal.path
    Desk(path).enter(patient("A"), told("outcome", "A", value=4))
    Desk(path).enter(told("correct", "A", value=5), told("correct", "A", value=6))
    back = ["trial", "correct", path, "--patient", "A", "--reason", "a slip", "--value", 5]
    assert "the change stands" in cli(*back, "--date", day(1))[1] and replay(path).state.outcomes[0] == 6
    assert cli(*back)[0] == 0 and replay(path).state.outcomes[0] == 5
    Desk(path).enter(told("correct", "A", 11, value=6))
    assert replay(path).state.outcomes[0] == 6


def test_a_name_used_at_a_second_site_is_refused_and_a_site_can_be_corrected(tmp_path):
    desk = desk_for(tmp_path, sites=["Leeds", "York"], designs=[{"method": "blocks", "strata": ["site"]}])
    (first,) = desk.enter(patient("001", site="Leeds"))
    refused(desk, patient("001", site="York"), "enrolled at 'Leeds', and not at 'York'")
    refused(desk, patient("002", site="Yrok"), "not one of this trial's. Did you mean 'York'")
    refused(desk, patient("002"), "uses the site. Give one of: Leeds, York")
    desk.enter(told("correct", "001", site="york"))
    assert [desk.enter(patient("001", site=site))[0]["arm"] for site in ("York", "Leeds")] == [
        first["arm"]
    ] * 2
    state = state_of(desk)
    assert state.sites == {0: "York"} and state.known.values[0, -2:].tolist() == [0, 1]


def test_a_site_must_agree_with_a_covariate_of_that_name(tmp_path):
    desk = desk_for(tmp_path, covariates={"Site": ["North", "South"]})
    enroll = told("enroll", "A", covariates={"site": "South"}, site="North")
    refused(desk, enroll, "the site is 'North', but the covariate Site is 'South'")
    desk.enter(enroll | {"covariates": {}})
    refused(desk, told("correct", "A", covariates={"site": "South"}), "Make them agree")
    desk.enter(told("amend", sites=["East"]), told("correct", "A", site="East"))
    assert state_of(desk).baseline.values[0].tolist() == [0, 0, 1]


def test_enrolling_a_withdrawn_patient_again_says_so(cli, tmp_path):
    desk = desk_for(tmp_path)
    desk.enter(patient("A"), told("withdraw", "A"))
    code, out, _ = cli("trial", "enroll", desk.journal.path, "--patient", "A", "age=61", "sex=f")
    assert code == 0 and "A has withdrawn" in out


def test_a_wrong_loss_outcome_readout_or_withdrawal_can_be_undone(tmp_path):
    desk = desk_for(tmp_path, readout={})
    desk.enter(*map(patient, "ABC"), told("dropout", "A"), told("outcome", "B", value=7))
    desk.enter(told("readout", "B", value=1), told("withdraw", "C"))
    refused(desk, told("outcome", "A", value=7), "recorded as lost.*trial undo")
    refused(desk, told("readout", "B", value=2), "undo --what readout")
    refused(desk, told("undo", "C"), "because they withdrew")
    refused(desk, told("undo", "A", what="withdrawal"), "no withdrawal to undo")
    desk.enter(told("undo", "A"), told("undo", "B"), told("undo", "B", what="readout"))
    desk.enter(
        told("undo", "C", what="withdrawal"), told("outcome", "A", value=7), told("readout", "B", value=2)
    )
    state = state_of(desk)
    assert (state.observed, state.lost, state.pending_rows.tolist(), state.withdrawn) == (1, 0, [1, 2], {})
    assert (state.outcomes[0], state.readouts[1]) == (7, 2)


def test_ranges_bind_every_entry_until_they_are_amended(tmp_path):
    desk = desk_for(tmp_path, ranges={"age": [18, 90], "outcome": [0, 10], "readout": [0, 1]}, readout={})
    desk.enter(patient("A", age=18), told("outcome", "A", value=10))
    for entry in (
        patient("B", age=610),
        told("assign", "B", arm="control", covariates={"age": 17.9, "sex": "f"}),
        told("correct", "A", covariates={"age": 91}),
        told("correct", "A", value=-1),
        told("readout", "A", value=2),
    ):
        refused(desk, entry, "outside the protocol's range")
    refused(desk, told("amend", ranges={"sex": [0, 1]}), "no number called 'sex'")
    desk.enter(told("amend", ranges={"Age": [18, 95]}), patient("B", age=93))
    assert state_of(desk).randomized == 2
    with pytest.raises(InputError, match="Did you mean 'age'"):
        table = {"covariates": {"age": "number"}, "designs": [{"method": "cr"}], "ranges": {"agee": [0, 1]}}
        validate(Protocol, table, "protocol")


def test_an_amendment_adds_patients_a_site_and_a_level(tmp_path):
    covariates = {"sex": ["f", "m"], "age": "number", "derived": {"half": "age / 2"}}
    design = {"method": "minimization", "covariates": ["sex", "site"]}
    desk = desk_for(
        tmp_path, patients=2, sites=["A"], optional=["sex"], covariates=covariates, designs=[design]
    )
    desk.enter(patient("1", site="A"), patient("2", site="A", sex=None))
    refused(desk, patient("3", site="A"), "the trial is full")
    refused(desk, told("amend", patients=1), "2 patients have arms already")
    refused(desk, told("amend", levels={"sex": ["F"]}), "among the levels of sex already")
    refused(desk, told("amend", levels={"age": ["old"]}), "no covariate with levels called 'age'")
    desk.enter(amendment := told("amend", patients=4, sites=["B"], levels={"sex": ["x"]}))
    first, _, again = desk.enter(patient("3", site="B", sex="x"), patient("4", site="B", sex="x"), amendment)
    state = state_of(desk)
    assert again["repeated"] and desk.enter(patient("1", site="A"))[0]["repeated"]
    assert state.variables.names == ("sex_f", "sex_m", "age", "half", "sex_x", "site_A", "site_B")
    assert state.known.recorded[[0, 2]].tolist() == [[1, 0, 61, 30.5, 0, 1, 0], [0, 0, 61, 30.5, 1, 0, 1]]
    # Patient 3 shares no level with those before, and patient 4 shares both with patient 3.
    assert state.allocations[2].probabilities[first["arm"]] == 0.5
    assert state.allocations[3].probabilities[first["arm"]] == pytest.approx(1 - state.design.bias)


def test_a_derived_covariate_is_worked_out_and_follows_a_correction(tmp_path):
    covariates = {"age": "number", "sex": ["f", "m"], "derived": {"risk": "log(age) + sex_m"}}
    desk = desk_for(tmp_path, covariates=covariates, optional=["age"])
    desk.enter(patient("A", age=1), patient("B", age=None), told("correct", "A", covariates={"sex": "m"}))
    refused(desk, patient("C", risk=3), "worked out from the other covariates")
    refused(desk, patient("C", age=0), "it comes to -inf")
    assert str(state_of(desk).baseline.recorded[:2, -1].tolist()) == "[1.0, nan]"


def test_an_emergency_arm_goes_to_a_new_or_a_waiting_patient(tmp_path):
    desk = desk_for(tmp_path, designs=[{"method": "arm"}])
    new = patient("B") | told("assign", "B", arm="Treatment")
    answers = desk.enter(patient("A"), new, told("assign", "A", arm="control"), new, patient("A"))
    assert [answer["arm"] for answer in answers] == [None, "treatment", "control", "treatment", "control"]
    refused(desk, told("assign", "A", arm="treatment"), "has an arm already")
    refused(desk, new | {"covariates": {"age": 1}}, "other covariates")
    refused(desk, told("assign", "C", arm="control"), "covariates are missing")
    refused(desk, patient("C") | told("assign", "C", arm="placebo"), "no arm 'placebo'")
    assert [each.patient for each in state_of(desk).assignments] == ["B", "A"]


def test_a_restored_backup_is_noticed(cli, tmp_path):
    desk = desk_for(tmp_path)
    path, early = desk.journal.path, desk.enter(patient("A"))[0]["head"]
    backup, late = path.read_bytes(), desk.enter(patient("B"))[0]["head"]
    assert cli("trial", "status", path, "--expect", early.upper())[0] == 0
    path.write_bytes(backup)
    for command in (["status"], ["advance"], ["enroll", "--patient", "C", "age=1", "sex=f"]):
        code, _, err = cli("trial", command[0], path, *command[1:], "--expect", late)
        assert code == 2 and "may be an older copy" in err
    refused(desk, patient("C"), "may be an older copy")
    refused(Desk(path), patient("C") | {"expect": late}, "may be an older copy")
    refused(Desk(path, early[:12]), patient("C"), "all of its 64 characters")


def test_a_forged_log_takes_no_entry(cli, tmp_path):
    path = desk_for(tmp_path).journal.path
    Desk(path).enter(patient("A"))
    events = lines_of(path)
    events[-1]["arm"] = "control" if events[-1]["arm"] == "treatment" else "treatment"
    refused(Desk(rechain(path, events)), patient("B"), "does not follow")
    assert cli("trial", "status", path)[0] == 2


def test_levels_may_be_numbers(tmp_path):
    desk = desk_for(tmp_path, covariates={"ecog": [0, 1, 2]})
    desk.enter(
        *(
            told("enroll", name, covariates={"ecog": level})
            for name, level in zip("ABC", ("0", 1, 2.0), strict=True)
        )
    )
    assert state_of(desk).baseline.values[:3].tolist() == [[1, 0, 0], [0, 1, 0], [0, 0, 1]]


@pytest.mark.parametrize(
    "fields",
    [
        {"date": "9" * 10**6},
        {"k" * 10**6: 1},
        {"type": "e" * 10**6},
        {"covariates": {"k" * 10**6: 1}},
        {"covariates": {"age": ["x"] * 10**6}},
        {"levels": {"k" * 10**6: [0.5] * 1000}},
    ],
    ids=lambda fields: str(fields)[:22],
)
def test_no_refusal_echoes_a_long_input(tmp_path, fields):
    with pytest.raises(InputError) as refusal:
        desk_for(tmp_path).enter(patient("A") | fields)
    assert len(str(refusal.value)) < 700 + len(str(tmp_path))


@pytest.mark.parametrize(
    ("line", "fields"),
    [(1, {"covariates": ["x"] * 2_400_000}), (0, {"factors": {"k" * 10**6: [1] * 50_000}})],
    ids=["values", "path"],
)
def test_a_huge_bad_line_in_a_log_is_refused_without_a_report_on_each_value(tmp_path, line, fields):
    path = desk_for(tmp_path).journal.path
    Desk(path).enter(patient("A"))
    events = lines_of(path)
    events[line] |= fields
    refused(Desk(rechain(path, events)), patient("B"), "far more than any event")
