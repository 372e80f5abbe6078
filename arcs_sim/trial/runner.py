"""A trial in progress: facts go in, and the decisions that fall due come out."""

import copy
from collections.abc import Callable

from arcs_sim.errors import InputError
from arcs_sim.log.events import Event
from arcs_sim.trial.custom import Custom
from arcs_sim.trial.decide import Decider
from arcs_sim.trial.evolve import evolve
from arcs_sim.trial.schedule import Due, Phase, next_due, phase_of
from arcs_sim.trial.state import State

MAX_CALENDAR_REFITS = 10_000


class Trial:
    """Keeps the state, and hands every new event to `sink`."""

    def __init__(self, state: State, sink: Callable[[Event], object], custom: Custom | None = None) -> None:
        self.state = state
        self.sink = sink
        # A copy, so that a rule which keeps state starts each trial afresh.
        self.decider = Decider(state, custom and copy.deepcopy(custom))

    def record(self, event: Event) -> None:
        """Fold an event in, and pass it on."""
        evolve(self.state, event)
        self.sink(event)

    def take(self, due: Due) -> Event:
        """Take one due decision."""
        state = self.state
        if (
            due.step == "refit"
            and len(state.refits) >= MAX_CALENDAR_REFITS
            and state.refitting
            and state.refitting.refit_every
        ):
            raise InputError(
                f"design {state.design.label!r}: refit_every: "
                f"the trial needs over {MAX_CALENDAR_REFITS:,} refits. Lengthen it."
            )
        event = self.decider.decide(state, due)
        self.record(event)
        return event

    def settle(self, time: int, phase: int) -> None:
        """Take every decision due before this phase of this second."""
        while (due := next_due(self.state)) and due[:2] < (time, phase):
            self.take(due)

    def tell(self, fact: Event) -> None:
        """Take what is due before a fact, record it under the next number, and take what follows at once."""
        self.settle(fact.time, phase_of(fact))
        self.record(fact.model_copy(update={"seq": self.state.events}))
        self.settle(fact.time, Phase.OUTCOME)
