"""Times to an event: the log-rank test, Kaplan-Meier curves, restricted means and martingale residuals.

Times are whole numbers, so that ties are exact. Whoever is censored at an event's time was at risk of it.
"""

import math
from typing import NamedTuple

import numpy as np

from arcs_sim.arrays import Flags, Floats, Ints
from arcs_sim.inference import hazard_ratio
from arcs_sim.inference.estimate import (
    CONFOUNDED,
    EMPTY_ARM,
    LONE_PATIENT,
    TOO_MANY_COVARIATES,
    Contrasts,
    Estimate,
    Hypothesis,
)
from arcs_sim.inference.wald import gathered, p_value, quantile, shared_control, tested

_REASONS = {
    hazard_ratio.EMPTY: EMPTY_ARM,
    hazard_ratio.NO_EVENTS: "there are no events",
    hazard_ratio.NO_OVERLAP: "no event tells the arms apart while both have patients at risk",
    hazard_ratio.CROWDED: TOO_MANY_COVARIATES,
    hazard_ratio.TANGLED: CONFOUNDED,
    hazard_ratio.NO_VARIANCE: "the adjusted variance is negative, with too few events for the covariates",
    hazard_ratio.INFINITE: "the hazard ratio is zero or infinite, with too few events in one arm",
    hazard_ratio.NO_INTERVAL: "the hazard ratio's adjusted variance is negative, with too few events",
}


def log_rank(
    times: Ints,
    events: Flags,
    arms: Ints,
    count: int,
    covariates: Floats,
    hypothesis: Hypothesis,
    estimate: bool = True,
) -> Contrasts:
    """Test each arm against control on their own patients, and estimate the marginal log hazard ratio.

    With a null other than 0 the test is Breslow's score test at that value. A test can stand where the ratio
    or its interval does not, as when one arm has no events; `reason` then explains what is missing.
    """
    # One layout and type for each array, so that the kernel compiles once.
    times = np.array(times, np.int64)
    data = (
        times,
        np.array(events, np.bool_),
        np.array(arms, np.int64),
        np.array(covariates, np.float64, order="C"),
        # Ties go by place, as in a stable sort, which for 64-bit numbers is several times slower.
        np.sort(times * len(times) + np.arange(len(times))) % max(len(times), 1),
    )
    influence = np.zeros((count - 1, len(times)))
    reach = quantile(hypothesis.alpha / hypothesis.sides, math.inf)
    estimates = []
    for arm in range(1, count):
        verdict, z, effect, variance = hazard_ratio.compare(
            *data, arm, float(hypothesis.null), estimate, influence[arm - 1]
        )
        se = math.sqrt(variance)
        low, high = effect - reach * se, effect + reach * se
        estimates.append(Estimate(effect, se, low, high, p_value(z, hypothesis), z, _REASONS.get(verdict)))
    return gathered(estimates, influence @ influence.T, math.inf)


class Curve(NamedTuple):
    """At each time with an event: the share that survives it, those at risk just before, and the events."""

    times: Ints
    survival: Floats
    at_risk: Ints
    events: Ints


def kaplan_meier(times: Ints, events: Flags) -> Curve:
    """Return the product-limit estimate of survival."""
    moments, at_risk, failures = _risk_sets(times, events)
    return Curve(moments, np.cumprod(1 - failures / at_risk, dtype=np.float64), at_risk, failures)


def _risk_sets(times: Ints, events: Flags) -> tuple[Ints, Ints, Ints]:
    """Return the distinct times of events, how many were at risk at each, and how many had the event."""
    failed = np.sort(times[np.asarray(events, np.bool_)])
    first = np.ones(len(failed) + 1, np.bool_)
    first[1:-1] = failed[1:] != failed[:-1]
    (edges,) = first.nonzero()
    moments = failed[edges[:-1]]
    return moments, len(times) - np.sort(times).searchsorted(moments), edges[1:] - edges[:-1]


def martingale_residuals(times: Ints, events: Flags) -> Floats:
    """Return each patient's event flag less the pooled Nelson-Aalen hazard up to their time."""
    moments, at_risk, failures = _risk_sets(times, events)
    hazard = np.zeros(len(moments) + 1)
    hazard[1:] = (failures / at_risk).cumsum()
    return np.asarray(events - hazard[moments.searchsorted(times, side="right")])


def restricted_mean(times: Ints, events: Flags, horizon: float) -> tuple[float, float]:
    """Return the area under the Kaplan-Meier curve up to `horizon`, and its standard error.

    With a(t) the area from t on, the variance is Σ a(t)²·d/(r(r − d)). Both are NaN if the curve is unknown
    at the horizon: follow-up ends before it, with someone still event-free.
    """
    curve = kaplan_meier(times, events)
    ended = len(curve.times) and curve.at_risk[-1] == curve.events[-1]
    if not len(times) or (horizon > times.max() and not ended):
        return math.nan, math.nan
    steps = int(curve.times.searchsorted(horizon))
    edges = np.append(curve.times[:steps], horizon)
    areas = ((edges[1:] - edges[:-1]) * curve.survival[:steps])[::-1].cumsum()[::-1]
    at_risk, failures = curve.at_risk[:steps], curve.events[:steps]
    # Where nobody survives no area is left, so any divisor serves.
    variance = np.square(areas) @ (failures / at_risk / np.maximum(at_risk - failures, 1))
    return float(edges[0] + (areas[0] if steps else 0)), math.sqrt(variance)


def restricted_means(
    times: Ints, events: Flags, arms: Ints, count: int, horizon: float, hypothesis: Hypothesis
) -> Contrasts:
    """Return each arm's restricted mean less control's, in the units of `times`."""
    members = [arms == arm for arm in range(count)]
    means, errors = zip(*(restricted_mean(times[own], events[own], horizon) for own in members), strict=True)
    variances = [error**2 for error in errors]

    def compare(arm: int) -> Estimate:
        effect, variance = means[arm] - means[0], variances[arm] + variances[0]
        if (fewest := min(np.count_nonzero(members[0]), np.count_nonzero(members[arm]))) < 2:
            return Estimate(effect, reason=LONE_PATIENT if fewest else EMPTY_ARM)
        if math.isnan(effect):
            return Estimate(reason="an arm's follow-up ends before the horizon")
        if not variance:
            return Estimate(effect, reason="there are too few events before the horizon")
        return tested(effect, variance, math.inf, hypothesis)

    return gathered([compare(arm) for arm in range(1, count)], shared_control(variances), math.inf)
