"""One set of training rows, standardized and solved down a grid of penalties by scikit-learn."""

import warnings

import numpy as np
from scipy.special import expit, logit
from sklearn.linear_model import lars_path, lasso_path

from arcs_sim.arrays import Flags, Floats, Ints

_CLIP = 1e-5
# A solution is accepted when its optimality conditions hold to this share of the penalty.
_TOLERANCE = 1e-8


def standardize(values: Floats, training: Flags) -> tuple[Floats, Floats, Floats]:
    """Return `values` scaled by the training rows, and the means and inverse deviations (0 if constant)."""
    origin = values[training][0]
    shifted = values - origin
    means, deviations = shifted[training].mean(axis=0), shifted[training].std(axis=0)
    varies = deviations > np.maximum(1e-13 * np.abs(origin), 1e-50)
    scales = varies / np.where(varies, deviations, 1.0)
    return (shifted - means) * scales, origin + means, scales


def violation(gradients: Floats, coefficients: Floats, penalty: float | Floats) -> Floats:
    """Return how far each coefficient is from the Lasso's optimality condition, as a share of the penalty."""
    ratios = gradients / penalty
    return np.where(coefficients != 0, np.abs(ratios - np.sign(coefficients)), (np.abs(ratios) - 1).clip(0))


class LinearPath:
    """Lasso solutions on the `training` rows. A solution is standardized coefficients, then the intercept."""

    def __init__(self, X: Floats, y: Floats, training: Flags) -> None:
        self.training = training
        self.Z, self.means, self.scales = standardize(X, training)
        self.y = y
        self.solutions: list[Floats] = []
        self.distinct = _first_of_each_copy(self.Z[training])
        self.design = np.asfortranarray(self.Z[training][:, self.distinct])
        outcomes, self.mean, scale = standardize(y, training)
        self.spread = 1 / float(scale) if scale else 0.0
        self.outcomes = outcomes[training]
        correlation = float(np.abs(self.outcomes @ self.design).max(initial=0)) / len(self.outcomes)
        self.largest = correlation * self.spread if correlation > 1e-9 else 0.0

    def extend(self, penalties: Floats) -> None:
        """Solve at least the next of `penalties`; here, all of them."""
        solutions = np.zeros((len(penalties), self.Z.shape[1] + 1))
        solutions[:, -1] = self.mean
        if self.largest > penalties[-1] > 0:
            path = _lasso(self.design, self.outcomes, penalties / self.spread)
            solutions[:, self.distinct] = self.spread * path
        self.solutions = list(solutions)

    def scores(self, solution: Floats) -> Floats:
        """Return every row's linear predictor."""
        return np.asarray(self.Z @ solution[:-1] + solution[-1])

    def residuals(self, scores: Floats) -> Floats:
        """Return each row's outcome less its expected value."""
        return self.y - scores

    def losses(self, scores: Floats) -> Floats:
        """Return each row's loss, as cross-validation counts it."""
        return self.residuals(scores) ** 2

    def explained(self, solution: Floats) -> float:
        """Return the share of the training rows' null deviance that a solution removes."""
        return 1 - float(self.losses(self.scores(solution))[self.training].mean()) / self.spread**2

    def least_gain(self, explained: float) -> float:
        """Return the rise in `explained` under which glmnet ends its grid."""
        return 1e-5 * explained

    def gradients(self, scores: Floats) -> Floats:
        """Return each standardized column's mean product with the training residuals."""
        return np.asarray((self.residuals(scores) * self.training) @ self.Z / self.training.sum())


class LogisticPath(LinearPath):
    """L1 logistic solutions, by Newton steps that are each a weighted Lasso.

    scikit-learn's own logistic solvers either penalize the intercept or converge too slowly to audit with.
    """

    def extend(self, penalties: Floats) -> None:
        penalty = float(penalties[len(self.solutions)])
        solution = np.zeros(self.Z.shape[1] + 1)
        solution[-1] = logit(self.mean if self.spread else np.clip(self.mean, _CLIP, 1 - _CLIP))
        if self.largest > penalty > 0:
            solution = self._solve(self.solutions[-1] if self.solutions else solution, penalty)
        self.solutions.append(solution)

    def residuals(self, scores: Floats) -> Floats:
        return np.asarray(self.y - expit(scores))

    def losses(self, scores: Floats) -> Floats:
        return np.asarray(-2 * np.log(expit((2 * self.y - 1) * scores).clip(_CLIP, 1 - _CLIP)))

    def explained(self, solution: Floats) -> float:
        return 1 - self._mean_loss(self.scores(solution)) / self._mean_loss(logit(self.mean))

    def least_gain(self, explained: float) -> float:
        return 1e-5

    def _mean_loss(self, scores: Floats) -> float:
        return float(np.logaddexp(0, (1 - 2 * self.y) * scores)[self.training].mean())

    def _solve(self, solution: Floats, penalty: float) -> Floats:
        def objective(point: Floats) -> float:
            return self._mean_loss(self.scores(point)) + penalty * float(np.abs(point[:-1]).sum())

        for _ in range(50):
            scores = self.scores(solution)
            residuals = self.residuals(scores)[self.training]
            worst = violation(self.gradients(scores), solution[:-1], penalty)[self.distinct].max()
            if max(worst, abs(residuals.mean()) / penalty) <= _TOLERANCE:
                break
            scores = scores[self.training]
            weights = (expit(scores) * expit(-scores)).clip(1e-10)
            targets = scores + residuals / weights
            centers, level = weights @ self.design / weights.sum(), weights @ targets / weights.sum()
            roots = np.sqrt(weights)
            design = np.asfortranarray((self.design - centers) * roots[:, None])
            slopes = _descend(design, (targets - level) * roots, penalty, solution[self.distinct])
            step = -solution
            step[self.distinct] += slopes
            step[-1] += level - centers @ slopes
            ceiling = objective(solution) + 1e-13
            while objective(solution + step) > ceiling:
                step /= 2
            solution = solution + step
        return solution


