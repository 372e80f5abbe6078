"""The planned analysis, against statsmodels and a slow cross-fitted score."""

import hashlib

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import stats
from trials import STAGE, scenario, trial

from arcs_sim import analyze, cv_lasso, run_study
from scenarios import arms_of


def hc3(record, covariates):
    patients = record.patients
    arms = pd.get_dummies(patients["arm"], dtype=float)[list(record.log.opened.arms[1:])]
    return sm.OLS(patients["outcome"], np.c_[arms, np.ones(len(arms)), covariates]).fit(
        cov_type="HC3", use_t=True
    )


def folds(index, arms):
    words = hashlib.shake_128(f"1/0/score/{index}".encode()).digest(8 * len(arms))
    order = sorted(range(len(arms)), key=lambda row: (arms[row], words[8 * row : 8 * row + 8]))
    return np.array([order.index(row) % 5 for row in range(len(arms))])


@pytest.mark.parametrize("ratios", [(1, 1), (2, 1, 1)])
def test_the_default_adjusts_for_a_cross_fitted_score_and_what_the_design_lists(ratios):
    record = trial(
        {"method": "minimization", "covariates": ["x6"]}, arms=arms_of(*ratios), covariates__count=30
    )
    table, arms = record.patients.filter(regex="^x|outcome"), record.state.arms
    x, score, outer = table.drop(columns="outcome"), np.zeros(60), folds(0, arms)
    for fold in range(5):
        others = outer != fold
        centered = table[others] - table[others].groupby(arms[others]).transform("mean")
        fit = cv_lasso(centered[x.columns], centered["outcome"], folds(fold + 1, arms[others]))
        score[~others] = (x - x.mean())[~others] @ fit.coefficients
    expected, found = (
        hc3(record, np.c_[score, x["x6"]]),
        [each.adjusted for each in record.analysis.comparisons.values()],
    )
    assert [(each.effect, each.se, each.p_value) for each in found] == [
        pytest.approx((expected.params.iloc[j], expected.bse.iloc[j], expected.pvalues.iloc[j]))
        for j in range(len(found))
    ]
    assert record.analysis.named == ["x6"] and "x1" in record.analysis.adjusted_for


def test_adjust_for_is_used_as_given_under_any_design_and_may_name_the_site():
    keys = {"covariates__factors": [STAGE], "arrivals": {"kind": "sites", "count": 3}}
    record = trial("minimization", analysis={"adjust_for": ["x1", "site"], "alpha": 0.2}, **keys)
    expected = hc3(
        record,
        np.c_[record.patients["x1"], pd.get_dummies(record.patients["site"], drop_first=True, dtype=float)],
    )
    assert [record.analysis.adjusted.low, record.analysis.adjusted.high] == pytest.approx(
        expected.conf_int(0.2).iloc[0].tolist()
    )
    assert record.analysis.adjusted_for == ["x1", "site_1", "site_2", "site_3"]


def test_a_design_that_lists_no_covariates_forces_none_in():
    assert trial("minimization", analysis__learn="none").analysis.adjusted_for == []


@pytest.mark.parametrize(("better", "sign"), [("higher", 1), ("lower", -1)])
def test_a_margin_moves_the_null_toward_harm(better, sign):
    plan = {"adjust_for": ["x1"], "sides": 1, "alpha": 0.025, "better": better, "margin": 2.0}
    record = trial("cr", analysis=plan)
    fit, result = hc3(record, record.patients["x1"]), analyze(record.log)
    assert result.adjusted.p_value == pytest.approx(
        stats.t.sf((sign * fit.params.iloc[0] + 2) / fit.bse.iloc[0], 57)
    )
    assert result.rerandomization_p is None and "margin" in result.no_rerandomization


def test_an_unadjusted_odds_ratio_is_woolfs_and_its_truth_is_marginal():
    keys = {
        "patients": 400,
        "outcome": {"kind": "binary", "mean": "2*x1", "effect": 1},
        "analysis__scale": "odds_ratio",
    }
    record = trial("cr", **keys)
    table = sm.stats.Table2x2(pd.crosstab(record.patients["arm"], record.patients["outcome"]).to_numpy())
    assert record.analysis.unadjusted.effect == pytest.approx(table.log_oddsratio)
    assert record.analysis.unadjusted.se == pytest.approx(table.log_oddsratio_se, rel=0.01)
    row = run_study(scenario("cr", **keys), replicates=1, workers=1).replicates.iloc[0]
    control, treated = (stats.logistic.cdf(2 * record.patients["x1"] + effect).mean() for effect in (0, 1))
    assert row["adjusted_effect"] - row["adjusted_effect_bias"] == pytest.approx(
        np.log(treated / (1 - treated) * (1 - control) / control)
    )


def test_with_several_arms_the_plans_own_test_is_dunnetts():
    study = run_study(
        scenario("cr", arms=arms_of(1, 1, 1), outcome__effect=0.7, analysis={}), replicates=40, workers=1
    )
    rejects = study.replicates[["dunnett_p:arm 1", "dunnett_p:arm 2"]] <= 0.05
    rates = study.summary.set_index(["metric", "arm"])["value"]
    found = [rates["adjusted_rejection_rate", arm] for arm in ("arm 1", "")] + [
        rates["all_rejection_rate", ""]
    ]
    assert found == pytest.approx(
        [rejects.iloc[:, 0].mean(), rejects.any(axis=1).mean(), rejects.all(axis=1).mean()]
    )
    assert found[2] < found[0] < found[1]


def test_rerandomizing_the_plans_own_estimate_has_about_the_adjusted_tests_power():
    """The difference in means has 24% here, and the adjusted test 80%."""
    keys = {"patients": 30, "covariates": {"count": 2}, "outcome": {"effect": 1.2, "mean": "2*x1"}}
    study = run_study(scenario("cr", **keys), replicates=60, rerandomizations=39, workers=1)
    assert (study.replicates["rerandomization_p"] <= 0.05).mean() > 0.55


def test_the_restricted_mean_is_the_area_between_scipys_kaplan_meier_curves():
    plan = {"horizon": 40, "sides": 1, "better": "lower"}
    record = trial(
        "cr", outcome={"kind": "survival", "median": 30, "effect": -1, "loss": 0.01}, analysis=plan
    )
    days, areas = np.linspace(0, 40, 40_001), {}
    for arm, own in record.patients.groupby("arm"):
        curve = stats.ecdf(stats.CensoredData.right_censored(own["days_followed"], own["outcome"] == 0)).sf
        areas[arm] = 40 * curve.evaluate(days).mean()
    found = record.analysis.comparisons["treatment"].restricted_mean
    assert found.effect == pytest.approx(areas["treatment"] - areas["control"], abs=0.01)
    assert found.p_value == pytest.approx(stats.norm.sf(found.effect / found.se))


def test_the_tests_of_a_response_adaptive_trial_come_with_a_warning(cli):
    keys = ("--set", "patients=60", "--no-report")
    assert (
        "reject a true null too often"
        in cli("run", "adaptive", "--design", "thompson", "--out", "a", *keys)[1]
    )
    assert "too often" not in cli("run", "adaptive", "--design", "cr", "--out", "b", *keys)[1]
