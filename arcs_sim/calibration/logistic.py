"""Logistic regression by maximum likelihood, or by Firth's method where no maximum exists."""

import numpy as np
from scipy.special import expit

from arcs_sim.arrays import Floats
from arcs_sim.errors import InputError

# Newton's method needs about ten steps if there is a maximum. Under separation its steps never shrink.
_LIKELIHOOD_STEPS = 25
_FIRTH_STEPS = 2_000
_HALVINGS = 30
_SETTLED = 1e-6


def fit_logistic(design: Floats, events: Floats) -> tuple[Floats, bool]:
    """Return the coefficients for a design of full rank, and whether the events are separated."""
    # An orthonormal basis keeps the information matrix well conditioned, and changes neither estimate.
    basis, triangle = np.linalg.qr(design)
    for firth in (False, True):
        if (coefficients := _climb(basis, events, firth)) is not None:
            return np.asarray(np.linalg.solve(triangle, coefficients)), firth
    raise InputError("The logistic refit does not converge. List fewer --columns, or use --model linear.")


def _climb(design: Floats, events: Floats, firth: bool) -> Floats | None:
    """Maximize the log-likelihood, plus ½ log det(information) for Firth's method, or return None."""

    def weights(log_odds: Floats) -> Floats:
        return np.asarray(expit(log_odds) * expit(-log_odds))

    def objective(coefficients: Floats) -> float:
        log_odds = design @ coefficients
        penalty = np.linalg.slogdet((design.T * weights(log_odds)) @ design)[1] / 2 if firth else 0.0
        return float(penalty - np.logaddexp(0, (1 - 2 * events) * log_odds).sum())

    coefficients = np.zeros(design.shape[1])
    for _ in range(_FIRTH_STEPS if firth else _LIKELIHOOD_STEPS):
        log_odds = design @ coefficients
        risks, variances = expit(log_odds), weights(log_odds)
        try:
            inverse = np.linalg.inv((design.T * variances) @ design)
        except np.linalg.LinAlgError:
            return None
        leverages = variances * ((design @ inverse) * design).sum(axis=1) if firth else 0.0
        step = inverse @ (design.T @ (events - risks + leverages * (0.5 - risks)))
        if np.abs(design @ step).max() < _SETTLED:
            return np.asarray(coefficients + step)
        height = objective(coefficients)
        for _ in range(_HALVINGS):
            if objective(coefficients + step) >= height - 1e-13 * abs(height):
                break
            step = step / 2
        coefficients = coefficients + step
    return None
