"""Times to an event, against scipy's laws and by hand."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import stats
from trials import DAY, of_type, scenario, trial

from arcs_sim import cv_lasso, run_study
from arcs_sim.scenario.load import load_setup
from arcs_sim.trial import refit
from arcs_sim.trial.fold import fold
from arcs_sim.world.replicate import Replicate

SURVIVAL = {"kind": "survival", "median": 100}


def script(count=20_000, **keys):
    return Replicate(load_setup(scenario("cr", patients=count, **keys)), 0).script


def test_times_are_weibull_and_treatment_acts_from_its_onset():
    drawn = script(outcome=SURVIVAL | {"shape": 1.5, "mean": "0.5*x1", "effect": -1, "onset": 60})

    def hazard(days):
        return np.log(2) * (days / 100) ** 1.5 * np.exp(0.5 * drawn.covariates[:, 0])

    control, treated = drawn.spans.T / DAY
    early = hazard(np.minimum(treated, 60))
    assert stats.kstest(hazard(control), "expon").pvalue > 0.001
    np.testing.assert_allclose(early + (hazard(treated) - early) / np.e, hazard(control), atol=1e-5)


def test_loss_and_the_longest_follow_up_compete_with_the_event():
    drawn = script(outcome=SURVIVAL | {"loss": 0.005, "follow_up": 150}, delay__mean=7)
    rate, values = np.log(2) / 100, drawn.values[:, 0]
    free = np.exp(-(rate + 0.005) * 150)
    found = [np.mean(values == 1), np.mean(np.isnan(values)), np.mean(values == 0)]
    assert found == pytest.approx([*(1 - free) * np.array([rate, 0.005]) / (rate + 0.005), free], abs=0.012)
    np.testing.assert_array_equal(drawn.delays - drawn.spans, 7 * DAY * (drawn.values == 1))


@pytest.mark.parametrize(
    "ending", [{"events": 20}, {"events": 20, "min_follow_up": 10}, {"min_follow_up": 0}]
)
def test_the_analysis_counts_every_event_before_the_end_however_late_its_report(ending):
    keys = {"patients": 100, "outcome": SURVIVAL | {"median": 60} | ending, "delay__mean": 15}
    record, drawn = trial("cr", **keys), Replicate(load_setup(scenario("cr", **keys)), 0).script
    happens = (drawn.arrivals + drawn.spans[:, 0]) / DAY
    end = max(np.sort(happens + 15)[19] if "events" in ending else 0, 100 + ending.get("min_follow_up", -100))
    patients = record.patients
    assert of_type(record.log, "follow_up_ended")[0].time / DAY == pytest.approx(end)
    assert len(patients) == min(100, int(end)) and (len(patients) < 100) == (
        len(ending) == 1 and "events" in ending
    )
    happens = happens[: len(patients)]
    assert patients["outcome"].tolist() == (happens <= end).tolist() and record.metrics["events"] > 20
    np.testing.assert_allclose(patients["days_followed"], np.minimum(happens, end) - patients["arrived_day"])


def test_a_trial_that_cannot_reach_its_events_ends_when_nobody_is_at_risk_and_one_with_none_has_no_test():
    record = trial(
        "arcs-score", outcome={"kind": "survival", "median": "900 years", "follow_up": 5, "events": 60}
    )
    assert (record.metrics["duration_days"], record.metrics["events"]) == (65, 0)
    assert record.analysis.adjusted.reason == "there are no events"
    assert {event.reason for event in record.state.refits} == {"too_few_outcomes", "too_few_events"}


def test_a_refit_is_the_lasso_on_martingale_residuals_of_the_follow_up_so_far():
    record = trial(
        "arcs-score", patients=120, outcome=SURVIVAL | {"median": 30, "mean": "1.5*x1"}, delay__mean=4
    )
    update = record.state.selections[-2]
    state, day = fold(record.log, update.seq), update.time / DAY
    patients = record.patients[: state.randomized]
    events = (patients["observed_day"] <= day).to_numpy()
    times = np.where(events, patients["days_followed"], day - patients["randomized_day"])
    residuals = events - np.array(
        [sum(1 / (times >= t).sum() for t in times[events] if t <= own) for own in times]
    )
    centered = residuals - pd.Series(residuals).groupby(patients["arm"]).transform("mean")
    folds = refit.problems(state, state.fitting[0], state.refitting)["pooled"].folds
    expected = cv_lasso(patients.filter(regex="^x"), centered, folds).coefficients
    assert "x1" in update.selected and list(update.fits["pooled"].coefficients.values()) == pytest.approx(
        expected[expected != 0]
    )


@pytest.mark.parametrize(
    "keys", [{"mean": "x1"}, {"onset": 40, "loss": 0.004}, {"effect": "x2 - 1", "shape": 2}]
)
def test_the_true_effect_is_what_cox_regression_finds_in_a_huge_trial(keys):
    """Both arms' times of every patient go to statsmodels, which cancels most of the noise."""
    keys = {
        "patients": 10_000,
        "arrivals__rate": 100,
        "outcome": SURVIVAL | {"effect": -1, "min_follow_up": 60} | keys,
    }
    setup = load_setup(scenario("cr", **keys))
    drawn, truth = (
        Replicate(setup, 0).script,
        run_study(setup.scenario, replicates=1, workers=1).replicates["true_effect"][0],
    )
    followed = (160 * DAY - drawn.arrivals)[:, None]
    times, events = np.minimum(drawn.spans, followed), (drawn.values == 1) & (drawn.spans <= followed)
    fit = sm.PHReg(
        times.ravel() // DAY, np.tile([0.0, 1.0], 10_000)[:, None], events.ravel(), ties="efron"
    ).fit()
    assert truth == pytest.approx(fit.params[0], abs=0.04) and abs(truth + 1) > 0.1


def colon(shared, **outcome):
    cohort = {
        "kind": "cohort",
        "file": str(shared / "data" / "colon.csv"),
        "columns": ["age"],
        "shuffle": False,
    }
    return script(
        929,
        covariates=cohort,
        outcome={"kind": "survival", "column": "time", "event_column": "event", **outcome},
    )


def test_a_cohorts_own_times_are_kept_when_nothing_is_changed(shared):
    drawn, table = colon(shared), pd.read_csv(shared / "data" / "colon.csv")
    assert (drawn.spans[:, 1] / DAY).tolist() == table["time"].tolist()
    assert (drawn.values[:, 1] == 1).tolist() == (table["event"] == 1).tolist()


def test_a_cohorts_past_effect_is_removed_and_the_new_one_is_a_hazard_ratio(shared):
    drawn, table = colon(shared, arm_column="arm", effect=-0.5), pd.read_csv(shared / "data" / "colon.csv")
    past = (table["arm"] == "Lev+5FU").to_numpy(dtype=float)
    arms = np.c_[np.tile([0.0, 1.0], 929), np.repeat(past, 2)]
    assert sm.PHReg(table["time"], past[:, None], table["event"]).fit().params[0] < -0.3
    assert sm.PHReg(drawn.spans.ravel(), arms, (drawn.values == 1).ravel()).fit().params == pytest.approx(
        [-0.5, 0], abs=0.06
    )
