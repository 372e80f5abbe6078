"""The audit of other systems' lists. They come from tests/lists.py, which shares no code with the product."""

import itertools
from collections import Counter
from functools import partial

import numpy as np
import pytest
from lists import (
    BINARY,
    DBCD,
    MINIMIZATION,
    adaptive_rows,
    blocks,
    coin,
    files,
    judged,
    rows_of,
    simple,
)
from scipy.stats import binom
from trials import STAGE, lines_of, of_type, rechain, trial

from arcs_sim import adopt, audit, explain
from arcs_sim.auditing.lists.blocks import HiddenBlocks
from arcs_sim.auditing.lists.slots import HiddenSlots
from arcs_sim.auditing.lists.tallies import two_sided
from arcs_sim.scenario.arms import Slots
from arcs_sim.scenario.designs import METHODS
from arcs_sim.scenario.designs.balancing import Arm
from scenarios import arms_of

STRATIFIED = {"method": "blocks", "strata": ["stage"]}
HONEST = [
    (MINIMIZATION, (1, 1), coin),
    (MINIMIZATION, (1, 1, 1), coin),
    (MINIMIZATION, (1, 2), coin),
    ({"method": "efron"}, (2, 1, 1), partial(coin, 2 / 3, ())),
    (STRATIFIED | {"block_size": [2, 4, 6]}, (1, 1), partial(blocks, (2, 4, 6))),
    (STRATIFIED | {"block_size": [4, 8]}, (2, 1, 1), partial(blocks, (4, 8))),
    ({"method": "cr"}, (1, 2), simple),
]


def test_honest_lists_pass(tmp_path):
    """A sample of benchmarks/adoption.py. At a level of 1%, three failures in 35 have a chance of 0.5%."""
    results = [
        judged(tmp_path, rows_of(maker(ratios=ratios), seed), design, ratios)
        for design, ratios, maker in HONEST
        for seed in range(5)
    ]
    assert sum(each.faithful.status != "pass" for each in results) <= 2
    assert sum(bool(each.consistency.selection_bias) for each in results) <= 2
    assert not any(each.consistency.impossible for each in results)


@pytest.mark.parametrize(
    ("fault", "words"),
    [
        ("swapped", "labels swapped"),
        ("fair", "a fair coin"),
        ("fixed", "no randomness"),
        ("ignored", "one factor ignored"),
        ("halfway", "a change part-way"),
    ],
)
@pytest.mark.parametrize(
    ("design", "ratios", "maker"),
    [(MINIMIZATION, (1, 1), coin), (STRATIFIED | {"block_size": [3, 6]}, (1, 2), partial(blocks, (3, 6)))],
)
def test_each_fault_is_caught_and_mostly_named(tmp_path, design, ratios, maker, fault, words):
    lists = (rows_of(maker(ratios=ratios, fault=fault), seed) for seed in range(3))
    results = [judged(tmp_path, rows, design, ratios) for rows in lists]
    assert not any(results) and all("order of allocation" in each.faithful.detail for each in results)
    assert sum(each.consistency.fault.startswith(words) for each in results) >= 2


def test_a_fair_coin_is_told_from_blocks_and_from_another_ratio(tmp_path):
    assert (
        "order is not random"
        in judged(tmp_path, rows_of(blocks((2,), ()), 0), {"method": "cr"}).faithful.detail
    )
    assert "ratio" in judged(tmp_path, rows_of(simple((2, 1)), 0), {"method": "cr"}, (1, 2)).faithful.detail


def test_blocks_of_another_size_are_named(tmp_path):
    assert "fits blocks of 6" in judged(tmp_path, rows_of(blocks((6,)), 0), STRATIFIED).faithful.detail


def test_one_changed_arm_is_named_and_the_list_is_picked_up_again(tmp_path):
    rows = rows_of(blocks(strata=()), 0)
    rows[43]["arm"] = "A" if rows[43]["arm"] == "B" else "B"  # The last of its block.
    log = adopt(*files(tmp_path, rows, {"method": "blocks"})).log
    result = audit(log)
    assert [each.patient for each in result.consistency.impossible] == ["K44"]
    assert log[result.faithful.flaw.seq].patient == "K44"
    assert not explain(log, "K44").follows and explain(log, "K120").follows


