"""Tables and explanations from the log alone."""

import numpy as np
import pandas as pd
import pytest
from trials import ALL_METHODS, STAGE, arms, arrays, lines_of, mahalanobis, of_type, rechain, saved, trial

from arcs_sim import InputError, analyze, explain, replay
from arcs_sim.auditing.explanation import explain_all

LATE = {"kind": "exponential", "mean": 8, "dropout": 0.1}


def test_a_replay_gives_the_simulations_tables(tmp_path):
    record = trial(delay=LATE)
    replayed = replay(saved(record, tmp_path))
    for name in ("patients", "imbalance", "selections", "timeline", "balance"):
        pd.testing.assert_frame_equal(getattr(replayed, name), getattr(record, name))


@pytest.mark.parametrize("until", [45, "45 days", "2027-02-15"])
def test_a_replay_until_a_time_knows_nothing_later(until):
    record = trial(delay__mean=10, start_date="2027-01-01")
    early = replay(record.log, until)
    assert early.timeline.iloc[-1][["randomized", "observed", "pending"]].tolist() == [45, 35, 10]
    pd.testing.assert_frame_equal(early.imbalance, record.imbalance[:45])
    assert early.selections["day"].tolist() == [30, 40]


def test_trajectories_agree_with_the_formulas():
    record = trial(delay__mean=4)
    (x, signs, _), table = arrays(record), record.imbalance
    for m in (33, 47, 60):
        selected = [int(name[1:]) - 1 for name in of_type(record.log, "patient_randomized")[m - 1].selection]
        for prefix, columns in (("", [0, 1, 4]), ("selection_", selected)):
            z, s, d = x[:m, columns], signs[:m], len(columns)
            assert table[f"{prefix}mahalanobis"][m - 1] == pytest.approx(mahalanobis(z, s))
            assert table[f"{prefix}imbalance_phi"][m - 1] == pytest.approx(
                (s.sum() ** 2 + d * np.sum((s @ z) ** 2) + np.sum(((z.T * s) @ z) ** 2)) / (d + 2)
            )


@pytest.mark.parametrize(
    "design",
    [
        *ALL_METHODS,
        {"method": "arcs-cov", "pause": True, "refit_latency": 2},
        {"method": "arm", "max_wait": 0.5},
        {"method": "arcs-m", "refit_trigger": "calendar", "refit_every": 7},
    ],
)
def test_a_what_if_is_the_trial_that_the_design_would_have_run_with_no_effect(design):
    world = {"delay": LATE, "arrivals__kind": "poisson", "outcome__effect": 0, "patients": 61}
    world["analysis__better"] = "higher"
    imagined = replay(trial("cr", **world).log, design=design)
    assert imagined.what_if and imagined.log.sealed
    pd.testing.assert_frame_equal(imagined.patients, (real := trial(design, **world)).patients)
    pd.testing.assert_frame_equal(imagined.selections, real.selections)


@pytest.mark.parametrize("method", ALL_METHODS)
def test_the_drivers_add_up_to_the_difference_in_imbalance(method):
    record = trial(method, delay__mean=5, covariates__factors=[STAGE])
    explanations = list(explain_all(record.log))
    assert [each.arm for each in explanations] == arms(record) and all(
        each.follows and each.text["Rule"] for each in explanations
    )
    for each in filter(lambda each: each.imbalance, explanations):
        assert sum(each.drivers.values()) == pytest.approx(
            each.imbalance["treatment"] - each.imbalance["control"], rel=1e-6, abs=1e-7
        )
    assert explain(record.log, "47") == explanations[46]


def test_an_explanation_says_what_was_known():
    record = trial(delay__mean=5)
    event, text = of_type(record.log, "patient_randomized")[44], str(explain(record.log, "P0045"))
    for words in (
        "on day 45",
        "44 patients came before",
        "40 outcomes in and 4 pending",
        "Refit 1, on day 40, saw 35 outcomes",
        ", ".join(event.selection),
        f"{event.draw:.6f}",
        f"got {event.arm}",
    ):
        assert words in text


def test_an_explanation_does_not_vouch_for_a_forged_draw(tmp_path):
    path = saved(trial("cr"), tmp_path)
    events = lines_of(path)
    events[2]["draw"] = 0.123
    explanation = explain(rechain(path, events), "P0001")
    assert not explanation.follows and "draw is 0.123" in explanation.text["Warning"]


def test_an_explanation_warns_of_another_patients_forged_arm(cli, tmp_path):
    path = saved(trial("cr"), tmp_path)
    events = lines_of(path)
    events[-4]["draw"] = 0.123
    code, said, _ = cli("explain", rechain(path, events), "--patient", 1)
    assert code == 1 and f"not faithful at event {len(events) - 4}" in said


def test_an_explanation_counts_events_and_readouts():
    record = trial("arcs-score", outcome={"kind": "survival", "mean": "x1", "median": 20})
    seq = of_type(record.log, "patient_randomized")[-1].seq
    events = len(of_type(record.log[:seq], "outcome_observed"))
    assert f"{events} events reported and {59 - events} still followed" in str(explain(record.log, 60))
    design = {"method": "arcs-score", "use_readouts": True}
    text = str(explain(trial(design, delay__mean=99, readout={"after": 5, "mean": "outcome"}).log, 60))
    assert "59 pending, and 55 readouts" in text and "saw 45 readouts" in text


def test_an_analysis_that_departs_from_the_plan_says_so(cli, tmp_path):
    """With nothing to adjust for, the estimate is the difference in means."""
    record = trial("cr", analysis={"adjust_for": ["x1"], "alpha": 0.01})
    _, signs, outcomes = arrays(record)
    changed = analyze(record.log, 0, overrides={"analysis.adjust_for": []})
    assert changed.adjusted.effect == pytest.approx(outcomes[signs > 0].mean() - outcomes[signs < 0].mean())
    assert (changed.planned, changed.plan.alpha) == (False, 0.01)
    assert analyze(record.log, 0, overrides={"analysis.alpha": 0.01}).planned
    words = ("analyze", saved(record, tmp_path), "--rerandomizations", 0)
    assert "not planned" in cli(*words, "--set", "analysis.alpha=0.2")[1].lower()
    assert "not planned" not in cli(*words)[1].lower()


@pytest.mark.parametrize(
    ("key", "value", "words"),
    [
        ("patients", 9, "only the analysis"),
        ("analysis.alfa", 0.1, "analysis.alfa.*alpha"),
        ("analysis.adjust_for", ["x9"], "analysis.adjust_for.*x9"),
        ("analysis.scale", "odds_ratio", "analysis.scale.*no odds ratio"),
        ("analysis.margin", 1, "analysis.margin.*one-sided"),
    ],
)
def test_a_plan_that_does_not_fit_the_trial_is_refused(key, value, words):
    with pytest.raises(InputError, match=words):
        analyze(trial("cr").log, 0, overrides={key: value})


def test_an_unknown_patient_is_refused():
    with pytest.raises(InputError, match="no patient 'P0999'"):
        explain(trial("cr").log, "999")
