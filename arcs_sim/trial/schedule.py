"""Which decision is due next, and when. This is the one statement of the order of events."""

from enum import IntEnum
from typing import Literal, NamedTuple

from arcs_sim.log import events as ev
from arcs_sim.scenario.designs import Refitting
from arcs_sim.trial.state import State


class Phase(IntEnum):
    """The order of things within one second."""

    AT_ONCE = 0
    OUTCOME = 1
    REFIT = 2
    ARRIVAL = 3
    TIMEOUT = 4


Step = Literal["randomize", "dismiss", "pause", "refit", "update", "resume", "seal"]


class Due(NamedTuple):
    """A decision that will be taken unless a fact comes first."""

    time: int
    phase: Phase
    step: Step


def phase_of(fact: ev.Event) -> Phase:
    """Return where a fact falls within its second."""
    arriving = isinstance(fact, ev.PatientArrived | ev.SiteOpened | ev.ScreeningFailed | ev.TrialClosed)
    return Phase.ARRIVAL if arriving else Phase.OUTCOME


def group_size(state: State) -> int:
    """Return how many patients must be waiting for the next one to be randomized."""
    design = state.design
    if design.group == "single" or state.randomized < design.opening:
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
    refit = _refit_due(state, state.refitting) if state.refitting else None
    if not state.waiting or (refit and refit.time <= now):
        return refit
    patient = _patient_due(state)
    return min(refit, patient) if refit and patient else refit or patient


def _patient_due(state: State) -> Due | None:
    now = state.now
    if state.randomized == state.target:
        return Due(now, Phase.AT_ONCE, "dismiss")
    if not state.paused and len(state.waiting) >= group_size(state):
        return Due(now, Phase.AT_ONCE, "randomize")
    limit = getattr(state.design, "patience" if state.paused else "max_wait", None)
    if limit is None:
        return None
    # A partner or a resumption that comes at the very limit is in time.
    time = max(now, state.arrived_at[state.waiting[0]] + limit)
    return Due(time, Phase.TIMEOUT if limit else Phase.AT_ONCE, "dismiss" if state.paused else "randomize")


def _refit_due(state: State, design: Refitting) -> Due | None:
    now = state.now
    update = (
        Due(state.fitting[0].time + design.refit_latency, Phase.REFIT, "update") if state.fitting else None
    )
    if state.randomized == state.target or (update and update.time <= now):
        return update
    if design.refit_trigger == "calendar":
        assert design.refit_every is not None
        refit = Due((len(state.refits) + 1) * design.refit_every, Phase.REFIT, "refit")
        return update if update and update.time <= refit.time else refit
    if state.trigger_count < state.next_count:
        return Due(now, Phase.REFIT, "resume") if state.paused and not update else update
    if design.pause and not state.paused and (state.pending or design.refit_latency):
        return Due(now, Phase.REFIT, "pause")
    return None if state.paused and state.pending else Due(now, Phase.REFIT, "refit")


def _closing(state: State) -> Due | None:
    now = state.now
    if state.sealed:
        return None
    if state.waiting:
        return Due(now, Phase.AT_ONCE, "dismiss" if state.paused else "randomize")
    if state.refitting and not state.final_refit:
        return Due(now, Phase.AT_ONCE, "refit")
    if state.refitting and state.fitting:
        # A live log must not run ahead of the date on which it was closed.
        latency = 0 if state.opened.mode == "live" else state.refitting.refit_latency
        return Due(max(now, state.fitting[0].time + latency), Phase.REFIT, "update")
    return Due(now, Phase.AT_ONCE, "seal")
