"""Events, dates last known event-free, readouts, and a committee's answers."""

import json

import pytest
from desks import day, desk_for, patient, refused, told
from trials import DAY, of_type

from arcs_sim import analyze, audit, read_log, replay
from arcs_sim.live.desk import Desk

SURVIVAL = {"kind": "survival", "follow_up": 100}


def follow_up(path):
    assert audit(path).ok
    return replay(path).patients[["outcome", "days_followed"]].to_numpy().tolist()


def test_dates_become_times_from_randomization(tmp_path):
    desk = desk_for(tmp_path, outcome=SURVIVAL)
    desk.enter(*(patient(name, 2) for name in "ABCDEFG"))
    entries = [
        told("outcome", "A", 30, value="yes", occurred=day(12)),
        told("outcome", "B", 30, value=0, occurred=day(22)),
        told("seen", "C", 30, occurred=day(9)),
        told("seen", "C", 30, occurred=day(17)),
        told("seen", "D", 30, occurred=day(8)),
        told("dropout", "D", 30),
        told("withdraw", "E", 30, occurred=day(5)),
        told("outcome", "F", 30, value=1, occurred=day(3)),
        told("correct", "F", 42, value=1, occurred=day(40)),
    ]
    desk.enter(*entries)
    assert follow_up(desk.journal.path) == [[1, 10], [0, 20], [0, 15], [0, 6], [0, 3], [1, 38], [0, 40]]
    assert all(answer["repeated"] for answer in Desk(desk.journal.path).enter(*entries))
    assert replay(desk.journal.path, design="cr").patients["days_followed"][5] == 38
    desk.enter(told("undo", "C", 42, what="seen"), told("undo", "A", 42))
    assert follow_up(desk.journal.path)[:3] == [[0, 40], [0, 20], [0, 7]]


@pytest.mark.parametrize(
    ("entry", "message"),
    [
        (told("outcome", "A", 20, value=1), "needs the date of the event"),
        (told("outcome", "A", 20, value=1, occurred=day(1)), "before patient 'A' was randomized"),
        (told("outcome", "A", 20, value=1, occurred="2027-01-03T08:00"), "at 2027-01-03 09:00:00 UTC"),
        (told("outcome", "A", 20, value=1, occurred=day(25)), "later than the entry"),
        (told("outcome", "A", 20, value=14, occurred=day(16)), "1 for an event or 0"),
        (told("outcome", "A", 200, value=1, occurred=day(150)), "follow-up lasts 100"),
        (told("outcome", "B", 20, value=1, occurred=day(5)), "was known event-free 7 days"),
        (told("seen", "B", 20, occurred=day(5)), "was known event-free 7 days"),
        (told("readout", "A", 20, value=1), "has no readouts"),
    ],
)
def test_an_impossible_event_is_refused(tmp_path, entry, message):
    desk = desk_for(tmp_path, outcome=SURVIVAL)
    desk.enter(
        patient("A") | {"date": "2027-01-03T09:00"}, patient("B", 3), told("seen", "B", 10, occurred=day(10))
    )
    refused(desk, entry, message)
    desk.enter(told("outcome", "A", 20, value=1, occurred=day(2)))
    assert follow_up(desk.journal.path)[0] == [1, 0]


def test_an_import_takes_events_sightings_and_readouts(cli, tmp_path):
    covariates = {"age": "number", "derived": {"twice": "2 * age"}}
    path = desk_for(tmp_path, outcome=SURVIVAL, readout={}, covariates=covariates, sites=["NA"]).journal.path
    text = (
        "patient,site,date,age,readout,readout_date,event,event_date,last_seen,outcome_date\n"
        "1,NA,2027-01-02,50,1.5,2027-01-09,1,2027-01-12,2027-01-09,2027-02-01\n"
        "2,NA,2027-01-03,60,,,0,2027-01-23,,2027-02-01\n"
        "3,NA,2027-01-04,70,,,,,2027-01-09,2027-02-01\n"
    )
    (tmp_path / "bad.csv").write_text(text.replace(",0,2027", ",,2027"))
    code, _, err = cli("trial", "import", path, "bad.csv")
    assert code == 2 and "event is missing" in err and len(read_log(path)) == 1
    (tmp_path / "good.csv").write_text(text)
    heads = [cli("trial", "import", path, "good.csv")[1].splitlines()[-1] for _ in range(2)]
    assert follow_up(path) == [[1, 10], [0, 20], [0, 5]] and heads[0] == heads[1]
    assert replay(path).patients.loc[0, ["twice", "readout", "site"]].tolist() == [100, 1.5, "NA"]


