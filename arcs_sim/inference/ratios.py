"""Marginal risk and odds ratios, by averaging a logistic model's predictions over all patients."""

import math
from typing import Literal

import numpy as np
from scipy.special import expit

from arcs_sim.arrays import Flags, Floats, Ints
from arcs_sim.inference.basis import NEGLIGIBLE, centered_basis
from arcs_sim.inference.estimate import (
    CONFOUNDED,
    EMPTY_ARM,
    TOO_MANY_COVARIATES,
    Contrasts,
    Estimate,
    Hypothesis,
)
from arcs_sim.inference.wald import gathered, tested, untested

# Under separation each step moves some log-odds by about 1 for ever. More steps would sink that in rounding.
_STEPS = 25
_SETTLED = 1e-6
_SEPARATED = "the covariates separate the patients with the event from those without"


def marginal_ratios(
    outcomes: Floats,
    arms: Ints,
    count: int,
    covariates: Floats,
    scale: Literal["risk_ratio", "odds_ratio"],
    hypothesis: Hypothesis,
) -> Contrasts:
    """Return the log of each arm's ratio to control, for outcomes of 0 and 1.

    An arm whose outcomes are all alike has no comparison. It is left out of the fit, to which it would add
    nothing, and its patients still count in the averages.
    """
    sizes, events = np.bincount(arms, minlength=count), np.bincount(arms, outcomes, count)
    faults = [_fault(*arm) for arm in zip(sizes.tolist(), events.tolist(), strict=True)]
    fitted = [arm for arm in range(count) if not faults[arm]]
    if faults[0] or len(fitted) == 1:
        return untested([fault or faults[0] for fault in faults[1:]])
    members = arms == np.array(fitted)[:, None]
    predictions = _predict(outcomes, members, centered_basis(covariates))
    if isinstance(predictions, str):
        return untested([fault or predictions for fault in faults[1:]])

    risks = predictions.mean(axis=1)
    logs, slopes = np.log(risks), 1 / risks
    if scale == "odds_ratio":
        logs, slopes = logs - np.log1p(-risks), slopes / (1 - risks)
    contrast = np.eye(count)[1:, fitted]
    contrast[:, 0] = -1
    effects, gradient = contrast @ logs, contrast * slopes
    covariance = gradient @ _covariance(outcomes, members, predictions) @ gradient.T
    estimates = [
        Estimate(reason=fault)
        if fault
        else tested(effects.item(j), covariance.item(j, j), math.inf, hypothesis)
        for j, fault in enumerate(faults[1:])
    ]
    return gathered(estimates, covariance, math.inf)


def _fault(size: int, events: float) -> str:
    if not size:
        return EMPTY_ARM
    if not events:
        return "an arm has no events"
    return "every patient of an arm has the event" if events == size else ""


def _predict(outcomes: Floats, members: Flags, basis: Floats) -> Floats | str:
    """Return every patient's risk under each arm of `members`, or the reason that there is no fit."""
    count, rows = len(members), members.any(axis=0)
    if not basis.shape[1]:
        return np.repeat((members @ outcomes / members.sum(axis=1))[:, None], len(outcomes), axis=1)
    design = np.column_stack([members.T, basis])[rows]
    if len(design) <= design.shape[1]:
        return TOO_MANY_COVARIATES
    if np.linalg.eigvalsh(design.T @ design)[0] < NEGLIGIBLE:
        return CONFOUNDED
    coefficients = _maximize(design * (2 * outcomes[rows, None] - 1))
    if coefficients is None:
        return _SEPARATED
    return np.asarray(expit(coefficients[:count, None] + basis @ coefficients[count:]))


def _maximize(signed: Floats) -> Floats | None:
    """Fit by Newton's method, given the design with the rows of those without the event negated."""
    coefficients, log_odds = np.zeros(signed.shape[1]), np.zeros(len(signed))
    for _ in range(_STEPS):
        misses = expit(-log_odds)
        try:
            step = np.linalg.solve(signed.T * (misses * (1 - misses)) @ signed, misses @ signed)
        except np.linalg.LinAlgError:
            return None
        change = signed @ step
        coefficients, log_odds = coefficients + step, log_odds + change
        if np.abs(change).max() < _SETTLED:
            return coefficients
    return None


def _covariance(outcomes: Floats, members: Flags, predictions: Floats) -> Floats:
    """Return the covariance of the arms' average predictions, (diag(D) + C + C′ − M)/n.

    M is the covariance of the predictions μ, C[j, k] that of the outcome y and μ_j within arm k, and
    D_k = (var_k(y) + M[k, k] − 2C[k, k])/π_k for the arm's share π_k.
    """
    size, sizes = len(outcomes), members.sum(axis=1)
    centered = predictions - predictions.mean(axis=1, keepdims=True)
    deviations = members * (outcomes - (members @ outcomes / sizes)[:, None])
    overall, within = centered @ centered.T / (size - 1), centered @ deviations.T / (sizes - 1)
    spread = np.square(deviations).sum(axis=1) / (sizes - 1) + overall.diagonal() - 2 * within.diagonal()
    return np.asarray(np.diag(spread / sizes) + (within + within.T - overall) / size)
