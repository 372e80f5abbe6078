"""Measures of how far the arms differ in their covariates."""

import math

import numpy as np

from arcs_sim.arrays import Floats, Ints
from arcs_sim.compiled import kernel
from arcs_sim.trial.designs.moments import default_weights
from arcs_sim.trial.whitening import distance_curve


@kernel
def _phi_curve(values: Floats, signs: Floats, stops: Ints, weights: tuple[float, float, float]) -> Floats:
    d = values.shape[1]
    lead, first, second = 0.0, np.zeros(d), np.zeros((d, d))
    curve = np.empty(len(stops))
    for point in range(len(stops)):
        for patient in range(stops[point - 1] if point else 0, stops[point]):
            x = values[patient]
            lead += signs[patient]
            for j in range(d):
                signed, products = signs[patient] * x[j], second[j]
                first[j] += signed
                for k in range(d):
                    products[k] += signed * x[k]
        means = squares = 0.0
        for j in range(d):
            means += first[j] ** 2
            for k in range(d):
                squares += second[j, k] ** 2
        curve[point] = weights[0] * lead**2 + weights[1] * means + weights[2] * squares
    return curve


def imbalance_curves(values: Floats, signs: Floats, stops: Ints) -> dict[str, Floats]:
    """Return each imbalance among the first m patients, for each m in `stops`."""
    values, size = np.ascontiguousarray(values), values.shape[1]
    return {
        "mahalanobis": distance_curve(values, signs, np.arange(size), stops) if len(stops) else np.empty(0),
        "imbalance_phi": _phi_curve(values, signs, stops, default_weights(size)),
    }


def spaced_stops(patients: int, size: int, budget: float, most: int) -> Ints:
    """Return patient counts up to the last: as many as fit a budget where each costs size³."""
    points = min(most, max(10, int(budget / max(size, 1) ** 3)))
    return np.arange(patients, 0, -max(math.ceil(patients / points), 1))[::-1].copy()


def moment_gaps(values: Floats, signs: Floats) -> dict[str, float]:
    """Return n² times the squared distance between the arms' means (`dncm`) and covariances (`dnc`)."""
    arms = [values[signs > 0], values[signs < 0]]
    gaps = {"dncm": math.nan, "dnc": math.nan}
    if (smaller := min(map(len, arms))) > 0:
        means = [arm.mean(axis=0) for arm in arms]
        gaps["dncm"] = len(values) ** 2 * float(np.square(means[0] - means[1]).sum())
        if smaller > 1:
            treated, control = (
                (arm - mean).T @ (arm - mean) / (len(arm) - 1) for arm, mean in zip(arms, means, strict=True)
            )
            gaps["dnc"] = len(values) ** 2 * float(np.square(treated - control).sum())
    return gaps


def standardized_differences(values: Floats, signs: Floats) -> Floats:
    """Return each column's treated less control mean, over the root of the arms' average variance."""
    treated, control = values[signs > 0] - values[:1], values[signs < 0] - values[:1]
    if min(len(treated), len(control)) < 2:
        return np.full(values.shape[1], np.nan)
    gap = treated.mean(axis=0) - control.mean(axis=0)
    spread = np.sqrt((treated.var(axis=0, ddof=1) + control.var(axis=0, ddof=1)) / 2)
    return np.asarray(np.divide(gap, spread, out=np.where(gap == 0, 0.0, np.nan), where=spread > 0))


def fair_coin_distance(values: Floats) -> int:
    """Return about what `mahalanobis` averages under a fair coin: twice the covariates' rank."""
    spread = values.std(axis=0) if len(values) > 1 else np.zeros(values.shape[1])
    varying = (values != values[:1]).any(axis=0) & (spread > 0)
    if not varying.any():
        return 0
    return 2 * int(
        np.linalg.matrix_rank((values - values.mean(axis=0))[:, varying] / spread[varying], rtol=1e-6)
    )
