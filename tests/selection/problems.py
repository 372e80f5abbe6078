"""Data for the selectors' tests, and the optimality conditions written out from their definitions."""

from typing import Any, TypeAlias

import numpy as np
from hypothesis import strategies as st
from scipy.special import expit

from arcs_sim.arrays import Floats, Ints
from arcs_sim.selection.fit import Fit

Problem: TypeAlias = tuple[Floats, Floats, Ints]


def ordinary(rows: int, columns: int, seed: int = 0, *, binary: bool = False) -> Problem:
    """Normal covariates on mixed scales, of which the first two matter."""
    generator = np.random.default_rng(seed)
    X = generator.standard_normal((rows, columns))
    y = 2 * X[:, 0] - 1.5 * X[:, 1] + generator.standard_normal(rows) * (2 if binary else 1)
    X = X * generator.uniform(0.5, 20, columns) + generator.uniform(-50, 50, columns)
    return X, (y > 0).astype(float) if binary else y, generator.permutation(rows) % 5


@st.composite
def awkward(draw: st.DrawFn, *, binary: bool = False) -> Problem:
    """Few rows, often p > n, with copied, collinear, constant, 0/1 and tied columns and outcomes."""
    generator = np.random.default_rng(draw(st.integers(0, 2**32)))
    rows = draw(st.integers(5, 30))
    kinds = st.sampled_from(["normal", "flag", "rare", "tied", "constant", "copy", "mirror", "sum", "factor"])
    columns: list[Floats] = [generator.integers(0, draw(st.sampled_from([2, 1000])), rows).astype(float)]
    for kind in draw(st.lists(kinds, min_size=draw(st.sampled_from([0, 8, 30])), max_size=40)):
        one, other = (columns[place] for place in generator.integers(len(columns), size=2))
        additions: dict[str, list[Any]] = {
            "normal": [generator.standard_normal(rows)],
            "flag": [(generator.random(rows) < 0.5) * 1.0],
            "rare": [(generator.random(rows) < 0.1) * 1.0],
            "tied": [generator.integers(0, 3, rows) * 1.0],
            "constant": [np.full(rows, 0.1)],
            "copy": [one],
            "mirror": [1 - 2.5 * one],
            "sum": [one + other],
            "factor": list(np.eye(4)[generator.integers(0, 4, rows)].T),
        }
        columns += additions[kind]
    outcomes = [
        columns[0] / (columns[0].std() or 1) + generator.standard_normal(rows),
        generator.integers(0, 3, rows) * 1.0,
        columns[0] + columns[-1],
        np.full(rows, 0.3),
    ]
    y = outcomes[draw(st.integers(0, 3))]
    if binary:
        y = (y > np.quantile(y, draw(st.sampled_from([0.5, 0.9])))) * 1.0
    return np.column_stack(columns), y, generator.permutation(rows) % 5


def assert_finite(fit: Fit) -> None:
    assert np.isfinite([*fit.coefficients, fit.intercept, fit.penalty, *fit.penalties, *fit.cv_errors]).all()


def assert_optimal(X: Floats, y: Floats, fit: Fit, tolerance: float, *, logistic: bool = False) -> None:
    """Each gradient is λσ·sign(β) where β is not 0 and at most λσ elsewhere, and the residuals sum to 0."""
    assert_finite(fit)
    varies = np.ptp(X, axis=0) > 1e-12
    assert not fit.coefficients[~varies].any()
    if fit.penalty == 0:
        assert not fit.coefficients.any()
        assert np.abs((y - y.mean()) @ X).max() < 1e-6
        return
    scores = fit.intercept + X @ fit.coefficients
    residuals = y - (expit(scores) if logistic else scores)
    deviations, slopes = X.std(axis=0)[varies], fit.coefficients[varies]
    ratios = residuals @ (X - X.mean(axis=0))[:, varies] / (len(y) * deviations * fit.penalty)
    assert abs(residuals.mean()) <= tolerance * fit.penalty
    assert np.abs(ratios).max() <= 1 + tolerance
    np.testing.assert_allclose(ratios[slopes != 0], np.sign(slopes[slopes != 0]), rtol=tolerance)
    assert np.all(np.abs(slopes * deviations)[slopes != 0] > 1e-10 * fit.penalty), "round-off was selected"
