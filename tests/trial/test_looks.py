"""Interim looks. Days are worked by hand for one patient a day, and chances come from rpact."""

import json

import numpy as np
import pytest
from scipy import stats
from trials import DAY, of_type, scenario, trial

from arcs_sim import analyze, run_study
from scenarios import arms_of

PLAN = {"sides": 1, "alpha": 0.025, "better": "higher", "learn": "none"}


def looking(effect, looks, **keys):
    return trial(
        "blocks",
        **{"patients": 100, "outcome": {"mean": "0", "effect": effect}, "analysis": PLAN, "looks": looks}
        | keys,
    )


def test_a_stop_takes_force_after_its_latency_and_the_pipeline_is_followed():
    record = looking(3, {"at": [0.4], "latency": 5}, delay__mean=20)
    (look,), (force,) = of_type(record.log, "look_held"), of_type(record.log, "look_took_force")
    assert (look.time / DAY, look.known, look.decision, force.time / DAY) == (60, 40, "efficacy", 65)
    # Day 65's outcome comes before the stop, and its arrival would come after.
    expected = {
        "patients_randomized": 64,
        "pipeline": 64 - 45,
        "outcomes_missing": 0,
        "duration_days": 84,
        "reversed": 0,
    }
    assert {name: record.metrics[name] for name in expected} == expected
    result = record.analysis
    assert result.stop.with_pipeline.fraction == 0.64 and result.comparisons["treatment"].rejected
    # One look's bound is the quantile of what it spends.
    for found in (result.looks[0], result.stop.with_pipeline):
        spent = 2 * stats.norm.sf(stats.norm.isf(0.0125) / found.fraction**0.5)
        assert found.critical_value == pytest.approx(stats.norm.isf(spent))


def test_a_looks_statistic_is_the_planned_test_on_the_outcomes_then_known():
    record = looking(
        0.3, {"at": [0.5]}, delay={"kind": "exponential", "mean": 15}, analysis=PLAN | {"better": "lower"}
    )
    (look,), patients = of_type(record.log, "look_held"), record.patients
    known = patients[patients["observed_day"] <= look.time / DAY]
    treated, control = (known.query("arm == @arm")["outcome"] for arm in ("treatment", "control"))
    t = (control.mean() - treated.mean()) / np.sqrt(
        sum(arm.var() / (len(arm) - 1) for arm in (treated, control))
    )
    assert len(known) == 50 and look.statistics["treatment"].z == pytest.approx(
        stats.norm.ppf(stats.t.cdf(t, 48))
    )


@pytest.mark.parametrize(("effect", "randomized", "left"), [(0, 100, 0), (3, 39, 10)])
def test_a_pause_queues_patients_who_leave_if_the_trial_stops(effect, randomized, left):
    record = looking(effect, {"at": [0.39], "latency": 10.5, "pause": True})
    assert (record.state.randomized, len(of_type(record.log, "patient_left"))) == (randomized, left)
    assert not record.patients["randomized_day"].between(39.1, 49.4).any()


def test_a_share_is_not_rounded_up_by_its_last_bit():
    assert (
        0.28 * 400 > 112
        and of_type(looking(0, {"at": [0.28]}, patients=400).log, "look_held")[0].known == 112
    )


def test_a_look_with_no_test_is_skipped_and_spends_nothing():
    result = looking(0, {"at": [0.02], "spending": "pocock"}).analysis
    assert [look.decision for look in result.looks] == ["skipped", "not_rejected"]
    assert result.looks[1].critical_value == pytest.approx(stats.norm.isf(0.025))


def test_the_last_analysis_spends_what_is_left_when_dropouts_keep_it_short_of_the_plan():
    first, last = looking(0, {"at": [0.5, 0.95], "spending": 0}, delay__dropout=0.3).analysis.looks
    correlation = (first.fraction / last.fraction) ** 0.5
    law = stats.multivariate_normal(cov=[[1, correlation], [correlation, 1]])
    assert last.fraction < 0.95 and law.cdf([first.critical_value, last.critical_value]) == pytest.approx(
        0.975, abs=2e-5
    )


