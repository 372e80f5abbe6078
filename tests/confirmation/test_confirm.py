"""Honest fits come from our kernels. Forged ones are honest fits with one thing changed."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from selection.problems import Problem, awkward, ordinary

from arcs_sim.confirmation.confirm import Confirmation, confirm
from arcs_sim.selection import homotopy, proximal_newton
from arcs_sim.selection.additive import cv_additive
from arcs_sim.selection.fit import Fit, Rule
from arcs_sim.selection.lasso import cv_lasso
from arcs_sim.selection.logistic import cv_logistic

pytestmark = pytest.mark.filterwarnings("error")
SELECTORS: dict[str, Callable[..., Fit]] = {
    "linear": cv_lasso,
    "logistic": cv_logistic,
    "additive": cv_additive,
}


def verdict(problem: Problem, model: str, rule: Rule = "min", **changes: Any) -> Confirmation:
    fit = SELECTORS[model](*problem, rule)
    record: dict[str, Any] = {name: getattr(fit, name) for name in ("penalty", "intercept", "coefficients")}
    return confirm(*problem, rule=rule, **{"model": model, **record, **changes})


@settings(max_examples=40)
@given(awkward())
def test_honest_linear_and_additive_fits_are_never_refuted(problem: Problem) -> None:
    for found in (verdict(problem, "linear"), verdict(problem, "additive", "1se")):
        assert found.status != "refuted", found.detail


@settings(max_examples=15)
@given(awkward(binary=True))
def test_honest_logistic_fits_are_never_refuted(problem: Problem) -> None:
    found = verdict(problem, "logistic")
    assert found.status != "refuted", found.detail


@pytest.mark.parametrize("rows", [10, 25, 200])
def test_honest_fits_of_real_patients_are_confirmed(shared: Path, rows: int) -> None:
    patients = pd.read_csv(shared / "data" / "actg175.txt", sep=" ").head(rows)
    X = patients.loc[:, "age":"symptom"].assign(cd40=patients["cd40"]).to_numpy(np.float64)
    problem = X, patients["cd420"].to_numpy(np.float64), np.arange(rows) % 5
    assert [verdict(problem, model).status for model in ("linear", "additive")] == ["confirmed"] * 2


@pytest.mark.parametrize("model", SELECTORS)
def test_each_forgery_is_refuted(model: str) -> None:
    problem = ordinary(60, 12, binary=model == "logistic")
    fit = SELECTORS[model](*problem)
    assert verdict(problem, model).status == "confirmed"
    first, unselected = np.eye(12)[0], np.eye(12)[np.abs(fit.coefficients).argmin()]
    forgeries = {
        "penalty off the grid": {"penalty": fit.penalty * 1.001},
        "next penalty": {"penalty": fit.penalties[fit.cv_errors.argmin() + 1]},
        "no penalty": {"penalty": 0.0},
        "intercept": {"intercept": fit.intercept + 0.01},
        "huge intercept": {"intercept": 1e100},
        "added": {"coefficients": fit.coefficients + 1e-12 * unselected},
        "dropped": {"coefficients": fit.coefficients * (1 - first)},
        "changed": {"coefficients": fit.coefficients * (1 + 0.001 * first)},
        "huge": {"coefficients": fit.coefficients + 1e100 * first},
        "missing": {"coefficients": fit.coefficients * np.nan},
        "short": {"coefficients": fit.coefficients[1:]},
    }
    for name, change in forgeries.items():
        assert verdict(problem, model, "min", **change).status == "refuted", name


@pytest.mark.parametrize("model", ["linear", "logistic"])
@pytest.mark.parametrize("rule", ["min", "1se"])
@pytest.mark.parametrize("shift", [-2, 2])
def test_optimal_fit_at_another_penalty_is_refuted(model: str, rule: Rule, shift: int) -> None:
    problem = ordinary(60, 12, binary=model == "logistic")
    penalties, path, *_ = (homotopy if model == "linear" else proximal_newton).cross_validate(*problem)
    place = list(penalties).index(SELECTORS[model](*problem, rule).penalty) + shift
    record = {"penalty": penalties[place], "intercept": path[place, -1], "coefficients": path[place, :-1]}
    found = verdict(problem, model, rule, **record)
    assert found.status == "refuted"
    assert f"recorded penalty is {penalties[place]:.7g}" in found.detail


@pytest.mark.parametrize("model", SELECTORS)
def test_choosing_the_later_of_two_copies_is_a_near_tie(model: str) -> None:
    X, y, folds = ordinary(60, 4, binary=model == "logistic")
    X[:, 3] = X[:, 0]
    swapped = SELECTORS[model](X, y, folds).coefficients[[3, 1, 2, 0]]
    assert verdict((X, y, folds), model, coefficients=swapped).status == "near_tie"


def test_penalty_that_another_solution_of_a_fold_favors_is_a_near_tie() -> None:
    """Two columns differ in one row, so the fold without it may use either, and their order decides."""
    X, y, folds = ordinary(20, 3)
    X[:, 2] = X[:, 0]
    X[0, 2] += 5 * X[:, 0].std()
    other = cv_lasso(X[:, ::-1], y, folds)
    record = {
        "penalty": other.penalty,
        "intercept": other.intercept,
        "coefficients": other.coefficients[::-1],
    }
    found = verdict((X, y, folds), "linear", "min", **record)
    assert found.status == "near_tie"
    assert "too close to rank" in found.detail
