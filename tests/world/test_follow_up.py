"""Delay and dropout that depend on the patient, drift, and readouts."""

import numpy as np
import pytest
from scipy import integrate, special, stats
from trials import DAY, arms, of_type, scenario, trial

from arcs_sim import run_study
from arcs_sim.scenario.load import load_setup
from arcs_sim.world.replicate import Replicate


def script(**keys):
    return Replicate(load_setup(scenario("cr", **keys)), 0).script


def test_a_factor_scales_the_same_draws_by_the_outcome_under_each_arm():
    delay = {"kind": "exponential", "mean": 20}
    plain, scaled = (
        script(delay=delay),
        script(delay=delay | {"factor": "exp(outcome/9 + x1) * (1 + treated)"}),
    )
    factors = np.exp(plain.values / 9 + plain.covariates[:, :1]) * [1, 2]
    np.testing.assert_allclose(scaled.delays / factors, plain.delays, atol=30)


def test_the_bias_under_outcome_dependent_dropout_is_the_integral():
    keys = {
        "outcome": {"mean": "0", "effect": 1},
        "delay": {"dropout": 0.2, "dropout_odds": "exp(outcome*treated)"},
    }
    found = run_study(scenario("cr", patients=400, **keys), replicates=300, workers=1).summary.set_index(
        "metric"
    )

    def kept(y, power):
        return y**power * stats.norm.pdf(y) * special.expit(-special.logit(0.2) - (y + 1))

    exact = integrate.quad(kept, -9, 9, args=(1,))[0] / integrate.quad(kept, -9, 9, args=(0,))[0]
    assert exact < -0.3 and found.loc["effect_bias", "value"] == pytest.approx(
        exact, abs=3 * found.loc["effect_bias", "mc_se"]
    )


def test_day_is_the_day_of_arrival_unless_a_covariate_has_that_name():
    keys = {"arrivals__kind": "poisson", "outcome": {"mean": "2*day", "noise_sd": 0}}
    drawn, own = script(**keys), script(**keys, covariates__derived={"day": "x1"})
    np.testing.assert_allclose(drawn.values[:, 0], 2 * drawn.arrivals / DAY)
    np.testing.assert_allclose(own.values[:, 0], 2 * own.covariates[:, 0])


READOUT = {"readout": {"after": 5, "mean": "outcome", "noise_sd": 0}, "delay__mean": 20}


def test_refits_take_readouts_until_there_are_one_and_a_half_times_the_least_outcomes():
    record = trial({"method": "arcs-score", "use_readouts": True}, patients=70, **READOUT)
    seen = [(each.time / DAY, each.readouts, sum(each.outcomes.values())) for each in record.state.refits]
    assert seen == [
        (10, True, 5),
        (20, True, 15),
        (30, True, 25),
        (40, True, 35),
        (50, False, 30),
        (60, False, 40),
        (90, False, 70),
    ]
    patients = record.patients
    assert (
        patients["readout"].equals(patients["outcome"]) and len(of_type(record.log, "readout_observed")) == 70
    )


def test_a_perfect_readout_at_once_gives_the_arms_of_no_delay():
    keys = {"readout": READOUT["readout"] | {"after": 0}, "delay__mean": 999}
    assert arms(trial({"method": "arcs-cov", "use_readouts": True}, **keys)) == arms(trial("arcs-cov"))


def test_readouts_reach_neither_a_design_that_does_not_ask_nor_the_analysis():
    with_them, without = trial("arcs-score", **READOUT), trial("arcs-score", delay__mean=20)
    assert arms(with_them) == arms(without) and with_them.analysis == without.analysis


def test_a_cohorts_readout_is_its_own_column_and_no_covariate():
    keys = {
        "covariates": {"kind": "cohort", "dataset": "diabetes", "shuffle": False},
        "outcome": {"column": "target"},
    }
    record = trial("cr", readout={"after": 1, "column": "bmi"}, delay__mean=9, **keys)
    assert "bmi" not in record.log.opened.covariates and record.patients["readout"][:2].tolist() == [
        32.1,
        21.6,
    ]
