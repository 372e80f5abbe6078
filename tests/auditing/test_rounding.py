"""A near tie excuses rounding alone."""

import dataclasses

import numpy as np
import pytest
from trials import arms, lines_of, of_type, rechain, saved, trial

from arcs_sim import audit
from arcs_sim.auditing.rounding import NearTie
from arcs_sim.selection import lasso, logistic
from arcs_sim.trial.decide import Decider
from arcs_sim.trial.fold import fold

SEX = {"covariates__factors": [{"name": "sex", "levels": ["f", "m"]}], "outcome__mean": "9*sex_f + 3*x1"}
BINARY = {"patients": 80, "outcome": {"kind": "binary", "mean": "2*x1"}}


def swapped_indicator(fit):
    slope = fit["coefficients"].pop("sex_f")
    fit["coefficients"]["sex_m"], fit["intercept"] = -slope, fit["intercept"] + slope


def nudged(fit):
    fit["explained"] -= 1e-5


def speck_of_a_copy(fit):
    fit["coefficients"]["sex_m"] = -1e-30


def zero_coefficient(fit):
    fit["coefficients"]["sex_m"] = 0.0


@pytest.mark.parametrize("forge", [swapped_indicator, nudged, speck_of_a_copy, zero_coefficient])
def test_an_equally_good_fit_is_no_near_tie(tmp_path, forge):
    """The last fit changes no arm, so nothing later gives it away."""
    path = saved(trial("arcs-score", patients=30, **SEX), tmp_path)
    update = (events := lines_of(path))[-2]
    forge(fit := update["fits"]["pooled"])
    update["selected"] = sorted(fit["coefficients"], key=events[0]["covariates"].index)
    assert audit(rechain(path, events), confirm=False).faithful.flaw.seq == update["seq"]


def under(monkeypatch, module, name, change, **settings):
    """Simulate with a solver whose answers are changed."""
    with monkeypatch.context() as patch:
        solve = getattr(module, name)
        patch.setattr(module, name, lambda *problem: change(solve(*problem)))
        return trial(**settings)


@pytest.mark.parametrize(("error", "status"), [(1e-12, "pass"), (2e-6, "near_tie"), (1e-3, "fail")])
def test_a_logistic_fit_may_be_off_by_its_solvers_tolerance_alone(monkeypatch, error, status):
    def rounded(fit):
        return dataclasses.replace(fit, coefficients=fit.coefficients * (1 + error))

    record = under(
        monkeypatch, logistic, "cv_logistic", rounded, design={"method": "arcs-cov", "batch": 30}, **BINARY
    )
    verdict = audit(record.log, confirm=False).faithful
    assert verdict.status == status and all("It changed no arm" in each for each in verdict.near_ties)


def test_a_near_tie_names_the_arms_that_it_changed(monkeypatch):
    """The oracle is the trial under the other selection, which first differs at the patient named."""
    design = {"method": "arcs-cov", "batch": 40}

    def only_x1(fit):
        return dataclasses.replace(fit, coefficients=fit.coefficients * (np.arange(6) == 0))

    record, other = trial(design), under(monkeypatch, lasso, "fit_lasso", only_x1, design=design)
    recorded, ours = (of_type(each.log, "selection_updated")[0] for each in (record, other))
    state = fold(record.log, 1)
    tie = NearTie(recorded, ours, Decider(state))
    for event in of_type(record.log, "patient_randomized"):
        tie.follow(fold(record.log, event.seq, state), event)
    first = np.flatnonzero(np.array(arms(record)) != arms(other))[0]
    assert f"It changed an arm: ours gives another to P{first + 1:04}" in str(tie)
