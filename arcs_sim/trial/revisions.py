"""What a live trial's amendments, undoings and clock resets do to the state. No past decision changes."""

from typing import Any

import numpy as np

from arcs_sim.log import events as ev
from arcs_sim.scenario import limits
from arcs_sim.scenario.columns import Columns
from arcs_sim.tables.text import fold
from arcs_sim.trial.opening import ImpossibleEvent, check_opening, terms_of
from arcs_sim.trial.state import State


def amend(state: State, event: ev.ProtocolAmended) -> None:
    """Put the opening as amended in force."""
    opened = state.opened
    changes: dict[str, Any] = {"ranges": opened.ranges | event.ranges} | _with_levels(state, event.levels)
    if event.patients is not None:
        _check_size(state, event.patients)
        changes["patients"] = event.patients
    if event.sites:
        if not opened.sites:
            raise ImpossibleEvent("the protocol lists no sites, so any may enroll already")
        changes["sites"] = _extended("the sites", opened.sites, event.sites, limits.SITES)
    opened = opened.model_copy(update=changes)
    check_opening(opened)
    terms = terms_of(opened)
    state.widen(terms, opened.design.variables(terms))
    state.opened, state.target = opened, opened.patients
    for place, sight in enumerate(list(state.fitting)):
        more = len(opened.covariates) - sight.baseline.shape[1]
        state.fitting[place] = sight._replace(baseline=np.pad(sight.baseline, ((0, 0), (0, more))))


def _check_size(state: State, patients: int) -> None:
    if state.terms.looks:
        raise ImpossibleEvent("the size of a trial with looks is fixed, since their bounds rest on it")
    if state.cutoff is not None:
        raise ImpossibleEvent("follow-up has ended, so the size is final")
    if patients < state.randomized:
        raise ImpossibleEvent(f"{state.randomized:,} patients have arms already. Give at least that many")


def _extended(what: str, old: tuple[str, ...], new: tuple[str, ...], most: int) -> tuple[str, ...]:
    taken = set(map(fold, old))
    for name in new:
        if fold(name) in taken:
            raise ImpossibleEvent(f"{name!r} is among {what} already")
        taken.add(fold(name))
    if len(taken) > most:
        raise ImpossibleEvent(f"{what} would pass the limit of {most:,}")
    return (*old, *new)


def _with_levels(state: State, levels: dict[str, tuple[str, ...]]) -> dict[str, Any]:
    """A new level's column comes last, so that every earlier column keeps its place."""
    opened, columns = state.opened, state.columns
    names, factors, prognostic = opened.covariates, dict(opened.factors), opened.prognostic
    for factor, new in levels.items():
        if factor not in factors:
            raise ImpossibleEvent(f"{factor!r} is not a covariate with levels")
        old = tuple(factors[factor])
        factors[factor] = list(_extended(f"the levels of {factor}", old, new, limits.LEVELS))
        indicators = tuple(f"{factor}_{level}" for level in new)
        names += indicators
        if _covers(prognostic, columns, factor):
            prognostic += indicators
    return {"covariates": names, "factors": factors, "prognostic": prognostic}


def _covers(names: tuple[str, ...], columns: Columns, factor: str) -> bool:
    return all(columns.names[column] in names for column in columns.variables[factor])


def undo(state: State, event: ev.EntryUndone) -> None:
    """Take back what was entered for the wrong patient, or by mistake."""
    row = state.row(event.patient)
    if event.what == "withdrawal":
        _undo_withdrawal(state, row)
    elif event.what == "outcome":
        _undo_outcome(state, row, event.time)
    elif event.what == "seen":
        _undo_sighting(state, row)
    elif np.isnan(state.readouts[row]):
        raise ImpossibleEvent(f"patient {event.patient!r} has no readout to undo")
    else:
        state.readouts[row], state.readout_at[row] = np.nan, -1


def _undo_withdrawal(state: State, row: int) -> None:
    if row not in state.withdrawn:
        raise ImpossibleEvent(f"patient {state.ids[row]!r} has no withdrawal to undo")
    if state.arms[row] < 0:
        raise ImpossibleEvent(
            f"patient {state.ids[row]!r} left the line with no arm. Enroll them under a new name"
        )
    if state.withdrawn.pop(row):
        state.await_again(row)


def _undo_sighting(state: State, row: int) -> None:
    if not state.sightings.get(row):
        raise ImpossibleEvent(f"patient {state.ids[row]!r} has no event-free date to undo")
    if not state.is_pending(row):
        raise ImpossibleEvent(f"follow-up of patient {state.ids[row]!r} has ended since. Undo that first")
    state.sightings[row].pop()
    state.await_again(row)


def _undo_outcome(state: State, row: int, time: int) -> None:
    if state.withdrawn.get(row):
        raise ImpossibleEvent(f"patient {state.ids[row]!r} is lost because they withdrew. Undo that instead")
    if state.observed_at[row] < 0 and state.lost_at[row] < 0:
        raise ImpossibleEvent(f"patient {state.ids[row]!r} has no outcome or loss to undo")
    state.await_again(row)
    if row in state.withdrawn:
        if state.kind.timed:
            # Nobody followed them past their withdrawal, so only a sighting says that they were event-free.
            state.spans[row] = max(state.spans[row], 0)
        state.lose(row, time)
        state.withdrawn[row] = True


def reset_clock(state: State, event: ev.ClockReset) -> None:
    """From here on, a date stands for a second so much later in the log."""
    if state.start is None or (state.start - state.start.min).total_seconds() <= event.by:
        raise ImpossibleEvent("there is no such date")
    state.leaps.append((event.time, event.by))
    state.last_in = min(state.last_in + event.by, event.time)
