"""Cross-validated L1 logistic regression, with glmnet's binomial conventions."""

from numpy.typing import ArrayLike

from arcs_sim.selection.fit import Fit, Rule, choose
from arcs_sim.selection.inputs import checked, require_binary
from arcs_sim.selection.proximal_newton import cross_validate


def cv_logistic(X: ArrayLike, y: ArrayLike, folds: ArrayLike, rule: Rule = "min") -> Fit:
    """Minimize deviance/(2n) + λ Σ σ_j|β_j|, for y in {0, 1}, at the λ that cross-validation picks.

    The held-out loss is the deviance. Unlike glmnet's, the grid also ends once ten penalties in a row have
    not lowered it. `folds` and `rule` are as in `cv_lasso`.
    """
    X, y, folds = checked(X, y, folds, rule)
    require_binary(y)
    penalties, path, losses = cross_validate(X, y, folds)
    best, errors = choose(losses, folds, rule)
    return Fit(path[best, :-1].copy(), float(path[best, -1]), float(penalties[best]), penalties, errors)
