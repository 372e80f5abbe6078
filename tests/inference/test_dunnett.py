import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from scipy import stats
from scipy.special import ndtr

from arcs_sim.inference import wald
from arcs_sim.inference.dunnett import dunnett_p
from arcs_sim.inference.estimate import Contrasts, Estimate, Hypothesis

SIDES = {1: Hypothesis(0.025, 1, 1), 2: Hypothesis()}


def adjusted(statistics, correlation, freedom, hypothesis):
    estimates = [wald.tested(t, 1, freedom, hypothesis) for t in statistics]
    return dunnett_p(Contrasts(estimates, correlation, freedom), hypothesis)


def one_factor(loadings):
    return np.outer(loadings, loadings) + np.diag(1 - np.square(loadings))


def dunnett_integral(t, loadings, freedom, sides):
    """Dunnett's double integral: given the control's error and the scale, the statistics are independent."""
    shared, step = np.linspace(-9, 9, 361, retstep=True)
    scales, weights = np.ones(1), np.ones(1)
    if freedom < math.inf:
        scales = np.linspace(0, 4, 161)[1:]
        weights = stats.chi.pdf(scales * math.sqrt(freedom), freedom) * math.sqrt(freedom) * scales[0]
    limits, means = (abs(t) if sides == 2 else t) * scales[:, None, None], np.outer(shared, loadings)
    spread = np.sqrt(1 - loadings**2)
    inside = ndtr((limits - means) / spread) - (sides - 1) * ndtr((-limits - means) / spread)
    return weights @ (1 - inside.prod(axis=2)) @ stats.norm.pdf(shared) * step


@pytest.mark.parametrize("sides", [1, 2])
@pytest.mark.parametrize("freedom", [7, math.inf])
@pytest.mark.parametrize("count", range(2, 8))
def test_p_values_match_dunnett_s_integral(count, freedom, sides):
    """Up to three comparisons are integrated by quadrature, and more over quasi-random directions."""
    loadings = np.linspace(0.3, 0.95, count)
    for t in (-1, 0, 0.01, 0.3, 1, 2, 2.6, 3.5, 5):
        expected = dunnett_integral(t, loadings, freedom, sides)
        found = adjusted([t] * count, one_factor(loadings), freedom, SIDES[sides])[0]
        assert found == approx(expected, abs=1e-5 if count <= 3 else 1e-4 if expected < 0.1 else 1e-3)
        assert found == approx(expected, rel=1e-5 if count <= 3 else 0.05)


@pytest.mark.parametrize("sides", [1, 2])
@pytest.mark.parametrize("count", [2, 3, 5])
def test_a_general_correlation_with_negative_entries_matches_scipy(count, sides):
    correlation = np.corrcoef(np.random.default_rng(count).normal(size=(count, count + 3)))
    correlation[0, 1:] = correlation[1:, 0] = -np.sign(correlation[0, 1]) * correlation[0, 1:]
    statistics = np.linspace(2, 3, count)
    law = stats.multivariate_t(shape=correlation, df=20, seed=1)
    expected = [
        1 - law.cdf([t] * count, lower_limit=[-t if sides == 2 else -np.inf] * count, maxpts=100_000)
        for t in statistics[[0, -1]]
    ]
    found = adjusted(statistics, correlation, 20, SIDES[sides])
    assert [found[0], found[-1]] == approx(expected, abs=1e-4)


@pytest.mark.parametrize("count", [1, 2, 3, 4])
def test_identical_statistics_need_no_adjustment(count):
    found = adjusted([2.0] * count, np.ones((count, count)), 30, SIDES[2])
    assert found == approx([2 * stats.t.sf(2, 30)] * count, abs=1e-5)


def test_comparisons_without_a_test_stay_in_the_family_as_in_sidak_s_formula():
    estimates = [Estimate(reason="none"), wald.tested(2, 1, math.inf, SIDES[2]), Estimate(reason="none")]
    found = dunnett_p(Contrasts(estimates, one_factor([0.9] * 3), math.inf), SIDES[2])
    assert found == approx([math.nan, 1 - (1 - 2 * ndtr(-2)) ** 3, math.nan], nan_ok=True)


@given(
    st.lists(st.floats(-50, 50), min_size=1, max_size=7),
    st.floats(0, 1),
    st.sampled_from([1, 3.5, 200, math.inf]),
    st.sampled_from([1, 2]),
)
def test_p_values_lie_between_the_raw_ones_and_bonferroni_s_and_mirror_with_benefit(
    ts, loading, freedom, sides
):
    correlation = one_factor([loading] * len(ts))
    raw = np.array([wald.tested(t, 1, freedom, SIDES[sides]).p_value for t in ts])
    found = adjusted(ts, correlation, freedom, SIDES[sides])
    assert ((raw <= found) & (found <= np.minimum(1, len(ts) * raw))).all()
    assert adjusted([-t for t in ts], correlation, freedom, Hypothesis(0.025, sides, -1)) == found
