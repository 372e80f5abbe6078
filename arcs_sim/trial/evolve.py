"""What each event does to the state."""

from collections.abc import Callable
from typing import Any

import numpy as np

from arcs_sim.errors import suggest
from arcs_sim.log import events as ev
from arcs_sim.trial import refit, revisions
from arcs_sim.trial.opening import ImpossibleEvent, check_names
from arcs_sim.trial.state import State
from arcs_sim.units import DAY


def evolve(state: State, event: ev.Event) -> None:
    """Fold one event into the state, or raise `ImpossibleEvent` and leave the state as it was."""
    if state.closed and (state.sealed or isinstance(event, ev.Fact)):
        raise ImpossibleEvent("the trial is closed")
    _EVOLVE[event.type](state, event)
    state.events += 1
    state.now = event.time


def _check_width(state: State, covariates: tuple[float | None, ...]) -> None:
    if len(covariates) != len(state.columns.names):
        raise ImpossibleEvent(f"there are {len(covariates)} covariates, not {len(state.columns.names)}")


def _check_site(state: State, site: str | None) -> None:
    if site is not None and state.terms.sites and site not in state.terms.sites:
        raise ImpossibleEvent(
            f"site {site!r} is not one of this trial's. {suggest(site, state.terms.sites)} "
            "A new site needs arcs-sim trial amend"
        )


def _arrived(state: State, event: ev.PatientArrived | ev.PatientAssigned) -> None:
    if event.patient in state.rows:
        raise ImpossibleEvent(f"patient {event.patient!r} has already been enrolled")
    if state.randomized == state.target:
        raise ImpossibleEvent(f"the trial is full, with {state.target} patients")
    if state.full:
        raise ImpossibleEvent("the trial has stopped recruiting")
    assert event.covariates is not None
    _check_width(state, event.covariates)
    _check_site(state, event.site)
    state.waiting.append(len(state.ids))
    state.enlist([event.patient], event.time, [event.site])
    state.baseline.append(event.covariates)
    if state.known is not state.baseline:
        state.known.append(state.with_site(event.covariates, event.site))


def _next_waiting(state: State, patient: str) -> int:
    row = state.row(patient)
    if not state.waiting or state.waiting[0] != row:
        raise ImpossibleEvent(f"patient {patient!r} is not next in line")
    return state.waiting.popleft()


def _randomized(state: State, event: ev.PatientRandomized) -> None:
    layout, arm = state.layout, state.arm_index(event.arm)
    slot = int(layout.firsts[arm]) if event.slot is None else event.slot
    if not (0 <= slot < layout.count and layout.arm_of[slot] == arm):
        raise ImpossibleEvent(f"slot {slot} does not belong to the arm {event.arm!r}")
    for by_arm in (event.probabilities, event.imbalance, event.block and event.block.places):
        if by_arm and not by_arm.keys() <= set(layout.names):
            raise ImpossibleEvent("it names an arm that this trial lacks")
    row = _next_waiting(state, event.patient)
    state.allocate(slice(row, row + 1), slot, event.time, state.selection_number)
    state.chances[row] = [event.probabilities.get(name, 0.0) for name in layout.names]
    state.half_paired = event.partner is not None and not state.half_paired
    state.allocations.append(event)
    if event.block:
        places = event.block.places
        state.blocks[event.block.stratum] = [
            places.get(name, 0) - (name == event.arm) for name in layout.names
        ]


def _assigned(state: State, event: ev.PatientAssigned) -> None:
    arm = state.arm_index(event.arm)
    if event.covariates is not None:
        _arrived(state, event)
    if (row := state.row(event.patient)) not in state.waiting or state.full:
        raise ImpossibleEvent(f"patient {event.patient!r} is not waiting for an arm")
    state.waiting.remove(row)
    (own,) = (state.layout.arm_of == arm).nonzero()
    emptiest = (
        min(own.tolist(), key=lambda slot: np.count_nonzero(state.slots == slot)) if own[1:].size else own[0]
    )
    state.allocate(slice(row, row + 1), int(emptiest), event.time, state.selection_number)
    state.assignments.append(event)


def _left(state: State, event: ev.PatientLeft) -> None:
    state.left_at[_next_waiting(state, event.patient)] = event.time
    state.left += 1
    state.gave_up += event.reason == "patience"


