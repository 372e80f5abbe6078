"""The randomization desk: takes one entry at a time, and answers once the log is safe on disk."""

import secrets
from collections.abc import Mapping
from datetime import datetime, time
from pathlib import Path
from typing import Any

from arcs_sim.errors import InputError, shortened
from arcs_sim.live import dates
from arcs_sim.live.entries import Entry, read_entry
from arcs_sim.live.facts import Draft, draft, placed
from arcs_sim.live.journal import Journal, check_holds, create
from arcs_sim.live.repeats import History
from arcs_sim.live.status import awaited_look
from arcs_sim.log import events as ev
from arcs_sim.log.read import Log
from arcs_sim.scenario.protocol import Protocol
from arcs_sim.scenario.toml import sentence
from arcs_sim.trial.admissible import check_fact
from arcs_sim.trial.opening import ImpossibleEvent, protocol_opening
from arcs_sim.trial.runner import Trial
from arcs_sim.trial.schedule import Phase, next_due, phase_of
from arcs_sim.trial.state import State
from arcs_sim.trial.verified import verified

_NEED_AN_ARM = (ev.OutcomeObserved, ev.PatientDroppedOut, ev.ReadoutObserved, ev.PatientSeen)


def open_trial(path: Path, protocol: Protocol, start: datetime | None = None, seed: int | None = None) -> str:
    """Start a log, and return its head. Without a `seed` the draws cannot be foreseen."""
    opened = protocol_opening(
        protocol,
        "live",
        seed=secrets.token_hex(dates.SEED_BYTES) if seed is None else str(seed),
        start=start or protocol.start or datetime.combine(dates.now(), time()),
    )
    return create(path, opened)


