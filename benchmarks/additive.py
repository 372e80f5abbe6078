"""Times `cv_additive` beside celer and skglm: python -m benchmarks.additive

The peers get the same basis, folds and grid, with warm starts. They are spared the time of building the basis
and of the final fit, and each runs at the loosest of its tolerances that meets the accuracy below.
"""

import warnings
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from celer import celer_path  # type: ignore[import-untyped]
from skglm import GroupLasso  # type: ignore[import-untyped]
from threadpoolctl import threadpool_limits

from arcs_sim.arrays import Floats, Ints
from arcs_sim.selection.additive import cv_additive
from arcs_sim.selection.group_descent import orthonormalize, spline_basis
from benchmarks.lasso import correlated_normals
from benchmarks.reporting import best_seconds

# The largest relative error allowed in any held-out error, against celer at a tolerance of 1e-10.
ACCURACY = 1e-3
WEIGHT = np.sqrt(5)


@dataclass(frozen=True)
class Fold:
    design: Floats
    outcomes: Floats
    held_design: Floats
    held_outcomes: Floats


Solver = Callable[[Fold, Floats, float], Floats]


def split(X: Floats, y: Floats, folds: Ints) -> list[Fold]:
    basis = spline_basis(X.T.copy(), np.sort(X.T.copy(), axis=1))
    parts = []
    for fold in range(5):
        training, held = np.flatnonzero(folds != fold), np.flatnonzero(folds == fold)
        groups, _ = orthonormalize(basis, np.append(training, held), len(training))
        design = groups.reshape(-1, groups.shape[2]).T * np.sqrt(len(training))
        centered = y - y[training].mean()
        fitted = np.asfortranarray(design[: len(training)])
        parts.append(Fold(fitted, centered[training], design[-len(held) :], centered[held]))
    return parts


def by_celer(fold: Fold, penalties: Floats, tolerance: float) -> Floats:
    answer = celer_path(
        fold.design, fold.outcomes, "grouplasso", alphas=WEIGHT * penalties, groups=5, tol=tolerance
    )
    return np.asarray(answer[1].T)


def by_skglm(fold: Fold, penalties: Floats, tolerance: float) -> Floats:
    model = GroupLasso(5, tol=tolerance, fit_intercept=False, warm_start=True)
    path = []
    for penalty in penalties:
        model.alpha = WEIGHT * penalty
        path.append(model.fit(fold.design, fold.outcomes).coef_.copy())
    return np.array(path)


def held_out_errors(solver: Solver, parts: list[Fold], penalties: Floats, tolerance: float) -> Floats:
    residuals = [
        part.held_outcomes - solver(part, penalties, tolerance) @ part.held_design.T for part in parts
    ]
    return np.asarray(np.mean(np.hstack(residuals) ** 2, axis=1))


def main() -> None:
    generator = np.random.default_rng(1)
    print("One five-fold fit on Example 4 with 150 covariates, on one core")
    for rows in (30, 90, 150):
        X = correlated_normals(rows, 150, generator)
        y = X[:, 0] + X[:, 1] + X[:, 0] ** 2 + X[:, 1] ** 2 + X[:, 0] * X[:, 1] + generator.normal(size=rows)
        folds = generator.permutation(rows) % 5
        fit, parts = cv_additive(X, y, folds), split(X, y, folds)
        exact = held_out_errors(by_celer, parts, fit.penalties, 1e-10)
        ours, error = best_seconds(cv_additive, X, y, folds), np.abs(fit.cv_errors / exact - 1).max()
        print(f"{rows} rows\n  {'cv_additive':<12}{1000 * ours:8.1f} ms  error {error:.0e}")
        for name, solver in {"celer": by_celer, "skglm": by_skglm}.items():
            for tolerance in (1e-2, 1e-3, 1e-4, 1e-5, 1e-6, 1e-7, 1e-8):
                error = np.abs(held_out_errors(solver, parts, fit.penalties, tolerance) / exact - 1).max()
                if error <= ACCURACY:
                    break
            seconds = best_seconds(held_out_errors, solver, parts, fit.penalties, tolerance, repeats=2)
            ratio = f"{seconds / ours:4.0f} times as long"
            print(f"  {name:<12}{1000 * seconds:8.1f} ms  error {error:.0e}  {ratio}")


if __name__ == "__main__":
    with threadpool_limits(1), warnings.catch_warnings(action="ignore"):
        main()
