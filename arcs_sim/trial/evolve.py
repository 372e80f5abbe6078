"""What each event does to the state."""

from collections.abc import Callable
from typing import Any

import numpy as np

from arcs_sim.log import events as ev
from arcs_sim.trial.baseline import grown
from arcs_sim.trial.state import ImpossibleEvent, State, check_names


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


def _check_value(state: State, value: float) -> None:
    if state.binary and value not in (0, 1):
        raise ImpossibleEvent(f"a binary outcome is 0 or 1, not {value:g}")


def _arrived(state: State, event: ev.PatientArrived) -> None:
    if event.patient in state.rows:
        raise ImpossibleEvent(f"patient {event.patient!r} has already been enrolled")
    if state.randomized == state.target:
        raise ImpossibleEvent(f"the trial is full, with {state.target} patients")
    _check_width(state, event.covariates)
    row = state.rows[event.patient] = len(state.ids)
    if row == len(state.signs):
        state.signs, state.outcomes = grown(state.signs, 0.0), grown(state.outcomes, np.nan)
    state.ids.append(event.patient)
    state.arrived_at.append(event.time)
    state.baseline.append(event.covariates)
    state.waiting.append(row)
    if event.site is not None:
        state.sites[row] = event.site


def _next_waiting(state: State, patient: str) -> int:
    row = state.row(patient)
    if not state.waiting or state.waiting[0] != row:
        raise ImpossibleEvent(f"patient {patient!r} is not next in line")
    return state.waiting.popleft()


def _randomized(state: State, event: ev.PatientRandomized) -> None:
    row = _next_waiting(state, event.patient)
    state.signs[row] = sign = 1 if event.arm == "treatment" else -1
    state.lead += sign
    state.randomized += 1
    state.randomized_at[row] = event.time
    state.pending.add(row)
    state.half_paired = event.partner is not None and not state.half_paired
    state.allocations.append(event)
    if event.block:
        state.last_in_stratum[event.block.stratum] = event


def _left(state: State, event: ev.PatientLeft) -> None:
    state.left_at[_next_waiting(state, event.patient)] = event.time
    state.gave_up += event.reason == "patience"


def _resolve(state: State, patient: str) -> int:
    row = state.row(patient)
    if row not in state.pending:
        why = (
            "already has an outcome"
            if row in state.observed_at
            else "has left"
            if row in state.lost_at
            else "has no arm"
        )
        raise ImpossibleEvent(f"patient {patient!r} {why}")
    state.pending.remove(row)
    return row


def _observed(state: State, event: ev.OutcomeObserved) -> None:
    _check_value(state, event.value)
    row = _resolve(state, event.patient)
    state.outcomes[row] = event.value
    state.observed_at[row] = event.time


def _dropped_out(state: State, event: ev.PatientDroppedOut) -> None:
    state.lost_at[_resolve(state, event.patient)] = event.time


def _withdrew(state: State, event: ev.PatientWithdrew) -> None:
    row = state.row(event.patient)
    if row in state.pending:
        state.lost_at[_resolve(state, event.patient)] = event.time
    elif row in state.waiting:
        state.waiting.remove(row)
        state.left_at[row] = event.time
    state.withdrawn.add(row)


def _outcome_corrected(state: State, event: ev.OutcomeCorrected) -> None:
    _check_value(state, event.value)
    if (row := state.row(event.patient)) not in state.observed_at:
        raise ImpossibleEvent(f"patient {event.patient!r} has no outcome to correct")
    state.outcomes[row] = event.value


def _covariates_corrected(state: State, event: ev.CovariatesCorrected) -> None:
    _check_width(state, event.covariates)
    state.baseline.correct(state.row(event.patient), event.covariates)


def _refit_due(state: State, event: ev.RefitDue) -> None:
    if state.refitting is None:
        raise ImpossibleEvent(f"{state.design.method} has no refits")
    state.now = event.time
    if isinstance(event, ev.RefitStarted):
        state.fitting.append(state.sight())
    state.refits.append(event)
    state.final_refit = event.final
    while state.next_count <= state.trigger_count:
        state.next_count += state.refitting.batch


def _selection_updated(state: State, event: ev.SelectionUpdated) -> None:
    if not state.fitting:
        raise ImpossibleEvent("no refit is in progress")
    check_names(state.columns, event.selected)
    groups = {"pooled"} if state.design.method == "arcs-score" else set(ev.ARMS)
    if set(event.fits) != groups or event.refit != state.fitting[0].refit:
        raise ImpossibleEvent("these are not the fits of the refit in progress")
    if set(event.selected) != set.intersection(*(set(fit.coefficients) for fit in event.fits.values())):
        raise ImpossibleEvent("the selection is not what its fits give")
    state.fitting.popleft()
    state.selections.append(event)
    state.selection = event


def _site_opened(state: State, event: ev.SiteOpened) -> None:
    if event.site in state.site_openings:
        raise ImpossibleEvent(f"site {event.site!r} is open already")
    state.site_openings[event.site] = event.time


_EVOLVE: dict[str, Callable[[State, Any], None]] = {
    "site_opened": _site_opened,
    "screening_failed": lambda state, event: None,
    "patient_arrived": _arrived,
    "patient_randomized": _randomized,
    "patient_left": _left,
    "outcome_observed": _observed,
    "patient_dropped_out": _dropped_out,
    "patient_withdrew": _withdrew,
    "outcome_corrected": _outcome_corrected,
    "covariates_corrected": _covariates_corrected,
    "refit_started": _refit_due,
    "refit_skipped": _refit_due,
    "selection_updated": _selection_updated,
    "randomization_paused": lambda state, event: setattr(state, "paused", True),
    "randomization_resumed": lambda state, event: setattr(state, "paused", False),
    "trial_closed": lambda state, event: setattr(state, "closed", True),
    "trial_sealed": lambda state, event: setattr(state, "sealed", True),
}
