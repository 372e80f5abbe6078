"""The Lasso's kernel reuses its memory through bare pointers, and takes short cuts. Neither may show."""

import os
import pickle
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from selection.problems import awkward, ordinary

from arcs_sim.selection import homotopy, lanes
from arcs_sim.selection.lasso import cv_lasso, fit_lasso
from arcs_sim.selection.scikit import cv_lasso_sklearn

SHAPES = [(rows, columns) for rows in (5, 17, 41) for columns in (2, 7, 8, 40, 170)]


def bits(fit):
    return fit.coefficients.tobytes(), fit.intercept, fit.penalty


@settings(max_examples=150)
@given(
    awkward() | st.builds(ordinary, st.integers(5, 99), st.integers(2, 99)), st.sampled_from(["min", "1se"])
)
def test_stopping_the_full_fit_early_changes_no_bit(problem, rule):
    whole, early = cv_lasso(*problem, rule), fit_lasso(*problem, rule)
    assert bits(early) == bits(whole)
    assert early.cv_errors.min() == whole.cv_errors.min()
    np.testing.assert_array_equal(early.cv_errors[: len(whole.cv_errors)], whole.cv_errors)


@settings(max_examples=60)
@given(awkward(), st.sampled_from([np.nan, -1e300, 3.0]))
def test_what_the_memory_held_before_changes_no_bit(problem, litter):
    before = cv_lasso(*problem)
    homotopy._threads.memory[:] = litter
    after = cv_lasso(*problem)
    assert (bits(after), list(after.cv_errors)) == (bits(before), list(before.cv_errors))


def test_threads_and_layouts_change_no_bit():
    problems = [ordinary(*shape) for shape in SHAPES] * 20
    strided = [(np.asfortranarray(X), np.repeat(y, 2)[::2], folds) for X, y, folds in problems]
    with ThreadPoolExecutor(4) as pool:
        fits = list(pool.map(lambda problem: fit_lasso(*problem), strided))
    assert [bits(fit) for fit in fits] == [bits(cv_lasso(*problem)) for problem in problems]


@pytest.mark.parametrize("outlier", [5, 1e3, 1e9])
@pytest.mark.parametrize("column", [0, 2])
def test_a_fold_that_holds_out_an_outlier_matches_scikit_learn(outlier, column):
    """Taking the outlier's part from the correlations on all rows would cancel their digits."""
    X, y, folds = ordinary(40, 6)
    X[3, column] += outlier * X[:, column].std()
    ours, theirs = cv_lasso(X, y, folds), cv_lasso_sklearn(X, y, folds)
    np.testing.assert_allclose(ours.cv_errors, theirs.cv_errors, rtol=1e-7)


def test_plain_python_stays_in_bounds_and_gives_the_same_errors():
    """Uncompiled, numpy checks each index, and the memory is just as long as the kernel asks for."""
    code = (
        "import pickle, sys; from arcs_sim.selection import homotopy; homotopy._KEPT = 0;"
        "problems = pickle.load(sys.stdin.buffer);"
        "pickle.dump([homotopy.cross_validate(*each, losses=True) for each in problems], sys.stdout.buffer)"
    )
    problems = [ordinary(*shape) for shape in SHAPES[:-2]]
    plain = subprocess.run(
        [sys.executable, "-c", code],
        input=pickle.dumps(problems),
        env=os.environ | {"NUMBA_DISABLE_JIT": "1"},
        capture_output=True,
        check=True,
    )
    for problem, expected in zip(problems, pickle.loads(plain.stdout), strict=True):
        np.testing.assert_allclose(cv_lasso(*problem).cv_errors, expected.losses.mean(axis=1), rtol=1e-9)


def test_a_change_to_the_lanes_is_not_hidden_by_the_cache(tmp_path):
    copy = tmp_path / "copied.py"
    shutil.copy(lanes.__file__, copy)
    (tmp_path / "user.py").write_text(
        "from copied import *\n@lane_kernel\ndef eight():\n    return total(copies(1.0))\nprint(eight())"
    )
    command = [sys.executable, "-B", tmp_path / "user.py"]
    assert float(subprocess.check_output(command)) == 8
    copy.write_bytes(copy.read_bytes().replace(b"_folded(ir.IRBuilder.fadd)", b"_folded(ir.IRBuilder.fmul)"))
    assert float(subprocess.check_output(command)) == 1
