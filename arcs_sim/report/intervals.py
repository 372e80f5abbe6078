"""The Monte Carlo intervals that the charts draw."""

import numpy as np
from scipy.special import ndtri

from arcs_sim.arrays import Floats
from arcs_sim.study.summary import LEVEL

Z = float(ndtri(1 - LEVEL / 2))


def share_interval(shares: Floats, trials: Floats | int) -> tuple[Floats, Floats]:
    """Return Wilson's interval, which keeps its width at a share of 0 or 1."""
    pull = Z**2 / np.maximum(trials, 1)
    middle, margin = shares + pull / 2, np.sqrt(pull * shares * (1 - shares) + pull**2 / 4)
    return (middle - margin) / (1 + pull), (middle + margin) / (1 + pull)
