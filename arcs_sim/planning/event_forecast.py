"""The events still to come in a running survival trial, from its pooled follow-up."""

from typing import NamedTuple

import numpy as np

from arcs_sim.arrays import Floats
from arcs_sim.draws import Draws
from arcs_sim.planning.pooled_hazard import Clock, PooledHazard
from arcs_sim.planning.reforecast import FollowUp
from arcs_sim.planning.trials import Trials
from arcs_sim.scenario.setup import Setup
from arcs_sim.study.job import Result
from arcs_sim.units import DAY, HORIZON
from arcs_sim.world.arrivals import History, recruitment

_LAGS_AVERAGED = 16


class _Course(NamedTuple):
    """Each patient's times. `happened` and `reported` are infinite without an event."""

    entries: Floats
    happened: Floats
    reported: Floats
    resolved: Floats


class _Posterior:
    """What the record says of the hazards of the event and of loss."""

    def __init__(self, setup: Setup, past: FollowUp, now: int) -> None:
        self.past, self.now, self.outcome = past, now, setup.scenario.outcome
        self.hazard, self.at_risk = PooledHazard(setup), past.resolved < 0
        generator = Draws(str(setup.scenario.seed), 0).generator("reporting lags")
        lags = generator.choice(self.hazard.lags, (_LAGS_AVERAGED, len(past.entries)))
        self.clocks, self.weights = self.hazard.posterior(
            past.known[past.failed].astype(np.float64), self._known(lags)
        )

    def _known(self, lags: Floats) -> Floats:
        """Return how long each patient is known to be event-free, if an event takes so long to report."""
        past = self.past
        unreported = np.minimum(past.followed - lags, self.outcome.follow_up or HORIZON)
        return np.where(self.at_risk, np.maximum(past.known, unreported), past.known)

    def _loss(self, generator: np.random.Generator) -> float:
        """Draw the losses a second. The scenario's rate, if it has one, counts as one loss."""
        planned, past = self.outcome.loss / DAY, self.past
        exposure = past.followed.sum() + (1 / planned if planned else 1)
        return float(generator.gamma(past.lost.sum() + (planned > 0)) / exposure)

    def draw(self, generator: np.random.Generator, coming: Floats) -> _Course:
        """Return one future, with further patients who enter at these times."""
        past, size, fresh = self.past, len(self.past.entries) + len(coming), np.zeros(len(coming))
        clock = Clock(*generator.choice(self.clocks, p=self.weights))
        entries, lags = (
            np.append(past.entries.astype(np.float64), coming),
            generator.choice(self.hazard.lags, size),
        )
        known = np.append(self._known(lags[: len(past.entries)]), fresh)
        spans = self.hazard.reaches(
            clock, self.hazard.at(clock, known) + generator.standard_exponential(size)
        )
        with np.errstate(divide="ignore"):
            ends = np.append(past.followed, fresh) + generator.standard_exponential(size) / self._loss(
                generator
            )
        ends = np.minimum(ends, self.outcome.follow_up or HORIZON)
        happened = np.where(spans <= ends, entries + spans, np.inf)
        resolved = np.maximum(np.where(spans <= ends, happened + lags, entries + ends), self.now)
        (done,) = (~self.at_risk).nonzero()
        happened[done] = np.where(past.failed, past.entries + past.known, np.inf)[done]
        resolved[done] = past.resolved[done]
        return _Course(entries, happened, np.where(happened < np.inf, resolved, np.inf), resolved)


def forecast_events(setup: Setup, history: History, past: FollowUp) -> Trials:
    """Return the calendars of the trial's futures, in which each patient to come enters on arriving."""
    scenario, posterior, results = setup.scenario, _Posterior(setup, past, history.now), []
    arrived = sum(visit.kind == "patient_arrived" for visit in history.visits)
    wanted = max(scenario.patients - len(past.entries), 0)
    waiting = np.full(min(past.waiting, wanted), float(history.now))
    for number in range(scenario.replicates):
        draws = Draws(str(scenario.seed), number)
        found = recruitment(setup, draws, arrived + wanted - len(waiting), history)
        coming = np.append(waiting, found.times[found.eligible][arrived:])
        course = posterior.draw(draws.generator("events to come"), coming)
        metrics, curves = _calendar(setup, course, history.now)
        last = min(course.entries.max(), metrics.pop("cutoff"))
        metrics["sites_opened"] = sum(opening.time <= last for opening in found.openings)
        results.append(Result(0, 0, number, metrics, curves))
    return Trials(setup, results)


def _calendar(setup: Setup, course: _Course, now: int) -> tuple[dict[str, float], dict[str, Floats]]:
    """End follow-up as a simulated trial does, but no sooner than now, and await the events before then."""
    target, least = setup.terms.ending.events, setup.terms.ending.min_follow_up
    ends = (
        [np.sort(course.reported)[target - 1] if target <= len(course.reported) else np.inf] if target else []
    )
    ends += [] if least is None else [course.entries.max() + least]
    cutoff = max(min(max(ends, default=np.inf), course.resolved.max()), now)
    entered, counted = course.entries <= cutoff, course.happened <= cutoff
    times = {
        "randomized": course.entries[entered],
        "resolved": np.where(counted, course.reported, np.minimum(course.resolved, cutoff))[entered],
        "counted": course.reported[counted],
    }
    metrics = {
        "enrollment_days": times["randomized"].max() / DAY,
        "duration_days": times["counted"].max(initial=cutoff) / DAY,
        "patients_randomized": entered.sum(),
        "events": counted.sum(),
        "cutoff": cutoff,
    }
    return metrics, {name: np.sort(each) / DAY for name, each in times.items()}
