"""Paired comparisons of designs, against scipy's paired t-test and bootstrap."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from trials import scenario

from arcs_sim import run_study
from arcs_sim.study.summary import RunningCurve, differences


def test_a_difference_of_means_has_the_paired_t_tests_error():
    study = run_study(scenario(["cr", "efron", "cov"]), replicates=60, workers=1)
    found = study.differences.set_index(["design", "versus", "metric"]).loc[("cov", "efron", "mahalanobis")]
    cov, efron = (study.replicates.query("design == @name")["mahalanobis"] for name in ("cov", "efron"))
    assert found["value"] == pytest.approx(cov.mean() - efron.mean())
    assert found["value"] / found["mc_se"] == pytest.approx(stats.ttest_rel(cov, efron).statistic)
    assert set(study.differences["versus"]) == {"cr", "efron"}


def test_a_difference_of_sds_has_the_bootstraps_error_over_the_replicates_that_both_have():
    random = np.random.default_rng(0)
    one = random.standard_t(8, 2_000)
    other = 0.8 * one + 0.3 * random.standard_normal(2_000)
    gapped = np.where(np.arange(2_000) < 100, np.nan, one)
    found = {name: rest for name, *rest in differences({"effect": gapped}, {"effect": other}, 1, 0.05)}

    def gap(a, b, axis=-1):
        return a.std(ddof=1, axis=axis) - b.std(ddof=1, axis=axis)

    error = stats.bootstrap(
        (one[100:], other[100:]), gap, paired=True, n_resamples=2_000, rng=1
    ).standard_error
    assert found["effect_scaled_sd"] == [
        pytest.approx(gap(one[100:], other[100:])),
        pytest.approx(error, rel=0.06),
    ]


def test_a_study_counts_why_it_made_no_test():
    keys = {"patients": 6, "analysis__adjust_for": [f"x{column}" for column in range(1, 7)]}
    (reasons,) = run_study(scenario("blocks", **keys), replicates=5, workers=1).reasons.values()
    assert reasons == {"there are too many covariates for so few outcomes": 5}


def test_a_running_curve_is_the_pandas_mean_of_ragged_curves():
    random, running = np.random.default_rng(2), RunningCurve()
    curves = [random.choice([np.nan, 1e6, 1e6 + 1, 1e6 + 5], 3 + place // 100) for place in range(300)]
    for curve in curves:
        running.add(curve)
    table = pd.DataFrame(map(pd.Series, curves))
    np.testing.assert_allclose(
        list(running.points()), np.c_[range(5), table.mean(), table.sem(), table.count()]
    )
