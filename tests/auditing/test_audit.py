"""Honest logs pass, and each kind of forgery fails at its first bad event."""

import dataclasses
import functools
import json
import os

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from trials import ALL_METHODS, STAGE, command, lines_of, nth, rechain, saved, trial

from arcs_sim import InputError, analyze, audit, replay, simulate
from arcs_sim.selection import lasso
from scenarios import arms_of, scenarios

TIMINGS = [
    {},
    {"refit_trigger": "observed"},
    {"refit_trigger": "calendar", "refit_every": 9, "refit_latency": 12},
    {"pause": True, "patience": 4},
    {"pause": True, "refit_latency": 2, "penalty_rule": "1se"},
]
WORLDS = [
    {},
    {"delay": {"mean": 7, "dropout": 0.2}},
    {
        "delay": {"kind": "exponential", "mean": 10, "dropout": 0.1},
        "arrivals": {"kind": "sites", "count": 3, "rate_shape": 2, "screen_failure": 0.2, "open_every": 5},
    },
    {
        "delay": {"kind": "uniform", "low": 0, "high": "3 seconds"},
        "arrivals": {"kind": "poisson", "rate": "2/second"},
    },
]


@pytest.mark.parametrize("method", ALL_METHODS)
@settings(max_examples=15)
@given(
    st.sampled_from(TIMINGS), st.sampled_from(WORLDS), st.integers(0, 999), st.sampled_from([b"\n", b"\r\n"])
)
def test_every_designs_honest_log_passes(tmp_path, method, timing, world, seed, ending):
    design = {"method": method} | (timing if method.startswith("arcs") else {})
    design |= {"max_wait": 0.4} if method in ("arm", "arcs-m") and seed % 2 else {}
    record = trial(design, seed=seed, patients=51, covariates__factors=[STAGE], **world)
    path = saved(record, tmp_path)
    path.write_bytes(path.read_bytes().replace(b"\n", ending))
    result = audit(path, record.head, confirm=seed % 3 == 0)
    assert (result.intact.status, result.faithful.status, result.ok) == ("pass", "pass", True)


@pytest.mark.parametrize("method", ["arcs-cov", "arcs-score"])
def test_a_binary_trial_is_confirmed(method):
    result = audit(
        trial({"method": method, "batch": 30}, patients=100, outcome={"kind": "binary", "mean": "2*x1"}).log
    )
    assert result.confirmed.status == "pass" and "confirms all" in result.confirmed.detail


def test_another_blas_thread_count_raises_no_alarm(tmp_path):
    path = saved(
        trial({"method": "arcs-m", "warmup": "all"}, patients=90, covariates__count=70, delay__mean=45),
        tmp_path,
    )
    done = command(
        "audit", path, "--json", env=os.environ | {"OPENBLAS_NUM_THREADS": "4", "OMP_NUM_THREADS": "4"}
    )
    assert done.returncode == 0 and json.loads(done.stdout)["faithful"]["status"] == "pass"


# Each forgery edits the events, and returns the first one that an audit can know to be bad.
def flipped_arm(events):
    event = events[seq := nth(events, "patient_randomized", 40)]
    first, *_, last = events[0]["arms"]
    event["arm"] = first if event["arm"] == last else last
    if "slot" in event:
        event["slot"] = 0 if event["arm"] == first else sum(events[0]["ratios"]) - 1
    return seq


def chosen_draw(events):
    event = events[seq := flipped_arm(events)]
    event["draw"] = 0.001 if event["arm"] == events[0]["arms"][-1] else 0.999
    return seq


def changed_odds(events):
    odds = events[seq := nth(events, "patient_randomized", 40)]["probabilities"]
    odds[events[0]["arms"][0]] += 0.01
    odds[events[0]["arms"][1]] -= 0.01
    return seq


def changed_imbalance(events):
    events[seq := nth(events, "patient_randomized", 40)]["imbalance"][events[0]["arms"][0]] *= 1.001
    return seq


def barely_changed_outcome(events):
    events[nth(events, "outcome_observed", 3)]["value"] += 1e-9
    return nth(events, "refit_started", 0)


