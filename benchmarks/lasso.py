"""Times the Lasso beside R's cv.glmnet and scikit-learn's LassoCV: python -m benchmarks.lasso"""

import warnings

import numpy as np
from sklearn.linear_model import LassoCV
from sklearn.model_selection import PredefinedSplit
from threadpoolctl import threadpool_limits

from arcs_sim import Custom, load_scenario, simulate
from arcs_sim.arrays import Floats, Ints
from arcs_sim.selection.lasso import cv_lasso, fit_lasso
from benchmarks.glmnet import cv_glmnet_seconds
from benchmarks.reporting import best_seconds, markdown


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


def fits_of_trials(count: int) -> list[tuple[Floats, Floats, Ints]]:
    """Return the problems that Example 1's first trials pose under arcs-cov."""
    problems = []

    def spy(X: Floats, y: Floats, folds: Ints) -> object:
        problems.append((X, y, folds))
        return cv_lasso(X, y, folds)

    design = Custom("spy", selector=spy, settings={"standardize": False})
    for number in range(count):
        simulate(load_scenario("example1"), design, replicate=number)
    return problems


def main() -> None:
    generator = np.random.default_rng(1)
    cases = {
        f"15 to 60 by {columns}": [
            example_1(rows, columns, generator) for rows in range(15, 61, 5) for _ in range(2)
        ]
        for columns in (10, 150)
    }
    cases["Those of 3 arcs-cov trials"] = fits_of_trials(3)
    for rows, columns in ((96, 150), (240, 50)):
        cases[f"{rows} by {columns}"] = [example_1(rows, columns, generator) for _ in range(10)]

    def compared(title: str) -> list[str]:
        problems = cases[title]
        ours, unchecked, scikit = (
            1e3 * np.mean([best_seconds(select, *problem) for problem in problems])
            for select in (cv_lasso, fit_lasso, lasso_cv)
        )
        glmnet = 1e3 * np.mean(cv_glmnet_seconds(problems))
        times = [f"{each:.3g}" for each in (ours, unchecked, glmnet, scikit)]
        return [title, *times, f"{glmnet / ours:.0f}×", f"{glmnet / unchecked:.0f}×"]

    print("Mean ms for one five-fold fit on Example 1, on one core\n")
    solvers = ["cv_lasso", "fit_lasso", "cv.glmnet", "LassoCV"]
    ratios = [f"{name} against cv.glmnet" for name in solvers[:2]]
    markdown(["Rows by covariates", *solvers, *ratios], map(compared, cases))


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
