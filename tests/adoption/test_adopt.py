"""From a table to a log, and what the other commands then make of it."""

import json
from datetime import timedelta

import numpy as np
import pytest
from lists import BINARY, DBCD, MINIMIZATION, blocks, coin, files, rows_of, simple
from trials import DAY, of_type

from arcs_sim import InputError, adopt, analyze, audit

CR = {"method": "cr"}
SURVIVAL = '[outcome]\nkind = "survival"'


def without(rows, *keys):
    return [{key: value for key, value in row.items() if key not in keys} for row in rows]


def test_every_command_takes_an_adopted_log(cli, tmp_path):
    rows = rows_of(coin(), 0, 60)
    table, protocol = files(tmp_path, rows, MINIMIZATION)
    code, said, _ = cli("adopt", table, "--protocol", protocol, "--out", "a.jsonl")
    head = said.split()[-1]
    assert code == 0 and "60 patients" in said and "taken as known at once" in said
    code, said, _ = cli("audit", "a.jsonl", "--head", head, "--strict")
    assert code == 0 and "consistent with minimization" in said and "cannot show that it came first" in said
    code, said, _ = cli("explain", "a.jsonl", "--patient", "K50")
    assert code == 0 and f"K50 got {rows[49]['arm']}" in said and "A list has no draw" in said
    assert cli("replay", "a.jsonl", "--out", "replayed")[0] == 0
    assert "consistent with minimization" in (tmp_path / "replayed" / "report.html").read_text("utf-8")
    assert cli("replay", "a.jsonl", "--design", "efron", "--out", "what-if")[0] == 0
    code, said, _ = cli("analyze", "a.jsonl", "--rerandomizations", 9, "--json")
    means = [np.mean([row["outcome"] for row in rows if row["arm"] == arm]) for arm in "AB"]
    assert code == 0 and json.loads(said)["unadjusted"]["effect"] == pytest.approx(means[1] - means[0])
    plan = ("--set", "arrivals.kind=poisson", "--replicates", 5, "--workers", 1, "--no-report")
    assert cli("plan", "example1", "--from", "a.jsonl", "--out", "plan", *plan)[0] == 0


def test_a_faulty_list_exits_1_and_names_its_patients(cli, tmp_path):
    rows = rows_of(blocks(strata=()), 0, 60)
    rows[7]["arm"] = "A" if rows[7]["arm"] == "B" else "B"
    adopt(*files(tmp_path, rows, {"method": "blocks"}), "a.jsonl")
    code, said, _ = cli("audit", "a.jsonl")
    assert code == 1 and "Impossible: patient K8 got" in said


