"""The planned test's power at other sizes, with normal statistics whose information grows with size.

With shares π and π₀, an arm's statistic takes λ = √(π/(π + π₀)) of its noise from control:
Z(t) = drift·√t + (λ·W₀(t) + √(1 − λ²)·W(t))/√t, for independent Brownian motions W₀ and W.
"""

import math

import numpy as np
from scipy.optimize import brentq
from scipy.special import ndtr, ndtri
from scipy.stats import qmc

from arcs_sim.arrays import Floats
from arcs_sim.inference.dunnett import dunnett_p
from arcs_sim.inference.estimate import Contrasts, Estimate
from arcs_sim.planning.trials import Goal
from arcs_sim.scenario.analysis import AnalysisPlan
from arcs_sim.scenario.terms import Terms

_PATHS = 2**14
_FARTHEST = 1e12


class Approximation:
    """Applies the test to fixed, evenly spread paths. `signals` holds each arm's drift at a size of 1."""

    def __init__(self, terms: Terms, signals: Floats, goal: Goal) -> None:
        self.signals, self.goal, self.sides = signals, goal, terms.analysis.sides
        looks, shares = terms.looks, terms.slots.shares
        fractions, common = (
            (*(looks.at if looks else ()), 1.0),
            np.sqrt(shares[1:] / (shares[1:] + shares[0])),
        )
        self.bounds = (
            looks.bounds(fractions, terms.analysis, len(shares), True)
            if looks
            else (_critical_value(terms.analysis, common),)
        )
        self.futility = (looks.futility if looks else None) or []
        self.roots = np.sqrt(fractions)
        uniforms = qmc.Sobol(len(fractions) * len(shares), rng=0).random(_PATHS) + 2.0**-31
        steps = ndtri(uniforms).reshape(_PATHS, len(fractions), len(shares))
        paths = (steps * np.sqrt(np.diff([0, *fractions]))[:, None]).cumsum(axis=1) / self.roots[:, None]
        self.noise = common * paths[..., :1] + np.sqrt(1 - common**2) * paths[..., 1:]

    def power(self, size: float) -> float:
        """Return the chance of meeting the goal. A crossing stops the trial, and a futile arm closes."""
        still_open = np.ones((_PATHS, len(self.signals)), dtype=np.bool_)
        rejected = ~still_open
        for look, bound in enumerate(self.bounds):
            z = self.noise[:, look] + self.signals * math.sqrt(size) * self.roots[look]
            rejected |= still_open & ((np.abs(z) if self.sides == 2 else z) >= bound)
            still_open &= ~rejected.any(axis=1, keepdims=True)
            if look < len(self.futility):
                still_open &= z >= self.futility[look]
        return float(self.goal.met(rejected).mean())

    def size_for(self, power: float) -> float:
        """Return about the size that has this power: infinity if none does."""
        size = 1.0
        while self.power(2 * size) < power:
            if (size := 2 * size) > _FARTHEST:
                return math.inf
        if self.power(size) >= power:
            return size
        return float(brentq(lambda each: self.power(each) - power, size, 2 * size, rtol=1e-3))


def _critical_value(plan: AnalysisPlan, common: Floats) -> float:
    """Return Dunnett's, which lies between that of a single test and Bonferroni's."""
    single, bonferroni = (-float(ndtri(plan.alpha / plan.sides / tests)) for tests in (1, len(common)))
    correlation = np.outer(common, common) + np.diag(1 - common**2)

    def excess(z: float) -> float:
        estimates = [Estimate(p_value=plan.sides * float(ndtr(-z)))] * len(common)
        return dunnett_p(Contrasts(estimates, correlation, math.inf), plan.hypothesis)[0] - plan.alpha

    return single if len(common) == 1 else float(brentq(excess, single - 0.01, bonferroni + 0.01, xtol=1e-4))
