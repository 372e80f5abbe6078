"""Each arm's posterior chance of having the highest risk, or the highest mean.

The chance is ∫ f_k ∏ F_j, over the other arms j. Every posterior cuts the line into panels of its own scale,
so that a narrow one beside a wide one is still resolved. Gauss-Legendre nodes in each panel give both the
integral and the distribution functions.
"""

import functools
import math

import numpy as np
from numpy.polynomial import legendre

from arcs_sim.arrays import Floats
from arcs_sim.compiled import kernel, part

_NODES = 10
_NEGLIGIBLE = -30.0
"""The log of a tail's mass at which its panels end."""


def highest_risk(events: Floats, others: Floats) -> Floats:
    """From uniform priors: the risks are Beta(1 + events, 1 + others), and are integrated as log-odds."""
    first, second = events + 1.0, others + 1.0
    return _chances(np.log(first / second), np.sqrt(1 / first + 1 / second), first, second, *_rule())


def highest_mean(means: Floats, errors: Floats, counts: Floats) -> Floats:
    """From flat priors on each mean and log SD: a mean is Student's t with its count less one as freedom."""
    centers = means - means[0]
    unit = max(np.abs(centers).max(), errors.max())
    # A posterior narrower than this would fall between neighboring floats.
    scales = np.maximum(errors / unit, 1e-9)
    return _chances(centers / unit, scales, counts - 1.0, np.zeros(len(means)), *_rule())


@functools.cache
def _rule() -> tuple[Floats, Floats, Floats]:
    """Return the nodes on (0, 1), their weights, and the weights that integrate up to each node."""
    nodes, weights = legendre.leggauss(_NODES)
    through = np.linalg.inv(legendre.legvander(nodes, _NODES - 1))
    partial = legendre.legvander(nodes, _NODES) @ legendre.legint(through, lbnd=-1)
    return (nodes + 1) / 2, weights / 2, partial / 2


@part
def _log_density(gap: float, scale: float, first: float, second: float) -> float:
    """Relative to the mode, `gap` away: of a beta's log-odds, or if `second` is 0 of a t."""
    if not second:
        return -(first + 1) / 2 * math.log1p((gap / scale) ** 2 / first)
    return first * gap - (first + second) * math.log1p(first / (first + second) * math.expm1(gap))


@part
def _edges(centers: Floats, scales: Floats, first: Floats, second: Floats) -> Floats:
    """Panels are one scale wide near a mode, and grow by half in the tails."""
    edges = [centers[0]]
    for arm in range(len(centers)):
        for side in (-scales[arm], scales[arm]):
            steps, tail = 0.5, 0.0
            while tail > _NEGLIGIBLE:
                edges.append(centers[arm] + side * steps)
                tail = _log_density(side * steps, scales[arm], first[arm], second[arm]) + math.log(steps)
                steps += max(1.0, steps / 2)
    return np.array(sorted(edges))


@kernel
def _chances(
    centers: Floats,
    scales: Floats,
    first: Floats,
    second: Floats,
    nodes: Floats,
    weights: Floats,
    partial: Floats,
) -> Floats:
    """The densities lack their constants, which multiply every arm's integral alike."""
    edges, arms = _edges(centers, scales, first, second), len(centers)
    density, below = np.empty((arms, _NODES)), np.empty((arms, _NODES))
    masses, chances = np.zeros(arms), np.zeros(arms)
    for panel in range(len(edges) - 1):
        width = edges[panel + 1] - edges[panel]
        for arm in range(arms):
            for node in range(_NODES):
                gap = edges[panel] - centers[arm] + width * nodes[node]
                height = math.exp(_log_density(gap, scales[arm], first[arm], second[arm]))
                density[arm, node] = height * width / scales[arm]
            for node in range(_NODES):
                total = masses[arm]
                for each in range(_NODES):
                    total += partial[node, each] * density[arm, each]
                below[arm, node] = max(total, 0.0)
        for arm in range(arms):
            for node in range(_NODES):
                part = weights[node] * density[arm, node]
                masses[arm] += part
                for other in range(arms):
                    if other != arm:
                        part *= below[other, node]
                chances[arm] += part
    return chances / float(chances.sum())
