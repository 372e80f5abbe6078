"""The additive model's optimality conditions, from SciPy's splines and with none of our kernels."""

import numpy as np
from scipy.interpolate import BSpline

from arcs_sim.arrays import Floats


def spline_space(values: Floats) -> Floats:
    """Return orthonormal columns that span one covariate's centered functions."""
    low, high = values.min(), values.max()
    if high - low <= max(1e-13 * abs(low), 1e-50):
        return np.empty((len(values), 0))
    basis = ((values - low) / (high - low))[:, None]
    if len(np.unique(values)) >= 6:
        below, part = np.divmod(np.array([1, 2]) * (len(values) - 1), 3)
        ordered = np.sort(values)
        tertiles = ordered[below] + (ordered[below + 1] - ordered[below]) * part / 3
        knots = np.concatenate([[low] * 4, tertiles[(low < tertiles) & (tertiles < high)], [high] * 4])
        basis = BSpline(knots, np.eye(len(knots) - 4), 3)(values)[:, :-1]
    space = np.empty((len(values), 0))
    for function in (basis - basis.mean(axis=0)).T:
        rest = function - space @ (function @ space)
        rest -= space @ (rest @ space)
        if rest @ rest > max(1e-12 * (function @ function), 1e-20):
            space = np.column_stack([space, rest / np.linalg.norm(rest)])
    return space


def pulls(spaces: list[Floats], residuals: Floats) -> Floats:
    """Return, for each covariate, the penalty under which these residuals would draw it into the model."""
    return np.array(
        [np.linalg.norm(residuals @ space) / np.sqrt(len(space) * max(space.shape[1], 1)) for space in spaces]
    )


def implied_residuals(spaces: list[Floats], centered: Floats, sizes: Floats, penalty: float) -> Floats:
    """Return the residuals r of the only fit that could be optimal with components of these sizes.

    At the optimum f_j = t_j/(λ√k_j)·P_j·r, where t_j is its size and P_j projects on its space of rank k_j.
    So r solves one linear system, and the sizes are right just when every selected covariate's pull is λ.
    """
    system = np.eye(len(centered))
    for space, size in zip(spaces, sizes, strict=True):
        if size > 0 and space.size:
            system += size / (penalty * np.sqrt(space.shape[1])) * (space @ space.T)
    return np.asarray(np.linalg.lstsq(system, centered)[0])
