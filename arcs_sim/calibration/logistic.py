"""Logistic regression by maximum likelihood, or by Firth's method where no maximum exists."""

import numpy as np
from scipy.optimize import linprog
from scipy.special import expit

from arcs_sim.arrays import Floats
from arcs_sim.calibration.newton import maximize
from arcs_sim.errors import InputError

# Under separation, the climb settles only once some patient's log-odds are far past this.
_EXTREME_LOG_ODDS = 12
_LEAST_MARGIN = 1e-6


def fit_logistic(design: Floats, events: Floats) -> tuple[Floats, bool]:
    """Return the coefficients for a design of full rank, and whether the events are separated."""
    # An orthonormal basis keeps the information matrix well conditioned, and changes neither estimate.
    basis, triangle = np.linalg.qr(design)
    coefficients = _climb(basis, events, firth=False)
    extreme = coefficients is None or np.abs(basis @ coefficients).max() > _EXTREME_LOG_ODDS
    if separated := bool(extreme and _are_separated(basis, events)):
        coefficients = _climb(basis, events, firth=True)
    if coefficients is None:
        raise InputError("The logistic refit does not converge. List fewer --columns, or use --model linear.")
    return np.asarray(np.linalg.solve(triangle, coefficients)), separated


def _are_separated(design: Floats, events: Floats) -> bool:
    """Look for a direction that raises some patients' likelihood and lowers nobody's."""
    signed = design * (2 * events - 1)[:, None] * np.sqrt(len(events))
    best = linprog(-signed.sum(axis=0), -signed, np.zeros(len(events)), bounds=(-1, 1))
    return best.fun is None or best.fun < -_LEAST_MARGIN


def _climb(design: Floats, events: Floats, firth: bool) -> Floats | None:
    """Maximize the log-likelihood, plus ½ log det(information) for Firth's method, or return None."""

    def information(weights: Floats) -> Floats:
        return np.asarray((design.T * weights) @ design)

    def objective(coefficients: Floats) -> float:
        log_odds = design @ coefficients
        penalty = np.linalg.slogdet(information(expit(log_odds) * expit(-log_odds)))[1] / 2 if firth else 0.0
        return float(penalty - np.logaddexp(0, (1 - 2 * events) * log_odds).sum())

    def slopes(coefficients: Floats) -> tuple[Floats, Floats]:
        log_odds = design @ coefficients
        risks, variances = expit(log_odds), expit(log_odds) * expit(-log_odds)
        leverages = np.zeros(len(events))
        if firth:
            leverages = variances * (design @ np.linalg.pinv(information(variances)) * design).sum(axis=1)
        score = design.T @ (events - risks + leverages * (0.5 - risks))
        # Firth's method counts a patient 1 + leverage times. Without that here, steps overshoot and cycle.
        return score, information(variances * (1 + leverages))

    return maximize(objective, slopes, np.zeros(design.shape[1]))
