"""`dbcd` and `thompson`, against their formulas applied to the log's events."""

import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, stats
from trials import DAY, of_type, scenario, trial

from arcs_sim import InputError, explain, run_study
from arcs_sim.log import events as ev
from arcs_sim.trial.decide import Decider, randomized
from arcs_sim.trial.designs.thompson import floored
from arcs_sim.trial.evolve import evolve
from arcs_sim.trial.state import State
from scenarios import arms_of

LATE = {"kind": "exponential", "mean": 12, "dropout": 0.1}
BINARY = {"kind": "binary", "mean": "-1", "effect": 1.5}
CONTINUOUS = {"mean": "1000 + x1", "effect": "0.5 + 2 * x2"}


def histories(record):
    """Each allocation, with every arm's size and observed outcomes just before it."""
    sizes, seen, arm_of = dict.fromkeys(record.log.opened.arms, 0), {}, {}
    for event in record.log:
        if event.type == "patient_randomized":
            yield event, np.array([*sizes.values()]), [np.array(seen.get(arm, [])) for arm in sizes]
            arm_of[event.patient] = event.arm
            sizes[event.arm] += 1
        elif event.type == "outcome_observed":
            seen.setdefault(arm_of[event.patient], []).append(event.value)


@pytest.mark.parametrize(
    ("outcome", "target", "better", "weight"),
    [
        (CONTINUOUS, "neyman", "higher", lambda y: y.std(ddof=1) if len(y) > 1 else np.nan),
        (BINARY, "neyman", "lower", lambda y: stats.bernoulli.std((y.sum() + 0.5) / (len(y) + 1))),
        (BINARY, "rsihr", "higher", lambda y: np.sqrt((y.sum() + 0.5) / (len(y) + 1))),
        (BINARY, "rsihr", "lower", lambda y: np.sqrt(((1 - y).sum() + 0.5) / (len(y) + 1))),
    ],
)
def test_dbcd_follows_hu_and_zhangs_formula(outcome, target, better, weight):
    design = {"method": "dbcd", "target": target, "initial": 4, "gamma": 3, "floor": 0.25}
    steps = list(histories(trial(design, outcome=outcome, delay=LATE, analysis__better=better)))
    assert [event.rule for event, _, _ in steps] == ["opening"] * 4 + ["dbcd"] * 56
    for event, sizes, seen in steps[4:]:
        aim = np.array([weight(each) for each in seen])
        aim = np.ones(2) if np.isnan(aim).any() else aim
        pull = aim * (aim / sizes) ** 3
        assert event.probabilities["treatment"] == pytest.approx(np.clip(pull[1] / pull.sum(), 0.25, 0.75))


def test_dbcd_with_no_opening_favors_the_empty_arm_as_far_as_the_floor():
    first, second = of_type(trial({"method": "dbcd", "initial": 0}).log, "patient_randomized")[:2]
    assert (first.probabilities[first.arm], second.probabilities[first.arm]) == pytest.approx((0.5, 0.1))


def test_dbcd_reaches_the_rsihr_share_with_the_theorys_variance():
    """Successes of 0.5 and 0.2 give a share of 0.613, and n·Var of 0.25 (Hu and Zhang 2004)."""
    outcome = {"kind": "binary", "mean": "log(1/4)", "effect": "log(4)"}
    keys = {"patients": 300, "outcome": outcome, "analysis__better": "higher"}
    study = run_study(scenario({"method": "dbcd", "target": "rsihr"}, **keys), replicates=100, workers=1)
    shares = study.replicates["share_treated"]
    assert shares.mean() == pytest.approx(0.613, abs=3 * np.sqrt(0.25 / 300 / 100))
    assert 300 * shares.var() == pytest.approx(0.25, rel=3 * np.sqrt(2 / 99))


def chances_of_highest(posteriors):
    def height(share, own):
        return np.prod([other.cdf(own.ppf(share)) for other in posteriors if other is not own], axis=0)

    return np.array([integrate.fixed_quad(height, 0, 1, (own,), 400)[0] for own in posteriors])


@pytest.mark.parametrize(("better", "sign"), [("higher", 1), ("lower", -1)])
@pytest.mark.parametrize("outcome", [BINARY, CONTINUOUS], ids=["binary", "continuous"])
def test_thompson_holds_the_odds_of_each_batchs_first_patient(outcome, better, sign):
    def posterior(y):
        if outcome is BINARY:
            return stats.beta(*[1 + y.sum(), 1 + (1 - y).sum()][::sign])
        return stats.t(len(y) - 1, sign * y.mean(), stats.sem(y))

    design = {"method": "thompson", "initial": 28, "batch": 7, "floor": 0}
    record = trial(design, outcome=outcome, delay=LATE, arms=arms_of(1, 1, 1), analysis__better=better)
    steps = list(histories(record))
    assert [event.rule for event, _, _ in steps] == ["opening"] * 30 + ["thompson"] * 30
    for first in range(30, 60, 7):
        expected = np.sqrt(chances_of_highest([posterior(each) for each in steps[first][2]]))
        for event, _, _ in steps[first : first + 7]:
            assert [*event.probabilities.values()] == pytest.approx(expected / expected.sum(), abs=2e-4)


@given(st.lists(st.floats(1e-90, 1), min_size=2, max_size=8), st.floats(0, 1))
def test_the_floor_holds_and_the_rest_keep_their_proportions(weights, part):
    floor = part / len(weights)
    chances, weights = np.array(floored(weights, floor)), np.array(weights)
    assert chances.sum() == pytest.approx(1) and chances.min() >= floor
    scale = (chances / weights).min()
    np.testing.assert_allclose(chances, np.maximum(scale * weights, floor), rtol=1e-9)


