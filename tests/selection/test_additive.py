import numpy as np
import pytest
from hypothesis import given, settings
from selection.problems import Problem, assert_finite, awkward, ordinary

from arcs_sim.arrays import Flags, Floats
from arcs_sim.confirmation.additive_check import implied_residuals, pulls, spline_space
from arcs_sim.selection.additive import cv_additive


def truncated_powers(values: Floats, training: Flags) -> Floats:
    """The same space from its textbook basis, orthonormal on the training rows with mean square 1."""
    values = (values - values.mean()) / values.std()
    functions = [values]
    if len(set(values)) >= 6:
        knots = set(np.quantile(values, [1 / 3, 2 / 3])) - {values.min()}
        functions += [values**2, values**3, *((values - knot).clip(0) ** 3 for knot in knots)]
    basis = np.column_stack(functions)
    basis -= basis[training].mean(axis=0)
    return np.asarray(basis @ np.linalg.inv(np.linalg.qr(basis[training]).R) * np.sqrt(training.sum()))


@pytest.mark.parametrize(("rows", "columns", "ratio"), [(40, 20, 0.05), (90, 5, 0.0001)])
def test_grid_errors_and_sizes_match_skglm_on_truncated_powers(rows: int, columns: int, ratio: float) -> None:
    skglm = pytest.importorskip("skglm")
    X, y, folds = ordinary(rows, columns)
    X[:, 1] = X[:, 1] > np.median(X[:, 1])
    X[:, 2] = X[:, 2].clip(np.median(X[:, 2]))
    fit = cv_additive(X, y, folds)
    places = [0, int(fit.cv_errors.argmin()), 70]

    residuals = np.empty((len(places), rows))
    for fold in range(6):
        training = folds != fold
        groups = [truncated_powers(column, training) for column in X.T]
        design, ranks = np.hstack(groups), [group.shape[1] for group in groups]
        centered = y - y[training].mean()
        for number, place in enumerate(places):
            model = skglm.GroupLasso(
                ranks, fit.penalties[place], np.sqrt(ranks), tol=1e-10, fit_intercept=False
            )
            slopes = model.fit(design[training], centered[training]).coef_
            residuals[number, ~training] = (centered - design @ slopes)[~training]
            if training.all() and number == 1:
                sizes = [np.linalg.norm(part) for part in np.split(slopes, np.cumsum(ranks)[:-1])]
                np.testing.assert_allclose(fit.coefficients, sizes, rtol=1e-6)

    assert ranks[:3] == [5, 1, 4]
    largest = max(np.linalg.norm(centered @ group) / (rows * np.sqrt(group.shape[1])) for group in groups)
    np.testing.assert_allclose(fit.penalties, np.geomspace(largest, ratio * largest, 100), rtol=1e-9)
    np.testing.assert_allclose(fit.cv_errors[places], np.mean(residuals**2, axis=1), rtol=1e-3)


@settings(max_examples=60)
@given(awkward())
def test_meets_the_optimality_conditions_on_scipys_splines(problem: Problem) -> None:
    X, y, _ = problem
    fit = cv_additive(*problem)
    assert_finite(fit)
    if fit.penalty > 0:
        spaces = [spline_space(column) for column in X.T]
        found = pulls(spaces, implied_residuals(spaces, y - y.mean(), fit.coefficients, fit.penalty))
        assert found.max() <= fit.penalty * (1 + 1e-6)
        np.testing.assert_allclose(found[fit.coefficients > 0], fit.penalty, rtol=1e-6)


def test_finds_a_square_that_has_no_linear_trend() -> None:
    X = np.random.default_rng(0).standard_normal((100, 30))
    X[:, 3] = np.linspace(-2, 2, 100)
    fit = cv_additive(X, X[:, 3] ** 2, np.arange(100) % 5)
    assert list(np.flatnonzero(fit.coefficients)) == [3]
