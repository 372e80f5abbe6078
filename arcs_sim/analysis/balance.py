"""Measures of how far the arms differ in their covariates."""

import math

import numpy as np

from arcs_sim.arrays import Floats, Ints
from arcs_sim.compiled import kernel
from arcs_sim.scenario.arms import Slots
from arcs_sim.trial.designs.moments import default_weights
from arcs_sim.trial.whitening import squared_length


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


@kernel
def _distance_curve(values: Floats, signs: Floats, stops: Ints) -> Floats:
    """Return m·δ'Σ⁺δ, with δ between the two signs and Σ over all; NaN while a side is empty."""
    d = values.shape[1]
    # The rows of `sums` are the two sides and everyone. Their last column counts.
    sums, products, covariance = np.zeros((3, d + 1)), np.zeros((d, d)), np.empty((d, d))
    x, gaps, curve = np.empty(d + 1), np.empty(d), np.empty(len(stops))
    x[d] = 1.0
    for point in range(len(stops)):
        count = stops[point]
        for patient in range(stops[point - 1] if point else 0, count):
            for j in range(d):
                x[j] = values[patient, j] - values[0, j]
            for j in range(d + 1):
                sums[0, j] += x[j] * (signs[patient] < 0)
                sums[1, j] += x[j] * (signs[patient] > 0)
                sums[2, j] += x[j]
            for j in range(d):
                for k in range(d):
                    products[j, k] += x[j] * x[k]
        curve[point] = np.nan
        if sums[0, d] > 0 and sums[1, d] > 0:
            for j in range(d):
                gaps[j], mean = sums[1, j] / sums[1, d] - sums[0, j] / sums[0, d], sums[2, j] / count
                for k in range(d):
                    covariance[j, k] = (products[j, k] - mean * sums[2, k]) / (count - 1)
            curve[point] = count * squared_length(covariance, gaps, count - 1, x)
    return curve


def signs_of(arms: Ints, layout: Slots, arm: int) -> Floats:
    """Weigh an arm's patients against control's so that the planned ratio sums to 0: ±1 if it is even."""
    weights = np.zeros(len(layout.names))
    weights[0], weights[arm] = -layout.ratios[arm], layout.ratios[0]
    return np.asarray(weights[arms] * (2 / (layout.ratios[0] + layout.ratios[arm])))


def distance_curve(values: Floats, arms: Ints, layout: Slots, arm: int, stops: Ints) -> Floats:
    """Return 2m·δ'Σ⁺δ/(1/π + 1/π₀) between an arm and control, among the first m patients, at each stop."""
    scale = 2 / (1 / layout.shares[arm] + 1 / layout.shares[0])
    return np.asarray(
        scale * _distance_curve(np.ascontiguousarray(values), signs_of(arms, layout, arm), stops)
    )


def imbalance_curves(values: Floats, arms: Ints, layout: Slots, stops: Ints) -> dict[str, Floats]:
    """Return each imbalance of each arm with control, among the first m patients, for each m in `stops`."""
    values, weights, later = (
        np.ascontiguousarray(values),
        default_weights(values.shape[1]),
        range(1, len(layout.names)),
    )
    return {
        layout.label("mahalanobis", arm): distance_curve(values, arms, layout, arm, stops) for arm in later
    } | {
        layout.label("imbalance_phi", arm): _phi_curve(values, signs_of(arms, layout, arm), stops, weights)
        for arm in later
    }


def spaced_stops(patients: int, size: int, budget: float, most: int) -> Ints:
    """Return patient counts up to the last: as many as fit a budget where each costs size³."""
    points = min(most, max(10, int(budget / max(size, 1) ** 3)))
    return np.arange(patients, 0, -max(math.ceil(patients / points), 1))[::-1].copy()


def moment_gaps(values: Floats, arms: Ints, arm: int) -> dict[str, float]:
    """Return n² times the squared distance between the arms' means (`dncm`) and covariances (`dnc`)."""
    sides = [values[arms == arm], values[arms == 0]]
    gaps = {"dncm": math.nan, "dnc": math.nan}
    if (smaller := min(map(len, sides))) > 0:
        means = [np.ones(len(side)) @ side / len(side) for side in sides]
        gaps["dncm"] = len(values) ** 2 * float(np.square(means[0] - means[1]).sum())
        if smaller > 1:
            treated, control = (own.T @ own / (len(own) - 1) for own in map(np.subtract, sides, means))
            gaps["dnc"] = len(values) ** 2 * float(np.square(treated - control).sum())
    return gaps


def standardized_differences(values: Floats, arms: Ints, arm: int) -> Floats:
    """Return each column's mean in an arm less control's, over the root of the arms' average variance."""
    treated, control = values[arms == arm] - values[:1], values[arms == 0] - values[:1]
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
