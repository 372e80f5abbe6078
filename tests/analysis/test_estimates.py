"""Metrics and tests, against formulas, scipy and statsmodels."""

import numpy as np
import pytest
import statsmodels.api as sm
from scipy import stats
from trials import STAGE, arrays, mahalanobis, of_type, scenario, trial

from arcs_sim import analyze, run_study


def test_metrics_follow_their_definitions():
    record = trial(patients=75, delay={"mean": 12, "dropout": 0.1})
    x, signs, y = arrays(record)
    z = x[:, [0, 1, 4]]
    treated, control = z[signs > 0], z[signs < 0]
    gap = treated.mean(axis=0) - control.mean(axis=0)
    selected = set(record.log[-2].selected)
    leads = [signs[:i].sum() for i in range(75)]
    expected = {
        "effect": np.nanmean(y[signs > 0]) - np.nanmean(y[signs < 0]),
        "mahalanobis": mahalanobis(z, signs),
        "dncm": 75**2 * gap @ gap,
        "dnc": 75**2 * np.linalg.norm(np.cov(treated.T) - np.cov(control.T)) ** 2,
        "imbalance_phi": sum(
            a * b * (1 + 3 * (u @ v) + (u @ v) ** 2) / 5
            for a, u in zip(signs, z, strict=True)
            for b, v in zip(signs, z, strict=True)
        ),
        "tpr": len(selected & {"x1", "x2", "x5"}) / 3,
        "fpr": len(selected & {"x3", "x4", "x6"}) / 3,
        "enrollment_days": 75,
        "duration_days": np.flatnonzero(np.isfinite(y))[-1] + 1 + 12,
        "correct_guesses": np.mean(
            [0.5 if lead == 0 else (lead < 0) == (sign > 0) for lead, sign in zip(leads, signs, strict=True)]
        ),
        "forcing_index": 4
        / 75
        * sum(
            abs(event.probabilities["treatment"] - 0.5) for event in of_type(record.log, "patient_randomized")
        ),
        "outcomes_missing": np.isnan(y).sum(),
        "pending_at_refit": 12,
    }
    assert {name: record.metrics[name] for name in expected} == pytest.approx(expected)


@pytest.mark.parametrize("outcome", [{"mean": "3*x1 + x2"}, {"kind": "binary", "mean": "2*x1", "effect": 1}])
@pytest.mark.parametrize(
    "design", ["cr", "arcs-cov", "arcs-score", {"method": "blocks", "strata": ["stage"]}]
)
def test_estimates_agree_with_statsmodels_hc3_and_scipys_welch_test(design, outcome):
    keys = {"delay__dropout": 0.1, "covariates__factors": [STAGE], "analysis__learn": "selected"}
    record = trial(design, patients=150, outcome=outcome, **keys)
    (x, signs, y), result = arrays(record), analyze(record.log, 0)
    seen, names = np.isfinite(y), record.log.opened.covariates
    assert "x1" in result.adjusted_for and sum(result.missing.values()) == (~seen).sum()
    kept = [
        name
        for name in result.adjusted_for
        if name != "stage_iii" or not {"stage_i", "stage_ii"} <= set(result.adjusted_for)
    ]
    rows = np.column_stack([signs > 0, np.ones(150), x[:, [names.index(name) for name in kept]]])
    fit = sm.OLS(y[seen], rows[seen]).fit(cov_type="HC3", use_t=True)
    ours = result.adjusted
    assert [ours.effect, ours.se, ours.p_value, ours.low, ours.high] == pytest.approx(
        [fit.params[0], fit.bse[0], fit.pvalues[0], *fit.conf_int()[0]]
    )
    welch, ours = (
        stats.ttest_ind(y[seen & (signs > 0)], y[seen & (signs < 0)], equal_var=False),
        result.unadjusted,
    )
    assert [ours.p_value, ours.low, ours.high] == pytest.approx([welch.pvalue, *welch.confidence_interval()])


def test_what_a_design_stratifies_or_minimizes_on_is_always_adjusted_for():
    record = trial({"method": "minimization", "covariates": ["x6", "stage"]}, covariates__factors=[STAGE])
    assert {"x6", "stage_i", "stage_ii", "stage_iii"} <= set(record.analysis.adjusted_for)


def test_more_covariates_than_patients_gives_no_estimate_rather_than_a_wrong_one():
    names = [f"x{column + 1}" for column in range(30)]
    found = trial("cr", patients=20, covariates__count=30, analysis__adjust_for=names).analysis.adjusted
    assert np.isnan(found.effect) and "too many covariates" in found.reason


def test_a_huge_effect_gets_the_least_rerandomization_p():
    assert analyze(trial(outcome__effect=50).log, 19).rerandomization_p == 1 / 20


def test_rerandomizing_a_fair_coin_is_a_permutation_test():
    record = trial("cr", patients=40, outcome__effect=2, analysis__learn="none")
    _, signs, y = arrays(record)
    expected = stats.permutation_test(
        (y[signs > 0], y[signs < 0]), lambda a, b: abs(a.mean() - b.mean()), alternative="greater", rng=1
    ).pvalue
    assert analyze(record.log, 999).rerandomization_p == pytest.approx(expected, abs=0.05)


def test_with_no_effect_both_tests_hold_their_level_and_the_t_test_does_not():
    """A quick sample, within three standard errors. benchmarks/validity.py is the full check."""
    study = run_study(
        scenario(outcome__effect=0, delay__mean=5), replicates=160, rerandomizations=19, workers=1
    )
    rates = study.summary.set_index("metric")["value"]
    assert (
        rates["adjusted_rejection_rate"] == pytest.approx(0.05, abs=0.052) == 1 - rates["adjusted_coverage"]
    )
    assert (
        stats.kstest(
            study.replicates["rerandomization_p"] - np.random.default_rng(0).random(160) / 20, "uniform"
        ).pvalue
        > 0.001
    )
    assert study.replicates["unadjusted_p"].mean() > 0.6
