"""Newton's method with step halving, for the likelihoods of the refits."""

from collections.abc import Callable

import numpy as np

from arcs_sim.arrays import Floats

_STEPS = 5_000
_HALVINGS = 30
# The squared length of a step, in standard errors.
_SETTLED = 1e-13


def maximize(
    objective: Callable[[Floats], float], slopes: Callable[[Floats], tuple[Floats, Floats]], point: Floats
) -> Floats | None:
    """Climb from a point, or return None if that never settles. `slopes` gives the score and information."""
    for _ in range(_STEPS):
        score, information = slopes(point)
        step = np.linalg.pinv(information) @ score
        if score @ step < _SETTLED:
            return np.asarray(point + step)
        height = objective(point)
        for _ in range(_HALVINGS):
            if objective(point + step) >= height - 1e-13 * abs(height):
                break
            step = step / 2
        else:
            return None
        point = point + step
    return None
