"""The 95% intervals that the charts draw."""

import numpy as np
from scipy.special import betaincinv, ndtri

from arcs_sim.arrays import Floats
from arcs_sim.study.summary import LEVEL

Z = float(ndtri(1 - LEVEL / 2))


def share_interval(shares: Floats, trials: Floats | int) -> tuple[Floats, Floats]:
    """Return Wilson's interval, which keeps its width at a share of 0 or 1."""
    pull = Z**2 / np.maximum(trials, 1)
    middle, margin = shares + pull / 2, np.sqrt(pull * shares * (1 - shares) + pull**2 / 4)
    return (middle - margin) / (1 + pull), (middle + margin) / (1 + pull)


def fair_coin_range(patients: Floats, means: Floats) -> tuple[Floats, Floats]:
    """Return where a fair coin leaves the Mahalanobis distance, given what it averages.

    With m patients in equal arms and normal covariates of rank r, the distance is
    2(m − 1)·Beta(r/2, (m − 1 − r)/2), with mean 2r. While r is m − 1 it does not vary.
    """
    most = 2 * (patients - 1)
    low, high = (
        np.where((means > 0) & (means < most), most * betaincinv(means / 4, (most - means) / 4, tail), means)
        for tail in (LEVEL / 2, 1 - LEVEL / 2)
    )
    return low, high
