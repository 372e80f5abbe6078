"""The hidden truth about times to an event.

A patient has the event when their cumulative hazard reaches one unit exponential, which serves every arm.
"""

import functools
from typing import NamedTuple, Protocol

import numpy as np

from arcs_sim.arrays import Floats, Ints
from arcs_sim.errors import InputError
from arcs_sim.outcomes.kind import Scale
from arcs_sim.units import DAY, HORIZON
from arcs_sim.world.patients import Patients
from arcs_sim.world.responses import Responses

_LARGEST_LOG = 300
_STEPS = 48


class Hazard(Protocol):
    """A cumulative hazard, over seconds from randomization."""

    def at(self, times: Floats) -> Floats:
        """Return the hazard gathered by each time."""

    def reaches(self, hazards: Floats) -> Floats:
        """Return the time by which so much is gathered: infinite if never."""


class Weibull(NamedTuple):
    """H(t) = ln 2·(t/median)^shape."""

    median: float
    shape: float

    def at(self, times: Floats) -> Floats:
        return np.asarray(np.log(2) * (times / self.median) ** self.shape)

    def reaches(self, hazards: Floats) -> Floats:
        with np.errstate(over="ignore"):
            return np.asarray(self.median * (hazards / np.log(2)) ** (1 / self.shape))


class Empirical:
    """The Nelson-Aalen estimate, joined by straight lines. Nothing happens after the last event."""

    def __init__(self, times: Floats, events: Floats) -> None:
        moments, failures = np.unique(times[events == 1], return_counts=True)
        at_risk = len(times) - np.sort(times).searchsorted(moments)
        self.times, self.hazards = np.append(0.0, moments), np.append(0.0, (failures / at_risk).cumsum())

    def at(self, times: Floats) -> Floats:
        return np.asarray(np.interp(times, self.times, self.hazards))

    def reaches(self, hazards: Floats) -> Floats:
        # The margin keeps rounding from losing the last event.
        return np.where(
            hazards > self.hazards[-1] * (1 + 1e-12), np.inf, np.interp(hazards, self.hazards, self.times)
        )


def survival(patients: Patients) -> Responses:
    """A value is 1 for an event, 0 for follow-up that ends without one, and NaN for a loss."""
    outcome, count = patients.setup.scenario.outcome, patients.count
    if (logs := np.abs(patients.means) + np.abs(patients.effects)).max() > _LARGEST_LOG:
        bad, _ = (logs > _LARGEST_LOG).nonzero()
        raise InputError(
            f"{patients.setup.scenario.source}: outcome.mean: the hazard overflows for patient {bad[0] + 1}. "
            f"mean and effect are logs of hazard ratios: keep them within ±{_LARGEST_LOG}."
        )
    unit = patients.draws.generator("noise").standard_exponential(count)
    hazard: Hazard
    censoring: Hazard | None = None
    if outcome.median:
        hazard, ends = Weibull(outcome.median, outcome.shape), np.full(count, np.inf)
    else:
        hazard, censoring, unit, ends = _cohorts_own(patients, unit)
    if outcome.loss:
        ends = np.minimum(
            ends, patients.draws.generator("dropout").standard_exponential(count) * DAY / outcome.loss
        )
    needed, by_onset = unit[:, None] / np.exp(patients.means), hazard.at(np.array(float(outcome.onset)))
    times = hazard.reaches(
        np.minimum(needed, by_onset) + np.maximum(needed - by_onset, 0) / np.exp(patients.effects)
    )
    times, ends, most = times.round(), ends.round()[:, None], outcome.follow_up or HORIZON
    last = np.minimum(ends, most)
    values = np.where(times <= last, 1.0, np.where(ends < most, np.nan, 0.0))
    spans = np.minimum(times, last).astype(np.int64)
    truth = functools.partial(_marginal, patients, hazard, censoring, spans)
    return Responses(values, truth, np.minimum(times, HORIZON) / DAY, spans)


