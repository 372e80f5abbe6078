"""A log's record so far, as the start of every simulated future. No arm is used."""

import bisect
from typing import NamedTuple

import numpy as np

from arcs_sim.arrays import Flags, Ints
from arcs_sim.errors import InputError, suggest
from arcs_sim.log import events as ev
from arcs_sim.log.read import Log
from arcs_sim.phrasing import counted
from arcs_sim.scenario.model import Scenario
from arcs_sim.scenario.setup import Setup
from arcs_sim.scenario.timing import RecordedArrivals, SiteArrivals
from arcs_sim.trial.fold import fold
from arcs_sim.trial.state import State
from arcs_sim.units import DAY, write_day
from arcs_sim.world.arrivals import History, Visit


class FollowUp(NamedTuple):
    """A survival trial's randomized patients, pooled. Times are seconds."""

    entries: Ints
    known: Ints
    """From entry to the event, or to when the patient was last recorded free of it."""
    followed: Ints
    """From entry to the present for those still at risk, and otherwise `known`."""
    resolved: Ints
    """When the event, the loss or the end of follow-up was recorded, or −1 for those still at risk."""
    failed: Flags
    lost: Flags
    waiting: int
    """How many have arrived and have no arm yet."""


class SoFar(NamedTuple):
    """What a reforecast starts from, and what its reader should know of that."""

    history: History
    recruited: int
    follow_up: FollowUp | None
    notes: list[str]


def so_far(log: Log, setup: Setup, now: int | None) -> SoFar:
    """Return the record up to `now`, by default the last event's time."""
    terms, start, follow_up = setup.terms, log.opened.start or setup.start, None
    if log.opened.mode == "adopted" and log.opened.start is None:
        raise InputError(
            f"{log.source}: it was adopted without dates, so it has no pace to forecast from. "
            "Adopt the table with a date column."
        )
    now = log[-1].time if now is None else now
    state = fold(log, bisect.bisect_right(log, now, key=lambda event: event.time))
    if state.stopped_at is not None:
        raise InputError(
            f"{log.source}: the trial was stopped on {write_day(start, state.stopped_at / DAY)}, which "
            "leaves nothing to forecast. Give an earlier --as-of."
        )
    if terms.kind.timed and not state.kind.timed:
        raise InputError(
            f"{log.source}: its outcome is {state.kind.name}, so it has no times to forecast events from. "
            "Plan with the trial's own kind of outcome."
        )
    now = min(now, state.cutoff or now)
    history, recruited = recruitment_so_far(log, setup.scenario, now), len(state.ids)
    record = counted(recruited, "arrival")
    if terms.kind.timed:
        follow_up = _follow_up(state, now)
        record += f" and {counted(int(follow_up.failed.sum()), 'event')}, pooled over the arms"
    notes = [f"This is a reforecast. The record up to {write_day(start, now / DAY)} has {record}."]
    if terms.looks:
        notes.append("Dates and cost are those of a trial that no look stops or pauses.")
    if follow_up or terms.looks:
        notes.append("Power is that of the scenario, whatever the outcomes so far.")
    return SoFar(history, recruited, follow_up, notes)


def _follow_up(state: State, now: int) -> FollowUp:
    rows = state.randomized_rows
    entries, known = state.randomized_at[rows], state.spans[rows].clip(0)
    failed, lost = state.outcomes[rows] == 1, state.lost_at[rows] >= 0
    resolved = np.maximum(state.observed_at[rows], state.lost_at[rows])
    followed = np.where(resolved < 0, now - entries, known)
    return FollowUp(entries, known, followed, resolved, failed, lost, len(state.waiting))


def recruitment_so_far(log: Log, scenario: Scenario, now: int | None = None) -> History:
    """Return the site openings, screenings and arrivals up to `now`, by default the last event's time."""
    arrivals = scenario.arrivals
    if isinstance(arrivals, RecordedArrivals):
        raise InputError(
            f"{scenario.source}: arrivals.kind: recorded arrivals leave nothing to forecast. "
            "Use poisson or sites."
        )
    now = log[-1].time if now is None else now
    visits = [visit for event in log if event.time <= now and (visit := _visit(event))]
    if isinstance(arrivals, SiteArrivals):
        return History(_with_openings(_renamed(visits, arrivals, log.source), arrivals, now), now)
    return History([visit._replace(site=None) for visit in visits if visit.kind != "site_opened"], now)


def _visit(event: ev.Event) -> Visit | None:
    if isinstance(event, ev.PatientAssigned) and event.covariates is not None:
        return Visit(event.time, "patient_arrived", event.site)
    if isinstance(event, ev.PatientArrived | ev.ScreeningFailed | ev.SiteOpened):
        return Visit(event.time, event.type, event.site)
    return None


def _renamed(visits: list[Visit], arrivals: SiteArrivals, source: str) -> list[Visit]:
    """Match sites by name. If the scenario names none, they take its free places as they appear."""
    seen, known = list(dict.fromkeys(visit.site for visit in visits)), arrivals.site_names
    if None in seen:
        raise InputError(
            f"{source}: a patient has no site, so the sites' rates cannot be learned. "
            'Plan with arrivals.kind = "poisson".'
        )
    strangers = [str(site) for site in seen if site not in known]
    if strangers and arrivals.names:
        raise InputError(
            f"{source}: site {strangers[0]!r} is not in arrivals.names. {suggest(strangers[0], known)}"
        )
    if len(seen) > arrivals.count:
        raise InputError(
            f"{source}: it has {len(seen)} sites, and the scenario {arrivals.count}. Raise arrivals.count."
        )
    places: dict[str | None, str] = dict(
        zip(strangers, (name for name in known if name not in seen), strict=False)
    )
    return [visit._replace(site=places.get(visit.site, visit.site)) for visit in visits]


def _with_openings(visits: list[Visit], arrivals: SiteArrivals, now: int) -> list[Visit]:
    """A site has opened by its first visit. A log with no openings is taken to follow the plan."""
    planned = dict(zip(arrivals.site_names, arrivals.openings, strict=True))
    announced = {visit.site for visit in visits if visit.kind == "site_opened"}
    openings: dict[str | None, int] = (
        {} if announced else {name: time for name, time in planned.items() if time <= now}
    )
    for time, _, site in visits:
        opens = time if site in announced else min(time, planned[str(site)])
        openings[site] = min(opens, openings.get(site, opens))
    opened = [Visit(time, "site_opened", site) for site, time in openings.items()]
    return sorted(
        [*opened, *(visit for visit in visits if visit.kind != "site_opened")], key=lambda visit: visit.time
    )
