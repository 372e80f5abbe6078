import json
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from selection.problems import Problem, assert_optimal, awkward, ordinary
from sklearn.linear_model import Lasso

from arcs_sim.selection.fit import Fit
from arcs_sim.selection.homotopy import cross_validate
from arcs_sim.selection.lasso import cv_lasso
from arcs_sim.selection.scikit import cv_lasso_sklearn

pytestmark = pytest.mark.filterwarnings("error")
both_solvers = pytest.mark.parametrize("select", [cv_lasso, cv_lasso_sklearn])


@both_solvers
def test_matches_every_glmnet_answer(shared: Path, select: Callable[..., Fit]) -> None:
    for case in json.loads((shared / "oracle" / "glmnet.json").read_text()):
        fit = select(case["X"], case["y"], np.array(case["folds"]) - min(case["folds"]))
        case["coefficients"] = [0 if abs(value) < 1e-12 else value for value in case["coefficients"]]
        for name in ("penalties", "cv_errors", "penalty", "intercept", "coefficients"):
            np.testing.assert_allclose(getattr(fit, name), case[name], 1e-4, err_msg=f"{case['name']} {name}")


@settings(max_examples=150)
@given(awkward())
def test_whole_path_meets_the_optimality_conditions(problem: Problem) -> None:
    X, y, _ = problem
    penalties, path, *_ = cross_validate(*problem)
    for penalty, solution in list(zip(penalties, path, strict=True))[::-7]:
        assert_optimal(X, y, Fit(solution[:-1], solution[-1], penalty, penalties, penalties), 1e-6)
    assert_optimal(X, y, cv_lasso(*problem), 1e-6)


@settings(max_examples=30)
@given(awkward())
def test_second_solver_meets_the_optimality_conditions(problem: Problem) -> None:
    assert_optimal(problem[0], problem[1], cv_lasso_sklearn(*problem), 1e-6)


def test_large_problem_matches_scikit_learn() -> None:
    """With more rows than columns, the kernel sums all its correlations first, in blocks of rows."""
    problem = ordinary(700, 100)
    ours, theirs = cv_lasso(*problem), cv_lasso_sklearn(*problem)
    np.testing.assert_allclose(ours.cv_errors, theirs.cv_errors, rtol=1e-8)
    np.testing.assert_allclose(ours.coefficients, theirs.coefficients, rtol=1e-6)


@pytest.mark.parametrize("rows", [12, 43])
def test_one_standard_error_rule_follows_glmnets_formula(rows: int) -> None:
    """Losses come from scikit-learn's Lasso. They are grouped by fold unless folds average under 3 rows."""
    X, y, folds = ordinary(rows, 4)
    least = cv_lasso(X, y, folds)
    losses = np.empty(rows)
    for fold in range(5):
        held = folds == fold
        Z = X / X[~held].std(axis=0)
        model = Lasso(least.penalty, tol=1e-13, max_iter=10**6).fit(Z[~held], y[~held])
        losses[held] = (y[held] - model.predict(Z[held])) ** 2
    groups = [losses[folds == fold] for fold in range(5)] if rows >= 15 else list(losses[:, None])
    squares = sum(len(group) * (group.mean() - losses.mean()) ** 2 for group in groups)
    ceiling = losses.mean() + np.sqrt(squares / rows / (len(groups) - 1))
    assert cv_lasso(X, y, folds, "1se").penalty == least.penalties[least.cv_errors <= ceiling].max()


@both_solvers
def test_uncorrelated_outcome_gives_the_mean_and_its_held_out_error(select: Callable[..., Fit]) -> None:
    """By hand: leaving one of four rows out moves the mean by a third of that row's distance from it."""
    fit = select([[0], [1], [0], [1]], [1, 1, 3, 3], [0, 1, 2, 3])
    assert (fit.penalty, fit.intercept, list(fit.coefficients)) == (0, 2, [0])
    np.testing.assert_allclose(fit.cv_errors, [16 / 9])
