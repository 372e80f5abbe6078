import math
import subprocess
import sys

import numpy as np
import pytest
import statsmodels.api as sm
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from scipy import integrate, special, stats

from arcs_sim.inference import wald
from arcs_sim.inference.estimate import Hypothesis
from arcs_sim.inference.linear import regress, welch

PLAIN = Hypothesis()


def trial(seed, count=3, width=2, size=48):
    draws = np.random.default_rng(seed)
    arms, covariates = np.arange(size) % count, draws.normal(size=(size, width))
    return covariates.sum(axis=1) + 0.3 * arms + draws.normal(size=size) * (1 + arms), arms, covariates


def figures(estimate):
    return [estimate.effect, estimate.se, estimate.low, estimate.high, estimate.p_value]


def both(outcomes, arms, count):
    outcomes, arms = np.array(outcomes, float), np.array(arms, np.int64)
    return welch(outcomes, arms, count, PLAIN), regress(
        outcomes, arms, count, np.empty((len(arms), 0)), PLAIN
    )


@given(st.integers(0, 999), st.integers(2, 8), st.integers(0, 4))
def test_regression_matches_statsmodels_whatever_redundant_columns_are_added(seed, count, width):
    outcomes, arms, covariates = trial(seed, count, width)
    design = np.column_stack([np.eye(count)[arms][:, 1:], np.ones(48), covariates])
    fit = sm.OLS(outcomes, design).fit(cov_type="HC3", use_t=True)
    padded = np.column_stack([covariates * 1e6 + 1e7, np.full(48, 0.1), covariates.sum(axis=1)])
    found = regress(outcomes, arms, count, padded, PLAIN)
    expected = np.column_stack([fit.params, fit.bse, fit.conf_int(), fit.pvalues])[: count - 1]
    assert np.array([figures(each) for each in found.estimates]) == approx(expected, abs=1e-9)
    assert found.freedom == fit.df_resid


@pytest.mark.parametrize(
    ("hypothesis", "alternative"),
    [
        (Hypothesis(0.1), "two-sided"),
        (Hypothesis(0.05, 1, 1, -0.5), "greater"),
        (Hypothesis(0.05, 1, -1, 2.0), "less"),
    ],
)
def test_welch_matches_scipy_at_any_null_and_side(hypothesis, alternative):
    outcomes, arms, _ = trial(1)
    found, control = welch(outcomes, arms, 3, hypothesis), outcomes[arms == 0]
    for arm, estimate in enumerate(found.estimates, 1):
        own = outcomes[arms == arm]
        test = stats.ttest_ind(own - hypothesis.null, control, equal_var=False, alternative=alternative)
        assert estimate.p_value == approx(test.pvalue, abs=1e-12)
        assert estimate.z == approx(stats.norm.ppf(stats.t.cdf(test.statistic, test.df)), abs=1e-9)
        interval = stats.ttest_ind(own, control, equal_var=False).confidence_interval(0.9)
        assert (estimate.low, estimate.high) == approx(interval, abs=1e-10)
    shared = stats.sem(control) ** 2 / math.prod(each.se for each in found.estimates)
    assert found.correlation == approx(np.array([[1, shared], [shared, 1]]))


@pytest.mark.parametrize(("t", "freedom"), [(30, 100), (1e4, 100), (1e12, 30), (45, 5000), (-300, 1000)])
def test_z_has_the_tail_of_t_by_integration_even_where_that_underflows(t, freedom):
    start = stats.t.logpdf(t, freedom)
    rest = integrate.quad(lambda ratio: math.exp(stats.t.logpdf(t * ratio, freedom) - start), 1, 4)[0]
    expected = -special.ndtri_exp(start + math.log(rest * abs(t)))
    assert wald.tested(t, 1, freedom, PLAIN).z == approx(math.copysign(expected, t), abs=1e-4)


def test_an_empty_arm_leaves_the_others_as_they_are_without_it():
    outcomes, arms, covariates = trial(2)
    for test in (welch, lambda *data: regress(*data[:3], covariates, PLAIN)):
        whole, gapped = test(outcomes, arms, 3, PLAIN), test(outcomes, arms + (arms == 2), 4, PLAIN)
        assert gapped.estimates[1].reason == "an arm has no outcome"
        for kept, expected in zip(gapped.estimates[::2], whole.estimates, strict=True):
            assert figures(kept) == approx(figures(expected))
        assert gapped.correlation[0] == approx([1, 0, whole.correlation[0, 1]])
        assert gapped.freedom == whole.freedom


@pytest.mark.parametrize(
    ("outcomes", "arms", "effect", "reason"),
    [
        ([], [], math.nan, "no outcome"),
        ([1, 2, 3], [0, 0, 0], math.nan, "no outcome"),
        ([1, 2, 3], [1, 1, 1], math.nan, "no outcome"),
        ([1, 2], [0, 1], 1, "only one"),
        ([1, 2, 3, 7], [0, 0, 0, 1], 5, "only one"),
        ([0.1] * 6, [0, 1] * 3, 0, "does not vary"),
        ([0, 1] * 3, [0, 1] * 3, 1, "does not vary"),
    ],
)
def test_no_test_comes_with_its_reason(outcomes, arms, effect, reason):
    for found in both(outcomes, arms, 2):
        (estimate,) = found.estimates
        assert figures(estimate) == approx([effect, *[math.nan] * 4], nan_ok=True)
        assert reason in estimate.reason


def test_two_arms_without_events_borrow_no_test_from_a_third():
    _, arms, covariates = trial(3)
    outcomes = ((arms == 2) & (covariates[:, 0] > 0)).astype(float)
    for found in (*both(outcomes, arms, 3), regress(outcomes, arms, 3, covariates, PLAIN)):
        assert "does not vary" in found.estimates[0].reason
        assert found.estimates[1].p_value < 0.05


def test_covariates_that_leave_nothing_to_test_are_named():
    outcomes, arms, covariates = trial(4)
    confounded = regress(outcomes, arms, 3, (arms == 1)[:, None] * 3.0, PLAIN).estimates
    assert confounded[0].reason == "the covariates determine the arm"
    assert figures(confounded[1]) == approx(figures(both(outcomes, arms, 3)[1].estimates[1]))
    exact = regress(covariates[:, 0] + arms, arms, 3, covariates, PLAIN).estimates
    assert [each.reason for each in exact] == ["the covariates fit the outcome exactly"] * 2
    for width in (45, 46, 60):
        crowded = regress(outcomes, arms, 3, trial(4, width=width)[2], PLAIN).estimates
        assert all("too many covariates" in each.reason and math.isnan(each.se) for each in crowded)


def test_the_only_patient_of_a_level_changes_nothing():
    outcomes, arms, covariates = trial(5)
    found = regress(outcomes, arms, 3, np.column_stack([covariates, np.arange(48) == 0]), PLAIN)
    without = regress(outcomes[1:], arms[1:], 3, covariates[1:], PLAIN)
    assert figures(found.estimates[0]) == approx(figures(without.estimates[0]))


def test_a_one_sided_test_needs_a_direction():
    with pytest.raises(ValueError, match="direction"):
        Hypothesis(sides=1)


def test_only_survival_loads_numba_and_nothing_loads_the_slow_parts_of_scipy():
    code = (
        "import sys; from arcs_sim.inference import boundaries, dunnett, linear, ratios;"
        "print(*{'numba', 'scipy.stats', 'scipy.optimize'} & set(sys.modules))"
    )
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert loaded.stdout.split() == []