def _first_of_each_copy(Z: Floats) -> Ints:
    """Return the standardized columns that are neither constant nor, up to sign, equal to an earlier one."""
    copies = np.triu(np.abs(Z.T @ Z) > len(Z) * (1 - 1e-13), 1).any(axis=0)
    return np.flatnonzero(Z.any(axis=0) & ~copies)


def _lasso(Z: Floats, y: Floats, penalties: Floats) -> Floats:
    """Solve by LARS, and by coordinate descent wherever tied or collinear columns led LARS astray."""
    path = _lars(Z, y, penalties)
    worst = violation((y - path @ Z.T) @ Z / len(y), path, penalties[:, None]).max(axis=1)
    for index in np.flatnonzero(~(worst <= _TOLERANCE)):
        path[index] = _descend(Z, y, penalties[index], path[index - 1] if index else np.zeros(Z.shape[1]))
    return path


def _lars(Z: Floats, y: Floats, penalties: Floats) -> Floats:
    # LARS compares penalties to an absolute 1e-7, so the problem is scaled to keep them far above that.
    scale = 1e3 / penalties[-1]
    try:
        with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
            knots, _, corners = lars_path(Z, y * scale, method="lasso", alpha_min=1e3, max_iter=20 * len(y))
    except (ValueError, IndexError):  # It can lose count when two columns leave at once.
        return np.zeros((len(penalties), Z.shape[1]))
    corners = np.nan_to_num(corners / scale).clip(-1e30, 1e30)
    places = np.interp(-penalties * scale, -np.fmin.accumulate(knots), np.arange(len(knots)))
    before = places.astype(np.int64)
    after = np.minimum(before + 1, len(knots) - 1)
    path: Floats = (corners[:, before] + (corners[:, after] - corners[:, before]) * (places - before)).T
    path[np.abs(path) < 1e-9 * penalties[0]] = 0.0
    return path


def _descend(Z: Floats, y: Floats, penalty: float, start: Floats) -> Floats:
    """Solve one Lasso by coordinate descent, and finish with a linear solve once the signs are settled."""

    def is_optimal(point: Floats) -> bool:
        return bool(violation((y - Z @ point) @ Z / len(y), point, penalty).max() <= _TOLERANCE / 2)

    solution = start.copy()
    for sweeps in (0, 30, 300, 3000, 30_000, 300_000):
        if sweeps:
            with warnings.catch_warnings(action="ignore"):
                _, path, _ = lasso_path(
                    Z,
                    y,
                    alphas=[penalty],
                    coef_init=solution,
                    precompute=False,
                    max_iter=sweeps,
                    tol=1e-15,
                    check_input=False,
                )
            solution = path[:, 0].copy()
        finished = _finish(Z, y, penalty, solution)
        if is_optimal(finished):
            return finished
        # Nearly identical columns stall the descent, but not LARS.
        if sweeps == 300:
            exact = _lars(Z, y, np.array([penalty]))[0]
            if is_optimal(exact):
                return np.asarray(exact)
    return solution


def _finish(Z: Floats, y: Floats, penalty: float, solution: Floats) -> Floats:
    """Return the nearest point at which the non-zero coefficients meet their optimality conditions."""
    active = np.flatnonzero(solution)
    chosen = Z[:, active]
    excess = (y - Z @ solution) @ chosen - len(y) * penalty * np.sign(solution[active])
    finished = solution.copy()
    finished[active] += np.linalg.lstsq(chosen.T @ chosen, excess, rcond=1e-12)[0]
    finished[np.abs(finished) < 1e-8 * penalty] = 0.0
    return finished
