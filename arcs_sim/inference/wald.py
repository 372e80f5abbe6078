"""From effects and their covariance to intervals, p-values and correlations."""

import math

import numpy as np
from scipy.special import betaln, ndtri, ndtri_exp, stdtr, stdtrit

from arcs_sim.arrays import Floats
from arcs_sim.inference.estimate import Contrasts, Estimate, Hypothesis

_LEAST_TAIL = 1e-300


def tested(effect: float, variance: float, freedom: float, hypothesis: Hypothesis) -> Estimate:
    """Refer an effect to Student's t, or to the normal law where `freedom` is infinite."""
    if not 0 < variance < math.inf:
        return Estimate(effect, reason="the estimated variance is not a positive number")
    se = math.sqrt(variance)
    margin = se * quantile(hypothesis.alpha / hypothesis.sides, freedom)
    z = _deviate((effect - hypothesis.null) / se, freedom)
    return Estimate(effect, se, effect - margin, effect + margin, p_value(z, hypothesis), z)


def quantile(tail: float, freedom: float) -> float:
    """Return the value that Student's t exceeds with this chance."""
    return -float(ndtri(tail) if math.isinf(freedom) else stdtrit(freedom, tail))


def p_value(z: float, hypothesis: Hypothesis) -> float:
    """Return the p-value of a standard normal statistic."""
    if hypothesis.sides == 2:
        return math.erfc(abs(z) / math.sqrt(2))
    return math.erfc(hypothesis.benefit * z / math.sqrt(2)) / 2


def _deviate(t: float, freedom: float) -> float:
    """Return the standard normal value that has the same tail as t."""
    if math.isinf(freedom):
        return t
    if (tail := float(stdtr(freedom, -abs(t)))) > _LEAST_TAIL:
        return math.copysign(ndtri(tail), t)
    # Far out the tail is about (1 + t²/ν)^((1 − ν)/2) / (|t|·√ν·B(ν/2, ½)), whose log does not underflow.
    root = math.sqrt(freedom)
    log_tail = (1 - freedom) * math.log(math.hypot(1, t / root)) - math.log(abs(t) * root)
    return math.copysign(ndtri_exp(log_tail - betaln(freedom / 2, 0.5)), t)


def gathered(estimates: list[Estimate], covariance: Floats, freedom: float) -> Contrasts:
    """Join the comparisons, reading `covariance` only for those that have a test."""
    if len(estimates) == 1:
        return Contrasts(estimates, np.array([[1.0]]), freedom)
    correlation = np.eye(len(estimates))
    usable = [j for j, each in enumerate(estimates) if not math.isnan(each.p_value) and covariance[j, j] > 0]
    for place, j in enumerate(usable):
        for k in usable[:place]:
            shared = covariance[j, k] / math.sqrt(covariance[j, j]) / math.sqrt(covariance[k, k])
            correlation[j, k] = correlation[k, j] = min(1.0, max(-1.0, shared))
    return Contrasts(estimates, correlation, freedom)


def untested(reasons: list[str]) -> Contrasts:
    """Return comparisons of which none can be made."""
    return Contrasts([Estimate(reason=reason) for reason in reasons], np.eye(len(reasons)), math.inf)


def shared_control(variances: list[float]) -> Floats:
    """Return the covariance of each later arm less control, from independent arms with these variances."""
    return np.diag(variances[1:]) + variances[0]
