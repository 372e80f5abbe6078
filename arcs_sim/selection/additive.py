"""The sparse additive model: a group Lasso with one group of cubic splines for each covariate."""

import numpy as np
from numpy.typing import ArrayLike

from arcs_sim.selection import group_descent
from arcs_sim.selection.fit import Fit, Rule, choose
from arcs_sim.selection.inputs import checked


def cv_additive(X: ArrayLike, y: ArrayLike, folds: ArrayLike, rule: Rule = "min") -> Fit:
    """Minimize ‖y − b − Σ f_j‖²/(2n) + λ Σ √r_j·rms(f_j) at the λ that cross-validation picks.

    f_j is a centered cubic spline in covariate j, from a space of rank r_j. `coefficients[j]` is its root
    mean square, so it measures the covariate's effect but cannot be used to predict. `folds` and `rule` are
    as in `cv_lasso`.
    """
    X, y, folds = checked(X, y, folds, rule)
    rows, columns = X.shape
    covariates = X.T.copy()
    basis = group_descent.spline_basis(covariates, np.sort(covariates, axis=1))
    groups, ranks = group_descent.orthonormalize(basis, np.arange(rows), rows)
    centered = y - y.mean()
    scale = float(np.sqrt(centered @ centered / rows))
    if scale <= max(1e-13 * abs(y[0]), 1e-50):
        centered, scale = np.zeros(rows), 1.0
    outcomes = centered / scale

    largest = np.max(np.linalg.norm(groups[:, :, :rows] @ outcomes, axis=1) / np.sqrt(rows * ranks.clip(1)))
    ratio = 0.05 if rows <= 6 * columns else 0.0001
    penalties = largest * ratio ** np.linspace(0, 1, 100) if largest > 1e-9 else np.zeros(1)

    losses = np.empty((len(penalties), rows))
    for fold in range(folds.max() + 1):
        training, held = np.flatnonzero(folds != fold), np.flatnonzero(folds == fold)
        fold_groups, fold_ranks = group_descent.orthonormalize(
            basis, np.append(training, held), len(training)
        )
        mean = outcomes[training].mean()
        residuals = outcomes[held] - mean
        if penalties[0] > 0:
            path = group_descent.follow(fold_groups, fold_ranks, outcomes[training] - mean, penalties, False)
            residuals = residuals - path @ fold_groups[:, :, -len(held) :].reshape(-1, len(held))
        losses[:, held] = (scale * residuals) ** 2
    best, errors = choose(losses, folds, rule)

    sizes = np.zeros(columns)
    if best > 0:
        solution = group_descent.follow(groups, ranks, outcomes, penalties[: best + 1], True)[-1]
        sizes = np.linalg.norm(solution.reshape(columns, -1), axis=1) / np.sqrt(rows)
        sizes[sizes < 1e-7 * penalties[best]] = 0.0
    return Fit(scale * sizes, float(y.mean()), float(scale * penalties[best]), scale * penalties, errors)