def _pending(state: State, patient: str) -> int:
    row = state.row(patient)
    if not state.is_pending(row):
        why = (
            "already has an outcome"
            if state.observed_at[row] >= 0
            else "has left"
            if state.lost_at[row] >= 0
            else "has no arm"
        )
        raise ImpossibleEvent(f"patient {patient!r} {why}")
    return row


def _span(state: State, row: int, time: int, after: int | None) -> int:
    """Return the checked time from randomization, or −1 where outcomes have none."""
    if not state.kind.timed:
        if after is not None:
            raise ImpossibleEvent(f"a {state.kind.name} outcome has no time to an event")
        return -1
    so_far = time - int(state.origins(row))
    if after is None:
        return so_far if state.spans[row] < 0 else int(state.spans[row])
    if after > so_far:
        raise ImpossibleEvent(
            f"this lies {after / DAY:g} days after randomization, and only {so_far / DAY:g} have passed"
        )
    return after


def _value(state: State, event: ev.OutcomeObserved | ev.OutcomeCorrected) -> Any:
    if problem := state.kind.problem(event.value):
        raise ImpossibleEvent(problem)
    if state.kind.timed and event.after is None:
        raise ImpossibleEvent("a survival outcome needs its time")
    return np.float64(event.value)


def _observed(state: State, event: ev.OutcomeObserved) -> None:
    value, row = _value(state, event), _pending(state, event.patient)
    state.spans[row] = _span(state, row, event.time, event.after)
    state.observe(row, event.time, value)


def _seen(state: State, event: ev.PatientSeen) -> None:
    row = _pending(state, event.patient)
    state.spans[row] = _span(state, row, event.time, event.after)
    state.sightings.setdefault(row, []).append(event.after)


def _readout(state: State, event: ev.ReadoutObserved) -> None:
    row = state.row(event.patient)
    if not state.terms.readouts:
        raise ImpossibleEvent("this trial has no readouts")
    if state.arms[row] < 0 or not np.isnan(state.readouts[row]):
        raise ImpossibleEvent(
            f"patient {event.patient!r} {'has no arm' if state.arms[row] < 0 else 'already has a readout'}"
        )
    state.readouts[row], state.readout_at[row] = event.value, event.time


def _lose(state: State, row: int, time: int, after: int | None) -> None:
    state.spans[row] = _span(state, row, time, after)
    state.lose(row, time)


def _dropped_out(state: State, event: ev.PatientDroppedOut) -> None:
    _lose(state, _pending(state, event.patient), event.time, event.after)


def _withdrew(state: State, event: ev.PatientWithdrew) -> None:
    row = state.row(event.patient)
    if lost := state.is_pending(row):
        _lose(state, row, event.time, event.after)
    elif row in state.waiting:
        state.waiting.remove(row)
        state.left_at[row] = event.time
        state.left += 1
    state.withdrawn.setdefault(row, lost)


def _outcome_corrected(state: State, event: ev.OutcomeCorrected) -> None:
    value, row = _value(state, event), state.row(event.patient)
    if state.observed_at[row] < 0:
        raise ImpossibleEvent(f"patient {event.patient!r} has no outcome to correct")
    state.spans[row] = _span(state, row, event.time, event.after)
    state.counted += int(state.kind.counts(value)) - int(state.kind.counts(state.outcomes[row]))
    state.outcomes[row] = value


def _covariates_corrected(state: State, event: ev.CovariatesCorrected) -> None:
    _check_width(state, event.covariates)
    _check_site(state, event.site)
    row = state.row(event.patient)
    if event.site is not None:
        state.sites[row] = event.site
    state.baseline.correct(row, event.covariates)
    if state.known is not state.baseline:
        state.known.correct(row, state.with_site(event.covariates, state.sites.get(row)))


def _refit_due(state: State, event: ev.RefitDue) -> None:
    if state.refitting is None:
        raise ImpossibleEvent(f"{state.design.method} has no refits")
    if isinstance(event, ev.RefitStarted):
        state.fitting.append(state.sight(event.time, event.readouts))
    state.refits.append(event)
    state.final_refit = event.final
    while state.next_count <= state.trigger_count:
        state.next_count += state.refitting.batch


