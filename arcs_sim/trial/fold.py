"""The state that a stored log comes to."""

from collections.abc import Iterator
from contextlib import contextmanager

from arcs_sim.log.read import Flaw, Log, damaged
from arcs_sim.trial.evolve import evolve
from arcs_sim.trial.opening import ImpossibleEvent, check_opening
from arcs_sim.trial.state import State


@contextmanager
def _blaming(log: Log, seq: int) -> Iterator[None]:
    try:
        yield
    except ImpossibleEvent as error:
        raise damaged(log.source, Flaw(seq, str(error))) from None


def fold(log: Log, stop: int | None = None, state: State | None = None) -> State:
    """Return the state after the events before `stop`, carrying on from `state` if one is given.

    Decisions are taken as they stand. A log from outside goes through `verified` instead.
    """
    if state is None:
        with _blaming(log, 0):
            check_opening(log.opened)
            state = State(log.opened)
    for event in log[state.events : stop]:
        with _blaming(log, event.seq):
            evolve(state, event)
    return state
