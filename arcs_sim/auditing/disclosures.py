"""What breaks no rule, but what an auditor must be told."""

from collections import Counter

from arcs_sim.log import events as ev
from arcs_sim.log.read import Log
from arcs_sim.phrasing import counted
from arcs_sim.units import DAY

_ROUTINE = {"seq", "time", "type", "reason", "occurred"}
_MENDING = {
    "outcome_corrected": "outcome correction",
    "covariates_corrected": "covariate correction",
    "entry_undone": "undoing",
}


def departures(log: Log) -> list[str]:
    """List emergency arms, amendments, resets of the clock, and looks whose advice was not taken."""
    found, looks = [], dict[int, ev.LookHeld]()
    for event in log if log.opened.mode == "live" else ():
        if isinstance(event, ev.LookHeld):
            looks[event.look] = event
        elif isinstance(event, ev.LookTookForce):
            looks.pop(event.look, None)
        elif what := _departure(event, looks):
            found.append((event.seq, f"{what} Reason: {getattr(event, 'reason', '')}"))
    for look in looks.values():
        if look.crossed or look.futile:
            since = sum(each.type in ("patient_randomized", "patient_assigned") for each in log[look.seq :])
            what = f"Look {look.look} recommended {advice(look)}, and no decision on it is recorded."
            found.append((look.seq, f"{what} Since then, {counted(since, 'patient')} got an arm."))
    listed = [f"event {seq}: {what}" for seq, what in sorted(found)]
    mended = Counter(_MENDING[event.type] for event in log if event.type in _MENDING)
    if mended:
        listed.append(f"The log holds {', '.join(counted(count, noun) for noun, count in mended.items())}.")
    return listed


def _departure(event: ev.Event, looks: dict[int, ev.LookHeld]) -> str | None:
    if isinstance(event, ev.PatientAssigned):
        return f"Emergency assignment: {event.patient} was given {event.arm} outside the system."
    if isinstance(event, ev.ProtocolAmended):
        changes = event.model_dump(mode="json", exclude=_ROUTINE)
        return f"Amendment: {'; '.join(f'{key} {value}' for key, value in changes.items())}."
    if isinstance(event, ev.ClockReset):
        return f"The clock was set back by {event.by / DAY:,.1f} days, after a wrong date."
    if isinstance(event, ev.CommitteeDecided) and (look := looks.pop(event.look, None)):
        advised, decided = advice(look), course(event.stop, event.closed)
        differs = f"Look {look.look} recommended {advised}, and the committee chose {decided}."
        return None if decided == advised else differs
    return None


def advice(look: ev.LookHeld) -> str:
    """Return the course that a look calls for."""
    return course(look.decision != "continue", look.futile)


def course(stop: bool, closed: tuple[str, ...]) -> str:
    """Put a decision in words, so that equal decisions read alike."""
    if stop:
        return "to stop"
    return f"to go on without {' and '.join(sorted(closed))}" if closed else "to go on"


def plan_in_words(log: Log, vouched: list[int]) -> str:
    """Say whether the plan came before the data. `vouched` are the events whose hashes were given."""
    opened = log.opened
    if opened.mode == "adopted":
        return "It was written down when the list was adopted, so the log cannot show that it came first."
    if opened.analysis is None:
        return "The log states none, so the default analysis applies."
    stated = opened.analysis.model_dump(mode="json", exclude_defaults=True)
    if horizon := opened.analysis.horizon:
        stated["horizon"] = f"{horizon / DAY:,.6g} days"
    settings = ", ".join(f"{key} = {value}" for key, value in stated.items()) or "the defaults"
    looks = f", with {counted(len(opened.looks.at), 'look')}" if opened.looks and opened.looks.at else ""
    fixed = f"Event 0 fixes it before any patient: {settings}{looks}."
    if not vouched:
        return f"{fixed} Only a head kept from before the outcomes would show that it was not rewritten."
    known = sum(isinstance(event, ev.OutcomeObserved) for event in log[: min(vouched) + 1])
    when = f"when the log held {counted(known, 'outcome')}" if known else "before any outcome"
    return f"{fixed} The earliest head given shows that it stood so at event {min(vouched)}, {when}."
