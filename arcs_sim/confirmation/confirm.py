"""Confirms a recorded fit for an auditor, by scikit-learn and the optimality conditions."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from arcs_sim.arrays import Floats, Ints
from arcs_sim.confirmation.additive_check import implied_residuals, pulls, spline_space
from arcs_sim.confirmation.near_ties import could_pick
from arcs_sim.errors import InputError
from arcs_sim.selection.fit import Rule, choose
from arcs_sim.selection.inputs import checked, require_binary
from arcs_sim.selection.scikit import CrossValidation
from arcs_sim.selection.scikit_path import standardize, violation

# The share of the penalty by which an optimality condition may fail.
_OPTIMAL = 1e-4


@dataclass(frozen=True)
class Confirmation:
    """The verdict on one fit. A near tie is a fit that rounding, or a choice among solutions, explains."""

    status: Literal["confirmed", "near_tie", "refuted"]
    detail: str


def confirm(
    X: ArrayLike,
    y: ArrayLike,
    folds: ArrayLike,
    *,
    model: Literal["linear", "logistic", "additive"],
    rule: Rule,
    penalty: float,
    intercept: float,
    coefficients: ArrayLike,
) -> Confirmation:
    """Check that `penalty` is the one that cross-validation picks, and that the fit is optimal there.

    For the additive model the cross-validation is not repeated: the penalty need only be on the grid.
    """
    if model not in ("linear", "logistic", "additive"):
        raise InputError(f"model is {model!r}. Use 'linear', 'logistic' or 'additive'.")
    X, y, folds = checked(X, y, folds, rule)
    if model == "logistic":
        require_binary(y)
    recorded = np.asarray(coefficients, np.float64)
    if recorded.shape != X.shape[1:]:
        return _refuted(f"The record has {recorded.size} coefficients, but {X.shape[1]} were expected.")
    if not np.all(np.abs([penalty, intercept, *recorded]) < 1e150):
        return _refuted("The record holds a value that is missing or too large for any fit of these data.")
    # A forged value may overflow, and every test below is written so that NaN fails it.
    with np.errstate(all="ignore"):
        if model == "additive":
            return _confirm_additive(X, y, penalty, intercept, recorded)
        return _confirm_lasso(X, y, folds, model == "logistic", rule, penalty, intercept, recorded)


def _confirm_lasso(
    X: Floats,
    y: Floats,
    folds: Ints,
    logistic: bool,
    rule: Rule,
    penalty: float,
    intercept: float,
    recorded: Floats,
) -> Confirmation:
    validation = CrossValidation(X, y, folds, logistic=logistic)
    full, grid = validation.full, validation.grid
    best, _ = choose(validation.walk(), folds, rule)
    other_penalty = f"The recorded penalty is {penalty:.7g}, and scikit-learn's folds pick {grid[best]:.7g}"
    index = _place(grid, penalty)
    if index is None:
        return _refuted(f"{other_penalty}.")

    solution = validation.solution(full, index)
    expected = solution[:-1] * full.scales + 0.0
    slopes = np.where(recorded != 0, recorded / full.scales, 0.0)
    level = intercept + recorded @ full.means
    # The intercept is a difference of terms that may be far larger than itself.
    rounding = 1e-13 * (np.abs(y).mean() + abs(solution[-1]) + np.abs(expected) @ np.abs(full.means))
    allowed = _OPTIMAL * penalty + rounding
    scores = full.scores(np.append(slopes, level))
    wrong = slopes != 0
    if penalty > 0:
        wrong = ~(violation(full.gradients(scores), slopes, penalty) * penalty <= allowed)
    offset = full.residuals(scores).mean() if penalty > 0 else level - solution[-1]
    differences = np.abs(slopes - solution[:-1])
    disputed = (recorded != 0) != (expected != 0)
    if wrong.any() or not abs(offset) <= allowed:
        expected_intercept = solution[-1] - expected @ full.means
        suspects = np.flatnonzero(wrong & disputed)
        if suspects.size or differences.max() > _OPTIMAL * penalty:
            column = suspects[0] if suspects.size else differences.argmax()
            return _refuted(f"{_contrast(recorded, expected, int(column))}.")
        return _refuted(
            f"The recorded intercept is {intercept:.10g}, and scikit-learn finds {expected_intercept:.10g}."
        )

    if index != best:
        if not could_pick(validation, rule, index):
            return _refuted(f"{other_penalty}.")
        return Confirmation("near_tie", f"{other_penalty}, but their held-out errors are too close to rank.")
    if disputed.any():
        contrast = _contrast(recorded, expected, int(disputed.argmax()))
        return Confirmation("near_tie", f"{contrast}, but both fits solve the Lasso.")
    return Confirmation(
        "confirmed",
        f"scikit-learn picks the recorded penalty, {penalty:.7g}, and the same selection "
        f"({np.count_nonzero(recorded)} of {len(recorded)}), and the recorded fit is optimal there.",
    )


def _confirm_additive(X: Floats, y: Floats, penalty: float, intercept: float, sizes: Floats) -> Confirmation:
    outcomes, mean, scale = standardize(y, np.ones(len(y), np.bool_))
    spread = 1 / float(scale) if scale else 0.0
    spaces = [spline_space(column) for column in X.T]
    largest = pulls(spaces, outcomes).max()
    ratio = 0.05 if len(y) <= 6 * len(spaces) else 0.0001
    grid = largest * spread * ratio ** np.linspace(0, 1, 100) if largest > 1e-9 else np.zeros(1)
    if _place(grid, penalty) is None:
        return _refuted(
            f"The recorded penalty is {penalty:.7g}, which is not on the grid "
            f"from {grid[0]:.7g} to {grid[-1]:.7g}."
        )
    if not abs(intercept - mean) <= 1e-9 * spread + 1e-12 * abs(mean):
        return _refuted(f"The recorded intercept is {intercept:.10g}, and the mean outcome is {mean:.10g}.")
    # No component can be larger than this, or its penalty alone would exceed the empty model's loss.
    impossible = (sizes < 0) | (sizes > (spread**2 / penalty if penalty else 0))
    if impossible.any():
        column = int(impossible.argmax())
        return _refuted(
            f"Covariate {column + 1} has the recorded size {sizes[column]:.7g}, which no fit gives."
        )
    if penalty > 0:
        found = pulls(spaces, implied_residuals(spaces, spread * outcomes, sizes, penalty))
        violations = violation(found, sizes, penalty)
        column = int(violations.argmax())
        if not violations[column] <= _OPTIMAL:
            return _refuted(
                f"Covariate {column + 1} has the recorded size {sizes[column]:.7g}, so its gradient must be "
                f"{'exactly' if sizes[column] else 'at most'} {penalty:.7g}, but it is {found[column]:.7g}."
            )
        for later in np.flatnonzero(sizes):
            for earlier in np.flatnonzero(np.abs(found[:later] - found[later]) < 1e-9 * penalty):
                overlap = np.sum((spaces[earlier].T @ spaces[later]) ** 2)
                if overlap > max(spaces[earlier].shape[1], spaces[later].shape[1]) - 1e-12:
                    return Confirmation(
                        "near_tie",
                        f"Covariate {later + 1} is recorded where its copy, covariate {earlier + 1}, "
                        "was expected, but both fits are optimal.",
                    )
    return Confirmation(
        "confirmed",
        f"The recorded fit is optimal at the recorded penalty, {penalty:.7g}, which is on the grid; "
        "scikit-learn has no group Lasso, so the cross-validation was not repeated.",
    )


def _place(grid: Floats, penalty: float) -> int | None:
    index = int(np.abs(grid - penalty).argmin())
    return index if abs(grid[index] - penalty) <= 1e-6 * grid[index] else None


def _contrast(recorded: Floats, expected: Floats, column: int) -> str:
    return (
        f"Covariate {column + 1} has the recorded coefficient {recorded[column]:.7g}, "
        f"and scikit-learn finds {expected[column]:.7g}"
    )


def _refuted(detail: str) -> Confirmation:
    return Confirmation("refuted", detail)
