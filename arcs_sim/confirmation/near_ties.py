"""Whether cross-validation could honestly have picked another penalty than scikit-learn's.

Rounding can swap two nearly equal errors. And where columns are collinear on a fold's training rows alone,
its Lasso has many solutions, which predict the held-out rows differently. So each held-out loss is widened
to the range over all solutions, and a penalty is ruled out only if it loses throughout those ranges.
"""

from functools import cache

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from arcs_sim.arrays import Floats
from arcs_sim.selection.fit import Rule, standard_error
from arcs_sim.selection.scikit import CrossValidation
from arcs_sim.selection.scikit_path import LinearPath, LogisticPath, violation


def could_pick(validation: CrossValidation, rule: Rule, picked: int) -> bool:
    """Say whether some exact solver, give or take rounding, picks this place on the grid."""
    logistic = isinstance(validation.full, LogisticPath)
    margin, slack = (1e-4, 1e-6) if logistic else (1e-6, 1e-8)
    patience, size = validation.patience, len(validation.grid)

    @cache
    def losses(index: int) -> tuple[Floats, Floats]:
        low, high = _loss_range(validation, index)
        return low * (1 - margin), high * (1 + margin)

    @cache
    def error(index: int) -> float:
        return float(validation.losses(index).mean())

    def surely_below(one: int, other: int, allowance: float = 0.0) -> bool:
        # Each range holds scikit-learn's own error, so the ranges are needed only if those errors agree.
        if error(one) + allowance >= error(other):
            return False
        return bool(losses(one)[1].mean() + allowance < losses(other)[0].mean())

    def could_be_least(index: int) -> bool:
        rivals = [rival for rival in range(min(index + patience + 1, size)) if not may_end_before(rival)]
        if any(surely_below(rival, index) for rival in sorted(rivals, key=error)):
            return False
        return not any(
            all(surely_below(best, rival) for rival in range(best + patience + 1) if rival != best)
            for best in range(index - patience)
        )

    @cache
    def may_end_before(index: int) -> bool:
        return index > 0 and (may_end_before(index - 1) or validation.ends_at(index - 1, slack))

    def within_one_error(least: int) -> bool:
        low, high = losses(least)
        if not np.isfinite(high).all():
            return True
        middle = standard_error((low + high) / 2, validation.folds)
        # A standard error is a seminorm of the losses, and at most their root mean square.
        doubt = float(np.sqrt(np.mean((high - low) ** 2))) / 2
        return not surely_below(least, picked, middle + doubt) and not any(
            error(earlier) < error(least) + middle - doubt
            and losses(earlier)[1].mean() < low.mean() + middle - doubt
            for earlier in range(picked)
        )

    if any(validation.ends_at(index, -slack) for index in range(picked)):
        return False
    if rule == "min":
        return could_be_least(picked)
    for least in range(picked, size):
        if could_be_least(least) and within_one_error(least):
            return True
        if validation.ends_at(least, -slack):
            break
    return False


def _loss_range(validation: CrossValidation, index: int) -> tuple[Floats, Floats]:
    """Return the least and greatest held-out loss of each row, over all solutions of its fold."""
    ends = np.empty((2, len(validation.folds)))
    for part in validation.parts:
        solution = validation.solution(part, index)
        held = ~part.training
        ends[:, held] = part.scores(solution)[held] + _shifts(part, solution, float(validation.grid[index]))
    full = validation.full
    at_ends = np.array([full.losses(end) for end in ends])
    spans_outcome = (full.residuals(ends[0]) > 0) & (full.residuals(ends[1]) < 0)
    return np.where(spans_outcome, 0.0, at_ends.min(axis=0)), at_ends.max(axis=0)


def _shifts(part: LinearPath, solution: Floats, penalty: float) -> Floats:
    """Return how far down and up each held-out score can move among the solutions of one fold.

    Solutions differ only on columns whose gradient equals the penalty, along directions that leave the
    training fit as it is, and as far as no sign changes. Each extreme is therefore a linear program.
    """
    held = part.Z[~part.training]
    unbounded = np.outer([-np.inf, np.inf], np.ones(len(held)))
    gradients = part.gradients(part.scores(solution))
    if violation(gradients, solution[:-1], penalty).max() > 1e-5:
        return unbounded
    tied = np.flatnonzero(np.abs(gradients) > penalty * (1 - 1e-5))
    if tied.size == 0:
        return np.zeros((2, len(held)))
    columns = part.Z[part.training][:, tied]
    variances, axes = np.linalg.eigh(columns.T @ columns / len(columns))
    free = axes[:, variances < 1e-10]
    effects = held[:, tied] @ free
    shifts = np.zeros((2, len(held)))
    moving = np.flatnonzero(np.abs(effects).max(axis=1, initial=0) > 1e-9)
    if moving.size:
        signs = np.sign(gradients[tied])
        goals = np.concatenate([effects[moving], -effects[moving]])
        # The programs are independent, and solving them as one spares most of the set-up time.
        answer = linprog(  # type: ignore[call-overload]  # The stubs leave out sparse constraints.
            goals.ravel(),
            A_ub=sparse.block_diag([sparse.coo_array(-signs[:, None] * free)] * len(goals), format="csr"),
            b_ub=np.tile(np.abs(solution[tied]) / penalty, len(goals)),
            bounds=(None, None),
        )
        if answer.x is None or not answer.success:
            return unbounded
        reach = penalty * (goals * answer.x.reshape(goals.shape)).sum(axis=1).reshape(2, -1)
        shifts[:, moving] = reach.clip(max=0) * [[1], [-1]]
    return shifts