def removed_outcome(events):
    del events[nth(events, "outcome_observed", 3)]
    return nth(events, "refit_started", 0)


def changed_covariate(events):
    events[nth(events, "patient_arrived", 3)]["covariates"][0] += 1
    return nth(events, "selection_updated", 0)


def edited_selection(events):
    events[seq := nth(events, "selection_updated", 1)]["selected"].remove("x1")
    return seq


def edited_selection_and_fits(events):
    for fit in events[seq := edited_selection(events)]["fits"].values():
        fit["coefficients"].pop("x1", None)
    return seq


def repeated_name(events):
    event = events[seq := nth(events, "selection_updated", 1)]
    event["selected"].insert(0, "x1")
    next(iter(event["fits"].values()))["explained"] -= 1e-5
    return seq


def removed_refit(events):
    seq = nth(events, "refit_started", 1)
    del events[seq : seq + 2]
    return seq


def early_refit(events):
    seq, target = nth(events, "refit_started", 1), nth(events, "patient_arrived", 28)
    moved = [events.pop(seq) | {"time": events[target]["time"]} for _ in range(2)]
    events[target:target] = moved
    return target


def swapped_allocations(events):
    first, second = (events[nth(events, "patient_randomized", place)] for place in (40, 41))
    first["patient"], second["patient"] = second["patient"], first["patient"]
    return first["seq"]


def swapped_covariates(events):
    first, second = (events[nth(events, "patient_arrived", place)] for place in (44, 45))
    first["covariates"], second["covariates"] = second["covariates"], first["covariates"]
    return first["seq"] + 1


def swapped_names_throughout(events):
    for event in events:
        if "patient" in event:
            event["patient"] = {"P0005": "P0006", "P0006": "P0005"}.get(event["patient"], event["patient"])
    return len(events) - 1


def randomized_twice(events):
    seq = nth(events, "patient_randomized", 41)
    events.insert(seq, events[seq])
    return seq + 1


def changed_seed(events):
    events[0]["seed"] = "2"
    return nth(events, "patient_randomized", 0)


def removed_last_outcome(events):
    del events[nth(events, "outcome_observed", -1)]
    return nth(events, "trial_closed", 0)


def outcome_after_the_seal(events):
    events.append(events[nth(events, "outcome_observed", 0)] | {"time": events[-1]["time"]})
    return len(events) - 1


FORGERIES = [
    flipped_arm,
    chosen_draw,
    changed_odds,
    changed_imbalance,
    barely_changed_outcome,
    removed_outcome,
    changed_covariate,
    edited_selection,
    edited_selection_and_fits,
    repeated_name,
    removed_refit,
    early_refit,
    swapped_allocations,
    swapped_covariates,
    swapped_names_throughout,
    randomized_twice,
    changed_seed,
    removed_last_outcome,
    outcome_after_the_seal,
]


@functools.cache
def honest(method, ratios):
    """Every arm has enough outcomes for the first refit, which comes at the same patient for any slots."""
    design = {"method": method} | ({"initial": 24, "min_outcomes": 5} if method == "arcs-cov" else {})
    return trial(design, delay__mean=3, arms=arms_of(*ratios))


LAYOUTS = [(1, 1), (1, 2), (1, 1, 1), (2, 1, 1)]


@pytest.mark.parametrize("ratios", LAYOUTS, ids=str)
@pytest.mark.parametrize("forge", FORGERIES)
@pytest.mark.parametrize("method", ["arcs-cov", "arcs-score"])
def test_a_forgery_with_its_chain_repaired_is_caught_without_the_head(tmp_path, method, forge, ratios):
    path = saved(honest(method, ratios), tmp_path)
    events = lines_of(path)
    first_bad = forge(events)
    result = audit(rechain(path, events), confirm=False)
    flaw = result.intact.flaw or result.faithful.flaw
    assert not result.ok and flaw.recorded != flaw.expected
    # arcs-score looks at covariates and has a refit fall due sooner than the forgeries reckon with.
    assert flaw.seq == first_bad or (method == "arcs-score" and flaw.seq < first_bad)


