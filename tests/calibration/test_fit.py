"""Expected values are the coefficients that made the data, statsmodels' fits, or a closed form."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from pytest import approx
from scipy.special import expit

from arcs_sim.calibration.logistic import fit_logistic
from arcs_sim.errors import InputError
from arcs_sim.scenario.load import load_setup

AGAINST_PLACEBO = ("--arm", "given", "--control", "placebo")


def design(frame, found):
    terms = pd.get_dummies(frame, columns=["site"], dtype=float)[list(found["coefficients"])]
    return sm.add_constant(terms.assign(drug=1.0 * (frame.given == "drug")))


def written_means(folder):
    setup = load_setup(folder / "scenario.toml")
    return setup.formulas.mean.evaluate(setup.cohort.covariates)


def test_the_generating_coefficients_are_recovered(calibrated, trial):
    found = calibrated(trial, *AGAINST_PLACEBO)
    assert [found["coefficients"][name] for name in "ab"] == approx([2, -1], abs=0.15)
    assert found["effect"] == approx(-3, abs=0.25)
    assert found["noise_sd"] == approx(1, abs=0.1)
    assert found["explained_held_out"] == approx(5.5 / 6.5, abs=0.04)


def test_the_written_scenario_is_statsmodels_least_squares(calibrated, trial, tmp_path):
    trial.loc[:49, "y"] = np.nan
    trial.loc[50:59, "given"] = None
    found = calibrated(trial, *AGAINST_PLACEBO)
    terms = design(trial, found)
    fit = sm.OLS(trial.y[60:], terms[60:]).fit()
    outcome = load_setup(tmp_path / "scenario.toml").scenario.outcome
    assert (found["patients"], found["without_outcome"], found["fitted"]) == (600, 50, 540)
    assert written_means(tmp_path) == approx(fit.predict(terms.assign(drug=0)).to_numpy(), abs=1e-3)
    assert [outcome.effect, outcome.noise_sd] == approx([fit.params.drug, fit.scale**0.5], rel=1e-5)


def test_missing_baseline_values_are_fitted_as_the_mean(calibrated, trial):
    trial["a"] = (trial.a + 50).mask(trial.index % 7 == 0)
    found = calibrated(trial, *AGAINST_PLACEBO)
    fit = sm.OLS(trial.y, design(trial.fillna({"a": trial.a.mean()}), found)).fit()
    assert [found["coefficients"]["a"], found["noise_sd"]] == approx([fit.params.a, fit.scale**0.5], rel=1e-5)


def test_a_binary_outcome_is_statsmodels_maximum_likelihood(calibrated, trial, rng, tmp_path):
    events = rng.random(600) < expit(-0.5 + trial.a - 0.8 * (trial.given == "drug"))
    trial["y"] = np.where(events, "relapse", "well")
    with pytest.raises(InputError, match="--event"):
        calibrated(trial)
    found = calibrated(trial, *AGAINST_PLACEBO, "--event", "Relapse")
    terms = design(trial, found)
    fit = sm.Logit(1.0 * events, terms).fit(disp=False)
    assert (found["kind"], found["event"], found["noise_sd"]) == ("binary", "relapse", None)
    assert found["coefficients"]["a"] == approx(1, abs=0.3)
    assert found["effect"] == approx(fit.params.drug, rel=1e-5)
    assert written_means(tmp_path) == approx((terms.assign(drug=0) @ fit.params).to_numpy(), abs=1e-3)


def test_a_placeholder_among_two_numbers_is_a_missing_outcome(calibrated, trial):
    trial["y"] = ["?"] * 10 + ["1"] * 190 + ["0"] * 400
    found = calibrated(trial)
    assert (found["event"], found["without_outcome"]) == ("1", 10)
    assert "190 events" in " ".join(found["notes"])


def test_under_separation_a_two_by_two_table_gains_half_a_patient_in_each_cell():
    """That is the closed form of Firth's estimate for a saturated model."""
    exposed = np.repeat([0.0, 1.0], [40, 10])
    events = np.repeat([1.0, 0.0, 1.0], [12, 28, 10])
    coefficients, separated = fit_logistic(sm.add_constant(exposed), events)
    assert separated
    assert np.cumsum(coefficients) == approx(np.log([12.5 / 28.5, 10.5 / 0.5]), abs=1e-5)


def test_a_covariate_that_separates_the_events_is_reported(calibrated, trial):
    found = calibrated(trial.assign(y=1 * (trial.a > 0.5)), "--columns", "a,b")
    assert found["separated"]
    assert -found["intercept"] / found["coefficients"]["a"] == approx(0.5, abs=0.05)


