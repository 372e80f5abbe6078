"""Expected values are the answers of the R packages multcomp, RobinCar2, survival and rpact."""

import json
import math

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from arcs_sim.inference.boundaries import critical_values, crossing_chances, stagewise
from arcs_sim.inference.dunnett import dunnett_p
from arcs_sim.inference.estimate import Contrasts, Hypothesis
from arcs_sim.inference.linear import regress
from arcs_sim.inference.ratios import marginal_ratios
from arcs_sim.inference.survival import (
    kaplan_meier,
    log_rank,
    martingale_residuals,
    restricted_mean,
    restricted_means,
)
from arcs_sim.inference.wald import tested as with_test

PLAIN = Hypothesis()
# The oracles' times have at most six decimals.
TICKS = 10**6


@pytest.fixture
def oracle(shared):
    return lambda name: json.loads((shared / "oracle" / f"{name}.json").read_text())


def column(contrasts, name):
    return [getattr(estimate, name) for estimate in contrasts.estimates]


def arms_of(data):
    return np.array(data["arm"]), max(data["arm"]) + 1


def follow_up(data):
    return np.rint(np.array(data["time"]) * TICKS).astype(np.int64), np.array(data["event"], bool)


def covariates_of(data, model):
    """A factor comes with all its indicators, which are collinear."""
    columns = [data[name] for name in ("x1", "x2") if name in model]
    if "stratum" in model:
        columns += [np.equal(data["stratum"], level) for level in set(data["stratum"])]
    return np.array(columns, float).reshape(-1, len(data["arm"])).T


def test_hc3_and_dunnett_match_multcomp(oracle):
    for case in oracle("dunnett")["cases"]:
        data, expected = case["data"], case["hc3"]
        hypothesis = PLAIN if case["alternative"] == "two.sided" else Hypothesis(0.025, 1, 1)
        found = regress(np.array(data["y"]), *arms_of(data), covariates_of(data, case["model"]), hypothesis)
        assert found.freedom == case["df"]
        assert column(found, "effect") == approx(expected["estimate"], abs=1e-10)
        assert column(found, "se") == approx(expected["se"], abs=1e-10)
        assert found.correlation == approx(np.array(expected["correlation"]), abs=1e-10)
        assert dunnett_p(found, hypothesis) == approx(expected["check"]["p_single_step"], abs=1e-6)
        for fit in (case["classical"], expected):
            for freedom, key in ((case["df"], "p_single_step"), (math.inf, "p_single_step_normal")):
                estimates = [with_test(t, 1, freedom, hypothesis) for t in fit["t"]]
                given = Contrasts(estimates, np.array(fit["correlation"]), freedom)
                assert dunnett_p(given, hypothesis) == approx(fit["check"][key], abs=1e-6)


@pytest.mark.parametrize("scale", ["risk_ratio", "odds_ratio"])
@pytest.mark.parametrize("model", ["arm", "arm + x1 + x2"])
def test_marginal_ratios_match_robincar(oracle, model, scale):
    for case in oracle("robincar")["cases"]:
        data = case["data"]
        (fit,) = (fit for fit in case["logistic"] if (fit["model"], fit["scheme"]) == (model, "sr"))
        found = marginal_ratios(
            np.array(data["b"], float), *arms_of(data), covariates_of(data, model), scale, PLAIN
        )
        for ours, theirs in (("effect", "estimate"), ("se", "se"), ("p_value", "p")):
            assert column(found, ours) == approx(fit[f"log_{scale}"][theirs], abs=1e-6)
        risks = np.array(fit["means"])
        gradient = np.diag(1 / risks if scale == "risk_ratio" else 1 / risks / (1 - risks))
        gradient = gradient[1:] - gradient[0]
        errors = np.array(fit[f"log_{scale}"]["se"])
        expected = gradient @ np.array(fit["vcov"]) @ gradient.T / np.outer(errors, errors)
        assert found.correlation == approx(expected, abs=1e-6)


@pytest.mark.parametrize("model", ["1", "x1 + x2", "x1 + x2 + stratum"])
def test_log_rank_matches_robincar(oracle, model):
    for case in oracle("robincar")["cases"]:
        data = case["data"]
        (fit,) = (fit for fit in case["survival"] if fit["model"] == model)
        found = log_rank(*follow_up(data), *arms_of(data), covariates_of(data, model), PLAIN)
        for ours, theirs in (("z", "z"), ("p_value", "p"), ("effect", "log_hr"), ("se", "se")):
            assert column(found, ours) == approx(fit[theirs], abs=1e-6)