def test_dates_set_the_order_and_late_outcomes_wait(tmp_path):
    rows = rows_of(simple(), 0, 8)[::2]
    for row in rows:
        row["outcome_date"] = row["date"] + timedelta(days=2)
    rows[1] |= {"outcome": "", "outcome_date": ""}
    record = adopt(*files(tmp_path, rows[::-1], CR))
    facts = [
        (each.time // DAY, each.type, each.patient) for each in record.log[1:-2] if "arriv" not in each.type
    ]
    given, seen = "patient_assigned", "outcome_observed"
    assert facts == [
        *[(0, given, "K1"), (1, given, "K3"), (2, seen, "K1"), (2, given, "K5"), (3, given, "K7")],
        *[(4, seen, "K5"), (5, seen, "K7")],
    ]
    assert record.log.sealed and "the rows were put in order of date" in record.notes


def test_without_dates_the_order_is_the_files_and_no_pace_is_made_up(cli, tmp_path):
    rows = without(rows_of(simple(), 0, 8), "date")[::-1]
    log = adopt(*files(tmp_path, rows, CR, top='start_date = "2024-01-01"'), "a.jsonl").log
    assert [each.patient for each in of_type(log, "patient_assigned")] == [row["patient"] for row in rows]
    code, _, error = cli("plan", "example1", "--from", "a.jsonl", "--out", "plan")
    assert code == 2 and "without dates" in error


def test_a_list_as_a_spreadsheet_saves_it_gives_the_same_log(cli, tmp_path):
    table, protocol = files(tmp_path, rows_of(coin(), 0, 30), MINIMIZATION)
    clean = adopt(table, protocol).head
    text = table.read_text().replace(",", ";").replace(".", ",").replace(";A", "; a").replace("arm", "Group")
    table.write_text("Export of the list\n\n" + text.replace("stage", "Stage "), encoding="utf-16")
    code, said, _ = cli("adopt", table, "--protocol", protocol, "--out", "a.jsonl", "--column", "arm=group")
    assert (code, said.split()[-1]) == (0, clean)


def test_blocks_within_sites_with_a_derived_covariate(tmp_path):
    rows = [row | {"site": row["stage"].upper()} for row in rows_of(blocks(), 0, 60)]
    more = {"top": 'sites = ["i", "ii", "iii"]', "tables": '[covariates.derived]\ntwice = "2*weight"'}
    log = adopt(*files(tmp_path, rows, {"method": "blocks", "strata": ["site"]}, **more)).log
    first = of_type(log, "patient_arrived")[0]
    assert (first.site, first.covariates[-1]) == (rows[0]["stage"], 2 * rows[0]["weight"])
    assert audit(log).faithful.status == "pass"


@pytest.mark.parametrize("dropped", [(), ("outcome",), ("outcome_date",), ("date", "outcome_date")])
def test_survival_times_come_from_days_or_dates(tmp_path, dropped):
    rows = rows_of(simple(), 0, 30)
    for number, row in enumerate(rows):
        days = 5 + number * 37 % 90
        row |= {"outcome": days, "outcome_date": row["date"] + timedelta(days), "event": number % 3 > 0}
    seen = adopt(*files(tmp_path, without(rows, *dropped), CR, tables=SURVIVAL)).state.seen()
    assert (seen.spans / DAY).tolist() == [row["outcome"] for row in rows]
    assert seen.values.tolist() == [row["event"] for row in rows]


def test_the_colon_trial_keeps_its_published_deaths(shared, tmp_path):
    (protocol := tmp_path / "colon.toml").write_text(
        'arms = [{name = "Obs"}, {name = "Lev"}, {name = "Lev+5FU"}]\ncovariates = {age = "number"}\n'
        'designs = [{method = "cr"}]\noutcome = {kind = "survival"}\nanalysis = {learn = "none"}'
    )
    log = adopt(shared / "data" / "colon.csv", protocol, columns={"patient": "id", "outcome": "time"}).log
    analysis = analyze(log, 0)
    # Moertel et al.: the combination lowers the death rate by about a third.
    assert (analysis.randomized, analysis.events) == (929, 452)
    assert np.exp(analysis.comparisons["Lev+5FU"].adjusted.effect) == pytest.approx(0.69, abs=0.01)


@pytest.mark.parametrize(
    ("change", "design", "more", "words"),
    [
        ({"arm": "C"}, CR, {}, r"row 5: arm is 'C'.*Choose from: A, B"),
        ({"arm": ""}, CR, {}, "row 5: arm is missing"),
        ({"patient": ""}, CR, {}, "row 5: patient is missing"),
        ({"patient": "K1"}, CR, {}, "row 5: patient 'K1' has already"),
        ({"patient": "k1"}, CR, {}, "row 5: patient 'k1' differs from 'K1'"),
        ({"weight": ""}, CR, {}, "row 5: weight: the value is missing"),
        ({"stage": "iv"}, CR, {}, "row 5: stage is 'iv'"),
        ({"date": ""}, CR, {}, "row 5: date is missing"),
        ({}, CR, {"top": "patients = 9"}, "10 patients, and the protocol 9"),
        ({}, CR, {"top": 'start_date = "2025-01-01"'}, "row 2: date is 2024-01-15, which is before"),
        ({}, CR, {"top": "patients = 10", "tables": "[looks]\nat = [0.5]"}, r"Remove \[looks\]"),
        ({}, CR, {"tables": SURVIVAL}, "no column 'event'"),
        ({}, CR, {"tables": BINARY}, "Write 1 for an event"),
        ({}, {"method": "arm"}, {}, "several patients together"),
        ({}, DBCD | {"target": "neyman"}, {}, "Give the columns date, outcome and outcome_date"),
        (
            {},
            {"method": "blocks", "strata": ["site"]},
            {"top": 'sites = ["a", "b"]'},
            "row 2: .*uses the site",
        ),
    ],
)
def test_a_list_that_cannot_be_adopted_is_refused_and_nothing_is_written(
    tmp_path, change, design, more, words
):
    rows = rows_of(simple(), 0, 10)
    rows[3] |= change
    with pytest.raises(InputError, match=words):
        adopt(*files(tmp_path, rows, design, **more), tmp_path / "new" / "a.jsonl")
    assert not (tmp_path / "new").exists()


def test_nothing_is_overwritten_unasked_and_never_the_table(tmp_path):
    table, protocol = files(tmp_path, rows_of(simple(), 0, 10), CR)
    adopt(table, protocol, out := tmp_path / "a.jsonl")
    with pytest.raises(InputError, match="--force"):
        adopt(table, protocol, out)
    with pytest.raises(InputError, match="files to be read"):
        adopt(table, protocol, table, force=True)
    assert adopt(table, protocol, out, force=True).head == audit(out).head