def _selection_updated(state: State, event: ev.SelectionUpdated) -> None:
    if not (state.fitting and state.refitting):
        raise ImpossibleEvent("no refit is in progress")
    sight = state.fitting[0]
    check_names(state.columns, [name for fit in event.fits.values() for name in fit.coefficients])
    if set(event.fits) != set(refit.groups(state, sight)) or event.refit != sight.refit:
        raise ImpossibleEvent("these are not the fits of the refit in progress")
    found = refit.chosen([fit.coefficients for fit in event.fits.values()], state.refitting.combining)
    if list(event.selected) != sorted(found, key=state.columns.index.__getitem__):
        raise ImpossibleEvent("the selection is not what its fits give")
    state.fitting.popleft()
    state.selections.append(event)
    state.selection = event


def _look_due(state: State, event: ev.LookHeld | ev.LookSkipped) -> None:
    done = state.looks[-1].look if state.looks else 0
    if state.next_look_count is None or not done < event.look <= len(state.look_counts):
        raise ImpossibleEvent(f"look {event.look} is not among those still to come")
    if isinstance(event, ev.LookHeld):
        earlier = [look.fraction for look in state.held_looks]
        if not max(earlier, default=0) < event.fraction < 1:
            raise ImpossibleEvent("a look's share lies between the last one's and 1")
        for name in (*event.statistics, *event.crossed, *event.futile):
            state.arm_index(name)
        state.awaited = event
    state.looks.append(event)


def _ruled(state: State, event: ev.LookTookForce | ev.CommitteeDecided) -> None:
    if state.awaited is None or state.awaited.look != event.look:
        other = f": look {state.awaited.look} does" if state.awaited else ""
        raise ImpossibleEvent(f"look {event.look} awaits no decision{other}")
    closing = [state.arm_index(name) for name in event.closed]
    left = [arm for arm in state.open_arms if arm not in closing]
    if not set(closing) <= set(state.open_arms[1:]) or len(left) < 2:
        raise ImpossibleEvent("only open arms can close, and control and one other must stay")
    state.awaited = None
    state.rulings.append(event)
    if closing:
        state.open_arms, state.open_slots = left, np.isin(state.layout.arm_of, left).nonzero()[0]
        state.closed_after |= dict.fromkeys(closing, state.randomized)
    if event.stop:
        state.stopped_at, state.pipeline = event.time, state.pending
        _end_follow_up(state, event)


def _end_follow_up(state: State, event: ev.Event) -> None:
    if state.kind.timed and state.cutoff is None:
        state.cutoff = event.time


def _closed(state: State, event: ev.TrialClosed) -> None:
    state.closed, state.closed_at = True, event.time


def _site_opened(state: State, event: ev.SiteOpened) -> None:
    if event.site in state.site_openings:
        raise ImpossibleEvent(f"site {event.site!r} is open already")
    _check_site(state, event.site)
    state.site_openings[event.site] = event.time


_EVOLVE: dict[str, Callable[[State, Any], None]] = {
    "site_opened": _site_opened,
    "screening_failed": lambda state, event: None,
    "patient_arrived": _arrived,
    "patient_randomized": _randomized,
    "patient_assigned": _assigned,
    "patient_left": _left,
    "readout_observed": _readout,
    "patient_seen": _seen,
    "outcome_observed": _observed,
    "patient_dropped_out": _dropped_out,
    "patient_withdrew": _withdrew,
    "outcome_corrected": _outcome_corrected,
    "covariates_corrected": _covariates_corrected,
    "entry_undone": revisions.undo,
    "protocol_amended": revisions.amend,
    "clock_reset": revisions.reset_clock,
    "refit_started": _refit_due,
    "refit_skipped": _refit_due,
    "selection_updated": _selection_updated,
    "look_held": _look_due,
    "look_skipped": _look_due,
    "look_took_force": _ruled,
    "committee_decided": _ruled,
    "follow_up_ended": _end_follow_up,
    "randomization_paused": lambda state, event: setattr(state, "paused", True),
    "randomization_resumed": lambda state, event: setattr(state, "paused", False),
    "trial_closed": _closed,
    "trial_sealed": lambda state, event: setattr(state, "sealed", True),
}
