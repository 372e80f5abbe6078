import math

import numpy as np
import pytest
import statsmodels.api as sm
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from scipy.optimize import linprog
from scipy.special import expit

from arcs_sim.inference.estimate import Hypothesis
from arcs_sim.inference.ratios import marginal_ratios


def trial(seed, size=90, count=3, width=2, strength=1.0):
    draws = np.random.default_rng(seed)
    arms, covariates = np.arange(size) % count, draws.normal(size=(size, width))
    risks = expit(strength * covariates.sum(axis=1) + 0.4 * arms - 0.5)
    return (draws.random(size) < risks).astype(float), arms, covariates


def ratios(outcomes, arms, covariates, count=3, scale="risk_ratio"):
    return marginal_ratios(outcomes, arms, count, covariates, scale, Hypothesis()).estimates


def test_a_two_by_two_table_gives_the_textbook_ratios():
    """The errors are Katz's and Woolf's, with n − 1 for n."""
    outcomes, arms = np.repeat([1.0, 0, 1, 0], [10, 30, 25, 25]), np.repeat([0, 1], [40, 50])
    (risk,), (odds,) = (ratios(outcomes, arms, np.ones((90, 1)), 2, s) for s in ("risk_ratio", "odds_ratio"))
    assert (risk.effect, risk.se) == approx((math.log(2), math.sqrt(3 / 39 + 1 / 49)))
    assert (odds.effect, odds.se) == approx((math.log(3), math.sqrt(16 / 3 / 39 + 4 / 49)))


@settings(max_examples=150)
@given(st.integers(0, 9999), st.sampled_from([16, 30, 80]), st.sampled_from([1.0, 4.0]), st.booleans())
def test_separation_is_what_a_linear_program_finds_and_other_fits_match_statsmodels(
    seed, size, strength, rare
):
    outcomes, arms, covariates = trial(seed, size, 2, 3, strength)
    if rare:
        covariates[:, 0] = np.arange(size) < 3
    (found,) = ratios(outcomes, arms, covariates, 2)
    design = np.column_stack([arms, np.ones(size), covariates])
    signed = design * (2 * outcomes - 1)[:, None]
    if linprog(-signed.sum(axis=0), -signed, np.zeros(size), bounds=(-1, 1)).fun < -1e-7:
        assert math.isnan(found.effect) and math.isnan(found.p_value) and "event" in found.reason
        return
    slopes = sm.Logit(outcomes, design).fit(disp=0, maxiter=200).params
    control = design[:, 1:] @ slopes[1:]
    assert found.effect == approx(
        math.log(expit(control + slopes[0]).mean() / expit(control).mean()), abs=1e-7
    )


@pytest.mark.parametrize(("outcome", "reason"), [(0, "an arm has no events"), (1, "every patient of an arm")])
def test_an_arm_of_equal_outcomes_spoils_only_its_own_comparison(outcome, reason):
    """The other's is the limit of the three-arm fit, which statsmodels approaches."""
    outcomes, arms, covariates = trial(1)
    outcomes[arms == 1] = outcome
    spoiled, kept = ratios(outcomes, arms, covariates)
    assert math.isnan(spoiled.effect) and reason in spoiled.reason
    slopes = (
        sm.GLM(outcomes, np.column_stack([np.eye(3)[arms], covariates]), sm.families.Binomial()).fit().params
    )
    risks = expit(slopes[:3, None] + covariates @ slopes[3:]).mean(axis=1)
    assert kept.effect == approx(math.log(risks[2] / risks[0]), abs=1e-7)
    assert kept.reason is None
    outcomes[arms == 0] = outcome
    assert all(reason in each.reason for each in ratios(outcomes, arms, covariates))


def test_empty_arms_and_unusable_covariates_are_named():
    outcomes, arms, covariates = trial(2)
    gapped = ratios(outcomes, arms + (arms > 0), covariates, 4)
    assert gapped[0].reason == "an arm has no outcome"
    assert gapped[1:] == ratios(outcomes, arms, covariates)
    assert ratios(outcomes[:0], arms[:0], covariates[:0])[0].reason == "an arm has no outcome"
    assert "too many" in ratios(outcomes, arms, trial(2, width=100)[2])[0].reason
    assert "determine the arm" in ratios(outcomes, arms, arms[:, None] * 1.0)[0].reason
