"""Which decision is due next, and when. This is the one statement of the order of events."""

from enum import IntEnum
from typing import Literal, NamedTuple

from arcs_sim.log import events as ev
from arcs_sim.scenario.designs.selecting import Refitting
from arcs_sim.trial.state import State


class Phase(IntEnum):
    """The order of things within one second."""

    AT_ONCE = 0
    OUTCOME = 1
    REFIT = 2
    """The end of follow-up, then looks, then refits."""
    ARRIVAL = 3
    TIMEOUT = 4


Step = Literal["randomize", "dismiss", "pause", "refit", "update", "resume", "look", "enact", "end", "seal"]


class Due(NamedTuple):
    """A decision that will be taken unless a fact comes first."""

    time: int
    phase: Phase
    step: Step


_ARRIVING = (
    ev.PatientArrived,
    ev.PatientAssigned,
    ev.SiteOpened,
    ev.ScreeningFailed,
    ev.TrialClosed,
)


def phase_of(fact: ev.Event) -> Phase:
    """Return where a fact falls within its second."""
    return Phase.ARRIVAL if isinstance(fact, _ARRIVING) else Phase.OUTCOME


def group_size(state: State) -> int:
    """Return how many patients must be waiting for the next one to be randomized."""
    design = state.design
    if design.group == "single" or state.randomized < state.opening:
        return 1
    places = 2 if state.target is None else state.target - state.randomized
    return min(2, places) if design.group == "pair" else places


def next_due(state: State) -> Due | None:
    """Return the next decision, or None if the trial can only wait for a fact."""
    now = state.now
    if state.half_paired:
        return Due(now, Phase.AT_ONCE, "randomize")
    if state.closed:
        return _closing(state)
    if state.waiting and state.full and state.randomized != state.target:
        return Due(now, Phase.AT_ONCE, "dismiss")
    due = _earlier(_end_due(state), _look_due(state))
    due = _earlier(due, _refit_due(state, state.refitting) if state.refitting else None)
    if not state.waiting or (due and due.time <= now):
        return due
    return _earlier(due, _patient_due(state))


def _earlier(first: Due | None, second: Due | None) -> Due | None:
    """Of two in the same phase of the same second, the first goes first."""
    return second if first is None or (second and second[:2] < first[:2]) else first


def _patient_due(state: State) -> Due | None:
    now, held = state.now, state.held
    if state.full:
        return Due(now, Phase.AT_ONCE, "dismiss")
    if state.opened.mode == "adopted":
        return None
    if not held and len(state.waiting) >= group_size(state):
        return Due(now, Phase.AT_ONCE, "randomize")
    if (limit := state.design.wait_limit(held)) is None:
        return None
    # A partner or a resumption that comes at the very limit is in time.
    time = max(now, int(state.arrived_at[state.waiting[0]]) + limit)
    return Due(time, Phase.TIMEOUT if limit else Phase.AT_ONCE, "dismiss" if held else "randomize")


def _end_due(state: State) -> Due | None:
    events, least = state.terms.ending.events, state.terms.ending.min_follow_up
    if state.cutoff is not None or (events is None and least is None) or state.counted < (events or 0):
        return None
    if least is None:
        return Due(state.now, Phase.REFIT, "end")
    return Due(max(state.now, state.last_in + least), Phase.REFIT, "end") if state.full else None


def _enact_due(state: State) -> Due | None:
    look, settings = state.awaited, state.terms.looks
    # A live look only recommends. All await an entry, or the wait would tell the blinded of a crossing.
    if not (look and settings) or state.opened.mode == "live":
        return None
    return Due(max(state.now, look.time + _latency(state, settings.latency)), Phase.REFIT, "enact")


def _look_due(state: State) -> Due | None:
    if not state.look_counts:
        return None
    if enact := _enact_due(state):
        return enact
    count = state.next_look_count
    # With all that was planned known, or nothing more to come, it is time for the last analysis.
    if count is None or not count <= state.counted < (state.terms.planned or 0):
        return None
    # A live committee has its latency to answer, and then the next look takes the place of the last.
    soonest = state.awaited.time + state.terms.looks.latency if state.awaited and state.terms.looks else 0
    return None if state.full and not state.pending else Due(max(state.now, soonest), Phase.REFIT, "look")


def _refit_due(state: State, design: Refitting) -> Due | None:
    now = state.now
    update = (
        Due(state.fitting[0].time + design.refit_latency, Phase.REFIT, "update") if state.fitting else None
    )
    if state.full or (update and update.time <= now):
        return update
    if design.refit_trigger == "calendar":
        assert design.refit_every is not None
        # Its date has passed if the trial was full, and then amended.
        time = max(now, (len(state.refits) + 1) * design.refit_every)
        return _earlier(update, Due(time, Phase.REFIT, "refit"))
    if state.trigger_count < state.next_count:
        return Due(now, Phase.REFIT, "resume") if state.paused and not update else update
    if design.pause and not state.paused and (state.pending or design.refit_latency):
        return Due(now, Phase.REFIT, "pause")
    return None if state.paused and state.pending else Due(now, Phase.REFIT, "refit")


def _latency(state: State, latency: int) -> int:
    """A live log must not run ahead of the date on which it was closed."""
    return 0 if state.closed and state.opened.mode != "simulated" else latency


def _closing(state: State) -> Due | None:
    now = state.now
    if state.sealed:
        return None
    if state.waiting:
        leaves = state.held or state.full or state.opened.mode == "adopted"
        return Due(now, Phase.AT_ONCE, "dismiss" if leaves else "randomize")
    if state.refitting and not state.final_refit:
        return Due(now, Phase.AT_ONCE, "refit")
    update = None
    if state.refitting and state.fitting:
        time = state.fitting[0].time + _latency(state, state.refitting.refit_latency)
        update = Due(max(now, time), Phase.REFIT, "update")
    return _earlier(_enact_due(state), update) or Due(now, Phase.AT_ONCE, "seal")