def test_a_futile_arm_closes_and_the_rest_stay_in_ratio():
    table = arms_of(2, 1, 1)
    table[1]["effect"] = -5
    record = looking(0.2, {"at": [0.4], "futility": [-2]}, arms=table)
    assert of_type(record.log, "look_took_force")[0].closed == ("arm 1",)
    assert record.state.arm_sizes == {"arm 0": 20 + 40, "arm 1": 10, "arm 2": 10 + 20}
    spent = 2 * stats.norm.sf(stats.norm.isf(0.025 / 2 / 2) / 0.4**0.5)
    assert record.analysis.looks[0].critical_value == pytest.approx(stats.norm.isf(spent))
    assert list(record.analysis.looks[-1].z) == ["arm 2"]


@pytest.mark.parametrize(
    ("keys", "decision"),
    [({"sides": 2}, "harm"), ({"sides": 2, "better": None}, "difference"), ({}, "futility")],
)
def test_harm_stops_a_two_sided_trial_and_is_only_futile_in_a_one_sided_one(keys, decision):
    looks = {"at": [0.5]} | ({} if "better" in keys else {"futility": [0]})
    result = looking(-3, looks, analysis=PLAN | keys).analysis
    assert (result.stop.decision, result.comparisons["treatment"].rejected) == (
        decision,
        decision != "futility",
    )


def test_the_looks_decision_stands_when_the_pipeline_reverses_it():
    """The effect is large for the first 30 patients, and then turns."""
    keys = {"covariates": {"count": 1}, "delay": {"mean": 1, "factor": "30*exp(-tanh(99*x1)*5)"}}
    record = looking("3*tanh(99*x1) - 0.5", {"at": [0.3], "spending": "pocock"}, **keys)
    result = analyze(record.log)
    assert (result.stop.decision, result.stop.reversed, result.comparisons["treatment"].rejected) == (
        "efficacy",
        True,
        True,
    )
    assert result.rerandomization_p is None and "looks" in result.no_rerandomization


@pytest.mark.parametrize(("effect", "better"), [(2, "higher"), (-2, "lower")])
def test_after_a_stop_at_the_first_look_the_stagewise_inference_is_the_naive_one(effect, better):
    found = looking(effect, {"at": [0.5]}, analysis=PLAN | {"better": better}).analysis.comparisons[
        "treatment"
    ]
    naive = found.adjusted
    assert found.stagewise == pytest.approx((naive.p_value, naive.effect, naive.low, naive.high))


def test_after_a_later_look_the_stagewise_p_value_counts_the_earlier_crossing():
    result = looking(0.5, {"at": [0.2], "spending": "pocock"}).analysis
    (first, last), found = result.looks, result.comparisons["treatment"]
    law = stats.multivariate_normal(cov=[[1, 0.2**0.5], [0.2**0.5, 1]])
    assert found.stagewise.p_value == pytest.approx(
        1 - law.cdf([first.critical_value, last.z["treatment"]]), abs=2e-5
    )
    assert found.stagewise.effect < found.adjusted.effect


@pytest.mark.parametrize("number", [1, 9])
def test_stopping_chances_power_and_size_agree_with_rpact_and_the_closed_form(shared, number):
    case = json.loads((shared / "oracle" / "boundaries.json").read_text())["designs"][number]
    given, expected = case["input"], case["under_drift"]
    looks = {"at": given["t"][:-1], "futility": given["futility"]}
    outcome = {"mean": "0", "effect": given["drift"] / 10}
    keys = {"patients": 400, "covariates__count": 1, "outcome": outcome, "analysis": PLAN, "looks": looks}
    study = run_study(scenario("blocks", sweep={"delay.mean": [0, 100]}, **keys), replicates=1_000, workers=1)
    stops = np.add(expected["reject_per_look"][:-1], expected["futility_per_look"])
    for delay, rows in study.summary.set_index("metric").groupby("delay.mean"):
        saved, lost = 400 * (1 - np.array(looks["at"])), np.minimum(delay, 400 * (1 - np.array(looks["at"])))
        wanted = {
            "adjusted_rejection_rate": expected["power"],
            "stopped_at_look_1": stops[0],
            "stopped_at_look_2": stops[1],
        }
        for metric, value in (wanted | {"patients_randomized": 400 - stops @ (saved - lost)}).items():
            assert rows.loc[metric, "value"] == pytest.approx(value, abs=3.5 * rows.loc[metric, "mc_se"])
        assert rows.loc["saving_lost", "value"] == pytest.approx(stops @ lost / (stops @ saved), abs=0.03)
