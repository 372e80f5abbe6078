import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from scipy.optimize import brentq
from statsmodels.duration.hazard_regression import PHReg

from arcs_sim.inference.dunnett import dunnett_p
from arcs_sim.inference.estimate import Hypothesis
from arcs_sim.inference.survival import (
    kaplan_meier,
    log_rank,
    martingale_residuals,
    restricted_mean,
    restricted_means,
)

PLAIN = Hypothesis()


def trial(seed, size=80, shares=(0.5, 0.5), effect=0.0, ticks=1e7, strength=0.8):
    draws = np.random.default_rng(seed)
    arms, covariates = draws.choice(len(shares), size, p=shares), draws.normal(size=(size, 2))
    failures = draws.exponential(size=size) / np.exp(strength * covariates[:, 0] + effect * (arms > 0))
    ends = draws.uniform(0, 3, size)
    return (np.minimum(failures, ends) * ticks).astype(np.int64), failures < ends, arms, covariates


def small(times, events, arms):
    return np.array(times, np.int64), np.array(events, bool), np.array(arms, np.int64)


def slow_log_rank(times, events, arms, covariates, null):
    """Ye, Shao and Yi's formulas with a matrix of who is at risk when. Returns z, the effect and its se."""
    moments, treated, size = np.unique(times[events]), arms == 1, len(arms)
    at_risk, failing = times[:, None] >= moments, (times[:, None] == moments) & events[:, None]
    deaths, left = failing.sum(axis=0), at_risk.sum(axis=0)
    vectors, singular, _ = np.linalg.svd(covariates - covariates.mean(axis=0), full_matrices=False)
    white = vectors[:, singular > 1e-9]

    def at(effect):
        weights = at_risk * np.exp(effect * arms)[:, None]
        share = weights[treated].sum(axis=0) / weights.sum(axis=0)
        signed = ((arms[:, None] - share) * (failing - weights * deaths / weights.sum(axis=0))).sum(axis=1)
        one, zero = (
            np.linalg.pinv(white[own] - white[own].mean(axis=0), 1e-9) @ (sign * signed[own])
            for own, sign in ((treated, 1), (~treated, -1))
        )
        shift = (white[treated] @ one).sum() - (white[~treated] @ zero).sum()
        gain = size * treated.var() * np.var(white @ (one + zero), ddof=1)
        return signed.sum(), deaths * share * (1 - share), shift, gain

    score, terms, shift, gain = at(null)
    variance = terms.sum() if null else terms @ ((left - deaths) / np.maximum(left - 1, 1))
    z = (score - shift) / math.sqrt(variance - gain)
    _, _, shift, gain = at(brentq(lambda effect: at(effect)[0], -9, 9))
    effect = brentq(lambda effect: at(effect)[0] - shift, -9, 9)
    information = at(effect)[1].sum()
    return z, effect, math.sqrt(information - gain) / information


@given(st.integers(0, 999), st.sampled_from([3, 1e7]), st.sampled_from([0, -0.4, 0.3]), st.integers(0, 2))
def test_log_rank_matches_the_slow_formulas_with_ties_margins_and_a_level_in_one_arm(
    seed, ticks, null, width
):
    times, events, arms, covariates = trial(seed, effect=-0.5, ticks=ticks)
    levels = np.arange(80) % 2
    levels[np.flatnonzero(arms == seed % 2)[:3]] = 2
    covariates = np.column_stack([covariates[:, :width], np.eye(3)[levels]])
    expected = slow_log_rank(times, events, arms, covariates, null)
    recoded = np.column_stack([np.full(80, 0.1), covariates[:, ::-1] * 1e5 + 1e6])
    for columns in (covariates, covariates[:, :-1], recoded):
        (found,) = log_rank(times, events, arms, 2, columns, Hypothesis(null=null)).estimates
        assert (found.z, found.effect, found.se) == approx(expected, abs=1e-8)


def test_a_margin_gives_statsmodels_score_test_at_that_value():
    times, events, arms, covariates = trial(1, ticks=5)
    model, margin = PHReg(times + 1, arms[:, None] * 1.0, events, ties="breslow"), np.array([0.3])
    data = times, events, arms, 2, covariates[:, :0], Hypothesis(0.025, 1, -1, 0.3)
    (found,), (bare,) = log_rank(*data).estimates, log_rank(*data, estimate=False).estimates
    assert found.z == approx(model.score(margin)[0] / math.sqrt(-model.hessian(margin)[0, 0]), abs=1e-9)
    assert found.p_value == approx(math.erfc(-found.z / math.sqrt(2)) / 2)
    assert found.high - found.effect == approx(1.959964 * found.se)
    assert (bare.z, bare.p_value, bare.reason) == (found.z, found.p_value, None)
    assert math.isnan(bare.effect)


