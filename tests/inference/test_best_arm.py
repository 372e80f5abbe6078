"""The chance of being the best arm, against Monte Carlo samples and closed forms."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import special, stats

from arcs_sim.inference.best_arm import highest_mean, highest_risk

DRAWS = 400_000


def check_against(sample, chances):
    shares = np.bincount(sample.argmax(axis=1), minlength=len(chances)) / DRAWS
    assert (np.abs(shares - chances) <= 4.5 * np.sqrt(chances * (1 - chances) / DRAWS) + 2 / DRAWS).all()


@pytest.mark.parametrize(
    ("events", "others"),
    [
        ([12, 7], [8, 13]),
        ([0, 0, 0], [0, 5, 2000]),
        ([0, 1], [100_000, 100_000]),
        ([2000, 3, 1999], [0, 0, 1]),
        ([1, 50_000, 50_200], [1, 50_000, 49_800]),
        ([0, 1, 3, 10, 40, 150, 600, 2500], [0, 2, 3, 8, 35, 140, 560, 2300]),
    ],
)
def test_risks_match_a_monte_carlo_sample(events, others):
    events, others = np.array(events, float), np.array(others, float)
    sample = np.random.default_rng(1).beta(events + 1, others + 1, (DRAWS, len(events)))
    check_against(sample, highest_risk(events, others))


@pytest.mark.parametrize(
    ("means", "errors", "counts"),
    [
        ([0, 0.4], [0.2, 0.3], [20, 20]),
        ([0, 3, 1], [1, 0.001, 50], [2, 2000, 3]),
        ([1e9, 1e9 + 0.01], [0.01, 0.002], [2, 2]),
        ([0, 1e-30, 2], [1e-30, 1e-17, 1], [5, 5, 5]),
        (np.arange(8) / 10, [2, 1, 0.5, 0.3, 0.2, 0.1, 0.05, 0.01], [2, 3, 4, 8, 20, 90, 400, 9000]),
    ],
)
def test_means_match_a_monte_carlo_sample(means, errors, counts):
    means, errors, counts = (np.array(each, float) for each in (means, errors, counts))
    sample = means + errors * np.random.default_rng(1).standard_t(counts - 1, (DRAWS, len(means)))
    check_against(sample, highest_mean(means, errors, counts))


@given(st.lists(st.integers(0, 3) | st.integers(0, 3000), min_size=4, max_size=4))
def test_two_risks_match_the_exact_sum(counts):
    """Beta(c, d) beats Beta(a, b) with chance Σ B(a + i, b + d)/((d + i)·B(1 + i, d)·B(a, b)), i < c."""
    a, c, b, d = np.array(counts) + 1
    i = np.arange(c)
    terms = special.betaln(a + i, b + d) - np.log(d + i) - special.betaln(1 + i, d) - special.betaln(a, b)
    found = highest_risk(np.array(counts[:2], float), np.array(counts[2:], float))
    assert found[1] == pytest.approx(np.exp(terms).sum(), abs=1e-9)


@given(st.floats(-50, 50), st.floats(1e-4, 1e4))
def test_two_means_of_two_outcomes_each_differ_by_a_cauchy(gap, error):
    found = highest_mean(np.array([0, gap]), np.array([1, error]), np.array([2.0, 2.0]))
    assert found[1] == pytest.approx(stats.cauchy.cdf(gap / (1 + error)), abs=1e-9)