class Desk:
    """Repeating an entry changes nothing, so a feed may be sent again after a crash.

    An entry that was `typed` just now, with no date, repeats only what still stands. The log must hold the
    head to `expect`, and every head that this desk has announced.
    """

    def __init__(self, path: Path, expect: str | None = None, typed: bool = False) -> None:
        self.journal, self.typed = Journal(path), typed
        self._expected = expect
        self._trial: Trial | None = None
        self._log: Log | None = None
        self._history = History()
        self._new: list[ev.Event] = []

    def enter(
        self, *batch: Mapping[str, Any], places: list[str] | None = None, more: bool = False
    ) -> list[dict[str, Any]]:
        """Record the entries, all or none, and answer each. `places` name them in an error.

        A look that they bring about is held at once, unless `more` may follow for the same second.
        """
        place = str(self.journal.path)
        try:
            with self.journal.locked() as descriptor:
                trial, answers = self._catch_up(), []
                for number, fields in enumerate(batch):
                    place = places[number] if places else place
                    answers.append(self._answer(trial, read_entry(fields)))
                if not more:
                    _hold_looks(trial, trial.state.now)
                self.journal.append(descriptor, self._new)
        except BaseException as error:
            self._trial = None  # It may hold events that never reached the disk.
            if isinstance(error, OSError):
                raise InputError(
                    f"{self.journal.path}: {error.strerror}. Nothing was announced. "
                    "Mend that, and repeat the command."
                ) from None
            if isinstance(error, InputError | ImpossibleEvent) and not str(error).startswith(
                f"{self.journal.path}: "
            ):
                problem = sentence(shortened(str(error)))
                raise InputError(f"{place}: {problem} The log is unchanged.") from None
            raise
        state, self._expected = trial.state, self.journal.log.head
        ending = {"awaits_decision": awaited_look(state)} if state.terms.looks else {}
        return [answer | ending | {"head": self._expected} for answer in answers]

    def _catch_up(self) -> Trial:
        log = self.journal.log
        check_holds(log, self._expected)
        if log.opened.mode != "live":
            raise InputError(
                f"this trial is {log.opened.mode}, and takes no entries. "
                "Start a live one with arcs-sim trial init"
            )
        if log.opened.start is None:
            raise InputError("start: a live trial must have it. Start one with arcs-sim trial init")
        if self._trial is None or log is not self._log:
            self._trial, self._log, self._history = Trial(verified(log, 1), self._new.append), log, History()
            self._history.add(log.opened)
        if unread := log[self._trial.state.events :]:
            verified(log, state=self._trial.state)
        for event in unread:
            if isinstance(event, ev.Fact):
                self._history.add(event)
        self._new.clear()
        return self._trial

    def _answer(self, trial: Trial, entry: Entry) -> dict[str, Any]:
        check_holds(self.journal.log, entry.expect)
        state, before = trial.state, len(trial.state.allocations)
        trial.settle(state.now, Phase.OUTCOME)  # Whatever a crash left undone.
        entry = entry.model_copy(update={"site": self._history.site(entry.site)})
        repeat: str | None
        if entry.type == "advance":
            repeat = "stands" if dates.entry_time(state, entry.date) < state.now and entry.date else None
            if not repeat:
                trial.settle(dates.in_order(state, entry.date) + 1, Phase.AT_ONCE)
        elif not (repeat := self._repeat(state, entry, drafted := draft(state, entry))):
            self._tell(trial, entry, drafted.fact)
        elif state.waiting and entry.type == "enroll":
            dates.check_not_future(state, entry.date)
            trial.settle(dates.entry_time(state, entry.date), Phase.OUTCOME)
        # Once a pause's outcomes are in there is nothing to wait for, and a closed trial runs on to its seal.
        if state.closed or (state.paused and not state.pending) or (entry.type == "decide" and not repeat):
            trial.settle(state.now, Phase.ARRIVAL)
        answer: dict[str, Any] = {"type": entry.type, "patient": entry.patient, "repeated": bool(repeat)}
        if repeat == "changed":
            answer["changed_since"] = True
        if enrolls := entry.type in ("enroll", "assign"):
            row = state.rows[entry.patient or ""]
            status = "randomized" if state.arm(row) else "left" if state.left_at[row] >= 0 else "waiting"
            answer |= {"arm": state.arm(row), "status": status, "withdrawn": row in state.withdrawn}
        others = {
            event.patient: event.arm
            for event in state.allocations[before:]
            if not enrolls or event.patient != entry.patient
        }
        return answer | {"also_randomized": others}

    def _repeat(self, state: State, entry: Entry, drafted: Draft) -> str | None:
        if entry.type == "assign" and entry.patient in state.rows:
            self._history.check_enrollment(state, entry.patient or "", entry.site, drafted.given)
        if entry.type == "reset-clock" and dates.is_ahead(state) and not entry.date:
            return None
        dated = dates.seconds(state, entry.date)
        late = entry.date is not None and dates.entry_time(state, entry.date) < state.now

        def coeval(fact: ev.Fact) -> bool:
            return late or dated <= fact.time if entry.date else not self.typed

        return self._history.repeat(state, drafted, coeval, late)

    def _tell(self, trial: Trial, entry: Entry, fact: ev.Fact) -> None:
        state = trial.state
        if isinstance(fact, ev.ClockReset):
            time, fact = state.now, fact.model_copy(update={"by": _lead(state, entry.date)})
        else:
            time = dates.in_order(state, entry.date, entry.occurred)
        trial.settle(time, phase_of(fact))
        # An outcome may come in the very second in which its patient's wait runs out.
        while isinstance(fact, _NEED_AN_ARM) and state.row(fact.patient) in state.waiting:
            if (due := next_due(state)) is None or due.time > time:
                break
            trial.take(due)
        if isinstance(fact, ev.CommitteeDecided):
            _hold_looks(trial, time, fact.look)
        fact = placed(state, fact, time)
        check_fact(state, fact, new=True)
        trial.tell(fact)
        self._history.add(fact, own=True)


def _hold_looks(trial: Trial, time: int, last: int | None = None) -> None:
    """Take the end of follow-up and the looks that are due by a time, up to the look `last`."""
    state = trial.state
    while (due := next_due(state)) and due.time <= time and due.step in ("end", "look"):
        if due.step == "look" and state.awaited and state.awaited.look == last:
            return
        trial.take(due)
        trial.settle(state.now, Phase.OUTCOME)


def _lead(state: State, date: str | None) -> int:
    """Return how far the log's last event lies beyond the true date."""
    last = dates.in_words(state, state.now)
    if not dates.is_ahead(state):
        raise InputError(f"the last event, at {last}, is not in the future. Enter late facts with --occurred")
    dates.check_not_future(state, date)
    if (lead := state.now - dates.seconds(state, date)) <= 0:
        raise InputError(f"date: {date} is not before the last event, at {last}. Give the true date")
    return lead