def at_the_first_look(folder, effect, **looks):
    """Half of 40 patients have outcomes, with this effect in every arm but control."""
    analysis = {"better": "higher", "learn": "none"}
    arms = [{"name": name} for name in ("placebo", "low", "high")]
    desk = desk_for(folder, patients=40, arms=arms, analysis=analysis, looks={"at": [0.5, 0.75]} | looks)
    for number, answer in enumerate(desk.enter(*(patient(f"P{number}") for number in range(20)))):
        value = number % 3 + effect * (answer["arm"] != "placebo")
        desk.enter(told("outcome", answer["patient"], 2, value=value))
    return desk


@pytest.mark.parametrize("looks", [{}, {"latency": 3}, {"pause": True}], ids=str)
def test_nothing_that_the_blinded_see_tells_a_crossing_from_none(cli, tmp_path, looks):
    seen, found = [], []
    for effect in (0, 20):
        path = at_the_first_look(tmp_path / str(effect), effect, **looks).journal.path
        later = ["trial", "enroll", path, "--patient", "new", "age=1", "sex=f", "--date", day(9)]
        text = "".join(cli(*words)[1] for words in (later, ["trial", "status", path]))
        seen.append([line for line in text.splitlines() if not line.startswith("Head")])
        status = json.loads(cli("trial", "status", path, "--unblind", "--json")[1])
        found.append(status["recommendations"][0]["decision"])
    assert seen[0] == seen[1] and "Look 1 awaits the committee's decision." in seen[0]
    assert found == ["continue", "efficacy"]
    assert "Recommends stopping for efficacy" in cli("trial", "status", path, "--unblind")[1]


def test_a_crossing_stops_nothing_until_the_committee_says_so(cli, tmp_path):
    desk = at_the_first_look(tmp_path, 20)
    assert desk.enter(patient("A", 3))[0]["arm"]
    refused(desk, told("decide", on=3, look=2, stop=True), "look 2 awaits no decision: look 1 does")
    refused(desk, told("decide", on=3, look=1, stop=True, reason=None), "needs reason")
    refused(desk, told("amend", on=3, patients=50), "size of a trial with looks is fixed")
    decide = [
        "trial",
        "decide",
        desk.journal.path,
        "--look",
        1,
        "--reason",
        "clear benefit",
        "--date",
        day(4),
    ]
    assert [cli(*decide, *flag)[0] for flag in ([], ["--stop"], ["--stop"], ["--continue"])] == [2, 0, 0, 2]
    refused(desk, patient("B", 5), "stopped recruiting")
    desk.enter(told("outcome", "A", 5, value=1), told("close", on=5))
    stop = analyze(desk.journal.path, 0).stop
    assert (stop.look, stop.day, stop.pipeline) == (1, 4, 1) and audit(desk.journal.path).ok


def test_a_pause_ends_with_the_committees_answer_which_may_close_an_arm(tmp_path):
    desk = at_the_first_look(tmp_path, 0, pause=True)
    assert {answer["status"] for answer in desk.enter(patient("A", 3), patient("B", 30))} == {"waiting"}
    refused(
        desk, told("decide", on=30, look=1, stop=False, closed=["placebo"]), "control and one other must stay"
    )
    (answer,) = desk.enter(told("decide", on=31, look=1, stop=False, closed=["LOW"]))
    last = of_type(read_log(desk.journal.path), "patient_randomized")[-1]
    assert list(answer["also_randomized"]) == ["A", "B"] and answer["awaits_decision"] is None
    assert (last.time, last.probabilities["low"]) == (31 * DAY, 0) and audit(desk.journal.path).ok