def test_hidden_blocks_give_the_odds_of_counting_every_list():
    """Every run of whole blocks of 3 or 6 that covers seven patients, with its probability."""
    orders = {size: set(itertools.permutations([0, 1, 1] * (size // 3))) for size in (3, 6)}
    whole, growing = Counter(), [((), 1.0)]
    while growing:
        arms, chance = growing.pop()
        if len(arms) >= 7:
            whole[arms[:7]] += chance
        else:
            growing += [(arms + each, chance / 2 / len(own)) for own in orders.values() for each in own]
    for arms in itertools.product((0, 1), repeat=7):
        hidden, chance = HiddenBlocks((1, 2), (3, 6)), 1.0
        for arm in arms:
            chance *= hidden.chances()[arm]
            hidden.take(arm)
        assert chance == pytest.approx(whole[arms], abs=1e-12)


def test_hidden_slots_give_the_odds_of_an_exact_filter():
    """Efron's coin at 1:2, whose slots' counts are few enough to follow them all."""
    arm_of, states = [0, 1, 1], {(0, 0, 0): 1.0}
    hidden, errors = HiddenSlots(Slots(("A", "B"), (1, 2)), np.ones(1), 0.8), []
    for number, row in enumerate(rows_of(coin(0.8, (), (1, 2)), 0, 80)):
        after, exact, arm = Counter(), np.zeros(2), "AB".index(row["arm"])
        for counts, chance in states.items():
            least = [count == min(counts) for count in counts]
            for slot in range(3):
                odds = 1 / 3 if all(least) else 0.8 / sum(least) if least[slot] else 0.2 / (3 - sum(least))
                exact[arm_of[slot]] += chance * odds
                if arm_of[slot] == arm:
                    after[tuple(count + (own == slot) for own, count in enumerate(counts))] += chance * odds
        errors.append(hidden.odds(np.zeros((number + 1, 1)), True)[0][0] - exact[0])
        hidden.take(arm)
        states = {counts: chance / exact[arm] for counts, chance in after.items()}
    # A share among 500 effective guesses has a standard error of 0.02 at most.
    assert np.abs(errors).max() < 0.05


@pytest.mark.parametrize(("count", "heads"), [(40, 40), (170, 130), (20_000, 16_850)])
def test_a_tally_of_like_coins_has_the_binomial_tails(count, heads):
    tail = min(binom.cdf(heads, count, 0.85), binom.sf(heads - 1, count, 0.85))
    assert two_sided(np.full(count, 0.85), heads) == pytest.approx(2 * tail, rel=1e-9 if count < 999 else 0.1)


def test_dbcd_is_judged_by_the_outcomes_known_at_the_time(tmp_path):
    rows = adaptive_rows(0)
    log = adopt(*files(tmp_path, rows, DBCD, tables=BINARY)).log
    assert audit(log).faithful.status == "pass"
    for number in (40, 99, 199):
        assert explain(log, f"K{number + 1}").probabilities["B"] == pytest.approx(rows[number]["chance"])
    assert not judged(tmp_path, adaptive_rows(0, fair=True), DBCD, tables=BINARY)


def test_an_adaptive_list_without_dates_is_never_called_faulty(tmp_path):
    rows = adaptive_rows(0, delay=400)
    undated = [{key: each[key] for key in each if "date" not in key} for each in rows]
    assert judged(tmp_path, rows, DBCD, tables=BINARY).faithful.status == "pass"
    result = judged(tmp_path, undated, DBCD, tables=BINARY)
    assert result.faithful.status == "not_checked" and "late outcomes" in result.faithful.detail


SINGLE = [method for method, model in METHODS.items() if model.group == "single"]


def as_list(record, folder, design, ratios):
    """A simulated trial as another system would export it."""
    arrivals, log = of_type(record.log, "patient_arrived"), record.log
    arms = {each.patient: each.arm for each in of_type(log, "patient_randomized")}
    outcomes = {each.patient: each for each in of_type(log, "outcome_observed")}
    lines = ["patient,arm,date,outcome,outcome_date,x1,x2,x3,x4,x5,x6,stage"]
    for each in arrivals:
        outcome = outcomes[each.patient]
        days = [np.datetime64("2024-01-01T00:00:00") + time for time in (each.time, outcome.time)]
        stage = STAGE["levels"][each.covariates[6:].index(1)]
        cells = [
            each.patient,
            arms[each.patient],
            days[0],
            outcome.value,
            days[1],
            *each.covariates[:6],
            stage,
        ]
        lines.append(",".join(map(str, cells)))
    (folder / "list.csv").write_text("\n".join(lines))
    overrides = {"patients": 90, "covariates.count": 6, "covariates.factors": [STAGE], "designs": [design]}
    overrides |= {"arms": arms_of(*ratios), "analysis.better": "higher"}
    return adopt(folder / "list.csv", "example1", overrides=overrides).log


@pytest.mark.parametrize(
    ("method", "ratios"),
    [(method, (1, 1)) for method in SINGLE]
    + [(method, (1, 1, 1)) for method in ("hu-hu", "cov", "thompson", "arcs-score")]
    + [(method, (1, 2)) for method in ("hu-hu", "cov", "arcs-cov")],
)
def test_every_design_gives_a_list_the_odds_that_it_drew_with(tmp_path, method, ratios):
    """The oracle is the simulation's own log, which had the seed and the slots."""
    design = {"method": method}
    world = {"patients": 90, "covariates__factors": [STAGE], "delay__mean": 3, "analysis__better": "higher"}
    record = trial(design, arms=arms_of(*ratios), **world)
    log = as_list(record, tmp_path, design, ratios)
    result, drawn = audit(log, confirm=False), of_type(record.log, "patient_randomized")
    checked = 0 if (method, ratios) == ("cov", (1, 2)) else 90
    checked = {"arcs-score": 20, "arcs-cov": 30, "arcs-cov-add": 30}.get(method, checked)
    assert (result.consistency.checked, result.ok) == (checked, True)
    assert result.faithful.status == ("pass" if checked == 90 else "not_checked")
    if checked and (method, ratios) != ("hu-hu", (1, 2)):
        for event in drawn[checked - 2 : checked]:
            assert explain(log, event.patient).probabilities == pytest.approx(event.probabilities)


def test_broken_opening_blocks_fail_an_arcs_list(tmp_path):
    result = judged(tmp_path, rows_of(simple(), 0, 40), {"method": "arcs-cov"})
    assert not result and "opening blocks" in result.consistency.fault


def test_enrolling_by_the_odds_is_reported_apart(tmp_path):
    """Someone who counts the open places sends heavier patients when B is the likelier."""
    rows = rows_of(blocks(strata=()), 0)
    for number, row in enumerate(rows):
        before = [each["arm"] for each in rows[number - number % 4 : number]]
        row["weight"] += 10 * np.sign(before.count("A") - before.count("B"))
    result = judged(tmp_path, rows, {"method": "blocks"})
    assert result.ok and [each.split(" (")[0] for each in result.consistency.selection_bias] == [
        "Within arms, weight is higher where B was likelier"
    ]


@pytest.mark.parametrize(
    ("forge", "words"),
    [
        (lambda events: events[0].update(looks={"at": [0.5]}, patients=20), "looks"),
        (
            lambda events: events[0].update(design=Arm(method="arm").model_dump(mode="json")),
            "several patients together",
        ),
        (lambda events: events.insert(2, events.pop(4) | {"time": events[1]["time"]}), "assigned at once"),
        (lambda events: events[1]["covariates"].__setitem__(0, None), "missing"),
    ],
)
def test_an_adopted_log_holds_only_what_adopt_writes(tmp_path, forge, words):
    adopt(*files(tmp_path, rows_of(simple(), 0, 20), {"method": "cr"}), path := tmp_path / "log.jsonl")
    forge(events := lines_of(path))
    result = audit(rechain(path, events))
    assert not result and words in (result.intact.flaw or result.faithful.flaw).problem
