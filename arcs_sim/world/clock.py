"""A trial on a calendar: SimPy processes for recruitment, each patient's life, and refits."""

from collections.abc import Generator, Iterator
from typing import Any

import numpy as np
import simpy
from simpy.events import EventPriority

from arcs_sim.errors import InputError
from arcs_sim.log import events as ev
from arcs_sim.trial.runner import Trial
from arcs_sim.trial.runs import Runs
from arcs_sim.trial.schedule import Due, Phase, next_due
from arcs_sim.world.arrivals import Visit
from arcs_sim.world.replicate import Replicate

Process = Generator[simpy.Event, Any, None]


class Moment(simpy.Event):
    """A timeout that takes its turn within a second by phase, where SimPy's own goes by order of creation.

    SimPy has no public way to do that, so this sets two private fields, and we bound its version.
    """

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
        self.closing = False

    def run(self) -> None:
        """Run the trial to its seal."""
        self.env.process(self.recruit(self.replicate.visits()))
        self.env.run()

    def recruit(self, visits: Iterator[Visit]) -> Process:
        """Bring sites and candidates until the trial has all that it needs."""
        state, target = self.state, self.replicate.setup.scenario.patients
        # Where a queue may lose patients, they keep coming until enough are randomized.
        leaky = state.design.wait_limit(paused=True) is not None
        most = self.replicate.most_arrivals if leaky else target
        self.react()
        for time, kind, site in visits:
            yield Moment(self.env, time, Phase.ARRIVAL)
            if state.full:
                return
            if kind == "patient_arrived":
                self.env.process(self.patient(time))
                # SimPy starts a new process before anything else, so the count is one short here.
                if len(state.ids) + 1 == most:
                    break
            elif kind == "screening_failed":
                self.tell(ev.ScreeningFailed(seq=state.events, time=time, site=site))
            else:
                self.tell(ev.SiteOpened(seq=state.events, time=time, site=site or ""))
        while not state.full:
            yield Moment(self.env, int(self.env.now), Phase.ARRIVAL)
            if not state.full and len(state.ids) - state.left < target:
                raise InputError(self.replicate.shortfall(len(state.ids), state.left))
            if not state.full:
                yield self.allocations[state.ids[state.waiting[0]]]

    def patient(self, time: int) -> Process:
        """Arrive, wait to be randomized, perhaps give a readout, and be observed or lost."""
        state, script, row = self.state, self.replicate.script, len(self.state.ids)
        self.tell(ev.PatientArrived(seq=state.events, time=time, **script.arrival(row)))
        if state.waiting and state.waiting[-1] == row:
            self.allocations[state.ids[row]] = allocation = self.env.event()
            yield allocation
        if state.left_at[row] >= 0:
            return
        for delay, fact, fields in script.news(row, int(state.arms[row])):
            time = int(state.randomized_at[row]) + delay
            yield Moment(self.env, time, Phase.OUTCOME)
            if state.cutoff is None or script.owed(state, np.array([row])).any():
                self.tell(fact(seq=state.events, time=time, **fields))

    def awaits_news(self) -> bool:
        """Return whether any patient is still to be heard of."""
        state = self.state
        if state.cutoff is None:
            return state.pending > 0
        return bool(self.replicate.script.owed(state, state.pending_rows).any())

    def close(self) -> Process:
        """Close the trial, after whatever else this second brings."""
        yield Moment(self.env, self.state.now, Phase.ARRIVAL)
        self.tell(ev.TrialClosed(seq=self.state.events, time=self.state.now))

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
        if not self.closing and self.state.full and not self.awaits_news():
            self.closing = True
            self.env.process(self.close())
        if due != self.alarm:
            self.alarm = due
            if due:
                self.env.process(self.decide_later(due))

    def take(self, due: Due) -> None:
        """Take a decision, and wake the patient whom it concerns."""
        event = self.trial.take(due)
        if self.allocations and (waiting := self.allocations.pop(getattr(event, "patient", ""), None)):
            waiting.succeed()


def run_in_steps(replicate: Replicate, trial: Trial) -> None:
    """Run a trial to its last decision, with SimPy stepping from one refit or look to the next."""
    state, env = trial.state, simpy.Environment()

    def steps() -> Process:
        for time in Runs(trial, replicate.script, replicate.allocation_draws).steps():
            yield env.timeout(time - env.now)

    env.run(env.process(steps()))
    # Sites open until the last patient is in, or until the trial stops if that comes first.
    ends = [
        time - 1
        for time in (state.stopped_at, state.cutoff)
        if time is not None and state.randomized != state.target
    ]
    last = max(state.last_in, min(ends, default=0))
    state.site_openings = {
        str(site): time for time, _, site in replicate.recruitment.openings if time <= last
    }
    trial.record(ev.TrialClosed(seq=state.events, time=state.now))
    while (due := next_due(state)) and due.step != "seal":
        trial.take(due)
    state.sealed = True
