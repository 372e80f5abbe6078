"""Times `cv_lasso` beside R's cv.glmnet and scikit-learn's LassoCV: python -m benchmarks.lasso"""

import warnings

import numpy as np
from sklearn.linear_model import LassoCV
from sklearn.model_selection import PredefinedSplit
from threadpoolctl import threadpool_limits

from arcs_sim.arrays import Floats, Ints
from arcs_sim.selection.lasso import cv_lasso
from benchmarks.glmnet import cv_glmnet_seconds
from benchmarks.reporting import best_seconds


def correlated_normals(rows: int, columns: int, generator: np.random.Generator) -> Floats:
    """Draw the ARCS paper's covariates, whose correlation halves with each column between them."""
    X = generator.standard_normal((rows, columns))
    for column in range(1, columns):
        X[:, column] = 0.5 * X[:, column - 1] + np.sqrt(0.75) * X[:, column]
    return X


def example_1(rows: int, columns: int, generator: np.random.Generator) -> tuple[Floats, Floats, Ints]:
    X = correlated_normals(rows, columns, generator)
    y = 3 * X[:, 0] + 1.5 * X[:, 1] + 2 * X[:, 4] + generator.standard_normal(rows)
    return X, y, generator.permutation(rows) % 5


def lasso_cv(X: Floats, y: Floats, folds: Ints) -> None:
    ratio = 0.01 if len(y) < X.shape[1] else 0.0001
    with warnings.catch_warnings(action="ignore"):
        LassoCV(eps=ratio, cv=PredefinedSplit(folds)).fit(X / X.std(axis=0), y)


def main() -> None:
    generator = np.random.default_rng(1)
    print("Mean time of one five-fold fit on Example 1, with 15 to 60 rows, on one core")
    for columns in (10, 150):
        problems = [example_1(rows, columns, generator) for rows in range(15, 61, 5) for _ in range(2)]
        cv_lasso(*problems[0])
        ours = np.mean([best_seconds(cv_lasso, *problem) for problem in problems])
        peers = {
            "cv.glmnet": np.mean(cv_glmnet_seconds(problems)),
            "LassoCV": np.mean([best_seconds(lasso_cv, *problem) for problem in problems]),
        }
        print(f"{columns} covariates\n  {'cv_lasso':<10}{1000 * ours:9.3f} ms")
        for name, seconds in peers.items():
            print(f"  {name:<10}{1000 * seconds:9.3f} ms  {seconds / ours:6.0f} times as long")


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
