from collections.abc import Callable

import numpy as np
import pytest
from hypothesis import given, settings
from scipy.special import expit
from selection.problems import Problem, assert_optimal, awkward, ordinary
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import log_loss

from arcs_sim.errors import InputError
from arcs_sim.selection.fit import Fit
from arcs_sim.selection.logistic import cv_logistic
from arcs_sim.selection.scikit import cv_logistic_sklearn

pytestmark = pytest.mark.filterwarnings("error")
both_solvers = pytest.mark.parametrize("select", [cv_logistic, cv_logistic_sklearn])


@settings(max_examples=150)
@given(awkward(binary=True))
def test_meets_the_optimality_conditions(problem: Problem) -> None:
    assert_optimal(problem[0], problem[1], cv_logistic(*problem), 1e-5, logistic=True)


def saga(alpha: float) -> LogisticRegression:
    """scikit-learn 1.8 replaced `penalty` by `l1_ratio`, and 1.10 replaced `C` by `alpha`."""
    model = LogisticRegression(l1_ratio=1, solver="saga", tol=1e-10, max_iter=10**5, random_state=0)
    defaults = model.get_params()
    if defaults.get("penalty") == "l2":
        model.set_params(penalty="elasticnet")
    return model.set_params(alpha=alpha) if "alpha" in defaults else model.set_params(C=1 / alpha)


def test_fit_and_held_out_deviance_match_scikit_learns_saga() -> None:
    X, y, folds = ordinary(80, 6, binary=True)
    fit = cv_logistic(X, y, folds)
    chances = np.empty((6, len(y)))
    for fold in range(6):
        training = folds != fold
        Z = (X - X[training].mean(axis=0)) / X[training].std(axis=0)
        model = saga(fit.penalty * training.sum())
        chances[fold] = model.fit(Z[training], y[training]).predict_proba(Z)[:, 1]
    np.testing.assert_allclose(expit(fit.intercept + X @ fit.coefficients), chances[5], rtol=1e-5)
    deviance = 2 * log_loss(y, chances[folds, np.arange(len(y))])
    assert fit.cv_errors.min() == pytest.approx(deviance, rel=1e-6)


@pytest.mark.parametrize(("rows", "columns"), [(30, 50), (120, 10)])
def test_matches_the_second_solver(rows: int, columns: int) -> None:
    problem = ordinary(rows, columns, binary=True)
    ours, theirs = cv_logistic(*problem, "1se"), cv_logistic_sklearn(*problem, "1se")
    for name in ("penalties", "cv_errors", "penalty", "intercept", "coefficients"):
        np.testing.assert_allclose(getattr(ours, name), getattr(theirs, name), rtol=1e-4, err_msg=name)


def test_grid_ends_ten_penalties_after_the_least_deviance() -> None:
    fit = cv_logistic(*ordinary(100, 30, binary=True))
    assert len(fit.penalties) == fit.cv_errors.argmin() + 11


@both_solvers
def test_separated_classes_meet_the_optimality_conditions(select: Callable[..., Fit]) -> None:
    X, _, folds = ordinary(40, 3)
    y = (X[:, 0] > np.median(X[:, 0])).astype(float)
    X[:, 0] += 100 * y
    fit = select(X, y, folds)
    assert_optimal(X, y, fit, 1e-5, logistic=True)
    assert list(np.flatnonzero(fit.coefficients)) == [0]


@both_solvers
def test_training_fold_of_one_class_costs_the_clipped_deviance(select: Callable[..., Fit]) -> None:
    """The only event is held out by a fold that then gives it the least allowed probability, 0.00001."""
    X, _, folds = ordinary(20, 3)
    y = np.eye(20)[0]
    fit = select(X, y, folds)
    assert_optimal(X, y, fit, 1e-5, logistic=True)
    assert fit.cv_errors.min() > -2 * np.log(1e-5) / 20


@both_solvers
def test_refuses_other_outcomes_than_0_and_1(select: Callable[..., Fit]) -> None:
    with pytest.raises(InputError, match=r"y holds 2, but .* 0 and 1"):
        select([[1], [2], [3]], [1, 2, 1], [0, 1, 0])
