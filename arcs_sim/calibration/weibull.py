"""A Weibull proportional-hazards model by maximum likelihood, or by Firth's method where that fails."""

import numpy as np
from scipy.optimize import linprog

from arcs_sim.arrays import Floats
from arcs_sim.calibration.newton import maximize
from arcs_sim.errors import InputError

_LEAST_MARGIN = 1e-6
_SHAPES = (0.05, 20)


def fit_weibull(design: Floats, days: Floats, events: Floats) -> tuple[Floats, float, bool]:
    """Return β and the shape k of H(t) = exp(xβ)·t^k, and whether some patients' hazard would go to 0.

    The design has full rank, and spans a constant. The model has no mass at 0, so a time of 0 counts as half
    the shortest other.
    """
    logs = np.log(np.maximum(days, days[days > 0].min() / 2))
    basis, triangle = np.linalg.qr(design)
    separated = _are_separated(basis, events)
    found = _climb(basis, logs - logs.mean(), events, firth=separated)
    if found is None or not _SHAPES[0] <= found[-1] <= _SHAPES[1]:
        raise InputError(
            "No Weibull model fits: the events' times hardly differ, or span too many orders of magnitude. "
            "Check that --outcome is the time to the event, or give the event alone as a binary --outcome."
        )
    shape, constant = float(found[-1]), basis.sum(axis=0)
    return np.linalg.solve(triangle, found[:-1] - shape * logs.mean() * constant), shape, separated


def _are_separated(design: Floats, events: Floats) -> bool:
    """Look for a direction that lowers some censored patients' hazard, and changes nobody else's."""
    failed, censored = (design[events == flag] * np.sqrt(len(events)) for flag in (1, 0))
    if np.linalg.matrix_rank(failed, tol=_LEAST_MARGIN) == design.shape[1]:
        return False
    best = linprog(
        censored.sum(axis=0), censored, np.zeros(len(censored)), failed, np.zeros(len(failed)), bounds=(-1, 1)
    )
    return best.fun is None or best.fun < -_LEAST_MARGIN


def _climb(design: Floats, logs: Floats, events: Floats, firth: bool) -> Floats | None:
    """Maximize Σ δ(log k + log H) − H, which is concave in β and k, by Newton's method.

    Firth's penalty is that of the Poisson model with the means H: ½ log det(X′·diag(H)·X).
    """
    both, count = np.column_stack([design, logs]), events.sum()

    def objective(point: Floats) -> float:
        if point[-1] <= 0 or (log_hazards := both @ point).max() > 300:
            return -np.inf
        hazards = np.exp(log_hazards)
        penalty = np.linalg.slogdet((design.T * hazards) @ design)[1] / 2 if firth else 0.0
        return float(penalty + count * np.log(point[-1]) + events @ log_hazards - hazards.sum())

    def slopes(point: Floats) -> tuple[Floats, Floats]:
        hazards, added = np.exp(both @ point), np.zeros(len(events))
        if firth:
            added = (
                hazards * (design @ np.linalg.pinv((design.T * hazards) @ design) * design).sum(axis=1) / 2
            )
        score, information = both.T @ (events + added - hazards), (both.T * (hazards + added)) @ both
        score[-1] += count / point[-1]
        information[-1, -1] += count / point[-1] ** 2
        return score, information

    exponential = design.sum(axis=0) * np.log(count / np.exp(logs).sum())
    return maximize(objective, slopes, np.append(exponential, 1.0))
