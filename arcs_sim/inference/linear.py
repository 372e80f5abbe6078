"""Differences in means, with and without adjustment for covariates."""

import math

import numpy as np

from arcs_sim.arrays import Floats, Ints
from arcs_sim.inference.basis import NEGLIGIBLE, centered_basis
from arcs_sim.inference.estimate import (
    CONFOUNDED,
    EMPTY_ARM,
    LONE_PATIENT,
    NO_VARIATION,
    TOO_MANY_COVARIATES,
    Contrasts,
    Estimate,
    Hypothesis,
)
from arcs_sim.inference.wald import gathered, shared_control, tested, untested

# A sum of squares this much smaller than the outcomes' own is rounding error.
_ROUNDING = 1e-24


def welch(outcomes: Floats, arms: Ints, count: int, hypothesis: Hypothesis) -> Contrasts:
    """Return each arm's mean less control's, with Welch's test.

    Each comparison has its own degrees of freedom. The family gets the greatest, which ties them least.
    """
    groups = [outcomes[arms == arm] for arm in range(count)]
    means, variances = zip(*map(_mean_and_its_variance, groups), strict=True)
    estimates, freedoms = [], []
    for arm in range(1, count):
        effect, variance = means[arm] - means[0], variances[arm] + variances[0]
        if (fewest := min(len(groups[0]), len(groups[arm]))) < 2:
            estimates.append(Estimate(effect, reason=LONE_PATIENT if fewest else EMPTY_ARM))
        elif not variance:
            estimates.append(Estimate(effect, reason=NO_VARIATION))
        else:
            freedoms.append(1 / sum((variances[k] / variance) ** 2 / (len(groups[k]) - 1) for k in (arm, 0)))
            estimates.append(tested(effect, variance, freedoms[-1], hypothesis))
    return gathered(estimates, shared_control(list(variances)), max(freedoms, default=math.inf))


def _mean_and_its_variance(outcomes: Floats) -> tuple[float, float]:
    if (size := len(outcomes)) < 2:
        return float(outcomes[0]) if size else math.nan, math.nan
    # Taking away one outcome first leaves equal outcomes with a variance of exactly zero.
    shifted = outcomes - outcomes[0]
    centered = shifted - shifted.sum() / size
    return math.fsum(outcomes.tolist()) / size, float(centered @ centered) / (size - 1) / size


def regress(
    outcomes: Floats, arms: Ints, count: int, covariates: Floats, hypothesis: Hypothesis
) -> Contrasts:
    """Return each arm's effect in one least-squares fit, with HC3 errors and a t reference.

    It regresses on what the covariates leave of the arms: the same effects, and safe under collinearity.
    """
    size, sizes = len(outcomes), np.bincount(arms, minlength=count).tolist()
    if not 0 < sizes[0] < size:
        return untested([EMPTY_ARM] * (count - 1))
    basis = centered_basis(covariates)
    left = np.empty((count, size))
    left[0], left[1:] = outcomes - outcomes[0], arms == np.arange(1, count)[:, None]
    noise = _ROUNDING * float(left[0] @ left[0])
    left -= left.sum(axis=1, keepdims=True) / size
    left -= left @ basis @ basis.T
    outcome_left, arms_left = left[0], left[1:]

    inverse, estimable, rank = _invert(arms_left @ arms_left.T)
    weights = inverse @ arms_left
    effects = weights @ outcome_left
    residuals = outcome_left - effects @ arms_left
    room = 1 - 1 / size - np.einsum("ij,ij->i", basis, basis) - np.einsum("ji,ji->i", weights, arms_left)
    # A patient fitted exactly, as the only one with some level, adds nothing unless the effect rests on them.
    exact = np.flatnonzero(room <= NEGLIGIBLE)
    room[exact] = math.inf
    influence = weights * (residuals / room)
    covariance = influence @ influence.T
    freedom = size - 1 - basis.shape[1] - rank
    perfect = residuals @ residuals <= noise

    def compare(arm: int) -> Estimate:
        j = arm - 1
        if not sizes[arm]:
            return Estimate(reason=EMPTY_ARM)
        if not estimable[j]:
            return Estimate(reason=CONFOUNDED if freedom > 0 else TOO_MANY_COVARIATES)
        effect, variance = float(effects[j]), float(covariance[j, j])
        if freedom <= 0 or (len(exact) and np.abs(weights[j, exact]).max() > 1e-6 * inverse[j, j]):
            lone = min(sizes[0], sizes[arm]) == 1
            return Estimate(effect, reason=LONE_PATIENT if lone else TOO_MANY_COVARIATES)
        fitted = perfect or variance <= noise * inverse[j, j] / size
        # Through the slopes, a third arm can lend residuals to two arms that have none of their own.
        if (fitted or count > 2) and not any(np.ptp(outcomes[arms == k]) for k in (0, arm)):
            return Estimate(effect, reason=NO_VARIATION)
        if fitted:
            return Estimate(effect, reason="the covariates fit the outcome exactly")
        return tested(effect, variance, freedom, hypothesis)

    return gathered([compare(arm) for arm in range(1, count)], covariance, float(freedom))


def _invert(information: Floats) -> tuple[Floats, list[bool], int]:
    """Return the pseudo-inverse, whether the data determine each effect, and the rank."""
    if len(information) == 1:
        known = bool(information[0, 0] >= NEGLIGIBLE)
        return 1 / information if known else np.zeros((1, 1)), [known], int(known)
    values, vectors = np.linalg.eigh(information)
    kept = values >= NEGLIGIBLE
    spanned = vectors[:, kept]
    estimable = np.square(spanned).sum(axis=1) > 1 - NEGLIGIBLE
    return spanned / values[kept] @ spanned.T, estimable.tolist(), spanned.shape[1]
