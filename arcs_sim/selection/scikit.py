"""The second solver: the Lasso and L1 logistic selectors by scikit-learn, with none of our kernels."""

import numpy as np
from numpy.typing import ArrayLike

from arcs_sim.arrays import Floats, Ints
from arcs_sim.selection.fit import Fit, Rule, choose
from arcs_sim.selection.inputs import checked, require_binary
from arcs_sim.selection.scikit_path import LinearPath, LogisticPath


def cv_lasso_sklearn(X: ArrayLike, y: ArrayLike, folds: ArrayLike, rule: Rule = "min") -> Fit:
    """Do what `cv_lasso` does."""
    return CrossValidation(*checked(X, y, folds, rule), logistic=False).fit(rule)


def cv_logistic_sklearn(X: ArrayLike, y: ArrayLike, folds: ArrayLike, rule: Rule = "min") -> Fit:
    """Do what `cv_logistic` does."""
    X, y, folds = checked(X, y, folds, rule)
    require_binary(y)
    return CrossValidation(X, y, folds, logistic=True).fit(rule)


class CrossValidation:
    """The full fit and each fold's fit on one grid, solved only as far down it as they are asked about."""

    def __init__(self, X: Floats, y: Floats, folds: Ints, *, logistic: bool) -> None:
        path = LogisticPath if logistic else LinearPath
        self.folds = folds
        self.full = path(X, y, np.ones(len(y), np.bool_))
        self.parts = [path(X, y, folds != fold) for fold in range(folds.max() + 1)]
        # How many penalties in a row may fail to lower the held-out loss before the grid ends.
        self.patience = 10 if logistic else 100
        ratio = 0.01 if len(y) < X.shape[1] else 0.0001
        self.grid: Floats = self.full.largest * ratio ** np.linspace(0, 1, 100 if self.full.largest else 1)

    def solution(self, path: LinearPath, index: int) -> Floats:
        """Return one fit's solution at a place on the grid."""
        while len(path.solutions) <= index:
            path.extend(self.grid)
        return path.solutions[index]

    def losses(self, index: int) -> Floats:
        """Return each row's loss under the fit that held it out."""
        scores = np.empty(len(self.folds))
        for part in self.parts:
            np.copyto(scores, part.scores(self.solution(part, index)), where=~part.training)
        return self.full.losses(scores)

    def ends_at(self, index: int, slack: float = 0.0) -> bool:
        """Say whether the full fit ends the grid here. A positive `slack` leans to yes, a negative to no."""
        if index == len(self.grid) - 1:
            return True
        if index < 4:
            return False
        before, explained = (self.full.explained(self.solution(self.full, at)) for at in (index - 1, index))
        return explained > 0.999 - slack or explained - before < self.full.least_gain(explained) + slack

    def walk(self) -> Floats:
        """Return the held-out losses, penalties by rows, down to where the grid ends."""
        losses, best = [], 0
        for index in range(len(self.grid)):
            losses.append(self.losses(index))
            if losses[index].sum() < losses[best].sum() * (1 - 1e-12):
                best = index
            if index - best >= self.patience or self.ends_at(index):
                break
        return np.array(losses)

    def fit(self, rule: Rule) -> Fit:
        """Return the full fit at the penalty that `rule` picks."""
        best, errors = choose(self.walk(), self.folds, rule)
        solution = self.solution(self.full, best)
        coefficients = solution[:-1] * self.full.scales + 0.0
        intercept = float(solution[-1] - coefficients @ self.full.means)
        return Fit(coefficients, intercept, float(self.grid[best]), self.grid[: len(errors)], errors)