def test_log_rank_and_breslow_match_survival(oracle):
    for cohort in oracle("survival")["cohorts"]:
        data = cohort["data"]
        found = log_rank(*follow_up(data), *arms_of(data), covariates_of(data, ""), PLAIN)
        tests = cohort["logrank_each_against_control"] or [cohort["logrank"]]
        assert np.square(column(found, "z")) == approx([test["chisq"] for test in tests], abs=1e-6)
        if len(tests) == 1:
            assert column(found, "effect") == approx(cohort["cox"]["breslow"]["coef"], abs=1e-6)
            assert column(found, "se") == approx(cohort["cox"]["breslow"]["se"], abs=1e-6)


def test_curves_and_restricted_means_match_survival(oracle):
    for cohort in oracle("survival")["cohorts"]:
        (times, events), (arms, count) = follow_up(cohort["data"]), arms_of(cohort["data"])
        horizon = cohort["tau"] * TICKS
        for expected in cohort["kaplan_meier"]:
            own = arms == expected["arm"]
            curve = kaplan_meier(times[own], events[own])
            assert curve.times / TICKS == approx(expected["time"], abs=1e-9)
            assert curve.survival == approx(expected["survival"], abs=1e-9)
            assert (list(curve.at_risk), list(curve.events)) == (expected["at_risk"], expected["events"])
            found = np.array(restricted_mean(times[own], events[own], horizon)) / TICKS
            assert found == approx([expected["rmst"], expected["rmst_se"]], abs=1e-9)
        control, *others = cohort["kaplan_meier"]
        contrasts = restricted_means(times, events, arms, count, horizon, PLAIN)
        for estimate, arm in zip(contrasts.estimates, others, strict=True):
            assert estimate.effect / TICKS == approx(arm["rmst"] - control["rmst"], abs=1e-9)
            assert estimate.se / TICKS == approx(math.hypot(arm["rmst_se"], control["rmst_se"]), abs=1e-9)


def test_actg175_matches_robincar_to_the_digits_given(shared):
    table = pd.read_csv(shared / "data" / "actg175.txt", sep=r"\s+")
    data = table["days"].to_numpy(), table["cens"].to_numpy(bool), table["arms"].to_numpy(), 4
    covariates = np.column_stack([table[["cd40", "preanti"]], pd.get_dummies(table["strat"])]).astype(float)
    for width, expected in ((0, [-4.6248, -0.5281, 0.1156]), (5, [-4.9507, -0.5505, 0.1126])):
        found = log_rank(*data, covariates[:, :width], PLAIN).estimates[2]
        assert [found.z, found.effect, found.se] == approx(expected, abs=5e-5)


def test_colon_risk_sets_give_the_published_three_arm_statistic(shared):
    """Each arm's sum of martingale residuals is its observed less expected deaths."""
    table = pd.read_csv(shared / "data" / "colon.csv")
    times, events = table["time"].to_numpy(), table["event"].to_numpy(bool)
    members = pd.get_dummies(table["arm"]).to_numpy(float).T[1:]
    curve = kaplan_meier(times, events)
    shares = members @ (times[:, None] >= curve.times) / curve.at_risk
    weights = curve.events * (curve.at_risk - curve.events) / (curve.at_risk - 1)
    covariance = np.diag(shares @ weights) - shares * weights @ shares.T
    scores = members @ martingale_residuals(times, events)
    assert curve.events.sum() == 452
    assert scores @ np.linalg.solve(covariance, scores) == approx(11.683, abs=5e-4)


def bounds_of(given):
    spending = {"asOF": "obrien-fleming", "asP": "pocock"}.get(given["spend"], given.get("gamma"))
    return critical_values(tuple(given["t"]), given["alpha"], given["sided"], spending)


def test_bounds_and_crossing_chances_match_rpact(oracle):
    for design in oracle("boundaries")["designs"]:
        given, upper = design["input"], design["critical_values"]
        assert bounds_of(given) == approx(upper, abs=1e-5)
        futility = design["futility_bounds"] or [-math.inf] * (len(upper) - 1)
        lower = [-bound for bound in upper] if given["sided"] == 2 else [*futility, -math.inf]
        for expected in (design["under_drift"], design["under_null"]):
            above, below = crossing_chances(given["t"], upper, lower, expected["drift"])
            assert above == approx(expected["check"]["cross_upper"], abs=1e-7)
            assert below == approx(expected["check"]["cross_lower"], abs=1e-7)


def test_inference_after_a_stop_matches_rpact(oracle):
    for stop in oracle("boundaries")["stops"]:
        given, expected, looks = stop["input"], stop["check"], stop["stopped_at"]
        assert bounds_of(given) == approx(stop["critical_values"], abs=1e-5)
        ended = given["z"][-1], given["information"][-1] ** -0.5, given["alpha"], given["sided"]
        found = stagewise(given["t"][:looks], bounds_of(given)[:looks], [-math.inf] * looks, *ended)
        assert found == approx(
            (expected["p_value"], expected["median_unbiased"], *expected["interval_95"]), abs=1e-6
        )
