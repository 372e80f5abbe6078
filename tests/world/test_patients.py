"""The simulated patients, against the distributions that a scenario names."""

import numpy as np
import pytest
from scipy import special, stats
from trials import ALL_METHODS, DAY, STAGE, arrays, saved, scenario, trial

from arcs_sim import run_study
from arcs_sim.scenario.load import load_setup
from arcs_sim.world.replicate import Replicate


def patients(count=20_000, **overrides):
    return Replicate(load_setup(scenario("cr", patients=count, **overrides)), 0).script


def test_covariates_have_the_stated_correlation_and_shares():
    x = patients(covariates__factors=[STAGE | {"probabilities": [0.7, 0.3, 0]}]).covariates
    np.testing.assert_allclose(
        np.cov(x[:, :6].T), 0.5 ** np.abs(np.subtract.outer(range(6), range(6))), atol=0.035
    )
    np.testing.assert_allclose(x[:, 6:].mean(axis=0), [0.7, 0.3, 0], atol=0.012)
    assert set(x[:, 6:].sum(axis=1)) == {1}


def test_an_outcome_is_the_mean_plus_the_effect_plus_noise():
    drawn = patients(outcome__noise_sd=2, outcome__effect=-3)
    control, treated = np.array(drawn.values).T
    np.testing.assert_allclose(treated - control, -3)
    assert (
        stats.kstest(control - drawn.covariates @ [3, 1.5, 0, 0, 2, 0], stats.norm(0, 2).cdf).pvalue > 0.001
    )


def test_a_binary_outcome_is_on_the_log_odds_scale():
    drawn = patients(outcome={"kind": "binary", "mean": "-1", "effect": 1.5})
    np.testing.assert_allclose(np.mean(drawn.values, axis=0), special.expit([-1, 0.5]), atol=0.012)
    study = run_study(
        scenario("cr", outcome={"kind": "binary", "mean": "-1", "effect": 1.5}), replicates=1, workers=1
    )
    np.testing.assert_allclose(study.replicates["true_effect"], special.expit(0.5) - special.expit(-1))


@pytest.mark.parametrize(
    ("delay", "law"),
    [
        ({"kind": "exponential", "mean": "2 weeks"}, stats.expon(scale=14)),
        ({"kind": "gamma", "mean": 12, "sd": 6}, stats.gamma(4, scale=3)),
        (
            {"kind": "lognormal", "mean": 10, "sd": 10},
            stats.lognorm(np.sqrt(np.log(2)), scale=10 / np.sqrt(2)),
        ),
        ({"kind": "uniform", "low": 3, "high": "1 week"}, stats.uniform(3, 4)),
    ],
)
def test_delays_follow_scipys_distribution(delay, law):
    drawn = patients(delay=delay | {"dropout": 0.2})
    assert stats.kstest(drawn.delays[:, 0] / DAY, law.cdf).pvalue > 0.001
    assert np.isnan(drawn.values).mean() == pytest.approx(0.2, abs=0.01)


def test_a_patient_is_the_same_however_many_are_drawn():
    overrides = {
        "covariates__factors": [STAGE],
        "delay": {"kind": "gamma", "mean": 9, "sd": 20, "dropout": 0.3},
    }
    few, many = patients(50, **overrides), patients(500, **overrides)
    for name in ("covariates", "values", "delays"):
        np.testing.assert_array_equal(getattr(few, name), getattr(many, name)[:50])


@pytest.mark.parametrize("method", ALL_METHODS)
def test_changing_the_design_or_the_delay_leaves_the_patients_as_they_were(method):
    base, other = (
        trial("cr", arrivals__kind="poisson"),
        trial(method, arrivals__kind="poisson", delay={"kind": "exponential", "mean": 9}),
    )
    (x, signs, y), (other_x, other_signs, other_y) = arrays(base), arrays(other)
    np.testing.assert_array_equal(x, other_x)
    np.testing.assert_allclose(y - (signs > 0), other_y - (other_signs > 0), atol=1e-12)
    assert base.patients["arrived_day"].equals(other.patients["arrived_day"])


def test_the_same_seed_gives_the_same_bytes_and_another_seed_does_not(tmp_path):
    first, again, other = (
        saved(trial(seed=seed, arrivals__kind="poisson"), tmp_path).read_bytes() for seed in (1, 1, 2)
    )
    assert first == again != other
