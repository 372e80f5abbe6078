"""What all selectors share. Expected values follow from the definitions, or from symmetry."""

import os
import subprocess
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pytest
from selection.problems import assert_finite, ordinary

from arcs_sim.errors import InputError
from arcs_sim.selection.additive import cv_additive
from arcs_sim.selection.fit import Fit
from arcs_sim.selection.lasso import cv_lasso
from arcs_sim.selection.logistic import cv_logistic
from arcs_sim.selection.scikit import cv_lasso_sklearn, cv_logistic_sklearn

pytestmark = pytest.mark.filterwarnings("error")
every_selector = pytest.mark.parametrize(
    "select", [cv_lasso, cv_additive, cv_logistic, cv_lasso_sklearn, cv_logistic_sklearn]
)


@every_selector
def test_later_copies_and_constants_change_nothing(select: Callable[..., Fit]) -> None:
    X, y, folds = ordinary(200, 3, binary=True)
    plain = select(X, y, folds)
    padded = select(np.column_stack([X, X[:, 0], 32 - 1.8 * X[:, 1], np.full(200, 0.1)]), y, folds)
    assert plain.coefficients[:2].all()
    np.testing.assert_allclose(padded.coefficients, [*plain.coefficients, 0, 0, 0], rtol=1e-6)


@every_selector
@pytest.mark.parametrize("unit", [1e-30, 1e30])
def test_units_of_covariates_change_nothing(select: Callable[..., Fit], unit: float) -> None:
    X, y, folds = ordinary(40, 3, binary=True)
    np.testing.assert_allclose(select(X * unit, y, folds).cv_errors, select(X, y, folds).cv_errors, rtol=1e-4)


@every_selector
@pytest.mark.parametrize("constant", ["outcome", "covariates"])
def test_nothing_to_learn_selects_nothing(select: Callable[..., Fit], constant: str) -> None:
    X, y, folds = ordinary(20, 3, binary=True)
    fit = select(X, np.ones(20), folds) if constant == "outcome" else select(np.full((20, 3), 0.1), y, folds)
    assert_finite(fit)
    assert (list(fit.coefficients), list(fit.penalties), fit.penalty) == ([0, 0, 0], [0], 0)


@every_selector
def test_two_rows_are_enough(select: Callable[..., Fit]) -> None:
    fit = select([[1, 5], [2, 3]], [0, 1], [0, 1])
    assert_finite(fit)
    assert not fit.coefficients.any()


def test_any_container_type_or_order_gives_the_same_fit() -> None:
    X, y, folds = ordinary(30, 4)
    X = X.round()
    expected = cv_lasso(X, y, folds).coefficients
    frozen = X.copy()
    frozen.flags.writeable = False
    for table in (X.tolist(), pd.DataFrame(X).astype("Int64"), np.asfortranarray(X, np.float32), frozen):
        fit = cv_lasso(table, pd.Series(y), folds.astype(np.uint8))
        np.testing.assert_array_equal(fit.coefficients, expected)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"X": [1, 2, 3]}, r"X has shape \(3,\)"),
        ({"X": [[], [], []]}, "X has no columns"),
        ({"X": [[1], [2, 3], [4]]}, "X must hold only real numbers"),
        ({"X": [["a"], ["b"], ["c"]]}, "X must hold only real numbers"),
        ({"X": [[1j], [2], [3]]}, "X must hold only real numbers"),
        ({"X": [[1], [np.nan], [3]]}, r"X\[1, 0\] is nan"),
        ({"X": [[1], [2], [1e200]]}, r"X\[2, 0\] is 1e\+200"),
        ({"y": [1, None, 3]}, r"y\[1\] is nan"),
        ({"y": np.ma.masked_equal([1, 2, 3], 2)}, "y has masked values"),
        ({"y": [[1], [2], [3]]}, r"y has shape \(3, 1\)"),
        ({"y": [1, 2]}, "X has 3 rows, y has 2 values"),
        ({"folds": 5}, r"folds has shape \(\)"),
        ({"folds": [0, 0, 0]}, "at least two folds"),
        ({"folds": [1, 2, 3]}, "folds 0, 1, 2"),
        ({"folds": [0, 1, -1]}, "folds 0, 1, 2"),
        ({"folds": [0, 1, 0.5]}, "folds 0, 1, 2"),
        ({"rule": "best"}, "Use 'min' or '1se'"),
    ],
)
def test_bad_input_is_named(change: dict[str, Any], message: str) -> None:
    arguments: dict[str, Any] = {"X": [[1], [2], [4]], "y": [1, 2, 3], "folds": [0, 1, 0]} | change
    with pytest.raises(InputError, match=message):
        cv_lasso(**arguments)


def test_confirmation_loads_none_of_our_kernels() -> None:
    code = "import sys, arcs_sim.confirmation.confirm; sys.exit('arcs_sim.compiled' in sys.modules)"
    subprocess.run([sys.executable, "-c", code], check=True)


@pytest.mark.slow
def test_the_run_that_compiles_gives_the_same_bits_as_later_ones(tmp_path: Path) -> None:
    """The additive kernels call each other most, so they show a difference first."""
    code = (
        "import numpy as np; from arcs_sim.selection.additive import cv_additive;"
        "X = np.random.default_rng(0).normal(size=(60, 20));"
        "fit = cv_additive(X[:, 1:], X[:, 0] + X[:, 1] ** 2, np.arange(60) % 5);"
        "print(fit.coefficients.tolist(), fit.cv_errors.tolist())"
    )
    first, second = (
        subprocess.run(
            [sys.executable, "-c", code],
            env=os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)},
            capture_output=True,
            text=True,
            check=True,
        )
        for _ in range(2)
    )
    assert "Compiling" in first.stderr and "Compiling" not in second.stderr
    assert first.stdout == second.stdout
