"""What every selector returns, and how it picks a penalty from held-out losses."""

from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np

from arcs_sim.arrays import Floats, Ints

Rule: TypeAlias = Literal["min", "1se"]

# Errors this close, relative to their size, are equal: rounding must not pick the penalty.
_TIE = 1e-12


@dataclass(frozen=True, eq=False)
class Fit:
    """A model fitted on all rows, at the penalty that cross-validation picked.

    `coefficients` has one value per covariate, exactly 0 where it is not selected. `penalties` is the
    falling grid that was tried, and `cv_errors` the mean held-out loss at each of its values.
    """

    coefficients: Floats
    intercept: float
    penalty: float
    penalties: Floats
    cv_errors: Floats


def choose(losses: Floats, folds: Ints, rule: Rule) -> tuple[int, Floats]:
    """Return the place on the grid that `rule` picks, and the mean of `losses` (penalties by rows)."""
    errors: Floats = np.add.reduce(losses, axis=1) / len(folds)
    return pick(errors, losses, folds, rule), errors


def pick(errors: Floats, losses: Floats, folds: Ints, rule: Rule) -> int:
    """Return the place on the grid that `rule` picks. Only "1se" reads `losses` and `folds`."""
    least = int(errors.argmin())
    ceiling = errors[least] * (1 + _TIE)
    if rule == "1se":
        ceiling += standard_error(losses[least], folds)
    return int((errors <= ceiling).argmax())


def standard_error(losses: Floats, folds: Ints) -> float:
    """Return the standard error of the mean loss: between folds, or between rows if folds average under 3."""
    sizes = np.bincount(folds)
    if len(folds) < 3 * len(sizes):
        folds, sizes = np.arange(len(folds)), np.ones_like(folds)
    deviations = np.bincount(folds, losses) / sizes - losses.mean()
    return float(np.hypot.reduce(deviations * np.sqrt(sizes / (len(folds) * (len(sizes) - 1)))))