@pytest.mark.parametrize("width", [0, 1])
@pytest.mark.parametrize("shares", [(0.2, 0.4, 0.4), (0.6, 0.2, 0.2)])
def test_the_reported_correlation_and_the_family_s_level_are_those_of_simulated_trials(shares, width):
    runs, found = 2000, []
    for seed in range(runs):
        times, events, arms, covariates = trial(seed, 300, shares)
        found.append(log_rank(times, events, arms, 3, covariates[:, :width], PLAIN, estimate=False))
    simulated = np.corrcoef([[each.z for each in one.estimates] for one in found], rowvar=False)[0, 1]
    reported = np.mean([one.correlation[0, 1] for one in found])
    assert reported == approx(simulated, abs=3 * (1 - simulated**2) / math.sqrt(runs))
    rejected = np.mean([min(dunnett_p(one, PLAIN)) < 0.05 for one in found])
    assert rejected == approx(0.05, abs=3 * math.sqrt(0.05 * 0.95 / runs))


@pytest.mark.parametrize(
    ("data", "covariates", "reason"),
    [
        (small([], [], []), [], "no outcome"),
        (small([1, 2], [1, 1], [0, 0]), [], "no outcome"),
        (small([1, 2, 3, 4], [0, 0, 0, 0], [0, 1, 0, 1]), [], "no events"),
        (small([1, 2, 3, 4], [0, 0, 1, 1], [0, 0, 1, 1]), [], "both have patients at risk"),
        (small([5, 5, 5, 5], [1, 1, 1, 1], [0, 0, 1, 1]), [], "both have patients at risk"),
        (small([1, 2, 3, 4], [1, 1, 1, 1], [0, 1, 0, 1]), [[1, 5, 2, 3]], "too many covariates"),
        (small(range(6), [1] * 6, [0, 1] * 3), [[3, 4] * 3], "determine the arm"),
        (small(range(6), [1] * 6, [0, 1] * 3), [[0, 50, 1, 51, 2, 52]], "variance is negative"),
    ],
)
def test_no_log_rank_test_comes_with_its_reason(data, covariates, reason):
    columns = np.array(covariates, float).reshape(len(covariates), len(data[0])).T
    (found,) = log_rank(*data, 2, columns, PLAIN).estimates
    assert np.isnan([found.effect, found.se, found.low, found.high, found.p_value, found.z]).all()
    assert reason in found.reason


@pytest.mark.parametrize("events", [[1, 1, 0, 0], [1, 1, 1, 1]])
def test_an_infinite_hazard_ratio_is_withheld_and_its_test_stands(events):
    """By hand, U = −1/2 − 2/3 and V = 1/4 + 2/9."""
    (found,) = log_rank(*small([1, 2, 3, 4], events, [0, 0, 1, 1]), 2, np.empty((4, 0)), PLAIN).estimates
    assert found.z == approx(-7 / math.sqrt(17))
    assert np.isnan([found.effect, found.se, found.low, found.high]).all()
    assert "infinite" in found.reason


patients = st.lists(st.tuples(st.integers(0, 6), st.booleans(), st.integers(0, 2)), max_size=25)


@given(patients, st.integers(0, 2), st.integers(1, 7))
def test_any_small_trial_gets_finite_figures_or_a_reason(rows, width, horizon):
    data = small(*np.array(rows).reshape(-1, 3).T)
    covariates = np.random.default_rng(len(rows)).integers(0, 2, (len(rows), width)).astype(float)
    for found in (log_rank(*data, 3, covariates, PLAIN), restricted_means(*data, 3, horizon, PLAIN)):
        assert (np.abs(found.correlation) <= 1).all()
        for each in found.estimates:
            assert np.isfinite([each.effect, each.se, each.p_value, each.z]).all() == (each.reason is None)


@given(patients)
def test_martingale_residuals_match_their_definition(rows):
    times, events, _ = small(*np.array(rows).reshape(-1, 3).T)
    hazards = [sum(1 / (times >= moment).sum() for moment in times[events & (times <= own)]) for own in times]
    assert martingale_residuals(times, events) == approx(events - np.array(hazards), abs=1e-12)


@given(st.lists(st.integers(0, 9), min_size=1), st.integers(1, 12))
def test_without_censoring_the_restricted_mean_is_the_mean_of_the_capped_times(times, horizon):
    capped = np.minimum(times, horizon)
    found = restricted_mean(np.array(times), np.ones(len(times), bool), horizon)
    assert found == approx((capped.mean(), capped.std() / math.sqrt(len(times))), abs=1e-12)


def test_a_horizon_beyond_an_arm_s_follow_up_spoils_only_that_comparison():
    data = small([2, 9, 3, 5, 5, 4, 8], [1, 0, 1, 1, 0, 1, 0], [0, 0, 1, 1, 1, 2, 2])
    short, long = restricted_means(*data, 3, 8, PLAIN).estimates
    assert math.isnan(short.effect) and "before the horizon" in short.reason
    assert (long.effect, long.se) == approx((6 - 5, math.sqrt(9 / 2 + 4 / 2)))
    assert "too few events" in restricted_means(*data, 3, 2, PLAIN).estimates[0].reason
    assert [len(part) for part in kaplan_meier(data[0], np.zeros(7, bool))] == [0] * 4