class Told:
    """A binary `thompson` trial with batches of three, told one event at a time."""

    def __init__(self, arms=2, **keys):
        design = {"method": "thompson", "initial": 0, "batch": 3, "power": 1}
        self.state = State(trial(design, outcome=BINARY, arms=arms_of(*[1] * arms), **keys).log.opened)
        self.day = 0

    def tell(self, kind, **fields):
        evolve(self.state, kind(seq=self.state.events, time=self.day * DAY, **fields))

    def assign(self, arm, value=None):
        patient = f"P{len(self.state.ids)}"
        self.tell(
            ev.PatientAssigned, patient=patient, arm=f"arm {arm}", reason="given", covariates=(0.0,) * 6
        )
        if value is not None:
            self.tell(ev.OutcomeObserved, patient=patient, value=float(value))

    def enroll(self):
        state = self.state
        self.tell(ev.PatientArrived, patient=f"P{len(state.ids)}", covariates=(0.0,) * 6)
        decider = Decider(state)
        event = randomized(state, self.day * DAY, decider.allocate(state))
        self.sentence = decider.rule(state).sentence(state, event)
        evolve(state, event)
        return [*event.probabilities.values()]


def test_a_correction_counts_from_the_next_batch():
    """Beta(2, 1) beats Beta(1, 2) with chance 5/6."""
    told = Told()
    told.assign(0, 0), told.assign(1, 1), told.assign(0)
    assert told.enroll() == pytest.approx([1 / 6, 5 / 6])
    assert "arm 1 had 1 of 1 good; arm 0 had 0 of 1 good" in told.sentence
    told.tell(ev.OutcomeCorrected, patient="P1", value=0.0, reason="mistyped")
    told.assign(1)
    assert told.enroll() == pytest.approx([1 / 6, 5 / 6]) and "kept the odds" in told.sentence
    assert told.enroll() == pytest.approx([0.5, 0.5])


def test_a_batch_that_began_outside_the_system_rests_on_what_was_known_then():
    told = Told()
    told.assign(0, 0), told.assign(1, 1), told.assign(0), told.assign(1, 0)
    told.day = 1
    told.tell(ev.OutcomeObserved, patient="P2", value=1.0)
    assert told.enroll() == pytest.approx([1 / 6, 5 / 6])


def test_a_closed_arms_chance_goes_to_the_others_within_the_batch():
    looks = {"at": [0.3], "futility": [1.0]}
    keys = {"arms": [*arms_of(1, 1), {"name": "bad", "effect": -3}], "outcome": {"mean": "0", "effect": 1.5}}
    design = {"method": "thompson", "initial": 15, "batch": 100}
    record = trial(design, looks=looks, analysis={"better": "higher", "alpha": 1e-6}, **keys)
    (closed,) = record.state.closed_after.values()
    before, *after = record.state.chances[closed - 1 : 60]
    assert before[2] == pytest.approx(0.1) and len(after) > 30
    seen = list(histories(record))[15][2]
    expected = np.sqrt(chances_of_highest([stats.t(4, y.mean(), stats.sem(y)) for y in seen[:2]]))
    np.testing.assert_allclose(after, [[*expected / expected.sum(), 0]] * len(after), atol=2e-4)


def test_outcomes_that_never_differ_leave_the_odds_equal():
    for method, phrase in [("dbcd", "a share of 50.0%"), ("thompson", "The odds are equal")]:
        record = trial(method, outcome={"mean": "0.1", "effect": 0.2, "noise_sd": 0})
        assert record.state.chances[40].tolist() == [0.5, 0.5]
        assert phrase in explain(record.log, "41").text["Rule"]


def test_dbcd_says_what_it_saw_and_aimed_at():
    record = trial({"method": "dbcd", "target": "rsihr"}, outcome=BINARY, analysis__better="lower")
    _, sizes, seen = list(histories(record))[50]
    good = [int((1 - each).sum()) for each in seen]
    roots = np.sqrt((np.array(good) + 0.5) / (sizes + 1))
    words = explain(record.log, "51").text["Rule"]
    assert f"treatment had {good[1]} of {sizes[1]} good; control had {good[0]} of {sizes[0]} good" in words
    assert f"a share of {roots[1] / roots.sum():.1%} for treatment, against {sizes[1] / 50:.1%}" in words


SURVIVAL = {"kind": "survival", "mean": "x1", "median": 20, "follow_up": 30}


@pytest.mark.parametrize(
    ("design", "keys", "message"),
    [
        ("dbcd", {"outcome": SURVIVAL}, "needs a continuous or binary outcome"),
        ("thompson", {"outcome": SURVIVAL}, "needs a continuous or binary outcome"),
        ("dbcd", {"arms": arms_of(1, 1, 1)}, "needs two arms"),
        ("dbcd", {"arms": arms_of(1, 2)}, "each with a ratio of 1"),
        ("thompson", {"arms": arms_of(2, 1, 1)}, "Remove the arms' ratios"),
        ({"method": "thompson", "floor": 0.3}, {"arms": arms_of(1, 1, 1, 1)}, "Give at most 1/4"),
        ({"method": "dbcd", "floor": 0.6}, {}, "Give at most 1/2"),
        ({"method": "dbcd", "target": "rsihr"}, {}, 'Set target = "neyman"'),
        ({"method": "dbcd", "target": "rsihr"}, {"outcome": BINARY}, "Set analysis.better"),
        ("thompson", {"analysis": {}}, "Set analysis.better"),
    ],
)
def test_what_does_not_combine_is_refused_with_the_fix(design, keys, message):
    with pytest.raises(InputError, match=rf"designs\.0.*{re.escape(message)}"):
        trial(design, **keys)
