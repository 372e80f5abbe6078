"""The fact that an entry states."""

from typing import Any, NamedTuple

from arcs_sim.errors import InputError
from arcs_sim.live import dates
from arcs_sim.live.entries import Entry
from arcs_sim.live.values import Given, completed, given_values, number, outcome_value, spelled
from arcs_sim.log import events as ev
from arcs_sim.trial.state import State

_FOLLOW_UP = (
    ev.OutcomeObserved,
    ev.OutcomeCorrected,
    ev.PatientSeen,
    ev.PatientDroppedOut,
    ev.PatientWithdrew,
)


class Draft(NamedTuple):
    """A fact that has no place in the log yet."""

    fact: ev.Fact
    given: Given
    """The columns that the entry itself gave."""


def draft(state: State, entry: Entry) -> Draft:
    """Put an entry in the log's terms."""
    fields: dict[str, Any] = {
        "seq": 0,
        "time": 0,
        "occurred": entry.occurred and dates.as_logged(entry.occurred),
    }
    if entry.patient:
        fields["patient"] = entry.patient
    if entry.reason:
        fields["reason"] = entry.reason
    if entry.type in ("enroll", "assign") or (entry.type == "correct" and entry.value is None):
        given = given_values(state, entry.covariates or {}, entry.site)
        return Draft(_baseline_fact(state, entry, given, fields), given)
    return Draft(_other_fact(state, entry, fields), {})


def _baseline_fact(state: State, entry: Entry, given: Given, fields: dict[str, Any]) -> ev.Fact:
    patient, fields = entry.patient or "", fields | {"site": entry.site}
    if entry.type == "correct":
        return ev.CovariatesCorrected(covariates=completed(state, given, state.row(patient)), **fields)
    if entry.type == "enroll":
        return ev.PatientArrived(covariates=completed(state, given), **fields)
    arm = spelled(entry.arm or "", state.layout.names, "arm")
    if patient in state.rows:
        return ev.PatientAssigned(arm=arm, **fields | {"site": None})
    return ev.PatientAssigned(arm=arm, covariates=completed(state, given), **fields)


def _other_fact(state: State, entry: Entry, fields: dict[str, Any]) -> ev.Fact:
    match entry.type:
        case "outcome" | "correct":
            if state.kind.timed and not entry.occurred:
                raise InputError(
                    "a survival outcome needs the date of the event, or of the end of follow-up. "
                    "Give it as --occurred."
                )
            kind = ev.OutcomeObserved if entry.type == "outcome" else ev.OutcomeCorrected
            return kind(value=outcome_value(state, entry.value), **fields)
        case "readout":
            return ev.ReadoutObserved(value=number("value", entry.value), **fields)
        case "seen":
            return ev.PatientSeen(after=0, **fields)
        case "dropout":
            return ev.PatientDroppedOut(**fields)
        case "withdraw":
            return ev.PatientWithdrew(**{"reason": ""} | fields)
        case "undo":
            return ev.EntryUndone(what=entry.what, **fields)
        case "site":
            return ev.SiteOpened(site=entry.site or "", **fields)
        case "amend":
            return _amendment(state, entry, fields)
        case "decide":
            closed = {spelled(name, state.layout.names, "arm") for name in entry.closed}
            in_order = tuple(name for name in state.layout.names if name in closed)
            return ev.CommitteeDecided(look=entry.look, stop=entry.stop, closed=in_order, **fields)
        case "reset-clock":
            return ev.ClockReset(by=1, **fields)
        case _:
            return ev.TrialClosed(**fields)


def _amendment(state: State, entry: Entry, fields: dict[str, Any]) -> ev.ProtocolAmended:
    factors, sites = state.columns.factors, tuple(entry.sites)
    levels: dict[str, tuple[str, ...]] = {}
    for written, new in entry.levels.items():
        name = spelled(written, factors, "covariate with levels called")
        levels[name] = (*levels.get(name, ()), *new)
    if sites and (own := state.columns.own_site) and own in factors:
        levels[own] = tuple(dict.fromkeys((*levels.get(own, ()), *sites)))
        sites = sites if state.terms.sites else ()
    ranges = {
        spelled(name, state.terms.measured, "number called"): (low, high)
        for name, (low, high) in entry.ranges.items()
    }
    levels = {name: new for name, new in levels.items() if new}
    return ev.ProtocolAmended(patients=entry.patients, sites=sites, levels=levels, ranges=ranges, **fields)


def placed(state: State, fact: ev.Fact, time: int) -> ev.Fact:
    """Return the fact as the next event. For survival, its date gives the time from randomization."""
    fields: dict[str, Any] = {"seq": state.events, "time": time}
    if state.kind.timed and isinstance(fact, _FOLLOW_UP) and fact.occurred:
        row = state.row(fact.patient)
        if state.is_pending(row) or (state.arms[row] >= 0 and isinstance(fact, ev.OutcomeCorrected)):
            fields["after"] = dates.since_randomization(state, row, fact.occurred, time)
    return fact.model_copy(update=fields)
