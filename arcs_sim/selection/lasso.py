"""The cross-validated Lasso, with glmnet's conventions."""

from numpy.typing import ArrayLike

from arcs_sim.arrays import Floats, Ints
from arcs_sim.selection.fit import Fit, Rule, pick
from arcs_sim.selection.homotopy import cross_validate
from arcs_sim.selection.inputs import checked


def cv_lasso(X: ArrayLike, y: ArrayLike, folds: ArrayLike, rule: Rule = "min") -> Fit:
    """Minimize ‖y − b − Xβ‖²/(2n) + λ Σ σ_j|β_j| at the λ that cross-validation picks.

    σ_j is column j's standard deviation, and `folds` holds each row's fold number, from 0. The rule "min"
    takes the largest λ with the least held-out squared error, and "1se" the largest within one standard
    error of that. Among duplicate or collinear columns the earlier wins.
    """
    return _fit(*checked(X, y, folds, rule), rule, whole=True)


def fit_lasso(X: Floats, y: Floats, folds: Ints, rule: Rule = "min") -> Fit:
    """Give the fit of `cv_lasso`, bit for bit but sooner, on values that the caller knows `checked` accepts.

    `penalties` and `cv_errors` may run on past the end of its grid, though never to a lower error.
    """
    return _fit(X, y, folds, rule, whole=False)


def _fit(X: Floats, y: Floats, folds: Ints, rule: Rule, *, whole: bool) -> Fit:
    penalties, solutions, errors, losses = cross_validate(X, y, folds, whole=whole, losses=rule == "1se")
    best = pick(errors, losses, folds, rule)
    return Fit(
        solutions[best, :-1].copy(), float(solutions[best, -1]), float(penalties[best]), penalties, errors
    )
