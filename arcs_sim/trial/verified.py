"""Whether each event follows from those before, as far as that is quick to tell.

Every step must come when it is due, and every probability, draw and arm is worked out again. Only a refit's
fits and a look's statistics are taken as recorded: the audit repeats those too.
"""

import math
from typing import Any

from arcs_sim.errors import InputError
from arcs_sim.log import events as ev
from arcs_sim.log.read import Flaw, Log, damaged
from arcs_sim.trial import looks
from arcs_sim.trial.admissible import check_fact, check_opened
from arcs_sim.trial.adoptable import check_adoptable, check_listed
from arcs_sim.trial.decide import Decider, randomized
from arcs_sim.trial.designs.users import as_recorded
from arcs_sim.trial.evolve import evolve
from arcs_sim.trial.opening import ImpossibleEvent
from arcs_sim.trial.schedule import Due, next_due, phase_of
from arcs_sim.trial.state import State

# Another processor may round sums differently. Draws are compared exactly.
TOLERANCE = 1e-6
_STEP_EVENTS = {
    "randomize": "patient_randomized",
    "dismiss": "patient_left",
    "pause": "randomization_paused",
    "refit": "a refit",
    "update": "selection_updated",
    "resume": "randomization_resumed",
    "look": "a look",
    "enact": "look_took_force",
    "end": "follow_up_ended",
    "seal": "trial_sealed",
}
Difference = tuple[str, object, object]


def difference(recorded: Any, expected: Any, field: str = "") -> Difference | None:
    """Return the first field in which two dumped events differ, with both values."""
    if isinstance(recorded, dict) and isinstance(expected, dict):
        if (kinds := (recorded.get("type"), expected.get("type")))[0] != kinds[1] and not field:
            return "type", *kinds
        if recorded.keys() != expected.keys():
            return field, sorted(recorded), sorted(expected)
        found = (difference(recorded[key], expected[key], f"{field}.{key}".lstrip(".")) for key in expected)
        return next(filter(None, found), None)
    if isinstance(recorded, float) and isinstance(expected, float) and field != "draw":
        floor = 0.0 if ".coefficients." in field else 1e-9
        same = math.isclose(recorded, expected, rel_tol=TOLERANCE, abs_tol=floor)
    else:
        same = recorded == expected
    return None if same else (field, recorded, expected)


def mismatch(event: ev.Event, expected: ev.Event) -> Flaw | None:
    """Return how a recorded decision differs from the expected one, beyond rounding."""
    if event == expected or not (found := difference(event.model_dump(), expected.model_dump())):
        return None
    field, recorded, wanted = found
    return Flaw(event.seq, f"{event.type} does not follow from earlier events ({field})", recorded, wanted)


def verified(log: Log, stop: int | None = None, state: State | None = None) -> State:
    """Like `fold`, but raise an `InputError` at the first event that does not follow from those before."""
    if (state is None or state.events == 1) and (flaw := opening_flaw(log)):
        raise damaged(log.source, flaw)
    state = state or State(log.opened)
    if flaw := Verifier(state).walk(log[state.events : stop]):
        raise damaged(log.source, flaw)
    return state


def opening_flaw(log: Log) -> Flaw | None:
    """Return what is wrong with the first event, if anything is."""
    try:
        check_opened(log.opened)
        if log.opened.mode == "adopted":
            check_adoptable(log.opened)
    except (ImpossibleEvent, InputError) as error:
        return Flaw(0, str(error))
    return None


class Verifier:
    """Carries a state through events, checking each."""

    def __init__(self, state: State) -> None:
        self.state, self.decider = state, Decider(state)
        self.unknown = set(state.opened.custom)
        """The parts of a custom design whose code is not at hand."""

    def walk(self, events: list[ev.Event]) -> Flaw | None:
        """Fold in the events up to the first that does not follow, and return what is wrong with that one."""
        for event in events:
            try:
                if flaw := self.check(event):
                    return flaw
                evolve(self.state, event)
            except (ImpossibleEvent, InputError) as error:
                return Flaw(event.seq, str(error), event.type, "an event that can follow those before")
        return None

    def check(self, event: ev.Event) -> Flaw | None:
        """Return, or raise as an `ImpossibleEvent`, what is wrong with the next event."""
        state, due = self.state, next_due(self.state)
        if isinstance(event, ev.Fact):
            if due and due[:2] < (event.time, phase_of(event)):
                expected = f"{_STEP_EVENTS[due.step]} at second {due.time}"
                return Flaw(event.seq, "a decision that was due is missing", event.type, expected)
            check_fact(state, event)
            if state.opened.mode == "adopted":
                check_listed(state, event)
            return None
        if due is None:
            return Flaw(event.seq, "no decision was due", event.type, "an arrival or an outcome")
        if isinstance(event, ev.PatientRandomized) and (chance := min(event.probabilities.values())) < 0:
            return Flaw(event.seq, "the probability is impossible", chance, "0 to 1")
        return mismatch(event, self._expected(state, event, due))

    def _expected(self, state: State, event: ev.Event, due: Due) -> ev.Event:
        if due.step == "randomize" and isinstance(event, ev.PatientRandomized) and "rule" in self.unknown:
            return randomized(state, due.time, as_recorded(state, event))
        if due.step == "update" and isinstance(event, ev.SelectionUpdated):
            return event.model_copy(update={"time": due.time})
        if due.step == "look" and isinstance(event, ev.LookHeld):
            names = [state.layout.names[arm] for arm in state.open_arms[1:]]
            found = {name: event.statistics[name] for name in names if name in event.statistics}
            return looks.judge(state, due.time, state.seen(due.time), found, "")
        if due.step == "look" and isinstance(event, ev.LookSkipped):
            return looks.judge(state, due.time, state.seen(due.time), {}, event.reason)
        return self.decider.decide(state, due)
