"""Dunnett's single-step p-values: the chance that the greatest of several correlated t's exceeds each one."""

import math
from functools import cache

import numpy as np
from scipy.special import chdtrc, fdtrc, ndtr, ndtri, stdtr

from arcs_sim.arrays import Floats
from arcs_sim.inference.estimate import Contrasts, Hypothesis
from arcs_sim.inference.wald import quantile

_NODES = 32
_DIRECTIONS = 2**16
_BINS = 256
# Beyond this the quantiles of t lose accuracy, and Bonferroni's bound serves.
_LEAST_TAIL = 1e-100


def dunnett_p(contrasts: Contrasts, hypothesis: Hypothesis) -> list[float]:
    """Return each comparison's p-value adjusted for all of them, or NaN where it has no test.

    A comparison without a test stays in the family, uncorrelated with the rest. Each threshold comes from the
    comparison's own p-value, so its test need not be effect/se on the family's degrees of freedom.
    """
    raw = [estimate.p_value for estimate in contrasts.estimates]
    count, sides, freedom = len(raw), hypothesis.sides, contrasts.freedom
    adjusted = [p if math.isnan(p) else min(1.0, count * p) for p in raw]
    wanted = [j for j, p in enumerate(raw) if _LEAST_TAIL < p < 1]
    if count == 1 or not wanted:
        return adjusted
    correlation = contrasts.correlation
    if (missing := np.isnan(raw)).any():
        correlation = np.where(missing | missing[:, None], np.eye(count), correlation)
    thresholds = np.array([quantile(raw[j] / sides, freedom) for j in wanted])
    if count <= 3:
        chances = _excess(thresholds, correlation, freedom, sides) + [raw[j] for j in wanted]
    else:
        chances = _by_directions(thresholds, correlation, freedom, sides)
    for j, chance in zip(wanted, chances.tolist(), strict=True):
        adjusted[j] = min(adjusted[j], max(raw[j], chance))
    return adjusted


@cache
def _path() -> tuple[Floats, Floats]:
    """Return nodes and weights on (0, 1), as sin² of an angle, which absorbs a 1/√ pole at either end.

    The angles crowd toward 0, where a small threshold makes the integrand steep.
    """
    nodes, weights = np.polynomial.legendre.leggauss(_NODES)
    angles = (nodes + 1) ** 2 * math.pi / 8
    return np.sin(angles) ** 2, weights * np.sin(2 * angles) * (nodes + 1) * math.pi / 4


def _excess(thresholds: Floats, correlation: Floats, freedom: float, sides: int) -> Floats:
    """Return how much likelier any of two or three statistics is to pass a threshold than a single one.

    With every correlation 1 there is no excess. Move from there to the true correlations in a straight line,
    and integrate Plackett's identity: the slope in a correlation is that pair's density at the corners of the
    region, times the chance that the third statistic lies inside given the corner.
    """
    steps, weights = _path()
    gaps = np.clip(1 - correlation, 1e-10, 2 - 1e-10)
    gaps = gaps[[0, 0, 1], [1, 2, 2], None] if len(gaps) == 3 else gaps[:1, 1:]
    # The axes are threshold, corner, pair and node. At the corner (c, −c) one statistic's sign is turned.
    limit, turn = thresholds[:, None, None, None], np.array([1.0, -1.0])[:sides, None, None]
    moved = 1 - gaps * steps
    # Written from the gaps, since 1 − moved would round to 0 where the statistics all but agree.
    plus, minus = (1 + turn) - turn * gaps * steps, (1 - turn) + turn * gaps * steps
    distance = 2 * limit**2 / plus
    normal = math.isinf(freedom)
    slopes = np.exp(-distance / 2 if normal else -freedom / 2 * np.log1p(distance / freedom))
    if len(gaps) == 3:
        first, second = moved[[1, 0, 0]], turn * moved[[2, 2, 1]]
        center = (first + second) / plus
        variance = 1 - center * (first + second) / 2 - (first - second) ** 2 / minus / 2
        scaled = limit / np.sqrt(np.maximum(variance, 1e-30) * (1 + distance / freedom))
        inside = _below(scaled * (1 - center), freedom)
        slopes *= inside - _below(scaled * (-1 - center), freedom) if sides == 2 else inside
    factors = turn * gaps * weights / np.sqrt(plus * minus) * (sides / 2 / math.pi)
    return np.asarray(slopes.reshape(len(thresholds), -1) @ factors.ravel())


def _below(values: Floats, freedom: float) -> Floats:
    return np.asarray(ndtr(values) if math.isinf(freedom) else stdtr(freedom, values))


@cache
def _directions(count: int) -> Floats:
    """Return fixed unit vectors, one a column, spread evenly over the half sphere."""
    from scipy.stats import qmc

    cube = qmc.Sobol(count, scramble=False).random(_DIRECTIONS) + 0.5 / _DIRECTIONS
    cube[:, 0] = (1 + cube[:, 0]) / 2
    points = ndtri(cube.T)
    return np.ascontiguousarray(points / np.linalg.norm(points, axis=0))


def _by_directions(thresholds: Floats, correlation: Floats, freedom: float, sides: int) -> Floats:
    """Return the chance that any of several statistics passes each threshold.

    The statistics are a radius times L·u, with LL′ their correlation and u a uniform direction. Along one
    direction the greatest passes c once the radius passes c/max(L·u), which is a tail of the F law.
    """
    count = len(correlation)
    values, vectors = np.linalg.eigh(correlation)
    # An estimated correlation may be singular, or slightly indefinite.
    repaired = vectors * np.maximum(values, 1e-10) @ vectors.T
    factor = np.linalg.cholesky(repaired) / np.sqrt(repaired.diagonal())[:, None]
    images = factor @ _directions(count)
    forward, backward = images.max(axis=0), -images.min(axis=0)
    peaks = np.maximum(forward, backward) if sides == 2 else np.concatenate([forward, backward])
    # Tails are dear, so directions with nearly the same peak share one, at their mean.
    bins = ((peaks + 1) * _BINS).astype(np.int64)
    sizes, totals = np.bincount(bins), np.bincount(bins, peaks)
    used = totals != 0
    means, limit = totals[used] / sizes[used], thresholds[:, None]
    squares = np.square(limit / means)
    tails = chdtrc(count, squares) if math.isinf(freedom) else fdtrc(count, freedom, squares / count)
    passed = np.where(limit >= 0, tails * (means > 0), 1 - tails * (means < 0))
    return np.asarray(passed @ sizes[used] / len(peaks))
