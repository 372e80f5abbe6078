"""From a table and the protocol that was promised to a sealed log."""

from collections.abc import Callable, Mapping
from itertools import pairwise
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from arcs_sim.adoption.allocations import Allocations, read_allocations
from arcs_sim.adoption.facts import Calendar
from arcs_sim.analysis.record import TrialRecord
from arcs_sim.errors import InputError
from arcs_sim.files import refuse_overwrite, staged
from arcs_sim.log import events as ev
from arcs_sim.log.write import chained
from arcs_sim.scenario.protocol import Protocol, load_protocol
from arcs_sim.scenario.toml import describe_errors, sentence
from arcs_sim.tables.options import ReadOptions
from arcs_sim.tables.read import read_table
from arcs_sim.trial.admissible import check_fact, check_opened
from arcs_sim.trial.adoptable import check_adoptable
from arcs_sim.trial.decide import Decider
from arcs_sim.trial.opening import ImpossibleEvent, protocol_opening
from arcs_sim.trial.runner import Trial
from arcs_sim.trial.schedule import Phase, phase_of
from arcs_sim.trial.state import State
from arcs_sim.units import HORIZON

# No arm comes from it. It deals the folds of our own refits and analysis, so one table gives one log.
_SEED = "adopted"


class Adopted(TrialRecord):
    """An adopted trial."""

    notes: list[str]
    """How the table was read, and what was assumed where it is silent."""


def adopt(
    table: str | Path,
    protocol: str | Path,
    out: str | Path | None = None,
    *,
    design: str | None = None,
    overrides: Mapping[str, Any] | None = None,
    columns: Mapping[str, str] | None = None,
    read: Mapping[str, Any] | None = None,
    force: bool = False,
    progress: Callable[[int, int], None] | None = None,
) -> Adopted:
    """Make a sealed log of allocations made elsewhere, and write it to `out` if that is given.

    `columns` gives the table's own names, as in `{"arm": "Group"}`, and `read` the settings for reading it.
    """
    if out is not None:
        out = Path(out)
        refuse_overwrite(out.parent, [out.name], force)
        if out.exists() and any(Path(each).exists() and out.samefile(each) for each in (table, protocol)):
            raise InputError(f"{out}: this is one of the files to be read. Choose another --out.")
    promised = load_protocol(protocol, design, dict(overrides or {}))
    read_in = read_table(Path(table), _read_options(dict(read or {})))
    found = read_allocations(read_in, promised, columns or {})
    calendar = Calendar(found, promised.terms, promised.start)
    events: list[ev.Event] = [opened := _opening(promised, calendar, str(protocol))]
    trial = Trial(State(opened), events.append)
    _check_timing(trial.state, found, read_in.source)
    _tell(trial, calendar, progress)
    record = Adopted(chained(events), trial.state)
    record.notes = [*read_in.notes, *_assumptions(trial.state, found, calendar)]
    if out is not None:
        with staged(out.parent, [out.name], force) as scratch:
            record.save(scratch / out.name)
    return record


def _read_options(given: dict[str, Any]) -> ReadOptions:
    try:
        return ReadOptions.model_validate(given)
    except ValidationError as failure:
        raise InputError(f"read: {describe_errors(failure, given)[0]}") from None


def _opening(protocol: Protocol, calendar: Calendar, source: str) -> ev.TrialOpened:
    opened = protocol_opening(protocol, "adopted", _SEED, calendar.start)
    try:
        check_opened(opened)
        check_adoptable(opened)
    except ImpossibleEvent as error:
        raise InputError(f"{source}: {sentence(str(error))}") from None
    return opened


def _check_timing(state: State, found: Allocations, source: str) -> None:
    """Refuse a table that lacks what the protocol's rule, or its end, depends on."""
    ending, method = state.terms.ending, state.design.method
    if not found.dates and (ending.events or ending.min_follow_up is not None):
        raise InputError(
            f"{source}: it has no date column, so the day on which follow-up ended cannot be found. "
            "Add one, or remove outcome.events and outcome.min_follow_up from the protocol."
        )
    if Decider(state).own_rule.reads_outcomes and (
        found.outcomes is None or (found.dates and not found.outcome_dates)
    ):
        raise InputError(
            f"{source}: the odds of {method} follow the outcomes known at each allocation. "
            "Give the columns date, outcome and outcome_date."
        )
    if state.target and len(found.patients) > state.target:
        raise InputError(
            f"{source}: it has {len(found.patients):,} patients, and the protocol {state.target:,}. "
            f"Add --set patients={len(found.patients)}."
        )


def _tell(trial: Trial, calendar: Calendar, progress: Callable[[int, int], None] | None) -> None:
    state, facts = trial.state, calendar.facts()
    for done, (row, fact) in enumerate(facts, 1):
        place = calendar.found.places[row]
        trial.settle(fact.time, phase_of(fact))
        if isinstance(fact, ev.PatientArrived) and state.cutoff is not None:
            raise InputError(
                f"{place}: this patient came after follow-up had ended by the protocol's outcome.events. "
                "Give outcome_date as the day on which each event was reported, or raise that number."
            )
        try:
            check_fact(state, fact)
            trial.tell(fact)
        except ImpossibleEvent as error:
            raise InputError(f"{place}: {sentence(str(error))}") from None
        if progress:
            progress(done, len(facts))
    trial.tell(ev.TrialClosed(seq=0, time=state.now))
    trial.settle(state.now + HORIZON, Phase.AT_ONCE)


def _assumptions(state: State, found: Allocations, calendar: Calendar) -> list[str]:
    times, notes = calendar.arrivals, []
    if not found.dates:
        notes.append("no dates, so the order of allocation is taken to be the file's, one patient a day")
    if any(later < earlier for earlier, later in pairwise(times)):
        notes.append("the rows were put in order of date")
    if len(set(times)) < len(times):
        notes.append("patients who share a date keep the file's order")
    if found.outcomes is not None and not found.outcome_dates:
        notes.append(f"no outcome_date, so each {state.kind.noun} is taken as known at once")
    return notes