def _cohorts_own(patients: Patients, fresh: Floats) -> tuple[Hazard, Hazard, Floats, Floats]:
    """Return the pooled hazards of the event and of censoring, and each one's exponential and censoring time.

    A patient's exponential is their past arm's hazard at their event, which removes the past arms'
    differences. What the cohort could not show, an event after censoring or censoring after an event, is
    drawn from the other patients' hazards.
    """
    cohort = patients.setup.cohort
    assert cohort is not None and cohort.outcomes is not None and cohort.events is not None
    known = ~np.isnan(cohort.outcomes)
    times, events = (
        np.where(known, np.maximum(cohort.outcomes * DAY, 1), 0),
        np.where(known, cohort.events, 0),
    )
    hazard, censoring = Empirical(times[known], events[known]), Empirical(times[known], 1 - events[known])
    gathered = hazard.at(times)
    for arm in () if cohort.arms is None else np.unique(cohort.arms[cohort.arms >= 0]):
        own = cohort.arms == arm
        gathered[own] = Empirical(times[own], events[own]).at(times[own])
    own_time, failed = times[patients.rows], events[patients.rows] == 1
    later = np.minimum(censoring.reaches(censoring.at(own_time) + fresh), times.max())
    ends = np.where(failed, np.maximum(later, own_time), own_time)
    return hazard, censoring, gathered[patients.rows] + np.where(failed, 0, fresh), ends


def _marginal(
    patients: Patients,
    hazard: Hazard,
    censoring: Hazard | None,
    spans: Ints,
    rows: Ints,
    followed: Ints,
    scale: Scale,
) -> list[float]:
    """Return what the log-rank estimate of the log hazard ratio tends to, for these patients so followed."""
    outcome, shares = patients.setup.scenario.outcome, patients.setup.terms.slots.shares
    means, effects = patients.means.take(rows, axis=0), patients.effects.take(rows, axis=0)
    if not len(rows) or not effects.any():
        return [0.0] * (len(shares) - 1)
    if not (outcome.onset or (means != means[0]).any() or (effects != effects[0]).any()):
        plain: list[float] = effects[0, 1:].tolist()
        return plain
    ordered = np.sort(np.minimum(spans[rows], followed[:, None]), axis=None)
    edges = np.unique(
        [0, min(outcome.onset, ordered[-1]), *ordered[:: -max(len(ordered) // _STEPS, 1)]]
    ).astype(np.float64)
    middles = (edges[1:] + edges[:-1]) / 2
    watched = (1 - np.sort(followed).searchsorted(middles) / len(rows)) * np.exp(
        -outcome.loss * middles / DAY - (censoring.at(middles) if censoring else 0)
    )
    gathered = hazard.at(edges)
    before = np.minimum(gathered, hazard.at(np.array(float(outcome.onset))))
    curves = [
        share * np.exp(-np.exp(means) * (before + np.exp(effect[:, None]) * (gathered - before))).mean(axis=0)
        for share, effect in zip(shares, effects.T, strict=True)
    ]
    return [_balance_point(curves[0], curve, watched) for curve in curves[1:]]


def _balance_point(control: Floats, treated: Floats, watched: Floats) -> float:
    """Solve the expected score by Newton's method, from the arms' shares that are event-free at each edge."""
    risk_control, risk_treated = (curve[1:] + curve[:-1] + 1e-300 for curve in (control, treated))
    own = (treated[:-1] - treated[1:]) * watched
    events = own + (control[:-1] - control[1:]) * watched
    theta, odds, total = 0.0, risk_control / risk_treated, float(own.sum())
    for _ in range(50):
        chance = 1 / (1 + odds * np.exp(-theta))
        if not (information := float(events @ (chance * (1 - chance)))) > 0:
            break
        step = (total - float(events @ chance)) / information
        theta += max(-1.0, min(1.0, step))
        if abs(step) < 1e-5:
            return theta
    return float("nan")
