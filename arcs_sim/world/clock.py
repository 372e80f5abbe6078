"""A trial on a calendar: SimPy processes for recruitment, each patient's life, and refits."""

import math
from collections.abc import Generator, Iterator
from typing import Any

import simpy
from simpy.events import EventPriority

from arcs_sim.errors import InputError
from arcs_sim.log import events as ev
from arcs_sim.trial.runner import Trial
from arcs_sim.trial.schedule import Due, Phase, next_due
from arcs_sim.world.arrivals import Visit
from arcs_sim.world.replicate import Replicate

Process = Generator[simpy.Event, Any, None]


class Moment(simpy.Event):
    """A timeout that takes its turn within a second by phase, where SimPy's own goes by order of creation."""

    def __init__(self, env: simpy.Environment, time: int, phase: Phase) -> None:
        self.env = env
        self.callbacks = []
        self._ok = True
        self._value = None
        env.schedule(self, EventPriority(phase), time - env.now)


class Calendar:
    """Reveals a replicate's truth to a trial, each fact at its time."""

    def __init__(self, replicate: Replicate, trial: Trial) -> None:
        self.replicate, self.trial, self.state = replicate, trial, trial.state
        self.env = simpy.Environment()
        self.allocations: dict[str, simpy.Event] = {}
        self.alarm: Due | None = None

    def run(self) -> None:
        """Run the trial to its seal."""
        self.env.process(self.recruit(self.replicate.visits()))
        self.env.run()

    def recruit(self, visits: Iterator[Visit]) -> Process:
        """Bring sites and candidates until the trial has all that it needs."""
        state, target = self.state, self.replicate.setup.scenario.patients
        # Where a queue may lose patients, they keep coming until enough are randomized.
        leaky = getattr(state.design, "patience", None) is not None
        most = self.replicate.most_arrivals if leaky else target
        self.react()
        for time, kind, site in visits:
            yield Moment(self.env, time, Phase.ARRIVAL)
            if state.randomized == target:
                return
            if kind == "patient_arrived":
                self.env.process(self.patient(time, site))
                # SimPy starts a new process before anything else, so the count is one short here.
                if len(state.ids) + 1 == most:
                    break
            elif kind == "screening_failed":
                self.tell(ev.ScreeningFailed(seq=state.events, time=time, site=site))
            else:
                self.tell(ev.SiteOpened(seq=state.events, time=time, site=site or ""))
        while state.randomized < target:
            yield Moment(self.env, int(self.env.now), Phase.ARRIVAL)
            if len(state.ids) - len(state.left_at) < target:
                raise InputError(self.replicate.shortfall(len(state.ids), len(state.left_at)))
            if state.randomized < target:
                yield self.allocations[state.ids[state.waiting[0]]]

    def patient(self, time: int, site: str | None) -> Process:
        """Arrive, wait to be randomized, wait out the delay, and be observed or lost."""
        state, row = self.state, len(self.state.ids)
        name, truth = f"P{row + 1:04}", self.replicate.patients(row + 1)
        self.tell(
            ev.PatientArrived(
                seq=state.events, time=time, patient=name, covariates=truth.recorded(row), site=site
            )
        )
        if state.waiting and state.waiting[-1] == row:
            self.allocations[name] = self.env.event()
            yield self.allocations[name]
        if row in state.left_at:
            return
        time = state.randomized_at[row] + truth.delays[row]
        yield Moment(self.env, time, Phase.OUTCOME)
        value = truth.outcomes[row][int(state.signs[row] > 0)]
        if math.isnan(value):
            self.tell(ev.PatientDroppedOut(seq=state.events, time=time, patient=name))
        else:
            self.tell(ev.OutcomeObserved(seq=state.events, time=time, patient=name, value=value))
        if not state.pending and state.randomized == state.target:
            yield Moment(self.env, time, Phase.ARRIVAL)
            self.tell(ev.TrialClosed(seq=state.events, time=time))

    def decide_later(self, due: Due) -> Process:
        """Wait for a refit or a time limit, and take that decision unless a fact has overtaken it."""
        yield Moment(self.env, due.time, due.phase)
        if self.alarm is due:
            self.alarm = None
            self.take(due)
            self.react()

    def tell(self, fact: ev.Fact) -> None:
        """Record a fact, and let the trial react."""
        self.trial.record(fact)
        self.react()

    def react(self) -> None:
        """Take the decisions that follow at once, and set the alarm for the next."""
        while (due := next_due(self.state)) and due.phase is Phase.AT_ONCE:
            self.take(due)
        if due != self.alarm:
            self.alarm = due
            if due:
                self.env.process(self.decide_later(due))

    def take(self, due: Due) -> None:
        """Take a decision, and wake the patient whom it concerns."""
        event = self.trial.take(due)
        if self.allocations and (waiting := self.allocations.pop(getattr(event, "patient", ""), None)):
            waiting.succeed()