@pytest.mark.parametrize("ratios", LAYOUTS, ids=str)
@pytest.mark.parametrize("method", ["arcs-cov", "arcs-score"])
def test_repairing_the_chain_is_no_forgery(tmp_path, method, ratios):
    path = saved(honest(method, ratios), tmp_path)
    assert audit(rechain(path, lines_of(path)), confirm=False).faithful.status == "pass"


@settings(max_examples=60)
@given(scenarios())
def test_an_honest_log_passes_whatever_its_features(scenario):
    result = audit(simulate(scenario).log, confirm=False)
    assert result.faithful.status == "pass", result.faithful.detail


def test_a_refit_that_ran_before_an_outcome_due_at_its_instant_is_caught(tmp_path):
    path = saved(trial({"method": "arcs-cov", "min_outcomes": 50}, patients=31), tmp_path)
    events = lines_of(path)
    seq = nth(events, "refit_skipped", 0)
    refit, arm = events[seq], events[seq - 2]["arm"]
    refit |= {"sees": seq - 2, "pending": 1, "outcomes": refit["outcomes"] | {arm: 14}}
    events[seq - 1 : seq + 1] = refit, events[seq - 1]
    assert "before an outcome due at its instant" in audit(rechain(path, events)).faithful.detail


def test_a_wrong_kernel_is_faithful_to_itself_and_refuted_by_scikit_learn(monkeypatch):
    right = lasso.fit_lasso

    def wrong(*problem):
        fit = right(*problem)
        return dataclasses.replace(fit, coefficients=fit.coefficients * 1.01)

    monkeypatch.setattr(lasso, "fit_lasso", wrong)
    result = audit(trial().log)
    assert (result.faithful.status, result.confirmed.status) == ("pass", "fail")


def test_a_log_without_its_seal_is_open_and_fails_against_the_final_head(tmp_path):
    record = trial("cr")
    path = saved(record, tmp_path)
    path.write_bytes(path.read_bytes()[:-500])
    assert (audit(path).intact.status, audit(path).ok, audit(path, record.head).ok) == ("open", True, False)


def test_a_checkpoint_tells_an_earlier_head_from_a_fork(cli, tmp_path):
    record, fork = trial("cr"), trial("cr", seed=2)
    path, early, later = saved(record, tmp_path), record.log.hashes[1], record.log.hashes[30]
    code, said, _ = cli("audit", path, "--checkpoint", later, "--checkpoint", early.upper())
    assert code == 0 and "latest at event 30" in said and "at event 1, before any outcome" in said
    assert "when the log held 10 outcomes" in audit(path, checkpoints=[later]).plan
    assert cli("audit", path, "--checkpoint", early, "--checkpoint", fork.log.hashes[30])[0] == 1
    assert "give it as --checkpoint" in audit(path, later).intact.detail
    assert "changed or cut" in audit(path, fork.head).intact.detail
    assert cli("audit", path, "--checkpoint", "abc")[0] == 2


def test_the_plans_horizon_is_told_in_days():
    outcome = {"kind": "survival", "mean": "x1", "median": 100, "follow_up": 200}
    record = trial("cr", outcome=outcome, delay={}, analysis={"horizon": "36 hours"})
    assert "horizon = 1.5 days" in audit(record.log).plan


def test_strict_needs_all_three_verdicts(cli, tmp_path):
    path = saved(trial("cr"), tmp_path)
    codes = [
        cli("audit", path, *flags)[0]
        for flags in (["--strict"], ["--no-confirm"], ["--no-confirm", "--strict"])
    ]
    assert codes == [0, 0, 1]


@pytest.mark.parametrize("forge", FORGERIES)
def test_analyze_and_replay_refuse_a_forgery_that_no_fit_hides(tmp_path, forge):
    path = saved(honest("arcs-score", (1, 1)), tmp_path)
    events = lines_of(path)
    assert analyze(rechain(path, events), 0).randomized == 60
    forge(events)
    for read in (analyze, replay):
        with pytest.raises(InputError, match=r"event \d+ .*arcs-sim audit"):
            read(rechain(path, events))
