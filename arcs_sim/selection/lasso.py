"""The cross-validated Lasso, with glmnet's conventions."""

from numpy.typing import ArrayLike

from arcs_sim.arrays import Floats, Ints
from arcs_sim.selection.fit import Fit, Rule, choose
from arcs_sim.selection.homotopy import cross_validate
from arcs_sim.selection.inputs import checked


def cv_lasso(X: ArrayLike, y: ArrayLike, folds: ArrayLike, rule: Rule = "min") -> Fit:
    """Minimize ‖y − b − Xβ‖²/(2n) + λ Σ σ_j|β_j| at the λ that cross-validation picks.

    σ_j is column j's standard deviation, and `folds` holds each row's fold number, from 0. The rule "min"
    takes the largest λ with the least held-out squared error, and "1se" the largest within one standard
    error of that. Among duplicate or collinear columns the earlier wins.
    """
    return fit_lasso(*checked(X, y, folds, rule), rule)


def fit_lasso(X: Floats, y: Floats, folds: Ints, rule: Rule = "min") -> Fit:
    """Do what `cv_lasso` does, on arrays that the caller knows `checked` would return unchanged."""
    penalties, path, losses = cross_validate(X, y, folds)
    best, errors = choose(losses, folds, rule)
    return Fit(path[best, :-1].copy(), float(path[best, -1]), float(penalties[best]), penalties, errors)