def test_without_a_control_the_effect_is_the_largest_difference_whatever_the_labels(calibrated, trial, rng):
    arms = rng.choice(3, 600, p=[0.3, 0.2, 0.5])
    trial["y"] += 3 * (trial.given == "drug") + np.array([0, 4, -2])[arms]
    results = []
    for labels in (["A", "B", "C"], ["z", "m", "a"]):
        trial["given"] = np.array(labels)[arms]
        largest = calibrated(trial, "--arm", "given")
        pooled = calibrated(trial, "--arm", "given", "--control", labels[0])
        assert largest["effect"] == approx(6, abs=0.3)
        assert largest["intercept"] == approx(pooled["intercept"] - 2, abs=0.3)
        assert "size of the largest" in " ".join(largest["notes"])
        assert pooled["effect"] == approx(np.array([0, 4, -2])[arms[arms > 0]].mean(), abs=0.3)
        results.append([(each["mean"], each["effect"]) for each in (largest, pooled)])
    assert results[0] == results[1]


def test_a_quadratic_mean_is_recovered_far_from_the_origin(calibrated, trial, rng, tmp_path):
    truth = 2 * trial.a - 2 * trial.b + trial.a**2 + 0.7 * trial.a * trial.b
    frame = trial.assign(a=trial.a + 1e7, y=truth + 0.3 * rng.normal(size=600))
    found = calibrated(frame, "--model", "quadratic", "--columns", "a,b,c")
    assert found["noise_sd"] == approx(0.3, abs=0.03)
    assert np.sqrt(np.mean((written_means(tmp_path) - truth) ** 2)) < 0.07


def test_indicators_are_not_squared_nor_multiplied_within_a_factor(calibrated, trial, rng):
    trial["sex"] = rng.choice([1, 2], 600)
    trial.loc[:30, "sex"] = np.nan
    trial.loc[20:50, "site"] = None
    trial["y"] += 3 * (trial.sex == 2) - 3 * (trial.site == "east")
    terms = calibrated(trial, "--model", "quadratic", "--arm", "given")["coefficients"]
    assert any("sex" in term and "site" in term for term in terms)
    assert not [
        term for term in terms if term.count("site") > 1 or ("**" in term and term.startswith(("s", "(s")))
    ]


def test_there_are_ten_patients_for_each_term(calibrated, rng):
    frame = pd.DataFrame(rng.normal(size=(60, 100))).add_prefix("x")
    frame["y"] = frame.iloc[:, :5].sum(axis=1) + 0.1 * rng.normal(size=60)
    found = calibrated(frame, "--model", "quadratic")
    assert len(found["coefficients"]) == 6
    assert "limit of 6 terms" in " ".join(found["notes"])


def test_no_signal_gives_the_outcomes_own_mean_and_spread(calibrated):
    frame = pd.DataFrame({"a": np.tile([0.5, 1.5], 100), "y": np.repeat(np.arange(100.0), 2)})
    found = calibrated(frame, "--model", "quadratic")
    assert (found["selected"], found["mean"], found["effect"]) == ([], "49.5", 0)
    assert found["noise_sd"] == approx(frame.y.std(), rel=1e-5)


def test_extrapolation_to_a_patient_without_an_outcome_is_reported(calibrated, trial):
    trial.loc[0, ["a", "y"]] = 1234, np.nan
    assert "far beyond any fitted one: 1." in " ".join(calibrated(trial)["notes"])


def test_a_level_of_one_patient_gets_firths_closed_form():
    exposed = np.repeat([0.0, 1.0], [28, 1])
    events = np.repeat([1.0, 0.0, 1.0], [14, 14, 1])
    coefficients, separated = fit_logistic(sm.add_constant(exposed), events)
    assert separated
    assert coefficients == approx([0, np.log(1.5 / 0.5)], abs=1e-5)


def test_an_extreme_value_is_not_taken_for_separation(rng):
    values = np.append(rng.normal(size=200), 60)
    events = 1.0 * (rng.random(201) < expit(values))
    coefficients, separated = fit_logistic(sm.add_constant(values), events)
    assert not separated
    assert coefficients == approx(sm.Logit(events, sm.add_constant(values)).fit(disp=False).params)


def test_a_misspelled_arm_is_reported(calibrated, trial):
    trial.loc[3, "given"] = "placebo."
    assert "distort the effect: 'placebo.'" in " ".join(calibrated(trial, *AGAINST_PLACEBO)["notes"])
